"""A design in the user's own EPANET file, with few changes; and a file for each critical case."""

import re
from collections.abc import Iterator
from functools import cache, partial
from math import inf

import numpy as np

from wdnlab.evaluation import tightest
from wdnlab.files.inp.lift import lifted
from wdnlab.files.inp.lines import (
    LINKS,
    SOURCES,
    Line,
    aliases,
    rows,
    spelled,
    split_lines,
    with_rows,
)
from wdnlab.files.inp.network import open_at
from wdnlab.files.inp.times import clock, lasting, rule_actions
from wdnlab.files.inp.writer import encoded, with_legal_ids
from wdnlab.files.text import decode
from wdnlab.hydraulics.epanet import solve_each
from wdnlab.hydraulics.project import Project, pipe_values
from wdnlab.hydraulics.toolkit import Units
from wdnlab.model import Array, Design, Network, Problem, once, scenarios_of
from wdnlab.model.decisions import chosen, pump_hours, tank_shapes

STATUSES = ("OPEN", "CLOSED", "CV")
MOST_FILES = 20


def saved_bytes(problem: Problem, lines: list[Line]) -> bytes:
    """With the encoding and the line ends of the problem's own file."""
    encoding = decode(raw := problem.network.inp.raw)[1]
    return encoded(with_legal_ids(lines, "utf-8" if encoding.startswith("utf") else encoding), raw)


@once
def own_lines(network: Network) -> tuple[list[Line], Units]:
    """The file's lines, mended and set to the chosen hour, and their units."""
    inp = network.inp
    epanet, lines, _ = open_at(decode(inp.raw)[0], 0 if inp.is_moved else inp.hour, inp.duration_h)
    with epanet:
        return lines, epanet.units()


def designed_lines(problem: Problem, diameter_m: Array, head_m: float) -> list[Line]:
    """Those lines, with a design's sizes, its unbuilt pipes, its tanks, its hours and its head."""
    lines, units = own_lines(problem.network)
    changes = dict(_sized_pipes(lines, problem, diameter_m, units))
    changes |= dict(_sized_tanks(lines, problem, diameter_m, units))
    hours = [*_hours(problem, diameter_m)]
    header = next((at + 1 for at, line in enumerate(lines) if line.has(0, "[CONTROLS]")), 0)
    lines = (
        lines[:header] + hours + lines[header:] if header else with_rows(lines, "CONTROLS", hours)
    )
    diameter_m = diameter_m[: len(problem.sized)]
    if problem.pumping and head_m:
        source = rows(lines, *SOURCES)[problem.pumping.source]
        changes[source] = lifted(changes.get(source, source), problem, head_m, units)
    return _with_statuses([changes.get(line, line) for line in lines], problem, diameter_m)


def _sized_pipes(
    lines: list[Line], problem: Problem, diameter_m: Array, units: Units
) -> Iterator[tuple[Line, Line]]:
    """Each built pipe's row, and that row with its new diameter and roughness."""
    links = rows(lines, *LINKS)
    values = pipe_values(problem, diameter_m[None], units)[0].T
    built = diameter_m[: len(problem.sized)] > 0
    for link, (diameter, roughness, _) in zip(problem.sized[built], values[built], strict=True):
        yield links[link], _with_number(_with_number(links[link], 4, diameter), 5, roughness)


def _sized_tanks(
    lines: list[Line], problem: Problem, diameter_m: Array, units: Units
) -> Iterator[tuple[Line, Line]]:
    """The row of each tank that is not kept, and that row with its new bottom and width."""
    tanks, sources = problem.network.tanks, rows(lines, *SOURCES)
    bottom_m = tank_shapes(problem, diameter_m)[0]
    for tank, width_m in zip(*chosen(problem, diameter_m, "tank"), strict=True):
        row = sources[tanks.node[tank] - len(problem.network.junction_ids)]
        new = _with_number(row, 1, bottom_m[tank] / units.length_m)
        if abs(float(row.words[5]) * units.length_m - width_m) > 1e-8:
            new = new.with_word(5, spelled(width_m / units.length_m))
            new = new.with_word(6, "0") if len(new.words) > 6 else new  # its minimum volume
        yield row, new


def _hours(problem: Problem, diameter_m: Array) -> Iterator[Line]:
    """A control for each pump at the start, and wherever it is switched on or off."""
    if not (timetable := problem.timetable):
        return
    clock_s = timetable.clock_s(problem.network.schedule.clock_s).tolist()
    for link, speed, is_on in zip(*timetable[:2], pump_hours(problem, diameter_m), strict=True):
        for hour in [0, *(1 + np.flatnonzero(np.diff(is_on)))]:
            status = ("OPEN" if speed == 1 else spelled(speed)) if is_on[hour] else "CLOSED"
            when = "AT", "CLOCKTIME", clock(clock_s[hour])
            yield Line(0, "CONTROLS", ("LINK", problem.network.link_ids[link], status, *when))


