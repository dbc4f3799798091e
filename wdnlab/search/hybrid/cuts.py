"""Choosing the flows. A cheap network is nearly a tree: what matters is where each loop is cut."""

from collections.abc import Generator
from math import inf, pi

import numpy as np

from wdnlab.hydraulics.loops import count_loops, grow_tree, tree_flows
from wdnlab.model import Array, Problem
from wdnlab.search.hybrid.mixes import Mix, remix

# How far the flows may shift in each program, and how far above its goal a mix may then still be.
SETTLING = ((1, 0.15), (0.6, 0.03), (0.4, 0.01), (0.2, 0.003), (0.07, 0.001), (0.02, 0))
WATER_VELOCITIES_M_S = np.geomspace(0.1, 3, 12)

Remixing = Generator[None, None, Mix]
"""Yields after each program, so that a search can stop there, and returns a mix."""


def tree_designs(problem: Problem) -> Array:
    """Diameters (designs, pipes) that carry the flows of a tree, each at one water velocity."""
    network, sizes_m = problem.network, problem.sizes.diameter_m
    tree = grow_tree(network, np.ones_like(network.is_open), ~network.is_open)
    flows = [tree_flows(network, tree, case.demand_m3_s) for case in problem.cases]
    area_m2 = np.abs(flows).max(axis=0)[problem.sized] / WATER_VELOCITIES_M_S[:, None]
    return sizes_m[np.searchsorted(sizes_m[:-1], np.sqrt(4 / pi * area_m2))]


def better_cuts(mix: Mix, rng: np.random.Generator) -> Remixing:
    """Try other cuts, a few for each loop, and keep those that lower the cost."""
    network = mix.frame.problem.network
    for _ in range(min(3 * count_loops(network), 50, 1 + 20_000 // len(network.link_ids))):
        other = yield from settle(recut(mix, rng), mix.objective)
        mix = other if other.objective < mix.objective else mix
    return mix


def shake(mix: Mix, rng: np.random.Generator) -> Remixing:
    """Move three cuts at once, whatever it costs, to leave a dead end."""
    return (yield from settle(recut(recut(recut(mix, rng), rng), rng)))


def settle(mix: Mix, goal: float = inf) -> Remixing:
    """Remix within a shrinking reach; but give up on a mix that will not get below the goal."""
    for reach, hope in SETTLING:
        mix = remix(mix, reach)
        yield None
        if mix.objective > goal * (1 + hope):
            break
    return mix


def recut(mix: Mix, rng: np.random.Generator) -> Mix:
    """Push water around one loop until another of its pipes runs dry, most often a slow one."""
    network, pipes = mix.frame.problem.network, mix.frame.pipes
    size_m3_s = np.zeros(len(network.link_ids))
    size_m3_s[pipes] = np.abs(mix.flow_m3_s[:, pipes]).max(axis=0) + 1e-12
    tree = grow_tree(network, np.ones(len(size_m3_s), dtype=bool), -size_m3_s)
    chords = np.setdiff1d(pipes, tree.link)
    if not len(chords):
        return mix
    chord, draw = rng.choice(chords), np.zeros(len(network.node_ids))
    draw[network.start[chord]], draw[network.end[chord]] = 1, -1
    loop = tree_flows(network, tree, draw[: len(network.junction_ids)])
    others = np.flatnonzero(loop)
    if not len(others) or not size_m3_s[others].all():  # it passes a pump, a valve or a shut pipe
        return mix
    cut = others[np.argsort(size_m3_s[others])[int(len(others) * rng.random() ** 3)]]
    loop[chord] = 1
    return _carrying(mix, mix.flow_m3_s - loop * loop[cut] * mix.flow_m3_s[:, [cut]])


def _carrying(mix: Mix, flow_m3_s: Array) -> Mix:
    """The mix with other flows, and sizes that lose about the same head to them."""
    options, unit_m3_s = mix.frame.options, mix.frame.unit_m3_s
    new, old = (np.abs(flow).max(axis=0) + unit_m3_s for flow in (flow_m3_s, mix.flow_m3_s))
    wanted_m = (options.diameter_m * mix.share).sum(axis=1) * (new / old) ** 0.4
    on_sale = np.isfinite(options.cost) & (options.diameter_m > 0)
    nearest = np.where(on_sale, np.abs(options.diameter_m - wanted_m[:, None]), inf).argmin(axis=1)
    share = np.where((new != old)[:, None], np.eye(mix.share.shape[1])[nearest], mix.share)
    return mix._replace(flow_m3_s=flow_m3_s, share=share)
