"""The penalised objective F for all sizes of two pipes. The rest of one design stays fixed."""

from typing import NamedTuple

import numpy as np

from wdnlab.evaluation import evaluate, graded_violations
from wdnlab.model import Array, Design, Mask, Solver
from wdnlab.objective import penalised_cost, penalty
from wdnlab.problem import Problem
from wdnlab.search.paper.functions import Functions, fitted

MAX_WORK = 150_000  # designs times links times scenarios; more would delay the keys


class Landscape(NamedTuple):
    pipes: tuple[int, int]  # across, and up
    sizes_m: Array
    score: Array  # F, as the swarm would compute it: (sizes up, sizes across)
    feasible: Mask


def can_draw(problem: Problem) -> bool:
    work = len(problem.sizes.diameter_m) ** 2 * problem.solved_links
    return len(problem.sized) >= 2 and not problem.works and work <= MAX_WORK


def landscape(
    problem: Problem, fixed: Design, pipes: tuple[int, int], solve: Solver, functions: Functions
) -> Landscape:
    problem, functions = fitted(problem, functions)
    sizes_m = problem.sizes.diameter_m
    diameter_m = np.tile(fixed.diameter_m, (len(sizes_m), len(sizes_m), 1))
    diameter_m[..., pipes[0]], diameter_m[..., pipes[1]] = np.meshgrid(sizes_m, sizes_m)
    head_m = None if problem.settings.least_head else fixed.head_m
    designs = evaluate(problem, diameter_m, head_m, solve, functions.count_violations)
    is_graded = problem.settings.graded_penalty
    violations = graded_violations(problem, designs) if is_graded else designs.violations
    score = penalised_cost(designs.objective, violations, penalty(problem))
    return Landscape(pipes, sizes_m, score, designs.feasible)
