"""A design's violations, its objective and its penalised objective F (Eqs. 3, 10, 11, 27, 28)."""

from dataclasses import dataclass, field
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from wdnlab.basics import Array, Ints
from wdnlab.settings import SwarmSettings


@dataclass(frozen=True, eq=False)
class Limits:
    """The minimum and maximum pressure and water velocity (Eqs. 10 and 11).

    Each limit is one number, or an array that NumPy can broadcast against the values it limits.
    """

    min_pressure_m: Array | float = 0.0  # (cases, junctions)
    max_pressure_m: Array | float = inf
    min_water_velocity_m_s: Array | float = 0.0  # (cases, 1)
    max_water_velocity_m_s: Array | float = inf
    max_headloss_m_km: Array | float = field(default=inf, repr=False)  # `count_violations` skips it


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


def penalty(settings: SwarmSettings, highest_cost: float) -> float:
    """W_penal: as set, or else 2 % of C_TGmax, which is about what the paper chose both times."""
    return 0.02 * highest_cost if settings.penalty is None else settings.penalty
