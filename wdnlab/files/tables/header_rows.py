"""Which rows make the header of a table: the names, their units, and any words above them."""

import re
from collections.abc import Iterable

from wdnlab.files.tables.header import Header, find_header
from wdnlab.files.tables.layout import (
    Layout,
    find_columns,
)
from wdnlab.files.tables.sheets import (
    MAX_COLUMNS,
    Row,
    Sheet,
    text_of,
)
from wdnlab.files.tables.stated import Stated
from wdnlab.files.tables.table import (
    is_number,
)
from wdnlab.files.tables.units import unit_of

SAMPLE_ROWS = 20


def header_of(sheet: Sheet, layout: Layout, stated: Stated) -> Header | None:
    """The row of names that has every needed column, perhaps with a row of units below it."""

    def read(header: Header) -> Header | None:
        return None if layout.lacking(find_columns(header.headings, layout, stated)[0]) else header

    def is_data(row: Row) -> bool:
        return any(map(is_number, row.cells[:MAX_COLUMNS])) or not layout.ids.isdisjoint(row.cells)

    def forms(header: Header) -> list[Header]:
        has_units = header.first > 0 and is_units_row(header.row, layout)
        whole = [header.extended_up(), header] if has_units else [header]
        return list(map(_with_words_above, whole))

    return find_header(sheet, read, is_data, forms)


def possible_headers(sheet: Sheet, layout: Layout) -> Iterable[Header]:
    """Each row of words that stands just above a row of data."""
    rows = sheet.rows[:100]
    for at, (row, below) in enumerate(zip(rows, rows[1:], strict=False)):
        is_data = any(map(is_number, below.cells)) or not layout.ids.isdisjoint(below.cells)
        if is_data and len(row.filled()) > 1 and not any(map(is_number, row.cells)):
            header = Header(sheet, at, at, row.texts())
            if not header.is_split_wrongly:
                has_units = at and is_units_row(row, layout)
                yield _with_words_above(header.extended_up() if has_units else header)


def _with_words_above(header: Header) -> Header:
    """ "Cumulative" just above "Length" is a part of that heading, if the column has figures.

    A title begins at the left edge or is a longer text, and a label such as "Date:" has a colon.
    """
    rows = header.sheet.rows
    if not header.first or (above := rows[header.first - 1]).line != header.row.line - 1:
        return header
    edge = next(at for at, text in enumerate(header.row.texts()) if text)
    words = above.texts()
    is_title = above.cell(edge) != "" and len(above.filled()) < len(header.row.filled())
    is_prose = any(
        len(text.split()) > 3 or ":" in text or re.search(r"\d\d", text) for text in words
    )
    if is_title or is_prose or header.sheet.separator == " ":
        return header
    sample = rows[header.last + 1 : header.last + 1 + SAMPLE_ROWS]
    headings = list(header.headings)
    for at, word in enumerate(words[: len(headings)]):
        if headings[at] and any(is_number(row.cell(at)) for row in sample):
            headings[at] = f"{word} {headings[at]}".strip()
    return header._replace(headings=headings)


def is_units_row(row: Row, layout: Layout) -> bool:
    return not any(map(is_number, row.cells)) and any(
        column.dimension and unit_of(text_of(cell), column.dimension)
        for cell in row.filled()[:MAX_COLUMNS]
        if len(text_of(cell)) > 1 or cell == "m"
        for column in layout.columns
    )
