"""From a student's files, or their entry in a contest, to a mark.

A design is solved on the lecturer's copy of the problem.
"""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wdnlab.coursework.assignment import Key, digest, problem_path, students_problem
from wdnlab.coursework.copies import Owners
from wdnlab.coursework.scale import SAME_PERCENT, Scale
from wdnlab.coursework.submissions import Handed, final_first
from wdnlab.evaluation import evaluate
from wdnlab.files.checks import listed
from wdnlab.files.designs import SUFFIXES, Saved, read_design, typed_design
from wdnlab.files.entries import Entry
from wdnlab.files.text import read_bytes
from wdnlab.model import Design, InputError, Model
from wdnlab.model.positions import own_choices
from wdnlab.problem import Problem
from wdnlab.report.designs.violations import Violation, list_violations
from wdnlab.report.explanations import blame, failing_path
from wdnlab.report.units import units_of
from wdnlab.search.checks import confirm
from wdnlab.verification import as_built, verify

MAX_TRIED = 10  # of one student's files
MAX_NAMED = 5  # violations
EXPORT = "To make an .inp file in EPANET, choose File > Export > Network."
ROUNDING_M = 0.01  # in a head that was typed


class Mark(NamedTuple):
    student: str
    name: str
    feasible: bool
    total_cost: float | None
    optimum: float
    gap_percent: float | None
    mark: float | None  # None: it is in doubt whether this student handed anything in
    remarks: list[str]


class Graded(NamedTuple):
    mark: Mark
    model: Model | None = None
    design: Design | None = None


class Work(NamedTuple):
    """What one student handed in."""

    files: Sequence[Handed] = ()
    doubtful: Sequence[Handed] = ()  # they may be this student's, or another's
    entry: Entry | None = None  # in a contest


def grade(
    folder: Path, key: Key, work: Work, scale: Scale, code: str = "", owners: Owners | None = None
) -> Graded:
    """Whatever is wrong with one student's work, or with their problem, ends in a remark.

    `code` is the assignment's. `owners` finds the classmates whose network a file was made from.
    """
    remarks: list[str] = []
    no_mark = Mark(key.id, key.name, False, None, key.optimum, None, 0, remarks)
    if work.doubtful and not work.files:
        remarks.append(
            f"Not marked: {listed([file.name for file in work.doubtful], 3)} may belong to this "
            f"student. If so, move the work to a folder named {key.student.folder} and grade again."
        )
        return Graded(no_mark._replace(mark=None))
    if not (path := problem_path(folder, key)).is_file():
        remarks.append(
            f"Not marked: {path} is missing. Run the same wdnlab assign command to make it again."
        )
        return Graded(no_mark._replace(mark=None))
    try:
        problem = students_problem(folder, key, code)
        if digest(problem) != key.digest:
            remarks.append(
                "The lecturer's copy of this problem has changed since it was assigned, "
                "so the optimum may be out of date."
            )
        if work.entry:
            saved = _entered(problem, work.entry)
        elif final := _final_design(problem, work.files, remarks):
            saved = final
        else:
            return Graded(no_mark, problem.model)
        design = _solved(saved, remarks)
    except InputError as error:
        remarks.append(str(error))
        return Graded(no_mark)
    mark = _marked(no_mark, problem.model, saved, design, key, scale)
    growth = problem.spec.get("growth", 1)
    if owners and saved.network and (classmates := owners(key, saved.network, growth)):
        remarks.insert(0, _copy_remark(classmates, mark))
        mark = mark._replace(mark=None)
    return Graded(mark, saved.model, design)


def _marked(
    no_mark: Mark, stated: Model, saved: Saved, design: Design, key: Key, scale: Scale
) -> Mark:
    if not np.isfinite(design.total_cost):
        return no_mark._replace(mark=scale.fail_mark)
    gap = _gap_percent(stated, design, key)
    issued = evaluate(*own_choices(stated), mends=False)
    sets_the_zero = issued.feasible or not scale.zero_after
    mark = scale.mark(gap, _gap_percent(stated, issued, key) if sets_the_zero else 0)
    if not design.feasible:
        share = scale.share(*as_built(saved.model, design))
        mark = max(round(mark * share, 1), scale.fail_mark)
    if scale.needs_work and _is_as_issued(saved) and not (design.feasible and gap < SAME_PERCENT):
        mark = 0
    marked = no_mark._replace(total_cost=round(float(design.total_cost), 2), mark=mark)
    if not design.feasible:
        return marked
    if gap < -SAME_PERCENT:
        marked.remarks.append("This design costs less than the best one in the key.")
    return marked._replace(feasible=True, gap_percent=round(gap, 3) + 0.0)


