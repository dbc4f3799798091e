"""Local search: move a few pipes up or down a size or two, by descent or by annealing.

Each single move is solved. The effects of several together are then guessed by adding them up,
and only the most promising guesses are solved in turn.

Where water velocity sets the sizes, changing one pipe sends too much water through others. There,
each trial of the annealing changes a pipe or two, and then fits the rest to their new flows.
"""

from collections.abc import Generator
from math import inf
from typing import Any, NamedTuple

import numpy as np

from wdnlab.evaluation import evaluate, offered_head, violation_m
from wdnlab.evaluation.limits import lift_slopes, slacks
from wdnlab.evaluation.readings import fastest_m_s
from wdnlab.model import TOLERANCE_M, Array, Decisions, Design, Ints, Model, Solver
from wdnlab.search.programs import objective_weights

DEPTH = 4  # the most moves made at once
BEAM = 12  # the guesses solved at each depth
TOLERANCE = 0.01  # a search goes on from a design that is worse than its best by this share
LEAST_VIOLATION_M = 0.04  # added to any violation, however slight
MOST_WIDENINGS = 30
AMPLE_M = 1e3  # a margin counts as no more than this

# The annealing:
CHAINS = 200
STEPS_PER_PIPE = 40
TEMPERATURES = 0.28, 0.08  # the first and last, as shares of an average pipe's cost
PENALTY = 1.5  # for a metre of violation, in the same unit
FITTINGS = 8  # the most steps in one trial
CHANCES = 0.7, 0.5  # that a step widens a pipe that is too narrow, and narrows one that is too wide
RESAMPLING = 60  # steps, after which the best eighth of the chains replace the worst
OVERLOAD = 1.015  # a flow may be this much too great, as a narrower pipe sheds some of it

Trials = Generator[Design | None, None, Design]
"""Yields each batch of designs that it solves, or None after other work, and returns a design."""


class SearchSetup(NamedTuple):
    """What all parts of one search share."""

    model: Model
    solve: Solver
    rng: np.random.Generator
    penalty: float  # what a metre of violation adds to a design's merit
    deadline: float  # on the monotonic clock
    visited: set[int]  # hashes of the designs and pipes whose moves have been tried


def merit(setup: SearchSetup, designs: Design) -> Array:
    """The objective, raised by graded violations. Less is better."""
    return _penalised(designs.objective, violation_m(setup.model, designs), setup.penalty)


@np.errstate(over="ignore")  # a design that cuts a node off may have an infinite merit
def best_of(setup: SearchSetup, *designs: Design) -> Design:
    """A feasible design comes first. Of two that differ only by rounding, the first is kept."""
    return min(designs, key=lambda design: (not design.feasible, np.float32(merit(setup, design))))


def iterated_local_search(setup: SearchSetup, design: Design, pipes: Ints, patience: int) -> Trials:
    """Change a design at random and descend, until `patience` tries in a row find none better."""
    best = design
    stale = 0
    while stale < patience:
        changed = random_change(setup, design, pipes)
        yield changed
        found = yield from descend(setup, changed, pipes)
        best = best_of(setup, best, found)
        stale = 0 if best is found else stale + 1
        if merit(setup, found) < (1 + TOLERANCE) * merit(setup, best):
            design = found
    return best


def descend(setup: SearchSetup, design: Design, pipes: Ints) -> Trials:
    """Improve a design by moving some pipes. Where that ends infeasible, raise the penalty."""
    model = setup.model
    highest_penalty = 500 * setup.penalty
    while setup.penalty < highest_penalty:
        place = hash((design.choices.tobytes(), pipes.tobytes(), setup.penalty))
        if place in setup.visited:
            break
        setup.visited.add(place)
        pipe, option = single_moves(model, design, pipes)
        singles = evaluate(model, moved(design, pipe, option), design.head_m, setup.solve)
        yield singles
        tried = evaluate(model, best_combinations(setup, singles, pipe), solve=setup.solve)
        yield tried
        penalised_cost = merit(setup, tried)
        if penalised_cost.min() < merit(setup, design):
            design = tried.pick(penalised_cost.argmin())
        elif design.feasible:
            break
        else:
            setup = setup._replace(penalty=10 * setup.penalty)
    return design


