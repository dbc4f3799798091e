"""A design as every display shows it: each limit at its worst, and each cost item."""

from collections.abc import Iterator
from math import inf
from typing import Any, Literal, NamedTuple

import numpy as np

from wdnlab.evaluation.limits import PRESSURE, steady_states, values_and_bounds
from wdnlab.hydraulics import stream_for
from wdnlab.hydraulics.states import bores, source_heads, unit_headloss
from wdnlab.model import (
    LEAST,
    NO_OUTLET_M,
    Array,
    Design,
    Ints,
    Limit,
    Mask,
    Model,
    Relaxed,
    States,
    map_arrays,
)
from wdnlab.model.scenarios import NORMAL_FLOW, CaseKind
from wdnlab.model.tables import STATED

NO_LIMIT = 1e6  # more than any margin, so an element with no limit is sorted last
RATED: tuple[CaseKind, ...] = "normal", "simulation", "static"  # the cases that set a pipe's class


class Readings(NamedTuple):
    """One limit's worst readings. Each array is (..., cases, elements)."""

    value: Array
    bound: Array
    margin: Array  # infinite where the limit does not apply
    scenario: Ints
    time_s: Ints


class Reading(NamedTuple):
    """One limit at one element, in the scenario and at the time when it is worst."""

    limit: Limit
    element: int
    id: str
    scenario: int | None  # None for a quantity that is read from the design
    time_s: int
    value: float
    bound: float
    margin: float


class Tightest(NamedTuple):
    """A quantity (..., cases, elements), where it comes nearest to one of its limits."""

    value: Array
    least: Array
    most: Array
    margin: Array  # infinite where no limit applies
    scenario: Ints
    time_s: Ints


def readings_of(model: Model, design: Design, name: str) -> Readings:
    limit = model.by_name[name]
    value, bound = np.broadcast_arrays(*values_and_bounds(model, limit, design))
    if design.critical and limit.quantity.in_states:
        _, scenario, time_s = design.critical[name]
    else:
        scenario = np.broadcast_to(np.arange(value.shape[-2])[:, None], value.shape)
        time_s = 0 * scenario
    return Readings(value, bound, limit.margin(value, bound), scenario, time_s)


def _listed(model: Model, limit: Limit, found: Readings, places: list[Any]) -> Iterator[Reading]:
    """The readings at some places, each of which is a case and an element."""
    ids = model.ids_of(limit.quantity.element)
    for case, element in places:
        value, bound, margin, scenario, time_s = (each[case, element].item() for each in found)
        value = float(limit.side * limit.signed(value))
        scenario = scenario if limit.quantity.in_states else None
        yield Reading(limit, element, ids[element], scenario, time_s, value, bound, margin)


def readings_below(model: Model, design: Design, margin: float = 0.0) -> Iterator[Reading]:
    """Each limit's readings with less than a margin, worst first. By default, the violations."""
    for name, limit in model.applied.items():
        found = readings_of(model, design, name)
        places = np.argwhere(found.margin < margin)
        order = found.margin[*places.T].argsort(kind="stable")
        yield from _listed(model, limit, found, places[order].tolist())


def critical_readings(model: Model, design: Design) -> Iterator[Reading]:
    """Each limit's worst reading in normal flow, and its worst in each other case."""
    is_normal = model.scenarios.are(*NORMAL_FLOW)
    for name, limit in model.applied.items():
        found = readings_of(model, design, name)
        margin = _without_exempt(model, found.margin) if name == "least pressure" else found.margin
        applies = np.isfinite(found.bound) & ((found.bound != NO_OUTLET_M) | (margin < 0))
        group = np.where(is_normal, 0, np.arange(len(is_normal)))[: len(margin)]
        for each in dict.fromkeys(group[applies.any(axis=1)].tolist()):
            is_own = applies & (group == each)[:, None]
            places = np.argwhere(is_own)
            yield from _listed(model, limit, found, [places[margin[is_own].argmin()].tolist()])


def _without_exempt(model: Model, margin: Array) -> Array:
    """The margins of pressure, where a junction that is exempt counts only if it fails."""
    if not model.reference:
        return margin
    return np.where(model.reference.is_exempt & (margin >= 0), inf, margin)


@np.errstate(invalid="ignore")
def tightest(model: Model, design: Design, quantity: Literal["pressure", "velocity"]) -> Tightest:
    """For given sizes, a limit on head loss is one on water velocity, and it is shown as that."""
    low, high = (readings_of(model, design, f"{side} {quantity}") for side in ("least", "most"))
    if quantity == "velocity":
        most_m_s = np.broadcast_to(fastest_m_s(model, design), high.value.shape)
        high = high._replace(bound=most_m_s, margin=most_m_s - np.abs(high.value))
        low = low._replace(bound=low.bound.clip(min=0))
        is_high = high.margin <= low.margin
    else:
        for name, limit in model.applied.items():
            if (limit.quantity, limit.side) == (PRESSURE, LEAST) and name not in STATED:
                other = readings_of(model, design, name)
                low = _either(other.margin < low.margin, other, low)
        is_high = high.margin < low.margin
    value, _, margin, scenario, time_s = _either(is_high, high, low)
    most = np.where(high.bound == NO_OUTLET_M, inf, high.bound)  # the user has not set that limit
    return Tightest(value, low.bound, most, np.fmin(margin, inf), scenario, time_s)


