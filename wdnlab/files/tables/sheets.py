"""From a CSV or Excel file to rows of cells, before anything is known of their meaning."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from wdnlab.files.tables.workbook import worksheets
from wdnlab.files.text import decode, read_bytes
from wdnlab.model import InputError

Cell = str | float
SEPARATORS = "\t;|, "  # the likelier a mark is to occur in a heading, the later it is tried
ZIP = b"PK\x03\x04"
OLD_EXCEL = b"\xd0\xcf\x11\xe0"


class Row(NamedTuple):
    line: int
    cells: list[Cell]

    def cell(self, index: int) -> Cell:
        return self.cells[index] if index < len(self.cells) else ""

    def texts(self) -> list[str]:
        """Each cell as text, on one line."""
        return [" ".join(text_of(cell).split()) for cell in self.cells]


class Sheet(NamedTuple):
    """One way to read a file: a worksheet, or its text split at one separator."""

    where: str  # how a message begins, up to the number of a row
    rows: list[Row]  # blank ones left out
    separator: str = ""  # none in a workbook
    broken_line: int | None = None  # where a stray quotation mark ended the reading
    title: str = ""  # of a worksheet
    across: str = "column"  # what a heading heads: a row, if the table lies on its side


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def read_sheets(path: Path) -> Iterator[Sheet]:
    """Each visible worksheet, or the text under each separator. Content decides, not the name."""
    raw = read_bytes(path)
    if raw.startswith((ZIP, OLD_EXCEL)):
        return iter(_worksheets(raw, path))
    text = re.sub(r"\r\n?", "\n", decode(raw)[0])
    text = re.sub(r"(?m)^[,;\t ]+$", "", text)
    return (_split(text, separator, path) for separator in SEPARATORS)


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
        return Sheet(f"{path}, line", _filled(rows), separator, broken_line=line)
    return Sheet(f"{path}, line", _filled(rows), separator)


def _filled(rows: list[Row]) -> list[Row]:
    """Without blank rows, rules such as |---|---| and code fences."""
    blank = re.compile(r"[-=:_+ ]*|```\w*")
    return [row for row in rows if not all(blank.fullmatch(str(cell)) for cell in row.cells)]


def _worksheets(raw: bytes, path: Path) -> list[Sheet]:
    try:
        sheets = worksheets(raw)
    except Exception:  # a damaged workbook can make openpyxl raise nearly anything
        raise InputError(
            f"{path} cannot be read as an .xlsx workbook: it may be .xls or .ods, damaged, locked"
            " by a password or far too large. Save the table alone as CSV or .xlsx."
        ) from None
    return [
        Sheet(f"{path}, sheet {title!r}, row", _filled([Row(*line) for line in lines]), title=title)
        for title, lines in sheets
    ]
