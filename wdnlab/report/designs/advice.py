"""Advice to the engineer: warnings about a design, and why a problem has no design."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache, partial
from math import floor, inf
from typing import NamedTuple

import numpy as np

from wdnlab.evaluation import evaluate, offered_head
from wdnlab.evaluation.readings import customers, readings_of, timeline, whole_run_of
from wdnlab.files.checks import listed
from wdnlab.hydraulics.epanet import solve_each
from wdnlab.hydraulics.loops import count_loops
from wdnlab.hydraulics.project import Project
from wdnlab.hydraulics.toolkit import Link, State
from wdnlab.model import NO_OUTLET_M, Array, Design, Kind, Model
from wdnlab.model.positions import with_own_values
from wdnlab.problem.reference import EMPTY_M
from wdnlab.report.designs.violations import Violation, list_violations
from wdnlab.report.text import clock, number, units_of
from wdnlab.search.abilities import BREAK_PRESSURE_TANK, OLD_PIPE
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
NO_ROUTE = (
    "When that pipe is closed, no open link joins those nodes to a source, so no size can "
    "help. Add a second pipe to the source or tank, or let a control start a pump."
)
NO_PROOF = "This does not prove that no design is feasible: a narrower pipe can raise a pressure."


def warnings_about(model: Model, design: Design) -> list[str]:
    """Warnings about a design that no limit covers, such as a very high water velocity."""
    model, design = as_built(model, design)
    checks = (
        _simulation_failures,
        _no_demand,
        _devices,
        _unused_sources,
        _starved_sources,
        _fast_water,
        _more_energy,
    )
    return [warning for check in checks for warning in check(model, design)]


def over_simulation(model: Model, design: Design) -> Design | None:
    """A design for one instant, as it fares in the file's simulation; None if there is none."""
    whole = whole_run_of(model)
    return verify(whole, design.choices, design.head_m) if whole else None


def _simulation_failures(model: Model, design: Design) -> Iterator[str]:
    whole = whole_run_of(model)
    simulated = over_simulation(model, design)
    if whole and whole.simulation and simulated and not simulated.feasible:
        failures = [f"\n  {violation}" for violation in list_violations(whole, simulated)]
        shown = "".join(failures[:MOST_NAMED])
        more = f"\n  and {len(failures) - MOST_NAMED:,} more" if failures[MOST_NAMED:] else ""
        yield (
            f"This design was checked at hour {model.network.inp.hour:g} only. It fails the "
            f"file's extended-period simulation of {whole.simulation.hours:g} hours. To design "
            f'for all hours, use --hour all, or hour = "all" in problem.toml.{shown}{more}'
        )


def _no_demand(model: Model, design: Design) -> Iterator[str]:
    is_drawn = any((case.demand_m3_s > 0).any() for case in model.cases)
    if not is_drawn and not (model.simulation and model.network.schedule.is_customer.any()):
        yield "No junction has a demand, so any pipe size is enough. Check the file's demands."


def _devices(model: Model, design: Design) -> Iterator[str]:
    devices = np.flatnonzero(model.network.kind >= Kind.PUMP)
    if not len(devices):
        return
    model = model.normal
    projects = cache(partial(Project, model, None))
    reader = cache(lambda project: project.epanet.reader(Link.STATE, devices))
    said = set()
    for project, case, time_s, _ in solve_each(projects, design.choices, float(design.head_m)):
        states = reader(project)().astype(int).tolist()
        for link, state in zip(devices.tolist(), states, strict=True):
            if state in FAULTS and (link, state) not in said:
                said.add((link, state))
                when = f", first at {clock(time_s / 3600)}" if model.simulation else ""
                when = f" in {model.cases[case].name}" if case else when
                yield FAULTS[State(state)].format(model.network.link_ids[link], when)


def _unused_sources(model: Model, design: Design) -> Iterator[str]:
    network = model.network
    ends = np.column_stack([network.start, network.end])
    not_built = model.sized[design.diameter_m[: len(model.sized)] == 0]
    for node in np.setdiff1d(ends, np.delete(ends, not_built, axis=0)):
        if node >= len(network.junction_ids):
            name = network.node_ids[node]
            yield f"No pipe is built to {name}, so the design does not use this source."


