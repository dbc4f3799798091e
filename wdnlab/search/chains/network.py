"""A sparse looped network as a few long chains of pipes, on a grid of heads.

Each branch is folded into the node that it hangs from, by the tree method. What is left is the
*core*. A *hub* is a source, or a junction where three or more pipes of the core meet. A *chain* is
the row of pipes from one hub to the next.

Every head is rounded up to the grid, and every head loss down. So each real design is still
possible here, at no more than its real cost.
"""

from math import inf, nan
from typing import NamedTuple

import numpy as np

from wdnlab.evaluation import offered_head
from wdnlab.evaluation.limits import PRESSURE, bound_in
from wdnlab.hydraulics.headloss import Resistance, head_loss
from wdnlab.model import LEAST, MOST, Array, Ints, Model
from wdnlab.search.jobs import busiest_case
from wdnlab.search.programs import capacities, link_options, objective_weights
from wdnlab.search.trees.branches import SOURCE, Branches
from wdnlab.search.trees.dynamic import HeadCostCurve, cheapest_fronts

# Each pipe's loss is rounded down by up to one level, so longer chains need a finer grid.
LEVELS_FOR_EACH_PIPE = 160  # of a chain of the mean length
FEWEST_LEVELS, MOST_LEVELS = 400, 2000
FRONT_POINTS = 3000
SPARE_M = 2e-3  # on each limit on head: more than EPANET's heads are out by
SPARE = 1e-4  # likewise, as a share of each head loss
SPARE_FLOW = 2e-3  # likewise, as a share of each pipe's capacity


class Node(NamedTuple):
    """A node of the core, with the branches that hang from it."""

    lowest: int  # the first level of the grid that it may have
    cost: Array  # of those branches, at that level and at each higher one that it may have
    demand_m3_s: float  # with that of the branches; NaN at a source, which gives any flow

    @property
    def levels(self) -> Ints:
        return self.lowest + np.arange(len(self.cost))


class Chain(NamedTuple):
    """Its flow q is that in its first pipe, away from its first hub."""

    hubs: tuple[int, int]
    nodes: list[Node]  # one more than its pipes; the two hubs cost nothing here
    drawn_m3_s: Array  # (pipes,) by the nodes before each pipe, so that it carries q less this
    pipes: Resistance  # (pipes, options, 1)
    cost: Array  # (pipes, options) infinite if the pipe has no such option
    capacity_m3_s: Array  # (pipes, options)


class Core(NamedTuple):
    hubs: list[Node]
    chains: list[Chain]
    level_m: float  # the height of one level
    levels: int  # from the lowest head that is allowed to the highest that is possible
    most_cost: float  # no design's objective is higher

    @property
    def ends(self) -> Ints:
        """The two hubs of each chain."""
        return np.array([chain.hubs for chain in self.chains], dtype=int).reshape(-1, 2)

    @property
    def drawn_m3_s(self) -> Array:
        """The demand along each chain."""
        return np.array([chain.drawn_m3_s[-1] for chain in self.chains])

    @property
    def demand_m3_s(self) -> Array:
        return np.array([hub.demand_m3_s for hub in self.hubs])

    @property
    def usual_m3_s(self) -> float:
        """A unit of flow that suits this network."""
        total_m3_s = np.nansum(self.demand_m3_s) + self.drawn_m3_s.sum()
        return float(total_m3_s) / len(self.chains) or 1e-3


class Links(NamedTuple):
    """What each option (links, options) of every pipe costs and can carry."""

    pipes: Resistance
    cost: Array
    capacity_m3_s: Array


def core_of(model: Model) -> Core:
    """For the case of normal flow with the greatest demand. Costs are those of the objective."""
    network, case = model.network, busiest_case(model)
    junctions = len(network.junction_ids)
    least_m, most_m = _head_limits(model, case)
    links = _links(model, case, least_m, most_m.max())
    links_at = _links_at(model)
    demand_m3_s = np.append(model.case_demands[case], np.full(len(network.source_ids), nan))
    tree = _without_branches(model, links, links_at, demand_m3_s)._replace(
        least_m=least_m[None, :junctions], source_m=np.full((1, junctions), most_m.max())
    )
    kept = [at for at, own in enumerate(links_at) if own or at >= junctions]
    hubs = [at for at in kept if at >= junctions or len(links_at[at]) != 2]
    paths = _paths(model, links_at, hubs)

    mean_pipes = np.mean([len(own) for _, own in paths])
    levels = int(np.clip(LEVELS_FOR_EACH_PIPE * mean_pipes, FEWEST_LEVELS, MOST_LEVELS))
    level_m = max(most_m.max() - least_m.min(), 1.0) / levels
    nodes = {
        at: _node(front, least_m[at], most_m[at], level_m, demand_m3_s[at])
        for at, front in zip(kept, cheapest_fronts(tree, FRONT_POINTS, kept), strict=True)
    }
    most_cost = float(np.nan_to_num(links.cost, posinf=0).max(axis=1).sum())
    if pumping := model.pumping:
        at, source_m = junctions + pumping.source, model.source_head_m[case, pumping.source]
        lift_m = (level_m * (nodes[at].levels - 1) - source_m).clip(min=_lifts_m(model)[0])
        nodes[at] = nodes[at]._replace(cost=nodes[at].cost + objective_weights(model).lift * lift_m)
        most_cost += objective_weights(model).lift * _lifts_m(model)[1]
    chains = [
        _chain(links, own, [nodes[at] for at in path], (hubs.index(path[0]), hubs.index(path[-1])))
        for path, own in paths
    ]
    return Core([nodes[at] for at in hubs], chains, level_m, levels, most_cost)


