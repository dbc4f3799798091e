"""A class list as a course system exports it, and the same table with the marks added.

An ID is text, and never a path or a number.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from wdnlab.files.outputs.writing import Rows
from wdnlab.files.tables.sheets import read_sheets, text_of
from wdnlab.files.tables.spelling import plain
from wdnlab.files.tables.table import Header, find_header
from wdnlab.model import InputError, shown

PARTICIPANT = re.compile(r"([^\W\d][^\d@,;\t]{2,})(\d+)")  # Moodle's identifier, in any language
MAXIMUM = re.compile(r"\d+[.,]\d\d")
CANVAS_COLUMNS = "Student", "ID", "SIS User ID", "SIS Login ID", "Section"


class Gradebook(NamedTuple):
    """What a roster says of who each student is. It keeps no marks of other work."""

    system: str  # "moodle" for a grading worksheet, "canvas", "brightspace" or "other"
    headings: list[str]
    rows: dict[str, list[str]]  # by the student's ID

    @property
    def accounts(self) -> dict[tuple[str, str], str]:
        """The student's ID, for each system and number that may stand in a downloaded file."""
        headings = [plain(heading) for heading in self.headings]
        found = {}
        for student, row in self.rows.items():
            cells = dict(zip(headings, row, strict=True))
            if self.system == "moodle":
                found["moodle", re.sub(r"\D", "", row[0])] = student
            if self.system == "canvas":
                found["canvas", cells["id"]] = student
            if "username" in cells:
                found["blackboard", cells["username"].casefold()] = student
        return found


def gradebook_of(headings: list[str], rows: dict[str, list[str]], identity: set[int]) -> Gradebook:
    """`identity` is the columns that contain an ID or a name."""
    names = [plain(heading) for heading in headings]
    system, kept = "other", sorted(identity)
    if _maximum_column(list(rows.values())):
        system, kept = "moodle", list(range(len(headings)))
    elif names[:2] == ["student", "id"]:
        system = "canvas"
        kept = [names.index(plain(name)) for name in CANVAS_COLUMNS if plain(name) in names]
    elif {"org defined id", "end of line indicator"} & set(names):
        system = "brightspace"
    rows = {student: [row[at] for at in kept] for student, row in rows.items()}
    return Gradebook(system, [headings[at] for at in kept], rows)


def is_participant_column(cells: list[str]) -> bool:
    """Whether each cell is the same word and a number, such as "Participant 501"."""
    found = [PARTICIPANT.fullmatch(cell) for cell in cells]
    return all(found) and len({each[1] for each in found if each}) == 1


def _maximum_column(rows: list[list[str]]) -> int | None:
    """In Moodle's grading worksheet the maximum grade follows the grade, in every language."""
    columns = list(zip(*rows, strict=True))
    if not is_participant_column(list(columns[0])):
        return None
    same = [at for at, cells in enumerate(columns) if at > 2 and len(set(cells)) == 1]
    maxima = [at for at in same if MAXIMUM.fullmatch(columns[at][0])]
    return maxima[-1] if maxima else None


def with_marks(
    book: Gradebook, marks: Mapping[str, float | None], title: str, full_mark: float
) -> Rows:
    """A student with no mark has an empty cell, which an import leaves as it is."""
    rows = [(row, marks.get(student)) for student, row in book.rows.items()]
    if book.system == "moodle" and (at := _maximum_column(list(book.rows.values()))):
        return Rows(book.headings, [_moodle_row(*each, at, full_mark) for each in rows])
    if book.system == "canvas":
        section = [] if "section" in map(plain, book.headings) else ["Section"]
        headings, blank = [*book.headings, *section], [""] * len(section)
        possible = ["Points Possible", *[""] * (len(headings) - 1), full_mark]
        return Rows([*headings, title], [possible, *([*row, *blank, mark] for row, mark in rows)])
    if book.system == "brightspace":
        column = f"{title} Points Grade <Numeric MaxPoints:{full_mark:g}>"
        headings = [*book.headings, column, "End-of-Line Indicator"]
        return Rows(headings, [[*row, mark, "#"] for row, mark in rows])
    return Rows([*book.headings, title], [[*row, mark] for row, mark in rows])


def _moodle_row(row: list[str], mark: float | None, at: int, full_mark: float) -> list[str]:
    """The mark is scaled to the worksheet's maximum, and written with its decimal sign."""
    maximum = row[at]
    grade = "" if mark is None else f"{mark / full_mark * float(maximum.replace(',', '.')):.2f}"
    cells = ["" if cell == "-" else cell for cell in row]  # a spreadsheet takes - for a formula
    return [*cells[: at - 1], grade.replace(".", maximum[-3]), *cells[at:]]


