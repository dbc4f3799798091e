"""The setting of a pressure reducing valve is chosen, and no link may carry too much water."""

from wdnlab.files.inp.lines import with_value
from wdnlab.model import MOST, POSITIVE, Decision, Limit, Option, Quantity, Subject, with_decisions
from wdnlab.problem import Feature, Flag

SETTINGS = Option("low", 20), Option("middle", 30, price=100), Option("high", 40, price=300)


def write(model, lines, chosen):
    """In a row of [VALVES], word 0 is the ID and word 5 is the setting."""
    for each in chosen:
        lines = with_value(lines, "VALVES", each.element, 5, each.value)
    return lines


def flows(model, states):
    return states.flow_m3_s


def add_rows(problem, model):
    if valve := problem.spec.get("choose_valve"):
        subject = Subject("valve setting", element="link", unit="pressure", write=write)
        model = with_decisions(model, subject, [Decision(f"{valve} setting", valve, SETTINGS)])
    if most_l_s := problem.spec.get("max_flow_l_s"):
        flow = Quantity("flow", element="pipe", unit="flow", in_states=flows, metres=1000)
        model = model.with_limit(Limit("most flow rate", flow, MOST, most_l_s / 1000))
    return model


FLAGS = (
    Flag("choose_valve", "choose_valve", "id", "ID", "Choose the setting of this valve."),
    Flag("max_flow", "max_flow_l_s", POSITIVE, "L/S", "Maximum flow in a link."),
)
FEATURE = Feature(add_rows, FLAGS)
