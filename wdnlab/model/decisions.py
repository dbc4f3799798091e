"""The table of decisions: a row for each thing to choose, with its options in order.

Every search reads the options here, and nowhere else. A row's options are ordered by how well they
carry water. Each row has its own diameters, so an option may also stand for an equivalent pipe.
After the pipes come any tanks and pumps' hours, whose "diameters" are the values in works.py.
"""

from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from wdnlab.model.basics import Array, Ints, Mask, once
from wdnlab.model.criteria import Offers
from wdnlab.model.problem import SAME_SIZE_M, Problem
from wdnlab.model.works import Subject, Works

TWO_ALIKE = 2 ** (1 / 2.63)  # the equivalent diameter of two like pipes, over their own


class Decisions(NamedTuple):
    """The first option of each row is to build nothing, which is a diameter of 0."""

    length_m: Array  # (decisions,) what a price is paid for
    leader: Ints  # (decisions,) the first of the rows that must take the same option
    diameter_m: Array  # (decisions, options)
    bore_m: Array  # with the next, the pipe that the solvers are given
    roughness: Array
    size: Ints  # the catalogue's size that is bought, counted from 1; or 0
    allowed: Mask
    cost_per_m: Array  # (decisions, options, classes) infinite where there is no such product
    rating_m: Array  # (classes,) the pressure that each class is rated for
    static_m: Array  # (decisions,) about the highest pressure, whatever the design
    borders_m: Array  # (decisions, options - 1) halfway between each option and the next

    @property
    def first(self) -> Ints:
        """Each row's smallest option that is allowed."""
        return self.allowed.argmax(axis=1)

    @property
    def largest_m(self) -> Array:
        return (self.diameter_m * self.allowed).max(axis=1)

    def of(self, column: np.ndarray, option: Ints) -> np.ndarray:
        """A column's value for the chosen options (..., decisions)."""
        return column[np.arange(len(self.leader)), option]

    def diameters(self, option: Ints) -> Array:
        return self.of(self.diameter_m, option)

    def nearest(self, diameter_m: Array) -> Ints:
        """The option of each row that is nearest to a diameter."""
        return (
            (diameter_m[..., None, :] > self.borders_m.T).sum(axis=-2, dtype=np.int16).astype(int)
        )

    def lookup(self, diameter_m: Array) -> tuple[Ints, Mask]:
        """The same, and whether the diameter is that very option."""
        option = self.nearest(diameter_m)
        return option, np.abs(self.diameters(option) - diameter_m) < SAME_SIZE_M

    def choices(self, row: int) -> Array:
        """The diameters that a row may be given, rising."""
        return self.diameter_m[row, self.allowed[row]]

    def at_least(self, diameter_m: Array) -> Ints:
        """The smallest allowed option that is at least as wide as the leader; or the largest."""
        wanted_m = np.minimum(diameter_m[..., self.leader], self.largest_m) - SAME_SIZE_M
        return (self.allowed & (self.diameter_m >= wanted_m[..., None])).argmax(axis=-1)

    def rounded_up(self, diameter_m: Array) -> Array:
        return self.diameters(self.at_least(diameter_m))

    def price(self, diameter_m: Array) -> Array:
        """The price of a metre, where there are no classes; NaN for what is no option."""
        option, is_offered = self.lookup(diameter_m)
        return np.where(is_offered, self.of(self.cost_per_m[..., 0], option), np.nan)

    def prices(self, highest_m: Array | None = None) -> Array:
        """The price of a metre (decisions, options) at some pressures; infinite if not allowed."""
        pressure_m = self.static_m if highest_m is None else highest_m
        return np.where(self.allowed, _rated_for(self.cost_per_m, self.rating_m, pressure_m), inf)


@once
def decisions_of(problem: Problem) -> Decisions:
    """The table for a problem that has a catalogue.

    >>> from wdnlab import load_problem
    >>> table = decisions_of(load_problem("two-loop"))
    >>> table.rounded_up(np.full(8, 0.21))[:2].tolist(), table.prices()[0, :3].tolist()
    ([0.254, 0.254], [inf, 2.0, 5.0])
    """
    table = new_pipes(problem)
    return _with_works(table, problem.works) if problem.works else table


