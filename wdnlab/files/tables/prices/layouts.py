"""Finding the tables of a price list.

A table may be on any sheet, under up to three header rows or none, upright or on its side.
"""

import re
from functools import partial
from pathlib import Path

from wdnlab.files.checks import listed
from wdnlab.files.tables import jaltantra
from wdnlab.files.tables.columns import as_numeral
from wdnlab.files.tables.header import HEADER_WITHIN_ROWS, Header, check_quotes, find_header
from wdnlab.files.tables.prices.roles import (
    SIZES,
    role_of,
    sample,
    size_column,
    titles_of,
    with_roles,
)
from wdnlab.files.tables.prices.words import (
    METRES,
    basis_in,
    labels_in,
    meanings,
    number_in,
    price_in,
    size_in,
    translate,
    unknown,
)
from wdnlab.files.tables.sheets import MAX_COLUMNS, Cell, Row, Sheet, read_sheets
from wdnlab.files.tables.stated import Stated, name_of, places
from wdnlab.files.tables.table import Table
from wdnlab.model import InputError, shown

SHARED_MM = {20, 25, 32, 40, 50, 75, 125, 200, 225, 250, 400, 450, 500, 800, 900}
SHARED_MM |= set(range(1000, 3001, 200))
NOMINAL_MM = {15, 60, 65, 80, 100, 150, 175, 300, 350, 375, 525, 550, 600, 700, 750, 1100, 1500}
PLASTIC_MM = {16, 63, 90, 110, 140, 160, 180, 280, 315, 355, 560, 630, 710}  # outside diameters


def find_tables(path: Path, stated: Stated) -> list[Table]:
    """The one table in a file, or a table on each sheet if each sheet is for one class.

    The `found` of each has the places of each role.
    """
    sheets = stated.sheets_to_read(path, jaltantra.price_sheets(list(read_sheets(path))))
    empty = []
    for search in _upright, _on_its_side, _by_position:
        found = [table for sheet in sheets if (table := search(sheet, stated))]
        if tables := list(filter(_has_offers, found)):
            break
        empty += found if search is _upright else []
    if not (tables := tables or empty[:1]):  # the rows of an empty one will say what is wrong
        raise _not_found(path, sheets, stated)
    names = [table.sheet.title for table in tables]
    if not names[0]:
        check_quotes(tables[0].sheet)
        return tables[:1]
    classes = {frozenset(labels_in(", ".join(titles_of(table)))) for table in tables}
    if len(names) > 1 and len(classes - {frozenset()}) < len(names):
        raise InputError(
            f"{path} has prices on {len(names)} sheets: {listed(list(map(shown, names)))}."
            f" Choose one, as with {stated.option('sheet', names[0])}."
        )
    return tables


def _has_offers(table: Table) -> bool:
    role, index = size_column(table)
    sized = (row for row in table.rows if size_in(row.cell(index), role == "prose"))
    return any(price_in(row.cell(price)) for row in sized for price in table.found["price"])


def _has_figures(row: Row) -> bool:
    cells = row.cells[:MAX_COLUMNS]
    numerals = [one for one in map(as_numeral, cells) if one]
    return any(not one.unit for one in numerals) or any(size_in(cell, True) for cell in cells)


def _upright(sheet: Sheet, stated: Stated) -> Table | None:
    return find_header(sheet, partial(_under, stated), _has_figures, _forms, _has_offers)


def _forms(own: Header) -> list[Header]:
    """The headers of up to three rows that could end at a row, the likeliest first."""
    rows, at = own.sheet.rows, own.last
    texts = own.headings[:MAX_COLUMNS]
    is_spaced = own.sheet.separator == " "
    is_comment = is_spaced and texts[0] in ("#", "%", "//", ";")
    if is_comment and at + 1 < len(rows) and len(rows[at + 1].cells) < len(texts):
        own = own._replace(headings=texts[1:])
    filled = [text for text in own.headings if text]
    is_unit = all(basis_in(text).per or translate(text) in METRES for text in filled)
    upper = rows[at - 1]
    if at and role_of(texts[0]) in SIZES and (marks := meanings(upper.text()) & {"pn", "sdr"}):
        named = [re.sub(r"^[\d.,]+$", rf"{min(marks).upper()} \g<0>", text) for text in texts]
        own = own._replace(headings=named)  # 6, 10 and 16 under a title that says PN
    is_subheading = sum(map(bool, map(labels_in, filled))) == 1 or (len(filled) < 2 and not is_unit)
    has_upper = at and len(upper.filled()) > 1 and upper.texts() != texts
    if is_subheading or not has_upper or _has_figures(rows[at]) or _has_figures(upper):
        return [own]
    two = own.extended_up(_stands_alone)
    if is_spaced or not _is_understood(upper):
        return [own, two]
    has_three = at > 1 and _is_understood(rows[at - 2])
    return [own.extended_up(_stands_alone, rows=2), two, own] if has_three else [two, own]


def _is_understood(row: Row) -> bool:
    """Whether a row could only be a part of the header, and no title."""
    is_known = all(labels_in(text) or not unknown(text) for text in row.texts()[:MAX_COLUMNS])
    return len(row.filled()) > 1 and is_known and not _has_figures(row)


