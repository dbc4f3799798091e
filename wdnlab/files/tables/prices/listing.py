"""A price list's table once it is found, with all that bears on how it is read."""

from math import inf
from typing import NamedTuple

from wdnlab.files.tables.prices.gloss import unknown
from wdnlab.files.tables.prices.roles import SIZES, name_of
from wdnlab.files.tables.prices.stated import Stated
from wdnlab.files.tables.sheets import Row, text_of
from wdnlab.files.tables.table import Table
from wdnlab.model import InputError, Mask, shown


class Note(NamedTuple):
    """A title, a subheading or a footnote."""

    line: int
    text: str


class Listing(NamedTuple):
    table: Table  # `found` holds the places of each role
    notes: list[Note]
    stated: Stated
    header_line: float = inf  # the notes above it are titles
    is_metric: bool = True  # only then may a unit go unsaid

    @property
    def size_role(self) -> str:
        """The role of the column that the bore comes from."""
        found = self.table.found
        roles = SIZES if "bore" in found else ("outside", *SIZES)
        return next(role for role in roles if role in found)

    @property
    def size_place(self) -> int:
        places = self.table.found[self.size_role]
        return min(places, key=lambda index: len(unknown(self.table.headings[index])))

    def heading(self, index: int) -> str:
        return shown(self.table.headings[index])

    def offer_column(self, role: str, *places: int) -> str:
        names = "+".join(name_of(self.table, index) for index in places)
        rival = {"bore": "outside", "outside": "bore"}.get(role)
        columns = {key: name for key, name in self.stated.columns.items() if key != rival}
        return self.stated._replace(columns=columns).offer("columns", **{role: names or "none"})

    def offer_units(self, **units: str) -> str:
        return self.stated.offer("units", **units)

    def remarks(self, row: Row) -> list[str]:
        """A row's words, other than in the columns that have figures to give."""
        roles = self.table.found.keys() & {"price", "unit", "length", "roughness", "wall"}
        used = {index for role in roles for index in self.table.found[role]}
        cells = (cell for index, cell in enumerate(row.cells) if index not in used)
        return [cell for cell in cells if isinstance(cell, str) and any(map(str.isalpha, cell))]

    def above(self, row: Row) -> list[Note]:
        """The titles and subheadings over a row, the nearest first."""
        if self.table.sheet.across != "column":
            return self.notes
        return [note for note in reversed(self.notes) if note.line < row.line]

    def refuse(self, index: int, wrong: Mask, message: str) -> None:
        """Raise for the first cell of a column that is wrong, if any is."""
        if wrong.any():
            raise self.table.fault(self.table.rows[wrong.argmax()], index, message)

    def ask(self, message: str) -> InputError:
        sheet = f", sheet {self.table.sheet.title!r}" if self.table.sheet.title else ""
        return InputError(f"{self.table.path}{sheet}: {message}")

    def ask_note(self, note: Note, message: str) -> InputError:
        line = "row" if self.table.sheet.title else "line"
        return self.ask(f"{line} {note.line}, {shown(note.text)}, {message}")


def note_of(row: Row) -> Note:
    return Note(row.line, " ".join(text_of(cell) for cell in row.cells if cell != ""))
