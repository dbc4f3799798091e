"""problem.toml: every key that it may hold, and a reader that checks them all."""

import re
import tomllib
from collections.abc import Callable
from pathlib import Path, PureWindowsPath
from typing import Any

from wdnlab.files.checks import (
    FRACTION,
    NOT_NEGATIVE,
    NUMBER,
    POSITIVE,
    Range,
    check_number,
    listed,
    shown,
    suggestion,
)
from wdnlab.files.text import decode, read_bytes
from wdnlab.model import InputError

Spec = dict[str, Any]  # a checked problem.toml, or one of its tables
FORMAT = 1
RATE = Range(-0.5, 1)

# A rule is a Range, a table of rules, or the name of a branch of `_checked`.
PRESSURES = {"min_pressure_m": NUMBER, "max_pressure_m": NUMBER}
NODE = PRESSURES | {"demand_l_s": NUMBER, "extra_demand_l_s": NUMBER}
LIMITS: Spec = PRESSURES | {
    "min_velocity_m_s": NOT_NEGATIVE,
    "max_velocity_m_s": POSITIVE,
    "nodes": "nodes",
    "columns": dict.fromkeys(["min_pressure", "max_pressure", "demand", "extra_demand"], "text"),
}
CASE: Spec = {"name": "text", "demand_factor": NOT_NEGATIVE} | LIMITS
PUMPING: Spec = {
    "source": "id",
    "list_outlet": "flag",
    "min_head_m": NOT_NEGATIVE,
    "max_head_m": NOT_NEGATIVE,
    "energy_cost_per_m": NOT_NEGATIVE,
    "flow_m3_s": POSITIVE,
    "efficiency": Range(0.01, 1),
    "price_per_kwh": NOT_NEGATIVE,
    "hours_per_year": Range(0, 8784),
    "years": Range(1, 200, whole=True),
    "discount_rate": RATE,
    "escalation_rate": RATE,
    "pumps": "file",
    "rated_flow_m3_s": POSITIVE,
    "pump_cost_constant": POSITIVE,
}
SWARM: Spec = {
    "particles": Range(1, 100_000, whole=True),
    "iterations": Range(1, whole=True),
    "attempts": Range(1, whole=True),
    "inertia": NOT_NEGATIVE,
    "final_inertia": NOT_NEGATIVE,
    "cognitive": NOT_NEGATIVE,
    "social": NOT_NEGATIVE,
    "max_diameter_step_mm": POSITIVE,
    "max_head_step_m": POSITIVE,
    "penalty": NOT_NEGATIVE,
    "random_start": "flag",
    "stagnation": Range(1, whole=True),
    "follow_infeasible": "flag",
    "graded_penalty": "flag",
    "least_head": "flag",
}
PROBLEM: Spec = {
    "format": Range(1, whole=True),
    "name": "text",
    "description": "text",
    "network": "file",
    "catalog": "file",
    "hour": "hour",
    "weight": FRACTION,
    "reference_cost": POSITIVE,
    "pipes": dict.fromkeys(["sized", "existing", "optional"], "ids"),
    "limits": LIMITS,
    "cases": "cases",
    "pumping": PUMPING,
    "swarm": SWARM,
}


def read_spec(path: Path, folder: Path | None = None) -> Spec:
    """A problem.toml, checked. The files that it names lie in `folder`, by default its own."""
    try:
        content = tomllib.loads(decode(read_bytes(path))[0])
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {error}.") from None
    return _table(content, PROBLEM, f"{path}: ", folder or path.parent)


def _table(table: Spec, rules: Spec, where: str, folder: Path) -> Spec:
    for key in table:
        if key not in rules:
            raise InputError(f"{where}{key} is unknown. {suggestion(key, rules, '')}")
    return {key: _checked(table[key], rules[key], where + key, folder) for key in table}


def _checked(value: Any, rule: Any, where: str, folder: Path) -> Any:
    match rule, value:
        case Range(), _:
            return check_number(value, rule, where)
        case dict(), dict():
            return _table(value, rule, f"{where}.", folder)
        case ("text", str()) | ("flag", bool()) | ("hour", _):
            return value
        case "id", str() | int():
            return str(value)
        case "ids", list():
            return [_checked(item, "id", where, folder) for item in value]
        case "file" | "nodes", str():
            return folder / value
        case "nodes", dict():
            return {node: _checked(value[node], NODE, f"{where}.{node}", folder) for node in value}
        case "cases", list():
            return [_checked(case, CASE, where, folder) for case in value]
    raise InputError(f"{where} cannot be {shown(value)}.")
