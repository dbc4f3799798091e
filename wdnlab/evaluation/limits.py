"""The table of limits. A new limit is one row here, with its reading and its sentence.

A row gives a quantity a minimum or a maximum, for each element in each case. Its *margin* is how
far the worst reading lies inside that bound. The count of violations, the graded penalty, the
messages, the JSON, the TUI's bars and the search's tangents all read those margins.
"""

from collections.abc import Callable
from math import inf, nan, prod
from typing import Literal, NamedTuple

import numpy as np

from wdnlab.hydraulics.headloss import DIAMETER_EXPONENT, FLOW_EXPONENT
from wdnlab.hydraulics.states import reserve_levels, unit_headloss
from wdnlab.model import (
    SAME_SIZE_M,
    Array,
    Contingency,
    Design,
    Limits,
    Problem,
    States,
    once,
    pipe_decisions,
    scenarios_of,
    stated_limits,
)
from wdnlab.model.decisions import pump_hours
from wdnlab.model.works import count_starts

LEAST, MOST = 1, -1
DRY_M = 0.001  # a tank this near its minimum level has no water to give
LEAK_M3_S = 1e-6
UNDER = "{place}: {value} is {by} under its minimum of {bound}"
OVER = "{place}: {value} is {by} over its maximum of {bound}"


class Limit(NamedTuple):
    quantity: str  # as the JSON names it
    element: Literal["node", "pipe", "tank"]
    side: int  # LEAST or MOST
    bound: Callable[[Problem], Array | float]  # (cases, elements); infinite where there is none
    reading: Callable[[Problem, States], Array]  # (..., states, elements); NaN if there is none
    sentence: str
    unit: str  # in which it is shown
    metres: float = 1.0  # the pressure that a unit of margin is worth to a search
    powers: tuple[float, float] = (1, 0)  # in a pipe: of its flow, and of its resistance

    def signed(self, reading: Array) -> Array:
        """More is safer. In a pipe, the direction of the flow does not count."""
        return self.side * (np.abs(reading) if self.element == "pipe" else reading)


class SizeLimit(NamedTuple):
    """A limit on what a design chooses, whatever the water does."""

    quantity: str
    side: int
    applies: Callable[[Problem], object]
    figures: Callable[[Problem, Design], tuple[Array, Array]]  # the value and the bound
    sentence: str
    unit: str
    metres: float = 0.0  # searches choose only the options that are allowed
    tolerance: float = SAME_SIZE_M
    element: Literal["pipe", "pump", "design"] = "pipe"


@once
def case_limits(problem: Problem) -> Limits:
    """Eqs. 10 and 11 in each case: the stated limits, with the rules for a vacuum and the week."""
    table = scenarios_of(problem)
    if not table.are("fire", "outage", "week").any():
        return problem.limits
    least_m, *others = vars(stated_limits(problem)).values()
    least_m = least_m + np.zeros(len(problem.network.junction_ids))
    for row, case in enumerate(problem.cases):
        if isinstance(case, Contingency) and table.kinds[row] != "static":
            least_m[row] = _without_vacuum(case, least_m[row])
    return Limits(least_m, *others)


def _without_vacuum(case: Contingency, least_m: Array) -> Array:
    """In a fire or an outage, a junction with no minimum must still keep 0 m."""
    floor_m = least_m[np.isfinite(least_m)].min(initial=0)
    is_exempt = np.bincount(
        np.concatenate([event.exempt for event in case.events]), minlength=len(least_m)
    ) == len(case.events)
    is_free = np.isinf(least_m)
    is_free[case.dry_hydrants] = True
    is_free[case.events[0].junctions] &= len(case.events) > 1 or case.name != "fire"
    return np.where(is_free, np.where(is_exempt, -inf, floor_m), least_m)


def _pressure(problem: Problem, states: States) -> Array:
    """A junction that is exempt from the rule on a vacuum has no reading in that scenario."""
    table = scenarios_of(problem)
    if table.is_one_a_case or not table.are("fire", "outage").any():
        return states.pressure_m
    pressure_m = states.pressure_m.copy()
    for at, row in enumerate(states.scenario.tolist()):
        pressure_m[..., at, table.rows[row].event.exempt] = nan
    return pressure_m


def _hydrant_bound(problem: Problem) -> Array:
    """A hydrant that is no customer must keep the fire pressure, but only in its own fire."""
    least_m = np.full((len(scenarios_of(problem).kinds), len(problem.network.junction_ids)), -inf)
    for row, case in enumerate(problem.cases):
        if isinstance(case, Contingency) and len(case.events) > 1 and len(case.dry_hydrants):
            stated_m = np.asarray(problem.limits.min_pressure_m)[row]
            least_m[row, case.dry_hydrants] = stated_m[case.dry_hydrants]
    return least_m


