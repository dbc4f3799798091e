"""A design as reports show it: each element at its worst, and a simulation step by step."""

from dataclasses import replace
from math import inf
from typing import Literal, NamedTuple

import numpy as np

from wdnlab.evaluation.limits import LIMITS, bounds_of, case_limits, margins_of, steady_states
from wdnlab.evaluation.reference import customers
from wdnlab.hydraulics import stream_for
from wdnlab.hydraulics.epanet import epanet_stream
from wdnlab.hydraulics.states import source_heads
from wdnlab.model import (
    Array,
    Critical,
    Design,
    InputError,
    Ints,
    Problem,
    States,
    joined,
    map_arrays,
    scenarios_of,
    with_cases,
)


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
        margin[problem.reference.is_exempt & (margin >= 0)] = inf
    case, junction = np.unravel_index(margin.argmin(), margin.shape)
    return int(case), int(junction)


def fastest_m_s(problem: Problem, design: Design) -> Array | float:
    """The greatest water velocity that the limits on it and on head loss allow."""
    most_m_s = case_limits(problem).max_water_velocity_m_s
    return most_m_s if design.fastest_m_s is None else np.minimum(most_m_s, design.fastest_m_s)


def _either(is_first: np.ndarray, first: Critical, second: Critical) -> Critical:
    return map_arrays(lambda one, other: np.where(is_first, one, other), first, second)


class Timeline(NamedTuple):
    hour: Array  # (steps,)
    demand_m3_s: Array  # all that is drawn
    lowest_pressure_m: Array  # among the customers
    level_m: Array  # (steps, tanks)
    power_kw: Array  # of all the pumps


def timeline(problem: Problem, design: Design, with_week: bool = False) -> Timeline:
    """Return a design's extended-period simulation in EPANET, step by step.

    Each step has the hour, the total demand, the lowest pressure at a customer, the tank levels and
    the pumps' power. A problem for one instant is simulated for the whole Duration of its file.
    With `with_week`, the simulation continues for all the days that are checked.

    >>> from wdnlab import evaluate, load_problem
    >>> town = load_problem("hilltown")
    >>> day = timeline(town, evaluate(town, town.own_diameter_m))
    >>> day.hour[[0, -1]].tolist(), day.level_m[0].tolist()
    ([0.0, 24.0], [3.0])
    """
    problem = design.problem or problem
    whole = problem.whole_run or problem
    if not whole.simulation:
        raise InputError(f"{problem.name} has no extended-period simulation. Add --duration 24.")
    is_customer = customers(whole)[0]
    watched = is_customer if is_customer.any() else ~is_customer
    stream = epanet_stream(replace(with_cases(whole, [0]), week=whole.week if with_week else None))
    parts = []
    for steps in stream(design.diameter_m, design.head_m):
        drawn = [
            whole.network.schedule.demands(time_s).clip(min=0).sum() for time_s in steps.time_s
        ]
        lowest_m = steps.pressure_m[:, watched].min(axis=1)
        power_kw = steps.power_kw.sum(axis=1)
        parts.append(
            Timeline(steps.time_s / 3600, np.array(drawn), lowest_m, steps.level_m, power_kw)
        )
    return joined(*parts)


def state_at(problem: Problem, design: Design, scenario: int, time_s: int) -> States:
    """One state of a design. Of a simulation that stops before that time, the last state."""
    table = scenarios_of(problem)
    if table.is_one_a_case:
        states = steady_states(problem, design)._replace(
            converged=np.full(len(table.rows), design.converged),
            diameter_m=np.tile(design.diameter_m, (len(table.rows), 1)),
            source_head_m=source_heads(problem, design.head_m),
        )
        return states.pick(np.array([scenario]))
    for states in stream_for(problem)(design.diameter_m, design.head_m):
        is_wanted = (states.scenario == scenario) & (states.time_s == time_s)
        if is_wanted.any():
            return states.pick(np.flatnonzero(is_wanted)[:1])
    return states.pick(slice(-1, None))
