"""wdnlab list, new, lesson and catalog"""

import os
import runpy
from itertools import compress
from pathlib import Path
from typing import Annotated, Any

import typer
from rich import box, get_console
from rich.table import Column, Table

from wdnlab.cli.console import notice, out, print_json
from wdnlab.cli.options import Json, takes_reading
from wdnlab.files.inp import read_network
from wdnlab.files.lessons import bundled_lessons, find_lesson, notebook_text
from wdnlab.files.outputs.writing import check_output, make_folder, write_atomic
from wdnlab.files.tables.catalogue import SHOWN_IN, Offer, Reading, as_shown, read_offers, summary
from wdnlab.files.tables.prices import Entry
from wdnlab.files.tables.prices.stated import stated_in
from wdnlab.files.tables.sheets import text_of
from wdnlab.files.tables.survey import SUFFIXES
from wdnlab.files.text import read_bytes
from wdnlab.interrupts import protect_results
from wdnlab.loading.load import bundled_problems, load_problem
from wdnlab.loading.spec import FLAGS, checked
from wdnlab.loading.starter import EXAMPLE_PRICES, starter_files, write_folder
from wdnlab.model import InputError
from wdnlab.problem.options import READING
from wdnlab.report.text import number, plain

FOR_NETWORK_HELP = (
    "Use the units and head-loss formula of this .inp file. By default, metric units."
)


def list_command(as_json: Json = False) -> None:
    """List the bundled problems."""
    problems = [load_problem(name) for name in bundled_problems()]
    rows = [
        {
            "name": p.name,
            "pipes": len(p.model.sized),
            "sizes": len(p.model.decisions.sizes_m),
            "description": p.description,
        }
        for p in problems
    ]
    if as_json:
        return print_json({"problems": rows})
    counts = (Column(header, justify="right") for header in ("Pipes", "Sizes"))
    table = Table(Column("Problem", style="bold", no_wrap=True), *counts, "", box=box.SIMPLE_HEAD)
    for row in rows:
        table.add_row(*(plain(str(value)) for value in row.values()))
    return out.print(table, "Try: wdnlab tui network2")


NETWORK_HELP = "An .inp file, a survey sheet, or the name of a bundled problem to copy."
FOLDER_HELP = "The folder to make. By default it is named after the network."
USUAL_MIN_PRESSURE_M = 15.0


@takes_reading
def new_command(
    options: dict[str, Any],
    network: Annotated[str, typer.Argument(metavar="NETWORK", help=NETWORK_HELP)],
    folder: Annotated[Path | None, typer.Argument(metavar="FOLDER", help=FOLDER_HELP)] = None,
    catalog: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your price list. By default, an example.")
    ] = None,
    min_pressure: Annotated[
        str | None,
        typer.Option(metavar="M", help="Minimum pressure: m, or as 40psi. By default, 15."),
    ] = None,
) -> None:
    """Make a problem folder to start from, with comments that explain the settings."""
    folder = folder or Path(Path(network).stem)
    reading = {key: text for key, text in options.items() if text}
    if bundled := bundled_problems().get(network.lower()):
        if catalog or reading or min_pressure is not None:
            raise InputError(f"{network} is only copied. Remove the options, and edit the copy.")
        files = {path.name: path.read_bytes() for path in sorted(bundled.parent.iterdir())}
    else:
        files = _from_inp(network, catalog, min_pressure, reading)
    protect_results()
    write_folder(folder, files)
    out.print(plain(f"Wrote {folder}: {', '.join(files)}"), soft_wrap=True)
    examples = (
        ""
        if bundled or EXAMPLE_PRICES.encode() not in files["problem.toml"]
        else " and put your own prices in catalog.csv"
    )
    name = f'"{folder}"' if " " in str(folder) else folder
    out.print(plain(f"Edit problem.toml{examples}. Then: wdnlab optimize {name}"), soft_wrap=True)


