"""The limits that every model has, and how far a design lies inside each of its limits."""

from math import inf, nan, prod
from typing import Any

import numpy as np

from wdnlab.hydraulics.headloss import DIAMETER_EXPONENT, FLOW_EXPONENT
from wdnlab.hydraulics.states import unit_headloss
from wdnlab.model import (
    LEAST,
    MOST,
    Array,
    Design,
    Limit,
    Limits,
    Mask,
    Model,
    Network,
    Quantity,
    Scenario,
    Simulation,
    States,
)
from wdnlab.model.rows import bounds_by_name
from wdnlab.model.scenarios import EVERY_KIND
from wdnlab.model.tables import STATED

EMPTY_M = 0.01  # a tank this near its minimum level counts as empty
DRY_M = 0.001  # a tank this near its minimum level has no water to give
LEAK_M3_S = 1e-6
EMPTY_TANK = "empty tank"  # the limit on what a tank supplies while it is empty
PAPER_LIMIT_NAMES = STATED[:4]  # Eqs. 10 and 11
VALVE = "put a pressure reducing valve or a break-pressure tank above"


def _pressure(_: Model, states: States) -> Array:
    return states.pressure_m


def _water_velocity(_: Model, states: States) -> Array:
    return states.water_velocity_m_s


def _headloss(model: Model, states: States) -> Array:
    loss_m_km = unit_headloss(model, states.choices[..., 0, :], states.flow_m3_s)
    return np.where(np.isnan(states.water_velocity_m_s), nan, loss_m_km)


def _level_after_start(_: Model, states: States) -> Array:
    return np.where(states.time_s[:, None] > 0, states.level_m, nan)  # a tank may start empty


def _last_level(model: Model, states: States) -> Array:
    is_last = states.time_s >= model.network.schedule.duration_s
    return np.where(is_last[:, None], states.level_m, nan)


def tank_outflows(model: Model, states: States) -> Array:
    """What each tank (..., states, tanks) supplies. It is below 0 while the tank fills."""
    return states.flow_m3_s @ model.network.leaving(model.network.tanks.node)


def _outflow_when_empty(model: Model, states: States) -> Array:
    """EPANET lets an empty tank go on supplying, if its outlet loses almost no head."""
    is_empty = states.level_m < model.network.tanks.min_level_m + DRY_M
    outflow_m3_s = tank_outflows(model, states)
    return np.where(is_empty & (outflow_m3_s > LEAK_M3_S), outflow_m3_s, nan)


PRESSURE = Quantity("pressure", "node", "pressure", _pressure)
VELOCITY = Quantity(
    "velocity", "pipe", "velocity", _water_velocity, metres=30, powers=(1, 2 / DIAMETER_EXPONENT)
)
HEAD_LOSS = Quantity("headloss", "pipe", "gradient", _headloss, metres=3, powers=(FLOW_EXPONENT, 1))
LEVEL = Quantity("level", "tank", "length", _level_after_start)
LAST_LEVEL = Quantity("level", "tank", "length", _last_level)
FALSE_OUTFLOW = Quantity("outflow", "tank", "flow", _outflow_when_empty, metres=1000)


def tank_limits(network: Network, simulation: Simulation | None) -> list[Limit]:
    """A tank must not become empty, must refill, and cannot give water that it does not have."""
    may_be_empty = network.start_level_m < network.tanks.min_level_m + DRY_M
    least_m = last_m = np.full(len(may_be_empty), -inf)
    if simulation:
        may_be_empty[:] = True
        least_m, last_m = np.broadcast_to(simulation.least_level_m, (2, len(may_be_empty)))
    false_supply = (
        "{place}: the tank is empty, but EPANET lets it supply {value} that does not exist"
    )
    empty = "tank {id} becomes empty{when}"
    low = "tank {id} ends the simulation at {value}, under its minimum of {bound}"
    most_m3_s = np.where(may_be_empty, LEAK_M3_S, inf)
    return [
        Limit(EMPTY_TANK, FALSE_OUTFLOW, MOST, most_m3_s, EVERY_KIND, false_supply),
        Limit("least level", LEVEL, LEAST, least_m, ("simulation",), empty),
        Limit("last level", LAST_LEVEL, LEAST, last_m, ("simulation",), low),
    ]


def stated_limits(limits: Limits, cases: int) -> list[Limit]:
    """The rows that the fields of `Limits` stand for, with a bound for each case."""
    too_high = (
        f"Pipe sizes have little effect on the highest pressure. Either {VALVE} those nodes, or "
        "raise --max-pressure."
    )
    rows = [
        Limit("least pressure", PRESSURE, LEAST, None, where=_not_exempt),
        Limit("most pressure", PRESSURE, MOST, None, cure=too_high),
        Limit("least velocity", VELOCITY, LEAST, None),
        Limit("most velocity", VELOCITY, MOST, None, cure="Raise --max-velocity, or {widen}."),
        Limit(
            "head loss",
            HEAD_LOSS,
            MOST,
            None,
            sentence="{place}: {value} is {by} over its maximum head loss of {bound}",
            cure="Raise --max-headloss, or {widen}.",
            criterion="head loss",
        ),
    ]
    bounds = bounds_by_name(limits)
    return [row._replace(bound=bounds[row.name] + np.zeros((cases, 1))) for row in rows]


