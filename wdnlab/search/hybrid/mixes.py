"""A mix of sizes: sizing every pipe at once, by a linear program (Alperovits and Shamir, 1977).

A mix is only a step on the way to whole sizes. For the option --split-pipes, see splitting.py.

With the flows known, a pipe that is a mix of several sizes has a cost and a head loss that are both
linear in their shares. The flows may also shift along the tangents of the head losses, within a
trust region. Pumps and valves follow their own tangents, taken at the first design.
"""

from math import inf, pi
from typing import Any, NamedTuple

import numpy as np

from wdnlab.hydraulics.headloss import head_loss
from wdnlab.hydraulics.sensitivity import linearised
from wdnlab.hydraulics.states import most_flows, node_heads
from wdnlab.model import Array, Design, Ints, Kind, Mask, Model
from wdnlab.search.jobs import LARGE
from wdnlab.search.programs import (
    QUICK,
    LinkOptions,
    Program,
    Solution,
    add_rows,
    add_terms,
    add_ties,
    add_variables,
    link_options,
    new_program,
    objective_weights,
    solve,
)

MOST_LOSS_M = 1e4


class FixedData(NamedTuple):
    """What stays the same from one program to the next."""

    model: Model
    options: LinkOptions
    pipes: Ints  # the pipes that are built and open
    links: Ints  # those pipes, and then the pumps and valves that are open
    devices: Array  # (3, cases, devices) a, b and c in: flow = a * head at start + b * at end + c
    is_out: Mask  # (cases, links) shut in that case
    unit_cost: float  # these two scale the program's numbers to about 1
    unit_m3_s: float
    deadline: float  # on the monotonic clock


class Mix(NamedTuple):
    """A design in which each pipe may be a mix of several sizes."""

    fixed: FixedData
    objective: float  # infinite if the program found nothing
    share: Array  # (links, options) of each link's length
    flow_m3_s: Array  # (cases, links)
    reduced_cost: Array  # (links, options) about what taking each option would add to the objective
    basis: Any = None
    head_m: float = 0.0  # H
    is_broken: bool = False  # no sizes suit these flows, so the program paid to break a row


class Variables(NamedTuple):
    """A program's variables."""

    pipe: Ints  # (shares,) an index into the fixed data's pipes
    option: Ints
    share: Ints  # the variable for that option's share of that pipe
    shift: Ints  # (cases, links) the variable for the change in flow


def as_mix(model: Model, design: Design, deadline: float) -> Mix:
    network = model.network
    options = link_options(model, design)
    option = np.zeros(len(network.link_ids), dtype=np.intp)
    option[model.sized] = design.choices[: len(model.sized)]
    share = np.eye(options.cost.shape[1])[option]
    if len(option) > LARGE:  # a pipe is offered only the two sizes on each side of its own
        rank = np.isfinite(options.cost).cumsum(axis=1)
        options.cost[np.abs(rank - (rank * share).sum(axis=1, keepdims=True)) > 2] = inf
    head_m = node_heads(model, design)
    fall_m = head_m[:, network.start] - head_m[:, network.end]
    closed = [row.event.closed for row in model.scenarios.rows]
    is_out = np.equal.outer(closed, range(len(option)))
    is_out |= (design.flow_m3_s == 0) & (np.abs(fall_m) >= 1e-3)
    is_used = ~is_out.all(axis=0)
    pipes = np.flatnonzero(is_used & network.is_pipe & (options.diameter_m * share).any(axis=1))
    devices = np.flatnonzero(is_used & ~network.is_pipe)
    fixed = FixedData(
        model=model,
        options=options,
        pipes=pipes,
        links=np.append(pipes, devices),
        devices=_tangents(model, design, head_m, devices),
        is_out=is_out,
        unit_cost=float(design.objective) / len(model.sized) or 1.0,
        unit_m3_s=float(np.abs(model.cases[0].demand_m3_s).mean()) or 1e-3,
        deadline=deadline,
    )
    return Mix(fixed, float(design.objective), share, design.flow_m3_s, 0 * share)


