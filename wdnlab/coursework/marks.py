"""From a student's files to a mark, and the pages, the table and the plot that show the marks.

A design is solved on the lecturer's copy of the problem.
"""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from rich.table import Table

from wdnlab.compat import RELEASED_CODE, under_released_rules
from wdnlab.coursework.assignment import Key, digest
from wdnlab.coursework.scale import Scale
from wdnlab.coursework.submissions import Handed, final_first
from wdnlab.evaluation import evaluate
from wdnlab.files.checks import listed
from wdnlab.files.designs import SUFFIXES, Saved, read_design
from wdnlab.files.outputs.writing import Rows
from wdnlab.files.text import read_bytes
from wdnlab.loading.load import load_problem
from wdnlab.loading.spec import read_spec
from wdnlab.model import Design, InputError, Model
from wdnlab.model.positions import own_choices
from wdnlab.problem import Problem
from wdnlab.report.designs.tables import figures_table, node_table
from wdnlab.report.designs.violations import list_violations
from wdnlab.report.drawing.figures import COLOURS, new_figure
from wdnlab.report.drawing.map import network_map
from wdnlab.report.drawing.svg_map import map_svg
from wdnlab.report.rendering import render
from wdnlab.report.text import number, plain, units_of
from wdnlab.search.checks import confirm

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_TRIED = 10  # of one student's files
MAX_NAMED = 5  # violations
EXPORT = "To make an .inp file in EPANET, choose File > Export > Network."
ROUNDING_M = 0.01  # in a head that was typed
OUTLIER = 3  # times the upper quartile: a greater gap is shown by an arrow, and not to scale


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


def grade(
    folder: Path,
    key: Key,
    files: Sequence[Handed],
    scale: Scale,
    doubtful: Sequence[Handed] = (),
    code: str = "",
) -> Graded:
    """Whatever is wrong with one student's work, or with their problem, ends in a remark.

    `code` is the assignment's. It shows under which rules the problems were issued.
    """
    remarks: list[str] = []
    nothing = Mark(key.id, key.name, False, None, key.optimum, None, 0, remarks)
    if doubtful and not files:
        remarks.append(
            f"Not marked: {listed([file.name for file in doubtful], 3)} may belong to this "
            f"student. If so, move the work to a folder named {key.student.folder} and grade again."
        )
        return Graded(nothing._replace(mark=None))
    path = folder / "students" / key.student.folder / "problem.toml"
    if not path.is_file():
        remarks.append(
            f"Not marked: {path} is missing. Run the same wdnlab assign command to make it again."
        )
        return Graded(nothing)
    try:
        problem = load_problem(path, days=read_spec(path).get("days", 0))  # as it was issued
        if code.startswith(RELEASED_CODE):
            problem = under_released_rules(problem)
        if digest(problem) != key.digest:
            remarks.append(
                "The lecturer's copy of this problem has changed since it was assigned, "
                "so the optimum may be out of date."
            )
        if (saved := _chosen(problem, files, remarks)) is None:
            return Graded(nothing, problem.model)
        model, design = saved.model, _solved(saved, remarks)
    except InputError as error:
        remarks.append(str(error))
        return Graded(nothing)
    if not np.isfinite(design.total_cost):
        return Graded(nothing._replace(mark=scale.fail_mark), model, design)
    gap = _gap_percent(model, design, key)
    issued = evaluate(*own_choices(problem.model), mends=False)
    mark = scale.mark(gap, _gap_percent(model, issued, key))
    if not design.feasible:
        mark = max(round(mark * scale.share(model, design), 1), scale.fail_mark)
    if scale.needs_work and _is_as_issued(saved) and not (design.feasible and gap < 1e-3):
        mark = 0
    marked = nothing._replace(total_cost=round(float(design.total_cost), 2), mark=mark)
    if design.feasible:
        marked = marked._replace(feasible=True, gap_percent=round(gap, 3) + 0.0)
        if gap < -1e-3:
            remarks.append("This design costs less than the best one in the key.")
    return Graded(marked, model, design)


def _gap_percent(model: Model, design: Design, key: Key) -> float:
    return 100 * (model.comparable_cost(design.objective) / (key.objective or 1) - 1)


def _is_as_issued(saved: Saved) -> bool:
    table = saved.model.decisions
    return np.allclose(table.values(saved.choices), table.rows.own)


