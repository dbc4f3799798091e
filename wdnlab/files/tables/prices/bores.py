"""The bore: an internal diameter, or an outside one less its walls.

A wall stands beside its size or in a column, or follows from an SDR.
"""

import re
from math import nan

import numpy as np

from wdnlab.files.tables.numerals import numeral
from wdnlab.files.tables.prices.catalog_table import CatalogTable, figures
from wdnlab.files.tables.prices.cells import size_in
from wdnlab.files.tables.prices.rows import choice
from wdnlab.files.tables.prices.sizes import (
    Sizes,
    look_like_bores,
    look_nominal,
    look_plastic,
    loose_sizes,
    sizes_under,
)
from wdnlab.files.tables.prices.translation import (
    METRES,
    NUMBER,
    length_unit,
    meanings,
    translate,
    unknown,
)
from wdnlab.files.tables.sheets import Row
from wdnlab.model import Array, Mask, shown

OF_OUTSIDES = r"\bouter(?: diameter| mm| in\b|$)|(?:diameter|size)\b.* outer|\bsdr \d"
WALLS_PER_DIAMETER = 3, 200  # no pipe has an SDR outside these


def read_bores(catalog: CatalogTable) -> tuple[Array, Array, str]:
    """Each row's bore, the size that it is sold as, and how the bore was found."""
    index = catalog.size_place
    sizes = sizes_under(catalog, index)
    _check_rivals(catalog, sizes)
    how = f"{catalog.heading(index)} in {' and '.join(dict.fromkeys(sizes.units))}"
    if catalog.size_role == "bore" and "bore" in catalog.stated.columns:
        return sizes.size_m, sizes.size_m, how
    kinds = [cell.kind or catalog.size_role for cell in sizes.cells]
    is_inner = np.isin(kinds, ["inner", "bore"]) & [not cell.wall for cell in sizes.cells]
    if is_inner.all():
        return sizes.size_m, _sold_as(catalog, sizes.size_m), how
    is_outer = np.isin(kinds, ["outer", "outside"]) | [bool(cell.wall) for cell in sizes.cells]
    wall_m, source = read_walls(catalog, sizes)
    wall_m[is_inner] = 0
    if np.isnan(wall_m[~is_inner]).all() and not is_outer.any():
        _check_taken_as_bore(catalog, sizes, bool({"dn", "nominal"} & set(kinds)))
        return sizes.size_m, sizes.size_m, how
    if not is_outer.any() and look_like_bores(sizes.size_m, wall_m):
        return sizes.size_m, sizes.size_m, how
    _check_walls(catalog, sizes.size_m, wall_m, is_outer | is_inner, source)
    return (sizes.size_m - 2 * wall_m).round(9), sizes.size_m, f"{how}, less two walls ({source})"


def _check_rivals(catalog: CatalogTable, sizes: Sizes) -> None:
    index = catalog.size_place
    role = "outside" if catalog.size_role == "outside" else "bore"
    for other in catalog.table.found[catalog.size_role]:
        again = None if other == index else loose_sizes(catalog, other)
        if again is not None and (abs(again - sizes.size_m) > 0.03 * sizes.size_m).any():
            raise catalog.ask(
                f"both {catalog.heading(index)} and {catalog.heading(other)} could be the size,"
                f" and they differ. Choose one, as with {catalog.offer_column(role, index)}."
            )


def _sold_as(catalog: CatalogTable, bore_m: Array) -> Array:
    """The outside or nominal size beside a bore, in any unit: rows that share it are one size."""
    found = catalog.table.found
    for index in found.get("outside", []):
        if (outside_m := loose_sizes(catalog, index)) is not None:
            wrong = (bore_m >= outside_m) & (bore_m < 100 * outside_m)
            catalog.refuse(
                index, wrong, "is not larger than the bore beside it. Correct one of them."
            )
    for index in (i for role in ("outside", "nominal", "size") for i in found.get(role, [])):
        cells = [size_in(row.cell(index)) for row in catalog.table.rows]
        return np.array([min(cell.figure.readings.values()) if cell else nan for cell in cells])
    return bore_m


