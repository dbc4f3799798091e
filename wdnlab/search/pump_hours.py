"""The pumps' hours, by simulated annealing with a memory.

Two schedules that begin alike have the same first hours. So each simulated hour is remembered, and
EPANET starts at the first hour that is new. It stops as soon as a schedule is sure to be refused.
"""

from collections.abc import Callable, Iterator
from itertools import count
from math import ceil, inf, log
from time import monotonic
from typing import NamedTuple

import numpy as np

from wdnlab.evaluation import evaluate, solver_for
from wdnlab.evaluation.limits import PRESSURE, bound_in
from wdnlab.evaluation.readings import fastest_m_s
from wdnlab.files.inp.network import joined_to
from wdnlab.hydraulics.project import Project, pipe_values
from wdnlab.hydraulics.states import bores, lowest_levels, tank_levels
from wdnlab.hydraulics.toolkit import Link, Node
from wdnlab.model import (
    LEAST,
    MOST,
    Array,
    Decisions,
    Design,
    Ints,
    Kind,
    Mask,
    Model,
    Network,
    cached_per_record,
)
from wdnlab.model.units import FOOT_M, HOUR_S
from wdnlab.search.abilities import PUMP_HOUR
from wdnlab.search.checks import better_of_two
from wdnlab.search.jobs import Job

HOT, COLD = 0.015, 0.0005  # the first and the last temperature, as shares of the cost
PENALTY = 0.03, 1.0  # the least and the most for a metre of violation, likewise
PENALTY_STEP = 1.003  # it rises while the present schedule is infeasible, and otherwise falls
MOVES = 1, 2, 2, 2, 3, 4  # how many are made at once; two can keep the pumped volume the same
MENDING = 0.5  # the chance that a move switches off a pump that is on in vain, if one is
LEAST_VIOLATION_M, MOST_VIOLATION_M = 0.005, 3.0  # what any one violation counts as
WASTE_M = 0.3  # and what a pump counts as that delivers nothing, or that fills a full tank
EXTRA_STEPS = 40  # in an hour; more, and a tank is opening and closing without rest
MOST_REMEMBERED = 300_000  # hours
FULL_M = 0.0005 * FOOT_M  # EPANET takes a tank for full when it is this near to its top
PUMP_FLOW, SPILL = "pump flow", "spill"  # the limits on what the pumps really do
REPORT_EVERY = 20  # schedules

Watch = Callable[[Mask, bool], tuple[float, Array, Mask]]
"""Gives the present step's violations, its tank levels, and the pumps that are on in vain.

It is told which pumps are on, and if that step is the last.
"""


class Day(NamedTuple):
    """A schedule's simulation, as far as the end of some hour."""

    cost: float
    beyond_m: float  # its violations, added up
    level_m: Array
    setting: Array | None  # of the switched links, if the file has controls of its own
    has_ended: bool = False
    idle_hours: tuple[tuple[int, int], ...] = ()  # each pump that is on in vain, with its hour

    def penalised_cost(self, penalty: float) -> float:
        return self.cost + penalty * (self.beyond_m + LEAST_VIOLATION_M * (self.beyond_m > 0))


@cached_per_record
def _hour_rows(table: Decisions) -> Ints:
    """The decisions (pumps, hours). Their last option is to be on."""
    rows = table.rows_of(PUMP_HOUR)
    return rows.reshape(len(set(table.rows.element[rows])), -1)


def hours_on(model: Model, choices: Ints) -> Mask:
    """Whether each pump whose hours are chosen is on (..., pumps, hours)."""
    return model.decisions.values(choices)[..., _hour_rows(model.decisions)] > 0.5


def with_hours(model: Model, choices: Ints, is_on: Mask) -> Ints:
    rows, choices = _hour_rows(model.decisions), choices.copy()
    choices[rows] = model.decisions.last[rows] * is_on
    return choices


def count_starts(is_on: Mask) -> Ints:
    """The changes from off to on (..., pumps), counted round the clock.

    >>> count_starts(np.array([[1, 0, 0, 1], [1, 1, 1, 1], [1, 0, 1, 0]]) > 0).tolist()
    [1, 0, 2]
    """
    return (is_on > is_on[..., np.arange(is_on.shape[-1]) - 1]).sum(axis=-1)


def scheduled_links(model: Model) -> Ints:
    """The pumps whose hours are chosen, in the order of `hours_on`."""
    pumps = model.decisions.rows.element[_hour_rows(model.decisions)[:, 0]]
    return np.array([model.network.link_ids.index(pump) for pump in pumps])


@cached_per_record
def filled_by_scheduled(model: Model) -> Mask:
    return tanks_filled(model.network, scheduled_links(model))