def _tangents(model: Model, design: Design, head_m: Array, devices: Ints) -> Array:
    """Each pump's or valve's flow, as a linear function of the heads at its ends."""
    if not len(devices):
        return np.empty((3, len(head_m), 0))
    network = model.network
    linear = linearised(model, design.choices, head_m, design.flow_m3_s)
    a, b = linear.by_start[:, devices], linear.by_end[:, devices]
    by_heads = a * head_m[:, network.start[devices]] + b * head_m[:, network.end[devices]]
    return np.array([a, b, design.flow_m3_s[:, devices] - by_heads])


def largest_sizes(mix: Mix) -> Ints:
    """The choices that have the largest size in each pipe's mix."""
    model = mix.fixed.model
    is_used = mix.share[model.sized] > 1e-3
    return model.decisions.with_pipes((np.arange(is_used.shape[1]) * is_used).max(axis=1))


def cheapest_mix(
    mix: Mix, radius: Array | float, whole: Mask | None = None, below: float = inf
) -> Mix:
    """The cheapest mix whose flows differ from this one's by a share, `radius`.

    That is one number, or one for each case and each of the fixed data's links.

    With `whole`, each pipe takes just one of those options, and the objective must be `below`.
    The flows may then shift as far as that choice needs.
    """
    fixed = mix.fixed
    program = new_program()
    span = np.abs(mix.flow_m3_s[:, fixed.links]) / fixed.unit_m3_s + 1
    span[fixed.is_out[:, fixed.links]] = 0
    choice = _choice(program, fixed, span * (radius if whole is None else 1), whole)
    _balance_rows(program, fixed, choice.shift)
    head = _heads(program, fixed)
    near = (radius * span)[:, : len(fixed.pipes)]
    span = span[:, : len(fixed.pipes)]
    rows = [
        _energy_rows(program, mix, choice, head, near),
        *_velocity_rows(program, mix, choice, near if whole is None else span),
        *_device_rows(program, mix, choice, head),
    ]
    others = _others_objective(mix)
    paid = []
    if whole is None:  # a row may be broken, for a whole design's cost: there is always an answer
        paid = [_allow_breaking(program, fixed, rows[0], -1)]  # an equation can break both ways
        paid += [_allow_breaking(program, fixed, each, 1) for each in rows]
        found = solve(program, mix.basis, fixed.deadline)
    else:
        bound = (below - others) / fixed.unit_cost
        found = solve(program, deadline=fixed.deadline, objective_bound=bound, **QUICK)
    if found.cost == inf:
        return mix._replace(objective=inf)
    solved = _solved(mix, choice, found, found.cost * fixed.unit_cost + others)
    if pumping := fixed.model.pumping:
        network = fixed.model.network
        lifted_m = found.values[head[0, len(network.junction_ids) + pumping.source]]
        solved = solved._replace(head_m=float(lifted_m - network.source_head_m[pumping.source]))
    return solved._replace(is_broken=any(found.values[each].sum() > 1e-3 for each in paid))


def _allow_breaking(program: Program, fixed: FixedData, rows: Ints, sign: int) -> Ints:
    """Add a variable to each row, for the amount by which it is broken."""
    amounts = add_variables(program, np.full(rows.shape, len(fixed.model.sized)), 0, inf)
    add_terms(program, rows, amounts, sign)
    return amounts


def _solved(mix: Mix, choice: Variables, found: Solution, objective: float) -> Mix:
    fixed = mix.fixed
    share = mix.share.copy()
    flow_m3_s = mix.flow_m3_s.copy()
    reduced_cost = np.full_like(mix.share, inf)
    share[fixed.pipes] = 0
    chosen = (fixed.pipes[choice.pipe], choice.option)
    share[chosen] = found.values[choice.share]
    reduced_cost[chosen] = found.reduced_costs[choice.share].clip(0) * fixed.unit_cost
    flow_m3_s[:, fixed.links] += found.values[choice.shift] * fixed.unit_m3_s
    return Mix(fixed, objective, share, flow_m3_s, reduced_cost, found.basis)


