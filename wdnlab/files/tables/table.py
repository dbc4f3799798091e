"""The rows below a header, and which of them are data."""

import re
from pathlib import Path
from typing import NamedTuple

from wdnlab.files.tables.headings import has_meaning, match
from wdnlab.files.tables.layout import Layout, Places
from wdnlab.files.tables.sheets import ERROR, MAX_COLUMNS, Cell, Row, Sheet, text_of
from wdnlab.files.tables.spelling import numeral
from wdnlab.files.tables.stated import Stated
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
    has_fixed_units: bool = False  # its format has the usual units, so no heading needs one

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


def why_left_out(table: Table, row: Row) -> str:
    """A row is left out only if it is a title or a total, or if it fills no column that is read."""
    filled, is_list = row.filled(), len(table.layout.bare) == 1  # a list has one ID in each row
    is_alone = len(filled) == 1 and not is_number(filled[0]) and not ERROR.fullmatch(str(filled[0]))
    if is_alone:
        _check_not_among_figures(table, row)
    is_comment = text_of(filled[0]).startswith("# ") and not any(map(is_number, filled))
    if (is_comment and filled[0] not in table.layout.ids) or (is_alone and not is_list):
        return "only text"
    if _is_total(table, row):
        return "a total"
    check_width(table, row)
    return "" if any(row.cell(index) != "" for index in table.used) else "nothing that is read"


def _check_not_among_figures(table: Table, row: Row) -> None:
    """A short text in a column of figures may say what they mean, unless it is at the left edge."""
    edge = next(at for at, text in enumerate(table.headings) if text)
    figures = (table.found.get(x.name, []) for x in table.layout.columns if x.dimension)
    for at in (at for indices in figures for at in indices if at != edge):
        if 0 < len((text := text_of(row.cell(at))).split()) < 3 and not is_total_label(text):
            cure = "If it is a part of the heading, move it there. If not, remove it."
            raise table.fault(row, at, f"stands alone in a column of figures. {cure}")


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
