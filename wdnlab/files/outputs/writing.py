"""Writing files: never over an input, and never half-written. In a table, text stays text."""

import csv
import io
import os
import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from wdnlab.interrupts import uninterrupted
from wdnlab.model import InputError

NOT_WRITTEN = ".xls", ".ods", ".pdf", ".doc", ".docx", ".net"
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
ILLEGAL_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def check_output(path: str | Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a path that could not or must not be written. Call it before any long work."""
    try:
        fault = _fault(Path(os.path.realpath(path)), inputs)
    except (OSError, ValueError) as error:
        fault = f"{getattr(error, 'strerror', error)}. Choose another name."
    if fault:
        raise InputError(f"Cannot write {path}: {fault}")


def _fault(target: Path, inputs: Iterable[Path]) -> str | None:
    if target.is_dir():
        return "it is a folder. Give a file name."
    if target.exists():
        if any(source.exists() and target.samefile(source) for source in inputs):
            return "it is one of the problem's input files. Choose another name."
        if not target.is_file() or not os.access(target, os.W_OK):
            return "it is read-only or not an ordinary file. Choose another name."
        try:
            target.open("r+b").close()
        except PermissionError:  # on Windows, a file that Excel has open cannot be replaced
            return "another program may have it open. Close it there, or choose another name."
    if not target.parent.is_dir():
        return f"there is no folder {target.parent}. Create it first."
    if target.suffix.lower() in NOT_WRITTEN:
        return f"wdnlab writes no {target.suffix} files. Plots are PNG or SVG; tables, CSV or xlsx."
    if not os.access(target.parent, os.W_OK | os.X_OK):
        return f"the folder {target.parent} is read-only. Choose another."
    with uninterrupted(), draft_folder(target.parent, ".wdnlab-") as trial:
        (trial / target.name).write_bytes(b"\0")  # only a try shows a full disk or a bad name
    return None


@contextmanager
def draft_folder(parent: Path, prefix: str) -> Iterator[Path]:
    """A new folder, which is deleted after the block unless it has been renamed.

    `tempfile` will not do on Windows. In a folder that is closed to the user, it tries new names
    for hours; and only its owner can read a folder that it makes.
    """
    folder = parent / f"{prefix}{os.urandom(4).hex()}"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def check_empty_folder(folder: Path) -> None:
    """Refuse a folder that has files in it, or that could not be made."""
    if os.path.isdir(folder) and any(folder.iterdir()):  # noqa: PTH112 (it never raises)
        raise InputError(f"{folder} has files in it. Name a new or empty folder.")
    if os.path.isfile(folder):  # noqa: PTH113
        raise InputError(f"{folder} is a file. Name a new or empty folder.")
    check_output(folder / "trial" if os.path.isdir(folder) else folder)  # noqa: PTH112


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"Cannot make {folder}: {reason}. Choose another folder.") from None


def write_atomic(path: str | Path, data: bytes | str, inputs: Iterable[Path] = ()) -> None:
    """Write the whole file or leave things as they were. Text is written as UTF-8."""
    check_output(path, inputs)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".wdnlab-{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data.encode(errors="replace") if isinstance(data, str) else data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        cure = "Check that the disk has space, and that no other program has the file open."
        raise InputError(f"Cannot write {path}: {error.strerror}. {cure}") from None
    finally:
        draft.unlink(missing_ok=True)


class Rows(NamedTuple):
    """Pass numbers as numbers. None and NaN leave a cell empty."""

    header: Sequence[str]
    rows: Iterable[Sequence[object]]


def table_file(path: Path, table: Rows) -> bytes | str:
    """The file's contents, in the format that its name asks for."""
    return _workbook(table) if path.suffix.lower() == ".xlsx" else csv_text(*table)


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    r"""A CSV file's text. It starts with a byte-order mark, without which Excel garbles accents.

    An apostrophe goes before any text that a spreadsheet would run as a formula.

    >>> csv_text(["pipe", "flow"], [["=1+1", -2.5]])
    "\ufeffpipe,flow\r\n'=1+1,-2.5\r\n"
    """
    text = io.StringIO()
    csv.writer(text).writerows([csv_cell(value) for value in row] for row in [header, *rows])
    return "\ufeff" + text.getvalue()


def csv_cell(value: object) -> object:
    if isinstance(value, str):
        return "'" + value if value.lstrip(" ").startswith(FORMULA_STARTS) else value
    return None if value != value else value


def _workbook(table: Rows) -> bytes:
    """It is made in memory, so that a full disk can only fail `write_atomic`."""
    from xlsxwriter import Workbook  # slow to import

    file = io.BytesIO()
    with Workbook(file, {"in_memory": True, "nan_inf_to_errors": True}) as book:
        sheet = book.add_worksheet()
        sheet.set_row(0, None, book.add_format({"bold": True}))
        sheet.freeze_panes(1, 0)
        for column, heading in enumerate(table.header):
            sheet.set_column(column, column, max(len(heading) + 2, 12))
        for line, row in enumerate([table.header, *table.rows]):
            for column, value in enumerate(row):
                if isinstance(value, str):
                    sheet.write_string(line, column, ILLEGAL_IN_XML.sub("\ufffd", value))
                elif value == value:
                    sheet.write(line, column, value)
    return file.getvalue()
