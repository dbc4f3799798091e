"""The inputs on which each of the five functions is tried: worked and random, smallest first."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import numpy as np
from numpy.random import Generator

from wdnlab.model import Limits, Space, SwarmSettings
from wdnlab.pso import Swarm

Example = dict[str, Any]  # the arguments, by name
RANDOM = 40  # examples, after the worked ones
SIZES_M = np.array([0.1, 0.2, 0.3, 0.4, 0.5])


def pwf(rng: Generator) -> Iterator[Example]:
    worked = [(0.1, 0, 1), (0.1, 0, 2), (0.1, 0.05, 2), (0.1, 0.1, 2), (0, 0, 3), (0.12, 0.06, 20)]
    random = [
        (*(rng.integers(0, 20, 2) / 100).tolist(), int(rng.integers(1, 50))) for _ in range(RANDOM)
    ]
    for values in worked + random:
        yield dict(zip(("discount_rate", "escalation_rate", "years"), values, strict=True))


def energy_cost_per_m(rng: Generator) -> Iterator[Example]:
    names = "flow_m3_s", "efficiency", "price_per_kwh", "hours_per_year", "pwf"
    one_changed = 1 + np.diag([1, -0.5, 1, 1, 1])
    random = rng.uniform([0.01, 0.4, 0.05, 1000, 5], [1, 0.9, 0.4, 8760, 25], (RANDOM, 5)).round(2)
    for values in (
        [1] * 5,
        *one_changed.tolist(),
        [0.4204, 0.75, 0.1, 7300, 11.125],
        *random.tolist(),
    ):
        yield dict(zip(names, values, strict=True))


def discretize(rng: Generator) -> Iterator[Example]:
    for value in 100, 200, 120, 180, 150, 50, 250:
        yield {"value": value, "choices": [100, 200]}
    for value in 150, 250, 300, 301, 400:
        yield {"value": value, "choices": [100, 200, 400]}
    for count in np.linspace(1, 12, RANDOM, dtype=int):
        choices = np.sort(rng.choice(np.arange(50, 700, 10), count, replace=False))
        yield {"value": 5 * int(rng.integers(0, 150)), "choices": choices.tolist()}


def count_violations(rng: Generator) -> Iterator[Example]:
    limits = Limits(20, 60, 0.5, 2)
    worked = [([p], [1]) for p in (30, 10, 20, 70, 60, -30)]
    worked += [([30], [v]) for v in (0.25, 0.5, 3, 2, -1, -3, -0.25)]  # type: ignore[list-item]
    worked += [([10], [3]), ([10, 10], [1]), ([30], [3, 3])]
    for pressures, velocities in worked:
        yield {"pressure_m": pressures, "water_velocity_m_s": velocities, "limits": limits}
    for count in np.linspace(2, 9, RANDOM, dtype=int):
        yield {
            "pressure_m": rng.integers(0, 80, count).tolist(),
            "water_velocity_m_s": (rng.integers(-14, 14, count + 1) / 4).tolist(),
            "limits": Limits(
                *(rng.integers([5, 40, 0, 4], [30, 70, 3, 12]) / [1, 1, 4, 4]).tolist()
            ),
        }


def pso_step(rng: Generator) -> Iterator[Example]:
    """First one particle with one pipe, on which one term acts at a time; then whole swarms."""
    settings = SwarmSettings(
        inertia=0.5, cognitive=1, social=2, max_diameter_step_m=0.16, max_head_step_m=2
    )
    worked = [(0, 0.3, 0.3), (0.2, 0.3, 0.3), (0, 0.4, 0.3), (0, 0.3, 0.4), (0.06, 0.3, 0.3)]
    for v, p, g in *worked, *product([0.6, -0.6], [0.3], [0.3]):
        arrays = np.array([[[0.3, 10]], [[v, 0]], [[p, 10]], [[g, 10]]])
        r1, r2 = np.full((1, 2), 1.0), np.full((1, 2), 0.4)
        yield {"swarm": _swarm(*arrays), "settings": settings, "r1": r1, "r2": r2}
    for count in np.linspace(1, 5, RANDOM, dtype=int):
        heads_m = rng.integers(5, 16, (3, count, 1))
        x, p, g = np.append(rng.choice(SIZES_M, (3, count, count)), heads_m, axis=2)
        r1, r2, v = rng.random((3, *x.shape))
        swarm = _swarm(x, (0.3 * v - 0.15).round(3), p, g[:1])
        yield {"swarm": swarm, "settings": settings, "r1": r1, "r2": r2}


def _swarm(x: Any, v: Any, p: Any, g: Any) -> Swarm:
    pipes = x.shape[1] - 1
    space = Space(np.append([0.1] * pipes, 5), np.append([0.5] * pipes, 15), SIZES_M)
    return Swarm(space, x, v, p, np.zeros(len(x)), g, np.zeros(1), np.array([True]))


EXAMPLES: dict[str, Callable[[Generator], Iterator[Example]]] = {
    each.__name__: each for each in (pwf, energy_cost_per_m, discretize, pso_step, count_violations)
}