def _chosen(problem: Problem, files: Sequence[Handed], remarks: list[str]) -> Saved | None:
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
    return f"{words} A design must be an .inp, a .csv or an .xlsx file."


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
    design = confirm(model, evaluate(model, saved.choices, saved.head_m, mends=False))
    head = units_of(model).length
    if saved.head_m is not None and not design.feasible:
        lowest = confirm(model, evaluate(model, saved.choices, mends=False))
        if lowest.feasible and 0 < lowest.head_m - saved.head_m <= ROUNDING_M:
            remarks.append(
                "The head in the file was rounded down. "
                f"The design was marked with a head of {head.of(lowest.head_m, 3)}."
            )
            design = lowest
    if saved.not_on_sale:
        remarks.append(
            f"The diameter of pipe {listed(saved.not_on_sale)} is not in the price list."
        )
    if model.pumping and saved.head_m is None:
        why = ", the lowest available head that is enough" if design.feasible else ""
        remarks.append(
            f"The file gives no head, so the design gets {head.of(design.head_m, 3)}{why}."
        )
    failures = [f"The design fails at {each}." for each in list_violations(model, design)]
    remarks += failures[:MAX_NAMED]
    if not failures and not design.converged:
        remarks.append("The hydraulics do not converge.")
    if len(failures) > MAX_NAMED:
        remarks.append(f"The design breaks {len(failures):,} limits in all.")
    return design


def feedback_html(graded: Graded, scale: Scale) -> str:
    """It gives the optimum's cost, but not its design."""
    mark, model, design = graded
    figures = [
        ("Mark", f"{_figure(mark)} of {scale.full_mark:g}"),
        ("Your cost", number(mark.total_cost)),
        ("Best known cost", number(mark.optimum)),
    ]
    if mark.feasible:
        figures.append(("Above the best known", f"{number(mark.gap_percent)} %"))
    drawn = {}
    if model and design:
        drawn = {
            "unit": units_of(model).diameter,
            "map": map_svg(network_map(model, design)),
            "nodes": node_table(model, design),
        }
    return render(
        "feedback.html",
        title=f"{mark.name} ({mark.student})" if mark.name else mark.student,
        problem=model,
        verdict="✓ all met" if mark.feasible else "✗ not met" if design else "✗ no design",
        figures=figures,
        remarks=mark.remarks,
        marking=scale.sentences(model),
        **drawn,
    )


def _figure(mark: Mark) -> str:
    return "-" if mark.mark is None else f"{mark.mark:g}"


def marks_table(marks: Sequence[Mark]) -> Table:
    table = figures_table("Marks", "Student", "Cost", "Optimum", "Gap (%)", "Mark")
    table.add_column("Remarks", overflow="fold")
    for mark in marks:
        more = f" (+{len(mark.remarks) - 1})" if len(mark.remarks) > 1 else ""
        table.add_row(
            plain(mark.student),
            *(number(cost, 0) for cost in (mark.total_cost, mark.optimum)),
            number(mark.gap_percent),
            _figure(mark),
            plain("".join(mark.remarks[:1]) + more, "" if mark.feasible else "red"),
        )
    return table


def marks_rows(marks: Sequence[Mark]) -> Rows:
    rows = (
        mark._replace(feasible=str(mark.feasible).lower(), remarks=" ".join(mark.remarks))  # type: ignore[arg-type]
        for mark in marks
    )
    return Rows(Mark._fields, rows)


def class_figure(title: str, marks: Sequence[Mark]) -> "Figure":
    """Each feasible design's gap, in order; no names, so that it can be shown to the class."""
    gaps = np.sort([mark.gap_percent for mark in marks if mark.gap_percent is not None])
    failed = sum(not mark.feasible and mark.total_cost is not None for mark in marks)
    missing = len(marks) - len(gaps) - failed
    counts = f"{len(gaps)} feasible, {failed} infeasible, {missing} with no design"
    figure, axes = new_figure(
        f"{title}: {counts}", "Students, best first", "Cost above the student's own optimum (%)"
    )
    places = np.arange(1, len(gaps) + 1)
    top = max(OUTLIER * np.percentile(gaps, 75, method="lower"), 10) if len(gaps) else 10
    is_far = gaps > top
    top = min(top, 1.15 * max([1, *gaps[~is_far]]))
    axes.vlines(places, 0, gaps.clip(max=top), color=COLOURS["cyan"], alpha=0.4)
    axes.plot(places[~is_far], gaps[~is_far], "o", color=COLOURS["cyan"])
    for place, gap in zip(places[is_far], gaps[is_far], strict=True):
        axes.plot(place, top, "^", color=COLOURS["red"])
        axes.annotate(f"{gap:,.0f} % ", (place, top), ha="right", va="top", rotation=90)
    axes.locator_params(axis="x", integer=True)
    return figure
