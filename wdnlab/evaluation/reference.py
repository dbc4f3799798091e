"""What can fairly be asked of a network, as a reference design shows it.

No pipes can give a pump's suction or a tank's foot a customer's pressure, nor refill a tank that
the file's own pumps let fall. The reference is the file's own design if that serves every
customer, and otherwise the largest size everywhere.
"""

from dataclasses import replace
from math import inf, lcm, nan
from typing import Literal

import numpy as np

from wdnlab.evaluation.designs import evaluate, offered_head
from wdnlab.evaluation.limits import DRY_M, margins_of
from wdnlab.hydraulics import stream_for
from wdnlab.model import (
    Array,
    Contingency,
    Design,
    Limits,
    Mask,
    Problem,
    Reference,
    Simulation,
    Week,
    decisions_of,
    scenarios_of,
    with_cases,
)

ALLOWANCE_M = 0.1  # how far an exempt junction, or a tank at the end, may be under the reference
EMPTY_M = 0.01  # a tank this near its minimum level is empty
ESSENTIAL = "least pressure", "empty tank"  # the limits that a reference must keep for a week
FIELDS = {  # and the others, with their fields in `Limits`
    "most pressure": "max_pressure_m",
    "least velocity": "min_water_velocity_m_s",
    "most velocity": "max_water_velocity_m_s",
    "head loss": "max_headloss_m_km",
}
STEPS_ALLOWED = 10  # times the reference's; more, and some control is switching without rest


def with_reference(problem: Problem, stated: Mask) -> Problem:
    """The problem with its exemptions and its tanks' limits. `stated` minima are never exempt."""
    is_customer = customers(problem)
    if not problem.simulation and (is_customer | stated).all():
        return problem
    pipes, design = _reference_design(problem, is_customer)
    lowest_m = lowest_pressures(design)
    minimum_m = problem.limits.min_pressure_m
    is_exempt = ~is_customer & ~stated & (lowest_m < minimum_m)
    floor_m = np.minimum(np.minimum(lowest_m - ALLOWANCE_M, 0), minimum_m)
    if problem.timetable and not len(problem.sized):  # a pump that stops empties its own station
        is_exempt, floor_m = ~is_customer & ~stated, np.full_like(floor_m, -inf)
    kwh = float(design.extremes.pump_kwh) if design.extremes else nan
    return replace(
        problem,
        limits=replace(problem.limits, min_pressure_m=np.where(is_exempt, floor_m, minimum_m)),
        simulation=problem.simulation and _with_tank_limits(problem, problem.simulation, design),
        reference=Reference(pipes, design.diameter_m, kwh, is_exempt.sum(axis=0) > 0),
    )


def customers(problem: Problem) -> Mask:
    """The junctions (cases, junctions) with a base demand above 0, or with a demand in a case."""
    drawn = np.array([case.demand_m3_s for case in problem.cases]) > 0
    return drawn | problem.network.schedule.is_customer


def lowest_pressures(design: Design) -> Array:
    """Each junction's lowest (cases, junctions); in a simulation, at any step."""
    if design.extremes is None:
        return design.pressure_m
    return np.vstack([design.extremes.pressure_m[:1], design.pressure_m[1:]])


def _reference_design(
    problem: Problem, is_customer: Mask
) -> tuple[Literal["own", "widest"], Design]:
    """A pumped source is lifted by the least head that serves the customers."""
    minimum_m = np.where(is_customer, problem.limits.min_pressure_m, -inf)
    problem = replace(problem, limits=Limits(minimum_m))
    own = evaluate(problem.with_own_pipes, problem.own_diameter_m)
    if (own.feasible and problem.has_own_design) or problem.catalogue is None:
        return "own", own
    return "widest", evaluate(problem, _largest_m(problem))


def _with_tank_limits(problem: Problem, simulation: Simulation, reference: Design) -> Simulation:
    network = problem.network
    extremes = reference.extremes
    assert extremes
    start_m = network.start_level_m
    assert reference.critical
    lowest_m = reference.critical["least level"].value[0]
    last_m = np.fmax(extremes.level_m[1], -inf)  # a simulation that stops early has no last level
    empty_m = network.tanks.min_level_m + EMPTY_M
    may_empty = (lowest_m < empty_m) & ~(problem.storage.is_sized if problem.storage else np.False_)
    least_m = np.where(may_empty, -inf, empty_m), np.minimum(start_m, last_m) - ALLOWANCE_M
    if problem.timetable:  # the pumps' hours can fill any tank, and the next day must be the same
        least_m = network.tanks.min_level_m + 1.1 * DRY_M, start_m - DRY_M / 10
    usual = max(int(extremes.steps), network.schedule.steps)
    most_steps = min(simulation.most_steps, 1000 + STEPS_ALLOWED * usual)
    return simulation._replace(least_level_m=np.array(least_m), most_steps=most_steps)


