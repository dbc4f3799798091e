"""Finding the students on a sheet of a class list: the columns of IDs and names, and their rows."""

import re
import unicodedata
from collections import Counter
from functools import partial
from typing import NamedTuple

from wdnlab.coursework.gradebook import is_participant_column
from wdnlab.files.tables.header import Header, check_quotes, find_header
from wdnlab.files.tables.sheets import Row, Sheet, text_of
from wdnlab.files.tables.spelling import plain
from wdnlab.files.tables.stated import Stated, places
from wdnlab.files.tables.table import is_total_label

ID_HEADINGS = (  # the first of these that a roster has, and fills, is its ID
    "id", "student id", "id number", "student number", "student no", "user id", "sis user id",
    "org defined id", "matricula", "numero de identificacao", "numero de id", "username",
    "sis login id", "login", "email address", "email", "e mail", "endereco de email",
    "endereco de e mail", "direccion de correo",
    "id nummer", "matrikelnummer", "numero d identification", "numero etudiant", "matricule",
    "codice identificativo", "matricola", "studentnummer", "numer id", "学号", "benutzername",
    "anmeldename", "nombre de usuario", "nom d utilisateur",
    "nr albumu", "numer albumu", "numer indeksu", "osobni cislo", "neptun kod", "номер зачетки",
    "индивидуальныи номер", "логин",
)  # fmt: skip
NAME_HEADINGS = (
    ("full name",), ("student name",), ("nome completo",), ("nombre completo",),
    ("first name", "last name"), ("first name", "surname"), ("given name", "family name"),
    ("name", "surname"), ("nome", "sobrenome"), ("nombre", "apellido s"), ("nombre", "apellidos"),
    ("nombre", "apellido"), ("vorname", "name"), ("nome", "cognome"), ("name",), ("student",),
    ("nome",), ("nombre",),
    ("vorname", "nachname"), ("prenom", "nom"), ("prenom", "nom de famille"),
    ("voornaam", "achternaam"), ("imie", "nazwisko"), ("vollstandiger name",), ("nom complet",),
    ("volledige naam",), ("姓名",), ("jmeno", "prijmeni"), ("meno", "priezvisko"),
    ("ime", "prezime"), ("imie i nazwisko",), ("jmeno",), ("nev",), ("имя", "фамилия"), ("фио",),
    ("піб",), ("имя",),
)  # fmt: skip
EMAIL = re.compile(r"[\w.+'-]+@[\w.-]+")
CANVAS_ROW = re.compile(r"points possible|manual posting|muted")  # it puts these under its header
TOTAL = re.compile(
    r"[^\W\d]+(?:(?: [^\W\d]+){0,3}[ :=]+\d+(?: \w+)?|:)?"
)  # such as "Total: 3 students"
SAMPLE_ROWS = 20


class Listing(NamedTuple):
    """The students on one sheet."""

    header: Header
    ids: list[int]  # the columns that have an ID; the first is read
    names: list[int]
    rows: list[Row]
    left_out: list[Row]  # titles and totals


def listings_in(sheets: list[Sheet], stated: Stated) -> list[Listing]:
    """If the user names a column that only some sheets have, the others are read as usual."""

    def on(sheet: Sheet, said: Stated) -> Listing | None:
        # An ID may be any text, so every row below a header is data.
        return find_header(sheet, partial(_listing_under, said), is_data=lambda row: True)

    found = []
    for sheet in sheets:
        found.append(on(sheet, stated))
        if found[-1] and sheet.separator:
            return [found[-1]]
    if any(found) and stated.columns:
        found = [own or on(sheet, Stated()) for own, sheet in zip(found, sheets, strict=True)]
    return list(filter(None, found))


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


def _listing_under(stated: Stated, header: Header) -> Listing | None:
    """The students below a row, if that row is a header with a column of IDs."""
    headings = ["" if "@" in heading else plain(heading[:100]) for heading in header.headings]
    said = {role: places(header.headings, text) for role, text in stated.headings.items()}
    rows = [row for row in header.data() if len(row.filled()) > 1 or len(header.row.filled()) == 1]
    sample = [row for row in rows[:SAMPLE_ROWS] if not _is_note(row)]
    if None in said.values() or not (
        said.get("id") or _id_columns(headings, columns_of(header, sample))
    ):
        return None
    columns = columns_of(header, [row for row in rows if not _is_note(row)])
    if not (ids := said.get("id") or _id_columns(headings, columns)):
        return None
    check_quotes(header.sheet)
    names = said.get("name")
    if names is None:
        names = _name_columns(headings, columns, ids)
    usual = Counter(map(_shape, columns[ids[0]]))
    kept, left_out = [], []
    for row in header.data():
        if _is_note(row) or _is_title(row, ids[0], names, usual):
            left_out.append(row)
        else:
            kept.append(row)
    return Listing(header, ids, names, kept, left_out)


def columns_of(header: Header, rows: list[Row]) -> list[list[str]]:
    return [[text_at(row, at) for row in rows] for at in range(len(header.headings))]


def text_at(row: Row, index: int) -> str:
    return unicodedata.normalize("NFC", text_of(row.cell(index)))


def _is_note(row: Row) -> bool:
    """A total, or one of the rows that Canvas puts under its header."""
    if TOTAL.fullmatch(text := row.text()[:200]) and is_total_label(text):
        return True
    return row.cell(1) == "" and bool(CANVAS_ROW.search(plain(row.text())))


def _shape(text: str) -> tuple[bool, bool]:
    """Whether a text has a space, and whether it has a digit."""
    return " " in text, any(map(str.isdigit, text))


def _is_title(
    row: Row, id_column: int, names: list[int], usual: Counter[tuple[bool, bool]]
) -> bool:
    """A text alone in its row is a subheading, unless it is a name or looks like the other IDs."""
    if len(row.filled()) > 1 or any(row.cell(index) != "" for index in names):
        return False
    if not (text := text_at(row, id_column)):
        return True
    has_space, has_digit = _shape(text)
    spaced = sum(count for (space, _), count in usual.items() if space)
    if has_space:
        return 2 * spaced < usual.total()
    return not has_digit and bool(usual) and all(digit for _, digit in usual)
