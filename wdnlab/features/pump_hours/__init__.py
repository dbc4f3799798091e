"""The pumps' hours: each pump is on or off in each hour, and may start only so many times a day."""

from collections.abc import Iterator
from ctypes import byref, c_int
from dataclasses import replace
from functools import partial
from itertools import groupby
from math import ceil
from typing import NamedTuple

import numpy as np

from wdnlab.features.pump_hours.own_controls import scheduled_pumps, without_own_hours
from wdnlab.features.pump_hours.running import real_starts, with_running_limits
from wdnlab.files.inp.lines import LINKS, Line, rows, spelled, with_last_rows
from wdnlab.files.inp.times import control_time, controlled_links
from wdnlab.files.outputs.designed import own_lines
from wdnlab.hydraulics.project import Project
from wdnlab.hydraulics.toolkit import TIME_OF_DAY, Count, Epanet, Link
from wdnlab.model import (
    MOST,
    Array,
    Chosen,
    Decision,
    Design,
    InputError,
    Ints,
    Limit,
    Mask,
    Model,
    Network,
    Option,
    Quantity,
    Range,
    Subject,
    with_decisions,
)
from wdnlab.model.units import DAY_S, HOUR_S
from wdnlab.problem import Feature, Flag, Problem
from wdnlab.problem.reference import how_to_simulate
from wdnlab.search.abilities import PUMP_HOUR
from wdnlab.search.pump_hours import count_starts, hours_on, with_hours

OFF_OR_ON = Option("off", 0), Option("on", 1)
TOO_MANY = "{place}: it starts {value} times a day, but the maximum is {bound}"
BY_HAND = (
    "To give a pump its hours, delete its controls and rules. Then add a control for each switch, "
    "such as LINK P1 CLOSED AT CLOCKTIME 7 AM. A pump with no control runs all day."
)
FLAG = Flag(
    "max_starts",
    "schedule.max_starts",
    Range(0, 12, whole=True),
    "N",
    "Choose the hours of each pump. It may start N times a day.",
)


class Timetable(NamedTuple):
    """The pumps whose hours are chosen. The hours count from time 0, and repeat every day."""

    pumps: Ints
    speed: Array  # of each, when it is on
    hours: int
    max_starts: int

    def clock_s(self, start_s: int) -> Ints:
        """The time of day at which each hour begins."""
        return (start_s + HOUR_S * np.arange(self.hours)) % DAY_S


def with_timetable(problem: Problem) -> Problem:
    network, path = problem.network, problem.path
    if not (names := scheduled_pumps(problem.spec, network, path)):
        return problem
    if "max_starts" not in problem.spec["schedule"]:
        raise InputError(f"{path}: [schedule] needs max_starts. Give --max-starts N.")
    if not problem.simulation:
        raise InputError(
            f"The pumps' hours need an extended-period simulation. Use {how_to_simulate(network)}."
        )
    pumps = np.array([network.link_ids.index(name) for name in names])
    links = rows(own_lines(network)[0], *LINKS)
    speed = np.array([_speed(links[pump]) for pump in pumps])
    hours = min(ceil(problem.simulation.hours), 24)
    timetable = Timetable(pumps, speed, hours, problem.spec["schedule"]["max_starts"])
    schedule = network.schedule._replace(dynamics=(*network.schedule.dynamics, "pumps' hours"))
    return replace(problem, network=replace(network, schedule=schedule), timetable=timetable)


def _speed(pump: Line) -> float:
    given = (pump.words[at + 1] for at in range(3, len(pump.words) - 1, 2) if pump.has(at, "SPEE"))
    return float(next(given, 1)) or 1.0


def add_rows(problem: Problem, model: Model) -> Model:
    """A decision for each hour of each pump, such as "P1 07:00". In the file's own, all are on."""
    if not (timetable := problem.timetable):
        return model
    clock_s = timetable.clock_s(model.network.schedule.clock_s).tolist()
    decisions = [
        Decision(f"{pump} {time_s // HOUR_S:02}:{time_s // 60 % 60:02}", pump, OFF_OR_ON, own=1)
        for pump in (model.network.link_ids[link] for link in timetable.pumps)
        for time_s in clock_s
    ]
    subject = Subject(
        PUMP_HOUR,
        write=partial(_write, timetable),
        read=partial(_read, timetable),
        load=partial(_load, timetable, clock_s),
        flag=FLAG.flag,
        largest="every pump on",
        by_hand=BY_HAND,
    )
    starts = Quantity("starts", "pump", "number", in_design=_starts)
    limit = Limit("starts", starts, MOST, timetable.max_starts, sentence=TOO_MANY, is_simple=True)
    model = with_decisions(model, subject, decisions).with_limit(limit)
    return with_running_limits(model, is_every_day="days" in problem.spec)


def scheduled_ids(model: Model) -> list[str]:
    """The pumps whose hours are chosen, in the order of `hours_on`."""
    table = model.decisions
    return list(dict.fromkeys(table.rows.element[table.rows_of(PUMP_HOUR)]))


def _starts(model: Model, designs: Design) -> Array:
    """Of each pump (..., pumps); NaN for one whose hours are not chosen."""
    is_scheduled = np.isin(model.ids_of("pump"), scheduled_ids(model))
    starts = np.full((*designs.choices.shape[:-1], len(is_scheduled)), np.nan)
    starts[..., is_scheduled] = count_starts(hours_on(model, designs.choices))
    return starts