def _stands_alone(heading: str) -> bool:
    """Whether a lower heading is no part of a merged cell to its upper left."""
    is_own = role_of(heading) in ("roughness", "rating", "sdr", "unit") or unknown(heading)
    return bool(is_own) and not labels_in(heading)


def _under(stated: Stated, header: Header) -> Table | None:
    """The table below a header, if that names a size and a price."""
    sheet, headings = header.sheet, header.headings[:MAX_COLUMNS]
    is_priced = "price" in map(role_of, headings) or any(map(labels_in, headings))
    fewest = 2 if sheet.across == "column" else 1  # on its side, the corner is often blank
    if sum(map(bool, headings)) < fewest or not (is_priced or "price" in stated.columns):
        return None
    if header.is_split_wrongly:  # perhaps only in an upper row
        return None
    figures = [text for text in headings if re.fullmatch(r"(?!20\d\d$)[\d.,]+", text)]
    if len(figures) > 1 or figures and "price" not in map(role_of, headings):
        return None
    titles = tuple(sheet.rows[: header.first])
    return with_roles(Table(sheet, headings, {}, header.below(), [], titles), stated)


def _on_its_side(sheet: Sheet, stated: Stated) -> Table | None:
    if len(sheet.rows) > HEADER_WITHIN_ROWS:
        return None
    wide = [row for row in sheet.rows if len(row.filled()) > (1 if _has_figures(row) else 2)]
    width = min(max((len(row.cells) for row in wide), default=0), MAX_COLUMNS)
    columns = [Row(index + 1, [row.cell(index) for row in wide]) for index in range(width)]
    turned = sheet._replace(rows=list(filter(Row.filled, columns)), across="row")
    table = _upright(turned, stated)
    titles = tuple(row for row in sheet.rows if row not in wide)
    return table and table._replace(titles=titles + table.titles)


def _bare(sheet: Sheet) -> Table:
    """The table from the first row with two figures on, whatever stands above it."""
    rows = sheet.rows[:HEADER_WITHIN_ROWS]
    start = next((at for at, row in enumerate(rows) if len(_figures(row)) > 1), len(sheet.rows))
    width = min(max((len(row.cells) for row in rows[start:]), default=0), MAX_COLUMNS)
    headings = [f"column {index + 1}" for index in range(width)]
    return Table(sheet, headings, {}, sheet.rows[start:], [], tuple(sheet.rows[:start]))


def _figures(row: Row) -> list[int]:
    return [at for at, c in enumerate(row.cells[:MAX_COLUMNS]) if price_in(c) or size_in(c, True)]


def _by_position(sheet: Sheet, stated: Stated) -> Table | None:
    """With no header: the columns that the user names, or else usual sizes and then prices."""
    table = _bare(sheet)
    if stated.columns:
        return with_roles(table, stated)
    filled = [index for index in range(len(table.headings)) if sample(table, index)]
    words = [cell for row in table.titles[-1:] for cell in row.cells if cell != ""]
    is_comment = sheet.separator == " " and words[:1] == ["#"] and len(words) > 3
    are_sizes = [_are_usual_sizes(sample(table, index)) for index in filled]
    if are_sizes != [True, False] or (len(words) > 1 and not is_comment):
        return None
    message = "has no header, so its columns are taken as size and price."
    table.notices.append(f"{table.path} {message}")
    return table._replace(found={"diameter": filled[:1], "price": filled[1:]})


def _are_usual_sizes(cells: list[Cell]) -> bool:
    usual = SHARED_MM | NOMINAL_MM | PLASTIC_MM
    sizes = [size_in(c, True) or number_in(c, max) in usual for c in cells if size_in(c)]
    return len(sizes) > 1 and all(sizes)


def _not_found(path: Path, sheets: list[Sheet], stated: Stated) -> InputError:
    for table in map(_bare, sheets):
        if not table.rows or (table.sheet.separator == " " and ";" in table.rows[0].text()):
            continue
        first = table.rows[0]
        figures = _figures(first)
        if table.titles and all(table.titles[-1].cell(at) != "" for at in figures):
            table = table._replace(headings=table.titles[-1].texts())
        sizes = [at for at in figures if role_of(table.headings[at]) in SIZES]
        sizes += [at for at in figures[:-1] if _are_usual_sizes(sample(table, at))]
        size = [*sizes, figures[-2]][0]
        role = "outside" if "outer" in meanings(table.headings[size]) else "bore"
        prices = [at for at in figures if {"price", "currency"} & meanings(table.headings[at])]
        price = (prices or figures)[-1]
        names = {role: name_of(table.headings, size), "price": name_of(table.headings, price)}
        fault = "it is not clear which columns give the size and the price"
        if missing := [
            text for text in stated.columns.values() if places(table.headings, text) is None
        ]:
            fault = f"there is no column {shown(missing[0])}"
        offer = stated._replace(columns={}).offer("columns", **names)
        cure = f"It has {listed(list(map(shown, table.headings)))}. Name them, as with {offer}."
        return InputError(f"{table.where(first)}: {fault}. {cure}")
    rows = [row for sheet in sheets for row in sheet.rows[:1]]
    seen = f"It begins with {shown(rows[0].text())}." if rows else "It is empty."
    needs = "a header row with a diameter and a price, such as diameter_mm,cost_per_m"
    return InputError(f"{path} needs {needs}. {seen}")
