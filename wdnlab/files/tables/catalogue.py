"""A price list as the pipes that it offers, with an account of how it was read."""

from collections.abc import Callable, Hashable, Iterator
from itertools import pairwise
from math import inf, isnan
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wdnlab.files.checks import listed
from wdnlab.files.tables.columns import is_metric
from wdnlab.files.tables.prices import NO_PRICE, Entry, kind_of, long_table
from wdnlab.files.tables.prices.costs import currency_of, read_price
from wdnlab.files.tables.prices.layouts import find_listings, name_of, sample
from wdnlab.files.tables.prices.pipes import Pipe, is_checked, read_pipes, read_roughness
from wdnlab.files.tables.prices.stated import Stated, stated_in
from wdnlab.files.tables.prices.words import METRES, meanings, price_in, size_in
from wdnlab.model import Array, InputError, Network, Product, shown
from wdnlab.model.units import HEADS_M

UNSTATED = stated_in({})
SAME_BORE_M = 0.99e-4
STEEPEST_RISE = 20  # from one size to the next, beyond the square of their ratio
USUAL_C = 70, 165
ROWS_SHOWN = 3


class PriceList(NamedTuple):
    """Its rows, smallest first. A bore may be sold in several pressure classes."""

    diameter_m: Array
    cost_per_m: Array
    roughness: Array | None
    rating_m: Array  # infinite in a list of no classes
    products: tuple[Product, ...]


class Offer(NamedTuple):
    """An entry of the long table, as it was understood."""

    at: int  # its place among the entries
    entry: Entry
    pipe: Pipe
    cost_per_m: float
    roughness: float  # NaN if the list gives none
    how: dict[str, str]  # where the bore, the price and any roughness and class come from


class Reading(NamedTuple):
    entries: list[Entry]  # in the file's order; each has an offer, or says why it is left out
    offers: list[Offer]  # smallest first
    warnings: list[str]


def read_price_list(
    path: Path,
    network: Network,
    notices: list[str],
    stated: Stated = UNSTATED,
    is_bundled: bool = False,
) -> PriceList:
    """A price list in a CSV file or a workbook. A list that comes with wdnlab gets no summary."""
    reading = read_offers(path, network, stated)
    notices += [*([] if is_bundled else [summary(reading)]), *reading.warnings]
    rows = [
        (o.pipe.bore_m, o.cost_per_m, o.roughness, o.pipe.rating.head_m) for o in reading.offers
    ]
    bore_m, cost_per_m, roughness, rating_m = np.array(rows).T.copy()
    products = tuple(map(_product, reading.offers))
    is_rough = not np.isnan(roughness).all()
    return PriceList(bore_m, cost_per_m, roughness if is_rough else None, rating_m, products)


def read_offers(path: Path, network: Network | None, stated: Stated) -> Reading:
    """Every entry of a price list, read by the same rules. With no network, it is metric."""
    listings = find_listings(path, stated)
    metric = not network or is_metric(network)
    entries = [entry for listing in listings for entry in long_table(listing, stated, metric)]
    prices = {at: read_price(entry) for at, entry in enumerate(entries) if not entry.left_out}
    priced = [at for at, price in prices.items() if not isnan(price.per_m)]
    if not priced:
        raise entries[0].ask("no row from here on has both a size and a price. Add them.")
    named = (currency_of(entries[at]) for at in priced)
    if len(currencies := sorted({currency for currency, is_own in named if is_own})) > 1:
        raise InputError(f"{path} mixes {listed(currencies)}. Give every price in one currency.")
    offers = []
    for at, pipe in zip(priced, read_pipes([entries[at] for at in priced]), strict=True):
        roughness, rough = read_roughness(entries[at], network.formula if network else None)
        rated = pipe.rating.how if pipe.rating.head_m < inf else ""
        how = {"bore": pipe.how, "price": prices[at].how, "roughness": rough, "class": rated}
        offers.append(Offer(at, entries[at], pipe, prices[at].per_m, roughness, how))
    safe = _safe(offers)
    offers = _distinct(safe)
    reasons = dict.fromkeys(prices, NO_PRICE) | dict.fromkeys(priced, "not the strongest")
    reasons |= {offer.at: "a repeat" for offer in safe} | {offer.at: "" for offer in offers}
    entries = [e._replace(left_out=reasons.get(at, e.left_out)) for at, e in enumerate(entries)]
    notices = [notice for table, _ in listings for notice in table.notices]
    return Reading(entries, offers, list(dict.fromkeys([*notices, *_warnings(offers)])))


