"""A column of sizes as they are written, and the series in which pipes are made.

A series shows what a size may be when it has no label.
"""

import re
from math import nan
from typing import NamedTuple

import numpy as np

from wdnlab.files.tables.prices.catalog_table import CatalogTable, figures
from wdnlab.files.tables.prices.cells import Size, size_in
from wdnlab.files.tables.prices.translation import METRES, length_unit, meanings, translate, unknown
from wdnlab.model import Array, shown
from wdnlab.model.units import INCH_M

SHARED_MM = {20, 25, 32, 40, 50, 75, 125, 200, 225, 250, 400, 450, 500, 800, 900}
SHARED_MM |= set(range(1000, 3001, 200))
NOMINAL_MM = {15, 60, 65, 80, 100, 150, 175, 300, 350, 375, 525, 550, 600, 700, 750, 1100, 1500}
PLASTIC_MM = {16, 63, 90, 110, 140, 160, 180, 280, 315, 355, 560, 630, 710}  # outside diameters


class Sizes(NamedTuple):
    """A column of sizes as they are written."""

    size_m: Array
    cells: list[Size]
    units: list[str]


def sizes_under(catalog: CatalogTable, index: int) -> Sizes:
    cells = _cells(catalog, index)
    values = figures(catalog, index, [cell.figure for cell in cells])
    heading = catalog.table.headings[index]
    named = catalog.stated.units.get("size") or length_unit(heading)
    own = [cell.figure.unit or ("mm" if cell.kind == "dn" and not named else "") for cell in cells]
    if catalog.size_role != "prose" and "size" not in catalog.stated.units:
        differs = np.array([bool(unit and named and unit != named) for unit in own])
        catalog.refuse(index, differs, "is not in the column's unit. Write the number alone.")
    is_bare = np.array([not unit for unit in own])
    if is_bare.any() and not named:
        named = _unsaid_unit(catalog, index, values[is_bare], set(own) - {""})
    units = [unit or str(named) for unit in own]
    size_m = (values * [METRES[unit] for unit in units]).round(9)
    absurd = (size_m != 0) & ((size_m < 0.002) | (size_m > 20))
    cure = f"Check it, or give its unit, as with {catalog.offer_units(size='m')}."
    catalog.refuse(index, absurd, f"is not between 2 mm and 20 m. {cure}")
    return Sizes(size_m, cells, units)


def _cells(catalog: CatalogTable, index: int) -> list[Size]:
    table = catalog.table
    is_wordy = 2 * sum(bool(unknown(row.cell(index))) for row in table.rows) > len(table.rows)
    cells = []
    for row in table.rows:
        size = size_in(row.cell(index), catalog.size_role == "prose")
        is_marked = size and (size.kind or size.figure.unit or size.wall)
        is_prose = catalog.size_role == "prose" or (is_wordy and is_marked)
        if not size or not size.is_clear or (unknown(row.cell(index)) and not is_prose):
            raise table.fault(row, index, "is not one size. Write one such as 150 mm or 63 x 5.8.")
        cells.append(size)
    return cells


def _unsaid_unit(catalog: CatalogTable, index: int, values: Array, others: set[str]) -> str:
    """The unit that a note gives; or else mm, unless the figures could well be something else."""
    heading = catalog.table.headings[index]
    about = [note.text for note in catalog.notes if meanings(note.text) & {"diameter", "size"}]
    noted = {
        unit for text in about for unit in re.findall(r"(?<!\d )\b(mm|cm|in)\b", translate(text))
    }
    if len(noted) == 1 and others <= noted:
        return noted.pop()
    sold = values[values > 0]
    is_small = len(sold) and (sold.min() < 12 or sold.max() < 100)
    brackets = re.findall(r"[(\[].*", heading)
    is_odd = (
        others - {"mm"} or noted or meanings(heading) & set(METRES) or any(map(unknown, brackets))
    )
    signs = heading + str(catalog.table.rows[0].cell(index))
    is_signed = "dn" in meanings(heading) or re.search("[Øø⌀]", signs) and catalog.is_metric
    if is_signed and not is_odd and (sold >= 15).all() and (sold % 5 == 0).any():
        return "mm"
    if is_small or is_odd or not catalog.is_metric:
        offer = catalog.offer_units(size="in" if len(sold) and sold.min() < 20 else "mm")
        raise catalog.ask(
            f"the unit of column {catalog.heading(index)} is not clear. Give it, as with {offer}."
        )
    catalog.table.notices.append(
        f"{catalog.table.path}: {shown(heading)} names no unit; read as (mm)."
    )
    return "mm"


def loose_sizes(catalog: CatalogTable, index: int) -> Array | None:
    """Another column of sizes, if it is plain enough to compare with."""
    unit = length_unit(catalog.table.headings[index])
    cells = [size_in(row.cell(index)) for row in catalog.table.rows]
    values = [min(cell.figure.readings.values()) if cell else nan for cell in cells]
    return np.array(values) * METRES[unit] if unit else None


def are_usual(sizes: list[Size | None]) -> bool:
    """Whether a column with no heading has sizes: each has a unit, or is of a series in mm."""
    known = [size for size in sizes if size]
    usual = SHARED_MM | NOMINAL_MM | PLASTIC_MM
    return len(known) > 1 and all(
        size.figure.unit or size.kind or max(size.figure.readings.values()) in usual
        for size in known
    )


def look_plastic(size_m: Array) -> bool:
    """Whether these are the outside diameters of metric plastic pipes, and of no other series."""
    sizes = set((1000 * size_m).round(3))
    return sizes <= SHARED_MM | PLASTIC_MM and bool(sizes & PLASTIC_MM)


def look_like_bores(size_m: Array, wall_m: Array) -> bool:
    """Whether these sizes are of no series, but would be with their walls added."""
    series_m = np.array(sorted(SHARED_MM | PLASTIC_MM)) / 1000
    by_sdr_m = size_m**2 / np.maximum(size_m - 2 * wall_m, 1e-9)  # an SDR is of the outside
    own, *walled = (
        abs(sizes[:, None] / series_m - 1).min(axis=1)
        for sizes in (size_m, size_m + 2 * wall_m, by_sdr_m)
    )
    return bool((own > 1e-6).any() and any((gaps < 0.003).all() for gaps in walled))


def look_nominal(size_m: Array) -> bool:
    """Whether these only name sizes, as DN 150 and 6 inches do, and measure no outside."""
    sizes = set((1000 * size_m).round(3))
    halves = (2 * size_m / INCH_M).round(6)
    is_metric = sizes <= SHARED_MM | NOMINAL_MM and bool(sizes & NOMINAL_MM)
    return is_metric or bool((halves % 1 == 0).all())
