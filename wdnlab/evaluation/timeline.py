"""A design's states, for plots: a whole simulation step by step, or any one state."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wdnlab.evaluation.limits import steady_states
from wdnlab.evaluation.reference import customers
from wdnlab.hydraulics import stream_for
from wdnlab.hydraulics.epanet import epanet_stream
from wdnlab.hydraulics.states import source_heads
from wdnlab.model import (
    Array,
    Design,
    InputError,
    Problem,
    States,
    joined,
    scenarios_of,
    with_cases,
)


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
