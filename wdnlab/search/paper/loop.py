"""The algorithm of Surco et al.: one attempt of the swarm. attempts.py restarts it."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from wdnlab.batches import random_draws
from wdnlab.evaluation import evaluate, graded_violations, solver_for
from wdnlab.model import Array, Design, Problem, Solver
from wdnlab.objective import dearest_cost, penalised_cost, penalty
from wdnlab.pso import Swarm, Trace, start_swarm, update_bests
from wdnlab.search.paper.functions import OURS, Functions, fitted
from wdnlab.search.paper.stagnation import until_stagnant
from wdnlab.space import search_space


class Snapshot(NamedTuple):
    """One iteration of an attempt."""

    swarm: Swarm  # after the move, with P and G brought up to date
    trace: Trace | None  # how it moved; None at the start
    designs: Design  # each particle's, solved and priced
    score: Array  # each particle's penalised cost (Eq. 28)


def iterate(
    problem: Problem, draw: Callable[[], Array], solve: Solver, functions: Functions
) -> Iterator[Snapshot]:
    """The paper's loop: scatter; then solve, penalise, update the bests and move, until t_max."""
    settings = problem.settings
    swarm = start_swarm(search_space(problem), settings, dearest_cost(problem), *draw())
    trace = None
    while True:
        diameter_m = swarm.position[..., :-1]
        head_m = None if settings.least_head else swarm.position[..., -1]
        designs = evaluate(problem, diameter_m, head_m, solve, functions.count_violations)

        violations: Array = designs.violations.astype(float)
        if settings.graded_penalty:
            violations = graded_violations(designs)
        if settings.least_head:
            swarm = swarm._replace(position=designs.position)
        score = penalised_cost(designs.objective, violations, penalty(problem))

        swarm = update_bests(swarm, score, designs.feasible, settings.follow_infeasible)
        yield Snapshot(swarm, trace, designs, score)
        if swarm.iteration >= settings.iterations:
            return
        r1, r2 = draw()
        swarm, trace = functions.pso_step(swarm, settings, r1, r2)


def fly(
    problem: Problem,
    seed: int,
    attempt: int | Sequence[int] = 0,
    solve: Solver | None = None,
    functions: Functions = OURS,
) -> Iterator[Snapshot]:
    """One attempt, with its own random stream; or several, side by side.

    >>> from wdnlab import load_problem
    >>> *_, last = fly(load_problem("network2"), seed=0)
    >>> last.swarm.iteration, bool(last.swarm.global_feasible[0])
    (45, True)
    """
    settings = problem.settings
    solve = solve or solver_for(problem, settings.particles * np.size(attempt))
    draw = random_draws(seed, attempt, (settings.particles, len(problem.sized) + 1))
    problem, functions = fitted(problem, functions)
    return until_stagnant(iterate(problem, draw, solve, functions), settings.stagnation)
