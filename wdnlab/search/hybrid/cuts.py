"""Choosing the flows. A cheap network is nearly a tree: what matters is where each loop is cut."""

from collections.abc import Generator, Iterator
from itertools import islice
from math import inf, pi

import numpy as np

from wdnlab.evaluation import evaluate
from wdnlab.hydraulics.loops import count_loops, grow_tree, tree_flows
from wdnlab.model import SAME_SIZE_M, Array, Design, Problem, decisions_of
from wdnlab.model.scenarios import case_demands
from wdnlab.search.hybrid.moves import SearchSetup, slowed
from wdnlab.search.hybrid.rerouting import Continuous
from wdnlab.search.hybrid.split_pipes import SplitPipes, as_split_pipes, cheapest_split

# Each program's trust region for the flows, and how far above its goal the cost may then still be.
SETTLING = ((1, 0.15), (0.6, 0.03), (0.4, 0.01), (0.2, 0.003), (0.07, 0.001), (0.02, 0))
CREEPING_RADIUS, CREEPING_STEPS = 0.4, 25
REROUTINGS = 40  # in a round
WATER_VELOCITIES_M_S = np.geomspace(0.1, 3, 12)

Resizing = Generator[Design | None, None, SplitPipes]
"""Yields after each program, so that a search can stop there, and returns a split-pipe design."""


def tree_designs(problem: Problem) -> Array:
    """Diameters (designs, pipes) that carry the flows of a tree, each at one water velocity."""
    network = problem.network
    tree = grow_tree(network, np.ones_like(network.is_open), ~network.is_open)
    flows = [tree_flows(network, tree, demand_m3_s) for demand_m3_s in case_demands(problem)]
    area_m2 = np.abs(flows).max(axis=0)[problem.sized] / WATER_VELOCITIES_M_S[:, None]
    area_m2 = np.pad(area_m2, ((0, 0), (0, problem.decision_count - len(problem.sized))))
    return decisions_of(problem).rounded_up(np.sqrt(4 / pi * area_m2) + 2 * SAME_SIZE_M)


def better_cuts(split: SplitPipes, rng: np.random.Generator) -> Resizing:
    """Try other cuts, a few for each loop, and keep those that lower the cost."""
    network = split.fixed.problem.network
    for _ in range(min(3 * count_loops(network), 20, 1 + 20_000 // len(network.link_ids))):
        other = yield from settle(recut(split, rng), split.objective)
        split = other if other.objective < split.objective else split
    return split


def rerouted(setup: SearchSetup, routes: Iterator[Continuous], head_m: float) -> Resizing:
    """The split pipes for the best of the routes, after some more tries."""
    problem = setup.problem
    table = decisions_of(problem)
    for number, route in enumerate(islice(routes, REROUTINGS), 1):
        yield None
        if number in (REROUTINGS // 4, REROUTINGS):  # in case time ends before the programs do
            yield from slowed(setup, table.rounded_up(0.999 * route.diameter_m))
    design = evaluate(problem, route.diameter_m, head_m, setup.solve)
    sizes_m = table.diameters(table.nearest(design.diameter_m))
    design = design._replace(diameter_m=sizes_m, objective=np.array(route.lagrangian))
    return (yield from settle(as_split_pipes(problem, design, setup.deadline), first=2))


def settle(split: SplitPipes, goal: float = inf, first: int = 0) -> Resizing:
    """Resize within a shrinking trust region; but give up if the goal is out of reach."""
    for radius, hope in SETTLING[first:]:
        split = cheapest_split(split, radius)
        yield None
        if split.objective > goal * (1 + hope):
            break
    return split


def creep(split: SplitPipes) -> Resizing:
    """Resize in short steps. A link's trust region halves each time that its flow turns back.

    Between two fixed heads, as on a main that fills a tank, the pipes must lose all the fall, and
    so the flow has a least. A long step passes it, and a region that has shrunk cannot come back.
    """
    links = split.fixed.links
    radius = np.full(split.flow_m3_s[:, links].shape, CREEPING_RADIUS)
    last_way = 0 * radius
    for _ in range(CREEPING_STEPS):
        moved = cheapest_split(split, radius)
        yield None
        way = np.sign(
            ((moved.flow_m3_s - split.flow_m3_s) / split.fixed.unit_m3_s)[:, links].round(3)
        )
        radius = np.where(way * last_way < 0, radius / 2, radius)
        is_level = abs(moved.objective - split.objective) < 2e-4 * moved.objective
        split, last_way = moved, way
        if is_level or split.objective == inf:
            break
    return split


def recut(split: SplitPipes, rng: np.random.Generator) -> SplitPipes:
    """Push water around one loop until another of its pipes runs dry, most often a slow one."""
    network = split.fixed.problem.network
    pipes = split.fixed.links
    size_m3_s = np.zeros(len(network.link_ids))
    size_m3_s[pipes] = np.abs(split.flow_m3_s[:, pipes]).max(axis=0) + 1e-12
    tree = grow_tree(network, np.ones(len(size_m3_s), dtype=bool), -size_m3_s)
    chords = np.setdiff1d(pipes, tree.link)
    if not len(chords):
        return split
    chord = rng.choice(chords)
    draw = np.zeros(len(network.node_ids))
    draw[network.start[chord]] = 1
    draw[network.end[chord]] = -1
    loop = tree_flows(network, tree, draw[: len(network.junction_ids)])
    others = np.flatnonzero(loop)
    if not len(others) or not size_m3_s[others].all():  # it passes a shut link
        return split
    cut = others[np.argsort(size_m3_s[others])[int(len(others) * rng.random() ** 3)]]
    loop[chord] = 1
    pushed = split.flow_m3_s[:, cut] * ~split.fixed.is_out[:, loop != 0].any(axis=1)
    return _carrying(split, split.flow_m3_s - loop * loop[cut] * pushed[:, None])


def _carrying(split: SplitPipes, flow_m3_s: Array) -> SplitPipes:
    """The split-pipe design with other flows, and sizes that lose about the same head to them."""
    options, unit_m3_s = split.fixed.options, split.fixed.unit_m3_s
    new, old = (np.abs(flow).max(axis=0) + unit_m3_s for flow in (flow_m3_s, split.flow_m3_s))
    wanted_m = (options.diameter_m * split.share).sum(axis=1) * (new / old) ** 0.4
    available = np.isfinite(options.cost) & (options.diameter_m > 0)
    nearest = np.where(available, np.abs(options.diameter_m - wanted_m[:, None]), inf).argmin(
        axis=1
    )
    is_changed = (new != old) & available.any(axis=1)
    share = np.where(is_changed[:, None], np.eye(split.share.shape[1])[nearest], split.share)
    return split._replace(flow_m3_s=flow_m3_s, share=share)
