"""Finding the table: on any sheet, under one header row, two or none, upright or on its side."""

import re
from functools import partial
from math import inf
from pathlib import Path

from wdnlab.files.checks import listed
from wdnlab.files.tables.columns import as_numeral
from wdnlab.files.tables.header import HEADER_WITHIN_ROWS, Header, find_header
from wdnlab.files.tables.prices.catalog_table import CatalogTable, Note, note_of
from wdnlab.files.tables.prices.cells import basis_in, price_in, size_in
from wdnlab.files.tables.prices.column_roles import (
    SIZES,
    find_roles,
    name_of,
    place,
    role_of,
    sample,
)
from wdnlab.files.tables.prices.sizes import are_usual
from wdnlab.files.tables.prices.stated import Stated, quoted
from wdnlab.files.tables.prices.translation import METRES, meanings, translate, unknown
from wdnlab.files.tables.sheets import MAX_COLUMNS, Row, Sheet, read_sheets
from wdnlab.files.tables.table import Table, check_quotes
from wdnlab.model import InputError, shown


def find_catalog(path: Path, stated: Stated) -> CatalogTable:
    """The one table of sizes and prices in a file."""
    sheets = _sheets(path, stated)
    first = None
    for search in _upright, _on_its_side, _by_position:
        catalogs = []
        for sheet in sheets:
            catalog = search(path, sheet, stated)
            if catalog and _has_offers(catalog):
                catalogs.append(catalog)
            elif catalog and search is _upright and not _is_split_wrongly(catalog):
                first = first or catalog
        if catalogs:
            return _only(catalogs)
    if first:
        return _only([first])  # its rows will say what is wrong with them
    raise _not_found(path, sheets, stated)


def _sheets(path: Path, stated: Stated) -> list[Sheet]:
    sheets = list(read_sheets(path))
    if stated.sheet:
        titles = [shown(sheet.title) for sheet in sheets if sheet.title]
        sheets = [s for s in sheets if s.title.strip().casefold() == stated.sheet.casefold()]
        if not sheets:
            cure = f"Name one of {listed(titles)}." if titles else "Drop --catalog-sheet."
            raise InputError(f"{path} has no sheet {shown(stated.sheet)}. {cure}")
    if "lines" not in stated.only:
        return sheets
    return [s._replace(rows=[row for row in s.rows if stated.has_line(row.line)]) for s in sheets]


def _only(catalogs: list[CatalogTable]) -> CatalogTable:
    titles = [catalog.table.sheet.title for catalog in catalogs]
    if len(titles) > 1 and titles[0]:
        raise InputError(
            f"{catalogs[0].table.path} has prices on {len(titles)} sheets:"
            f" {listed([shown(title) for title in titles])}."
            f" Choose one, as with --catalog-sheet {quoted(titles[0])}."
        )
    check_quotes(catalogs[0].table.sheet)
    return catalogs[0]


def _is_split_wrongly(catalog: CatalogTable) -> bool:
    table = catalog.table
    return table.sheet.separator == " " and bool(re.search("[,;|]", "".join(table.headings)))


def _has_offers(catalog: CatalogTable) -> bool:
    index = catalog.size_place
    is_prose = catalog.size_role == "prose"
    return any(
        size_in(row.cell(index), is_prose) and price_in(row.cell(price))
        for row in catalog.table.rows
        for price in catalog.table.found["price"]
    )


def _has_figures(row: Row) -> bool:
    cells = row.cells[:MAX_COLUMNS]
    numerals = [one for one in map(as_numeral, cells) if one]
    return any(not one.unit for one in numerals) or any(size_in(cell, True) for cell in cells)


def _texts(row: Row) -> list[str]:
    return row.texts()[:MAX_COLUMNS]


def _upright(path: Path, sheet: Sheet, stated: Stated) -> CatalogTable | None:
    return find_header(
        sheet, partial(_catalog_under, path, stated), _has_figures, _forms, _has_offers
    )


def _forms(own: Header) -> list[Header]:
    """The headers of up to three rows that could end at a row, the likeliest first."""
    rows, at = own.sheet.rows, own.last
    texts = _texts(rows[at])
    is_spaced = own.sheet.separator == " "
    is_comment = is_spaced and texts[0] in ("#", "%", "//", ";")
    if is_comment and at + 1 < len(rows) and len(_texts(rows[at + 1])) < len(texts):
        texts = texts[1:]
    own = own._replace(headings=texts)
    filled = [text for text in texts if text]
    is_unit = all(basis_in(text).per or translate(text) in METRES for text in filled)
    if at == 0 or _has_figures(rows[at]) or (len(filled) < 2 and not is_unit):
        return [own]
    upper = _texts(rows[at - 1])
    if sum(map(bool, upper)) < 2 or _has_figures(rows[at - 1]) or upper == texts:
        return [own]
    two = own.extended_up(_stands_alone)
    if is_spaced:
        return [own, two]
    forms = [two, own] if _is_understood(rows[at - 1]) else [own, two]
    has_three = at > 1 and _is_understood(rows[at - 2])
    return [own.extended_up(_stands_alone, rows=2), *forms] if has_three else forms


def _is_understood(row: Row) -> bool:
    """Whether a row could only be a part of the header, and no title."""
    texts = [text for text in _texts(row) if text]
    return len(texts) > 1 and not any(map(unknown, texts)) and not _has_figures(row)


def _stands_alone(heading: str) -> bool:
    """Whether a lower heading is no part of a merged cell to its upper left."""
    return role_of(heading) in ("roughness", "rating", "sdr", "unit") or bool(unknown(heading))


