"""The plan of the default search: which methods run on which problems, in what order, and why.

docs/benchmarks.md shows what each row is worth, measured by leaving it out.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from wdnlab.hydraulics import choose_engine
from wdnlab.model import Design, Problem, Progress, scenarios_of
from wdnlab.search import hybrid
from wdnlab.search.buildable import few_sizes
from wdnlab.search.checks import cheaper
from wdnlab.search.critical import critical_search, is_separable
from wdnlab.search.in_turn import has_other_choices, in_turn, wasteful_options, without_waste
from wdnlab.search.jobs import (
    FEW_CASES,
    FEW_EVENTS,
    LARGE,
    MEDIUM,
    SMALL,
    Job,
    OutOfTime,
    most_included,
)
from wdnlab.search.slp import slp_search
from wdnlab.search.trees import tree_proofs
from wdnlab.search.trees.branches import branches_of


class Row(NamedTuple):
    name: str
    suits: Callable[[Problem], object]
    run: Callable[..., Any]
    leaves: float = 1.0  # the share of the effort that a method after it needs


def is_few(problem: Problem) -> bool:
    """Whether a search can include every scenario from the start."""
    return scenarios_of(problem).is_one_a_case and len(problem.cases) <= FEW_CASES


def _has_few_critical(problem: Problem) -> bool:
    return is_separable(problem) and (not problem.has_events or len(problem.sized) <= SMALL)


def _has_small_parts(problem: Problem) -> bool:
    """Each solve is of the whole network, so there must not be many parts."""
    is_small = len(problem.sized) <= 4 * SMALL
    return is_small and all(len(pipes) <= SMALL for pipes in hybrid.independent_parts(problem))


def _has_slow_events(problem: Problem) -> bool:
    events = problem.steady_states - len(problem.cases)
    return events >= FEW_EVENTS and choose_engine(problem, 1) == "epanet"


def _trees(problem: Problem, job: Job) -> Iterator[Progress]:
    return (Progress(each.best, each.evaluations, each.done) for each in tree_proofs(problem, job))


def _hybrid(problem: Problem, job: Job) -> Iterator[Progress]:
    return hybrid.hybrid_search(problem, job, [row.run for row in ROUND if row.suits(problem)])


def _hybrid_on_critical(problem: Problem, job: Job) -> Iterator[Progress]:
    if problem.network.needs_epanet:  # its solves take far longer than ours
        job = job._replace(effort=job.effort / 5)
    steady = critical_search(
        problem, lambda part, _: _hybrid(part, job), job.deadline, most_included(problem)
    )
    return (report._replace(best=best) for report, best in steady)


def _slp_on_critical(problem: Problem, job: Job) -> Iterator[Progress]:
    def search(part: Problem, start: Design | None) -> Iterator[Progress]:
        return slp_search(part, job._replace(start=start or job.start))

    found = critical_search(problem, search, job.deadline, is_steady=False)
    return (report._replace(best=best) for report, best in found)


def _handing_on(method: Callable[..., Iterator[Progress]]) -> Callable[..., Iterator[Progress]]:
    return lambda problem, job: method(problem, job, default_search)


# The first method that suits runs. If it ends before its work is done, the next goes on from there.
METHODS = (
    # It chooses the sizes, and hands on the problem with a shorter catalogue.
    Row("few sizes", lambda problem: "max_sizes" in problem.spec, _handing_on(few_sizes)),
    # With no loop the flows are known, so the best design can be worked out exactly.
    Row("trees", branches_of, _trees),
    # The other methods then get only the pipes, with the tanks and the pumps' hours fixed.
    Row("tanks and hours in turn", has_other_choices, _handing_on(in_turn)),
    # Local moves and tangents need prices that rise with the equivalent diameter.
    Row(
        "useful works",
        lambda problem: wasteful_options(problem).any(),
        _handing_on(without_waste),
        0.25,
    ),
    # Linear programs on all the heads and flows are the best that we have for a few steady states.
    Row("hybrid", is_few, _hybrid),
    # Of many independent scenarios, few are critical. It gives up if more turn out to be.
    Row("hybrid on the critical scenarios", _has_few_critical, _hybrid_on_critical),
    # EPANET takes too long to try every fire and outage for each design.
    Row("slp on the critical scenarios", _has_slow_events, _slp_on_critical),
    # Tangents follow tanks and controls through time, and they take any number of limits.
    Row("slp", lambda _: True, slp_search),
)

# One round of the hybrid search does each step that suits.
ROUND = (
    # A swarm explores widely, and on a few dozen pipes local moves finish what it finds.
    Row("swarms", _has_small_parts, hybrid.with_swarms),
    # Where water velocity sets the sizes, a move of one pipe overloads others.
    Row("annealing", lambda problem: SMALL < len(problem.sized) <= MEDIUM, hybrid.with_annealing),
    # A linear program cannot weigh whether to build a pipe at all, or to keep an old one.
    Row(
        "districts",
        lambda problem: len(problem.sized) > SMALL and (problem.optional.any() or problem.works),
        hybrid.with_districts,
    ),
    # The cost depends most on where each loop is cut. This moves many cuts at once.
    Row(
        "rerouting",
        lambda problem: len(problem.sized) > SMALL and not problem.works,
        hybrid.with_rerouting,
    ),
    # A linear program sizes every pipe for given flows.
    Row("split pipes", lambda _: True, hybrid.with_split_pipes),
    # A main between two fixed heads needs some flow to lose its fall. Long steps overshoot that.
    Row(
        "short steps", lambda problem: len(problem.network.source_ids) > 1, hybrid.with_short_steps
    ),
    # Moving one cut at a time is more exact, but each try takes several programs.
    Row("cuts", lambda problem: len(problem.network.link_ids) <= LARGE, hybrid.with_cuts),
    # Only whole sizes can be bought.
    Row("rounding", lambda _: True, hybrid.with_rounding),
)


def default_search(problem: Problem, job: Job) -> Iterator[Progress]:
    """Follow the plan."""
    before = Progress(None, 0, 0.0)
    for method in (row for row in METHODS if row.suits(problem)):
        report = before
        reports = method.run(problem, job._replace(start=cheaper(before.best, job.start)))
        try:
            for best, spent, done in reports:
                report = Progress(cheaper(best, before.best), before.evaluations + spent, done)
                yield report
        except OutOfTime:
            yield (report := report._replace(done=1.0))
        if report.done >= 1:
            return
        before = report
        job = job._replace(effort=job.effort * method.leaves)
