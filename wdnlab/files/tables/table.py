"""Reading a table whose columns are declared: its header, its rows, and a note on both."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from wdnlab.files.checks import listed
from wdnlab.files.tables.header import NO_ROWS, Header, check_quotes, find_header
from wdnlab.files.tables.headings import Column, has_meaning, match
from wdnlab.files.tables.layout import (
    Layout,
    Places,
    described,
    find_columns,
    likely_units,
    offer,
    ways_to_read,
)
from wdnlab.files.tables.sheets import (
    ERROR,
    MAX_COLUMNS,
    MAX_ROWS,
    Cell,
    Row,
    Sheet,
    read_sheets,
    text_of,
)
from wdnlab.files.tables.spelling import numeral
from wdnlab.files.tables.stated import Stated, check_keys, places
from wdnlab.files.tables.units import unit_of
from wdnlab.model import InputError, shown

NO_OPTIONS = Stated()


class Table(NamedTuple):
    """The rows below a header."""

    sheet: Sheet
    headings: list[str]
    found: Places  # of each column that was looked for
    rows: list[Row]
    notices: list[str]  # added to by whatever assumes something while reading it
    titles: tuple[Row, ...] = ()  # the rows of text around it, which may name a unit
    layout: Layout = Layout()
    stated: Stated = NO_OPTIONS
    left_out: tuple[tuple[Row, str], ...] = ()  # the rows that are no data, each with the reason

    @property
    def path(self) -> Path:
        return self.sheet.path

    @property
    def used(self) -> list[int]:
        """The places of all the columns that were found."""
        return [index for places in self.found.values() for index in places]

    @property
    def unused(self) -> list[int]:
        used = set(self.used)
        return [
            at for at, text in enumerate(self.headings[:MAX_COLUMNS]) if text and at not in used
        ]

    def where(self, row: Row) -> str:
        return f"{self.sheet.where} {row.line}"

    def notice(self, message: str) -> None:
        self.notices.append(f"{self.path}: {message}")

    def fault(self, row: Row, column: int | str, message: str) -> InputError:
        """An error about one cell. Give its column by place, or by name."""
        index = self.found[column][0] if isinstance(column, str) else column
        place = f"{self.where(row)}, {self.sheet.across} {shown(self.headings[index])}"
        cell = shown(text_of(row.cell(index))) if row.cell(index) != "" else "the empty cell"
        return InputError(f"{place}: {cell} {message}")

    def has_numbers(self, index: int) -> bool:
        return any(is_number(row.cell(index)) for row in self.rows)

    def unread_figures(self) -> list[int]:
        """The columns of numbers whose headings no column of the layout understands."""
        unknown = (
            index
            for index in self.unused
            if not any(match(self.headings[index], x).is_understood for x in self.layout.columns)
        )
        return list(filter(self.has_numbers, unknown))


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or (cell != "" and numeral(cell) is not None)


def read_table(
    path: Path,
    layout: Layout,
    notices: list[str],
    stated: Stated = NO_OPTIONS,
    max_rows: int = MAX_ROWS,
) -> Table:
    """The table in a CSV file or a workbook, wherever it starts, with its columns in any order."""
    check_roles(layout, stated)
    sheets: list[Sheet] = []
    headers = []
    for sheet in read_sheets(path, max_rows):
        sheets.append(sheet)
        if len(sheets) == 1 and _is_bare(sheet, layout):
            break
        if header := header_of(sheet, layout, stated):
            headers.append(header)
            if sheet.separator:
                break
    if len(headers) > 1:
        raise InputError(
            f"{path} has such a table on {len(headers)} sheets. Hide all but one, or save it as "
            "CSV."
        )
    if not headers and (bare := next((one for one in sheets if _is_bare(one, layout)), None)):
        found = find_columns(list(layout.bare), layout, NO_OPTIONS)[0]
        return Table(bare, list(layout.bare), found, bare.rows, notices, (), layout)
    if not headers:
        raise no_header(path, sheets, layout, stated)
    table = table_under(headers[0], layout, stated, notices)
    check_headings([table], stated)
    check_doubts(table)
    return table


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


def _is_bare(sheet: Sheet, layout: Layout) -> bool:
    """Whether a sheet begins with an ID, and has only the columns that need no header."""
    width = len(layout.bare)
    if not sheet.rows or text_of(sheet.rows[0].cell(0)) not in layout.ids:
        return False
    beyond = (cell for row in sheet.rows for cell in row.cells[width:])
    return all(len(row.cells) >= width for row in sheet.rows) and all(cell == "" for cell in beyond)


def header_of(sheet: Sheet, layout: Layout, stated: Stated) -> Header | None:
    """The row of names that has every needed column, perhaps with a row of units below it."""

    def read(header: Header) -> Header | None:
        return None if layout.lacking(find_columns(header.headings, layout, stated)[0]) else header

    def is_data(row: Row) -> bool:
        return any(map(is_number, row.cells[:MAX_COLUMNS])) or not layout.ids.isdisjoint(row.cells)

    def forms(header: Header) -> list[Header]:
        has_units = header.first > 0 and _is_units_row(header.row, layout)
        return [header.extended_up(), header] if has_units else [header]

    return find_header(sheet, read, is_data, forms)


def _is_units_row(row: Row, layout: Layout) -> bool:
    return not any(map(is_number, row.cells)) and any(
        column.dimension and unit_of(text_of(cell), column.dimension)
        for cell in row.filled()[:MAX_COLUMNS]
        if len(text_of(cell)) > 1 or cell == "m"
        for column in layout.columns
    )


def no_header(path: Path, sheets: list[Sheet], layout: Layout, stated: Stated) -> InputError:
    """The question about the likeliest header, where no header has every needed column."""

    def score(header: Header) -> tuple[int, int]:
        found, doubts = find_columns(header.headings, layout, stated)
        named = {index for indices in [*found.values(), *doubts.values()] for index in indices}
        return len(named), len(header.row.filled()) if header.sheet.separator != " " else 0

    likely = [header for sheet in sheets for header in _possible_headers(sheet, layout)]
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


def _possible_headers(sheet: Sheet, layout: Layout) -> Iterable[Header]:
    """Each row of words that stands just above a row of data."""
    rows = sheet.rows[:100]
    for at, (row, below) in enumerate(zip(rows, rows[1:], strict=False)):
        is_data = any(map(is_number, below.cells)) or not layout.ids.isdisjoint(below.cells)
        if is_data and len(row.filled()) > 1 and not any(map(is_number, row.cells)):
            header = Header(sheet, at, at, row.texts())
            if not header.is_split_wrongly:
                yield header.extended_up() if at and _is_units_row(row, layout) else header


def table_under(header: Header, layout: Layout, stated: Stated, notices: list[str]) -> Table:
    sheet, rows = header.sheet, header.data()
    check_quotes(sheet)
    found = find_columns(header.headings, layout, stated)[0]
    table = Table(sheet, header.headings, found, rows, notices, (), layout, stated)
    if lacking := layout.lacking(found):
        raise question(table, *lacking)
    if rows and header.first == header.last and _is_units_row(rows[0], layout):
        is_named = any(
            rows[0].cell(found[key][0]) in layout.ids for key in layout.keys if key in found
        )
        if not is_named:
            raise InputError(
                f"{table.where(rows[0])} has units that do not fit the header above it."
                " Write each unit in its heading, and remove this row."
            )
    above = sheet.rows[: header.first]
    left_out = [(row, "above the header") for row in above if len(row.filled()) > 1]
    left_out = [(row, why) for row, why in left_out if any(map(is_number, row.cells))]
    reasons = [_why_left_out(table, row) for row in rows]
    left_out += [(row, why) for row, why in zip(rows, reasons, strict=True) if why]
    if not (data := [row for row, why in zip(rows, reasons, strict=True) if not why]):
        raise InputError(f"{table.where(header.row)}: {NO_ROWS}")
    titles = *above, *(row for row, why in left_out if why == "only text")
    return table._replace(rows=data, titles=titles, left_out=tuple(left_out))


def _why_left_out(table: Table, row: Row) -> str:
    """A row is left out only if it is a title or a total, or if it fills no column that is read."""
    filled, is_list = row.filled(), len(table.layout.bare) == 1  # a list has one ID in each row
    is_alone = len(filled) == 1 and not is_number(filled[0]) and not ERROR.fullmatch(str(filled[0]))
    is_comment = text_of(filled[0]).startswith("# ") and not any(map(is_number, filled))
    if (is_comment and filled[0] not in table.layout.ids) or (is_alone and not is_list):
        return "only text"
    if _is_total(table, row):
        return "a total"
    check_width(table, row)
    return "" if any(row.cell(index) != "" for index in table.used) else "nothing that is read"


def _is_total(table: Table, row: Row) -> bool:
    """A total has its word in place of a name. A row that has a name is data, whatever it says."""
    keys = [table.found[name][0] for name in table.layout.keys if name in table.found]
    names = [text_of(row.cell(index)) for index in keys if row.cell(index) != ""]
    if len(names) > 1 or not table.layout.ids.isdisjoint(names):
        return False
    labels = names or [cell for cell in row.filled() if isinstance(cell, str)]
    return any(is_total_label(label) for label in labels)


def is_total_label(text: str) -> bool:
    return text[:1].isalpha() and has_meaning(" ".join(re.split(r"[\s:]+", text)[:2]), "total")


def check_width(table: Table, row: Row) -> None:
    """Cells that have slid out of their columns would be misread in silence."""
    headings = table.headings
    where = table.where(row)
    named = len(headings) - next(i for i, heading in enumerate(reversed(headings)) if heading)
    beyond = [text_of(cell) for cell in row.cells[named:]]
    spills = any(row.cells[len(headings) :]) or (beyond and re.fullmatch(r"[\d.]+", beyond[0]))
    if table.sheet.separator == "," and spills:
        raise InputError(
            f"{where} has more cells than the header has names. If a number has a comma in it,"
            " put it in quotation marks or separate the columns with semicolons."
        )
    if table.sheet.separator == " " and len([cell for cell in row.cells if cell]) != named:
        raise InputError(
            f"{where} does not line up with the header. Separate the columns with commas."
        )


def check_doubts(table: Table, settled: Iterable[str] = ()) -> None:
    """Figures under a doubtful heading may be needed, so they are never passed over."""
    doubts = find_columns(table.headings, table.layout, table.stated)[1]
    filled = table.layout.roles(table.found)
    for column in table.layout.columns:
        is_open = column.name in table.found or column.role not in {*filled, *settled}
        may_ask = is_open and column.dimension and not column.is_minor
        if may_ask and any(map(table.has_numbers, doubts.get(column.name, []))):
            raise question(table, column.role)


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
    named = [one for column in columns if (one := match(heading, column)).rank is not None]
    if not named[0].unknown:
        return f"the unit of column {shown(heading)} is not clear."
    word = shown(named[0].unknown[0])
    return f"the heading {shown(heading)} is not understood, as {word} may change its meaning."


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
