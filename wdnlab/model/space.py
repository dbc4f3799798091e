"""The search space: the range of each coordinate of a particle, and the values that it may take."""

from typing import Any, NamedTuple

import numpy as np

from wdnlab.model.basics import Array, once
from wdnlab.model.decisions import decisions_of
from wdnlab.model.problem import Problem


class Choices(NamedTuple):
    """Some coordinates, and the values that each of them may take."""

    coordinates: Any  # an index into an array of positions
    values: Array


class Space(NamedTuple):
    """The positions that a particle may take: each coordinate's range, and its allowed values."""

    low: Array  # (pipes + 1,) D_min for each pipe, or 0 if it may be left unbuilt; then H_min
    high: Array  # D_max, then H_max
    diameters_m: Array  # the sizes in the catalogue
    heads_m: Array | None = None  # the pumps' heads; None where H is continuous
    own_choices: tuple[Choices, ...] | None = None  # in place of those sizes and heads
    v_max: Array | None = None  # in place of the limit in the settings

    @property
    def choices(self) -> Array:
        """The sizes, after a 0 if some pipe may be left unbuilt."""
        return self.diameters_m if self.low[:-1].all() else np.append(0.0, self.diameters_m)

    @property
    def all_choices(self) -> tuple[Choices, ...]:
        """The choices of every coordinate. One that has none is continuous."""
        if self.own_choices is not None:
            return self.own_choices
        pipes = Choices(np.s_[..., :-1], self.choices)
        return (pipes,) if self.heads_m is None else (pipes, Choices(np.s_[..., -1:], self.heads_m))

    @property
    def largest_gap_m(self) -> Array:
        """Between one choice and the next, for each coordinate but H."""
        gap_m = np.zeros(len(self.low))
        for coordinates, values in self.all_choices:
            gap_m[coordinates] = np.diff(values).max(initial=0)
        return gap_m[:-1]


def search_space(problem: Problem) -> Space:
    """Return the `Space` of a problem: a coordinate for each decision, and then one for H."""
    sizes_m = problem.sizes.diameter_m
    pumping = problem.pumping
    heads_m = pumping.heads_m if pumping and pumping.pumps else None
    head_range = (pumping.min_head_m, pumping.max_head_m) if pumping else (0.0, 0.0)
    low_head, high_head = head_range if heads_m is None else heads_m[[0, -1]]
    if problem.works:
        table = decisions_of(problem)
        low = np.append(table.diameters(table.first), low_head)
        own = _own_choices(problem)
        if heads_m is not None:
            own = [*own, Choices(np.s_[..., -1:], heads_m)]
        return Space(low, np.append(table.largest_m, high_head), sizes_m, heads_m, tuple(own))
    low = np.append(np.where(problem.optional, 0.0, sizes_m[0]), low_head)
    high = np.append(np.full(len(problem.sized), sizes_m[-1]), high_head)
    return Space(low, high, sizes_m, heads_m)


@once
def _own_choices(problem: Problem) -> list[Choices]:
    """The decisions that have the same options are rounded together."""
    table = decisions_of(problem)
    _, first, kind = np.unique(table.diameter_m * table.allowed, True, True, axis=0)
    return [
        Choices(np.s_[..., np.flatnonzero(kind == kind[row])], table.choices(row)) for row in first
    ]
