"""wdnlab evaluate"""

import re
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from wdnlab.cli.console import notice
from wdnlab.cli.options import Json, takes_problem, with_inputs
from wdnlab.cli.results import (
    Bill,
    CaseFiles,
    Out,
    Outputs,
    Report,
    design_files,
    saving,
    show,
)
from wdnlab.evaluation import evaluate
from wdnlab.evaluation.fire_flow import available_fire_flow, fire_case
from wdnlab.files.checks import DIAMETER_MM, listed, quantity
from wdnlab.files.designs import SUFFIXES, read_design, value_of
from wdnlab.hydraulics import choose_engine
from wdnlab.model import NUMBER, Array, InputError, Problem, Range, check_number, decisions_of
from wdnlab.report.designs.criteria import ReportDetails
from wdnlab.verification import as_built, verify

DIAMETERS_HELP = (
    "One diameter for each pipe to size: 609.6,254,... (mm) or 24in,10in,... A 0 means not built. "
    "Or a .csv of pipes and diameters, or a saved .inp. By default, the network's own."
)


@takes_problem
def command(
    problem: Problem,
    diameters: Annotated[str | None, typer.Option(metavar="LIST|FILE", help=DIAMETERS_HELP)] = None,
    as_json: Json = False,
    inp: Out = None,
    bill: Bill = None,
    report: Report = None,
    case_files: CaseFiles = None,
) -> None:
    """Solve and price one design, and show each limit's margin."""
    path = Path(diameters) if diameters and diameters.lower().endswith(SUFFIXES) else None
    problem = with_inputs(problem, path)
    outputs = Outputs(inp, bill, report, case_files)
    outputs.check(problem)
    head_m = None
    if path:
        diameter_m, head_m, _, notices = read_design(problem, path)
        for message in notices:
            notice(f"Note: {message}")
    elif diameters is None and not problem.has_own_design:
        raise InputError(f"{problem.name} has pipes with no diameter. Give them with --diameters.")
    else:
        diameter_m = problem.own_diameter_m if diameters is None else _parsed(problem, diameters)
    diameter_m = _as_in_catalogue(problem, diameter_m)
    pumping = problem.pumping
    if head_m is None and pumping and pumping.min_head_m < pumping.max_head_m:
        notice("Note: H is the lowest available head for these pipes. --head or --pump sets H.")
    engine = choose_engine(problem, batch=1)
    design = verify(problem, diameter_m, head_m)
    if (
        engine == "builtin" and not problem.works
    ):  # its figures are shown, but the verdict is EPANET's
        ours = evaluate(problem, diameter_m, design.head_m)
        design = ours if ours.violations == design.violations else design
    problem, design = as_built(problem, design)
    has_fires = fire_case(problem) is not None
    details = ReportDetails(fires=available_fire_flow(problem, design) if has_fires else None)
    footer = f"Solved by the {engine} engine. EPANET checked the limits."
    with saving(problem, design_files(problem, design, outputs, details)):
        show(problem, design, as_json, {"engine": engine}, footer, details)


def _as_in_catalogue(problem: Problem, diameter_m: Array) -> Array:
    """Each diameter as its price list has it, with a word on those that it lacks."""
    if not problem.catalogue:
        return diameter_m
    table = decisions_of(problem)
    option, available = table.lookup(diameter_m)
    diameter_m = np.where(available, table.diameters(option), diameter_m)
    available &= np.isfinite(table.of(table.cost_per_m, option)).any(axis=1)
    if odd := np.array(problem.decision_ids)[~available & (diameter_m > 0)].tolist():
        notice(f"Note: no pipe cost, as the catalogue lacks the size of pipe {listed(odd)}.")
    return diameter_m


def _parsed(problem: Problem, text: str) -> Array:
    if problem.works and len(words := text.split(",")) == problem.decision_count:
        return np.array([value_of(problem, *each, "--diameters") for each in enumerate(words)])
    if problem.works:
        raise InputError(
            f"--diameters needs a choice for each of {listed(problem.decision_ids)}, as in "
            '"keep,line,duplicate 300". Or give a saved .inp file, or a table of id,choice.'
        )
    words = re.sub(r"(?<=\d) +(?=[a-zA-Z])", "", text).replace(",", " ").split()
    if len(words) != len(problem.sized):
        raise InputError(
            f"--diameters has {len(words)} values, but {problem.name} has {len(problem.sized)} "
            "pipes to size. Give one for each, in mm, with a point for decimals: 609.6,254,..."
        )
    diameter_m = np.zeros(len(words))
    for at, (pipe, word) in enumerate(zip(problem.pipe_ids, words, strict=True)):
        where = f"--diameters: the diameter of pipe {pipe}, in mm,"
        value = quantity(word, DIAMETER_MM, NUMBER, where)
        if value or not problem.optional[at]:
            diameter_m[at] = check_number(value, Range(1, 100_000), where) / 1000
    return diameter_m
