"""A design's violations, its objective and its penalised objective F (Eqs. 3, 10, 11, 27, 28)."""

import numpy as np
from numpy.typing import ArrayLike

from wdnlab.model import Array, Ints, Limits, Problem, decisions_of


def count_violations(pressure_m: ArrayLike, water_velocity_m_s: ArrayLike, limits: Limits) -> Ints:
    """Return NV, the number of nodes and pipes that are outside their limits (Eqs. 10 and 11).

    The count is along the last axis, so a batch of designs gives one count for each design. A
    pressure of NaN is a violation. A water velocity of NaN means a closed pipe, and is not counted.

    >>> limits = Limits(min_pressure_m=25, min_water_velocity_m_s=0.2, max_water_velocity_m_s=3)
    >>> int(count_violations([31.0, 25.0, 24.9], [1.4, -0.7, 0.1], limits))
    2
    """
    pressure = np.asarray(pressure_m)
    speed = np.abs(water_velocity_m_s)
    bad_nodes = ~((limits.min_pressure_m <= pressure) & (pressure <= limits.max_pressure_m))
    bad_pipes = (speed < limits.min_water_velocity_m_s) | (speed > limits.max_water_velocity_m_s)
    return bad_nodes.sum(axis=-1) + bad_pipes.sum(axis=-1)


def pipe_cost(length_m: Array, cost_per_m: Array) -> Array:
    """C_P, the sum of length times price (Eq. 3), for one design or a batch.

    >>> float(pipe_cost(np.array([100, 40]), np.array([10.0, 25.0])))
    2000.0
    """
    return np.sum(length_m * cost_per_m, axis=-1)


def weighted_cost(pipe_cost: Array, energy_cost: Array, weight: float) -> Array:
    """The objective, w1 C_P + w2 C_E, with w2 = 1 - w1 (Eq. 27).

    >>> weighted_cost(1000, 200, weight=0.25)
    400.0
    """
    return weight * pipe_cost + (1 - weight) * energy_cost


def penalised_cost(objective: Array, violations: Array | Ints, penalty: float) -> Array:
    """The penalised objective F: the objective, plus W_penal for each violation (Eq. 28).

    >>> penalised_cost(400.0, violations=2, penalty=100)
    600.0
    """
    return objective + penalty * violations


def comparable_cost(problem: Problem, objective: Array | float) -> float:
    """An objective on the scale of the total cost: equal to it at equal weights, and never more."""
    fixed = problem.pumping.reservoir_cost if problem.pumping else 0
    return fixed + float(objective) / max(problem.pipe_weight, 1 - problem.pipe_weight)


def highest_pipe_cost(problem: Problem) -> float:
    """The pipe cost with the most expensive size in every pipe."""
    if problem.works:
        table = decisions_of(problem)
        return float(table.length_m @ np.nan_to_num(table.prices(), posinf=0).max(axis=1))
    return float(problem.network.length_m[problem.sized].sum() * problem.sizes.cost_per_m.max())


def highest_cost(problem: Problem) -> float:
    """C_TGmax: the total cost with the most expensive size in every pipe, and the highest head."""
    if not (pumping := problem.pumping):
        return highest_pipe_cost(problem)
    per_m = pumping.energy_cost_per_m + pumping.reservoir_cost_per_m
    return highest_pipe_cost(problem) + per_m * pumping.max_head_m


def penalty(problem: Problem) -> float:
    """W_penal: as set, or else 2 % of C_TGmax, which is about what the paper chose both times."""
    chosen = problem.settings.penalty
    return 0.02 * highest_cost(problem) if chosen is None else chosen
