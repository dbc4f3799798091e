"""Multi-swarm optimizer: several particle swarms search apart, and sometimes share their leaders.

Source: Surco et al. (2019), Desal. Water Treat. 161, 1-13. This is the general idea only, and has
not been checked against their text: the ring along which leaders migrate, the constants and the
restarts are our own choices. Positions are real numbers, rounded to sizes.
"""

from collections.abc import Callable

import numpy as np

SWARMS = 5
PARTICLES = 15  # in each swarm
INERTIA = 0.7  # w
COGNITIVE = 2.0  # c1: the pull of a particle's own best
SOCIAL = 1.5  # c2: the pull of its swarm's leader
MAX_VELOCITY = 0.5  # as a share of the range of sizes
MIGRATION_INTERVAL = 20  # iterations
ITERATIONS_PER_PIPE = 10  # before a restart


def search(cost: Callable, options: np.ndarray, rng: np.random.Generator) -> None:
    shape = (SWARMS, PARTICLES, len(options))
    swarms = np.arange(SWARMS)
    limit = MAX_VELOCITY * (options - 1)
    while True:
        positions = rng.uniform(0, options - 1, size=shape)
        velocities = np.zeros(shape)
        bests = positions.copy()
        best_costs = np.full((SWARMS, PARTICLES), np.inf)
        for iteration in range(1, ITERATIONS_PER_PIPE * len(options) + 1):
            designs = positions.round().astype(int).reshape(SWARMS * PARTICLES, -1)
            costs = cost(designs).reshape(SWARMS, PARTICLES)
            improved = costs <= best_costs
            bests[improved] = positions[improved]
            best_costs[improved] = costs[improved]

            if iteration % MIGRATION_INTERVAL == 0:  # a leader replaces the next swarm's worst
                first = best_costs.argmin(axis=1)
                last = best_costs.argmax(axis=1)
                bests[swarms, last] = np.roll(bests[swarms, first], 1, axis=0)
                best_costs[swarms, last] = np.roll(best_costs[swarms, first], 1)

            leaders = bests[swarms, best_costs.argmin(axis=1)]
            own_pull = COGNITIVE * rng.random(shape) * (bests - positions)
            social_pull = SOCIAL * rng.random(shape) * (leaders[:, None] - positions)
            velocities = np.clip(INERTIA * velocities + own_pull + social_pull, -limit, limit)
            positions = np.clip(positions + velocities, 0, options - 1)
