"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002): a genetic algorithm for two objectives.

Designs are ranked by their violations, then by the front that they lie on, then by how far they
are from their neighbours. As sizes are whole numbers, uniform crossover and a mutation to a
neighbouring size stand in for the paper's real-valued operators.
"""

from collections.abc import Iterator

import numpy as np

from wdnlab.evaluation import solver_for
from wdnlab.model import Array, Front, InputError, Ints, Model, joined, search_space
from wdnlab.pso import snap
from wdnlab.search.checks import check_fits_a_swarm
from wdnlab.search.fronts.dominance import (
    Against,
    Evaluated,
    FrontSetup,
    archive,
    evaluated,
    extent,
)

POPULATION = 100
CROSSOVER = 0.9  # the chance that two parents mix


def nsga2_search(model: Model, against: Against, seed: int, budget: int | None) -> Iterator[Front]:
    """Report the front of all the designs tried, after each generation, without end."""
    check_fits_a_swarm(model)
    if budget and budget < POPULATION:
        raise InputError(f"NSGA-II starts with {POPULATION} designs. Give a larger --budget.")
    rng = np.random.default_rng(seed)
    space = search_space(model)
    setup = FrontSetup(model, against, space, solver_for(model, POPULATION))
    scatter = rng.uniform(space.low, space.high, (POPULATION - 1, len(space.low)))
    parents = evaluated(setup, snap(np.vstack([scatter, space.high]), space))
    found = archive(model, parents)
    evaluations = POPULATION
    while True:
        yield Front(found.feasible_designs, evaluations, 0.0)
        parents = parents.pick(best_first(parents)[:POPULATION])
        children = evaluated(setup, offspring(setup, parents.designs.position, rng))
        parents = joined(parents, children)
        found = archive(model, found, children)
        evaluations += POPULATION


def best_first(some: Evaluated) -> Ints:
    """The rows in order of constrained domination, and then of crowding distance."""
    import moocore

    front = moocore.pareto_rank(some.points + 1e18 * (some.excess > 0)[:, None])
    distance = np.zeros(len(front))
    for number in np.unique(front):
        distance[front == number] = crowding_distance(some.points[front == number])
    return np.lexsort((-distance, front, some.excess))


def crowding_distance(points: Array) -> Array:
    """The sides of the box between each point's two neighbours; infinite at the ends.

    >>> crowding_distance(np.array([[0.0, 4], [1, 2], [4, 0]])).tolist()
    [inf, 2.0, inf]
    """
    order = points[:, 0].argsort()
    scaled = points[order] / extent(points)
    distance = np.full(len(points), np.inf)
    distance[order[1:-1]] = np.abs(scaled[2:] - scaled[:-2]).sum(axis=1)
    return distance


def offspring(setup: FrontSetup, position: Array, rng: np.random.Generator) -> Array:
    """Children of parents that are in order of rank, so that the lower row wins a tournament."""
    space, table = setup.space, setup.model.decisions
    mother, father = position[rng.integers(len(position), size=(2, 2, POPULATION)).min(axis=0)]
    mixes = rng.random((POPULATION, 1)) < CROSSOVER
    child = np.where(mixes & (rng.random(mother.shape) < 0.5), father, mother)
    steps = rng.choice([-1, 1], child.shape) * (rng.random(child.shape) < 1 / child.shape[1])
    size = table.nearest(child[:, :-1]) + steps[:, :-1]
    child[:, :-1] = table.values(size.clip(0, table.last))
    child[:, -1] += steps[:, -1] * rng.exponential(0.1 * (space.high - space.low)[-1], POPULATION)
    return snap(child, space)
