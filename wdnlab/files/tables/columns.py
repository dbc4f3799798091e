"""From a table's column to names, or to numbers in SI. What can be read in two ways is refused."""

import unicodedata
from math import nan

import numpy as np

from wdnlab.files.bundled import bundled_folder
from wdnlab.files.checks import grouped, listed
from wdnlab.files.tables.column_units import named_unit, no_unit_of, unit_column, unsaid_unit
from wdnlab.files.tables.headings import Column
from wdnlab.files.tables.layout import offer
from wdnlab.files.tables.sheets import ERROR, Cell, Row, text_of
from wdnlab.files.tables.spelling import Numeral, looks_grouped, marks_shown, numeral, plain
from wdnlab.files.tables.table import Table
from wdnlab.files.tables.units import unit_of
from wdnlab.model import LARGEST, Array, InputError, Mask, shown

BLANKS = ("", "-", "–", "—")
OTHER_UNIT = "is not in the column's unit. Write each number alone, in the unit of the heading."
YES, NO = ("true", "yes", "y", "x", "1"), ("", "false", "no", "n", "0")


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


def answers(table: Table, index: int) -> Mask | None:
    """Where a column says yes. None unless each of its cells is a yes or a no."""
    said = [plain(text_of(row.cell(index))) for row in table.rows]
    return np.isin(said, YES) if {*said} <= {*YES, *NO} else None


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
    ways = [offer(table.stated, table.headings, (column, index, "")) for index in indices]
    cure = f"To choose, {' or '.join(ways)}." if table.stated.has_options else "Remove one of them."
    fault = f"both {one} and {other} could be {column.about}, and they differ."
    return InputError(f"{table.path}: {fault} {cure}")


def refuse(table: Table, column: Column, wrong: Mask, message: str) -> None:
    """Raise for the first cell of the column that is wrong, if any is."""
    if wrong.any():
        raise table.fault(table.rows[wrong.argmax()], column.name, message)


def _column(table: Table, column: Column, index: int, assume_unit: bool) -> Array:
    numerals = [_numeral(table, row, index) for row in table.rows]
    if (beside := unit_column(table, column, index)) is not None:
        pairs = zip(numerals, table.rows, strict=True)
        numerals = [_with_unit(table, column, one, row, beside) for one, row in pairs]
    if len(currencies := {one.currency for one in numerals if one and one.currency}) > 1:
        raise InputError(
            f"{table.path}: column {shown(table.headings[index])} mixes"
            f" {' and '.join(sorted(currencies))}. Give every price in one currency."
        )
    has_two_readings = any(len(set(one.readings.values())) > 1 for one in numerals if one)
    mark = decimal_mark(table, numerals) if has_two_readings else None
    named = named_unit(table, column, index)
    size = named.size if named else unsaid_unit(table, column, index, numerals, assume_unit)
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


def _with_unit(
    table: Table, column: Column, one: Numeral | None, row: Row, index: int
) -> Numeral | None:
    """The number, with the unit that another cell of its row gives it."""
    assert column.dimension
    if not one or one.unit or not (text := text_of(row.cell(index))):
        return one
    if not unit_of(text, column.dimension):
        raise table.fault(row, index, no_unit_of(column))
    return one._replace(unit=text)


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
            unit = _unit_in_words(table, column, indices[0])
            if (beside := unit_column(table, column, indices[0])) is not None:
                read.add(beside)
                unit = f" in the units under {shown(table.headings[beside])}"
            parts.append(f"{label}: {names}{unit}.")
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
