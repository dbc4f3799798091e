"""Advice to the engineer: warnings about a design, and why a problem has no design."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from math import floor, inf
from typing import NamedTuple

import numpy as np

from wdnlab.evaluation import evaluate, offered_head
from wdnlab.evaluation.readings import critical_of, timeline
from wdnlab.evaluation.reference import EMPTY_M, customers
from wdnlab.files.checks import listed
from wdnlab.hydraulics.epanet import solve_each
from wdnlab.hydraulics.loops import count_loops
from wdnlab.hydraulics.project import Project
from wdnlab.hydraulics.toolkit import Link, State
from wdnlab.model import CUT_OFF_M, Array, Design, Kind, Problem, decisions_of, scenarios_of
from wdnlab.report.designs.violations import Violation, list_violations
from wdnlab.report.text import clock, number, units_of
from wdnlab.verification import as_built, verify

FAST_M_S = 3.0  # more than most codes allow
LARGE_RISE = 1.2  # in pumping energy
STARVED = 0.5  # of the water that a source receives with the file's own pipes
MOST_NAMED = 5
FAULTS = {  # EPANET's warnings 4 and 5
    State.PAST_CURVE: (
        "Pump {} operates beyond the end of its curve{}, so its head is only an estimate."
    ),
    State.NO_LIFT: "Pump {} cannot deliver the required head{}, so it stops.",
    State.SHORT_OF_FLOW: "Valve {} cannot deliver the flow of its setting{}.",
    State.SHORT_OF_HEAD: "Valve {} cannot keep the pressure of its setting{}.",
}
MOST_CAUSES = 3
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


def review(problem: Problem, design: Design) -> list[str]:
    """Return warnings about a design that no limit covers, such as a very high water velocity."""
    problem, design = as_built(problem, design)
    checks = (
        _simulation_failures,
        _no_demand,
        _devices,
        _cut_off,
        _starved_sources,
        _fast_water,
        _more_energy,
    )
    return [warning for check in checks for warning in check(problem, design)]


def over_simulation(problem: Problem, design: Design) -> Design | None:
    """A design for one instant, as it fares in the file's simulation; None if there is none."""
    whole = problem.whole_run
    return verify(whole, design.diameter_m, design.head_m) if whole else None


def _simulation_failures(problem: Problem, design: Design) -> Iterator[str]:
    whole = problem.whole_run
    simulated = over_simulation(problem, design)
    if whole and whole.simulation and simulated and not simulated.feasible:
        failures = [f"\n  {violation}" for violation in list_violations(whole, simulated)]
        shown = "".join(failures[:MOST_NAMED])
        more = f"\n  and {len(failures) - MOST_NAMED:,} more" * (len(failures) > MOST_NAMED)
        yield (
            f"This design was checked at hour {problem.network.inp.hour:g} only. It fails the "
            f"file's extended-period simulation of {whole.simulation.hours:g} hours. To design "
            f'for all hours, use --hour all, or hour = "all" in problem.toml.{shown}{more}'
        )


def _no_demand(problem: Problem, design: Design) -> Iterator[str]:
    is_drawn = any((case.demand_m3_s > 0).any() for case in problem.cases)
    if not is_drawn and not (problem.simulation and problem.network.schedule.is_customer.any()):
        yield "No junction has a demand, so any pipe size is enough. Check the file's demands."


def _devices(problem: Problem, design: Design) -> Iterator[str]:
    devices = np.flatnonzero(problem.network.kind >= Kind.PUMP)
    if not len(devices):
        return
    problem = replace(problem.normal, week=None)
    projects = cache(partial(Project, problem, None))
    reader = cache(lambda project: project.epanet.reader(Link.STATE, devices))
    said = set()
    for project, case, time_s, _ in solve_each(projects, design.diameter_m, float(design.head_m)):
        states = reader(project)().astype(int).tolist()
        for link, state in zip(devices.tolist(), states, strict=True):
            if state in FAULTS and (link, state) not in said:
                said.add((link, state))
                when = f", first at {clock(time_s / 3600)}" if problem.simulation else ""
                when = f" in {problem.cases[case].name}" if case else when
                yield FAULTS[State(state)].format(problem.network.link_ids[link], when)


def _cut_off(problem: Problem, design: Design) -> Iterator[str]:
    network = problem.network
    built = np.setdiff1d(
        np.arange(len(network.link_ids)),
        problem.sized[design.diameter_m[: len(problem.sized)] == 0],
    )
    ends = np.append(network.start[built], network.end[built])
    joined = np.append(network.start, network.end)
    for node in np.setdiff1d(joined[joined >= len(network.junction_ids)], ends):
        yield (
            f"No pipe is built to {network.node_ids[node]}, so the design does not use this source."
        )


