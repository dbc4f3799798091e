"""The pressure class that an entry names: in its row, in a heading or in a note."""

import re
from math import inf
from typing import NamedTuple

from wdnlab.files.tables.prices import Entry
from wdnlab.files.tables.prices.words import (
    NAMED_CLASS,
    NUMBER,
    PRESSURES,
    as_written,
    classes_in,
    meanings,
    translate,
)
from wdnlab.files.tables.spelling import readings
from wdnlab.model import InputError, shown
from wdnlab.model.units import HEADS_M

METAL_PN = 30, 32, 35, 40, 50, 63, 64  # any other PN above 25 is not likely to be in bar
# The units that a class below each figure may be in, the likeliest first.
LIKELY = {2.5: ["mpa"], 26: ["bar"], 100: ["m", "psi", "bar"], 400: ["psi", "m"], inf: ["kpa"]}


class Rating(NamedTuple):
    head_m: float = inf  # infinite if it is not known
    name: str = ""  # as the list writes it
    how: str = ""  # where it comes from; or, if it is not known, the question that settles it


def is_checked(entry: Entry) -> bool:
    return entry.stated.columns.get("rating", "").lower() != "none"


def read_rating(entry: Entry, materials: frozenset[str]) -> Rating:
    """The lowest class in the nearest texts that name one."""
    columns = [index for index in entry.places("rating") if entry.text(index)]
    found = [_in_column(entry, index, materials) for index in columns]
    remarks = [text for text in entry.remarks() if text not in map(entry.text, columns)]
    if not columns or "rating" not in entry.stated.columns:
        found += _in_text(entry, "; ".join(remarks), materials, "each row's words")
        found += _in_text(entry, entry.context()[1], materials, "the headings")
    for text in entry.around:
        is_of_fittings = meanings(text) & {"fitting", "pipe"} == {"fitting"}
        if not is_of_fittings and not any(rating.how for rating in found):
            noted = _in_text(entry, text, materials, "a note")
            heads = [rating.head_m for rating in noted if rating.head_m < inf]
            is_range = re.search(r"\bto (?:pn |[\d.,]++(?! mm))|\d per \d", translate(text))
            if heads and (max(heads) > 1.15 * min(heads) or is_range):
                noted = [Rating(inf, "", f"{shown(text)} names several. Add a column of classes.")]
            found += noted
    rating = min(found, key=lambda one: (one.head_m, not one.how), default=Rating())
    if not is_checked(entry):
        return Rating(name=rating.name)
    if rating.head_m == inf and rating.how and rating.name.upper().startswith("PN"):
        raise InputError(rating.how)
    if rating.head_m == inf and "class" in entry.stated.units:
        number, unit = translate(entry.stated.units["class"]).split()
        return Rating(float(number) * HEADS_M[unit], rating.name, "as given")
    return rating


def _in_column(entry: Entry, index: int, materials: frozenset[str]) -> Rating:
    """A bare number takes its mark and its unit from the heading."""
    text, heading = entry.text(index), entry.heading(index)
    words = meanings(heading)
    units = words & HEADS_M.keys()
    if re.fullmatch(NUMBER, text):
        mark = "PN " if "pn" in words else "C" if "c" in words and not units else ""
        unit = as_written(re.sub(r"[_()\[\]]", " ", heading), min(units)) if units else ""
        text = f"{mark}{text} {entry.stated.units.get('rating', unit)}".strip()
    said = text if classes_in(text) else f"Class {text}"
    found = _in_text(entry, said, materials, shown(heading), units)
    return min(found, default=Rating())._replace(name=text)


def _in_text(
    entry: Entry, text: str, materials: frozenset[str], source: str, headed: set[str] | None = None
) -> list[Rating]:
    """A class has the unit beside it, or that of its heading or a note. Or else PN is in bar."""
    ratings = [Rating(name=name) for name in NAMED_CLASS.findall(text)]
    stated, is_plastic = entry.stated.units.get("rating"), "plastic" in materials
    for words, mark, digits, own in classes_in(text):
        name, values = as_written(text, words), readings(digits).values()
        unit, value = own if own in PRESSURES else stated or own, min(values)
        others = entry.table.headings if headed is None else []
        units = {unit} - {""} or headed or _units_named(entry.around) or _units_named(others)
        is_metal = not is_plastic and (mark == "c" or value in METAL_PN)
        if not units and mark != "rating" and (2.5 <= value <= 25 or is_metal):
            units = {"bar"}
        low, high = 10, 410 if is_plastic else 2600
        if mark == "pn" and units != {"bar"} and not stated:  # it may be in bar all the same
            low, high = 26, 260
        heads = {value * HEADS_M[unit] for value in values for unit in units}
        if len(heads) <= len(values) and (fit := [h for h in heads if low <= h <= high]):
            ratings.append(Rating(min(fit), name, source))
            continue
        likely = next(units for top, units in LIKELY.items() if value < top or top == inf)
        fitting = [u for u in likely if value * HEADS_M[u] < 0.9 * high and own not in PRESSURES]
        cures = [f"If it is in {u}, give {entry.offer_units(rating=u)}." for u in fitting]
        fault = f"it is not clear if the pressure class {shown(name)} is in bar, m or psi."
        question = " ".join([f"{entry.where}:", fault, *(cures or ["Check it."])])
        ratings.append(Rating(inf, name, question))
    return ratings


def _units_named(texts: list[str]) -> set[str]:
    """The units that some texts give for all pressures, as in "PN in mca". "10 bar" gives none."""
    found = set()
    for text in texts:
        if "test" in meanings(text):
            continue
        is_of_classes = meanings(text) & {"pn", "rating"} and "price" not in meanings(text)
        units = HEADS_M.keys() - (set() if is_of_classes else {"bar", "m", "ft"})
        found |= units & set(re.findall(r"(?<!\d )(?<!per )\b\w+", translate(text)))
    return {"m" if unit == "mca" else unit for unit in found}
