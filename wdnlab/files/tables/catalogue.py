"""A price list as the pipes that it offers, with an account of how it was read."""

from collections.abc import Iterator
from itertools import pairwise
from math import inf, isnan
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wdnlab.files.checks import grouped, listed
from wdnlab.files.tables.prices import NO_PRICE, Entry, kind_of, long_table
from wdnlab.files.tables.prices.classes import is_checked
from wdnlab.files.tables.prices.costs import currency_of, read_price
from wdnlab.files.tables.prices.layouts import find_tables
from wdnlab.files.tables.prices.pipes import Pipe, read_pipes
from wdnlab.files.tables.prices.roles import sample
from wdnlab.files.tables.prices.roughness import read_roughness
from wdnlab.files.tables.prices.stated import stated_in
from wdnlab.files.tables.prices.unknown_words import check_words
from wdnlab.files.tables.prices.words import METRES, meanings, price_in, size_in
from wdnlab.files.tables.stated import Stated, name_of
from wdnlab.model import Array, InputError, Network, Product, shown
from wdnlab.model.units import HEADS_M

UNSTATED = stated_in({})
SAME_BORE_M = 0.99e-4
STEEPEST_RISE = 20  # from one size to the next, beyond the square of their ratio
USUAL_C = range(70, 166)
ROWS_SHOWN = 3
SHOWN_IN = {True: ("mm", "m", "m"), False: ("in", "ft", "psi")}  # a bore, a length and a class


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
    bore_m: float
    cost_per_m: float
    roughness: float  # NaN if the list gives none
    pipe: Pipe
    how: dict[str, str]  # where the bore, the price and any roughness and class come from

    @property
    def rating_m(self) -> float:
        return self.pipe.rating.head_m


class Reading(NamedTuple):
    entries: list[Entry]  # in the file's order; each has an offer, or says why it is left out
    offers: list[Offer]  # smallest first
    sources: dict[str, str]  # the `how` of all the offers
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
    if not is_bundled:
        notices.append(summary(reading))
    notices += reading.warnings
    rows = [(one.bore_m, one.cost_per_m, one.roughness, one.rating_m) for one in reading.offers]
    bore_m, cost_per_m, rough, rating_m = np.array(rows).T.copy()
    roughness = None if np.isnan(rough).all() else rough
    return PriceList(bore_m, cost_per_m, roughness, rating_m, tuple(map(_product, reading.offers)))


def read_offers(path: Path, network: Network | None, stated: Stated) -> Reading:
    """Every entry of a price list, read by the same rules. With no network, it is metric."""
    tables = find_tables(path, stated)
    metric = not network or network.is_metric
    entries = [entry for table in tables for entry in long_table(table, stated, metric)]
    prices = {at: read_price(entry) for at, entry in enumerate(entries) if not entry.left_out}
    if not (priced := {at: entries[at] for at, (cost, _) in prices.items() if not isnan(cost)}):
        raise entries[0].ask("no row from here on has both a size and a price. Add them.")
    if len(named := {name for name, is_own in map(currency_of, priced.values()) if is_own}) > 1:
        raise InputError(f"{path} mixes {listed(sorted(named))}. Give every price in one currency.")
    offers = []
    for (at, entry), pipe in zip(priced.items(), read_pipes([*priced.values()]), strict=True):
        roughness, rough = read_roughness(entry, network.formula if network else None)
        cost, price = prices[at]
        how = {"bore": pipe.how, "price": price, "roughness": rough}
        how["class"] = pipe.rating.how if pipe.rating.head_m < inf else ""
        offers.append(Offer(at, entry, pipe.bore_m, cost, roughness, pipe, how))
    for same_table in grouped(priced.values(), lambda entry: id(entry.table)).values():
        check_words(same_table[0])
    ways = {key: dict.fromkeys(one.how[key] for one in offers if one.how[key]) for key in how}
    sources = {key: listed(list(found), most=3) for key, found in ways.items() if found}
    safe = _safe(offers)
    offers = _distinct(safe)
    reasons = dict.fromkeys(prices, NO_PRICE) | dict.fromkeys(priced, "not the strongest")
    reasons |= {offer.at: "a repeat" for offer in safe} | {offer.at: "" for offer in offers}
    entries = [e._replace(left_out=reasons.get(at, e.left_out)) for at, e in enumerate(entries)]
    notices = [notice for table in tables for notice in table.notices]
    return Reading(entries, offers, sources, list(dict.fromkeys([*notices, *_warnings(offers)])))


def _both(*offers: Offer) -> str:
    one, other = (offer.entry for offer in sorted(offers))
    if one.row is other.row or one.table.sheet is not other.table.sheet:
        return " and ".join(f"{offer.entry.where} ({offer.how['price']})" for offer in offers)
    return f"{one.table.sheet.where}s {one.row.line} and {other.row.line}"


