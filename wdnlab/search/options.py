"""The table of decisions as the programs read it: a row for every link, with its resistances."""

from typing import NamedTuple

import numpy as np

from wdnlab.hydraulics.headloss import Resistance, resistance
from wdnlab.model import Array, Design, Problem, decisions_of
from wdnlab.objective import pipe_weight


class Options(NamedTuple):
    diameter_m: Array  # (links, options) 0 is a pipe closed or not built
    cost: Array  # (links, options) infinite where the link has no such option
    pipes: Resistance  # (links, options)


class Weights(NamedTuple):
    """What a design is charged for each unit of pipe cost, and for each metre of H."""

    pipes: float
    lift: float


def link_options(problem: Problem, design: Design | None = None) -> Options:
    """A pipe to size has the first option only if it is optional, and is then not built.

    Pressure classes are those that the design needs, if one is given.
    """
    network, sized, table = problem.network, problem.sized, decisions_of(problem)
    shape = len(network.link_ids), table.diameter_m.shape[1]
    diameter_m = np.zeros(shape) + network.diameter_m[:, None]
    roughness = np.zeros(shape) + network.roughness[:, None]
    cost = np.full(shape, np.inf)
    cost[:, 0] = 0
    highest_m = design.classes.highest_m if design and design.classes else None
    diameter_m[sized], roughness[sized] = table.diameter_m, table.roughness
    cost[sized] = table.length_m[:, None] * table.prices(highest_m)
    closed = ~network.is_open & ~(network.is_controlled & ("controls" in network.needs_epanet))
    closed[sized[problem.optional]] = False
    diameter_m[closed] = 0
    return Options(diameter_m, cost, resistance(network, diameter_m, roughness))


def objective_weights(problem: Problem) -> Weights:
    """Eq. 27, as a price on pipes and a price on head."""
    weight = pipe_weight(problem)
    return Weights(weight, (1 - weight) * problem.energy_cost_per_m)