def _starved_sources(model: Model, design: Design) -> Iterator[str]:
    """A main that fills a reservoir has no demand, so nothing keeps a search from choking it."""
    network, own_m = model.network, model.decisions.rows.own
    moving = len(network.tanks.node) if model.simulation else 0
    if len(network.source_ids) < max(2, moving + 1) or np.allclose(design.diameter_m, own_m):
        return
    if not model.has_own_design or not model.decisions.is_plain or model.origin:
        return
    as_it_is, choices = with_own_values(model.normal, design.choices, own_m, own_m > 0)
    own = evaluate(as_it_is, choices * (own_m > 0), design.head_m, mends=False)
    before, after = (_received_m3_s(model, each) for each in (own, design))
    flow = units_of(model).flow
    for source in np.flatnonzero(own.converged & (before > 1e-4) & (after < STARVED * before)):
        if not model.simulation or len(network.junction_ids) + source not in network.tanks.node:
            yield (
                f"{network.source_ids[source]} receives {flow.of(max(after[source], 0))}, but "
                f"{flow(before[source])} with the file's own pipes. No limit protects this flow. "
                "If you need it, give it as a demand, or list its main as existing."
            )


def _received_m3_s(model: Model, design: Design) -> Array:
    network = model.network
    into, out_of = (
        np.bincount(ends, design.flow_m3_s[0], len(network.node_ids))
        for ends in (network.end, network.start)
    )
    return (into - out_of).astype(float)[len(network.junction_ids) :]


def _fast_water(model: Model, design: Design) -> Iterator[str]:
    if not design.converged or np.isfinite(model.paper_limits.max_water_velocity_m_s).any():
        return
    normal_m_s = readings_of(model, design, "most velocity").value[: len(model.normal.cases)]
    speed_m_s = np.nan_to_num(np.abs(normal_m_s)).max(axis=0)
    fast = np.argsort(-speed_m_s)[: (speed_m_s > FAST_M_S).sum()]
    if names := [model.network.link_ids[link] for link in fast]:
        unit = units_of(model).velocity
        yield (
            f"Water runs at up to {unit.of(speed_m_s.max(), 1)}, and over "
            f"{FAST_M_S / unit.size:.2g} {unit} in {'pipes' if names[1:] else 'pipe'} "
            f"{listed(names, MOST_NAMED)}. --max-velocity limits it."
        )


def _more_energy(model: Model, design: Design) -> Iterator[str]:
    if design.extremes and model.reference and not model.cost_per_kwh:
        kwh = float(design.extremes.pump_kwh)
        before = model.reference.pump_kwh
        if kwh > LARGE_RISE * before + 1:
            yield (
                f"The pumps use {number(kwh, 0)} kWh, but {number(before, 0)} with "
                f"{model.reference.words}. That energy is not priced: give --price-per-kwh."
            )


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
    named, cure = _first_cure(model, failures) or (failures, otherwise)
    lines = [f"  {each}" for each in named[:MOST_CAUSES]]
    if len(named) > MOST_CAUSES:
        lines.append(f"  and {len(named) - MOST_CAUSES:,} more")
    if named:
        is_lifted = model.pumping and named[0].name not in TOO_HIGH
        head = f" and H = {units_of(model).length.of(largest.head_m)}" if is_lifted else ""
        lines.insert(0, f"With {_largest_words(model)}{head}:")
        is_tree = count_loops(model.network) < 1 and not model.optional.any()
        may_help = named[0].name == "least pressure" and not named[0].is_cut_off
        if may_help and len(model.sized) and not is_tree and not is_proved:
            lines.append(NO_PROOF)
    return Advice(named, [*lines, cure.replace("{widen}", _widen_words(model))])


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
    dry = "empty tank", "least level", "least pressure", ""
    last_hour = max([each.hour or 0 for each in failures if each.name in dry], default=-1)
    is_empty = (steps.level_m < tanks.min_level_m + EMPTY_M) & (steps.hour <= last_hour)[:, None]
    is_empty[0] = False  # a tank may start empty
    if not is_empty.any():
        return ""
    step, tank = np.argwhere(is_empty)[0]
    return (
        f"Tank {network.tank_ids[tank]} is first empty at {clock(steps.hour[step])}, "
        f"even with {_largest_words(model)}. It supplies more water than it receives. "
        "Check the pumps and the sources that fill it, or give it more volume."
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
        if scenario and (cure := model.scenarios.cases[scenario.case].cure):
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
