"""The paper's whole method: restart the swarm Att_max times, and keep the best design."""

from collections.abc import Iterator
from math import inf

import numpy as np

from wdnlab.evaluation import solver_for
from wdnlab.model import Problem, Progress
from wdnlab.search.checks import better_design
from wdnlab.search.paper.functions import OURS, Functions
from wdnlab.search.paper.loop import fly

SIDE_BY_SIDE = 43_000  # coordinates moved in one step, when attempts are flown together


def paper_search(
    problem: Problem, seed: int, budget: float = inf, functions: Functions = OURS
) -> Iterator[Progress]:
    """Each attempt has its own random stream, so `fly` can replay any one alone.

    Attempts fly one at a time under a budget, which would otherwise cut them all short; and for
    someone else's functions, which then see plain rows of particles.
    """
    settings = problem.settings
    together = attempts_together(problem) if budget == inf and functions == OURS else 1
    solve = solver_for(problem, settings.particles * together)
    best = None
    evaluations = 0
    for first in range(0, settings.attempts, together):
        attempts = range(first, min(first + together, settings.attempts))
        flight = fly(problem, seed, attempts if together > 1 else first, solve, functions)
        for swarm, _, designs, score in flight:
            counts = np.isfinite(score)
            counts &= counts.cumsum().reshape(counts.shape) <= budget - evaluations
            best = better_design(best, designs._replace(violations=designs.violations + ~counts))
            evaluations += int(counts.sum())
            flown = first + len(attempts) * (swarm.iteration + 1) / (settings.iterations + 1)
            yield Progress(best, evaluations, flown / settings.attempts)


def attempts_together(problem: Problem) -> int:
    """How many attempts to fly side by side, so that each NumPy call has enough to do."""
    coordinates = problem.settings.particles * (len(problem.network.link_ids) + 1)
    return min(max(SIDE_BY_SIDE // coordinates, 1), problem.settings.attempts)
