"""Head loss by Hazen-Williams and by Darcy-Weisbach. The references are the solver's own."""

from dataclasses import replace
from math import log, pi
from typing import Literal

import numpy as np
from numpy.random import Generator

from wdnlab.course.exercises.exercise import RANDOM, Examples, Exercise, Mistakes, small_network
from wdnlab.hydraulics import headloss

VISCOSITY_M2_S = 1e-6
SIGN = "The head loss has the same sign as the flow. A negative flow gives a negative loss."


def _solver_loss(
    formula: Literal["H-W", "D-W"],
    flow_m3_s: float,
    length_m: float,
    diameter_m: float,
    roughness: float,
) -> float:
    one_pipe = replace(
        small_network(),
        formula=formula,
        length_m=np.array([length_m], dtype=float),
        is_pipe=np.array([True]),
        viscosity_m2_s=VISCOSITY_M2_S,
    )
    flow, diameter, rough = np.array([flow_m3_s, diameter_m, roughness], float).reshape(3, 1, 1)
    loss_m, _ = headloss.head_loss(headloss.resistance(one_pipe, diameter, rough), flow)
    return loss_m.item()


def head_loss(flow_m3_s: float, length_m: float, diameter_m: float, roughness: float) -> float:
    return _solver_loss("H-W", flow_m3_s, length_m, diameter_m, roughness)


def _random_pipe(rng: Generator) -> tuple[float, int, float]:
    """A flow, a length and a diameter, with a water velocity of 0.5 to 2.5 m/s either way."""
    diameter_m = int(rng.integers(2, 13)) * 50 / 1000
    water_velocity_m_s = rng.uniform(0.5, 2.5) * rng.choice([1, 1, 1, -1])
    flow_m3_s = round(float(water_velocity_m_s * pi * diameter_m**2 / 4), 4)
    return flow_m3_s, 10 * int(rng.integers(5, 300)), diameter_m


def hazen_williams_examples(rng: Generator) -> Examples:
    yield from [(0.05, 1000, 0.2, 130), (0.1, 1000, 0.2, 130), (0.05, 1000, 0.1, 130)]
    yield from [(0, 1000, 0.2, 130), (-0.05, 1000, 0.2, 130)]
    for _ in range(RANDOM):
        yield *_random_pipe(rng), 10 * int(rng.integers(8, 16))


HAZEN_WILLIAMS_MISTAKES: Mistakes = {
    SIGN: lambda *x: abs(head_loss(*x)),
    "The length is missing. A pipe that is twice as long loses twice as much head.": (
        lambda q, _, d, c: head_loss(q, 1, d, c)
    ),
    "The flow is already in m3/s. Do not convert it.": lambda q, *x: head_loss(q / 1000, *x),
    "The diameter is already in m. Do not convert it.": (
        lambda q, length, d, c: head_loss(q, length, d / 1000, c)
    ),
    "A larger diameter loses less head. Check the brackets around the denominator.": (
        lambda q, length, d, c: head_loss(q, length, 1 / d, c)
    ),
    "The coefficient C has the same exponent as the flow.": (
        lambda q, length, d, c: head_loss(q, length, d, c ** (1 / 1.852))
    ),
    "The two exponents of the flow must add up to 1.852.": lambda q, *x: abs(q) * head_loss(q, *x),
}


def friction_factor(reynolds: float, relative_roughness: float) -> float:
    factor, _ = headloss.friction_factor(
        np.array([reynolds], float), np.array([relative_roughness])
    )
    return factor.item()


def friction_examples(rng: Generator) -> Examples:
    yield from [(100_000, 0.001), (100_000, 0), (10_000_000, 0.01), (1000, 0.001), (640, 0)]
    for _ in range(RANDOM):
        yield int(10 ** rng.uniform(3.7, 7)), round(10 ** rng.uniform(-5, -2), 6)


def _if_turbulent(reynolds: float, relative_roughness: float, scale: float) -> float:
    factor = friction_factor(reynolds, relative_roughness)
    return factor if reynolds < 2000 else scale * factor


FRICTION_MISTAKES: Mistakes = {
    "Laminar flow has an equation of its own.": (
        lambda reynolds, e: friction_factor(reynolds, e) if reynolds > 2000 else None
    ),
    "The logarithm has base 10. In Python, log is the natural logarithm.": (
        lambda re, k: _if_turbulent(re, k, scale=1 / log(10) ** 2)
    ),
    "The logarithm must be squared.": (
        lambda re, k: _if_turbulent(re, k, scale=-0.5 / friction_factor(re, k) ** 0.5)
    ),
    "The relative roughness must be divided by 3.7.": lambda re, e: friction_factor(re, 3.7 * e),
}


def darcy_head_loss(
    flow_m3_s: float, length_m: float, diameter_m: float, roughness_m: float
) -> float:
    return _solver_loss("D-W", flow_m3_s, length_m, diameter_m, roughness_m)


def darcy_examples(rng: Generator) -> Examples:
    yield from [(0.05, 1000, 0.2, 0.0001), (0.05, 1000, 0.2, 0.002), (0.0001, 1000, 0.1, 0.0001)]
    yield from [(-0.05, 1000, 0.2, 0.0001), (0, 1000, 0.2, 0.0001)]
    for _ in range(RANDOM):
        yield *_random_pipe(rng), int(rng.integers(1, 200)) / 100_000


DARCY_MISTAKES: Mistakes = {
    "A negative flow gives a negative loss, but its Reynolds number is positive.": (
        lambda q, *x: darcy_head_loss(q, *x) if q >= 0 else None
    ),
    "With no flow there is no head loss, and the friction factor cannot be calculated.": (
        lambda q, *x: darcy_head_loss(q, *x) if q else None
    ),
    "The velocity head has 2 g in its denominator, not g.": lambda *x: 2 * darcy_head_loss(*x),
    "Divide by both 2 and g. Check the brackets.": lambda *x: 9.81**2 * darcy_head_loss(*x),
    "The friction factor needs the relative roughness, which is the roughness over the diameter.": (
        lambda q, length, d, e: darcy_head_loss(q, length, d, e * d)
    ),
    "The area of a circle uses its radius, which is half of the diameter.": (
        lambda q, *x: darcy_head_loss(q / 4, *x)
    ),
}

EXERCISES = {
    "head_loss": Exercise(head_loss, hazen_williams_examples, HAZEN_WILLIAMS_MISTAKES, 0.03),
    "friction_factor": Exercise(friction_factor, friction_examples, FRICTION_MISTAKES, 0.01),
    "darcy_head_loss": Exercise(darcy_head_loss, darcy_examples, DARCY_MISTAKES, 0.01),
}
