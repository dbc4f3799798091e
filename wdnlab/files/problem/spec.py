"""problem.toml: every key that it may have, and a reader that checks them all."""

import re
import tomllib
from pathlib import Path
from typing import Any

import numpy as np

from wdnlab.files.checks import (
    DIAMETER_MM,
    FLOW_L_S,
    FLOW_M3_S,
    HEAD_M,
    check_choice,
    check_duration,
    check_hour,
    listed,
    quantity,
    suggestion,
)
from wdnlab.files.problem.options import HEAD, READING, Measure, rules_under
from wdnlab.files.text import GUESSED, decode, read_bytes
from wdnlab.model import NOT_NEGATIVE, NUMBER, POSITIVE, InputError, Range, check_number, shown

Spec = dict[str, Any]  # a checked problem.toml, or one of its tables
FORMAT = 1

# Each key has a `Rule`, or a table of rules. The keys that are options too come from options.py.
COLUMNS = dict.fromkeys(["min_pressure", "max_pressure"], "text")
LIMITS = rules_under("limits") | {"columns": COLUMNS}
PRESSURES = {key: LIMITS[key] for key in ("min_pressure_m", "max_pressure_m")}
BOUNDS = PRESSURES | {  # the limits that a case may have of its own
    key: LIMITS[key] for key in ("min_velocity_m_s", "max_velocity_m_s", "max_headloss_m_km")
}
DEMANDS = dict.fromkeys(["demand_l_s", "extra_demand_l_s"], Measure(FLOW_L_S, NUMBER))
NODES = {"node limits": PRESSURES, "node loads": PRESSURES | DEMANDS}
CASE = BOUNDS | {
    "name": "text",
    "demand_factor": NOT_NEGATIVE,
    "nodes": "node loads",
    "columns": COLUMNS | dict.fromkeys(["demand", "extra_demand"], "text"),
    "open": "ids",
    "closed": "ids",
    "tanks": ["lowest"],
    "hours": Range(0, 24),
}
GROUP: Spec = {
    "name": "text",
    "pipes": "ids or file",
    "tag": "id",
    "catalog": "file",
    **{option.key: option.rule for option in READING},
    "min_diameter_mm": Measure(DIAMETER_MM, Range(1, 10_000)),
    "same_size": "flag",
    "upgrade": "works",
    "lining": "file",
}
WORKS = ["line", "replace", "duplicate", "keep", "new"]
TANKS: Spec = rules_under("tanks") | {
    "sized": "ids",
    "keep": "flag",
    "reserve_m3": NOT_NEGATIVE,
    "cost_per_m": NOT_NEGATIVE,
}
SITE: Spec = {
    "nodes": "ids",
    **dict.fromkeys(["min_height_m", "max_height_m", "start_level_m"], HEAD),
    **dict.fromkeys(["height_step_m", "depth_m", "riser_length_m"], Measure(HEAD_M, POSITIVE)),
    "riser_diameter_mm": GROUP["min_diameter_mm"],
    "cost": NOT_NEGATIVE,
}
ARRAYS = {"cases": CASE, "groups": GROUP, "tank_sites": SITE}
PUMPING: Spec = {
    "source": "id",
    "list_outlet": "flag",
    "min_head_m": HEAD,
    "max_head_m": HEAD,
    "energy_cost_per_m": NOT_NEGATIVE,
    "printed_energy_cost_per_m": NOT_NEGATIVE,
    "flow_m3_s": Measure(FLOW_M3_S, POSITIVE),
    "efficiency": Range(0.01, 1),
    "hours_per_year": Range(0, 8784),
    **{key: rule for key, rule in rules_under("energy").items() if key != "tariff"},
    "pumps": "file",
    "rated_flow_m3_s": Measure(FLOW_M3_S, POSITIVE),
    "pump_cost_constant": POSITIVE,
}
SWARM = rules_under("swarm")
PROBLEM: Spec = {
    "format": Range(1, whole=True),
    "name": "text",
    "description": "text",
    "network": "file",
    **rules_under(""),
    "reference_cost": POSITIVE,
    "pipes": dict.fromkeys(["sized", "existing", "optional"], "ids"),
    "limits": LIMITS,
    "cases": "cases",
    "survey": rules_under("survey"),
    "fire": rules_under("fire"),
    "outages": rules_under("outages"),
    "pumping": PUMPING,
    "energy": rules_under("energy"),
    "step": "duration",
    "tanks": TANKS,
    "tank_sites": "tank_sites",
    "schedule": rules_under("schedule") | {"pumps": "ids"},
    "swarm": SWARM,
}
HOMES = {"at the top, above the first [table]": PROBLEM} | {
    f"under [{name}]": rules for name, rules in PROBLEM.items() if isinstance(rules, dict)
}
HOMES |= {f"under [[{name}]]": rules for name, rules in ARRAYS.items()}
EXPECTED = {
    "text": "text in quotation marks",
    "flag": "true or false",
    "works": 'a list such as ["line", "duplicate"]',
    "tariff": 'prices such as "7-23=0.20,23-7=0.08", a list of 24 prices, or a file\'s name',
    "id": 'an ID such as "J-1"',
    "ids": 'a list of IDs such as ["P-1", "P-2"]',
    "file": "a file's name in quotation marks",
    "ids or file": 'a list of IDs such as ["1", "2"], or a file\'s name',
    **{name: f"tables that each begin with [[{name}]]" for name in ARRAYS},
} | dict.fromkeys(NODES, 'a file\'s name or a table such as { "J-1" = { min_pressure_m = 20 } }')
FILES = "file", "ids or file", *NODES
SYNTAX_CURES = {  # by what the faulty line shows
    r"[“”‘’]": "Use straight quotation marks.",
    r"\\": "Write paths with / in place of \\.",
    r"=\s*-?[\d.]+,\d": "Write numbers as 1234.5, with a point and no commas.",
    r"=\s*-?[\d.]+ *[^\d\s.#]": 'Write the number alone, or with a unit as "40 psi".',
    r"=\s*(True|False|TRUE|FALSE)": "Write true and false in lower case.",
    r"=\s*\[?\s*(?!true|false)[^\W\d]": "Put text in quotation marks.",
    r"": "Write each key once in its table, as key = value.",
}


