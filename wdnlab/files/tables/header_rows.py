"""Which rows make the header of a table: the names, their units, and any words above them."""

import re
from collections.abc import Iterable
from functools import partial
from itertools import pairwise

from wdnlab.files.tables.header import HEADER_WITHIN_ROWS, Header, find_header
from wdnlab.files.tables.layout import Layout, find_columns
from wdnlab.files.tables.sheets import MAX_COLUMNS, Row, Sheet, text_of
from wdnlab.files.tables.stated import Stated
from wdnlab.files.tables.table import is_number
from wdnlab.files.tables.units import unit_of

SAMPLE_ROWS = 20


def header_of(sheet: Sheet, layout: Layout, stated: Stated) -> Header | None:
    """The row of names that has every needed column, perhaps with a row of units below it."""

    def read(header: Header) -> Header | None:
        return None if layout.lacking(find_columns(header.headings, layout, stated)[0]) else header

    return find_header(sheet, read, partial(_is_data, layout), partial(_forms, layout))


def possible_headers(sheet: Sheet, layout: Layout) -> Iterable[Header]:
    """Each row of words that stands just above a row of data."""
    for at, (row, below) in enumerate(pairwise(sheet.rows[:HEADER_WITHIN_ROWS])):
        is_words = len(row.filled()) > 1 and not any(map(is_number, row.cells))
        header = Header(sheet, at, at, row.texts())
        if is_words and _is_data(layout, below) and not header.is_split_wrongly:
            yield _forms(layout, header)[0]


def _is_data(layout: Layout, row: Row) -> bool:
    return any(map(is_number, row.cells[:MAX_COLUMNS])) or not layout.ids.isdisjoint(row.cells)


def _forms(layout: Layout, header: Header) -> list[Header]:
    """The headers that could end at this row, the likeliest first."""
    has_units = header.first > 0 and is_units_row(header.row, layout)
    forms = [header.extended_up(), header] if has_units else [header]
    return [_with_words_above(form) for form in forms]


def _with_words_above(header: Header) -> Header:
    """A word just above a heading of figures is a part of it, as "Cumulative" is above "Length".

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
