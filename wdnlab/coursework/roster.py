"""A class list, as a course system exports it or as a lecturer types it.

An ID is text, and never a path or a number.
"""

import re
from collections import Counter
from collections.abc import Iterator
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from wdnlab.coursework.gradebook import Gradebook, gradebook_of
from wdnlab.coursework.listings import Listing, columns_of, listings_in, text_at
from wdnlab.files import code_pages
from wdnlab.files.checks import counted, listed
from wdnlab.files.tables.header import HEADER_WITHIN_ROWS, Header
from wdnlab.files.tables.headings import has_meaning
from wdnlab.files.tables.sheets import ERROR, Row, Sheet, TooLong, read_sheets
from wdnlab.files.tables.spelling import plain
from wdnlab.files.tables.stated import Stated, check_keys, columns_stated, name_of, places
from wdnlab.files.tables.workbooks import OLD_EXCEL, ZIP
from wdnlab.files.text import decode, read_bytes
from wdnlab.model import InputError, shown

MAX_STUDENTS = 5000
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
    notices: tuple[str, ...] = ()


def read_roster(path: Path, columns: str | None = None, encoding: str | None = None) -> Roster:
    """The students on all the sheets. `columns` and `encoding` are the options of that name."""
    stated = columns_stated(columns, "--roster-")
    check_keys(list(stated.headings), ["id", "name"], "--roster-columns")
    encoding, notices = _encoding(path, encoding)
    sheets = list(_sheets(path, encoding))
    if not (listings := listings_in(sheets, stated)):
        raise _no_ids(path, sheets, stated)
    students, cells = _students(listings)
    if not 0 < len(students) <= MAX_STUDENTS:
        raise InputError(
            f"{path} lists {len(students):,} students. A roster must list 1 to {MAX_STUDENTS:,}."
        )
    first = listings[0]
    book = gradebook_of(first.header.headings, cells, {*first.ids, *first.names})
    unread = _unread_sheets(sheets, listings, students)
    summary = _summary(path, listings, students, unread) + _offer_of_names(first, stated)
    return Roster(students, book, (summary, *notices))


def _sheets(path: Path, encoding: str) -> Iterator[Sheet]:
    try:
        return read_sheets(path, MAX_STUDENTS + HEADER_WITHIN_ROWS, encoding)
    except TooLong:
        raise InputError(
            f"{path} has too many rows. A roster must list 1 to {MAX_STUDENTS:,} students."
        ) from None


