"""Dynamic programming along one chain, for many ranges of its flow at once.

As in the tree method, each pipe in turn tries every size. Here the heads lie on a grid, as the head
at each end has a price. A pipe may lose more head than its law says, which can only lower the cost.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from wdnlab.hydraulics.headloss import head_loss
from wdnlab.model import Array, Ints
from wdnlab.search.chains.network import SPARE, Chain, Node

IMPOSSIBLE = 1_000_000  # a fall of more levels than any grid has


class Falls(NamedTuple):
    """What one pipe must lose in each range of its chain's flow, with each size worth trying."""

    levels: Ints  # (ranges, sizes)
    price: Array  # (ranges, sizes) infinite where a range has fewer such sizes
    way: Ints  # (ranges,) 1 if the water flows away from the first hub, -1 if towards it

    def pick(self, ranges: Ints) -> "Falls":
        return Falls(self.levels[ranges], self.price[ranges], self.way[ranges])


def falls_of(chain: Chain, ranges_m3_s: Array, level_m: float) -> list[Falls]:
    """Each range (ranges, 2) counts at its smallest flow. If that is 0, it has no way."""
    low_m3_s, high_m3_s = ranges_m3_s.T[:, None] - chain.drawn_m3_s[:, None]
    way = (low_m3_s >= 0).astype(int) - (high_m3_s <= 0)
    least_m3_s = np.maximum(np.maximum(low_m3_s, -high_m3_s), 0)[:, None]
    loss_m = head_loss(chain.pipes, least_m3_s + np.zeros((*chain.cost.shape, 1)))[0]
    levels = np.fmin((1 - SPARE) * loss_m / level_m, IMPOSSIBLE).astype(int)
    is_possible = (least_m3_s <= chain.capacity_m3_s[..., None]) & (levels < IMPOSSIBLE)
    price = np.where(is_possible, chain.cost[..., None], inf).astype(np.float32)
    return [_useful(levels[at].T, price[at].T, way[at]) for at in range(len(way))]


def _useful(levels: Ints, price: Array, way: Ints) -> Falls:
    """Leave out each size that costs no less than another, which loses no more."""
    rows = np.arange(len(levels))[:, None]
    order = np.lexsort((price, levels))
    levels, price = levels[rows, order], price[rows, order]
    price[:, 1:][price[:, 1:] >= np.minimum.accumulate(price, axis=1)[:, :-1]] = inf
    order = price.argsort(axis=1)[:, : np.isfinite(price).sum(axis=1).max(initial=1)]
    return Falls(levels[rows, order], price[rows, order], way)


def cheapest_from(chain: Chain, falls: list[Falls], start: Array, backwards: bool) -> Array:
    """From a cost (ranges, levels) at one end, the least cost for each level at the other end."""
    cost, pipes = start, range(len(chain.cost))
    for pipe in reversed(pipes) if backwards else pipes:
        here, there = chain.nodes[pipe], chain.nodes[pipe + 1]
        if backwards:
            here, there = there, here
        levels, price, way = falls[pipe]
        cost = _through_pipe(cost, here, there, levels, way if backwards else -way, price)
    return cost


def _through_pipe(
    cost: Array, here: Node, there: Node, levels: Ints, rises: Ints, price: Array
) -> Array:
    """`rises` is 1 where the head must be higher there than here, and -1 where it must be lower."""
    rows, width, count = len(cost), len(here.cost), len(there.cost)
    is_down = rises < 0  # these rows are worked with the grid upside down
    padded = np.empty((rows, count + width + count), np.float32)
    padded[:, :count] = inf
    lowest = padded[:, count : count + width]  # the least cost at this head or a more modest one
    lowest[:] = cost
    lowest[is_down] = cost[is_down, ::-1]
    is_uneven = (lowest[:, 1:] > lowest[:, :-1]).any(axis=1)
    lowest[is_uneven] = np.minimum.accumulate(lowest[is_uneven], axis=1)
    padded[:, count + width :] = lowest[:, -1:]

    above = there.lowest - here.lowest
    offset = np.where(is_down, width - count - above, above)  # of the first head there
    offset[rises == 0] = width
    first = np.maximum(np.minimum(count + offset[:, None] - levels, count + width), 0)
    shape = rows, count + width + 1, count  # as `sliding_window_view` gives, but far quicker
    windows = np.ndarray(shape, np.float32, padded, strides=(*padded.strides, padded.itemsize))
    tried = windows[np.arange(rows), first.T]  # (sizes, rows, levels there)
    tried += price.T[..., None]
    after = tried.min(axis=0)
    after[is_down] = after[is_down, ::-1]
    after += there.cost
    return after
