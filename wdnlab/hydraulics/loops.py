"""A network as a tree from its sources, and the loops that the other pipes close.

Flows along the tree alone meet every demand (Eq. 7), and adding any flow around a loop keeps
that balance. A path from one source to another counts as a loop.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from wdnlab.model import Array, Ints, Mask, Network, Problem

Step = tuple[int, int, int]  # a link, +1 if walked from its start to its end or else -1, the node
Neighbours = list[list[Step]]


class Tree(NamedTuple):
    """How water could reach each junction from a source, along open links."""

    levels: list[Ints]  # the junctions one link from a source, then two links, and so on
    ancestors: list[Ints]  # the nodes 1, 2, 4... links upstream; past a source, a node "nowhere"
    parent: Ints  # (junctions,) the node upstream
    link: Ints  # (junctions,) the link from it
    sign: Array  # (junctions,) +1 where that link points downstream


class Loops(NamedTuple):
    tree: Tree
    chords: Ints  # (loops,) the link that closes each loop
    looped: Ints  # the links that lie on a loop; the others carry a fixed flow
    signs: Array  # (loops, looped) +1 or -1 where a loop runs along or against a link
    sources: Array  # (loops, sources) the losses around a loop must add up to this times the heads


def count_loops(network: Network) -> int:
    return int(network.is_open.sum()) - len(network.junction_ids)


def find_loops(problem: Problem) -> Loops:
    """Short loops, nearest the sources first, so that each shares pipes with few others."""
    network, junctions = problem.network, len(problem.network.junction_ids)
    doubtful = network.diameter_m < 1e-3  # a placeholder for a pipe that is not there yet
    doubtful[problem.sized[problem.optional]] = True
    usable = network.is_open.copy()
    usable[problem.sized[problem.optional]] = True
    tree, depth = _grow_tree(network, usable, doubtful)
    ends = np.minimum([network.start, network.end], junctions)  # all sources are one node
    chords = np.setdiff1d(np.flatnonzero(usable), tree.link)
    chords = chords[np.argsort(depth[ends[:, chords]].sum(axis=0), kind="stable")]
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
    leaves = 1.0 * (network.start[:, None] == nodes) - (network.end[:, None] == nodes)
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


def _grow_tree(network: Network, usable: Mask, doubtful: Mask) -> tuple[Tree, Ints]:
    """Breadth first from the sources, through a doubtful link only when no other is left."""
    junctions, nodes = len(network.junction_ids), len(network.node_ids)
    neighbours = _neighbours(np.array([network.start, network.end]), np.flatnonzero(usable), nodes)
    depth = np.where(np.arange(nodes) < junctions, -1, 0)
    parent, link, sign = np.zeros((3, junctions), dtype=np.intp)
    queues: tuple[deque[tuple[int, Step]], ...] = (deque(), deque())

    def look_from(node: int) -> None:
        for step in neighbours[node]:
            queues[int(doubtful[step[0]])].append((node, step))

    for source in range(junctions, nodes):
        look_from(source)
    while any(queues):
        upstream, (by, direction, node) = (queues[0] or queues[1]).popleft()
        if depth[node] < 0:
            parent[node], link[node], sign[node] = upstream, by, direction
            depth[node] = depth[upstream] + 1
            look_from(node)
    order = np.argsort(depth[:junctions], kind="stable")
    levels = np.split(order, np.flatnonzero(np.diff(depth[order])) + 1)
    ancestors = [np.append(parent, np.full(nodes - junctions + 1, nodes))]
    while 2 ** len(ancestors) <= depth.max():
        ancestors.append(ancestors[-1][ancestors[-1]])
    return Tree(levels, ancestors, parent, link, sign.astype(float)), depth


def _neighbours(ends: Ints, links: Ints, nodes: int) -> Neighbours:
    neighbours: Neighbours = [[] for _ in range(nodes)]
    for link, start, end in zip(links.tolist(), *ends[:, links].tolist(), strict=True):
        _join(neighbours, link, start, end)
    return neighbours


def _join(neighbours: Neighbours, link: int, start: int, end: int) -> None:
    neighbours[start].append((link, 1, end))
    neighbours[end].append((link, -1, start))


def _shortest_path(neighbours: Neighbours, origin: int, goal: int) -> list[Step]:
    """The steps from origin to goal, last first, each with the node that it leaves."""
    came_by: dict[int, Step] = {origin: (-1, 0, origin)}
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
