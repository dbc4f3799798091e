"""wdnlab new"""

from pathlib import Path
from typing import Annotated, Any

import typer

from wdnlab.cli.console import notice, out
from wdnlab.cli.options import takes_reading
from wdnlab.files.problem.load import bundled_problems, load_problem
from wdnlab.files.problem.options import OPTIONS, READING
from wdnlab.files.problem.spec import checked
from wdnlab.files.problem.starter import starter_files, write_folder
from wdnlab.model import InputError
from wdnlab.report.text import plain

NETWORK_HELP = "An .inp file, a survey sheet, or the name of a bundled problem to copy."
FOLDER_HELP = "The folder to make. By default it is named after the network."
USUAL_MIN_PRESSURE_M = 15.0


@takes_reading
def command(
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
    write_folder(folder, files)
    out.print(plain(f"Wrote {folder}: {', '.join(files)}"), soft_wrap=True)
    examples = "" if bundled or catalog else " and put your own prices in catalog.csv"
    name = f'"{folder}"' if " " in str(folder) else folder
    out.print(plain(f"Edit problem.toml{examples}. Then: wdnlab optimize {name}"), soft_wrap=True)


def _from_inp(
    network: str, catalog: Path | None, given: str | None, reading: dict[str, Any]
) -> dict[str, bytes]:
    option = OPTIONS["min_pressure"]
    min_pressure = checked(given or USUAL_MIN_PRESSURE_M, option.rule, option.flag)
    problem = load_problem(network, catalog=catalog, min_pressure=min_pressure, **reading)
    if problem.inputs[0] != problem.network.inp.path:
        raise InputError(f"{network} is a problem already. Name an .inp file.")
    for message in problem.notices:
        notice(f"Note: {message}")
    reading = {key: text for key, text in reading.items() if OPTIONS[key] in READING}
    return starter_files(problem, catalog, min_pressure, reading)
