"""The cells of a workbook, as its user sees them: an error is an error, and 000123 is not 123."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from datetime import datetime, time, timedelta
from functools import cache
from typing import Any

from wdnlab.files.tables.units import FLOW, LENGTH, PRESSURE, VOLUME, unit_of
from wdnlab.files.text import MAX_BYTES

Cell = str | float
Worksheet = tuple[str, Iterable[list[Cell]]]  # its name, and each row from the first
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
FORMULA = re.compile(rb"<(?:x:)?f[ >/]")
ODS_CELL = re.compile(  # one that shows an error, or a number with zeros before it
    rb"<table:table-cell\b([^>]*)>\s*<text:p>(#[A-Z][^<]*|Err:\d+|0\d+)</text:p>"
)
ODS_VALUE = re.compile(rb'\s(?:office|calcext):[\w-]*value[\w-]*="[^"]*"')


class TooManyRows(Exception):
    """A sheet is past its limit, so it was not read."""


def worksheets(raw: bytes, max_rows: int) -> Iterator[Worksheet]:
    """Each visible sheet of an xlsx, xls or ods file."""
    if raw.startswith(OLD_EXCEL):
        return _xls(raw)
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
    if sum(sizes.values()) > MAX_UNPACKED_BYTES:
        raise ValueError("too large")
    if "content.xml" in sizes:
        return _ods(_mended_ods(raw, max_rows))
    return _xlsx(*_slimmed_xlsx(raw, max_rows))


def _cell(value: Any, number_format: str = "") -> Cell:
    if type(value) in (int, float):
        is_padded = re.fullmatch("00+", number_format) and value >= 0 and value % 1 == 0
        if is_padded:
            return str(int(value)).zfill(len(number_format))
        if unit := _unit_shown(number_format):
            return re.sub(r"\.\d{3}$", r"\g<0>0", f"{value:.15g}") + f" {unit}"  # 1.250 is unclear
        return float(value)
    if isinstance(value, datetime) and value.year <= 1900:  # Excel keeps 24:00 as a date
        value = value.time()
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second)
    if isinstance(value, timedelta):
        hours, minutes = divmod(round(value.total_seconds() / 60), 60)
        return f"{hours}:{minutes:02}"
    return str(value).strip()


@cache
def _unit_shown(number_format: str) -> str:
    """The unit that a format writes after each number.

    >>> _unit_shown('0.0 "m3/h"'), _unit_shown('0 "each"')
    ('m3/h', '')
    """
    found = re.fullmatch(r'[#0,.]*[#0]\\? ?" ?([^"]+)"', number_format)
    is_unit = found and any(unit_of(found[1], each) for each in (LENGTH, FLOW, PRESSURE, VOLUME))
    return found[1] if found and is_unit else ""


def _slimmed_xlsx(raw: bytes, max_rows: int) -> tuple[io.BytesIO, bool]:
    """The workbook without the rows that have only formats, and whether it has formulas.

    A sheet may have a million such rows. One that is cut between two pieces is kept whole.
    """
    slim, has_formulas = io.BytesIO(), False
    with zipfile.ZipFile(io.BytesIO(raw)) as archive, zipfile.ZipFile(slim, "w") as copy:
        for name in set(archive.namelist()):
            rows, end = 0, b""
            with archive.open(name) as source, copy.open(name, "w") as target:
                while piece := source.read(PIECE_BYTES):
                    if "sheets/" in name:
                        piece = EMPTY_ROWS.sub(b"", piece)
                        rows += len(re.findall(rb"</(?:x:)?row>", end[-5:] + piece))
                        has_formulas |= bool(FORMULA.search(end + piece))
                        end = piece[-8:]
                    target.write(piece)
                    if rows > max_rows:
                        raise TooManyRows
                    if slim.tell() > MAX_BYTES:
                        raise ValueError("too large")
    return slim, has_formulas


def _xlsx(file: io.BytesIO, has_formulas: bool) -> Iterator[Worksheet]:
    """A formula that was never calculated has no value, so the formula itself is given."""
    from openpyxl import load_workbook

    with warnings.catch_warnings(action="ignore"):  # about styles and extensions that it drops
        values = load_workbook(file, read_only=True, data_only=True)
        formulas = load_workbook(file, read_only=True) if has_formulas else None
        for sheet in values.worksheets:
            if sheet.sheet_state != "visible":
                continue
            if formulas:
                pairs = zip(_xlsx_rows(sheet), _xlsx_rows(formulas[sheet.title]), strict=True)
            else:
                pairs = ((row, row) for row in _xlsx_rows(sheet))  # type: ignore[assignment]
            yield sheet.title, (list(map(_xlsx_cell, *pair)) for pair in pairs)


def _xlsx_rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs record them wrongly
    return (row[:MAX_COLUMNS] for row in sheet.iter_rows(max_row=MAX_ROWS))


def _xlsx_cell(computed: Any, written: Any) -> Cell:
    if computed.value is None:
        return str(written.value) if written.data_type == "f" and computed.data_type == "n" else ""
    return _cell(computed.value, computed.number_format or "")


def _mended_ods(raw: bytes, max_rows: int) -> io.BytesIO:
    """Calamine reads an error as a blank, so such cells are turned into text first."""
    mended = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(raw)) as archive, zipfile.ZipFile(mended, "w") as copy:
        with archive.open("content.xml") as file:
            content = file.read(MAX_BYTES + 1)
        for sheet in content.split(b"</table:table>"):
            if sum(b"office:value" in row for row in sheet.split(b"</table:table-row>")) > max_rows:
                raise TooManyRows
        if len(content) > MAX_BYTES:
            raise ValueError("too large")
        copy.writestr("content.xml", ODS_CELL.sub(_as_text, content))
        for name in {"mimetype", "META-INF/manifest.xml"} & set(archive.namelist()):
            with archive.open(name) as file:
                copy.writestr(name, file.read(PIECE_BYTES))
    mended.seek(0)
    return mended


def _as_text(cell: re.Match[bytes]) -> bytes:
    others = ODS_VALUE.sub(b"", cell[1])
    return b'<table:table-cell%b office:value-type="string"><text:p>%b</text:p>' % (others, cell[2])


def _ods(file: io.BytesIO) -> Iterator[Worksheet]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(file)
    for about in book.sheets_metadata:
        if about.visible == SheetVisibleEnum.Visible:
            sheet = book.get_sheet_by_name(about.name, load_merged_cells=False)
            if sheet.total_height * sheet.total_width > MAX_CELLS:
                raise ValueError("too large")
            rows = sheet.to_python(skip_empty_area=False)
            yield about.name, (list(map(_cell, row[:MAX_COLUMNS])) for row in rows)


def _xls(raw: bytes) -> Iterator[Worksheet]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=raw, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def cell_of(cell: Any) -> Cell:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        if cell.ctype == xlrd.XL_CELL_DATE:
            return _cell(xlrd.xldate_as_datetime(cell.value, book.datemode))
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return _cell(cell.value, getattr(style, "format_str", None) or "")

    for sheet in book.sheets():
        if not sheet.visibility:  # 0 is visible
            yield sheet.name, (list(map(cell_of, row)) for row in sheet.get_rows())
