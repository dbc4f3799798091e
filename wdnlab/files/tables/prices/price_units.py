"""What a price buys, from its cell, its row, its heading and the notes, which must all agree."""

import re

from wdnlab.files.checks import listed
from wdnlab.files.tables.prices.catalog_table import CatalogTable, Note
from wdnlab.files.tables.prices.cells import (
    LENGTHS,
    SCALES,
    Basis,
    basis_in,
    price_in,
    strict_basis_in,
)
from wdnlab.files.tables.prices.column_roles import PARTS
from wdnlab.files.tables.prices.translation import NUMBER, meanings, translate, unknown
from wdnlab.files.tables.sheets import Row, text_of
from wdnlab.model import InputError, shown

OF_MONEY = {"price", "currency", "amount"}
BY_LENGTH = rf"\bper (?:{NUMBER} )?(?:m|ft|km|yd|mile|piece|pipe|length|bar|mass)\b"
CHARGE = r"currency \d|\d (?:whole )?currency"  # a sum of its own, as for delivery
NO_MULTIPLE = r"(?i)\bk ?\d|\bper ?cent\b|^(?:k|cr|ct|mn)$"


def price_units(catalog: CatalogTable, index: int, rows: list[Row]) -> list[Basis]:
    """For each row, the length that its price in this column buys, and its multiple."""
    heading = _of_heading(catalog, index)
    notes = [(note, basis) for note in catalog.notes if (basis := _of_note(note.text))]
    found = []
    for row in rows:
        basis = _of_row(catalog, index, row, heading)
        remarks = [Note(row.line, text) for text in catalog.remarks(row)]
        said = [(note, one) for note in remarks if (one := _of_note(note.text))]
        for note, noted in said + notes:
            basis = _with_note(catalog, basis, note, noted)
        found.append(basis if basis.per else _unsaid(catalog, index, row, basis))
    return found


def describe(found: list[Basis]) -> str:
    words = (
        f"{f'x {b.times:.10g} ' if b.times not in (None, 1) else ''}per {b.per}" for b in found
    )
    return listed(list(dict.fromkeys(words)), most=4)


def _stated(catalog: CatalogTable, basis: Basis) -> Basis:
    """The user's word overrules the list's, and settles what was left over."""
    units = catalog.stated.units
    if "per" in units:
        basis = basis._replace(per=units["per"], is_piece=False, doubt="")
    return basis._replace(times=float(units["times"])) if "times" in units else basis


def _cure(catalog: CatalogTable, basis: Basis) -> str:
    per = basis.per or ("6 m" if basis.is_piece else "m")
    offer = catalog.offer_units(per=per, times=f"{basis.times or 1:.10g}")
    return f"Say what length each price is for, and its multiplier, as with {offer}."


def _differ(one: Basis, other: Basis) -> bool:
    lengths = {basis.length_m for basis in (one, other) if basis.per}
    return len(lengths) > 1 or len({one.times, other.times} - {None}) > 1


def _of_heading(catalog: CatalogTable, index: int) -> Basis:
    heading = catalog.table.headings[index]
    basis = basis_in(heading)
    outside, *brackets = re.split(r"[(\[]", heading)
    is_plain = basis.per in LENGTHS or re.search(BY_LENGTH, translate(heading)) and basis.per
    words = [word for text in (brackets if is_plain else [heading]) for word in unknown(text)]
    beside_money = r"\?(\w+) (?:whole )?currency|currency \?(\w+)|\?(\w+) per"
    words += map("".join, re.findall(beside_money, translate(outside)))
    basis = _stated(catalog, basis._replace(doubt=basis.doubt or " ".join(words)))
    if basis.doubt:
        raise catalog.ask(
            f"{shown(basis.doubt)} in the heading {shown(heading)} could change what its prices"
            f" mean. {_cure(catalog, basis)}"
        )
    return basis


def _of_row(catalog: CatalogTable, index: int, row: Row, basis: Basis) -> Basis:
    """The heading's basis, completed by the price's own ending and by a column of units."""
    one = price_in(row.cell(index))
    texts = {index: one.unit if one else ""}
    texts |= {place: text_of(row.cell(place)) for place in catalog.table.found.get("unit", [])}
    for place, text in texts.items():
        own = _stated(catalog, strict_basis_in(text))
        is_odd = "per" not in catalog.stated.units and meanings(text) & {"mass", "percent", "to"}
        if own.doubt or _differ(own, basis) or is_odd or (own.is_piece and basis.per in LENGTHS):
            fault = f"does not fit the unit of {catalog.heading(index)}. {_cure(catalog, own)}"
            raise catalog.table.fault(row, place, fault)
        basis = Basis(
            own.per or basis.per, own.times or basis.times, own.is_piece or basis.is_piece
        )
    return basis


