"""From a table's column to numbers in SI. What could be read in two ways is refused."""

import re
from math import nan

import numpy as np

from wdnlab.files.tables.sheets import Cell, Row
from wdnlab.files.tables.spelling import (
    FLOW,
    Column,
    Numeral,
    Units,
    hints_at_unit,
    looks_grouped,
    marks_shown,
    numeral,
    plain,
    unit_in,
    unit_names,
    unit_of,
)
from wdnlab.files.tables.table import Table
from wdnlab.model import LARGEST, Array, InputError, Mask, Network, shown

BLANKS = ("", "-", "–", "—")
OTHER_UNIT = "is not in the column's unit. Write the number alone."
OTHER_FLOWS = r"\b(?:imp|imperial|uk|x?1?000|thousands?)\b"


def is_metric(network: Network) -> bool:
    """Whether the network's file is in SI units: only then may a heading leave its unit out."""
    units = r"^[ \t]*UNIT\w*\s+(?:LPS|LPM|MLD|CMH|CMD|CMS|SI)"
    return bool(re.search(units, network.inp.text, re.IGNORECASE | re.MULTILINE))


def numbers(table: Table, column: Column, assume_unit: bool = False, blanks: bool = False) -> Array:
    """A column in SI, with NaN for `blanks`. The unit assumed, if none is named, is its first."""
    first, *others = places = _places(table, column)
    values = [_column(table, index, column.units, assume_unit) for index in places]
    for index, again in zip(others, values[1:], strict=True):
        if not np.allclose(again, values[0], rtol=0.005, atol=0, equal_nan=True):
            one, other = shown(table.headings[first]), shown(table.headings[index])
            raise InputError(
                f"{table.path}: both {one} and {other} could be the {column.name}, and they "
                "differ. Rename or remove the wrong column."
            )
    if not blanks:
        refuse(table, column, np.isnan(values[0]), "needs a number.")
    return values[0]


def refuse(table: Table, column: Column, wrong: Mask, message: str) -> None:
    """Raise for the first cell of the column that is wrong, if any is."""
    if wrong.any():
        raise table.fault(table.rows[wrong.argmax()], _places(table, column)[0], message)


def _places(table: Table, column: Column) -> list[int]:
    """Of several headings for one column, those that name a unit: "Cost/m" before "Total cost"."""
    places = table.found[column.name]
    return [i for i in places if unit_in(table.headings[i], column.units or {})] or places


def _column(table: Table, index: int, units: Units | None, assume_unit: bool) -> Array:
    numerals = [_numeral(table, row, index) for row in table.rows]
    if len(currencies := {one.currency for one in numerals if one and one.currency}) > 1:
        raise InputError(
            f"{table.path}: column {shown(table.headings[index])} mixes"
            f" {' and '.join(sorted(currencies))}. Give every price in one currency."
        )
    if units is FLOW and re.search(OTHER_FLOWS, plain(table.headings[index])):
        raise InputError(
            f"{table.path}: column {shown(table.headings[index])} is in thousands or in imperial"
            " gallons, which are not read. Give its flows in L/s, m3/h or US gpm."
        )
    mark = decimal_mark(table, numerals)
    named = unit_in(table.headings[index], units) if units else 1.0
    unit = named or _default_unit(table, index, numerals, units or {}, assume_unit)
    values = np.full(len(numerals), nan)
    for at, (row, one) in enumerate(zip(table.rows, numerals, strict=True)):
        if one:
            value = _value(table, row, index, one, mark)
            own = unit_of(one.unit, units or {}) if one.unit else unit
            if own is None or (named and own != named):
                raise table.fault(row, index, OTHER_UNIT)
            values[at] = value * own
    return values


def as_numeral(cell: Cell) -> Numeral | None:
    return numeral(cell) if isinstance(cell, str) else Numeral({".": cell, ",": cell}, "", "")


def _numeral(table: Table, row: Row, index: int) -> Numeral | None:
    cell = row.cell(index)
    if cell in BLANKS:
        return None
    one = as_numeral(cell)
    if one and all(abs(value) < LARGEST for value in one.readings.values()):
        return one
    raise not_a_number(table, row, index)


def not_a_number(table: Table, row: Row, index: int) -> InputError:
    if str(row.cell(index)).startswith("="):
        return table.fault(row, index, "was never calculated. Save the file from a spreadsheet.")
    return table.fault(row, index, "is not a number that can be read. Write one such as 12.5.")


def decimal_mark(table: Table, numerals: list[Numeral | None]) -> str | None:
    """The mark that the column shows, or else the table, or else a comma-separated file implies."""
    if marks := marks_shown(numerals):
        return marks.pop() if len(marks) == 1 else None
    cells = [row.cell(index) for row in table.rows for index in table.used]
    if marks := marks_shown(map(as_numeral, cells)):
        mark = marks.pop() if len(marks) == 1 else None
    else:
        has_comma = any("," in str(cell) for cell in cells)
        mark = "." if table.sheet.separator in (",", " ") and not has_comma else None
    return None if mark == "." and looks_grouped(numerals) else mark


def _value(table: Table, row: Row, index: int, one: Numeral, mark: str | None) -> float:
    low = min(one.readings.values(), key=abs)
    high = max(one.readings.values(), key=abs)
    if low == high:
        return low
    if mark is None:
        cure = f"Write {high:.0f} or {low:.4f}."
        raise table.fault(row, index, f"could have a thousands mark or a decimal mark. {cure}")
    return one.readings[mark]


def _default_unit(
    table: Table, index: int, numerals: list[Numeral | None], units: Units, assume: bool
) -> float:
    """For cells that name no unit, under a heading that names none."""
    heading = table.headings[index]
    names = unit_names(units)
    named = [bool(one.unit) for one in numerals if one]
    if all(named):
        return nan
    if not assume or hints_at_unit(heading) or any(named):
        raise InputError(
            f"{table.path}: the unit of column {shown(heading)} is not clear."
            f" Name one in its heading: {', '.join(f'({name})' for name in names)}."
        )
    table.notice(f"{shown(heading)} names no unit; read as ({names[0]}).")
    return next(iter(units.values()))
