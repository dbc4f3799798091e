"""A price list, read row by row into pipe sizes and prices, with an account of how it was read."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from wdnlab.files.checks import listed
from wdnlab.files.tables.columns import is_metric
from wdnlab.files.tables.prices.bores import read_bores
from wdnlab.files.tables.prices.catalog_table import CatalogTable
from wdnlab.files.tables.prices.cells import price_in
from wdnlab.files.tables.prices.column_roles import sample
from wdnlab.files.tables.prices.costs import read_costs
from wdnlab.files.tables.prices.pipe_properties import read_ratings, read_roughness
from wdnlab.files.tables.prices.rows import NO_PRICE, LeftOut, choice, keep, sort_rows
from wdnlab.files.tables.prices.stated import Stated, stated_in
from wdnlab.files.tables.prices.table_layouts import find_catalog
from wdnlab.files.tables.prices.translation import METRES
from wdnlab.files.tables.sheets import Row
from wdnlab.model import Array, InputError, Ints, Network
from wdnlab.model.units import HEADS_M

UNSTATED = stated_in({})
SAME_BORE_M = 0.99e-4
STEEPEST_RISE = 20  # from one size to the next, beyond the square of their ratio


class Reading(NamedTuple):
    """Each array has a value for each row of the table."""

    catalog: CatalogTable
    bore_m: Array
    sold_as: Array  # the same for two classes of one size
    cost_per_m: Array
    roughness: Array | None
    how: dict[str, str]  # where the bore, the price and any roughness and class come from
    left_out: LeftOut
    all_rows: list[Row]  # every one below the header


def read_prices(path: Path, stated: Stated, is_metric: bool, formula: str | None) -> Reading:
    whole = find_catalog(path, stated)._replace(is_metric=is_metric)
    catalog, left_out = sort_rows(whole)
    rows = catalog.table.rows
    cost_per_m, price = read_costs(catalog)
    priced = ~np.isnan(cost_per_m)
    left_out |= {rows[at].line: NO_PRICE for at in np.flatnonzero(~priced)}
    catalog = keep(catalog, [rows[at] for at in np.flatnonzero(priced)])
    bore_m, sold_as, bore = read_bores(catalog)
    roughness, rough = read_roughness(catalog, formula, bore_m > 0)
    how = {"bore": bore, "price": price} | ({"roughness": rough} if rough else {})
    costs = cost_per_m[priced]
    return _without_size_0(
        Reading(catalog, bore_m, sold_as, costs, roughness, how, left_out, whole.table.rows)
    )


def only(reading: Reading, kept: list[int], why: str) -> Reading:
    """The reading of some of its rows, in this order. The rest are left out for a reason."""
    rows = reading.catalog.table.rows
    dropped = {rows[at].line: why for at in set(range(len(rows))) - set(kept)}
    return reading._replace(
        catalog=keep(reading.catalog, [rows[at] for at in kept]),
        bore_m=reading.bore_m[kept],
        sold_as=reading.sold_as[kept],
        cost_per_m=reading.cost_per_m[kept],
        roughness=None if reading.roughness is None else reading.roughness[kept],
        left_out=reading.left_out | dropped,
    )


def _without_size_0(reading: Reading) -> Reading:
    """The available sizes, smallest first."""
    table = reading.catalog.table
    is_0 = reading.bore_m == 0
    if (priced := is_0 & (reading.cost_per_m > 0)).any():
        row = table.rows[priced.argmax()]
        raise table.fault(row, reading.catalog.size_place, "has a price. Remove the row.")
    if is_0.all():
        raise InputError(f"{table.path} has no size above 0. Add the available sizes.")
    if is_0.any():
        table.notices.append(
            f"{table.path}: ignored the size 0. If pipes may be left unbuilt, list them as "
            "optional under [pipes] in a problem.toml."
        )
    return only(reading, np.argsort(reading.bore_m, kind="stable")[is_0.sum() :].tolist(), "size 0")


def summary(reading: Reading) -> str:
    """How the list was read, in a line or two."""
    table = reading.catalog.table
    sheet = f", sheet {table.sheet.title!r}" if table.sheet.title else ""
    count = len(np.unique(reading.bore_m.round(4)))
    size, length = ("mm", "m") if reading.catalog.is_metric else ("in", "ft")
    words = [
        f"{table.path.name}{sheet}: {count} size{'s' * (count > 1)},"
        f" {_span(reading.bore_m / METRES[size])} {size}"
        f" at {_span(reading.cost_per_m * METRES[length])} per {length}.",
        *(f"{name.capitalize()}: {how}." for name, how in reading.how.items()),
    ]
    if unused := unused_columns(reading):
        words.append(f"Not used: {listed(unused, most=4)}.")
    reasons: dict[str, list[str]] = {}
    for line, why in sorted(reading.left_out.items()):
        reasons.setdefault(why, []).append(str(line))
    noun = table.sheet.where.rpartition(" ")[2]
    left = [f"{noun}{'s' * (len(at) > 1)} {listed(at, 5)} ({why})" for why, at in reasons.items()]
    if lines := reading.catalog.stated.only.get("lines"):
        left.append(f"all but lines {lines}")
    return " ".join(words + ([f"Left out: {'; '.join(left)}."] if left else []))


def unused_columns(reading: Reading) -> list[str]:
    """The headings of the figures that went into no bore, price, roughness or class."""
    catalog = reading.catalog
    table = catalog.table
    used = " ".join(reading.how.values())
    ratios = table.found.get("sdr", []) if "SDR" in used else []
    return [
        catalog.heading(index)
        for index, heading in enumerate(table.headings)
        if heading and index not in ratios and catalog.heading(index) not in used
        if any(map(price_in, sample(table, index)))
    ]


def _span(values: Array) -> str:
    ends = (f"{value:,.{2 if value >= 1 else 4}f}" for value in (values.min(), values.max()))
    return " to ".join(dict.fromkeys(end.rstrip("0").rstrip(".") for end in ends))


class PriceList(NamedTuple):
    """Its rows, smallest first. A bore may be sold in several pressure classes."""

    diameter_m: Array
    cost_per_m: Array
    roughness: Array | None
    rating_m: Array  # infinite in a list of no classes


def read_price_list(
    path: Path, network: Network, notices: list[str], stated: Stated = UNSTATED, quiet: bool = False
) -> PriceList:
    """A CSV or Excel price list. `quiet` leaves out the summary."""
    reading, rating_m = read_sizes(path, network, stated)
    notices += [*([] if quiet else [summary(reading)]), *reading.catalog.table.notices]
    return PriceList(reading.bore_m, reading.cost_per_m, reading.roughness, rating_m)


def read_sizes(path: Path, network: Network | None, stated: Stated) -> tuple[Reading, Array]:
    """A reading, and each row's rating. With no network, a metric one is supposed."""
    formula = network.formula if network else None
    reading = read_prices(path, stated, not network or is_metric(network), formula)
    notices = reading.catalog.table.notices
    rating_m = np.full(len(reading.bore_m), np.inf)
    doubt = ""
    try:
        if rated := read_ratings(reading.catalog):
            rating_m, source = rated
            reading.how["class"] = f"{source}, of {_classes(rating_m, reading.catalog.is_metric)}"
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
    return f"{values} {unit}; each pipe gets the cheapest class that is rated for its pressure"