@once
def pipe_decisions(problem: Problem) -> Decisions:
    """The rows of the pipes alone."""
    table = decisions_of(problem)
    rows = Decisions._make(column[: len(problem.sized)] for column in table)
    return rows._replace(rating_m=table.rating_m)


@once
def new_pipes(problem: Problem) -> Decisions:
    """The table if every pipe were new."""
    offers = problem.offers or _one_price_list(problem)
    sizes = problem.sizes
    diameter_m = np.tile(sizes.options_m, (len(problem.sized), 1))
    listed = np.pad(offers.roughness, ((0, 0), (1, 0)), constant_values=np.nan)[offers.list_of]
    own = problem.network.roughness[problem.sized, None]
    return Decisions(
        length_m=problem.network.length_m[problem.sized],
        leader=offers.leader,
        diameter_m=diameter_m,
        bore_m=diameter_m,
        roughness=np.where(np.isnan(listed), own, listed),
        size=np.broadcast_to(np.arange(diameter_m.shape[1]), diameter_m.shape),
        allowed=offers.allowed,
        cost_per_m=np.pad(offers.cost_per_m, ((0, 0), (1, 0), (0, 0)))[offers.list_of],
        rating_m=offers.rating_m,
        static_m=offers.static_m,
        borders_m=_borders(diameter_m),
    )


def _with_works(new: Decisions, works: Works) -> Decisions:
    """An option costs its own price, and that of any new pipe that it lays."""
    options, pipes = works.options, len(new.leader)
    others = 0, len(works.subject) - pipes
    bought = np.arange(pipes)[:, None], options.size[:pipes]
    is_sold = np.pad(new.allowed[bought], (others, (0, 0))) | (options.size == 0)
    return Decisions(
        length_m=np.pad(new.length_m, others, constant_values=1),
        leader=np.append(new.leader, np.arange(pipes, len(works.subject))),
        diameter_m=options.value,
        bore_m=options.bore_m,
        roughness=options.roughness,
        size=options.size,
        allowed=options.exists & is_sold,
        cost_per_m=np.pad(new.cost_per_m[bought], (others, (0, 0), (0, 0)))
        + options.price[..., None],
        rating_m=new.rating_m,
        static_m=np.pad(new.static_m, others),
        borders_m=_borders(options.value),
    )


def _borders(diameter_m: Array) -> Array:
    return np.asfortranarray(diameter_m[:, 1:] + diameter_m[:, :-1]) / 2


def _one_price_list(problem: Problem) -> Offers:
    """What a problem with no groups and no pressure classes offers."""
    sizes, pipes = problem.sizes, len(problem.sized)
    unlisted = np.full(len(sizes.diameter_m), np.nan)
    return Offers(
        list_names=("",),
        list_of=np.zeros(pipes, dtype=np.intp),
        cost_per_m=sizes.cost_per_m[None, :, None],
        roughness=(unlisted if sizes.roughness is None else sizes.roughness)[None],
        rating_m=np.array([inf]),
        least_m=np.zeros(pipes),
        leader=np.arange(pipes),
        static_m=np.zeros(pipes),
        allowed=np.column_stack([problem.optional, np.ones((pipes, len(unlisted)), dtype=bool)]),
    )


def with_offers(problem: Problem, offers: Offers) -> Problem:
    """The problem with these price lists and groups, once what they allow has been worked out."""
    is_wide = problem.sizes.diameter_m >= offers.least_m[:, None] - SAME_SIZE_M
    is_sold = _rated_for(offers.cost_per_m[offers.list_of], offers.rating_m, offers.static_m) < inf
    own = np.column_stack([problem.optional, is_wide & is_sold])
    shared = np.ones_like(own)
    np.logical_and.at(shared, offers.leader, own)
    return replace(problem, offers=offers._replace(allowed=shared[offers.leader]))


