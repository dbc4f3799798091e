"""A study's CSV file, which is both its result and the record that it resumes from."""

import csv
from collections.abc import Sequence
from dataclasses import replace
from hashlib import sha256
from pathlib import Path
from sys import maxsize
from typing import Any

import numpy as np

from wdnlab.files.outputs.writing import csv_text
from wdnlab.files.text import read_bytes
from wdnlab.model import CUT_OFF_M, InputError, Loading, Problem

COLUMNS = "seed", "cost", "pipe_cost", "energy_cost", "evaluations", "study"
CURVE_POINTS = 50
WITH_CURVES = *COLUMNS[:-1], "curve_v1", "study"  # the columns of a study that has a budget
Row = tuple[tuple[str, ...], int, float | None, float | None, float | None, int, tuple[float, ...]]


def fingerprint(problem: Problem, *others: object) -> str:
    """A short code that changes with anything that could change a search's result."""
    nameless: Any = dict.fromkeys(["name", "network", "description", "inputs", "notices"])
    high_m = problem.limits.max_pressure_m
    if np.any(high_m == CUT_OFF_M):  # it follows from the rest, and released studies lack it
        stated_m = np.where(high_m == CUT_OFF_M, np.inf, high_m)
        nameless["limits"] = replace(problem.limits, max_pressure_m=stated_m)
    others += (problem.simulation,) if problem.simulation else ()
    others += (problem.offers,) if problem.offers else ()
    others += (steepest,) if np.isfinite(steepest := problem.limits.max_headloss_m_km).any() else ()
    others += (problem.week.end_s,) if problem.week else ()
    others += tuple(
        filter(None, (problem.works, problem.storage, problem.timetable, problem.tariff))
    )
    others += (problem.spec["tanks"],) if problem.pumping and "tanks" in problem.spec else ()
    others += tuple(vars(x.events[0]) for x in problem.cases if isinstance(x, Loading))
    others += tuple(
        (x, problem.spec[x]) for x in ("max_sizes", "no_constrictions") if x in problem.spec
    )
    with np.printoptions(threshold=maxsize, floatmode="unique"):
        text = repr((replace(problem, **nameless), problem.network.inp.text, others))
    return "s" + sha256(text.encode()).hexdigest()[:10]


def study_csv(names: Sequence[str], rows: Sequence[Row], code: str) -> str:
    """A curve is one cell: its costs, with spaces between."""
    header = [*names, *(WITH_CURVES if rows[0][-1] else COLUMNS)]
    cells = (
        [*setting, *figures, *([" ".join(map(str, curve))] if curve else []), code]
        for setting, *figures, curve in rows
    )
    return csv_text(header, cells)


def read_study(path: Path, names: Sequence[str], code: str, has_curves: bool) -> list[Row]:
    """The rows that this same study has finished; none if there is no file yet."""
    text = read_bytes(path).decode("utf-8-sig", "replace") if path.exists() else ""
    cure = "Choose another file, or delete this one to start again."
    rows: list[Row] = []
    lines = csv.reader(text.splitlines())
    try:
        if text and next(lines) != [*names, *(WITH_CURVES if has_curves else COLUMNS)]:
            raise InputError(f"{path} is another study's file, or has been edited. {cure}")
        for *cells, own_code in filter(any, lines):
            curve = tuple(map(float, cells.pop().split())) if has_curves and cells else ()
            *setting, seed, cost, pipes, energy, evaluations = cells
            if own_code != code or len(setting) != len(names):
                raise InputError(f"{path} is a study of another problem or other options. {cure}")
            if has_curves and len(curve) != CURVE_POINTS:
                raise ValueError
            a, b, c = (float(cell) if cell else None for cell in (cost, pipes, energy))
            words = tuple(w.removeprefix("'") if "#" in w else w.lower() for w in setting)
            rows.append((words, int(seed), a, b, c, int(evaluations), curve))
    except InputError:
        raise
    except (ValueError, csv.Error):
        cure = "Delete that line, and its search will be repeated."
        raise InputError(
            f"{path}, line {lines.line_num}: this row is not complete. {cure}"
        ) from None
    return rows


def stored_terms(path: Path, problem: Problem, *others: object) -> Problem:
    """The problem as a stored study or assignment has it: perhaps with no week, or no tariff.

    It goes on under those terms, so that its old results and its new ones can be compared.
    """
    stored = read_bytes(path) if path.is_file() else b""
    earlier = replace(without_own_tariff(problem), week=None)
    return earlier if fingerprint(earlier, *others).encode() in stored else problem


def without_own_tariff(problem: Problem) -> Problem:
    """The problem without the file's own prices, unless the user has asked for them."""
    if not problem.tariff or not problem.simulation or problem.spec.keys() & {"energy", "schedule"}:
        return problem
    return replace(problem, tariff=None, simulation=problem.simulation._replace(cost_per_kwh=0.0))
