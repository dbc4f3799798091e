"""How heads, flows and pumping energy answer a small change in a design, through a simulation.

The changes are a relative rise in each sized pipe's resistance, and then a metre more of H. At
each step, the network's equations are made linear about EPANET's solution, and one solve with
their transpose (the adjoint method) gives a quantity's slope against every change at once. The
slopes of the tank levels are carried from step to step.

A steady design also has estimates that stand in for a solver.
Seen from the two ends of one pipe, the rest of the network acts as a single pipe beside it, as in
Thevenin's theorem. One linear solve finds that pipe, and how all else answers a change between
those ends. Unlike a tangent, this is valid for a large change too, such as building or removing.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from wdnlab.hydraulics.headloss import FLOW_EXPONENT, Resistance, design_resistance, head_loss
from wdnlab.hydraulics.loops import can_open
from wdnlab.hydraulics.states import node_heads
from wdnlab.model import Array, Design, Hydraulics, Ints, Kind, Model, Network, Solver, States

TOGETHER = 60_000  # states times links, in one sparse solve
SHUT = 1e-9
WIDE_OPEN = 1e3  # the least and greatest conductance, in m3/s for a metre
THROTTLING_M = 0.05  # a valve that loses more is taken to be holding its setting
LEVEL_TOLERANCE_M = 2e-3
MOST_SLOPE = 1e3  # the level of a tank too small for its time step swings ever more widely
MOST_FALL_M = 1e4


class Linear(NamedTuple):
    """Each link's change in flow (scenarios, links), for a unit change in each of three things."""

    by_start: Array  # the head at its start
    by_end: Array
    by_resistance: Array

    def pick(self, some: Ints | slice | int) -> "Linear":
        return Linear._make(each[some] for each in self)


class Slopes(NamedTuple):
    wanted: Array  # (wanted, changes)
    pump_kwh: Array  # (changes,)


def slopes(model: Model, choices: Ints, solved: States, state: Ints, place: Ints) -> Slopes:
    """The slope of each wanted place in its state: a node's head, or a link's flow.

    Places count the nodes, and then the links. For a tank, it is the slope of its level.
    """
    network, table = model.network, model.scenarios
    if model.energy_prices:
        solved = solved._replace(power_kw=solved.power_kw * model.energy_prices.at(solved.time_s))
    junctions = len(network.junction_ids)
    linear = linearised(model, choices, node_heads(model, solved), solved.flow_m3_s)
    steps = int(table.are("simulation", "continued")[table.case[solved.scenario]].sum())
    asked_s = set(solved.time_s[state].tolist())
    sources, kwh = _through_time(model, solved, linear, steps, asked_s)
    lift = _lift(model)
    states, which = np.unique(state, return_inverse=True)
    source = np.array([sources.get(time_s, lift) for time_s in solved.time_s[states].tolist()])
    has_set_levels = np.array([row.kind == "static" or row.event.starts_low for row in table.rows])
    source[has_set_levels[solved.scenario[states]]] = lift
    for row in set(solved.scenario[state].tolist()):
        if not table.rows[row].event.hours:
            continue
        some = np.flatnonzero(solved.scenario == row)  # the tanks go on moving in this scenario
        part = solved.pick(some), linear.pick(some), len(some)
        later = _through_time(model, *part, set(solved.time_s[some].tolist()))[0]
        for own in np.flatnonzero(solved.scenario[states] == row):
            source[own] += later.get(solved.time_s[states[own]], lift) - lift
    found = np.zeros((len(place), len(kwh)))
    places = len(network.node_ids) + len(network.link_ids)
    is_tank = (place >= junctions) & (place < len(network.node_ids))
    found[is_tank] = (source - lift)[which[is_tank], place[is_tank] - junctions]  # H moves it whole
    for rows, some, at, column in _in_batches(network, which, np.flatnonzero(~is_tank)):
        asked = np.zeros((len(some), places, column.max() + 1))
        asked[at, place[rows], column] = 1
        by_source, by_link = adjoint(network, linear.pick(states[some]), asked)
        found[rows] = (by_source @ source[some])[at, column]
        found[rows, :-1] += by_link[at, column][:, model.sized]
    return Slopes(np.nan_to_num(found), np.nan_to_num(kwh))


