"""Price lists: the pipe sizes on sale."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from wdnlab.files.checks import listed
from wdnlab.files.tables.columns import is_metric
from wdnlab.files.tables.prices.choices import choice
from wdnlab.files.tables.prices.ratings import read_ratings
from wdnlab.files.tables.prices.reading import Reading, only, read_prices, summary
from wdnlab.files.tables.prices.stated import Stated, stated_in
from wdnlab.model import Array, InputError, Ints, Network
from wdnlab.model.units import HEADS_M

UNSTATED = stated_in({})
SAME_BORE_M = 0.99e-4
STEEPEST_RISE = 20  # from one size to the next, beyond the square of their ratio


class PriceList(NamedTuple):
    """Its rows, narrowest first. A bore may be sold in several pressure classes."""

    diameter_m: Array
    cost_per_m: Array
    roughness: Array | None
    rating_m: Array  # infinite in a list of no classes


def read_price_list(
    path: Path, network: Network, notices: list[str], stated: Stated = UNSTATED, quiet: bool = False
) -> PriceList:
    """A CSV or Excel price list. `quiet` leaves out the summary."""
    reading, rating_m = read_sizes(path, network, stated)
    notices += [*([] if quiet else [summary(reading)]), *reading.listing.table.notices]
    return PriceList(reading.bore_m, reading.cost_per_m, reading.roughness, rating_m)


def read_sizes(path: Path, network: Network | None, stated: Stated) -> tuple[Reading, Array]:
    """A reading, and each row's rating. With no network, a metric one is supposed."""
    formula = network.formula if network else None
    reading = read_prices(path, stated, not network or is_metric(network), formula)
    notices = reading.listing.table.notices
    rating_m = np.full(len(reading.bore_m), np.inf)
    doubt = ""
    try:
        if rated := read_ratings(reading.listing):
            rating_m, source = rated
            reading.how["class"] = f"{source}, of {_classes(rating_m, reading.listing.is_metric)}"
    except InputError as error:
        doubt = f"The pressure classes are not checked. {error}"
        notices.append(doubt)
    try:
        reading, rating_m = _distinct(reading, rating_m)
    except InputError as error:
        raise InputError(f"{error} {doubt}".strip()) from None
    for rating in np.unique(rating_m):
        notices += _warnings(reading, np.flatnonzero(rating_m == rating))
    return reading, rating_m


def _classes(rating_m: Array, is_metric: bool) -> str:
    unit = "bar" if is_metric else "psi"
    values = listed([f"{rating / HEADS_M[unit]:.3g}" for rating in np.unique(rating_m)])
    return f"{values} {unit}; a pipe gets the cheapest that bears it"


def _distinct(reading: Reading, rating_m: Array) -> tuple[Reading, Array]:
    """One row for each bore in each class. Classes of one bore must be equally rough."""
    table = reading.listing.table
    repeats = []
    for later, bore_m in enumerate(reading.bore_m):
        for at in range(np.searchsorted(reading.bore_m, bore_m - SAME_BORE_M, "right"), later):
            is_repeat = rating_m[at] == rating_m[later]
            terms = [reading.cost_per_m] * int(is_repeat) + [reading.roughness]
            if any(values is not None and values[at] != values[later] for values in terms):
                raise InputError(
                    f"{table.sheet.where}s {table.rows[at].line} and {table.rows[later].line} both"
                    f" offer {reading.bore_m[at] * 1000:g} mm, on different terms."
                    f" {choice(reading.listing, at, later) or 'Keep one of them.'}"
                )
            if is_repeat:
                repeats.append(later)
                break
    kept = np.delete(np.arange(len(table.rows)), repeats)
    return only(reading, kept.tolist(), "a repeat"), rating_m[kept]


def _warnings(reading: Reading, rows: Ints) -> list[str]:
    """What is possible in the rows of one class, but more often a slip or a misreading."""
    table = reading.listing.table
    costs = reading.cost_per_m[rows]
    order = rows[np.argsort(reading.sold_as[rows], kind="stable")]
    if len(twins := np.flatnonzero(np.diff(reading.sold_as[order]) == 0)):
        one, other = sorted(order[twins[0] : twins[0] + 2], key=lambda at: table.rows[at].line)
        return [
            f"{table.sheet.where}s {table.rows[one].line} and {table.rows[other].line} are one size"
            " in two kinds. Both are offered, whatever pressure they bear."
            f" {choice(reading.listing, one, other)}".strip()
        ]
    widening = (reading.bore_m[rows[1:]] / reading.bore_m[rows[:-1]]) ** 2
    is_steep = (costs[:-1] > 0) & (costs[1:] > STEEPEST_RISE * widening * costs[:-1])
    faults = {
        "this size costs less than a narrower one.": np.append(False, np.diff(costs) < 0),
        "this size costs many times more than the one before. Check it.": np.append(
            False, is_steep
        ),
        "this size costs nothing.": costs == 0,
    }
    return [
        f"{table.sheet.where} {table.rows[rows[wrong.argmax()]].line}: {fault}"
        for fault, wrong in faults.items()
        if wrong.any()
    ]
