"""What every search is given, and what ends it."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from math import inf, prod
from time import monotonic
from typing import Any, NamedTuple, TypeVar

import numpy as np

from wdnlab.hydraulics import choose_engine
from wdnlab.model import Array, Design, Hydraulics, Ints, Mask, Model, Progress, Solver, joined
from wdnlab.verification import verify

SMALL = 50  # pipes: a descent solves every single move of so many in a few milliseconds
MEDIUM = 120  # pipes: one integer program can round so many at once
LARGE = 1000  # links: beyond this, one linear program takes seconds
FEW_CASES = 6  # each case makes the hybrid search's programs as large again
FEW_EVENTS = 12  # so many fires and outages cost less to solve than to choose among
FEWEST_EVALUATIONS = 200
TIMED_LINKS = 20_000  # EPANET solves so many in about a tenth of a second

Report = TypeVar("Report", bound=Any)  # a named tuple such as Progress, whose result comes first


def most_included(model: Model) -> int:
    """The critical scenarios that the hybrid search can include. A small network allows more."""
    return max(FEW_CASES, 500 // len(model.network.link_ids))


def is_few(model: Model) -> bool:
    """Whether a search can include every scenario from the start."""
    return model.scenarios.is_one_a_case and len(model.cases) <= FEW_CASES


def busiest_case(model: Model) -> int:
    """The case of normal flow that has the greatest demand."""
    is_normal = model.scenarios.are("normal", "simulation")
    return int(np.where(is_normal, model.case_demands.sum(axis=1), -inf).argmax())


class Job(NamedTuple):
    seed: int = 0
    deadline: float = inf  # on the monotonic clock
    effort: float = 1.0  # as a share of the method's usual work; infinite to go on to the deadline
    start: Design | None = None
    budget: float = inf  # the evaluations after which the whole search will be stopped


Plan = Callable[[Model, Job], Iterator[Progress]]  # a search to hand a smaller problem to


def part_of(job: Job, share: float) -> Job:
    """The job with a share of its budget, and of the time that is left."""
    now = monotonic()
    return job._replace(deadline=now + share * (job.deadline - now), budget=share * job.budget)


def evaluations_for(model: Model, job: Job, share: float) -> float:
    """The most for a short search: a share of the budget, and no more than there are designs."""
    designs = prod(model.decisions.pipes.allowed.sum(axis=1).tolist())
    return max(min(share * job.budget, designs, 1e9), FEWEST_EVALUATIONS)


class OutOfTime(Exception):
    """A search's deadline has passed in the middle of a batch."""


def timed(model: Model, solve: Solver, deadline: float) -> Solver:
    """The same solver, but one that looks at the clock between the parts of a slow batch."""
    if deadline == inf or choose_engine(model) == "builtin":
        return solve
    part = max(TIMED_LINKS // model.solved_links, 2)

    def solve_in_time(choices: Ints, head_m: Array) -> Hydraulics:
        parts = []
        for first in range(0, max(len(head_m), 1), part):
            if monotonic() > deadline:
                raise OutOfTime
            parts.append(solve(choices[first : first + part], head_m[first : first + part]))
        return joined(*parts)

    return solve_in_time


def within(
    reports: Iterable[Report], time_limit_s: float | None, budget: float | None = None
) -> Iterator[Report]:
    """The reports that come within a time limit and a budget.

    `done` is at least the share of either that is spent. What a batch finds is left out if it
    overruns the budget.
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
        before = report._replace(done=min(max(report.done, spent), 1.0))
        yield before
        if spent >= 1:
            return


def within_job(reports: Iterable[Report], job: Job) -> Iterator[Report]:
    """The reports that come before a job's deadline, and within its budget."""
    return within(reports, max(job.deadline - monotonic(), 1e-3), job.budget)


def last(reports: Iterable[Report]) -> Report:
    return deque(reports, maxlen=1).pop()


def with_options(
    model: Model, is_kept: Mask, search: Plan, job: Job, **changes: Any
) -> Iterator[Progress]:
    """Search with only some of the options, and report each design as one of the whole model.

    `changes` are to the smaller model's table of decisions.
    """
    table, old = model.decisions.keeping(is_kept)
    part = replace(model, decisions=replace(table, **changes))
    seen = best = None
    for report in search(part, job):
        if report.best is not seen:
            seen = report.best
            best = seen and _in_whole_model(model, seen, old)
        yield report._replace(best=best)


def _in_whole_model(model: Model, design: Design, old: Ints) -> Design:
    """`old` has each option's number in the whole model."""
    rows = np.arange(len(old))
    if not design.model or not (origin := design.model.origin):
        return design._replace(choices=old[rows, design.choices])
    layings = {
        pipe: laying._replace(options=tuple(old[pipe, list(laying.options)].tolist()))
        for pipe, laying in origin.layings.items()
    }
    return verify(model, old[rows, origin.choices], design.head_m, layings)
