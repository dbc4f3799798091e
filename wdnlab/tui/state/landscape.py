"""The penalised objective F for all sizes of two pipes. The rest of one design stays fixed."""

from typing import NamedTuple

import numpy as np

from wdnlab.evaluation.designs import particle_costs
from wdnlab.model import Array, Mask, Model
from wdnlab.objective import penalised_cost, penalty
from wdnlab.report.designs.works import old_pipes
from wdnlab.search.paper.functions import with_checked_functions
from wdnlab.tui.state.run import Run

MAX_WORK = 150_000  # designs times links times scenarios; more would delay the keys


class Landscape(NamedTuple):
    pipes: tuple[int, int]  # across, and up
    sizes_m: Array
    score: Array  # F, as the swarm would compute it: (sizes up, sizes across)
    feasible: Mask


def can_draw(model: Model) -> bool:
    work = len(model.decisions.sizes_m) ** 2 * model.solved_links
    return len(model.sized) >= 2 and not old_pipes(model).any() and work <= MAX_WORK


def landscape(run: Run, fixed: Array, pipes: tuple[int, int]) -> Landscape:
    """Through one position. The swarm's own function gives the cost of each point."""
    model, functions = with_checked_functions(run.model, run.functions)
    sizes_m = model.decisions.sizes_m
    shape = len(sizes_m), len(sizes_m)
    grid = np.tile(fixed, (*shape, 1))
    grid[..., pipes[0]], grid[..., pipes[1]] = np.meshgrid(sizes_m, sizes_m)
    costs = particle_costs(model, run.solve, functions.count_violations, np.concatenate(grid))
    fine = penalty(model.settings, model.highest_cost)
    score = penalised_cost(costs.objective, costs.violations, fine)
    return Landscape(pipes, sizes_m, score.reshape(shape), costs.feasible.reshape(shape))