def random_change(setup: SearchSetup, design: Design, pipes: Ints) -> Design:
    """Give one to three pipes another size at random."""
    model, rng = setup.model, setup.rng
    table = model.decisions
    some = rng.choice(pipes, rng.integers(1, 4))
    choices = design.choices.copy()
    choices[some] = rng.integers(table.first[some], table.allowed.shape[1])
    return evaluate(model, choices, solve=setup.solve)


def widen_fast_pipes(setup: SearchSetup, choices: Ints) -> Trials:
    """Solve a design, and widen its pipes that are too fast by a size, until none is."""
    model = setup.model
    for _ in range(MOST_WIDENINGS):
        design = evaluate(model, choices, solve=setup.solve)
        yield design
        is_fast = np.abs(design.water_velocity_m_s) > fastest_m_s(model, design)
        fast = np.flatnonzero(is_fast[:, model.sized].any(axis=0))
        choices = design.choices.copy()
        choices[fast] = model.decisions.rounded_up(choices + 1)[fast]
        if (choices == design.choices).all():
            break
    return design


def single_moves(model: Model, design: Design, pipes: Ints) -> tuple[Ints, Ints]:
    """The pipe and new option of each move. An optional pipe may also be built or left out."""
    table = model.decisions
    pipes = np.unique(table.rows.leader[pipes])
    allowed = table.allowed[pipes]
    other = np.arange(allowed.shape[1])
    size = design.choices[pipes, None]
    rank = allowed.cumsum(axis=1)
    is_near = np.abs(rank - np.take_along_axis(rank, size, axis=1)) <= 2
    at, new = np.nonzero(allowed & (other != size) & (is_near | (size == 0) | (other == 0)))
    return pipes[at], new


def moved(design: Design, pipe: Ints, option: Ints) -> Ints:
    """The choices after each move alone; and last, as they are."""
    rows = np.tile(design.choices, (len(pipe) + 1, 1))
    rows[np.arange(len(pipe)), pipe] = option
    return rows


@np.errstate(all="ignore")  # a move that cuts a node off has no sensible effect to add
def best_combinations(setup: SearchSetup, singles: Design, pipe: Ints) -> Ints:
    """Designs worth solving: the best guesses at one move, at any two, and at adding to those."""
    model = setup.model
    now = singles.pick(-1)
    if not len(pipe):
        return now.choices[None]
    slack_m, lifted = _tight_limits(model, singles)
    effect_m = slack_m[:, :-1] - slack_m[:, -1:]
    price = np.where(singles.converged, singles.objective - now.objective, np.inf)[:-1]
    slack_m = slack_m[:, -1:]
    objective = now.objective[None]
    choices = now.choices[None]
    guesses = [choices]
    lift_m = np.zeros(1)
    for depth in range(DEPTH):
        after_m = slack_m[:, :, None] + effect_m[:, None]
        cost = objective[:, None] + price
        if model.pumping:
            short_m = -after_m[lifted > 0].min(axis=0, initial=AMPLE_M)
            lift_m = offered_head(model, now.head_m + short_m) - now.head_m
            after_m += lifted[:, None, None] * (lift_m + 1e-5).astype(np.float32)
        beyond_m = -np.minimum(after_m, 0, out=after_m).sum(axis=0)
        penalised_cost = _penalised(
            cost + objective_weights(model).lift * lift_m, beyond_m, setup.penalty
        )
        penalised_cost[choices[:, pipe] != now.choices[pipe]] = np.inf  # moved already
        kept = (
            _least(penalised_cost.ravel(), BEAM)
            if depth
            else penalised_cost.argsort(axis=None)[:200]
        )
        old, move = np.divmod(kept, len(pipe))
        slack_m = slack_m[:, old] + effect_m[:, move]
        objective = cost.flat[kept]
        choices = choices[old]
        choices[np.arange(len(move)), pipe[move]] = singles.choices[move, pipe[move]]
        guesses.append(choices[:BEAM])
    return np.concatenate(guesses)


def _tight_limits(model: Model, singles: Design) -> tuple[Array, Array]:
    """The slacks (limits, designs) that some move brings nearest to 0, and their slopes for H."""
    slack_m, lifted = np.minimum(slacks(model, singles), AMPLE_M), lift_slopes(model, singles)
    tightest = np.argpartition(slack_m, min(2, len(lifted) - 1), axis=1)[:, :2]
    lowest = np.where(lifted > 0, slack_m[-1], np.inf).argmin()
    rows = np.union1d(tightest, np.append(slack_m[-1].argsort()[:8], lowest))
    single: Any = np.float32  # enough for a guess, and twice as quick
    return slack_m[:, rows].T.astype(single, order="C"), lifted[rows].astype(single)