def _hydrant_pressure(problem: Problem, states: States) -> Array:
    rows = scenarios_of(problem).rows
    is_drawn = np.zeros(states.pressure_m.shape[-2:], dtype=bool)
    for at, row in enumerate(states.scenario.tolist()):
        is_drawn[at, rows[row].event.junctions] = True
    return np.where(is_drawn, states.pressure_m, nan)


def _level_bound(problem: Problem, which: int) -> Array | float:
    if not problem.simulation:
        return -inf
    least_m = problem.simulation.least_level_m + np.zeros((2, len(problem.network.tanks.node)))
    applies = scenarios_of(problem).are("simulation")[:, None]
    if problem.storage and not which:  # a tank that is sized must not become empty in the week
        applies = applies | scenarios_of(problem).are("week")[:, None] & problem.storage.is_sized
    return np.where(applies, least_m[which], -inf)


def _reserve_bound(problem: Problem) -> Array | float:
    if not problem.storage or not problem.storage.reserve_m3:
        return -inf
    applies = scenarios_of(problem).are("simulation", "week")[:, None] & problem.storage.is_sized
    return np.where(applies, 0.0, -inf)


def _level_after_start(_: Problem, states: States) -> Array:
    return np.where(states.time_s[:, None] > 0, states.level_m, nan)  # a tank may start empty


def _last_level(problem: Problem, states: States) -> Array:
    is_last = states.time_s >= problem.network.schedule.duration_s
    return np.where(is_last[:, None], states.level_m, nan)


def _outflow_bound(problem: Problem) -> Array | float:
    network = problem.network
    may_be_empty = network.start_level_m < network.tanks.min_level_m + DRY_M
    return np.where(may_be_empty | bool(problem.simulation), LEAK_M3_S, inf)


def _outflow_when_empty(problem: Problem, states: States) -> Array:
    """EPANET lets an empty tank go on supplying, if its outlet loses almost no head."""
    network = problem.network
    tanks = network.tanks
    leaves = 1.0 * (network.start[:, None] == tanks.node) - (network.end[:, None] == tanks.node)
    is_empty = states.level_m < tanks.min_level_m + DRY_M
    outflow_m3_s = states.flow_m3_s @ leaves
    return np.where(is_empty & (outflow_m3_s > LEAK_M3_S), outflow_m3_s, nan)


def _slowest(problem: Problem) -> Array:
    slowest_m_s = case_limits(problem).min_water_velocity_m_s
    return np.where(np.greater(slowest_m_s, 0), slowest_m_s, -inf)


def _headloss(problem: Problem, states: States) -> Array:
    loss_m_km = unit_headloss(problem, states.diameter_m[..., 0, :], states.flow_m3_s)
    return np.where(np.isnan(states.water_velocity_m_s), nan, loss_m_km)


LIMITS: dict[str, Limit] = {
    "empty tank": Limit(
        "outflow",
        "tank",
        MOST,
        _outflow_bound,
        _outflow_when_empty,
        "{place}: the tank is empty, but EPANET lets it supply {value} that does not exist",
        unit="flow",
        metres=1000,
    ),
    "least level": Limit(
        "level",
        "tank",
        LEAST,
        lambda problem: _level_bound(problem, 0),
        _level_after_start,
        "tank {id} becomes empty{when}",
        unit="length",
    ),
    "reserve": Limit(
        "level",
        "tank",
        LEAST,
        _reserve_bound,
        lambda problem, states: states.level_m - reserve_levels(problem, states.diameter_m),
        "{place}: its level is {by} under that of its fire reserve",
        unit="length",
    ),
    "last level": Limit(
        "level",
        "tank",
        LEAST,
        lambda problem: _level_bound(problem, 1),
        _last_level,
        "tank {id} ends the simulation at {value}, under its minimum of {bound}",
        unit="length",
    ),
    "least pressure": Limit(
        "pressure",
        "node",
        LEAST,
        lambda problem: case_limits(problem).min_pressure_m,
        _pressure,
        UNDER,
        unit="pressure",
    ),
    "hydrant pressure": Limit(
        "pressure", "node", LEAST, _hydrant_bound, _hydrant_pressure, UNDER, unit="pressure"
    ),
    "most pressure": Limit(
        "pressure",
        "node",
        MOST,
        lambda problem: case_limits(problem).max_pressure_m,
        lambda _, states: states.pressure_m,
        OVER,
        unit="pressure",
    ),
    "least velocity": Limit(
        "velocity",
        "pipe",
        LEAST,
        _slowest,
        lambda _, states: states.water_velocity_m_s,
        UNDER,
        unit="velocity",
        metres=30,
        powers=(1, 2 / DIAMETER_EXPONENT),
    ),
    "most velocity": Limit(
        "velocity",
        "pipe",
        MOST,
        lambda problem: case_limits(problem).max_water_velocity_m_s,
        lambda _, states: states.water_velocity_m_s,
        OVER,
        unit="velocity",
        metres=30,
        powers=(1, 2 / DIAMETER_EXPONENT),
    ),
    "head loss": Limit(
        "headloss",
        "pipe",
        MOST,
        lambda problem: case_limits(problem).max_headloss_m_km,
        _headloss,
        "{place}: {value} is {by} over its maximum head loss of {bound}",
        unit="gradient",
        metres=3,
        powers=(FLOW_EXPONENT, 1),
    ),
}
PAPERS = {"least pressure", "most pressure", "least velocity", "most velocity"}  # Eqs. 10 and 11


