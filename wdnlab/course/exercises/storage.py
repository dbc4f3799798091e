"""The level of a tank through a day, and the volume that the day needs."""

import numpy as np
from numpy.random import Generator

from wdnlab.course.exercises.exercise import RANDOM, Examples, Exercise, Mistakes
from wdnlab.model import Array

Hourly = list[float]  # a volume in m3 for each hour


def _stored_m3(inflows_m3: Hourly, demands_m3: Hourly) -> Array:
    """The mass curve: the volume gained since the start, at the end of each hour."""
    return np.cumsum(np.subtract(inflows_m3, demands_m3))


def tank_levels(
    start_level_m: float, area_m2: float, inflows_m3: Hourly, demands_m3: Hourly
) -> Array:
    return start_level_m + _stored_m3(inflows_m3, demands_m3) / area_m2


def storage_volume(inflows_m3: Hourly, demands_m3: Hourly) -> float:
    return float(np.ptp(_stored_m3(inflows_m3, demands_m3)))


def storage_examples(rng: Generator) -> Examples:
    yield [30, 30, 30, 30], [10, 20, 70, 20]
    yield [10, 10], [10, 10]
    yield [20, 0], [10, 10]
    yield [0, 20], [10, 10]
    yield [20, 20, 20, 20], [10, 30, 10, 30]
    yield [20, 20, 20, 20], [10, 10, 30, 30]
    for hours in np.linspace(5, 24, RANDOM, dtype=int):
        demands_m3 = 10 * rng.integers(0, 20, hours)
        yield rng.permutation(demands_m3).tolist(), demands_m3.tolist()


def level_examples(rng: Generator) -> Examples:
    yield 3, 100, [50, 50, 0], [20, 60, 40]
    yield 3, 100, [50], [0]
    for inflows_m3, demands_m3 in storage_examples(rng):
        yield int(rng.integers(4, 8)), 100 * int(rng.integers(3, 9)), inflows_m3, demands_m3


LEVEL_MISTAKES: Mistakes = {
    "Return the level at the end of each hour. Leave out the level at the start.": (
        lambda start, *x: [start, *tank_levels(start, *x)]
    ),
    "Each hour starts from the level of the hour before, not from the first level.": (
        lambda start, area, inflows, demands: start + np.subtract(inflows, demands) / area
    ),
    "A volume becomes a change of level when it is divided by the area.": (
        lambda start, _, *x: tank_levels(start, 1, *x)
    ),
    "The inflow raises the level, and the demand lowers it.": (
        lambda start, area, inflows, demands: tank_levels(start, area, demands, inflows)
    ),
    "The tank does not start empty.": lambda _, *x: tank_levels(0, *x),
}

STORAGE_MISTAKES: Mistakes = {
    "The tank must also hold water for the hours when the running total is below 0.": (
        lambda *x: _stored_m3(*x).max()
    ),
    "The tank must also have room for the hours when the running total is above 0.": (
        lambda *x: -_stored_m3(*x).min()
    ),
    "Use both the highest and the lowest running total, not only the one that is further from 0.": (
        lambda *x: abs(_stored_m3(*x)).max()
    ),
    "The tank can fill again between two peaks, so do not add up all the shortages.": (
        lambda inflows, demands: np.subtract(demands, inflows).clip(min=0).sum()
    ),
    "Use the running total of the hours, not each hour by itself.": (
        lambda inflows, demands: np.ptp(np.subtract(inflows, demands))
    ),
}

EXERCISES = {
    "tank_levels": Exercise(tank_levels, level_examples, LEVEL_MISTAKES),
    "storage_volume": Exercise(storage_volume, storage_examples, STORAGE_MISTAKES),
}
