"""Refusing a table whose columns are not clear, with the options that would settle it."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from wdnlab.files.checks import listed
from wdnlab.files.tables.header import Header, check_quotes
from wdnlab.files.tables.header_rows import possible_headers
from wdnlab.files.tables.headings import Column, match, unknown_in_brackets
from wdnlab.files.tables.layout import (
    Layout,
    described,
    find_columns,
    likely_units,
    offer,
    ways_to_read,
)
from wdnlab.files.tables.sheets import Sheet
from wdnlab.files.tables.stated import Stated, check_keys, places
from wdnlab.files.tables.table import Table
from wdnlab.model import InputError, shown


def check_roles(layout: Layout, stated: Stated) -> None:
    check_keys(list(stated.headings), layout.names, f"{stated.prefix}columns")


def check_headings(tables: Sequence[Table], stated: Stated) -> None:
    """Each heading that the user names must be in one of the tables."""
    for role, text in stated.headings.items():
        if text.lower() != "none" and not any(_has_stated(table, role, text) for table in tables):
            headings = [shown(each) for table in tables for each in table.headings if each]
            raise InputError(
                f"{tables[0].path} has no column {shown(text)}, which {stated.prefix}columns "
                f"names. Name one of {listed(headings, most=20)}."
            )


def _has_stated(table: Table, role: str, text: str) -> bool:
    return role in table.found and places(table.headings, text) is not None


def check_doubts(table: Table, settled: Iterable[str] = ()) -> None:
    """Figures under a doubtful heading may be needed, so they are never passed over."""
    doubts = find_columns(table.headings, table.layout, table.stated)[1]
    filled = table.layout.roles(table.found)
    for column in table.layout.columns:
        is_open = column.name in table.found or column.role not in {*filled, *settled}
        may_ask = is_open and column.dimension and not column.is_minor
        if may_ask and any(map(table.has_numbers, doubts.get(column.name, []))):
            raise question(table, column.role)


def no_header(path: Path, sheets: list[Sheet], layout: Layout, stated: Stated) -> InputError:
    """The question about the likeliest header, where no header has every needed column."""

    def score(header: Header) -> tuple[int, int]:
        found, doubts = find_columns(header.headings, layout, stated)
        named = {index for indices in [*found.values(), *doubts.values()] for index in indices}
        return len(named), len(header.row.filled()) if header.sheet.separator != " " else 0

    likely = [header for sheet in sheets for header in possible_headers(sheet, layout)]
    if header := max(likely, key=score, default=None):
        found = find_columns(header.headings, layout, stated)[0]
        table = Table(header.sheet, header.headings, found, header.data(), [], (), layout, stated)
        check_quotes(table.sheet)
        own = {role: text for role, text in stated.headings.items() if role in layout.names}
        check_headings([table], stated._replace(columns=own))
        if any(score(header)):
            return question(table, *layout.lacking(found))
    begins = next((" ".join(sheet.rows[0].texts()) for sheet in sheets if sheet.rows), "")
    seen = f"It begins with {shown(begins)}." if begins else "It is empty."
    return InputError(f"{path} needs a header row with {layout.example}. {seen}")


def question(table: Table, *needs: str) -> InputError:
    """The refusal for roles that no column is sure to have, with the options that settle it."""
    layout, headings, stated = table.layout, table.headings, table.stated
    roles = needs[0].split("|")
    columns = [column for column in layout.columns if column.role in roles]
    doubtful, indices = _candidates(table, columns)
    fault = f"no column gives {columns[0].about}."
    if doubtful:
        fault = _doubt(headings[indices[0]], columns)
    cure = ways_to_read(columns, indices, headings, stated)
    if len(needs) > 1:
        cure = _all_at_once(table, needs) or cure
    if not cure:
        cure = f"It needs a header row with {layout.example}."
    elif stated.has_options and needs[0] not in layout.needs:
        cure += f" If it is not to be read, {offer(stated, headings, (columns[0], None, ''))}."
    else:
        cure += f" If not, the table needs {layout.example}."
    return InputError(f"{table.sheet.where.rpartition(',')[0]}: {fault} {cure}")


def _candidates(table: Table, columns: list[Column]) -> tuple[bool, list[int]]:
    """Whether a role has doubtful headings; and those, or else the columns that are not used."""
    doubts = find_columns(table.headings, table.layout, table.stated)[1]
    doubtful = [index for column in columns for index in doubts.get(column.name, [])]
    unused = table.unused
    if any(column.dimension for column in columns):
        doubtful, unused = list(filter(table.has_numbers, doubtful)), table.unread_figures()
        unused.sort(key=lambda at: not match(table.headings[at], columns[0]).unit)
    return bool(doubtful), list(dict.fromkeys(doubtful)) or unused


def _doubt(heading: str, columns: list[Column]) -> str:
    column = next(each for each in columns if match(heading, each).rank is not None)
    if not (unknown := match(heading, column).unknown):
        return f"the unit of column {shown(heading)} is not clear."
    word = shown(unknown[0])
    fault = f"the heading {shown(heading)} is not understood, as {word} may change its meaning."
    if column.dimension and (odd := unknown_in_brackets(heading, column)):
        key = f"{column.name} ({f'0.01 {column.usual}'.strip()})"
        fault += f" If {shown(odd[0])} is a unit or a multiple, write its size, as in {key!r}."
    return fault


def _all_at_once(table: Table, needs: tuple[str, ...]) -> str:
    """One option for several roles, which takes the columns from left to right."""
    answers: list[tuple[Column, int | None, str]] = []
    parts = []
    for need in needs:
        column = next(each for each in table.layout.columns if each.name == need.split("|")[0])
        taken = {index for _, index, _ in answers}
        if not (free := [at for at in _candidates(table, [column])[1] if at not in taken]):
            return ""
        unit = likely_units(table.headings[free[0]], column)[0]
        answers.append((column, free[0], unit))
        parts.append(f"{shown(table.headings[free[0]])} is {described(column, unit)}")
    return f"If {' and '.join(parts)}, {offer(table.stated, table.headings, *answers)}."