def _class_figures(_: Problem, design: Design) -> tuple[Array, Array]:
    assert design.classes
    return design.classes.highest_m, design.classes.rating_m


def _least_size(problem: Problem, design: Design) -> tuple[Array, Array]:
    assert problem.offers
    size_m = bought_sizes(problem, design.diameter_m)
    return size_m, problem.offers.least_m * (size_m > 0)


def _shared_size(problem: Problem, design: Design) -> tuple[Array, Array]:
    assert problem.offers
    size_m = bought_sizes(problem, design.diameter_m)
    return size_m, size_m[..., problem.offers.leader]


def bought_sizes(problem: Problem, diameter_m: Array) -> Array:
    """The size (..., pipes) of the new pipe that is laid for each decision; 0 if there is none."""
    if not problem.works:
        return diameter_m
    table = pipe_decisions(problem)
    option = table.nearest(diameter_m[..., : len(problem.sized)])
    return problem.sizes.options_m[table.of(table.size, option)]


def _starts(problem: Problem, design: Design) -> tuple[Array, Array]:
    assert problem.timetable
    starts = count_starts(pump_hours(problem, design.diameter_m)).astype(float)
    return starts, np.full_like(starts, problem.timetable.max_starts)


def count_sizes(problem: Problem, diameter_m: Array) -> Array:
    """How many different sizes a design buys."""
    sizes_m = np.sort(bought_sizes(problem, diameter_m), axis=-1)
    return (np.diff(sizes_m, prepend=0, axis=-1) > SAME_SIZE_M).sum(axis=-1, dtype=float)


def _sizes(problem: Problem, design: Design) -> tuple[Array, Array]:
    count = count_sizes(problem, design.diameter_m)[..., None]
    return count, np.full_like(count, problem.spec["max_sizes"])


def narrower_neighbour(problem: Problem, diameter_m: Array) -> Array:
    """For each pipe that is laid (..., pipes) with one other pipe at each end; otherwise 0."""
    network, sized = problem.network, problem.sized
    own_m = diameter_m[..., : len(sized)]
    links_m = np.where(network.is_pipe, network.diameter_m, 1e-9) + np.zeros((*own_m.shape[:-1], 1))
    links_m[..., sized] = own_m
    nodes = np.append(network.start, network.end)
    order = nodes.argsort()
    first = np.searchsorted(nodes[order], np.arange(len(network.node_ids))).clip(max=len(nodes) - 1)
    meeting_m = links_m[..., order % len(network.start)]
    total_m, count = (
        np.add.reduceat(x, first, axis=-1, dtype=float) for x in (meeting_m, meeting_m > 0)
    )
    count[..., len(network.junction_ids) :] = 0
    ends = network.start[sized], network.end[sized]
    one_m, other_m = ((total_m[..., end] - own_m) * (count[..., end] == 2) for end in ends)
    return np.minimum(one_m, other_m).round(9) * (bought_sizes(problem, diameter_m) > 0)


def _constrictions(problem: Problem, design: Design) -> tuple[Array, Array]:
    own_m = design.diameter_m[..., : len(problem.sized)]
    return own_m, narrower_neighbour(problem, design.diameter_m)


def _has_groups(problem: Problem) -> object:
    return problem.offers and problem.catalogue


