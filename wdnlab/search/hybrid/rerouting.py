"""Choosing the flows of a large network, with diameters that may take any value.

Each junction has a Lagrange multiplier on its pressure, which grows while it is short. Through the
network made linear, the multipliers give every pipe a price on its head loss. A pipe then takes
the diameter at which its own cost and that price balance. One step costs one sparse solve.

Those prices say about what any pipe would cost with any other flow. So every loop can be tried with
another cut, without a solve. The best are moved together, and the design is sized again.
"""

from collections.abc import Iterator
from math import pi
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from wdnlab.hydraulics.headloss import FLOW_EXPONENT, Resistance, head_loss, resistance_with
from wdnlab.hydraulics.loops import count_loops, grow_tree
from wdnlab.hydraulics.sensitivity import factorised, incidence
from wdnlab.model import Array, Ints, Model, Network

POWER = 5  # head loss goes about as the diameter to minus this
LONGEST_STEP = 0.15  # in the logarithm of a diameter
GAIN = 0.3
DECAY, GROWTH = -0.1, 0.3  # the most, in the logarithm of a multiplier
FLOOR = 0.05  # the least multiplier, as a share of the mean
FIRST_STEPS = 100
STEPS = 12  # of sizing, after each move of the cuts
CUTS_TRIED = 6  # in each loop
TOLERANCE = 3e-4  # the search goes on from a design that costs more by this share


class ReroutingData(NamedTuple):
    """What stays the same. Of several demand cases, only the greatest is looked at."""

    model: Model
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


def rerouting_data(model: Model, head_m: float) -> ReroutingData:
    network, limits = model.network, model.paper_limits
    case = int(model.case_demands.sum(axis=1).argmax())
    source_m = network.source_head_m.copy()
    source_m[model.pumping.source if model.pumping else 0] += head_m
    fixed_m = np.append(0 * network.elevation_m, source_m)
    drive_m = fixed_m[network.start] - fixed_m[network.end]
    least_m = network.elevation_m + np.asarray(limits.min_pressure_m)[case]
    fastest_m_s = float(np.asarray(limits.max_water_velocity_m_s)[case, 0])
    spare_m = max(float(np.median(source_m.max() - least_m.clip(network.elevation_m))), 1)
    needs = model.case_demands[case], least_m, fastest_m_s, spare_m
    return ReroutingData(model, incidence(network), drive_m, *needs, *_useful_sizes(model))


def _useful_sizes(model: Model) -> tuple[Array, Array, Array]:
    """The sizes on the lower convex hull of cost against head loss, their costs and their turns."""
    cost_per_m = model.decisions.options.price[:, 1:].min(axis=(0, 2))
    is_offered = np.isfinite(cost_per_m)  # every pipe may be in a group with another catalogue
    sizes_m, cost_per_m = model.decisions.sizes_m[is_offered], cost_per_m[is_offered]
    while True:
        turns = -np.diff(cost_per_m) / np.diff(sizes_m**-POWER)
        dents = np.flatnonzero(np.diff(turns, prepend=0) <= 0)
        if not len(dents):
            return sizes_m, cost_per_m, turns
        sizes_m, cost_per_m = np.delete([sizes_m, cost_per_m], dents[0], axis=1)


def first_guess(data: ReroutingData) -> Continuous:
    model = data.model
    drawn = data.demand_m3_s.clip(min=0) + 0.1 * np.abs(data.demand_m3_s).mean() + 1e-12
    worth = model.network.length_m.sum() * data.cost_per_m[0] / data.spare_m
    diameter_m = np.full(len(model.sized), np.median(data.sizes_m))
    flow_m3_s = np.full(len(data.drive_m), 1e-3)
    return Continuous(diameter_m, flow_m3_s, (worth + 1e-9) * drawn / drawn.sum(), 0 * flow_m3_s)


def _resistance(model: Model, diameter_m: Array) -> Resistance:
    """A pipe has the roughness of a size that it is very near to, and otherwise its own."""
    roughness = model.network.roughness[model.sized]
    if model.decisions.sets_roughness:
        choices, is_offered = model.decisions.lookup(diameter_m)
        roughness = np.where(is_offered, model.decisions.solved_pipes(choices)[1], roughness)
    return resistance_with(model, diameter_m[None], roughness)


