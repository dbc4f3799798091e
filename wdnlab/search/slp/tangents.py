"""A design's tightest limits, each as a margin and that margin's slope against every change."""

from collections import deque
from collections.abc import Iterable, Iterator
from math import inf
from typing import NamedTuple

import numpy as np

from wdnlab.evaluation.designs import priced
from wdnlab.evaluation.envelope import envelope_of, state_margins
from wdnlab.evaluation.limits import LIMITS, bounds_of, slacks
from wdnlab.hydraulics.sensitivity import slopes
from wdnlab.model import Array, Design, Ints, Problem, States, Stream, joined, scenarios_of, stacked

MOST_SLOPES = 2_000_000  # limits times pipes
MOST_KEPT = 300_000  # fires and outages times links
STATES_EACH = 3  # an element's limit is taken in this many of its worst states
NOTED = 20  # the failures of one trial that are remembered

Failures = deque[tuple[int, int]]
"""When and where recent trials broke a limit, as a `_moment` and a column of the margins."""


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


def trial(problem: Problem, stream: Stream, diameter_m: Array, head_m: Array) -> Trial:
    """Of very many fires and outages, only the tightest are kept."""
    kept: list[States] = []
    most = MOST_KEPT // len(problem.network.link_ids)

    def keeping(solved: Iterable[States]) -> Iterator[States]:
        for states in solved:
            yield states
            kept.append(states)
            if problem.has_events and sum(len(each.time_s) for each in kept) > 2 * most:
                kept[:] = [_tightest_events(problem, joined(*kept), most)]

    envelope = stacked([envelope_of(problem, keeping(stream(diameter_m, head_m)))])
    design = priced(problem, diameter_m[None], head_m[None], envelope).pick(0)
    solved = _tightest_events(problem, joined(*kept), most)
    return Trial(design, solved, _margins(problem, solved), float(slacks(problem, design).min()))


def _tightest_events(problem: Problem, solved: States, most: int) -> States:
    table = scenarios_of(problem)
    is_event = table.are("fire", "outage")[table.case[solved.scenario]]
    if is_event.sum() <= most:
        return solved
    order = np.where(is_event, _margins(problem, solved).min(axis=1), -inf).argsort(kind="stable")
    return solved.pick(np.sort(order[: most + (~is_event).sum()]))


def _margins(problem: Problem, solved: States) -> Array:
    margins = state_margins(problem, solved)
    return np.hstack([LIMITS[name].metres * margins[name] for name in margins])


def _places(problem: Problem) -> dict[str, Ints]:
    """Where each limit's columns lie in the network. Places count the nodes, and then the links."""
    network = problem.network
    places = {
        "node": np.arange(len(network.junction_ids)),
        "tank": network.tanks.node,
        "pipe": len(network.node_ids) + np.arange(len(network.link_ids)),
    }
    return {name: places[LIMITS[name].element] for name in bounds_of(problem)}


def remember(failures: Failures, tried: Trial) -> None:
    least_m = tried.margin_m.min(axis=0)
    for column in least_m.argsort()[: min(NOTED, (least_m < 0).sum())].tolist():
        failures.append((int(_moments(tried.solved)[tried.margin_m[:, column].argmin()]), column))


@np.errstate(all="ignore")  # a pipe with no flow has no slope
def tangents(problem: Problem, here: Trial, failures: Failures) -> Tangents:
    """Those of the tightest limits, and of the limits that other designs have lately broken."""
    design, solved, margin_m, _ = here
    state, column = _tightest(here, failures, MOST_SLOPES // len(problem.sized))
    places = _places(problem)
    place = np.concatenate([*places.values()])[column]
    found = slopes(problem, design.diameter_m, solved, state, place)
    slope = found.wanted
    which = np.repeat(np.arange(len(places)), [len(each) for each in places.values()])[column]
    for number, name in enumerate(places):
        limit = LIMITS[name]
        rows = np.flatnonzero(which == number)
        if limit.element == "pipe":  # its reading goes as powers of its flow and its resistance
            link = place[rows] - len(problem.network.node_ids)
            reading = np.abs(limit.reading(problem, solved)[state[rows], link])
            by_flow, by_resistance = limit.powers
            slope[rows] *= (by_flow * reading / solved.flow_m3_s[state[rows], link])[:, None]
            at, pipe = np.nonzero(link[:, None] == problem.sized)
            slope[rows[at], pipe] += by_resistance * reading[at]
        slope[rows] *= limit.side * limit.metres * (limit.quantity != "outflow")
    others = [-1] * (problem.decision_count - len(problem.sized))  # tanks and hours get no slope
    slope = np.insert(np.nan_to_num(slope, posinf=0, neginf=0), others, 0, axis=1)
    return Tangents(margin_m[state, column], slope, np.insert(found.pump_kwh, others, 0))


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
