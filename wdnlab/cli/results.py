"""What a command does with its design: save it, show it, or explain why there is none."""

import os
import shlex
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, NoReturn

import typer

from wdnlab.cli.console import notice, out, print_json
from wdnlab.files.outputs.study import stored_terms
from wdnlab.files.outputs.writing import (
    check_empty_folder,
    check_output,
    make_folder,
    table_file,
    write_atomic,
)
from wdnlab.interrupts import protect_results
from wdnlab.model import Design, InputError, Problem
from wdnlab.report.designs.advice import advice, over_simulation, review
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
from wdnlab.report.drawing.hydraulic_plots import day_lines
from wdnlab.report.drawing.map import map_lines
from wdnlab.report.drawing.svg_map import MOST_LABELLED
from wdnlab.report.text import plain
from wdnlab.verification import as_built, designed_inp

if TYPE_CHECKING:
    from wdnlab.report.front import PickedPoint

Files = dict[Path, Callable[[Path], bytes | str]]


def output_option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="Files to write")


Out = Annotated[
    Path | None, output_option("--out", "FILE.inp", "The network, with the design in it.")
]
Bill = Annotated[
    Path | None, output_option("--bill", "FILE", "A bill of materials, as .csv or .xlsx.")
]
Report = Annotated[Path | None, output_option("--report", "FILE.html", "A report, as one file.")]
CaseFiles = Annotated[
    Path | None, output_option("--case-files", "DIR", "An .inp file for each critical scenario.")
]


class Outputs(NamedTuple):
    inp: Path | None = None
    bill: Path | None = None
    report: Path | None = None
    cases: Path | None = None  # a folder

    def check(self, problem: Problem) -> None:
        check_outputs(problem, *self[:3])
        if self.cases:
            check_empty_folder(self.cases)


def check_outputs(problem: Problem, *paths: Path | None) -> None:
    """Refuse, before any long work, a file that could not be written after it."""
    given = [path for path in paths if path]
    for path in given:
        check_output(path, problem.inputs)
    if len({os.path.realpath(path) for path in given}) < len(given):
        raise InputError("Two outputs have the same name. Give each its own file.")


def as_stored(problem: Problem, path: Path | None, *terms: object) -> Problem:
    """The problem as a stored study or assignment has it, with a note on what it lacks."""
    stored = stored_terms(path, problem, *terms) if path else problem
    if problem.week and not stored.week:
        notice(
            f"Note: {path} was started with no check after the file's Duration, so none is added."
        )
    if problem.tariff and not stored.tariff:
        notice(f"Note: {path} was started with no price for energy, so none is added.")
    return stored


def design_files(
    problem: Problem,
    design: Design,
    outputs: Outputs,
    details: ReportDetails = NO_DETAILS,
    point: "PickedPoint | None" = None,
) -> Files:
    """How to make each file that is asked for. Their modules are slow to import."""
    problem, design = as_built(problem, design)
    files: Files = {}
    if outputs.inp:
        files[outputs.inp] = lambda _: designed_inp(problem, design)
    if outputs.bill:
        files[outputs.bill] = lambda path: table_file(path, bill_of_materials(problem, design))
    if outputs.report:
        from wdnlab.report.pages.design_report import html_report

        files[outputs.report] = lambda _: html_report(problem, design, details, _command(), point)
    if outputs.cases:
        from wdnlab.files.outputs.designed import case_files

        def case_file(path: Path) -> bytes:
            make_folder(path.parent)
            return cases[path.name]

        cases = case_files(problem, design)
        files |= {outputs.cases / name: case_file for name in cases}
    return files


def _command() -> str:
    """The command line, as the user's shell would take it again; none if Python called us."""
    program, *words = sys.argv or [""]
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    return join(["wdnlab", *words]) if Path(program).stem == "wdnlab" else ""


@contextmanager
def saving(problem: Problem, files: Files) -> Iterator[None]:
    """Print a result in the block, and then save it. A failure of one costs none of the others."""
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
    problem, design = as_built(problem, design)
    if not as_json:
        more: list[Any] = criteria_tables(problem, design, details.added, details.fires)
        if details.fires and len(problem.network.node_ids) <= MOST_LABELLED:
            more[:0] = map_lines(fire_map(problem, design, details.fires), min(out.width, 100), 20)
        more += day_lines(problem, design) if problem.timetable else []
        out.print(design_report(problem, design, details.own, more))
        out.print(plain(footer), soft_wrap=True)
        if out.is_terminal and problem.notices:  # the tables have pushed them off the screen
            notice("\n".join(f"Note: {message}" for message in problem.notices))
    warnings = warn(replace(problem, units="si") if as_json else problem, design)
    if as_json:
        whole = None
        if problem.whole_run and (simulated := over_simulation(problem, design)):
            failures = failures_json(list_violations(problem.whole_run, simulated))
            whole = {"feasible": bool(simulated.feasible), "failures": failures}
        print_json(
            design_json(problem, design)
            | criteria_json(problem, details.fires)
            | {"warnings": warnings, "whole_run": whole}
            | extra
        )


def warn(problem: Problem, design: Design, which: str = "") -> list[str]:
    warnings = review(problem, design)
    for warning in warnings:
        notice(f"Warning{f', for {which}' * bool(which)}: {warning}")
    return warnings


def fail(problem: Problem, as_json: bool, extra: dict[str, Any], why: str, cure: str) -> NoReturn:
    """Exit with status 1, and name the cause and its cure."""
    failures, lines = advice(problem, cure, bool(extra.get("proved") or extra.get("complete")))
    notice("\n".join([why, *lines]))
    if as_json:
        rest = {"failures": failures_json(failures), "warnings": None, "whole_run": None}
        print_json(design_json(problem, None) | criteria_json(problem, None) | rest | extra)
    raise typer.Exit(1)