def _in_batches(network: Network, state: Ints, rows: Ints) -> Iterator[tuple[Ints, ...]]:
    """The wanted rows, by as many states at a time as one solve should take.

    With each batch come its states, each row's place among those, and its number in that state.
    """
    counts = np.bincount(state[rows])
    left = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    while len(left):
        together = max(TOGETHER // (len(network.link_ids) * counts[left[0]]), 1)
        some, left = np.sort(left[:together]), left[together:]
        here = rows[np.isin(state[rows], some)]
        here = here[np.argsort(state[here], kind="stable")]
        at = np.searchsorted(some, state[here])
        yield here, some, at, np.arange(len(here)) - np.searchsorted(at, at)


def _lift(model: Model) -> Array:
    """The slopes (sources, changes) of the sources' heads, while no tank moves."""
    source = np.zeros((len(model.network.source_ids), len(model.sized) + 1))
    if model.pumping:
        source[model.pumping.source, -1] = 1
    return source


def _through_time(
    model: Model, solved: States, linear: Linear, steps: int, asked_s: set[int]
) -> tuple[dict[int, Array], Array]:
    """The slopes of the sources' heads at some times, and those of the pumps' kWh."""
    network = model.network
    tanks = network.tanks.node - len(network.junction_ids)
    rates = _rates(network, solved)
    lift = _lift(model)
    stored = np.zeros((len(tanks) + 1, lift.shape[1]))  # levels, and kWh
    kwh = stored[-1].copy()
    sources = {}
    switching = _switching_tanks(model, solved)
    last_s = max([*asked_s, network.schedule.duration_s])
    steps = int((solved.time_s[:steps] <= last_s).sum()) if rates.any() else 0
    for at, (by_source, by_pipe) in enumerate(_rate_slopes(model, solved, linear, steps)):
        time_s = int(solved.time_s[at])
        delay_s = 0 * kwh  # a control that a level trips acts later if that level comes later
        if (tank := switching[at]) >= 0:
            delay_s = -stored[tank] / rates[at - 1, tank]
            stored += np.outer(rates[at - 1], delay_s)
        source = lift.copy()
        source[tanks] += stored[:-1]
        if time_s in asked_s:
            sources[time_s] = source
        if time_s <= network.schedule.duration_s:
            kwh = stored[-1].copy()
        if at + 1 < steps:
            rise = by_source @ source
            rise[:, :-1] += by_pipe
            stored += rise * (solved.time_s[at + 1] - time_s) - np.outer(rates[at], delay_s)
            stored[:-1] = stored[:-1].clip(-MOST_SLOPE, MOST_SLOPE)
    return sources, kwh


def _rate_slopes(
    model: Model, solved: States, linear: Linear, steps: int
) -> Iterator[tuple[Array, Array]]:
    """For each step, how each tank's rise and the pumps' power answer the sources and the pipes."""
    network = model.network
    together = max(TOGETHER // len(network.link_ids), 1)
    head_m = node_heads(model, solved)
    for first in range(0, steps, together):
        some = slice(first, min(first + together, steps))
        weights = np.tile(_rate_weights(network), (some.stop - first, 1, 1))
        running = head_m[some], solved.flow_m3_s[some], solved.power_kw[some]
        weights[..., -1] = _power_weights(network, *running)
        by_source, by_link = adjoint(network, linear.pick(some), weights)
        yield from zip(by_source, by_link[..., model.sized], strict=True)


@np.errstate(all="ignore")  # pumps and valves have no length or roughness
def linearised(model: Model, choices: Ints, head_m: Array, flow: Array) -> Linear:
    """About the heads (scenarios, nodes) and the flows of a design."""
    network = model.network
    fall_m = head_m[:, network.start] - head_m[:, network.end]
    loss_m, slope = (x.T for x in head_loss(design_resistance(model, choices[None]), flow.T))
    slope = np.where(network.is_pipe, slope, np.abs(fall_m / flow))
    slope[:, network.kind > Kind.PUMP] *= 2
    for pump, curve in network.pump_curves.items():
        slope[:, pump] = _steepness(curve, flow[:, pump])
    conductance = np.nan_to_num(1 / slope).clip(SHUT, WIDE_OPEN)
    is_shut = (flow == 0) & ~(network.is_open & ~network.may_close & (np.abs(fall_m) < 1e-3))
    is_shut |= network.is_pipe & (np.abs(fall_m) > 10 * np.abs(loss_m) + 1)  # a leak, in an outage
    by_start = conductance.copy()
    by_end = -conductance
    holding = np.abs(fall_m) > THROTTLING_M
    for kind, start, end in (
        (Kind.PRV, SHUT, WIDE_OPEN),
        (Kind.PSV, WIDE_OPEN, SHUT),
        (Kind.PBV, WIDE_OPEN, WIDE_OPEN),
        (Kind.FCV, SHUT, SHUT),
    ):
        valves = holding & (network.kind == kind)
        by_start[valves] = start
        by_end[valves] = -end
    by_start[is_shut] = SHUT
    by_end[is_shut] = -SHUT
    return Linear(by_start, by_end, np.where(network.is_pipe & ~is_shut, -conductance * loss_m, 0))


def _steepness(curve: Array, flow_m3_s: Array) -> Array:
    """The fall of a pump's head with its flow. One point stands for a parabola through it."""
    flows, heads = curve
    if len(flows) == 1:
        return 2 / 3 * heads[0] / flows[0] ** 2 * flow_m3_s
    gradient = np.gradient(heads, flows, edge_order=2 if len(flows) == 3 else 1)
    return np.maximum(-np.interp(flow_m3_s, flows, gradient), 0.05 * heads[0] / flows[-1])


def adjoint(network: Network, linear: Linear, weights: Array) -> tuple[Array, Array]:
    """The slopes of weighted sums of heads and flows (states, nodes + links, sums).

    They are against the sources' heads (states, sums, sources), and then against the links'
    resistances (states, sums, links). All the states are solved as one network.
    """
    from scipy.sparse import csc_array  # slow to import

    junctions, nodes = len(network.junction_ids), len(network.node_ids)
    states, _, sums = weights.shape
    start, end = (
        (ends + nodes * np.arange(states)[:, None]).ravel() for ends in (network.start, network.end)
    )
    by_start, by_end = linear.by_start.ravel(), linear.by_end.ravel()
    ends = np.column_stack([start, end]).ravel(), np.arange(0, 2 * len(start) + 1, 2)
    passes = csc_array(
        (np.column_stack([by_start, by_end]).ravel(), *ends), (states * nodes, len(start))
    )
    is_free = np.arange(states * nodes) % nodes < junctions
    number = is_free.cumsum() - 1
    row, column = np.concatenate([start, end, start, end]), np.concatenate([start, start, end, end])
    inner = is_free[row] & is_free[column]
    entries = np.concatenate([by_start, by_end, -by_start, -by_end])[inner]
    matrix = csc_array((entries, (number[row[inner]], number[column[inner]])))
    on_heads, on_flows = weights[:, :nodes].reshape(-1, sums), weights[:, nodes:].reshape(-1, sums)
    price = np.zeros_like(on_heads)  # of an inflow at each junction
    price[is_free] = factorised(matrix)((on_heads + passes @ on_flows)[is_free])
    on_flows = on_flows + price[end] - price[start]
    by_source = (on_heads + passes @ on_flows).reshape(states, nodes, sums)[:, junctions:]
    by_link = on_flows.reshape(states, -1, sums) * linear.by_resistance[..., None]
    return by_source.swapaxes(1, 2), by_link.swapaxes(1, 2)


def incidence(network: Network, by_start: Array | float = 1.0, by_end: Array | float = -1.0) -> Any:
    """The sparse matrix (links, junctions) that turns heads into falls; or weighted, into flows."""
    from scipy.sparse import csr_array  # slow to import

    ones = np.ones(len(network.link_ids))
    cells = np.tile(np.arange(len(ones)), 2), np.append(network.start, network.end)
    matrix = csr_array((np.append(by_start * ones, by_end * ones), cells))
    return matrix[:, : len(network.junction_ids)]


def factorised(matrix: Any) -> Callable[[Array], Array]:
    """A function that solves a sparse system whose pattern is symmetric."""
    from scipy.sparse.linalg import splu

    return splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True}).solve


