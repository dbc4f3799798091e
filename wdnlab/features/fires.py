"""Fires: a flow is drawn at each hydrant in turn, and every customer must keep a lower pressure."""

from pathlib import Path

import numpy as np

from wdnlab.evaluation.available_flow import AvailableFlows, available_flows
from wdnlab.evaluation.limits import PRESSURE
from wdnlab.files.checks import FLOW_L_S
from wdnlab.files.tables.elements import junction_of, read_hydrants
from wdnlab.files.tables.stated import columns_stated
from wdnlab.model import (
    LEAST,
    POSITIVE,
    Case,
    Design,
    Event,
    InputError,
    Limit,
    Mask,
    Model,
    Scenario,
)
from wdnlab.problem import Contingency, Feature, Flag, Measure, Problem, options
from wdnlab.problem.events import check_count, stated_case, usual_flow, with_event_case, with_events

FIRE_PRESSURE_M = 14.0
CURE = "Lower --fire-flow or --fire-pressure, list fewer --hydrants, or {widen}."
# fmt: off
HYDRANTS = Flag("hydrants", "fire.hydrants", "ids or file", "FILE|IDS",
                "The hydrants. A file may also give their flows. By default, all customers.")
FLAGS = (
    Flag("fire_flow", "fire.flow_l_s", Measure(FLOW_L_S, POSITIVE), "L/S",
         "The fire flow, at each hydrant in turn: L/s, or as 1000gpm."),
    Flag("fire_pressure", "fire.min_pressure_m", options.PRESSURE, "M",
         "Minimum pressure at every customer during a fire. By default, 14 m."),
    HYDRANTS,
    options.columns_flag("hydrant", "fire.columns", HYDRANTS, "node=Post,flow (gpm)=Draw"),
)
# fmt: on


def with_fires(problem: Problem) -> Problem:
    if (fire := problem.spec.get("fire")) is None:
        return problem
    network, path, usual = problem.network, problem.path, usual_flow(problem)
    notices: list[str] = []
    flows = dict.fromkeys(np.flatnonzero(usual.is_customer).tolist(), np.nan)
    if isinstance(hydrants := fire.get("hydrants"), Path):
        stated = columns_stated(fire.get("columns"), "--hydrant-")
        flows = read_hydrants(hydrants, network, notices, stated)
    elif hydrants is not None:
        flows = {junction_of(name, network, f"{path}: the hydrant"): np.nan for name in hydrants}
    if not flows:
        raise InputError(f"{path} has no customers to take as hydrants. List some with --hydrants.")
    check_count(problem, len(flows) if hydrants is None else 0)
    events = []
    for junction, own_m3_s in flows.items():
        name = network.junction_ids[junction]
        flow_m3_s = fire.get("flow_l_s", np.nan) / 1000 if np.isnan(own_m3_s) else own_m3_s
        if np.isnan(flow_m3_s):
            raise InputError(f"The fire at hydrant {name} has no flow. Give --fire-flow.")
        events.append(Event(f"fire at {name}", -1, np.array([junction]), np.array([flow_m3_s])))
    dry = np.array([junction for junction in flows if not usual.is_customer[junction]], np.intp)
    has_minimum = usual.is_customer.copy()
    has_minimum[dry] = True
    least_m = np.minimum(fire.get("min_pressure_m", FIRE_PRESSURE_M), usual.own_least_m)
    case = Contingency("fire", usual.demand_m3_s, tuple(events), dry)
    return with_events(
        problem.with_notices(*notices), case, np.where(has_minimum, least_m, -np.inf), usual
    )


def add_rows(problem: Problem, model: Model) -> Model:
    """A hydrant that is no customer must keep the fire pressure, but only in its own fire."""
    if not (stated := stated_case(problem, "fire")):
        return model
    (name, demand_m3_s, events, dry), limits = stated
    stated_m = np.asarray(limits.min_pressure_m)
    is_free = np.isinf(stated_m)
    is_free[dry] = len(events) > 1
    case = Case(name, "events", demand_m3_s, events, cure=CURE, criterion="fire flow")
    model = with_event_case(model, case, stated_m, is_free)
    least_m = np.full((len(model.scenarios.cases), len(stated_m)), -np.inf)
    least_m[-1, is_free] = stated_m[is_free]
    return model.with_limit(Limit("hydrant pressure", PRESSURE, LEAST, least_m, where=_is_drawn))


def _is_drawn(scenario: Scenario, junctions: int) -> Mask:
    is_drawn = np.zeros(junctions, dtype=bool)
    is_drawn[scenario.event.junctions] = True
    return is_drawn


def fire_flows(model: Model, design: Design) -> AvailableFlows | None:
    """The most that each hydrant can give; None if the model has no fires."""
    for row, case in enumerate(model.cases):
        if (case.name, case.kind) == ("fire", "events"):
            return available_flows(model, design, row)
    return None


FEATURE = Feature(add_rows, FLAGS, refine=with_fires)
