"""The unit of a column: from an option, its heading, a title, or a column of units beside it."""

import re
from math import nan
from typing import NamedTuple

from wdnlab.files.tables.headings import ANY_UNIT, Column, match, unknown_in_brackets
from wdnlab.files.tables.layout import likely_units, offer
from wdnlab.files.tables.sheets import Row, text_of
from wdnlab.files.tables.spelling import Numeral
from wdnlab.files.tables.table import Table
from wdnlab.files.tables.units import size_of, spelled, unit_of
from wdnlab.model import InputError, shown

UNITS = Column("", "", "units")
CLAUSES = re.compile(r"[;,.] |\band\b")
# In a title, "Block K" and "12 km of main" name no unit; but "in 1000 m3" and "'000" do.
NO_UNIT = re.compile(r"(?<!\S)[A-Z](?!\S)|(?<!\bin )(?<!\bx )(?<!\S)[1-9][\d.,]* ?[^\d\s]*")


class Unit(NamedTuple):
    size: float  # in SI
    name: str


def named_unit(table: Table, column: Column, index: int) -> Unit | None:
    """The unit that the user gives a column; or else that of its heading, and of any title."""
    if not (dimension := column.dimension):
        return None
    if text := table.stated.unit(column.name):
        if not (size := unit_of(text, dimension)):
            raise InputError(f"{table.stated.prefix}columns: {shown(text)} {no_unit_of(column)}")
        return Unit(size, text)
    heading = table.headings[index]
    words = _with_titles(table, column, index, match(heading, column).unit)
    has_odd_unit = unknown_in_brackets(heading, column)
    size = size_of(words, dimension)
    if (has_odd_unit and dimension.examples and not words) or (words and not size):
        raise _unclear_unit(table, column, index)
    return Unit(size, spelled(words)) if size and spelled(words) else None


def no_unit_of(column: Column) -> str:
    """The end of a message about a text that was given as the column's unit."""
    assert column.dimension
    examples = ", ".join(column.dimension.examples[:5]) or "thousand"
    return f"is no unit of {column.about}. Write one such as {examples}."


def _with_titles(
    table: Table, column: Column, index: int, words: tuple[str, ...]
) -> tuple[str, ...]:
    """A title such as "Prices in thousands" adds to the unit in a heading."""
    dimension, others = column.dimension, [x for x in table.layout.columns if x is not column]
    assert dimension
    is_whole = bool(spelled(words)) and "" not in dimension.top
    titles = list(table.titles)
    if " " in table.sheet.title:  # a sheet may be named "Lengths in ft"
        titles.append(Row(table.rows[0].line, [table.sheet.title]))
    for row in titles:
        for clause in CLAUSES.split(NO_UNIT.sub(" ", row.text())):
            said = match(clause, column)
            is_of_other = any(match(clause, x).rank is not None for x in others if x.dimension)
            if said.rank is None and (is_whole or is_of_other):
                continue
            joined = (*(word for word in said.unit if word not in words), *words)
            size = size_of(joined, dimension)
            if not size and is_whole and size_of(said.unit, dimension):
                raise _two_units(table, column, index, row, spelled(words))
            if not size or size == (size_of(words, dimension) or unit_of(column.usual, dimension)):
                continue
            if said.unknown:
                raise _unclear_title(table, column, index, row, spelled(joined))
            words = joined
    return words


def _two_units(table: Table, column: Column, index: int, row: Row, unit: str) -> InputError:
    cure = offer(table.stated, table.headings, (column, index, unit))
    return InputError(
        f"{table.where(row)}: {shown(row.text())} names another unit than the heading "
        f"{shown(table.headings[index])}. Write the whole column in one unit, and say it only in "
        f"the heading. If it is all in {unit} already, {cure}."
    )


def _unclear_title(table: Table, column: Column, index: int, row: Row, unit: str) -> InputError:
    headings, stated = table.headings, table.stated
    plain = likely_units(headings[index], column)[0] or "1"
    yes, no = (offer(stated, headings, (column, index, each)) for each in (unit, plain))
    return InputError(
        f"{table.where(row)}: {shown(row.text())} may give the unit of column "
        f"{shown(headings[index])}. If that column is in {unit}, {yes}. If not, {no}."
    )


def _unclear_unit(table: Table, column: Column, index: int, likely: str = "") -> InputError:
    assert column.dimension
    heading, units = table.headings[index], column.dimension.examples
    unit = likely or likely_units(heading, column)[0] or "1"
    cure = offer(table.stated, table.headings, (column, index, unit))
    others = f" The units include {', '.join(units[:7])}." if len(units) > 1 else ""
    fault = f"the unit of column {shown(heading)} is not clear."
    return InputError(f"{table.path}: {fault} If it is {unit}, {cure}.{others}")


def unsaid_unit(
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
    if not table.has_fixed_units:
        table.notice(f"{shown(table.headings[index])} names no unit; read as ({column.usual}).")
    return unit_of(column.usual, column.dimension) or nan


def unit_column(table: Table, column: Column, index: int) -> int | None:
    """The column that has each row's unit: one such as "Length unit", or "Unit" just after it."""
    if not column.dimension or table.stated.unit(column.name):
        return None
    words = [*column.names.replace("|", " ").split(), *column.beside.split()]
    own = UNITS._replace(beside=" ".join(word for word in words if word != ANY_UNIT))
    has_unit = bool(spelled(match(table.headings[index], column).unit))
    for at in table.unused:
        if not match(table.headings[at], own).is_understood:
            continue
        texts = {text_of(row.cell(at)) for row in table.rows} - {""}
        sizes = {unit_of(text, column.dimension) for text in texts} - {None}
        is_bare = match(table.headings[at], UNITS).is_understood
        if at == index + 1 or (not is_bare and _names(table.headings[at], column)):
            is_needed = texts and column.dimension.examples and not has_unit
            if sizes or is_needed:
                return at
        elif is_bare and sizes and not has_unit and not _belongs_to_another(table, at, index):
            raise _unclear_unit(table, column, index, min(texts))
    return None


def _names(heading: str, column: Column) -> bool:
    return match(heading, column).rank is not None


def _belongs_to_another(table: Table, units_at: int, index: int) -> bool:
    """In "Length, Unit, Elevation", the unit is not that of the elevation."""
    return units_at < index and any(
        column.dimension and units_at - 1 in table.found.get(column.name, [])
        for column in table.layout.columns
    )