def _chain(links: Links, own: list[int], nodes: list[Node], hubs: tuple[int, int]) -> Chain:
    nodes = [node._replace(cost=node.cost.astype(np.float32)) for node in nodes]  # for speed
    for end in 0, -1:
        nodes[end] = nodes[end]._replace(cost=np.zeros(len(nodes[end].cost)))
    drawn_m3_s = np.cumsum([0, *(node.demand_m3_s for node in nodes[1:-1])])
    pipes = links.pipes.map(lambda values: values[own][..., None])
    return Chain(hubs, nodes, drawn_m3_s, pipes, links.cost[own], links.capacity_m3_s[own])


def _lifts_m(model: Model) -> Array:
    """The least and the greatest H."""
    return offered_head(model, np.array([-inf, inf]))


def _head_limits(model: Model, case: int) -> tuple[Array, Array]:
    """For every node. With no well, a junction's head lies between those of its neighbours."""
    network, pumping = model.network, model.pumping
    scenario = next(row for row in model.scenarios.rows if row.case == case)
    pressures_m = (bound_in(model, scenario, PRESSURE, side) for side in (LEAST, MOST))
    least_m, most_m = (
        np.append(network.elevation_m + each, model.source_head_m[case]) for each in pressures_m
    )
    junctions = len(network.junction_ids)
    if pumping:
        least_m[junctions + pumping.source] += _lifts_m(model)[0]
        most_m[junctions + pumping.source] += _lifts_m(model)[1]
    is_lowest = np.append(model.case_demands[case] > 0, np.ones(len(network.source_ids), bool))
    least_m = np.maximum(least_m, least_m[is_lowest].min())
    return least_m - SPARE_M, np.minimum(most_m, most_m[junctions:].max()) + SPARE_M


def _links(model: Model, case: int, least_m: Array, top_m: float) -> Links:
    """A pipe's capacity comes from the limits, and from the head that there is to lose."""
    network = model.network
    options = link_options(model, in_any_class=True)
    fall_m = top_m - np.minimum(least_m[network.start], least_m[network.end])
    is_offered = np.isfinite(options.cost) & (options.diameter_m > 0)
    cost = np.full(is_offered.shape, inf)
    cost[is_offered] = model.pipe_weight * options.cost[is_offered]
    return Links(options.pipes, cost, (1 + SPARE_FLOW) * capacities(model, options, case, fall_m))


def _links_at(model: Model) -> list[set[int]]:
    """The pipes that meet at each node."""
    network = model.network
    links_at: list[set[int]] = [set() for _ in network.node_ids]
    for link, ends in enumerate(zip(network.start.tolist(), network.end.tolist(), strict=True)):
        for node in ends:
            links_at[node].add(link)
    return links_at


def _without_branches(
    model: Model, links: Links, links_at: list[set[int]], demand_m3_s: Array
) -> Branches:
    """Take the dead ends out of `links_at`, one by one, and move each one's demand upstream."""
    network, junctions = model.network, len(model.network.junction_ids)
    parent, link = np.zeros((2, junctions), int)
    flow_m3_s = np.zeros((junctions, links.cost.shape[1]))
    order = [at for at in range(junctions) if len(links_at[at]) == 1]
    for end in order:  # the list grows as the branches get shorter
        link[end] = links_at[end].pop()
        parent[end] = above = network.start[link[end]] + network.end[link[end]] - end
        links_at[above].remove(link[end])
        flow_m3_s[end] = demand_m3_s[end]
        demand_m3_s[above] += demand_m3_s[end]
        if above < junctions and len(links_at[above]) == 1:
            order.append(int(above))
    loss_m = (1 - SPARE) * head_loss(links.pipes.map(np.take, link, 0), flow_m3_s)[0]
    cost = np.where(flow_m3_s <= links.capacity_m3_s[link], links.cost[link], inf)
    unused = np.zeros(0)
    return Branches(
        model=model,
        order=order[::-1],
        parent=parent,
        link=link,
        is_reversed=unused > 0,
        loss_m=loss_m[None],
        least_m=unused,
        most_m=unused,
        source_m=unused,
        leader=np.arange(junctions),
        tank_level_m=unused,
        feeds=[{SOURCE: each} for each in cost],
    )


def _node(
    front: HeadCostCurve, least_m: float, most_m: float, level_m: float, demand_m3_s: float
) -> Node:
    """A node that no head suits has no levels."""
    if not len(front.cost):
        return Node(0, np.zeros(0), demand_m3_s)
    lowest = int(np.ceil(max(least_m, front.need_m[0, 0]) / level_m))
    levels = np.arange(lowest, int(np.ceil(most_m / level_m)) + 1)
    point = front.need_m[0].searchsorted(level_m * levels + 1e-9, "right") - 1
    return Node(lowest, front.cost[point], demand_m3_s)


def _paths(
    model: Model, links_at: list[set[int]], hubs: list[int]
) -> list[tuple[list[int], list[int]]]:
    """Each chain's nodes and links."""
    network, is_hub = model.network, set(hubs)
    paths, used = [], set[int]()
    for hub in hubs:
        for first in sorted(links_at[hub]):
            if first in used:
                continue
            nodes, links = [hub], [first]
            while True:
                nodes.append(int(network.start[links[-1]] + network.end[links[-1]]) - nodes[-1])
                if nodes[-1] in is_hub:
                    break
                links.append(min(links_at[nodes[-1]] - {links[-1]}))
            used.update(links)
            paths.append((nodes, links))
    return paths
