"""The price of a metre: which columns make it up, and what each of their figures buys."""

import re

import numpy as np

from wdnlab.files.checks import listed
from wdnlab.files.tables.prices.cells import basis_in, price_in
from wdnlab.files.tables.prices.column_roles import PARTS, sample
from wdnlab.files.tables.prices.listing import Listing, figures
from wdnlab.files.tables.prices.price_units import describe, price_units
from wdnlab.files.tables.prices.rows import is_unpriced
from wdnlab.files.tables.prices.translation import meanings, translate
from wdnlab.model import Array

ROUNDING = 0.005


def read_costs(listing: Listing) -> tuple[Array, str]:
    """Each row's price per metre, or NaN where it has none; and how that was found."""
    _check_one_currency(listing)
    if "price" in listing.stated.columns:
        return _sum(listing, listing.table.found["price"])
    places = _candidates(listing)
    parts = {index: _part(listing.table.headings[index]) for index in places}
    totals = [index for index in places if parts[index] == "total"]
    rest = [index for index in places if index not in totals]
    kinds = [parts[index] for index in rest]
    if len(totals) == 1 and rest and set(kinds) != {""}:
        return _total(listing, totals[0], rest)
    is_each_once = kinds.count("supply") == 1 and kinds.count("laying") < 2 and all(kinds)
    if not totals and len(rest) > 1 and is_each_once:
        return _sum(listing, rest)
    return _one_of(listing, parts)


def _one_of(listing: Listing, parts: dict[int, str]) -> tuple[Array, str]:
    """The price that several columns agree on, or that the others add up to."""
    places = list(parts)
    totals = [index for index in places if parts[index] == "total"]
    shares = [index for index in places if parts[index] not in ("", "total")]
    if len(shares) > 1 and len(wholes := [i for i in places if i not in shares]) == 1:
        whole, how = _column(listing, wholes[0])
        if _agree(whole, _sum(listing, shares)[0]):
            return whole, how
    first, how = _column(listing, places[0])
    for index in places[1:]:
        again, _ = _column(listing, index)
        if any(parts.values()) and not totals or not _agree(first, again):
            adds = not totals and {"laying", "works"} & set(parts.values())
            offer = listing.offer_column("price", *(places if adds else (totals or places)[:1]))
            raise listing.ask(
                f"both {listing.heading(places[0])} and {listing.heading(index)} could be the"
                f" price. Name one, or several to add up, as with {offer}."
            )
    return first, how


def _check_one_currency(listing: Listing) -> None:
    for index in range(len(listing.table.headings)):
        cells = {row.cell(index) for row in listing.table.rows} - {""}
        if all(translate(cell) in ("currency", "whole currency") for cell in cells):
            _refuse_mixed(listing, index, {str(cell).upper() for cell in cells})


def _refuse_mixed(listing: Listing, index: int, currencies: set[str]) -> None:
    if len(currencies) > 1:
        raise listing.ask(
            f"column {listing.heading(index)} mixes {listed(sorted(currencies))}."
            " Give every price in one currency."
        )


def _agree(one: Array, other: Array) -> bool:
    return bool(np.allclose(one, other, rtol=ROUNDING, atol=0.005, equal_nan=True))


def _part(heading: str) -> str:
    """Which share of a laid pipe's price a heading names, if any."""
    words = meanings(heading)
    if said := re.search(r"\b(with|without) (?:laying|works)", translate(heading)):
        return "total" if said[1] == "with" else "supply"
    supplies = words & {"supply", "material"}
    if words & {"total", "amount"} or (supplies and "laying" in words):
        return "total"
    return min(words & PARTS, default="supply" if supplies or "pipe" in words else "")


def _candidates(listing: Listing) -> list[int]:
    """Without a bill's amounts, and without prices of a piece where a metre has its own."""
    table = listing.table
    places = [index for index in table.found["price"] if sample(table, index)]
    basis = {index: basis_in(table.headings[index]) for index in places}
    parts = {index: _part(table.headings[index]) for index in places}
    if "length" in table.found:
        places = [i for i in places if basis[i].per or parts[i] != "total"] or places
    if any(basis[index].per for index in places):
        is_split = any(parts[index] in ("laying", "works") for index in places)
        places = [i for i in places if basis[i].per or (is_split and parts[i])]
    return sorted(places, key=lambda i: " " in basis[i].per) or table.found["price"]


def _sum(listing: Listing, places: list[int]) -> tuple[Array, str]:
    columns = [_column(listing, index) for index in places]
    return np.sum([costs for costs, _ in columns], axis=0), " + ".join(how for _, how in columns)


def _total(listing: Listing, total: int, parts: list[int]) -> tuple[Array, str]:
    """A total that names no length is believed only if the parts add up to it."""
    heading = listing.table.headings[total]
    if basis_in(heading).per:
        costs, how = _column(listing, total)
        if not any((_column(listing, part)[0] > costs * (1 + ROUNDING)).any() for part in parts):
            return costs, how
    elif _agree(_figures(listing, total), np.sum([_figures(listing, i) for i in parts], axis=0)):
        return _sum(listing, parts)
    raise listing.ask(
        f"{listing.heading(total)} is not the sum of {listed([listing.heading(i) for i in parts])}."
        f" Name the price: {listing.offer_column('price', total)},"
        f" or {listing.offer_column('price', *parts[:6])}."
    )


def _figures(listing: Listing, index: int) -> Array:
    table = listing.table
    numerals = [price_in(row.cell(index)) for row in table.rows]
    for row, one in zip(table.rows, numerals, strict=True):
        if str(row.cell(index)).startswith("="):
            raise table.fault(row, index, "was never calculated. Save the file from a spreadsheet.")
        if not one and not is_unpriced(row.cell(index)):
            raise table.fault(
                row, index, "is not a number that can be read. Write one such as 12.5."
            )
        if one and min(one.readings.values()) < 0:
            raise table.fault(row, index, "is negative. Give the price of laying the pipe.")
    _refuse_mixed(listing, index, {one.currency for one in numerals if one and one.currency})
    return figures(listing, index, numerals)


def _column(listing: Listing, index: int) -> tuple[Array, str]:
    values = _figures(listing, index)
    priced = ~np.isnan(values)
    rows = [row for row, is_priced in zip(listing.table.rows, priced, strict=True) if is_priced]
    found = price_units(listing, index, rows)
    values[priced] *= [(basis.times or 1) / basis.length_m for basis in found]
    return values, f"{listing.heading(index)} {describe(found)}"
