"""wdnlab study, and its grid of settings"""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from hashlib import sha256
from itertools import product
from math import inf
from pathlib import Path
from time import monotonic
from typing import Annotated, Any

import typer

from wdnlab.cli.console import counted, notice, out, print_json
from wdnlab.cli.options import (
    Budget,
    Json,
    TimeLimit,
    apply_settings,
    takes_swarm,
    value_type,
    with_inputs,
)
from wdnlab.cli.results import check_outputs
from wdnlab.cli.resuming import as_stored
from wdnlab.files.checks import suggestion
from wdnlab.files.outputs.study import read_study, study_csv
from wdnlab.files.outputs.writing import write_atomic
from wdnlab.interrupts import INTERRUPTED, protect_results
from wdnlab.model import NOT_NEGATIVE, SETTINGS, InputError, check_number, shown
from wdnlab.problem import Problem
from wdnlab.report.drawing.figures import figure_bytes, figure_format, plot_figure
from wdnlab.report.study import race_plot, rank_words, study_figure, study_json, study_report
from wdnlab.report.text import number, plain
from wdnlab.scripts import Script
from wdnlab.search.methods import checked_method
from wdnlab.search.processes import Pool
from wdnlab.study_runs import Run, Setup, study_searches, summarise

Grid = dict[str, dict[str, Any]]  # each name's values, by their one spelling
EXPECTED = {bool: "false or true", int: "a whole number", float: "a number"}


def read_grid(texts: list[str]) -> Grid:
    grid: Grid = {}
    for text in texts:
        name, _, words = text.partition("=")
        name = name.lower().strip(" -").replace("-", "_")
        if name not in ("method", *SETTINGS):
            cure = suggestion(name, ["method", *SETTINGS], "See wdnlab study --help.")
            raise InputError(f"--vary: there is no setting {shown(name)}. {cure}")
        values = [_value(name, word.strip()) for word in words.split(",")]
        grid.setdefault(name, {}).update({spelt(value): value for value in values})
    return grid


def spelt(value: Any) -> str:
    """A value as a resumed study knows it again. A script that has been edited is another."""
    if isinstance(value, Script):
        return f"{value}#{sha256(value.source.encode()).hexdigest()[:6]}"
    return str(value).lower().removesuffix(".0")


def _value(name: str, word: str) -> Any:
    if name == "method":
        return checked_method(word)
    kind = value_type(SETTINGS[name].allowed or "flag")
    try:
        return bool(("false", "true").index(word.lower())) if kind is bool else kind(word)
    except ValueError:
        expected = f"each must be {EXPECTED[kind]}, not {shown(word)}"
        raise InputError(f"--vary {name}=A,B: {expected}.") from None


VARY_HELP = "A swarm setting (or method), and the values to compare."


def _option(metavar: str, text: str, **more: Any) -> Any:
    return typer.Option(metavar=metavar, help=text, **more)


