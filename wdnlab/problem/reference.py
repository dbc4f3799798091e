"""What can fairly be asked of a network, as a reference design shows it.

No pipes can give a pump's suction or a tank's foot a customer's pressure, nor refill a tank that
the file's own pumps let fall. The reference is the file's own design if that serves every
customer, and otherwise the largest size everywhere.
"""

from dataclasses import replace
from math import inf, nan
from typing import Literal

import numpy as np

from wdnlab.evaluation.designs import evaluate
from wdnlab.evaluation.limits import DRY_M
from wdnlab.evaluation.readings import customers, lowest_pressures
from wdnlab.files.checks import listed
from wdnlab.model import (
    Design,
    Ints,
    Limits,
    Mask,
    Model,
    Network,
    Reference,
    Simulation,
    own_choices,
)
from wdnlab.problem.stated import Problem

ALLOWANCE_M = 0.1  # how far an exempt junction, or a tank at the end, may be under the reference
EMPTY_M = 0.01  # a tank this near its minimum level is empty
STEPS_ALLOWED = 10  # times the reference's; more, and some control is switching without rest


def with_reference(problem: Problem) -> Problem:
    """The problem with its exemptions and its tanks' limits. A junction's own minimum stays."""
    is_customer, stated = customers(problem.model), problem.has_own_minimum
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


def exemptions(problem: Problem) -> tuple[str, ...]:
    """A notice that names the junctions which are exempt, if there are any."""
    if problem.reference is None or not problem.reference.is_exempt.any():
        return ()
    if problem.timetable and not len(problem.sized):
        return ("Junctions with no demand have no minimum pressure. --node-limits sets one.",)
    names = np.array(problem.network.junction_ids)[problem.reference.is_exempt].tolist()
    words = problem.reference.words
    return (
        f"These junctions are exempt from the minimum pressure, as they have no demand and {words} "
        f"leave them under it: {listed(names, most=30)}. They must keep 0 m, or about their "
        "pressure with those pipes if that is lower. --node-limits sets another minimum.",
    )


def _reference_design(
    problem: Problem, is_customer: Mask
) -> tuple[Literal["own", "widest"], Design]:
    """A pumped source is lifted by the least head that serves the customers."""
    minimum_m = np.where(is_customer, problem.limits.min_pressure_m, -inf)
    problem = replace(problem, limits=Limits(minimum_m))
    own = with_own_pipes(problem)
    if (own.feasible and problem.has_own_design) or problem.catalogue is None:
        return "own", own
    return "widest", with_largest_pipes(problem)


def with_own_pipes(problem: Problem) -> Design:
    """The file's own design, with the model that it belongs to."""
    model, choices = own_choices(problem.with_own_pipes.model)
    return evaluate(model, choices, mends=False)._replace(model=model)


def with_largest_pipes(problem: Problem) -> Design:
    model, choices = largest_choices(problem.model)
    return evaluate(model, choices, mends=False)._replace(model=model)


def largest_choices(model: Model) -> tuple[Model, Ints]:
    """The largest option of every decision, but with nothing new beside the pipes."""
    table = model.decisions
    if not table.has_prices:
        return own_choices(model)
    is_absent = (table.rows.own == 0) & (np.arange(len(table)) >= len(table.link))
    return model, np.where(is_absent, 0, table.last)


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


def how_to_simulate(network: Network) -> str:
    """The option that gives a problem of one instant a simulation."""
    return "--hour all" if network.schedule.duration_s else "--duration 24"
