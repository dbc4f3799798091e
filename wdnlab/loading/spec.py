"""problem.toml: every key that it may have, and a reader that checks them all."""

import re
import tomllib
from collections.abc import Callable
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from wdnlab.features import FEATURES
from wdnlab.files.checks import (
    FLOW_L_S,
    FLOW_M3_S,
    check_choice,
    check_duration,
    check_hour,
    listed,
    quantity,
    suggestion,
)
from wdnlab.files.text import GUESSED, decode, read_bytes
from wdnlab.model import NOT_NEGATIVE, NUMBER, POSITIVE, InputError, Range, check_number, shown
from wdnlab.problem import Measure, Spec, Tables, Words
from wdnlab.problem.options import GENERAL, HEAD, SWARM_FLAGS

FORMAT = 1
TABLE_FILE = re.compile(r"\.(csv|tsv|txt|xls[xm]?|ods)$", re.IGNORECASE)  # the end of its name

FLAGS = {flag.name: flag for flag in chain(GENERAL, *(x.flags for x in FEATURES.values()))}
KEYS = {flag.key: flag.rule for flag in (FLAGS | SWARM_FLAGS).values()}
KEYS |= {key: rule for feature in FEATURES.values() for key, rule in feature.keys.items()}


def rules_under(table: str) -> Spec:
    """The rule for each key that the flags and the features have in a table. "" is the top.

    >>> list(rules_under("survey"))
    ['nodes', 'litres_per_head', 'peak_factor', 'columns']
    """
    places = ((key.rpartition("."), rule) for key, rule in KEYS.items())
    return {key: rule for (home, _, key), rule in places if home == table and key}


# Each key has a `Rule`, or a table of rules.
LIMITS = rules_under("limits")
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
    "columns": "columns",
    "open": "ids",
    "closed": "ids",
    "tanks": ["lowest"],
    "hours": Range(0, 24),
}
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
    **{key: rule for key, rule in rules_under("energy").items() if isinstance(rule, Range)},
    "pumps": "file",
    "columns": "columns",
    "rated_flow_m3_s": Measure(FLOW_M3_S, POSITIVE),
    "pump_cost_constant": POSITIVE,
}
PROBLEM: Spec = {
    "format": Range(1, whole=True),
    "name": "text",
    "description": "text",
    "network": "file",
    **rules_under(""),
    "reference_cost": POSITIVE,
    "pipes": dict.fromkeys(["sized", "existing", "optional"], "ids"),
    "step": "duration",
    "exemptions": "flag",
    "cases": Tables(CASE),
    "pumping": PUMPING,
    **{table: rules_under(table) for table in (x.partition(".")[0] for x in KEYS if "." in x)},
}
HOMES = {"at the top, above the first [table]": PROBLEM} | {
    f"under [{name}]": rules for name, rules in PROBLEM.items() if isinstance(rules, dict)
}
HOMES |= {f"under [[{name}]]": x.keys for name, x in PROBLEM.items() if isinstance(x, Tables)}
EXPECTED = {
    "text": "text in quotation marks",
    "columns": 'text such as "min_pressure=Needed"',
    "flag": "true or false",
    "prices": 'prices such as "7-23=0.20,23-7=0.08", a list of 24 prices, or a file\'s name',
    "id": 'an ID such as "J-1"',
    "ids": 'a list of IDs such as ["P-1", "P-2"]',
    "file": "a file's name in quotation marks",
    "ids or file": 'a list of IDs such as ["1", "2"], or a file\'s name',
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
        case ("text" | "columns", str()) | ("flag", bool()):
            return value
        case "columns", dict():
            return {role: checked(value[role], "text", f"{where}.{role}") for role in value}
        case list(), _:
            return check_choice(value, rule, where)
        case "duration", _:
            return check_duration(value, where)
        case "hour", _:
            return check_hour(value, where)
        case Words(allowed), str() | list() | tuple() if value:
            words = re.split(r"[\s,+]+", value.strip(" ,")) if isinstance(value, str) else value
            return list(dict.fromkeys(check_choice(word, allowed, where) for word in words))
        case "prices", str() | Path() if TABLE_FILE.search(str(value)):
            return checked(str(value), "file", where, folder)
        case "prices", str():
            return value
        case "prices", _ if np.ndim(value) == 1:
            return [check_number(price, NUMBER, where) for price in value]
        case "id", str() | int():
            return str(value)
        case "ids" | "ids or file", list():
            return [checked(item, "id", where, folder) for item in value]
        case _, str() if rule in FILES and value.strip() and "\0" not in value:
            return folder / value.strip().replace("\\", "/")
        case "node limits" | "node loads", dict():
            return {id: checked(value[id], NODES[rule], f"{where}.{id}", folder) for id in value}
        case Tables(keys), list():
            numbered = enumerate(value, start=1)
            return [checked(one, keys, f"{where}[{n}]", folder) for n, one in numbered]
    raise InputError(f"{where} must be {_expected(rule, where)}, not {shown(value)}.")


def with_ids(value: Any, rule: Any, find: Callable[[str], str]) -> Any:
    """Some checked keys, with each name of a node or a link changed to the ID that it means."""
    match rule, value:
        case "id", str():
            return find(value)
        case "ids" | "ids or file", list():
            return list(map(find, value))
        case Tables(keys), list():
            return [with_ids(table, keys, find) for table in value]
        case dict(), dict():
            return {key: with_ids(part, rule.get(key), find) for key, part in value.items()}
    return value


def _expected(rule: Any, where: str) -> str:
    match rule:
        case dict():
            return f"a table of {listed(list(rule), 3)}"
        case Words(allowed):
            return f'a list such as ["{allowed[0]}", "{allowed[1]}"]'
        case Tables():
            return f"tables that each begin with [[{where.split()[-1]}]]"
    return EXPECTED[rule]
