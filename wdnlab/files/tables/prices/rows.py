"""Which rows offer a pipe, why the others are left out, and how to choose between two rows."""

import re

from wdnlab.files.checks import listed
from wdnlab.files.tables.headings import plain
from wdnlab.files.tables.prices.catalog_table import CatalogTable, note_of
from wdnlab.files.tables.prices.cells import basis_in, price_in, size_in
from wdnlab.files.tables.prices.column_roles import SIZES, name_of, places, role_of
from wdnlab.files.tables.prices.translation import meanings, translate
from wdnlab.files.tables.sheets import Cell, Row, text_of
from wdnlab.files.tables.table import check_width
from wdnlab.model import InputError, shown

TEXT = "text"
NO_PRICE = "no price"
NOT_CHOSEN = "not chosen"
LeftOut = dict[int, str]  # the reason, by line
KINDS = {"material", "rating", "pn"}


def sort_rows(catalog: CatalogTable) -> tuple[CatalogTable, LeftOut]:
    """The table with only the rows that offer a size, and with the others' words as notes."""
    table = catalog.table
    left = {row.line: why for row in table.rows if (why := _why_not(catalog, row))}
    worded = [row for row in table.rows if left.get(row.line) == TEXT]
    worded = [row for row in worded if not _repeats_header(catalog, row)]
    catalog = catalog._replace(notes=catalog.notes + [note_of(row) for row in worded])
    rows = [row for row in table.rows if row.line not in left]
    for heading, wanted in catalog.stated.only.items():
        if heading != "lines":
            chosen = _chosen(catalog, rows, heading, wanted)
            left |= dict.fromkeys({r.line for r in rows} - {r.line for r in chosen}, NOT_CHOSEN)
            rows = chosen
    return keep(catalog, rows), left


def keep(catalog: CatalogTable, rows: list[Row]) -> CatalogTable:
    """The table with only these rows, of which there must be one."""
    table = catalog.table
    if not table.rows:
        line = table.sheet.rows[-1].line
        raise InputError(f"{table.sheet.where} {line}: nothing follows the header. Add the rows.")
    if not rows:
        where = f"{table.sheet.where} {table.rows[0].line}"
        raise InputError(f"{where}: no row from here on has both a size and a price. Add them.")
    return catalog._replace(table=table._replace(rows=rows))


def is_unpriced(cell: Cell) -> bool:
    """A blank, a dash or words such as "on request"; but not a formula, nor its error."""
    return not re.search(r"\d|^=|^#[A-Z]", text_of(cell))


def _why_not(catalog: CatalogTable, row: Row) -> str | None:
    table = catalog.table
    filled = [cell for cell in row.cells if cell != ""]
    cell = row.cell(catalog.size_place)
    size = size_in(cell, catalog.size_role == "prose")
    prices = [row.cell(index) for index in table.found["price"]]
    is_priced = any(map(price_in, prices))
    is_figure = bool(price_in(filled[0]) or size) and len(text_of(filled[0]).split()) < 4
    is_prose = table.sheet.separator == " " and not is_figure
    is_comment = text_of(filled[0]).startswith("# ") or re.match(r"#\d", text_of(cell))
    if is_comment or is_prose or (len(filled) == 1 and not is_figure):
        return TEXT
    words = meanings(note_of(row).text)
    is_bare = bool(size and price_in(cell))
    if not is_bare and meanings(filled[0]) & {"total", "amount", "tax"} and "pipe" not in words:
        return ("a total" if is_priced else TEXT) if not size or not size.figure.unit else None
    if not size and not (is_priced and _should_have_size(catalog, row)):
        return "no size" if any((p := price_in(c)) and not p.unit for c in prices) else TEXT
    if table.sheet.across == "column":
        check_width(table, row)
    if all(map(is_unpriced, prices)):
        return NO_PRICE if len(filled) > 1 or is_bare else TEXT
    if not size:
        return _without_size(catalog, row)
    return "not a pipe" if _is_fitting(catalog, row) else None


def _should_have_size(catalog: CatalogTable, row: Row) -> bool:
    cell = text_of(row.cell(catalog.size_place))
    if catalog.size_role == "prose":
        return translate(cell).startswith("pipe") and bool(re.search(r"\d", cell))
    others = [i for role in SIZES for i in catalog.table.found.get(role, [])]
    is_blank = not cell and not _is_last(catalog, row)
    return is_blank or cell.startswith(("=", "#")) or any(size_in(row.cell(i)) for i in others)


def _is_last(catalog: CatalogTable, row: Row) -> bool:
    """Whether no size follows, and the row has little but a sum or a charge."""
    later = (other for other in reversed(catalog.table.rows) if other.line > row.line)
    terms = [i for role in ("rating", "sdr", "wall") for i in catalog.table.found.get(role, [])]
    is_sparse = all(row.cell(index) == "" for index in terms)
    return is_sparse and not any(size_in(other.cell(catalog.size_place)) for other in later)


def _without_size(catalog: CatalogTable, row: Row) -> str:
    if _is_fitting(catalog, row) or meanings(note_of(row).text) & {"total", "amount"}:
        return "no size"
    message = "needs a size, such as 150 mm, as its row has a price. Fill it in, or remove the row."
    raise catalog.table.fault(row, catalog.size_place, message)


