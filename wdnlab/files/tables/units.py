"""One grammar for the units of every table and option, such as "thousand imperial gallons/day".

A unit has a top, and may have a bottom after "per". Each of the two may have a multiple.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from wdnlab.files.tables.vocabulary import (
    UNIT_WORDS,
    Vocabulary,
    tokens_of,
    translated,
    vocabulary_of,
)
from wdnlab.model import units

PERIODS = {"hourly": "h", "daily": "day", "monthly": "month", "yearly": "year"}
UNSAID = {"": 1.0}  # this side of the unit may be left out
CURRENCY = {"": 1.0, "currency": 1.0}


@dataclass(frozen=True, eq=False)
class Dimension:
    """The units that one kind of quantity may be in."""

    top: Mapping[str, float]  # the size of each unit, in SI
    bottom: Mapping[str, float]
    word_lists: str  # the tables of units.toml that spell them
    examples: tuple[str, ...] = ()  # for messages

    @cached_property
    def vocabulary(self) -> Vocabulary:
        names = "ratio", "multiple", *self.word_lists.split()
        return vocabulary_of({"idle": "x"}, *(UNIT_WORDS[name] for name in names))

    def has(self, word: str) -> bool:
        """Whether a meaning can be a part of such a unit."""
        is_unit = word in self.top or word in self.bottom or word in self.meanings
        return is_unit or word in units.MULTIPLES or bool(re.fullmatch(r"100+", word))

    @cached_property
    def meanings(self) -> frozenset[str]:
        return frozenset(" ".join(self.vocabulary.values()).split())


LENGTH = Dimension(units.LENGTHS_M, UNSAID, "length distance", ("m", "mm", "km", "ft", "in"))
PRESSURE = Dimension(
    units.HEADS_M, UNSAID, "length pressure", ("m", "ft", "psi", "kPa", "bar", "MPa")
)
VOLUME = Dimension(units.VOLUMES_M3, UNSAID, "volume", ("m3", "L", "ML", "gal", "ft3"))
FLOW = Dimension(
    units.VOLUMES_M3,
    units.TIMES_S,
    "volume time flow",
    ("L/s", "L/min", "L/h", "L/day", "m3/s", "m3/h", "m3/day", "gpm", "gpd", "cfs", "MGD"),
)
SPEED = Dimension(units.LENGTHS_M, units.TIMES_S, "length time speed", ("m/s", "ft/s"))
GRADIENT = Dimension(
    units.HEADS_M, units.LENGTHS_M, "length pressure speed", ("m/km", "ft/1000ft", "psi/100ft")
)
COUNT = Dimension(UNSAID, UNSAID, "")
MONEY = Dimension(CURRENCY, UNSAID, "money")
VOLUME_PRICE = Dimension(CURRENCY, units.VOLUMES_M3, "volume money", ("per m3",))
ENERGY_PRICE = Dimension(CURRENCY, UNSAID | units.ENERGIES_KWH, "money energy", ("per kWh",))


def multiple_of(word: str) -> float | None:
    """The size of a multiple, such as "lakh" or "1000"."""
    if re.fullmatch(r"(?=[0.]*[1-9])\d{1,9}(?:\.\d{1,9})?", word):
        return float(word)
    return units.MULTIPLES.get(word)


def size_of(words: Sequence[str], dimension: Dimension) -> float | None:
    """The size in SI of the unit with these meanings. None unless they make exactly one unit.

    >>> size_of(["l", "per", "s"], FLOW), size_of(["thousand", "m3"], VOLUME), size_of(["l"], FLOW)
    (0.001, 1000.0, None)
    """
    top, bottom = _sides([word for word in words if word not in ("imperial", "whole")], dimension)
    above, below = _side_size(top, dimension.top), _side_size(bottom, dimension.bottom)
    if above is None or below is None:
        return None
    if "imperial" not in words:
        return above / below
    is_gallons = any(word.endswith("gal") for word in top)
    return above / below * units.IMPERIAL_GALLON_M3 / units.GALLON_M3 if is_gallons else None


def _sides(words: list[str], dimension: Dimension) -> tuple[set[str], set[str]]:
    """The bottom follows "per". Where a word can be nothing else, as in l_s, it needs no "per"."""
    top, bottom = set[str](), set[str]()
    is_below = False
    for word in words:
        if word == "per":
            is_below = True
        elif is_below or (word in dimension.bottom and word not in dimension.top):
            bottom.add(word)
            is_below = is_below and multiple_of(word) is not None
        elif word not in PERIODS:
            top.add(word)
    if is_below:  # nothing follows "per"
        bottom.add("per")
    return top, bottom or {PERIODS[word] for word in words if word in PERIODS}


def _side_size(words: set[str], sizes: Mapping[str, float]) -> float | None:
    multiples = {multiple for word in words if (multiple := multiple_of(word))} or {1.0}
    names = {word for word in words if not multiple_of(word)} or {""}
    found = {sizes.get(name) for name in names}
    if len(multiples) > 1 or len(found) > 1 or (size := found.pop()) is None:
        return None
    return multiples.pop() * size


def words_of(text: str, dimension: Dimension) -> list[str]:
    return translated(tokens_of(text), dimension.vocabulary)


def unit_of(text: str, dimension: Dimension) -> float | None:
    """The size in SI of a text that is a unit and nothing more.

    >>> unit_of("km", LENGTH), unit_of("cents/kWh", ENERGY_PRICE), unit_of("km along", LENGTH)
    (1000.0, 0.01, None)
    """
    words = words_of(text, dimension)
    is_repeated = any(word == after for word, after in pairwise(words))
    return size_of(words, dimension) if words and not is_repeated else None


def spelled(words: Sequence[str]) -> str:
    """A unit as a message shows it, and as an option takes it.

    >>> spelled(["thousand", "l", "per", "day"]), spelled(["currency", "per", "mwh"])
    ('thousand L/day', 'per MWh')
    """
    symbols = {"l": "L", "ml": "ML", "kwh": "kWh", "mwh": "MWh", "kpa": "kPa", "mpa": "MPa"}
    symbols["at"] = "kg/cm2"
    parts = [symbols.get(word, word) for word in words if word not in ("currency", "whole")]
    text = " ".join(dict.fromkeys(parts))
    return re.sub(
        r"\b(L|ML|m3|\w?gal|ft3|af)(?: per)? (?=s$|min$|h$|day$|week$|year$)", r"\1/", text
    )
