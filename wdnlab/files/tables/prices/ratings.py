"""The pressure that each row's class bears, in metres of head."""

import re

import numpy as np

from wdnlab.files.tables.numerals import Numeral, numeral
from wdnlab.files.tables.prices.figures import figures
from wdnlab.files.tables.prices.gloss import NUMBER, gloss, meanings
from wdnlab.files.tables.prices.listing import Listing
from wdnlab.files.tables.sheets import Row
from wdnlab.model import Array, InputError
from wdnlab.model.units import HEADS_M

IN_BAR = {"pn", "c"}  # PN 16, and ductile iron's C40
CLASS = re.compile(rf"(?:(?:rating|pn|c|\?pc|\?cl) )*({NUMBER})(?: ({'|'.join(HEADS_M)}))?")
SENSIBLE_M = 10, 2600


def read_ratings(listing: Listing) -> tuple[Array, str] | None:
    """The ratings, and where they stand. Of several columns with a unit, the lowest is read.

    None if no column is of classes, and some row's words name no PN.
    """
    table = listing.table
    if "rating" not in table.found:
        named = _from_words(listing)
        return None if named is None else (named, "the PN named")
    places = table.found["rating"]
    places = [index for index in places if _unit(listing, index, table.rows[0])] or places[:1]
    found, faults = [], []
    for index in places:
        try:
            found.append((_column(listing, index), listing.heading(index)))
        except InputError as error:
            faults.append(error)
    if not found:
        raise faults[0]
    return min(found, key=lambda each: each[0].sum())


def _column(listing: Listing, index: int) -> Array:
    table = listing.table
    values = figures(listing, index, [_figure(listing, index, row) for row in table.rows])
    usual = "bar" if listing.is_metric and values.max() < 70 else "psi"
    cure = f"Give its unit, as with {listing.offer_units(rating=usual)}."
    for at, row in enumerate(table.rows):
        if not (unit := _unit(listing, index, row)):
            raise table.fault(row, index, f"could be in bar, m or psi. {cure}")
        values[at] *= HEADS_M[unit]
        if not SENSIBLE_M[0] <= values[at] <= SENSIBLE_M[1]:
            raise table.fault(row, index, f"would bear {values[at]:.0f} m, as no pipe does. {cure}")
    return values


def _figure(listing: Listing, index: int, row: Row) -> Numeral | None:
    words = gloss(row.cell(index))
    if found := CLASS.fullmatch(words) or re.search(
        rf"\bpn ({NUMBER})(?!\S)(?! (?:per|to) \d)", words
    ):
        return numeral(found[1])
    raise listing.table.fault(row, index, "names no pressure. Write one such as PN 16 or 200 psi.")


def _unit(listing: Listing, index: int, row: Row) -> str | None:
    own = meanings(row.cell(index))
    heading = meanings(listing.table.headings[index])
    named = own & set(HEADS_M) or ({"bar"} if own & IN_BAR else heading & set(HEADS_M))
    if "rating" in listing.stated.units and not own & set(HEADS_M):
        return listing.stated.units["rating"]
    return min(named) if len(named) == 1 else "bar" if not named and heading & IN_BAR else None


def _from_words(listing: Listing) -> Array | None:
    """From a PN in each row's description, or in the subheading over it."""
    bars = []
    for row in listing.table.rows:
        groups = [listing.remarks(row), *([note.text] for note in listing.above(row)[:1])]
        named = (re.findall(rf"\bpn ({NUMBER})", " ".join(map(gloss, group))) for group in groups)
        found = set(next(filter(None, named), []))
        if len(found) != 1 or not (one := numeral(found.pop())):
            return None
        bars.append(min(one.readings.values()))
    return np.array(bars) * HEADS_M["bar"]
