"""State transition algorithm: one design is transformed by swap, shift, symmetry and substitute.

Each operator in turn makes several candidates. The best is taken if it is better, and at some risk
even if not. Now and then the best design so far is restored.
Source: Zhou, Gao and Simpson (2016), Eng. Optim. 48, 603-628.
Changes: substitute gives up to two pipes a neighbouring size, not any size. Swap takes two pipes,
shift one, and symmetry any stretch. Sizes are kept within bounds. Added: restarts.
"""

from collections.abc import Callable

import numpy as np

CANDIDATES = 20  # from each operator: the search enforcement, SE
RESTORE_PROBABILITY = 0.1  # p1
RISK_PROBABILITY = 0.1  # p2
ITERATIONS_PER_PIPE = 3  # before a restart


def transform(
    state: np.ndarray, operator: str, options: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    new = state.copy()
    first, last = sorted(rng.integers(len(state), size=2))
    stretch = slice(first, last + 1)
    if operator == "swap":
        new[[first, last]] = state[[last, first]]
    elif operator == "shift":  # the size at one end moves to the other
        new[stretch] = np.roll(state[stretch], rng.choice([-1, 1]))
    elif operator == "symmetry":
        new[stretch] = state[stretch][::-1]
    else:  # substitute
        new[[first, last]] += rng.integers(-1, 2, size=2)
    return new.clip(0, options - 1)


def search(cost: Callable, options: np.ndarray, rng: np.random.Generator) -> None:
    while True:
        state = rng.integers(options)
        state_cost = cost(state)
        best_cost = np.inf
        for _ in range(ITERATIONS_PER_PIPE * len(options)):
            for operator in ("swap", "shift", "symmetry", "substitute"):
                tries = [transform(state, operator, options, rng) for _ in range(CANDIDATES)]
                costs = cost(np.array(tries))
                if costs.min() < state_cost or rng.random() < RISK_PROBABILITY:
                    state = tries[costs.argmin()]
                    state_cost = costs.min()
                if state_cost < best_cost:
                    best = state
                    best_cost = state_cost
            if rng.random() < RESTORE_PROBABILITY:
                state = best
                state_cost = best_cost
