"""The least-cost searches by name, and what all searches share: a time limit and a check."""

from collections import deque
from collections.abc import Iterable, Iterator
from math import inf
from time import monotonic
from typing import Any, Literal, TypeVar

from wdnlab.model import InputError, Problem, Progress
from wdnlab.search.checks import confirm
from wdnlab.search.hybrid import hybrid_search
from wdnlab.search.paper import paper_search

Method = Literal["paper", "hybrid"]
Report = TypeVar("Report", bound=Any)  # a named tuple such as Progress


def optimize(
    problem: Problem, method: Method = "hybrid", seed: int = 0, time_limit_s: float | None = None
) -> Progress:
    """Search to the end. The result's `best` is as EPANET solves it; None if none is feasible."""
    return confirmed(problem, last(search(problem, method, seed, time_limit_s)))


def search(
    problem: Problem, method: Method = "hybrid", seed: int = 0, time_limit_s: float | None = None
) -> Iterator[Progress]:
    """Report on a search until its budget or its time is spent."""
    if method == "paper":
        return within(paper_search(problem, seed), time_limit_s)
    if method == "hybrid":
        return within(hybrid_search(problem, seed, time_limit_s), time_limit_s)
    raise InputError(f"There is no method {method!r}. Choose 'paper' or 'hybrid'.")


def within(reports: Iterable[Report], time_limit_s: float | None) -> Iterator[Report]:
    """The reports that come within the time, with `done` at least the share of it spent."""
    started = monotonic()
    for report in reports:
        elapsed = (monotonic() - started) / (time_limit_s or inf)
        yield report._replace(done=min(max(report.done, elapsed), 1.0))
        if elapsed >= 1:
            return


def last(reports: Iterable[Report]) -> Report:
    return deque(reports, maxlen=1).pop()


def confirmed(problem: Problem, report: Report) -> Report:
    """The same report, with its best design solved again by EPANET; None if EPANET rejects it."""
    best = report.best and confirm(problem, report.best)
    return report._replace(best=best if best and best.feasible else None)