def at_their_worst(
    model: Model, design: Design, quantity: Literal["pressure", "velocity"]
) -> Tightest:
    """Each element in the case where it has the least margin. Each array is (elements,).

    A pipe is taken in normal flow; and if it has no limit, where its water is fastest.
    """
    worst = tightest(model, design, quantity)
    rank = worst.margin
    if quantity == "velocity":
        is_normal = model.scenarios.are(*NORMAL_FLOW)[:, None]
        rank = np.where(is_normal, tightness(worst), inf)
    at = rank.argmin(axis=0), np.arange(rank.shape[1])
    return Tightest._make(values[at] for values in worst)


def flows_at(model: Model, design: Design, velocities: Tightest) -> tuple[Array, Array]:
    """Each pipe's flow, and its head loss in m/km, when it has its worst water velocity."""
    flow_m3_s = np.nan_to_num(velocities.value) * np.pi / 4 * bores(model, design.choices) ** 2
    return flow_m3_s, np.abs(unit_headloss(model, design.choices, flow_m3_s[None]))[0]


def demands_at(model: Model, pressures: Tightest, junctions: Ints) -> Array:
    """The demand of some junctions, each when it has its worst pressure."""
    states = list(zip(pressures.scenario[junctions], pressures.time_s[junctions], strict=True))
    rows, network = model.scenarios.rows, model.network
    demands = {(row, time_s): rows[row].demands(network, time_s) for row, time_s in set(states)}
    return np.array([demands[state][at] for state, at in zip(states, junctions, strict=True)])


def tightness(worst: Tightest) -> Array:
    """What to sort elements by: the least margin comes first, and then the greatest value."""
    return np.fmin(worst.margin, NO_LIMIT - np.nan_to_num(np.abs(worst.value)))


def critical_junction(model: Model, pressures: Tightest) -> int:
    """The junction with the least margin. An exempt one counts only if it fails."""
    return int(_without_exempt(model, pressures.margin).argmin())


def fastest_m_s(model: Model, design: Design) -> Array | float:
    """The greatest water velocity that the limits on it and on head loss allow."""
    most_m_s = model.paper_limits.max_water_velocity_m_s
    return most_m_s if design.fastest_m_s is None else np.minimum(most_m_s, design.fastest_m_s)


def _either(is_first: np.ndarray, first: Readings, second: Readings) -> Readings:
    return map_arrays(lambda one, other: np.where(is_first, one, other), first, second)


def cost_items(model: Model, design: Design) -> dict[str, Array]:
    """By name, the costs that add up to the total."""
    energy = {"energy": design.energy_cost} if model.pays_for_energy else {}
    return {"pipe": design.pipe_cost, **design.costs, **energy}


def highest_pressures(model: Model, designs: Design) -> Array:
    """In each link (..., links), at either end, in normal flow and with none.

    At a source the pressure is a tank's greatest depth, and the pumping head.
    """
    network = model.network
    most_m = designs.critical["most pressure"].value if designs.critical else designs.pressure_m
    at_junctions_m = np.fmax.reduce(most_m[..., model.scenarios.are(*RATED), :], axis=-2)
    at_sources_m = np.zeros((*np.shape(designs.head_m), len(network.source_ids)))
    at_sources_m[..., network.tanks.node - len(network.junction_ids)] = network.tanks.max_level_m
    at_sources_m[..., model.pumping.source if model.pumping else 0] += designs.head_m
    at_nodes_m = np.nan_to_num(np.concatenate([at_junctions_m, at_sources_m], axis=-1))
    return np.maximum(at_nodes_m[..., network.start], at_nodes_m[..., network.end])


def customers(model: Model) -> Mask:
    """The junctions (cases, junctions) with a base demand above 0, or with a demand in a case."""
    drawn = np.array([case.demand_m3_s for case in model.cases]) > 0
    return drawn | model.network.schedule.is_customer


def lowest_pressures(design: Design) -> Array:
    """Each junction's lowest (cases, junctions); in a simulation, at any step."""
    if design.extremes is None:
        return design.pressure_m
    return np.vstack([design.extremes.pressure_m[:1], design.pressure_m[1:]])


def state_at(model: Model, design: Design, scenario: int, time_s: int) -> States:
    """A design's state at a time, or just after it. If its simulation stops, the last state."""
    table = model.scenarios
    if table.is_one_a_case:
        states = steady_states(model, design)._replace(
            converged=np.full(len(table.rows), design.converged),
            choices=np.tile(design.choices, (len(table.rows), 1)),
            source_head_m=source_heads(model, design.head_m),
        )
        return states.pick(np.array([scenario]))
    for states in stream_for(model)(design.choices, design.head_m):
        is_wanted = (states.scenario == scenario) & (states.time_s >= time_s)
        if is_wanted.any():
            return states.pick(np.flatnonzero(is_wanted)[:1])
    return states.pick(slice(-1, None))


def relaxed_for(model: Model, design: Design) -> list[Relaxed]:
    """What was asked of a design less strictly than usual. The warnings come first."""
    found = [x for x in model.relaxed if not x.concerns or x.concerns(model, design)]
    return sorted(found, key=lambda each: not each.is_warning)
