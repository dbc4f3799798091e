"""wdnlab assign"""

import shutil
from collections.abc import Callable, Generator
from concurrent.futures import as_completed
from contextlib import closing, nullcontext
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from wdnlab.cli.console import drain, notice, out, print_json
from wdnlab.cli.grade import FailMark, FullMark, PassGap, PassMark, changed_scale
from wdnlab.cli.options import Json, TimeLimit, takes_problem
from wdnlab.cli.results import as_stored
from wdnlab.coursework.assignment import (
    Assignment,
    Key,
    make_variant,
    read_assignment,
    save_assignment,
)
from wdnlab.coursework.roster import Student, read_roster
from wdnlab.coursework.scale import Scale
from wdnlab.files.outputs.study import fingerprint
from wdnlab.files.outputs.writing import make_folder
from wdnlab.model import InputError, Problem, Progress
from wdnlab.report.text import plain
from wdnlab.search.processes import Pool

ROSTER_HELP = "The class list. It needs a column id, and may have names."
SEED_HELP = "A different seed gives every student a different problem."
SECONDS = 30.0  # for each student's optimum
FEW = 6  # students, for whom starting more processes would not pay


@takes_problem
def command(
    problem: Problem,
    roster: Annotated[Path, typer.Option(metavar="FILE", help=ROSTER_HELP)],
    folder: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write.")],
    seed: Annotated[int, typer.Option(min=0, metavar="N", help=SEED_HELP)] = 0,
    time_limit: TimeLimit = SECONDS,
    full_mark: FullMark = None,
    pass_mark: PassMark = None,
    pass_gap: PassGap = None,
    fail_mark: FailMark = None,
    as_json: Json = False,
) -> None:
    """Make a variant of a problem for each student, and a key with each proved optimum."""
    students, book = read_roster(roster)
    marking = full_mark, pass_mark, pass_gap, fail_mark
    problem = as_stored(problem, folder / "assignment.json", problem.sizes.diameter_m.size)
    code = fingerprint(problem, problem.sizes.diameter_m.size)
    assignment = _started(
        folder, Assignment(problem.name, code, seed, [], changed_scale(Scale(), *marking), book)
    )
    if changed_scale(assignment.scale, *marking) != assignment.scale:
        notice("Note: the new students get the marking scale that the earlier briefs state.")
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
            drain(made, lambda count: f"{count.evaluations:,} of {len(new):,} students")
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
) -> Generator[Progress, None, None]:
    """Make the variants on all cores, and put each one's key among the others."""
    with Pool() if len(students) > FEW else nullcontext() as pool:
        jobs = as_completed([pool.submit(task, each) for each in students] if pool else [])
        made = (job.result() for job in jobs) if pool else map(task, students)
        for count, key in enumerate(made, start=1):
            keys[key.id.casefold()] = key
            yield Progress(None, count, count / len(students))


def _show(folder: Path, keys: list[Key], wanted: int, as_json: bool) -> None:
    proved = sum(key.proved for key in keys)
    designs = len({tuple(key.diameter_mm) for key in keys})
    if len(keys) < wanted:
        notice(f"{wanted - len(keys):,} students are left. Repeat the command to continue.")
    if proved < len(keys):
        notice(f"Note: for {len(keys) - proved:,} students, the key is only the best design found.")
    if as_json:
        return print_json({"students": len(keys), "proved": proved, "different_designs": designs})
    words = f"{len(keys):,} students, {proved:,} optima proved, {designs:,} different best designs."
    where = (
        f"Give each student their own folder in {folder / 'students'}. Keep the rest to yourself."
    )
    return out.print(plain(f"{words}\n{where}"), soft_wrap=True)
