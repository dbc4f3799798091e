"""What can fairly be asked of a network, as a reference design shows it.

No pipes can give a pump's suction or a tank's foot a customer's pressure, nor refill a tank that
the file's own pumps let fall. The reference is the file as it is, if its own pipes serve every
customer. Otherwise it is the file with the largest size everywhere. No other option changes it.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import inf, nan
from typing import Literal

import numpy as np

from wdnlab.compat import RELEASED_RULES
from wdnlab.evaluation import evaluate, offered_head
from wdnlab.evaluation.limits import DRY_M, EMPTY_M
from wdnlab.evaluation.readings import customers, lowest_pressures
from wdnlab.files.checks import listed
from wdnlab.files.inp.network import joined_to, reached
from wdnlab.hydraulics.loops import can_open
from wdnlab.model import (
    SIPHON_M,
    Array,
    Design,
    Ints,
    Kind,
    Limits,
    Mask,
    Model,
    Network,
    Reference,
    Relaxed,
    own_choices,
    with_head,
)
from wdnlab.problem.stated import Catalogue, Problem

ALLOWANCE_M = 0.1  # how far an exempt junction, or a tank at the end, may be under the reference
STEPS_ALLOWED = 10  # times the reference's; more, and some control keeps switching on and off
WIDER = 2  # with no catalogue, the largest size is this many times the file's own largest


def with_reference(problem: Problem) -> Problem:
    """The problem with its exemptions and its tanks' limits. A junction's own minimum stays."""
    is_customer = customers(problem.model)
    may_be_exempt = ~is_customer & ~problem.has_own_minimum
    if not problem.simulation and not may_be_exempt.any():
        return problem
    minimum_m = problem.limits.min_pressure_m
    plain = replace(file_alone(problem), limits=Limits(np.where(is_customer, minimum_m, -inf)))
    pipes, design = _reference_design(problem, plain)
    is_exempt = may_be_exempt & (lowest_pressures(design) < minimum_m)
    floor_m = np.minimum(_floors(problem, plain, design, is_exempt), minimum_m)
    is_free = may_be_exempt & _free_of_any_minimum(problem, is_exempt)
    is_exempt, floor_m = is_exempt | is_free, np.where(is_free, -inf, floor_m)
    model, choices = (
        own_choices(problem.model) if pipes == "own" else largest_choices(problem.model)
    )
    kwh = float(design.extremes.pump_kwh) if design.extremes else nan
    problem = replace(
        problem,
        limits=replace(problem.limits, min_pressure_m=np.where(is_exempt, floor_m, minimum_m)),
        reference=Reference(pipes, model.decisions.values(choices), kwh, is_exempt.any(axis=0)),
    )
    problem = _with_exemptions_named(problem, lowest_pressures(design).min(axis=0))
    return _with_tank_limits(problem, design) if problem.simulation else problem


def file_alone(problem: Problem) -> Problem:
    """The file with its pumping head. Its catalogue has only the largest size."""
    if not (plain := problem.as_filed):
        return problem
    sizes = problem.catalogue
    if sizes and len(sizes.diameter_m):
        roughness = None if sizes.roughness is None else sizes.roughness[-1:]
        largest = Catalogue(sizes.diameter_m[-1:], np.zeros(1), roughness)
    else:
        largest_m = plain.network.diameter_m.max(keepdims=True)
        largest = Catalogue(WIDER * largest_m, np.zeros(1))
    return replace(plain, catalogue=largest, pumping=problem.pumping, engine=problem.engine)


def _reference_design(problem: Problem, plain: Problem) -> tuple[Literal["own", "widest"], Design]:
    """A pumped source is lifted by the least head that serves the customers."""
    own = with_own_pipes(plain)
    serves = own.converged and (lowest_pressures(own) >= plain.limits.min_pressure_m).all()
    if problem.spec.get(RELEASED_RULES):
        serves = own.feasible
    has_sizes = problem.catalogue and len(problem.catalogue.diameter_m)
    if (serves and problem.model.has_own_design) or not has_sizes:
        return "own", own
    return "widest", with_largest_pipes(plain)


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


def _floors(problem: Problem, plain: Problem, reference: Design, is_exempt: Mask) -> Array:
    """What a junction must keep (cases, junctions), if it is exempt from the minimum pressure.

    That is 0 m, if the own pipes or the largest give it that at the highest pumping head.
    """
    best_m = lowest_pressures(reference)
    floor_m = np.minimum(best_m - ALLOWANCE_M, 0)
    is_free = may_have_a_vacuum(problem)
    if (is_exempt & ~is_free & (best_m < 0)).any():
        highest_m = float(offered_head(plain.model, np.array(inf)))
        lifted = with_head(plain, highest_m) if plain.pumping else plain
        others = [with_largest_pipes(lifted)]
        if problem.model.has_own_design:
            others.append(with_own_pipes(lifted))
        best_m = np.fmax.reduce([best_m, *(lowest_pressures(x) for x in others if x.converged)])
    return np.where(is_free, floor_m, np.where(best_m >= 0, 0, np.maximum(floor_m, SIPHON_M)))


def may_have_a_vacuum(problem: Problem) -> Mask:
    """The junctions that need not keep 0 m, nor the lowest pressure of a siphon."""
    return is_at_a_pump_or_dry(problem) | problem.spec.get("allow_vacuum", False)


def is_at_a_pump_or_dry(problem: Problem) -> Mask:
    """The junctions at either end of a pump, and those that no open link joins to a source."""
    network = problem.network
    is_pump = network.kind == Kind.PUMP
    ends = np.append(network.start[is_pump], network.end[is_pump])
    is_dry = ~reached(network, can_open(problem.model) | network.may_close)
    return is_dry | np.isin(np.arange(len(is_dry)), ends)


def _free_of_any_minimum(problem: Problem, is_exempt: Mask) -> Mask:
    """Where the hours are chosen, the reference says little of the pressures at the pumps."""
    if not problem.timetable or (problem.spec.get(RELEASED_RULES) and len(problem.sized)):
        return np.array([False])
    if problem.spec.get("allow_vacuum") and not len(problem.sized):
        return np.array([True])
    return (is_exempt & is_at_a_pump_or_dry(problem)) | _is_in_a_station(problem.network)


def _is_in_a_station(network: Network) -> Mask:
    """The junctions between a pump and its valves. They have no pressure while the pump is off."""
    junctions = len(network.junction_ids)
    ends = np.column_stack([network.start, network.end])
    pipes = ends[network.is_open & ~network.may_close].tolist()
    is_inside = np.zeros(junctions, dtype=bool)
    for node in ends[network.kind == Kind.PUMP].ravel().tolist():
        zone = [*joined_to([node], pipes)]
        if max(zone) < junctions and not network.schedule.is_customer[zone].any():
            is_inside[zone] = True
    return is_inside


def _with_exemptions_named(problem: Problem, lowest_m: Array) -> Problem:
    """Those under 0 m get a warning, but for the two ends of a pump."""
    assert problem.reference
    is_exempt, names = problem.reference.is_exempt, np.array(problem.network.junction_ids)
    if not is_exempt.any():
        return problem
    floor_m = np.min(problem.limits.min_pressure_m, axis=0)
    is_siphon = is_exempt & (floor_m < 0) & (lowest_m < 0) & ~is_at_a_pump_or_dry(problem)
    if is_siphon.any():
        problem = problem.with_relaxed(vacuum(names[is_siphon], floor_m[is_siphon].min()))
    if ids := tuple(names[is_exempt & ~is_siphon].tolist()):
        clause = "junction {ids} is exempt from the minimum pressure"
        reason = "No customer is there. --node-limits gives a junction a minimum of its own."
        problem = problem.with_relaxed(
            Relaxed("least pressure", ids, clause, reason, is_warning=False)
        )
    return problem.with_notices(
        f"These junctions have no demand, so they are exempt from the minimum pressure: "
        f"{listed(names[is_exempt].tolist(), most=30)}. They must keep 0 m if any pipes can give "
        "them that, except at a pump. --node-limits sets another minimum."
    )


def vacuum(names: Array, floor_m: float, when: str = "") -> Relaxed:
    """Some junctions that may have a pressure under 0 m."""
    clause = (
        "junction {ids} may fall to {floor}"
        if floor_m > -inf
        else "junction {ids} may fall below 0"
    )
    reason = (
        "The water can pass there only as a siphon, which air can stop. Check the levels, or lay "
        "the pipe deeper."
    )
    figures = {"floor": (floor_m, "pressure")}
    return Relaxed("least pressure", tuple(names.tolist()), clause + when, reason, figures)


def _with_tank_limits(problem: Problem, reference: Design) -> Problem:
    """No tank may become empty, or end lower than it starts, unless it does in the reference."""
    network, simulation, extremes = problem.network, problem.simulation, reference.extremes
    assert simulation and extremes and reference.critical and reference.model
    names, start_m = np.array(network.tank_ids), network.start_level_m
    lowest_m, last_m = np.array([start_m + inf, start_m])  # of a tank that the file does not have
    is_filed = np.isin(names, reference.model.network.tank_ids)
    lowest_m[is_filed] = reference.critical["least level"].value[0]
    last_m[is_filed] = np.fmax(extremes.level_m[1], -inf)  # it has none if the simulation stops
    empty_m = network.tanks.min_level_m + EMPTY_M
    may_empty = (lowest_m < empty_m) & ~(problem.storage.is_sized if problem.storage else np.False_)
    least_m = np.where(may_empty, -inf, empty_m), np.minimum(start_m, last_m) - ALLOWANCE_M
    if problem.timetable:  # the pumps' hours can fill any tank, and the next day must be the same
        least_m = network.tanks.min_level_m + 1.1 * DRY_M, start_m - DRY_M / 10
    else:
        fall_m = start_m - np.maximum(last_m, network.tanks.min_level_m)
        problem = problem.with_relaxed(*_relaxed_tanks(problem, may_empty, fall_m))
    usual = max(int(extremes.steps), network.schedule.steps)
    most_steps = min(simulation.most_steps, 1000 + STEPS_ALLOWED * usual)
    simulation = simulation._replace(least_level_m=np.array(least_m), most_steps=most_steps)
    return replace(problem, simulation=simulation)


def _relaxed_tanks(problem: Problem, may_empty: Mask, fall_m: Array) -> Iterator[Relaxed]:
    assert problem.reference
    names = np.array(problem.network.tank_ids)
    reason = f"It does so with {problem.reference.words}."
    if ids := tuple(names[may_empty].tolist()):
        yield Relaxed("least level", ids, "tank {ids} may become empty", reason)
    if ids := tuple(names[fall_m > EMPTY_M].tolist()):
        clause = "tank {ids} may end up to {fall} lower than it starts"
        figures = {"fall": (fall_m.max() + ALLOWANCE_M, "length")}
        reason = f"It ends lower with {problem.reference.words} too."
        yield Relaxed("last level", ids, clause, reason, figures, is_warning=False)


def how_to_simulate(network: Network) -> str:
    """The option that gives a problem of one instant a simulation."""
    return "--hour all" if network.schedule.duration_s else "--duration 24"
