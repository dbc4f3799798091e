"""Where a pump runs, and what its energy costs."""

import numpy as np
from numpy.random import Generator

from wdnlab.course.exercises.exercise import RANDOM, Examples, Exercise, Mistakes
from wdnlab.economics import energy_cost_per_m as energy
from wdnlab.economics import pump_head, pwf
from wdnlab.hydraulics.headloss import FLOW_EXPONENT


def operating_point(
    shutoff_head_m: float, steepness: float, static_lift_m: float, resistance: float
) -> tuple[float, float]:
    return _meeting(shutoff_head_m, steepness, static_lift_m, resistance, FLOW_EXPONENT)


def _meeting(
    shutoff_head_m: float, steepness: float, lift_m: float, resistance: float, exponent: float
) -> tuple[float, float]:
    low_m3_s = 0.0
    high_m3_s = (shutoff_head_m / steepness) ** 0.5
    for _ in range(50):
        flow_m3_s = (low_m3_s + high_m3_s) / 2
        head_m = pump_head(flow_m3_s, -steepness, 0, shutoff_head_m)
        if head_m > lift_m + resistance * flow_m3_s**exponent:
            low_m3_s = flow_m3_s
        else:
            high_m3_s = flow_m3_s
    return flow_m3_s, head_m


def point_examples(rng: Generator) -> Examples:
    yield from [(50, 900, 25, 1200), (50, 1000, 10, 0), (50, 900, 0, 1200), (20, 900, 25, 1200)]
    for _ in range(RANDOM):
        shutoff_m, steepness, resistance = rng.integers([40, 5, 2], [120, 40, 60]).tolist()
        yield shutoff_m, 100 * steepness, int(rng.integers(5, 35)), 100 * resistance


POINT_MISTAKES: Mistakes = {
    "Return the flow first, and then the head.": lambda *x: operating_point(*x)[::-1],
    "Return two numbers: the flow and the head.": lambda *x: operating_point(*x)[0],
    "Return the flow in m3/s, not in L/s.": lambda *x: np.multiply(operating_point(*x), [1000, 1]),
    "The system curve starts at the static lift, not at 0.": (
        lambda head, k, _, r: operating_point(head, k, 0, r)
    ),
    "The system curve includes the head loss of the pipe.": (
        lambda head, k, lift, _: operating_point(head, k, lift, 0)
    ),
    "The flow has the exponent 1.852 in the system curve, and 2 only in the pump curve.": (
        lambda head, k, lift, r: _meeting(head, k, lift, r, exponent=2)
    ),
    "A pump that cannot reach the static lift gives a flow of exactly 0, at its shutoff head.": (
        lambda head, k, lift, r: operating_point(head, k, lift, r) if head > lift else None
    ),
}


def pwf_examples(rng: Generator) -> Examples:
    yield from [(0.1, 0, 1), (0.1, 0, 2), (0.1, 0.05, 2), (0.1, 0.1, 2), (0, 0, 3)]
    yield 0.12, 0.06, 20
    for _ in range(RANDOM):
        yield *(rng.integers(0, 20, 2) / 100).tolist(), int(rng.integers(1, 50))


PWF_MISTAKES: Mistakes = {
    "The rates are fractions: 0.12 means 12 per cent. Do not divide them by 100.": (
        lambda e1, e2, n: pwf(e1 / 100, e2 / 100, n)
    ),
    "The equation uses the rates as fractions. Do not multiply them by 100.": (
        lambda e1, e2, n: pwf(e1 * 100, e2 * 100, n)
    ),
    "The discount rate and the escalation rate seem to be swapped.": lambda e1, e2, n: pwf(
        e2, e1, n
    ),
    "The first bill is paid after one year, so it is discounted too.": (
        lambda e1, e2, n: pwf(e1, e2, n) * (1 + e1)
    ),
    "The first bill is 1. The price starts to rise in the second year.": (
        lambda e1, e2, n: pwf(e1, e2, n) * (1 + e2)
    ),
    "The escalation rate is missing. The price of energy rises every year.": lambda e1, e2, n: pwf(
        e1, 0, n
    ),
    "Your function counts one year too few.": lambda e1, e2, n: pwf(e1, e2, n - 1),
    "Your function counts one year too many.": lambda e1, e2, n: pwf(e1, e2, n + 1),
    "Equal rates need the second form of the equation.": (
        lambda e1, e2, n: pwf(e1, e2, n) if e1 != e2 else None
    ),
}


def energy_examples(rng: Generator) -> Examples:
    one_changed = 1 + np.diag([1, -0.5, 1, 1, 1])
    random = rng.uniform([0.01, 0.4, 0.05, 1000, 5], [1, 0.9, 0.4, 8760, 25], (RANDOM, 5)).round(2)
    yield 1, 1, 1, 1, 1
    yield from map(tuple, one_changed.tolist())
    yield 0.4204, 0.75, 0.1, 7300, 11.125
    yield from map(tuple, random.tolist())


ENERGY_MISTAKES: Mistakes = {
    "The efficiency is a fraction: 0.75 means 75 per cent. Do not divide it by 100.": lambda *x: (
        100 * energy(*x)
    ),
    "Your answer is 100 times too small. No input is a percentage.": lambda *x: energy(*x) / 100,
    "The price is per kWh, so the power must be in kW, not W.": lambda *x: 1000 * energy(*x),
    "The flow is in m3/s, so 9.81 Q is already in kW. Do not divide by 1000.": lambda *x: (
        energy(*x) / 1000
    ),
    "A less efficient pump uses more energy, not less.": lambda q, e, *x: energy(q, 1 / e, *x),
    "The pump's efficiency is missing.": lambda q, e, *x: energy(q, 1, *x),
    "The factor 9.81 is missing. Water weighs 9.81 kN per cubic metre.": lambda *x: (
        energy(*x) / 9.81
    ),
    "Your answer is the bill for one year. Which input covers all the years?": lambda *x: (
        energy(*x) / x[-1]
    ),
    "The paper prints a factor of n years. Leave it out: PWF sums the years.": lambda *x: (
        20 * energy(*x)
    ),
}

EXERCISES = {
    "operating_point": Exercise(operating_point, point_examples, POINT_MISTAKES, tolerance=0.01),
    "pwf": Exercise(pwf, pwf_examples, PWF_MISTAKES),
    "energy_cost_per_m": Exercise(energy, energy_examples, ENERGY_MISTAKES),
}
