"""Sizing with diameters that may take any value, by optimality criteria.

Each junction has a Lagrange multiplier on its pressure, which grows while it is short. Through the
network made linear, the multipliers give every pipe a price on its head loss. A pipe then takes
the diameter at which its own cost and that price balance. One step costs one sparse solve.
"""

from typing import Any, NamedTuple

import numpy as np

from wdnlab.evaluation import case_limits
from wdnlab.hydraulics.headloss import design_resistance, head_loss
from wdnlab.hydraulics.sensitivity import factorised, incidence
from wdnlab.model import Array, Problem
from wdnlab.model.scenarios import case_demands

POWER = 5  # head loss goes about as the diameter to minus this
LONGEST_STEP = 0.15  # in the logarithm of a diameter
GAIN = 0.3
DECAY, GROWTH = -0.1, 0.3  # the most, in the logarithm of a multiplier
FLOOR = 0.05  # the least multiplier, as a share of the mean


class Setting(NamedTuple):
    """What stays the same. Of several demand cases, only the greatest is looked at."""

    problem: Problem
    falls: Any  # the incidence matrix
    drive_m: Array  # (links,) the part of each fall that sources set
    demand_m3_s: Array
    least_head_m: Array
    fastest_m_s: float
    spare_m: float  # about what there is to lose between a source and a junction
    sizes_m: Array  # those that are ever the cheapest way to a head loss
    cost_per_m: Array
    turns: Array  # the prices on diameter ** -POWER at which the next size takes over


class Continuous(NamedTuple):
    diameter_m: Array  # (pipes,)
    flow_m3_s: Array  # (links,)
    multiplier: Array  # (junctions,)
    price: Array  # (links,) of a metre of head loss; it flows like water, towards the multipliers
    lagrangian: float = np.inf  # the cost, with what is short charged at the multipliers


def setting_of(problem: Problem, head_m: float) -> Setting:
    network = problem.network
    demands_m3_s, stated = case_demands(problem), case_limits(problem)
    case = int(demands_m3_s.sum(axis=1).argmax())
    source_m = network.source_head_m.copy()
    source_m[problem.pumping.source if problem.pumping else 0] += head_m
    fixed_m = np.append(0 * network.elevation_m, source_m)
    least_m = (network.elevation_m + stated.min_pressure_m + np.zeros((len(problem.cases), 1)))[
        case
    ]
    spare_m = max(float(np.median(source_m.max() - least_m.clip(network.elevation_m))), 1)
    sizes_m, cost_per_m = problem.sizes.diameter_m, problem.sizes.cost_per_m
    while True:  # keep the lower convex hull
        turns = -np.diff(cost_per_m) / np.diff(sizes_m**-POWER)
        if not len(dents := np.flatnonzero(np.diff(turns, prepend=0) <= 0)):
            break
        sizes_m, cost_per_m = np.delete([sizes_m, cost_per_m], dents[0], axis=1)
    drive_m = fixed_m[network.start] - fixed_m[network.end]
    demand_m3_s = demands_m3_s[case]
    hull = sizes_m, cost_per_m, turns
    fastest_m_s = np.broadcast_to(stated.max_water_velocity_m_s, (len(problem.cases), 1))
    limits = least_m, float(fastest_m_s[case, 0]), spare_m
    return Setting(problem, incidence(network), drive_m, demand_m3_s, *limits, *hull)


def first_guess(setting: Setting) -> Continuous:
    problem = setting.problem
    drawn = setting.demand_m3_s.clip(min=0) + 0.1 * np.abs(setting.demand_m3_s).mean() + 1e-12
    worth = problem.network.length_m.sum() * setting.cost_per_m[0] / setting.spare_m
    diameter_m = np.full(len(problem.sized), np.median(setting.sizes_m))
    flow_m3_s = np.full(len(setting.drive_m), 1e-3)
    return Continuous(diameter_m, flow_m3_s, (worth + 1e-9) * drawn / drawn.sum(), 0 * flow_m3_s)


