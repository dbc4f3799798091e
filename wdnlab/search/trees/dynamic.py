"""Dynamic programming on a tree, from the leaves up to the source.

Each branch has a *front*: for every head that it could be given, its cheapest design. A pipe's
front comes from the front below it, by trying each size. Where branches meet, their costs add up.
A front that grows too long is thinned, and the result is then near the optimum but not proved.
"""

from math import inf
from time import monotonic
from typing import NamedTuple

import numpy as np

from wdnlab.evaluation import HEAD_SPARE_M, offered_head
from wdnlab.model import Array, Ints, Mask
from wdnlab.search.jobs import OutOfTime
from wdnlab.search.programs import objective_weights
from wdnlab.search.trees.branches import SOURCE, Branches, Sizing


class HeadCostCurve(NamedTuple):
    """Designs of a branch, from the one that needs the least head to the cheapest."""

    need_m: Array  # (scenarios, points) the head that each needs at its top
    cost: Array
    is_complete: bool = True  # it was never thinned


class Origins(NamedTuple):
    """How each point of a pipe's front was made."""

    option: np.ndarray  # in small integers, as there are very many
    below: np.ndarray  # (children, points) the point of each front below


class Sweep(NamedTuple):
    """What stays the same on the way up."""

    tree: Branches
    most_points: int
    children: list[list[int]]  # of each node
    usual_m: Array  # (scenarios, nodes) heads near those of the optimum, to weigh the scenarios by
    gives_bound: bool  # thinning errs on the cheap side, which gives a bound and no design
    deadline: float


def cheapest_sizes(
    tree: Branches, most_points: int, guide: Sizing | None, deadline: float
) -> tuple[Sizing | None, bool]:
    """The best design that is found, and whether no front was thinned.

    With several scenarios, or pipes that share a size, it follows the split-pipe design `guide`.
    """
    if guide:
        tree = _with_shared_sizes(tree, guide)
    sweep = _sweep(tree, most_points, guide, False, deadline)
    origins: dict[tuple[int, int], Origins] = {}
    tank_points: dict[int, int] = {}
    objective, head_m, waiting, is_complete = _upwards(sweep, origins, tank_points)
    if objective == inf:
        return None, is_complete
    share, has_tank = np.zeros(tree.loss_m.shape[1:]), np.zeros(len(tree.parent), dtype=bool)
    while waiting:
        junction, top, point = waiting.pop()
        made = origins.get((junction, top))
        if made is None or made.option[point] < 0:  # this point is the one with a tank
            top, point, has_tank[junction] = junction, tank_points[junction], True
        option, below = origins[junction, top]
        share[junction, option[point]] = 1
        waiting += [
            (x, top, at) for x, at in zip(sweep.children[junction], below[:, point], strict=True)
        ]
    return Sizing(objective, share, has_tank, head_m), is_complete


def lower_bound(tree: Branches, most_points: int, guide: Sizing | None, deadline: float) -> float:
    """No design has a lower objective. Of several scenarios, only one is kept as a limit.

    The others are priced by the guide's Lagrange multipliers: a design pays for its head losses in
    them, and is paid back for the head that it may lose. A feasible design never loses by that.
    """
    refund = 0.0
    if guide and guide.price is not None:
        price = np.where(np.isfinite(tree.least_m), guide.price, 0)
        main = [int(price.sum(axis=1).argmax())]
        price[main] = 0
        fall_m = tree.source_m + offered_head(tree.model, np.array(inf)) - tree.least_m
        refund = float(price[price > 0] @ fall_m[price > 0])
        for junction in reversed(tree.order):
            if tree.parent[junction] < len(tree.parent):
                price[:, tree.parent[junction]] += price[:, junction]
        extra = (price[..., None] * tree.loss_m).sum(axis=0)
        feeds = [
            {top: cost + extra[at] for top, cost in each.items()}
            for at, each in enumerate(tree.feeds)
        ]
        tree = tree._replace(
            feeds=feeds,
            loss_m=tree.loss_m[main],
            least_m=tree.least_m[main],
            source_m=tree.source_m[main],
        )
    if len(tree.loss_m) > 1:
        return 0.0
    return _upwards(_sweep(tree, most_points, None, True, deadline), {}, {})[0] - refund


def cheapest_fronts(tree: Branches, most_points: int, nodes: list[int]) -> list[HeadCostCurve]:
    """For some nodes: a front that no design of the branches below that node can beat."""
    sweep = _sweep(tree, most_points, None, True, inf)
    sweep.usual_m[:] = 0
    fronts, _ = _pipe_fronts(sweep, {}, {})
    below = ([fronts[child][SOURCE] for child in sweep.children[node]] for node in nodes)
    return [_meeting(sweep, node, each, SOURCE)[0] for node, each in zip(nodes, below, strict=True)]