def _choice(program: Program, fixed: FixedData, most_shift: Array, whole: Mask | None) -> Variables:
    options = fixed.options
    weight = objective_weights(fixed.model).pipes
    allowed = np.isfinite(options.cost) & (options.diameter_m > 0)
    pipe, option = np.nonzero((allowed if whole is None else allowed & whole)[fixed.pipes])
    cost = weight * options.cost[fixed.pipes[pipe], option] / fixed.unit_cost
    share = add_variables(program, cost, 0, inf, whole is not None)
    add_terms(program, add_rows(program, np.ones(len(fixed.pipes)), 1)[pipe], share, 1)
    if fixed.model.decisions.has_rules:
        leader = np.arange(len(allowed))
        leader[fixed.model.sized] = fixed.model.sized[fixed.model.decisions.pipes.rows.leader]
        add_ties(program, share, leader[fixed.pipes[pipe]] * allowed.shape[1] + option)
    return Variables(pipe, option, share, add_variables(program, 0, -most_shift, most_shift))


def _energy_rows(program: Program, mix: Mix, choice: Variables, head: Ints, radius: Array) -> Ints:
    """Each pipe loses the fall in head along it (Eq. 8)."""
    fixed = mix.fixed
    network = fixed.model.network
    pipes = fixed.pipes
    resistance = fixed.options.pipes.map(np.take, pipes, 0)
    flow_m3_s = mix.flow_m3_s[:, pipes, None] + np.zeros(mix.share.shape[1])
    loss_m = head_loss(resistance, flow_m3_s)[0].clip(-MOST_LOSS_M, MOST_LOSS_M)
    typical_m3_s = np.maximum(np.abs(flow_m3_s), radius[..., None] * fixed.unit_m3_s / 2)
    slope = (head_loss(resistance, typical_m3_s)[1] * mix.share[pipes]).sum(axis=-1)
    free_m = np.where(fixed.is_out[:, pipes], inf, 0)
    drop_m = _filled_fall(fixed.model, pipes, 1, -1)
    rows = add_rows(program, drop_m - free_m, drop_m + free_m)
    add_terms(program, rows, head[:, network.start[pipes]], -1)
    add_terms(program, rows, head[:, network.end[pipes]], 1)
    add_terms(program, rows[:, choice.pipe], choice.share, loss_m[:, choice.pipe, choice.option])
    add_terms(program, rows, choice.shift[:, : len(pipes)], slope * fixed.unit_m3_s)
    return rows


def _device_rows(program: Program, mix: Mix, choice: Variables, head: Ints) -> list[Ints]:
    """Each pump and valve keeps to its tangent, and no valve that throttles adds head."""
    fixed = mix.fixed
    network = fixed.model.network
    if not len(links := fixed.links[len(fixed.pipes) :]):
        return []
    a, b, c = fixed.devices
    start, end = head[:, network.start[links]], head[:, network.end[links]]
    scale = 1 / np.maximum(np.maximum(a, -b), fixed.unit_m3_s)
    target = scale * (mix.flow_m3_s[:, links] - c - _filled_fall(fixed.model, links, a, b))
    free = np.where(fixed.is_out[:, links], inf, 0)
    rows = add_rows(program, target - free, target + free)
    add_terms(program, rows, start, scale * a)
    add_terms(program, rows, end, scale * b)
    add_terms(program, rows, choice.shift[:, len(fixed.pipes) :], -scale * fixed.unit_m3_s)
    throttles = np.isin(network.kind[links], (Kind.PRV, Kind.PSV, Kind.FCV))
    falls = add_rows(program, np.where(throttles, -free, -inf), inf)
    add_terms(program, falls, start, 1)
    add_terms(program, falls, end, -1)
    return [rows, falls]


def _filled_fall(model: Model, links: Ints, a: Array | float, b: Array | float) -> Array:
    """What filling the tanks for static pressure adds to: a * head at start + b * head at end."""
    network = model.network
    rise_m = np.zeros((len(model.cases), len(network.node_ids)))
    rise_m[:, len(network.junction_ids) :] = model.source_head_m - network.source_head_m
    return a * rise_m[:, network.start[links]] + b * rise_m[:, network.end[links]]