UNLIKE = "{place}: its size is {value}, but the first pipe of its group has {bound}"
SIZE_LIMITS: dict[str, SizeLimit] = {
    "class": SizeLimit(
        "class",
        MOST,
        _has_groups,
        _class_figures,
        "{place}: {value} is {by} over {bound}, the rating of its strongest class",
        "pressure",
        metres=1,
        tolerance=0,
    ),
    "least size": SizeLimit(
        "least size",
        LEAST,
        _has_groups,
        _least_size,
        "{place}: its size is {value}, under its group's minimum of {bound}",
        "diameter",
    ),
    "narrower than its group": SizeLimit(
        "shared size", LEAST, _has_groups, _shared_size, UNLIKE, "diameter"
    ),
    "wider than its group": SizeLimit(
        "shared size", MOST, _has_groups, _shared_size, UNLIKE, "diameter"
    ),
    "constriction": SizeLimit(
        "constriction",
        LEAST,
        lambda problem: problem.spec.get("no_constrictions"),
        _constrictions,
        "{place}: its size is {value}, but both its neighbours have at least {bound}",
        "diameter",
    ),
    "number of sizes": SizeLimit(
        "sizes",
        MOST,
        lambda problem: "max_sizes" in problem.spec,
        _sizes,
        "the design has {value} sizes, but the maximum is {bound}",
        "number",
        metres=1,
        element="design",
    ),
    "starts": SizeLimit(
        "starts",
        MOST,
        lambda problem: problem.timetable,
        _starts,
        "{place}: it starts {value} times a day, but the maximum is {bound}",
        "number",
        metres=1,
        element="pump",
    ),
}
EVERY_LIMIT: dict[str, Limit | SizeLimit] = {**LIMITS, **SIZE_LIMITS}


@once
def bounds_of(problem: Problem) -> dict[str, Array]:
    """The table for a problem: the bounds (cases, elements) of each limit that it has."""
    zeros = np.zeros((len(scenarios_of(problem).kinds), 1))
    bounds = {name: limit.bound(problem) + zeros for name, limit in LIMITS.items()}
    return {name: bound for name, bound in bounds.items() if np.isfinite(bound).any()}


@once
def size_limits(problem: Problem) -> dict[str, SizeLimit]:
    return {name: limit for name, limit in SIZE_LIMITS.items() if limit.applies(problem)}


def margin(limit: Limit, reading: Array, bound: Array) -> Array:
    """How far a reading lies inside its bound. Where there is no reading, it is infinite."""
    return np.fmin(limit.signed(reading) - limit.side * bound, inf)


def steady_states(problem: Problem, designs: Design) -> States:
    """The states of designs whose cases are one steady state each."""
    table = scenarios_of(problem)
    return States(
        scenario=table.case,
        time_s=0 * table.case,
        converged=np.asarray(designs.converged)[..., None],
        diameter_m=designs.diameter_m[..., None, :],
        pressure_m=designs.pressure_m,
        source_head_m=table.source_head_m,
        level_m=table.level_m,
        flow_m3_s=designs.flow_m3_s,
        water_velocity_m_s=designs.water_velocity_m_s,
        power_kw=table.level_m[:, :0],
    )


def margins_of(problem: Problem, designs: Design) -> dict[str, Array]:
    """The margins (..., cases, elements) of each limit. A margin below 0 is a violation."""
    margins = {}
    states = steady_states(problem, designs)
    for name, bound in bounds_of(problem).items():
        limit, critical = LIMITS[name], designs.critical
        reading = critical[name].value if critical else limit.reading(problem, states)
        margins[name] = margin(limit, reading, bound)
    for name, rule in size_limits(problem).items():
        value, bound = rule.figures(problem, designs)
        margins[name] = (rule.side * (value - bound) + rule.tolerance)[..., None, :]
    return margins


def graded_violations(problem: Problem, designs: Design) -> Array:
    """NV plus the size of each violation, in its unit: a slope that leads back to feasibility."""
    margins = margins_of(problem, designs).values()
    beyond = (np.maximum(-each, 0).sum(axis=(-2, -1)) for each in margins)
    return designs.violations + sum(beyond, np.zeros(()))


def slacks(problem: Problem, designs: Design) -> Array:
    """Every margin as one array (..., limits), in metres."""
    shape = np.shape(designs.head_m)
    parts = [limit.metres * each.reshape(*shape, -1) for limit, each in _graded(problem, designs)]
    return np.concatenate([*parts, np.full((*shape, 1), inf)], axis=-1)


def lift_slopes(problem: Problem, design: Design) -> Array:
    """About what a metre more of pumping head adds to each of those slacks."""
    slopes, counts = [], []
    for limit, each in _graded(problem, design):
        slopes.append(limit.side * (limit.unit == "pressure"))
        counts.append(prod(each.shape[-2:]))
    return np.repeat([*slopes, 0], [*counts, 1])


def _graded(problem: Problem, designs: Design) -> list[tuple[Limit | SizeLimit, Array]]:
    margins = margins_of(problem, designs).items()
    return [(EVERY_LIMIT[name], each) for name, each in margins if EVERY_LIMIT[name].metres]


def violation_m(problem: Problem, designs: Design) -> Array:
    """How far designs are beyond their limits, all added up, in metres."""
    beyond_m = -np.minimum(slacks(problem, designs), 0).sum(axis=-1)
    return np.where(designs.converged, beyond_m, inf)
