"""Advice to the engineer: why a problem has no design, and the cheapest cure."""

from collections import defaultdict
from collections.abc import Iterator
from math import floor, inf
from typing import NamedTuple

import numpy as np

from wdnlab.evaluation import evaluate, offered_head
from wdnlab.evaluation.limits import EMPTY_M, EMPTY_TANK
from wdnlab.evaluation.readings import customers
from wdnlab.evaluation.steps import Shortage, first_shortage, shortage_at_the_end, timeline
from wdnlab.files.checks import listed
from wdnlab.hydraulics.loops import count_loops
from wdnlab.model import NO_OUTLET_M, SIPHON_M, Design, Model, own_choices
from wdnlab.report.designs.violations import Violation, list_violations
from wdnlab.report.text import clock
from wdnlab.report.units import units_of
from wdnlab.search.abilities import BREAK_PRESSURE_TANK, OLD_PIPE
from wdnlab.search.pump_hours import PUMP_FLOW, SPILL

MOST_CAUSES = 3
FEW = 0.34  # of the customers: if no more are short, the cure is for them alone
TOO_HIGH = "most pressure", "class"
NO_ROUTE = (
    "When that pipe is closed, no open link joins those nodes to a source, so no size can "
    "help. Add a second pipe to the source or tank, or let a control start a pump."
)
SLOW_CURE = "Those pipes carry too little water. Lower --min-velocity, or add a smaller size."
NO_SIPHON = (
    "Water cannot pass there, as a siphon stops at about {limit}. Lay the pipe along a lower "
    "route, raise the source, or add a pump. --allow-vacuum accepts such pressures, with a warning."
)
NO_PROOF = "This does not prove that no design is feasible: a narrower pipe can raise a pressure."


class Advice(NamedTuple):
    failures: list[Violation]  # with the largest diameters
    lines: list[str]


def _largest_words(model: Model) -> str:
    """Such as "the largest works and every pump on"."""
    others = model.decisions.subjects[1:]
    words = [x.largest or f"the highest {x.name}" for x in others if not x.is_left_to_methods]
    if not model.decisions.subject(OLD_PIPE):
        words.insert(0, "the largest diameters")
    if not len(model.sized):  # the first words are about the pipes
        words = words[1:]
    return " and ".join(dict.fromkeys(words))


def _widen_words(model: Model) -> str:
    if model.decisions.subject(OLD_PIPE) and not model.decisions.has_pairs:
        return "allow more works, as with optimize --upgrade duplicate"
    return "add wider sizes"


def advice(model: Model, otherwise: str, is_proved: bool) -> Advice:
    """Why there is no design, and the cheapest cure. The largest diameters show both.

    `otherwise` is the cure where they show no cause.
    """
    last = model.decisions.last
    largest = evaluate(model, last, offered_head(model, np.array(inf)))
    failures = list_violations(model, largest)
    if model.pumping:  # too high a pressure counts only if the lowest head gives it too
        lowest = evaluate(model, last, offered_head(model, np.array(-inf)))
        failures = [each for each in failures if each.name not in TOO_HIGH]
        failures += [each for each in list_violations(model, lowest) if each.name in TOO_HIGH]
    if model.decisions.subject(BREAK_PRESSURE_TANK):  # one would lower these pressures
        failures = [each for each in failures if each.name not in TOO_HIGH]
    if failures and (cause := _cause_in_tanks(model, largest, failures)):
        return Advice(failures, [cause])
    if failures and all(each.name in (PUMP_FLOW, SPILL) for each in failures):
        # With every pump on, these fail in any town. So they do not show why the search failed.
        return Advice([], [otherwise, model.by_name[SPILL].cure])
    if all(each.name == "least velocity" for each in failures) and (slow := _too_slow(model)):
        lines = ["With the smallest diameters:", *_first_few(slow), SLOW_CURE]
        return Advice(slow, lines)
    named, cure = _first_cure(model, failures) or (failures, otherwise)
    lines = _first_few(named)
    if named:
        is_lifted = model.pumping and named[0].name not in TOO_HIGH
        head = f" and H = {units_of(model).length.of(largest.head_m)}" if is_lifted else ""
        lines.insert(0, f"With {_largest_words(model)}{head}:")
        is_tree = count_loops(model.network) < 1 and not model.optional.any()
        may_help = named[0].name == "least pressure" and not named[0].is_cut_off
        if may_help and len(model.sized) and not is_tree and not is_proved:
            lines.append(NO_PROOF)
        if named[0].name == "least pressure":
            lines += _overloaded_pumps(model, largest)
    return Advice(named, [*lines, cure.replace("{widen}", _widen_words(model))])


