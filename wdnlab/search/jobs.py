"""What every search is given, and what ends it: its time limit, and its budget of evaluations."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from math import inf
from time import monotonic
from typing import Any, NamedTuple, TypeVar

from wdnlab.evaluation import evaluate
from wdnlab.hydraulics import choose_engine
from wdnlab.model import Array, Design, Envelope, Hydraulics, Problem, Solver, joined, with_head

TIMED_LINKS = 20_000  # EPANET solves so many in about a tenth of a second

Report = TypeVar("Report", bound=Any)  # a named tuple such as Progress, whose result comes first
Search = Callable[[Problem, float], Iterator[Report]]  # it is given a share of the time and budget


class Job(NamedTuple):
    seed: int = 0
    deadline: float = inf  # on the monotonic clock
    effort: float = 1.0  # as a share of the method's usual work; infinite to go on to the deadline
    start: Design | None = None


class OutOfTime(Exception):
    """A search's deadline has passed in the middle of a batch."""


def timed(problem: Problem, solve: Solver, deadline: float) -> Solver:
    """The same solver, but one that looks at the clock between the parts of a slow batch."""
    if deadline == inf or choose_engine(problem) == "builtin":
        return solve
    part = max(TIMED_LINKS // problem.solved_links, 2)

    def solve_in_time(diameter_m: Array, head_m: Array) -> Hydraulics | Envelope:
        parts = []
        for first in range(0, max(len(head_m), 1), part):
            if monotonic() > deadline:
                raise OutOfTime
            parts.append(solve(diameter_m[first : first + part], head_m[first : first + part]))
        return joined(*parts)

    return solve_in_time


def within(
    reports: Iterable[Report], time_limit_s: float | None, budget: float | None = None
) -> Iterator[Report]:
    """The reports that come within both, with `done` at least the share of either that is spent.

    What a batch finds is left out if it overruns the budget.
    """
    started = monotonic()
    before = None
    for report in reports:
        spent = report.evaluations / (budget or inf)
        if spent > 1:
            nothing = report._replace(**{report._fields[0]: None}, evaluations=0)
            yield (before or nothing)._replace(done=1.0)
            return
        spent = max(spent, (monotonic() - started) / (time_limit_s or inf))
        yield (before := report._replace(done=min(max(report.done, spent), 1.0)))
        if spent >= 1:
            return


def last(reports: Iterable[Report]) -> Report:
    return deque(reports, maxlen=1).pop()


def with_ties_broken(problem: Problem, search: Search[Report]) -> Iterator[Report]:
    """At a weight of 0 or 1 only one cost counts. Of designs that tie in it, take the cheapest."""
    may_tie = problem.energy_cost_per_m and problem.weight in (0, 1)
    if not may_tie or problem.cost_per_kwh or problem.splits_pipes:
        return search(problem, 1.0)
    return _then_pipes(problem, search) if problem.weight == 0 else _least_heads(problem, search)


def _then_pipes(problem: Problem, search: Search[Report]) -> Iterator[Report]:
    """First the least head, and then the cheapest pipes at that head."""
    for first in search(problem, 0.5):
        if not getattr(first, "proved", False):  # a proof is not over until its ties are broken
            yield first._replace(done=first.done / 2)
    if (best := first.best) is None:
        yield first
        return
    for second in search(replace(with_head(problem, float(best.head_m)), weight=1), 0.5):
        if second.best and second.best.pipe_cost < best.pipe_cost:
            best = second.best._replace(objective=best.objective)
        spent = first.evaluations + second.evaluations
        report = first._replace(best=best, evaluations=spent, done=(1 + second.done) / 2)
        yield report._replace(proved=False) if hasattr(report, "proved") else report
    yield first._replace(best=best, evaluations=spent, done=1.0)


def _least_heads(problem: Problem, search: Search[Report]) -> Iterator[Report]:
    best = seen = None
    for report in search(problem, 1.0):
        if report.best is not seen:
            best = seen = report.best
            lowered = evaluate(problem, best.diameter_m)
            best = lowered if lowered.feasible and lowered.head_m < best.head_m else best
        yield report._replace(best=best)
