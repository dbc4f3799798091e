"""What a map shows of a network, and where. terminal_map.py and svg.py each draw it."""

from typing import NamedTuple

import numpy as np

from wdnlab.evaluation import tightest
from wdnlab.model import Array, Design, Kind, Mask, Network, Problem, solved_pipes
from wdnlab.report.designs.works import pipe_works


class NetworkMap(NamedTuple):
    """Each element is taken in its worst case. Without a design, all figures are NaN."""

    problem: Problem
    xy: Array  # (nodes, 2)
    diameter_m: Array  # (links,) 0 where a pipe is not built
    flow_m3_s: Array  # in the case that is hardest to serve
    broken: Mask  # the links that break a limit
    pressure_m: Array  # (junctions,)
    margin_m: Array
    case: int = 0  # that of the flows
    notes: list[str] | None = None  # to write by each junction, in place of its pressure
    actions: dict[int, str] | None = None  # by link, in a town that exists


def network_map(problem: Problem, design: Design | None, xy: Array | None = None) -> NetworkMap:
    problem = (design and design.problem) or problem
    network = problem.network
    xy = node_positions(network) if xy is None else xy
    diameter_m = network.diameter_m.copy()
    diameter_m[problem.sized] = solved_pipes(problem, design.diameter_m)[0] if design else np.nan
    if design is None:
        at_links = np.zeros(len(diameter_m))
        at_nodes = np.full(len(network.junction_ids), np.nan)
        return NetworkMap(problem, xy, diameter_m, at_links, at_links > 0, at_nodes, at_nodes)
    met = tightest(problem, design, "pressure")
    pipes = tightest(problem, design, "velocity")
    each = met.margin.argmin(axis=0), np.arange(len(network.junction_ids))
    case = int(met.margin[: len(problem.cases)].min(axis=1).argmin())
    flow_m3_s = design.flow_m3_s[case]
    if design.extremes and case == 0:
        flow_m3_s = np.nan_to_num(design.extremes.flow_m3_s[1])
    broken = pipes.margin.min(axis=0) < 0
    actions = {x.link: x.action for x in pipe_works(problem, design)} if problem.works else None
    figures = met.value[each], met.margin[each]
    return NetworkMap(problem, xy, diameter_m, flow_m3_s, broken, *figures, case, None, actions)


def link_label(network: Network, link: int) -> str:
    """A link's name on a drawing. A pipe whose ID is a number gets a p, to tell it from a node."""
    name = network.link_ids[link]
    if not network.is_pipe[link]:
        kind = link_kind(network, link)
        return name if kind in name.lower() else f"{kind} {name}"
    return f"p{name}" if name.isdigit() else name


def link_kind(network: Network, link: int) -> str:
    return (
        "pipe" if network.is_pipe[link] else "pump" if network.kind[link] == Kind.PUMP else "valve"
    )


def source_kind(network: Network, node: int) -> str:
    return "tank" if node in network.tanks.node else "reservoir"


PIVOTS = 30


def node_positions(network: Network) -> Array:
    """(nodes, 2): the file's coordinates, or a layout made from the links where it has none."""
    known = np.isfinite(network.xy.sum(axis=1))
    if 2 * known.sum() <= len(known) or not np.ptp(network.xy[known], axis=0).any():
        return _lay_out(network)
    return network.xy if known.all() else _beside_neighbours(network, known)


def _beside_neighbours(network: Network, known: Mask) -> Array:
    """Each node without coordinates goes a little way off the mean of its neighbours."""
    xy = np.where(known[:, None], network.xy, network.xy[known].mean(axis=0))
    angle = 2.4 * np.arange(len(xy))
    nudge = 0.03 * np.ptp(xy, axis=0).max() * np.column_stack([np.cos(angle), np.sin(angle)])
    here, there = np.append(network.start, network.end), np.append(network.end, network.start)
    degree = np.bincount(here, minlength=len(xy))[:, None]
    for _ in range(20):
        total = np.column_stack([np.bincount(here, axis[there], len(xy)) for axis in xy.T])
        xy = np.where(known[:, None] | (degree == 0), xy, total / degree.clip(1))
    return np.where(known[:, None], xy, xy + nudge)


def _lay_out(network: Network) -> Array:
    """Place nodes so that distances on the page follow the number of links between them.

    Classical scaling from a few far-apart pivots takes linear time. Small networks, where
    nodes that overlap would be noticed, are then relaxed by stress majorization.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import shortest_path

    nodes = len(network.node_ids)
    ends = network.start.astype(np.int32), network.end.astype(np.int32)
    graph = coo_array((np.ones(len(network.start)), ends), (nodes, nodes)).tocsr()

    def hops(origin: int | None) -> Array:
        found = shortest_path(graph, directed=False, unweighted=True, indices=origin)
        return np.minimum(found, found[np.isfinite(found)].max() + 1)

    distances = [hops(nodes - 1)]
    while len(distances) < min(PIVOTS, nodes):
        distances.append(hops(int(np.min(distances, axis=0).argmax())))
    squares = np.array(distances).T ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    directions, spread, _ = np.linalg.svd(centred, full_matrices=False)
    xy = directions[:, :2] * np.sqrt(spread[:2])
    return _relax(xy, hops(None)) if nodes <= 200 else xy


def _relax(xy: Array, wanted: Array) -> Array:
    xy = xy + np.random.default_rng(0).normal(0, 0.05, xy.shape)  # parts nodes that coincide
    weight = np.divide(1, wanted**2, out=np.zeros_like(wanted), where=wanted > 0)[..., None]
    for _ in range(100):
        apart = xy[:, None] - xy
        direction = apart / np.linalg.norm(apart, axis=2, keepdims=True).clip(1e-9)
        xy = (xy + (weight * (xy + wanted[..., None] * direction)).sum(1) / weight.sum(1)) / 2
    return xy
