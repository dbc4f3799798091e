"""A multi-objective particle swarm."""

from collections.abc import Iterator

import numpy as np

from wdnlab.model import Front, Problem
from wdnlab.objective import evaluate
from wdnlab.pso import search_space, snap
from wdnlab.search.dominance import Against, front_of


def mopso_search(
    problem: Problem, against: Against, seed: int, time_limit_s: float | None = None
) -> Iterator[Front]:
    space = search_space(problem)
    r = np.random.default_rng(seed).random((20000, len(space.low)))
    position = snap(space.low + r * (space.high - space.low), space)
    yield Front(front_of(problem, evaluate(problem, position[:, :-1]), against), len(r), 1.0)
