"""Cases of abnormal flow: one event at a time, on top of the greatest demand or of any step's.

No limit on water velocity or head loss applies in them.
"""

from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from wdnlab.evaluation import offered_head
from wdnlab.evaluation.limits import PRESSURE
from wdnlab.evaluation.readings import customers
from wdnlab.hydraulics import stream_for
from wdnlab.model import (
    LEAST,
    SIPHON_M,
    Array,
    Case,
    InputError,
    Limit,
    Limits,
    Mask,
    Model,
    Scenario,
    with_case,
)
from wdnlab.problem.reference import is_at_a_pump_or_dry, largest_choices, may_have_a_vacuum, vacuum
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

    A junction with no minimum must keep 0 m, except in an event where the largest pipes leave it
    under that. If water passes it then, it must still keep what a siphon needs.
    """
    is_idle = np.isinf(least_m)
    is_idle[case.dry_hydrants] = True
    trial = with_contingency(problem, case, Limits(least_m))
    if not case.events or not is_idle.any():
        return trial
    is_low, is_passed = _low_junctions(trial.model.with_cases([0, len(problem.cases)]))
    is_exempt = (is_low | (usual.own_least_m < 0)) & is_idle
    is_siphon = is_exempt & is_passed & (usual.own_least_m >= 0) & ~is_at_a_pump_or_dry(problem)
    is_held = is_siphon & ~may_have_a_vacuum(problem)
    events = tuple(
        replace(event, exempt=np.flatnonzero(exempt), siphons=np.flatnonzero(held))
        for event, exempt, held in zip(case.events, is_exempt, is_held, strict=True)
    )
    if is_siphon.any():
        names = np.array(problem.network.junction_ids)[is_siphon.any(axis=0)]
        floor_m = SIPHON_M if is_held.any() else -inf
        problem = problem.with_relaxed(vacuum(names, floor_m, f" in some {case.name}s"))
    return with_contingency(problem, case._replace(events=events), Limits(least_m))


def _low_junctions(model: Model) -> tuple[Mask, Mask]:
    """Which (events, junctions) have under 0 m with the largest pipes; and while water passes."""
    model, choices = largest_choices(model)
    network, junctions = model.network, len(model.network.junction_ids)
    is_low, is_passed = np.zeros((2, model.steady_states, junctions), dtype=bool)
    for states in stream_for(model)(choices, offered_head(model, np.array(inf))):
        has_flow = np.zeros((len(states.scenario), len(network.node_ids)), dtype=bool)
        state, link = np.nonzero(np.abs(states.flow_m3_s) > PASSING_M3_S)
        has_flow[state, network.start[link]] = has_flow[state, network.end[link]] = True
        np.logical_or.at(is_low, states.scenario, states.pressure_m < 0)
        np.logical_or.at(
            is_passed, states.scenario, has_flow[:, :junctions] & (states.pressure_m < 0)
        )
    return is_low[1:], is_passed[1:]


def with_event_case(model: Model, case: Case, least_m: Array, is_free: Mask) -> Model:
    """The model with this case. A junction that is free of the usual minimum must keep 0 m."""
    floor_m = least_m[np.isfinite(least_m)].min(initial=0)
    exempt = np.concatenate([event.exempt for event in case.events])
    is_exempt = np.bincount(exempt, minlength=len(least_m)) == len(case.events)
    least_m = np.where(is_free, np.where(is_exempt, -inf, floor_m), least_m)
    model = with_case(model, case, Limits(least_m))
    if not any(len(event.siphons) for event in case.events):
        return model
    return model.with_limit(
        Limit("siphon pressure", PRESSURE, LEAST, SIPHON_M, ("events",), where=_is_siphon)
    )


def _is_siphon(scenario: Scenario, junctions: int) -> Mask:
    return np.isin(np.arange(junctions), scenario.event.siphons)


def stated_case(problem: Problem, name: str) -> tuple[Contingency, Limits] | None:
    """The contingency that has this name, if the problem has it, and its limits."""
    for row, case in enumerate(problem.cases):
        if isinstance(case, Contingency) and case.name == name:
            limits = (limit[0] for limit in vars(problem.limits_of([row])).values())
            return case, Limits(*limits)
    return None
