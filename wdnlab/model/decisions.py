"""The table of decisions: a row for each thing to choose, and a column for each of its options.

A design is one column number for each row. These numbers are its *choices*. The pipes come first,
and a pipe's options are ordered by how well they carry water.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf, nan
from typing import Any, Literal, NamedTuple

import numpy as np

from wdnlab.basics import Array, Ints, Mask

TOLERANCE_M = 5e-5  # two diameters that differ by less are the same size


class Option(NamedTuple):
    """One thing that a decision may choose, such as Option("open", 1, price=500)."""

    name: str
    value: float  # in SI units; it orders the options, and a particle moves among these values
    price: float = 0.0


class Decision(NamedTuple):
    """One thing to choose that is not a pipe."""

    id: str
    element: str  # the ID of its node or link
    options: Sequence[Option]
    own: float = nan  # the value that the file has; by default, it is looked for in the file
    parent: str = ""  # a decision that must have a value above 0, or this one does not count


class Subject(NamedTuple):
    """One kind of decision, such as the setting of a valve. docs/extending.md has an example."""

    name: str
    element: Literal["node", "link"] = "link"
    unit: str = "number"  # of its values, as a field of `Units`
    # These put a design into the lines of the saved file, and read each row's value back.
    write: Callable[..., Any] | None = None  # (model, lines, chosen) -> lines
    read: Callable[..., Any] | None = None  # (model, saved network) -> values
    # This is for a subject that adds pipes or nodes.
    reshape: Callable[..., Any] | None = None  # (draft) -> draft
    # These let the solvers try a design without writing its file.
    load: Callable[..., Any] | None = None  # (project, choices)
    shape_tanks: Callable[..., Any] | None = None  # (model, choices) -> bottoms and areas
    flag: str = ""  # the option that asks for it, for a message
    largest: str = ""  # words for its last options, such as "every pump on"
    by_hand: str = ""  # how a student puts such a choice into an EPANET file, for a brief
    cost: str = ""  # the cost item that its prices belong to; by default, its own name
    is_left_to_methods: bool = False  # it has no rows, as its options are too many to list
    price: float = 0.0  # of each one that a method then adds


PIPE = Subject("pipe", unit="diameter")


class Options(NamedTuple):
    """Each field is (options,) for one decision, or (decisions, options) for a table."""

    value: Array  # for a pipe, its diameter; or that of one pipe which carries as much water
    name: Array  # for a pipe: not built, new, keep, line, replace or duplicate
    price: Array  # (..., classes) for a metre of pipe, or for the whole; infinite if not sold
    size_m: Array  # the diameter of the new pipe that is bought; or 0
    new_roughness: Array  # of that pipe
    bore_m: Array  # with the next, the one pipe that the solvers are given
    roughness: Array
    is_pair: Mask  # that one pipe stands for two, which run side by side
    slower: Array  # of those two: the lower water velocity, divided by the higher
    exists: Mask  # a row with few options begins with some columns that do not exist
    is_permitted: Mask  # no limit rules it out, whatever the rest of the design

    def pick(self, index: Any) -> "Options":
        return Options._make(column[index] for column in self)


def options_of(value: Array, name: Any, price: Array, **fields: Any) -> Options:
    """Options with these values. By default, each is no pipe at all.

    >>> options_of(np.array([0.0, 1.0]), ["off", "on"], np.zeros((2, 1))).exists.tolist()
    [True, True]
    """
    usual: dict[str, Any] = {"size_m": 0.0, "new_roughness": 1.0, "bore_m": value, "roughness": 1.0}
    usual |= {"is_pair": False, "slower": 1.0, "exists": True, "is_permitted": True}
    columns = {"value": value, "name": np.array(name, dtype=object)} | usual | fields
    shaped = {key: np.broadcast_to(column, value.shape).copy() for key, column in columns.items()}
    return Options(price=price, **shaped)


def option_table(rows: Sequence[Options], classes: int) -> Options:
    """Several decisions' options as one table. Column 0 is kept for a first value of 0."""
    rows = [row.pick(row.exists) for row in rows]
    width = 1 + max((len(row.value) - int(0 in row.value[:1]) for row in rows), default=1)
    shape = len(rows), width
    table = options_of(np.zeros(shape), "not built", np.zeros((*shape, classes)), exists=False)
    for at, row in enumerate(rows):
        if not len(row.value):  # a pipe with no catalogue
            continue
        places = np.arange(width - len(row.value), width)
        if row.value[0] == 0:
            places[0] = 0
        table.value[at] = min(row.value[0], 0)
        for column, own in zip(table, row, strict=True):
            column[at, places] = own
    return table


class Rows(NamedTuple):
    """What belongs to each decision as a whole. Each field is (decisions,)."""

    id: Array
    subject: Array  # its name
    element: Array  # the ID of its node or link
    length_m: Array  # what a price is paid for; 1 if it is no pipe
    leader: Ints  # the first of the rows that must take the same option
    parent: Ints  # as in `Decision`; a row that always counts is its own parent
    static_m: Array  # about the highest pressure in a pipe, whatever the design
    own: Array  # its value in the file's own design


