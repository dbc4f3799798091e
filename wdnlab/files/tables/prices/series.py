"""The series in which pipes are made, which show what a size that is not labelled may be."""

import numpy as np

from wdnlab.files.tables.prices.cells import Size
from wdnlab.model import Array
from wdnlab.model.units import INCH_M

SHARED_MM = {20, 25, 32, 40, 50, 75, 125, 200, 225, 250, 400, 450, 500, 800, 900}
SHARED_MM |= set(range(1000, 3001, 200))
NOMINAL_MM = {15, 60, 65, 80, 100, 150, 175, 300, 350, 375, 525, 550, 600, 700, 750, 1100, 1500}
PLASTIC_MM = {16, 63, 90, 110, 140, 160, 180, 280, 315, 355, 560, 630, 710}  # outside diameters


def are_usual(sizes: list[Size | None]) -> bool:
    """Whether a column with no heading holds sizes: each has a unit, or is of a series in mm."""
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
