"""One step: the cheapest sizes near a design, if its margins follow their tangents.

A pipe's head loss is linear in its resistance, and in a loop it rises by less than that. So the
tangents mostly err on the safe side.
"""

from math import inf
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from wdnlab.hydraulics.headloss import head_loss
from wdnlab.model import Array, Ints, Mask, Problem, decisions_of
from wdnlab.search.hybrid.split_pipes import QUICK
from wdnlab.search.programs import (
    Options,
    Program,
    add_rows,
    add_terms,
    add_ties,
    add_variables,
    new_program,
    objective_weights,
    solve,
)
from wdnlab.search.slp.tangents import Tangents, Trial

SPARE_M = 0.005  # a step aims this far inside each limit
ADDED = 15  # the limits that a program takes in at a time, out of those that it breaks
NEGLIGIBLE_M = 2e-5
PENALTY = 2  # for a metre of violation, in objectives
SCALED: dict[str, Any] = {"simplex_scale_strategy": 2}
ROUGH = QUICK | {"mip_rel_gap": 0.01}


class Resizes(NamedTuple):
    """Each sized pipe's options (pipes, options), against the size that it has."""

    size: Ints  # (pipes,)
    rise: Array  # in resistance, as a share of the present one
    cost: Array  # added to the objective; infinite where there is no such option
    loss_m: Array  # (pipes,) the most that it loses now, in any scenario


class LinearModel(NamedTuple):
    """A design, as the programs see it."""

    problem: Problem
    objective: float
    lines: Tangents
    options: Resizes
    deadline: float  # on the monotonic clock


class Step(NamedTuple):
    rise: Array  # (pipes + 1,) in each resistance, and then in H
    price: Array  # (pipes,) what a unit more of rise would cost through the limits and the energy
    limits: Ints  # those that the program took in


def resizes(problem: Problem, options: Options, here: Trial) -> Resizes:
    sized = problem.sized
    size = decisions_of(problem).nearest(here.design.diameter_m)
    others = (0, len(size) - len(sized)), (0, 0)  # tanks and hours stay as they are
    flow_m3_s = np.abs(here.solved.flow_m3_s[:, sized]).max(axis=0) + 1e-6
    pipes = options.pipes.map(np.take, sized, 0)
    loss_m = head_loss(pipes, flow_m3_s[:, None] + np.zeros(options.cost.shape[1]))[0]
    now = np.arange(len(sized)), size[: len(sized)]
    cost = options.cost[sized] - options.cost[sized][now][:, None]
    cost[:, 1:] *= problem.pipe_weight
    cost = np.pad(cost, others, constant_values=inf)
    cost[:, 0] = inf
    cost[size == 0] = inf  # tangents say nothing of building or leaving out
    rise = np.maximum(loss_m / loss_m[now][:, None] - 1, 1e-12 - 1)
    return Resizes(size, np.pad(rise, others), cost, np.pad(loss_m[now], others[0]))


def resize(model: LinearModel, allowed: Mask, lifts_m: Array, whole: Ints | None = None) -> Step:
    """The best mix of the allowed options, with H changed within `lifts_m`.

    Few of the limits are critical, so the program takes in only those that its last answer broke.
    Given `whole`, the limits to start with, each pipe takes just one option.
    """
    problem, objective, (margin_m, slope, pump_kwh), options, deadline = model
    unit = objective / len(problem.sized) or 1.0
    energy = pump_kwh * problem.cost_per_kwh * (1 - problem.pipe_weight)
    energy[-1] += objective_weights(problem).lift
    allowed = allowed & np.isfinite(options.cost) & (options.rise != 0)
    leader = decisions_of(problem).leader
    allowed = allowed[leader]
    room_m = margin_m - np.where(margin_m < 0, SPARE_M, margin_m.clip(max=SPARE_M))
    limits = room_m.argsort()[:ADDED] if whole is None else whole
    scaled = options._replace(cost=options.cost / unit)
    while True:
        lines = Tangents(room_m[limits], slope[limits], energy / unit)
        program = _program(lines, scaled, allowed, leader, lifts_m, whole is not None)
        manner = SCALED if whole is None else ROUGH
        found = solve(program, time_limit=max(deadline - monotonic(), 0.01), **manner)
        rise = found.values[: len(energy)]
        after_m = room_m + slope @ rise
        after_m[limits] = inf
        if after_m.min(initial=inf) > -SPARE_M / 2 or monotonic() > deadline:
            price = energy - unit * found.duals[: len(limits)] @ lines.slope
            return Step(rise, price[:-1], limits)
        count = min(ADDED + len(limits) // 2, (after_m < 0).sum())
        limits = np.append(limits, after_m.argsort()[:count])


def _program(
    lines: Tangents, options: Resizes, allowed: Mask, leader: Ints, lifts_m: Array, whole: bool
) -> Program:
    """The rises come first among the variables, and the limits among the rows."""
    program = new_program()
    pipe, option = np.nonzero(allowed)
    radius = np.append(np.abs(options.rise * allowed).max(axis=1), np.abs(lifts_m).max())
    ends = np.array([-radius, radius])
    ends[:, -1] = lifts_m
    rise = add_variables(program, lines.pump_kwh, *ends)
    limits = add_rows(program, -lines.margin_m, inf)
    limit, change = np.nonzero(np.abs(lines.slope) * radius > NEGLIGIBLE_M)
    add_terms(program, limits[limit], rise[change], lines.slope[limit, change])
    penalties = np.full(len(limits), PENALTY * len(radius))
    add_terms(program, limits, add_variables(program, penalties, 0, inf), 1)
    share = add_variables(program, options.cost[pipe, option], 0, 1, whole)
    add_terms(program, add_rows(program, np.zeros(len(allowed)), 1)[pipe], share, 1)
    add_ties(program, share, leader[pipe] * allowed.shape[1] + option)
    sums = add_rows(program, np.zeros(len(allowed)), 0)
    add_terms(program, sums, rise[:-1], -1)
    add_terms(program, sums[pipe], share, options.rise[pipe, option])
    return program


def sizes_after(options: Resizes, rise: Array) -> Ints:
    """The smallest size of each pipe whose resistance has risen by no more than that."""
    rise = rise[:-1]
    fits = (options.rise <= (rise + 1e-6 * (1 + np.abs(rise)))[:, None]) & np.isfinite(options.cost)
    return np.where(fits.any(axis=1) & (np.abs(rise) > 1e-7), fits.argmax(axis=1), options.size)
