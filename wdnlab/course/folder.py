"""A student's folder: a file for each week, a README, and course.toml with the format."""

import os
import tomllib
from contextlib import suppress
from pathlib import Path
from textwrap import fill
from typing import NamedTuple

from wdnlab.course.checker import Verdict, check_file
from wdnlab.course.stubs import file_of_stubs
from wdnlab.course.weeks import WEEKS, Week
from wdnlab.files.outputs.writing import make_folder, write_atomic
from wdnlab.files.text import decode, read_bytes
from wdnlab.model import InputError

FORMAT = 1  # it fixes the names of the files, and the names and parameters of their functions
MARKER = "course.toml"
WIDTH = 92

README = """\
# Water network design in ten weeks

Each week has one file. Open it in an editor. The text at its top names the week's lessons, and
gives a task for the TUI (terminal user interface). Below that text are the functions to write.

Run these commands in this folder:

    wdnlab check .                  # your progress, and what to do next
    wdnlab check . --watch          # check again whenever you save a file; Ctrl+C ends it
    wdnlab check week01_demand.py   # only one week
    wdnlab course .                 # write again any file that you have deleted

Plain Python is enough for every function. You may import `math`, NumPy, or your own earlier work:
`from week02_head_loss import head_loss`. Do not rename the files or the functions.

| Week | Subject | File |
|---|---|---|
"""

WEEK = """\
Week {week.number}: {week.title}

1. Run the {lesson_or_lessons}, and try the questions at the end.

{lessons}

2. Open the TUI.

       wdnlab tui {week.tui}

{task}

3. In each function below, replace the `raise` with your own code. Then check it in this folder:

       wdnlab check {week.file_name}
"""


class WeekResult(NamedTuple):
    week: Week
    path: Path
    verdicts: list[Verdict]
    error: str | None = None  # why the file cannot be run. Its functions then count as not written.

    @property
    def is_right(self) -> bool:
        return all(verdict.status == "right" for verdict in self.verdicts)

    @property
    def has_fault(self) -> bool:
        return bool(self.error) or any(verdict.status == "wrong" for verdict in self.verdicts)


def week_text(week: Week) -> str:
    docstring = WEEK.format(
        week=week,
        lesson_or_lessons="lesson" if len(week.lessons) == 1 else "lessons",
        lessons="\n".join(f"       wdnlab lesson {name}" for name in week.lessons),
        task=fill(week.task, WIDTH, initial_indent="   ", subsequent_indent="   "),
    )
    return file_of_stubs(docstring, week.functions)


def course_files() -> dict[str, str]:
    rows = "".join(f"| {week.number} | {week.title} | `{week.file_name}` |\n" for week in WEEKS)
    marker = f"# wdnlab check reads this file. Do not change it.\nformat = {FORMAT}\n"
    weeks = {week.file_name: week_text(week) for week in WEEKS}
    return {MARKER: marker, "README.md": README + rows, **weeks}


def write_course(folder: Path) -> list[str]:
    """Add the files that the folder lacks, and give their names. If one fails, add none."""
    if os.path.lexists(folder / MARKER):
        check_format(folder)
    is_new = not os.path.lexists(folder)
    make_folder(folder)
    added = []
    try:
        for name, text in course_files().items():
            if not os.path.lexists(folder / name):
                write_atomic(folder / name, text)
                added.append(name)
    except InputError:
        with suppress(OSError):
            for name in added:
                (folder / name).unlink()
            if is_new:
                folder.rmdir()
        raise
    return added


def check_format(folder: Path) -> None:
    """Refuse a folder that is not a course, or that a later wdnlab wrote."""
    path = folder / MARKER
    if not os.path.lexists(path):
        raise InputError(
            f"{folder} is not a course folder, as it has no {MARKER}. Name your course folder, "
            "or make one with: wdnlab course FOLDER"
        )
    try:
        version = tomllib.loads(decode(read_bytes(path))[0]).get("format")
    except tomllib.TOMLDecodeError:
        version = None
    if not isinstance(version, int) or version < 1:
        raise InputError(f"{path} is damaged. Delete it, and run wdnlab course on its folder.")
    if version > FORMAT:
        raise InputError(
            f"{path} is in format {version}, but this wdnlab reads only formats up to {FORMAT}. "
            "Install a newer wdnlab."
        )


def check_course(folder: Path) -> list[WeekResult]:
    check_format(folder)
    return [_check_week(week, folder / week.file_name) for week in WEEKS]


def _check_week(week: Week, path: Path) -> WeekResult:
    unwritten = [Verdict(name, "not written") for name in week.functions]
    if not os.path.lexists(path):
        return WeekResult(week, path, unwritten)
    try:
        return WeekResult(week, path, check_file(path, week.functions))
    except InputError as error:
        return WeekResult(week, path, unwritten, str(error))
