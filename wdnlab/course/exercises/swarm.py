"""The three functions of the swarm. The references are those that the optimizer runs."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from math import inf
from typing import Any

import numpy as np
from numpy.random import Generator

from wdnlab.course.exercises.exercise import RANDOM, Examples, Exercise, Mistakes
from wdnlab.model import Limits, Space, SwarmSettings
from wdnlab.objective import count_violations
from wdnlab.pso import Swarm, discretize, particle_velocity_limit, pso_step, snap

SIZES_M = np.array([0.1, 0.2, 0.3, 0.4, 0.5])


def discretize_examples(rng: Generator) -> Examples:
    for value in 100, 200, 120, 180, 150, 50, 250:
        yield value, [100, 200]
    for value in 150, 250, 300, 301, 400:
        yield value, [100, 200, 400]
    for count in np.linspace(1, 12, RANDOM, dtype=int):
        choices = np.sort(rng.choice(np.arange(50, 700, 10), count, replace=False))
        yield 5 * int(rng.integers(0, 150)), choices.tolist()


DISCRETIZE_MISTAKES: Mistakes = {
    "A value exactly halfway must go to the smaller choice, not to the larger one.": (
        lambda value, choices: -discretize(-value, np.negative(choices))
    ),
    "Your function always rounds down. The nearest choice may be above the value.": (
        lambda value, choices: max([choices[0], *(c for c in choices if c <= value)])
    ),
    "Your function always rounds up. The nearest choice may be below the value.": (
        lambda value, choices: min([choices[-1], *(c for c in choices if c >= value)])
    ),
    "Return the choice itself, not its index in the list.": (
        lambda value, choices: list(choices).index(discretize(value, choices))
    ),
    "A value outside the range of the choices must go to the first or the last choice.": (
        lambda value, choices: (
            discretize(value, choices) if choices[0] <= value <= choices[-1] else None
        )
    ),
}


def count_examples(rng: Generator) -> Examples:
    limits = Limits(20, 60, 0.5, 2)
    for pressure_m in 30, 10, 20, 70, 60, -30:
        yield [pressure_m], [1], limits
    for water_velocity_m_s in 0.25, 0.5, 3, 2, -1, -3, -0.25:
        yield [30], [water_velocity_m_s], limits
    yield from [([10], [3], limits), ([10, 10], [1], limits), ([30], [3, 3], limits)]
    for count in np.linspace(2, 9, RANDOM, dtype=int):
        yield (
            rng.integers(0, 80, count).tolist(),
            (rng.integers(-14, 14, count + 1) / 4).tolist(),
            Limits(*(rng.integers([5, 40, 0, 4], [30, 70, 3, 12]) / [1, 1, 4, 4]).tolist()),
        )


def _strict(pressures: Any, velocities: Any, limits: Limits) -> Any:
    """Any wrong answer, where a value lies on a limit."""
    low, high, slow, fast, _ = vars(limits).values()
    is_on = np.isin(pressures, [low, high]).any() or np.isin(np.abs(velocities), [slow, fast]).any()
    return None if is_on else count_violations(pressures, velocities, limits)


def _signed(pressures: Any, velocities: Any, limits: Limits) -> Any:
    velocities = np.array(velocities, dtype=float)
    is_bad = (velocities < limits.min_water_velocity_m_s) | (
        velocities > limits.max_water_velocity_m_s
    )
    return count_violations(pressures, [], limits) + is_bad.sum()


COUNT_MISTAKES: Mistakes = {
    "A water velocity can be negative. The limits apply to its absolute value.": _signed,
    "A value exactly on a limit is not a violation.": _strict,
    "The pressure has a maximum as well as a minimum.": (
        lambda p, v, limits: count_violations(p, v, replace(limits, max_pressure_m=inf))
    ),
    "The water velocity has a minimum as well as a maximum.": (
        lambda p, v, limits: count_violations(p, v, replace(limits, min_water_velocity_m_s=0))
    ),
    "Count the violations in the pipes as well as at the nodes.": lambda p, v, limits: (
        count_violations(p, [], limits)
    ),
    "Return the number of broken limits, not just True or False.": (
        lambda p, v, limits: min(int(count_violations(p, v, limits)), 1)
    ),
}


def step_examples(rng: Generator) -> Examples:
    """First one particle with one pipe, on which one term acts at a time; then whole swarms."""
    settings = SwarmSettings(
        inertia=0.5, cognitive=1, social=2, max_diameter_step_m=0.16, max_head_step_m=2
    )
    worked = [(0, 0.3, 0.3), (0.2, 0.3, 0.3), (0, 0.4, 0.3), (0, 0.3, 0.4), (0.06, 0.3, 0.3)]
    for v, p, g in *worked, *product([0.6, -0.6], [0.3], [0.3]):
        arrays = np.array([[[0.3, 10]], [[v, 0]], [[p, 10]], [[g, 10]]])
        r1, r2 = np.full((1, 2), 1.0), np.full((1, 2), 0.4)
        yield _swarm(*arrays), settings, r1, r2
    for count in np.linspace(1, 5, RANDOM, dtype=int):
        heads_m = rng.integers(5, 16, (3, count, 1))
        x, p, g = np.append(rng.choice(SIZES_M, (3, count, count)), heads_m, axis=2)
        r1, r2, v = rng.random((3, *x.shape))
        swarm = _swarm(x, (0.3 * v - 0.15).round(3), p, g[:1])
        yield swarm, settings, r1, r2


def _swarm(x: Any, v: Any, p: Any, g: Any) -> Swarm:
    pipes = x.shape[1] - 1
    space = Space(np.append([0.1] * pipes, 5), np.append([0.5] * pipes, 15), SIZES_M)
    return Swarm(space, x, v, p, np.zeros(len(x)), g, np.zeros(1), np.array([True]))


def _step(velocity: Callable[..., Any], position: Callable[..., Any]) -> Callable[..., Swarm]:
    """A step that takes its new velocity, and then its new position, from the true trace."""

    def step(swarm: Swarm, settings: SwarmSettings, r1: Any, r2: Any) -> Swarm:
        _, trace = pso_step(swarm, settings, r1, r2)
        v = velocity(trace, particle_velocity_limit(swarm.space, settings))
        return swarm._replace(position=position(swarm, v), particle_velocity=v)

    return step


def _moved(swarm: Swarm, v: Any) -> Any:
    return snap(swarm.position + v, swarm.space)


def _with(**changes: Any) -> Callable[..., Any]:
    return lambda swarm, settings, r1, r2: pso_step(swarm, replace(settings, **changes), r1, r2)


STEP_MISTAKES: Mistakes = {
    "The particle velocity is not limited. It must stay between -Vmax and Vmax.": (
        _step(lambda trace, _: trace.unclamped, _moved)
    ),
    "The limit on the particle velocity has two sides: -Vmax as well as Vmax.": (
        _step(lambda trace, v_max: np.minimum(trace.unclamped, v_max), _moved)
    ),
    "x + v is usually not in the catalogue. It must be rounded to the nearest size.": (
        _step(lambda trace, _: trace.clamped, lambda swarm, v: swarm.position + v)
    ),
    "Move each particle by its new particle velocity, not by its old one.": (
        _step(
            lambda trace, _: trace.clamped, lambda swarm, _: _moved(swarm, swarm.particle_velocity)
        )
    ),
    "Your particles are pushed away from p and g. Check the signs of p - x and g - x.": (
        lambda swarm, settings, r1, r2: pso_step(swarm, settings, -r1, -r2)
    ),
    "r1 and r2 are swapped. Use r1 with p, and r2 with g.": lambda swarm, settings, r1, r2: (
        pso_step(swarm, settings, r2, r1)
    ),
    "The swarm must keep its new particle velocity, because the next step uses it.": (
        lambda swarm, *rest: pso_step(swarm, *rest)[0]._replace(
            particle_velocity=swarm.particle_velocity
        )
    ),
    "Multiply the old particle velocity by the inertia weight w.": _with(inertia=1),
    "The inertia term is missing.": _with(inertia=0),
    "The pull towards the personal best p is missing.": _with(cognitive=0),
    "The pull towards the global best g is missing.": _with(social=0),
}

EXERCISES = {
    "discretize": Exercise(discretize, discretize_examples, DISCRETIZE_MISTAKES, takes_arrays=True),
    "pso_step": Exercise(pso_step, step_examples, STEP_MISTAKES, takes_arrays=True),
    "count_violations": Exercise(
        count_violations, count_examples, COUNT_MISTAKES, takes_arrays=True
    ),
}
