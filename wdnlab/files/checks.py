"""Checks on single values, such as 40psi or 7:30, and the wording that their messages share."""

import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from difflib import get_close_matches
from typing import Any, NamedTuple, TypeVar

from wdnlab.files.tables.units import FLOW, GRADIENT, LENGTH, PRESSURE, SPEED, Dimension, unit_of
from wdnlab.model import InputError, Range, check_number, shown
from wdnlab.model.units import FLOWS_M3_S, LENGTHS_M

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)
MAX_HOUR = 100_000  # in seconds, it still fits a C long
HOURS = Range(0, MAX_HOUR)
NUMBER_AND_UNIT = re.compile(
    r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*([^\d\s.,:].*?)?\s*"
)


class OptionUnit(NamedTuple):
    """The units that a value may name, and the one that a bare number is in."""

    dimension: Dimension
    symbol: str  # of a bare number's unit
    us_symbol: str = ""  # of the unit that it may be mistaken for, beside a US network
    bare: float = 1.0  # the size of a bare number's unit, in SI


PRESSURE_M = OptionUnit(PRESSURE, "m", "psi")
HEAD_M = OptionUnit(PRESSURE, "m", "ft")
SPEED_M_S = OptionUnit(SPEED, "m/s", "ft/s")
DIAMETER_MM = OptionUnit(LENGTH, "mm", "in", LENGTHS_M["mm"])
FLOW_L_S = OptionUnit(FLOW, "L/s", "gpm", FLOWS_M3_S["lps"])
FLOW_M3_S = OptionUnit(FLOW, "m3/s", "cfs")
GRADIENT_M_KM = OptionUnit(GRADIENT, "m/km", bare=0.001)


def quantity(value: Any, kind: OptionUnit, allowed: Range, where: str) -> float:
    """The value in the option's own unit, checked.

    >>> [quantity(text, DIAMETER_MM, Range(), "--size") for text in ("8in", "150")]
    [203.2, 150.0]
    """
    if not isinstance(value, str):
        return check_number(value, allowed, where)
    match = NUMBER_AND_UNIT.fullmatch(value[:100])
    if match and not match[2]:
        return check_number(float(match[1]), allowed, where)
    if match and (size := unit_of(match[2], kind.dimension)):
        return check_number(float(f"{float(match[1]) * size / kind.bare:.12g}"), allowed, where)
    names = ", ".join(kind.dimension.examples)
    cure = " Do not write a comma in the number." if "," in value else ""
    raise InputError(
        f"{where} must be a number, alone or with a unit such as {names}; not {shown(value)}."
        + cure
    )


def check_hour(value: Any, where: str) -> float | str:
    """An hour of the network's simulation, or "peak", or "all".

    >>> check_hour("7:30", "--hour")
    7.5
    """
    text = str(value).strip().lower()
    if text in ("peak", "all"):
        return text
    if (hour := _hours(text)) is not None:
        return hour
    allowed = f'"all", "peak", or an hour such as 7.5 or "7:30" up to {MAX_HOUR:,}'
    raise InputError(f"{where} must be {allowed}, not {shown(value)}.")


def check_duration(value: Any, where: str) -> float:
    """A number of hours, or hours and minutes.

    >>> check_duration("24:30", "--duration")
    24.5
    """
    hours = _hours(value.strip()) if isinstance(value, str) else check_number(value, HOURS, where)
    if hours is None:
        raise InputError(f'{where} must be {HOURS}, or a time such as "24:00"; not {shown(value)}.')
    return hours


def _hours(text: str) -> float | None:
    """The hours in 7.5 or 7:30. None if the text is neither, or they are too many."""
    time = re.fullmatch(r"(\+?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?)|(\d+):([0-5]\d)", text)
    if not time:
        return None
    hours = float(time[1] or time[2]) + int(time[3] or 0) / 60
    return hours if hours <= MAX_HOUR else None


def listed(names: Sequence[str], most: int = 8) -> str:
    """Some names for a message.

    >>> listed(["a", "b", "c"], most=2)
    'a, b and 1 more'
    """
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def counted(count: int, noun: str) -> str:
    """A number with its noun.

    >>> counted(1, "pipe"), counted(1200, "pipe")
    ('1 pipe', '1,200 pipes')
    """
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    """The items that have each key, in their own order."""
    groups: dict[Key, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def suggestion(word: str, choices: Iterable[str], otherwise: str) -> str:
    """A sentence that offers the nearest choice, if one is near.

    >>> suggestion("Hanio", ["hanoi", "two-loop"], "Run wdnlab list.")
    'Did you mean hanoi?'
    """
    by_lower = {choice.lower(): choice for choice in choices}
    near = get_close_matches(word.lower()[:100], by_lower, n=1)
    return f"Did you mean {by_lower[near[0]]}?" if near else otherwise


def check_choice(value: Any, choices: Sequence[str], where: str) -> Any:
    if value not in choices:
        words = f"{', '.join(choices[:-1])} or {choices[-1]}"
        raise InputError(f"{where} must be {words}, not {shown(value)}.")
    return value
