"""How a feature adds its rows to a model, and how it finds what a design has chosen for them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import inf
from typing import NamedTuple

import numpy as np

from wdnlab.basics import Array, InputError, Ints
from wdnlab.model.decisions import Decision, Rows, Subject, option_table, options_of
from wdnlab.model.design import Design
from wdnlab.model.scenarios import Case
from wdnlab.model.tables import STATED, Cost, Model
from wdnlab.objective import Limits


class Chosen(NamedTuple):
    """The option that a design has chosen for one decision."""

    id: str
    element: str
    name: str
    value: float
    price: float  # NaN for a value that is not among the options


def chosen_options(model: Model, choices: Ints, subject: str) -> list[Chosen]:
    """What one design has chosen for each decision on a subject, if that decision counts."""
    table = model.decisions
    rows = table.rows_of(subject)
    rows = rows[table.counts(choices)[rows]]
    options = table.options.pick((rows, choices[rows]))
    columns = table.rows.id[rows], table.rows.element[rows], options.name, options.value
    figures = (column.tolist() for column in (*columns, options.price[:, 0]))
    return [Chosen(*each) for each in zip(*figures, strict=True)]


def with_subject(model: Model, subject: Subject) -> Model:
    """The model with one more kind of decision. One with no rows is left to the methods."""
    subjects = *model.decisions.subjects, subject
    return replace(model, decisions=replace(model.decisions, subjects=subjects))


def with_decisions(model: Model, subject: Subject, decisions: Sequence[Decision]) -> Model:
    """The model with these decisions after its others, and with their prices among its costs."""
    if not decisions:
        return model
    table = with_subject(model, subject).decisions
    ids = [*table.rows.id, *(each.id for each in decisions)]
    own_rows = np.arange(len(table), len(ids))
    options = [table.options.pick(row) for row in range(len(table))]
    for decision in decisions:
        name, value, price = zip(*sorted(decision.options, key=lambda x: x.value), strict=True)
        if len(set(value)) < len(value):
            raise InputError(f"Two options of {decision.id} have the same value. Leave one out.")
        prices = np.outer(price, np.ones(len(table.class_m)))
        options.append(options_of(np.array(value, dtype=float), name, prices))
    parents = zip(decisions, own_rows, strict=True)
    added = Rows(
        id=np.array(ids[len(table) :], dtype=object),
        subject=np.full(len(decisions), subject.name, dtype=object),
        element=np.array([each.element for each in decisions], dtype=object),
        length_m=np.ones(len(decisions)),
        leader=own_rows,
        parent=np.array(
            [ids.index(x.parent, len(table.link)) if x.parent else at for x, at in parents]
        ),
        static_m=np.zeros(len(decisions)),
        own=np.array([each.own for each in decisions]),
    )
    rows = Rows._make(map(np.append, table.rows, added))
    table = replace(table, rows=rows, options=option_table(options, len(table.class_m)))
    model = replace(model, decisions=replace(table, is_plain=False))
    if not any(option.price for each in decisions for option in each.options):
        return model
    return with_cost(model, Cost(subject.cost or subject.name, partial(_price_of, subject.name)))


def _price_of(subject: str, model: Model, designs: Design) -> Array:
    table = model.decisions
    price = table.of(table.options.price, designs.choices)[..., 0] * table.counts(designs.choices)
    return price[..., table.rows_of(subject)].sum(axis=-1)


def with_cost(model: Model, cost: Cost) -> Model:
    return replace(model, costs=(*model.costs, cost))


def with_case(model: Model, case: Case, limits: Limits) -> Model:
    """The model with one more case, and with its limits on pressure and water velocity."""
    own = bounds_by_name(limits)
    rows = []
    for limit in model.limits:
        if np.ndim(limit.bound) == 2:
            new = own.get(limit.name, -limit.side * inf)
            width = np.zeros(max(limit.bound.shape[1], np.size(new)))
            limit = limit._replace(bound=np.vstack([limit.bound + width, new + width]))
        rows.append(limit)
    scenarios = replace(model.scenarios, cases=(*model.scenarios.cases, case))
    return replace(model, scenarios=scenarios, limits=tuple(rows))


def bounds_by_name(limits: Limits) -> dict[str, Array]:
    """The fields of `Limits`, by the names of their rows. A minimum velocity of 0 is no bound."""
    bounds = dict(zip(STATED, vars(limits).values(), strict=True))
    slowest_m_s = bounds["least velocity"]
    return bounds | {"least velocity": np.where(np.greater(slowest_m_s, 0), slowest_m_s, -inf)}
