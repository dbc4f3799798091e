"""Iterated local search: narrow pipes while that pays, widen a few at random, and narrow again.

Source: De Corte and Sörensen (2016), Networks 67, 187-198.
Changes: a move must lower the penalised cost, where theirs must stay feasible. Lengths are hidden,
so pipes are sorted by what narrowing saves, and narrowed in batches. A perturbation may widen a
pipe by several sizes. Added: restarts, each from a random design and not from the largest.
"""

from collections.abc import Callable

import numpy as np

PERTURBATION_RATE = 0.3  # the share of pipes that are widened
PERTURBATION_SIZE = 3  # the most sizes by which each is widened
ITERATIONS_PER_PIPE = 3  # before a restart


def local_search(cost: Callable, design: np.ndarray) -> tuple[np.ndarray, float]:
    """Narrow pipes by one size at a time. A pipe that fails once is not tried again."""
    design_cost = cost(design)
    pipes = np.flatnonzero(design > 0)
    while len(pipes) > 0:
        moves = pipes[:, None] == np.arange(len(design))  # a row for each pipe to narrow
        savings = design_cost - cost(design - moves)
        order = np.argsort(-savings)
        order = order[savings[order] > 0]
        if len(order) == 0:
            break
        trials = design - moves[order].cumsum(axis=0)  # the best move, the best two, and so on
        costs = cost(trials)
        design = trials[costs.argmin()]
        design_cost = costs.min()
        pipes = pipes[(savings > 0) & (design[pipes] > 0)]
    return design, design_cost


def search(cost: Callable, options: np.ndarray, rng: np.random.Generator) -> None:
    pipes = len(options)
    while True:
        best, best_cost = local_search(cost, rng.integers(options))
        for _ in range(ITERATIONS_PER_PIPE * pipes):
            widened = rng.random(pipes) < PERTURBATION_RATE
            steps = rng.integers(1, PERTURBATION_SIZE + 1, size=pipes)
            perturbed = np.minimum(best + widened * steps, options - 1)
            design, design_cost = local_search(cost, perturbed)
            if design_cost <= best_cost:
                best = design
                best_cost = design_cost