def _rate_weights(network: Network) -> Array:
    """The weights (nodes + links, tanks + 1) that give each tank's rise in a second."""
    tanks = network.tanks
    nodes = len(network.node_ids)
    weights = np.zeros((nodes + len(network.link_ids), len(tanks.node) + 1))
    weights[nodes:, :-1] = -network.leaving(tanks.node) / tanks.area_m2
    return weights


def _rates(network: Network, solved: States) -> Array:
    """Each tank's rise and the pumps' kWh in a second (scenarios, tanks + 1)."""
    rates = solved.flow_m3_s @ _rate_weights(network)[len(network.node_ids) :]
    rates[:, -1] = solved.power_kw.sum(axis=1) / 3600
    return rates


def _power_weights(network: Network, head_m: Array, flow_m3_s: Array, power_kw: Array) -> Array:
    """Power goes with flow times lift. The change in efficiency is left out."""
    nodes = len(network.node_ids)
    weights = np.zeros((len(head_m), nodes + len(network.link_ids)))
    for pump, kw in zip(np.flatnonzero(network.kind == Kind.PUMP), power_kw.T, strict=True):
        start, end = network.start[pump], network.end[pump]
        kw = kw * (flow_m3_s[:, pump] > 0)
        lift_m = np.maximum(head_m[:, end] - head_m[:, start], 1.0)
        weights[:, start] -= kw / lift_m
        weights[:, end] += kw / lift_m
        weights[:, nodes + pump] += kw / np.maximum(flow_m3_s[:, pump], 1e-9)
    return weights / 3600


