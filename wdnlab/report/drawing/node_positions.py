"""Where the nodes lie on a map, also if the network's file has no coordinates."""

import numpy as np

from wdnlab.model import Array, Mask, Network

PIVOTS = 30  # the nodes from which a layout measures its distances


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
