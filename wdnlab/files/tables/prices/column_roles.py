"""Which column is which: by its heading, by its cells, or because the user says so."""

import re
from statistics import median

from wdnlab.files.checks import listed
from wdnlab.files.tables.headings import plain
from wdnlab.files.tables.prices.cells import basis_in, price_in, size_in
from wdnlab.files.tables.prices.stated import Stated
from wdnlab.files.tables.prices.translation import METRES, meanings, translate, unknown
from wdnlab.files.tables.sheets import Cell, text_of
from wdnlab.files.tables.table import Table
from wdnlab.model import InputError, shown
from wdnlab.model.units import INCH_MM

SIZES = "bore", "diameter", "nominal", "size", "outside", "prose"  # the first that is there is read
PARTS = {"total", "supply", "laying", "works", "amount"}
WIDTHS = {"diameter", "size", "dn", "nominal", "id"}
SAMPLE_ROWS = 200
SIGNS = {  # a heading has the first role with which it shares a meaning
    "sdr": {"sdr"},
    "rating": {"rating", "pn", "bar", "psi"},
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


def role_of(heading: str) -> str | None:
    """What a heading stands for.

    >>> [role_of(heading) for heading in ("Class C", "C", "$/LF", "Flow rate (l/s)")]
    ['rating', 'roughness', 'price', None]
    """
    words = meanings(heading)
    has_unit = "currency" in words or bool(basis_in(heading).per) and "mass" not in words
    if words & {"other", "percent"} and not ("price" in words and has_unit):
        return None
    if "tax" in words and not words & {"price", *PARTS}:
        return None
    if words & {"price", "currency"} or re.fullmatch(
        r"(?:pipe |material )?per .*(m|ft)", translate(heading)
    ):
        return "price"
    if words & {"diameter", "size", "outer", "inner", "dn"} and "wall" not in words:
        words -= {"sdr", "rating", "pn", "length"}  # they say which pipes these are the sizes of
    if words == {"c", "amount"}:  # C value
        return "roughness"
    if {"x", "wall"} <= words:
        return "outside"
    role = next((role for role, signs in SIGNS.items() if words & signs), None)
    if role == "rating" and "test" in words:  # far above what a pipe is rated for in service
        return None
    if role in ("bore", "outside") and unknown(heading) and not words & WIDTHS:
        return "bore" if translate(heading).startswith("inner") and words & set(METRES) else None
    if "id" in words and role in (None, "diameter", "size"):
        return "bore" if words & {*METRES, "diameter"} else "id" if len(words) < 3 else None
    return role or ("roughness" if "c" in words and len(words) < 4 else None)


def find_roles(table: Table, stated: Stated) -> dict[str, list[int]]:
    """The places of each role's columns."""
    roles = {i: role_of(heading) for i, heading in enumerate(table.headings)}
    roles = {i: _by_cells(table, i, roles) for i in roles}
    said = {role: places(table, text) for role, text in stated.columns.items()}
    overruled = set(said) | (set(SIZES) if said.keys() & {"bore", "outside"} else set())
    taken = {index for indices in said.values() for index in indices}
    found: dict[str, list[int]] = {}
    for index, role in roles.items():
        if role and role not in overruled and index not in taken:
            found.setdefault(role, []).append(index)
    found |= {role: indices for role, indices in said.items() if indices}
    if not found.keys() & set(SIZES):
        counts = {
            i: _count_sizes(table, i) for i, role in roles.items() if role in (None, "rating")
        }
        if any(counts.values()):
            found["prose"] = [max(counts, key=counts.__getitem__)]
    return found


def places(table: Table, text: str) -> list[int]:
    """The columns that a user names, with + between them; none for "none"."""
    if text.lower() == "none":
        return []
    is_whole = place(table.headings, text) is not None
    found = {
        name: place(table.headings, name.strip())
        for name in ([text] if is_whole else text.split("+"))
    }
    for name, index in found.items():
        if index is None:
            headings = listed([shown(heading) for heading in table.headings if heading], most=12)
            raise InputError(f"{table.path} has no column {shown(name)}. Name one of {headings}.")
    return [index for index in found.values() if index is not None]


def place(headings: list[str], name: str) -> int | None:
    """A column by its heading, by its heading less the unit, or as "column 3"."""
    if (number := re.fullmatch(r"(?i)column (\d{1,3})", name)) and 0 < int(number[1]) <= len(
        headings
    ):
        return int(number[1]) - 1
    for form in str.casefold, plain, lambda text: plain(re.split(r"[(\[]", text)[0]):
        found = [
            i
            for i, heading in enumerate(headings)
            if form(heading) in {name.casefold(), plain(name)} - {""}
        ]
        if len(found) == 1:
            return found[0]
    return None


def name_of(table: Table, index: int) -> str:
    """A column as an option can name it."""
    heading = table.headings[index]
    is_fit = re.fullmatch(r"[^,;+=\"]{1,40}", heading) and place(table.headings, heading) == index
    return heading if is_fit and heading.isprintable() else f"column {index + 1}"


def sample(table: Table, index: int) -> list[Cell]:
    """A column's first cells, other than blanks and those of rows that have nothing else."""
    rows = [row for row in table.rows[:SAMPLE_ROWS] if sum(cell != "" for cell in row.cells) > 1]
    return [row.cell(index) for row in rows if row.cell(index) != ""]


def _count_sizes(table: Table, index: int) -> int:
    return len({size_in(cell, True) and cell for cell in sample(table, index)} - {None})


def _by_cells(table: Table, index: int, roles: dict[int, str | None]) -> str | None:
    """A heading's role, unless the cells below it say otherwise."""
    role = roles[index]
    cells = sample(table, index)
    words = meanings(table.headings[index])
    has_figures = any(map(price_in, cells))
    if role == "id":
        return "bore" if _is_bore(table, index, roles) else None
    if role == "price" and not has_figures:
        is_pending = any(text_of(cell).startswith("=") for cell in cells)
        return role if is_pending or list(roles.values()).count(role) == 1 else None
    if role is None and words in ({"material"}, {"pipe"}) and has_figures:
        return "price" if any("laying" in meanings(text) for text in table.headings) else None
    if role is None and cells and all(map(_is_basis, cells)):
        priced = (table.headings[i] for i in roles if roles[i] == "price")
        return None if any(basis_in(heading).per for heading in priced) else "unit"
    if role in (None, "roughness") and cells:
        for sign, meant in ("pn|c", "rating"), ("sdr", "sdr"):
            if all(re.fullmatch(rf"(?:{sign}) [\d.,]+", translate(cell)) for cell in cells):
                is_c = any(re.fullmatch(r"c 1[1-9]\d", translate(cell)) for cell in cells)
                return role if is_c else meant
    if role == "roughness" and unknown(table.headings[index]) and not has_figures:
        return None
    is_empty = role in (*SIZES, "wall") and not any(map(size_in, cells))
    return None if is_empty and _has_other_size(table, index, roles) else role


def _is_basis(cell: Cell) -> bool:
    """Whether a cell can only be a unit of sale. "6 m" alone could be a depth."""
    return bool(
        re.fullmatch(
            r"(?:per )?(?:m|ft)|per [\d.,]+ (?:m|ft)|[\d.,]+ (?:m|ft) (?:length|piece)",
            translate(cell),
        )
    )


def _has_other_size(table: Table, index: int, roles: dict[int, str | None]) -> bool:
    return any(
        any(size_in(cell, role is None) for cell in sample(table, i))
        for i, role in roles.items()
        if i != index and role in (None, *SIZES)
    )


def _is_bore(table: Table, index: int, roles: dict[int, str | None]) -> bool:
    """ID is a bore if it follows the other sizes, and otherwise may number the rows."""
    ids = _sizes_by_line(table, index)
    values = list(ids.values())
    if (
        not ids
        or len(ids) > 1
        and all(b - a == 1 for a, b in zip(values, values[1:], strict=False))
    ):
        return False
    others = [
        i for i, role in roles.items() if role in SIZES or not role and _count_sizes(table, i)
    ]
    for other in others:
        sizes = _sizes_by_line(table, other)
        ratios = [ids[line] / size for line, size in sizes.items() if size and line in ids]
        usual = median(ratios or [0])
        is_steady = 4 * sum(0.85 * usual < ratio < 1.15 * usual for ratio in ratios) > 3 * len(
            ratios
        )
        if is_steady and any(0.6 < usual / unit < 1.35 for unit in (1, INCH_MM, 1 / INCH_MM)):
            return True
    return not others and all(map(price_in, sample(table, index)[:1]))


def _sizes_by_line(table: Table, index: int) -> dict[int, float]:
    sizes = {row.line: size_in(row.cell(index)) for row in table.rows[:SAMPLE_ROWS]}
    return {line: min(size.figure.readings.values()) for line, size in sizes.items() if size}
