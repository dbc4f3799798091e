"""How reading and solving grow with the size of a network: python -m benchmarks.scale"""

import tempfile
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from math import inf, isqrt
from pathlib import Path
from time import perf_counter

import numpy as np

from wdnlab import load_problem
from wdnlab.evaluation import evaluate, solver_for
from wdnlab.hydraulics import choose_engine
from wdnlab.model.positions import choices_for
from wdnlab.verification import designed_inp

SIZES = 1_000, 10_000
BATCH = 10


def town(pipes: int, seed: int = 0, demand_l_s: float = 100) -> str:
    """An EPANET file of streets on a grid: a tree, and one pipe in six to close a loop."""
    random, count = np.random.default_rng(seed), pipes * 5 // 6
    width = isqrt(count)
    tree = [(node - (1 if node % width else width), node) for node in range(1, count)]
    crossings = random.permutation([node for node in range(width, count) if node % width])
    ends = tree + [(node - width, node) for node in crossings[: pipes - count]]
    sections = {
        "JUNCTIONS": [
            f"J{n} {random.uniform(0, 20):.2f} {demand_l_s / count:.6f}" for n in range(count)
        ],
        "RESERVOIRS": ["R 100"],
        "PIPES": ["Main R J0 100 400 130"]
        + [f"P{n} J{a} J{b} {random.integers(50, 200)} 300 130" for n, (a, b) in enumerate(ends)],
        "COORDINATES": [f"J{n} {n % width} {n // width}" for n in range(count)] + ["R -1 0"],
        "OPTIONS": ["Units LPS"],
    }
    return "".join(f"[{name}]\n" + "\n".join(rows) + "\n" for name, rows in sections.items())


def measure(pipes: int, repeats: int = 3) -> dict[str, float | str]:
    """The best of some timings of each step, and the peak of Python's memory over them all."""

    def best_ms(step: Callable[[], object]) -> float:
        least_s = inf
        for _ in range(repeats):
            started = perf_counter()
            step()
            least_s = min(least_s, perf_counter() - started)
        return 1000 * least_s

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "town.inp"
        path.write_text(town(pipes))
        read_ms = best_ms(lambda: load_problem(path))
        tracemalloc.start()
        problem = load_problem(path)
    diameter_m = np.random.default_rng(0).choice([0.2, 0.3, 0.4], (BATCH, pipes))
    model, choices = choices_for(problem.model, diameter_m)
    solve = solver_for(model, BATCH)
    design = evaluate(model, choices, solve=solve, mends=False).pick(0)
    designed_inp(model, design)
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return {
        "pipes": pipes,
        "engine": choose_engine(model, BATCH),
        "read (ms)": round(read_ms, 1),
        "set up (ms)": round(best_ms(lambda: solver_for(model, BATCH)), 1),
        "solve (ms)": round(best_ms(lambda: solve(choices, np.zeros(BATCH))) / BATCH, 2),
        "save and check (ms)": round(best_ms(lambda: designed_inp(replace(model), design)), 1),
        "Python memory (MB)": round(peak_mb, 1),
    }


def main() -> None:
    rows = [measure(pipes) for pipes in SIZES]
    for key in rows[0]:
        print(f"{key:20}", *(f"{row[key]:>10}" for row in rows))


if __name__ == "__main__":
    main()
