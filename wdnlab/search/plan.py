"""The plan of the default search: which methods run on which problems, in what order, and why.

docs/benchmarks.md shows what most rows are worth, measured by leaving each one out.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from wdnlab.hydraulics import choose_engine
from wdnlab.model import Bounded, Design, Model, Progress
from wdnlab.search import hybrid
from wdnlab.search.abilities import GENERAL, NUMBER_OF_SIZES, SPLIT_PIPE, TREES, can
from wdnlab.search.buildable import few_sizes
from wdnlab.search.checks import cheaper
from wdnlab.search.critical import critical_search, is_separable
from wdnlab.search.in_turn import after_the_pipes, has_other_choices, in_turn
from wdnlab.search.jobs import (
    FEW_EVENTS,
    MEDIUM,
    SMALL,
    Job,
    OutOfTime,
    is_few,
    most_included,
    part_of,
)
from wdnlab.search.slp import slp_search
from wdnlab.search.splitting import then_split
from wdnlab.search.trees import tree_bounds

SETS_SHARE = 0.8  # of a time limit, for trying sets of sizes on a tree


class Row(NamedTuple):
    name: str
    suits: Callable[[Model], object]
    run: Callable[..., Any]


def _has_few_critical(model: Model) -> bool:
    return is_separable(model) and (not model.has_events or len(model.sized) <= SMALL)


def _has_small_parts(model: Model) -> bool:
    """Each solve is of the whole network, so there must not be many parts."""
    is_small = len(model.sized) <= 4 * SMALL
    return is_small and all(len(pipes) <= SMALL for pipes in hybrid.independent_parts(model))


def _has_slow_events(model: Model) -> bool:
    events = model.steady_states - len(model.cases)
    return events >= FEW_EVENTS and choose_engine(model, 1) == "epanet"


def tree_search(model: Model, job: Job) -> Iterator[Bounded]:
    """With few sizes from a long list, trying sets of them gives a good design much sooner."""
    best, spent = None, 0
    if NUMBER_OF_SIZES in model.applied:
        sets = part_of(job, SETS_SHARE)._replace(effort=min(job.effort, 1))
        for best, spent, _ in few_sizes(model, sets, default_search):
            yield Bounded(best, spent, 0.0)
    for report in tree_bounds(model, job, best):
        yield report._replace(evaluations=spent + report.evaluations)


def _trees(model: Model, job: Job) -> Iterator[Progress]:
    return (Progress(*each[:3]) for each in tree_search(model, job))


def _hybrid(model: Model, job: Job) -> Iterator[Progress]:
    return hybrid.hybrid_search(model, job, [row.run for row in ROUND if row.suits(model)])


def _hybrid_on_critical(model: Model, job: Job) -> Iterator[Progress]:
    if model.network.needs_epanet:  # its solves take far longer than ours
        job = job._replace(effort=job.effort / 5)
    steady = critical_search(
        model, lambda part, _: _hybrid(part, job), job.deadline, most_included(model)
    )
    return (report._replace(best=best) for report, best in steady)


def _slp_on_critical(model: Model, job: Job) -> Iterator[Progress]:
    def search(part: Model, start: Design | None) -> Iterator[Progress]:
        return slp_search(part, job._replace(start=start or job.start))

    found = critical_search(model, search, job.deadline, is_steady=False)
    return (report._replace(best=best) for report, best in found)


def _handing_on(method: Callable[..., Iterator[Progress]]) -> Callable[..., Iterator[Progress]]:
    return lambda model, job: method(model, job, default_search)


# The first method that suits runs. If it ends before its work is done, the next one runs too.
METHODS = (
    # With no loop the flows are known, so the best design can be worked out exactly.
    Row("trees", partial(can, TREES), _trees),
    # Offering tanks or pumps' hours must not give a worse design than the pipes alone would.
    Row("the pipes first", lambda model: model.simpler, _handing_on(after_the_pipes)),
    # It chooses the sizes, and hands on the model with a shorter catalogue.
    Row("few sizes", lambda model: NUMBER_OF_SIZES in model.applied, _handing_on(few_sizes)),
    # It hands on the model with whole pipes, and then splits those of the best design.
    Row("splitting", lambda model: model.decisions.subject(SPLIT_PIPE), _handing_on(then_split)),
    # The other methods then get only the pipes, with every other decision fixed.
    Row("other decisions in turn", has_other_choices, _handing_on(in_turn)),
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
    Row("annealing", lambda model: SMALL < len(model.sized) <= MEDIUM, hybrid.with_annealing),
    # A linear program cannot weigh whether to build a pipe at all, or to keep an old one.
    Row(
        "districts",
        lambda model: (
            len(model.sized) > SMALL and (model.optional.any() or not model.decisions.is_plain)
        ),
        hybrid.with_districts,
    ),
    # The cost depends most on where each loop is cut. This moves many cuts at once.
    Row(
        "rerouting",
        lambda model: len(model.sized) > SMALL and model.decisions.is_plain,
        hybrid.with_rerouting,
    ),
    # A linear program sizes every pipe for given flows.
    Row("mix of sizes", lambda _: True, hybrid.with_mix),
    # A main between two fixed heads needs some flow to lose its fall. Long steps overshoot that.
    Row("short steps", lambda model: len(model.network.source_ids) > 1, hybrid.with_short_steps),
    # Only whole sizes can be bought.
    Row("rounding", lambda _: True, hybrid.with_rounding),
)


def default_search(model: Model, job: Job) -> Iterator[Progress]:
    """Follow the plan."""
    before = Progress(None, 0, 0.0)
    for method in (row for row in METHODS if row.suits(model)):
        report = before
        reports = method.run(model, job._replace(start=cheaper(before.best, job.start)))
        try:
            for best, spent, done in reports:
                report = Progress(cheaper(best, before.best), before.evaluations + spent, done)
                yield report
        except OutOfTime:
            report = report._replace(done=1.0)
            yield report
        if report.done >= 1 or method.name == "trees" and not can(GENERAL, model):
            return
        before = report
