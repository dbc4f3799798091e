"""wdnlab assign and grade"""

import shutil
from collections.abc import Callable, Generator
from contextlib import closing, nullcontext
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from wdnlab.cli.console import counted, note, notice, out, print_json, say
from wdnlab.cli.options import Json, TimeLimit, takes_problem
from wdnlab.cli.resuming import as_stored
from wdnlab.coursework.assignment import (
    Assignment,
    Key,
    make_variant,
    read_assignment,
    save_assignment,
)
from wdnlab.coursework.copies import Owners, owner_finder
from wdnlab.coursework.feedback import class_figure, feedback_html, marks_rows, marks_table
from wdnlab.coursework.gradebook import Gradebook, with_marks
from wdnlab.coursework.marks import Mark, Work, grade
from wdnlab.coursework.roster import Roster, Student, gradebook_for, read_roster
from wdnlab.coursework.scale import Scale
from wdnlab.coursework.submissions import by_student, handed_in
from wdnlab.files.checks import listed
from wdnlab.files.entries import best_entries, is_entries_file, read_entries
from wdnlab.files.outputs.writing import (
    check_output,
    csv_text,
    make_folder,
    table_file,
    write_atomic,
)
from wdnlab.files.tables.stated import PLACEHOLDERS
from wdnlab.interrupts import INTERRUPTED, protect_results
from wdnlab.model import POSITIVE, InputError, Range, check_number, shown
from wdnlab.problem import Problem
from wdnlab.report.drawing.figures import figure_bytes
from wdnlab.report.text import plain
from wdnlab.search.processes import Pool, as_finished

NEWER_HELP = "A newer class list, such as this assignment's grading worksheet from Moodle."
ROSTER_HELP = "The class list. It needs a column id, and may have names."
COLUMNS_HELP = "The meaning of the columns of --roster: id=Card,name=Given+Family."
ENCODING_HELP = "The code page of --roster, such as cp1250, if the names look wrong."
WORK_HELP = "A folder, a zip, or the results of a contest."
SEED_HELP = "A different seed gives every student a different problem."
SECONDS = 30.0  # for each student's optimum
FEW = 6  # students, for whom starting more processes would not pay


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


RosterColumns = Annotated[
    str | None, typer.Option(metavar=PLACEHOLDERS["columns"], help=COLUMNS_HELP)
]
RosterEncoding = Annotated[str | None, typer.Option(metavar="NAME", help=ENCODING_HELP)]


def _roster(path: Path, columns: str | None, encoding: str | None) -> Roster:
    roster = read_roster(path, columns, encoding)
    note(*roster.notices)
    return roster