def _balance_rows(program: Program, fixed: FixedData, shift: Ints) -> None:
    """The shifts leave every junction's demand met (Eq. 7)."""
    network = fixed.model.network
    free = np.zeros((len(shift), len(network.node_ids)))
    free[:, len(network.junction_ids) :] = inf
    rows = add_rows(program, -free, free)
    add_terms(program, rows[:, network.start[fixed.links]], shift, -1)
    add_terms(program, rows[:, network.end[fixed.links]], shift, 1)


def _velocity_rows(program: Program, mix: Mix, choice: Variables, radius: Array) -> list[Ints]:
    """Each flow lies between the least and greatest water velocity times the area (Eq. 11)."""
    fixed = mix.fixed
    limits = fixed.model.paper_limits
    flow = mix.flow_m3_s[:, fixed.pipes] / fixed.unit_m3_s
    area_m2 = pi / 4 * fixed.options.diameter_m[fixed.pipes[choice.pipe], choice.option] ** 2
    fastest, slowest = limits.max_water_velocity_m_s, limits.min_water_velocity_m_s
    if "head loss" in fixed.model.applied:
        most_m3_s = most_flows(fixed.model, fixed.options.pipes)
        fastest = np.minimum(
            fastest, most_m3_s[:, fixed.pipes[choice.pipe], choice.option] / area_m2
        )
    along = np.where(flow < 0, -1, 1)
    found = []
    for speed, way in (fastest, along), (fastest, -along), (-slowest, -along):
        if np.any(np.isfinite(speed) & np.not_equal(speed, 0)):
            found.append(rows := add_rows(program, way * flow, inf))
            capacity = np.minimum(speed, 1e3) * area_m2 / fixed.unit_m3_s
            if way is along:  # a size that cannot carry the flow must not lean on a wider one
                capacity = capacity * (capacity >= (np.abs(flow) - radius)[:, choice.pipe])
            add_terms(program, rows[:, choice.pipe], choice.share, capacity)
            add_terms(program, rows, choice.shift[:, : len(fixed.pipes)], -way)
    return found


def _heads(program: Program, fixed: FixedData) -> Ints:
    """The head at each node (cases, nodes), within its limits. All cases share the sources'."""
    model = fixed.model
    cases = len(model.cases)
    network, limits, pumping = model.network, model.paper_limits, model.pumping
    ground_m = np.tile(network.elevation_m, (cases, 1))
    least_m = ground_m + limits.min_pressure_m
    most_m = ground_m + limits.max_pressure_m
    junctions = add_variables(program, 0, least_m, most_m)
    cost, lift_m = np.zeros(len(network.source_ids)), np.zeros((2, len(network.source_ids)))
    if pumping:
        cost[pumping.source] = objective_weights(model).lift / fixed.unit_cost
        lift_m[:, pumping.source] = pumping.min_head_m, pumping.max_head_m
    sources = add_variables(program, cost, *(network.source_head_m + lift_m))
    return np.column_stack([junctions, np.tile(sources, (cases, 1))])


def _others_objective(mix: Mix) -> float:
    """What the program leaves out: closed pipes' cost. It also charges for the unpumped level."""
    model = mix.fixed.model
    weights = objective_weights(model)
    cost = np.where(mix.share > 0, mix.fixed.options.cost, 0).clip(max=1e15).sum(axis=1)
    level_m = model.network.source_head_m[model.pumping.source] if model.pumping else 0
    return float(weights.pipes * np.delete(cost, mix.fixed.pipes).sum() - weights.lift * level_m)


def doubts(mix: Mix, rng: np.random.Generator) -> Array:
    """For each sized pipe, more where its second choice is nearly as good as its first."""
    second = np.where(mix.share > 0.999, inf, mix.reduced_cost)[mix.fixed.model.sized]
    return -blurred(np.minimum(second.min(axis=1), mix.fixed.unit_cost), mix, rng)


def blurred(reduced_cost: Array, mix: Mix, rng: np.random.Generator) -> Array:
    """Chance changes the reduced costs a little, so that no two tries are alike."""
    return (reduced_cost + 1e-6 * mix.fixed.unit_cost) * rng.lognormal(size=reduced_cost.shape)