def _sweep(
    tree: Branches, most_points: int, guide: Sizing | None, gives_bound: bool, deadline: float
) -> Sweep:
    junctions = len(tree.parent)
    children: list[list[int]] = [[] for _ in tree.model.network.node_ids]
    usual_m = np.zeros((len(tree.loss_m), len(children)))
    for junction in tree.order:
        children[tree.parent[junction]].append(junction)
        if tree.parent[junction] >= junctions:
            usual_m[:, tree.parent[junction]] = tree.source_m[:, junction]
    if guide and guide.node_head_m is not None:
        usual_m[:, :junctions] = guide.node_head_m
    return Sweep(tree, most_points, children, usual_m, gives_bound, deadline)


def _with_shared_sizes(tree: Branches, guide: Sizing) -> Branches:
    """Pipes that must share a size get the largest that the guide gives them."""
    largest = np.where(guide.share > 1e-6, np.arange(guide.share.shape[1]), 0).max(axis=1)
    feeds = list(tree.feeds)
    for junction in np.flatnonzero(tree.shares_its_size).tolist():
        is_it = np.arange(guide.share.shape[1]) == largest[tree.leader[junction]]
        feeds[junction] = {top: np.where(is_it, cost, inf) for top, cost in feeds[junction].items()}
    return tree._replace(feeds=feeds)


def _upwards(
    sweep: Sweep, origins: dict[tuple[int, int], Origins], tank_points: dict[int, int]
) -> tuple[float, float, list[tuple[int, int, int]], bool]:
    """The objective, H, the point of each pipe that leaves a source, and whether all is exact."""
    tree, model = sweep.tree, sweep.tree.model
    fronts, is_complete = _pipe_fronts(sweep, origins, tank_points)
    objective, head_m, chosen = 0.0, 0.0, []
    for source in range(len(tree.parent), len(sweep.children)):
        tops = sweep.children[source]
        meeting, points = _meeting(sweep, source, [fronts[each][SOURCE] for each in tops], SOURCE)
        if not len(meeting.cost):
            return inf, 0.0, [], is_complete
        heads_m = offered_head(
            model, _head_above_usual(sweep, source, meeting.need_m) - HEAD_SPARE_M
        )
        costs = meeting.cost + objective_weights(model).lift * heads_m
        best = costs.argmin()
        objective, head_m = objective + costs[best], float(heads_m[best])
        chosen += [(each, SOURCE, at) for each, at in zip(tops, points[:, best], strict=True)]
    return objective, head_m, chosen, is_complete


def _pipe_fronts(
    sweep: Sweep, origins: dict[tuple[int, int], Origins], tank_points: dict[int, int]
) -> tuple[dict[int, dict[int, HeadCostCurve]], bool]:
    """The fronts of each pipe at the top of a branch, and whether none was thinned."""
    tree = sweep.tree
    fronts: dict[int, dict[int, HeadCostCurve]] = {}  # of the pipes whose parents are still to come
    is_complete = True
    for junction in reversed(tree.order):
        if monotonic() > sweep.deadline:
            raise OutOfTime
        below = [fronts.pop(child) for child in sweep.children[junction]]
        parent = tree.parent[junction]
        tank = HeadCostCurve(np.empty((len(tree.loss_m), 0)), np.empty(0))
        fronts[junction] = {}
        own = [junction] if junction in tree.feeds[junction] else []
        for top in own + _tops(tree, parent):
            meeting, points = _meeting(
                sweep, junction, [each[top] for each in below if top in each], top
            )
            front, made = _through_pipe(sweep, junction, top, meeting, points, tank)
            is_complete &= front.is_complete
            if not sweep.gives_bound:
                origins[junction, top] = made
            if top != junction:
                fronts[junction][top] = front
            elif len(front.cost):  # the tank gives this branch a fixed head, so one design is best
                tank_points[junction] = len(front.cost) - 1
                level_m = np.full((len(tree.loss_m), 1), tree.tank_level_m[junction])
                tank = HeadCostCurve(level_m, front.cost[-1:] + tree.tank_cost)
    return fronts, is_complete


def _tops(tree: Branches, node: int) -> list[int]:
    return [*tree.feeds[node]] if node < len(tree.parent) else [SOURCE]


def _head_above_usual(sweep: Sweep, node: int, need_m: Array) -> Array:
    """One figure for the head that a point needs: how far it is above the usual, at the worst."""
    return (need_m - sweep.usual_m[:, [node]]).max(axis=0)


