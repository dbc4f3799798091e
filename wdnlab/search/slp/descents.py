"""Ways down from a design: by interpolated sizes, by whole sizes, and pipe by pipe."""

from collections.abc import Generator, Iterator
from math import inf

import numpy as np

from wdnlab.evaluation import evaluate, offered_head
from wdnlab.model import Array, Design, Ints, Mask, Model, Solver
from wdnlab.search.checks import better_design
from wdnlab.search.hybrid.moves import moved
from wdnlab.search.slp.grids import SizeGrid
from wdnlab.search.slp.tangents import LinearModel, Resizes, Trial, resize, resizes, sizes_after

PENALTY = 0.1  # for a metre of violation, as a share of the objective
LARGEST_RADIUS = 2.0
LEAST_RADIUS = 0.15  # of a step, in the logarithm of a pipe's resistance
BISECTIONS = 3  # of a step that fails
MOST_STEPS = 40
NOISY_STEPS = 3  # these pay prices that chance has changed, and so set out another way
LEAST_GAIN = 0.002  # of the avoidable cost
MORE_OPTIONS = 40  # those that an integer program may take, beyond the ones that its mix does
MISSES = 3  # the steps through whole sizes that may fail
MOST_OVERDRAWN = 5  # a narrower pipe is tried unless its tangent takes this many times a margin

Descent = Generator[Design, None, Trial]
"""Yields each design that it solves, and returns the best."""


def merit(here: Trial) -> float:
    """The objective, raised by the worst violation. Less is better."""
    beyond_m = max(-here.least_m, 0)
    return float(here.design.objective) * (1 + PENALTY * beyond_m) if here.design.converged else inf


def rank(here: Trial) -> tuple[bool, float]:
    return not here.design.feasible, merit(here)


def avoidable_cost(model: Model, here: Trial) -> float:
    """The part of a design's objective that the cheapest pipes of all would not cost."""
    table = model.decisions
    least = model.pipe_weight * float(table.rows.length_m @ table.prices().min(axis=1))
    return max(float(here.design.objective) - least, 1e-3 * least)


def part_way(grid: SizeGrid, here: Trial, goal: Design) -> Descent:
    """Go from a feasible design towards a cheaper one that fails, as far as is feasible.

    The pipes whose head loss changes least go first. This needs no new tangents, so it is quick.
    """
    options, best = resizes(grid.model, grid.options, here), here
    wanted = grid.model.decisions.at_least(goal.diameter_m)[: len(options.size)]
    is_between = np.arange(options.cost.shape[1]) >= wanted[:, None]
    is_between &= np.isfinite(options.cost) & (options.rise > 0)
    change_m = np.where(is_between, options.rise * options.loss_m[:, None], inf)
    low, high = 0.0, 1.0
    for _ in range(BISECTIONS if is_between.any() else 0):
        share = (low + high) / 2
        is_taken = change_m <= np.quantile(change_m[is_between], share)
        size = np.where(is_taken.any(axis=1), is_taken.argmax(axis=1), options.size)
        tried = grid.step(here, size, 0)
        yield tried.design
        best = min(best, tried, key=rank)
        low, high = (share, high) if tried.design.feasible else (low, share)
    return best


def descend_in_fine_sizes(grid: SizeGrid, here: Trial, sigma: float) -> Iterator[Trial]:
    """Step through interpolated sizes, in a trust region that shrinks. Yield the best so far.

    A failure is first repaired from where it stands, as a control may have tripped in between.
    """
    model = grid.model
    best = here
    radius = LARGEST_RADIUS
    available = model.decisions.pipes.options.name != "mixed"
    share = np.ones(len(model.sized))
    last_way = np.zeros(len(model.sized))
    noise = grid.setup.rng.lognormal(0, sigma, (len(share), 1))
    for number in range(MOST_STEPS):
        linear = grid.linear(here)
        is_noisy = sigma and number < NOISY_STEPS
        options = linear.options._replace(cost=linear.options.cost * (noise if is_noisy else 1))
        allowed = _within(options, (radius * share)[:, None], available)
        rise = resize(linear._replace(options=options), allowed, _lifts(model, here, radius)).rise
        size = sizes_after(options, rise)
        way = np.sign(size - options.size)
        if not way.any() and abs(rise[-1]) < 1e-3:
            return
        tried = grid.step(here, size, rise[-1])
        share = np.where(way * last_way < 0, share / 2, np.minimum(1.3 * share, 1))
        last_way = way
        gain = merit(best) - merit(tried)
        if gain > 0 or (is_noisy and tried.design.converged and tried.least_m > -0.5):
            best = here = tried
            radius = min(1.2 * radius, LARGEST_RADIUS)
        else:
            here = tried if here is best and tried.design.converged else best
            radius = 0.7 * radius
        yield best
        is_level = 0 < gain < LEAST_GAIN * avoidable_cost(model, best) and number >= NOISY_STEPS
        if is_level or radius < LEAST_RADIUS:
            return