def in_any_class(problem: Problem) -> Problem:
    """The problem with no guess at the static pressures, so each size has its lowest price."""
    offers = problem.offers
    return (
        with_offers(problem, offers._replace(static_m=0 * offers.static_m)) if offers else problem
    )


def _rated_for(cost_per_m: Array, rating_m: Array, pressure_m: Array) -> Array:
    """Each option in its cheapest class for a pressure; or for the most that any can take."""
    is_sold = (cost_per_m < inf) & (cost_per_m > 0)
    strongest_m = np.where(is_sold, rating_m, -inf).max(axis=(1, 2), initial=-inf)
    is_rated = rating_m >= np.minimum(pressure_m, strongest_m)[:, None, None]
    return np.where(is_rated, cost_per_m, inf).min(axis=2)


def solved_pipes(problem: Problem, diameter_m: Array) -> tuple[Array, Array]:
    """The bore and the roughness (..., pipes) that a design gives each sized pipe."""
    own = problem.network.roughness[problem.sized]
    if not problem.works and (problem.catalogue is None or problem.catalogue.roughness is None):
        return diameter_m, own
    table, diameter_m = pipe_decisions(problem), diameter_m[..., : len(own)]
    option, is_offered = table.lookup(diameter_m)
    roughness = np.where(is_offered, table.of(table.roughness, option), own)
    if not problem.works:
        return diameter_m, roughness
    return np.where(is_offered, table.of(table.bore_m, option), diameter_m), roughness


def weaker_pipes(problem: Problem, diameter_m: Array) -> dict[int, tuple[float, float]]:
    """By link, the bore and the roughness of the weaker one of each pipe and its duplicate."""
    if not len(problem.may_be_paired) or not problem.works:
        return {}
    network, new, options = problem.network, new_pipes(problem), problem.works.options
    found = {}
    for pipe, option in enumerate(decisions_of(problem).nearest(diameter_m)[: len(problem.sized)]):
        if options.action[pipe, option] == "duplicate":
            link, laid = int(problem.sized[pipe]), (pipe, options.size[pipe, option])
            old = network.diameter_m[link], network.roughness[link]
            is_old_weaker = diameter_m[pipe] > TWO_ALIKE * old[0]
            found[link] = old if is_old_weaker else (new.diameter_m[laid], new.roughness[laid])
    return found


def chosen(problem: Problem, diameter_m: Array, subject: Subject) -> tuple[Ints, Array]:
    """The elements that the decisions on a subject are about, and a design's values for them."""
    rows = problem.works.rows(subject) if problem.works else np.arange(0)
    return problem.works.element[rows] if problem.works else rows, diameter_m[..., rows]


def tank_shapes(problem: Problem, diameter_m: Array) -> tuple[Array, Array]:
    """Each tank's bottom and area (..., tanks) in a design. One that is not built has no area."""
    network, tanks = problem.network, problem.network.tanks
    if not problem.storage:
        return tanks.bottom_m, tanks.area_m2
    zeros = np.zeros((*diameter_m.shape[:-1], 1))
    bottom_m, area_m2 = tanks.bottom_m + zeros, tanks.area_m2 + zeros
    sized, width_m = chosen(problem, diameter_m, "tank")
    area_m2[..., sized] = np.pi / 4 * width_m**2
    new, top_m = chosen(problem, diameter_m, "height")
    ground_m = network.elevation_m[network.start[problem.storage.riser[new]]]
    bottom_m[..., new] = ground_m + top_m - tanks.max_level_m[new]
    return bottom_m, area_m2


def pump_hours(problem: Problem, diameter_m: Array) -> Mask:
    """Whether each pump of the timetable is on (..., pumps, hours)."""
    assert problem.timetable
    shape = *diameter_m.shape[:-1], len(problem.timetable.pumps), problem.timetable.hours
    return chosen(problem, diameter_m, "hour")[1].reshape(shape) > 0.5


def repairing(problem: Problem) -> Problem:
    """The problem as a search sees it: any design is first moved to options that are allowed."""
    has_rules = problem.offers or problem.spec.get("no_constrictions")
    return replace(problem, repairs=True) if has_rules else problem
