"""A network as a graph: a tree from its sources, its loops, and what closing a pipe cuts off.

Flows along the tree alone meet every demand (Eq. 7), and adding any flow around a loop keeps
that balance. A path from one source to another counts as a loop.
"""

from collections import deque
from collections.abc import Callable, Iterator
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

import numpy as np

from wdnlab.model import Array, Ints, Kind, Mask, Model, Network

Arc = tuple[int, int, int]  # a link, +1 if walked from its start to its end or else -1, the node
Neighbours = list[list[Arc]]
ONE_WAY = Kind.CHECK_VALVE, Kind.PUMP, Kind.PRV, Kind.PSV
THROTTLING = Kind.PRV, Kind.PSV, Kind.FCV  # they may refuse what a well must be rid of

Reach = Callable[[int, int], Mask]  # from a node, with a link closed (or -1): the nodes reached


class Tree(NamedTuple):
    """How water could reach each junction from a source, along open links."""

    ancestors: list[Ints]  # the nodes 1, 2, 4... links upstream; past a source, a node "nowhere"
    depth: Ints  # (nodes,) how many links lie upstream
    link: Ints  # (junctions,) the link that feeds each
    sign: Array  # (junctions,) +1 where that link points downstream


class Loops(NamedTuple):
    tree: Tree
    chords: Ints  # (loops,) the link that closes each loop
    looped: Ints  # the links that lie on a loop; the others carry a fixed flow
    signs: Array  # (loops, looped) +1 or -1 where a loop runs along or against a link
    sources: Array  # (loops, sources) the losses around a loop must add up to this times the heads


def count_loops(network: Network) -> int:
    return int(network.is_open.sum()) - len(network.junction_ids)


def can_open(model: Model) -> Mask:
    """The links that are open in the file, and the optional pipes, which are open once built."""
    is_open = model.network.is_open.copy()
    is_open[model.sized[model.optional]] = True
    return is_open


def find_loops(model: Model) -> Loops:
    """Short loops, nearest the sources first, so that each shares pipes with few others."""
    network = model.network
    junctions = len(model.network.junction_ids)
    doubtful = network.diameter_m < 1e-3  # a placeholder for a pipe that is not there yet
    doubtful[model.sized[model.optional]] = True
    usable = can_open(model)
    tree = grow_tree(network, usable, doubtful)
    ends = np.minimum([network.start, network.end], junctions)  # all sources are one node
    usable[tree.link] = False
    chords = np.flatnonzero(usable)
    chords = chords[np.argsort(tree.depth[ends[:, chords]].sum(axis=0), kind="stable")]
    neighbours = _neighbours(ends, tree.link, junctions + 1)
    signs = np.zeros((len(chords), len(network.link_ids)))
    for loop, chord in enumerate(chords.tolist()):
        start, end = ends[:, chord].tolist()
        signs[loop, chord] = 1
        for link, sign, _ in _shortest_path(neighbours, end, start):
            signs[loop, link] = sign
        if not doubtful[chord]:
            _join(neighbours, chord, start, end)
    nodes = np.arange(junctions, len(network.node_ids))
    leaves = network.leaving(nodes)
    looped = np.flatnonzero(signs.any(axis=0))
    return Loops(tree, chords, looped, signs[:, looped], signs @ leaves)


def tree_flows(network: Network, tree: Tree, demand_m3_s: Array) -> Array:
    """Flows (links,) that meet the demands along the tree: each link carries all beyond it."""
    beyond = np.concatenate([demand_m3_s, np.zeros(len(network.source_ids) + 1)])
    for ancestor in tree.ancestors:
        beyond += np.bincount(ancestor, beyond, len(beyond))
    flow_m3_s = np.zeros(len(network.link_ids))
    flow_m3_s[tree.link] = tree.sign * beyond[: len(demand_m3_s)]
    return flow_m3_s


def tree_heads(tree: Tree, source_head_m: Array, loss_m: Array) -> Array:
    """Heads (junctions, designs): the source's, less the losses (links, designs) on the way."""
    gain_m = -tree.sign[:, None] * loss_m.take(tree.link, axis=0)
    head_m = np.concatenate([gain_m, source_head_m, np.zeros_like(source_head_m[:1])])
    for ancestor in tree.ancestors:  # each round doubles the stretch of path added up
        head_m += head_m.take(ancestor, axis=0)
    return head_m[: len(tree.link)]