def _within(options: Resizes, radius: Array, available: Mask) -> Mask:
    """The catalogue's sizes in the trust region, and its two ends. An idle pipe's is wider."""
    distance = np.abs(np.log1p(options.rise))
    is_slight = np.abs(options.rise) * options.loss_m[:, None] < 0.2 * radius
    near = (distance <= np.where(is_slight, 3, 1) * radius) & np.isfinite(options.cost)
    return near & (available | ~np.roll(near, 1, axis=1) | ~np.roll(near, -1, axis=1))


def _lifts(model: Model, here: Trial, radius: float) -> Array:
    """The least and greatest change in H."""
    ends_m = offered_head(model, np.array([-inf, inf]))
    return (ends_m - here.design.head_m).clip(-5 * radius, 5 * radius)


def descend_in_whole_sizes(grid: SizeGrid, here: Trial, fixed: Ints) -> Descent:
    """Step through whole sizes, by integer programs. The first leaves the `fixed` pipes alone."""
    model = grid.model
    best = here
    misses = 0
    radius = 0 if model.pumping and model.pumping.pumps else 1
    seen = set()
    while misses < MISSES:
        linear = grid.linear(here)
        lifts_m = _lifts(model, here, radius)
        near = np.abs(np.arange(linear.options.cost.shape[1]) - linear.options.size[:, None]) == 1
        near[fixed] = False
        fixed = fixed[:0]
        mix = resize(linear, near, lifts_m)
        likely = _likely(linear, near, mix.price, grid.setup.rng)
        rise = resize(linear, likely, lifts_m, whole=mix.limits).rise
        size = sizes_after(linear.options, rise)
        seen.add((linear.options.size.tobytes(), 0.0))
        if (size.tobytes(), round(rise[-1], 2)) in seen:
            break
        tried = grid.step(here, size, rise[-1])
        yield tried.design
        if rank(tried) < rank(best):
            best = here = tried
        else:
            misses += 1
            here = tried if tried.design.converged and tried.least_m > -2 else here
    return best


def _likely(linear: LinearModel, near: Mask, price: Array, rng: np.random.Generator) -> Mask:
    """The options that pay at the mix's prices, and some of those that nearly do."""
    options = linear.options
    unit = linear.objective / len(near)
    reduced_cost = np.where(near, options.cost + price[:, None] * options.rise, inf)
    likely = reduced_cost <= 1e-6 * unit
    blurred = (reduced_cost + 1e-4 * unit) * rng.lognormal(size=reduced_cost.shape)
    blurred[likely] = inf
    likely.flat[blurred.argsort(axis=None)[:MORE_OPTIONS]] = True
    return likely & near


def narrow(grid: SizeGrid, here: Trial, quick: Solver) -> Descent:
    """Try pipes a size narrower, two at a time. Keep what is feasible: tangents are too wary."""
    model = grid.model
    best = here.design
    place = hash(here.design.choices.tobytes())
    if not best.feasible or place in grid.setup.visited:
        return here
    grid.setup.visited.add(place)
    _, _, lines, options, _ = grid.linear(here)
    pipes = np.flatnonzero(options.size > model.decisions.pipes.first)
    rise = np.where(options.size[pipes] > 1, options.rise[pipes, options.size[pipes] - 1], 0)
    shares = -lines.slope[:, pipes] * rise / (lines.margin_m[:, None] + 0.01)
    taken = shares.max(axis=0, initial=0)
    count = max(min(int((taken < MOST_OVERDRAWN).sum()), 20_000 // len(options.size)), 10)
    pipes = pipes[taken.argsort()[:count]]
    for first in range(0, len(pipes), 2):
        some = pipes[first : first + 2]
        tried = evaluate(model, moved(best, some, options.size[some] - 1)[:-1], best.head_m, quick)
        yield tried
        best = better_design(best, tried) or best
    return here if best is here.design else grid.solve(best.choices, best.head_m)
