"""The least that any design in a box can cost, and the designs that might cost that little."""

from typing import NamedTuple

import numpy as np

from wdnlab.model import Array, Ints
from wdnlab.search.exact.boxes import Box, Curves, Space, balanced, head_ranges, trace
from wdnlab.search.exact.multipliers import Multipliers, find_multipliers
from wdnlab.search.programs import Weights


class Bound(NamedTuple):
    value: float
    by_option: Array  # (links, options) what each adds to the value, if a design has it
    by_rectangle: Array  # (arcs, steps) likewise, if a design's flow lies in it
    box: Box  # these three are what it was worked out from
    curves: Curves
    multipliers: Multipliers


@np.errstate(invalid="ignore")  # what is impossible twice over is NaN, and is dropped too
def bound_box(space: Space, whole_box: Box, weights: Weights) -> Bound | None:
    """Charge for breaking Eqs. 7 and 8, then let each pipe and node do what is cheapest for it.

    A real design breaks neither and so pays no charge. It cannot cost less than this.
    None stands for a box in which no flows meet the demands.
    """
    if (box := balanced(space, whole_box)) is None:
        return None
    links = len(space.cost)
    start, end = space.ends
    curves = trace(space, box)
    multipliers = find_multipliers(space, box, curves, weights)
    nodes = len(space.demand_m3_s)
    loss = multipliers.loss[box.slot, None] * curves.loss_m
    water = (multipliers.water[end] - multipliers.water[start])[box.slot, None] * curves.flow_m3_s
    charge = np.minimum(loss[:, 1:], loss[:, :-1]) + np.minimum(water[:, 1:], water[:, :-1])
    charge[~curves.possible] = np.inf
    in_case = np.full((len(start) // links, space.cost.size), np.inf)
    np.minimum.at(in_case, (box.slot // links, box.choice), charge.min(axis=1))
    option = in_case.sum(axis=0).reshape(links, -1)
    option += weights.pipes * np.nan_to_num(space.cost, posinf=0)
    cheapest = option.min(axis=1, keepdims=True)
    per_m = np.bincount(end, multipliers.loss, nodes) - np.bincount(start, multipliers.loss, nodes)
    per_m[-1] += weights.lift
    heads = (per_m * head_ranges(space, box)).min(axis=0).sum() - weights.lift * space.level_m
    value = cheapest.sum() + heads - multipliers.water @ space.demand_m3_s
    option -= cheapest
    extra = option.take(box.choice) - in_case[box.slot // links, box.choice]
    return Bound(float(value), option, charge + extra[:, None], box, curves, multipliers)


def most_promising(extra: Array, gap: float, count: int) -> tuple[Ints, float]:
    """The designs (designs, links) whose options add least, and less than the gap, to a bound.

    With them comes the least that any other design adds.

    >>> most_promising(np.array([[0.0, 3.0], [2.0, 0.0]]), gap=9, count=2)
    (array([[0, 1],
           [0, 0]]), 3.0)
    """
    totals = np.zeros(1)
    steps = []
    for link in np.flatnonzero((extra < gap).sum(axis=1) > 1).tolist():
        sums = (totals[:, None] + extra[link]).ravel()
        kept = np.flatnonzero(sums < gap)
        if len(kept) > count:
            gap = float(np.partition(sums[kept], count)[count])
            kept = kept[np.argpartition(sums[kept], count)[:count]]
        totals = sums[kept]
        steps.append((link, kept))
    options = np.tile(extra.argmin(axis=1), (len(totals), 1))
    row = np.arange(len(totals))
    for link, kept in reversed(steps):
        row, options[:, link] = np.divmod(kept[row], extra.shape[1])
    return options, gap
