"""The worst reading of each limit in each case, with its scenario and its time.

Only these are kept, so the solved states need not be stored.
"""

import os
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from math import inf, nan

import numpy as np

from wdnlab.evaluation.limits import PAPER_LIMIT_NAMES, reading_of
from wdnlab.hydraulics import choose_engine
from wdnlab.hydraulics.epanet import epanet_solver, epanet_stream
from wdnlab.hydraulics.newton import in_blocks, newton_solver, newton_stream
from wdnlab.hydraulics.states import node_heads
from wdnlab.model import (
    CUT_OFF_M,
    LEAST,
    MOST,
    Array,
    Critical,
    Extremes,
    Hydraulics,
    Ints,
    Limit,
    Model,
    Quantity,
    Solver,
    States,
    Stream,
    cached_per_record,
    map_arrays,
    stacked,
)

THREADED_LINKS = 100  # with fewer, a step is too short to be worth handing over the GIL
MOST_THREADS = 4
FIRST_BLOCK = 8  # states, where a design is given up at its first violation


def solver_for(model: Model, batch: int = 100) -> Solver:
    """Make a hydraulic solver to pass to `evaluate`, for about `batch` designs in each call."""
    is_ours = choose_engine(model, batch) == "builtin"
    if model.scenarios.is_one_a_case:
        return newton_solver(model) if is_ours else epanet_solver(model)
    if not is_ours:
        return threaded_solver(model)
    stream = newton_stream(model)
    return in_blocks(model, lambda *designs: envelope_of(model, stream(*designs)))


def threaded_solver(model: Model, to_first_failure: bool = False) -> Solver:
    """EPANET solves a batch on all the cores. It may give each design up at its first violation."""
    is_large = len(model.network.link_ids) >= THREADED_LINKS
    threads = min(cores(), MOST_THREADS) if is_large else 1
    idle: list[Stream] = []

    def solve_one(choices: Ints, head_m: Array) -> Hydraulics:
        try:
            stream = idle.pop()
        except IndexError:
            stream = epanet_stream(model)
        if to_first_failure:
            blocks = _until_violation(model, stream(choices, head_m, FIRST_BLOCK))
        else:
            blocks = stream(choices, head_m)
        envelope = envelope_of(model, blocks)
        idle.append(stream)
        return envelope

    def solve(choices: Ints, head_m: Array) -> Hydraulics:
        if not len(head_m):
            return map_arrays(lambda x: x[:0], solve(model.decisions.last[None], np.zeros(1)))
        if threads == 1 or len(head_m) == 1:
            return stacked(list(map(solve_one, choices, head_m)))
        with ThreadPoolExecutor(threads) as pool:
            return stacked(list(pool.map(solve_one, choices, head_m)))

    return solve


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def state_margins(model: Model, states: States) -> dict[str, Array]:
    """The margins (..., states, elements) of each limit."""
    case = model.scenarios.case[states.scenario]
    return {
        name: limit.margin(reading_of(model, limit, states), limit.bound[case])
        for name, limit in model.applied.items()
        if limit.quantity.in_states
    }


def _until_violation(model: Model, blocks: Iterable[States]) -> Iterator[States]:
    for states in blocks:
        yield states
        if any((each < 0).any() for each in state_margins(model, states).values()):
            return


def _flow(model: Model, states: States) -> Array:
    return np.where((states.flow_m3_s == 0) & model.network.may_close, nan, states.flow_m3_s)


def _convergence(_: Model, states: States) -> Array:
    return states.converged[..., None].astype(float)


FLOW = Quantity("flow", "pipe", "flow", _flow)
CONVERGENCE = Quantity("convergence", "design", "number", _convergence)


@cached_per_record
def _watched(model: Model) -> dict[str, Limit]:
    """The limits, and some readings that have no bound but whose extremes the reports show."""
    names = [
        *PAPER_LIMIT_NAMES,
        *(name for name, x in model.applied.items() if x.quantity.in_states),
    ]
    unbounded = [Limit("convergence", CONVERGENCE, LEAST, -inf)]
    if model.simulation:
        names += ["least level", "last level"]
        unbounded += [Limit("least flow", FLOW, LEAST, -inf), Limit("most flow", FLOW, MOST, inf)]
    return {name: model.by_name[name] for name in names} | {x.name: x for x in unbounded}


def envelope_of(model: Model, blocks: Iterable[States]) -> Hydraulics:
    """The states of one design or of a batch, summed up. A case that is never reached is NaN."""
    table = model.scenarios
    worst: dict[int, dict[str, Critical]] = {}
    shown: dict[int, tuple[Array, Array, Array]] = {}
    steps = []
    for block in blocks:
        for case, states in _by_case(model, block):
            worst[case] = {
                name: _worst(
                    limit, reading_of(model, limit, states), states, worst.get(case, {}).get(name)
                )
                for name, limit in _watched(model).items()
            }
            shown[case] = _reported_state(model, case, states, shown.get(case))
            if table.kinds[case] == "simulation":
                steps.append(_peak_and_power(model, states))
    for case in set(range(len(table.kinds))) - set(worst):
        worst[case] = {
            name: each._replace(value=nan * each.value) for name, each in worst[0].items()
        }
        shown[case] = nan * shown[0][0], 0 * shown[0][1], shown[0][2]
    critical = map_arrays(lambda *x: np.stack(x, axis=-2), *(worst[case] for case in sorted(worst)))
    cases = range(len(model.cases))
    pressure_m, flow_m3_s = (
        np.stack([shown[case][at] for case in cases], axis=-2) for at in (0, 1)
    )
    number = np.array([row.number for row in table.rows])
    for case in cases:
        if table.kinds[case] in ("events", "static") and not table.is_one_a_case:
            side = "most pressure" if table.kinds[case] == "static" else "least pressure"
            pressure_m[..., case, :] = worst[case][side].value
    event = number[critical["least pressure"].scenario[..., : len(cases), :]]
    return Hydraulics(
        pressure_m=pressure_m,
        flow_m3_s=flow_m3_s,
        converged=~(critical["convergence"].value == 0).any(axis=(-2, -1)),
        critical=critical,
        extremes=_extremes(model, worst[0], steps) if steps else None,
        event=event if model.has_events else None,
    )