def _first_few(violations: list[Violation]) -> list[str]:
    lines = [f"  {each}" for each in violations[:MOST_CAUSES]]
    if len(violations) > MOST_CAUSES:
        lines.append(f"  and {len(violations) - MOST_CAUSES:,} more")
    return lines


def _too_slow(model: Model) -> list[Violation]:
    """The pipes whose water is too slow even when every pipe has its smallest size."""
    if "least velocity" not in model.applied:
        return []
    table = model.decisions
    smallest = evaluate(model, table.rounded_up(np.ones(len(table), dtype=np.intp)))
    return [each for each in list_violations(model, smallest) if each.name == "least velocity"]


def _overloaded_pumps(model: Model, largest: Design) -> Iterator[str]:
    """Each pump that must deliver more than its curve allows."""
    flow, network = units_of(model).flow, model.network
    flow_m3_s = largest.flow_m3_s.max(axis=0)
    if largest.extremes:
        flow_m3_s = np.fmax(flow_m3_s, largest.extremes.flow_m3_s[1])
    for pump, (flows_m3_s, _) in network.pump_curves.items():
        most_m3_s = flows_m3_s[-1] * (2 if len(flows_m3_s) == 1 else 1)  # as EPANET extends a point
        if flow_m3_s[pump] > most_m3_s:
            yield (
                f"Pump {network.link_ids[pump]} cannot supply the demand: it must deliver "
                f"{flow.of(flow_m3_s[pump], 1)}, but its curve ends at {flow.of(most_m3_s, 1)}."
            )


def _cause_in_tanks(model: Model, largest: Design, failures: list[Violation]) -> str:
    """A tank that fills with no way out, or that runs dry, is the cause of all that follows."""
    network = model.network
    tanks = network.tanks
    if not model.simulation or not len(tanks.node):
        return ""
    steps = timeline(model, largest, is_continued=True)
    has_no_outlet = any(each.limit == NO_OUTLET_M or not each.name for each in failures)
    full = np.argwhere(steps.level_m > tanks.max_level_m - EMPTY_M)
    if has_no_outlet and (network.schedule.base < 0).any() and len(full):
        step, tank = full[0]
        return (
            f"Tank {network.tank_ids[tank]} is full at {clock(steps.hour[step])}, and then the "
            'inflow has no way out. Let the tank overflow: in EPANET, set "Can Overflow" to Yes.'
        )
    dry = EMPTY_TANK, "least level", "least pressure", ""
    last_hour = max([each.hour or 0 for each in failures if each.name in dry], default=-1)
    shortage = first_shortage(model, largest)
    if not shortage or shortage.hour > last_hour:
        return _never_refilled(model, largest, failures)
    empty = f"Tank {shortage.tank} is first empty at {clock(shortage.hour)}"
    own_model, choices = own_choices(model)
    own = evaluate(own_model, choices, largest.head_m, mends=False)
    if model.has_own_design and own.converged and not first_shortage(own_model, own):
        return (
            f"{empty} with {_largest_words(model)}, but never with the file's own pipes. So some "
            "pipe must be narrow, to hold the water back. Add smaller sizes to the catalogue, or "
            "list that pipe as existing."
        )
    empty += f", even with {_largest_words(model)}."
    if not shortage.lacks_supply:
        return f"{empty} It gives more water than it receives. Check the links that fill it."
    return f"{empty} {_both_flows(model, shortage)}"


