"""The price of a metre: which columns make it up, and what length each of their figures buys."""

import re
from collections.abc import Iterator
from functools import lru_cache
from math import isclose, isnan

from wdnlab.files.checks import listed
from wdnlab.files.tables.columns import not_a_number
from wdnlab.files.tables.prices import FIGURES, Entry, agreed, figure
from wdnlab.files.tables.prices.roles import PARTS
from wdnlab.files.tables.prices.words import (
    LENGTH,
    LENGTHS,
    NAMED_CLASS,
    NUMBER,
    Basis,
    as_written,
    basis_in,
    labels_in,
    meanings,
    price_in,
    translate,
    unknown,
)
from wdnlab.files.tables.spelling import CURRENCY
from wdnlab.model import shown
from wdnlab.model.units import MULTIPLES

ROUNDING = 0.005
USUAL_PIECE = "6 m"
BY_LENGTH = rf"\bper (?:{NUMBER} )?(?:m|ft|km|yd|mile|piece|pipe|length|bar|mass)\b"
BESIDE_MONEY = r"\?(\w+) (?:whole )?currency|currency \?(\w+)|\?(\w+) per"
CHARGE = r"currency \d|\d (?:whole )?currency"  # a sum of its own, as for delivery
NO_MULTIPLE = r"(?i)\bk ?\d|\bper ?cent\b|^(?:k|cr|ct|mn)$"
Price = tuple[float, str]  # of a metre, or NaN if the entry has none; and how it was found


def read_price(entry: Entry) -> Price:
    """The total if the list has one; or else the sum of its parts; or else its only price."""
    if "price" in entry.stated.columns:
        return _sum(entry, entry.places("price"))
    parts = _parts(entry)
    kinds = list(parts.values())
    totals = [index for index, part in parts.items() if part == "total"]
    wholes = totals or [index for index, part in parts.items() if not part]
    rest = [index for index in parts if index not in wholes]
    if len(wholes) == 1 and any(parts[index] for index in rest):
        return _total(entry, wholes[0], rest, is_named=bool(totals))
    if not wholes and kinds.count("supply") == 1 and kinds.count("laying") <= 1:
        return _sum(entry, rest)
    prices = {index: _column(entry, index) for index in wholes + rest}
    agreed(entry, "price", list(prices), lambda index: prices[index][0])
    return prices[(wholes + rest)[0]]


def _parts(entry: Entry) -> dict[int, str]:
    """The share of a laid pipe's price that each column names, if it names one.

    A bill's amounts are left out, and so is the price of a piece if a metre has its own.
    """
    places = entry.places("price")
    per = {index: basis_in(entry.heading(index)).per for index in places}
    parts = {index: _part(entry.heading(index)) for index in places}
    if entry.places("length"):
        places = [index for index in places if per[index] or parts[index] != "total"] or places
    if any(per[index] for index in places):
        is_split = {"laying", "works"} & set(parts.values())
        places = [index for index in places if per[index] or (is_split and parts[index])]
    return {index: parts[index] for index in sorted(places, key=lambda at: " " in per[at])}


def _part(heading: str) -> str:
    words = meanings(heading)
    if said := re.search(r"\b(with|without) (?:laying|works)", translate(heading)):
        return "total" if said[1] == "with" else "supply"
    if words & {"total", "amount"} or (words & {"supply", "material"} and "laying" in words):
        return "total"
    is_supply = words & {"material", "pipe"} or labels_in(heading)
    return min(words & PARTS, default="supply" if is_supply else "")


def _sum(entry: Entry, places: list[int]) -> Price:
    costs, hows = zip(*(_column(entry, index) for index in places), strict=True)
    return sum(costs), " + ".join(hows)


def _total(entry: Entry, total: int, parts: list[int], is_named: bool) -> Price:
    """A total is believed if its parts add up to it, or if it names a length and exceeds each."""
    value, *figures = (_figure(entry, index) for index in (total, *parts))
    measured = [index for index in (total, *parts) if basis_in(entry.heading(index)).per]
    if isnan(value) or isclose(value, sum(figures), rel_tol=ROUNDING, abs_tol=ROUNDING):
        return _column(entry, total, [*measured, total][0])
    if is_named and total in measured:
        cost, how = _column(entry, total)
        if not any(_column(entry, part)[0] > cost * (1 + ROUNDING) for part in parts):
            return cost, how
    whole, *names = (shown(entry.heading(index)) for index in (total, *parts))
    added = entry.offer_column("price", *([] if is_named else [total]), *parts[:6])
    raise entry.ask(
        f"{whole} is not the sum of {listed(names)}. To add up the parts, give {added}."
        f" If {whole} is the whole price, give {entry.offer_column('price', total)}."
    )


