"""Finding the header of a table. Every reader searches in this way, and says what it looks for."""

import re
from collections.abc import Callable, Iterable
from functools import partial, reduce
from itertools import zip_longest
from typing import NamedTuple, TypeVar

from wdnlab.files.tables.sheets import Row, Sheet
from wdnlab.model import InputError

HEADER_WITHIN_ROWS = 100
NO_ROWS = "nothing follows the header. Add the rows."
Found = TypeVar("Found")


class Header(NamedTuple):
    """One row of a sheet or several, read as a heading for each column."""

    sheet: Sheet
    first: int  # the index of its first row among the sheet's rows
    last: int
    headings: list[str]

    @property
    def row(self) -> Row:
        return self.sheet.rows[self.first]

    @property
    def is_split_wrongly(self) -> bool:
        """Whether its text is left whole or split at spaces, though it has a surer separator."""
        is_last_resort = len(self.headings) == 1 or self.sheet.separator == " "
        return is_last_resort and any(re.search("[,;|]", heading) for heading in self.headings)

    def below(self) -> list[Row]:
        return self.sheet.rows[self.last + 1 :]

    def data(self) -> list[Row]:
        """The rows below, except where the header stands again, as it may on each page."""
        return [row for row in self.below() if row.cells != self.row.cells]

    def extended_up(self, stands_alone: Callable[[str], bool] = bool, rows: int = 1) -> "Header":
        """The header with some rows above it joined on.

        An upper heading spans the blank cells to its right, as a merged cell does, up to a lower
        heading that stands alone. By default every heading does.
        """
        first = self.first - rows
        layers = [*(row.texts() for row in self.sheet.rows[first : self.first]), self.headings]
        return self._replace(first=first, headings=reduce(partial(_joined, stands_alone), layers))


def _joined(stands_alone: Callable[[str], bool], upper: list[str], lower: list[str]) -> list[str]:
    headings = []
    span = ""
    for top, low in zip_longest(upper, lower, fillvalue=""):
        span = top or (span if low and not stands_alone(low) else "")
        headings.append(f"{span} {low}".strip())
    return headings


def find_header(
    sheet: Sheet,
    read: Callable[[Header], Found | None],
    is_data: Callable[[Row], bool],
    forms: Callable[[Header], Iterable[Header]] = lambda header: [header],
    is_sure: Callable[[Found], bool] = lambda found: True,
) -> Found | None:
    """What `read` makes of the last header before the data: a title may name the columns too.

    `read` gives None for a header that lacks the columns that it needs. `forms` gives the headers
    that could end at a row, the likeliest first. Data ends the search if the result `is_sure`.
    """
    found = None
    for at, row in enumerate(sheet.rows[:HEADER_WITHIN_ROWS]):
        if found is None or not is_data(row):
            header = Header(sheet, at, at, row.texts())
            results = map(read, [] if header.is_split_wrongly else forms(header))
            found = next((result for result in results if result is not None), found)
        elif is_sure(found):
            break
    return found


def check_quotes(sheet: Sheet) -> None:
    if sheet.broken_line:
        raise InputError(
            f"{sheet.where} {sheet.broken_line}: a cell has an opening quotation mark but no "
            "closing mark. Remove the mark, or add the closing mark."
        )