def tanks_filled(network: Network, pumps: Ints) -> Mask:
    """Which tanks (pumps, tanks) each pump can fill, with no other pump or tank between."""
    junctions = len(network.junction_ids)
    ends = np.column_stack([network.start, network.end])[network.kind != Kind.PUMP]
    inner = ends[ends.max(axis=1) < junctions].tolist()
    filled = []
    for outlet in network.end[pumps].tolist():
        zone = [*joined_to([outlet], inner)]
        beside = ends[np.isin(ends, zone).any(axis=1)] if outlet < junctions else zone
        filled.append(np.isin(network.tanks.node, beside))
    return np.array(filled)


def annealed_hours(
    model: Model, design: Design, rng: np.random.Generator, work: float, job: Job
) -> Iterator[tuple[Design, int, float]]:
    """Yield the best design, the schedules tried since the last, and the share that is done.

    It cools over so much `work`, counted in EPANET's steps, or until the job's deadline or budget.
    """
    project = Project(model)
    pipes = pipe_values(model, design.choices[None], project.units)[0]
    project.load(design.choices, pipes, float(design.head_m))
    simulate = _simulator(project, design)
    solve, started = solver_for(model, 1), monotonic()
    is_on = hours_on(model, design.choices)
    best = here = simulate(is_on, 0, inf)
    share, done = PENALTY[1] / 5, 0.0
    for number in count(1):
        scale = max(here.cost, best.cost) or 1.0
        share *= PENALTY_STEP if here.beyond_m else 1 / PENALTY_STEP
        share = min(max(share, PENALTY[0]), PENALTY[1])
        temperature = scale * HOT * (COLD / HOT) ** done
        most = here.penalised_cost(share * scale) - temperature * log(1 - rng.random())
        changed = _changed(is_on, here, model.applied["starts"].bound, rng)
        day = simulate(changed, share * scale, most)
        is_taken = day.has_ended and day.penalised_cost(share * scale) <= most
        if day.has_ended and (day.beyond_m, day.cost) < (best.beyond_m, best.cost):
            choices = with_hours(model, design.choices, changed)
            tried = evaluate(model, choices, design.head_m, solve)
            design = better_of_two(model, design, tried)
            if day.beyond_m or (tried.feasible and tried.energy_cost <= design.energy_cost):
                best = day
            else:  # it fails in a scenario, or on a later day, that is not simulated here
                is_taken &= bool(tried.feasible or not design.feasible)
        if is_taken:
            is_on, here = changed, day
        if number % REPORT_EVERY == 0:
            share_of_time = (monotonic() - started) / (job.deadline - started)
            done = max((number + project.steps) / work, share_of_time, number / job.budget)
            yield design, REPORT_EVERY, min(done, 1.0)
            if done >= 1:
                return


def _changed(is_on: Mask, day: Day, max_starts: int, rng: np.random.Generator) -> Mask:
    """A schedule that is a few random moves away, and has no more starts than are allowed."""
    while True:
        new = is_on.copy()
        moves = MOVES[rng.integers(len(MOVES))]
        if day.idle_hours and rng.random() < MENDING:
            pump, hour = day.idle_hours[int(len(day.idle_hours) * rng.random() ** 2)]
            new[pump, hour : hour + rng.geometric(0.4)] = False
            moves -= 1
        for kind, *shares in rng.random((moves, 4)).tolist():
            _move(new, kind, *shares)
        if (count_starts(new) <= max_starts).all():
            return new


def _move(is_on: Mask, kind: float, which: float, where: float, how: float) -> None:
    """Change a schedule in place. The other arguments are random numbers from 0 to 1."""
    pumps, hours = is_on.shape
    row, first = is_on[int(which * pumps)], int(where * hours)
    switches = [hour for hour, before in enumerate([row[-1], *row[:-1]]) if before != row[hour]]
    if kind < 0.6 and switches:  # a pump is switched an hour earlier or later
        hour = switches[int(where * len(switches))]
        if how < 0.5:
            hour -= 1
        row[hour] = not row[hour]
    elif kind < 0.85:  # it is switched on or off, mostly for a short time
        row[np.arange(first, first + 1 + int(hours * how**6)) % hours] = not row[first]
    elif kind < 0.9:  # all its hours come an hour earlier or later
        row[:] = np.roll(row, 1 if how < 0.5 else -1)
    else:  # it exchanges some hours with another pump
        other = is_on[int((kind - 0.9) * 10 * pumps) % pumps]
        spell = np.arange(first, first + 1 + int(hours * how)) % hours
        row[spell], other[spell] = other[spell], row[spell]


def _simulator(project: Project, design: Design) -> Callable[[Mask, float, float], Day]:
    """A function that simulates a schedule, until the end or until its score is too high."""
    model, network = project.model, project.model.network
    subject = model.decisions.subject(PUMP_HOUR)
    assert subject and subject.load
    load = subject.load
    hours = ceil(network.schedule.duration_s / HOUR_S)
    watch = _watch(project, design)
    memory: dict[tuple[int, bytes], Day] = {}

    def simulate(is_on: Mask, penalty: float, most: float) -> Day:
        if len(memory) > MOST_REMEMBERED:
            memory.clear()
        by_hour, later = is_on.T.tobytes(), None
        day = Day(0.0, 0.0, network.start_level_m, None)
        for hour in range(hours):
            key = hour, by_hour[: len(is_on) * (hour + 1)]
            if key not in memory:
                if later is None:
                    load(project, with_hours(model, design.choices, is_on))
                    later = _later_hours(project, watch, is_on, day, hour)
                memory[key] = next(later)
            day = memory[key]
            if day.has_ended or day.penalised_cost(penalty) > most:
                break
        return day

    return simulate


