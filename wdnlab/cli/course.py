"""wdnlab exercise and check"""

import json
from pathlib import Path
from typing import Annotated

import typer

from wdnlab.cli.console import out, print_json
from wdnlab.cli.first_steps import write_script
from wdnlab.cli.options import Json
from wdnlab.coursework.exercise import Verdict, check_exercise, exercise_text
from wdnlab.report.text import BAD, GOOD, LEADER, MUTED, plain

LOOKS = {
    "right": ("✓ {}: right", GOOD),
    "not written": ("· {}: not written yet", MUTED),
    "wrong": ("✗ {}: differs from wdnlab's", BAD),
}


def exercise_command(
    path: Annotated[Path, typer.Argument(metavar="FILE.py", help="The file to make.")],
) -> None:
    """Write a Python file in which you complete the paper's five functions."""
    write_script(path, exercise_text(path), "mine.py")
    out.print(plain(f"Wrote {path}. Complete it, then run: wdnlab check {path}"), soft_wrap=True)


def check_command(
    path: Annotated[Path, typer.Argument(metavar="FILE.py", help="A file from wdnlab exercise.")],
    as_json: Json = False,
) -> None:
    """Compare your five functions with wdnlab's. The exit status is 0 only if all are right."""
    verdicts = check_exercise(path)
    is_right = all(verdict.status == "right" for verdict in verdicts)
    if as_json:
        functions = {verdict.function: verdict._asdict() for verdict in verdicts}
        print_json({"right": is_right, "functions": functions})
    else:
        for verdict in verdicts:
            _show_results(verdict)
        if is_right:
            out.print(plain(f"All five are right. Next, run: wdnlab tui network2 --use {path}"))
    raise typer.Exit(0 if is_right else 1)


def _show_results(verdict: Verdict) -> None:
    words, style = LOOKS[verdict.status]
    out.print(plain(words.format(verdict.function), style))
    if verdict.input is None:
        return
    given = ", ".join(f"{name} = {json.dumps(value)}" for name, value in verdict.input.items())
    given = given.replace('"', "")
    for label, value in ("given", given), ("yours", verdict.yours), ("ours", verdict.ours):
        words = str(value).replace("\n", "\n" + " " * 9)  # an error's line of code goes under it
        out.print(plain(f"    {label:<6} {words}"), soft_wrap=True)
    if verdict.hint:
        out.print(plain(f"    hint   {verdict.hint}", LEADER), soft_wrap=True)
