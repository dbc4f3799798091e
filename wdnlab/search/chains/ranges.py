"""The ranges in which each chain's flow may still lie. Each chain has an array (ranges, 2).

A pipe's head loss counts at the smallest flow of a range. So narrower ranges give a higher bound,
but they take more work. They start wide, and are halved only where the linear program uses them.
"""

import numpy as np

from wdnlab.model import Array, Mask
from wdnlab.search.chains.master import Mix
from wdnlab.search.chains.network import Core
from wdnlab.search.chains.prices import Columns

FIRST_WIDTH, GROWTH = 0.05, 1.6  # the first is a share of the usual flow; each next one is wider
FINEST = 0.02  # a range is not halved if it is narrower than this share of its flow
SPARE_M3_S = 1e-6  # more than EPANET's flows are out of balance by

Ranges = list[Array]


def first_ranges(core: Core) -> Ranges:
    """Every flow that each chain's pipes can carry."""
    steps_m3_s = FIRST_WIDTH * core.usual_m3_s * (GROWTH ** np.arange(60) - 1) / (GROWTH - 1)
    found = []
    for chain in core.chains:
        drawn_m3_s = chain.drawn_m3_s
        most_m3_s = np.where(np.isfinite(chain.cost), chain.capacity_m3_s, 0).max(axis=1)
        low, high = (drawn_m3_s - most_m3_s).max(), (drawn_m3_s + most_m3_s).min()
        from_both_ends = np.linspace(0, drawn_m3_s[-1], 4)
        cuts = np.concatenate([-steps_m3_s, from_both_ends, drawn_m3_s[-1] + steps_m3_s])
        cuts = np.array([low, *np.unique(cuts[(low < cuts) & (cuts < high)]), high])
        found.append(np.column_stack([cuts[:-1], cuts[1:]])[cuts[:-1] <= cuts[1:]])
    return found


def balanced(core: Core, ranges: Ranges) -> Ranges | None:
    """Without the ranges that no flows in the other chains can balance; None if none is left."""
    ends, drawn_m3_s, demand_m3_s = core.ends, core.drawn_m3_s, core.demand_m3_s

    def of_the_others(inflows_m3_s: Array) -> Array:
        return np.bincount(ends.ravel(), inflows_m3_s.ravel())[ends] - inflows_m3_s

    while all(len(own) for own in ranges):
        low, high = np.array([(own[0, 0], own[-1, 1]) for own in ranges]).T
        least_in = np.column_stack([-high, low - drawn_m3_s])  # at each chain's two hubs
        most_in = np.column_stack([-low, high - drawn_m3_s])
        least_in, most_in = (
            np.fmax(least_in, demand_m3_s[ends] - of_the_others(most_in) - SPARE_M3_S),
            np.fmin(most_in, demand_m3_s[ends] - of_the_others(least_in) + SPARE_M3_S),
        )
        low = np.maximum(-most_in[:, 0], least_in[:, 1] + drawn_m3_s) - SPARE_M3_S
        high = np.minimum(-least_in[:, 0], most_in[:, 1] + drawn_m3_s) + SPARE_M3_S
        kept = [
            own[(own[:, 1] >= low[at]) & (own[:, 0] <= high[at])] for at, own in enumerate(ranges)
        ]
        if sum(map(len, kept)) == sum(map(len, ranges)):
            return ranges
        ranges = kept
    return None


def are_within(columns: Columns, ranges: Ranges) -> Mask:
    """The columns whose range has been neither dropped nor halved."""
    known = {(at, *each) for at, own in enumerate(ranges) for each in own.tolist()}
    pairs = zip(columns.chain.tolist(), columns.range_m3_s.tolist(), strict=True)
    return np.array([(at, *each) in known for at, each in pairs], dtype=bool)


def refined(core: Core, ranges: Ranges, mix: Mix) -> tuple[Ranges, int]:
    """Halve the ranges that a mix uses, and their neighbours. Count the chains that needed it."""
    ranges, count = list(ranges), 0
    for at in np.unique(mix.columns.chain).tolist():
        own, drawn_m3_s = ranges[at], core.chains[at].drawn_m3_s[-1]
        is_used = np.isin(own[:, 0], mix.columns.range_m3_s[mix.columns.chain == at, 0])
        most_m3_s = np.maximum(np.abs(own), np.abs(own - drawn_m3_s)).max(axis=1)
        is_wide = own[:, 1] - own[:, 0] > FINEST * (most_m3_s + core.usual_m3_s / 2)
        is_halved = is_wide & (is_used | np.roll(is_used, 1) | np.roll(is_used, -1))
        middles = np.repeat(own[is_halved].mean(axis=1), 2)
        ranges[at] = np.sort(np.append(own, middles)).reshape(-1, 2)
        count += bool((is_wide & is_used).any())
    return ranges, count


def branches(core: Core, ranges: Ranges, mix: Mix) -> list[Ranges]:
    """Cut in two the ranges of a costly chain whose flow is mixed widely; none if none is mixed."""
    chain, flow_m3_s, chains = mix.columns.chain, mix.columns.flow_m3_s, len(ranges)
    mean_m3_s = np.bincount(chain, mix.weights * flow_m3_s, chains)
    spread_m3_s = np.bincount(chain, mix.weights * np.abs(flow_m3_s - mean_m3_s[chain]), chains)
    most_m3_s = np.maximum(np.abs(mean_m3_s), np.abs(mean_m3_s - core.drawn_m3_s))
    cost = np.array([np.nan_to_num(each.cost, posinf=0).max(axis=1).sum() for each in core.chains])
    score = spread_m3_s * np.sqrt(cost / (most_m3_s + core.usual_m3_s / 5))
    score[[len(own) == 1 for own in ranges]] = 0
    if score[at := int(score.argmax())] <= 0:
        return []
    own = ranges[at]
    cut = np.clip((own.mean(axis=1) < mean_m3_s[at]).sum(), 1, len(own) - 1)
    return [[*ranges[:at], part, *ranges[at + 1 :]] for part in (own[:cut], own[cut:])]
