"""The price of a metre: which columns make it up, and what each of their figures buys."""

import re

import numpy as np

from wdnlab.files.checks import listed
from wdnlab.files.tables.prices.catalog_table import CatalogTable, figures
from wdnlab.files.tables.prices.cells import basis_in, price_in
from wdnlab.files.tables.prices.column_roles import PARTS, sample
from wdnlab.files.tables.prices.price_units import describe, price_units
from wdnlab.files.tables.prices.rows import is_unpriced
from wdnlab.files.tables.prices.translation import meanings, translate
from wdnlab.model import Array

ROUNDING = 0.005


def read_costs(catalog: CatalogTable) -> tuple[Array, str]:
    """Each row's price per metre, or NaN where it has none; and how that was found."""
    _check_one_currency(catalog)
    if "price" in catalog.stated.columns:
        return _sum(catalog, catalog.table.found["price"])
    places = _candidates(catalog)
    parts = {index: _part(catalog.table.headings[index]) for index in places}
    totals = [index for index in places if parts[index] == "total"]
    rest = [index for index in places if index not in totals]
    kinds = [parts[index] for index in rest]
    if len(totals) == 1 and rest and set(kinds) != {""}:
        return _total(catalog, totals[0], rest)
    is_each_once = kinds.count("supply") == 1 and kinds.count("laying") < 2 and all(kinds)
    if not totals and len(rest) > 1 and is_each_once:
        return _sum(catalog, rest)
    return _one_of(catalog, parts)


def _one_of(catalog: CatalogTable, parts: dict[int, str]) -> tuple[Array, str]:
    """The price that several columns agree on, or that the others add up to."""
    places = list(parts)
    totals = [index for index in places if parts[index] == "total"]
    shares = [index for index in places if parts[index] not in ("", "total")]
    if len(shares) > 1 and len(wholes := [i for i in places if i not in shares]) == 1:
        whole, how = _column(catalog, wholes[0])
        if _agree(whole, _sum(catalog, shares)[0]):
            return whole, how
    first, how = _column(catalog, places[0])
    for index in places[1:]:
        again, _ = _column(catalog, index)
        if any(parts.values()) and not totals or not _agree(first, again):
            adds = not totals and {"laying", "works"} & set(parts.values())
            offer = catalog.offer_column("price", *(places if adds else (totals or places)[:1]))
            raise catalog.ask(
                f"both {catalog.heading(places[0])} and {catalog.heading(index)} could be the"
                f" price. Name one, or several to add up, as with {offer}."
            )
    return first, how


def _check_one_currency(catalog: CatalogTable) -> None:
    for index in range(len(catalog.table.headings)):
        cells = {row.cell(index) for row in catalog.table.rows} - {""}
        if all(translate(cell) in ("currency", "whole currency") for cell in cells):
            _refuse_mixed(catalog, index, {str(cell).upper() for cell in cells})


def _refuse_mixed(catalog: CatalogTable, index: int, currencies: set[str]) -> None:
    if len(currencies) > 1:
        raise catalog.ask(
            f"column {catalog.heading(index)} mixes {listed(sorted(currencies))}."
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


def _candidates(catalog: CatalogTable) -> list[int]:
    """Without a bill's amounts, and without prices of a piece where a metre has its own."""
    table = catalog.table
    places = [index for index in table.found["price"] if sample(table, index)]
    basis = {index: basis_in(table.headings[index]) for index in places}
    parts = {index: _part(table.headings[index]) for index in places}
    if "length" in table.found:
        places = [i for i in places if basis[i].per or parts[i] != "total"] or places
    if any(basis[index].per for index in places):
        is_split = any(parts[index] in ("laying", "works") for index in places)
        places = [i for i in places if basis[i].per or (is_split and parts[i])]
    return sorted(places, key=lambda i: " " in basis[i].per) or table.found["price"]


def _sum(catalog: CatalogTable, places: list[int]) -> tuple[Array, str]:
    columns = [_column(catalog, index) for index in places]
    return np.sum([costs for costs, _ in columns], axis=0), " + ".join(how for _, how in columns)


def _total(catalog: CatalogTable, total: int, parts: list[int]) -> tuple[Array, str]:
    """A total that names no length is believed only if the parts add up to it."""
    heading = catalog.table.headings[total]
    if basis_in(heading).per:
        costs, how = _column(catalog, total)
        if not any((_column(catalog, part)[0] > costs * (1 + ROUNDING)).any() for part in parts):
            return costs, how
    elif _agree(_figures(catalog, total), np.sum([_figures(catalog, i) for i in parts], axis=0)):
        return _sum(catalog, parts)
    raise catalog.ask(
        f"{catalog.heading(total)} is not the sum of {listed([catalog.heading(i) for i in parts])}."
        f" Name the price: {catalog.offer_column('price', total)},"
        f" or {catalog.offer_column('price', *parts[:6])}."
    )


def _figures(catalog: CatalogTable, index: int) -> Array:
    table = catalog.table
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
    _refuse_mixed(catalog, index, {one.currency for one in numerals if one and one.currency})
    return figures(catalog, index, numerals)


def _column(catalog: CatalogTable, index: int) -> tuple[Array, str]:
    values = _figures(catalog, index)
    priced = ~np.isnan(values)
    rows = [row for row, is_priced in zip(catalog.table.rows, priced, strict=True) if is_priced]
    found = price_units(catalog, index, rows)
    values[priced] *= [(basis.times or 1) / basis.length_m for basis in found]
    return values, f"{catalog.heading(index)} {describe(found)}"