def repeats_within(problem: Problem) -> bool:
    """Whether the file's own Duration already has every state that a longer one would."""
    schedule = problem.network.schedule
    used = set(schedule.pattern[schedule.base != 0].tolist())
    periods = lcm(*(len(schedule.patterns[index]) for index in used))
    return not schedule.dynamics and periods * schedule.period_s <= schedule.duration_s


def with_week(problem: Problem, end_s: int, stated: Mask) -> tuple[Problem, list[str]]:
    """The problem with its simulation going on to a time, if its own or the largest pipes can.

    They must converge, give every customer its minimum, and take nothing from an empty tank. Any
    other junction must then keep 0 m, if they give it that.
    A limit that they keep at first, and break only later, is left out of the week and is named.
    """
    assert problem.simulation
    is_customer = problem.network.schedule.is_customer
    normal = with_cases(problem, [0])
    least_m = normal.limits.min_pressure_m
    limits = replace(normal.limits, min_pressure_m=np.where(is_customer, least_m, -inf))
    simulation = problem.simulation._replace(least_level_m=-inf)
    trial = replace(normal, limits=limits, simulation=simulation, week=Week(end_s, limits))
    references = [(trial.with_own_pipes, problem.own_diameter_m), (trial, _largest_m(trial))]
    references += [(trial, decisions_of(trial).largest_m)] if problem.storage else []
    for tried, diameter_m in references:
        design = evaluate(tried, diameter_m)
        margins = margins_of(tried, design)
        is_broken = {name: [*(each < 0).any(axis=1).flat] for name, each in margins.items()}
        if design.converged and not any(any(is_broken.get(name, ())) for name in ESSENTIAL):
            dropped = [name for name in FIELDS if is_broken.get(name) == [False, True]]
            changes = {FIELDS[name]: getattr(Limits, FIELDS[name]) for name in dropped}
            assert design.critical
            lowest_m = design.critical["least pressure"].value[-1]
            floor_m = np.where(lowest_m > ALLOWANCE_M, np.minimum(least_m, 0), -inf)
            changes["min_pressure_m"] = np.where(is_customer | stated, least_m, floor_m)
            return replace(problem, week=Week(end_s, replace(limits, **changes))), dropped
    return problem, []


def with_vacuums(problem: Problem, may_be_low: Mask) -> Problem:
    """The problem with its exemptions: the junctions that the largest pipes leave in a vacuum.

    Each is exempt in that fire or outage alone. So is any that `may_be_low` by its own minimum.
    """
    table = scenarios_of(problem)
    cases = list(problem.cases)
    for row in np.flatnonzero(table.are("fire", "outage")).tolist():
        case = cases[row]
        assert isinstance(case, Contingency)
        is_idle = np.isinf(np.asarray(problem.limits.min_pressure_m)[row])
        is_idle[case.dry_hydrants] = True
        if is_idle.any():
            is_low = _vacuums(replace(with_cases(problem, [0, row]), week=None)) | may_be_low
            pairs = zip(case.events, is_low & is_idle, strict=True)
            events = tuple(replace(event, exempt=np.flatnonzero(low)) for event, low in pairs)
            cases[row] = case._replace(events=events)
    return replace(problem, cases=tuple(cases))


def _vacuums(problem: Problem) -> Mask:
    """Where the largest pipes leave under 0 m (events, junctions), in the last case's events."""
    is_low = np.zeros((problem.steady_states, len(problem.network.junction_ids)), dtype=bool)
    for states in stream_for(problem)(_largest_m(problem), offered_head(problem, np.array(inf))):
        np.logical_or.at(is_low, states.scenario, states.pressure_m < 0)
    return is_low[1:]


def _largest_m(problem: Problem) -> Array:
    """The largest option of every decision, but with no new tank."""
    own_m = problem.own_diameter_m
    if not problem.catalogue:
        return own_m
    is_site = (own_m == 0) & (np.arange(len(own_m)) >= len(problem.sized))
    return np.where(is_site, 0, decisions_of(problem).largest_m)
