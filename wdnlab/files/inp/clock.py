"""A file made to run for another duration, or to start at a later hour."""

from collections.abc import Iterator
from ctypes import byref, c_int, c_long

import numpy as np

from wdnlab.files.inp.controls import controlled_links
from wdnlab.files.inp.lines import LINKS, SOURCES, Line, ids, rows, spelled, with_rows, with_setting
from wdnlab.files.inp.schedule import is_pattern_start, most_steps
from wdnlab.hydraulics.toolkit import TIMER, Epanet, Link, Node, Option, State, Time
from wdnlab.model import InputError, Kind
from wdnlab.model.units import DAY_S

SECONDS = {"SEC": 1, "MIN": 60, "DAY": DAY_S}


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
            timed = (*line.words[:3], "AT", "TIME", clock(int(control.value) - at_s))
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
        hours = hours % 12 + 12 * unit.startswith("PM")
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
