"""What a price list says of a pipe beyond its size and price: roughness and pressure class."""

import re

import numpy as np

from wdnlab.files.tables.columns import as_numeral
from wdnlab.files.tables.numerals import Numeral, numeral
from wdnlab.files.tables.prices.column_roles import sample
from wdnlab.files.tables.prices.listing import Listing, figures
from wdnlab.files.tables.prices.translation import (
    METRES,
    NUMBER,
    length_unit,
    meanings,
    translate,
    unknown,
)
from wdnlab.files.tables.sheets import Row
from wdnlab.model import Array, InputError, Mask
from wdnlab.model.units import HEADS_M

FORMULAS = {  # what each needs, and the values that make sense
    "H-W": ("a Hazen-Williams C", 10, 200),
    "D-W": ("a roughness height in mm", 1e-9, 0.05),
    "C-M": ("a Manning's n", 0.001, 0.2),
}
USUAL_C = 70, 165
HIGHEST_CLASS = 64  # ductile iron comes as C25 to C64, which a column headed C may hold
IN_BAR = {"pn", "c"}  # PN 16, and ductile iron's C40
CLASS = re.compile(rf"(?:(?:rating|pn|c|\?pc|\?cl) )*({NUMBER})(?: ({'|'.join(HEADS_M)}))?")
SENSIBLE_M = 10, 2600


def read_roughness(listing: Listing, formula: str | None, sold: Mask) -> tuple[Array | None, str]:
    """Each row's roughness, and what it is. One for another formula is never passed over."""
    table = listing.table
    places = [index for index in table.found.get("roughness", []) if sample(table, index)]
    if not places:
        return None, ""
    kinds = {index: _formula(listing, index) for index in places}
    formula = formula or kinds[places[0]] or _likeliest(listing, places[0])
    wanted, low, high = FORMULAS[formula]
    own = [i for i in places if kinds[i] == formula] or [i for i in places if not kinds[i]]
    cure = f"Correct it, or leave the column out with {listing.offer_column('roughness')}."
    if not own:
        heading = listing.heading(places[0])
        raise listing.ask(f"column {heading} is not {wanted}, as {formula} needs. {cure}")
    values, *others = (_roughness_column(listing, index, formula) for index in own)
    if not all(np.allclose(other, values, rtol=0.005, atol=0, equal_nan=True) for other in others):
        offer = listing.offer_column("roughness", own[0])
        raise listing.ask(f"several columns could be the roughness. Choose one, as with {offer}.")
    if (wrong := sold & ~((values >= low) & (values <= high))).any():
        fault = f"is not {wanted}, as {formula} needs. {cure}"
        raise table.fault(table.rows[wrong.argmax()], own[0], fault)
    if formula == "H-W":
        _check_c(listing, own[0], np.where(sold, values, np.nan))
    return values, f"{listing.heading(own[0])} as {wanted.removesuffix(' in mm')}"


def _formula(listing: Listing, index: int) -> str | None:
    words = meanings(listing.table.headings[index])
    if "manning" in words:
        return "C-M"
    if words & {"darcy", *METRES}:
        return "D-W"
    return "H-W" if words & {"hazen", "c"} else None


def _likeliest(listing: Listing, index: int) -> str:
    """With no network to say."""
    one = as_numeral(sample(listing.table, index)[0])
    is_c = not one or (not one.unit and min(one.readings.values()) >= FORMULAS["H-W"][1])
    return "H-W" if is_c else "D-W"


def _roughness_column(listing: Listing, index: int, formula: str) -> Array:
    table = listing.table
    numerals = [as_numeral(row.cell(index)) for row in table.rows]
    values = figures(listing, index, numerals)
    own = [translate(one.unit) if one else "" for one in numerals]
    if formula != "D-W":
        return np.where([bool(unit) for unit in own], np.nan, values)
    named = listing.stated.units.get("roughness") or length_unit(table.headings[index])
    if not named and not all(own):
        raise listing.ask(
            f"the unit of column {listing.heading(index)} is not clear."
            f" Give it, as with {listing.offer_units(roughness='mm')}."
        )
    return values * [METRES.get(unit or str(named), np.nan) for unit in own]


