"""Sizing every pipe at once, by a linear program.

With the flows known, a pipe laid in a mix of sizes has a cost and a head loss that are both
linear in the mix. The flows may also shift a little, along the tangents of the head losses.
Pumps and valves are taken to keep the flow and the fall in head that they had in some design.
"""

from math import inf, pi
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from wdnlab.hydraulics.headloss import head_loss
from wdnlab.model import Array, Design, Ints, Mask, Problem
from wdnlab.search.linear import Program, add_rows, add_terms, add_variables, new_program, solve
from wdnlab.search.options import Options, link_options, objective_weights

MOST_LOSS_M = 1e4
QUICK: dict[
    str, Any
] = {  # a good design soon is worth more than a proof that the tangents allow no better
    "mip_max_nodes": 300,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class Frame(NamedTuple):
    """What stays the same from one program to the next."""

    problem: Problem
    options: Options
    pipes: Ints  # the pipes that are built and open
    held: Ints  # the pumps and valves that are open
    held_fall_m: Array  # (cases, held)
    unit_cost: float  # these two scale the program's numbers to about 1
    unit_m3_s: float
    deadline: float  # on the monotonic clock


class Mix(NamedTuple):
    """A design whose pipes may each be laid in several sizes."""

    frame: Frame
    objective: float  # infinite if the program found nothing
    share: Array  # (links, options) of each link's length
    flow_m3_s: Array  # (cases, links)
    regret: Array  # (links, options) about what taking each option would add to the objective
    basis: Any = None


def as_mix(problem: Problem, design: Design, deadline: float) -> Mix:
    network, options, cases = problem.network, link_options(problem), len(problem.cases)
    option = np.zeros(len(network.link_ids), dtype=np.intp)
    option[problem.sized] = np.searchsorted(problem.sizes.diameter_m, design.diameter_m, "right")
    share = np.eye(options.cost.shape[1])[option]
    source_m = np.tile(network.source_head_m, (cases, 1))
    source_m[:, problem.pumping.source if problem.pumping else 0] += design.head_m
    head_m = np.column_stack([design.pressure_m + network.elevation_m, source_m])
    fall_m = head_m[:, network.start] - head_m[:, network.end]
    passes = ((design.flow_m3_s != 0) | (np.abs(fall_m) < 1e-3)).all(axis=0)
    pipes = np.flatnonzero(passes & network.is_pipe & (options.diameter_m * share).any(axis=1))
    held = np.flatnonzero(passes & ~network.is_pipe)
    unit_cost = float(design.objective) / len(problem.sized) or 1.0
    unit_m3_s = float(np.abs(problem.cases[0].demand_m3_s).mean()) or 1e-3
    frame = Frame(problem, options, pipes, held, fall_m[:, held], unit_cost, unit_m3_s, deadline)
    return Mix(frame, float(design.objective), share, design.flow_m3_s, 0 * share)


def widest_of(mix: Mix) -> Array:
    """The diameters (pipes,) of the widest size in each pipe's mix."""
    problem = mix.frame.problem
    return (problem.sizes.options_m * (mix.share[problem.sized] > 1e-3)).max(axis=1)


def remix(mix: Mix, reach: float, whole: Mask | None = None, below: float = inf) -> Mix:
    """The cheapest mix whose flows differ from this one's by at most a share, `reach`.

    With `whole`, each pipe takes just one of those options, and the objective must be `below`.
    The flows may then shift as far as that choice needs.
    """
    frame, program = mix.frame, new_program()
    span = np.abs(mix.flow_m3_s[:, frame.pipes]) / frame.unit_m3_s + 1
    choice = _choice(program, frame, span * (reach if whole is None else 1), whole)
    _balance_rows(program, frame, choice.shift)
    rows = [_energy_rows(program, mix, choice, reach * span), *_velocity_rows(program, mix, choice)]
    others, seconds = _others_objective(mix), max(frame.deadline - monotonic(), 0.01)
    if whole is None:  # a row may be broken, for a whole design's cost: there is always some mix
        for row, sign in [(rows[0], -1), *((row, 1) for row in rows)]:
            fine = np.full(row.shape, len(frame.problem.sized))
            add_terms(program, row, add_variables(program, fine, 0, inf), sign)
        found = solve(program, mix.basis, time_limit=seconds)
    else:
        bound = (below - others) / frame.unit_cost
        found = solve(program, time_limit=seconds, objective_bound=bound, **QUICK)
    if found.cost == inf:
        return mix._replace(objective=inf)
    share, flow_m3_s, regret = mix.share.copy(), mix.flow_m3_s.copy(), np.full_like(mix.share, inf)
    share[frame.pipes], chosen = 0, (frame.pipes[choice.pipe], choice.option)
    share[chosen] = found.values[choice.share]
    regret[chosen] = found.reduced_costs[choice.share].clip(0) * frame.unit_cost
    flow_m3_s[:, frame.pipes] += found.values[choice.shift] * frame.unit_m3_s
    return Mix(frame, found.cost * frame.unit_cost + others, share, flow_m3_s, regret, found.basis)


class Choice(NamedTuple):
    """A program's variables for the pipes."""

    pipe: Ints  # (shares,) an index into the frame's pipes
    option: Ints
    share: Ints  # the variable for that option's share of that pipe
    shift: Ints  # (cases, pipes) the variable for the change in flow


def _choice(program: Program, frame: Frame, most_shift: Array, whole: Mask | None) -> Choice:
    options, weight = frame.options, objective_weights(frame.problem).pipes
    allowed = np.isfinite(options.cost) & (options.diameter_m > 0)
    pipe, option = np.nonzero((allowed if whole is None else allowed & whole)[frame.pipes])
    cost = weight * options.cost[frame.pipes[pipe], option] / frame.unit_cost
    share = add_variables(program, cost, 0, inf, whole is not None)
    add_terms(program, add_rows(program, np.ones(len(frame.pipes)), 1)[pipe], share, 1)
    return Choice(pipe, option, share, add_variables(program, 0, -most_shift, most_shift))


def _energy_rows(program: Program, mix: Mix, choice: Choice, reach: Array) -> Ints:
    """Each pipe loses the fall in head along it (Eq. 8)."""
    frame, network, pipes = mix.frame, mix.frame.problem.network, mix.frame.pipes
    resistance = frame.options.pipes.map(np.take, pipes, 0)
    flow_m3_s = mix.flow_m3_s[:, pipes, None] + np.zeros(mix.share.shape[1])
    loss_m = head_loss(resistance, flow_m3_s)[0].clip(-MOST_LOSS_M, MOST_LOSS_M)
    typical_m3_s = np.maximum(np.abs(flow_m3_s), reach[..., None] * frame.unit_m3_s / 2)
    slope = (head_loss(resistance, typical_m3_s)[1] * mix.share[pipes]).sum(axis=-1)
    fall_m = np.column_stack([0 * slope, frame.held_fall_m])
    links, head = np.append(pipes, frame.held), _heads(program, frame)
    rows = add_rows(program, -fall_m, -fall_m)
    add_terms(program, rows, head[:, network.start[links]], -1)
    add_terms(program, rows, head[:, network.end[links]], 1)
    add_terms(program, rows[:, choice.pipe], choice.share, loss_m[:, choice.pipe, choice.option])
    add_terms(program, rows[:, : len(pipes)], choice.shift, slope * frame.unit_m3_s)
    return rows[:, : len(pipes)]


def _balance_rows(program: Program, frame: Frame, shift: Ints) -> None:
    """The shifts leave every junction's demand met (Eq. 7)."""
    network = frame.problem.network
    free = np.zeros((len(shift), len(network.node_ids)))
    free[:, len(network.junction_ids) :] = inf
    rows = add_rows(program, -free, free)
    add_terms(program, rows[:, network.start[frame.pipes]], shift, -1)
    add_terms(program, rows[:, network.end[frame.pipes]], shift, 1)


def _velocity_rows(program: Program, mix: Mix, choice: Choice) -> list[Ints]:
    """Each flow lies between the least and greatest water velocity times the area (Eq. 11)."""
    frame, limits = mix.frame, mix.frame.problem.limits
    flow = mix.flow_m3_s[:, frame.pipes] / frame.unit_m3_s
    area_m2 = pi / 4 * frame.options.diameter_m[frame.pipes[choice.pipe], choice.option] ** 2
    fastest, slowest = limits.max_water_velocity_m_s, limits.min_water_velocity_m_s
    along, found = np.where(flow < 0, -1, 1), []
    for speed, way in (fastest, along), (fastest, -along), (-slowest, -along):
        if np.any(np.isfinite(speed) & np.not_equal(speed, 0)):
            found.append(rows := add_rows(program, way * flow, inf))
            capacity = np.minimum(speed, 1e3) * area_m2 / frame.unit_m3_s
            add_terms(program, rows[:, choice.pipe], choice.share, capacity)
            add_terms(program, rows, choice.shift, -way)
    return found


def _heads(program: Program, frame: Frame) -> Ints:
    """The head at each node (cases, nodes), within its limits. All cases share the sources'."""
    problem, cases = frame.problem, len(frame.problem.cases)
    network, limits, pumping = problem.network, problem.limits, problem.pumping
    ground_m = np.tile(network.elevation_m, (cases, 1))
    least_m, most_m = ground_m + limits.min_pressure_m, ground_m + limits.max_pressure_m
    junctions = add_variables(program, 0, least_m, most_m)
    cost, lift_m = np.zeros(len(network.source_ids)), np.zeros((2, len(network.source_ids)))
    if pumping:
        cost[pumping.source] = objective_weights(problem).lift / frame.unit_cost
        lift_m[:, pumping.source] = pumping.min_head_m, pumping.max_head_m
    sources = add_variables(program, cost, *(network.source_head_m + lift_m))
    return np.column_stack([junctions, np.tile(sources, (cases, 1))])


def _others_objective(mix: Mix) -> float:
    """What the program leaves out: closed pipes' cost. It also charges for the unpumped level."""
    problem, weights = mix.frame.problem, objective_weights(mix.frame.problem)
    cost = np.where(mix.share > 0, mix.frame.options.cost, 0).sum(axis=1)
    level_m = problem.network.source_head_m[problem.pumping.source] if problem.pumping else 0
    return float(weights.pipes * np.delete(cost, mix.frame.pipes).sum() - weights.lift * level_m)