def _figure(entry: Entry, index: int) -> float:
    cell = entry.text(index)
    if FIGURES.search(cell) and not price_in(cell):
        raise not_a_number(entry.table, entry.row, index)
    if (value := figure(entry, index, price_in(entry.row.cell(index)))) < 0:
        raise entry.fault(index, "is negative. Give the price of laying the pipe.")
    return value


def _column(entry: Entry, index: int, unit_from: int | None = None) -> Price:
    """All that is said of a price's unit must agree. The user's word overrules the list's."""
    if isnan(value := _figure(entry, index)):
        return value, ""
    units = entry.stated.units
    is_piece, times = units.get("per") == "pipe", float(units.get("times", 0)) or None
    per = "" if is_piece else units.get("per", "")
    for source, said, is_sure in _claims(entry, index, index if unit_from is None else unit_from):
        said = Basis(times=said.times) if "per" in units else said
        said = said._replace(times=None) if "times" in units else said
        is_other_length = per and said.per and Basis(per).length_m != said.length_m
        differs = is_other_length or (times and said.times not in (None, times))
        adds = (said.times and not times) or (said.per not in ("", "m") and not per)
        if said.doubt or differs or (said.is_piece and per in LENGTHS) or (adds and not is_sure):
            usual = USUAL_PIECE if said.is_piece else "m"
            cure = _cure(entry, said.per or per or usual, said.times or times)
            raise entry.ask(f"{source} could change what its prices mean. {cure}")
        per, times, is_piece = per or said.per, times or said.times, is_piece or said.is_piece
    per = per or _unsaid(entry, index, is_piece, times)
    multiple = f" x {times:.10g}" if times not in (None, 1) else ""
    how = f"{shown(entry.heading(index))}{multiple} per {per}"
    return value * (times or 1) / Basis(per).length_m, how


def _cure(entry: Entry, per: str, times: float | None) -> str:
    offer = entry.offer_units(per=per, times=f"{times or 1:.10g}")
    return f"Say what length each price is for, and its multiplier, as with {offer}."


def _claims(entry: Entry, index: int, unit_from: int) -> Iterator[tuple[str, Basis, bool]]:
    """Each text about a price's unit, what it says, and whether it is surely about this price."""
    heading = entry.heading(unit_from)
    yield f"the heading {shown(heading)}", _of_heading(NAMED_CLASS.sub("", heading)), True
    one, columns, rows = price_in(entry.text(index)), entry.places("unit"), entry.table.rows
    unit = " ".join(sorted({_with_unit(entry, column) for column in columns})).strip()
    if not unit and not basis_in(heading).per and any(r.cell(at) for at in columns for r in rows):
        raise entry.fault(columns[0], "must say what length the price is for. Fill it in.")
    for text in one.unit if one else "", unit:
        is_odd = unknown(text) or meanings(text) & {"mass", "percent", "to"}
        yield f"the unit {shown(text)}", Basis(doubt=True) if is_odd else basis_in(text), True
    notes = [(note.text(), rows[0].line < note.line < rows[-1].line) for note in entry.notes]
    for text, is_among_rows in [(text, False) for text in entry.remarks()] + notes:
        said, is_sure = _of_note(text)
        yield f"the note {shown(text)}", said, is_sure and not is_among_rows


@lru_cache(maxsize=256)
def _of_heading(heading: str) -> Basis:
    """An unknown word is a doubt: in brackets, beside the money, or if there is no unit."""
    basis = basis_in(heading)
    outside, *brackets = re.split(r"[(\[]", heading)
    is_plain = basis.per in LENGTHS or re.search(BY_LENGTH, translate(heading)) and basis.per
    is_odd = any(map(unknown, brackets if is_plain else [heading]))
    is_odd = is_odd or bool(re.search(BESIDE_MONEY, translate(outside)))
    return basis._replace(doubt=True) if is_odd else basis


