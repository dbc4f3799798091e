"""The one rule for headings: a heading is understood only if every word in it is accounted for.

"Pipe length (ft)" is a length, as each word is the quantity, a harmless word or a unit.
"Cumulative length (ft)" is not, as "cumulative" is none of those.
"""

import re
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from wdnlab.files.tables.units import Dimension, size_of
from wdnlab.files.tables.vocabulary import (
    Vocabulary,
    tokens_of,
    translated,
    vocabulary_of,
    word_lists,
)

SPELLINGS = {
    meaning: spellings
    for words in word_lists(Path(__file__).with_name("headings.toml")).values()
    for meaning, spellings in words.items()
}
YEAR = re.compile(r"(?:19|20)\d\d")
ANY_UNIT = "unit"  # as a name: a unit alone, such as "gpm", says what the column is


class Column(NamedTuple):
    """A column that a reader looks for. Its words are meanings in headings.toml."""

    name: str  # its role, as an option names it
    about: str  # what it gives, as in "the length of each pipe"
    names: str = ""  # each way to name it, the surest first: "fire flow|flow". None: option only.
    beside: str = ""  # the other words that its heading may have
    dimension: Dimension | None = None  # None for text, and for numbers that have no unit
    usual: str = ""  # the unit to assume, where that is safe
    instead_of: str = ""  # the role that it can fill in another way
    is_minor: bool = False  # a doubt about it is not worth a question

    @property
    def role(self) -> str:
        return self.instead_of or self.name


class Match(NamedTuple):
    """What a heading says, if it is read as one column."""

    rank: int | None  # which of the column's names it has; None if it has none of them
    unit: tuple[str, ...]  # the meanings that belong to a unit
    unknown: tuple[str, ...]  # the words that are left over
    is_understood: bool


@lru_cache(maxsize=4096)
def match(heading: str, column: Column) -> Match:
    """Every word of a heading, as a name of the column, a part of its unit, or an unknown word.

    >>> from wdnlab.files.tables.units import LENGTH
    >>> length = Column("length", "the length", "length", "pipe", LENGTH)
    >>> match("Pipe length (ft)", length)
    Match(rank=0, unit=('ft',), unknown=(), is_understood=True)
    >>> match("Cumulative length (ft)", length).unknown
    ('cumulative',)
    """
    vocabulary, dimension = _vocabulary(column), column.dimension
    tokens = [token for token in tokens_of(heading) if not YEAR.fullmatch(token)]
    if tokens and f"^{tokens[0]}" in vocabulary:
        tokens[0] = f"^{tokens[0]}"
    words = translated(tokens, vocabulary)
    unit = tuple(word for word in words if dimension and dimension.has(word))
    is_unit = bool(unit and dimension and size_of(unit, dimension))
    found = []
    for rank, name in enumerate(column.names.split("|")):
        is_named = is_unit if name == ANY_UNIT else bool(name) and {*name.split()} <= {*words}
        known = {*name.split(), *column.beside.split(), *unit}
        unknown = tuple(word.removeprefix("?") for word in words if word not in known)
        is_understood = is_named and not unknown and (is_unit or not unit)
        found.append(Match(rank if is_named else None, unit, unknown, is_understood))
    return min(found, key=lambda each: (not each.is_understood, each.rank is None))


@cache
def _vocabulary(column: Column) -> Vocabulary:
    """Only the column's own words, so any other word is unknown. Its names overrule the rest."""
    names = column.names.replace("|", " ").split()
    meanings = "idle", *column.beside.split(), *names[::-1]
    own = vocabulary_of(*({each: SPELLINGS[each]} for each in meanings if each != ANY_UNIT))
    return (column.dimension.vocabulary if column.dimension else {}) | own


def unknown_in_brackets(heading: str, column: Column) -> tuple[str, ...]:
    """Such a word may be a unit, as in "Length (chains)"."""
    return match(re.sub(r"^[^(\[]*", "", heading), column).unknown


def has_meaning(text: str, meaning: str) -> bool:
    """Whether any word of a text has this meaning."""
    return match(text, Column("", "", meaning)).rank is not None
