"""What tells two rows of one size apart, and the option that chooses between them."""

from wdnlab.files.checks import listed
from wdnlab.files.tables.prices.cells import price_in
from wdnlab.files.tables.prices.gloss import meanings
from wdnlab.files.tables.prices.listing import Listing
from wdnlab.files.tables.prices.roles import name_of
from wdnlab.files.tables.prices.rows import section_of
from wdnlab.files.tables.sheets import text_of
from wdnlab.model import shown

KINDS = {"material", "rating", "pn"}


def choice(listing: Listing, one: int, other: int) -> str:
    """An offer to choose by a class or a material if possible; empty if nothing differs."""
    options = _labels(listing, one)
    apart = [name for name, values in options.items() if values[one] != values[other]]
    if not apart:
        return ""
    name = min(apart, key=lambda name: (not meanings(name) & KINDS, len(set(options[name]))))
    values = options[name]
    value = values[one] or values[other]
    if len(set(values)) == len(values) > 2:  # descriptions: a word that only this one has
        value = next((word for word in value.split() if word not in values[other].split()), value)
    offer = listing.stated.offer("only", **{name: " ".join(value.replace("=", " ").split()[:8])})
    there = listed([shown(value) for value in dict.fromkeys(values)], most=5)
    return f"Choose by {name} ({there}), as with {offer[:300]}."


def _labels(listing: Listing, one: int) -> dict[str, list[str]]:
    """Each row's words under each heading that could name a kind of pipe."""
    table = listing.table
    kinds = [index for role in ("rating", "sdr", "prose") for index in table.found.get(role, [])]
    used = {index for places in table.found.values() for index in places}
    row = table.rows[one]
    worded = [i for i in range(len(table.headings)) if i not in used and not price_in(row.cell(i))]
    labels = {
        name_of(table, index): [text_of(row.cell(index)) for row in table.rows]
        for index in kinds + worded
    }
    return {"section": [section_of(listing, row) for row in table.rows]} | labels
