"""wdnlab study"""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from itertools import product
from math import inf
from pathlib import Path
from time import monotonic
from typing import Annotated, Any, NamedTuple, get_args

import typer

from wdnlab.cli.console import drain, notice, out, print_json
from wdnlab.cli.options import SETTINGS, Json, TimeLimit, apply_settings, takes_swarm
from wdnlab.cli.results import check_outputs, write
from wdnlab.files.checks import NOT_NEGATIVE, check_number, shown, suggestion
from wdnlab.files.output import write_atomic
from wdnlab.files.study import fingerprint, read_study, study_csv
from wdnlab.model import InputError, Problem
from wdnlab.report.figures import figure_bytes, figure_format
from wdnlab.report.study import study_figure, study_json, study_report
from wdnlab.report.text import number
from wdnlab.search.methods import Method
from wdnlab.search.study import Run, Setup, process_pool, study_runs, summarise

WORDS = {"method": get_args(Method), bool: ("false", "true")}


def _option(metavar: str, text: str, **more: Any) -> Any:
    return typer.Option(metavar=metavar, help=text, **more)


class Tally(NamedTuple):
    runs: int
    done: float


@takes_swarm
def command(
    problem: Problem,
    vary: Annotated[
        list[str] | None, _option("NAME=A,B", "A setting of the swarm, or method, and its values.")
    ] = None,
    seeds: Annotated[int, _option("N", "Run seeds 0 to N - 1.", min=1, max=100_000)] = 20,
    method: Annotated[Method, _option("paper|hybrid", "Where --vary does not set it.")] = "paper",
    time_limit: TimeLimit = None,
    target: Annotated[float | None, _option("COST", "By default, the least known.")] = None,
    within: Annotated[float, _option("PERCENT", "A success is this near the target.")] = 0.01,
    workers: Annotated[int | None, _option("N", "By default, one a core.", min=1, max=61)] = None,
    dask: Annotated[str | None, _option("ADDRESS", "Run on this Dask scheduler.")] = None,
    csv: Annotated[Path | None, _option("FILE", "Every run; a study resumes from it.")] = None,
    plot: Annotated[Path | None, _option("FILE", "The box plot, as PNG or SVG.")] = None,
    as_json: Json = False,
) -> None:
    """Run many seeds over a grid of settings, and compare their success rates."""
    check_number(within, NOT_NEGATIVE, "--within")
    check_number(target or 0, NOT_NEGATIVE, "--target")
    check_outputs(problem, csv, plot)
    figure_format(plot.suffix if plot else ".png")
    grid = _grid(vary or [])
    setups = {values: _setup(problem, method, grid, values) for values in product(*grid.values())}
    code = fingerprint(problem, method, time_limit)
    rows = read_study(csv, list(grid), code) if csv else []
    runs = {(run.setting, run.seed): run for run in map(Run._make, rows)}
    wanted = list(product(setups, range(seeds)))
    if resumed := len(runs.keys() & wanted):
        notice(f"Resuming: {resumed:,} of {len(wanted):,} runs are in {csv} already.")
    with _executor(workers, dask) as executor, _saver(csv, list(grid), code, runs) as keep:
        new = study_runs(setups, range(seeds), executor, time_limit, set(runs))
        tallies = (Tally(n, n / len(wanted)) for n, _ in enumerate(map(keep, new), resumed + 1))
        drain(tallies, lambda tally: f"{tally.runs:,} of {len(wanted):,} runs")
    _show(
        problem,
        list(grid),
        [runs[key] for key in wanted if key in runs],
        target,
        within,
        plot,
        as_json,
    )


def _grid(texts: list[str]) -> dict[str, list[str]]:
    """Each name's values, in one spelling, so that a resumed study knows them again."""
    grid: dict[str, list[str]] = {}
    for text in texts:
        name, _, values = text.lower().partition("=")
        name = name.strip(" -").replace("-", "_")
        if name not in ("method", *SETTINGS):
            cure = suggestion(name, ["method", *SETTINGS], "See wdnlab study --help.")
            raise InputError(f"--vary: there is no setting {shown(name)}. {cure}")
        spelt = [str(_value(name, word.strip())).lower() for word in values.split(",")]
        grid[name] = list(dict.fromkeys(grid.get(name, []) + [s.removesuffix(".0") for s in spelt]))
    return grid


def _value(name: str, word: str) -> Any:
    kind: Any = SETTINGS[name][0] if name in SETTINGS else name
    try:
        if kind not in WORDS:
            return kind(word)
        place = WORDS[kind].index(word)
        return bool(place) if kind is bool else word
    except ValueError:
        expected = " or ".join(WORDS.get(kind, ["a whole number" if kind is int else "a number"]))
        raise InputError(
            f"--vary {name}=A,B: each must be {expected}, not {shown(word)}."
        ) from None


def _setup(problem: Problem, method: Method, grid: dict[str, Any], words: tuple[str, ...]) -> Setup:
    values = {name: _value(name, word) for name, word in zip(grid, words, strict=True)}
    method = values.pop("method", method)
    return Setup(apply_settings(problem, values), method)


@contextmanager
def _executor(workers: int | None, address: str | None) -> Iterator[Executor]:
    if address is None:
        pool = process_pool(workers)
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)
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
    """A function that keeps a run. The file is written at most once a second, and at the end."""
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
    target: float | None,
    within: float,
    plot: Path | None,
    as_json: bool,
) -> None:
    if target is None:
        known = [problem.reference_cost, *(run.cost for run in runs)]
        target = min((cost for cost in known if cost is not None), default=None)
    typed = [run._replace(setting=tuple(map(_value, names, run.setting))) for run in runs]
    summaries = summarise(typed, (target or 0) * (1 + within / 100))
    title = f"{problem.name}: a success is within {within:g} % of {number(target)}"
    if plot and summaries:
        figure = study_figure(problem.name, names, summaries)
        write(problem, plot, figure_bytes(figure, plot.suffix))
    if as_json:
        print_json({"target": target, "within": within, "settings": study_json(names, summaries)})
    else:
        out.print(study_report(title, names, summaries))
