"""What a command does with its design: save it, show it, or explain why there is none."""

import os
import shlex
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn

import typer
from rich.console import RenderableType

from wdnlab.cli.console import note, notice, out, print_json, say
from wdnlab.cli.options import Command, takes_flags
from wdnlab.evaluation.steps import whole_run_of
from wdnlab.files.outputs.designed import case_files, changed_ids
from wdnlab.files.outputs.writing import (
    check_empty_folder,
    check_output,
    make_folder,
    table_file,
    write_atomic,
)
from wdnlab.interrupts import protect_results
from wdnlab.model import Design, InputError, Model
from wdnlab.problem import Problem
from wdnlab.problem.options import Flag
from wdnlab.report.designs.advice import advice
from wdnlab.report.designs.bill import bill_of_materials
from wdnlab.report.designs.criteria import (
    NO_DETAILS,
    ReportDetails,
    criteria_json,
    criteria_tables,
    fire_map,
)
from wdnlab.report.designs.json import design_json, failures_json
from wdnlab.report.designs.tables import design_report
from wdnlab.report.designs.violations import list_violations
from wdnlab.report.designs.warnings import over_simulation, warnings_about
from wdnlab.report.drawing.figures import figure_bytes, figure_format, plot_figure
from wdnlab.report.drawing.hydraulic_plots import day_lines
from wdnlab.report.drawing.map import map_lines
from wdnlab.report.drawing.svg_map import MOST_LABELLED
from wdnlab.search.abilities import PUMP_HOUR
from wdnlab.verification import as_built, designed_inp

if TYPE_CHECKING:
    from wdnlab.report.front import PickedPoint

Files = dict[Path, Callable[[Path], bytes | str]]
OUT = Flag("out", "", "file", "FILE.inp", "The network, with the design in it.")
BILL = Flag("bill", "", "file", "FILE", "A bill of materials, as .csv or .xlsx.")
REPORT = Flag("report", "", "file", "FILE.html", "A report, as one file.")
CASE_FILES = Flag("case_files", "", "file", "DIR", "An .inp file for each critical scenario.")


class Outputs(NamedTuple):
    """The files that are asked for. The first two are a front's."""

    csv: Path | None = None
    plot: Path | None = None
    out: Path | None = None
    bill: Path | None = None
    report: Path | None = None
    case_files: Path | None = None  # a folder

    def check(self, problem: Problem) -> None:
        check_outputs(problem, self.csv, self.plot, self.out, self.bill, self.report)
        if self.case_files:
            check_empty_folder(self.case_files)
        if self.plot:
            figure_format(self.plot.suffix)


def writes(*flags: Flag) -> Callable[[Command], Command]:
    """Give a command these options, and call it with their `Outputs`."""
    return takes_flags("outputs", {"Files to write": flags}, Outputs)


writes_design = writes(OUT, BILL, REPORT, CASE_FILES)


def check_outputs(problem: Problem, *paths: Path | None) -> None:
    """Refuse, before any long work, a file that could not be written after it."""
    given = [path for path in paths if path]
    for path in given:
        check_output(path, problem.inputs)
    if len({os.path.realpath(path) for path in given}) < len(given):
        raise InputError("Two outputs have the same name. Give each its own file.")


def _files(
    problem: Problem,
    design: Design,
    outputs: Outputs,
    details: ReportDetails,
    point: "PickedPoint | None",
) -> Files:
    """How to make each file that is asked for. Their modules are slow to import."""
    model, design = as_built(problem.model, design)
    files: Files = {}
    if point:
        from wdnlab.report.front import front_plot, front_rows

        if outputs.csv:
            files[outputs.csv] = lambda path: table_file(path, front_rows(*point[:4]))
        if outputs.plot:
            figure = plot_figure(front_plot(*point[:4]), model.name)
            files[outputs.plot] = lambda path: figure_bytes(figure, path.suffix)
    if outputs.out or outputs.case_files:
        note(*changed_ids(model))
    if outputs.out:
        files[outputs.out] = lambda _: designed_inp(model, design)
    if outputs.bill:
        files[outputs.bill] = lambda path: table_file(path, bill_of_materials(problem, design))
    if outputs.report:
        from wdnlab.report.pages.design_report import html_report

        files[outputs.report] = lambda _: html_report(problem, design, details, _command(), point)
    if outputs.case_files:

        def case_file(path: Path) -> bytes:
            make_folder(path.parent)
            return cases[path.name]

        cases = case_files(model, design)
        files |= {outputs.case_files / name: case_file for name in cases}
    return files


def _command() -> str:
    """The command line, as the user's shell would take it again; none if Python called us."""
    program, *words = sys.argv or [""]
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    return join(["wdnlab", *words]) if Path(program).stem == "wdnlab" else ""


@contextmanager
def saving(
    problem: Problem,
    design: Design,
    outputs: Outputs,
    details: ReportDetails = NO_DETAILS,
    point: "PickedPoint | None" = None,
) -> Iterator[None]:
    """Print a result in the block, and then save it. A failure of one costs none of the others."""
    files = _files(problem, design, outputs, details, point)
    protect_results()
    try:
        yield
    finally:
        faults = []
        for path, contents in files.items():
            try:
                write_atomic(path, contents(path), problem.inputs)
                notice(f"Wrote {path}")
            except InputError as error:
                faults.append(str(error))
        if faults:
            raise InputError("\n".join(faults))


def show(
    problem: Problem,
    design: Design,
    as_json: bool,
    extra: dict[str, Any],
    footer: str,
    details: ReportDetails = NO_DETAILS,
) -> None:
    """Print a design as JSON with some extra keys, or as tables with a closing line."""
    model, design = as_built(problem.model, design)
    if as_json:
        result = design_json(model, design) | criteria_json(model, details.fires)
        result["warnings"] = warn(replace(model, units="si"), design)
        result["whole_run"] = _whole_run_json(model, design)
        print_json(result | extra)
        return
    more: list[RenderableType] = []
    if details.fires and len(model.network.node_ids) <= MOST_LABELLED:
        more += map_lines(fire_map(model, design, details.fires), min(out.width, 100), 20)
    more += criteria_tables(model, details)
    if model.decisions.subject(PUMP_HOUR):
        more += day_lines(model, design)
    out.print(design_report(model, design, details.own, more))
    say(footer)
    if out.is_terminal:
        note(*problem.notices)  # again, as the tables have pushed them off the screen
    warn(model, design)


def _whole_run_json(model: Model, design: Design) -> dict[str, Any] | None:
    if (whole := whole_run_of(model)) and (simulated := over_simulation(model, design)):
        failures = failures_json(list_violations(whole, simulated))
        return {"feasible": bool(simulated.feasible), "failures": failures}
    return None


def warn(model: Model, design: Design, which: str = "") -> list[str]:
    warnings = warnings_about(model, design)
    for warning in warnings:
        notice(f"Warning, for {which}: {warning}" if which else f"Warning: {warning}")
    return warnings


def fail(model: Model, as_json: bool, extra: dict[str, Any], why: str, cure: str) -> NoReturn:
    """Exit with status 1, and name the cause and its cure."""
    failures, lines = advice(model, cure, bool(extra.get("proved") or extra.get("complete")))
    notice("\n".join([why, *lines]))
    if as_json:
        rest = {"failures": failures_json(failures), "warnings": None, "whole_run": None}
        print_json(design_json(model, None) | criteria_json(model, None) | rest | extra)
    raise typer.Exit(1)
