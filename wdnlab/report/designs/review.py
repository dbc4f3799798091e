"""What an engineer should know about a design, though it breaks no stated limit."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np

from wdnlab.evaluation import evaluate
from wdnlab.evaluation.tightest import critical_of
from wdnlab.files.checks import listed
from wdnlab.hydraulics.epanet import solve_each
from wdnlab.hydraulics.project import Project
from wdnlab.hydraulics.toolkit import Link, State
from wdnlab.model import Array, Design, Kind, Problem
from wdnlab.report.designs.violations import list_violations
from wdnlab.report.text import clock, number
from wdnlab.report.units import units_of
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
            f"Water runs at up to {unit.of(speed_m_s.max(), 1)}, and over {unit.of(FAST_M_S, 0)} "
            f"in pipe{'s' * (len(names) > 1)} {listed(names, MOST_NAMED)}. --max-velocity limits "
            "it."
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