def _not_exempt(scenario: Scenario, junctions: int) -> Mask:
    applies = np.ones(junctions, dtype=bool)
    applies[scenario.event.exempt] = False
    return applies


def reading_of(model: Model, limit: Limit, states: States) -> Array:
    """A limit's quantity (..., states, elements); NaN where the limit does not apply."""
    assert limit.quantity.in_states
    reading = limit.quantity.in_states(model, states)
    if not limit.where or "events" not in model.scenarios.kinds:
        return reading
    rows, count = model.scenarios.rows, reading.shape[-1]
    return np.where(
        [limit.where(rows[row], count) for row in states.scenario.tolist()], reading, nan
    )


def bound_in(model: Model, scenario: Scenario, quantity: Quantity, side: int) -> Array:
    """The tightest bound on one side of a quantity, for each element in one scenario."""
    count = len(model.ids_of(quantity.element))
    tightest = np.full(count, -inf)
    for limit in model.applied.values():
        if (limit.quantity, limit.side) == (quantity, side):
            applies = limit.where(scenario, count) if limit.where else True
            own = np.where(applies, side * limit.bound[scenario.case], -inf)
            tightest = np.maximum(tightest, own)
    return side * tightest


def steady_states(model: Model, designs: Design) -> States:
    """The states of designs whose cases are one steady state each."""
    case = model.scenarios.case
    return States(
        scenario=case,
        time_s=0 * case,
        converged=np.asarray(designs.converged)[..., None],
        choices=designs.choices[..., None, :],
        pressure_m=designs.pressure_m,
        source_head_m=model.source_head_m,
        level_m=model.level_m + np.zeros((*np.shape(designs.head_m), 1, 1)),
        flow_m3_s=designs.flow_m3_s,
        water_velocity_m_s=designs.water_velocity_m_s,
        power_kw=designs.flow_m3_s[..., :0],
    )


def values_and_bounds(model: Model, limit: Limit, designs: Design) -> tuple[Array, Array]:
    """A limit's worst readings (..., cases, elements), and its bounds.

    A quantity that is read from the design has one row, in place of a row for each case.
    """
    if limit.quantity.in_design:
        value = np.asarray(limit.quantity.in_design(model, designs), dtype=float)
        bound = limit.bound(model, designs) if callable(limit.bound) else limit.bound
        return value[..., None, :], (bound + np.zeros(value.shape))[..., None, :]
    if designs.critical:
        return designs.critical[limit.name].value, limit.bound
    return reading_of(model, limit, steady_states(model, designs)), limit.bound


def margins_of(model: Any, designs: Design) -> dict[str, Array]:
    """The margins (..., cases, elements) of each limit. A margin below 0 is a violation.

    `model` may also be a problem that `load_problem` has given.
    """
    if not isinstance(model, Model):
        model = designs.model or model.model
    limits = model.applied.items()
    return {name: limit.margin(*values_and_bounds(model, limit, designs)) for name, limit in limits}


def graded_violations(model: Model, designs: Design) -> Array:
    """NV plus the size of each violation, in its unit: a slope that leads back to feasibility."""
    margins = margins_of(model, designs).values()
    beyond = (np.maximum(-each, 0).sum(axis=(-2, -1)) for each in margins)
    return designs.violations + sum(beyond, np.zeros(()))


def slacks(model: Model, designs: Design) -> Array:
    """Every margin as one array (..., limits), in metres."""
    shape = np.shape(designs.head_m)
    parts = [
        limit.quantity.metres * each.reshape(*shape, -1) for limit, each in _graded(model, designs)
    ]
    return np.concatenate([*parts, np.full((*shape, 1), inf)], axis=-1)


def lift_slopes(model: Model, design: Design) -> Array:
    """About what a metre more of pumping head adds to each of those slacks."""
    slopes, counts = [], []
    for limit, each in _graded(model, design):
        slopes.append(limit.side * (limit.quantity.unit == "pressure"))
        counts.append(prod(each.shape[-2:]))
    return np.repeat([*slopes, 0], [*counts, 1])


def _graded(model: Model, designs: Design) -> list[tuple[Limit, Array]]:
    pairs = zip(model.applied.values(), margins_of(model, designs).values(), strict=True)
    return [(limit, margin) for limit, margin in pairs if limit.quantity.metres]


def violation_m(model: Model, designs: Design) -> Array:
    """How far designs are beyond their limits, all added up, in metres."""
    beyond_m = -np.minimum(slacks(model, designs), 0).sum(axis=-1)
    return np.where(designs.converged, beyond_m, inf)
