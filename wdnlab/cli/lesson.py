"""wdnlab lesson"""

import os
import runpy
from pathlib import Path
from typing import Annotated

import typer
from rich import get_console

from wdnlab.cli.console import notice, out
from wdnlab.course.weeks import WEEKS
from wdnlab.files.lessons import bundled_lessons, find_lesson, notebook_text
from wdnlab.files.outputs.writing import check_output, make_folder, write_atomic
from wdnlab.files.text import read_bytes
from wdnlab.interrupts import protect_results
from wdnlab.model import InputError
from wdnlab.report.text import plain

Handout = dict[Path, bytes | str]
NAME_WIDTH = 18
NAME_HELP = "Such as start1, idea1, table6 or 6; or a lesson of your own, as FILE.py."
SEED_HELP = "The random seed for the lesson's swarms."
SAVE_HELP = "Write a handout, with its tables and figures, in a subfolder of FOLDER."
NOTEBOOKS_HELP = "Write the lessons here as Jupyter notebooks, and do not run them."
COPY_HELP = "Copy the lesson's script here to edit, and do not run it."


def lesson_command(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help=NAME_HELP)] = None,
    every: Annotated[bool, typer.Option("--all", help="Run every lesson.")] = False,
    seed: Annotated[int | None, typer.Option(min=0, metavar="N", help=SEED_HELP)] = None,
    save: Annotated[Path | None, typer.Option(metavar="FOLDER", help=SAVE_HELP)] = None,
    copy: Annotated[Path | None, typer.Option(metavar="FILE.py", help=COPY_HELP)] = None,
    notebooks: Annotated[Path | None, typer.Option(metavar="DIR", help=NOTEBOOKS_HELP)] = None,
) -> None:
    """Run a lesson. With no NAME, list the lessons by week."""
    if name and every:
        raise InputError("Give a lesson's name or --all, and not both.")
    scripts = [find_lesson(name)] if name else [each.path for each in bundled_lessons() if every]
    if copy:
        if not name or save or notebooks:
            raise InputError("--copy goes with one lesson's name: wdnlab lesson 6 --copy mine.py")
        write_script(copy, scripts[0].read_bytes(), scripts[0].name)
        return notice(f"Wrote {copy}. Edit it, and run it with: wdnlab lesson {copy}")
    if not scripts:
        if save or notebooks:
            raise InputError(
                f"{'--save' if save else '--notebooks'} needs a lesson's name, or --all."
            )
        return _list()
    texts = _notebooks(scripts, notebooks) if notebooks else {}
    handouts = [_run(script, seed, save) for script in scripts if save or not notebooks]
    protect_results()
    for path, text in texts.items():
        write_atomic(path, text)
    if texts:
        notice(f"Wrote {len(texts)} notebook{'s' if len(texts) > 1 else ''} in {notebooks}")
    return _write_handouts(save, handouts) if save else None


def _notebooks(scripts: list[Path], folder: Path) -> dict[Path, str]:
    texts = {
        folder / f"{each.stem}.ipynb": notebook_text(each.read_text("utf-8")) for each in scripts
    }
    for path, text in texts.items():
        if os.path.lexists(path) and read_bytes(path) != text.encode():
            raise InputError(f"{path} exists, and may contain your edits. Choose another folder.")
    make_folder(folder)
    return texts


def _write_handouts(folder: Path, handouts: list[Handout]) -> None:
    """Write these handouts, and an index of all in the folder, including those saved earlier."""
    from wdnlab.report.pages.lesson import index_html

    for files in handouts:
        for path, data in files.items():
            write_atomic(path, data)
        notice(f"Wrote {path.with_name('handout.html')}")
    titles = {lesson.path.stem: lesson.title for lesson in bundled_lessons()}
    saved = [path.parent.name for path in sorted(folder.glob("*/handout.html"))]
    write_atomic(
        folder / "index.html", index_html({name: titles.get(name, name) for name in saved})
    )
    notice(f"Wrote {folder / 'index.html'}")


def _list() -> None:
    """The lessons of each week of the course, and then all the paper's tables."""
    lessons = bundled_lessons()
    by_name = {name: lesson for lesson in lessons for name in lesson.names}
    for week in WEEKS:
        out.print(plain(f"Week {week.number}: {week.title}", "bold"))
        for name in week.lessons:
            out.print(plain(f"  {name:<{NAME_WIDTH}}{by_name[name].title}"))
    out.print(plain("The paper's tables", "bold"))
    for lesson in lessons:
        if lesson.names[0].startswith("table"):
            out.print(plain(f"  {', '.join(lesson.names):<{NAME_WIDTH}}{lesson.title}"))
    out.print(f"\nTry: wdnlab lesson {WEEKS[0].lessons[0]}")


def write_script(path: Path, text: bytes | str, example: str) -> None:
    """Write a Python file for the user to edit, and never over one that exists."""
    if path.suffix != ".py":
        raise InputError(f"A Python file needs a name that ends in .py, such as {example}.")
    if os.path.lexists(path):
        raise InputError(f"{path} exists, and may contain your edits. Choose another name.")
    protect_results()
    write_atomic(path, text)


def _run(script: Path, seed: int | None, save: Path | None) -> Handout:
    """Run a lesson, and give the files of its handout if that is to be saved."""
    from wdnlab.report.pages.lesson import handout_files, recording  # slow to import

    folder = save / script.stem if save else None
    if folder:  # a bad one is refused before the lesson runs
        make_folder(folder)
        check_output(folder / "handout.html")
    with recording(seed) as pages, get_console().status("Working"):
        runpy.run_path(str(script), run_name="__main__")
    if not folder:
        return {}
    return {folder / name: data for name, data in handout_files(script.stem, pages).items()}
