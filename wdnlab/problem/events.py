"""Cases of abnormal flow: one event at a time, on top of the greatest demand or of any step's.

No limit on water velocity or head loss applies in them.
"""

from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from wdnlab.evaluation import offered_head
from wdnlab.evaluation.readings import customers
from wdnlab.hydraulics import stream_for
from wdnlab.model import SIPHON_M, Array, Event, InputError, Limits, Mask, Model
from wdnlab.problem.reference import (
    ALLOWANCE_M,
    is_at_a_pump_or_dry,
    largest_choices,
    may_have_a_vacuum,
    vacuum,
)
from wdnlab.problem.stated import Contingency, Problem

PASSING_M3_S = 1e-5  # more than the solvers let through a closed pipe
MOST_SOLVED_LINKS = 200_000_000  # scenarios times links: minutes for one design


class Usual(NamedTuple):
    """The normal flow on top of which the events come. Each array is (junctions,)."""

    demand_m3_s: Array
    is_customer: Mask
    least_m: Array
    own_least_m: Array  # a junction's own minimum, which an event does not raise; or infinite


def usual_flow(problem: Problem) -> Usual:
    drawn = [case.demand_m3_s.clip(min=0).sum() for case in problem.model.normal.cases]
    row = 0 if problem.simulation else int(np.argmax(drawn))
    demand_m3_s = problem.cases[row].demand_m3_s
    if problem.simulation:
        demand_m3_s = problem.network.schedule.demands(problem.simulation.peak_s)
    least_m = np.asarray(problem.limits.min_pressure_m)[row]
    own_m = np.where(problem.has_own_minimum[row], least_m, inf)
    return Usual(demand_m3_s, customers(problem.model)[row], least_m, own_m)


def check_count(problem: Problem, events: int) -> None:
    """Refuse more events, with those that the problem has already, than could be solved."""
    count = events + sum(len(x.events) for x in problem.cases if isinstance(x, Contingency))
    if count > (most := MOST_SOLVED_LINKS // len(problem.network.link_ids)):
        raise InputError(
            f"{problem.name} would have {count:,} fires and outages, and the limit for a network "
            f"of its size is {most:,}. List fewer hydrants with --hydrants, or drop --outages."
        )


def with_contingency(problem: Problem, case: Contingency, own: Limits) -> Problem:
    if not case.events:
        return problem
    rows = []
    for old, new in zip(vars(problem.limits).values(), vars(own).values(), strict=True):
        width = max(np.atleast_2d(old).shape[1], np.size(new))
        rows.append(np.vstack([old + np.zeros((len(problem.cases), width)), new + np.zeros(width)]))
    return replace(problem, cases=(*problem.cases, case), limits=Limits(*rows))


def with_events(problem: Problem, case: Contingency, least_m: Array, usual: Usual) -> Problem:
    """The problem with this case, and with its exemptions from the rule on a vacuum.

    A junction with no minimum must keep 0 m, unless the largest pipes leave it under that. It is
    then exempt in each event where no water passes it. Otherwise it must keep what a siphon needs.
    """
    is_idle = np.isinf(least_m)
    is_idle[case.dry_hydrants] = True
    trial = with_contingency(problem, case, Limits(least_m))
    if not case.events or not is_idle.any():
        return trial
    is_low, passing_m = _low_pressures(trial.model.with_cases([0, len(problem.cases)]))
    is_low = (is_low | (usual.own_least_m < 0)) & is_idle
    is_free = may_have_a_vacuum(problem) | (usual.own_least_m < 0) | np.isfinite(least_m)
    is_exempt = is_low & (is_free | (passing_m >= 0))
    pairs = zip(case.events, is_exempt, strict=True)
    events = tuple(replace(event, exempt=np.flatnonzero(exempt)) for event, exempt in pairs)
    floor_m = np.maximum(passing_m.min(axis=0) - ALLOWANCE_M, SIPHON_M)
    least_m = np.where((is_low & ~is_exempt).any(axis=0), floor_m, least_m)
    is_siphon = (is_low & (passing_m < 0)).any(axis=0) & ~is_at_a_pump_or_dry(problem)
    if is_siphon.any():
        names, lowest_m = np.array(problem.network.junction_ids), np.where(is_free, -inf, floor_m)
        when = f" during some {case.name}s"
        problem = problem.relaxing(vacuum(names[is_siphon], lowest_m[is_siphon].min(), when))
    return with_contingency(problem, case._replace(events=events), Limits(least_m))


def _low_pressures(model: Model) -> tuple[Mask, Array]:
    """Each junction (events, junctions) with the largest pipes: if it is ever under 0 m, and its
    lowest pressure while water passes it."""
    model, choices = largest_choices(model)
    network = model.network
    shape = model.steady_states, len(network.junction_ids)
    is_low, passing_m = np.zeros(shape, dtype=bool), np.full(shape, inf)
    for states in stream_for(model)(choices, offered_head(model, np.array(inf))):
        np.logical_or.at(is_low, states.scenario, states.pressure_m < 0)
        passes = np.zeros((len(states.scenario), len(network.node_ids)), dtype=bool)
        state, link = np.nonzero(np.abs(states.flow_m3_s) > PASSING_M3_S)
        passes[state, network.start[link]] = passes[state, network.end[link]] = True
        pressure_m = np.where(passes[:, : shape[1]], states.pressure_m, inf)
        np.fmin.at(passing_m, states.scenario, pressure_m)
    return is_low[1:], passing_m[1:]


def stated_case(problem: Problem, name: str) -> tuple[Contingency, Limits] | None:
    """The contingency that has this name, if the problem has it, and its limits."""
    for row, case in enumerate(problem.cases):
        if isinstance(case, Contingency) and case.name == name:
            limits = (limit[0] for limit in vars(problem.limits_of([row])).values())
            return case, Limits(*limits)
    return None


def without_vacuum(
    problem: Problem, events: tuple[Event, ...], least_m: Array, is_free: Mask
) -> Array:
    """The minimum pressures, where a junction that is free of the usual one must still keep 0 m."""
    floor_m = least_m[problem.network.schedule.is_customer].min(initial=0)
    exempt = np.concatenate([event.exempt for event in events])
    is_exempt = np.bincount(exempt, minlength=len(least_m)) == len(events)
    return np.where(is_free, np.where(is_exempt, -inf, floor_m), least_m)
