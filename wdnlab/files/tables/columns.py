"""From a table's column to names, or to numbers in SI. What can be read in two ways is refused."""

import re
import unicodedata
from math import nan
from typing import NamedTuple

import numpy as np

from wdnlab.files.bundled import bundled_folder
from wdnlab.files.checks import grouped, listed
from wdnlab.files.tables.headings import Column, match
from wdnlab.files.tables.layout import likely_units, offer
from wdnlab.files.tables.sheets import ERROR, Cell, Row, text_of
from wdnlab.files.tables.spelling import Numeral, looks_grouped, marks_shown, numeral
from wdnlab.files.tables.table import Table
from wdnlab.files.tables.units import size_of, spelled, unit_of
from wdnlab.model import LARGEST, Array, InputError, Mask, Network, shown

BLANKS = ("", "-", "–", "—")
OTHER_UNIT = "is not in the column's unit. Write the number alone."
CLAUSES = re.compile(r"[;,.] |\band\b")
# In a title, "Block K" and "12 km of main" name no unit; but "in 1000 m3" and "'000" do.
NO_UNIT = re.compile(r"(?<!\S)[A-Z](?!\S)|(?<!\bin )(?<!\bx )(?<!\S)[1-9][\d.,]* ?[^\d\s]*")


class Unit(NamedTuple):
    size: float  # in SI
    name: str


def is_metric(network: Network) -> bool:
    """Whether the network's file is in SI units: only then may a heading leave its unit out."""
    units = r"^[ \t]*UNIT\w*\s+(?:LPS|LPM|MLD|CMH|CMD|CMS|SI)"
    return bool(re.search(units, network.inp.text, re.IGNORECASE | re.MULTILINE))


def texts(table: Table, name: str) -> list[str]:
    """A column as text, all empty if the table lacks it. A spreadsheet's 7.0 is 7."""
    if name not in table.found:
        return [""] * len(table.rows)
    found = []
    for row in table.rows:
        text = unicodedata.normalize("NFC", text_of(row.cell(table.found[name][0])))
        if ERROR.fullmatch(text):
            raise not_a_number(table, row, table.found[name][0])
        found.append("" if text in BLANKS else text.removeprefix("'"))
    return found


def numbers(table: Table, column: Column, assume_unit: bool = False, blanks: bool = False) -> Array:
    """A column in SI, with NaN for `blanks`. If the user names several columns, they are added."""
    first, *others = table.found[column.name]
    values = _column(table, column, first, assume_unit)
    for index in others:
        more = _column(table, column, index, assume_unit)
        if column.name in table.stated.headings:
            values = np.where(np.isnan(values), more, values + np.nan_to_num(more))
        elif not np.allclose(more, values, rtol=0.005, atol=0, equal_nan=True):
            raise _two_columns(table, column, first, index)
    if not blanks:
        refuse(table, column, np.isnan(values), "needs a number.")
    return values


def _two_columns(table: Table, column: Column, *indices: int) -> InputError:
    one, other = (shown(table.headings[index]) for index in indices)
    offers = [offer(table.stated, table.headings, (column, index, "")) for index in indices]
    cure = (
        f"To choose, {' or '.join(offers)}." if table.stated.has_options else "Remove one of them."
    )
    fault = f"both {one} and {other} could be {column.about}, and they differ."
    return InputError(f"{table.path}: {fault} {cure}")


def refuse(table: Table, column: Column, wrong: Mask, message: str) -> None:
    """Raise for the first cell of the column that is wrong, if any is."""
    if wrong.any():
        raise table.fault(table.rows[wrong.argmax()], column.name, message)


def _column(table: Table, column: Column, index: int, assume_unit: bool) -> Array:
    numerals = [_numeral(table, row, index) for row in table.rows]
    if len(currencies := {one.currency for one in numerals if one and one.currency}) > 1:
        raise InputError(
            f"{table.path}: column {shown(table.headings[index])} mixes"
            f" {' and '.join(sorted(currencies))}. Give every price in one currency."
        )
    has_two_readings = any(len(set(one.readings.values())) > 1 for one in numerals if one)
    mark = decimal_mark(table, numerals) if has_two_readings else None
    named = named_unit(table, column, index)
    size = named.size if named else _unsaid_unit(table, column, index, numerals, assume_unit)
    values = np.full(len(numerals), nan)
    for at, (row, one) in enumerate(zip(table.rows, numerals, strict=True)):
        if one:
            value = _value(table, row, index, one, mark)
            own: float | None = size
            if one.unit:
                own = unit_of(one.unit, column.dimension) if column.dimension else None
            if own is None or (named and own != size):
                raise table.fault(row, index, OTHER_UNIT)
            values[at] = value * own
    return values


