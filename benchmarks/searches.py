"""What the searches find in a given time: ours, pymoo's, and the proofs."""

import csv
from concurrent.futures import Executor
from dataclasses import replace
from math import inf
from pathlib import Path
from resource import RUSAGE_SELF, getrusage
from statistics import median
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from wdnlab import evaluation, fly, pareto, prove, solver_for, verify
from wdnlab.evaluation import graded_violations, margins_of
from wdnlab.files.outputs.writing import csv_text, write_atomic
from wdnlab.model import Array, Design
from wdnlab.problem import Problem
from wdnlab.search.checks import confirmed
from wdnlab.search.methods import search

SAME = 1 + 5e-6  # published costs are rounded


class Outcome(NamedTuple):
    best: Design | None  # as EPANET solves it
    seconds: float
    megabytes: float


def hybrid_run(problem: Problem, seed: int, seconds: float, enough: float) -> Outcome:
    """A run with a time limit. Nothing later can undo a hit, so it may stop at `enough`."""
    started = perf_counter()
    for report in search(problem.model, "hybrid", seed, seconds):
        if report.best and report.best.total_cost <= enough:
            break
    return _outcome(confirmed(problem.model, report).best, started)


def hybrid_row(
    problem: Problem, seconds: float, seeds: range, pool: Executor, records: Path | None
) -> dict[str, Any]:
    """Short runs count their hits on the record; long ones use all their time."""
    record = problem.reference_cost or 0
    enough = record * SAME if seconds < 60 else 0
    runs = list(
        pool.map(hybrid_run, *zip(*[(problem, s, seconds, enough) for s in seeds], strict=True))
    )
    costs = [float(run.best.total_cost) if run.best else inf for run in runs]
    best = runs[int(np.argmin(costs))].best
    if records and best and best.total_cost < 0.9999 * record:
        sizes = zip(problem.pipe_ids, (1000 * best.diameter_m).round(4).tolist(), strict=True)
        write_atomic(records / f"{problem.name}.csv", csv_text(["pipe", "diameter_mm"], sizes))
    return {
        "problem": problem.name,
        "limit (s)": seconds,
        "record": f"{record:,.0f}" if record else "none",
        "at or below it": f"{sum(c <= record * SAME for c in costs)} of {len(runs)}"
        if record
        else "",
        "median": _against(median(costs), record),
        "best": _against(min(costs), record),
        "median time (s)": round(median(run.seconds for run in runs), 2),
        "memory (MB)": round(max(run.megabytes for run in runs)),
    }


def record_row(problem: Problem, path: Path) -> dict[str, Any]:
    """A saved design, as EPANET solves it."""
    sizes_mm = dict(list(csv.reader(path.read_text("utf-8").splitlines()))[1:])
    diameter_m = [float(sizes_mm[pipe]) / 1000 for pipe in problem.pipe_ids]
    design = verify(problem, diameter_m)
    margin_m = margins_of(design.model or problem.model, design)["least pressure"].min()
    return {
        "problem": problem.name,
        "cost": _against(float(design.total_cost), problem.reference_cost),
        "feasible": bool(design.feasible),
        "least pressure margin (m)": f"{margin_m:.4f}",
    }


def pymoo_run(problem: Problem, name: str, seconds: float) -> float:
    """The least cost that one of pymoo's optimizers finds on the toolkit: defaults, 100 members."""
    from pymoo.algorithms.soo.nonconvex import de, ga, pso
    from pymoo.core.problem import Problem as Sizing
    from pymoo.optimize import minimize
    from pymoo.termination.max_time import TimeBasedTermination

    sizes_m = problem.sizes.options_m
    model = replace(problem.model, engine="epanet")
    solve = evaluation.solver_for(model)

    class Pipes(Sizing):
        def _evaluate(self, x: Array, out: dict[str, Array], *_: object, **__: object) -> None:
            designs = evaluation.evaluate(model, x.round().astype(int), solve=solve)
            out["F"], out["G"] = designs.objective, graded_violations(model, designs)

    pipes = Pipes(
        len(problem.sized), n_ieq_constr=1, xl=0.51 - problem.optional, xu=len(sizes_m) - 0.51
    )
    algorithm = {"GA": ga.GA, "DE": de.DE, "PSO": pso.PSO}[name](pop_size=100)
    found = minimize(pipes, algorithm, TimeBasedTermination(seconds), seed=1).F
    return inf if found is None else float(found[0])


def pymoo_row(problem: Problem, seconds: float, pool: Executor) -> dict[str, Any]:
    runs = {name: pool.submit(pymoo_run, problem, name, seconds) for name in ("GA", "DE", "PSO")}
    costs = {name: _against(run.result(), problem.reference_cost) for name, run in runs.items()}
    return {"problem": problem.name, "limit (s)": seconds} | costs


def exact_row(problem: Problem, whole_front: bool = False) -> dict[str, Any]:
    started = perf_counter()
    if whole_front:
        front = pareto(problem, "exact")
        result, proved = f"{np.size(front.designs and front.designs.head_m)} points", front.complete
    else:
        proof = prove(problem)
        result, proved = f"{proof.best and proof.best.total_cost:,.2f}", proof.proved
    _, seconds, megabytes = _outcome(None, started)
    figures = {"result": result, "proved": proved, "time (s)": round(seconds, 1)}
    return {"problem": problem.name} | figures | {"memory (MB)": round(megabytes)}


def attempt_ms(problem: Problem, together: int) -> float:
    """The median time for each attempt of the paper's swarm, when so many run side by side."""
    solve, times = solver_for(problem, together * problem.settings.particles), []
    for seed in range(max(200 // together, 9)):
        started = perf_counter()
        for _ in fly(problem, seed, range(together) if together > 1 else 0, solve):
            pass
        times.append(perf_counter() - started)
    return round(1000 * median(times) / together, 1)


def with_proved_record(problem: Problem, name: str) -> Problem:
    best = prove(problem, None).best
    return replace(problem, name=name, reference_cost=best and float(best.total_cost))


def _outcome(best: Design | None, started: float) -> Outcome:
    return Outcome(best, perf_counter() - started, getrusage(RUSAGE_SELF).ru_maxrss / 1024)


def _against(cost: float, record: float | None) -> str:
    if cost == inf:
        return "none feasible"
    return f"{cost:,.0f}" + (f" ({100 * (cost / record - 1):+z.2f} %)" if record else "")
