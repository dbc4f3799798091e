"""From a CSV file or a workbook to rows of cells, before anything is known of their meaning."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from wdnlab.files.text import MAX_BYTES, decode, read_bytes
from wdnlab.model import InputError

Cell = str | float
SEPARATORS = "\t;|, "  # the likelier a mark is to occur in a heading, the later it is tried
ZIP = b"PK\x03\x04"
OLD_EXCEL = b"\xd0\xcf\x11\xe0"
MAX_COLUMNS = 256
MAX_ROWS = 2**20
MAX_CELLS = 10**7
MAX_UNPACKED_BYTES = 20 * MAX_BYTES  # formatted rows count towards this, but are never kept
PIECE_BYTES = 2**20
EMPTY_ROWS = re.compile(
    rb"(?:<(?:x:)?row\b[^>]*+>"
    rb"(?:(?<=/>)|(?:\s*+<(?:x:)?c\b[^>]*+>(?:(?<=/>)|</(?:x:)?c>))*+\s*+</(?:x:)?row>)\s*+)++"
)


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
        return Sheet(path, _filled(rows), separator, broken_line=line)
    return Sheet(path, _filled(rows), separator)


def _filled(rows: list[Row]) -> list[Row]:
    """Without blank rows, rules such as |---|---| and code fences."""
    blank = re.compile(r"[-=:_+ ]*|```\w*")
    return [row for row in rows if not all(blank.fullmatch(str(cell)) for cell in row.cells)]


def _worksheets(raw: bytes, path: Path) -> list[Sheet]:
    try:
        is_xlsx = raw.startswith(ZIP) and "content.xml" not in _members(raw)
        return [
            Sheet(path, _filled(rows), title=title)
            for title, rows in (_xlsx(_slimmed(raw)) if is_xlsx else _xls_or_ods(raw))
        ]
    except Exception:  # a damaged workbook can make its reader raise nearly anything
        raise InputError(
            f"{path} cannot be read as a workbook: it may be damaged, locked by a password or far"
            " too large. Save the table alone as CSV or .xlsx."
        ) from None


def _members(raw: bytes) -> set[str]:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
    if sum(sizes.values()) > MAX_UNPACKED_BYTES or sizes.get("content.xml", 0) > MAX_BYTES:
        raise ValueError("too large")
    return set(sizes)


def _slimmed(raw: bytes) -> io.BytesIO:
    """The workbook without the rows that have only formats, of which a sheet may have a million.

    A row that is cut between two pieces matches no pattern, and so is kept whole.
    """
    slim = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(raw)) as archive, zipfile.ZipFile(slim, "w") as copy:
        for name in _members(raw):
            with archive.open(name) as source, copy.open(name, "w") as target:
                while piece := source.read(PIECE_BYTES):
                    target.write(EMPTY_ROWS.sub(b"", piece) if "sheets/" in name else piece)
                    if slim.tell() > MAX_BYTES:
                        raise ValueError("too large")
    return slim


def _xlsx(file: io.BytesIO) -> Iterator[tuple[str, list[Row]]]:
    """Calamine would read an error, or a formula that was never calculated, as a blank."""
    from openpyxl import load_workbook

    with warnings.catch_warnings(action="ignore"):  # about styles and extensions that it drops
        books = (load_workbook(file, read_only=True, data_only=only) for only in (True, False))
        for values, formulas in zip(*(book.worksheets for book in books), strict=True):
            if values.sheet_state == "visible":
                pairs = enumerate(zip(_cells(values), _cells(formulas), strict=True), start=1)
                rows = [Row(line, list(map(_value, *pair))) for line, pair in pairs if pair[0]]
                yield values.title, rows


def _cells(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs record them wrongly
    return (row[:MAX_COLUMNS] for row in sheet.iter_rows(max_row=MAX_ROWS))


def _value(computed: Any, written: Any) -> Cell:
    if computed.value is None:
        return str(written.value) if written.data_type == "f" and computed.data_type == "n" else ""
    return _cell(computed.value)


def _cell(value: Any) -> Cell:
    return float(value) if type(value) in (int, float) else str(value).strip()


def _xls_or_ods(raw: bytes) -> Iterator[tuple[str, list[Row]]]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    for about in book.sheets_metadata:
        if about.visible == SheetVisibleEnum.Visible:
            sheet = book.get_sheet_by_name(about.name)
            if sheet.total_height * sheet.total_width > MAX_CELLS:
                raise ValueError("too large")
            lines = enumerate(sheet.to_python(skip_empty_area=False), start=1)
            yield about.name, [Row(n, list(map(_cell, row[:MAX_COLUMNS]))) for n, row in lines]
