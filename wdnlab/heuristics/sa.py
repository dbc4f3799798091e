"""Simulated annealing: take any step down, and a step up with a chance that shrinks as it cools.

Source: Cunha and Sousa (1999), J. Water Resour. Plann. Manage. 125, 215-221.
Changes: infeasible designs are penalised, not refused. The temperature is a share of the present
cost, and follows a fixed schedule. A move changes one pipe by one size, or two pipes in opposite
ways. Added: independent chains run side by side, for speed, and are reheated once they are cold.
"""

from collections.abc import Callable

import numpy as np

CHAINS = 6
INITIAL_TEMPERATURE = 0.05  # a rise in cost of this share is accepted with a chance of 1 / e
FINAL_TEMPERATURE = 0.002
COOLING_FACTOR = 0.9
MOVES_PER_PIPE = 4  # at each temperature
PAIR_RATE = 0.5  # the share of moves that change a second pipe


def search(cost: Callable, options: np.ndarray, rng: np.random.Generator) -> None:
    pipes = len(options)
    chains = np.arange(CHAINS)
    designs = np.tile(
        options - 1, (CHAINS, 1)
    )  # the largest pipes are the likeliest to be feasible
    costs = cost(designs)
    temperature = INITIAL_TEMPERATURE
    while True:
        for _ in range(MOVES_PER_PIPE * pipes):
            steps = rng.choice([-1, 1], size=CHAINS)
            paired = rng.random(CHAINS) < PAIR_RATE
            neighbours = designs.copy()
            neighbours[chains, rng.integers(pipes, size=CHAINS)] += steps
            neighbours[chains, rng.integers(pipes, size=CHAINS)] -= steps * paired
            neighbours = neighbours.clip(0, options - 1)
            new_costs = cost(neighbours)

            # Metropolis's rule, chance = exp(-rise / T), solved for the rise that is allowed
            allowed_rise = -temperature * np.abs(costs) * np.log(1 - rng.random(CHAINS))
            accepted = new_costs - costs <= allowed_rise
            designs[accepted] = neighbours[accepted]
            costs[accepted] = new_costs[accepted]

        temperature *= COOLING_FACTOR
        if temperature < FINAL_TEMPERATURE:
            temperature = INITIAL_TEMPERATURE
