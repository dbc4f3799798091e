"""The hybrid search: the swarm, joined to what hydraulics knows.

It goes in rounds, and the plan (plan.py) says which steps a round has. Short swarms find starts,
which local moves improve (moves.py). Then it chooses better flows (flows.py, rerouting.py), lets a
linear program find a mix of sizes for them (mixes.py), and turns that into whole sizes
(rounding.py).
"""

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace
from itertools import count
from math import inf
from typing import NamedTuple

import numpy as np

from wdnlab.evaluation import evaluate, solver_for, violation_m
from wdnlab.model import Design, Ints, Model, Progress, SwarmSettings, cached_per_record, joined
from wdnlab.search.checks import best_verified, looks_hopeless, throttled_designs, uniform_designs
from wdnlab.search.hybrid.flows import (
    rerouted,
    resize_in_short_steps,
    resize_in_shrinking_region,
    tree_designs,
)
from wdnlab.search.hybrid.mixes import Mix, as_mix
from wdnlab.search.hybrid.moves import (
    SearchSetup,
    Trials,
    anneal,
    best_of,
    descend,
    is_set_by_velocity,
    iterated_local_search,
    merit,
)
from wdnlab.search.hybrid.rerouting import Continuous, reroutings
from wdnlab.search.hybrid.rounding import by_districts, whole_sizes
from wdnlab.search.jobs import LARGE, SMALL, Job, timed
from wdnlab.search.paper.attempts import fly

SWARM = SwarmSettings(iterations=8, follow_infeasible=True, graded_penalty=True, least_head=True)
SWARMS_PER_PART = 2
PENALTY = 0.05  # for a metre of violation, as a share of a typical design's objective
HOPELESS_WORK = 100_000  # steps times links, spent without coming a tenth nearer to feasibility


class Round(NamedTuple):
    """What one step hands on to the next."""

    number: int
    start: Design  # the best of the first designs
    swarms_best: Design  # at first, the cheapest of those that is feasible
    design: Design  # in whole sizes
    mix: Mix  # with the flows that are being improved
    before: float  # their objective before this round
    routes: Iterator[Continuous] | None = None


RoundStep = Generator[Design | None, None, Round]
"""Yields each batch of designs that it tries, or None after other work."""


def hybrid_search(
    model: Model, job: Job, steps: Sequence[Callable[[SearchSetup, Round], RoundStep]]
) -> Iterator[Progress]:
    """Start from trees sized by water velocity and from every uniform size, and go on in rounds."""
    solve = solver_for(model)
    trees = evaluate(model, tree_designs(model), None, solve)
    uniform = evaluate(model, uniform_designs(model), None, solve)
    starts = joined(trees, uniform)
    if len(throttled := throttled_designs(model, uniform)):
        starts = joined(starts, evaluate(model, throttled, None, solve))
    penalty = PENALTY * (float(np.median([*trees.objective, uniform.objective[-1]])) or 1.0)
    solve = timed(model, solve, job.deadline)
    setup = SearchSetup(model, solve, np.random.default_rng(job.seed), penalty, job.deadline, set())
    best = best_verified(model, None, starts)
    evaluations = len(starts.head_m)
    done = 0.0
    yield Progress(best, evaluations, done)
    # Districts remove pipes more surely than they choose new ones.
    if model.optional.any() or not model.decisions.is_plain:
        starts = joined(trees, uniform.pick([-1]))
    tried = _rounds(setup, starts.pick(merit(setup, starts).argmin()), best, steps)
    if not best and looks_hopeless(model):
        tried = _while_violation_shrinks(model, tried, violation_m(model, starts).min())
    for each in tried:
        if isinstance(each, Design):
            best = best_verified(model, best, each)
            evaluations += np.size(each.head_m)
        elif each:
            done = each / max(job.effort * round_budget(model), 1)
        if done >= 1:
            break
        yield Progress(best, evaluations, done)
    yield Progress(best, evaluations, 1.0)


def _rounds(
    setup: SearchSetup,
    start: Design,
    feasible: Design | None,
    steps: Sequence[Callable[[SearchSetup, Round], RoundStep]],
) -> Iterator[Design | int | None]:
    """All that the steps yield, and after each round its number."""
    mix = as_mix(setup.model, start, setup.deadline)
    here = Round(0, start, feasible or start, start, mix, inf)
    for number in count(1):
        here = here._replace(number=number, before=here.mix.objective if number > 1 else inf)
        for step in steps:
            here = yield from step(setup, here)
        yield number


def _while_violation_shrinks(
    model: Model, tried: Iterator[Design | int | None], least: float
) -> Iterator[Design | int | None]:
    """Do one whole round, and go on while the least violation keeps shrinking, or is nothing."""
    stale = 0
    has_done_a_round = False
    for each in tried:
        yield each
        stale += len(model.network.link_ids) + 100
        if least and isinstance(each, Design) and violation_m(model, each).min() < 0.9 * least:
            least = violation_m(model, each).min()
            stale = 0
        has_done_a_round |= isinstance(each, int)
        if least and stale > HOPELESS_WORK and has_done_a_round:
            return


