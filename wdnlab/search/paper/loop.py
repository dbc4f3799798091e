"""The algorithm of Surco et al.: one attempt of the swarm. attempts.py starts it again."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from wdnlab.evaluation import graded_violations, solve_and_price
from wdnlab.model import Array, Design, Problem, Solver, SwarmSettings, search_space
from wdnlab.objective import highest_cost, penalised_cost, penalty
from wdnlab.pso import Swarm, Trace, start_swarm, update_bests
from wdnlab.search.paper.functions import Functions


class Snapshot(NamedTuple):
    """One iteration of an attempt."""

    swarm: Swarm  # after the move, with P and G brought up to date
    trace: Trace | None  # how it moved; None at the start
    designs: Design  # each particle's, solved and priced
    score: Array  # F, each particle's penalised cost (Eq. 28)


def iterate(
    problem: Problem, draw: Callable[[], Array], solve: Solver, functions: Functions
) -> Iterator[Snapshot]:
    """Scatter the particles. Then solve them, remember the bests and move, until the end."""
    settings = problem.settings
    swarm = start_swarm(search_space(problem), settings, highest_cost(problem), *draw())
    trace = None
    while True:
        diameter_m = swarm.position[:, :-1]
        head_m = None if settings.least_head else swarm.position[:, -1]
        designs = solve_and_price(problem, diameter_m, head_m, solve, functions.count_violations)
        swarm, score = remember(problem, swarm, designs)
        yield Snapshot(swarm, trace, designs, score)
        if is_finished(swarm, settings):
            return
        r1, r2 = draw()
        swarm, trace = functions.pso_step(swarm, settings, r1, r2)


def remember(problem: Problem, swarm: Swarm, designs: Design) -> tuple[Swarm, Array]:
    """Give each particle its penalised objective F, and update P and G."""
    settings = problem.settings
    violations = designs.violations.astype(float)
    if settings.graded_penalty:
        violations = graded_violations(problem, designs)
    if settings.least_head:
        swarm = swarm._replace(position=designs.position)
    score = penalised_cost(designs.objective, violations, penalty(problem))
    return update_bests(swarm, score, designs.feasible, settings.follow_infeasible), score


def is_finished(swarm: Swarm, settings: SwarmSettings) -> bool:
    """An attempt ends at t_max, or when G has not changed for too long."""
    return swarm.iteration >= settings.iterations or swarm.stagnant == settings.stagnation