def grow_tree(network: Network, usable: Mask, reluctance: Array | Mask) -> Tree:
    """Outwards from the sources, by the link of least reluctance; breadth first among equals."""
    junctions, nodes = len(network.junction_ids), len(network.node_ids)
    neighbours = _neighbours(np.array([network.start, network.end]), np.flatnonzero(usable), nodes)
    depth = [-1] * junctions + [0] * (nodes - junctions)
    came_by = [(0, 0, 0)] * junctions
    frontier: list[tuple[float, int, int, Arc]] = []
    rank = reluctance.tolist()
    turn = count()

    def look_from(node: int) -> None:
        for step in neighbours[node]:
            if depth[step[2]] < 0:
                heappush(frontier, (rank[step[0]], next(turn), node, step))

    for source in range(junctions, nodes):
        look_from(source)
    while frontier:
        _, _, upstream, (by, direction, node) = heappop(frontier)
        if depth[node] < 0:
            came_by[node] = (upstream, by, direction)
            depth[node] = depth[upstream] + 1
            look_from(node)
    parent, link, sign = np.array(came_by).T.copy()
    ancestors = [np.append(parent, np.full(nodes - junctions + 1, nodes))]
    while 2 ** len(ancestors) <= max(depth):
        ancestors.append(ancestors[-1][ancestors[-1]])
    return Tree(ancestors, np.array(depth), link, sign.astype(float))


def _neighbours(ends: Ints, links: Ints, nodes: int) -> Neighbours:
    neighbours: Neighbours = [[] for _ in range(nodes)]
    for link, start, end in zip(links.tolist(), *ends[:, links].tolist(), strict=True):
        _join(neighbours, link, start, end)
    return neighbours


def _join(neighbours: Neighbours, link: int, start: int, end: int) -> None:
    neighbours[start].append((link, 1, end))
    neighbours[end].append((link, -1, start))


def _shortest_path(neighbours: Neighbours, origin: int, goal: int) -> list[Arc]:
    """The steps from origin to goal, last first, each with the node that it leaves."""
    came_by: dict[int, Arc] = {origin: (-1, 0, origin)}
    queue = deque([origin])
    while goal not in came_by:
        node = queue.popleft()
        for link, sign, other in neighbours[node]:
            if other not in came_by:
                came_by[other] = (link, sign, node)
                queue.append(other)
    path = []
    while goal != origin:
        path.append(came_by[goal])
        goal = came_by[goal][2]
    return path


class Closure(NamedTuple):
    pipe: int
    unfed: Ints  # the junctions that only it feeds
    is_dead_end: bool  # there are some, and no water goes on from them to the rest
    wells: Ints  # those that it leaves with nowhere to put their water


def closures(model: Model, demand_m3_s: Array) -> Iterator[Closure]:
    """Of each pipe that can be open. Every optional pipe is taken as built."""
    network = model.network
    source = len(network.junction_ids)  # all sources are one node
    usable = can_open(model) | network.is_controlled
    arcs = link, tail, head = _arcs(model, usable)
    downstream, upstream = _reach(source, link, tail, head), _reach(source, link, head, tail)
    unthrottled = _reach(source, *arcs[:, ~np.isin(network.kind[link], THROTTLING)])
    fed = downstream(source, -1)
    outlets = {well: downstream(well, -1) for well in np.flatnonzero(demand_m3_s < 0).tolist()}
    for pipe in np.flatnonzero(usable & network.is_pipe).tolist():
        unfed = fed & ~downstream(source, pipe)
        goes_on = (unfed[tail] & ~unfed[head] & (link != pipe)).any()
        drained = upstream(source, pipe) if outlets else fed
        pent = [well for well in outlets if not drained[well]]
        wells = [
            well
            for well in pent
            if (downstream(well, pipe) != outlets[well]).any()
            and demand_m3_s.clip(min=0) @ unthrottled(well, pipe)[:-1] < -demand_m3_s[pent].sum()
        ]
        is_dead_end = bool(unfed.any() and not goes_on)
        yield Closure(pipe, np.flatnonzero(unfed), is_dead_end, np.array(wells, dtype=np.intp))


def _arcs(model: Model, usable: Mask) -> Ints:
    """The link, the tail and the head (3, arcs) of each way in which water can go."""
    network = model.network
    start, end = np.minimum([network.start, network.end], len(network.junction_ids))
    links = np.arange(len(usable))
    forward = np.array([links, start, end])[:, usable]
    backward = np.array([links, end, start])[:, usable & ~np.isin(network.kind, ONE_WAY)]
    return np.hstack([forward, backward])


def _reach(source: int, link: Ints, tail: Ints, head: Ints) -> Reach:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    def reached(node: int, closed: int) -> Mask:
        kept = (link != closed) & ((tail != source) | (node == source))  # a source takes it all
        graph = csr_array((np.ones(kept.sum()), (tail[kept], head[kept])), (source + 1, source + 1))
        found = np.zeros(source + 1, dtype=bool)
        found[breadth_first_order(graph, node, return_predecessors=False)] = True
        return found

    return reached
