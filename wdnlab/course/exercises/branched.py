"""One step of the dynamic program, and the linear program of one pipe."""

import numpy as np
from numpy.random import Generator

from wdnlab.course.exercises.exercise import RANDOM, Examples, Exercise, Mistakes
from wdnlab.model import Array
from wdnlab.search.fronts.dominance import non_dominated

Pairs = list[tuple[float, float]]  # each has a head in m, and a cost


def _every_sum(designs: Pairs, sizes: Pairs) -> Array:
    return np.array([np.add(design, size) for design in designs for size in sizes], dtype=float)


def add_pipe(designs: Pairs, sizes: Pairs) -> Array:
    longer = _every_sum(designs, sizes)
    return longer[non_dominated(longer)]


def pipe_examples(rng: Generator) -> Examples:
    yield [(20, 0)], [(1, 50)]
    yield [(20, 0)], [(1, 50), (4, 30)]
    yield [(21, 50), (24, 30)], [(2, 90), (8, 80)]
    yield [(21, 50), (24, 30)], [(2, 90), (5, 80)]
    yield [(21, 50), (24, 30)], [(2, 90), (8, 70)]
    for count in np.linspace(2, 6, RANDOM, dtype=int):
        yield _random_front(rng, count, least_m=20), _random_front(rng, 3, least_m=0)


def _random_front(rng: Generator, count: int, least_m: int) -> Pairs:
    heads_m = least_m + rng.integers(1, 6, count).cumsum()
    costs = 10 * rng.integers(1, 6, count).cumsum()[::-1]
    return list(zip(heads_m.tolist(), costs.tolist(), strict=True))


def _in_order(designs: Pairs, sizes: Pairs) -> list[list[float]]:
    return sorted(_every_sum(designs, sizes).tolist())


def _with_equal_costs(designs: Pairs, sizes: Pairs) -> list[list[float]]:
    kept: list[list[float]] = []
    for head_m, cost in _in_order(designs, sizes):
        if not kept or cost <= kept[-1][1]:
            kept.append([head_m, cost])
    return kept


PIPE_MISTAKES: Mistakes = {
    "Drop each design that needs more head than another, and is not cheaper.": _in_order,
    "A design that needs more head must cost less. The same cost is not enough.": _with_equal_costs,
    "Sort the designs by their head, with the lowest head first.": lambda *x: add_pipe(*x)[::-1],
    "Each pair has the head first, and then the cost.": lambda *x: add_pipe(*x)[:, ::-1],
    "Keep the more expensive designs too, if they need less head.": lambda *x: add_pipe(*x)[-1:],
}


def split_length(
    length_m: float, narrow_loss_m: float, wide_loss_m: float, available_m: float
) -> float:
    share = (available_m - wide_loss_m) / (narrow_loss_m - wide_loss_m)
    return length_m * min(share, 1)


def split_examples(rng: Generator) -> Examples:
    yield from [(1000, 30, 10, 15), (1000, 30, 10, 10), (1000, 30, 10, 30), (1000, 30, 10, 40)]
    for _ in range(RANDOM):
        length, narrow, wide, spare = rng.integers([1, 20, 1, 0], [30, 60, 15, 40]).tolist()
        yield 100 * length, narrow, wide, wide + spare


SPLIT_MISTAKES: Mistakes = {
    "Your answer is the length of the wide size. Return the length of the narrow size.": (
        lambda length, *x: length - split_length(length, *x)
    ),
    "Your answer is a share of the pipe. Return a length in m.": lambda _, *x: split_length(1, *x),
    "The narrow part cannot be longer than the whole pipe.": (
        lambda length, narrow, wide, head: length * (head - wide) / (narrow - wide)
    ),
    "The wide part loses head too.": (
        lambda length, narrow, _, head: split_length(length, narrow, 0, head)
    ),
}

EXERCISES = {
    "add_pipe": Exercise(add_pipe, pipe_examples, PIPE_MISTAKES),
    "split_length": Exercise(split_length, split_examples, SPLIT_MISTAKES),
}