def _write(
    timetable: Timetable, model: Model, lines: list[Line], hours: list[Chosen]
) -> list[Line]:
    """A control for each pump at the start, and wherever it is switched on or off."""
    clock_s = timetable.clock_s(model.network.schedule.clock_s).tolist()
    is_on = np.reshape([hour.value > 0.5 for hour in hours], (-1, timetable.hours))
    added = []
    for pump, speed, own in zip(scheduled_ids(model), timetable.speed, is_on, strict=True):
        running = "OPEN" if speed == 1 else spelled(speed)
        for hour in [0, *(1 + np.flatnonzero(np.diff(own)))]:
            status, when = running if own[hour] else "CLOSED", control_time(clock_s[hour])
            added.append(Line(0, "CONTROLS", ("LINK", pump, status, "AT", "CLOCKTIME", when)))
    return with_last_rows(lines, "CONTROLS", added, after=LINKS)


def _read(timetable: Timetable, model: Model, saved: Network) -> Array:
    """Each hour takes the setting of the pump's last control before it."""
    clock_s = timetable.clock_s(model.network.schedule.clock_s)
    with Epanet(saved.inp.text) as epanet:
        controls, pattern = epanet.controls(), epanet.values(Link.PATTERN).astype(int)
    has_rule = controlled_links(rows(own_lines(saved)[0], *LINKS, "RULES"))
    found = []
    for name in scheduled_ids(model):
        if name not in saved.link_ids:
            raise _not_by_the_clock(saved, name)
        link = saved.link_ids.index(name)
        own = [each for each in controls if each.link == link + 1]
        # A pattern stops the pump where its factor is 0, and otherwise overrules any control.
        pattern_switches = pattern[link] and (own or 0 in saved.schedule.patterns[pattern[link]])
        if pattern_switches or has_rule[link] or any(each.kind != TIME_OF_DAY for each in own):
            raise _not_by_the_clock(saved, name)
        if own:
            since_s = (clock_s[:, None] - np.array([each.value for each in own])) % DAY_S
            if since_s.min(axis=0).max() > 60:  # a control lies between two of the hours
                raise _not_by_the_clock(saved, name)
            found += [own[last].setting > 0 for last in since_s.argmin(axis=1)]
        else:
            found += [saved.is_open[link]] * len(clock_s)
    return np.array(found, dtype=float)


def _not_by_the_clock(saved: Network, pump: str) -> InputError:
    return InputError(
        f"{saved.inp.path}: pump {pump} is not switched by the time of day alone, in whole hours. "
        "Give it only such controls, with AT CLOCKTIME, and no pattern or rule. Or do not choose "
        "its hours (--max-starts)."
    )


def with_own_hours(model: Model, choices: Ints, as_filed: Network) -> tuple[Ints, str]:
    """The choices with the hours of the file's controls, if they go by the clock. Also a note."""
    subject = model.decisions.subject(PUMP_HOUR)
    assert subject and subject.read
    try:
        is_on = subject.read(model, as_filed).reshape(len(scheduled_ids(model)), -1) > 0
    except InputError:
        return choices, (
            "the file does not switch its pumps by the clock, so they are on all day. To judge the "
            "file's own controls, leave out --max-starts."
        )
    return with_hours(model, choices, is_on), "the pumps' hours are those of the file's controls."


def _load(timetable: Timetable, clock_s: list[int], project: Project, choices: Ints) -> None:
    """Each pump has a control for each hour, after the file's own. Only changes are sent."""
    if project.use != "as written":
        return
    epanet, is_on = project.epanet, hours_on(project.model, choices)
    first, before = project.loaded.get(PUMP_HOUR) or (epanet.count(Count.CONTROLS) + 1, None)
    for pump, hour in np.argwhere(is_on != before).tolist():
        speed = float(timetable.speed[pump] * is_on[pump, hour])
        control = TIME_OF_DAY, int(timetable.pumps[pump]) + 1, speed, 0, float(clock_s[hour])
        if before is None:
            epanet.call("addcontrol", *control, byref(c_int()))
        else:
            epanet.call("setcontrol", first + pump * len(clock_s) + hour, *control)
    project.loaded[PUMP_HOUR] = first, is_on


class Spells(NamedTuple):
    pump: str
    is_on: Mask  # (hours,)
    starts: int  # of its flow in EPANET
    words: str  # the times of day at which it runs


def pump_spells(model: Model, design: Design) -> Iterator[Spells]:
    """When each scheduled pump runs."""
    if not (pumps := scheduled_ids(model)):
        return
    start_s = model.network.schedule.clock_s
    starts = real_starts(model, design).tolist()
    for pump, is_on, count in zip(pumps, hours_on(model, design.choices), starts, strict=True):
        runs = [[*hours] for on, hours in groupby(range(len(is_on)), is_on.__getitem__) if on]
        if len(runs) > 1 and is_on[0] and is_on[-1] and len(is_on) == 24:
            runs[-1] += runs.pop(0)
        spells = []
        for run in runs:
            ends = ((start_s + HOUR_S * hour) % DAY_S // 60 for hour in (run[0], run[-1] + 1))
            spells.append("-".join(f"{minute // 60}:{minute % 60:02}" for minute in ends))
        words = "always" if is_on.all() else ", ".join(spells) or "never"
        yield Spells(pump, is_on, count, words)


FEATURE = Feature(
    add_rows,
    (FLAG,),
    {"schedule.pumps": "ids"},
    "A town that exists",
    edits={"schedule": without_own_hours},
    read=with_timetable,
    decision_keys=("schedule",),
)
