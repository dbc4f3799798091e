"""A design's margins as reports show them: each element at its worst, in each case."""

from math import inf
from typing import Literal, NamedTuple

import numpy as np

from wdnlab.evaluation.limits import LIMITS, bounds_of, case_limits, margins_of, steady_states
from wdnlab.model import Array, Critical, Design, Ints, Problem, map_arrays


class Tightest(NamedTuple):
    """A quantity (..., cases, elements), where it comes nearest to one of its limits."""

    value: Array
    least: Array
    most: Array
    margin: Array  # infinite where no limit applies
    scenario: Ints
    time_s: Ints


def critical_of(problem: Problem, design: Design, name: str) -> Critical:
    """One limit's worst readings. Where each case is one steady state, there are no others."""
    if design.critical:
        return design.critical[name]
    states = steady_states(problem, design)
    value = LIMITS[name].reading(problem, states) + np.zeros((len(states.scenario), 1))
    scenario = np.broadcast_to(states.scenario[:, None], value.shape)
    return Critical(value, scenario, 0 * scenario)


@np.errstate(invalid="ignore")
def tightest(
    problem: Problem, design: Design, quantity: Literal["pressure", "velocity"]
) -> Tightest:
    """For given sizes, a limit on head loss is one on water velocity, and it is shown as that."""
    limits = case_limits(problem)
    low, high = (critical_of(problem, design, f"{side} {quantity}") for side in ("least", "most"))
    if quantity == "pressure":
        least, most = limits.min_pressure_m + np.zeros(low.value.shape), limits.max_pressure_m
        if "hydrant pressure" in bounds_of(problem):
            margins = margins_of(problem, design)
            is_own = margins["hydrant pressure"] < margins["least pressure"]
            low = _either(is_own, critical_of(problem, design, "hydrant pressure"), low)
            least = np.where(is_own, bounds_of(problem)["hydrant pressure"], least)
        above, below = low.value - least, most - high.value
        is_high = below < np.fmin(above, inf)
    else:
        least, most = (
            limits.min_water_velocity_m_s + np.zeros(low.value.shape),
            fastest_m_s(problem, design),
        )
        above = np.where(least > 0, np.abs(low.value) - least, inf)
        below = most - np.abs(high.value)
        is_high = below <= above
    value, scenario, time_s = _either(is_high, high, low)
    margin = np.fmin(np.fmin(above, below), inf)
    return Tightest(value, least, np.broadcast_to(most, margin.shape), margin, scenario, time_s)


def critical_junction(problem: Problem, pressures: Tightest) -> tuple[int, int]:
    """The case and the junction with the least margin. An exempt one counts only if it fails."""
    margin = pressures.margin.copy()
    if problem.reference:
        margin[problem.reference.excused & (margin >= 0)] = inf
    case, junction = np.unravel_index(margin.argmin(), margin.shape)
    return int(case), int(junction)


def fastest_m_s(problem: Problem, design: Design) -> Array | float:
    """The greatest water velocity that the limits on it and on head loss allow."""
    most_m_s = case_limits(problem).max_water_velocity_m_s
    return most_m_s if design.fastest_m_s is None else np.minimum(most_m_s, design.fastest_m_s)


def _either(is_first: np.ndarray, first: Critical, second: Critical) -> Critical:
    return map_arrays(lambda one, other: np.where(is_first, one, other), first, second)
