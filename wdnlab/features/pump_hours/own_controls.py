"""The file's own controls of a pump whose hours are chosen. Only its speed is kept."""

from collections.abc import Iterator
from itertools import chain, groupby
from pathlib import Path

import numpy as np

from wdnlab.files.checks import listed
from wdnlab.files.inp.lines import Line, is_number, rows, spelled
from wdnlab.files.inp.times import rule_actions
from wdnlab.model import InputError, Kind, Network
from wdnlab.problem import Spec

MOST_PUMPS = 40


def scheduled_pumps(spec: Spec, network: Network, path: Path) -> list[str]:
    if "schedule" not in spec:
        return []
    pumps = [network.link_ids[link] for link in np.flatnonzero(network.kind == Kind.PUMP)]
    chosen = spec["schedule"].get("pumps", pumps)
    if not chosen:
        raise InputError(f"{network.inp.path} has no pump to schedule. Draw one in EPANET.")
    if unknown := [name for name in chosen if name not in pumps]:
        raise InputError(f"{path}: schedule.pumps has {listed(unknown)}. Give only pumps' IDs.")
    if len(chosen) > MOST_PUMPS:
        raise InputError(
            f"{path} has {len(chosen)} pumps, and the limit for a schedule is {MOST_PUMPS}. List "
            "some under [schedule] in a problem.toml, as pumps = [...]."
        )
    return [name for name in pumps if name in chosen]


def without_own_hours(
    lines: list[Line], spec: Spec, network: Network, path: Path, notices: list[str]
) -> list[Line]:
    """The lines without any pattern, status, control or rule of the pumps that are scheduled."""
    pumps = scheduled_pumps(spec, network, path)
    is_idle = np.isin(network.link_ids, pumps) & ~network.is_open & ~network.is_controlled
    for name in np.array(network.link_ids)[is_idle].tolist():
        notices.append(
            f"The file closes pump {name}, but the schedule may use it. If it is out of service, "
            "list the other pumps under [schedule] in a problem.toml."
        )
    is_other = network.is_controlled & (network.kind != Kind.PUMP)
    if others := np.array(network.link_ids)[is_other].tolist():
        notices.append(
            f"The file's controls of {listed(others)} stay as they are. A pump may be on only "
            "while they let its water through."
        )
    changed = dict(_without_actions(lines, pumps, network.inp.path))
    for line in rows(lines, "CONTROLS", "STATUS"):
        if line.words[line.section == "CONTROLS"] in pumps:
            changed[line] = line.ignored("a pump's own control, as its hours are chosen")
    for line in rows(lines, "PUMPS"):
        if line.words[0] in pumps:
            changed[line] = _with_one_speed(lines, line, notices)
    return [changed.get(line, line) for line in lines]


def _without_actions(
    lines: list[Line], pumps: list[str], path: Path
) -> Iterator[tuple[Line, Line]]:
    """A rule keeps its actions on other links. One that has none left is taken out."""
    actions, written = set(rule_actions(lines)), rows(lines, "RULES")
    numbers = np.cumsum([line.has(0, "RULE") for line in written])
    for _, numbered in groupby(zip(numbers, written, strict=True), lambda pair: pair[0]):
        rule = [line for _, line in numbered]
        gone = [line for line in rule if line in actions and line.words[2] in pumps]
        if gone and len(gone) == len(actions.intersection(rule)):
            yield from ((line, line.ignored("a rule that switches a pump")) for line in rule)
            continue
        keyword = ""
        for line in (line for line in rule if line in actions):
            if line.has(0, "ELSE") and keyword:
                raise InputError(
                    f"{path}, line {rule[0].number}: this rule switches a pump if it is true, "
                    "and another link if it is false. Write it as two rules."
                )
            keyword = keyword if line.has(0, "AND") else line.words[0]
            if line in gone:
                yield line, line.ignored("a rule that switches a pump")
            elif keyword:
                yield line, line.with_word(0, keyword)
                keyword = ""


def _speeds(lines: list[Line], pump: Line) -> list[float]:
    """The speeds at which the file can run a pump, lowest first."""
    name, keywords = pump.words[0], range(3, len(pump.words) - 1, 2)
    given = {pump.words[at].upper()[:4]: pump.words[at + 1] for at in keywords}
    settings = [x.words[2] for x in rows(lines, "CONTROLS") if x.words[1] == name]
    settings += [x.words[-1] for x in rule_actions(lines) if x.words[2] == name]
    if "PATT" in given:  # it sets the speed at every step, so the first setting never counts
        factors = (x.words[1:] for x in rows(lines, "PATTERNS") if x.words[0] == given["PATT"])
        settings += chain.from_iterable(factors)
    else:
        first = [given.get("SPEE", "1")]
        first += [x.words[1] for x in rows(lines, "STATUS") if x.words[0] == name]
        settings.append(first[-1])
    speeds = {float(x) if is_number(x) else float(x.upper() == "OPEN") for x in settings}
    return sorted(speeds - {0}) or [float(given.get("SPEE", 1)) or 1.0]


def _with_one_speed(lines: list[Line], pump: Line, notices: list[str]) -> Line:
    """A pump's row with no pattern, and with the highest speed that the file gives it."""
    speeds = _speeds(lines, pump)
    if len(speeds) > 1:
        notices.append(
            f"The file runs pump {pump.words[0]} at speeds from {speeds[0]:g} to {speeds[-1]:g}. "
            f"In the schedule, it is either off or at the speed {speeds[-1]:g}."
        )
    pairs = (at for at in range(3, len(pump.words), 2) if not pump.has(at, "PATT", "SPEE"))
    kept = [word for at in pairs for word in pump.words[at : at + 2]]
    if speeds[-1] != 1:
        kept += ["SPEED", spelled(speeds[-1])]
    return pump._replace(words=(*pump.words[:3], *kept))
