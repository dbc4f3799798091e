"""Patterns and times: what changes in a file's simulation, and when its demand is greatest."""

from collections.abc import Iterator
from ctypes import c_int
from math import inf, lcm

import numpy as np

from wdnlab.files.checks import MAX_HOUR
from wdnlab.files.inp.errors import element
from wdnlab.files.inp.lines import Line
from wdnlab.hydraulics.toolkit import Count, Epanet, Link, Node, Option, Time
from wdnlab.model import Array, Schedule

Hour = float | str | None  # from the start of the simulation, or "peak", or "all"
MAX_PERIODS = 10_000  # searched for the peak, where patterns of unlike lengths seldom line up
MAX_WORK = 20_000_000  # steps times links in one simulation, which takes about a minute


def most_steps(links: int) -> int:
    """The limit on a simulation. Starting a step takes as long as solving a hundred links."""
    return MAX_WORK // (links + 100)


def read_schedule(epanet: Epanet, lines: list[Line]) -> Schedule:
    start_s = epanet.time_s(Time.PATTERN_START)
    if not 0 <= start_s <= MAX_HOUR * 3600:
        line = list(filter(is_pattern_start, lines))[-1]
        raise line.fault(f"{element(line)}: the start must be from 0 to {MAX_HOUR:,} hours.")
    demands = [
        (node - 1, epanet.get("basedemand", node, category),
         epanet.get("demandpattern", node, category, kind=c_int))
        for node in range(1, epanet.count(Count.NODES) - epanet.count(Count.SOURCES) + 1)
        for category in range(1, epanet.get("numdemands", node, kind=c_int) + 1)
    ]  # fmt: skip
    junction, base, pattern = map(np.array, zip(*demands, strict=True))
    patterns = [np.ones(1), *(_pattern(epanet, n + 1) for n in range(epanet.count(Count.PATTERNS)))]
    return Schedule(
        junction=junction,
        base=base * epanet.get("option", Option.DEMAND_MULTIPLIER),
        unit_m3_s=epanet.units().flow_m3_s,
        pattern=pattern,
        patterns=patterns,
        period_s=epanet.time_s(Time.PATTERN_STEP),
        start_s=start_s,
        duration_s=max(epanet.time_s(Time.DURATION), 0),
        step_s=max(epanet.time_s(Time.STEP), 1),
        dynamics=tuple(_dynamics(epanet, patterns)),
        clock_s=epanet.time_s(Time.CLOCK_START),
    )


def peak_s(schedule: Schedule, until_s: float = inf) -> int:
    """When the total demand is first at its greatest. Inflows, as negative demands, don't count."""
    times_s, total = total_demands(schedule, until_s)
    return int(times_s[np.argmax(total >= total.max() - 1e-9 * abs(total.max()))])


def total_demands(schedule: Schedule, until_s: float = inf) -> tuple[Array, Array]:
    """When each period of the patterns starts, until they repeat, and the total demand in it."""
    weights = np.bincount(schedule.pattern, np.maximum(schedule.base, 0) * schedule.unit_m3_s)
    used = [(weight, schedule.patterns[index]) for index, weight in enumerate(weights) if weight]
    lengths = [len(factors) for _, factors in used]
    periods = np.arange(max([min(lcm(*lengths), MAX_PERIODS), *lengths]))
    first, late_s = divmod(schedule.start_s, schedule.period_s)
    total = np.zeros(len(periods))
    for weight, factors in used:
        total += weight * factors[(first + periods) % len(factors)]
    times_s = np.maximum(periods * float(schedule.period_s) - late_s, 0)
    return times_s[times_s <= until_s], total[times_s <= until_s]


def is_pattern_start(line: Line) -> bool:
    return line.section == "TIMES" and line.has(0, "PATT") and line.has(1, "STAR")


def _dynamics(epanet: Epanet, patterns: list[Array]) -> Iterator[str]:
    def vary(indices: Array) -> bool:
        return any(np.ptp(patterns[index]) for index in set(indices.astype(int).tolist()))

    features = {
        "tanks": epanet.values(Node.TANK_DIAMETER).any(),
        "controls": epanet.count(Count.CONTROLS),
        "rules": epanet.count(Count.RULES),
        "head patterns": vary(epanet.values(Node.PATTERN)[-epanet.count(Count.SOURCES) :]),
        "pump schedules": vary(epanet.values(Link.PATTERN)),
    }
    return (name for name, present in features.items() if present)


def _pattern(epanet: Epanet, index: int) -> Array:
    periods = range(1, epanet.get("patternlen", index, kind=c_int) + 1)
    return np.array([epanet.get("patternvalue", index, period) for period in periods])