def _penalised(objective: Array, beyond_m: Array, penalty: float) -> Array:
    return objective + penalty * (beyond_m + LEAST_VIOLATION_M * (beyond_m > 0))


def _least(penalised_cost: Array, count: int) -> Ints:
    """The places of the lowest scores. Equal ones are the same moves in another order."""
    some = np.argpartition(penalised_cost, min(3 * count, len(penalised_cost) - 1))[: 3 * count]
    return some[np.unique(penalised_cost[some].astype(np.float32), return_index=True)[1][:count]]


def is_set_by_velocity(model: Model, design: Design) -> bool:
    """Whether four in five pipes would be too fast, or lose too much head, if narrower."""
    table = model.decisions
    smallest = table.rounded_up(np.ones(len(table), dtype=np.intp))
    is_full = (fitting_sizes(model, design) >= design.choices)[design.choices > smallest]
    return bool(is_full.sum() > 0.8 * len(is_full))


def fitting_sizes(model: Model, designs: Design) -> Ints:
    """For each pipe, the smallest option that carries its present flow slowly enough."""
    load = np.nan_to_num(np.abs(designs.water_velocity_m_s) / fastest_m_s(model, designs))
    needed_m = designs.diameter_m.copy()
    needed_m[..., : len(model.sized)] *= np.sqrt(load.max(axis=-2)[..., model.sized] / OVERLOAD)
    return model.decisions.at_least(needed_m + TOLERANCE_M)


def anneal(setup: SearchSetup, best: Design) -> Trials:
    """Cool many chains side by side. Each step solves one design of every chain's trial."""
    model, rng = setup.model, setup.rng
    table, pipes = model.decisions, len(model.sized)
    here = np.tile(best.choices, (CHAINS, 1))
    trial, found = here.copy(), here.copy()  # the design being fitted, and that trial's best
    here_cost, found_cost = np.full((2, CHAINS), inf)
    changed, age = np.zeros_like(here, dtype=bool), np.zeros(CHAINS, dtype=int)
    for step, heat in enumerate(np.geomspace(*TEMPERATURES, STEPS_PER_PIPE * pipes), 1):
        designs = evaluate(model, trial.copy(), solve=setup.solve)
        yield designs
        cheapest = np.where(designs.feasible, designs.objective, inf).argmin()
        best = best_of(setup, best, designs.pick(cheapest))
        unit = float(best.objective) / pipes or 1.0
        penalised_cost = designs.objective + PENALTY * unit * violation_m(model, designs)
        is_better = (trial != here).any(axis=1) & (penalised_cost < found_cost)
        found[is_better], found_cost[is_better] = trial[is_better], penalised_cost[is_better]

        change = np.sign(fitting_sizes(model, designs) - trial)
        change[changed & (change < 0)] = 0
        change *= rng.random(change.shape) < np.where(change > 0, *CHANCES)
        trial += change
        age += 1
        ends = (age == FITTINGS) | ~change.any(axis=1) | (designs.objective > here_cost + unit)

        takes = ends & (found_cost < here_cost + heat * unit * rng.exponential(size=CHAINS))
        here[takes], here_cost[takes] = found[takes], found_cost[takes]
        if step % RESAMPLING == 0:
            good, *_, bad = np.split(here_cost.argsort(), 8)
            here[bad], here_cost[bad], ends[bad] = here[good], here_cost[good], True
        trial[ends] = _randomly_changed(here[ends], table, rng)
        changed[ends], found_cost[ends], age[ends] = trial[ends] != here[ends], inf, 0
    return best


def _randomly_changed(size: Ints, table: Decisions, rng: np.random.Generator) -> Ints:
    """Each design with one or two pipes changed, most often by one size."""
    size = size.copy()
    for chance in 1, 0.5:
        row = np.flatnonzero(rng.random(len(size)) < chance)
        at = row, rng.integers(size.shape[1], size=len(row))
        jump = rng.choice([-1, 1], len(row)) * rng.choice([1, 1, 1, 2, 3, 4], len(row))
        first = table.first[at[1]]
        size[at] = np.minimum(first + np.abs(size[at] + jump - first), table.allowed.shape[1] - 1)
    return size