def changed_scale(
    scale: Scale, full: float | None, passing: float | None, gap: float | None, fail: float | None
) -> Scale:
    """The scale with the options that were given. A new full mark scales the other marks."""
    if full is not None:
        check_number(full, POSITIVE, "--full-mark")
        share = full / scale.full_mark
        scale = scale._replace(
            full_mark=full, pass_mark=share * scale.pass_mark, fail_mark=share * scale.fail_mark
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


def grade_command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder that assign made.")],
    submissions: Annotated[Path, typer.Argument(metavar="SUBMISSIONS", help=WORK_HELP)],
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the marks here.")] = None,
    roster: Annotated[Path | None, typer.Option(metavar="FILE", help=NEWER_HELP)] = None,
    roster_columns: RosterColumns = None,
    roster_encoding: RosterEncoding = None,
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
        note("this is not the marking scale that the students' briefs state.")
    students = [key.student for key in assignment.keys]
    book = assignment.gradebook
    if roster:
        book = gradebook_for(students, _roster(roster, roster_columns, roster_encoding))
    works, unmatched = _works(submissions, assignment.keys, book)
    inputs = [*_inputs(folder, submissions), *filter(None, [roster])]
    for path in filter(None, [csv, book and folder / "gradebook.csv"]):
        check_output(path, inputs)
    if unmatched:
        note(f"these files are not marked, as their owner is uncertain: {listed(unmatched)}")
    owners = owner_finder(folder, assignment.keys)
    graded = (
        _mark_and_page(folder, key, works[key.id], scale, assignment.code, owners)
        for key in assignment.keys
    )
    results = counted(graded, len(students), "marked")
    marks = [mark for mark, _ in results]
    if len(marks) < len(students):
        notice("No file was changed, as some students are not marked. Repeat the command.")
        raise typer.Exit(INTERRUPTED)
    make_folder(folder / "feedback")
    for student, (_, page) in zip(students, results, strict=True):
        write_atomic(folder / "feedback" / f"{student.folder}.html", page)
    if as_json:
        rows = [mark._asdict() for mark in marks]
        print_json({"marks": rows, "scale": scale._asdict(), "unmatched": unmatched})
    else:
        out.print(marks_table(marks), plain(" ".join(scale.sentences())))
    outputs: dict[Path, bytes | str] = {csv: table_file(csv, marks_rows(marks))} if csv else {}
    if book:
        by_id = {mark.student: mark.mark for mark in marks}
        gradebook = with_marks(book, by_id, folder.resolve().name, scale.full_mark)
        outputs[folder / "gradebook.csv"] = csv_text(*gradebook)
    outputs[folder / "class.png"] = figure_bytes(class_figure(assignment.problem, marks), ".png")
    for path, contents in outputs.items():
        write_atomic(path, contents)
    notice(f"Wrote {', '.join(map(str, [*outputs, folder / 'feedback']))}")


def _works(
    submissions: Path, keys: list[Key], book: Gradebook | None
) -> tuple[dict[str, Work], list[str]]:
    """Each student's work by their ID, and the names of the files that belong to nobody."""
    if is_entries_file(submissions):
        return _entries(submissions, keys), []
    students = [key.student for key in keys]
    found = by_student(handed_in(submissions), students, book.accounts if book else {})
    if (
        submissions.is_file()
        and found.unmatched
        and not any([*found.own.values(), *found.doubtful.values()])
    ):
        raise InputError(
            f"{submissions} has the work of no student of this class, so nothing was marked. Give "
            "a folder or zip of submissions, or a contest's results as the .csv that wdnlab wrote."
        )
    works = {key.id: Work(found.own[key.id], found.doubtful[key.id]) for key in keys}
    return works, [file.name for file in found.unmatched]


def _entries(path: Path, keys: list[Key]) -> dict[str, Work]:
    """An entry's problem code says whose it is, even if a spreadsheet has changed the ID."""
    owners = {key.contest_code: key.id for key in keys}
    works = {key.id: Work() for key in keys}
    for entry in best_entries(read_entries(path)):
        if entry.problem not in owners:
            raise InputError(
                f"{path}: the entry of {shown(entry.student)} is not for a problem of this "
                "assignment. Give the folder that the contest was held on."
            )
        works[owners[entry.problem]] = Work(entry=entry)
    return works


def _inputs(folder: Path, submissions: Path) -> list[Path]:
    handed = submissions.rglob("*") if submissions.is_dir() else [submissions]
    return [folder / "key.csv", folder / "assignment.json", *folder.glob("students/*/*"), *handed]


def _mark_and_page(
    folder: Path, key: Key, work: Work, scale: Scale, code: str, owners: Owners
) -> tuple[Mark, str]:
    """One student's mark, and their page of feedback."""
    graded = grade(folder, key, work, scale, code, owners)
    return graded.mark, feedback_html(graded, scale)


@takes_problem
def assign_command(
    problem: Problem,
    roster: Annotated[Path, typer.Option(metavar="FILE", help=ROSTER_HELP)],
    folder: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write.")],
    roster_columns: RosterColumns = None,
    roster_encoding: RosterEncoding = None,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help=SEED_HELP)] = 0,
    time_limit: TimeLimit = SECONDS,
    full_mark: FullMark = None,
    pass_mark: PassMark = None,
    pass_gap: PassGap = None,
    fail_mark: FailMark = None,
    as_json: Json = False,
) -> None:
    """Make a variant of a problem for each student, and a key with each proved optimum."""
    students, book, _ = _roster(roster, roster_columns, roster_encoding)
    marking = full_mark, pass_mark, pass_gap, fail_mark
    if len(problem.sized):
        problem.model.check_prices()
    sizes = len(problem.model.decisions.sizes_m)
    problem, code = as_stored(problem, folder / "assignment.json", sizes)
    protect_results()
    assignment = _started(
        folder, Assignment(problem.name, code, seed, [], changed_scale(Scale(), *marking), book)
    )
    if changed_scale(assignment.scale, *marking) != assignment.scale:
        note("the new students get the marking scale that the earlier briefs state.")
    keys = {key.id.casefold(): key for key in assignment.keys}
    new = [student for student in students if student.id.casefold() not in keys]
    order = [*(key.id for key in assignment.keys), *(student.id for student in new)]
    for student in (key.student for key in assignment.keys):
        if not (folder / "students" / student.folder / "problem.toml").is_file():
            new.append(student)  # its folder was moved away, perhaps to hand it out
    task = partial(
        make_variant,
        problem,
        seed=seed,
        folder=folder,
        scale=assignment.scale,
        seconds=time_limit or SECONDS,
    )
    try:
        with closing(_made(task, new, keys)) as made:
            counted(made, len(new), "students")
    finally:
        done = [keys[each.casefold()] for each in order if each.casefold() in keys]
        save_assignment(folder, assignment._replace(keys=done))
        for draft in folder.glob(".draft-*"):
            shutil.rmtree(draft, ignore_errors=True)
    _show(folder, done, len(order), as_json)