def _is_fitting(catalog: CatalogTable, row: Row) -> bool:
    """A valve or a bend, unless it is sold by length or is only part of a pipe's description."""
    headings = (catalog.table.headings[index] for index in catalog.table.found["price"])
    if catalog.size_role != "prose" and any(basis_in(heading).per for heading in headings):
        return False
    named = re.findall(r"\b(?:fitting|pipe)\b", " ".join(map(translate, catalog.remarks(row))))
    units = [text_of(row.cell(index)) for index in catalog.table.found.get("unit", [])]
    is_by_length = any(basis_in(unit).per for unit in units)
    if catalog.size_role == "prose" and not named and any(basis_in(u).is_piece for u in units):
        others = (other.cell(catalog.table.found["unit"][0]) for other in catalog.table.rows)
        is_bill = any(translate(unit) in ("m", "ft") for unit in others)
        return is_bill and not re.search(r"plastic|\d (?:m|ft)\b", translate(note_of(row).text))
    return "fitting" in named and not is_by_length and (named[0] == "fitting" or bool(units))


def _repeats_header(catalog: CatalogTable, row: Row) -> bool:
    """A second header that differs from the first would change what the rows below it mean."""
    table = catalog.table
    texts = [text_of(cell) for cell in row.cells]
    roles = {role_of(text) for text in texts if len(text) < 40}
    if "price" not in roles or not roles & set(SIZES) or table.sheet.separator == " ":
        return False
    pairs = zip(texts, table.headings, strict=False)
    if all(
        plain(heading).endswith(plain(text)) or heading.startswith(text) for text, heading in pairs
    ):
        return True
    if not any(size_in(r.cell(catalog.size_place)) for r in table.rows if r.line > row.line):
        return False
    offer = catalog.stated.offer("only", lines=f"1-{row.line - 1}")
    raise InputError(
        f"{table.sheet.where} {row.line} begins another table. Choose one table, as with {offer}."
    )


def _chosen(catalog: CatalogTable, rows: list[Row], heading: str, wanted: str) -> list[Row]:
    """The rows with one of the wanted values. "section" stands for the subheading over a row."""
    table = catalog.table
    if heading.lower() == "section" and "section" not in map(plain, table.headings):
        values = [section_of(catalog, row) for row in rows]
    else:
        index = (places(table, heading) or places(table, f"{heading} "))[0]
        values = [text_of(row.cell(index)) for row in rows]
        if "" in values:
            raise table.fault(
                rows[values.index("")], index, "is needed to choose rows. Fill it in."
            )
    keys = [_key(value) for value in values]
    chosen = set()
    for one in map(_key, wanted.split("|")):
        chosen |= {one} if one in keys else {key for key in keys if one.strip() and one in key}
    if rows and not chosen:
        there = listed([shown(value) for value in dict.fromkeys(values)])
        raise catalog.ask(
            f"no row has {shown(wanted)} as its {shown(heading)}. Choose from {there}."
        )
    return [row for row, key in zip(rows, keys, strict=True) if key in chosen]


def section_of(catalog: CatalogTable, row: Row) -> str:
    return next((note.text for note in catalog.above(row)), "")


def _key(value: str) -> str:
    """Words and numbers, so that PN10 is pn 10 and no part of PN 100 or PN 10.5."""
    parts = re.findall(r"\d+(?:[.,]\d+)?|\D+", value)
    words = (part.replace(",", ".") if part[0].isdigit() else plain(part.lower()) for part in parts)
    return f" {' '.join(filter(None, words))} "


def choice(catalog: CatalogTable, one: int, other: int) -> str:
    """An offer to choose by a class or a material if possible; empty if nothing differs."""
    options = _labels(catalog, one)
    apart = [name for name, values in options.items() if values[one] != values[other]]
    if not apart:
        return ""
    name = min(apart, key=lambda name: (not meanings(name) & KINDS, len(set(options[name]))))
    values = options[name]
    value = values[one] or values[other]
    if len(set(values)) == len(values) > 2:  # descriptions: a word that only this one has
        value = next((word for word in value.split() if word not in values[other].split()), value)
    offer = catalog.stated.offer("only", **{name: " ".join(value.replace("=", " ").split()[:8])})
    there = listed([shown(value) for value in dict.fromkeys(values)], most=5)
    return f"Choose by {name} ({there}), as with {offer[:300]}."


def _labels(catalog: CatalogTable, one: int) -> dict[str, list[str]]:
    """Each row's words under each heading that could name a kind of pipe."""
    table = catalog.table
    kinds = [index for role in ("rating", "sdr", "prose") for index in table.found.get(role, [])]
    used = {index for places in table.found.values() for index in places}
    row = table.rows[one]
    worded = [i for i in range(len(table.headings)) if i not in used and not price_in(row.cell(i))]
    labels = {
        name_of(table, index): [text_of(row.cell(index)) for row in table.rows]
        for index in kinds + worded
    }
    return {"section": [section_of(catalog, row) for row in table.rows]} | labels
