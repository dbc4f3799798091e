"""Dominance, the Pareto front and the weighted sum. The references are those of `pareto`."""

import numpy as np
from numpy.random import Generator

from wdnlab.course.exercises.exercise import RANDOM, Examples, Exercise, Mistakes
from wdnlab.search import fronts
from wdnlab.search.fronts.dominance import non_dominated

Point = tuple[float, float]  # a pipe cost and an energy cost
WORKED = [(10, 90), (30, 40), (50, 60), (60, 30), (90, 5)]


def dominates(first: Point, second: Point) -> bool:
    """Of two equal points, `non_dominated` keeps the earlier. So `second` goes in front."""
    return non_dominated(np.array([second, first], dtype=float)).tolist() == [1]


def dominance_examples(rng: Generator) -> Examples:
    for second in (40, 50), (20, 30), (20, 50), (40, 30), (30, 50), (40, 40), (30, 40):
        yield (30, 40), second
    for first, second in (10 * rng.integers(1, 5, (RANDOM, 2, 2))).tolist():
        yield tuple(first), tuple(second)


DOMINANCE_MISTAKES: Mistakes = {
    "A design does not dominate an equal design. It must be better in one cost.": (
        lambda a, b: a[0] <= b[0] and a[1] <= b[1]
    ),
    "It is enough to be better in one cost, and equal in the other.": (
        lambda a, b: a[0] < b[0] and a[1] < b[1]
    ),
    "A design that is worse in one cost does not dominate.": (
        lambda a, b: a[0] < b[0] or a[1] < b[1]
    ),
    "A lower cost is better. Ask whether the first design dominates the second.": (
        lambda a, b: dominates(b, a)
    ),
    "Compare each cost by itself. Do not add the two costs.": lambda a, b: sum(a) < sum(b),
    "Compare each cost by itself. Python compares two pairs by their first items.": (
        lambda a, b: a < b
    ),
}


def pareto_front(points: list[Point]) -> list[int]:
    return sorted(non_dominated(np.array(points, dtype=float)).tolist())


def _random_points(rng: Generator, count: int) -> list[Point]:
    """No two are equal."""
    cells = rng.choice(400, count, replace=False).tolist()
    return [(5 + 5 * (cell // 20), 5 + 5 * (cell % 20)) for cell in cells]


def front_examples(rng: Generator) -> Examples:
    for points in WORKED, [(30, 40)], [(50, 60), (30, 40)], [(30, 50), (30, 40), (10, 90)]:
        yield (points,)
    for count in np.linspace(3, 12, RANDOM, dtype=int):
        yield (_random_points(rng, count),)


FRONT_MISTAKES: Mistakes = {
    "Return the indexes of the designs, not their costs.": (
        lambda points: [points[index] for index in pareto_front(points)]
    ),
    "Return the indexes in increasing order.": (
        lambda points: sorted(pareto_front(points), key=lambda index: points[index])
    ),
    "Your answer has the dominated designs. The front has the others.": (
        lambda points: sorted(set(range(len(points))) - set(pareto_front(points)))
    ),
    "Compare each design with all the others, not only with the earlier ones.": (
        lambda points: [at for at in range(len(points)) if at in pareto_front(points[: at + 1])]
    ),
}


def pick_by_weight(points: list[Point], weight: float) -> int:
    return fronts.pick_by_weight(np.array(points, dtype=float), weight)


def weight_examples(rng: Generator) -> Examples:
    """No two designs tie, as a tie would depend on how the sum is rounded."""
    yield from [(WORKED, 0.5), (WORKED, 1), (WORKED, 0), (WORKED, 0.8), (WORKED, 0.2)]
    for count in np.linspace(3, 12, RANDOM, dtype=int):
        yield _random_points(rng, count), float(rng.choice([0.07, 0.23, 0.41, 0.63, 0.79, 0.93]))


WEIGHT_MISTAKES: Mistakes = {
    "The weight belongs to the pipe cost. The energy cost gets the rest.": (
        lambda points, weight: pick_by_weight(points, 1 - weight)
    ),
    "The best design has the lowest objective, not the highest.": (
        lambda points, weight: pick_by_weight([(-x, -y) for x, y in points], weight)
    ),
    "Return the index of the design, not its objective.": (
        lambda points, weight: min(weight * x + (1 - weight) * y for x, y in points)
    ),
    "Return the index of the design, not its costs.": (
        lambda points, weight: points[pick_by_weight(points, weight)]
    ),
}

EXERCISES = {
    "dominates": Exercise(dominates, dominance_examples, DOMINANCE_MISTAKES),
    "pareto_front": Exercise(pareto_front, front_examples, FRONT_MISTAKES),
    "pick_by_weight": Exercise(pick_by_weight, weight_examples, WEIGHT_MISTAKES),
}