def _with_number(line: Line, position: int, value: float) -> Line:
    is_same = abs(float(line.words[position]) - value) < 1e-9
    return line if is_same else line.with_word(position, spelled(value))


def _with_statuses(lines: list[Line], problem: Problem, diameter_m: Array) -> list[Line]:
    """Optional pipes open where they are built, and otherwise closed for good."""
    pipes = np.array(problem.pipe_ids, dtype=object)
    built = diameter_m > 0
    status = dict.fromkeys(pipes[problem.optional], "Open") | dict.fromkeys(pipes[~built], "Closed")
    opening = {line for line in rule_actions(lines) if status.get(line.words[2]) == "Closed"}
    lines = [
        line.with_word(5, "CLOSED") if line in opening else _with_status(line, status)
        for line in lines
    ]
    if any(len(line.words) > 2 for line in rows(lines, "STATUS")):  # a range of IDs may cover them
        plain = [line.words[0] for line in rows(lines, "PIPES") if not line.has(-1, "CV")]
        added = [Line(0, "STATUS", (pipe, status[pipe])) for pipe in plain if pipe in status]
        return with_rows(lines, "STATUS", added)
    return lines


def _with_status(line: Line, status: dict[str, str]) -> Line:
    words = line.words
    name = words[1:2] if line.section == "CONTROLS" else words[:1]
    if not (wanted := status.get("".join(name))):
        return line
    if line.section == "PIPES":
        position = 6 if line.has(6, *STATUSES) else 7
        if line.has(position, "CLOSED") != (wanted == "Closed"):
            return line._replace(words=(*words, "0")[:position]).with_word(position, wanted)
    elif line.section == "STATUS" and len(words) == 2:
        return line.with_word(1, wanted)
    elif line.section == "CONTROLS" and wanted == "Closed":
        return line.with_word(2, wanted)
    return line


def critical_scenarios(problem: Problem, design: Design) -> dict[str, tuple[int, int]]:
    """By file name, each scenario and time in which some node or pipe is tightest; worst first."""
    rows = scenarios_of(problem).rows
    found: list[tuple[float, int, int]] = []
    for nearest in tightest(problem, design, "pressure"), tightest(problem, design, "velocity"):
        at = nearest.margin.argmin(axis=0), np.arange(nearest.margin.shape[1])
        found += zip(
            *(x[at].tolist() for x in (nearest.margin, nearest.scenario, nearest.time_s)),
            strict=True,
        )
    times: dict[int, int] = {}
    for margin, row, time_s in sorted(found):
        if margin < inf:
            times.setdefault(row, time_s)
    files = {}
    for number, (row, time_s) in enumerate(list(times.items())[:MOST_FILES], start=1):
        words = re.sub(r"\W+", "-", rows[row].name).strip("-")[:40]
        files[f"{number:02}-{words}.inp"] = row, time_s
    return files


def case_files(problem: Problem, design: Design) -> dict[str, bytes]:
    """Each file by its name. A steady state is written by EPANET, from what it has just solved."""
    table = scenarios_of(problem)
    wanted = critical_scenarios(problem, design)
    lines = designed_lines(problem, design.diameter_m, float(design.head_m))
    files = {}
    steady = {}
    for name, (row, time_s) in wanted.items():
        if table.rows[row].kind == "week" and problem.week:
            files[name] = saved_bytes(problem, lasting(lines, problem.week.end_s))
        elif table.rows[row].kind == "simulation":
            files[name] = saved_bytes(problem, lines)
        else:
            steady[row, time_s] = name
    projects = cache(partial(Project, problem, None))
    for project, row, time_s, _ in solve_each(projects, design.diameter_m, float(design.head_m)):
        if (row, time_s) in steady:
            files[steady.pop((row, time_s))] = _as_solved(project)
    return {name: files[name] for name in wanted if name in files}


def _as_solved(project: Project) -> bytes:
    """The project's present scenario as a file of one instant, with the user's own IDs."""
    problem = project.problem
    real = {alias: word for word, alias in aliases(own_lines(problem.network)[0]).items()}
    lines = split_lines(project.epanet.saved_text())
    lines = [line._replace(words=tuple(map(real.get, line.words, line.words))) for line in lines]
    return saved_bytes(problem, lasting(lines, 0))
