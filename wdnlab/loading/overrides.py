"""The options that a user gives, laid over what a problem.toml states."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np

from wdnlab.loading.spec import BOUNDS, FLAGS, TABLE_FILE, checked, checked_table
from wdnlab.model import InputError, Network, Pumping, with_head
from wdnlab.model.pumping import with_continuous_head, with_pump
from wdnlab.problem import Flag, Problem, Spec, Tables


def given_options(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The checked value of each option that is given, by its name.

    >>> given_options({"min_pressure": "100ft", "weight": None, "outages": False})
    {'min_pressure': 30.48}
    """
    given = {}
    for name, option in FLAGS.items():
        value = keywords.get(name)
        if value is not None and (
            value or not (option.rule == "flag" or isinstance(option.rule, Tables))
        ):
            given[name] = _value(option, value)
    return given


def _value(option: Flag, value: Any) -> Any:
    """An option gives as one text what problem.toml gives as a list or as a table."""
    match option.rule, value:
        case "flag", _:
            return True
        case "file" | "node limits", _:
            return Path(value)
        case "ids", str():
            return _ids_or_file(value, str)
        case "ids or file", str() | Path():
            return _ids_or_file(value, Path)
        case "ids or file", _:
            return list(map(str, value))
        case Tables(keys), _:
            texts = [value] if isinstance(value, str) else value
            return [
                checked_table(_table(text, keys), keys, f"{option.flag}: ", Path())
                for text in texts
            ]
    return checked(value, option.rule, option.flag)


def _ids_or_file(text: str | Path, as_file: type) -> Any:
    if isinstance(text, Path) or TABLE_FILE.search(text):
        return as_file(text)
    return [word.strip() for word in text.split(",") if word.strip()]


def _table(text: str, rules: Spec) -> Spec:
    """The text has the keys of one table: "pipes=1,2,3; min_diameter_mm=8in; same_size"."""
    table: Spec = {}
    for part in filter(str.strip, text.split(";")):
        key, _, value = (word.strip() for word in part.partition("="))
        key = key.replace("-", "_")
        table[key] = re.sub(r'^"(.*)"$', r"\1", value)
        if rules.get(key) == "ids or file":
            table[key] = _ids_or_file(value, str)
        if rules.get(key) == "flag":
            table[key] = {"": True, "true": True, "false": False}.get(value.lower(), value)
    return table


def values_under(table: str, given: dict[str, Any]) -> Spec:
    """The given options that belong in a table of problem.toml, by their keys there."""
    keys = ((FLAGS[name].key.rpartition("."), value) for name, value in given.items())
    return {key: value for (home, _, key), value in keys if home == table}


def overridden(stated: Spec, given: dict[str, Any]) -> Spec:
    """What a problem.toml states, with each given option under its key."""
    spec = {key: dict(part) if isinstance(part, dict) else part for key, part in stated.items()}
    for name, value in given.items():
        option = FLAGS[name]
        home, _, key = option.key.rpartition(".")
        table = spec.setdefault(home, {}) if home else spec
        for old in _replaced_by(option):
            table.pop(old, None)
        if key:
            table[key] = table.get(key, []) + value if isinstance(option.rule, Tables) else value
    if "price_per_kwh" in spec.get("pumping", {}):  # a pumped source then has the same terms
        spec["pumping"] |= values_under("energy", given)
    if "duration" in given and "hour" not in given or "duration" in spec and "hour" not in spec:
        spec["hour"] = "all"  # a duration asks for the simulation, unless an hour is beside it
    _check_together(spec, given)
    return spec


def _replaced_by(flag: Flag) -> list[str]:
    """The keys that no longer apply once a flag is given."""
    rivals = (each.name for each in FLAGS.values() if flag.name in each.rivals)
    readings = (each.key.rpartition(".")[2] for each in FLAGS.values() if each.describes is flag)
    return [*readings, *flag.rivals, *rivals]


def _check_together(spec: Spec, given: dict[str, Any]) -> None:
    if isinstance(spec["network"], Network) and given.keys() & {"hour", "duration"}:
        raise InputError("The times of a Network are already set. Give the hour when you read it.")
    for one, other in permutations((FLAGS[name] for name in given), 2):
        if other.name in one.rivals:
            raise InputError(f"{one.flag} and {other.flag} both give the same thing. Give one.")
    for option in (FLAGS[name] for name in given):
        if file := option.describes:
            home, _, key = file.key.rpartition(".")
            if not isinstance((spec.get(home, {}) if home else spec).get(key), Path):
                raise InputError(
                    f"{option.flag} needs the file that it describes. Add {file.flag} FILE."
                )


def overruled(problem: Problem, bounds: Spec) -> tuple[str, ...]:
    """A notice for each override that a node's or a case's own limit keeps from applying."""
    limits = dict(zip(BOUNDS, vars(problem.limits).values(), strict=False))
    flags = {option.key: option.flag for option in FLAGS.values()}
    return tuple(
        f"{flags[f'limits.{key}']} does not apply where a node or a case has a limit of its own."
        for key, asked in bounds.items()
        if key in limits and np.any(limits[key] != asked)
    )


def unused(problem: Problem, given: dict[str, Any]) -> list[str]:
    """A notice for each option that is given, or is in the problem.toml, but has no effect."""
    stated = problem.spec.keys() - {"weight"}  # every problem has a weight
    flags = (flag for flag in FLAGS.values() if flag.name in given or flag.key in stated)
    reasons = ((flag, flag.idle(problem)) for flag in flags if flag.idle)
    return [f"{flag.flag} has no effect, as {reason}" for flag, reason in reasons if reason]


def choose_head(
    problem: Problem, head_m: float | None, pump: int | None, continuous_head: bool
) -> Problem:
    given = {"--head": head_m, "--pump": pump, "--continuous-head": continuous_head or None}
    if len(flags := [flag for flag, value in given.items() if value is not None]) > 1:
        raise InputError(f"{flags[0]} and {flags[1]} both say how to choose the head. Give one.")
    if pump is not None:
        return with_pump(problem, pump)
    if head_m is None:
        return with_continuous_head(problem) if continuous_head else problem
    if problem.pumping is None and len(problem.network.source_ids) == 1:
        return replace(problem, pumping=Pumping(0, 0.0, head_m, head_m))
    return with_head(problem, head_m)
