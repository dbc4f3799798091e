"""Branch and bound: take the most hopeful box, bound it, try its best designs, and split it.

A `Goal` says what the search is after: the one cheapest design, or the whole front. It weighs
a box, sets how low its bound must be to matter, and keeps the designs.
"""

from collections.abc import Callable, Iterator
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import NamedTuple

import numpy as np

from wdnlab.evaluation import evaluate, solver_for
from wdnlab.model import Array, Design, Model, joined
from wdnlab.search.exact.bounds import Bound, bound_box, most_promising
from wdnlab.search.exact.boxes import (
    STEPS,
    Box,
    BoxTables,
    box_tables,
    clipped,
    first_boxes,
    lift_range,
    slot_ranges,
    spare_m,
    trimmed,
)
from wdnlab.search.programs import Weights, objective_weights

TIE_M = 1e-6  # heads closer than this are equal
TIE = 1e-10  # and so are costs, to this share of the most expensive design's
Range = tuple[float, float]
FINEST = 0.03  # of the demand: a narrower range of flow is not worth splitting
TRIED = 40_000  # pipes times designs: a box with no more hopeful designs is settled by trying all
TRY_EVERY = 16  # of the other boxes, one in this many has its most hopeful designs tried
MOST_ARCS = 15_000_000  # about 500 MB of waiting boxes, at which the search gives up


class Ceiling(NamedTuple):
    """The weighted cost that a design must get under to be kept, up to each of some heads."""

    head_m: Array
    cost: Array


class Goal(NamedTuple):
    """Each function is given the batch of designs kept so far, which may be empty."""

    keep: Callable[[Design], Design]
    weights: Callable[[Design, Range], Weights]  # for a box with this range of H
    ceiling: Callable[[Design, Range, Weights], Ceiling]


def _highest_cost(model: Model) -> float:
    """No design's pipes cost more, in any class."""
    table = model.decisions
    return float(
        table.rows.length_m @ np.nan_to_num(table.options.price, posinf=0).max(axis=(1, 2))
    )


def cheapest(model: Model) -> Goal:
    """The design with the least objective (Eq. 27)."""
    weights = objective_weights(model)
    highest = weights.pipes * _highest_cost(model) + weights.lift * lift_range(model)[1]
    tie = TIE * highest + (TIE_M * weights.lift if spare_m(model) else 0)

    def keep(found: Design) -> Design:
        return found.pick(np.lexsort((found.total_cost, found.objective))[:1])

    def ceiling(found: Design, lift_m: Range, _: Weights) -> Ceiling:
        best = found.objective.min(initial=highest + 1, keepdims=True)
        return Ceiling(np.array(lift_m[1:]), best - tie)

    return Goal(keep, lambda *_: weights, ceiling)


def whole_front(model: Model) -> Goal:
    """Every design that no other beats on both pipe cost and head."""
    highest = _highest_cost(model)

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


