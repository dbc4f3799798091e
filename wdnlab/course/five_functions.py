"""The paper's five functions as one file to complete. The course has them in weeks 4 and 7."""

from pathlib import Path

from wdnlab.course.checker import Verdict, check_file
from wdnlab.course.stubs import file_of_stubs
from wdnlab.search.paper.functions import Functions

DOCSTRING = """\
Write the five functions of the paper by Surco et al. Replace each `raise` with your own code.

The first command checks your functions. The second command runs a swarm that uses them.

    wdnlab check {name}
    wdnlab tui network2 --use {name}

You may use plain Python or NumPy.
"""


def exercise_text(path: Path) -> str:
    name = path.name if path.stem.isidentifier() else "FILE.py"
    return file_of_stubs(DOCSTRING.format(name=name), Functions._fields)


def check_exercise(path: Path) -> list[Verdict]:
    return check_file(path, Functions._fields)