def sizing_step(data: ReroutingData, here: Continuous, resizes: bool = True) -> Continuous:
    """One of Newton's steps for the flows; then new multipliers, prices and diameters."""
    model, falls, drive_m = data[:3]
    pipes = _resistance(model, here.diameter_m * model.network.is_open[model.sized])
    loss_m, slope = (values[:, 0] for values in head_loss(pipes, here.flow_m3_s[:, None]))
    conductance = model.network.is_open / np.maximum(slope, 1e-3)
    solve = factorised(falls.T @ (falls * conductance[:, None]))
    flow_m3_s = here.flow_m3_s * model.network.is_open + conductance * (drive_m - loss_m)
    head_m = solve(-data.demand_m3_s - falls.T @ flow_m3_s)
    flow_m3_s += conductance * (falls @ head_m)
    if not resizes:
        return here._replace(flow_m3_s=flow_m3_s)
    short = np.maximum((data.least_head_m - head_m) / data.spare_m, -1)
    share = here.multiplier / here.multiplier.sum()  # a small one must move far to have an effect
    multiplier = here.multiplier * np.exp((GAIN * short / np.sqrt(share)).clip(DECAY, GROWTH))
    multiplier = np.maximum(multiplier, FLOOR * multiplier.mean())
    price = -conductance * (falls @ solve(multiplier))
    length_m = model.network.length_m[model.sized]
    charge = (price * head_loss(pipes, flow_m3_s[:, None])[0][:, 0])[model.sized] / length_m
    wanted_m = best_diameter(data, charge * here.diameter_m**POWER, flow_m3_s[model.sized])
    step = (0.9 * np.log(wanted_m / here.diameter_m)).clip(-LONGEST_STEP, LONGEST_STEP)
    cost = length_m @ np.interp(
        -(here.diameter_m**-POWER), -(data.sizes_m**-POWER), data.cost_per_m
    )
    lagrangian = cost + data.spare_m * multiplier @ short.clip(min=-0.02)
    return Continuous(
        here.diameter_m * np.exp(step), flow_m3_s, multiplier, price, float(lagrangian)
    )


def best_diameter(data: ReroutingData, charge: Array, flow_m3_s: Array) -> Array:
    """The diameter d of least cost + charge * d ** -POWER, smoothed between the sizes.

    It is no narrower than the flow allows.
    """
    sizes = np.log(data.sizes_m)
    middles = (sizes[1:] + sizes[:-1]) / 2
    turns = np.log(data.turns)
    ends = turns[[0, -1]] + (POWER + 1) * (sizes[[0, -1]] - middles[[0, -1]])
    known = np.r_[ends[0], turns, ends[1]], np.r_[sizes[0], middles, sizes[-1]]
    cheapest_m = np.exp(np.interp(np.log(charge.clip(min=1e-300)), *known))
    return np.maximum(cheapest_m, least_diameter(data, flow_m3_s))


def least_diameter(data: ReroutingData, flow_m3_s: Array) -> Array:
    """The diameter that carries a flow at the greatest water velocity, or else the largest."""
    area_m2 = np.abs(flow_m3_s) / data.fastest_m_s
    return np.sqrt(4 / np.pi * area_m2).clip(max=data.sizes_m[-1])


def least_cost(data: ReroutingData, charge: Array, flow_m3_s: Array) -> Array:
    """That least cost of a metre, among the sizes; but no narrower than the flow allows."""
    sizes_m = data.sizes_m
    size_m = sizes_m[np.searchsorted(data.turns, charge)]
    size_m = np.maximum(size_m, least_diameter(data, flow_m3_s))
    return np.interp(size_m, sizes_m, data.cost_per_m) + charge * size_m**-POWER


class Cycles(NamedTuple):
    """The links of every loop, loop by loop. A path between two sources is a loop."""

    loop: Ints
    link: Ints
    sign: Array
    chord: Ints  # (loops,) the present cut


def reroutings(model: Model, head_m: float, rng: Generator) -> Iterator[Continuous] | None:
    """The best design so far, after every dozen steps; None but for loops of plain pipes."""
    network = model.network
    if network.needs_epanet or model.optional.any() or count_loops(network) < 1:
        return None
    data = rerouting_data(model, head_m)
    return _reroutings(data, rng) if len(data.turns) else None


