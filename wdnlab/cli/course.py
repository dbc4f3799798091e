"""wdnlab course, exercise and check"""

import json
import os
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.text import Text

from wdnlab.cli.console import out, print_json, quoted, say
from wdnlab.cli.lesson import write_script
from wdnlab.cli.options import Json
from wdnlab.cli.watch import watch
from wdnlab.course.checker import Verdict, check_file
from wdnlab.course.five_functions import check_exercise, exercise_text
from wdnlab.course.folder import WeekResult, check_course, check_format, course_files, write_course
from wdnlab.course.weeks import WEEKS
from wdnlab.interrupts import protect_results
from wdnlab.model import InputError
from wdnlab.report.text import BAD, GOOD, LEADER, MUTED

LOOKS = {  # a mark, its words and its style
    "right": ("✓", "right", GOOD),
    "not written": ("·", "not written yet", MUTED),
    "wrong": ("✗", "differs from wdnlab's", BAD),
}
PATH_HELP = "A folder from wdnlab course, one week's file, or a file from wdnlab exercise."
WATCH_HELP = "Check again whenever you save a file. Ctrl+C ends it."


def course_command(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="The folder to make.")],
) -> None:
    """Write a course of ten weeks, with functions for you to complete.

    It never changes a file that exists. Run it again to get back a file that you have deleted.
    """
    protect_results()
    added = write_course(folder)
    if len(added) == len(course_files()):
        say(f"Wrote ten weeks in {folder}. Start with {folder / 'README.md'}.")
    elif added:
        say(f"Added {', '.join(added)} to {folder}. No other file was changed.")
    else:
        say(f"{folder} has all its files. Nothing was changed.")
    say(f"To see your progress, run: wdnlab check {quoted(folder)}")


def exercise_command(
    path: Annotated[Path, typer.Argument(metavar="FILE.py", help="The file to make.")],
) -> None:
    """Write a Python file in which you complete the paper's five functions."""
    write_script(path, exercise_text(path), "mine.py")
    say(f"Wrote {path}. Complete it, then run: wdnlab check {quoted(path)}")


def check_command(
    path: Annotated[Path, typer.Argument(metavar="FOLDER|FILE.py", help=PATH_HELP)],
    is_watching: Annotated[bool, typer.Option("--watch", help=WATCH_HELP)] = False,
    as_json: Json = False,
) -> None:
    """Check the functions that you have written, and show what to do next.

    For a folder, the exit status is 1 if something that you wrote is wrong, and otherwise 0. For
    a file, it is 0 only if all its functions are right.
    """
    if is_watching and as_json:
        raise InputError("--json prints one result, and --watch never ends. Give only one of them.")
    if not os.path.lexists(path):
        raise InputError(
            f"{path} does not exist. Check its name, or start a course with: wdnlab course FOLDER"
        )
    if path.is_dir():
        check_format(path)
    if is_watching:
        watch(path)
    has_passed = _check_folder(path, as_json) if path.is_dir() else _check_one_file(path, as_json)
    raise typer.Exit(0 if has_passed else 1)


def _check_one_file(path: Path, as_json: bool) -> bool:
    week = next((week for week in WEEKS if week.file_name == path.name), None)
    verdicts = check_file(path, week.functions) if week else check_exercise(path)
    is_right = all(verdict.status == "right" for verdict in verdicts)
    if as_json:
        print_json({"right": is_right, "functions": _by_name(verdicts)})
        return is_right
    for verdict in verdicts:
        _show_verdict(verdict)
    if is_right and week:
        say(f"Week {week.number} is right.")
    elif is_right:
        say(f"All five are right. Next, run: wdnlab tui network2 --use {quoted(path)}")
    return is_right


def _check_folder(folder: Path, as_json: bool) -> bool:
    results = check_course(folder)
    faulty = [result for result in results if result.has_fault]
    unfinished = [result for result in results if not result.is_right]
    following = next(iter(faulty + unfinished), None)
    if as_json:
        print_json(_course_record(results, following))
    else:
        _show_progress(results)
        if following:
            _show_next(following)
        else:
            say("You have finished all ten weeks.", GOOD)
    return not faulty


def _next_verdict(result: WeekResult) -> Verdict:
    """The first wrong function of an unfinished week, or else the first that is not written."""
    wrong = [verdict for verdict in result.verdicts if verdict.status == "wrong"]
    unwritten = [verdict for verdict in result.verdicts if verdict.status == "not written"]
    return (wrong + unwritten)[0]


def _by_name(verdicts: list[Verdict]) -> dict[str, Any]:
    return {verdict.function: verdict._asdict() for verdict in verdicts}


def _course_record(results: list[WeekResult], following: WeekResult | None) -> dict[str, Any]:
    weeks = [
        {
            "week": result.week.number,
            "title": result.week.title,
            "file": str(result.path),
            "right": result.is_right,
            "error": result.error,
            "functions": list(result.week.functions),
        }
        for result in results
    ]
    functions = _by_name([verdict for result in results for verdict in result.verdicts])
    next_step = None
    if following:
        function = None if following.error else _next_verdict(following).function
        next_step = {"week": following.week.number, "file": str(following.path)}
        next_step["function"] = function
    return {"right": not following, "functions": functions, "weeks": weeks, "next": next_step}


def _show_progress(results: list[WeekResult]) -> None:
    width = max(len(result.week.title) for result in results)
    for result in results:
        line = Text(f"Week {result.week.number:>2}  {result.week.title:<{width}}  ")
        if result.error:
            line.append("✗ the file cannot be run", BAD)
        elif not os.path.lexists(result.path):
            line.append("· the file is missing", MUTED)
        else:
            looks = [LOOKS[verdict.status] for verdict in result.verdicts]
            line.append(Text(" ").join(Text(mark, style) for mark, _, style in looks))
        out.print(line, soft_wrap=True)
    statuses = [verdict.status for result in results for verdict in result.verdicts]
    count = f"Right so far: {statuses.count('right')} of {len(statuses)} functions."
    say(f"{count} (✓ right, ✗ wrong, · not written)")
    out.print()


def _show_next(result: WeekResult) -> None:
    week, path = result.week, result.path
    verdict = _next_verdict(result)
    if result.error:
        say(f"Next: correct the file of week {week.number}.", "bold")
        say(result.error)
    elif not os.path.lexists(path):
        say(f"Next: get {path} back with: wdnlab course {quoted(path.parent)}", "bold")
    elif verdict.status == "wrong":
        say(f"Next: correct {verdict.function} in {path}", "bold")
        _show_verdict(verdict)
    else:
        say(f"Next: write {verdict.function} in {path}", "bold")
        say(f"For the week's lesson, run: wdnlab lesson {week.lessons[0]}")


def _show_verdict(verdict: Verdict) -> None:
    mark, words, style = LOOKS[verdict.status]
    say(f"{mark} {verdict.function}: {words}", style)
    if verdict.input is None:
        return
    given = ", ".join(f"{name} = {json.dumps(value)}" for name, value in verdict.input.items())
    given = given.replace('"', "")
    for label, value in ("given", given), ("yours", verdict.yours), ("ours", verdict.ours):
        words = str(value).replace("\n", "\n" + " " * 9)  # an error's line of code goes under it
        say(f"    {label:<6} {words}")
    if verdict.hint:
        say(f"    hint   {verdict.hint}", LEADER)