def read_spec(path: Path, folder: Path | None = None) -> Spec:
    """A problem.toml, checked. The files that it names lie in `folder`, by default its own."""
    text, encoding = decode(read_bytes(path))
    content = _parse(text, path)
    if isinstance(version := content.get("format"), int) and version > FORMAT:
        raise InputError(
            f"{path} is in format {version}, but this wdnlab reads format {FORMAT}. Upgrade it."
        )
    spec = checked_table(content, PROBLEM, f"{path}: ", folder or path.parent)
    if "network" not in spec:
        raise InputError(f'{path} names no network. Add network = "FILE.inp" at its top.')
    if "utf" not in encoding and not str(content).isascii():
        spec["notices"] = [f"{path.name}: {GUESSED}"]
    return spec


def _parse(text: str, path: Path) -> Spec:
    text = re.sub(r"\r\n?", "\n", text).replace("\xa0", " ")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        reason, _, place = str(error).partition(" (at ")
        lines = text.rstrip().split("\n")
        number = (
            min(int(found[0]), len(lines)) if (found := re.search(r"\d+", place)) else len(lines)
        )
        line = lines[number - 1].strip()
        cure = next(cure for sign, cure in SYNTAX_CURES.items() if re.search(sign, line[:200]))
        raise InputError(f"{path}, line {number}: {reason[:80]} in {shown(line)}. {cure}") from None


def checked_table(table: Spec, rules: Spec, where: str, folder: Path) -> Spec:
    for key in table:
        if key not in rules:
            home = next((home for home, keys in HOMES.items() if key in keys), None)
            cure = suggestion(key, rules, f"The keys here are {listed(list(rules), most=20)}.")
            cure = f"It belongs {home}." if home else cure
            raise InputError(f"{where}{shown(key)[1:-1]} is not a valid key here. {cure}")
    return {key: checked(table[key], rules[key], where + key, folder) for key in table}


def checked(value: Any, rule: Any, where: str, folder: Path = Path()) -> Any:
    """The value as its rule allows it. `where` names it in a message."""
    match rule, value:
        case Measure(unit, allowed), _:
            return quantity(value, unit, allowed, where)
        case Range(), _:
            return check_number(value, rule, where)
        case dict(), dict():
            return checked_table(value, rule, f"{where}.", folder)
        case ("text", str()) | ("flag", bool()):
            return value
        case list(), _:
            return check_choice(value, rule, where)
        case "duration", _:
            return check_duration(value, where)
        case "hour", _:
            return check_hour(value, where)
        case "works", str() | list() | tuple() if value:
            words = re.split(r"[\s,+]+", value.strip(" ,")) if isinstance(value, str) else value
            return list(dict.fromkeys(check_choice(word, WORKS, where) for word in words))
        case "tariff", str() | Path() if re.search(r"\.(csv|tsv|txt|xlsx?|ods)$", str(value), re.I):
            return checked(str(value), "file", where, folder)
        case "tariff", str():
            return value
        case "tariff", _ if np.ndim(value) == 1:
            return [check_number(price, NUMBER, where) for price in value]
        case "id", str() | int():
            return str(value)
        case "ids" | "ids or file", list():
            return [checked(item, "id", where, folder) for item in value]
        case _, str() if rule in FILES and value.strip() and "\0" not in value:
            return folder / value.strip().replace("\\", "/")
        case "node limits" | "node loads", dict():
            return {id: checked(value[id], NODES[rule], f"{where}.{id}", folder) for id in value}
        case _, list() if rule in [*ARRAYS]:
            numbered = enumerate(value, start=1)
            return [checked(one, ARRAYS[rule], f"{where}[{n}]", folder) for n, one in numbered]
    expected = f"a table of {listed(list(rule), 3)}" if isinstance(rule, dict) else EXPECTED[rule]
    raise InputError(f"{where} must be {expected}, not {shown(value)}.")
