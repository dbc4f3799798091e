"""What each column of a price list is, as its heading and its cells show."""

import re
from itertools import pairwise, product

from wdnlab.files.tables.prices.words import (
    LABELS,
    LENGTH,
    METRES,
    PRESSURES,
    basis_in,
    labels_in,
    meanings,
    number_in,
    price_in,
    size_in,
    translate,
    unknown,
)
from wdnlab.files.tables.sheets import Cell, Row, text_of
from wdnlab.files.tables.stated import Stated, places
from wdnlab.files.tables.table import Table
from wdnlab.model.units import INCH_MM

SIZES = "bore", "outside", "diameter", "nominal", "size", "prose"  # the first that is there is read
PARTS = {"total", "supply", "laying", "works", "amount"}
WIDTHS = {"diameter", "size", "dn", "nominal", "id"}
SAMPLE_ROWS = 200
SOLD_IN_M = {1, 3, 4, 5, 5.5, 5.8, 6, 10, 12, 25, 50, 100}  # the lengths of pipes and coils
SIGNS = {  # a heading has the first role with which it shares a meaning
    "sdr": {"sdr"},
    "rating": {"rating", "pn", *PRESSURES},
    "roughness": {"hazen", "darcy", "manning", "roughness"},
    "wall": {"wall"},
    "length": {"length", "quantity"},
    "price": PARTS,
    "outside": {"outer"},
    "nominal": {"nominal", "dn"},
    "bore": {"inner"},
    "diameter": {"diameter"},
    "size": {"size"},
    "unit": {"unit"},
}
FORMS = {  # a column has a role if all its cells have this form
    "rating": r"pn [\d.,]+|c (?!1[1-9]\d)\d+",
    "sdr": r"sdr [\d.,]+",
    "length": LENGTH,
}


def titles_of(table: Table) -> list[str]:
    return [table.sheet.title, *map(Row.text, table.titles)]


def size_column(table: Table) -> tuple[str, int]:
    """The role and the place of the column that the bore comes from."""
    role = next(role for role in SIZES if role in table.found)
    return role, min(table.found[role], key=lambda at: len(unknown(table.headings[at])))


def role_of(heading: str) -> str | None:
    """What a heading stands for. A class such as PN6 only says which pipes its column is about.

    >>> [role_of(heading) for heading in ("Class C", "C", "$/LF", "PN6 wall", "Flow rate (l/s)")]
    ['rating', 'roughness', 'price', 'wall', None]
    """
    text = re.sub(LABELS, "", translate(heading)).strip()
    words = set(text.split())
    has_unit = "currency" in words or bool(basis_in(heading).per) and "mass" not in words
    if words & {"other", "percent"} and not ("price" in words and has_unit):
        return None
    if "code" in words and not words & {"price", "diameter"}:
        return "code"
    if "tax" in words and not words & {"price", *PARTS}:
        return None
    if words & {"price", "currency"} or re.fullmatch(r"(?:pipe |material )?per .*(m|ft)", text):
        return "price"
    if words & {"diameter", "size", "outer", "inner", "dn"} and "wall" not in words:
        words -= {"sdr", "rating", "pn", "length"}  # they say which pipes these are the sizes of
    if words == {"c", "amount"}:  # C value
        return "roughness"
    if {"x", "wall"} <= words:
        return "outside"
    if labels_in(heading) and re.fullmatch(r"(?:\?[st] )?mm", text):  # PN10 e (mm)
        return "wall"
    role = next((role for role, signs in SIGNS.items() if words & signs), None)
    if role == "rating" and "test" in words:  # far above what a pipe is rated for in service
        return None
    if role in ("bore", "outside") and unknown(heading) and not words & WIDTHS:
        return "bore" if text.startswith("inner") and words & set(METRES) else None
    if "id" in words and role in (None, "diameter", "size"):
        if words & {*METRES, "diameter"}:
            return "bore"
        return "id" if len(words) < 3 else None
    if not role and "c" in words and len(words) < 4:
        return "roughness"
    return role or ("length" if text in ("m", "ft") else None)


