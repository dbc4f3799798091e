"""From a CSV or Excel file to rows of cells, before anything is known of their meaning."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

from wdnlab.files.text import MAX_BYTES, decode, read_bytes
from wdnlab.model import InputError

Cell = str | float
SEPARATORS = "\t;|, "  # the likelier a mark is to occur in a heading, the later it is tried
ZIP = b"PK\x03\x04"
OLD_EXCEL = b"\xd0\xcf\x11\xe0"
MAX_COLUMNS = 256
MAX_ROWS = 2**20
MAX_UNPACKED_BYTES = 20 * MAX_BYTES  # formatted rows count towards this, but are never kept
PIECE_BYTES = 2**20
EMPTY_ROWS = re.compile(
    rb"(?:<(?:x:)?row\b[^>]*+>"
    rb"(?:(?<=/>)|(?:\s*+<(?:x:)?c\b[^>]*+>(?:(?<=/>)|</(?:x:)?c>))*+\s*+</(?:x:)?row>)\s*+)++"
)
Lines = list[tuple[int, list[str | float]]]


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
        sheets = _numbered_rows(raw)
    except Exception:  # a damaged workbook can make openpyxl raise nearly anything
        raise InputError(
            f"{path} cannot be read as an .xlsx workbook: it may be .xls or .ods, damaged, locked"
            " by a password or far too large. Save the table alone as CSV or .xlsx."
        ) from None
    return [
        Sheet(f"{path}, sheet {title!r}, row", _filled([Row(*line) for line in lines]), title=title)
        for title, lines in sheets
    ]


def _numbered_rows(raw: bytes) -> list[tuple[str, Lines]]:
    """Each visible sheet's title and numbered rows. A damaged file may raise nearly anything."""
    slim = _slimmed(raw)
    pairs = zip(_cells(slim, computed=True), _cells(slim, computed=False), strict=True)
    return [(title, _lines(values, formulas)) for (title, values), (_, formulas) in pairs]


def _slimmed(raw: bytes) -> bytes:
    """The workbook without the rows that have only formats, of which a sheet may have a million."""
    slim = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(raw)) as archive, zipfile.ZipFile(slim, "w") as copy:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise ValueError("too large")
        for name in dict.fromkeys(archive.namelist()):
            with archive.open(name) as source, copy.open(name, "w") as target:
                for piece in _pieces(source):
                    target.write(EMPTY_ROWS.sub(b"", piece) if "sheets/" in name else piece)
                    if slim.tell() > MAX_BYTES:
                        raise ValueError("too large")
    return slim.getvalue()


def _pieces(source: IO[bytes]) -> Iterator[bytes]:
    """A row that is cut in two matches no pattern, and so is kept whole."""
    return iter(lambda: source.read(PIECE_BYTES), b"")


def _cells(raw: bytes, computed: bool) -> Iterator[tuple[str, Any]]:
    from openpyxl import load_workbook

    with warnings.catch_warnings(action="ignore"):  # about styles and extensions that it drops
        for sheet in load_workbook(io.BytesIO(raw), read_only=True, data_only=computed).worksheets:
            sheet.reset_dimensions()  # some programs record them wrongly
            if sheet.sheet_state == "visible":
                rows = enumerate(sheet.iter_rows(max_row=MAX_ROWS), start=1)
                yield sheet.title, [(line, row[:MAX_COLUMNS]) for line, row in rows if row]


def _lines(values: Any, formulas: Any) -> Lines:
    pairs = zip(values, formulas, strict=True)
    return [(line, list(map(_value, row, written))) for (line, row), (_, written) in pairs]


def _value(computed: Any, written: Any) -> str | float:
    if computed.value is None:  # a formula that was never calculated must not pass for a blank
        return str(written.value) if written.data_type == "f" and computed.data_type == "n" else ""
    is_number = type(computed.value) in (int, float)
    return float(computed.value) if is_number else str(computed.value).strip()
