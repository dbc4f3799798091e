"""A file's times: what changes during its simulation, and how to start it later or run longer."""

from collections.abc import Iterator
from ctypes import byref, c_int, c_long
from math import inf, lcm

import numpy as np

from wdnlab.files.checks import MAX_HOUR
from wdnlab.files.inp.errors import element
from wdnlab.files.inp.lines import (
    LINKS,
    NODES,
    SOURCES,
    Line,
    ids,
    is_number,
    rows,
    spelled,
    with_rows,
    with_setting,
)
from wdnlab.hydraulics.toolkit import (
    TIME_OF_DAY,
    TIMER,
    Control,
    Count,
    Epanet,
    Link,
    Node,
    Option,
    State,
    Time,
)
from wdnlab.model import Array, InputError, Kind, Mask, Schedule, Tanks
from wdnlab.model.units import DAY_S

Hour = float | str | None  # from the start of the simulation, or "peak", or "all"
MAX_PERIODS = 10_000  # searched for the peak, where patterns of unlike lengths seldom line up
MAX_WORK = 20_000_000  # steps times links in one simulation, which takes about a minute
SECONDS = {"SEC": 1, "MIN": 60, "DAY": DAY_S}


def live_controls(epanet: Epanet) -> list[Control]:
    """The controls that could act at time 0. Rules never do: EPANET tries them between steps."""
    now_s = {TIMER: 0, TIME_OF_DAY: epanet.time_s(Time.CLOCK_START)}
    controls = epanet.controls()
    return [each for each in controls if each.kind < TIMER or each.value == now_s[each.kind]]


def rule_actions(lines: list[Line]) -> Iterator[Line]:
    acting = False
    for line in rows(lines, "RULES"):
        acting = line.has(0, "THEN", "ELSE") or (acting and line.has(0, "AND"))
        if acting:
            yield line


def controlled_links(lines: list[Line]) -> Mask:
    named = {line.words[1] for line in rows(lines, "CONTROLS")}
    named |= {line.words[2] for line in rule_actions(lines)}
    return np.array([link in named for link in ids(lines, *LINKS)])


def read_tanks(epanet: Epanet, lines: list[Line]) -> Tanks:
    """The tanks. EPANET takes one with no diameter for a reservoir."""
    length_m = epanet.units().length_m
    diameter = epanet.values(Node.TANK_DIAMETER)
    node = np.flatnonzero(diameter > 0)
    names = ids(lines, NODES[0]) + ids(lines, *SOURCES)
    bottom, low, high = (
        epanet.values(what)[node] for what in (Node.ELEVATION, Node.MIN_LEVEL, Node.MAX_LEVEL)
    )
    controls = epanet.controls()
    rules = rows(lines, "RULES")

    def switch_levels(tank: int, floor: float) -> Array:
        levels = [each.value for each in controls if each.kind < TIMER and each.node == tank + 1]
        for line in rules:
            is_about = line.has(1, "TANK", "NODE") and line.words[2:3] == (names[tank],)
            if is_about and line.has(3, "LEVEL", "HEAD", "GRADE") and is_number(line.words[-1]):
                levels.append(float(line.words[-1]) - (0 if line.has(3, "LEVEL") else floor))
        return np.array(levels) * length_m

    area_m2 = np.pi / 4 * (diameter[node] * length_m) ** 2
    switches = tuple(map(switch_levels, node.tolist(), bottom))
    return Tanks(node, bottom * length_m, low * length_m, high * length_m, area_m2, switches)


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


def lasting(lines: list[Line], duration_s: int) -> list[Line]:
    """The same file with another Duration."""
    return with_setting(lines, "TIMES", "Duration", clock(duration_s))


def starting_at(lines: list[Line], epanet: Epanet, at_s: int) -> list[Line]:
    """The same file, starting as its simulation stands at a time. This uses up the project."""
    start_s, clock_s = epanet.time_s(Time.PATTERN_START), epanet.time_s(Time.CLOCK_START)
    times = [
        Line(0, "TIMES", ("Pattern", "Start", clock(start_s + at_s))),
        Line(0, "TIMES", ("Start", "ClockTime", clock((clock_s + at_s) % DAY_S))),
    ]
    moved = {
        line: line._replace(words=())
        for line in rows(lines, "TIMES")
        if is_pattern_start(line) or line.has(0, "STAR")
    }
    for line, control in zip(rows(lines, "CONTROLS"), epanet.controls(), strict=True):
        if control.kind == TIMER:
            timed = (*line.words[:3], "AT", "TIME", control_time(int(control.value) - at_s))
            moved[line] = line._replace(words=timed if control.value >= at_s else ())
    moved |= dict(_timed_premises(lines, at_s))
    if rows(lines, "TANKS", "CONTROLS", "RULES"):
        _run_until(epanet, at_s, most_steps(len(rows(lines, *LINKS))))
        moved |= dict(_tank_rows(lines, epanet))
        lines = with_rows(lines, "STATUS", list(_status_rows(lines, epanet)))
    return [moved.get(line, line) for line in with_rows(lines, "TIMES", times)]


