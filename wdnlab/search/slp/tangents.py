"""The tangents of a design's tightest limits, and the cheapest sizes near it that follow them.

A pipe's head loss is linear in its resistance, and in a loop it rises by less than that. So the
tangents mostly err on the safe side.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from math import inf
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from wdnlab.evaluation.designs import priced
from wdnlab.evaluation.envelope import envelope_of, state_margins
from wdnlab.evaluation.limits import FALSE_OUTFLOW, reading_of, slacks
from wdnlab.hydraulics.headloss import head_loss
from wdnlab.hydraulics.sensitivity import slopes
from wdnlab.model import Array, Design, Ints, Kind, Mask, Model, States, Stream, joined, stacked
from wdnlab.search.programs import (
    QUICK,
    LinkOptions,
    Program,
    add_rows,
    add_terms,
    add_ties,
    add_variables,
    new_program,
    objective_weights,
    solve,
)

MOST_SLOPES = 2_000_000  # limits times pipes
MOST_KEPT = 300_000  # events times links
STATES_EACH = 3  # an element's limit is taken in this many of its worst states
NOTED = 20  # the failures of one trial that are remembered
SPARE_M = 0.005  # a step aims this far inside each limit
ADDED = 15  # the limits that a program takes in at a time, out of those that it breaks
NEGLIGIBLE_M = 2e-5
PENALTY = 2  # for a metre of violation, in objectives
SCALED: dict[str, Any] = {"simplex_scale_strategy": 2}
ROUGH = QUICK | {"mip_rel_gap": 0.01}

Failures = deque[tuple[int, int]]
"""When and where recent trials broke a limit: one of `_moments`, and a column of the margins."""


class Trial(NamedTuple):
    """A design, with its states."""

    design: Design
    solved: States
    margin_m: Array  # (states, columns) a column for each element of each limit, all in metres
    least_m: float  # the design's least margin


class Tangents(NamedTuple):
    margin_m: Array  # (limits,)
    slope: Array  # (limits, pipes + 1) against a relative rise in resistance, and then against H
    pump_kwh: Array  # (pipes + 1,)


def trial(model: Model, stream: Stream, choices: Ints, head_m: Array) -> Trial:
    """Of very many events, only the tightest are kept."""
    kept: list[States] = []
    most = MOST_KEPT // len(model.network.link_ids)

    def keeping(solved: Iterable[States]) -> Iterator[States]:
        for states in solved:
            yield states
            kept.append(states)
            if model.has_events and sum(len(each.time_s) for each in kept) > 2 * most:
                kept[:] = [_tightest_events(model, joined(*kept), most)]

    envelope = stacked([envelope_of(model, keeping(stream(choices, head_m)))])
    design = priced(model, choices[None], head_m[None], envelope).pick(0)
    solved = _tightest_events(model, joined(*kept), most)
    return Trial(design, solved, _margins(model, solved), float(slacks(model, design).min()))


def _tightest_events(model: Model, solved: States, most: int) -> States:
    table = model.scenarios
    is_event = table.are("events")[table.case[solved.scenario]]
    if is_event.sum() <= most:
        return solved
    order = np.where(is_event, _margins(model, solved).min(axis=1), -inf).argsort(kind="stable")
    return solved.pick(np.sort(order[: most + (~is_event).sum()]))


def _margins(model: Model, solved: States) -> Array:
    margins = state_margins(model, solved)
    return np.hstack([model.applied[name].quantity.metres * margins[name] for name in margins])


def _places(model: Model) -> dict[str, Ints]:
    """Where each limit's columns lie in the network. Places count the nodes, and then the links."""
    network = model.network
    places = {
        "node": np.arange(len(network.junction_ids)),
        "tank": network.tanks.node,
        "pipe": len(network.node_ids) + np.arange(len(network.link_ids)),
        "pump": len(network.node_ids) + np.flatnonzero(network.kind == Kind.PUMP),
        "design": np.zeros(1, dtype=np.intp),
    }
    places["sized pipe"] = places["pipe"][model.sized]
    limits = (limit for limit in model.applied.values() if limit.quantity.in_states)
    return {limit.name: places[limit.quantity.element] for limit in limits}


def remember(failures: Failures, tried: Trial) -> None:
    least_m = tried.margin_m.min(axis=0)
    for column in least_m.argsort()[: min(NOTED, (least_m < 0).sum())].tolist():
        failures.append((int(_moments(tried.solved)[tried.margin_m[:, column].argmin()]), column))