def _distinct(reading: Reading, rating_m: Array) -> tuple[Reading, Array]:
    """One row for each bore in each class. Classes of one bore must be equally rough."""
    table = reading.catalog.table
    repeats = []
    for later, bore_m in enumerate(reading.bore_m):
        for at in range(np.searchsorted(reading.bore_m, bore_m - SAME_BORE_M, "right"), later):
            is_repeat = rating_m[at] == rating_m[later]
            terms = [reading.cost_per_m] * int(is_repeat) + [reading.roughness]
            if any(values is not None and values[at] != values[later] for values in terms):
                raise InputError(
                    f"{table.sheet.where}s {table.rows[at].line} and {table.rows[later].line} "
                    f"both list {reading.bore_m[at] * 1000:g} mm, with a different price or "
                    f"roughness. {choice(reading.catalog, at, later) or 'Keep one of them.'}"
                )
            if is_repeat:
                repeats.append(later)
                break
    kept = np.delete(np.arange(len(table.rows)), repeats)
    return only(reading, kept.tolist(), "a repeat"), rating_m[kept]


def _warnings(reading: Reading, rows: Ints) -> list[str]:
    """What is possible in the rows of one class, but more often a mistake or a misreading."""
    table = reading.catalog.table
    costs = reading.cost_per_m[rows]
    order = rows[np.argsort(reading.sold_as[rows], kind="stable")]
    if len(twins := np.flatnonzero(np.diff(reading.sold_as[order]) == 0)):
        one, other = sorted(order[twins[0] : twins[0] + 2], key=lambda at: table.rows[at].line)
        return [
            f"{table.sheet.where}s {table.rows[one].line} and {table.rows[other].line} are two "
            "kinds of one size. Both can be chosen, whatever pressure they are rated for. "
            f"{choice(reading.catalog, one, other)}".strip()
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