def _started(folder: Path, wanted: Assignment) -> Assignment:
    """The assignment in the folder, to be added to; or else a new one."""
    if (folder / "assignment.json").exists():
        stored = read_assignment(folder)
        if stored.keys and (stored.code, stored.seed) != (wanted.code, wanted.seed):
            raise InputError(
                f"{folder} has an assignment of {stored.problem} with seed {stored.seed}. To add "
                "students, give the same problem, options and seed. Or choose another folder."
            )
        if stored.keys:
            book, old = wanted.gradebook, stored.gradebook
            if book and old and book.headings == old.headings:
                book = book._replace(rows=old.rows | book.rows)
            wanted = stored._replace(gradebook=book)
    elif (folder / "key.csv").exists() or (folder / "students").exists():
        raise InputError(f"{folder} already contains key.csv or students. Choose another folder.")
    make_folder(folder / "students")
    save_assignment(folder, wanted)
    return wanted


def _made(
    task: Callable[[Student], Key], students: list[Student], keys: dict[str, Key]
) -> Generator[Key, None, None]:
    """Make the variants on all cores, and put each one's key among the others."""
    with Pool() if len(students) > FEW else nullcontext() as pool:
        jobs = as_finished([pool.submit(task, each) for each in students] if pool else [])
        made = (job.result() for job in jobs) if pool else map(task, students)
        for key in made:
            keys[key.id.casefold()] = key
            yield key


def _show(folder: Path, keys: list[Key], wanted: int, as_json: bool) -> None:
    proved = sum(key.proved for key in keys)
    designs = len({tuple(key.diameter_mm) for key in keys})
    if len(keys) < wanted:
        notice(f"{wanted - len(keys):,} students are left. Repeat the command to continue.")
    if proved < len(keys):
        note(f"for {len(keys) - proved:,} students, the key is only the best design found.")
    if as_json:
        print_json({"students": len(keys), "proved": proved, "different_designs": designs})
        return
    say(f"Students: {len(keys):,}. Optima proved: {proved:,}. Different best designs: {designs:,}.")
    say(f"Give each student their own folder in {folder / 'students'}. Keep the rest to yourself.")