def _from_inp(
    network: str, catalog: Path | None, given: str | None, reading: dict[str, Any]
) -> dict[str, bytes]:
    option = FLAGS["min_pressure"]
    usual = None if network.lower().endswith(SUFFIXES) else USUAL_MIN_PRESSURE_M
    min_pressure = checked(given, option.rule, option.flag) if given else usual
    problem = load_problem(network, catalog=catalog, min_pressure=min_pressure, **reading)
    if "min_pressure_m" not in problem.spec["limits"]:  # only a survey may have its own
        problem = load_problem(
            network, catalog=catalog, min_pressure=USUAL_MIN_PRESSURE_M, **reading
        )
    if problem.inputs[0] != problem.network.inp.path:
        raise InputError(f"{network} is a problem already. Name an .inp file.")
    for message in problem.notices:
        notice(f"Note: {message}")
    reading = {key: text for key, text in reading.items() if FLAGS[key] in READING}
    return starter_files(problem, reading)


Handout = dict[Path, bytes | str]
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
    """Run a lesson on the paper's tables or its ideas. With no NAME, list them."""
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
    table = Table(Column("Lesson", style="bold", no_wrap=True), "", box=box.SIMPLE_HEAD)
    for lesson in bundled_lessons():
        table.add_row(", ".join(lesson.names), lesson.title)
    out.print(table, "Try: wdnlab lesson start1")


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


@takes_reading
def catalog_command(
    options: dict[str, Any],
    path: Annotated[
        Path, typer.Argument(metavar="FILE", help="A price list, as CSV, xlsx, xls or ods.")
    ],
    network: Annotated[Path | None, typer.Option(metavar="FILE", help=FOR_NETWORK_HELP)] = None,
    as_json: Json = False,
) -> None:
    """Show how wdnlab reads a price list, beside the list's own rows."""
    reading = read_offers(path, read_network(network) if network else None, stated_in(options))
    table = reading.entries[0].table
    offers = {offer.at: offer for offer in reading.offers}
    rows = [(entry, offers.get(at)) for at, entry in enumerate(reading.entries)]
    if as_json:
        about = {"sheet": table.sheet.title or None, "summary": summary(reading)}
        found = {"read": reading.sources, "warnings": reading.warnings, "headings": table.headings}
        return print_json(about | found | {"rows": [_record(*row) for row in rows]})
    out.print(_beside(reading, rows))
    out.print(plain(summary(reading)), soft_wrap=True)
    for message in reading.warnings:
        notice(f"Note: {message}")
    return None


def _record(entry: Entry, offer: Offer | None) -> dict[str, Any]:
    return {
        "sheet": entry.table.sheet.title or None,
        "line": entry.row.line,
        "cells": [text_of(cell) for cell in entry.row.cells],
        "bore_mm": offer and round(1000 * offer.bore_m, 6),
        "pressure_class": offer and offer.pipe.rating.name or None,
        "pressure_class_m": offer.rating_m if offer and offer.how["class"] else None,
        "cost_per_m": offer and offer.cost_per_m,
        "roughness": offer.roughness if offer and offer.how["roughness"] else None,
        "left_out": entry.left_out or None,
    }


def _beside(reading: Reading, rows: list[tuple[Entry, Offer | None]]) -> Table:
    """The list's own rows, and those columns of the reading that have something to show."""
    table = reading.entries[0].table
    size, length, _ = SHOWN_IN[reading.entries[0].is_metric]
    is_height = reading.sources.get("roughness", "").endswith("height")
    texts = []
    for entry, offer in rows:
        read = [""] * 4
        if offer:
            bore, name, price = as_shown(offer)
            roughness = f"{1000 * offer.roughness:g} mm" if is_height else f"{offer.roughness:g}"
            read = [number(bore), name, number(price), offer.how["roughness"] and roughness]
        cells = " | ".join(entry.row.texts()).strip(" |")
        texts.append([str(entry.row.line), cells, *read, entry.left_out])
    line = table.sheet.where.rpartition(" ")[2].capitalize()
    names = line, f"Bore {size}", "Class", f"Price per {length}", "Roughness", "Left out"
    columns = [Column(name, justify="right", no_wrap=True) for name in names]
    columns.insert(1, Column(plain(" | ".join(filter(None, table.headings))), overflow="fold"))
    filled = [any(column) for column in zip(*texts, strict=True)]
    beside = Table(*compress(columns, filled), box=box.SIMPLE_HEAD)
    for row in texts:
        beside.add_row(*map(plain, compress(row, filled)), style="dim" if row[-1] else "")
    return beside
