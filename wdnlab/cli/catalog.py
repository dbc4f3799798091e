"""wdnlab catalog"""

from itertools import compress
from pathlib import Path
from typing import Annotated, Any

import typer
from rich import box
from rich.table import Column, Table

from wdnlab.cli.console import notice, out, print_json
from wdnlab.cli.options import Json, takes_reading
from wdnlab.files.inp import read_network
from wdnlab.files.tables.catalogue import SHOWN_IN, Offer, Reading, as_shown, read_offers, summary
from wdnlab.files.tables.prices import Entry
from wdnlab.files.tables.prices.stated import stated_in
from wdnlab.files.tables.sheets import text_of
from wdnlab.report.text import number, plain

NETWORK_HELP = "Use the units and head-loss formula of this .inp file. By default, metric units."


@takes_reading
def command(
    options: dict[str, Any],
    path: Annotated[
        Path, typer.Argument(metavar="FILE", help="A price list, as CSV, xlsx, xls or ods.")
    ],
    network: Annotated[Path | None, typer.Option(metavar="FILE", help=NETWORK_HELP)] = None,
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
