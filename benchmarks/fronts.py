"""Fronts of cost against resilience: our share of the best-known hypervolume, and NSGA-II's.

Run from the checkout: python -m benchmarks.fronts FOLDER SECONDS [--names balerma ...]
"""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import moocore
import numpy as np

from benchmarks.public import load_benchmark
from wdnlab import pareto
from wdnlab.evaluation import evaluate, graded_violations, solver_for
from wdnlab.model import Array, Engine
from wdnlab.problem import Problem
from wdnlab.search.fronts.dominance import objectives

SECONDS = {"two-loop": 60, "hanoi": 60, "balerma": 120}
NAMES = tuple(SECONDS)


def best_known(folder: Path) -> Array:
    return np.loadtxt(folder / "best-known-front.csv", delimiter=",", skiprows=1) * [1e6, -1]


def hypervolume_share(points: Array, best: Array) -> float:
    """Areas are taken from the best-known front's worst corner, with no margin to flatter them."""
    corner = best.max(axis=0)
    area = moocore.hypervolume(points, ref=corner) if len(points) else 0.0
    return float(area / moocore.hypervolume(best, ref=corner))


def mopso(problem: Problem, seconds: float, seed: int) -> Array:
    designs = pareto(problem, "mopso", "resilience", seed, seconds).designs
    return objectives(problem.model, designs, "resilience") if designs else np.empty((0, 2))


def nsga2(problem: Problem, seconds: float, seed: int, engine: Engine = "builtin") -> Array:
    """NSGA-II as pymoo's manual sets it up for integers. It gets our batched solver too."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem as Sizing
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM
    from pymoo.operators.repair.rounding import RoundingRepair
    from pymoo.operators.sampling.rnd import IntegerRandomSampling
    from pymoo.optimize import minimize
    from pymoo.termination.max_time import TimeBasedTermination

    model = replace(problem.model, engine=engine)
    sizes_m, solve = model.decisions.sizes_m, solver_for(model)

    class Pipes(Sizing):
        def _evaluate(self, x: Array, out: dict[str, Array], *_: object, **__: object) -> None:
            designs = evaluate(model, 1 + x.astype(int), solve=solve)  # option 0 is no pipe
            out["F"] = objectives(model, designs, "resilience")
            out["G"] = graded_violations(model, designs)

    rounded = {"eta": 3.0, "vtype": float, "repair": RoundingRepair()}
    operators = {"crossover": SBX(prob=1.0, **rounded), "mutation": PM(prob=1.0, **rounded)}
    algorithm = NSGA2(pop_size=200, sampling=IntegerRandomSampling(), **operators)
    pipes = Pipes(len(problem.sized), n_obj=2, n_ieq_constr=1, xl=0, xu=len(sizes_m) - 1)
    points = minimize(pipes, algorithm, TimeBasedTermination(seconds), seed=seed).F
    return np.empty((0, 2)) if points is None else points


def measure(
    folder: Path, seconds: float = 60, seed: int = 0, names: Sequence[str] = NAMES
) -> dict[str, dict[str, float]]:
    """For each problem, each method's share of the best-known hypervolume."""
    shares = {}
    for name in names:
        problem, best = load_benchmark(folder / name), best_known(folder / name)
        found = {run.__name__: run(problem, seconds, seed) for run in (mopso, nsga2)}
        shares[name] = {method: hypervolume_share(found[method], best) for method in found}
    return shares


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds a folder for each problem")
    parser.add_argument("seconds", type=float, nargs="?", default=60, help="for each run")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--names", nargs="+", default=NAMES, help="the problems to run")
    for name, shares in measure(**vars(parser.parse_args())).items():
        print(f"{name:10} mopso {shares['mopso']:8.2%}   NSGA-II {shares['nsga2']:8.2%}")


if __name__ == "__main__":
    main()