def _check_walls(
    catalog: CatalogTable, size_m: Array, wall_m: Array, is_sure: Mask, source: str
) -> None:
    index = catalog.size_place
    found = catalog.table.found
    inner = next(
        (found[role][0] for role in ("diameter", "nominal", "size") if role in found), index
    )
    as_bore = catalog.offer_column("bore", inner)
    if np.isnan(wall_m).all():
        raise catalog.ask(
            f"{catalog.heading(index)} gives outer diameters, but head loss depends on the bore. "
            "Add a column of wall thicknesses, or give the SDR, as with "
            f"{catalog.offer_units(sdr='17')}. If {catalog.heading(inner)} is the bore, give "
            f"{as_bore}.{_repeats(catalog, size_m)}"
        )
    catalog.refuse(
        index, np.isnan(wall_m), "has no wall thickness or SDR, but other sizes do. Add it."
    )
    if not is_sure.all() and look_nominal(size_m[~is_sure]):
        raise catalog.ask(
            f"{catalog.heading(index)} has walls ({source}), but looks like nominal sizes."
            f" Say which they are: {as_bore}, or {catalog.offer_column('outside', index)}."
        )
    low, high = WALLS_PER_DIAMETER
    wrong = (wall_m != 0) & ((size_m < low * wall_m) | (size_m > high * wall_m))
    cure = f"Check it, or give its unit, as with {catalog.offer_units(wall='mm')}."
    catalog.refuse(index, wrong, f"has an impossible wall thickness ({source}). {cure}")


def _repeats(catalog: CatalogTable, size_m: Array) -> str:
    """The next question, if a size is there twice, so that both can be answered at once."""
    order = np.argsort(size_m, kind="stable")
    twins = np.flatnonzero(np.diff(size_m[order]) == 0)
    offer = choice(catalog, order[twins[0]], order[twins[0] + 1]) if len(twins) else ""
    return offer and f" Sizes also repeat. {offer}"


def _is_plastic(catalog: CatalogTable) -> Mask:
    """By each row's own words, or by a heading or a note."""
    texts = [*catalog.table.headings, *(note.text for note in catalog.notes)]
    is_said = any("plastic" in meanings(text) for text in texts)
    own = (map(meanings, catalog.remarks(row)) for row in catalog.table.rows)
    return np.array([is_said or any("plastic" in words for words in row) for row in own])


def _check_taken_as_bore(catalog: CatalogTable, sizes: Sizes, is_nominal: bool) -> None:
    """A size that is not called the bore is taken for it only if nothing speaks against that."""
    table = catalog.table
    index = catalog.size_place
    heading = catalog.heading(index)
    cure = (
        f"If they are bores, give {catalog.offer_column('bore', index)}."
        f" If not, give the SDR, as with {catalog.offer_units(sdr='17')}."
        f"{_repeats(catalog, sizes.size_m)}"
    )
    for note in catalog.notes:
        if re.search(OF_OUTSIDES, translate(note.text)):
            raise catalog.ask_note(note, f"suggests that the sizes are outside diameters. {cure}")
    if catalog.size_role != "prose" and (words := unknown(table.headings[index])):
        raise catalog.ask(f"{shown(words[0])} in {heading} could change what its sizes are. {cure}")
    is_plastic = _is_plastic(catalog)
    doubt = f"the sizes under {heading} match the outside diameters of plastic pipes. {cure}"
    if look_plastic(sizes.size_m[is_plastic | is_nominal]) or look_plastic(
        sizes.size_m[is_plastic]
    ):
        raise catalog.ask(doubt)
    if look_plastic(sizes.size_m):
        table.notices.append(f"{table.path}: {doubt}")
    elif is_nominal:
        table.notices.append(f"{table.path}: nominal diameters are used as internal diameters.")