def _catalog_under(path: Path, stated: Stated, header: Header) -> CatalogTable | None:
    """The table below a header, if that names a size and a price."""
    sheet, headings = header.sheet, header.headings[:MAX_COLUMNS]
    is_priced = "price" in stated.columns or "price" in map(role_of, headings)
    fewest = 2 if sheet.across == "column" else 1  # on its side, the corner is often blank
    if sum(map(bool, headings)) < fewest or not is_priced or not _has_named(headings, stated):
        return None
    figures = [text for text in headings if re.fullmatch(r"(?!20\d\d$)[\d.,]+", text)]
    if len(figures) > 1 or figures and "price" in stated.columns:
        return None
    table = Table(path, sheet, headings, {}, header.below(), [])
    found = find_roles(table, stated)
    if "price" not in found or not found.keys() & set(SIZES):
        return None
    notes = [note_of(row) for row in header.above()]
    return CatalogTable(table._replace(found=found), notes, stated, header.row.line)


def _has_named(headings: list[str], stated: Stated) -> bool:
    names = [
        stated.columns[role] for role in ("bore", "outside", "price") if role in stated.columns
    ]
    return all(
        place(headings, name) is not None
        or all(place(headings, part.strip()) is not None for part in name.split("+"))
        for name in names
    )


def _on_its_side(path: Path, sheet: Sheet, stated: Stated) -> CatalogTable | None:
    rows = sheet.rows[:HEADER_WITHIN_ROWS]
    wide = [row for row in rows if _has_figures(row) and sum(c != "" for c in row.cells) > 1]
    wide += [row for row in rows if row not in wide and sum(c != "" for c in row.cells) > 2]
    width = min(max((len(row.cells) for row in wide), default=0), MAX_COLUMNS)
    columns = [Row(index + 1, [row.cell(index) for row in wide]) for index in range(width)]
    turned = sheet._replace(
        where=sheet.where.rpartition(" ")[0] + " column",
        rows=[column for column in columns if any(cell != "" for cell in column.cells)],
        across="row",
    )
    notes: list[Note] = [note_of(row) for row in rows if row not in wide]
    if len(rows) == len(sheet.rows) and (catalog := _upright(path, turned, stated)):
        return catalog._replace(notes=notes + catalog.notes, header_line=inf)
    return None


def _bare_table(path: Path, sheet: Sheet) -> tuple[Table, list[Row]]:
    """From the first row with two figures on, and the rows above it."""
    rows = sheet.rows[:HEADER_WITHIN_ROWS]
    counts = (
        sum(bool(price_in(c) or size_in(c, True)) for c in r.cells[:MAX_COLUMNS]) for r in rows
    )
    start = next((at for at, count in enumerate(counts) if count > 1), len(sheet.rows))
    width = max((len(_texts(row)) for row in rows[start:]), default=0)
    headings = [f"column {index + 1}" for index in range(width)]
    return Table(path, sheet, headings, {}, sheet.rows[start:], []), sheet.rows[:start]


def _by_position(path: Path, sheet: Sheet, stated: Stated) -> CatalogTable | None:
    """With no header: the columns that the user names, or else usual sizes and then prices."""
    table, above = _bare_table(path, sheet)
    filled = [index for index in range(len(table.headings)) if sample(table, index)]
    notes = [note_of(row) for row in above]
    if stated.columns:
        if _has_named(table.headings, stated):
            found = find_roles(table, stated)
            if "price" in found and found.keys() & set(SIZES):
                return CatalogTable(table._replace(found=found), notes, stated)
        return None
    words = [cell for row in above[-1:] for cell in row.cells if cell != ""]
    is_comment = sheet.separator == " " and words[:1] == ["#"] and len(words) > 3
    if len(filled) != 2 or (len(words) > 1 and not is_comment):
        return None
    sizes, prices = ([size_in(cell) for cell in sample(table, index)] for index in filled)
    if are_usual(sizes) and not are_usual(prices):
        table.notices.append(f"{path} has no header, so its columns are taken as size and price.")
        found = {"diameter": filled[:1], "price": filled[1:]}
        return CatalogTable(table._replace(found=found), notes, stated)
    return None


def _not_found(path: Path, sheets: list[Sheet], stated: Stated) -> InputError:
    for sheet in sheets:
        table, above = _bare_table(path, sheet)
        if not table.rows or (sheet.separator == " " and ";" in note_of(table.rows[0]).text):
            continue
        first = table.rows[0]
        figures = [i for i, c in enumerate(_texts(first)) if price_in(c) or size_in(c, True)]
        header = _texts(above[-1]) if above else []
        if len(header) <= figures[-1] or (
            sheet.separator == " " and len(header) != len(first.cells)
        ):
            header = []
        table = table._replace(headings=header or table.headings)
        figures = figures if header else figures[:2]
        known = [i for i in figures if role_of(table.headings[i]) in SIZES] or figures[-2:]
        size = "outside" if "outer" in meanings(table.headings[known[0]]) else "bore"
        names = {size: name_of(table, known[0]), "price": name_of(table, figures[-1])}
        headings = listed([shown(heading) for heading in table.headings if heading], most=10)
        offer = stated._replace(columns={}).offer("columns", **names)
        fault = "it is not clear which columns give the size and the price"
        if missing := [n for n in stated.columns.values() if place(table.headings, n) is None]:
            fault = f"there is no column {shown(missing[0])}"
        return InputError(
            f"{sheet.where} {first.line}: {fault}. It has {headings}. Name the columns, as with "
            f"{offer}."
        )
    rows = [row for sheet in sheets for row in sheet.rows[:1]]
    seen = f"It begins with {shown(note_of(rows[0]).text)}." if rows else "It is empty."
    return InputError(
        f"{path} needs a header row with a diameter and a price, such as diameter_mm,cost_per_m."
        f" {seen}"
    )
