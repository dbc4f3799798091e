"""Static pressure: with no demand, full tanks and every pump on, no junction may have too much."""

from math import inf

import numpy as np

from wdnlab.evaluation.limits import VALVE
from wdnlab.files.checks import PRESSURE_M
from wdnlab.model import POSITIVE, Case, Event, Limits, Model, with_case
from wdnlab.problem import Contingency, Feature, Flag, Measure, Problem
from wdnlab.problem.events import stated_case, usual_flow, with_contingency

CURE = (
    "Pipe sizes do not lower the static pressure. Raise --max-static-pressure, or "
    f"{VALVE} those nodes."
)
FLAG = Flag(
    "max_static_pressure",
    "limits.max_static_pressure_m",
    Measure(PRESSURE_M, POSITIVE),
    "M",
    "Maximum pressure when there is no demand.",
)


def with_static_case(problem: Problem) -> Problem:
    """Pressure classes need this case too, even with no limit."""
    most_m = problem.spec.get("limits", {}).get("max_static_pressure_m", inf)
    if most_m == inf and np.isinf(problem.model.decisions.class_m).all():
        return problem
    static = Contingency("no demand", 0 * usual_flow(problem).demand_m3_s, (Event("no demand"),))
    return with_contingency(problem, static, Limits(-inf, most_m))


def add_rows(problem: Problem, model: Model) -> Model:
    if not (stated := stated_case(problem, "no demand")):
        return model
    (name, demand_m3_s, events, _), limits = stated
    criterion = "static pressure" if np.isfinite(limits.max_pressure_m).any() else ""
    case = Case(name, "static", demand_m3_s, events, cure=CURE, criterion=criterion)
    return with_case(model, case, limits)


FEATURE = Feature(add_rows, (FLAG,), refine=with_static_case)
