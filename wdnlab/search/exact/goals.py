"""What a search is after: the one cheapest design, or the whole front.

A goal says how to weigh a box, how low its bound must be to matter, and which designs to keep.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wdnlab.model import Array, Design, Problem
from wdnlab.objective import highest_pipe_cost
from wdnlab.search.exact.boxes import lift_range, spare_m
from wdnlab.search.programs import Weights, objective_weights

TIE_M = 1e-6  # heads closer than this are equal
TIE = 1e-10  # and so are costs, to this share of the most expensive design's
Range = tuple[float, float]


class Ceiling(NamedTuple):
    """The weighted cost that a design must get under to be kept, up to each of some heads."""

    head_m: Array
    cost: Array


class Goal(NamedTuple):
    """Each function is given the batch of designs kept so far, which may be empty."""

    keep: Callable[[Design], Design]
    weights: Callable[[Design, Range], Weights]  # for a box with this range of H
    ceiling: Callable[[Design, Range, Weights], Ceiling]


def cheapest(problem: Problem) -> Goal:
    """The design with the least objective (Eq. 27)."""
    weights = objective_weights(problem)
    highest = weights.pipes * highest_pipe_cost(problem) + weights.lift * lift_range(problem)[1]
    tie = TIE * highest + (TIE_M * weights.lift if spare_m(problem) else 0)

    def keep(found: Design) -> Design:
        return found.pick(np.lexsort((found.total_cost, found.objective))[:1])

    def ceiling(found: Design, lift_m: Range, _: Weights) -> Ceiling:
        best = found.objective.min(initial=highest + 1, keepdims=True)
        return Ceiling(np.array(lift_m[1:]), best - tie)

    return Goal(keep, lambda *_: weights, ceiling)


def whole_front(problem: Problem) -> Goal:
    """Every design that no other beats on both pipe cost and head."""
    highest = highest_pipe_cost(problem)

    def keep(found: Design) -> Design:
        order = np.lexsort((found.head_m, found.pipe_cost.round(4)))
        head_m = np.append(np.inf, found.head_m[order])
        return found.pick(order[head_m[1:] < np.minimum.accumulate(head_m)[:-1] - TIE_M])

    def corners(found: Design, lift_m: Range) -> tuple[Array, Array]:
        """The designs kept form a staircase. A new one must lie under one of its outer corners."""
        head_m = found.head_m[::-1]
        cost = np.append(highest + 1, found.pipe_cost[::-1])
        first, last = np.searchsorted(head_m - TIE_M, lift_m, side="right")
        up_to_m = np.append(head_m[first:last] - TIE_M, lift_m[1])
        return up_to_m, cost[first : last + 1] - TIE * highest

    def weights(found: Design, lift_m: Range) -> Weights:
        head_m, cost = corners(found, lift_m)
        return Weights(1.0, (cost[0] - cost[-1]) / max(head_m[-1] - lift_m[0], 1e-3))

    def ceiling(found: Design, lift_m: Range, weights: Weights) -> Ceiling:
        head_m, cost = corners(found, lift_m)
        return Ceiling(head_m, cost + weights.lift * head_m)

    return Goal(keep, weights, ceiling)
