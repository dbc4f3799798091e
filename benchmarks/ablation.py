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
from wdnlab.model import Problem
from wdnlab.search import plan
from wdnlab.search.jobs import last
from wdnlab.search.methods import search


class Trial(NamedTuple):
    name: str
    seconds: float
    left_out: tuple[str, ...]  # one at a time
    max_velocity: float | None = None
    criteria: dict[str, Any] | None = None


HANOI_FIRE = {"min_pressure": 30, "fire_flow": 300, "fire_pressure": 20}
MODENA_FIRE = {"min_pressure": 20, "fire_flow": 30}
TRIALS = (
    Trial("two-loop", 1, ("swarms",)),
    Trial("hanoi", 3, ("swarms", "split pipes", "cuts", "shaking", "rounding", "hybrid")),
    Trial("pescara", 10, ("rerouting", "cuts", "shaking", "hybrid")),
    Trial("balerma", 10, ("rerouting", "split pipes", "cuts", "hybrid")),
    Trial("fossolo", 30, ("annealing",)),
    Trial("pescara", 30, ("annealing",), max_velocity=0.7),
    Trial("rural-scheme", 3, ("short steps", "split pipes")),
    Trial("exeter", 40, ("districts",)),
    Trial("hanoi", 5, ("hybrid on the critical scenarios",), criteria=HANOI_FIRE),
)


def _problem(folder: Path, trial: Trial) -> Problem:
    data = folder / trial.name
    if trial.criteria:
        return load_problem(data / "network.inp", catalog=data / "catalog.csv", **trial.criteria)
    problem = load_benchmark(data)
    if trial.max_velocity is None:
        return problem
    limits = replace(problem.limits, max_water_velocity_m_s=trial.max_velocity)
    return replace(problem, limits=limits)


def cost_without(folder: Path, trial: Trial, name: str, seed: int) -> float:
    tables = {
        table: tuple(row for row in getattr(plan, table) if row.name != name)
        for table in ("METHODS", "ROUND")
    }
    with patch.multiple(plan, **tables):
        best = last(search(_problem(folder, trial), "hybrid", seed, trial.seconds)).best
    return float(best.total_cost) if best else inf


def ablation_row(folder: Path, trial: Trial, seeds: range, pool: Executor) -> dict[str, Any]:
    runs = {
        name: [pool.submit(cost_without, folder, trial, name, seed) for seed in seeds]
        for name in ("", *trial.left_out)
    }
    costs = {name: mean(run.result() for run in each) for name, each in runs.items()}
    changes = (f"{name} {costs[name] / costs[''] - 1:+z.2%}" for name in trial.left_out)
    return {
        "problem": f"{trial.name} {trial.criteria or trial.max_velocity or ''}",
        "limit (s)": trial.seconds,
        "whole plan": f"{costs['']:,.0f}",
        "without": "; ".join(changes),
    }