@lru_cache(maxsize=4096)
def _of_note(text: str) -> tuple[Basis, bool]:
    """What some words say of the prices, and whether that is all that they say."""
    words, basis, meant = translate(text), basis_in(text), meanings(text)
    is_alone = not unknown(text) and not basis.doubt
    is_relevant = is_alone or meant & {"price", "currency", "amount"}
    has_multiple = re.search(rf"\b(?:{'|'.join(MULTIPLES)}|x 10+(?! mm| m\b))\b", words)
    has_multiple = has_multiple or re.search(r"(?i)(?:\b(?:in|en|em|dalam) |\()\W*1[., ]?000", text)
    is_scaled = has_multiple and (is_relevant or re.search(r"(?i)thousand|lakh", text))
    times = basis.times if is_scaled and not re.search(NO_MULTIPLE, text) else None
    is_a_charge = re.search(CHARGE, words) and "price" not in meant and not times
    said = basis if re.search(BY_LENGTH, words) and is_relevant and not is_a_charge else Basis()
    is_piece = (said.is_piece or "per mass" in words) and "price" in meant
    return Basis(said.per, times, is_piece), is_alone and not meant & PARTS - {"amount"}


def _with_unit(entry: Entry, index: int) -> str:
    """A cell's text. A bare number gets the unit of length in its heading."""
    units = meanings(entry.heading(index)) & set(LENGTHS)
    is_bare = re.fullmatch(NUMBER, entry.text(index)) and len(units) == 1
    return f"{entry.text(index)} {units.pop()}" if is_bare else entry.text(index)


def _unsaid(entry: Entry, index: int, is_piece: bool, times: float | None) -> str:
    """A piece is as long as its row says. Any other price is per metre, if no length is named."""
    heading = shown(entry.heading(index))
    columns = [at for at in entry.places("length") if "quantity" not in meanings(entry.heading(at))]
    own = [_with_unit(entry, column) for column in columns]
    lengths: list[str] = []
    for texts in own, entry.remarks(), [note.text() for note in entry.notes]:
        counted = (text for text in texts if re.search(r"\d (?:m|ft|km)\b", translate(text)))
        lengths = lengths or sorted({basis_in(text).per for text in counted} - {""})
    if is_piece and len(lengths) == 1:
        return lengths[0]
    amounts = [at for at in entry.places("price") if _part(entry.heading(at)) == "total"]
    if amounts and columns and index not in amounts:  # a bill's lengths give only the unit
        own, lengths = [], [length.split()[-1] for length in lengths]
    said = (basis_in(text) for text in entry.remarks() if not unknown(text))
    hints = {*lengths, *(USUAL_PIECE if one.is_piece else one.per for one in said)} - {"", "m"}
    if entry.is_metric and not (is_piece or hints or any(own)):
        entry.table.notice(f"{heading} names no unit; read as (per m).")
        return "m"
    unit = "m" if entry.is_metric else "ft"
    cure = _cure(entry, min(hints, default=USUAL_PIECE if is_piece else unit), times)
    if len(lengths) == 1 and (any(own) or re.search(LENGTH, translate(entry.context()[0]))):
        offer = entry.offer_column("unit", *columns[:1]) if own else entry.offer_units(per="pipe")
        cure = f"If each price is for the length in its row, give {offer}."
        cure += f" If it is for one metre, give {entry.offer_units(per='m')}."
    raise entry.ask(f"the unit of column {heading} is not clear. {cure}")


def currency_of(entry: Entry) -> tuple[str, bool]:
    """The currency as the list writes it, and whether the entry's own row names it."""
    prices = filter(None, (price_in(entry.text(index)) for index in entry.places("price")))
    own = [one.currency for one in prices if one.currency]
    own += [text.upper() for text in entry.remarks() if meanings(text) - {"whole"} == {"currency"}]
    text = next((text for text in entry.context()[1:] if "currency" in meanings(text)), "")
    sign = CURRENCY.search(text)
    general = sign[0] if sign else as_written(re.sub(r"[\W_]", " ", text), "currency")
    return (own[0], True) if own else (general, False)
