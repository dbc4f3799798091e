"""A new pipe beside an old one, and a pump's bill under a tariff."""

from dataclasses import replace
from functools import cache
from statistics import mean

import numpy as np
from numpy.random import Generator

from wdnlab.course.exercises.exercise import RANDOM, Examples, Exercise, Mistakes, small_network
from wdnlab.economics import energy_cost_per_m
from wdnlab.hydraulics.equivalent import equivalent_pipes


@cache
def equivalent_diameter(old_m: float, old_c: float, new_m: float, new_c: float) -> float:
    """The diameter that a search gives to a duplicated pipe."""
    old, old_roughness, new, new_roughness = np.array([[[old_m]], [[old_c]], [[new_m]], [[new_c]]])
    network = replace(small_network(), diameter_m=old[0], roughness=old_roughness[0])
    both = equivalent_pipes(network, np.array([0]), (old, old_roughness), (new, new_roughness))
    return both.diameter_m.item()


def duplicate_examples(rng: Generator) -> Examples:
    yield from [(0.2, 130, 0.2, 130), (0.25, 130, 0.1, 130), (0.2, 90, 0.2, 140)]
    for old, old_c, new, new_c in rng.integers([2, 7, 2, 13], [9, 12, 9, 16], (RANDOM, 4)).tolist():
        yield old / 20, 10 * old_c, new / 20, 10 * new_c


DUPLICATE_MISTAKES: Mistakes = {
    "The diameters do not add up. The flows add up.": lambda old, _, new, __: old + new,
    "The areas do not add up. A wide pipe carries more for its area than a narrow pipe.": (
        lambda old, _, new, __: (old**2 + new**2) ** 0.5
    ),
    "The two pipes have different values of C. A smoother pipe carries more.": (
        lambda old, old_c, new, _: equivalent_diameter(old, old_c, new, old_c)
    ),
    "The equivalent pipe has the C of the old pipe, not of the new pipe.": (
        lambda old, old_c, new, new_c: equivalent_diameter(new, new_c, old, old_c)
    ),
    "Your answer is the diameter to the power 2.63. One step remains.": (
        lambda *x: equivalent_diameter(*x) ** 2.63
    ),
}


def energy_bill(
    flows_m3_s: list[float], heads_m: list[float], efficiency: float, prices_per_kwh: list[float]
) -> float:
    bill = 0.0
    for flow_m3_s, head_m, price in zip(flows_m3_s, heads_m, prices_per_kwh, strict=True):
        bill += head_m * energy_cost_per_m(flow_m3_s, efficiency, price, hours_per_year=1, pwf=1)
    return bill


def bill_examples(rng: Generator) -> Examples:
    yield [0.1], [50], 1, [1]
    yield [0.1], [50], 0.75, [0.2]
    yield [0.1, 0, 0.08], [50, 0, 60], 0.75, [0.08, 0.2, 0.2]
    for hours in np.linspace(2, 12, RANDOM, dtype=int):
        flows_m3_s = rng.choice([0, 0.05, 0.08, 0.1], hours).tolist()
        prices = rng.choice([0.08, 0.2, 0.35], hours).tolist()
        efficiency = int(rng.integers(50, 90)) / 100
        yield flows_m3_s, rng.integers(30, 80, hours).tolist(), efficiency, prices


BILL_MISTAKES: Mistakes = {
    "The price is per kWh, so the power must be in kW, not W.": lambda *x: 1000 * energy_bill(*x),
    "A power in kW for one hour is that many kWh. No seconds are needed.": (
        lambda *x: 3600 * energy_bill(*x)
    ),
    "A less efficient pump uses more energy, not less.": (
        lambda flows, heads, efficiency, prices: energy_bill(flows, heads, 1 / efficiency, prices)
    ),
    "Each hour has its own price. Do not use the mean price.": (
        lambda flows, heads, e, prices: energy_bill(flows, heads, e, [mean(prices)] * len(heads))
    ),
    "Your answer is the cost of the last hour. Add up all the hours.": (
        lambda flows, heads, e, prices: energy_bill(flows[-1:], heads[-1:], e, prices[-1:])
    ),
}

EXERCISES = {
    "equivalent_diameter": Exercise(
        equivalent_diameter, duplicate_examples, DUPLICATE_MISTAKES, tolerance=0.005
    ),
    "energy_bill": Exercise(energy_bill, bill_examples, BILL_MISTAKES, tolerance=0.005),
}
