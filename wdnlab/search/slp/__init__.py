"""Sequential linear programming: for simulations with tanks or controls, and for many cases.

Each step takes the tangents of the tightest limits from EPANET's solution (tangents.py), and a
linear program then resizes every pipe. The search goes in rounds. Each changes a good
design at random, and descends from there (descents.py), through a grid of sizes (grids.py).
"""

from collections.abc import Generator, Iterator
from functools import cache
from itertools import count
from math import inf

import numpy as np

from wdnlab.evaluation import evaluate, offered_head
from wdnlab.model import Design, Ints, Model, Progress
from wdnlab.pso import discretize
from wdnlab.search.checks import best_verified, better_design, looks_hopeless, uniform_designs
from wdnlab.search.hybrid.flows import tree_designs
from wdnlab.search.hybrid.moves import descend
from wdnlab.search.jobs import SMALL, Job
from wdnlab.search.slp.descents import (
    avoidable_cost,
    descend_in_fine_sizes,
    descend_in_whole_sizes,
    narrow,
    part_way,
    rank,
)
from wdnlab.search.slp.grids import SizeGrid, SizeGrids, size_grids
from wdnlab.search.slp.tangents import Trial

AFRESH_EVERY = 8  # one round in so many starts from a tree of pipes, sized by water velocity
CHEAP_END = 1  # this round starts from the smallest diameters
FAR = 0.3  # the share of the random changes that are large
HOPE = 0.1  # of the avoidable cost: a descent that is further above the best is given up
TOLERANCE = 0.03  # likewise: the next round may start from a design this far above the best
WORK = 3e7  # about the links solved, with no time limit; a step's program counts as five solves
HOPELESS_EFFORT = 0.1  # the share of that work, while even the largest pipes are not feasible
PATIENCE = 25  # or so many rounds that find nothing better

TrialSearch = Generator[Design | None, None, Trial]
"""Yields the designs that it solves, with None for one that cannot be bought."""


def slp_search(model: Model, job: Job) -> Iterator[Progress]:
    """Search until the job's effort is spent, or until many rounds in a row find nothing."""
    best = None
    evaluations = 0
    done = spent = 0.0
    has_had_a_round = False
    is_hopeless = cache(lambda: looks_hopeless(model))
    share = model.solved_links * (1 + 60 / len(model.network.link_ids)) / WORK
    for step in _explore(model, np.random.default_rng(job.seed), job.deadline, job.start):
        if isinstance(step, int):
            has_had_a_round = True
            is_given_up = not best and (spent > HOPELESS_EFFORT or step > PATIENCE)
            if (is_given_up and is_hopeless()) or max(spent, step / PATIENCE) >= job.effort:
                done = 1.0
        else:
            if step and model.simulation and model.decisions.is_plain:
                best = better_design(best, step)  # it was solved just as its saved file will be
            elif step:
                best = best_verified(model, best, step)
            solved = np.size(step.head_m) if step else 1
            evaluations += solved
            spent += share * (solved + 5)
            done = min(spent / job.effort, 0.99) if has_had_a_round else 0.0
        yield Progress(best, evaluations, done)
        if done >= 1:
            return


def _starts(grids: SizeGrids, known: Design | None) -> TrialSearch:
    """The best of a known design or the reference, the largest pipes, and the uniform sizes."""
    model = grids.whole.model
    head_m = offered_head(model, np.array(inf))
    first = known or model.reference
    table, choices = model.decisions, model.decisions.last
    if first and not (known and known.model):  # its values, as it may be of a larger model
        others = table.values(choices)[len(first.diameter_m) :]
        choices = table.at_least(np.append(first.diameter_m, others))
    best = grids.whole.solve(choices, head_m)
    yield best.design
    if known:
        return best
    for choices in uniform_designs(model):
        design = evaluate(model, choices, head_m, grids.quick)
        yield design
        if best.design.feasible and design.objective >= best.design.objective:
            return best
        if design.feasible:
            break
    if best.design.feasible and not design.feasible:
        return best
    return min(best, grids.whole.solve(choices, head_m), key=rank)


def _explore(
    model: Model, rng: np.random.Generator, deadline: float, start: Design | None
) -> Iterator[Design | int | None]:
    """After each round, yield how many in a row have found nothing better."""
    grids = size_grids(model, rng, deadline)
    best = yield from _starts(grids, start)
    found = yield from _first_round(grids, best)
    here = best
    stale = 0
    for number in count():
        if rank(found) < rank(best):
            best = here = yield from _with_least_head(grids.whole, found)
            stale = 0
        elif found.design.feasible and _is_within(model, found.design, best, TOLERANCE):
            here = found
        yield stale
        if number == CHEAP_END:
            found = yield from _far_round(grids, best, model.decisions.first)
        elif number % AFRESH_EVERY:
            found = yield from _random_round(grids, here, best)
        else:
            found = yield from _far_round(grids, best, rng.choice(tree_designs(model)[4:-1]))
        stale += 1