def with_roles(table: Table, stated: Stated) -> Table | None:
    """The table with the places of each role, if it has a size, a price and all the user names."""
    said = {role: places(table.headings, text) for role, text in stated.columns.items()}
    if None in said.values():
        return None
    named = list(map(role_of, table.headings))
    about = meanings("; ".join(titles_of(table)))
    priced = (text for text, role in zip(table.headings, named, strict=True) if role == "price")
    needs_prices = all("laying" in meanings(heading) for heading in priced)
    needs_prices &= bool(about & {"price", "currency"} or not about & {"wall", "other"})
    overruled = set(said) | (set(SIZES) if said.keys() & {"bore", "outside"} else set())
    found = {role: indices for role, indices in said.items() if indices}
    for index, heading in enumerate(table.headings):
        role = _by_cells(table, index, named)
        is_bare_class = labels_in(heading) and (not role or re.fullmatch(r"\w+ [A-E]", heading))
        if needs_prices and is_bare_class and "other" not in meanings(heading):
            role = "price"
        if role and role not in overruled and not any(index in ats for ats in found.values()):
            found.setdefault(role, []).append(index)
    free = [at for at, role in enumerate(named) if role in (None, "rating")]
    counts = {at: len({cell for cell in sample(table, at) if size_in(cell, True)}) for at in free}
    if any(counts.values()) and not found.keys() & set(SIZES):
        found["prose"] = [max(counts, key=counts.__getitem__)]
    is_whole = "price" in found and found.keys() & set(SIZES)
    return table._replace(found=found) if is_whole else None


def _by_cells(table: Table, index: int, roles: list[str | None]) -> str | None:
    """A heading's role, unless the cells below it say otherwise."""
    role, heading, cells = roles[index], table.headings[index], sample(table, index)
    has_figures = any(map(price_in, cells))
    prices = [table.headings[i] for i, other in enumerate(roles) if other == "price" and i != index]
    is_open = not any(basis_in(text).per or meanings(text) & {"amount", "sum"} for text in prices)
    if cells and prices and is_open and _is_unit(heading, cells):
        return "unit"
    if role == "id":
        return "bore" if _is_bore(table, index, roles) else None
    if role == "price" and not has_figures:
        return role if not prices or any(text_of(cell)[0] == "=" for cell in cells) else None
    if translate(heading) in ("material", "pipe") and has_figures:
        return "price" if any("laying" in meanings(text) for text in table.headings) else None
    if translate(heading) == "material":
        return "material"
    if role in (None, "roughness", "rating") and "other" not in meanings(heading):
        formed = next((meant for meant, form in FORMS.items() if _all_are(form, cells)), role)
        role = role if role and formed == "length" else formed  # a class may be 60 m
    if role in ("roughness", "sdr") and (not cells or unknown(heading) and not has_figures):
        return None
    if role in (*SIZES, "wall") and not any(map(size_in, cells)):
        return None if _other_sizes(table, index, roles) else role
    return role


def _is_unit(heading: str, cells: list[Cell]) -> bool:
    """Whether a column says what length each price buys. "6 m" alone could be a depth."""
    words = meanings(heading)
    if words & {"currency", "other", *PARTS} or labels_in(heading):
        return False
    is_length = "length" in words or re.match(r"(?:m|ft|quantity)\b", translate(heading))
    is_cut_short = re.search(r"(?i)\b(?:per|for|por|para|pro|je|par|pour) ?[(\[]", heading)
    is_usual = unknown(heading) and "per" not in words and set(map(number_in, cells)) <= SOLD_IN_M
    is_named = words & {"m", "ft"} and (is_length or is_cut_short or is_usual)
    if words & {"price", "per"} and (is_named or _all_are(f"{LENGTH}(?: piece)?", cells)):
        return True
    return _all_are(rf"(?:per )?(?:m|ft)|per {LENGTH}|{LENGTH} (?:length|piece|pipe)", cells)


def _all_are(pattern: str, cells: list[Cell]) -> bool:
    return bool(cells) and all(re.fullmatch(pattern, translate(cell)) for cell in cells)


def _other_sizes(table: Table, index: int, roles: list[str | None]) -> list[int]:
    others = (i for i, role in enumerate(roles) if i != index and role in (None, *SIZES))
    return [i for i in others if any(size_in(cell, not roles[i]) for cell in sample(table, i))]


def _is_bore(table: Table, index: int, roles: list[str | None]) -> bool:
    """ID is a bore if it is near the other sizes, and otherwise may number the rows."""
    rows = [row for row in table.rows[:SAMPLE_ROWS] if number_in(row.cell(index))]
    ids = [number_in(row.cell(index)) for row in rows]
    if not ids or {later - earlier for earlier, later in pairwise(ids)} == {1}:
        return False
    others = _other_sizes(table, index, roles)
    for other, unit in product(others, (1, INCH_MM, 1 / INCH_MM)):
        ratios = (unit * number_in(row.cell(other)) / number_in(row.cell(index)) for row in rows)
        if sum(0.78 < ratio < 1.6 for ratio in ratios) > 0.75 * len(rows):
            return True
    return not others and any(map(price_in, sample(table, index)[:1]))


def sample(table: Table, index: int) -> list[Cell]:
    """A column's first cells, other than blanks and those of rows that have nothing else."""
    cells = (row.cell(index) for row in table.rows[:SAMPLE_ROWS] if len(row.filled()) > 1)
    return [cell for cell in cells if cell != ""]