@dataclass(frozen=True, eq=False)
class Decisions:
    """The table. Choices are arrays of shape (..., decisions)."""

    rows: Rows
    options: Options
    link: Ints  # (pipes,) each pipe's place in the network
    optional: Mask  # (pipes,) those that may be left unbuilt
    sizes_m: Array  # the diameters in the catalogue; none if there is no catalogue
    class_m: Array  # (classes,) the pressure that each class is rated for, rising
    subjects: tuple[Subject, ...] = (PIPE,)
    surge_m: float = 0.0  # is added to the highest pressure in a pipe, before its class is chosen
    has_prices: bool = True
    is_plain: bool = True  # every decision is the size of a new pipe
    has_exact_pairs: bool = True  # one pipe loses as much as a pair does, at any flow
    classify: Callable[..., Any] | None = None  # (model, designs) -> each pipe's class and price
    # (model, choices) -> EPANET's text, where some subject has no quicker way to be loaded
    solver_text: Callable[..., str] | None = None

    def __len__(self) -> int:
        return len(self.rows.id)

    def subject(self, name: str) -> Subject | None:
        return next((each for each in self.subjects if each.name == name), None)

    def rows_of(self, name: str) -> Ints:
        return np.flatnonzero(self.rows.subject == name)

    def of(self, column: np.ndarray, choices: Ints) -> np.ndarray:
        """A column's entry for each choice. The choices may be those of the pipes alone."""
        starts = self._starts[: choices.shape[-1]]
        return column.reshape(-1, *column.shape[2:]).take(starts + choices, axis=0)

    def values(self, choices: Ints) -> Array:
        return self.of(self.options.value, choices)

    def solved_pipes(self, choices: Ints) -> tuple[Array, Array]:
        """The bore and the roughness (..., pipes) that the solvers are given."""
        pipes = choices[..., : len(self.link)]
        bore_m = self.of(self.options.bore_m, pipes)
        if self._one_roughness is not None:
            return bore_m, self._one_roughness
        return bore_m, self.of(self.options.roughness, pipes)

    def pipe_prices(self, choices: Ints) -> Array:
        """The price of a metre of each pipe (..., pipes), in the first class."""
        return self.of(self.options.price, choices[..., : len(self.link)])[..., 0]

    def counts(self, choices: Ints) -> Mask:
        """Which rows count in a design. The height of a tank that is not built does not."""
        is_own_parent = self.rows.parent == np.arange(len(self))
        return is_own_parent | (self.values(choices)[..., self.rows.parent] > 0)

    def prices(self, pressure_m: Array | None = None) -> Array:
        """Each option's price (decisions, options) at some pressures; infinite if not allowed."""
        prices = self._prices_at(self.rows.static_m if pressure_m is None else pressure_m)
        return np.where(self.allowed, prices, inf)

    @cached_property
    def allowed(self) -> Mask:
        """The options that a search may choose."""
        own = self.options.exists & self.options.is_permitted
        own &= self._prices_at(self.rows.static_m) < inf
        shared = np.ones_like(own)
        np.logical_and.at(shared, self.rows.leader, own)
        return shared[self.rows.leader]

    @cached_property
    def first(self) -> Ints:
        """Each row's smallest option that is allowed."""
        return self.allowed.argmax(axis=1)

    @cached_property
    def last(self) -> Ints:
        """Each row's largest option that is allowed."""
        return self.allowed.shape[1] - 1 - self.allowed[:, ::-1].argmax(axis=1)

    def nearest(self, value: Array) -> Ints:
        """The option of each row that is nearest to a value, such as a particle's position."""
        is_beyond = value[..., None, :] > self._borders[:, : value.shape[-1]]
        return is_beyond.sum(axis=-2, dtype=np.int16).astype(np.intp)

    def lookup(self, value: Array) -> tuple[Ints, Mask]:
        """The nearest option of each row, and whether it has exactly that value."""
        choices = self.nearest(value)
        return choices, np.abs(self.values(choices) - value) < TOLERANCE_M

    def own_choices(self) -> tuple[Ints, Mask]:
        """`lookup` for the file's own design. An old pipe is kept, whatever else has its value."""
        choices, is_offered = self.lookup(self.rows.own)
        is_keep = self.options.name == "keep"
        return np.where(is_keep.any(axis=1), is_keep.argmax(axis=1), choices), is_offered

    @property
    def sets_roughness(self) -> bool:
        """Whether a pipe's options differ in their roughness."""
        return self._one_roughness is None

    def with_pipes(self, pipes: Ints) -> Ints:
        """The choices that have these for the pipes, and the first option of any other row."""
        others = self.first[len(self.link) :]
        return np.concatenate([pipes, others + np.zeros((*pipes.shape[:-1], 1), int)], axis=-1)

    def at_least(self, value: Array) -> Ints:
        """The smallest allowed option with at least the leader's value; or else the largest."""
        wanted = np.fmin(value[..., self.rows.leader], self.values(self.last)) - TOLERANCE_M
        return (self.allowed & (self.options.value >= wanted[..., None])).argmax(axis=-1)

    def rounded_up(self, choices: Ints) -> Ints:
        """Each leader's option; or, if that is not allowed, the next one that is."""
        choices = np.clip(choices[..., self.rows.leader], 0, self.allowed.shape[1] - 1)
        return self.of(self._next_allowed, choices)

    @cached_property
    def has_rules(self) -> bool:
        """Whether a choice between a row's first and last column may have to be rounded up."""
        has_groups = (self.rows.leader != np.arange(len(self))).any()
        return bool(has_groups or (self.options.exists & ~self.allowed).any())

    @cached_property
    def has_pairs(self) -> bool:
        return bool(self.options.is_pair.any())

    @cached_property
    def pipes(self) -> "Decisions":
        """The rows of the pipes alone."""
        return self if len(self) == len(self.link) else self.taking(np.arange(len(self.link)))

    def taking(self, rows: Ints) -> "Decisions":
        """The table with only these rows. A row may be taken more than once."""
        taken = Rows._make(column[rows] for column in self.rows)
        is_shared = np.bincount(self.rows.leader, minlength=len(self))[taken.leader] > 1
        leader = np.where(is_shared, rows.searchsorted(taken.leader), np.arange(len(rows)))
        parent = np.where(
            taken.parent == rows, np.arange(len(rows)), rows.searchsorted(taken.parent)
        )
        pipes = rows[rows < len(self.link)]
        return replace(
            self,
            rows=taken._replace(leader=leader, parent=parent),
            options=self.options.pick(rows),
            link=self.link[pipes],
            optional=self.optional[pipes],
        )

    def keeping(self, is_kept: Mask) -> tuple["Decisions", Ints]:
        """The table with only these options, and the old number of each new column."""
        width = 1 + max(is_kept[:, 1:].sum(axis=1).max(initial=0), 1)
        rows = np.arange(len(self))[:, None]
        later = 1 + is_kept[:, 1:].argsort(axis=1, kind="stable")[:, 1 - width :]
        old = np.hstack([0 * rows, np.where(is_kept[rows, later], later, 0)])
        exists = np.hstack([is_kept[:, :1], old[:, 1:] > 0])
        return replace(self, options=self.options.pick((rows, old))._replace(exists=exists)), old

    def in_any_class(self) -> "Decisions":
        """The table with no guess at the pressures, so each size has its lowest price."""
        return replace(self, rows=self.rows._replace(static_m=0 * self.rows.static_m))

    def _prices_at(self, pressure_m: Array) -> Array:
        """A pressure that no class is rated for gets the strongest class that is sold."""
        is_sold = (self.options.price < inf) & (self.options.size_m > 0)[..., None]
        strongest_m = np.where(is_sold, self.class_m, -inf).max(axis=(1, 2), initial=-inf)
        pressure_m = np.minimum(pressure_m, strongest_m)[:, None]
        return rated_prices(self.options.price, self.class_m, pressure_m).min(axis=-1)

    @cached_property
    def _starts(self) -> Ints:
        return np.arange(len(self)) * self.options.value.shape[1]

    @cached_property
    def _one_roughness(self) -> Array | None:
        """Each pipe's roughness, if no option changes it. The solver is then faster."""
        roughness = self.options.roughness[: len(self.link)]
        return roughness[:, 0] if (roughness == roughness[:, :1]).all() else None

    @cached_property
    def _borders(self) -> Array:
        """Halfway between each option and the next: (options - 1, decisions).

        A column that does not exist gets the same border on both sides, so no value falls in it.
        """
        value, exists = self.options.value, self.options.exists
        borders = np.where(exists[:, 1:], (value[:, 1:] + value[:, :-1]) / 2, inf)
        borders[(value[:, :-1] < 0) & ~exists[:, :-1]] = -inf
        borders = np.minimum.accumulate(borders[:, ::-1], axis=1)[:, ::-1]
        return np.ascontiguousarray(borders.T)

    @cached_property
    def _next_allowed(self) -> Ints:
        columns = np.where(self.allowed, np.arange(self.allowed.shape[1]), self.last[:, None])
        return np.minimum.accumulate(columns[:, ::-1], axis=1)[:, ::-1].copy()


def rated_prices(price: Array, class_m: Array, pressure_m: Array | float) -> Array:
    """The prices (..., classes), but infinite for a class that is not rated for the pressure.

    >>> rated_prices(np.array([4.0, 9.0]), np.array([60.0, 100.0]), 75.0).tolist()
    [inf, 9.0]
    """
    return np.where(class_m >= np.asarray(pressure_m)[..., None], price, inf)
