"""Branch and bound: take the most hopeful box, bound it, try its best designs, and split it."""

from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import NamedTuple

import numpy as np

from wdnlab.hydraulics import solver_for
from wdnlab.model import Array, Design, Problem
from wdnlab.objective import evaluate
from wdnlab.search.exact.bounds import Bound, lower_bound, most_promising
from wdnlab.search.exact.boxes import (
    Box, Curves, Space, balanced, clipped, design_space, first_boxes, slot_ranges, trace, trimmed,
)
from wdnlab.search.exact.goals import Goal
from wdnlab.search.exact.prices import Prices, Weights, find_prices

TRIED = 500
EVERY = 4
ALPHA = 0.1
BULGE = 0.5
BOXES = [0]


class Waiting(NamedTuple):
    bound: float
    order: int
    weights: Weights
    share: float
    box: Box


class State(NamedTuple):
    found: Design
    bound: float
    evaluations: int
    done: float


def joined(a: Design, b: Design) -> Design:
    return Design._make(map(np.concatenate, zip(a, b, strict=True)))


def branch_and_bound(problem: Problem, goal: Goal) -> Iterator[State]:
    space, solve = design_space(problem), solver_for(problem, TRIED)
    sizes_m = np.append(0, problem.sizes.diameter_m)
    found = evaluate(problem, np.full((1, len(problem.sized)), sizes_m[-1]), solve=solve)
    found, evaluations, done, order = found.pick(found.feasible), 1, 0.0, count()
    boxes = first_boxes(problem, space)
    queue = [Waiting(-inf, -next(order), goal.weights(found, b.lift_m), 1 / len(boxes), b) for b in boxes][::-1]
    turn = -1
    while queue:
        yield State(found, queue[0].bound, evaluations, done)
        floor, _, old, share, box = heappop(queue)
        done += share
        if floor >= goal.ceilings(found, box.lift_m, old)[1].max():
            continue
        box = balanced(space, box)
        if box is None:
            continue
        turn += 1
        BOXES[0] += 1
        weights = goal.weights(found, box.lift_m)
        curves = trace(space, box)
        prices = find_prices(space, box, curves, weights)
        bound = lower_bound(space, box, curves, weights, prices)
        gap = goal.ceilings(found, box.lift_m, weights)[1].max() - bound.value
        if not gap > 0:
            continue
        options, rest = most_promising(bound.by_option, gap, TRIED)
        value = bound.value
        if rest >= gap or turn % EVERY == 0:
            designs = evaluate(problem, sizes_m[options[:, problem.sized]], solve=solve)
            found = goal.keep(joined(found, designs.pick(designs.feasible)))
            evaluations += len(options)
            value += rest
        heads, ceilings = goal.ceilings(found, box.lift_m, weights)
        if rest >= gap or value >= ceilings.max():
            continue
        gap = ceilings.max() - bound.value
        small = trimmed(box, curves, bound.by_rectangle < gap)
        if np.ptp(ceilings) > BULGE * gap:
            middle = heads[(len(heads) - 2) // 2]
            halves = [small._replace(lift_m=r) for r in ((box.lift_m[0], middle), (middle + 1e-12, box.lift_m[1]))]
            halves[0] = small._replace(lift_m=(box.lift_m[0], middle - 1e-12))
        else:
            halves = split(space, box, small, curves, weights, prices, bound, gap)
        done -= share
        for half in halves:
            heappush(queue, Waiting(max(value, floor) if old == weights else value, -next(order), weights, share / 2, half))
    yield State(found, inf, evaluations, 1.0)


def split(space, box, small, curves, weights, prices, bound, gap):
    slots, (links, options) = space.ends.shape[1], space.cost.shape
    flow = np.bincount(box.slot, (prices.mix * box.flow_m3_s).sum(axis=0), slots)
    least, most = slot_ranges(space, small)
    flow = flow.clip(least + (most - least) / 5, most - (most - least) / 5)
    at = flow[box.slot, None]
    here = (curves.flow_m3_s[:, :-1] <= at) & (at <= curves.flow_m3_s[:, 1:])
    regret = np.full(slots, gap)
    np.fmin.at(regret, box.slot, np.where(here, bound.by_rectangle, inf).min(axis=1))
    regret += np.abs(prices.water[space.ends[0]] - prices.water[space.ends[1]]) * (most - least) / 24
    regret[most - least < 1e-5 * np.abs(space.demand_m3_s).sum()] = 0
    if regret.max() > ALPHA * gap:
        cut = np.arange(slots) == regret.argmax()
        return [clipped(small, least, np.where(cut, flow, most)), clipped(small, np.where(cut, flow, least), most)]
    mix = np.bincount(box.choice, prices.mix.sum(axis=0), space.cost.size).reshape(links, options) * links / slots
    live = np.bincount(small.choice, minlength=space.cost.size).reshape(links, options) > 0
    cost = np.nan_to_num(space.cost, posinf=0)
    spread = (mix * np.abs(cost - (mix * cost).sum(axis=1, keepdims=True))).sum(axis=1)
    link = np.where(live.sum(axis=1) > 1, spread + 1e-6 * live.sum(axis=1), -1).argmax()
    left = np.flatnonzero(live[link])
    edge = np.clip(mix[link] @ np.arange(options), left[0], left[-1] - 0.5)
    other, narrow = small.choice // options != link, small.choice % options <= edge
    return [small.only(other | narrow), small.only(other | ~narrow)]