def _random_round(grids: SizeGrids, here: Trial, best: Trial) -> TrialSearch:
    setup = grids.whole.setup
    model, rng = setup.model, setup.rng
    size = here.design.choices.copy()
    table = model.decisions
    least, most = table.first, table.allowed.shape[1] - 1
    if rng.random() < FAR:
        size = _large_change(size, most, rng).clip(least, most)
        return (yield from _far_round(grids, best, size, sigma=rng.choice([0, 0.5, 1])))
    wide = np.flatnonzero(size > least)
    way = -1 if len(wide) and rng.random() < 0.65 else 1
    some = rng.choice(wide if way < 0 else len(model.sized), rng.integers(1, 4))
    size[some] += way * rng.geometric(0.6, len(some))
    found = grids.whole.solve(size.clip(least, most), here.design.head_m)
    yield found.design
    if len(model.sized) > SMALL or rng.random() < 0.6:
        return (yield from _polished(grids, found, best, fixed=some))
    pipes = np.sort((rng.random(len(size)) - 0.7 * (size > least)).argsort()[:20])
    setup = setup._replace(penalty=0.05 * avoidable_cost(model, best))
    design = yield from descend(setup, found.design, pipes)
    return grids.whole.solve(design.choices, design.head_m)


def _large_change(size: Ints, most: int, rng: np.random.Generator) -> Ints:
    """Widen many pipes; or give a few any size; or widen all, but choke a main."""
    pipes = len(size)
    kind = rng.random()
    if kind < 0.2:
        return size + (rng.random(pipes) < rng.random()) * rng.integers(0, 4, pipes)
    if kind < 0.5:
        is_changed = rng.random(pipes) < 2 / pipes + 0.03
        return np.where(is_changed, rng.integers(0, most + 1, pipes), size)
    mains = (rng.random(pipes) - (size > 1)).argsort()[: 1 + pipes // 100]
    widened = np.maximum(size + 1, rng.integers(2, 6))
    widened[mains] = 0
    return widened


def _first_round(grids: SizeGrids, start: Trial) -> TrialSearch:
    """As `_far_round`, but each step is rounded up at once, to give a good design early."""
    best, here = start, None
    for step in _relaxed(grids, start, start.design.choices, sigma=0.0):
        yield None
        if here and step is not here:
            if step.least_m > -1:
                rounded = _rounded_up(grids, step)
                best = min(best, rounded, key=rank)
                yield rounded.design
            if best is start and start.design.feasible:
                best = yield from part_way(grids.whole, start, step.design)
        here = step
    assert here
    return min(best, (yield from _in_whole_sizes(grids, here, best)), key=rank)


def _far_round(grids: SizeGrids, best: Trial, choices: Ints, sigma: float = 0.0) -> TrialSearch:
    """Descend through interpolated sizes, and round up."""
    least_m = []
    for here in _relaxed(grids, best, choices, sigma):
        yield None
        least_m.append(here.least_m)
        if len(least_m) > 3 and least_m[-1] < min(0.9 * least_m[-4], -1):  # it cannot be mended
            return best
    return (yield from _in_whole_sizes(grids, here, best))


def _relaxed(grids: SizeGrids, best: Trial, choices: Ints, sigma: float) -> Iterator[Trial]:
    """This design in the finer grid; and then the best so far, after each step from it."""
    choices = grids.fine.model.decisions.at_least(grids.whole.model.decisions.values(choices))
    start = grids.fine.solve(choices, best.design.head_m)
    yield start
    yield from descend_in_fine_sizes(grids.fine, start, sigma)


def _rounded_up(grids: SizeGrids, here: Trial) -> Trial:
    """Of a list of pumps, it takes the next stronger or the nearest, by chance."""
    model, rng = grids.whole.model, grids.whole.setup.rng
    head_m = offered_head(model, here.design.head_m)
    if model.pumping and model.pumping.pumps and rng.random() < 0.5:
        head_m = discretize(here.design.head_m, model.pumping.heads_m)
    return grids.whole.solve(model.decisions.at_least(here.design.diameter_m), head_m)


def _in_whole_sizes(grids: SizeGrids, here: Trial, best: Trial) -> TrialSearch:
    found = _rounded_up(grids, here)
    yield found.design
    if not found.design.converged or not _is_within(grids.whole.model, here.design, best, HOPE):
        return found
    return (yield from _polished(grids, found, best, fixed=np.arange(0)))


def _polished(grids: SizeGrids, here: Trial, best: Trial, fixed: Ints) -> TrialSearch:
    while True:
        descended = yield from descend_in_whole_sizes(grids.whole, here, fixed)
        if not _is_within(grids.whole.model, descended.design, best, HOPE):
            return descended
        here = yield from narrow(grids.whole, descended, grids.quick)
        fixed = fixed[:0]
        if here is descended:
            return here


def _with_least_head(grid: SizeGrid, here: Trial) -> TrialSearch:
    if not grid.model.pumping:
        return here
    design = evaluate(grid.model, here.design.choices, solve=grid.setup.solve)
    yield design
    return min(here, grid.solve(design.choices, design.head_m), key=rank)


def _is_within(model: Model, design: Design, best: Trial, share: float) -> bool:
    most = best.design.objective + share * avoidable_cost(model, best)
    return bool(design.objective < most or not best.design.feasible)