def split(tables: BoxTables, bound: Bound, ceiling: Ceiling) -> list[Box]:
    """Two boxes that contain all of the bounded box's designs that might get under the ceiling."""
    gap = ceiling.cost.max() - bound.value
    box = trimmed(bound.box, bound.curves, bound.by_rectangle < gap)
    if np.ptp(ceiling.cost) > gap / 2:  # the front bulges more than a straight line can follow
        low_m, high_m = box.lift_m
        middle_m = ceiling.head_m[len(ceiling.head_m) // 2 - 1]
        lifts_m = (low_m, middle_m - 1e-12), (middle_m + 1e-12, high_m)
        return [box._replace(lift_m=lift_m) for lift_m in lifts_m]
    return _by_flow(tables, box, bound, gap) or _by_size(tables, box, bound)


def _by_flow(tables: BoxTables, box: Box, bound: Bound, gap: float) -> list[Box]:
    """At the flow that the linear program chose, in the pipe whose real sizes suit it worst."""
    slot = bound.box.slot
    points = bound.curves.flow_m3_s
    multipliers = bound.multipliers
    least, most = slot_ranges(tables, box)
    mean = np.bincount(slot, (multipliers.shares * bound.box.flow_m3_s).sum(axis=0), len(least))
    chosen = mean.clip(least + (most - least) / 5, most - (most - least) / 5)
    there = (points[:, :-1] <= chosen[slot, None]) & (chosen[slot, None] <= points[:, 1:])
    gain = np.full(len(least), gap)
    np.fmin.at(gain, slot, np.where(there, bound.by_rectangle, inf).min(axis=1))
    gain += np.abs(np.diff(multipliers.water[tables.ends], axis=0)[0]) * (most - least) / STEPS
    gain[most - least < FINEST * np.abs(tables.demand_m3_s).sum() / 2] = 0
    if gain.max() <= gap / 200:
        return []
    cut = np.arange(len(gain)) == gain.argmax()
    below, above = np.where(cut, chosen, most), np.where(cut, chosen, least)
    return [clipped(box, least, below), clipped(box, above, most)]


def _by_size(tables: BoxTables, box: Box, bound: Bound) -> list[Box]:
    """Between narrow and wide, in the pipe whose mix of sizes spreads furthest in cost."""
    shape = tables.cost.shape
    options = tables.cost.shape[1]
    shares = np.bincount(
        bound.box.choice, bound.multipliers.shares.sum(axis=0), tables.cost.size
    ).reshape(shape)
    shares = shares * len(shares) / tables.ends.shape[1]  # the mean over the demand cases
    left = np.bincount(box.choice, minlength=tables.cost.size).reshape(shape) > 0
    cost = np.nan_to_num(tables.cost, posinf=0)
    spread = (shares * np.abs(cost - (shares * cost).sum(axis=1, keepdims=True))).sum(axis=1)
    link = np.where(left.sum(axis=1) > 1, spread + 1e-6 * left.sum(axis=1), -1).argmax()
    smallest, largest = np.flatnonzero(left[link])[[0, -1]]
    edge = np.clip(shares[link] @ np.arange(options), smallest, largest - 0.5)
    other = box.choice // options != link
    narrow = box.choice % options <= edge
    return [box.only(other | narrow), box.only(other | ~narrow)]


class Waiting(NamedTuple):
    """A box in the queue, which is in order of bound, and the newest first among equals."""

    bound: float
    order: int
    weights: Weights  # those that the bound is valid for
    share: float  # of all the boxes
    box: Box


class State(NamedTuple):
    found: Design  # a batch of the designs that the goal keeps
    bound: float  # the least of any waiting box; infinite when none is left
    evaluations: int
    done: float


def branch_and_bound(model: Model, goal: Goal, known: Design | None = None) -> Iterator[State]:
    tables = box_tables(model)
    solve = solver_for(model)
    table = model.decisions
    most = TRIED // len(tables.cost)
    start = known.choices if known else table.last
    found = evaluate(model, [start], solve=solve)
    found = found.pick(found.feasible)
    evaluations = 1
    done = 0.0
    queue = _first_queue(model, tables)
    order = count(-1, -1)
    bounded = count()
    arcs = sum(len(waiting.box.slot) for waiting in queue)
    while queue and arcs < MOST_ARCS:
        yield State(found, queue[0].bound, evaluations, done)
        floor, _, old_weights, share, box = heappop(queue)
        arcs = arcs - len(box.slot)
        weights = goal.weights(found, box.lift_m)
        halves = []
        may_improve = floor < goal.ceiling(found, box.lift_m, old_weights).cost.max()
        if may_improve and (bound := bound_box(tables, box, weights)):
            gap = goal.ceiling(found, box.lift_m, weights).cost.max() - bound.value
            options, rest = most_promising(bound.by_option, gap, most)
            value = bound.value
            if gap > 0 and (rest >= gap or next(bounded) % TRY_EVERY == 0):
                designs = evaluate(model, options[:, model.sized], solve=solve, mends=False)
                found = goal.keep(joined(found, designs.pick(designs.feasible)))
                value = value + rest
                evaluations = evaluations + len(options)
            ceiling = goal.ceiling(found, box.lift_m, weights)
            if rest < gap and value < ceiling.cost.max():
                halves = split(tables, bound, ceiling)
                floor = max(value, floor) if weights == old_weights else value
        for half in halves:
            heappush(queue, Waiting(floor, next(order), weights, share / 2, half))
            arcs += len(half.slot)
        done += 0 if halves else share
    yield State(found, queue[0].bound if queue else inf, evaluations, 1.0)


def _first_queue(model: Model, tables: BoxTables) -> list[Waiting]:
    boxes = first_boxes(model, tables)
    weights = Weights(1.0, 0.0)
    return [Waiting(-inf, order, weights, 1 / len(boxes), box) for order, box in enumerate(boxes)]