def round_budget(model: Model) -> int:
    """More pipes need more rounds, until each round is so long that a few must do."""
    return min(max(len(model.sized) // 3, 5), 2 + 4000 // len(model.network.link_ids))


def _from_design(setup: SearchSetup, here: Round, design: Design) -> Round:
    """Go on from a new design, and from its flows."""
    mix = as_mix(setup.model, design, setup.deadline)
    return here._replace(design=design, mix=mix, before=mix.objective if here.number > 1 else inf)


def with_swarms(setup: SearchSetup, here: Round) -> RoundStep:
    """Each part of the network gets two short swarms. With many pipes, the programs go first."""
    if here.number == 1 and len(setup.model.sized) > SMALL:
        return here
    best = here.swarms_best
    for _ in range(SWARMS_PER_PART):
        for pipes in independent_parts(setup.model):
            found = yield from _swarm_and_moves(setup, best, pipes)
            best = best_of(setup, best, found)
    return here._replace(swarms_best=best)


def with_annealing(setup: SearchSetup, here: Round) -> RoundStep:
    """Anneal about three times in a search, if water velocity sets the sizes."""
    every = max(round_budget(setup.model) // 3, 1)
    if (here.number - 2) % every or not is_set_by_velocity(setup.model, here.design):
        return here
    annealed = yield from anneal(setup, here.start)
    return _from_design(setup, here, best_of(setup, here.design, annealed))


def with_districts(setup: SearchSetup, here: Round) -> RoundStep:
    design = yield from by_districts(setup, here.design, None)
    return _from_design(setup, here, design)


def with_rerouting(setup: SearchSetup, here: Round) -> RoundStep:
    """Try other flows, until that does worse than the other steps. A large network never stops."""
    head_m = float(here.design.head_m)
    routes = reroutings(setup.model, head_m, setup.rng) if here.number == 1 else here.routes
    if routes is None:
        return here
    other = yield from rerouted(setup, routes, head_m)
    is_large = len(setup.model.network.link_ids) > LARGE
    return here._replace(
        mix=other if is_large or other.objective < here.before else here.mix,
        routes=routes if is_large or other.objective < 1.01 * here.before else None,
    )


def with_mix(setup: SearchSetup, here: Round) -> RoundStep:
    """The programs start from the design, unless they have better flows already."""
    is_large = len(setup.model.network.link_ids) > LARGE
    if here.routes or not (here.number == 1 or is_large):
        return here
    mix = yield from resize_in_shrinking_region(as_mix(setup.model, here.design, setup.deadline))
    return here._replace(mix=mix)


def with_short_steps(setup: SearchSetup, here: Round) -> RoundStep:
    """Resize in short steps, if the long steps have ended on flows that no sizes suit."""
    if not here.mix.is_broken:
        return here
    design = best_of(setup, here.design, here.swarms_best)  # one that is feasible, if any is
    mix = yield from resize_in_short_steps(as_mix(setup.model, design, setup.deadline))
    return here._replace(design=design, mix=mix)


def with_rounding(setup: SearchSetup, here: Round) -> RoundStep:
    design = yield from whole_sizes(setup, here.design, here.mix)
    return here._replace(design=design)


def _swarm_and_moves(setup: SearchSetup, design: Design, pipes: Ints) -> Trials:
    """Run a short swarm, give these pipes its global best's sizes, and improve them by moves."""
    model = _with_short_swarms(setup.model)
    seed = int(setup.rng.integers(2**32))
    for snapshot in fly(model, seed, solve=setup.solve):
        yield snapshot.designs
    setup = setup._replace(penalty=setup.penalty * len(pipes) / len(model.sized))
    choices = design.choices.copy()
    choices[pipes] = model.decisions.nearest(snapshot.swarm.global_best[0, :-1])[pipes]
    leader = yield from descend(setup, evaluate(model, choices, solve=setup.solve), pipes)
    return (yield from iterated_local_search(setup, leader, pipes, patience=30))


@cached_per_record
def _with_short_swarms(model: Model) -> Model:
    return replace(model, settings=SWARM)


def independent_parts(model: Model) -> list[Ints]:
    """The sized pipes of each part. Parts that meet only at fixed heads can be searched apart.

    A choice of pumping head ties them all together.
    """
    network = model.network
    if model.has_head_choice:
        return [np.arange(len(model.sized))]
    ends = np.array([network.start, network.end])
    one, other = ends[:, ends.max(axis=0) < len(network.junction_ids)]
    part = np.arange(len(network.node_ids))
    while (part[one] != part[other]).any():  # joined junctions take the lesser of their labels
        np.minimum.at(part, np.append(part[one], part[other]), np.append(part[other], part[one]))
        part = part[part]
    of_pipe = part[ends.min(axis=0)[model.sized]]
    return [np.flatnonzero(of_pipe == label) for label in np.unique(of_pipe)]
