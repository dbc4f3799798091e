"""A contest's file of results: a CSV row for each entry, with its design. This is format 1."""

import csv
import io
import os
from collections.abc import Iterable
from contextlib import suppress
from math import isfinite
from pathlib import Path
from typing import NamedTuple

from wdnlab.files.outputs.writing import FORMULA_STARTS, csv_cell, csv_text
from wdnlab.files.text import decode, read_bytes
from wdnlab.model import InputError

MOST_CELL = 10_000_000  # characters; the design of a large network is one long cell


class Entry(NamedTuple):
    """A feasible design that a student has made by hand."""

    time: str
    student: str  # the name that they typed; in an assignment, their ID
    total_cost: float
    objective: float  # Eq. 27; it is what a contest ranks
    head_m: float
    design: str  # as `--diameters` takes it
    problem: str  # a code that changes if the problem does
    browser: str  # a code by which the server knows the student's browser again


HEADER = *Entry._fields[:-1], "browser_v1"  # the last heading has the format's version
NUMBERS = 2, 3, 4  # these columns


def entries_text(entries: Iterable[Entry]) -> str:
    return csv_text(HEADER, entries)


def append_entries(path: Path, entries: Iterable[Entry]) -> None:
    """The rows are on the disk when this returns, so a power cut loses none of them."""
    with path.open("a", encoding="utf-8", errors="replace", newline="") as file:
        csv.writer(file).writerows(map(csv_cell, entry) for entry in entries)
        file.flush()
        os.fsync(file.fileno())


def has_own_columns(path: Path) -> bool:
    """Whether someone has added a column, which writing the entries again would lose."""
    first = decode(read_bytes(path))[0].partition("\n")[0]
    return not first.strip().rstrip(',;\t"').endswith(HEADER[-1])


def is_entries_file(path: Path) -> bool:
    if path.suffix.lower() != ".csv" or not path.is_file():
        return False
    return _separator(decode(read_bytes(path))[0]) is not None


def _separator(text: str) -> str | None:
    """A spreadsheet may have saved the file again, with semicolons, tabs or more columns."""
    first = text.lstrip("\ufeff").partition("\n")[0].strip().replace('"', "")
    return next((mark for mark in ",;\t" if first.startswith(mark.join(HEADER))), None)


def read_entries(path: Path) -> list[Entry]:
    """A last row that was cut short, as by a power cut, is left out."""
    text = decode(read_bytes(path))[0].replace("\r\n", "\n").replace("\r", "\n")
    if (separator := _separator(text)) is None:
        raise InputError(
            f"{path} exists, but it is not the results of a contest, whose first line is "
            f"{','.join(HEADER)}. Restore that line, or name a new file."
        )
    csv.field_size_limit(MOST_CELL)
    _, *rows = csv.reader(io.StringIO(text), delimiter=separator)
    if rows and not text.endswith("\n") and len(rows[-1]) < len(HEADER):
        rows.pop()
    return [_entry(path, line, row) for line, row in enumerate(rows, 2) if "".join(row).strip()]


def _entry(path: Path, line: int, row: list[str]) -> Entry:
    cells: list = [_without_apostrophe(cell.strip()) for cell in row[: len(HEADER)]]
    with suppress(ValueError, IndexError, TypeError):
        for at in NUMBERS:
            cells[at] = float(cells[at].replace(",", "."))
        entry = Entry._make(cells)
        if entry.student and entry.design and all(isfinite(cells[at]) for at in NUMBERS):
            return entry
    raise InputError(
        f"{path}, line {line} is not a whole entry, with a student, a design, and plain numbers "
        "for its costs and its head. Correct that line, or delete it."
    )


def _without_apostrophe(cell: str) -> str:
    """`csv_cell` puts one before a text that a spreadsheet would run."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(FORMULA_STARTS) else cell


def best_entries(entries: Iterable[Entry]) -> list[Entry]:
    """Each student's best entry for each problem, in the order in which those were made."""
    best: dict[tuple[str, str], Entry] = {}
    for entry in entries:
        who = entry.problem, entry.student.casefold()
        if who not in best or entry.objective < best[who].objective:
            best.pop(who, None)
            best[who] = entry
    return list(best.values())
