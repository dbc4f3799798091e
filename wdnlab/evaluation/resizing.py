"""Why each pipe has its size: what the next size would cost, and which limit it would break."""

from collections.abc import Iterable, Iterator
from math import inf
from typing import NamedTuple

import numpy as np

from wdnlab.evaluation import solver_for
from wdnlab.evaluation.designs import evaluate
from wdnlab.evaluation.readings import Reading, readings_below
from wdnlab.model import Array, Design, Mask, Model
from wdnlab.model.decisions import rated_prices


class Resized(NamedTuple):
    """A design with another option for one pipe, and for any pipes that share its size."""

    row: int  # among the decisions
    option: int
    design: Design
    saving: float  # in the total cost; it is below 0 if this design costs more
    broken: Reading | None  # the worst violation


def class_prices(model: Model, design: Design, row: int) -> Array:
    """A pipe's prices (options, classes). A class too weak for its pressure has no price."""
    table = model.decisions
    highest_m = min(design.classes.highest_m[row], table.class_m[-1]) if design.classes else 0.0
    return rated_prices(table.options.price[row], table.class_m, highest_m)


def smaller_option(model: Model, design: Design, row: int) -> int | None:
    """Of the options that carry less water and cost less, the next one."""
    value, now = model.decisions.options.value[row], design.choices[row]
    price = class_prices(model, design, row).min(axis=-1)
    return _next_option(model, row, now, (value < value[now]) & (price < price[now]))


def larger_option(model: Model, design: Design, row: int) -> int | None:
    """Of the options that carry more water and are sold, the next one."""
    value, now = model.decisions.options.value[row], design.choices[row]
    price = class_prices(model, design, row).min(axis=-1)
    return _next_option(model, row, now, (value > value[now]) & (price < inf))


def _next_option(model: Model, row: int, now: int, among: Mask) -> int | None:
    """The nearest size for the same work; or else the nearest option of another work."""
    options = model.decisions.options.pick(row)
    among = among & options.exists
    distance = np.abs(options.value - options.value[now])
    for fits in among & (options.name == options.name[now]), among:
        if fits.any():
            return int(np.where(fits, distance, inf).argmin())
    return None


def resized(model: Model, design: Design, changes: Iterable[tuple[int, int]]) -> Iterator[Resized]:
    """Try each change by itself: a row and its new option. The pumping head stays as it is."""
    solve, leader = solver_for(model, 1), model.decisions.rows.leader
    now = evaluate(model, design.choices, design.head_m, solve, mends=False)
    for row, option in changes:
        choices = np.where(leader == leader[row], option, design.choices)
        tried = evaluate(model, choices, design.head_m, solve, mends=False)
        saving = float(now.total_cost - tried.total_cost)
        yield Resized(row, option, tried, saving, worst_violation(model, tried))


def worst_violation(model: Model, design: Design) -> Reading | None:
    """Limits of different kinds are compared by their margins, in metres of pressure."""
    readings = readings_below(model, design)
    return min(readings, key=lambda each: each.limit.quantity.metres * each.margin, default=None)