def _of_note(text: str) -> Basis | None:
    """What some words say of the prices, with a doubt unless that is all that they say."""
    words = translate(text)
    basis = basis_in(text)
    is_of_money = bool(meanings(text) & OF_MONEY)
    is_alone = not unknown(text) and not basis.doubt
    has_multiple = re.search(rf"\b(?:{'|'.join(SCALES)}|x 10+(?! mm| m\b))\b", words)
    has_multiple = has_multiple or re.search(r"(?i)(?:\b(?:in|en|em|dalam) |\()\W*1[., ]?000", text)
    is_scaled = has_multiple and (is_of_money or is_alone or re.search(r"(?i)thousand|lakh", text))
    times = basis.times if is_scaled and not re.search(NO_MULTIPLE, text) else None
    is_by_length = re.search(BY_LENGTH, words) and (is_of_money or is_alone)
    is_a_charge = re.search(CHARGE, words) and "price" not in meanings(text) and not times
    if is_a_charge or (not is_by_length and not times):
        return None
    said = basis if is_by_length else Basis()
    is_piece = said.is_piece or "per mass" in words
    return Basis(said.per, times, is_piece, "" if is_alone else text)


def _with_note(catalog: CatalogTable, basis: Basis, note: Note, noted: Basis) -> Basis:
    """A note that is wholly understood fills a gap. Any other that differs is asked about."""
    units = catalog.stated.units
    if "per" in units:
        noted = noted._replace(per="", is_piece=False)
    if "times" in units:
        noted = noted._replace(times=None)
    adds_per = noted.per and not basis.per
    adds_times = noted.times and not basis.times
    is_by_piece = noted.is_piece and basis.per in LENGTHS and "price" in meanings(note.text)
    differs = is_by_piece or _differ(noted, basis)
    is_partial = note.line > catalog.table.rows[0].line and note.line < catalog.table.rows[-1].line
    is_unsure = (
        noted.doubt
        or meanings(note.text) & PARTS - {"amount"}
        or (is_partial and note in catalog.notes)
    )
    if differs or (is_unsure and (adds_times or (adds_per and noted.per != "m"))):
        offered = Basis(noted.per or basis.per, noted.times or basis.times, noted.is_piece)
        raise catalog.ask_note(
            note, f"could change what the prices mean. {_cure(catalog, offered)}"
        )
    return Basis(
        basis.per or noted.per, basis.times or noted.times, basis.is_piece or noted.is_piece
    )


def _lengths(catalog: CatalogTable, row: Row) -> list[str]:
    """The lengths of pipe that a row names; or else those that the notes name."""
    table = catalog.table
    texts = catalog.remarks(row)
    for index in table.found.get("length", []):
        heading = table.headings[index]
        if "length" in meanings(heading) and row.cell(index) != "":
            unit = min(meanings(heading) & set(LENGTHS), default="")
            return [basis_in(f"{text_of(row.cell(index))} {unit}").per]
    for group in texts, [note.text for note in catalog.notes]:
        counted = (text for text in group if re.search(rf"{NUMBER} (?:m|ft)\b", translate(text)))
        if lengths := {basis_in(text).per for text in counted}:
            return sorted(lengths)
    return []


def _unsaid(catalog: CatalogTable, index: int, row: Row, basis: Basis) -> Basis:
    """A piece is as long as its row says. Any other price is per metre, if no length is named."""
    table = catalog.table
    lengths = _lengths(catalog, row)
    words = [strict_basis_in(text) for text in catalog.remarks(row) if not unknown(text)]
    if basis.is_piece and len(lengths) == 1 and " " in lengths[0]:
        return basis._replace(per=lengths[0])
    is_bill = any(meanings(text) & {"amount", "total"} for text in table.headings)
    is_bill = is_bill and "length" in table.found and not meanings(table.headings[index]) & PARTS
    hints = [] if is_bill else lengths
    hints += [one.per or "6 m" for one in words if one.is_piece or one.per not in ("", "m")]
    others = [unit for length in lengths if (unit := length.rpartition(" ")[2]) not in ("m", "")]
    is_amount = "length" in table.found and meanings(table.headings[index]) & {"amount", "total"}
    if basis.is_piece or hints or others or is_amount or not catalog.is_metric:
        usual = "" if basis.is_piece else min(others, default="m" if catalog.is_metric else "ft")
        raise _unclear(catalog, index, row, basis._replace(per=hints[0] if hints else usual))
    notice = f"{table.path}: {catalog.heading(index)} names no unit; read as (per m)."
    if notice not in table.notices:
        table.notices.append(notice)
    return basis._replace(per="m")


def _unclear(catalog: CatalogTable, index: int, row: Row, basis: Basis) -> InputError:
    return InputError(
        f"{catalog.table.sheet.where} {row.line}: the unit of column {catalog.heading(index)} is"
        f" not clear. {_cure(catalog, basis)}"
    )
