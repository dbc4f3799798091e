"""wdnlab grade"""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from wdnlab.cli.console import drain, notice, out, print_json
from wdnlab.cli.options import Json
from wdnlab.coursework.assignment import Assignment, read_assignment
from wdnlab.coursework.feedback import class_figure, feedback_html, marks_rows, marks_table
from wdnlab.coursework.marks import Mark, Scale, grade
from wdnlab.coursework.submissions import Handed, by_student, handed_in
from wdnlab.files.checks import listed
from wdnlab.files.outputs.tables import table_file
from wdnlab.files.outputs.writing import check_output, make_folder, write_atomic
from wdnlab.model import POSITIVE, Progress, Range, check_number
from wdnlab.report.drawing.figures import figure_bytes
from wdnlab.report.text import plain

USUAL = Scale()


def _scale(text: str) -> Any:
    return typer.Option(metavar="X", help=text, rich_help_panel="The marking scale")


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="As wdnlab assign made it.")],
    submissions: Annotated[Path, typer.Argument(metavar="SUBMISSIONS", help="A folder or a zip.")],
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the marks here.")] = None,
    full_mark: Annotated[float, _scale("For the optimum.")] = USUAL.full_mark,
    pass_mark: Annotated[
        float | None, _scale("The least for a feasible design. By default, half.")
    ] = None,
    pass_gap: Annotated[float, _scale("The gap, in per cent, that gets it.")] = USUAL.pass_gap,
    fail_mark: Annotated[float, _scale("For a design that breaks a limit.")] = USUAL.fail_mark,
    as_json: Json = False,
) -> None:
    """Mark each student's design against their own optimum. No submitted code is run."""
    scale = _checked(
        Scale(full_mark, full_mark / 2 if pass_mark is None else pass_mark, pass_gap, fail_mark)
    )
    assignment = read_assignment(folder)
    files = handed_in(submissions)
    if csv:
        check_output(csv, _inputs(folder, submissions))
    own, strays = by_student(files, [key.student for key in assignment.keys])
    if strays:
        notice(f"Note: no student's ID or name is in {listed([file.name for file in strays])}.")
    marks: list[Mark] = []
    drain(
        _graded(folder, assignment, own, scale, marks),
        lambda count: f"{count.evaluations:,} marked",
    )
    if as_json:
        strange = [file.name for file in strays]
        print_json(
            {
                "marks": [mark._asdict() for mark in marks],
                "scale": scale._asdict(),
                "unmatched": strange,
            }
        )
    else:
        out.print(marks_table(marks), plain(str(scale)))
    if csv:
        write_atomic(csv, table_file(csv, marks_rows(marks)))
    write_atomic(
        folder / "class.png", figure_bytes(class_figure(assignment.problem, marks), ".png")
    )
    written = filter(None, [csv, folder / "class.png", folder / "feedback"])
    notice(f"Wrote {', '.join(map(str, written))}")


def _checked(scale: Scale) -> Scale:
    check_number(scale.full_mark, POSITIVE, "--full-mark")
    check_number(scale.pass_gap, POSITIVE, "--pass-gap")
    check_number(scale.pass_mark, Range(0, scale.full_mark), "--pass-mark")
    check_number(scale.fail_mark, Range(0, scale.pass_mark), "--fail-mark")
    return scale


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
    own: dict[str, list[Handed]],
    scale: Scale,
    marks: list[Mark],
) -> Iterator[Progress]:
    """Add each student's mark to the others, and write their page."""
    make_folder(folder / "feedback")
    for key in assignment.keys:
        graded = grade(folder, key, own[key.id], scale)
        write_atomic(
            folder / "feedback" / f"{key.student.folder}.html", feedback_html(graded, scale)
        )
        marks.append(graded.mark)
        yield Progress(None, len(marks), len(marks) / len(assignment.keys))
