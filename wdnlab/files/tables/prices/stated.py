"""What a user says outright about a price list, and how a message offers to say more."""

import os
import re
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from wdnlab.files.checks import listed, suggestion
from wdnlab.files.tables.sheets import Sheet
from wdnlab.model import InputError, shown

ROLES = "bore", "outside", "wall", "sdr", "price", "unit", "roughness", "rating"
FIGURE = r"(?=[0.]*[1-9])\d{1,9}(?:\.\d{1,9})?"
UNITS = {  # each key's values, as a pattern and in words
    "size": ("mm|cm|m|in|ft", "mm, cm, m, in or ft"),
    "wall": ("mm|cm|m|in|ft", "mm, cm, m, in or ft"),
    "sdr": (FIGURE, "a number such as 11"),
    "per": (rf"pipe|(?:{FIGURE} ?)?(?:m|km|ft|yd|mile)", "a length such as m or 100 ft, or pipe"),
    "times": (FIGURE, "a number such as 1000"),
    "decimal": ("point|comma", "point or comma"),
    "roughness": ("mm|cm|m|in|ft|mft", "mm, cm, m, in, ft or mft"),
    "rating": ("bar|m|ft|psi|kpa|mpa|at", "bar, m, ft, psi, kPa, MPa or at"),
    "class": (rf"{FIGURE} ?(?:bar|m|ft|psi|kpa|mpa)", "a pressure such as 10 bar"),
    "grade": ("pe80|pe100", "PE80 or PE100"),
}

PLACEHOLDERS: dict[str, str] = {
    "columns": "ROLE=HEADING,...",
    "units": "KEY=UNIT,...",
    "only": "HEADING=VALUE,...",
}


class Stated(NamedTuple):
    sheet: str
    columns: dict[str, str]
    units: dict[str, str]
    only: dict[str, str]

    def offer(self, option: str, **pairs: str) -> str:
        """An option to paste, which keeps what it says already."""
        rivals = {"bore", "outside"} if pairs.keys() & {"bore", "outside"} else set()
        merged = {key: text for key, text in getattr(self, option).items() if key not in rivals}
        merged |= pairs
        return f"--catalog-{option} {quoted(','.join(map('='.join, merged.items())))}"

    def chosen(self, path: Path, sheets: list[Sheet]) -> list[Sheet]:
        """The sheets and the lines that are to be read."""
        named = [s for s in sheets if self.sheet.casefold() in ("", s.title.strip().casefold())]
        if self.sheet and not named:
            titles = [shown(sheet.title) for sheet in sheets if sheet.title]
            cure = f"Name one of {listed(titles)}." if titles else "Drop --catalog-sheet."
            raise InputError(f"{path} has no sheet {shown(self.sheet)}. {cure}")
        return [s._replace(rows=[row for row in s.rows if self.has_line(row.line)]) for s in named]

    def has_line(self, line: int) -> bool:
        spans = re.findall(r"(\d+)(?:-(\d+))?", self.only.get("lines", ""))
        return not spans or any(int(low) <= line <= int(high or low) for low, high in spans)


def quoted(text: str) -> str:
    return f'"{text}"' if os.name == "nt" else shlex.quote(text)


def stated_in(options: Mapping[str, Any]) -> Stated:
    """What the keys of a problem.toml, or the options of a command, say about a price list."""
    sheet, columns, units, only = (options.get(f"catalog_{x}") or "" for x in Stated._fields)
    stated = Stated(
        sheet.strip(),
        _pairs(columns, "columns", ROLES),
        _pairs(units.lower(), "units", tuple(UNITS)),
        _pairs(only, "only", ()),
    )
    for key, value in stated.units.items():
        pattern, allowed = UNITS[key]
        if not re.fullmatch(pattern, value):
            raise InputError(f"--catalog-units: {key} must be {allowed}, not {shown(value)}.")
    if not re.fullmatch(r"(?:\d{1,9}(?:-\d{1,9})?(?:\||$))*", stated.only.get("lines", "")):
        raise InputError("--catalog-only: write the lines as in lines=1-20, or lines=1|8-20.")
    if stated.only.get("keep", "strongest") != "strongest":
        raise InputError("--catalog-only: the only value of keep is strongest.")
    if {"bore", "outside"} <= stated.columns.keys():
        raise InputError("--catalog-columns has both bore and outside. Keep one of them.")
    return stated


def _pairs(text: str, option: str, keys: tuple[str, ...]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for part in re.split(r"[,;](?=[^,;=]*=)", text) if text.strip() else []:
        key, _, value = (" ".join(side.split()) for side in part.partition("="))
        key = key.lower() if keys else key
        if not key or not value or key in pairs:
            form = PLACEHOLDERS[option]
            raise InputError(f"--catalog-{option}: write {shown(part)} as {form}, each key once.")
        if keys and key not in keys:
            cure = suggestion(key, keys, f"The keys are {listed(keys)}.")
            raise InputError(f"--catalog-{option} has no key {shown(key)}. {cure}")
        pairs[key] = value
    return pairs
