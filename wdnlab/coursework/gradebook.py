"""The table of marks that a course system imports. It has the columns of the class list."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from wdnlab.files.outputs.writing import Rows
from wdnlab.files.tables.spelling import plain

PARTICIPANT = re.compile(r"([^\W\d][^\d@,;\t]{2,})(\d+)")  # Moodle's identifier, in any language
NUMBER = re.compile(r"\d{1,5}(?:[.,]\d+)?")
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
    figures = [at for at in same if NUMBER.fullmatch(columns[at][0])]
    with_decimals = [at for at in figures if not columns[at][0].isdecimal()]
    after_grades = [at for at in figures if all(map(_may_be_grade, columns[at - 1]))]
    return max(with_decimals or after_grades, default=None)


def _may_be_grade(cell: str) -> bool:
    return cell in ("", "-") or bool(NUMBER.fullmatch(cell))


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
    return [*cells[: at - 1], grade.replace(".", "," if "," in maximum else "."), *cells[at:]]
