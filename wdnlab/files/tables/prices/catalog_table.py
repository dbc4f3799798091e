"""A price list's table once it is found, with its notes, and the numbers in its columns."""

import re
from collections.abc import Sequence
from math import inf, nan
from typing import NamedTuple

import numpy as np

from wdnlab.files.tables.columns import decimal_mark
from wdnlab.files.tables.headings import ENGLISH, MEANINGS, plain
from wdnlab.files.tables.numerals import Numeral, marks_shown
from wdnlab.files.tables.prices.cells import basis_in
from wdnlab.files.tables.prices.column_roles import SIZES, name_of
from wdnlab.files.tables.prices.stated import Stated
from wdnlab.files.tables.prices.translation import meanings, unknown
from wdnlab.files.tables.sheets import Row, text_of
from wdnlab.files.tables.table import Table
from wdnlab.model import LARGEST, Array, InputError, Mask, shown

MARKS = {"point": ".", "comma": ","}
FEWEST_FOR_A_TREND = 3


class Note(NamedTuple):
    """A title, a subheading or a footnote."""

    line: int
    text: str


class CatalogTable(NamedTuple):
    table: Table  # `found` has the places of each role
    notes: list[Note]
    stated: Stated
    header_line: float = inf  # the notes above it are titles
    is_metric: bool = True  # only then may a unit go unsaid

    @property
    def size_role(self) -> str:
        """The role of the column that the bore comes from."""
        found = self.table.found
        roles = SIZES if "bore" in found else ("outside", *SIZES)
        return next(role for role in roles if role in found)

    @property
    def size_place(self) -> int:
        places = self.table.found[self.size_role]
        return min(places, key=lambda index: len(unknown(self.table.headings[index])))

    def heading(self, index: int) -> str:
        return shown(self.table.headings[index])

    def offer_column(self, role: str, *places: int) -> str:
        names = "+".join(name_of(self.table, index) for index in places)
        rival = {"bore": "outside", "outside": "bore"}.get(role)
        columns = {key: name for key, name in self.stated.columns.items() if key != rival}
        return self.stated._replace(columns=columns).offer("columns", **{role: names or "none"})

    def offer_units(self, **units: str) -> str:
        return self.stated.offer("units", **units)

    def remarks(self, row: Row) -> list[str]:
        """A row's words, other than in the columns that have figures to give."""
        roles = self.table.found.keys() & {"price", "unit", "length", "roughness", "wall"}
        used = {index for role in roles for index in self.table.found[role]}
        cells = (cell for index, cell in enumerate(row.cells) if index not in used)
        return [cell for cell in cells if isinstance(cell, str) and any(map(str.isalpha, cell))]

    def above(self, row: Row) -> list[Note]:
        """The titles and subheadings over a row, the nearest first."""
        if self.table.sheet.across != "column":
            return self.notes
        return [note for note in reversed(self.notes) if note.line < row.line]

    def refuse(self, index: int, wrong: Mask, message: str) -> None:
        """Raise for the first cell of a column that is wrong, if any is."""
        if wrong.any():
            raise self.table.fault(self.table.rows[wrong.argmax()], index, message)

    def ask(self, message: str) -> InputError:
        sheet = f", sheet {self.table.sheet.title!r}" if self.table.sheet.title else ""
        return InputError(f"{self.table.path}{sheet}: {message}")

    def ask_note(self, note: Note, message: str) -> InputError:
        line = "row" if self.table.sheet.title else "line"
        return self.ask(f"{line} {note.line}, {shown(note.text)}, {message}")


def note_of(row: Row) -> Note:
    return Note(row.line, " ".join(text_of(cell) for cell in row.cells if cell != ""))


def figures(catalog: CatalogTable, index: int, numerals: Sequence[Numeral | None]) -> Array:
    """The numbers in a column, with NaN where there is none.

    The hard case is 1.250, which may be a little over one, or over a thousand.
    """
    table = catalog.table
    is_stated = "decimal" in catalog.stated.units
    mark = MARKS[catalog.stated.units["decimal"]] if is_stated else _mark(catalog, index, numerals)
    values = []
    for row, one in zip(table.rows, numerals, strict=True):
        options = sorted(set(one.readings.values()), key=abs) if one else [nan]
        if one and len(options) > 1 and mark is None:
            grouped, other = sorted(MARKS, key=lambda name: -abs(one.readings[MARKS[name]]))
            offer = catalog.offer_units(decimal=grouped)
            raise table.fault(
                row,
                index,
                "could have a thousands mark or a decimal mark. If it is"
                f" {options[1]:.0f}, give {offer}; if it is {options[0]:g}, decimal={other}.",
            )
        value = one.readings[mark] if one and mark and len(options) > 1 else options[0]
        if abs(value) >= LARGEST:
            raise table.fault(row, index, "is too large. Correct it.")
        values.append(value)
    return np.array(values)


def _mark(catalog: CatalogTable, index: int, numerals: Sequence[Numeral | None]) -> str | None:
    known = [one for one in numerals if one]
    doubtful = [one.readings for one in known if len(set(one.readings.values())) > 1]
    usual = decimal_mark(catalog.table, list(numerals)) if doubtful else None
    if not doubtful or marks_shown(known):
        return usual
    grouping = {max(readings, key=lambda mark: abs(readings[mark])) for readings in doubtful}
    if len(grouping) > 1:
        return None
    mark = grouping.pop()  # the decimal mark under which these are thousands
    if len(known) >= FEWEST_FOR_A_TREND and _continues(known, mark):
        return mark
    if index not in catalog.table.found["price"]:
        return usual
    return _price_mark(catalog, index, known, mark, usual)


def _continues(known: list[Numeral], mark: str) -> bool:
    """Whether thousands carry on from the plain numbers, as 1,250 does from 860."""
    whole = [one.readings[mark] for one in known if len(set(one.readings.values())) == 1]
    rest = [one.readings[mark] for one in known if len(set(one.readings.values())) > 1]
    return bool(whole) and min(rest) < 8 * max(whole) and max(whole) < 8 * max(rest)


def _price_mark(
    catalog: CatalogTable, index: int, known: list[Numeral], mark: str, usual: str | None
) -> str | None:
    """Where every price has three digits after its mark, the currency and the language tell."""
    heading = catalog.table.headings[index]
    texts = [heading, known[0].currency, *(note.text for note in catalog.notes)]
    if any(basis_in(text).times for text in texts) or "times" in catalog.stated.units:
        return usual
    if any("whole" in meanings(text) for text in texts):
        return mark
    words = [word for word in plain(heading).split() if MEANINGS.get(word) == "price"]
    is_english = all(word in ENGLISH for word in words)
    is_home = "currency" in meanings(heading) and not re.search(r"€|EUR|R\$|BRL", heading)
    separator = catalog.table.sheet.separator
    if mark == "." and is_english and (separator == "," or (is_home and separator != ";")):
        return mark if len(known) >= FEWEST_FOR_A_TREND else usual
    is_round = all(one.readings[mark] % 10 == 0 for one in known)
    is_foreign = not is_english or re.search("(?i)peso", " ".join(texts))
    return None if usual != mark and is_round and is_foreign else usual
