"""The least-cost searches by name."""

from collections import deque
from collections.abc import Iterator
from math import inf
from time import monotonic
from typing import Literal

from wdnlab.model import InputError, Problem, Progress
from wdnlab.search.checks import confirm
from wdnlab.search.paper import paper_search

Method = Literal["paper", "hybrid"]


def search(
    problem: Problem, method: Method = "hybrid", seed: int = 0, time_limit_s: float | None = None
) -> Iterator[Progress]:
    """Report on a search until its budget or its time is spent."""
    started = monotonic()
    if method == "paper":
        reports = paper_search(problem, seed)
    elif method == "hybrid":
        from wdnlab.search.hybrid import hybrid_search  # its linear programs are slow to import

        reports = hybrid_search(problem, seed, time_limit_s)
    else:
        raise InputError(f"There is no method {method!r}. Choose 'paper' or 'hybrid'.")
    for progress in reports:
        elapsed = (monotonic() - started) / (time_limit_s or inf)
        yield progress._replace(done=min(max(progress.done, elapsed), 1.0))
        if elapsed >= 1:
            return


def optimize(
    problem: Problem, method: Method = "hybrid", seed: int = 0, time_limit_s: float | None = None
) -> Progress:
    """Search to the end. The result's `best` is as EPANET solves it; None if none is feasible."""
    return confirmed(problem, deque(search(problem, method, seed, time_limit_s), maxlen=1).pop())


def confirmed(problem: Problem, progress: Progress) -> Progress:
    """The same progress, with its best design solved again by EPANET; None if EPANET rejects it."""
    best = progress.best and confirm(problem, progress.best)
    return progress._replace(best=best if best and best.feasible else None)