@np.errstate(all="ignore")  # a pipe with no flow has no slope
def tangents(model: Model, here: Trial, failures: Failures) -> Tangents:
    """Those of the tightest limits, and of the limits that other designs have lately broken."""
    design, solved, margin_m, _ = here
    state, column = _tightest(here, failures, MOST_SLOPES // len(model.sized))
    places = _places(model)
    place = np.concatenate([*places.values()])[column]
    found = slopes(model, design.choices, solved, state, place)
    slope = found.wanted
    which = np.repeat(np.arange(len(places)), [len(each) for each in places.values()])[column]
    for number, name in enumerate(places):
        limit = model.applied[name]
        quantity = limit.quantity
        rows = np.flatnonzero(which == number)
        if quantity.element == "pipe":  # its reading goes as powers of its flow and its resistance
            link = place[rows] - len(model.network.node_ids)
            reading = np.abs(reading_of(model, limit, solved)[state[rows], link])
            by_flow, by_resistance = quantity.powers
            slope[rows] *= (by_flow * reading / solved.flow_m3_s[state[rows], link])[:, None]
            at, pipe = np.nonzero(link[:, None] == model.sized)
            slope[rows[at], pipe] += by_resistance * reading[at]
        has_slope = quantity.element in ("node", "tank", "pipe") and quantity != FALSE_OUTFLOW
        slope[rows] *= limit.side * quantity.metres if has_slope else 0
    slope = np.nan_to_num(slope, posinf=0, neginf=0)
    return Tangents(margin_m[state, column], slope, found.pump_kwh)


def _tightest(here: Trial, failures: Failures, most: int) -> tuple[Ints, Ints]:
    margin_m = here.margin_m
    moments = _moments(here.solved)
    worst = margin_m.argsort(axis=0)[:STATES_EACH]
    column = np.broadcast_to(np.arange(margin_m.shape[1]), worst.shape)
    kept = np.lexsort((margin_m[worst, column].ravel(), np.indices(worst.shape)[0].ravel()))
    kept = kept[np.isfinite(margin_m[worst, column].ravel()[kept])][:most]
    when, where = np.array(failures, dtype=np.intp).reshape(-1, 2).T
    order = moments.argsort()
    then = order[np.searchsorted(moments[order], when).clip(max=len(moments) - 1)]
    pairs = np.unique([[*worst.flat[kept], *then], [*column.flat[kept], *where]], axis=1)
    state, at = pairs[:, np.isfinite(margin_m[*pairs])]
    return state, at


def _moments(solved: States) -> Ints:
    """A number for each state that rises with its scenario, and then with its time."""
    return solved.scenario * 2**30 + solved.time_s


class Resizes(NamedTuple):
    """Each sized pipe's options (pipes, options), against the size that it has."""

    size: Ints  # (pipes,)
    rise: Array  # in resistance, as a share of the present one
    cost: Array  # added to the objective; infinite where there is no such option
    flow_m3_s: Array  # (pipes,) the most that it carries now, in any scenario
    loss_m: Array  # at that flow


class LinearModel(NamedTuple):
    """A design, as the programs see it."""

    model: Model
    objective: float
    lines: Tangents
    options: Resizes
    deadline: float  # on the monotonic clock


class Resized(NamedTuple):
    rise: Array  # (pipes + 1,) in each resistance, and then in H
    price: Array  # (pipes,) what a unit more of rise would cost through the limits and the energy
    limits: Ints  # those that the program took in


def resizes(model: Model, options: LinkOptions, here: Trial) -> Resizes:
    sized = model.sized
    size = here.design.choices[: len(sized)]
    flow_m3_s = np.abs(here.solved.flow_m3_s[:, sized]).max(axis=0) + 1e-6
    pipes = options.pipes.map(np.take, sized, 0)
    loss_m = head_loss(pipes, flow_m3_s[:, None] + np.zeros(options.cost.shape[1]))[0]
    now = np.arange(len(sized)), size
    cost = options.cost[sized] - options.cost[sized][now][:, None]
    cost[:, 1:] *= model.pipe_weight
    cost[:, 0] = inf
    cost[size == 0] = inf  # tangents say nothing of building or leaving out
    rise = np.maximum(loss_m / loss_m[now][:, None] - 1, 1e-12 - 1)
    return Resizes(size, rise, cost, flow_m3_s, loss_m[now])


def resize(
    linear: LinearModel, allowed: Mask, lifts_m: Array, whole: Ints | None = None
) -> Resized:
    """The best mix of the allowed options, with H changed within `lifts_m`.

    Few of the limits are critical, so the program takes in only those that its last answer broke.
    Given `whole`, the limits to start with, each pipe takes just one option.
    """
    model, objective, (margin_m, slope, pump_kwh), options, deadline = linear
    unit = objective / len(model.sized) or 1.0
    energy = pump_kwh * model.cost_per_kwh * (1 - model.pipe_weight)
    energy[-1] += objective_weights(model).lift
    allowed = allowed & np.isfinite(options.cost) & (options.rise != 0)
    leader = model.decisions.pipes.rows.leader
    allowed = allowed[leader]
    room_m = margin_m - np.where(margin_m < 0, SPARE_M, margin_m.clip(max=SPARE_M))
    limits = room_m.argsort()[:ADDED] if whole is None else whole
    scaled = options._replace(cost=options.cost / unit)
    while True:
        lines = Tangents(room_m[limits], slope[limits], energy / unit)
        program = _program(lines, scaled, allowed, leader, lifts_m, whole is not None)
        manner = SCALED if whole is None else ROUGH
        found = solve(program, deadline=deadline, **manner)
        rise = found.values[: len(energy)]
        after_m = room_m + slope @ rise
        after_m[limits] = inf
        if after_m.min(initial=inf) > -SPARE_M / 2 or monotonic() > deadline:
            price = energy - unit * found.duals[: len(limits)] @ lines.slope
            return Resized(rise, price[:-1], limits)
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