def _meeting(
    sweep: Sweep, node: int, fronts: list[HeadCostCurve], top: int
) -> tuple[HeadCostCurve, np.ndarray]:
    """The front at a node, which serves it and each branch below; and each branch's point."""
    tree = sweep.tree
    is_junction = node < len(tree.parent)
    own_m = tree.least_m[:, [node]] if is_junction else np.full((len(tree.loss_m), 1), -inf)
    if len(fronts) < len(sweep.children[node]) or not all(len(each.cost) for each in fronts):
        return HeadCostCurve(own_m[:, :0], np.empty(0)), np.empty(
            (len(sweep.children[node]), 0), int
        )
    keys = [_head_above_usual(sweep, node, each.need_m) for each in fronts]
    lowest = max([_head_above_usual(sweep, node, own_m)[0], *(key[0] for key in keys)])
    levels = np.unique(np.concatenate([[lowest], *(key[key > lowest] for key in keys)]))
    points = np.array([key.searchsorted(levels, "right") - 1 for key in keys], dtype=np.int32)
    need_m, cost = own_m + np.zeros(len(levels)), np.zeros(len(levels))
    for front, point in zip(fronts, points, strict=True):
        need_m = np.maximum(need_m, front.need_m[:, point])
        cost += front.cost[point]
    return HeadCostCurve(need_m, cost), points.reshape(len(fronts), len(levels))


def _through_pipe(
    sweep: Sweep, junction: int, top: int, below: HeadCostCurve, points: Ints, tank: HeadCostCurve
) -> tuple[HeadCostCurve, Origins]:
    """Try each size with each point below, and keep those that no other beats in head and cost."""
    tree, model = sweep.tree, sweep.tree.model
    price = tree.feeds[junction].get(top, np.array([inf]))
    options = np.flatnonzero(np.isfinite(price))[::-1]
    need_m = below.need_m[:, None, :] + tree.loss_m[:, junction, options, None]
    need_m = np.hstack([need_m.reshape(len(need_m), -1), tank.need_m])
    cost = np.append(below.cost + price[options, None], tank.cost)
    lift_m = offered_head(model, np.array(inf))
    level_m = tree.source_m[:, [junction]] + lift_m if top == SOURCE else tree.tank_level_m[top]
    kept = np.flatnonzero((need_m <= level_m).all(axis=0))
    key = _head_above_usual(sweep, tree.parent[junction], need_m[:, kept])
    order = key.argsort(kind="stable")
    kept, key = kept[order], key[order]
    is_cheaper = cost[kept] < np.minimum.accumulate(np.append(inf, cost[kept]))[:-1]
    kept, key = kept[is_cheaper], key[is_cheaper]
    head_points = kept
    if not (is_complete := len(kept) <= sweep.most_points):
        first, last = _bins(key, sweep.most_points)
        if sweep.gives_bound:
            head_points, kept = kept[first], kept[last]
        else:
            head_points = kept = kept[_best_of_each(key, cost[kept], first)]
    size, point = np.divmod(kept, max(len(below.cost), 1))
    is_tank = kept >= len(options) * len(below.cost)
    option = np.append(options, -1)[np.where(is_tank, -1, size)].astype(np.int16)
    made = Origins(
        option, points[:, point] if points.size else np.zeros((len(points), len(kept)), int)
    )
    return HeadCostCurve(need_m[:, head_points], cost[kept], is_complete), made


def _bins(key: Array, count: int) -> tuple[Ints, Ints]:
    """The first and the last point in each of some equal ranges of head."""
    lowest = key[np.isfinite(key)][0]
    number = ((key - lowest).clip(min=0) * (count / (key[-1] - lowest + 1e-12))).astype(int)
    first = np.flatnonzero(np.diff(number, prepend=-1))
    return first, np.append(first[1:], len(key)) - 1


def _best_of_each(key: Array, cost: Array, first: Ints) -> Mask:
    """The two ends of a front, and in each range the point that lies furthest under its chord.

    The cheapest point of a range needs the most head. Along a main, that waste would add up.
    """
    key, edges = key.clip(min=key[np.isfinite(key)][0]), np.append(first, len(key) - 1)
    slope = np.diff(cost[edges]) / np.diff(key[edges]).clip(min=1e-12)
    counts = np.diff(first, append=len(key))
    excess = cost - np.repeat(slope, counts) * (key - np.repeat(key[first], counts))
    is_kept = excess == np.repeat(np.minimum.reduceat(excess, first), counts)
    is_kept[[0, -1]] = True
    return is_kept