def stepped(setting: Setting, here: Continuous, resizes: bool = True) -> Continuous:
    """One of Newton's steps for the flows; then new multipliers, prices and diameters."""
    problem, falls, drive_m = setting[:3]
    pipes = design_resistance(
        problem, here.diameter_m[None] * problem.network.is_open[problem.sized]
    )
    loss_m, slope = (values[:, 0] for values in head_loss(pipes, here.flow_m3_s[:, None]))
    conductance = problem.network.is_open / np.maximum(slope, 1e-3)
    solve = factorised(falls.T @ (falls * conductance[:, None]))
    flow_m3_s = here.flow_m3_s * problem.network.is_open + conductance * (drive_m - loss_m)
    head_m = solve(-setting.demand_m3_s - falls.T @ flow_m3_s)
    flow_m3_s += conductance * (falls @ head_m)
    if not resizes:
        return here._replace(flow_m3_s=flow_m3_s)
    short = np.maximum((setting.least_head_m - head_m) / setting.spare_m, -1)
    share = here.multiplier / here.multiplier.sum()  # a small one must move far to have an effect
    multiplier = here.multiplier * np.exp((GAIN * short / np.sqrt(share)).clip(DECAY, GROWTH))
    multiplier = np.maximum(multiplier, FLOOR * multiplier.mean())
    price = -conductance * (falls @ solve(multiplier))
    length_m = problem.network.length_m[problem.sized]
    charge = (price * head_loss(pipes, flow_m3_s[:, None])[0][:, 0])[problem.sized] / length_m
    wanted_m = best_diameter(setting, charge * here.diameter_m**POWER, flow_m3_s[problem.sized])
    step = (0.9 * np.log(wanted_m / here.diameter_m)).clip(-LONGEST_STEP, LONGEST_STEP)
    cost = length_m @ np.interp(
        -(here.diameter_m**-POWER), -(setting.sizes_m**-POWER), setting.cost_per_m
    )
    lagrangian = cost + setting.spare_m * multiplier @ short.clip(min=-0.02)
    return Continuous(
        here.diameter_m * np.exp(step), flow_m3_s, multiplier, price, float(lagrangian)
    )


def best_diameter(setting: Setting, charge: Array, flow_m3_s: Array) -> Array:
    """The diameter d of least cost + charge * d ** -POWER, smoothed between the sizes.

    It is no narrower than the flow allows.
    """
    sizes = np.log(setting.sizes_m)
    middles = (sizes[1:] + sizes[:-1]) / 2
    turns = np.log(setting.turns)
    ends = turns[[0, -1]] + (POWER + 1) * (sizes[[0, -1]] - middles[[0, -1]])
    known = np.r_[ends[0], turns, ends[1]], np.r_[sizes[0], middles, sizes[-1]]
    cheapest_m = np.exp(np.interp(np.log(charge.clip(min=1e-300)), *known))
    return np.maximum(cheapest_m, least_diameter(setting, flow_m3_s))


def least_diameter(setting: Setting, flow_m3_s: Array) -> Array:
    """The diameter that carries a flow at the greatest water velocity, or else the largest."""
    area_m2 = np.abs(flow_m3_s) / setting.fastest_m_s
    return np.sqrt(4 / np.pi * area_m2).clip(max=setting.sizes_m[-1])


def least_cost(setting: Setting, charge: Array, flow_m3_s: Array) -> Array:
    """That least cost of a metre, among the sizes; but no narrower than the flow allows."""
    sizes_m = setting.sizes_m
    size_m = sizes_m[np.searchsorted(setting.turns, charge)]
    size_m = np.maximum(size_m, least_diameter(setting, flow_m3_s))
    return np.interp(size_m, sizes_m, setting.cost_per_m) + charge * size_m**-POWER
