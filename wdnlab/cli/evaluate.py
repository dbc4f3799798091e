"""wdnlab evaluate"""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from wdnlab.cli.console import note
from wdnlab.cli.options import Json, takes_problem, with_inputs
from wdnlab.cli.results import Outputs, saving, show, writes_design
from wdnlab.evaluation import evaluate
from wdnlab.features.fires import fire_flows
from wdnlab.features.pump_hours import with_own_hours
from wdnlab.files.checks import listed
from wdnlab.files.designs import SUFFIXES, read_design, typed_design
from wdnlab.files.tables.stated import PLACEHOLDERS, Stated, columns_stated
from wdnlab.hydraulics import choose_engine
from wdnlab.model import InputError, Ints, Layings, Model, own_choices
from wdnlab.problem import Problem
from wdnlab.report.designs.criteria import ReportDetails
from wdnlab.verification import as_built, verify

DIAMETERS_HELP = (
    "One diameter for each pipe to size: 609.6,254,... (mm) or 24in,10in,... A 0 means not built. "
    "Or a .csv of pipes and diameters, or a saved .inp or bill. By default, the network's own."
)
COLUMNS_HELP = "The meaning of the columns of --diameters: pipe=Line,diameter (in)=Calibre."


@takes_problem
@writes_design
def command(
    problem: Problem,
    outputs: Outputs,
    diameters: Annotated[str | None, typer.Option(metavar="LIST|FILE", help=DIAMETERS_HELP)] = None,
    design_columns: Annotated[
        str | None, typer.Option(metavar=PLACEHOLDERS["columns"], help=COLUMNS_HELP)
    ] = None,
    as_json: Json = False,
) -> None:
    """Solve and price one design, and show each limit's margin."""
    path = Path(diameters) if diameters and diameters.lower().endswith(SUFFIXES) else None
    problem = with_inputs(problem, path)
    outputs.check(problem)
    if design_columns and not path:
        raise InputError("--design-columns needs the file that it describes. Add --diameters FILE.")
    stated = columns_stated(design_columns, "--design-")
    model, choices, layings, head_m = _design(problem.model, diameters, path, stated)
    if diameters is None and problem.timetable and problem.as_filed:
        choices, words = with_own_hours(model, choices, problem.as_filed.network)
        note(words)
    table = model.decisions
    is_priced = np.isfinite(table.of(table.options.price, choices)).any(axis=-1)
    if table.has_prices and (odd := table.rows.id[~is_priced].tolist()):
        note(f"no pipe cost, as the catalogue lacks the size of pipe {listed(odd)}.")
    if head_m is None and model.has_head_choice:
        note("H is the lowest available head for these pipes. --head or --pump sets H.")
    engine = choose_engine(model, batch=1)
    design = verify(model, choices, head_m, layings)
    if engine == "builtin" and table.is_plain and not layings:
        ours = evaluate(model, choices, design.head_m, mends=False)
        if ours.violations == design.violations:
            design = ours  # its figures are shown, but the verdict is EPANET's
    model, design = as_built(model, design)
    design = design._replace(model=model)
    details = ReportDetails(fires=fire_flows(model, design))
    footer = f"Solved by the {engine} engine. EPANET checked the limits."
    with saving(problem, design, outputs, details):
        show(problem, design, as_json, {"engine": engine}, footer, details)


def _design(
    model: Model, text: str | None, path: Path | None, stated: Stated
) -> tuple[Model, Ints, Layings, float | None]:
    """The design that --diameters gives: its model, its choices, its joints and tanks, and H."""
    if path:
        saved = read_design(model, path, stated=stated)
        note(*saved.notices)
        return saved[:4]
    if text is not None:
        return *typed_design(model, text), {}, None
    if not model.has_own_design:
        raise InputError(f"{model.name} has pipes with no diameter. Give them with --diameters.")
    return *own_choices(model), {}, None
