"""The lower bound that any set of prices gives (a Lagrangian bound).

The chains depend on each other through three rules at each hub:

1. Every chain that meets there has the hub's head h.
2. The flows q balance with the demand.
3. The products q·h balance too. This ties a mix of flows to a mix of heads.

Put a price on breaking each rule, and each chain and hub can find its cheapest design by itself.
A real design breaks no rule and pays nothing. So those cheapest designs add up to a lower bound.
"""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

import numpy as np

from wdnlab.model import Array, Ints, Mask, joined
from wdnlab.search.chains.dynamic import Falls, cheapest_from
from wdnlab.search.chains.network import Core, Node

ROUNDING = 6e-7  # of a cost in single precision, for each pipe that is added to it
NEW_COLUMNS = 6  # for each chain, at each set of prices


class Prices(NamedTuple):
    head: Array  # (chains, 2) at each end
    flow: Array  # (hubs,) 0 at a source
    product: Array  # (hubs,) likewise


class Columns(NamedTuple):
    """Designs of chains. Each is a column of the linear program."""

    chain: Ints
    cost: Array
    flow_m3_s: Array
    heights: Array  # (columns, 2) at its two hubs
    range_m3_s: Array  # (columns, 2) of flow, for which its head losses were worked out

    def pick(self, is_kept: Mask) -> "Columns":
        return Columns._make(each[is_kept] for each in self)


class Priced(NamedTuple):
    bound: float
    extra: list[Array]  # what the bound would rise by, if a chain's flow were in each range
    columns: Columns


NO_COLUMNS = Columns(np.zeros(0, int), np.zeros(0), np.zeros(0), np.zeros((0, 2)), np.zeros((0, 2)))


def heights(core: Core, node: Node) -> Array:
    """Each level that a node may have, above its lowest, as a share of the whole grid."""
    return np.arange(len(node.cost)) / core.levels


def priced(
    core: Core, ranges: list[Array], prices: Prices, falls: Callable[[int, Array], list[Falls]]
) -> Priced:
    """Each chain's flow lies in one of its `ranges`. `falls` gives the head losses in those."""
    found = [
        _priced_chain(core, number, own, falls(number, own), prices)
        for number, own in enumerate(ranges)
    ]
    bound = _priced_hubs(core, prices) + sum(costs.min() for costs, _ in found)
    extra = [costs - costs.min() for costs, _ in found] if bound < inf else []
    return Priced(float(bound), extra, joined(*(columns for _, columns in found)))


def _priced_hubs(core: Core, prices: Prices) -> float:
    """Each hub takes the level that costs least at these prices."""
    demand_m3_s = np.nan_to_num(core.demand_m3_s)
    on_head = np.bincount(core.ends.ravel(), prices.head.ravel(), len(core.hubs))
    slopes = on_head + prices.product * demand_m3_s
    costs = (hub.cost - x * heights(core, hub) for hub, x in zip(core.hubs, slopes, strict=True))
    return float(sum(each.min() for each in costs) - prices.flow @ demand_m3_s)


def _priced_chain(
    core: Core, number: int, ranges_m3_s: Array, falls: list[Falls], prices: Prices
) -> tuple[Array, Columns]:
    """The least that each range of flow costs at these prices, and the best columns.

    For given heads, that cost is a straight line in the flow. So an end of a range is best.
    """
    chain = core.chains[number]
    flow_m3_s, hubs = ranges_m3_s.ravel(), list(chain.hubs)
    falls = [each.pick(np.arange(len(flow_m3_s)) // 2) for each in falls]
    inflows_m3_s = np.array([-flow_m3_s, flow_m3_s - chain.drawn_m3_s[-1]])  # at the two hubs
    slopes = prices.head[number, :, None] + prices.product[hubs, None] * inflows_m3_s
    first, last = (slopes[end, :, None] * heights(core, chain.nodes[end]) for end in (0, -1))
    at_first = cheapest_from(chain, falls, last, backwards=True) + first
    level, cost = at_first.argmin(axis=1), at_first.min(axis=1)
    largest = np.abs(np.nan_to_num(cost, posinf=0)) + 2 * np.abs(slopes).sum(axis=0)
    cost += prices.flow[hubs] @ inflows_m3_s - ROUNDING * len(chain.nodes) * largest

    # The way back, from the best level at the first hub, finds the level at the last.
    best = cost.argsort()[: min(NEW_COLUMNS, np.isfinite(cost).sum())]
    start = np.where(np.arange(first.shape[1]) == level[best, None], 0, inf)
    at_last = cheapest_from(chain, [each.pick(best) for each in falls], start, backwards=False)
    other = (at_last + last[best]).argmin(axis=1)
    columns = Columns(
        chain=np.full(len(best), number),
        cost=at_last[np.arange(len(best)), other].astype(float),
        flow_m3_s=flow_m3_s[best],
        heights=np.column_stack([level[best], other]) / core.levels,
        range_m3_s=ranges_m3_s[best // 2],
    )
    return cost.reshape(-1, 2).min(axis=1), columns
