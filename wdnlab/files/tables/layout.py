"""Which column of a header has which role, and the question to ask where that is not clear."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from wdnlab.files.checks import listed
from wdnlab.files.tables.headings import Column, match
from wdnlab.files.tables.sheets import MAX_COLUMNS
from wdnlab.files.tables.stated import Stated, name_of, places
from wdnlab.files.tables.units import PERIODS, Dimension, size_of, spelled, words_of
from wdnlab.model import shown

Places = dict[str, list[int]]  # of the columns, by name
LONGEST_CURE = 650  # characters, in one message


class Layout(NamedTuple):
    """What one kind of table contains."""

    columns: tuple[Column, ...] = ()  # a heading stands for the first that understands it
    needs: tuple[str, ...] = ()  # the roles that it must have. "a|b" is either of the two.
    example: str = ""  # what the header must have, in words
    keys: tuple[str, ...] = ()  # the columns that say what each row is about
    ids: frozenset[str] = frozenset()  # one of which begins each row
    bare: tuple[str, ...] = ()  # the headings of a table that begins with an ID, and has no header

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns if column.name]

    def roles(self, found: Places) -> set[str]:
        return {column.role for column in self.columns if column.name in found}

    def lacking(self, found: Places) -> list[str]:
        roles = self.roles(found)
        return [need for need in self.needs if roles.isdisjoint(need.split("|"))]


def other(names: str, beside: str = "", dimension: Dimension | None = None) -> Column:
    """A column that is known not to be wanted, such as a head loss, so it raises no doubt."""
    return Column("", "", names, beside, dimension)


def find_columns(headings: list[str], layout: Layout, stated: Stated) -> tuple[Places, Places]:
    """The columns that are understood or that the user names, and those that are doubtful.

    A doubtful heading has a column's name, but other words too, and no other column explains it.
    """
    headings = headings[:MAX_COLUMNS]
    own = (name for name in layout.names if name in stated.headings)
    said = {name: at for name in own if (at := places(headings, stated.headings[name])) is not None}
    settled = layout.roles(said)
    taken = {index for indices in said.values() for index in indices}
    free = [index for index, heading in enumerate(headings) if heading and index not in taken]
    found = {name: indices for name, indices in said.items() if indices}
    ranks: dict[tuple[Column, int], int] = {}
    for index in list(free):
        for column in layout.columns:
            one = match(headings[index], column)
            if one.is_understood and column.role not in settled:
                ranks[column, index] = one.rank or 0
                free.remove(index)
                break
    doubts = {}
    for column in layout.columns:
        if not column.name or column.role in settled:
            continue
        sure = sorted((rank, index) for (each, index), rank in ranks.items() if each is column)
        named = ((match(headings[index], column).rank, index) for index in free)
        best = sure[0][0] if sure else len(column.names)
        doubts[column.name] = [index for rank, index in named if rank is not None and rank < best]
        if sure:  # figures are read only under the surest name
            found[column.name] = [at for rank, at in sure if rank == best or not column.dimension]
    return found, {name: indices for name, indices in doubts.items() if indices}


def offer(stated: Stated, headings: list[str], *answers: tuple[Column, int | None, str]) -> str:
    """What to do so that each of these columns has its role, in a unit. No place means none."""
    pairs = {}
    for column, index, unit in answers:
        key = f"{column.name} ({unit})" if unit else column.name
        pairs[key] = "none" if index is None else name_of(headings, index, r'[^="]{1,80}')
    if not stated.has_options:
        return f"change the heading to {listed([shown(key) for key in pairs])}"
    rivals = (name for column, _, _ in answers for name in (column.name, column.role))
    return f"give {stated.without(*rivals).offer('columns', **pairs)}"


def likely_units(heading: str, column: Column) -> list[str]:
    """The unit that a heading names; or else those that fit its words; or else the usual one."""
    words, dimension = match(heading, column).unit, column.dimension
    if not dimension or not words:
        return [column.usual]
    if size_of(words, dimension):
        return [spelled(words)]
    parts = {PERIODS.get(word, word) for word in words}
    fitting = [unit for unit in dimension.examples if parts <= set(words_of(unit, dimension))]
    return fitting[:3] or [column.usual]


def ways_to_read(
    columns: Sequence[Column], indices: list[int], headings: list[str], stated: Stated
) -> str:
    """A sentence for each role that each of these headings might have, with its option."""

    def sentences() -> Iterator[str]:
        for index in indices:
            subject = shown(headings[index])
            named = {x.role for x in columns if match(headings[index], x).rank is not None}
            for column in (x for x in columns if x.role in named or not named):
                for unit in likely_units(headings[index], column):
                    cure = offer(stated, headings, (column, index, unit))
                    yield f"If {subject} is {described(column, unit)}, {cure}."
                    subject = "it"

    text = ""
    for sentence in sentences():
        if text and len(text) + len(sentence) > LONGEST_CURE:
            break
        text = f"{text} {sentence}".lstrip()
    return text


def described(column: Column, unit: str) -> str:
    if not unit or unit == "1":
        return column.about
    return f"{column.about}{'' if unit.startswith('per ') else ' in'} {unit}"
