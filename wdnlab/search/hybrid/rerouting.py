"""Choosing the flows of a large network: move the cuts of many loops at once.

The prices of a continuous design (continuous.py) say about what any pipe would cost with any other
flow. So every loop can be tried with another cut, without a solve. The best are moved together, and
the design is sized again.
"""

from collections.abc import Iterator
from math import pi
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from wdnlab.hydraulics.headloss import FLOW_EXPONENT, design_resistance, head_loss
from wdnlab.hydraulics.loops import count_loops, grow_tree
from wdnlab.model import Array, Ints, Network, Problem
from wdnlab.search.hybrid.continuous import (
    POWER,
    Continuous,
    Setting,
    best_diameter,
    first_guess,
    least_cost,
    setting_of,
    stepped,
)

FIRST_STEPS = 100
STEPS = 12  # of sizing, after each move of the cuts
CUTS_TRIED = 6  # in each loop
TOLERANCE = 3e-4  # the search goes on from a design that costs more by this share


class Cycles(NamedTuple):
    """The links of every loop, loop by loop. A path between two sources is a loop."""

    loop: Ints
    link: Ints
    sign: Array
    chord: Ints  # (loops,) the present cut


def reroutings(problem: Problem, head_m: float, rng: Generator) -> Iterator[Continuous] | None:
    """The best design so far, after every dozen steps; None but for loops of plain pipes."""
    network = problem.network
    if network.needs_epanet or problem.optional.any() or count_loops(network) < 1:
        return None
    setting = setting_of(problem, head_m)
    return _reroutings(setting, rng) if len(setting.turns) else None


def _reroutings(setting: Setting, rng: Generator) -> Iterator[Continuous]:
    here = _sized(setting, first_guess(setting), 6, 0)
    for _ in range(FIRST_STEPS // STEPS):
        yield (here := _sized(setting, here, 0, STEPS))
    best = here
    while True:
        tried = _sized(setting, _recut(setting, here, rng), 1, STEPS)
        here = tried if tried.lagrangian < here.lagrangian * (1 + TOLERANCE) else here
        yield (best := min(best, here, key=lambda one: one.lagrangian))


def _sized(setting: Setting, here: Continuous, solves: int, steps: int) -> Continuous:
    for number in range(solves + steps):
        here = stepped(setting, here, resizes=number >= solves)
    return here


def _recut(setting: Setting, here: Continuous, rng: Generator) -> Continuous:
    """Push water and prices around some loops, until another pipe of each has neither."""
    problem = setting.problem
    loop, link, sign, chord = cycles = _cycles(problem.network, here.flow_m3_s, rng)
    first = np.searchsorted(loop, np.arange(len(chord) + 1))
    loss_factor = _loss_factors(problem, here.diameter_m)
    carried = np.array([here.flow_m3_s, here.price])
    cuts = np.minimum(first[:-1] + np.arange(CUTS_TRIED)[:, None], first[1:] - 1)
    cuts = np.vstack([np.flatnonzero(link == chord[loop]), cuts])
    pushes = -carried[:, link[cuts]] * sign[cuts]
    costs = [
        _loop_costs(setting, cycles, carried, loss_factor, push) for push in pushes.swapaxes(0, 1)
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
    charge = _charge(loss_factor, *carried)[problem.sized]
    wanted_m = best_diameter(setting, charge, carried[0, problem.sized])
    diameter_m = np.where(is_moved[problem.sized], wanted_m, here.diameter_m)
    return here._replace(diameter_m=diameter_m, flow_m3_s=carried[0])


def _charge(loss_factor: Array, flow_m3_s: Array, price: Array) -> Array:
    return np.abs(loss_factor * price) * np.abs(flow_m3_s) ** FLOW_EXPONENT


def _loss_factors(problem: Problem, diameter_m: Array) -> Array:
    """Each link's k, if a metre of it loses k q ** FLOW_EXPONENT / d ** POWER at usual speeds."""
    bore_m = problem.network.diameter_m.copy()
    bore_m[problem.sized] = diameter_m
    flow_m3_s = 0.7 * pi / 4 * bore_m**2
    loss_m = head_loss(design_resistance(problem, diameter_m[None]), flow_m3_s[:, None])[0][:, 0]
    return loss_m / problem.network.length_m / flow_m3_s**FLOW_EXPONENT * bore_m**POWER


def _loop_costs(
    setting: Setting, cycles: Cycles, carried: Array, loss_factor: Array, push: Array
) -> Array:
    """Each loop's part of the Lagrangian, with its own push (2, loops) of flow and of price."""
    network = setting.problem.network
    loop, link, sign, _ = cycles
    flow_m3_s, price = carried[:, link] + sign * push[:, loop]
    charge = _charge(loss_factor[link], flow_m3_s, price)
    is_sized = np.isin(link, setting.problem.sized)
    as_laid = charge / network.diameter_m[link] ** POWER
    per_m = np.where(is_sized, least_cost(setting, charge, flow_m3_s), as_laid)
    each = network.length_m[link] * per_m - price * setting.drive_m[link]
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
