"""A multi-objective particle swarm: the paper's `pso_step`, led by an archive in place of G.

The archive keeps the designs that no other has beaten in both objectives. Each particle follows
a leader from its own stretch of that front, and local moves try the leaders' neighbours.
Against resilience, Lagrangian relaxation also moves whole leaders (lagrangian.py).
"""

from collections import abc
from collections.abc import Iterable, Iterator
from math import ceil, inf

import numpy as np
from numpy.random import Generator

from wdnlab.evaluation import solver_for, tightest
from wdnlab.hydraulics import choose_engine
from wdnlab.model import Array, Front, Mask, Model, SwarmSettings, search_space, stacked
from wdnlab.pso import pso_step, snap, start_swarm
from wdnlab.search.checks import check_fits_a_swarm
from wdnlab.search.fronts.dominance import (
    Against,
    Evaluated,
    FrontSetup,
    archive,
    evaluated,
    spread,
)
from wdnlab.search.fronts.lagrangian import relaxation
from wdnlab.search.methods import search

SETTINGS = SwarmSettings(inertia=0.4)  # less than the paper's, as the leaders keep changing
MOVES = 4  # local moves in an iteration, for each particle
PATIENCE = 10  # an attempt ends after this many iterations that leave its archive as it was
RELAXED = 20  # the most leaders that one relaxation moves
MANY_PIPES = 200  # with more, each iteration has a relaxation; with fewer, local moves do more
BUDGET = {"builtin": 4e7, "epanet": 4e6}  # links solved, where no time limit is given


