"""Finding a table's header, and reading a table whose columns are declared.

Every reader of a table searches in this way. Each says only what its own header looks like.
"""

import re
from collections.abc import Callable, Iterable
from functools import partial, reduce
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple, TypeVar

from wdnlab.files.checks import listed
from wdnlab.files.tables.sheets import MAX_COLUMNS, Cell, Row, Sheet, read_sheets, text_of
from wdnlab.files.tables.spelling import Column, column_of, is_unit, numeral
from wdnlab.model import InputError, shown

HEADER_WITHIN_ROWS = 100
NO_ROWS = "nothing follows the header. Add the rows."
Found = TypeVar("Found")


class Header(NamedTuple):
    """One row of a sheet or several, read as a heading for each column."""

    sheet: Sheet
    first: int  # the index of its first row among the sheet's rows
    last: int
    headings: list[str]

    @property
    def row(self) -> Row:
        return self.sheet.rows[self.first]

    def below(self) -> list[Row]:
        return self.sheet.rows[self.last + 1 :]

    def data(self) -> list[Row]:
        """The rows below, except where the header stands again, as it may on each page."""
        return [row for row in self.below() if row.cells != self.row.cells]

    def extended_up(self, stands_alone: Callable[[str], bool] = bool, rows: int = 1) -> "Header":
        """The header with some rows above it joined on.

        An upper heading spans the blank cells to its right, as a merged cell does, up to a lower
        heading that stands alone. By default every heading does.
        """
        first = self.first - rows
        layers = [*(row.texts() for row in self.sheet.rows[first : self.first]), self.headings]
        return self._replace(first=first, headings=reduce(partial(_joined, stands_alone), layers))


def _joined(stands_alone: Callable[[str], bool], upper: list[str], lower: list[str]) -> list[str]:
    headings = []
    span = ""
    for top, low in zip_longest(upper, lower, fillvalue=""):
        span = top or (span if low and not stands_alone(low) else "")
        headings.append(f"{span} {low}".strip())
    return headings


def find_header(
    sheet: Sheet,
    read: Callable[[Header], Found | None],
    is_data: Callable[[Row], bool],
    forms: Callable[[Header], Iterable[Header]] = lambda header: [header],
    is_sure: Callable[[Found], bool] = lambda found: True,
) -> Found | None:
    """What `read` makes of the last header before the data: a title may name the columns too.

    `read` gives None for a header that lacks the columns that it needs. `forms` gives the headers
    that could end at a row, the likeliest first. Data ends the search if the result `is_sure`.
    """
    found = None
    for at, row in enumerate(sheet.rows[:HEADER_WITHIN_ROWS]):
        if found is None or not is_data(row):
            results = map(read, forms(Header(sheet, at, at, row.texts())))
            found = next((result for result in results if result is not None), found)
        elif is_sure(found):
            break
    return found


class Layout(NamedTuple):
    """What one kind of table contains."""

    columns: tuple[Column, ...]  # a heading stands for the first that it matches
    suffices: Callable[[set[str]], bool]  # given the names of the columns in a header
    needs: str  # the same, in words
    is_partial: bool = False  # the file is known to have other figures, so they earn no notice
    ids: frozenset[str] = frozenset()  # one of which begins each row
    bare: tuple[str, ...] = ()  # the headings of a table that begins with an ID, and has no header


class Table(NamedTuple):
    """The rows below a header."""

    sheet: Sheet
    headings: list[str]
    found: dict[str, list[int]]  # the places of each column that was looked for
    rows: list[Row]
    notices: list[str]  # added to by whatever assumes something while reading it
    titles: tuple[Row, ...] = ()  # the rows above the header, for a reader that needs them

    @property
    def path(self) -> Path:
        return self.sheet.path

    @property
    def used(self) -> list[int]:
        """The places of all the columns that were found."""
        return [index for places in self.found.values() for index in places]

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


