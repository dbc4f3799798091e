"""The most that each event can draw at its junction, while every customer keeps its pressure."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wdnlab.evaluation.limits import PRESSURE, bound_in
from wdnlab.hydraulics import stream_for
from wdnlab.hydraulics.headloss import FLOW_EXPONENT
from wdnlab.model import LEAST, Array, Design, Event, Ints, Model

TOLERANCE = 0.01  # of the flow; the secant's last step leaves far less
HELD_M = 1e-3  # a junction so near its minimum may be held there by a valve, whatever is drawn
MOST_ROUNDS = 12
MOST_M3_S = 10.0  # beside a reservoir there may be no limit


class AvailableFlows(NamedTuple):
    junction: Ints  # (events,)
    needed_m3_s: Array
    available_m3_s: Array  # on top of the demand
    limiting: Ints  # the junction that then reaches its least pressure


def available_flows(model: Model, design: Design, case: int) -> AvailableFlows:
    """For the events of one case, by the secant method: pressure falls as a power of the flow."""
    model = model.with_cases([0, case] if model.simulation else [case])
    events = model.cases[-1].events
    junction = np.array([event.junctions[0] for event in events])
    needed_m3_s = np.array([event.extra_m3_s[0] for event in events])
    bracket = np.array([[0.0], [MOST_M3_S]]) + 0 * needed_m3_s  # a flow that passes, one that fails
    flow_m3_s = needed_m3_s.copy()
    limiting = junction.copy()
    before = np.full((2, len(junction)), np.nan)
    left = np.arange(len(junction))
    for _ in range(MOST_ROUNDS):
        used, limiting[left] = _share_used(model, design, left, flow_m3_s[left])
        bracket[(used > 1).astype(int), left] = flow_m3_s[left]
        now = np.log([flow_m3_s[left], used])
        guess_m3_s = _next_flow(now, before[:, left], bracket[:, left])
        is_far = np.abs(guess_m3_s - flow_m3_s[left]) > TOLERANCE * guess_m3_s
        before[:, left] = now
        flow_m3_s[left] = np.where(used < np.inf, guess_m3_s, 0)
        if not len(left := left[is_far & (used < np.inf)]):
            break
    flow_m3_s[left] = bracket[0, left]
    return AvailableFlows(junction, needed_m3_s, flow_m3_s, limiting)


@np.errstate(all="ignore")
def _next_flow(now: Array, before: Array, bracket: Array) -> Array:
    """Where the line through two tries, in logarithms, uses all; or else the bracket's middle."""
    power = np.nan_to_num((now[1] - before[1]) / (now[0] - before[0]), nan=0.8 * FLOW_EXPONENT)
    guess_m3_s = np.minimum(np.exp(now[0] - (now[1] / power.clip(0.5)).clip(-3, 3)), MOST_M3_S)
    is_inside = (bracket[0] <= guess_m3_s) & (guess_m3_s <= bracket[1])
    return np.where(is_inside, guess_m3_s, bracket.mean(axis=0))


@np.errstate(all="ignore")
def _share_used(model: Model, design: Design, tried: Ints, flow_m3_s: Array) -> tuple[Array, Ints]:
    """The greatest share of a junction's spare pressure that each event takes, and that junction.

    It is infinite if there is none to spare before the event. In a simulation, it is that of the
    worst step.
    """
    *others, case = model.cases
    events = [replace(case.events[x], extra_m3_s=flow_m3_s[[n]]) for n, x in enumerate(tried)]
    rows = model.scenarios.rows[len(others) :]
    least_m = [bound_in(model, rows[at], PRESSURE, LEAST) for at in tried]
    cases = *others, case._replace(events=(Event(), *events))
    model = replace(model, scenarios=replace(model.scenarios, cases=cases))
    used = np.full(len(events), 1e-12)
    where = np.zeros(len(events), dtype=np.intp)
    for states in stream_for(model)(design.choices, design.head_m):
        event_of = (states.scenario - len(others) - 1).tolist()
        for at, converged, pressure_m in zip(
            event_of, states.converged, states.pressure_m, strict=True
        ):
            if at == -1:  # the state with no event comes before the events of its step
                usual_m = pressure_m
            if at < 0:
                continue
            spare_m = usual_m - least_m[at]
            spare_m[np.abs(spare_m) < HELD_M] = HELD_M
            share = np.where(spare_m > 0, np.nan_to_num((usual_m - pressure_m) / spare_m), np.inf)
            if (most := max(share.max(), 0 if converged else 2)) > used[at]:
                used[at] = most
                where[at] = spare_m.argmin() if most == np.inf else share.argmax()
    return used, where