def _safe(offers: list[Offer]) -> list[Offer]:
    """A search takes the cheapest pipe, so it must never choose between unknown strengths."""
    by_size = grouped(offers, lambda one: (round(one.pipe.size_m, 4), one.pipe.material.casefold()))
    sizes = by_size.values()
    if "keep" in offers[0].entry.stated.only:  # the higher class, thicker wall or higher price
        return [max(size, key=lambda o: (o.rating_m, -o.bore_m, o.cost_per_m)) for size in sizes]
    unrated = [offer for offer in offers if offer.rating_m == inf]
    if not unrated or not is_checked(entry := unrated[0].entry):
        return offers
    if len(unrated) < len(offers):
        weakest = min(offer.rating_m for offer in offers) / HEADS_M["bar"]
        offer = entry.offer_units(**{"class": f"{weakest:.3g} bar"})
        cure = "" if entry.places("rating") else f" Or give one to all such rows, as with {offer}."
        fault = f"{entry.where} has no pressure class, but other rows do. Add it, such as PN 10."
        raise InputError(unrated[0].pipe.rating.how or fault + cure)
    by_bore = pairwise(sorted(offers, key=lambda offer: offer.bore_m))
    pairs = [pair for size in sizes for pair in pairwise(size)]
    rivals = [(a, b) for a, b in pairs if abs(a.bore_m - b.bore_m) > SAME_BORE_M]
    pairs += [(a, b) for a, b in by_bore if a.cost_per_m > b.cost_per_m and a.pipe.rating.how]
    if rivals := rivals + [(a, b) for a, b in pairs if a.pipe.rating.name != b.pipe.rating.name]:
        offer = entry.stated.offer("only", keep="strongest")
        cure = f"Add a column of classes, or keep the strongest pipe of each size with {offer}."
        raise InputError(
            f"{_both(*rivals[0])} are two kinds of one size, and their pressure classes are not"
            f" known, so the cheaper one might burst. {rivals[0][0].pipe.rating.how or cure}"
        )
    return offers


def _distinct(offers: list[Offer]) -> list[Offer]:
    """One offer for each bore, roughness and class. A design names a pipe by its bore alone."""
    kept = []
    for bore in grouped(offers, lambda offer: round(offer.bore_m, 4)).values():
        kinds = list(grouped(bore, lambda offer: np.nan_to_num(offer.roughness)).values())
        kinds.sort(key=lambda kind: kind[0].roughness, reverse=bore[0].roughness >= 1)  # a C
        for rank, kind in enumerate(kinds):  # the smoothest first
            bore_m = round(bore[0].bore_m - rank * 1e-4, 9)
            classes = grouped(kind, lambda offer: offer.rating_m).values()
            kept += [_one_of(same)._replace(bore_m=bore_m) for same in classes]
        if len(kinds) > 1:
            message = "of two pipes of one bore, the rougher is read as 0.1 mm smaller."
            bore[0].entry.table.notice(message)
    return sorted(kept, key=lambda offer: offer.bore_m)


def _one_of(same: list[Offer]) -> Offer:
    """The one offer of a pipe. If the user has turned the classes off, it is the cheapest class."""
    for one, other in pairwise(same):
        is_other_class = one.pipe.rating.name != other.pipe.rating.name
        if one.cost_per_m != other.cost_per_m and (is_checked(one.entry) or not is_other_class):
            fault = f"both list {one.bore_m * 1000:g} mm, with different prices."
            raise InputError(f"{_both(one, other)} {fault} {_choice(one.entry, other.entry)}")
    return min(same, key=lambda offer: offer.cost_per_m)


def _choice(one: Entry, other: Entry) -> str:
    """How to choose between two rows: by their material if possible, and last by their code."""
    table, kinds = one.table, one.places("rating", "sdr")
    filled = (at for at in range(len(table.headings)) if one.text(at) and other.text(at))
    worded = (at for at in filled if at in kinds or not price_in(one.text(at)))
    counts = {name_of(table.headings, at): len(set(sample(table, at))) for at in worded}
    names = sorted(counts, key=lambda name: ("material" not in meanings(name), counts[name]))
    for name in [*names, "section"] if table.sheet is other.table.sheet else []:
        own, rival = kind_of(one, name), kind_of(other, name)
        words = own.replace("=", " ").split()[:8]
        if counts.get(name, 0) == len(table.rows) > 2:  # descriptions, which differ in a word
            words = [word for word in words if word not in rival.split()][:1]
        if words and own != rival:
            offer = one.stated.offer("only", **{name: " ".join(words)})
            return f"Choose by {name} ({shown(own)} or {shown(rival)}), as with {offer[:300]}."
    return "Keep one of them."


