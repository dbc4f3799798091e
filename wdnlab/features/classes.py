"""Pressure classes: each pipe is bought in the cheapest class that is rated for its pressure."""

from dataclasses import replace
from math import inf, nan

import numpy as np

from wdnlab.evaluation import evaluate, offered_head
from wdnlab.evaluation.limits import VALVE
from wdnlab.evaluation.readings import RATED, highest_pressures
from wdnlab.features.groups.prices import checked_sizes
from wdnlab.files.checks import PRESSURE_M
from wdnlab.model import (
    MOST,
    NOT_NEGATIVE,
    Array,
    Classes,
    Decisions,
    Design,
    Limit,
    Model,
    Quantity,
)
from wdnlab.model.decisions import rated_prices
from wdnlab.problem import Feature, Flag, Measure, Problem

TOO_WEAK = "{place}: {value} is {by} over {bound}, the rating of its strongest class"
CURE = (
    "Pipe sizes have little effect on the highest pressure. Add a stronger class to the price "
    f"list, or {VALVE} those pipes."
)


def _is_idle(problem: Problem) -> str:
    has_classes = np.isfinite(problem.model.decisions.class_m).any()
    return "" if has_classes else "the price list has no pressure classes."


FLAG = Flag(
    "surge",
    "surge_m",
    Measure(PRESSURE_M, NOT_NEGATIVE),
    "M",
    "An allowance for surge. It is added to each pipe's highest pressure, to choose its class.",
    idle=_is_idle,
)


def with_static_pressures(problem: Problem) -> Problem:
    """Searches offer a pipe only the classes that are rated for its pressure in a wide design."""
    if not problem.offers or np.isinf(problem.offers.rating_m).all():
        return problem
    model = problem.model
    model = model.with_cases(np.flatnonzero(model.scenarios.are(*RATED)).tolist())
    lowest_m = offered_head(model, np.array(-inf))
    classes = evaluate(model, model.decisions.last, lowest_m, mends=False).classes
    assert classes
    offers = problem.offers._replace(static_m=classes.highest_m)
    return checked_sizes(replace(problem, offers=offers))


def add_rows(problem: Problem, model: Model) -> Model:
    if not problem.offers or not problem.catalogue:
        return model
    rows = model.decisions.rows._replace(static_m=problem.offers.static_m)
    surge_m = problem.spec.get("surge_m", 0.0)
    model = replace(
        model, decisions=replace(model.decisions, rows=rows, classify=_classes, surge_m=surge_m)
    )
    if np.isinf(model.decisions.class_m).all():
        return model
    highest = Quantity("class", "sized pipe", "pressure", in_design=_highest)
    limit = Limit("class", highest, MOST, _rating, sentence=TOO_WEAK, cure=CURE, is_simple=True)
    return model.with_limit(limit._replace(criterion="pressure classes", without=_unrated))


def _highest(_: Model, designs: Design) -> Array:
    assert designs.classes
    return designs.classes.highest_m


def _rating(_: Model, designs: Design) -> Array:
    assert designs.classes
    return designs.classes.rating_m


def _unrated(table: Decisions) -> Decisions:
    return replace(table, class_m=table.class_m + inf)


def _classes(model: Model, designs: Design) -> Classes:
    """A pipe whose pressure no class is rated for gets the strongest, and breaks the limit."""
    table, choices = model.decisions, designs.choices[:, : len(model.sized)]
    highest_m = highest_pressures(model, designs)[:, model.sized] + table.surge_m
    highest_m *= table.values(choices) > 0
    price = table.of(table.options.price, choices)
    strongest_m = np.where(price < inf, table.class_m, -inf).max(axis=-1)
    price = rated_prices(price, table.class_m, np.fmin(highest_m, strongest_m))
    is_sold = strongest_m > -inf
    is_new = is_sold & (table.of(table.options.size_m, choices) > 0)
    rating_m = np.where(is_new, table.class_m[price.argmin(axis=-1)], inf)
    return Classes(np.where(is_sold, price.min(axis=-1), nan), rating_m, highest_m)


FEATURE = Feature(add_rows, (FLAG,), refine=with_static_pressures)