def _by_case(model: Model, states: States) -> Iterator[tuple[int, States]]:
    case = model.scenarios.case[states.scenario]
    firsts = np.flatnonzero(np.diff(case, prepend=-1, append=-1)).tolist()
    for first, last in zip(firsts, firsts[1:], strict=False):
        yield int(case[first]), states.pick(slice(first, last))


def _worst(limit: Limit, reading: Array, states: States, before: Critical | None) -> Critical:
    """Each element's worst reading so far. Of equal ones, the first is kept.

    A junction that is cut off has no true pressure, so its time is when that first happens.
    """
    at = np.fmin(limit.signed(reading), inf).argmin(axis=-2)
    value = np.take_along_axis(reading, at[..., None, :], axis=-2)[..., 0, :]
    may_be_cut_off = limit.name == "least pressure"
    if may_be_cut_off and (value < CUT_OFF_M).any():
        at = np.where(value < CUT_OFF_M, (reading < CUT_OFF_M).argmax(axis=-2), at)
    now = Critical(value, states.scenario[at], states.time_s[at])
    if before is None:
        return now
    is_worse = limit.signed(value) < np.fmin(limit.signed(before.value), inf)
    if may_be_cut_off and (was_cut_off := before.value < CUT_OFF_M).any():
        before = before._replace(value=np.fmin(value, before.value))
        is_worse &= ~was_cut_off
    return map_arrays(lambda new, old: np.where(is_worse, new, old), now, before)


def _reported_state(
    model: Model, case: int, states: States, before: tuple[Array, Array, Array] | None
) -> tuple[Array, Array, Array]:
    """The pressures and flows of a case's first state, or of its worst event."""
    least_m = np.zeros(states.converged.shape)
    if model.scenarios.kinds[case] == "events":
        limit = model.by_name["least pressure"]
        least_m = limit.margin(reading_of(model, limit, states), limit.bound[case]).min(axis=-1)
    at = least_m.argmin(axis=-1)[..., None, None]
    pressure_m, flow_m3_s, least_m = (
        np.take_along_axis(values, at, axis=-2)[..., 0, :]
        for values in (states.pressure_m, states.flow_m3_s, least_m[..., None])
    )
    if before is None:
        return pressure_m, flow_m3_s, least_m
    is_worse = least_m < before[2]
    return before[0], np.where(is_worse, flow_m3_s, before[1]), np.minimum(least_m, before[2])


def _peak_and_power(model: Model, steps: States) -> tuple[States, Ints, Array]:
    """Of some steps, the one nearest the peak; and the times and the pumps' power of all."""
    assert model.simulation
    peak = min(int(np.searchsorted(steps.time_s, model.simulation.peak_s)), len(steps.time_s) - 1)
    return steps.pick(np.array([peak])), steps.time_s, steps.power_kw


def _extremes(
    model: Model, worst: dict[str, Critical], outlines: list[tuple[States, Ints, Array]]
) -> Extremes:
    """The lowest and highest values of a simulation, and its energy, up to the file's Duration."""
    simulation, network = model.simulation, model.network
    assert simulation
    peaks, times_s, powers_kw = zip(*outlines, strict=True)
    peak = next((one for one in peaks if one.time_s[0] >= simulation.peak_s), peaks[-1])
    time_s, power_kw = np.concatenate(times_s), np.concatenate(powers_kw)
    until_s = time_s.clip(max=network.schedule.duration_s)
    kwh = power_kw[:-1].sum(axis=1) @ (np.diff(until_s) / 3600)
    prices = model.energy_prices

    def pair(*names: str) -> tuple[Array, Array]:
        both = [worst[name] for name in names]
        return np.array([one.value for one in both]), np.array([one.time_s for one in both]) / 3600

    level_m, level_hour = pair("least level", "last level")
    level_margin_m = np.fmin(level_m - simulation.least_level_m, inf)
    is_lowest_at_start = ~(level_m[0] < network.start_level_m)
    level_m[0, is_lowest_at_start] = network.start_level_m[is_lowest_at_start]
    level_hour[0, is_lowest_at_start] = 0
    return Extremes(
        *pair("least pressure", "most pressure"),
        *pair("least flow", "most flow"),
        level_m=level_m,
        level_hour=level_hour,
        pump_kwh=np.array(kwh),
        last_hour=np.array(time_s[-1] / 3600),
        steps=np.array(len(time_s)),
        peak_head_m=node_heads(model, peak)[0],
        peak_flow_m3_s=peak.flow_m3_s[0],
        water_velocity_m_s=pair("least velocity", "most velocity")[0],
        level_margin_m=level_margin_m,
        priced_kwh=np.array((power_kw[:-1] * prices.between(until_s)).sum() if prices else kwh),
    )
