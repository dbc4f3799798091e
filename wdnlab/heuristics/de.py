"""Differential evolution: step by the difference between two members, and keep what is no worse.

Source: not in the paper's Table 1, but a yardstick. This is Storn and Price's DE/rand/1/bin.
Changes: positions are real numbers, kept within bounds and rounded to sizes. Added: restarts.
"""

from collections.abc import Callable

import numpy as np

POPULATION = 50
DIFFERENTIAL_WEIGHT = 0.6  # F
CROSSOVER_RATE = 0.7  # CR
GENERATIONS_PER_PIPE = 15  # before a restart


def search(cost: Callable, options: np.ndarray, rng: np.random.Generator) -> None:
    pipes = len(options)
    members = np.arange(POPULATION)
    while True:
        population = rng.uniform(0, options - 1, size=(POPULATION, pipes))
        costs = cost(population.round().astype(int))
        for _ in range(GENERATIONS_PER_PIPE * pipes):
            lots = rng.random((POPULATION, POPULATION))
            lots[members, members] = np.inf  # each member picks three others, never itself
            others = population[lots.argsort(axis=1)[:, :3]]
            mutants = others[:, 0] + DIFFERENTIAL_WEIGHT * (others[:, 1] - others[:, 2])

            crossed = rng.random(population.shape) < CROSSOVER_RATE
            crossed[members, rng.integers(pipes, size=POPULATION)] = True  # at least one pipe
            trials = np.where(crossed, mutants, population).clip(0, options - 1)
            trial_costs = cost(trials.round().astype(int))

            kept = trial_costs <= costs
            population[kept] = trials[kept]
            costs[kept] = trial_costs[kept]
