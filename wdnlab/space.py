"""The search space: the range of each coordinate of a particle, and the values that it may take."""

from typing import Any, NamedTuple

import numpy as np

from wdnlab.basics import Array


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
