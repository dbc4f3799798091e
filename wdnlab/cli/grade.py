"""wdnlab grade"""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from wdnlab.cli.console import drain, notice, out, print_json
from wdnlab.cli.options import Json
from wdnlab.coursework.assignment import Assignment, read_assignment
from wdnlab.coursework.feedback import class_figure, feedback_html, marks_rows, marks_table
from wdnlab.coursework.gradebook import with_marks
from wdnlab.coursework.marks import Mark, grade
from wdnlab.coursework.owners import Sorted, by_student
from wdnlab.coursework.roster import gradebook_for, read_roster
from wdnlab.coursework.scale import Scale
from wdnlab.coursework.submissions import handed_in
from wdnlab.files.checks import listed
from wdnlab.files.outputs.tables import table_file
from wdnlab.files.outputs.writing import check_output, make_folder, write_atomic
from wdnlab.model import POSITIVE, Progress, Range, check_number
from wdnlab.report.drawing.figures import figure_bytes
from wdnlab.report.text import plain

ROSTER_HELP = "A newer class list, such as this assignment's grading worksheet from Moodle."


def _option(text: str) -> Any:
    return typer.Option(metavar="X", help=text, rich_help_panel="The marking scale")


FullMark = Annotated[float | None, _option("The mark for the optimum. By default, 100.")]
PassMark = Annotated[
    float | None, _option("The minimum mark for a feasible design that is not the hand-out.")
]
PassGap = Annotated[
    float | None,
    _option("The per cent above the optimum that gets the pass mark. By default, 25."),
]
FailMark = Annotated[float | None, _option("The minimum mark for a design that breaks a limit.")]


def changed_scale(
    scale: Scale, full: float | None, passing: float | None, gap: float | None, fail: float | None
) -> Scale:
    """The scale with the options that were given. A new full mark scales the other marks."""
    if full is not None:
        check_number(full, POSITIVE, "--full-mark")
        share = full / scale.full_mark
        scale = Scale(
            full, share * scale.pass_mark, scale.pass_gap, share * scale.fail_mark, *scale[4:]
        )
    if passing is not None:
        check_number(passing, Range(0, scale.full_mark), "--pass-mark")
        scale = scale._replace(pass_mark=passing, has_floor=True)
    if gap is not None:
        check_number(gap, POSITIVE, "--pass-gap")
        scale = scale._replace(pass_gap=gap)
    if fail is not None:
        check_number(fail, Range(0, scale.pass_mark), "--fail-mark")
        scale = scale._replace(fail_mark=fail)
    return scale


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder that assign made.")],
    submissions: Annotated[Path, typer.Argument(metavar="SUBMISSIONS", help="A folder or a zip.")],
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the marks here.")] = None,
    roster: Annotated[Path | None, typer.Option(metavar="FILE", help=ROSTER_HELP)] = None,
    full_mark: FullMark = None,
    pass_mark: PassMark = None,
    pass_gap: PassGap = None,
    fail_mark: FailMark = None,
    as_json: Json = False,
) -> None:
    """Mark each student's design against their own optimum. No submitted code is run."""
    assignment = read_assignment(folder)
    scale = changed_scale(assignment.scale, full_mark, pass_mark, pass_gap, fail_mark)
    if scale != assignment.scale and scale.needs_work:
        notice("Note: this is not the marking scale that the students' briefs state.")
    students = [key.student for key in assignment.keys]
    book = gradebook_for(students, read_roster(roster)) if roster else assignment.gradebook
    files = handed_in(submissions)
    inputs = [*_inputs(folder, submissions), *filter(None, [roster])]
    for path in filter(None, [csv, book and folder / "gradebook.csv"]):
        check_output(path, inputs)
    found = by_student(files, students, book.accounts if book else {})
    unmatched = [file.name for file in found.unmatched]
    if unmatched:
        notice(
            f"Note: these files are not marked, as their owner is uncertain: {listed(unmatched)}"
        )
    marks: list[Mark] = []
    drain(
        _graded(folder, assignment, found, scale, marks),
        lambda count: f"{count.evaluations:,} marked",
    )
    if as_json:
        rows = [mark._asdict() for mark in marks]
        print_json({"marks": rows, "scale": scale._asdict(), "unmatched": unmatched})
    else:
        out.print(marks_table(marks), plain(" ".join(scale.sentences())))
    outputs = {folder / "class.png": figure_bytes(class_figure(assignment.problem, marks), ".png")}
    tables = {csv: marks_rows(marks)} if csv else {}
    if book and len(marks) == len(students):
        by_id = {mark.student: mark.mark for mark in marks}
        tables[folder / "gradebook.csv"] = with_marks(
            book, by_id, folder.resolve().name, scale.full_mark
        )
    for path, contents in (
        outputs | {at: table_file(at, rows) for at, rows in tables.items()}
    ).items():
        write_atomic(path, contents)
    notice(f"Wrote {', '.join(map(str, [*tables, *outputs, folder / 'feedback']))}")


def _inputs(folder: Path, submissions: Path) -> list[Path]:
    handed = list(submissions.rglob("*")) if submissions.is_dir() else []
    return [
        folder / "key.csv",
        folder / "assignment.json",
        *folder.glob("students/*/*"),
        submissions,
        *handed,
    ]


def _graded(
    folder: Path,
    assignment: Assignment,
    found: Sorted,
    scale: Scale,
    marks: list[Mark],
) -> Iterator[Progress]:
    """Add each student's mark to the others, and write their page."""
    make_folder(folder / "feedback")
    for key in assignment.keys:
        graded = grade(folder, key, found.own[key.id], scale, found.doubtful[key.id])
        write_atomic(
            folder / "feedback" / f"{key.student.folder}.html", feedback_html(graded, scale)
        )
        marks.append(graded.mark)
        yield Progress(None, len(marks), len(marks) / len(assignment.keys))
