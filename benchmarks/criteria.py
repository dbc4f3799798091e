"""Fires and outages: what the search reaches, and how long one large design takes to check."""

import resource
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any, NamedTuple

from wdnlab import available_fire_flow, load_problem, optimize, verify
from wdnlab.search.criteria import TIME_SHARE


class Task(NamedTuple):
    name: str
    min_pressure_m: float
    criteria: dict[str, float]
    seconds: float


TASKS = (
    Task("two-loop", 30, {"fire_flow": 100, "fire_pressure": 20}, 10),
    Task("two-loop", 30, {"outage_pressure": 20}, 10),
    Task("hanoi", 30, {"fire_flow": 300, "fire_pressure": 20}, 20),
    Task("hanoi", 30, {"outage_pressure": 10}, 20),
    Task("modena", 20, {"fire_flow": 30, "fire_pressure": 14}, 60),
)


def criteria_row(folder: Path, task: Task, seeds: range) -> dict[str, Any]:
    """The search has the share of the time that `wdnlab optimize` gives it."""
    data = folder / task.name
    limits: dict[str, Any] = task.criteria | {"min_pressure": task.min_pressure_m}
    problem = load_problem(data / "network.inp", catalog=data / "catalog.csv", **limits)
    seconds = task.seconds * (1 - TIME_SHARE)
    costs = [float(optimize(problem, "hybrid", seed, seconds).best.total_cost) for seed in seeds]
    return {
        "problem": f"{task.name}, {limits}",
        "limit (s)": task.seconds,
        "median": f"{median(costs):,.0f}",
        "worst": f"{max(costs):,.0f}",
    }


def check_row(network: Path) -> dict[str, Any]:
    """Every fire and outage of the file's own design, and every hydrant's available flow."""
    started = perf_counter()
    problem = load_problem(network, min_pressure=20, fire_flow=30, outages=True)
    design = verify(problem, problem.model.decisions.rows.own)
    checked = perf_counter()
    available_fire_flow(problem, design)
    return {
        "network": network.stem,
        "scenarios": problem.model.steady_states,
        "check (s)": round(checked - started, 1),
        "available flows (s)": round(perf_counter() - checked, 1),
        "memory (MB)": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
    }
