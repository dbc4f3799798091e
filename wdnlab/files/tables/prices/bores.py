"""The bore: an internal diameter, or an outside one less its walls.

A wall stands beside its size or in a column, or follows from an SDR.
"""

import re
from math import nan

import numpy as np

from wdnlab.files.tables.numerals import numeral
from wdnlab.files.tables.prices.cells import size_in
from wdnlab.files.tables.prices.listing import Listing, figures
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


def read_bores(listing: Listing) -> tuple[Array, Array, str]:
    """Each row's bore, the size that it is sold as, and how the bore was found."""
    index = listing.size_place
    sizes = sizes_under(listing, index)
    _check_rivals(listing, sizes)
    how = f"{listing.heading(index)} in {' and '.join(dict.fromkeys(sizes.units))}"
    if listing.size_role == "bore" and "bore" in listing.stated.columns:
        return sizes.size_m, sizes.size_m, how
    kinds = [cell.kind or listing.size_role for cell in sizes.cells]
    is_inner = np.isin(kinds, ["inner", "bore"]) & [not cell.wall for cell in sizes.cells]
    if is_inner.all():
        return sizes.size_m, _sold_as(listing, sizes.size_m), how
    is_outer = np.isin(kinds, ["outer", "outside"]) | [bool(cell.wall) for cell in sizes.cells]
    wall_m, source = read_walls(listing, sizes)
    wall_m[is_inner] = 0
    if np.isnan(wall_m[~is_inner]).all() and not is_outer.any():
        _check_taken_as_bore(listing, sizes, bool({"dn", "nominal"} & set(kinds)))
        return sizes.size_m, sizes.size_m, how
    if not is_outer.any() and look_like_bores(sizes.size_m, wall_m):
        return sizes.size_m, sizes.size_m, how
    _check_walls(listing, sizes.size_m, wall_m, is_outer | is_inner, source)
    return (sizes.size_m - 2 * wall_m).round(9), sizes.size_m, f"{how}, less two walls ({source})"


def _check_rivals(listing: Listing, sizes: Sizes) -> None:
    index = listing.size_place
    role = "outside" if listing.size_role == "outside" else "bore"
    for other in listing.table.found[listing.size_role]:
        again = None if other == index else loose_sizes(listing, other)
        if again is not None and (abs(again - sizes.size_m) > 0.03 * sizes.size_m).any():
            raise listing.ask(
                f"both {listing.heading(index)} and {listing.heading(other)} could be the size,"
                f" and they differ. Choose one, as with {listing.offer_column(role, index)}."
            )


def _sold_as(listing: Listing, bore_m: Array) -> Array:
    """The outside or nominal size beside a bore, in any unit: rows that share it are one size."""
    found = listing.table.found
    for index in found.get("outside", []):
        if (outside_m := loose_sizes(listing, index)) is not None:
            wrong = (bore_m >= outside_m) & (bore_m < 100 * outside_m)
            listing.refuse(index, wrong, "is no more than the bore beside it. Correct one of them.")
    for index in (i for role in ("outside", "nominal", "size") for i in found.get(role, [])):
        cells = [size_in(row.cell(index)) for row in listing.table.rows]
        return np.array([min(cell.figure.readings.values()) if cell else nan for cell in cells])
    return bore_m


def _check_walls(
    listing: Listing, size_m: Array, wall_m: Array, is_sure: Mask, source: str
) -> None:
    index = listing.size_place
    found = listing.table.found
    inner = next(
        (found[role][0] for role in ("diameter", "nominal", "size") if role in found), index
    )
    as_bore = listing.offer_column("bore", inner)
    if np.isnan(wall_m).all():
        raise listing.ask(
            f"{listing.heading(index)} gives outer diameters, but head loss depends on the bore."
            f" Add a column of walls, or give the SDR, as with {listing.offer_units(sdr='17')}."
            f" If {listing.heading(inner)} is the bore, give {as_bore}.{_repeats(listing, size_m)}"
        )
    listing.refuse(index, np.isnan(wall_m), "has no wall or SDR, as others do. Add it.")
    if not is_sure.all() and look_nominal(size_m[~is_sure]):
        raise listing.ask(
            f"{listing.heading(index)} has walls ({source}), but looks like nominal sizes."
            f" Say which they are: {as_bore}, or {listing.offer_column('outside', index)}."
        )
    low, high = WALLS_PER_DIAMETER
    wrong = (wall_m != 0) & ((size_m < low * wall_m) | (size_m > high * wall_m))
    cure = f"Check it, or give its unit, as with {listing.offer_units(wall='mm')}."
    listing.refuse(index, wrong, f"has a wall ({source}) that no such pipe has. {cure}")


def _repeats(listing: Listing, size_m: Array) -> str:
    """The next question, if a size is there twice, so that both can be answered at once."""
    order = np.argsort(size_m, kind="stable")
    twins = np.flatnonzero(np.diff(size_m[order]) == 0)
    offer = choice(listing, order[twins[0]], order[twins[0] + 1]) if len(twins) else ""
    return offer and f" Sizes also repeat. {offer}"