def _starved_sources(problem: Problem, design: Design) -> Iterator[str]:
    """A main that fills a reservoir has no demand, so nothing keeps a search from choking it."""
    network, own_m = problem.network, problem.own_diameter_m
    moving = len(network.tanks.node) if problem.simulation else 0
    if len(network.source_ids) < max(2, moving + 1) or np.allclose(design.diameter_m, own_m):
        return
    if not problem.has_own_design or problem.works:
        return
    own = evaluate(replace(problem.normal, catalogue=None, week=None), own_m, design.head_m)
    before, after = (_received_m3_s(problem, each) for each in (own, design))
    flow = units_of(problem).flow
    for source in np.flatnonzero(own.converged & (before > 1e-4) & (after < STARVED * before)):
        if not problem.simulation or len(network.junction_ids) + source not in network.tanks.node:
            yield (
                f"{network.source_ids[source]} receives {flow.of(max(after[source], 0))}, but "
                f"{flow(before[source])} with the file's own pipes. No limit protects this flow. "
                "If you need it, give it as a demand, or list its main as existing."
            )


def _received_m3_s(problem: Problem, design: Design) -> Array:
    network = problem.network
    into, out_of = (
        np.bincount(ends, design.flow_m3_s[0], len(network.node_ids))
        for ends in (network.end, network.start)
    )
    return (into - out_of).astype(float)[len(network.junction_ids) :]


def _fast_water(problem: Problem, design: Design) -> Iterator[str]:
    if not design.converged or np.isfinite(problem.limits.max_water_velocity_m_s).any():
        return
    normal_m_s = critical_of(problem, design, "most velocity").value[: len(problem.normal.cases)]
    speed_m_s = np.nan_to_num(np.abs(normal_m_s)).max(axis=0)
    fast = np.argsort(-speed_m_s)[: (speed_m_s > FAST_M_S).sum()]
    if names := [problem.network.link_ids[link] for link in fast]:
        unit = units_of(problem).velocity
        yield (
            f"Water runs at up to {unit.of(speed_m_s.max(), 1)}, and over "
            f"{FAST_M_S / unit.size:.2g} {unit} in pipe{'s' * (len(names) > 1)} "
            f"{listed(names, MOST_NAMED)}. --max-velocity limits it."
        )


def _more_energy(problem: Problem, design: Design) -> Iterator[str]:
    if design.extremes and problem.reference and not problem.cost_per_kwh:
        kwh = float(design.extremes.pump_kwh)
        before = problem.reference.pump_kwh
        if kwh > LARGE_RISE * before + 1:
            yield (
                f"The pumps use {number(kwh, 0)} kWh, but {number(before, 0)} with "
                f"{problem.reference.words}. That energy is not priced: give --price-per-kwh."
            )


class Advice(NamedTuple):
    failures: list[Violation]  # with the largest diameters
    lines: list[str]


def advice(problem: Problem, otherwise: str, is_proved: bool) -> Advice:
    """Why there is no design, and the cheapest cure. The largest diameters show both.

    `otherwise` is the cure where they show no cause.
    """
    failures, lines = _advice(problem, otherwise, is_proved)
    if not problem.works:
        return Advice(failures, lines)
    largest = {
        "the largest works": len(problem.sized),
        "the largest tanks": problem.storage,
        "every pump on": problem.timetable,
    }
    words = {"the largest diameters": " and ".join(each for each in largest if largest[each])}
    if not len(problem.may_be_paired):
        words["add wider sizes"] = "allow more works, as with optimize --upgrade duplicate"
    for old, new in words.items():
        lines = [line.replace(old, new) for line in lines]
    return Advice(failures, [line for line in lines if len(problem.sized) or line != NO_PROOF])


def _advice(problem: Problem, otherwise: str, is_proved: bool) -> Advice:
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
    lines = [f"  {each}" for each in named[:MOST_CAUSES]]
    if len(named) > MOST_CAUSES:
        lines.append(f"  and {len(named) - MOST_CAUSES:,} more")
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
            f"Give {listed(nodes, MOST_CAUSES)} a lower minimum pressure with --node-limits FILE. "
            "The other nodes keep their minimum. The closer the new minimum is to the pressures "
            "above, the more the design will cost."
        )
    return (
        f"Lower the minimum pressure to under {lowest:g} {unit}, raise the head, or add wider "
        "sizes. To lower the minimum at single nodes, use --node-limits FILE."
    )
