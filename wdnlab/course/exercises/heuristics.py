"""A local search, and how sure we can be of a success rate."""

from itertools import product
from math import sqrt

import numpy as np
from numpy.random import Generator

from wdnlab.course.exercises.exercise import RANDOM, Examples, Exercise, Mistakes
from wdnlab.study_runs import success_interval

Table = list[list[float]]
Cell = tuple[int, int]  # a row and a column
ONE_PIPE = [(-1, 0), (1, 0), (0, -1), (0, 1)]  # the moves that change one pipe by one size
BOTH_PIPES = [(down, right) for down, right in product((-1, 0, 1), repeat=2)]


def local_search(scores: Table, row: int, column: int) -> Cell:
    return _path(scores, (row, column), ONE_PIPE)[-1]


def _path(scores: Table, start: Cell, moves: list[Cell], first_index: int = 0) -> list[Cell]:
    """The cells that a search visits. An index from `first_index` up counts as in the table."""
    table = np.array(scores)
    rows, columns = (range(first_index, size) for size in table.shape)
    path = [start]
    while True:
        row, column = path[-1]
        near = [(row + down, column + right) for down, right in moves]
        inside = [cell for cell in near if cell[0] in rows and cell[1] in columns]
        best = min([path[-1], *inside], key=lambda cell: table[cell])
        if best == path[-1]:
            return path
        path.append(best)


def search_examples(rng: Generator) -> Examples:
    scores = [[9, 6, 4], [7, 8, 5], [3, 10, 1]]
    yield from [(scores, 0, 0), (scores, 2, 2), (scores, 1, 0), (scores, 1, 1), (scores, 2, 1)]
    for size in np.linspace(3, 6, RANDOM, dtype=int):
        table = 1 + rng.permutation(size * (size + 1)).reshape(size, size + 1)
        yield table.tolist(), int(rng.integers(size)), int(rng.integers(size + 1))


def _with_no_edges(scores: Table, row: int, column: int) -> Cell | None:
    """Such a search passes the first row or column with no error, but fails at the last."""
    path = _path(scores, (row, column), ONE_PIPE, first_index=-len(scores))
    last_row, last_column = len(scores) - 1, len(scores[0]) - 1
    return None if any(r == last_row or c == last_column for r, c in path) else path[-1]


SEARCH_MISTAKES: Mistakes = {
    "Your search stops after one move. Go on until no neighbour is lower.": (
        lambda scores, row, column: _path(scores, (row, column), ONE_PIPE)[:2][-1]
    ),
    "A local search sees only its neighbours. It may never reach the lowest cell of the table.": (
        lambda scores, *_: np.unravel_index(np.argmin(scores), np.shape(scores))
    ),
    "A move changes only one pipe, so a diagonal cell is not a neighbour.": (
        lambda scores, row, column: _path(scores, (row, column), BOTH_PIPES)[-1]
    ),
    "Stay inside the table. In Python, the index -1 gives the last item and no error.": (
        lambda scores, row, column: _path(scores, (row, column), ONE_PIPE, -len(scores))[-1]
    ),
    "A cell on an edge of the table has fewer than four neighbours.": _with_no_edges,
    "Return the row first, and then the column.": lambda *x: local_search(*x)[::-1],
    "Return the row and the column of the cell, not its score.": (
        lambda scores, *x: np.array(scores)[local_search(scores, *x)]
    ),
}


def interval_examples(rng: Generator) -> Examples:
    yield from [(8, 10), (80, 100), (0, 10), (10, 10), (1, 2)]
    for trials in np.linspace(3, 60, RANDOM, dtype=int).tolist():
        yield int(rng.integers(trials + 1)), trials


def _around_the_rate(successes: int, trials: int) -> list[float]:
    low, high = success_interval(successes, trials)
    half = (high - low) / 2
    return [successes / trials - half, successes / trials + half]


def _normal_interval(successes: int, trials: int) -> list[float]:
    rate = successes / trials
    half = 1.96 * sqrt(rate * (1 - rate) / trials)
    return [rate - half, rate + half]


INTERVAL_MISTAKES: Mistakes = {
    "Return fractions, not percentages.": lambda *x: np.multiply(success_interval(*x), 100),
    "Return the low end first.": lambda *x: success_interval(*x)[::-1],
    "The centre of Wilson's interval is not the success rate itself.": _around_the_rate,
    "Your answer is the normal approximation, which fails near 0 and 1. Use Wilson's equations.": (
        _normal_interval
    ),
}

EXERCISES = {
    "local_search": Exercise(local_search, search_examples, SEARCH_MISTAKES),
    "success_interval": Exercise(success_interval, interval_examples, INTERVAL_MISTAKES, 0.001),
}
