"""Outages: each pipe is closed in turn, and every customer must still keep a pressure."""

from dataclasses import replace

import numpy as np

from wdnlab.hydraulics.loops import closures
from wdnlab.model import Case, Design, Event, Model, Relaxed
from wdnlab.model.scenarios import OnlyRoute
from wdnlab.problem import Contingency, Feature, Flag, Problem, options
from wdnlab.problem.events import check_count, stated_case, usual_flow, with_event_case, with_events

CURE = (
    "Lower --outage-pressure, or {widen}. You can also close a loop: add a new pipe to "
    "the file, and list it as optional."
)
# fmt: off
FLAGS = (
    Flag("outages", "outages.", "flag", "",
         "Check the design with each pipe closed in turn."),
    Flag("outage_pressure", "outages.min_pressure_m", options.PRESSURE, "M",
         "Minimum pressure at every customer during an outage. By default, the usual minimum."),
)
# fmt: on


def with_outages(problem: Problem) -> Problem:
    """A well with nowhere to put its water stops. Closing an idle dead end changes nothing."""
    if "outages" not in problem.spec:
        return problem
    model, usual = problem.model, usual_flow(problem)
    demand_m3_s = usual.demand_m3_s
    check_count(problem, int(model.network.is_pipe.sum()))
    may_be_paired = model.may_be_paired
    events, routes = [], []
    for pipe, unfed, is_dead_end, wells in closures(model, demand_m3_s):
        name = model.network.link_ids[pipe]
        if len(lost := unfed[usual.is_customer[unfed]]):
            routes.append(OnlyRoute(name, len(lost), float(demand_m3_s[lost].clip(min=0).sum())))
            if pipe in may_be_paired:
                events.append(Event(f"pipe {name} out", pipe, is_only_route=True))
        elif len(wells) or not is_dead_end:
            events.append(Event(f"pipe {name} out", pipe, wells, -demand_m3_s[wells]))
    least_m = problem.spec["outages"].get("min_pressure_m", usual.least_m)
    least_m = np.where(usual.is_customer, np.minimum(least_m, usual.own_least_m), -np.inf)
    case = Contingency("outage", demand_m3_s, tuple(events))
    if routes:
        clause = "customers have no water while pipe {ids} is out"
        reason = "They have no second route, so no size can help. These outages do not count."
        pipes = tuple(route.pipe for route in routes)
        left_out = Relaxed("outages", pipes, clause, reason, is_warning=False)
        problem = problem.with_relaxed(left_out._replace(concerns=_has_only_routes))
    return with_events(replace(problem, cut_offs=tuple(routes)), case, least_m, usual)


def _has_only_routes(model: Model, _: Design) -> bool:
    """A duplicate gives a second route."""
    return bool(model.scenarios.only_routes)


def add_rows(problem: Problem, model: Model) -> Model:
    if "outages" in problem.spec:
        model = replace(model, scenarios=replace(model.scenarios, only_routes=problem.cut_offs))
    if not (stated := stated_case(problem, "outage")):
        return model
    (name, demand_m3_s, events, _), limits = stated
    stated_m = np.asarray(limits.min_pressure_m)
    case = Case(name, "events", demand_m3_s, events, cure=CURE, criterion="outages")
    return with_event_case(model, case, stated_m, np.isinf(stated_m))


FEATURE = Feature(add_rows, FLAGS, refine=with_outages)
