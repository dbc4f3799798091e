"""Patterns and clocks: the demands at an instant, their peak, and a file made to start there."""

from ctypes import c_double, c_int, c_long
from math import lcm
from typing import NamedTuple

import numpy as np

from wdnlab.files.checks import MAX_HOUR
from wdnlab.files.inp.errors import element
from wdnlab.files.inp.lines import Line, rows, with_rows
from wdnlab.hydraulics.toolkit import DAY_S, Count, Epanet, Option, Time
from wdnlab.model import Array, Ints

Hour = float | str | None  # from the start of the simulation, or "peak"
MAX_PERIODS = 10_000  # searched for the peak, where patterns of unlike lengths seldom line up
TIMER, TIME_OF_DAY = 2, 3  # kinds of control; the lower two watch a node


class Schedule(NamedTuple):
    """The demands, each a base value times a pattern, in the file's units."""

    junction: Ints  # (demands,)
    base: Array
    pattern: Ints
    patterns: list[Array]  # the first is flat
    step_s: int
    start_s: int

    def factors(self, time_s: int) -> Array:
        """Each pattern's factor at a time."""
        period = (time_s + self.start_s) // self.step_s
        return np.array([factors[period % len(factors)] for factors in self.patterns])

    def demands(self, time_s: int) -> Array:
        drawn = self.base * self.factors(time_s)[self.pattern]
        return np.bincount(self.junction, drawn).astype(float)


class Control(NamedTuple):
    kind: int
    link: int  # from 1
    setting: float
    node: int
    value: float  # a level, or a time in seconds


def read_schedule(epanet: Epanet, lines: list[Line]) -> Schedule:
    step_s, start_s = time_s(epanet, Time.PATTERN_STEP), time_s(epanet, Time.PATTERN_START)
    if not 0 <= start_s <= MAX_HOUR * 3600:
        line = list(filter(_is_pattern_start, lines))[-1]
        raise line.fault(f"{element(line)}: the start must be from 0 to {MAX_HOUR:,} hours.")
    demands = [
        (node - 1, epanet.get("basedemand", node, category),
         epanet.get("demandpattern", node, category, kind=c_int))
        for node in range(1, epanet.count(Count.NODES) - epanet.count(Count.SOURCES) + 1)
        for category in range(1, epanet.get("numdemands", node, kind=c_int) + 1)
    ]  # fmt: skip
    junction, base, pattern = map(np.array, zip(*demands, strict=True))
    patterns = [_pattern(epanet, index + 1) for index in range(epanet.count(Count.PATTERNS))]
    base = base * epanet.get("option", Option.DEMAND_MULTIPLIER)
    return Schedule(junction, base, pattern, [np.ones(1), *patterns], step_s, start_s)


def peak_s(schedule: Schedule) -> int:
    """When the total demand is first at its greatest. Inflows, as negative demands, don't count."""
    weights = np.bincount(schedule.pattern, np.maximum(schedule.base, 0))
    used = [(weight, schedule.patterns[index]) for index, weight in enumerate(weights) if weight]
    lengths = [len(factors) for _, factors in used]
    periods = np.arange(max([min(lcm(*lengths), MAX_PERIODS), *lengths]))
    first, late_s = divmod(schedule.start_s, schedule.step_s)
    total = np.zeros(len(periods))
    for weight, factors in used:
        total += weight * factors[(first + periods) % len(factors)]
    peak = int(np.argmax(total >= total.max() - 1e-9 * abs(total.max())))
    return max(0, peak * schedule.step_s - late_s)


def starting_at(lines: list[Line], epanet: Epanet, at_s: int) -> list[Line]:
    """The same file with its patterns, clock and timed controls moved on, to start at a time."""
    start_s, clock_s = time_s(epanet, Time.PATTERN_START), time_s(epanet, Time.CLOCK_START)
    times = [
        Line(0, "TIMES", ("Pattern", "Start", clock(start_s + at_s))),
        Line(0, "TIMES", ("Start", "ClockTime", clock((clock_s + at_s) % DAY_S))),
    ]
    moved, passed = {}, []
    for line, control in zip(rows(lines, "CONTROLS"), read_controls(epanet), strict=True):
        wait_s = int(control.value) - at_s
        if control.kind == TIMER:
            moved[line] = _timed(line, wait_s) if wait_s > 0 else line._replace(words=())
        elif control.kind == TIME_OF_DAY:
            wait_s = -((clock_s - wait_s) % DAY_S)  # since it last struck
        if control.kind >= TIMER and -at_s <= wait_s <= 0:
            passed.append((wait_s, _timed(line, 0)._replace(number=0, text="")))
    for line in rows(lines, "TIMES"):
        if _is_pattern_start(line) or line.has(0, "STAR"):
            moved[line] = line._replace(words=())
    passed.sort(key=lambda each: each[0])  # of two controls on one link, the later line wins
    lines = with_rows(with_rows(lines, "TIMES", times), "CONTROLS", [line for _, line in passed])
    return [moved.get(line, line) for line in lines]


def read_controls(epanet: Epanet) -> list[Control]:
    kinds = (c_int, c_int, c_double, c_int, c_double)
    indices = range(1, epanet.count(Count.CONTROLS) + 1)
    return [Control(*epanet.get_several("control", index, kinds=kinds)) for index in indices]


def live_controls(epanet: Epanet) -> list[Control]:
    """The controls that could act at time 0. Rules never do: EPANET tries them between steps."""
    now_s = {TIMER: 0, TIME_OF_DAY: time_s(epanet, Time.CLOCK_START)}
    controls = read_controls(epanet)
    return [each for each in controls if each.kind < TIMER or each.value == now_s[each.kind]]


def time_s(epanet: Epanet, which: Time) -> int:
    return epanet.get("timeparam", which, kind=c_long)


def clock(seconds: int) -> str:
    """
    >>> clock(27000)
    '7:30:00'
    """
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def _timed(control: Line, seconds: int) -> Line:
    return control._replace(words=(*control.words[:3], "AT", "TIME", clock(seconds)))


def _is_pattern_start(line: Line) -> bool:
    return line.section == "TIMES" and line.has(0, "PATT") and line.has(1, "STAR")


def _pattern(epanet: Epanet, index: int) -> Array:
    periods = range(1, epanet.get("patternlen", index, kind=c_int) + 1)
    return np.array([epanet.get("patternvalue", index, period) for period in periods])