def mopso_search(
    model: Model,
    against: Against,
    seed: int,
    time_limit_s: float | None = None,
    budget: int | None = None,
) -> Iterator[Front]:
    """Run one attempt after another and pool their archives, without end if a time is given.

    The caller enforces the time limit and the budget. Here they set the seeding's share.
    """
    check_fits_a_swarm(model)
    rng = np.random.default_rng(seed)
    links = model.solved_links
    particles = int(min(np.clip(10_000 // links, 10, 100), 2 + 30_000 // links))
    batch = particles * (1 + MOVES)
    setup = FrontSetup(model, against, search_space(model), solver_for(model, batch))
    passed: list[Array] = []
    evaluations = 0
    if model.simulation or against == "resilience":
        evaluations = yield from _seeded(model, passed, seed, time_limit_s, budget)
    end = evaluations + _own_budget(setup, batch)
    seeds = np.array([setup.space.high, *passed[:: -(1 + len(passed) // particles)]])
    pooled: Evaluated | None = None
    while True:
        for leaders, spent in attempt(setup, particles, seeds, rng):
            found = archive(model, pooled, leaders) if pooled else leaders
            evaluations += spent
            done = 0.0 if time_limit_s else min(float(evaluations / end), 1.0)
            yield Front(found.feasible_designs, evaluations, done)
            if done >= 1:
                return
        pooled = found


def _own_budget(setup: FrontSetup, batch: int) -> float:
    """The evaluations to spend after seeding, where no time limit is given."""
    model, links = setup.model, setup.model.solved_links
    if model.simulation:
        return max(BUDGET["epanet"] / links, 200)
    evaluations = BUDGET[choose_engine(model, batch)] / links
    if setup.against == "resilience":  # a relaxation's designs take longer, and achieve more
        evaluations /= 1 + 4 / _relaxation_period(model)
    return float(np.clip(evaluations, 2_000, 20_000 * links))


def _relaxation_period(model: Model) -> int:
    """The iterations from one relaxation to the next."""
    return ceil((MANY_PIPES / max(len(model.sized), 1)) ** 2)


def _seeded(
    model: Model, passed: list[Array], seed: int, time_limit_s: float | None, budget: int | None
) -> abc.Generator[Front, None, int]:
    """Add the designs that a short search for the cheapest passes through. Count its work.

    A simulation gets more of the limits, as chance seldom finds a design that is feasible in one.
    """
    share = 1 / 3 if model.simulation else 1 / 10
    limits = time_limit_s and share * time_limit_s, budget and ceil(share * budget)
    for best, evaluations, done in search(model, "hybrid", seed, *limits):
        if best and not (passed and np.array_equal(best.position, passed[-1])):
            passed.append(best.position)
        yield Front(best and stacked([best]), evaluations, 0.0)
        if best and done > 0.75 * share and not time_limit_s and not budget:
            break
    return evaluations


def attempt(
    setup: FrontSetup, particles: int, seeds: Array, rng: Generator
) -> Iterator[tuple[Evaluated, int]]:
    """The archive after each batch that one swarm tries, and how many designs that took."""
    swarm = start_swarm(setup.space, SETTINGS, inf, rng.random((particles, len(setup.space.low))))
    leaders = yield from archived(setup, first_designs(setup, swarm.position, seeds))
    points = np.full((particles, 2), inf)
    excess = np.full(particles, inf)
    period = _relaxation_period(setup.model)
    iteration = stale = 0
    while stale < PATIENCE:
        before = leaders.points
        if setup.against == "resilience" and (iteration + 1) % period == 0:
            steps = relaxation(setup, leaders, min(particles, RELAXED), rng)
            leaders = yield from archived(setup, steps, leaders)
        stretch = (np.arange(particles) + rng.random(particles)) / particles
        followed = leaders.designs.position[spread(leaders.points, stretch)]
        swarm = swarm._replace(global_best=followed)
        swarm, _ = pso_step(swarm, SETTINGS, *rng.random((2, *swarm.position.shape)))
        nearby = neighbours(setup, leaders, MOVES * particles, rng)
        tried = evaluated(setup, np.vstack([swarm.position, nearby]))
        now_points, now_excess = tried.points[:particles], tried.excess[:particles]
        better = not_beaten(now_points, now_excess, points, excess)
        points[better] = now_points[better]
        excess[better] = now_excess[better]
        personal_best = np.where(better[:, None], swarm.position, swarm.personal_best)
        swarm = swarm._replace(personal_best=personal_best)
        leaders = yield from archived(setup, [tried], leaders)
        iteration += 1
        stale = stale + 1 if np.array_equal(before[:, 0], leaders.points[:, 0]) else 0


def archived(
    setup: FrontSetup, batches: Iterable[Evaluated], leaders: Evaluated | None = None
) -> abc.Generator[tuple[Evaluated, int], None, Evaluated]:
    """Add each batch to the archive, and report that archive and the batch's size."""
    for batch in batches:
        leaders = archive(setup.model, leaders, batch) if leaders else archive(setup.model, batch)
        yield leaders, len(batch.excess)
    assert leaders
    return leaders


def not_beaten(points: Array, excess: Array, old_points: Array, old_excess: Array) -> Mask:
    """A position replaces its P if it violates less, or as little and is better in something."""
    return (excess < old_excess) | (excess == old_excess) & (points < old_points).any(axis=1)


def first_designs(setup: FrontSetup, position: Array, seeds: Array) -> Iterator[Evaluated]:
    """The scattered swarm and some known designs, and what a rule of thumb makes of them.

    The rule sizes every pipe for one water velocity, solves again, and repeats.
    """
    sized = setup.model.sized
    tried = evaluated(setup, np.vstack([position, seeds]))
    yield tried
    wanted_m_s = np.geomspace(0.05, 5, len(position) + len(seeds))[:, None]
    for _ in range(5):
        velocity_m_s = tightest(setup.model, tried.designs, "velocity").value
        speed_m_s = np.nan_to_num(np.abs(velocity_m_s)).max(axis=1)
        position = tried.designs.position
        position[:, : len(sized)] *= np.sqrt(speed_m_s[:, sized] / wanted_m_s)
        tried = evaluated(setup, snap(position, setup.space))
        yield tried


def neighbours(setup: FrontSetup, leaders: Evaluated, count: int, rng: Generator) -> Array:
    """Local moves. Half shift a leader as two near it differ; most change a few pipes by chance."""
    position = leaders.designs.position
    space, table = setup.space, setup.model.decisions
    rows = spread(leaders.points, rng.random(count))
    rows[::2] = len(position) * rng.random(len(rows[::2])) ** 2  # the cheap end is the hardest
    reach = rng.normal(0, 1, (2, count)) * len(position) ** rng.random(count)
    one, other = (rows + reach.round().astype(int)).clip(0, len(position) - 1)
    size = leaders.designs.choices
    borrows = rng.random(count) < 0.5
    shared = rng.random((count, size.shape[1])) < (borrows * rng.random(count))[:, None]
    moved = size[rows] + shared * (size[one] - size[other])
    for chance in 1, 0.6, 0.3, 0.1:
        some = np.flatnonzero(rng.random(count) < chance * np.where(borrows, 0.3, 1))
        step = rng.choice([-1, 1], len(some)) * rng.geometric(0.7, len(some))
        moved[some, rng.integers(size.shape[1], size=len(some))] += step
    nudge_m = (space.high[-1] - space.low[-1]) * rng.normal(0, 0.3, count) * rng.random(count) ** 4
    diameter_m = table.values(moved.clip(0, table.last))
    return snap(np.column_stack([diameter_m, position[rows, -1] + nudge_m]), space)