MAX_STUDENTS = 5000
ID_HEADINGS = (  # the first of these that a roster has, and fills, is its ID
    "id", "student id", "id number", "student number", "student no", "user id", "sis user id",
    "org defined id", "matricula", "numero de identificacao", "numero de id", "username",
    "sis login id", "login", "email address", "email", "e mail", "endereco de email",
    "endereco de e mail", "direccion de correo",
    "id nummer", "matrikelnummer", "numero d identification", "numero etudiant", "matricule",
    "codice identificativo", "matricola", "studentnummer", "numer id", "学号", "benutzername",
    "anmeldename", "nombre de usuario", "nom d utilisateur",
)  # fmt: skip
NAME_HEADINGS = (
    ("full name",), ("student name",), ("nome completo",), ("nombre completo",),
    ("first name", "last name"), ("first name", "surname"), ("given name", "family name"),
    ("name", "surname"), ("nome", "sobrenome"), ("nombre", "apellido s"), ("nombre", "apellidos"),
    ("nombre", "apellido"), ("vorname", "name"), ("nome", "cognome"), ("name",), ("student",),
    ("nome",), ("nombre",),
    ("vorname", "nachname"), ("prenom", "nom"), ("prenom", "nom de famille"),
    ("voornaam", "achternaam"), ("imie", "nazwisko"), ("vollstandiger name",), ("nom complet",),
    ("volledige naam",), ("姓名",),
)  # fmt: skip
EMAIL = re.compile(r"[\w.+'-]+@[\w.-]+")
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


class Roster(NamedTuple):
    students: list[Student]
    gradebook: Gradebook


def read_roster(path: Path) -> Roster:
    for sheet in read_sheets(path):
        # An ID may be any text, so every row below a header is data.
        if roster := find_header(sheet, _roster, is_data=lambda row: True):
            return roster
    raise InputError(f"{path} has no column of student IDs. Give that column the heading id.")


def gradebook_for(students: list[Student], roster: Roster) -> Gradebook:
    """Another roster's table, by these students' IDs. A row is found by its ID, or by the name."""
    ids = {student.id.casefold(): student.id for student in students}
    counts = Counter(student.name for student in [*students, *roster.students])
    names = {each.name: each.id for each in students if each.name and counts[each.name] == 2}
    rows = {}
    for student in roster.students:
        row = roster.gradebook.rows[student.id]
        known = (ids.get(cell.casefold()) for cell in [student.id, *(x for x in row if len(x) > 3)])
        rows[next(filter(None, known), names.get(student.name, student.id))] = row
    return roster.gradebook._replace(rows=rows)


def _id_columns(headings: list[str], columns: list[list[str]]) -> list[int]:
    """The best comes first: one that has an ID for every student.

    In any language, email addresses and Moodle's identifiers can be known by their form.
    """
    ids = [headings.index(name) for name in ID_HEADINGS if name in headings]
    for at, cells in enumerate(columns):
        is_headed = headings[at] and not re.search(r"\d", headings[at])
        is_emails = all(map(EMAIL.fullmatch, cells))
        if cells and is_headed and (is_emails or (at == 0 and is_participant_column(cells))):
            ids.append(at)
    ids.sort(key=lambda at: at == 0 and headings[0] not in ID_HEADINGS)  # it changes each week
    return sorted(dict.fromkeys(ids), key=lambda at: (not all(columns[at]), not any(columns[at])))


def _name_columns(headings: list[str], columns: list[list[str]], ids: list[int]) -> list[int]:
    """Under unknown headings, Moodle has one name after its identifier, or starts with two."""
    for names in NAME_HEADINGS:
        if set(names) <= set(headings):
            return [*map(headings.index, names)]
    places = [at for at in range(len(columns))[:2] if at not in ids and len(columns) > 2]
    is_known = headings[ids[0]] in ID_HEADINGS and not is_participant_column(columns[0])
    return [] if is_known else [at for at in places if not re.search(r"\d", "".join(columns[at]))]


def _roster(header: Header) -> Roster | None:
    sheet = header.sheet
    rows = [row for row in header.data() if not _is_canvas_note(row.texts())]
    headings = ["" if "@" in heading else plain(heading[:100]) for heading in header.headings]
    columns = [
        [unicodedata.normalize("NFC", text_of(row.cell(at))) for row in rows]
        for at in range(len(headings))
    ]
    if not (ids := _id_columns(headings, columns)):
        return None
    if sheet.broken_line:
        raise InputError(
            f"{sheet.where} {sheet.broken_line}: a quotation mark is not closed. "
            "Add the closing mark."
        )
    names = _name_columns(headings, columns, ids)
    students: dict[str, Student] = {}
    table = {}
    for row, *cells in zip(rows, *columns, strict=True):
        where = f"{sheet.where} {row.line}"
        if not (own := cells[ids[0]]):
            column = shown(header.headings[ids[0]])
            raise InputError(f"{where} has no ID under {column}. Add the ID, or delete the row.")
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
            raise InputError(
                f"{where}: the ID {shown(own)} appears twice. Give each student one row."
            )
        students[own.casefold()] = Student(
            own, " ".join(" ".join(cells[at] for at in names).split())
        )
        table[own] = cells
    if not 0 < len(students) <= MAX_STUDENTS:
        where = sheet.where.rpartition(",")[0]
        raise InputError(
            f"{where} lists {len(students):,} students. A roster must list 1 to {MAX_STUDENTS:,}."
        )
    return Roster(list(students.values()), gradebook_of(header.headings, table, {*ids, *names}))


def _is_canvas_note(cells: list[str]) -> bool:
    return not "".join(cells[1:2]) and bool(CANVAS_ROW.search(plain(" ".join(cells))))
