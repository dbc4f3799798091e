"""Whole runs, on public towns with pumps, tanks and patterns."""

from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from wdnlab import load_problem, optimize
from wdnlab.problem import Problem


class Town(NamedTuple):
    name: str
    min_pressure_m: float
    duration_h: float | None  # None: the file's own
    seconds: float
    baseline: float  # what a greedy descent with random kicks reaches in up to a minute
    price_per_kwh: float | None = None


TOWNS = (
    Town("net1", 28, None, 10, 2_680_429),
    Town("net2", 14, None, 10, 1_081_918),
    Town("anytown", 28, None, 30, 3_365_053),
    Town("net3", 20, None, 60, 24_617_247),
    Town("fairfield", 20, None, 60, 1_689_162),
    Town("bwsn1", 10, 24, 60, 4_219_863),
    Town("ky2", 20, 24, 60, 14_405_831),
    Town("ky7", 14, 24, 60, 20_201_413),
    Town("net1", 28, None, 10, 5_236_590, 0.3),
    Town("net3", 20, None, 60, 32_755_044, 0.3),
)


def town_costs(
    folder: Path, town: Town, days: float | None, seeds: range
) -> tuple[Problem, list[float]]:
    """The runs come one after another, as each uses every core."""
    problem = load_problem(
        folder / f"{town.name}.inp",
        catalog=folder / "catalog.csv",
        min_pressure=town.min_pressure_m,
        duration=town.duration_h,
        price_per_kwh=town.price_per_kwh,
        days=days,
    )
    found = [optimize(problem, "hybrid", seed, town.seconds).best for seed in seeds]
    return problem, [float(best.total_cost) if best else np.inf for best in found]


def town_row(folder: Path, town: Town, seeds: range) -> dict[str, Any]:
    problem, day = town_costs(folder, town, 0, seeds)
    _, week = town_costs(folder, town, None, seeds)
    narrowest = problem.network.length_m[problem.sized].sum() * problem.sizes.cost_per_m.min()
    return {
        "town": town.name + (f" at {town.price_per_kwh} a kWh" if town.price_per_kwh else ""),
        "limit (s)": town.seconds,
        "narrowest pipes": f"{narrowest:,.0f}",
        "baseline": f"{town.baseline:,.0f}",
        "its own duration": f"{median(day):,.0f} ({median(day) / town.baseline - 1:+z.1%})",
        "a week": f"{median(week):,.0f} ({median(week) / median(day) - 1:+z.1%})",
    }