def read_table(path: Path, layout: Layout, notices: list[str]) -> Table:
    """The table in a CSV or Excel file, wherever it starts and however its columns are ordered."""
    sheets: list[Sheet] = []
    tables = []
    for sheet in read_sheets(path):
        sheets.append(sheet)
        if len(sheets) == 1 and _is_bare(sheet, layout):
            break
        if header := _header(sheet, layout):
            tables.append(_table(header, layout, notices))
            if sheet.separator:
                break
    if len(tables) > 1:
        raise InputError(
            f"{path} has such a table on {len(tables)} sheets. Hide all but one, or save it as CSV."
        )
    if tables:
        return tables[0]
    if bare := next((sheet for sheet in sheets if _is_bare(sheet, layout)), None):
        headings = list(layout.bare)
        return Table(bare, headings, _find(headings, layout), bare.rows, notices)
    begins = next((" ".join(sheet.rows[0].texts()) for sheet in sheets if sheet.rows), "")
    seen = f"It begins with {shown(begins)}." if begins else "It is empty."
    raise InputError(f"{path} needs a header row with {layout.needs}. {seen}")


def _is_bare(sheet: Sheet, layout: Layout) -> bool:
    """Whether a sheet begins with an ID, and has only the columns that need no header."""
    width = len(layout.bare)
    if not sheet.rows or text_of(sheet.rows[0].cell(0)) not in layout.ids:
        return False
    beyond = (cell for row in sheet.rows for cell in row.cells[width:])
    return all(len(row.cells) >= width for row in sheet.rows) and all(cell == "" for cell in beyond)


def _find(headings: list[str], layout: Layout) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {}
    for index, heading in enumerate(headings[:MAX_COLUMNS]):
        if column := column_of(heading, layout.columns):
            found.setdefault(column.name, []).append(index)
    return found


def _is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or numeral(cell) is not None


def _header(sheet: Sheet, layout: Layout) -> Header | None:
    """A row of names, perhaps with a row of units below it."""

    def read(header: Header) -> Header | None:
        return header if layout.suffices(set(_find(header.headings, layout))) else None

    def is_data(row: Row) -> bool:
        return any(map(_is_number, row.cells[:MAX_COLUMNS])) or not layout.ids.isdisjoint(row.cells)

    def forms(header: Header) -> list[Header]:
        has_units = header.first > 0 and _is_units_row(header.row, layout)
        return [header.extended_up(), header] if has_units else [header]

    return find_header(sheet, read, is_data, forms)


def check_quotes(sheet: Sheet) -> None:
    if sheet.broken_line:
        raise InputError(
            f"{sheet.where} {sheet.broken_line}: a cell has an opening quotation mark but no "
            "closing mark. Remove the mark, or add the closing mark."
        )


def _table(header: Header, layout: Layout, notices: list[str]) -> Table:
    check_quotes(header.sheet)
    rows = header.data()
    table = Table(header.sheet, header.headings, _find(header.headings, layout), rows, notices)
    if rows and header.first == header.last and _is_units_row(rows[0], layout):
        raise InputError(
            f"{table.where(rows[0])} has units that do not fit the header above it."
            " Write each unit in its heading, and remove this row."
        )
    table = table._replace(rows=_data(table, layout))
    if not table.rows:
        raise InputError(f"{table.where(header.row)}: {NO_ROWS}")
    if not layout.is_partial:
        _note_unused_numbers(table)
    return table


def _is_units_row(row: Row, layout: Layout) -> bool:
    return not any(map(_is_number, row.cells)) and any(
        is_unit(text_of(cell), column.units or {})
        for cell in row.cells[:MAX_COLUMNS]
        for column in layout.columns
    )


def _data(table: Table, layout: Layout) -> list[Row]:
    """The rows that fill a known column, other than subheadings and footnotes."""
    is_list = len(layout.bare) == 1  # in a list of IDs, a row of one word is data
    data = []
    notes = []
    for row in table.rows:
        filled = [cell for cell in row.cells if cell != ""]
        is_prose = len(filled) == 1 and not _is_number(filled[0]) and not is_list
        if text_of(filled[0]).startswith("# ") or is_prose:
            notes.append(str(row.line))
            continue
        check_width(table, row)
        if any(row.cell(index) != "" for index in table.used):
            data.append(row)
    if notes:
        table.notices.append(
            f"{table.sheet.where} {listed(notes)}: skipped, as there is only text."
        )
    return data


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


def unused_columns(table: Table) -> list[int]:
    """The places of the columns that have a heading, but were not looked for."""
    used = set(table.used)
    return [index for index, heading in enumerate(table.headings) if heading and index not in used]


def _note_unused_numbers(table: Table) -> None:
    unused = [
        shown(table.headings[index])
        for index in unused_columns(table)
        if index < MAX_COLUMNS and any(_is_number(row.cell(index)) for row in table.rows[:20])
    ]
    if unused:
        table.notice(f"ignored the numbers under {listed(unused)}.")
