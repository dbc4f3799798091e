"""Good prices for the laws of the network, from a linear program.

The program lets each pipe be a mix of the ends of its arcs, give or take how far each arc bends.
Nothing rests on its being solved well: any prices give a true bound, and these give a high one.
"""

from typing import NamedTuple

import numpy as np

from wdnlab.model import Array, Ints
from wdnlab.search.exact.boxes import Box, Curves, Space, head_ranges

FINE = 1e3  # for breaking a law by a metre, or by a hundredth of the flow, in dearest designs
PATIENCE_S = 1.0


class Weights(NamedTuple):
    """What a design is charged for each unit of pipe cost, and for each metre of H."""

    pipes: float
    lift: float


class Prices(NamedTuple):
    loss: Array  # (slots,) for a metre lost beyond the fall in head along the link (Eq. 8)
    water: Array  # (nodes,) for a m3/s received beyond the demand (Eq. 7)
    mix: Array  # (2, arcs) how much of each end of each arc the program chose


class Columns(NamedTuple):
    """Some variables of a linear program."""

    cost: Array
    least: Array
    most: Array
    counts: Ints  # how many of the entries below belong to each
    rows: Ints
    values: Array


def find_prices(space: Space, box: Box, curves: Curves, weights: Weights) -> Prices:
    """The rows are: loss at most the fall, loss at least the fall, balance, and one size a pipe."""
    slots, nodes, links = space.ends.shape[1], len(space.demand_m3_s), len(space.cost)
    unit_m3_s = np.abs(space.demand_m3_s).sum() / 200 or 1.0
    cost = weights.pipes * space.cost.take(box.choice) * (box.slot < links)
    unit = (cost.max() * links + weights.lift * max(map(abs, box.lift_m))) / 1000 or 1.0
    ties = (slots // links - 1) * space.cost.size
    equal = np.concatenate([space.demand_m3_s / unit_m3_s, np.ones(links), np.zeros(ties)])
    least = np.concatenate([np.full(slots, -np.inf), np.zeros(slots), equal])
    most = np.concatenate([np.zeros(slots), np.full(slots, np.inf), equal])
    parts = (
        _arc_columns(space, box, curves, cost / unit, unit_m3_s),
        _head_columns(space, box, weights.lift / unit),
        _fine_columns(slots, nodes),
    )
    chosen, duals = _solve(Columns._make(map(np.concatenate, zip(*parts, strict=True))), least, most)
    loss = -unit * (duals[:slots] + duals[slots : 2 * slots])
    water = -unit / unit_m3_s * duals[2 * slots : 2 * slots + nodes]
    return Prices(loss, water, chosen[: 2 * len(box.slot)].reshape(2, -1))


def _arc_columns(space: Space, box: Box, curves: Curves, cost: Array, unit_m3_s: float) -> Columns:
    """Two for each arc. Each demand case must mix the sizes as the one before it does."""
    slots, links, arcs = space.ends.shape[1], len(space.cost), len(box.slot)
    loss_m, steps = curves.loss_m, curves.possible.shape[1]
    ends_m = loss_m[:, ::steps].T
    rise_m = (ends_m[1] - ends_m[0]) / steps
    bend_m = loss_m - ends_m[0, :, None] - rise_m[:, None] * np.arange(steps + 1)
    rows, values = np.empty((2, arcs, 6), dtype=np.intp), np.empty((2, arcs, 6))
    rows[..., 0], values[..., 0] = box.slot, ends_m + bend_m.min(axis=1) - rise_m
    rows[..., 1], values[..., 1] = slots + box.slot, ends_m + bend_m.max(axis=1) + rise_m
    start, end = space.ends[:, box.slot]
    flow = box.flow_m3_s / unit_m3_s * (start != end)
    rows[..., 2], values[..., 2] = 2 * slots + start, -flow
    rows[..., 3], values[..., 3] = 2 * slots + end, flow
    first, case = 2 * slots + len(space.demand_m3_s), box.slot // links
    tie = first + links + case * space.cost.size + box.choice
    rows[..., 4], values[..., 4] = np.where(case, tie - space.cost.size, first + box.slot), 1
    rows[..., 5], values[..., 5] = tie, -1.0 * (box.slot < slots - links)
    used = np.abs(values) > 1e-9
    zeros, counts = np.zeros(2 * arcs), used.sum(axis=2).ravel()
    return Columns(np.tile(cost, 2), zeros, zeros + np.inf, counts, rows[used], values[used])


def _head_columns(space: Space, box: Box, lift_cost: float) -> Columns:
    """One for the head at each node."""
    slots, nodes = space.ends.shape[1], len(space.demand_m3_s)
    node = np.repeat(space.ends, 2, axis=0).ravel()
    entry = np.argsort(node, kind="stable")
    cost = np.append(np.zeros(nodes - 1), lift_cost)
    least, most = head_ranges(space, box)
    values = np.where(entry < 2 * slots, -1.0, 1.0)
    return Columns(cost, least, most, np.bincount(node, minlength=nodes), entry % (2 * slots), values)


def _fine_columns(slots: int, nodes: int) -> Columns:
    """A law may be broken for a fine, so that even an empty box has prices: very high ones."""
    rows = np.concatenate([np.arange(2 * slots + nodes), 2 * slots + np.arange(nodes)])
    values = np.repeat([-1.0, 1.0, 1.0, -1.0], [slots, slots, nodes, nodes])
    zeros = np.zeros(len(rows))
    return Columns(zeros + 1000 * FINE, zeros, zeros + np.inf, np.ones_like(rows), rows, values)


def _solve(columns: Columns, least: Array, most: Array) -> tuple[Array, Array]:
    """The values of the variables, and the duals of the rows."""
    from highspy import Highs  # slow to import

    highs = Highs()
    for option in ("output_flag", False), ("presolve", "off"), ("time_limit", PATIENCE_S):
        highs.setOptionValue(*option)
    sizes = len(columns.cost), len(least), len(columns.rows)
    starts = np.cumsum(columns.counts) - columns.counts
    matrix = starts.astype(np.int32), columns.rows.astype(np.int32), columns.values
    continuous = np.zeros(sizes[0], dtype=np.int32)
    highs.passModel(*sizes, 1, 1, 0.0, *columns[:3], least, most, *matrix, continuous)
    highs.run()
    solution = highs.getSolution()
    chosen, duals = np.array(solution.col_value), np.array(solution.row_dual)
    if (len(chosen), len(duals)) != sizes[:2] or not np.isfinite(duals).all():
        return np.zeros(sizes[0]), np.zeros(sizes[1])
    return chosen, duals