def _groups(offers: list[Offer], key: Callable[[Offer], Hashable]) -> list[list[Offer]]:
    groups: dict[Hashable, list[Offer]] = {}
    for offer in offers:
        groups.setdefault(key(offer), []).append(offer)
    return list(groups.values())


def _both(one: Offer, other: Offer) -> str:
    first, second = one.entry, other.entry
    if first.table.sheet is not second.table.sheet or first.row is second.row:
        return f"{first.where} ({one.how['price']}) and {second.where} ({other.how['price']})"
    lines = sorted([first.row.line, second.row.line])
    return f"{first.table.sheet.where}s {lines[0]} and {lines[1]}"


def _safe(offers: list[Offer]) -> list[Offer]:
    """A search takes the cheapest pipe, so it must never choose between unknown strengths."""
    entry = offers[0].entry
    sizes = _groups(
        offers, lambda offer: (round(offer.pipe.size_m, 4), offer.pipe.material.casefold())
    )
    if "keep" in entry.stated.only:
        sizes = [[max(size, key=_strength)] for size in sizes]
    offers = [offer for size in sizes for offer in size]
    unrated = [offer for offer in offers if offer.pipe.rating.head_m == inf]
    if not unrated or not is_checked(entry):
        return offers
    if len(unrated) < len(offers):
        entry, rating = unrated[0].entry, unrated[0].pipe.rating
        weakest = min(offer.pipe.rating.head_m for offer in offers) / HEADS_M["bar"]
        offer = entry.offer_units(**{"class": f"{weakest:.3g} bar"})
        cure = "" if entry.places("rating") else f" Or give one to all such rows, as with {offer}."
        fault = f"{entry.where} has no pressure class, but other rows do. Add it, such as PN 10."
        raise InputError(rating.how or fault + cure)
    for one, other in (pair for size in sizes for pair in pairwise(size)):
        is_thicker = abs(one.pipe.bore_m - other.pipe.bore_m) > SAME_BORE_M
        if is_thicker or one.pipe.rating.name != other.pipe.rating.name:
            cure = (
                "Add a column of classes, such as PN 10. Or keep only the strongest pipe of each"
                f" size, with {entry.stated.offer('only', keep='strongest')}."
            )
            raise InputError(
                f"{_both(one, other)} are two kinds of one size, and their pressure classes are not"
                f" known, so the cheaper one might burst. {one.pipe.rating.how or cure}"
            )
    return offers


def _strength(offer: Offer) -> tuple[float, float, float]:
    """Without a class, the thicker wall is stronger, and then the pipe that costs more."""
    return offer.pipe.rating.head_m, -offer.pipe.bore_m, offer.cost_per_m


