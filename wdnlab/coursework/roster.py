"""A class list, as a course system exports it. An ID is text, and never a path or a number."""

import re
import unicodedata
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from wdnlab.files.tables.header import Header, find_header
from wdnlab.files.tables.headings import plain
from wdnlab.files.tables.sheets import read_sheets, text_of
from wdnlab.model import InputError, shown

MOST_STUDENTS = 5000
ID_HEADINGS = (  # the first of these that a roster has, and fills, is its ID
    "id", "student id", "id number", "student number", "student no", "user id", "sis user id",
    "org defined id", "matricula", "numero de identificacao", "numero de id", "username",
    "sis login id", "login", "email address", "email", "e mail", "endereco de email",
    "endereco de e mail", "direccion de correo",
)  # fmt: skip
NAME_HEADINGS = (
    ("full name",), ("student name",), ("nome completo",), ("nombre completo",),
    ("first name", "last name"), ("first name", "surname"), ("given name", "family name"),
    ("name", "surname"), ("nome", "sobrenome"), ("nombre", "apellido s"), ("nombre", "apellidos"),
    ("nombre", "apellido"), ("name",), ("student",), ("nome",), ("nombre",),
)  # fmt: skip
CANVAS_ROW = re.compile(r"points possible|manual posting|muted")  # it puts these under its header
DRESSED = re.compile(r"""="(.+)"|['#](\d+)|(\d+)\.0""")  # by Excel, Brightspace or pandas
ROUNDED = re.compile(r"\d(?:[.,]\d+)?E\+\d+", re.IGNORECASE)
PLAIN_NAME = re.compile(r"\w(?:[\w.@+ -]{0,58}\w)?")
RESERVED = re.compile(r"(?:con|prn|aux|nul|com\d|lpt\d)(?:\..*)?", re.IGNORECASE)  # by Windows


class Student(NamedTuple):
    id: str
    name: str = ""

    @property
    def folder(self) -> str:
        """The ID itself where it is a safe name for a file, and otherwise one made from it.

        >>> Student("s-017").folder, Student("../x").folder
        ('s-017', 'x-d6b96a97')
        """
        is_short = len(self.id.encode()) < 120
        if PLAIN_NAME.fullmatch(self.id) and not RESERVED.fullmatch(self.id) and is_short:
            return self.id
        stem = re.sub(r"\W+", "_", self.id).strip("_")[:24] or "student"
        return f"{stem}-{sha256(self.id.encode()).hexdigest()[:8]}"


def read_roster(path: Path) -> list[Student]:
    for sheet in read_sheets(path):
        # An ID may be any text, so every row below a header is data.
        if students := find_header(sheet, _students, is_data=lambda row: True):
            return students
    raise InputError(f"{path} has no column of student IDs. Head one with the word id.")


def _places(header: Header) -> list[int]:
    """The column of IDs, and then those of the name; none if the header names no ID."""
    headings = [plain(heading[:100]) for heading in header.headings]
    ids = [headings.index(name) for name in ID_HEADINGS if name in headings]
    filled = [place for place in ids if any(row.cell(place) != "" for row in header.data())]
    names = next((some for some in NAME_HEADINGS if set(some) <= set(headings)), ())
    return [(filled or ids)[0], *map(headings.index, names)] if ids else []


def _students(header: Header) -> list[Student] | None:
    sheet = header.sheet
    if not (places := _places(header)):
        return None
    if sheet.broken_line:
        raise InputError(f"{sheet.where} {sheet.broken_line}: a quotation mark is not closed.")
    students: dict[str, Student] = {}
    for row in header.data():
        where = f"{sheet.where} {row.line}"
        own, *names = (unicodedata.normalize("NFC", text_of(row.cell(at))) for at in places)
        if not own and CANVAS_ROW.search(plain(" ".join(map(text_of, row.cells)))):
            continue
        if not own:
            column = shown(header.headings[places[0]])
            raise InputError(f"{where} has no ID under {column}. Give it one, or delete the row.")
        if len(header.headings) > 1 and sheet.separator and any(row.cells[len(header.headings) :]):
            raise InputError(
                f"{where} has more cells than the header. Put each name in quotation marks."
            )
        if ROUNDED.fullmatch(own):
            raise InputError(
                f"{where}: a spreadsheet has rounded the ID to {shown(own)}. Export the list "
                "again, and do not save it from the spreadsheet."
            )
        if dressed := DRESSED.fullmatch(own):
            own = "".join(dressed.groups(""))
        if own.casefold() in students:
            raise InputError(f"{where}: the ID {shown(own)} is there twice.")
        students[own.casefold()] = Student(own, " ".join(" ".join(names).split()))
    if not 0 < len(students) <= MOST_STUDENTS:
        where = sheet.where.rpartition(",")[0]
        raise InputError(f"{where} lists {len(students):,} students. List 1 to {MOST_STUDENTS:,}.")
    return list(students.values())
