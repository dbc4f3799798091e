"""The one rule for headings, for a price list: a heading that is read has no unknown word."""

from wdnlab.files.tables.prices import Entry
from wdnlab.files.tables.prices.roles import size_column
from wdnlab.files.tables.prices.words import NAMED_CLASS, as_written, meanings, unknown
from wdnlab.model import InputError, shown

UNIT_KEYS = {  # each column that is read, and the other keys of an option that speak of it
    "size": ("bore", "outside", "sdr", "grade"),
    "price": ("per", "times", "unit"),
    "wall": (),
    "sdr": (),
    "roughness": (),
}
ABOUT = {
    "bore": "the bore",
    "outside": "the outside diameter",
    "price": "the whole price",
    "wall": "the wall thickness",
    "sdr": "the SDR",
    "roughness": "the roughness of the finished pipe",
}


def check_words(entry: Entry) -> None:
    """A heading that is read must have no word that could change its meaning.

    Pressure classes need no such check, as a pipe gets the lowest class that any text gives it.
    """
    size_role, size_index = size_column(entry.table)
    found = {role: entry.places(role) for role in UNIT_KEYS if role != "size"}
    found["size"] = [] if size_role == "prose" else [size_index]
    said = {*entry.stated.columns, *entry.stated.units}
    for role, indices in found.items():
        if said & {role, *UNIT_KEYS[role]}:  # the user has already answered for this heading
            continue
        for index in indices:
            if words := _odd_words(role, entry.heading(index)):
                raise _not_understood(entry, role, index, words[0])


def _odd_words(role: str, heading: str) -> list[str]:
    """The "C before" of a lining list is not the C of what is sold, though both words are known."""
    words = unknown(NAMED_CLASS.sub("", heading))
    if role != "price" and "without" in meanings(heading):
        words.append(as_written(heading, "without"))
    return words


def _not_understood(entry: Entry, role: str, index: int, word: str) -> InputError:
    heading = shown(entry.heading(index))
    roles = ("bore", "outside") if role == "size" else (role,)
    cures = [f"If it is {ABOUT[each]}, give {entry.offer_column(each, index)}." for each in roles]
    if role not in ("size", "price"):
        cures.append(f"If it is not to be read, give {entry.offer_column(role)}.")
    fault = f"the heading {heading} is not understood, as {shown(word)} may change its meaning."
    return InputError(" ".join([f"{entry.table.path}:", fault, *cures]))
