"""From a CSV file or a workbook to rows of cells, before anything is known of their meaning."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from wdnlab.files.tables.workbooks import MAX_COLUMNS as MAX_COLUMNS
from wdnlab.files.tables.workbooks import OLD_EXCEL, ZIP, TooManyRows, worksheets
from wdnlab.files.tables.workbooks import Cell as Cell
from wdnlab.files.text import decode, read_bytes
from wdnlab.model import InputError

SEPARATORS = "\t;|, "  # the likelier a mark is to occur in a heading, the later it is tried
MAX_ROWS = 100_000  # on one sheet, below its header
BLANK = re.compile(r"[-=:_+ ]*|```\w*")
ERROR = re.compile(r"#(?:[A-Z¡¿/0]+[!?]|N/[AD]|NV)|Err:\d+")  # as #REF! and #DIV/0!


class TooLong(InputError):
    """A table is past its limit of rows."""


class Row(NamedTuple):
    line: int
    cells: list[Cell]

    def cell(self, index: int) -> Cell:
        return self.cells[index] if index < len(self.cells) else ""

    def texts(self) -> list[str]:
        """Each cell as text, on one line."""
        return [" ".join(text_of(cell).split()) for cell in self.cells]

    def text(self) -> str:
        return " ".join(filter(None, self.texts()))

    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]


class Sheet(NamedTuple):
    """One way to read a file: a worksheet, or its text split at one separator."""

    path: Path
    rows: list[Row]  # blank ones left out
    separator: str = ""  # none in a workbook
    broken_line: int | None = None  # where a stray quotation mark ended the reading
    title: str = ""  # of a worksheet
    across: str = "column"  # what a heading heads: a row, if the table lies on its side

    @property
    def down(self) -> str:
        """What a message calls one of its rows."""
        if self.across == "row":
            return "column"
        return "line" if self.separator else "row"

    @property
    def where(self) -> str:
        """How a message begins, up to the number of a row."""
        sheet = "" if self.separator else f", sheet {self.title!r}"
        return f"{self.path}{sheet}, {self.down}"


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def read_sheets(path: Path, max_rows: int = MAX_ROWS, encoding: str = "") -> Iterator[Sheet]:
    """Each visible worksheet, or the text under each separator. Content decides, not the name."""
    raw = read_bytes(path)
    if raw.startswith((ZIP, OLD_EXCEL)):
        return iter(_worksheets(raw, path, max_rows))
    text = raw.decode(encoding, "replace").removeprefix("\ufeff") if encoding else decode(raw)[0]
    text = re.sub(r"(?m)^[,;\t ]+$", "", re.sub(r"\r\n?", "\n", text))
    if len(re.findall("(?m)^.", text)) > max_rows + 1:
        raise _too_long(path, max_rows)
    separators = (mark for mark in SEPARATORS if mark in text or mark == "\t")
    return (_split(text, separator, path) for separator in separators)


def _too_long(path: Path, max_rows: int) -> TooLong:
    return TooLong(
        f"{path} has over {max_rows:,} rows on one sheet, which is the limit for such a table. "
        "Divide it into smaller ones."
    )


def _split(text: str, separator: str, path: Path) -> Sheet:
    if separator == " ":  # "Cost ($/m)" is one cell
        text = re.sub(r"(?<=\S)[ \t]+(?=[(\[])", "", text).replace("\t", " ")
    text = re.sub(rf'" +(?=[{separator}\n]|$)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    rows = []
    line = 1
    try:
        for cells in reader:
            if cells:
                rows.append(Row(line, [cell.strip() for cell in cells]))
            line = reader.line_num + 1
    except csv.Error:
        return Sheet(path, _filled(rows), separator, broken_line=line)
    return Sheet(path, _filled(rows), separator)


def _filled(rows: list[Row]) -> list[Row]:
    """Without blank rows, rules such as |---|---| and code fences."""
    return [row for row in rows if not all(BLANK.fullmatch(str(cell)) for cell in row.cells)]


def _worksheets(raw: bytes, path: Path, max_rows: int) -> list[Sheet]:
    sheets = []
    try:
        for title, cells in worksheets(raw, max_rows + 1):
            rows = [Row(line, row) for line, row in enumerate(cells, start=1) if row]
            sheets.append(Sheet(path, _filled(rows), title=title))
    except TooManyRows:
        raise _too_long(path, max_rows) from None
    except Exception:  # a damaged workbook can make its reader raise nearly anything
        raise InputError(
            f"{path} cannot be read as a workbook: it may be damaged, locked by a password or far"
            " too large. Save the table alone as CSV or .xlsx."
        ) from None
    return sheets
