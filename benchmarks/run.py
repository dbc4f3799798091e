"""Measure everything in docs/benchmarks.md, and print its tables (Linux).

    python -m benchmarks.run FOLDER [PART ...]

FOLDER has a folder for each problem: one with a problem.toml, or a public benchmark's data.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any

from benchmarks import (
    ablation,
    criteria,
    fronts,
    rivals,
    scale,
    searches,
    solvers,
    towns,
    trees,
    tui,
    upgrades,
)
from benchmarks.public import PROBLEMS, load_benchmark
from wdnlab import load_problem, prove
from wdnlab.heuristics import MODULES
from wdnlab.problem import Problem

Rows = Iterator[dict[str, Any]]
RECORDS = Path(__file__).parent / "records"
MOST_PIPES_FOR_PYMOO = 460
WDNLAB = sys.executable, "-c", "from wdnlab.cli import main; main()"


def hybrid(options: argparse.Namespace) -> Rows:
    for problem in [*_papers(), *_problems(options)]:
        seconds, seeds = _allowance(problem)
        with _pool() as pool:
            first = options.seed
            yield searches.hybrid_row(
                problem, seconds, range(first, first + seeds), pool, options.records
            )


def generated(options: argparse.Namespace) -> Rows:
    """A town of 10,000 pipes, with the price list of the benchmark `large`."""
    with tempfile.TemporaryDirectory() as folder, _pool() as pool:
        path = Path(folder) / "generated.inp"
        path.write_text(scale.town(10_000, demand_l_s=600))
        catalog = options.folder / "large" / "catalog.csv"
        problem = load_problem(path, catalog=catalog, min_pressure=20)
        for seconds, seeds in (120, 3), (1200, 1):
            runs = range(options.seed, options.seed + seeds)
            yield searches.hybrid_row(problem, seconds, runs, pool, None)


def town(options: argparse.Namespace) -> Rows:
    folder = options.folder.parent / "towns"
    for each in towns.TOWNS:
        if (folder / f"{each.name}.inp").exists():
            yield towns.town_row(folder, each, range(options.seed, options.seed + 1))


def upgrade(options: argparse.Namespace) -> Rows:
    yield from upgrades.upgrade_rows(options.folder, options.seed)


def schedule(options: argparse.Namespace) -> Rows:
    for task in upgrades.SCHEDULES:
        yield upgrades.schedule_row(options.folder.parent / "schedules", task, options.seed)


def plan(options: argparse.Namespace) -> Rows:
    with _pool() as pool:
        for trial in ablation.TRIALS:
            seeds = range(options.seed, options.seed + (10 if trial.seconds < 1 else 2))
            yield ablation.ablation_row(options.folder, trial, seeds, pool)


def tree(_: argparse.Namespace) -> Rows:
    yield from map(trees.tree_row, trees.TRIALS)


def rival(options: argparse.Namespace) -> Rows:
    with _pool() as pool:
        for method in ("paper", *MODULES):
            yield rivals.rival_row(method, range(options.seed, options.seed + 5), pool)


def records(options: argparse.Namespace) -> Rows:
    for problem in _problems(options):
        if (path := RECORDS / f"{problem.name}.csv").exists():
            yield searches.record_row(problem, path)


def pymoo(options: argparse.Namespace) -> Rows:
    for problem in _problems(options):
        if not problem.reference_cost or len(problem.sized) > MOST_PIPES_FOR_PYMOO:
            continue
        with _pool() as pool:
            yield searches.pymoo_row(problem, _allowance(problem)[0], pool)


def solver(options: argparse.Namespace) -> Rows:
    yield solvers.solver_row(load_problem("network2"), 1000)
    plain = [p for p in _problems(options) if not p.network.needs_epanet and not p.optional.any()]
    yield from (solvers.solver_row(problem, 100) for problem in plain)


def engine(options: argparse.Namespace) -> Rows:
    for problem in [load_problem("network2"), *_problems(options)]:
        if not problem.network.needs_epanet:
            yield solvers.engine_row(problem)


def exact(_: argparse.Namespace) -> Rows:
    tasks = [(p, False) for p in [*_papers(), load_problem("two-loop"), load_problem("hanoi")]]
    for task in tasks + [(load_problem(name), True) for name in ("grande-setor", "network2")]:
        with _pool() as pool:
            yield pool.submit(searches.exact_row, *task).result()


def bound(options: argparse.Namespace) -> Rows:
    for name in "fossolo", "pescara", "modena", "balerma":
        proof = prove(load_benchmark(options.folder / name))
        cost = float(proof.best.total_cost) if proof.best else float("nan")
        figures = {"cost": f"{cost:,.0f}", "lower bound": f"{proof.lower_bound:,.0f}"}
        yield {"problem": name} | figures | {"under it": f"{1 - proof.lower_bound / cost:.1%}"}


def front(options: argparse.Namespace) -> Rows:
    for name, seconds in fronts.SECONDS.items():
        if (options.folder / name / "best-known-front.csv").exists():
            shares = fronts.measure(options.folder, seconds, options.seed, [name])[name]
            yield {"problem": name} | {method: f"{share:.2%}" for method, share in shares.items()}


def classroom(options: argparse.Namespace) -> Rows:
    network2, large = load_problem("network2"), options.folder / "balerma"
    command = *WDNLAB, "optimize", "network2", "--method", "paper", "--attempts", "400"
    with _pool() as pool:
        alone, together = (pool.submit(searches.attempt_ms, network2, n).result() for n in (1, 100))
    pairs = [(_seconds(*command), _seconds(sys.executable, "-c", "import wntr")) for _ in range(9)]
    ours, wntr = map(median, zip(*pairs, strict=True))
    figures = {
        "one_attempt_alone_ms": alone,
        "one_attempt_of_100_ms": together,
        "400_attempts_command_s": ours,
        "import_wntr_s": wntr,
    } | tui.measure(large if large.exists() else None)
    yield from ({"figure": name, "value": round(value, 2)} for name, value in figures.items())


def criterion(options: argparse.Namespace) -> Rows:
    for task in criteria.TASKS:
        yield criteria.criteria_row(options.folder, task, range(options.seed, options.seed + 1))


def check(options: argparse.Namespace) -> Rows:
    with _pool() as pool:
        yield pool.submit(criteria.check_row, options.folder.parent / "towns" / "ky2.inp").result()


def lessons(_: argparse.Namespace) -> Rows:
    for path in sorted((Path(__file__).parent.parent / "lessons").glob("*.py")):
        yield {"lesson": path.stem, "time (s)": round(_seconds(sys.executable, str(path)), 1)}


def size(_: argparse.Namespace) -> Rows:
    yield from map(scale.measure, scale.SIZES)


PARTS = {
    f.__name__: f
    for f in (
        hybrid,
        generated,
        town,
        upgrade,
        schedule,
        criterion,
        check,
        plan,
        tree,
        rival,
        records,
        pymoo,
        solver,
        engine,
        exact,
        bound,
        front,
        classroom,
        lessons,
        size,
    )
}


def _problems(options: argparse.Namespace) -> list[Problem]:
    folders = [
        folder
        for folder in options.folder.iterdir()
        if (folder / "problem.toml").exists() or (PROBLEMS / f"{folder.name}.toml").exists()
    ]
    return sorted(map(load_benchmark, sorted(folders)), key=lambda problem: len(problem.sized))


def _papers() -> list[Problem]:
    continuous = load_problem("network2", continuous_head=True)
    named = [(load_problem(name), name) for name in ("grande-setor", "network2")]
    return [
        searches.with_proved_record(*pair) for pair in [*named, (continuous, "network2, any H")]
    ]


def _allowance(problem: Problem) -> tuple[float, int]:
    """The seconds for each run, and the number of seeds."""
    pipes = len(problem.sized)
    if problem.pumping and pipes < 20:
        return 2, 100
    if pipes < 50:
        return 10, 20
    if problem.name == "rural-scheme":
        return 10, 3
    return (300, 3) if problem.optional.any() else (60, 3)


def _pool() -> Executor:
    """Fresh processes, so that each problem's peak memory is its own."""
    return ProcessPoolExecutor(mp_context=get_context("forkserver"))


def _seconds(*command: str) -> float:
    started = perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return perf_counter() - started


def print_table(title: str, rows: Iterable[dict[str, Any]]) -> None:
    print(f"\n## {title}\n")
    for number, row in enumerate(rows):
        if number == 0:
            print("|", " | ".join(row), "|\n" + "|---" * len(row) + "|")
        print("|", " | ".join(map(str, row.values())), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default, all")
    parser.add_argument("--seed", type=int, default=1000, help="the first of the seeds")
    parser.add_argument("--records", type=Path, help="a folder for designs below the record")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    os.environ["OMP_NUM_THREADS"] = "1"  # for the processes that it starts: a core for each run
    for name in options.parts or PARTS:
        print_table(name, PARTS[name](options))


if __name__ == "__main__":
    main()
