"""The four options with which a user says how to read a price list."""

import re
from collections.abc import Mapping
from typing import Any

from wdnlab.files.tables.stated import Stated, check_keys, pairs_in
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


def stated_in(options: Mapping[str, Any], name: str = "catalog", home: str = "") -> Stated:
    """What the keys of a problem.toml, or the options of a command, say about a price list.

    `name` begins each of those keys. `home` says where they go, if no option can set them.
    """
    prefix = f"{name}_" if home else f"--{name}-"
    columns, units, only = (
        pairs_in(options.get(f"{name}_{part}") or "", prefix, part)
        for part in ("columns", "units", "only")
    )
    check_keys([key.lower() for key in columns], ROLES, f"{prefix}columns")
    check_keys([key.lower() for key in units], list(UNITS), f"{prefix}units")
    columns = {key.lower(): heading for key, heading in columns.items()}
    units = {key.lower(): unit.lower() for key, unit in units.items()}
    for key, value in units.items():
        pattern, allowed = UNITS[key]
        if not re.fullmatch(pattern, value):
            raise InputError(f"{prefix}units: {key} must be {allowed}, not {shown(value)}.")
    if not re.fullmatch(r"(?:\d{1,9}(?:-\d{1,9})?(?:\||$))*", only.get("lines", "")):
        raise InputError(f"{prefix}only: write the lines as in lines=1-20, or lines=1|8-20.")
    if only.get("keep", "strongest") != "strongest":
        raise InputError(f"{prefix}only: the only value of keep is strongest.")
    if {"bore", "outside"} <= columns.keys():
        raise InputError(f"{prefix}columns has both bore and outside. Keep one of them.")
    sheet = options.get(f"{name}_sheet") or ""
    return Stated(prefix, home, columns, units, only, sheet.strip())