def read_walls(catalog: CatalogTable, sizes: Sizes) -> tuple[Array, str]:
    """Each row's wall or NaN, and where they come from."""
    table = catalog.table
    if "sdr" in catalog.stated.units:
        sdr = catalog.stated.units["sdr"]
        return sizes.size_m / float(sdr), f"SDR {sdr}"
    unit_m = np.array([METRES[unit] for unit in sizes.units])
    wall_m = figures(catalog, catalog.size_place, [cell.wall for cell in sizes.cells]) * unit_m
    sources = [] if np.isnan(wall_m).all() else ["in the same cell"]
    if "sdr" not in catalog.stated.columns and "wall" in table.found:
        wall_m = np.where(np.isnan(wall_m), _wall_column(catalog, unit_m), wall_m)
        sources.append(catalog.heading(table.found["wall"][0]))
    if np.isnan(wall_m).any():
        ratios = np.array([_sdr(catalog, row) for row in table.rows])
        by_ratio = np.isnan(wall_m) & (ratios > 0)
        wall_m[by_ratio] = sizes.size_m[by_ratio] / ratios[by_ratio]
        sources += [f"SDR {ratio:g}" for ratio in np.unique(ratios[by_ratio])[:6]]
    return wall_m, ", ".join(sources)


def _wall_column(catalog: CatalogTable, size_unit_m: Array) -> Array:
    table = catalog.table
    index, *others = table.found["wall"]
    if others:
        offer = catalog.offer_column("wall", index)
        raise catalog.ask(f"several columns could be the wall. Choose one, as with {offer}.")
    cells = [size_in(row.cell(index)) for row in table.rows]
    odd = [
        bool(unknown(r.cell(index)) or c and not c.is_clear)
        for r, c in zip(table.rows, cells, strict=True)
    ]
    catalog.refuse(index, np.array(odd), "is not one thickness. Write one such as 5.8.")
    named = catalog.stated.units.get("wall") or length_unit(table.headings[index])
    units = [(cell and cell.figure.unit) or named or "" for cell in cells]
    unit_m = [METRES.get(unit, own) for unit, own in zip(units, size_unit_m, strict=True)]
    return figures(catalog, index, [cell.figure if cell else None for cell in cells]) * unit_m


def _notes_over(catalog: CatalogTable, row: Row) -> tuple[list[str], list[str]]:
    """The subheadings of a row's own section, and the titles of the whole table."""
    notes = catalog.above(row)
    titles = [note.text for note in notes if note.line < catalog.header_line]
    section = [note for note in notes if note.line > catalog.header_line]
    own = [note.text for at, note in enumerate(section) if note.line == section[0].line - at]
    return own, titles


def _sdr(catalog: CatalogTable, row: Row) -> float:
    """From the row's own column or words; else from its subheading, the headings or a title."""
    table = catalog.table
    if catalog.stated.columns.get("sdr", "").lower() == "none":
        return nan
    own = [f"sdr {translate(row.cell(index))}" for index in table.found.get("sdr", [])]
    headings = [table.headings[index] for index in (catalog.size_place, *table.found["price"])]
    subheadings, titles = _notes_over(catalog, row)
    texts = catalog.remarks(row), subheadings, headings, *([title] for title in titles)
    groups = [[translate(text) for text in group] for group in texts]
    for group in [own] if own else groups:
        found = re.findall(rf"\bsdr ({NUMBER})( (?:per|to) \d)?", " , ".join(group))
        if len({ratio for ratio, _ in found}) > 1 or any(more for _, more in found):
            offer = catalog.offer_units(sdr=found[0][0].replace(",", "."))
            raise table.fault(row, catalog.size_place, f"has several SDRs. Give one: {offer}.")
        if found and (one := numeral(found[0][0])):
            return min(one.readings.values())
    return nan