def _distinct(offers: list[Offer]) -> list[Offer]:
    """One offer for each bore, roughness and class, the smallest first.

    A design names a pipe by its bore, so the rougher pipe of one bore is taken as 0.1 mm smaller.
    """
    kept = []
    for bore in _groups(offers, lambda offer: round(offer.pipe.bore_m, 4)):
        kinds = _groups(bore, lambda offer: np.nan_to_num(offer.roughness))
        kinds.sort(key=lambda kind: kind[0].roughness, reverse=bore[0].roughness >= 1)  # a C
        for rank, kind in enumerate(kinds):
            for same in _groups(kind, lambda offer: offer.pipe.rating.head_m):
                offer = _one_of(same)
                bore_m = round(bore[0].pipe.bore_m - rank * 1e-4, 9)
                kept.append(offer._replace(pipe=offer.pipe._replace(bore_m=bore_m)))
        if len(kinds) > 1:
            bore[0].entry.notice(
                "some pipes have the same bore but not the same roughness. To tell them apart, the"
                " rougher one is taken as 0.1 mm smaller."
            )
    return sorted(kept, key=lambda offer: offer.pipe.bore_m)


def _one_of(same: list[Offer]) -> Offer:
    """The one offer of a pipe. If the user has turned the classes off, it is the cheapest class."""
    for one, other in pairwise(same):
        is_other_class = one.pipe.rating.name != other.pipe.rating.name
        if one.cost_per_m != other.cost_per_m and (is_checked(one.entry) or not is_other_class):
            raise InputError(
                f"{_both(one, other)} both list {one.pipe.bore_m * 1000:g} mm, with different"
                f" prices. {_choice(one.entry, other.entry)}"
            )
    return min(same, key=lambda offer: offer.cost_per_m)


def _choice(one: Entry, other: Entry) -> str:
    """How to choose between two rows: by their material if possible, and last by their code."""
    table, kinds = one.table, one.places("rating", "sdr")
    worded = [at for at in range(len(table.headings)) if at in kinds or not price_in(one.text(at))]
    counts = {
        name_of(table, at): len(set(sample(table, at)))
        for at in worded
        if one.text(at) and other.text(at)
    }
    names = sorted(counts, key=lambda name: ("material" not in meanings(name), counts[name]))
    for name in [*names, "section"] if table.sheet is other.table.sheet else []:
        own, rival = kind_of(one, name), kind_of(other, name)
        words = own.replace("=", " ").split()[:8]
        if (
            counts.get(name, 0) == len(table.rows) > 2
        ):  # descriptions: a word that only this one has
            words = [word for word in words if word not in rival.split()][:1]
        if words and own != rival:
            offer = one.stated.offer("only", **{name: " ".join(words)})
            return f"Choose by {name} ({shown(own)} or {shown(rival)}), as with {offer[:300]}."
    return "Keep one of them."


def _warnings(offers: list[Offer]) -> Iterator[str]:
    """What is possible, but more often a mistake or a misreading. Each is said once."""
    faults: dict[str, Offer] = {}
    for kind in _groups(offers, lambda offer: (offer.pipe.rating.head_m, offer.pipe.material)):
        for small, large in pairwise(kind):
            widening = (large.pipe.bore_m / small.pipe.bore_m) ** 2
            if large.cost_per_m < small.cost_per_m:
                faults.setdefault("this size costs less than a narrower one.", large)
            if large.cost_per_m > STEEPEST_RISE * widening * small.cost_per_m > 0:
                fault = "this size costs many times more than the one before. Check it."
                faults.setdefault(fault, large)
    if free := [offer for offer in offers if not offer.cost_per_m]:
        faults["this size costs nothing."] = free[0]
    if odd := [o for o in offers if 1 <= o.roughness < USUAL_C[0] or o.roughness > USUAL_C[1]]:
        faults[f"few pipes have a C of {odd[0].roughness:g}. Check it."] = odd[0]
    yield from (f"{offer.entry.where}: {fault}" for fault, offer in faults.items())
    for offer in offers:
        head_m, name, doubt = offer.pipe.rating
        if head_m == inf and (name or doubt) and is_checked(offer.entry):
            cure = f"{offer.entry.where}: {shown(name)} names no pressure. Add one, such as PN 10."
            yield f"The pressure classes are not checked. {doubt or cure}"
            break


