"""Two objectives, and the designs that no other beats in both."""

from typing import Literal

import numpy as np

from wdnlab.model import Array, Design, Ints, Problem
from wdnlab.resilience import network_resilience

Against = Literal["head", "resilience"]


def objectives(problem: Problem, designs: Design, against: Against = "head") -> Array:
    """Each design as a point (..., 2), where less is better on both axes.

    Against "head": pipe cost and energy cost, or H itself where energy is free.
    Against "resilience": total cost, and network resilience with its sign turned.
    """
    if against == "resilience":
        return np.stack([designs.total_cost, -network_resilience(problem, designs)], axis=-1)
    second = designs.energy_cost if problem.pays_for_energy else designs.head_m
    return np.stack([designs.pipe_cost, second], axis=-1)


def non_dominated(points: Array) -> Ints:
    """The rows that no other beats, cheapest first. Of equal points, the first is kept.

    >>> non_dominated(np.array([[3, 1], [1, 5], [2, 6], [3, 1]])).tolist()
    [1, 0]
    """
    import moocore

    if not len(points):
        return np.arange(0)
    rounded = np.column_stack([points[:, 0].round(4), points[:, 1].round(9)])  # noise is no gain
    rows = np.flatnonzero(moocore.is_nondominated(rounded, keep_weakly=True))
    return rows[np.unique(rounded[rows, 0], return_index=True)[1]]


def front_of(problem: Problem, designs: Design, against: Against = "head") -> Design | None:
    """The feasible, non-dominated designs of a batch; None if none is feasible."""
    feasible = designs.pick(designs.feasible)
    rows = non_dominated(objectives(problem, feasible, against))
    return feasible.pick(rows) if len(rows) else None


def joined(*batches: Design) -> Design:
    """Several batches of designs as one."""
    return Design._make(np.concatenate(values) for values in zip(*batches, strict=True))


def stacked(designs: list[Design]) -> Design:
    """Single designs as one batch."""
    return Design._make(np.stack(values) for values in zip(*designs, strict=True))
