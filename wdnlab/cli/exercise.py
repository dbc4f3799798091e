"""wdnlab exercise"""

import os
from pathlib import Path
from typing import Annotated

import typer

from wdnlab.cli.console import out
from wdnlab.coursework.exercise import exercise_text
from wdnlab.files.outputs.writing import write_atomic
from wdnlab.model import InputError
from wdnlab.report.text import plain


def command(
    path: Annotated[Path, typer.Argument(metavar="FILE.py", help="The file to make.")],
) -> None:
    """Write a Python file in which you complete the paper's five functions."""
    if path.suffix != ".py":
        raise InputError("The exercise is a Python file. End its name in .py, as in mine.py.")
    if os.path.lexists(path):
        raise InputError(f"{path} exists, and may contain your work. Choose another name.")
    write_atomic(path, exercise_text(path))
    out.print(plain(f"Wrote {path}. Complete it, then run: wdnlab check {path}"), soft_wrap=True)
