"""Groups of pipes, each with its own price list, a minimum size, or one size for all its pipes."""

from dataclasses import replace
from functools import partial

import numpy as np

from wdnlab.features.groups.members import GROUP, read_groups, without_kept_pipes
from wdnlab.features.groups.prices import with_prices
from wdnlab.model import (
    LEAST,
    MOST,
    TOLERANCE_M,
    Array,
    Decisions,
    Design,
    Limit,
    Model,
    Product,
    Quantity,
)
from wdnlab.problem import Feature, Flag, Problem, Tables

FLAG = Flag(
    "group",
    "groups",
    Tables(GROUP),
    "KEYS",
    'A group of pipes, as in "tag=main; catalog=a.csv; min_diameter_mm=200".',
)
TOO_SMALL = "{place}: its size is {value}, under its group's minimum of {bound}"
UNLIKE = "{place}: its size is {value}, but the first pipe of its group has {bound}"


def with_groups(problem: Problem) -> Problem:
    """The problem with its groups and its prices, and without the pipes that can only be kept."""
    notices: list[str] = []
    problem = replace(problem, groups=read_groups(problem, notices)).with_notices(*notices)
    return with_prices(without_kept_pipes(problem))


def add_rows(problem: Problem, model: Model) -> Model:
    """Each pipe gets its own list's prices in every class, and its group's limits."""
    if not (offers := problem.offers) or not problem.catalogue:
        return model
    table = model.decisions
    listed = np.pad(offers.roughness, ((0, 0), (1, 0)), constant_values=np.nan)[offers.list_of]
    roughness = np.where(np.isnan(listed), model.network.roughness[model.sized, None], listed)
    size_m = table.options.size_m
    options = table.options._replace(
        price=np.pad(offers.cost_per_m, ((0, 0), (1, 0), (0, 0)))[offers.list_of],
        roughness=roughness,
        new_roughness=roughness,
        is_permitted=(size_m == 0) | (size_m >= offers.least_m[:, None] - TOLERANCE_M),
    )
    rows = table.rows._replace(leader=offers.leader)
    model = replace(
        model, decisions=replace(table, rows=rows, options=options, class_m=offers.rating_m)
    )
    rule = partial(Limit, tolerance=TOLERANCE_M, is_simple=True)
    if offers.least_m.any():
        least = Quantity("least size", "sized pipe", "diameter", in_design=_bought, metres=0)
        least_m = np.where(offers.least_m > 0, offers.least_m, -np.inf)
        limit = rule("least size", least, LEAST, least_m, sentence=TOO_SMALL)
        model = model.with_limit(limit._replace(criterion="least sizes", without=_any_size))
    if (offers.leader != np.arange(len(offers.leader))).any():
        size = Quantity("shared size", "sized pipe", "diameter", in_design=_shared, metres=0)
        for name, side in ("narrower than its group", LEAST), ("wider than its group", MOST):
            limit = rule(name, size, side, _leaders_size, sentence=UNLIKE)
            model = model.with_limit(limit._replace(criterion="shared sizes", without=_each_alone))
    return model


def _size(model: Model, designs: Design) -> Array:
    """The size (..., pipes) of the new pipe that is laid for each decision; 0 if there is none."""
    table = model.decisions
    return table.of(table.options.size_m, designs.choices[..., : len(model.sized)])


def _bought(model: Model, designs: Design) -> Array:
    size_m = _size(model, designs)
    return np.where(size_m > 0, size_m, np.nan)


def _shared(model: Model, designs: Design) -> Array:
    """Only for a pipe that must have the size of an earlier one."""
    leader = model.decisions.pipes.rows.leader
    return np.where(leader == np.arange(len(leader)), np.nan, _size(model, designs))


def _leaders_size(model: Model, designs: Design) -> Array:
    return _size(model, designs)[..., model.decisions.pipes.rows.leader]


def _any_size(table: Decisions) -> Decisions:
    return replace(table, options=table.options._replace(is_permitted=table.options.exists))


def _each_alone(table: Decisions) -> Decisions:
    return replace(table, rows=table.rows._replace(leader=np.arange(len(table))))


def product_of(problem: Problem, pipe: int, bore_m: float, rating_m: float) -> Product | None:
    """What to order for one of the problem's pipes, in the words of its price list."""
    if not problem.products:
        return None
    products = problem.products[problem.offers.list_of[pipe] if problem.offers else 0]
    for (own_m, own_rating_m), product in products.items():
        if abs(own_m - bore_m) < TOLERANCE_M and own_rating_m == rating_m:
            return product
    return None


FEATURE = Feature(add_rows, (FLAG,), read=with_groups)
