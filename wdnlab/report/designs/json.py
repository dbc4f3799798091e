"""A design as the JSON that scripts are written against, in mm, L/s, m/s and m."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import compress
from math import isfinite
from typing import Any

import numpy as np

from wdnlab.evaluation.readings import (
    at_their_worst,
    cost_items,
    critical_readings,
    lowest_pressures,
)
from wdnlab.features.break_pressure_tanks import pipes_with_tanks
from wdnlab.features.pump_hours import pump_spells
from wdnlab.features.tanks import WIDTH, TankWork, tank_works
from wdnlab.hydraulics.states import node_heads
from wdnlab.model import CUT_OFF_M, Array, Design, Model
from wdnlab.report.designs.verdict import relaxed_json
from wdnlab.report.designs.violations import Violation, in_words, list_violations, scenario_name
from wdnlab.report.designs.works import other_choices, pipe_works, pressure_classes
from wdnlab.report.units import SI
from wdnlab.verification import as_built

DESIGN_KEYS = (
    "feasible violations pipe_cost energy_cost total_cost pump_cost head_m pump "
    "diameter_mm flow_l_s velocity_m_s pressure_m converged failures cases "
    "lowest_pressure_m lowest_pressure_hour duration_h pump_kwh reference_kwh tank_level_m "
    "governing pressure_class_m elevation_m node_head_m headloss_m "
    "split_pipes break_pressure_tanks tank_cost action duplicates tanks schedule starts "
    "costs decisions limits relaxed cut_off"
)
TANK_KEYS = "start", "lowest", "lowest_hour", "end"


def design_json(model: Model, design: Design | None) -> dict[str, Any]:
    """The top-level maps are the first demand case's; `cases` has them all, if there are several.
    In a simulation they are those of time 0.

    With no design, `feasible` is false and all else is null.
    """
    if design is None:
        return dict.fromkeys(DESIGN_KEYS.split()) | {"feasible": False}
    model, design = as_built(model, design)
    pumping = model.pumping
    pump = pumping.pump_at(float(design.head_m)) if pumping else None
    normal = model.normal.cases
    cases = {case.name: _case(model, design, row) for row, case in enumerate(normal)}
    is_cut_off = lowest_pressures(design)[0] < CUT_OFF_M
    return {
        "feasible": bool(design.feasible),
        "violations": int(design.violations),
        "pipe_cost": _number(design.pipe_cost, 2),
        "energy_cost": _number(design.energy_cost, 2) if model.pays_for_energy else None,
        "total_cost": _number(design.total_cost, 2),
        "pump_cost": _number(pump.cost, 2) if pump and pump.cost is not None else None,
        "head_m": _number(design.head_m) if pumping else None,
        "pump": pump.number if pump else None,
        "diameter_mm": _by_id(model.pipe_ids, 1000 * design.diameter_m[: len(model.sized)]),
        "elevation_m": _by_id(model.network.junction_ids, model.network.elevation_m),
        **cases[model.cases[0].name],
        "converged": bool(design.converged),
        "failures": failures_json(list_violations(model, design)),
        "relaxed": relaxed_json(model, design),
        "cut_off": [*compress(model.network.junction_ids, is_cut_off)],
        "cases": cases if len(cases) > 1 else None,
        **_simulation_json(model, design),
        **_criteria(model, design),
        **_layings(model, design),
        **_works(model, design),
        "tank_cost": None if design.tank_cost is None else _number(design.tank_cost, 2),
        **_rows(model, design),
    }


def _rows(model: Model, design: Design) -> dict[str, Any]:
    """Every cost item, every choice beside the pipes, and each limit's worst reading, in SI."""
    decisions = {
        each.id: {"subject": subject.name, "element": each.element, "option": each.name}
        | {"value": _number(each.value), "cost": _number(each.price, 2)}
        for subject, each in other_choices(model, design)
    }
    limits = []
    for reading in critical_readings(model, design):
        element, name, case, value, bound, hour, *_ = in_words(model, reading)
        limits.append(
            {"name": reading.limit.name, "element": element, "id": name, "case": case, "hour": hour}
            | {"value": _number(value), "limit": _number(bound), "margin": _number(reading.margin)}
        )
    costs = {name: _number(cost, 2) for name, cost in cost_items(model, design).items()}
    return {"costs": costs, "decisions": decisions or None, "limits": limits}


def failures_json(violations: Sequence[Violation]) -> list[dict[str, Any]]:
    keys = "element", "id", "case", "value", "limit", "hour"
    return [
        dict(zip(keys, each, strict=False))
        | {"value": _number(each.value), "quantity": each.quantity}
        | {"message": str(each._replace(units=SI))}
        for each in violations
    ]


