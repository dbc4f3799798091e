"""wdnlab catalog"""

from pathlib import Path
from typing import Annotated, Any

import typer
from rich import box
from rich.table import Column, Table

from wdnlab.cli.console import notice, out, print_json
from wdnlab.cli.options import Json, takes_reading
from wdnlab.files.inp import read_network
from wdnlab.files.tables.catalogue import Reading, read_sizes, summary
from wdnlab.files.tables.prices.stated import stated_in
from wdnlab.files.tables.prices.translation import METRES
from wdnlab.files.tables.sheets import text_of
from wdnlab.report.text import number, plain

NETWORK_HELP = "Use the units and head-loss formula of this .inp file. By default, metric units."


@takes_reading
def command(
    options: dict[str, Any],
    path: Annotated[Path, typer.Argument(metavar="FILE", help="A price list, as CSV or xlsx.")],
    network: Annotated[Path | None, typer.Option(metavar="FILE", help=NETWORK_HELP)] = None,
    as_json: Json = False,
) -> None:
    """Show how wdnlab reads a price list, beside the list's own rows."""
    stated = stated_in(options)
    reading, _ = read_sizes(path, read_network(network) if network else None, stated)
    table = reading.catalog.table
    rows = _rows(reading)
    if as_json:
        about = {"sheet": table.sheet.title or None, "summary": summary(reading)}
        found = {"read": reading.how, "warnings": table.notices, "headings": table.headings}
        return print_json(about | found | {"rows": rows})
    out.print(_beside(reading, rows))
    out.print(plain(summary(reading)), soft_wrap=True)
    for message in table.notices:
        notice(f"Note: {message}")
    return None


def _rows(reading: Reading) -> list[dict[str, Any]]:
    """Each row below the header, in the file's order, with what was made of it."""
    places = {row.line: at for at, row in enumerate(reading.catalog.table.rows)}
    columns = {
        "bore_mm": (1000 * reading.bore_m).round(6),
        "cost_per_m": reading.cost_per_m,
        "roughness": reading.roughness,
    }
    return [
        {"line": row.line, "cells": [text_of(cell) for cell in row.cells]}
        | {
            name: float(values[places[row.line]])
            if values is not None and row.line in places
            else None
            for name, values in columns.items()
        }
        | {"left_out": reading.left_out.get(row.line)}
        for row in reading.all_rows
    ]


def _beside(reading: Reading, rows: list[dict[str, Any]]) -> Table:
    table = reading.catalog.table
    is_rough = reading.roughness is not None
    is_height = reading.how.get("roughness", "").endswith("height")
    size, length = ("mm", "m") if reading.catalog.is_metric else ("in", "ft")
    read = [f"Bore {size}", f"Price per {length}"]
    read += ["Roughness mm" if is_height else "Roughness"] * is_rough
    beside = Table(
        Column(table.sheet.where.rpartition(" ")[2].capitalize(), justify="right", no_wrap=True),
        Column(plain(" | ".join(filter(None, table.headings))), overflow="fold"),
        *(Column(name, justify="right", no_wrap=True) for name in read),
        Column("Left out" if reading.left_out else "", no_wrap=True),
        box=box.SIMPLE_HEAD,
    )
    for row in rows:
        figures = [""] * len(read)
        if not row["left_out"]:
            bore, price = row["bore_mm"] / 1000 / METRES[size], row["cost_per_m"] * METRES[length]
            figures = [number(bore), number(price)]
            figures += [f"{row['roughness'] * (1000 if is_height else 1):g}"] if is_rough else []
        texts = (
            str(row["line"]),
            " | ".join(row["cells"]).strip(" |"),
            *figures,
            row["left_out"] or "",
        )
        beside.add_row(*map(plain, texts), style="dim" if row["left_out"] else "")
    return beside