def _product(offer: Offer) -> Product:
    entry, pipe = offer.entry, offer.pipe
    code = "".join(map(entry.text, entry.places("code")[:1]))
    named = [at for at, text in enumerate(entry.table.headings) if "description" in meanings(text)]
    texts = (
        t for t in entry.remarks() if t in map(entry.text, named) or size_in(t, True) and " " in t
    )
    description, currency = max(texts, key=len, default=""), currency_of(entry)[0]
    return Product(code, description, pipe.material, pipe.outside_m, pipe.rating.name, currency)


def display_units(reading: Reading) -> tuple[str, str, str]:
    """The units in which to show a bore, a length and a class."""
    return ("mm", "m", "m") if reading.entries[0].is_metric else ("in", "ft", "psi")


def class_of(offer: Offer, unit: str) -> str:
    """A class as the list writes it, and the pressure that it is rated for."""
    head_m, name, _ = offer.pipe.rating
    rated = f"{head_m / HEADS_M[unit]:.0f} {unit}" if head_m < inf else "not checked"
    return f"{name} ({rated})" if name and name != rated else rated if head_m < inf else ""


def sources(reading: Reading) -> dict[str, str]:
    """Where the bores, the prices and any roughness and classes come from."""
    hows = [offer.how for offer in sorted(reading.offers)]
    ways = {name: list(dict.fromkeys(how[name] for how in hows if how[name])) for name in hows[0]}
    return {name: listed(found, most=3) for name, found in ways.items() if found}


def summary(reading: Reading) -> str:
    """How the list was read, and what its first rows were understood to offer."""
    offers = sorted(reading.offers)
    table = offers[0].entry.table
    size, length, head = display_units(reading)
    bores = [offer.pipe.bore_m / METRES[size] for offer in offers]
    costs = [offer.cost_per_m * METRES[length] for offer in offers]
    titles = list(dict.fromkeys(repr(offer.entry.table.sheet.title) for offer in offers))
    sheets = f", sheet{'s' * (len(titles) > 1)} {listed(titles)}" if table.sheet.title else ""
    count = len(set(bores))
    first = [
        f"{_span([bores[at]])} {size} bore, {class_of(offer, head) or 'unrated'},"
        f" {_span([costs[at]])} per {length}"
        for at, offer in enumerate(offers[:ROWS_SHOWN])
    ]
    words = [
        f"{table.path.name}{sheets}: {count} size{'s' * (count > 1)},"
        f" {_span(bores)} {size} at {_span(costs)} per {length}.",
        f"First rows: {'; '.join(first)}.",
        *(f"{name.capitalize()}: {how}." for name, how in sources(reading).items()),
    ]
    used = " ".join({how for offer in offers for how in offer.how.values()})
    silent = offers[0].entry.places("sdr", "unit", "code")
    figures = (at for at in range(len(table.headings)) if any(map(price_in, sample(table, at))))
    headings = (
        shown(table.headings[at]) for at in figures if table.headings[at] and at not in silent
    )
    if unused := [heading for heading in headings if heading not in used]:
        words.append(f"Not used: {listed(unused, most=4)}.")
    reasons: dict[str, dict[str, None]] = {}
    for entry in (entry for entry in reading.entries if entry.left_out):
        reasons.setdefault(entry.left_out, {})[str(entry.row.line)] = None
    noun = table.sheet.where.rpartition(" ")[2]
    left = [
        f"{noun}{'s' * (len(at) > 1)} {listed([*at], 5)} ({why})" for why, at in reasons.items()
    ]
    if lines := reading.entries[0].stated.only.get("lines"):
        left.append(f"all but lines {lines}")
    return " ".join(words + ([f"Left out: {'; '.join(left)}."] if left else []))


def _span(values: list[float]) -> str:
    ends = (f"{value:,.{2 if value >= 1 else 4}f}" for value in (min(values), max(values)))
    return " to ".join(dict.fromkeys(end.rstrip("0").rstrip(".") for end in ends))
