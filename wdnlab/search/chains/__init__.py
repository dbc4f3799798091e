"""A lower bound for a sparse looped network: one with long chains of pipes, and few loops.

1. The branches are folded away, and the chains between the hubs remain (network.py).
2. Each chain is sized by itself, for every range of its flow (dynamic.py and ranges.py).
3. Prices at the hubs turn those sizings into a bound (prices.py).
4. A linear program finds better prices (master.py).
5. Branch and bound on the flows raises the bound further (this file).

A *box* is a set of designs, with some ranges for each chain's flow. Most boxes are soon shown to
cost more than a *target* just above the bound. When all are, the target becomes the bound.
"""

from collections.abc import Callable, Generator, Iterator
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import NamedTuple

import numpy as np

from wdnlab.model import Array, Model
from wdnlab.search.chains.dynamic import Falls, falls_of
from wdnlab.search.chains.master import Master, Mix
from wdnlab.search.chains.network import Core, core_of
from wdnlab.search.chains.prices import NO_COLUMNS, Prices, priced
from wdnlab.search.chains.ranges import (
    Ranges,
    are_within,
    balanced,
    branches,
    first_ranges,
    refined,
)

STEP = 0.013  # of the bound, from one target to the next
CLOSE_ENOUGH = 0.0022  # of a box's bound: the most that better prices could still add
MOST_PRICINGS = 60  # for one set of ranges
FEW_COARSE = 0.15  # of the chains: if no more need finer ranges, the box is cut in two instead
FIRST_RADIUS, LEAST_RADIUS, MOST_RADIUS = 0.15, 0.02, 3.0  # of the prices' trust region
STEADYING = 0.2  # the weight of the best prices so far, in the next ones
MOST_WORK = 300_000  # pricings times pipes, if there is no time limit


class Box(NamedTuple):
    bound: float
    ranges: Ranges
    mix: Mix  # its prices are the best that were found


class Tools(NamedTuple):
    core: Core
    master: Master
    falls: Callable[[int, Array], list[Falls]]


Work = Generator[float, None, Box | None]
"""It yields a box's bound at each pricing. It returns None if the box cannot beat the target."""


def chain_bounds(model: Model, has_time_limit: bool = True) -> Iterator[float]:
    """Ever higher bounds on the objective. The last is infinite if no design is feasible."""
    core, best = core_of(model), 0.0
    pipes = sum(len(chain.cost) for chain in core.chains)
    for pricings, bound in enumerate(_bounds(core)):
        if bound > best:
            best = bound
            yield best
        if not has_time_limit and pricings * (pipes + 100) > MOST_WORK:
            return


def _bounds(core: Core) -> Iterator[float]:
    nodes = [*core.hubs, *(node for chain in core.chains for node in chain.nodes)]
    ranges = all(len(node.cost) for node in nodes) and balanced(core, first_ranges(core))
    beyond_all = 1.001 * core.most_cost + 1
    if ranges:
        tools = Tools(core, Master(core), _remembered_falls(core))
        prices = Prices(np.zeros((len(core.chains), 2)), *np.zeros((2, len(core.hubs))))
        start = Box(0.0, ranges, Mix(0.0, 0.0, prices, NO_COLUMNS, np.zeros(0)))
        root = yield from _with_fine_ranges(tools, start, beyond_all)
        target = root.bound if root else inf
        while root and target < beyond_all:
            target = (1 + STEP) * max(target, beyond_all / 1000)
            is_reached = yield from _reaches(tools, root, target)
            if not is_reached:
                return
            yield target
    yield inf


def _reaches(tools: Tools, root: Box, target: float) -> Generator[float, None, bool]:
    """Branch and bound, lowest box first. It gives up at a box that cannot be cut."""
    order = count()
    waiting = [(root.bound, next(order), root)]
    while waiting:
        *_, start = heappop(waiting)
        others = waiting[0][0] if waiting else inf
        box = yield from _at_most(others, _with_fine_ranges(tools, start, target))
        if not box:
            continue
        if not (parts := branches(tools.core, box.ranges, box.mix)):
            return False
        for ranges in filter(None, (balanced(tools.core, part) for part in parts)):
            heappush(waiting, (box.bound, next(order), box._replace(ranges=ranges)))
    return True


def _at_most(others: float, work: Work) -> Work:
    """The network's bound is the lowest of all the boxes' bounds."""
    try:
        while True:
            yield min(next(work), others)
    except StopIteration as end:
        return end.value


def _with_fine_ranges(tools: Tools, start: Box, target: float) -> Work:
    tools.master.add(start.mix.columns)
    while True:
        box = yield from _with_good_prices(tools, start, target)
        if not box:
            return None
        ranges, coarse = refined(tools.core, box.ranges, box.mix)
        start = box._replace(ranges=ranges)
        if coarse <= FEW_COARSE * len(ranges):
            return start


def _with_good_prices(tools: Tools, start: Box, target: float) -> Work:
    """Column generation. Each pricing also drops the ranges that cannot beat the target."""
    core, master, falls = tools
    bound, ranges, mix = start
    prices = best = mix.prices
    best_bound = -inf
    radius = FIRST_RADIUS if best.head.any() else MOST_RADIUS  # the very first prices are all 0
    for _ in range(MOST_PRICINGS):
        found = priced(core, ranges, prices, falls)
        if (bound := max(bound, found.bound)) >= target:
            return None
        yield bound
        if best_bound > -inf:
            radius *= 1.3 if found.bound > best_bound else 0.8
            radius = min(max(radius, LEAST_RADIUS), MOST_RADIUS)
        if found.bound > best_bound:
            best, best_bound = prices, found.bound
        may_improve = [
            x[found.bound + y < target] for x, y in zip(ranges, found.extra, strict=True)
        ]
        if not (ranges := balanced(core, may_improve) or []):
            return None
        master.add(found.columns)
        master.keep(are_within(master.columns, ranges))
        mix = master.solve(best, radius)
        if _are_prices_good_enough(mix, best_bound, target):
            break
        pairs = zip(best, mix.prices, strict=True)
        prices = Prices._make(STEADYING * old + (1 - STEADYING) * new for old, new in pairs)
    return Box(bound, ranges, mix._replace(prices=best))


def _are_prices_good_enough(mix: Mix, bound: float, target: float) -> bool:
    """Better prices could add little; or they could not reach the target, and are near enough."""
    most = mix.cost + mix.held_back
    room = min(target, 1.01 * mix.cost) - mix.cost
    return most - bound < CLOSE_ENOUGH * bound or (most < target and most - bound < room / 2)


def _remembered_falls(core: Core) -> Callable[[int, Array], list[Falls]]:
    """A chain's head losses are worked out again only when its ranges change."""
    known: dict[int, tuple[Array, list[Falls]]] = {}

    def falls(number: int, ranges_m3_s: Array) -> list[Falls]:
        if number not in known or not np.array_equal(known[number][0], ranges_m3_s):
            known[number] = ranges_m3_s, falls_of(core.chains[number], ranges_m3_s, core.level_m)
        return known[number][1]

    return falls
