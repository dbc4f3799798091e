"""From a student's files to a mark. Their design is solved on the lecturer's copy."""

import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wdnlab.coursework.assignment import Key, digest
from wdnlab.coursework.submissions import Handed
from wdnlab.evaluation import evaluate
from wdnlab.files.checks import listed
from wdnlab.files.designs import SUFFIXES, Choice, read_design
from wdnlab.files.problem.load import load_problem
from wdnlab.files.problem.spec import read_spec
from wdnlab.files.text import read_bytes
from wdnlab.model import Design, InputError, Problem
from wdnlab.objective import comparable_cost
from wdnlab.report.designs.violations import list_violations
from wdnlab.report.units import units_of
from wdnlab.search.checks import confirm

MOST_TRIED = 10  # of one student's files
MOST_NAMED = 5  # violations
ROUNDING_M = 0.01  # in a head that was typed


class Scale(NamedTuple):
    """Full marks at the optimum, falling in a straight line to the pass mark at some gap."""

    full_mark: float = 100
    pass_mark: float = 50
    pass_gap: float = 25  # in per cent; any dearer design that is feasible also has the pass mark
    fail_mark: float = 0  # for a design that breaks a limit; no design at all gets 0

    def mark(self, gap_percent: float) -> float:
        """
        >>> Scale().mark(0), Scale().mark(5), Scale().mark(80)
        (100.0, 90.0, 50.0)
        """
        return round(float(np.interp(gap_percent, [0, self.pass_gap], self[:2])), 1)

    def __str__(self) -> str:
        return (
            f"The optimum gets {self.full_mark:g}. The mark falls evenly to {self.pass_mark:g} at "
            f"{self.pass_gap:g} % above it, and no feasible design gets less. One that breaks a "
            f"limit gets {self.fail_mark:g}."
        )


class Mark(NamedTuple):
    student: str
    name: str
    feasible: bool
    total_cost: float | None
    optimum: float
    gap_percent: float | None
    mark: float
    remarks: list[str]


class Graded(NamedTuple):
    mark: Mark
    problem: Problem | None = None
    design: Design | None = None


def grade(folder: Path, key: Key, files: Sequence[Handed], scale: Scale) -> Graded:
    """Whatever is wrong with one student's work, or with their problem, ends in a remark."""
    remarks: list[str] = []
    nothing = Mark(key.id, key.name, False, None, key.optimum, None, 0, remarks)
    path = folder / "students" / key.student.folder / "problem.toml"
    if not path.is_file():
        remarks.append(f"Not marked: {path} is gone. The same wdnlab assign makes it again.")
        return Graded(nothing)
    try:
        problem = load_problem(path, days=read_spec(path).get("days", 0))  # as it was issued
        if digest(problem) != key.digest:
            remarks.append("The lecturer's copy has changed, so the optimum may be out of date.")
        if (choice := _chosen(problem, files, remarks)) is None:
            return Graded(nothing, problem)
        design = _solved(problem, choice, remarks)
    except InputError as error:
        remarks.append(str(error))
        return Graded(nothing)
    cost = round(float(design.total_cost), 2) if np.isfinite(design.total_cost) else None
    if cost is None or not design.feasible:
        return Graded(nothing._replace(total_cost=cost, mark=scale.fail_mark), problem, design)
    gap = 100 * (comparable_cost(problem, design.objective) / (key.objective or 1) - 1)
    if gap < -1e-3:
        remarks.append("This is cheaper than the best design that the key has.")
    marked = {"total_cost": cost, "gap_percent": round(gap, 3) + 0.0, "mark": scale.mark(gap)}
    return Graded(nothing._replace(feasible=True, **marked), problem, design)  # type: ignore[arg-type]


def _chosen(problem: Problem, files: Sequence[Handed], remarks: list[str]) -> Choice | None:
    """The design in the last file by name that holds one, and not the one issued if another."""
    issued = set(map(read_bytes, problem.inputs))
    readable = sorted((file for file in files if file.suffix in SUFFIXES), key=_version)
    faults: list[tuple[Handed, str]] = []
    unchanged: list[tuple[Handed, Choice]] = []
    chosen = None
    for file in readable[::-1][:MOST_TRIED]:
        try:
            choice = _read(problem, file)
        except InputError as error:
            if not _is_among(file, issued):
                faults.append((file, str(error)))
            continue
        if not np.allclose(choice.diameter_m, problem.own_diameter_m):
            chosen = file, choice
            break
        unchanged.append((file, choice))
    if chosen is None and unchanged:
        chosen = unchanged[0]
        remarks.append(f"{chosen[0].name} has every diameter as it was issued.")
    if chosen is None:
        remarks += [fault for _, fault in faults] or [_nothing_in(files)]
        return None
    file, choice = chosen
    remarks += [fault for other, fault in faults if other.suffix != ".txt"] + choice.notices
    if len(readable) > 1:
        remarks.append(f"Of {len(readable)} files, {file.name} was marked.")
    return choice


def _version(file: Handed) -> list[str | int]:
    """Names as people number them: v9 before v10, and a.csv before a (1).csv and a-1.csv."""
    pieces = re.split(r"([0-9]{1,18})", file.name.rpartition(".")[0].casefold())
    return [int(piece) if at % 2 else piece for at, piece in enumerate(pieces)]


def _is_among(file: Handed, contents: set[bytes]) -> bool:
    try:
        return file.read() in contents
    except InputError:
        return False


def _nothing_in(files: Sequence[Handed]) -> str:
    if not files:
        return "No design was handed in."
    words = f"There is no design in {listed([file.name for file in files], 3)}."
    if any(file.suffix == ".net" for file in files):
        return f"{words} In EPANET, File > Export > Network writes the .inp that is needed."
    return f"{words} It must be an .inp, a .csv or an .xlsx."


def _read(problem: Problem, file: Handed) -> Choice:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"design{file.suffix}"
        try:
            path.write_bytes(file.read())
            choice = read_design(problem, path)
        except InputError as error:
            words = str(error) if str(path) in str(error) else f"{path}: {error}."
            raise InputError(words.replace(str(path), file.name)) from None
    return choice._replace(notices=[each.replace(str(path), file.name) for each in choice.notices])


def _solved(problem: Problem, choice: Choice, remarks: list[str]) -> Design:
    design = confirm(problem, evaluate(problem, choice.diameter_m, choice.head_m))
    head = units_of(problem).length
    if problem.pumping and choice.head_m is not None and not design.feasible:
        least = confirm(problem, evaluate(problem, choice.diameter_m))
        if least.feasible and 0 < least.head_m - choice.head_m <= ROUNDING_M:
            remarks.append(
                f"Its head was rounded down, and is taken as {head.of(least.head_m, 3)}."
            )
            design = least
    if choice.not_on_sale:
        remarks.append(f"The price list lacks the size of pipe {listed(choice.not_on_sale)}.")
    if problem.pumping and choice.head_m is None:
        why = ", the least on offer that serves it" if design.feasible else ""
        remarks.append(f"It was given a head of {head.of(design.head_m, 3)}{why}.")
    failures = [f"It fails at {each}." for each in list_violations(problem, design)]
    remarks += failures[:MOST_NAMED] or ["Its hydraulics do not converge."] * (not design.converged)
    if len(failures) > MOST_NAMED:
        remarks.append(f"It breaks {len(failures):,} limits in all.")
    return design