def _is_plastic(listing: Listing) -> Mask:
    """By each row's own words, or by a heading or a note."""
    texts = [*listing.table.headings, *(note.text for note in listing.notes)]
    is_said = any("plastic" in meanings(text) for text in texts)
    own = (map(meanings, listing.remarks(row)) for row in listing.table.rows)
    return np.array([is_said or any("plastic" in words for words in row) for row in own])


def _check_taken_as_bore(listing: Listing, sizes: Sizes, is_nominal: bool) -> None:
    """A size that is not called the bore is taken for it only if nothing speaks against that."""
    table = listing.table
    index = listing.size_place
    heading = listing.heading(index)
    cure = (
        f"If they are bores, give {listing.offer_column('bore', index)}."
        f" If not, give the SDR, as with {listing.offer_units(sdr='17')}."
        f"{_repeats(listing, sizes.size_m)}"
    )
    for note in listing.notes:
        if re.search(OF_OUTSIDES, translate(note.text)):
            raise listing.ask_note(note, f"suggests that the sizes are outside ones. {cure}")
    if listing.size_role != "prose" and (words := unknown(table.headings[index])):
        raise listing.ask(f"{shown(words[0])} in {heading} could change what its sizes are. {cure}")
    is_plastic = _is_plastic(listing)
    doubt = f"the sizes under {heading} are those of the outside of plastic pipes. {cure}"
    if look_plastic(sizes.size_m[is_plastic | is_nominal]) or look_plastic(
        sizes.size_m[is_plastic]
    ):
        raise listing.ask(doubt)
    if look_plastic(sizes.size_m):
        table.notices.append(f"{table.path}: {doubt}")
    elif is_nominal:
        table.notices.append(f"{table.path}: nominal diameters are taken as the internal ones.")


def read_walls(listing: Listing, sizes: Sizes) -> tuple[Array, str]:
    """Each row's wall or NaN, and where they come from."""
    table = listing.table
    if "sdr" in listing.stated.units:
        sdr = listing.stated.units["sdr"]
        return sizes.size_m / float(sdr), f"SDR {sdr}"
    unit_m = np.array([METRES[unit] for unit in sizes.units])
    wall_m = figures(listing, listing.size_place, [cell.wall for cell in sizes.cells]) * unit_m
    sources = [] if np.isnan(wall_m).all() else ["in the same cell"]
    if "sdr" not in listing.stated.columns and "wall" in table.found:
        wall_m = np.where(np.isnan(wall_m), _wall_column(listing, unit_m), wall_m)
        sources.append(listing.heading(table.found["wall"][0]))
    if np.isnan(wall_m).any():
        ratios = np.array([_sdr(listing, row) for row in table.rows])
        by_ratio = np.isnan(wall_m) & (ratios > 0)
        wall_m[by_ratio] = sizes.size_m[by_ratio] / ratios[by_ratio]
        sources += [f"SDR {ratio:g}" for ratio in np.unique(ratios[by_ratio])[:6]]
    return wall_m, ", ".join(sources)


def _wall_column(listing: Listing, size_unit_m: Array) -> Array:
    table = listing.table
    index, *others = table.found["wall"]
    if others:
        offer = listing.offer_column("wall", index)
        raise listing.ask(f"several columns could be the wall. Choose one, as with {offer}.")
    cells = [size_in(row.cell(index)) for row in table.rows]
    odd = [
        bool(unknown(r.cell(index)) or c and not c.is_clear)
        for r, c in zip(table.rows, cells, strict=True)
    ]
    listing.refuse(index, np.array(odd), "is not one thickness. Write one such as 5.8.")
    named = listing.stated.units.get("wall") or length_unit(table.headings[index])
    units = [(cell and cell.figure.unit) or named or "" for cell in cells]
    unit_m = [METRES.get(unit, own) for unit, own in zip(units, size_unit_m, strict=True)]
    return figures(listing, index, [cell.figure if cell else None for cell in cells]) * unit_m


def _notes_over(listing: Listing, row: Row) -> tuple[list[str], list[str]]:
    """The subheadings of a row's own section, and the titles of the whole table."""
    notes = listing.above(row)
    titles = [note.text for note in notes if note.line < listing.header_line]
    section = [note for note in notes if note.line > listing.header_line]
    own = [note.text for at, note in enumerate(section) if note.line == section[0].line - at]
    return own, titles


def _sdr(listing: Listing, row: Row) -> float:
    """From the row's own column or words; else from its subheading, the headings or a title."""
    table = listing.table
    if listing.stated.columns.get("sdr", "").lower() == "none":
        return nan
    own = [f"sdr {translate(row.cell(index))}" for index in table.found.get("sdr", [])]
    headings = [table.headings[index] for index in (listing.size_place, *table.found["price"])]
    subheadings, titles = _notes_over(listing, row)
    texts = listing.remarks(row), subheadings, headings, *([title] for title in titles)
    groups = [[translate(text) for text in group] for group in texts]
    for group in [own] if own else groups:
        found = re.findall(rf"\bsdr ({NUMBER})( (?:per|to) \d)?", " , ".join(group))
        if len({ratio for ratio, _ in found}) > 1 or any(more for _, more in found):
            offer = listing.offer_units(sdr=found[0][0].replace(",", "."))
            raise table.fault(row, listing.size_place, f"has several SDRs. Give one: {offer}.")
        if found and (one := numeral(found[0][0])):
            return min(one.readings.values())
    return nan