def _switching_tanks(model: Model, solved: States) -> Ints:
    """For each scenario, the tank whose level has just opened or shut some link; or -1."""
    tanks = model.network.tanks
    level_m = solved.level_m
    switched = np.diff(solved.flow_m3_s == 0, axis=0).any(axis=1)
    rises = _rates(model.network, solved)[:-1]
    found = np.full(len(level_m), -1)
    for tank, watched_m in enumerate(tanks.switch_levels_m):
        marks_m = np.append(watched_m, [tanks.min_level_m[tank], tanks.max_level_m[tank]])
        above_m = level_m[:, [tank]] - marks_m
        way = np.sign(rises[:, [tank]])
        before_m = above_m[:-1] * way
        after_m = above_m[1:] * way
        reached = (before_m < -LEVEL_TOLERANCE_M) & (after_m >= -LEVEL_TOLERANCE_M)
        found[1:][switched & reached.any(axis=1)] = tank
    return found


def estimator(model: Model, design: Design) -> Solver:
    """For steady cases of one event each. The effects of several pipes are added up."""
    from scipy.sparse import csr_array

    network = model.network
    head_m = node_heads(model, design)
    fall_m = head_m[:, network.start] - head_m[:, network.end]
    linear = linearised(model, design.choices, head_m, design.flow_m3_s)
    may_carry = can_open(model)

    def solve(choices: Ints, _: Array) -> Hydraulics:
        row, pipe = np.nonzero(choices != design.choices)
        link = model.sized[pipe]
        links, column = np.unique(link, return_inverse=True)
        pipes = design_resistance(model, choices).map(lambda values: values[link, row])
        pressure_m = np.tile(design.pressure_m, (len(choices), 1, 1))
        flow_m3_s = np.tile(design.flow_m3_s, (len(choices), 1, 1))
        for case, scenario in enumerate(model.scenarios.rows if len(row) else ()):
            heads, flows, beside = _responses(network, linear.pick(case), links)
            carries = (
                (model.decisions.options.bore_m[pipe, choices[row, pipe]] > 0)
                & may_carry[link]
                & (link != scenario.event.closed)
            )
            now = fall_m[case, link], design.flow_m3_s[case, link]
            changes = _changes(pipes, carries, *now, beside[column])
            shape = len(choices), len(links)
            pressure_m[:, case] += csr_array((changes[0], (row, column)), shape) @ heads
            flow_m3_s[:, case] += csr_array((changes[1], (row, column)), shape) @ flows
        return Hydraulics(pressure_m, flow_m3_s, np.ones(len(choices), dtype=bool))

    return solve


def _responses(network: Network, linear: Linear, links: Ints) -> tuple[Array, Array, Array]:
    """For each link: the heads for a metre more of fall along it, the flows for a unit more in it,
    and the conductance of the rest of the network between its ends."""
    falls = incidence(network)
    passes = incidence(network, linear.by_start, linear.by_end)
    heads = factorised(falls.T @ passes)(-falls[links].T.toarray())
    flows = passes @ heads
    own = links, np.arange(len(links))
    flows[own] += 1
    resistance = np.maximum(-(falls @ heads)[own], 1e-9)
    round_about = flows[own].clip(1e-9)
    return (-heads / resistance).T.copy(), (flows / round_about).T.copy(), round_about / resistance


@np.errstate(all="ignore")  # a pipe with no fall along it changes nothing
def _changes(
    pipes: Resistance, carries: np.ndarray, fall_m: Array, flow_m3_s: Array, beside: Array
) -> tuple[Array, Array]:
    """The change in each pipe's fall and flow, if it shares their flow with the pipe beside it."""
    size_m = np.abs(fall_m)
    beside_m3_s = FLOW_EXPONENT * size_m * beside
    both_m3_s = np.abs(flow_m3_s) + beside_m3_s
    new_m3_s = both_m3_s
    for _ in range(3):
        alone_m3_s = new_m3_s * (size_m / head_loss(pipes, new_m3_s)[0]) ** (1 / FLOW_EXPONENT)
        alone_m3_s = np.where(carries, alone_m3_s, 0)  # what it would pass at the present fall
        ratio = both_m3_s / (alone_m3_s + beside_m3_s)
        new_m3_s = ratio * alone_m3_s
    more_m = np.minimum(size_m * (ratio**FLOW_EXPONENT - 1), MOST_FALL_M)
    changes = np.sign(fall_m) * np.nan_to_num([more_m, new_m3_s - np.abs(flow_m3_s)])
    return changes[0], changes[1]