def _watch(project: Project, design: Design) -> Watch:
    """For given pipes and tanks, each limit is one on a head or on a flow.

    Only those few values are read, as the annealing must look at very many steps.
    """
    model, units = project.model, project.units
    network, scenario = model.network, model.scenarios.rows[0]
    bottom_m = -tank_levels(model, 0 * network.source_head_m, design.choices, design.head_m)
    least_m, last_m = (model.by_name[name].bound[0] for name in ("least level", "last level"))
    least_m = np.maximum(least_m, lowest_levels(model, design.choices))
    low_m = network.elevation_m + bound_in(model, scenario, PRESSURE, LEAST)
    high_m = network.elevation_m + bound_in(model, scenario, PRESSURE, MOST)
    junctions = np.flatnonzero(np.isfinite(low_m) | np.isfinite(high_m))
    area_m2 = np.pi / 4 * bores(model, design.choices) ** 2
    most_m3_s = np.atleast_2d(fastest_m_s(model, design))[0] * np.where(area_m2, area_m2, inf)
    links = np.flatnonzero(np.isfinite(most_m3_s))
    heads = project.epanet.reader(Node.HEAD, np.append(junctions, network.tanks.node))
    flows = project.epanet.reader(Link.FLOW, links)
    low_m = np.append(low_m[junctions], bottom_m + least_m)
    high_m = np.append(high_m[junctions], bottom_m + inf)
    pumped = project.epanet.reader(Link.FLOW, scheduled_links(model))
    inflows = project.epanet.reader(Node.DEMAND, network.tanks.node)
    trickle = model.by_name[PUMP_FLOW].bound[0].max() / units.flow_m3_s
    full_m, fills = network.tanks.max_level_m - FULL_M, filled_by_scheduled(model)

    def watch(is_on: Mask, is_last: bool) -> tuple[float, Array, Mask]:
        head_m = heads() * units.length_m
        level_m = head_m[len(junctions) :] - bottom_m
        beyond_m = [np.maximum(low_m - head_m, head_m - high_m)]
        if len(links):
            beyond_m.append(np.abs(flows()) * units.flow_m3_s / most_m3_s[links] - 1)
        idle_hours = is_on & (pumped() < trickle)
        if (is_full := level_m >= full_m).any():
            idle_hours |= is_on & (fills @ (is_full & (inflows() > trickle)))
        beyond_m.append(last_m - level_m if is_last else WASTE_M * idle_hours)
        found = (min(each[each > 0].sum(), MOST_VIOLATION_M) for each in beyond_m)
        return sum(found), level_m, idle_hours

    return watch


def _later_hours(project: Project, watch: Watch, is_on: Mask, day: Day, hour: int) -> Iterator[Day]:
    """The simulation from an hour on. Each hour adds its cost, and its worst step's violations."""
    network, prices = project.model.network, project.model.energy_prices
    end_s, most_steps = network.schedule.duration_s, HOUR_S // network.schedule.step_s + EXTRA_STEPS
    has_controls = network.is_controlled.any()
    cost, worst_m, steps, per_s, before_s = day.cost, 0.0, 0, 0.0, 0
    idle_hours = dict.fromkeys(day.idle_hours)
    project.start_as(day.level_m, day.setting)
    for time_s, converged in project.run_from(HOUR_S * hour):
        cost += per_s * (time_s - before_s)
        beyond_m, level_m, is_vain = watch(
            is_on[:, time_s // HOUR_S % is_on.shape[1]], time_s >= end_s
        )
        if time_s >= end_s or time_s == HOUR_S * (hour + 1):  # the next hour's pumps are on by now
            if time_s >= end_s:
                worst_m = max(worst_m, beyond_m)
            setting = project.step(time_s).setting if has_controls else None
            day = Day(
                cost, day.beyond_m + worst_m, level_m, setting, time_s >= end_s, (*idle_hours,)
            )
            yield day
            hour, worst_m, steps = hour + 1, 0.0, 0
        steps += 1
        if beyond_m:
            idle_hours |= dict.fromkeys(
                (pump, hour % 24) for pump in np.flatnonzero(is_vain).tolist()
            )
        if not converged or steps > most_steps:
            lost_m = MOST_VIOLATION_M * (1 + (end_s - time_s) / HOUR_S)
            yield Day(cost, day.beyond_m + lost_m, level_m, None, True, (*idle_hours,))
            return
        kw = project.power()
        per_s = float(kw @ prices.now(time_s) if prices else kw.sum()) / HOUR_S
        worst_m, before_s = max(worst_m, beyond_m), time_s
