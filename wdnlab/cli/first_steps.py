"""wdnlab list, new and catalog"""

from itertools import compress
from pathlib import Path
from typing import Annotated, Any

import typer
from rich import box
from rich.table import Column, Table

from wdnlab.cli.console import note, out, print_json, quoted, say
from wdnlab.cli.options import Json, takes_reading
from wdnlab.files.inp import read_network
from wdnlab.files.tables.catalogue import SHOWN_IN, Offer, Reading, as_shown, read_offers, summary
from wdnlab.files.tables.prices import Entry
from wdnlab.files.tables.prices.stated import stated_in
from wdnlab.files.tables.sheets import text_of
from wdnlab.files.tables.survey import SUFFIXES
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
    say(f"Wrote {folder}: {', '.join(files)}")
    has_examples = not bundled and EXAMPLE_PRICES.encode() in files["problem.toml"]
    examples = " and put your own prices in catalog.csv" if has_examples else ""
    say(f"Edit problem.toml{examples}. Then: wdnlab optimize {quoted(folder)}")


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
    note(*problem.notices)
    reading = {key: text for key, text in reading.items() if FLAGS[key] in READING}
    return starter_files(problem, reading)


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
    say(summary(reading))
    note(*reading.warnings)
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