def _warnings(offers: list[Offer]) -> Iterator[str]:
    """What is possible, but more often a mistake or a misreading. Each is said once."""
    kinds = grouped(offers, lambda offer: (offer.rating_m, offer.pipe.material)).values()
    steps = [pair for kind in kinds for pair in pairwise(kind)]
    limits = (STEEPEST_RISE * (b.bore_m / a.bore_m) ** 2 * a.cost_per_m for a, b in steps)
    steep = [b for (_, b), most in zip(steps, limits, strict=True) if b.cost_per_m > most > 0]
    faults = {
        "costs less than a narrower one": [b for a, b in steps if b.cost_per_m < a.cost_per_m],
        "costs many times more than the one before": steep,
        "costs nothing": [offer for offer in offers if not offer.cost_per_m],
    }
    for fault, found in faults.items():
        if found:
            yield f"{found[0].entry.where}: this size {fault}. Check it."
    if odd := [one for one in offers if one.roughness >= 1 and int(one.roughness) not in USUAL_C]:
        yield f"{odd[0].entry.where}: few pipes have a C of {odd[0].roughness:g}. Check it."
    unrated = (offer for offer in offers if offer.rating_m == inf and is_checked(offer.entry))
    if named := [offer for offer in unrated if offer.pipe.rating.name or offer.pipe.rating.how]:
        _, name, doubt = named[0].pipe.rating
        cure = f"{named[0].entry.where}: {shown(name)} names no pressure. Add one, such as PN 10."
        yield f"The pressure classes are not checked. {doubt or cure}"


def _product(offer: Offer) -> Product:
    entry, pipe = offer.entry, offer.pipe
    code = "".join(map(entry.text, entry.places("code")[:1]))
    pairs = zip(entry.table.headings, entry.row.texts(), strict=False)
    named = [text for heading, text in pairs if "description" in meanings(heading)]
    texts = (t for t in entry.remarks() if t in named or (" " in t and size_in(t, True)))
    description, currency = max(texts, key=len, default=""), currency_of(entry)[0]
    if items := [text for text in named if text not in ("", code, description)]:  # such as "Item"
        if code:
            description = ", ".join([*items, description]).strip(", ")
        else:
            code = ", ".join(items)
    return Product(code, description, pipe.material, pipe.outside_m, pipe.rating.name, currency)


def as_shown(offer: Offer) -> tuple[float, str, float]:
    """An offer's bore, class and price, in the units of the network."""
    size, length, head = SHOWN_IN[offer.entry.is_metric]
    name, rated = offer.pipe.rating.name, f"{offer.rating_m / HEADS_M[head]:.0f} {head}"
    if offer.rating_m == inf:
        name = name and f"{name} (not checked)"
    else:
        name = rated if name in ("", rated) else f"{name} ({rated})"
    return offer.bore_m / METRES[size], name, offer.cost_per_m * METRES[length]


def summary(reading: Reading) -> str:
    """How the list was read, and what its first rows were understood to offer."""
    offers = sorted(reading.offers)
    entry, table = offers[0].entry, offers[0].entry.table
    size, length, _ = SHOWN_IN[entry.is_metric]
    rows = list(map(as_shown, offers))
    bores, _, costs = zip(*rows, strict=True)
    titles = dict.fromkeys(repr(offer.entry.table.sheet.title) for offer in offers)
    sheets = f", sheet {listed(list(titles))}" if table.sheet.title else ""
    count = f"{len(set(bores))} sizes" if len(set(bores)) > 1 else "1 size"
    first = (
        f"{_span(bore)} {size} bore, {name or 'unrated'}, {_span(cost)} per {length}"
        for bore, name, cost in rows[:ROWS_SHOWN]
    )
    used = " ".join({how for offer in offers for how in offer.how.values()})
    others = sorted(set(range(len(table.headings))) - set(entry.places("sdr", "unit", "code")))
    figures = (shown(table.headings[at]) for at in others if any(map(price_in, sample(table, at))))
    span = f"{count}, {_span(*bores)} {size} at {_span(*costs)} per {length}"
    parts = {f"{table.path.name}{sheets}": span, "First rows": "; ".join(first)}
    parts |= {key.title(): how for key, how in reading.sources.items()}
    parts["Not used"] = listed([name for name in figures if name not in f"{used} ''"], most=4)
    parts["Left out"] = "; ".join(_left_out(reading.entries, entry))
    return " ".join(f"{name}: {text}." for name, text in parts.items() if text)


def _left_out(entries: list[Entry], first: Entry) -> Iterator[str]:
    """The rows that offer no pipe, for each reason."""
    for why, left in grouped(entries, lambda entry: entry.left_out).items():
        if why:
            lines = dict.fromkeys(str(entry.row.line) for entry in left)
            yield f"{first.table.sheet.down} {listed(list(lines), 5)} ({why})"
    if "lines" in first.stated.only:
        yield f"all but lines {first.stated.only['lines']}"


def _span(*values: float) -> str:
    ends = (f"{value:,.{2 if value >= 1 else 4}f}" for value in (min(values), max(values)))
    return " to ".join(dict.fromkeys(end.rstrip("0").rstrip(".") for end in ends))
