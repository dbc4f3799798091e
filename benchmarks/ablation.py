"""What each row of the search's plan is worth: the cost that is reached when it is left out."""

from concurrent.futures import Executor
from dataclasses import replace
from math import inf
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple
from unittest.mock import patch

from benchmarks.public import load_benchmark
from wdnlab import load_problem
from wdnlab.problem import Problem
from wdnlab.search import plan
from wdnlab.search.jobs import last
from wdnlab.search.methods import search


class Trial(NamedTuple):
    name: str
    seconds: float
    left_out: tuple[str, ...]  # one at a time: the rows whose names begin so
    max_velocity: float | None = None
    criteria: dict[str, Any] | None = None


HANOI_FIRE = {"min_pressure": 30, "fire_flow": 300, "fire_pressure": 20}
TOWN_FIRE = {"min_pressure": 20, "fire_flow": 30}
TRIALS = (
    Trial("two-loop", 0.5, ("swarms",)),
    Trial("hanoi", 0.5, ("swarms", "mix of sizes", "hybrid")),
    Trial("double-new-york", 0.5, ("swarms", "mix of sizes")),
    Trial("pescara", 10, ("rerouting", "rounding", "hybrid")),
    Trial("modena", 10, ("rerouting", "rounding", "hybrid")),
    Trial("rural-scheme", 2, ("short steps", "mix of sizes")),
    Trial("exeter", 25, ("districts",)),
    Trial("net3", 30, ("slp on the critical scenarios",), criteria=TOWN_FIRE),
    Trial("hanoi", 5, ("hybrid on the critical scenarios",), criteria=HANOI_FIRE),
    Trial("fossolo", 30, ("annealing",)),
    Trial("pescara", 30, ("annealing",), max_velocity=0.7),
)


def _problem(folder: Path, trial: Trial) -> Problem:
    data = folder / trial.name
    if trial.criteria and not data.exists():
        towns = folder.parent / "towns"
        network = towns / f"{trial.name}.inp"
        return load_problem(network, catalog=towns / "catalog.csv", **trial.criteria)
    if trial.criteria:
        return load_problem(data / "network.inp", catalog=data / "catalog.csv", **trial.criteria)
    problem = load_benchmark(data)
    if trial.max_velocity is None:
        return problem
    limits = replace(problem.limits, max_water_velocity_m_s=trial.max_velocity)
    return replace(problem, limits=limits)


def cost_without(folder: Path, trial: Trial, name: str, seed: int) -> float:
    tables = {
        table: tuple(row for row in getattr(plan, table) if not row.name.startswith(name))
        for table in ("METHODS", "ROUND")
    }
    with patch.multiple(plan, **tables):
        best = last(search(_problem(folder, trial).model, "hybrid", seed, trial.seconds)).best
    return float(best.total_cost) if best else inf


def ablation_row(folder: Path, trial: Trial, seeds: range, pool: Executor) -> dict[str, Any]:
    runs = {
        name: [pool.submit(cost_without, folder, trial, name, seed) for seed in seeds]
        for name in ("nothing", *trial.left_out)
    }
    costs = {name: mean(run.result() for run in each) for name, each in runs.items()}
    changes = (f"{name} {costs[name] / costs['nothing'] - 1:+z.2%}" for name in trial.left_out)
    return {
        "problem": f"{trial.name} {trial.criteria or trial.max_velocity or ''}",
        "limit (s)": trial.seconds,
        "whole plan": f"{costs['nothing']:,.0f}",
        "without": "; ".join(changes),
    }