def _copy_remark(classmates: list[Key], mark: Mark) -> str:
    return (
        f"Not marked: the file has the demands or elevations that were given to "
        f"{listed([key.id for key in classmates], 3)}, so the lecturer must decide. On this "
        f"student's own problem, its design would get {mark.mark:g}."
    )


def _entered(problem: Problem, entry: Entry) -> Saved:
    model, choices = typed_design(problem.model, entry.design)
    return Saved(model, choices, {}, entry.head_m if model.pumping else None, [], [])


def _gap_percent(model: Model, design: Design, key: Key) -> float:
    return 100 * (model.comparable_cost(design.objective) / (key.objective or 1) - 1)


def _is_as_issued(saved: Saved) -> bool:
    table = saved.model.decisions
    return not saved.layings and np.allclose(table.values(saved.choices), table.rows.own)


def _final_design(problem: Problem, files: Sequence[Handed], remarks: list[str]) -> Saved | None:
    """The student's final design. A copy of the hand-out counts only if there is nothing else."""
    issued = set(map(read_bytes, problem.inputs))
    readable = final_first([file for file in files if file.suffix in SUFFIXES])
    faults: list[tuple[Handed, str]] = []
    read: list[tuple[Handed, Saved]] = []
    for file in readable[:MAX_TRIED]:
        try:
            saved = _read(problem.model, file)
        except InputError as error:
            if not _is_among(file, issued):
                faults.append((file, str(error)))
            continue
        read.append((file, saved))
        if not _is_as_issued(saved):
            break
    if not read:
        remarks += [fault for _, fault in faults] or [_nothing_in(files)]
        return None
    file, saved = read[-1]
    if _is_as_issued(saved):
        file, saved = read[0]
        remarks.append(f"{file.name} has the same diameters as the network handed out.")
    remarks += [fault for other, fault in faults if other.suffix != ".txt"] + saved.notices
    if len(readable) > 1:
        remarks.append(f"{len(readable)} files were handed in, and {file.name} was marked.")
    if unread := [other.name for other in files if other.suffix == ".net"]:
        remarks.append(f"{listed(unread, 3)} cannot be read, so {file.name} was marked. {EXPORT}")
    return saved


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
        return f"{words} {EXPORT}"
    return f"{words} A design must be an .inp file, or a table such as a .csv or .xlsx file."


def _read(model: Model, file: Handed) -> Saved:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"design{file.suffix}"
        try:
            path.write_bytes(file.read())
            saved = read_design(model, path, may_be_partial=False)
        except InputError as error:
            words = str(error) if str(path) in str(error) else f"{path}: {error}."
            raise InputError(words.replace(str(path), file.name)) from None
    return saved._replace(notices=[each.replace(str(path), file.name) for each in saved.notices])


def _solved(saved: Saved, remarks: list[str]) -> Design:
    model = saved.model
    design = _verified(saved, saved.head_m)
    head = units_of(model).length
    if saved.head_m is not None and not design.feasible:
        lowest = _verified(saved, None)
        if lowest.feasible and 0 < lowest.head_m - saved.head_m <= ROUNDING_M:
            remarks.append(
                "The head in the file was rounded down. "
                f"The design was marked with a head of {head.of(lowest.head_m, 3)}."
            )
            design = lowest
    if saved.not_in_catalogue:
        remarks.append(
            f"The diameter of pipe {listed(saved.not_in_catalogue)} is not in the price list."
        )
    if model.pumping and saved.head_m is None:
        why = ", the lowest available head that is enough" if design.feasible else ""
        remarks.append(
            f"The file gives no head, so the design gets {head.of(design.head_m, 3)}{why}."
        )
    real, built = as_built(model, design)
    failures = [_failure(each) for each in list_violations(real, built)]
    remarks += failures[:MAX_NAMED]
    if not failures and not design.converged:
        remarks.append("The hydraulics do not converge.")
    if len(failures) > MAX_NAMED:
        remarks.append(f"The design breaks {len(failures):,} limits in all.")
    if (path := failing_path(real, built)) and (cause := blame(path)):
        remarks.append(cause)
    return design


def _failure(violation: Violation) -> str:
    names_a_place = str(violation).startswith(f"{violation.element} {violation.id}")
    is_a_clause = not names_a_place or ":" not in str(violation)
    return violation.sentence if is_a_clause else f"The design fails at {violation}."


def _verified(saved: Saved, head_m: float | None) -> Design:
    if saved.layings:
        return verify(saved.model, saved.choices, head_m, saved.layings)
    return confirm(saved.model, evaluate(saved.model, saved.choices, head_m, mends=False))