def _never_refilled(model: Model, largest: Design, failures: list[Violation]) -> str:
    """A tank that ends too low, if that is the only fault and too little water is supplied."""
    if {each.name for each in failures} != {"last level"}:
        return ""
    shortage = shortage_at_the_end(model, largest, failures[0].id)
    if not shortage.lacks_supply:
        return ""
    low = f"Tank {shortage.tank} ends lower than it starts, even with {_largest_words(model)}."
    return f"{low} {_both_flows(model, shortage)}"


def _both_flows(model: Model, shortage: Shortage) -> str:
    flow = units_of(model).flow
    return (
        f"Until then the pumps and sources supply {flow.of(shortage.supply_m3_s, 1)} on average, "
        f"but the customers use {flow.of(shortage.demand_m3_s, 1)}. Check the pumps and the "
        "sources that fill it, or give it more volume."
    )


def _first_cure(model: Model, failures: list[Violation]) -> tuple[list[Violation], str] | None:
    """The violations to deal with first, and their cure. None if no limit or case has a cure."""
    scenarios = {row.name: row for row in model.scenarios.rows}
    short = []  # of pressure, in normal flow
    of_limits, of_cases = defaultdict(list), defaultdict(list)  # the violations, by their cure
    for each in failures:
        if not each.row or each.limit == NO_OUTLET_M:
            continue
        scenario = scenarios.get(each.case or "")
        if each.limit == SIPHON_M:
            short.append(each)
        elif scenario and (cure := model.scenarios.cases[scenario.case].cure):
            has_no_route = scenario.event.closed >= 0 and each.is_cut_off
            of_cases[NO_ROUTE if has_no_route else cure].append(each)
        elif each.name == "least pressure":
            short.append(each)
        elif each.row.cure:
            of_limits[each.row.cure].append(each)
    if short:
        return short, _cure_for_short(model, short)
    cures = [(found, cure) for cure, found in (of_limits | of_cases).items()]
    return min(cures, key=lambda each: _rank(*each), default=None)


def _rank(found: list[Violation], cure: str) -> int:
    """What no size can cure comes first: too high a pressure, and then a node with no route."""
    if found[0].name in TOO_HIGH:
        return TOO_HIGH.index(found[0].name)
    return len(TOO_HIGH) if cure == NO_ROUTE else len(TOO_HIGH) + 1


def _cure_for_short(model: Model, short: list[Violation]) -> str:
    drawing = set(np.array(model.network.junction_ids)[customers(model).any(axis=0)].tolist())
    nodes = list(dict.fromkeys(each.id for each in short))
    if model.reference is None and drawing.isdisjoint(nodes):
        return 'These junctions have no demand. To exempt them, set hour = "all" in problem.toml.'
    unit = units_of(model).pressure
    if any(each.limit == SIPHON_M for each in short):
        return NO_SIPHON.format(limit=unit.of(SIPHON_M, 0))
    lowest = floor(10 * min(each.value for each in short) / unit.size) / 10
    if lowest <= 0:
        return "The pressure at these nodes is below 0. Raise the head, add a pump, or {widen}."
    if len(nodes) <= max(1, FEW * len(drawing)):
        return (
            f"Give {listed(nodes, MOST_CAUSES)} a lower minimum pressure with --node-limits FILE. "
            "The other nodes keep their minimum. The closer the new minimum is to the pressures "
            "above, the more the design will cost."
        )
    return (
        f"Lower the minimum pressure to under {lowest:g} {unit}, raise the head, or "
        "{widen}. To lower the minimum at single nodes, use --node-limits FILE."
    )