def _check_c(listing: Listing, index: int, values: Array) -> None:
    table = listing.table
    heading = table.headings[index]
    is_named = meanings(heading) & {"hazen", "roughness"} or "roughness" in listing.stated.columns
    if not is_named and (unknown(heading) or (values <= HIGHEST_CLASS).any()):
        raise listing.ask(
            f"{listing.heading(index)} may be a pressure class or a Hazen-Williams C. Say which:"
            f" {listing.offer_column('rating', index)},"
            f" or {listing.offer_column('roughness', index)}."
        )
    if (odd := (values < USUAL_C[0]) | (values > USUAL_C[1])).any():
        where = f"{table.sheet.where} {table.rows[odd.argmax()].line}"
        table.notices.append(f"{where}: few pipes have a C of {values[odd][0]:g}. Check it.")


def read_ratings(listing: Listing) -> tuple[Array, str] | None:
    """The ratings, and where they stand. Of several columns with a unit, the lowest is read.

    None if no column is of classes, and some row's words name no PN.
    """
    table = listing.table
    if "rating" not in table.found:
        named = _ratings_from_words(listing)
        return None if named is None else (named, "the PN named")
    places = table.found["rating"]
    places = [index for index in places if _rating_unit(listing, index, table.rows[0])] or places[
        :1
    ]
    found, faults = [], []
    for index in places:
        try:
            found.append((_rating_column(listing, index), listing.heading(index)))
        except InputError as error:
            faults.append(error)
    if not found:
        raise faults[0]
    return min(found, key=lambda each: each[0].sum())


def _rating_column(listing: Listing, index: int) -> Array:
    table = listing.table
    values = figures(listing, index, [_rating_figure(listing, index, row) for row in table.rows])
    usual = "bar" if listing.is_metric and values.max() < 70 else "psi"
    cure = f"Give its unit, as with {listing.offer_units(rating=usual)}."
    for at, row in enumerate(table.rows):
        if not (unit := _rating_unit(listing, index, row)):
            raise table.fault(row, index, f"could be in bar, m or psi. {cure}")
        values[at] *= HEADS_M[unit]
        if not SENSIBLE_M[0] <= values[at] <= SENSIBLE_M[1]:
            raise table.fault(row, index, f"would bear {values[at]:.0f} m, as no pipe does. {cure}")
    return values


def _rating_figure(listing: Listing, index: int, row: Row) -> Numeral | None:
    words = translate(row.cell(index))
    if found := CLASS.fullmatch(words) or re.search(
        rf"\bpn ({NUMBER})(?!\S)(?! (?:per|to) \d)", words
    ):
        return numeral(found[1])
    raise listing.table.fault(row, index, "names no pressure. Write one such as PN 16 or 200 psi.")


def _rating_unit(listing: Listing, index: int, row: Row) -> str | None:
    own = meanings(row.cell(index))
    heading = meanings(listing.table.headings[index])
    named = own & set(HEADS_M) or ({"bar"} if own & IN_BAR else heading & set(HEADS_M))
    if "rating" in listing.stated.units and not own & set(HEADS_M):
        return listing.stated.units["rating"]
    return min(named) if len(named) == 1 else "bar" if not named and heading & IN_BAR else None


def _ratings_from_words(listing: Listing) -> Array | None:
    """From a PN in each row's description, or in the subheading over it."""
    bars = []
    for row in listing.table.rows:
        groups = [listing.remarks(row), *([note.text] for note in listing.above(row)[:1])]
        named = (
            re.findall(rf"\bpn ({NUMBER})", " ".join(map(translate, group))) for group in groups
        )
        found = set(next(filter(None, named), []))
        if len(found) != 1 or not (one := numeral(found.pop())):
            return None
        bars.append(min(one.readings.values()))
    return np.array(bars) * HEADS_M["bar"]
