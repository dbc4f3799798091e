"""What a user says outright about a table, and how a message offers to say more."""

import json
import os
import re
import shlex
from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

from wdnlab.files.checks import listed, suggestion
from wdnlab.files.tables.sheets import Sheet
from wdnlab.files.tables.spelling import plain
from wdnlab.model import InputError, shown

PLACEHOLDERS = {"columns": "ROLE=HEADING,...", "units": "KEY=UNIT,...", "only": "HEADING=VALUE,..."}
ROLE_AND_UNIT = re.compile(r"([^(]*?) ?(?:\((.*)\))?")
NOTHING: Mapping[str, str] = MappingProxyType({})


class Stated(NamedTuple):
    """The options about one file. Only a price list has more than `columns`."""

    prefix: str = ""  # of their names, such as "--tariff-".
    home: str = ""  # where they go, if they are keys of a problem.toml: "in the group 'main'"
    columns: Mapping[str, str] = NOTHING  # the heading for each role, such as "length (ft)"
    units: Mapping[str, str] = NOTHING
    only: Mapping[str, str] = NOTHING
    sheet: str = ""

    @property
    def has_options(self) -> bool:
        """A student's design has none, as the student does not run the command."""
        return bool(self.prefix or self.home)

    def option(self, name: str, value: str) -> str:
        """An option or a key to paste."""
        if self.home:
            return f"{self.prefix}{name}={json.dumps(value, ensure_ascii=False)} {self.home}"
        return f"{self.prefix}{name} {quoted(value)}"

    def offer(self, name: str, /, **pairs: str) -> str:
        """An option to paste that has these pairs, and those that the user has given already."""
        merged = {**getattr(self, name), **pairs}
        return self.option(name, ",".join(map("=".join, merged.items())))

    def without(self, *roles: str) -> "Stated":
        columns = {key: text for key, text in self.columns.items() if split(key)[0] not in roles}
        return self._replace(columns=columns)

    def unit(self, role: str) -> str:
        """The unit in brackets after a role, if there is one."""
        return next((split(key)[1] for key in self.columns if split(key)[0] == role), "")

    @property
    def headings(self) -> dict[str, str]:
        """By role."""
        return {split(key)[0]: text for key, text in self.columns.items()}

    def sheets_to_read(self, path: Path, sheets: list[Sheet]) -> list[Sheet]:
        """The sheets and the lines that are to be read."""
        named = [s for s in sheets if self.sheet.casefold() in ("", s.title.strip().casefold())]
        if self.sheet and not named:
            titles = [shown(sheet.title) for sheet in sheets if sheet.title]
            cure = f"Name one of {listed(titles)}." if titles else f"Drop {self.prefix}sheet."
            raise InputError(f"{path} has no sheet {shown(self.sheet)}. {cure}")
        return [s._replace(rows=[row for row in s.rows if self.has_line(row.line)]) for s in named]

    def has_line(self, line: int) -> bool:
        spans = re.findall(r"(\d+)(?:-(\d+))?", self.only.get("lines", ""))
        return not spans or any(int(low) <= line <= int(high or low) for low, high in spans)


def quoted(text: str) -> str:
    return f'"{text}"' if os.name == "nt" else shlex.quote(text)


def split(key: str) -> tuple[str, str]:
    """A role and its unit.

    >>> split("Water level (ft)"), split("from")
    (('water_level', 'ft'), ('from', ''))
    """
    found = ROLE_AND_UNIT.fullmatch(key)
    role, unit = found.groups("") if found else (key, "")
    return re.sub("[ -]", "_", role.lower()), unit


def columns_stated(given: str | Mapping[str, str] | None, prefix: str, home: str = "") -> Stated:
    """What an option such as --survey-columns says. A problem.toml may give it as a table."""
    if isinstance(given, Mapping):
        return Stated(prefix, home, given)
    return Stated(prefix, home, pairs_in(given or "", prefix, "columns"))


def pairs_in(text: str, prefix: str, name: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for part in re.split(r"[,;](?=[^,;=]*=)", text) if text.strip() else []:
        key, _, value = (" ".join(side.split()) for side in part.partition("="))
        if not key or not value or key in pairs:
            form = PLACEHOLDERS[name]
            raise InputError(f"{prefix}{name}: write {shown(part)} as {form}, each key once.")
        pairs[key] = value
    return pairs


def check_keys(given: Sequence[str], keys: Sequence[str], option: str) -> None:
    for key in given:
        if key not in keys:
            cure = suggestion(key, keys, f"The keys are {listed(keys, most=30)}.")
            raise InputError(f"{option} has no key {shown(key)}. {cure}")
        if given.count(key) > 1:
            raise InputError(f"{option} has the key {key} twice. Keep one.")


def places(headings: Sequence[str], text: str) -> list[int] | None:
    """The columns that a user names, with + between them; None if one of them is not there.

    A name is a heading, or a heading less its unit, or such as "column 3", or "none".
    """
    numbers = [f"column {index + 1}" for index in range(len(headings))]
    short = [re.split(r"[(\[]", heading)[0] for heading in headings]
    for names, form in product([numbers, headings, short], [str.casefold, plain]):
        found = [index for index, name in enumerate(names) if form(name) == form(text) != ""]
        if len(found) == 1 and (form is not plain or "+" not in text):
            return found
    if "+" not in text:
        return [] if text.lower() == "none" else None
    parts = [places(headings, name.strip()) for name in text.split("+")]
    return [part[0] for part in parts if part] if all(parts) else None


def name_of(headings: Sequence[str], index: int, pattern: str = r"[^,;+=\"]{1,40}") -> str:
    """A column as an option can name it: by its heading if that fits the pattern."""
    heading = headings[index]
    is_fit = re.fullmatch(pattern, heading) and places(headings, heading) == [index]
    return heading if is_fit and heading.isprintable() else f"column {index + 1}"