def _simulation_json(model: Model, design: Design) -> dict[str, Any]:
    """The results of the simulation. One instant has only its lowest pressures to give."""
    network = model.network
    extremes = design.extremes
    reference = model.reference
    instant = np.full(len(network.junction_ids), network.inp.hour)
    hours = extremes.pressure_hour[0] if extremes else instant
    tanks = None
    if extremes:
        lowest_m, last_m = extremes.level_m
        rows = np.vstack([network.start_level_m, lowest_m, extremes.level_hour[0], last_m])
        tanks = {
            name: _by_id(TANK_KEYS, row) for name, row in zip(network.tank_ids, rows.T, strict=True)
        }
    return {
        "lowest_pressure_m": _by_id(network.junction_ids, lowest_pressures(design)[0]),
        "lowest_pressure_hour": _by_id(network.junction_ids, hours),
        "duration_h": model.simulation.hours if model.simulation else None,
        "pump_kwh": _number(extremes.pump_kwh, 3) if extremes else None,
        "reference_kwh": _number(reference.pump_kwh, 3) if reference else None,
        "tank_level_m": tanks,
    }


def _criteria(model: Model, design: Design) -> dict[str, Any]:
    governing = classes = None
    if len(model.normal.cases) < len(model.cases):
        worst = at_their_worst(model, design, "pressure")
        governing = {
            name: {
                "scenario": scenario_name(model, worst.scenario[node]),
                "pressure_m": _number(worst.value[node]),
                "margin_m": _number(worst.margin[node]),
            }
            for node, name in enumerate(model.network.junction_ids)
        }
    if (class_m := pressure_classes(design)) is not None:
        classes = _by_id(model.pipe_ids, class_m)
    return {"governing": governing, "pressure_class_m": classes}


def _layings(model: Model, design: Design) -> dict[str, Any]:
    """The lengths of each split pipe, by its stated ID; and the pipes that have a tank."""
    if not (origin := model.origin) or not origin.layings:
        return dict.fromkeys(["split_pipes", "break_pressure_tanks"])
    network, lengths = model.network, defaultdict(list)
    stated_ids = origin.model.pipe_ids
    for at, link in enumerate(model.sized.tolist()):
        part = {"id": network.link_ids[link], "length_m": _number(network.length_m[link])}
        part["diameter_mm"] = _number(1000 * design.diameter_m[at])
        lengths[stated_ids[origin.pipe[at]]].append(part)
    return {
        "split_pipes": {pipe: parts for pipe, parts in lengths.items() if len(parts) > 1} or None,
        "break_pressure_tanks": pipes_with_tanks(model) or None,
    }


def _case(model: Model, design: Design, row: int) -> dict[str, Any]:
    network, pumping = model.network, model.pumping
    speed_m_s = np.abs(design.water_velocity_m_s[row])
    speed_m_s[network.is_pipe & np.isnan(speed_m_s)] = 0  # closed, or not built
    pressure_m = _by_id(network.junction_ids, design.pressure_m[row])
    if pumping and pumping.list_outlet:
        pressure_m = {network.source_ids[pumping.source]: _number(design.head_m)} | pressure_m
    head_m = node_heads(model, design)[row]
    loss_m = (head_m[network.start] - head_m[network.end]) * np.sign(design.flow_m3_s[row])
    return {
        "flow_l_s": _by_id(network.link_ids, 1000 * design.flow_m3_s[row]),
        "velocity_m_s": _by_id(network.link_ids, speed_m_s),
        "pressure_m": pressure_m,
        "node_head_m": _by_id(network.node_ids, head_m),
        "headloss_m": _by_id(network.link_ids, loss_m),
    }


def _by_id(ids: Sequence[str], values: Array) -> dict[str, float | None]:
    return {name: _number(value) for name, value in zip(ids, values.tolist(), strict=True)}


def _number(value: Array | float, decimals: int = 7) -> float | None:
    return round(float(value), decimals) + 0.0 if isfinite(value) else None


def _works(model: Model, design: Design) -> dict[str, Any]:
    """`action` has each of the stated pipes. A duplicate is listed under its old pipe's ID."""
    found: dict[str, Any] = dict.fromkeys(["action", "duplicates", "tanks", "schedule", "starts"])
    if model.decisions.is_plain:
        return found
    ids = model.network.link_ids
    stated = model.origin.model.network if model.origin else model.network
    built = set(ids)
    action = {x: "keep" for x in compress(stated.link_ids, stated.is_pipe) if x in built}
    duplicates = {}
    for work in pipe_works(model, design):
        name = ids[work.link]
        if work.action == "duplicate":
            name = ids[work.link - 1]  # a duplicate comes just after its old pipe
            diameter_mm = _number(1000 * work.diameter_m)
            duplicates[name] = {"id": ids[work.link], "diameter_mm": diameter_mm}
        action[name] = work.action
    found |= {"action": action, "duplicates": duplicates or None}
    if model.decisions.subject(WIDTH):
        found["tanks"] = {
            name: {"action": action}
            | dict(zip(TankWork._fields[2:], np.round(figures, 4).tolist(), strict=True))
            for name, action, *figures in tank_works(model, design)
        }
    if spells := [*pump_spells(model, design)]:
        found["schedule"] = {each.pump: each.is_on.astype(int).tolist() for each in spells}
        found["starts"] = {each.pump: each.starts for each in spells}
    return found