def _encoding(path: Path, given: str | None) -> tuple[str, list[str]]:
    """The code page of a file that is not in Unicode, and a note if it had to be worked out."""
    if given:
        try:
            b"a".decode(given, "replace")
        except (LookupError, ValueError):
            cure = "Give one such as cp1250, cp1251 or utf-8."
            raise InputError(f"--roster-encoding: {shown(given)} is not known. {cure}") from None
        return given, []
    raw = read_bytes(path)
    if raw.startswith((ZIP, OLD_EXCEL)) or decode(raw)[1].startswith("utf"):
        return "", []
    page = code_pages.likely_code_page(raw)
    word = max(
        re.findall(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*", raw[:10_000]) or [b""], key=len
    )
    other = code_pages.RIVALS[page]
    read, rival = (shown(word.decode(each, "replace")) for each in (page, other))
    said = f"{path.name} is not in UTF-8, so it is read as {code_pages.NAMES[page]}, as in {read}."
    if read == rival:
        return page, [f"{said} If a name looks wrong, give --roster-encoding {other}."]
    return page, [f"{said} If that should be {rival}, give --roster-encoding {other}."]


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


def _students(listings: list[Listing]) -> tuple[list[Student], dict[str, list[str]]]:
    """Each student once, and their cells under the headings of the first sheet."""
    students: dict[str, tuple[Student, Listing]] = {}
    cells, first = {}, listings[0]
    for listing in listings:
        order = _same_columns(first, listing)
        for row in listing.rows:
            student = _student(listing, row)
            earlier, its_listing = students.setdefault(student.id.casefold(), (student, listing))
            if earlier is student:
                cells[student.id] = ["" if at is None else text_at(row, at) for at in order]
            elif its_listing is listing or student.name not in ("", earlier.name):
                raise InputError(
                    f"{listing.header.sheet.where} {row.line}: the ID {shown(student.id)} appears "
                    "twice. Give each student one row."
                )
    return [student for student, _ in students.values()], cells


def _same_columns(first: Listing, listing: Listing) -> list[int | None]:
    """For each column of the first sheet, its place on another sheet."""
    if listing is first:
        return list(range(len(first.header.headings)))
    by_heading = {plain(text): at for at, text in enumerate(listing.header.headings)}
    by_role = dict(
        zip([first.ids[0], *first.names], [listing.ids[0], *listing.names], strict=False)
    )
    headings = enumerate(first.header.headings)
    return [by_heading.get(plain(text), by_role.get(at)) for at, text in headings]


def _student(listing: Listing, row: Row) -> Student:
    header = listing.header
    where, own = f"{header.sheet.where} {row.line}", text_at(row, listing.ids[0])
    if not own or ERROR.fullmatch(own):
        column = shown(header.headings[listing.ids[0]])
        raise InputError(
            f"{where} has no ID under {column}, but it has {shown(row.text())}. Add the ID, or "
            "delete the row."
        )
    if errors := [text for at in listing.names if ERROR.fullmatch(text := text_at(row, at))]:
        raise InputError(f"{where} has the error {errors[0]} for a name. Correct its formula.")
    width = len(header.headings)
    if width > 1 and header.sheet.separator and any(row.cells[width:]):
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
    return Student(own, " ".join(" ".join(text_at(row, at) for at in listing.names).split()))


def _no_ids(path: Path, sheets: list[Sheet], stated: Stated) -> InputError:
    """With an option for each column that could have the IDs, as no two of its cells are alike."""
    tops = [(sheet, at) for sheet in sheets for at in range(min(len(sheet.rows) - 1, 5))]
    tops = [(sheet, at) for sheet, at in tops if sheet.separator != " "]
    fault = f"{path} has no column of student IDs. Give that column the heading id."
    if not tops:
        return InputError(fault)
    sheet, at = max(tops, key=lambda top: len(top[0].rows[top[1]].filled()))
    header = Header(sheet, at, at, sheet.rows[at].texts())
    if missing := [x for x in stated.headings.values() if places(header.headings, x) is None]:
        cure = f"Name one of {listed(list(map(shown, header.headings)))}."
        return InputError(f"{path} has no column {shown(missing[0])}. {cure}")
    columns = columns_of(header, [row for row in header.data() if len(row.filled()) > 1])
    unique = [
        at for at, cells in enumerate(columns) if cells and len({*cells} - {""}) == len(cells)
    ]
    unique.sort(key=lambda at: " " in "".join(columns[at]))
    offers = [
        f"If {shown(header.headings[at])} has the IDs, you can give "
        f"{stated.offer('columns', id=name_of(header.headings, at))}."
        for at in unique[:3]
    ]
    return InputError(" ".join([fault, *offers]))


def _unread_sheets(
    sheets: list[Sheet], listings: list[Listing], students: list[Student]
) -> list[str]:
    """The worksheets that have no header. If one seems to list students, none may be lost."""
    read = {listing.header.sheet.title for listing in listings}
    unread = [sheet for sheet in sheets if sheet.title not in read and sheet.rows]
    forms = {_form(student.id) for student in students if re.search(r"\d", student.id)}
    known = {student.id for student in students}
    for sheet in unread:
        cells = (text for row in sheet.rows for text in row.texts() if text not in known)
        if like := next(
            (x for x in cells if (len(x) > 2 or not x.isdigit()) and _form(x) in forms), None
        ):
            raise InputError(
                f"{sheet.path}: sheet {sheet.title!r} has no column of IDs, but {shown(like)} "
                "looks like one. Give that sheet the same header as the others, or hide it."
            )
    return [repr(sheet.title) for sheet in unread]


def _form(text: str) -> str:
    """
    >>> _form("s017"), _form("t204")
    ('a000', 'a000')
    """
    return re.sub(r"\d", "0", re.sub(r"[^\W\d]", "a", text))


def _summary(
    path: Path, listings: list[Listing], students: list[Student], unread: list[str]
) -> str:
    first = listings[0]
    headings = [shown(text) if text else "" for text in first.header.headings]
    unused = [x for at, x in enumerate(headings) if x and at not in (first.ids[0], *first.names)]
    titles = [repr(listing.header.sheet.title) for listing in listings]
    parts = {
        path.name: counted(len(students), "student"),
        "Sheets": listed(titles) if len(titles) > 1 else "",
        "ID": headings[first.ids[0]],
        "Name": " + ".join(headings[at] for at in first.names) or "none",
        "Not used": listed(unused),
        "Left out": listed([shown(row.text()) for each in listings for row in each.left_out], 20),
        "Sheets not read": listed(unread),
    }
    return " ".join(f"{name}: {text}." for name, text in parts.items() if text)


def _offer_of_names(listing: Listing, stated: Stated) -> str:
    """Names are not needed. But if none were read, a heading such as "Known name" may have them."""
    headings = listing.header.headings
    others = [at for at, text in enumerate(headings) if has_meaning(text, "name")]
    others = [at for at in others if at not in listing.ids]
    if listing.names or "name" in stated.headings or not others:
        return ""
    option = stated.offer("columns", name=name_of(headings, others[0]))
    return f" If {shown(headings[others[0]])} has the names, give {option}."