def _reroutings(data: ReroutingData, rng: Generator) -> Iterator[Continuous]:
    here = _sized(data, first_guess(data), 6, 0)
    for _ in range(FIRST_STEPS // STEPS):
        here = _sized(data, here, 0, STEPS)
        yield here
    best = here
    while True:
        tried = _sized(data, _recut(data, here, rng), 1, STEPS)
        here = tried if tried.lagrangian < here.lagrangian * (1 + TOLERANCE) else here
        best = min(best, here, key=lambda one: one.lagrangian)
        yield best


def _sized(data: ReroutingData, here: Continuous, solves: int, steps: int) -> Continuous:
    for number in range(solves + steps):
        here = sizing_step(data, here, resizes=number >= solves)
    return here


def _recut(data: ReroutingData, here: Continuous, rng: Generator) -> Continuous:
    """Push water and prices around some loops, until another pipe of each has neither."""
    model = data.model
    loop, link, sign, chord = cycles = _cycles(model.network, here.flow_m3_s, rng)
    first = np.searchsorted(loop, np.arange(len(chord) + 1))
    loss_factor = _loss_factors(model, here.diameter_m)
    carried = np.array([here.flow_m3_s, here.price])
    cuts = np.minimum(first[:-1] + np.arange(CUTS_TRIED)[:, None], first[1:] - 1)
    cuts = np.vstack([np.flatnonzero(link == chord[loop]), cuts])
    pushes = -carried[:, link[cuts]] * sign[cuts]
    costs = [
        _loop_costs(data, cycles, carried, loss_factor, push) for push in pushes.swapaxes(0, 1)
    ]
    gain = costs[0] - np.min(costs, axis=0)
    push = np.take_along_axis(pushes, np.argmin(costs, axis=0)[None, None], axis=1)[:, 0]
    order = (-gain * rng.lognormal(0, 4, len(gain))).argsort()[: (gain > 0).sum()]
    is_moved = np.zeros(len(loss_factor), dtype=bool)
    for at in order[: int(2 ** rng.uniform(2, 6))].tolist():
        links = link[first[at] : first[at + 1]]
        if not (is_moved[links] & (np.abs(carried[0, links]) < 3 * abs(push[0, at]))).any():
            carried[:, links] += push[:, [at]] * sign[first[at] : first[at + 1]]
            is_moved[links] = True
    charge = _charge(loss_factor, *carried)[model.sized]
    wanted_m = best_diameter(data, charge, carried[0, model.sized])
    diameter_m = np.where(is_moved[model.sized], wanted_m, here.diameter_m)
    return here._replace(diameter_m=diameter_m, flow_m3_s=carried[0])


def _charge(loss_factor: Array, flow_m3_s: Array, price: Array) -> Array:
    return np.abs(loss_factor * price) * np.abs(flow_m3_s) ** FLOW_EXPONENT


def _loss_factors(model: Model, diameter_m: Array) -> Array:
    """Each link's k, if a metre of it loses k q ** FLOW_EXPONENT / d ** POWER at usual speeds."""
    bore_m = model.network.diameter_m.copy()
    bore_m[model.sized] = diameter_m
    flow_m3_s = 0.7 * pi / 4 * bore_m**2
    loss_m = head_loss(_resistance(model, diameter_m), flow_m3_s[:, None])[0][:, 0]
    return loss_m / model.network.length_m / flow_m3_s**FLOW_EXPONENT * bore_m**POWER


def _loop_costs(
    data: ReroutingData, cycles: Cycles, carried: Array, loss_factor: Array, push: Array
) -> Array:
    """Each loop's part of the Lagrangian, with its own push (2, loops) of flow and of price."""
    network = data.model.network
    loop, link, sign, _ = cycles
    flow_m3_s, price = carried[:, link] + sign * push[:, loop]
    charge = _charge(loss_factor[link], flow_m3_s, price)
    is_sized = np.isin(link, data.model.sized)
    as_laid = charge / network.diameter_m[link] ** POWER
    per_m = np.where(is_sized, least_cost(data, charge, flow_m3_s), as_laid)
    each = network.length_m[link] * per_m - price * data.drive_m[link]
    return np.bincount(loop, each).astype(float)


def _cycles(network: Network, flow_m3_s: Array, rng: Generator) -> Cycles:
    """The loops that the slowest pipes close. In each, the slow links tend to come first."""
    tree = grow_tree(network, network.is_open, -np.abs(flow_m3_s))
    chord = np.setdiff1d(np.flatnonzero(network.is_open), tree.link)
    loop = np.arange(len(chord))
    ends = np.array([network.start[chord], network.end[chord]])
    parts = [(loop, chord, np.ones(len(chord)))]
    while (apart := (ends[0] != ends[1]) & tree.depth[ends].any(axis=0)).any():
        ends, loop = ends[:, apart], loop[apart]
        deeper = tree.depth[ends].argmax(axis=0), np.arange(len(loop))
        node = ends[deeper]
        parts.append((loop, tree.link[node], tree.sign[node] * (1 - 2 * deeper[0])))
        ends[deeper] = tree.ancestors[0][node]
    loop, link, sign = map(np.concatenate, zip(*parts, strict=True))
    order = np.lexsort((np.abs(flow_m3_s[link]) * rng.lognormal(0, 1.5, len(link)), loop))
    return Cycles(loop[order], link[order], sign[order], chord)