def clock(seconds: int) -> str:
    """
    >>> clock(27000)
    '7:30:00'
    """
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def control_time(seconds: int) -> str:
    """A time for a control. EPANET cuts its fraction of an hour off, and can lose a second so.

    >>> control_time(27000), control_time(15600)
    ('7:30:00', '4.3334')
    """
    hours = seconds // 3600 + seconds // 60 % 60 / 60 + seconds % 60 / 3600
    return clock(seconds) if int(3600 * hours) == seconds else f"{(seconds + 0.3) / 3600:.4f}"


def _timed_premises(lines: list[Line], at_s: int) -> Iterator[tuple[Line, Line]]:
    """Each rule's condition on the time of the simulation, counted from a later start.

    A time that has passed leaves a condition that is always true, or never.
    """
    for line in rows(lines, "RULES"):
        if line.has(1, "SYSTEM") and line.has(2, "TIME") and len(line.words) > 4:
            left_s = _seconds(*line.words[4:6]) - at_s
            if left_s >= 0:
                yield line, line._replace(words=(*line.words[:4], clock(left_s)))
            else:
                is_true = line.has(3, ">", "<>", "NOT", "ABOVE")
                yield line, line._replace(words=(*line.words[:3], ">=" if is_true else "<", "0"))


def _seconds(time: str, unit: str = "") -> int:
    """A time as EPANET reads it.

    >>> _seconds("1:30"), _seconds("90", "min"), _seconds("1.5"), _seconds("1:30", "PM")
    (5400, 5400, 5400, 48600)
    """
    hours = sum(float(part or 0) / 60**place for place, part in enumerate(time.split(":")))
    unit = unit.upper()
    if unit.startswith(("AM", "PM")):
        hours = hours % 12 + (12 if unit.startswith("PM") else 0)
    return round(hours * SECONDS.get(unit[:3], 3600))


def _run_until(epanet: Epanet, at_s: int, most: int) -> None:
    """Solve every step up to a time, at which the last is made to end."""
    now = c_long()
    step_s = epanet.time_s(Time.STEP)
    epanet.call("settimeparam", Time.DURATION, c_long(at_s))
    epanet.call("setoption", Option.EXTRA_TRIALS, 10.0)  # or an unbalanced step would end it
    epanet.call("openH")
    epanet.call("initH", 0)
    for _ in range(most if at_s / step_s <= most else 0):
        epanet.call("runH", byref(now))
        if now.value >= at_s:
            return
        epanet.call("settimeparam", Time.STEP, c_long(min(step_s, at_s - now.value)))
        epanet.call("nextH", byref(now))
    raise InputError(f"hour {at_s / 3600:g} needs over {most:,} steps. Choose an earlier hour.")


def _tank_rows(lines: list[Line], epanet: Epanet) -> Iterator[tuple[Line, Line]]:
    """Each tank's row, and that row with its present level."""
    sources = rows(lines, *SOURCES)
    level = (epanet.values(Node.HEAD) - epanet.values(Node.ELEVATION))[-len(sources) :]
    is_tank = epanet.values(Node.TANK_DIAMETER)[-len(sources) :] > 0
    for source in np.flatnonzero(is_tank):
        line = sources[source]
        within = np.clip(level[source].round(6), float(line.words[3]), float(line.words[4]))
        yield line, line.with_word(2, spelled(within))


def _status_rows(lines: list[Line], epanet: Epanet) -> Iterator[Line]:
    """Where the controls and rules have left each of their links."""
    states, settings = epanet.values(Link.STATE), epanet.values(Link.SETTING)
    names = ids(lines, *LINKS)
    for link in np.flatnonzero(controlled_links(lines)).tolist():
        kind = epanet.get("linktype", link + 1, kind=c_int)
        is_closed = states[link] == State.CLOSED
        word = "Closed" if is_closed else "Open"
        is_set = settings[link] or states[link] == State.ACTIVE  # a valve held open has none
        if (kind == Kind.PUMP and not is_closed) or (Kind.PUMP < kind < Kind.GPV and is_set):
            word = spelled(settings[link])
        yield Line(0, "STATUS", (names[link], word))
