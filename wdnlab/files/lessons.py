"""The lessons that ship with wdnlab: finding them, the paper's printed values, and notebooks."""

import ast
import json
import os
import re
import tomllib
from collections.abc import Iterator
from inspect import cleandoc
from pathlib import Path
from typing import Any, NamedTuple

from wdnlab.files.bundled import bundled_folder
from wdnlab.files.checks import listed, suggestion
from wdnlab.model import InputError, shown

KINDS = "start", "idea", "table"
KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}


class Lesson(NamedTuple):
    path: Path
    names: tuple[str, ...]  # such as "table5" and "table13"
    title: str  # the first line of its docstring


def bundled_lessons() -> list[Lesson]:
    """In the order of `KINDS`. A file's name gives its numbers: table05_13_energy.py."""
    lessons = {}
    for path in sorted(bundled_folder("lessons").glob("*.py")):
        if match := re.match(rf"({'|'.join(KINDS)})([\d_]+)_", path.name):
            kind, numbers = match[1], [int(number) for number in match[2].split("_")]
            names = tuple(f"{kind}{number}" for number in numbers)
            docstring = ast.get_docstring(ast.parse(path.read_bytes())) or ""
            lesson = Lesson(path, names, docstring.partition("\n")[0])
            lessons[KINDS.index(kind), numbers[0], path] = lesson
    return [lessons[place] for place in sorted(lessons)]


def find_lesson(name: str) -> Path:
    """The lesson with a name, a table's number or a file's name; or a script of your own.

    >>> {find_lesson(name).name for name in ("6", "table6", "Table 06", "table06_weight_sweep")}
    {'table06_weight_sweep.py'}
    """
    if name.endswith(".py") and os.path.isfile(name):  # noqa: PTH113 (it never raises)
        return Path(name)
    lessons = bundled_lessons()
    known = {key: lesson.path for lesson in lessons for key in (*lesson.names, lesson.path.stem)}
    key = name.lower().removesuffix(".py")
    if match := re.fullmatch(rf"({'|'.join(KINDS)}|)[ _-]?0*(\d+)", key):
        key = (match[1] or "table") + match[2]
    if key in known:
        return known[key]
    otherwise = "Run wdnlab lesson to list them."
    cure = otherwise if match else suggestion(key, known, otherwise)
    raise InputError(f"There is no lesson {shown(name)}. {cure}")


def printed(part: str) -> dict[str, Any]:
    """Return the values that the paper prints in one table or section, including its errors.

    >>> printed("table5")["pwf"]
    11.125
    """
    parts = tomllib.loads((bundled_folder("lessons") / "printed.toml").read_text("utf-8"))
    if part not in parts:
        raise InputError(f"There is no {shown(part)}. Choose from {listed(list(parts), 30)}.")
    return dict(parts[part])


def notebook_text(script: str) -> str:
    sections = re.split(r"^# %%.*\n", script, flags=re.MULTILINE)[1:]
    cells = [cell for section in sections for cell in _cells(section)]
    numbered = [cell | {"id": f"cell-{number}"} for number, cell in enumerate(cells, start=1)]
    metadata = {"kernelspec": KERNEL, "language_info": {"name": "python"}}
    notebook = {"cells": numbered, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"


def _cells(section: str) -> Iterator[dict[str, Any]]:
    lines = section.split("\n")
    start = 0
    for statement in ast.parse(section).body:
        match statement:
            case ast.Expr(ast.Call(ast.Attribute(attr="say"), [ast.Constant(str(prose))])):
                yield from _code(lines[start : statement.lineno - 1])
                yield {"cell_type": "markdown", "metadata": {}, "source": cleandoc(prose)}
                start = statement.end_lineno or 0
    yield from _code(lines[start:])


def _code(lines: list[str]) -> Iterator[dict[str, Any]]:
    if source := "\n".join(lines).strip("\n"):
        empty: dict[str, Any] = {"metadata": {}, "execution_count": None, "outputs": []}
        yield {"cell_type": "code", "source": source} | empty
