"""An EPANET file for each critical scenario, so that anyone can check it."""

import re
from functools import cache, partial
from math import inf

import numpy as np

from wdnlab.evaluation import tightest
from wdnlab.files.inp.clock import lasting
from wdnlab.files.inp.lines import aliases, split_lines
from wdnlab.files.outputs.designed import designed_lines, own_lines, saved_bytes
from wdnlab.hydraulics.epanet import solve_each
from wdnlab.hydraulics.project import Project
from wdnlab.model import Design, Problem, scenarios_of

MOST_FILES = 20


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