@takes_swarm
def command(
    problem: Problem,
    vary: Annotated[list[str] | None, _option("NAME=A,B", VARY_HELP)] = None,
    seeds: Annotated[int, _option("N", "Run seeds 0 to N - 1.", min=1, max=100_000)] = 20,
    method: Annotated[str, _option("NAME", "The method, unless --vary sets it.")] = "paper",
    time_limit: TimeLimit = None,
    budget: Budget = None,
    target: Annotated[float | None, _option("COST", "By default, the lowest known cost.")] = None,
    within: Annotated[float, _option("PERCENT", "A success is this near the target.")] = 0.01,
    workers: Annotated[int | None, _option("N", "By default, one per core.", min=1, max=61)] = None,
    dask: Annotated[str | None, _option("ADDRESS", "Run on this Dask scheduler.")] = None,
    csv: Annotated[Path | None, _option("FILE", "Save every search here, and resume.")] = None,
    plot: Annotated[Path | None, _option("FILE", "The plot, as PNG or SVG.")] = None,
    as_json: Json = False,
) -> None:
    """Run many seeds over a grid of settings or methods, and compare them."""
    check_number(within, NOT_NEGATIVE, "--within")
    check_number(target or 0, NOT_NEGATIVE, "--target")
    if csv and csv.suffix.lower() == ".xlsx":
        raise InputError(
            "A study resumes from a CSV file, not from a workbook. End the name in .csv."
        )
    grid = read_grid(vary or [])
    chosen = checked_method(method)
    terms = (spelt(chosen), time_limit, budget) if budget else (spelt(chosen), time_limit)
    problem, code = as_stored(problem, csv, *terms)
    usual = Setup(problem, chosen, time_limit, budget)
    setups = {words: _setup(usual, grid, words) for words in product(*grid.values())}
    check_outputs(with_inputs(problem, *(each.method for each in setups.values())), csv, plot)
    figure_format(plot.suffix if plot else ".png")
    rows = read_study(csv, list(grid), code, bool(budget)) if csv else []
    runs = {(run.setting, run.seed): run for run in map(Run._make, rows)}
    wanted = list(product(setups, range(seeds)))
    if resumed := len(runs.keys() & wanted):
        notice(f"Resuming: {resumed:,} of {len(wanted):,} searches are already in {csv}.")
    protect_results()
    with _executor(workers, dask) as executor, _saver(csv, list(grid), code, runs) as keep:
        new = map(keep, study_searches(setups, range(seeds), executor, set(runs)))
        counted(new, len(wanted), "searches", resumed)
    done = [_as_typed(runs[key], grid) for key in wanted if key in runs]
    if not done:
        raise typer.Exit(INTERRUPTED)
    _show(problem, list(grid), done, budget, (target, within), plot, as_json)


def _setup(usual: Setup, grid: Grid, words: tuple[str, ...]) -> Setup:
    values = {name: grid[name][word] for name, word in zip(grid, words, strict=True)}
    method = values.pop("method", usual.method)
    return usual._replace(problem=apply_settings(usual.problem, values), method=method)


def _as_typed(run: Run, grid: Grid) -> Run:
    values = (grid[name][word] for name, word in zip(grid, run.setting, strict=True))
    return run._replace(setting=tuple(str(x) if isinstance(x, Script) else x for x in values))


@contextmanager
def _executor(workers: int | None, address: str | None) -> Iterator[Executor]:
    if address is None:
        with Pool(workers) as pool:
            yield pool
        return
    try:
        from distributed import Client

        client = Client(address, timeout=10)
    except ImportError:
        raise InputError('--dask needs Dask. In the checkout, run: pip install ".[dask]"') from None
    except (OSError, ValueError):
        raise InputError(f"No Dask scheduler answers at {address}. Check the address.") from None
    with client:
        yield client.get_executor(pure=False)


@contextmanager
def _saver(path: Path | None, names: list[str], code: str, runs: dict[Any, Run]) -> Iterator[Any]:
    """A function that keeps a result. The file is written at most once a second, and last."""
    written = -inf

    def write() -> None:
        nonlocal written
        if path and runs:
            write_atomic(path, study_csv(names, [runs[key] for key in sorted(runs)], code))
        written = monotonic()

    def keep(run: Run) -> None:
        runs[run.setting, run.seed] = run
        if monotonic() > written + 1:
            write()

    try:
        yield keep
    finally:
        write()


def _show(
    problem: Problem,
    names: list[str],
    runs: list[Run],
    budget: int | None,
    success: tuple[float | None, float],
    plot: Path | None,
    as_json: bool,
) -> None:
    target, within = success
    if target is None:
        known = [problem.reference_cost, *(run.cost for run in runs)]
        target = min((cost for cost in known if cost is not None), default=None)
    summaries = summarise(runs, (target or 0) * (1 + within / 100))
    curves = race_plot(runs, budget) if budget else None
    verdict = rank_words(runs) if len(summaries) > 1 else None
    if as_json:
        settings = study_json(names, summaries, runs, budget)
        result = {"target": target, "within": within, "budget": budget, "rank_test": verdict}
        print_json(result | {"settings": settings})
    else:
        title = f"{problem.name}: a success is within {within:g} % of {number(target)}"
        out.print(study_report(title, names, summaries), *([curves] if curves else []))
        out.print(plain(verdict or ""))
    if plot:
        if curves:
            figure = plot_figure(curves, problem.name)
        else:
            figure = study_figure(problem.name, names, summaries)
        write_atomic(plot, figure_bytes(figure, plot.suffix), problem.inputs)
        notice(f"Wrote {plot}")
