"""Why a problem has no design, and the cheapest cure. The largest diameters show both."""

from collections.abc import Iterator
from math import floor, inf
from typing import NamedTuple

import numpy as np

from wdnlab.evaluation import evaluate, offered_head
from wdnlab.evaluation.reference import EMPTY_M, customers
from wdnlab.evaluation.timeline import timeline
from wdnlab.files.checks import listed
from wdnlab.hydraulics.loops import count_loops
from wdnlab.model import CUT_OFF_M, Design, Problem, decisions_of, scenarios_of
from wdnlab.report.designs.violations import Violation, list_violations
from wdnlab.report.text import clock
from wdnlab.report.units import units_of

MOST_NAMED = 3
FEW = 0.34  # of the customers: if no more are short, the cure is for them alone
TOO_HIGH = "most pressure", "class"
VALVE = "put a pressure reducing valve or a break-pressure tank above"
CURES = {  # by the limit that the largest diameters break
    "most pressure": (
        f"Pipe sizes have little effect on the highest pressure. Either {VALVE} those nodes, or "
        "raise --max-pressure."
    ),
    "static": "Pipe sizes do not lower the static pressure. Raise --max-static-pressure, or "
    f"{VALVE} those nodes.",
    "class": (
        "Pipe sizes have little effect on the highest pressure. Add a stronger class to the price "
        f"list, or {VALVE} those pipes."
    ),
    "head loss": "Raise --max-headloss, or add wider sizes.",
    "most velocity": "Raise --max-velocity, or add wider sizes.",
    "fire": "Lower --fire-flow or --fire-pressure, list fewer --hydrants, or add wider sizes.",
    "cut off": (
        "When that pipe is closed, no open link joins those nodes to a source, so no size can "
        "help. Add a second pipe to the source or tank, or let a control start a pump."
    ),
    "outage": (
        "Lower --outage-pressure, or add wider sizes. You can also close a loop: add a new pipe to "
        "the file, and list it as optional."
    ),
}
NO_PROOF = "This does not prove that no design is feasible: a narrower pipe can raise a pressure."


class Advice(NamedTuple):
    failures: list[Violation]  # with the largest diameters
    lines: list[str]


def advice(problem: Problem, otherwise: str, is_proved: bool) -> Advice:
    """A few lines. `otherwise` is the cure where the largest diameters show no cause."""
    largest_m = decisions_of(problem).largest_m
    largest = evaluate(problem, largest_m, offered_head(problem, np.array(inf)))
    failures = list_violations(problem, largest)
    if problem.pumping:  # too high a pressure counts only if the lowest head gives it too
        lowest = evaluate(problem, largest_m, offered_head(problem, np.array(-inf)))
        failures = [each for each in failures if each.name not in TOO_HIGH]
        failures += [each for each in list_violations(problem, lowest) if each.name in TOO_HIGH]
    if problem.tank_price is not None:  # a break-pressure tank would lower these pressures
        failures = [each for each in failures if each.name not in TOO_HIGH]
    if failures and (cause := next(_causes_in_tanks(problem, largest, failures), None)):
        return Advice(failures, [cause])
    named, cure = next(_cures(problem, failures), (failures, otherwise))
    lines = [f"  {each}" for each in named[:MOST_NAMED]]
    if len(named) > MOST_NAMED:
        lines.append(f"  and {len(named) - MOST_NAMED:,} more")
    if named:
        is_lifted = problem.pumping and named[0].name not in TOO_HIGH
        head = f" and H = {units_of(problem).length.of(largest.head_m)}" if is_lifted else ""
        lines.insert(0, f"With the largest diameters{head}:")
        is_tree = count_loops(problem.network) < 1 and not problem.optional.any()
        may_help = named[0].name == "least pressure" and not named[0].is_cut_off
        if may_help and not is_tree and not is_proved:
            lines.append(NO_PROOF)
    return Advice(named, [*lines, cure])


def _causes_in_tanks(problem: Problem, largest: Design, failures: list[Violation]) -> Iterator[str]:
    """A tank that fills with no way out, or that runs dry, is the cause of all that follows."""
    network = problem.network
    tanks = network.tanks
    if not problem.simulation or not len(tanks.node):
        return
    steps = timeline(problem, largest, with_week=True)
    is_pent = any(each.limit == CUT_OFF_M or not each.name for each in failures)
    if is_pent and (network.schedule.base < 0).any():
        for step, tank in np.argwhere(steps.level_m > tanks.max_level_m - EMPTY_M)[:1]:
            yield (
                f"Tank {network.tank_ids[tank]} is full at {clock(steps.hour[step])}, and then "
                'the inflow has no way out. Let the tank overflow: in EPANET, set "Can Overflow" '
                "to Yes."
            )
    dry = "empty tank", "least level", "least pressure", ""
    last_hour = max([each.hour or 0 for each in failures if each.name in dry], default=-1)
    for step, tank in np.argwhere(steps.level_m[1:] < tanks.min_level_m + EMPTY_M)[:1]:
        if steps.hour[step + 1] <= last_hour:
            yield (
                f"Tank {network.tank_ids[tank]} is first empty at {clock(steps.hour[step + 1])}, "
                "even with the largest diameters. It supplies more water than it receives. Check "
                "the pumps and the sources that fill it, or give it more volume."
            )


def _cures(problem: Problem, failures: list[Violation]) -> Iterator[tuple[list[Violation], str]]:
    """Each cure with the violations that it is for, starting with those of normal flow."""
    kinds = {row.name: row.kind for row in scenarios_of(problem).rows}
    by_cause: dict[str, list[Violation]] = {}
    for each in failures:
        kind: str = kinds.get(each.case or "", "normal")
        if kind == "outage" and each.is_cut_off:
            kind = "cut off"
        by_cause.setdefault(kind if kind in CURES else each.name, []).append(each)
    if short := by_cause.get("least pressure"):
        yield short, _cure_for_short(problem, short)
    for cause, cure in CURES.items():
        if found := [each for each in by_cause.get(cause, []) if each.limit != CUT_OFF_M]:
            yield found, cure


def _cure_for_short(problem: Problem, short: list[Violation]) -> str:
    drawing = set(np.array(problem.network.junction_ids)[customers(problem).any(axis=0)].tolist())
    nodes = list(dict.fromkeys(each.id for each in short))
    if problem.reference is None and drawing.isdisjoint(nodes):
        return 'These junctions have no demand. To exempt them, set hour = "all" in problem.toml.'
    unit = units_of(problem).pressure
    lowest = floor(10 * min(each.value for each in short) / unit.size) / 10
    if lowest <= 0:
        return (
            "The pressure at these nodes is below 0. Raise the head, add a pump, or add wider "
            "sizes."
        )
    if len(nodes) <= max(1, FEW * len(drawing)):
        return (
            f"Give {listed(nodes, MOST_NAMED)} a lower minimum pressure with --node-limits FILE. "
            "The other nodes keep their minimum. The closer the new minimum is to the pressures "
            "above, the wider the mains must be."
        )
    return (
        f"Lower the minimum pressure to under {lowest:g} {unit}, raise the head, or add wider "
        "sizes. To lower the minimum at single nodes, use --node-limits FILE."
    )
