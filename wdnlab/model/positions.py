"""From values to choices: a particle's position, or diameters that someone has typed."""

from dataclasses import replace
from math import nan

import numpy as np

from wdnlab.basics import Array, Ints, Mask, cached_per_record
from wdnlab.model.decisions import Decisions, Options, options_of
from wdnlab.model.tables import Model
from wdnlab.pso import particle_velocity_limit
from wdnlab.space import Choices, Space


def search_space(model: Model) -> Space:
    """A coordinate for each decision, and then one for H."""
    model.check_prices()
    table, pumping = model.decisions, model.pumping
    heads_m = pumping.heads_m if pumping and pumping.pumps else None
    head_range = (pumping.min_head_m, pumping.max_head_m) if pumping else (0.0, 0.0)
    low_head, high_head = head_range if heads_m is None else heads_m[[0, -1]]
    if table.is_plain:
        low = np.append(np.where(model.optional, 0.0, table.sizes_m[0]), low_head)
        high = np.append(np.full(len(table), table.sizes_m[-1]), high_head)
        return Space(low, high, table.sizes_m, heads_m)
    own = _own_choices(table)
    if heads_m is not None:
        own = *own, Choices(np.s_[..., -1:], heads_m)
    low = np.append(table.values(table.first), low_head)
    high = np.append(table.values(table.last), high_head)
    space = Space(low, high, table.sizes_m, heads_m, own)
    if not model.settings.max_diameter_step_m:
        return space
    v_max = particle_velocity_limit(space, model.settings)
    others = np.s_[len(model.sized) : -1]  # they are no diameters, so that setting is not for them
    usual = replace(model.settings, max_diameter_step_m=None)
    v_max[others] = particle_velocity_limit(space, usual)[others]
    return space._replace(v_max=v_max)


@cached_per_record
def _own_choices(table: Decisions) -> tuple[Choices, ...]:
    """The decisions that have the same options are rounded together."""
    value = table.options.value
    _, first, kind = np.unique(np.where(table.allowed, value, 1e300), True, True, axis=0)
    return tuple(
        Choices(np.s_[..., np.flatnonzero(kind == kind[row])], value[row, table.allowed[row]])
        for row in first
    )


def choices_for(model: Model, value: Array) -> tuple[Model, Ints]:
    """The choices (..., decisions) that have these values, and the model that they belong to."""
    choices, is_offered = model.decisions.lookup(value)
    return with_own_values(model, choices, value, ~is_offered)


def with_own_values(model: Model, choices: Ints, value: Array, is_own: Mask) -> tuple[Model, Ints]:
    """Where `is_own`, a value becomes one more option of its row. It has no price.

    A pipe with such a size keeps the roughness that it has in the file. A value of NaN leaves the
    file as it is, and costs nothing.
    """
    if not is_own.any():
        return model, choices
    table = model.decisions
    new = value.reshape(-1, len(table)).T
    is_pipe = (np.arange(len(table)) < len(table.link))[:, None]
    roughness = np.ones((len(table), 1))
    roughness[is_pipe] = model.network.roughness[table.link]
    is_old = (table.options.name == "keep").any(axis=1, keepdims=True)
    added = options_of(
        new,
        np.where(np.isnan(new), "as in the file", np.where(is_old, "replace", "new")),
        np.where(np.isnan(new), 0, nan)[..., None] + np.zeros(len(table.class_m)),
        size_m=np.where(is_pipe, new, 0),
        roughness=roughness,
        new_roughness=roughness,
        is_permitted=False,
    )
    pairs = zip(table.options, added, strict=True)
    options = Options._make(np.concatenate(pair, axis=1) for pair in pairs)
    columns = table.options.value.shape[1] + np.arange(new.shape[1]).reshape(*value.shape[:-1], 1)
    return replace(model, decisions=replace(table, options=options)), np.where(
        is_own, columns, choices
    )


def own_choices(model: Model) -> tuple[Model, Ints]:
    """The file's own design, and the model that its choices belong to."""
    choices, is_offered = model.decisions.own_choices()
    return with_own_values(model, choices, model.decisions.rows.own, ~is_offered)
