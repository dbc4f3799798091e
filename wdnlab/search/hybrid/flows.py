"""Choosing the flows. A cheap network is nearly a tree: what matters is where each loop is cut."""

from collections.abc import Generator, Iterator, Sequence
from itertools import islice
from math import inf, pi

import numpy as np

from wdnlab.evaluation import evaluate, solver_for
from wdnlab.hydraulics.loops import grow_tree, tree_flows
from wdnlab.model import TOLERANCE_M, Design, Ints, Model, choices_for
from wdnlab.search.hybrid.mixes import Mix, as_mix, cheapest_mix
from wdnlab.search.hybrid.moves import SearchSetup, widen_fast_pipes
from wdnlab.search.hybrid.rerouting import Continuous

SHRINKING_RADII = 1, 0.6, 0.4, 0.2, 0.07, 0.02  # each program's trust region for the flows
SHORT_RADIUS, MOST_SHORT_STEPS = 0.4, 25
REROUTINGS = 40  # in a round
WATER_VELOCITIES_M_S = np.geomspace(0.1, 3, 12)

Resizing = Generator[Design | None, None, Mix]
"""Yields after each program, so that a search can stop there, and returns a mix of sizes."""


def tree_designs(model: Model) -> Ints:
    """The choices (designs, decisions) that carry a tree's flows, each at one water velocity."""
    network = model.network
    tree = grow_tree(network, np.ones_like(network.is_open), ~network.is_open)
    flows = [tree_flows(network, tree, demand_m3_s) for demand_m3_s in model.case_demands]
    area_m2 = np.abs(flows).max(axis=0)[model.sized] / WATER_VELOCITIES_M_S[:, None]
    table = model.decisions
    return table.with_pipes(table.pipes.at_least(np.sqrt(4 / pi * area_m2) + 2 * TOLERANCE_M))


def rerouted(setup: SearchSetup, routes: Iterator[Continuous], head_m: float) -> Resizing:
    """The mix of sizes for the best of the routes, after some more tries."""
    model = setup.model
    table = model.decisions
    for number, route in enumerate(islice(routes, REROUTINGS), 1):
        yield None
        if number in (REROUTINGS // 4, REROUTINGS):  # in case time ends before the programs do
            yield from widen_fast_pipes(setup, table.at_least(0.999 * route.diameter_m))
    between, choices = choices_for(model, route.diameter_m)
    design = evaluate(between, choices, head_m, solver_for(between), mends=False)
    nearest = table.nearest(route.diameter_m)
    design = design._replace(choices=nearest, objective=np.array(route.lagrangian))
    return (
        yield from resize_in_shrinking_region(
            as_mix(model, design, setup.deadline), SHRINKING_RADII[2:]
        )
    )


def resize_in_shrinking_region(mix: Mix, radii: Sequence[float] = SHRINKING_RADII) -> Resizing:
    """Resize within a shrinking trust region."""
    for radius in radii:
        mix = cheapest_mix(mix, radius)
        yield None
    return mix


def resize_in_short_steps(mix: Mix) -> Resizing:
    """Resize in short steps. A link's trust region halves each time that its flow turns back.

    Between two fixed heads, as on a main that fills a tank, the pipes must lose all the fall, and
    so the flow has a least. A long step passes it, and a region that has shrunk cannot come back.
    """
    links = mix.fixed.links
    radius = np.full(mix.flow_m3_s[:, links].shape, SHORT_RADIUS)
    last_way = 0 * radius
    for _ in range(MOST_SHORT_STEPS):
        moved = cheapest_mix(mix, radius)
        yield None
        shift = (moved.flow_m3_s - mix.flow_m3_s)[:, links] / mix.fixed.unit_m3_s
        way = np.sign(shift.round(3))
        radius = np.where(way * last_way < 0, radius / 2, radius)
        is_level = abs(moved.objective - mix.objective) < 2e-4 * moved.objective
        mix, last_way = moved, way
        if is_level or mix.objective == inf:
            break
    return mix