def named_unit(table: Table, column: Column, index: int) -> Unit | None:
    """The unit that the user gives a column; or else that of its heading, and of any title."""
    if not (dimension := column.dimension):
        return None
    if text := table.stated.unit(column.name):
        if not (size := unit_of(text, dimension)):
            raise InputError(
                f"{table.stated.prefix}columns: {shown(text)} is no unit of {column.about}. "
                f"Write one such as {', '.join(dimension.examples[:5]) or 'thousand'}."
            )
        return Unit(size, text)
    heading = table.headings[index]
    words = _with_titles(table, column, index, match(heading, column).unit)
    has_odd_unit = match(re.sub(r"^[^(\[]*", "", heading), column).unknown
    size = size_of(words, dimension)
    if (has_odd_unit and dimension.examples and not words) or (words and not size):
        raise _unclear_unit(table, column, index)
    return Unit(size, spelled(words)) if size and spelled(words) else None


def _with_titles(
    table: Table, column: Column, index: int, words: tuple[str, ...]
) -> tuple[str, ...]:
    """A title such as "Prices in thousands" adds to the unit in a heading."""
    dimension, others = column.dimension, [x for x in table.layout.columns if x is not column]
    assert dimension
    is_whole = bool(spelled(words)) and "" not in dimension.top
    for row in table.titles:
        for clause in CLAUSES.split(NO_UNIT.sub(" ", row.text())):
            said = match(clause, column)
            is_of_other = any(match(clause, x).rank is not None for x in others if x.dimension)
            if said.rank is None and (is_whole or is_of_other):
                continue
            joined = (*(word for word in said.unit if word not in words), *words)
            size = size_of(joined, dimension)
            if not size or size == (size_of(words, dimension) or unit_of(column.usual, dimension)):
                continue
            if said.unknown:
                raise _unclear_title(table, column, index, row, spelled(joined))
            words = joined
    return words


def _unclear_title(table: Table, column: Column, index: int, row: Row, unit: str) -> InputError:
    headings, stated = table.headings, table.stated
    plain = likely_units(headings[index], column)[0] or "1"
    yes, no = (offer(stated, headings, (column, index, each)) for each in (unit, plain))
    return InputError(
        f"{table.where(row)}: {shown(row.text())} may give the unit of column "
        f"{shown(headings[index])}. If that column is in {unit}, {yes}. If not, {no}."
    )


def _unclear_unit(table: Table, column: Column, index: int) -> InputError:
    assert column.dimension
    heading, units = table.headings[index], column.dimension.examples
    unit = likely_units(heading, column)[0] or "1"
    cure = offer(table.stated, table.headings, (column, index, unit))
    others = f" The units include {', '.join(units[:7])}." if len(units) > 1 else ""
    fault = f"the unit of column {shown(heading)} is not clear."
    return InputError(f"{table.path}: {fault} If it is {unit}, {cure}.{others}")


def _unsaid_unit(
    table: Table, column: Column, index: int, numerals: list[Numeral | None], assume: bool
) -> float:
    """For cells that name no unit, under a heading that names none."""
    named = [bool(one.unit) for one in numerals if one]
    if not column.dimension or (size_of([], column.dimension) and len(set(named)) < 2):
        return 1.0
    if all(named):
        return nan
    if not assume or any(named):
        raise _unclear_unit(table, column, index)
    table.notice(f"{shown(table.headings[index])} names no unit; read as ({column.usual}).")
    return unit_of(column.usual, column.dimension) or nan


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
    if ERROR.fullmatch(str(row.cell(index))):
        return table.fault(
            row, index, "is not a number or a name, but an error. Correct its formula."
        )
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


def summarize(table: Table, headline: str) -> None:
    """One note on what was understood. A table that comes with wdnlab gets none."""
    if not table.path.is_relative_to(bundled_folder("networks")):
        table.notices.append(f"{table.path.name}: {headline} {account(table)}")


def account(table: Table) -> str:
    """Which column gave each quantity and in what unit, and what was not read."""
    parts, read = [], set()
    for column in table.layout.columns:
        if indices := table.found.get(column.name):
            indices = indices if column.dimension else indices[:1]
            read |= set(indices)
            names = " + " if column.name in table.stated.headings else " and "
            names = names.join(shown(table.headings[index]) for index in indices)
            label = column.name.replace("_", " ").capitalize()
            parts.append(f"{label}: {names}{_unit_in_words(table, column, indices[0])}.")
    unused = [shown(text) for at, text in enumerate(table.headings) if text and at not in read]
    if unused:
        parts.append(f"Not used: {listed(unused, most=20)}.")
    reasons = [
        f"{table.sheet.down} {listed([str(row.line) for row, _ in rows])} ({why})"
        for why, rows in grouped(table.left_out, lambda pair: pair[1]).items()
    ]
    if reasons:
        parts.append(f"Left out: {'; '.join(reasons)}.")
    return " ".join(parts)


def _unit_in_words(table: Table, column: Column, index: int) -> str:
    numerals = (as_numeral(row.cell(index)) for row in table.rows if column.dimension)
    if named := named_unit(table, column, index):
        name = named.name
    else:
        name = next((one.unit for one in numerals if one), "") or column.usual
    if name in ("", "1"):
        return ""
    return f" {name}" if name.startswith("per ") else f" in {name}"
