"""Where to split a box. Any split is sound; a good one raises the bounds of both halves."""

from math import inf

import numpy as np

from wdnlab.search.exact.bounds import Bound
from wdnlab.search.exact.boxes import STEPS, Box, Space, clipped, slot_ranges, trimmed
from wdnlab.search.exact.goals import Ceiling

FINEST = 0.03  # of the demand: a narrower range of flow is not worth splitting


def split(space: Space, bound: Bound, ceiling: Ceiling) -> list[Box]:
    """Two boxes that contain all of the bounded box's designs that might get under the ceiling."""
    gap = ceiling.cost.max() - bound.value
    box = trimmed(bound.box, bound.curves, bound.by_rectangle < gap)
    if np.ptp(ceiling.cost) > gap / 2:  # the front bulges more than a straight line can follow
        low_m, high_m = box.lift_m
        middle_m = ceiling.head_m[len(ceiling.head_m) // 2 - 1]
        lifts_m = (low_m, middle_m - 1e-12), (middle_m + 1e-12, high_m)
        return [box._replace(lift_m=lift_m) for lift_m in lifts_m]
    return _by_flow(space, box, bound, gap) or _by_size(space, box, bound)


def _by_flow(space: Space, box: Box, bound: Bound, gap: float) -> list[Box]:
    """At the flow that the linear program chose, in the pipe whose real sizes suit it worst."""
    slot = bound.box.slot
    points = bound.curves.flow_m3_s
    multipliers = bound.multipliers
    least, most = slot_ranges(space, box)
    mean = np.bincount(slot, (multipliers.shares * bound.box.flow_m3_s).sum(axis=0), len(least))
    chosen = mean.clip(least + (most - least) / 5, most - (most - least) / 5)
    there = (points[:, :-1] <= chosen[slot, None]) & (chosen[slot, None] <= points[:, 1:])
    gain = np.full(len(least), gap)
    np.fmin.at(gain, slot, np.where(there, bound.by_rectangle, inf).min(axis=1))
    gain += np.abs(np.diff(multipliers.water[space.ends], axis=0)[0]) * (most - least) / STEPS
    gain[most - least < FINEST * np.abs(space.demand_m3_s).sum() / 2] = 0
    if gain.max() <= gap / 200:
        return []
    cut = np.arange(len(gain)) == gain.argmax()
    below, above = np.where(cut, chosen, most), np.where(cut, chosen, least)
    return [clipped(box, least, below), clipped(box, above, most)]


def _by_size(space: Space, box: Box, bound: Bound) -> list[Box]:
    """Between narrow and wide, in the pipe whose mix of sizes spreads furthest in cost."""
    shape = space.cost.shape
    options = space.cost.shape[1]
    shares = np.bincount(
        bound.box.choice, bound.multipliers.shares.sum(axis=0), space.cost.size
    ).reshape(shape)
    shares = shares * len(shares) / space.ends.shape[1]  # the mean over the demand cases
    left = np.bincount(box.choice, minlength=space.cost.size).reshape(shape) > 0
    cost = np.nan_to_num(space.cost, posinf=0)
    spread = (shares * np.abs(cost - (shares * cost).sum(axis=1, keepdims=True))).sum(axis=1)
    link = np.where(left.sum(axis=1) > 1, spread + 1e-6 * left.sum(axis=1), -1).argmax()
    smallest, largest = np.flatnonzero(left[link])[[0, -1]]
    edge = np.clip(shares[link] @ np.arange(options), smallest, largest - 0.5)
    other = box.choice // options != link
    narrow = box.choice % options <= edge
    return [box.only(other | narrow), box.only(other | ~narrow)]
