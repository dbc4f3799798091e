"""Why each pipe has its size: what one size smaller would save, and which limit it would break."""

from collections.abc import Iterable, Iterator
from math import inf
from typing import NamedTuple

import numpy as np

from wdnlab.evaluation import solver_for
from wdnlab.evaluation.designs import evaluate
from wdnlab.evaluation.readings import Reading, readings_below
from wdnlab.model import Array, Design, Model
from wdnlab.model.decisions import rated_prices


class Smaller(NamedTuple):
    """A design with one pipe, and any pipes that share its size, one size smaller."""

    row: int  # among the decisions
    option: int
    saving: float  # in the total cost; it is below 0 if the pumps then cost more
    broken: Reading | None  # the worst violation
    converged: bool


def class_prices(model: Model, design: Design, row: int) -> Array:
    """A pipe's prices (options, classes). A class too weak for its pressure has no price."""
    table = model.decisions
    highest_m = min(design.classes.highest_m[row], table.class_m[-1]) if design.classes else 0.0
    return rated_prices(table.options.price[row], table.class_m, highest_m)


def smaller_option(model: Model, design: Design, row: int) -> int | None:
    """Of the options that cost less: the next size down for the same work, or else the largest."""
    options, now = model.decisions.options.pick(row), design.choices[row]
    price = class_prices(model, design, row).min(axis=-1)
    is_smaller = options.exists & (options.value < options.value[now]) & (price < price[now])
    for fits in is_smaller & (options.name == options.name[now]), is_smaller:
        if fits.any():
            return int(np.where(fits, options.value, -inf).argmax())
    return None


def one_size_smaller(model: Model, design: Design, rows: Iterable[int]) -> Iterator[Smaller]:
    """Try each of these pipes that has a smaller option. The pumping head stays as it is."""
    solve, leader = solver_for(model, 1), model.decisions.rows.leader
    now = evaluate(model, design.choices, design.head_m, solve, mends=False)
    for row in rows:
        if (option := smaller_option(model, design, row)) is None:
            continue
        choices = np.where(leader == leader[row], option, design.choices)
        tried = evaluate(model, choices, design.head_m, solve, mends=False)
        saving = float(now.total_cost - tried.total_cost)
        broken = min(readings_below(model, tried), key=_severity, default=None)
        yield Smaller(row, option, saving, broken, bool(tried.converged))


def _severity(reading: Reading) -> float:
    """The margin in metres of pressure, so that limits of different kinds can be compared."""
    return reading.limit.quantity.metres * reading.margin
