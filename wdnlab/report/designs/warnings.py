"""Warnings about a design: what an engineer should know, though it breaks no limit."""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from wdnlab.evaluation import evaluate
from wdnlab.evaluation.limits import tank_outflows
from wdnlab.evaluation.readings import lowest_pressures, readings_of, relaxed_for
from wdnlab.evaluation.steps import simulated_steps, whole_run_of
from wdnlab.files.checks import listed
from wdnlab.hydraulics.epanet import solve_each
from wdnlab.hydraulics.project import Project
from wdnlab.hydraulics.toolkit import Link, State
from wdnlab.model import CUT_OFF_M, SIPHON_M, Array, Design, Kind, Model, joined
from wdnlab.model.positions import with_own_values
from wdnlab.report.designs.verdict import relaxed_words
from wdnlab.report.designs.violations import list_violations
from wdnlab.report.text import clock, number
from wdnlab.report.units import units_of
from wdnlab.search.pump_hours import FULL_M, SPILL, tanks_filled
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


def warnings_about(model: Model, design: Design) -> list[str]:
    """Warnings about a design that no limit covers, such as a very high water velocity."""
    model, design = as_built(model, design)
    checks = (
        _relaxed,
        _simulation_failures,
        _no_demand,
        _devices,
        _spills,
        _suction,
        _unused_sources,
        _starved_sources,
        _fast_water,
        _more_energy,
    )
    return [warning for check in checks for warning in check(model, design)]


def _relaxed(model: Model, design: Design) -> Iterator[str]:
    return (relaxed_words(model, each) for each in relaxed_for(model, design) if each.is_warning)


def over_simulation(model: Model, design: Design) -> Design | None:
    """A design for one instant, as it fares in the file's simulation; None if there is none."""
    whole = whole_run_of(model)
    return verify(whole, design.choices, design.head_m) if whole else None


def _simulation_failures(model: Model, design: Design) -> Iterator[str]:
    whole = whole_run_of(model)
    simulated = over_simulation(model, design)
    if not (whole and whole.simulation and simulated) or simulated.feasible:
        return
    failures = list_violations(whole, simulated)
    count = f" It breaks {len(failures):,} limits there." if len(failures) > MOST_NAMED else ""
    yield (
        f"This design was checked at hour {model.network.inp.hour:g} only. It fails the "
        f"file's extended-period simulation of {whole.simulation.hours:g} hours.{count} To design "
        'for all hours, use --hour all, or hour = "all" in problem.toml.'
    )
    for failure in failures[:MOST_NAMED]:
        yield f"In that simulation, {failure}."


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


def _spills(model: Model, design: Design) -> Iterator[str]:
    """A pump does not stop at a full tank that may overflow, or that it ends at. Water is lost."""
    network = model.network
    if not model.simulation or not len(network.tank_ids) or SPILL in model.applied:
        return
    if not len(pumps := np.flatnonzero(network.kind == Kind.PUMP)):
        return
    steps = joined(*simulated_steps(model, design))
    is_full = steps.level_m >= network.tanks.max_level_m - FULL_M
    inflow_m3_s = np.where(is_full, -tank_outflows(model, steps), 0).clip(min=0)
    spilt_m3 = np.diff(steps.time_s)[:, None] * inflow_m3_s[:-1]
    pumped_m3 = (steps.flow_m3_s[:-1, pumps] > 0).T @ spilt_m3 * tanks_filled(network, pumps)
    for tank in np.flatnonzero(pumped_m3.max(axis=0) > 1).tolist():
        pump, lost_m3 = pumps[pumped_m3[:, tank].argmax()], pumped_m3[:, tank].max()
        yield (
            f"Pump {network.link_ids[pump]} still runs when tank {network.tank_ids[tank]} is full, "
            f"so {units_of(model).volume.of(lost_m3, 0)} of water is lost. Add a control that "
            "stops the pump."
        )


def _suction(model: Model, design: Design) -> Iterator[str]:
    """The junction before a pump has no minimum, but a pump cannot draw from any depth."""
    network, unit = model.network, units_of(model).pressure
    lowest_m = lowest_pressures(design)[0]
    for node in np.unique(network.start[network.kind == Kind.PUMP]).tolist():
        if node < len(lowest_m) and CUT_OFF_M < lowest_m[node] < SIPHON_M:
            yield (
                f"Junction {network.junction_ids[node]}, before a pump, falls to "
                f"{unit.of(lowest_m[node], 1)}. A pump cannot draw water at under about "
                f"{unit.of(SIPHON_M, 0)}. Check the junction's elevation, or set the pump lower."
            )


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
