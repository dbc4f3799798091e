"""A problem's demand cases, and the limits in each."""

from math import inf
from pathlib import Path

import numpy as np

from wdnlab.files.checks import listed
from wdnlab.files.tables.elements import DEMANDS, LIMITS, junction_of, read_nodes
from wdnlab.files.tables.stated import columns_stated
from wdnlab.model import (
    NO_OUTLET_M,
    Array,
    Event,
    InputError,
    Limits,
    Mask,
    Network,
    Simulation,
    shown,
)
from wdnlab.problem import DemandCase, Loading, Spec

NO_LIMITS = {  # in the order of the fields of Limits
    "min_pressure_m": np.nan,  # becomes 0, with a notice
    "max_pressure_m": inf,
    "min_velocity_m_s": 0.0,
    "max_velocity_m_s": inf,
    "max_headloss_m_km": inf,
}
CHANGES = "open", "closed", "tanks", "hours"  # the keys of a case that is more than a demand
NODE_KEYS = {  # each column of a node table: its key in a problem.toml, and that key's unit in SI
    "min_pressure": ("min_pressure_m", 1.0),
    "max_pressure": ("max_pressure_m", 1.0),
    "demand": ("demand_l_s", 0.001),
    "extra_demand": ("extra_demand_l_s", 0.001),
}


def build_cases(
    spec: Spec, network: Network, simulation: Simulation | None, path: Path, notices: list[str]
) -> tuple[tuple[DemandCase | Loading, ...], Limits, Mask]:
    """The cases, their limits, and where a junction has a minimum of its own (cases, junctions).

    Each of [limits], its nodes, a case and its nodes overrules what came before it. A simulation
    is the first case, and the others start from its peak demand.
    """
    general = spec.get("limits", {})
    general_nodes = _by_node(general, network, f"{path}: limits", notices, demands=False)
    listed: list[Spec] = spec.get("cases", [])
    first: list[Spec] = (
        [{"name": "whole run" if listed else "design"}] if simulation or not listed else []
    )
    peak_m3_s = network.schedule.demands(simulation.peak_s if simulation else 0)
    cases: dict[str, DemandCase | Loading] = {}
    growth = spec.get("growth", 1.0) if spec.get("is_edited") else 1.0
    rows = []
    stated = []
    for number, case in enumerate(first + listed, start=1 - len(first)):
        name = case.get("name") or f"case {number}"
        nodes = _by_node(case, network, f"{path}: cases[{number}]", notices, demands=True)
        rows.append(_limits([(general, general_nodes), (case, nodes)], network))
        _check_order(rows[-1], network, f"{path}, case {shown(name)}" if number else path)
        if name in cases:
            raise InputError(f"{path}: two cases are named {shown(name)}. Rename one.")
        base_m3_s = (peak_m3_s if number else network.demand_m3_s) * case.get("demand_factor", 1.0)
        cases[name] = DemandCase(name, _demand(base_m3_s, nodes, growth))
        if case.keys() & CHANGES:
            event = _event(case, network, simulation, f"{path}: cases[{number}]")
            cases[name] = Loading(name, cases[name].demand_m3_s, (event,))
        own_m = _overlaid(*(each.get("min_pressure", np.nan) for each in (general_nodes, nodes)))
        stated.append(~np.isnan(own_m + base_m3_s))
    limits = _all_limits(rows, list(cases.values()), network, notices)
    return tuple(cases.values()), limits, np.array(stated)


def _all_limits(
    rows: list[dict[str, Array]],
    cases: list[DemandCase | Loading],
    network: Network,
    notices: list[str],
) -> Limits:
    low, high, *speeds = (np.array([row[key] for row in rows]) for key in NO_LIMITS)
    if unset := np.isnan(low).any(axis=0).sum():
        which = "" if unset == low.shape[1] else f" for {unset:,} of the junctions"
        notices.append(
            f"No minimum pressure is given{which}, so 0 m is accepted. Set --min-pressure."
        )
    is_well = np.array([case.demand_m3_s for case in cases]) < 0
    is_well[0, network.schedule.junction[network.schedule.base < 0]] = True
    return Limits(np.nan_to_num(low), np.where(is_well & (high == inf), NO_OUTLET_M, high), *speeds)


def _by_node(
    table: Spec, network: Network, where: str, notices: list[str], demands: bool
) -> dict[str, Array]:
    """What a table's `nodes` says of each junction, in SI; NaN where it says nothing."""
    nodes, headings = table.get("nodes", {}), table.get("columns", {})
    if isinstance(nodes, Path):
        wanted = LIMITS + DEMANDS if demands else LIMITS
        if headings and isinstance(headings, dict):  # it names every column that is to be read
            headings = {column.name: "none" for column in wanted} | headings
        option = ("", f"in {where.rpartition(': ')[2]}") if demands else ("--limit-", "")
        return read_nodes(nodes, network, wanted, columns_stated(headings, *option), notices)
    if headings:
        raise InputError(f'{where}.columns needs a file to read them from: add nodes = "FILE".')
    count = len(network.junction_ids)
    values = {name: np.full(count, np.nan) for name in NODE_KEYS}
    for node, own in nodes.items():
        index = junction_of(node, network, f"{where}.nodes:")
        for name, (key, unit) in NODE_KEYS.items():
            values[name][index] = own.get(key, np.nan) * unit
    return values


def _overlaid(below: Array | float, above: Array | float) -> Array:
    return np.where(np.isnan(above), below, above)


def _event(case: Spec, network: Network, simulation: Simulation | None, where: str) -> Event:
    if not simulation:
        keys = listed([key for key in CHANGES if key in case])
        raise InputError(f'{where} has {keys}, which needs a simulation. Set hour = "all".')
    statuses = {}
    for key in "open", "closed":
        for name in case.get(key, []):
            if name not in network.link_ids or network.link_ids.index(name) in statuses:
                raise InputError(f"{where}.{key} has {shown(name)}. List links' IDs, each once.")
            statuses[network.link_ids.index(name)] = key == "open"
    return Event(statuses=statuses, starts_low="tanks" in case, hours=case.get("hours", 0))


def _demand(base_m3_s: Array, nodes: dict[str, Array], growth: float) -> Array:
    own_m3_s = nodes.get("demand", np.nan)
    demand_m3_s = _overlaid(base_m3_s, np.where(own_m3_s > 0, growth, 1) * own_m3_s)
    return demand_m3_s + np.nan_to_num(nodes.get("extra_demand", 0.0))


def _limits(layers: list[tuple[Spec, dict[str, Array]]], network: Network) -> dict[str, Array]:
    """One case's limits: pressures by junction, and one of each water velocity."""
    limits = {
        key: np.full(len(network.junction_ids) if "pressure" in key else 1, value)
        for key, value in NO_LIMITS.items()
    }
    for table, nodes in layers:
        for key, values in limits.items():
            values = _overlaid(values, table.get(key, np.nan))
            limits[key] = _overlaid(values, nodes.get(key.removesuffix("_m"), np.nan))
    return limits


def _check_order(limits: dict[str, Array], network: Network, where: Path | str) -> None:
    for name, key, unit in [("pressure", "pressure_m", "m"), ("velocity", "velocity_m_s", "m/s")]:
        low = np.nan_to_num(limits[f"min_{key}"])
        high = limits[f"max_{key}"]
        if (crossed := low > high).any():
            first = crossed.argmax()
            at = "" if crossed.all() else f" at node {network.junction_ids[first]}"
            raise InputError(
                f"{where}: the minimum {name}{at}, {low[first]:g} {unit}, is above the maximum,"
                f" {high[first]:g} {unit}. Change one of them."
            )
