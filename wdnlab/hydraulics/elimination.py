"""Gaussian elimination on a whole batch of sparse matrices that share one pattern.

The matrices are symmetric and positive definite, so no rows need swapping and the arithmetic is
the same for all of them. It is worked out once, as a list of updates of one form,

    entry[target] -= entry[a] * entry[b] / entry[pivot],

and updates that do not wait for each other are then done by a single NumPy call.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations_with_replacement, count
from typing import NamedTuple

import numpy as np

from wdnlab.model import Array, Ints, Mask

Entry = tuple[int, int]  # a row and a column, the lesser first
RIGHT = -1  # the right-hand side's column


class Elimination(NamedTuple):
    entries: Ints  # (entries, 2) the right-hand side, then the diagonal, then the rest
    steps: list[Ints]  # each (4, updates): targets, a, b and pivots


def plan_elimination(pattern: Mask) -> Elimination:
    """The arithmetic that solves any matrix whose non-zero entries lie within the pattern."""
    unknowns = range(len(pattern))
    index = {(RIGHT, i): i for i in unknowns} | {(i, i): len(unknowns) + i for i in unknowns}
    written: dict[int, set[int]] = defaultdict(set)  # the steps that change each entry
    steps = defaultdict(list)
    for update in _updates(pattern):
        target, *read = [index.setdefault((min(at), max(at)), len(index)) for at in update]
        ready = 1 + max(max(written[entry], default=-1) for entry in read)
        step = next(step for step in count(ready) if step not in written[target])
        steps[step].append([target, *read])
        written[target].add(step)
    entries = np.array(list(index), dtype=np.intp).reshape(-1, 2)
    return Elimination(entries, [np.array(steps[step]).T.copy() for step in sorted(steps)])


def eliminate(plan: Elimination, entries: Array, unknowns: int) -> Array:
    """The solutions (unknowns, batch), from the entries (entries, batch), which it overwrites.

    >>> plan = plan_elimination(np.ones((2, 2), dtype=bool))  # 2x + y = 5 and x + 3y = 10
    >>> eliminate(plan, np.array([[5.0], [10], [2], [3], [1]]), 2).ravel()
    array([1., 3.])
    """
    for step in plan.steps:
        taken = entries.take(step, axis=0)
        change = taken[1] * taken[2]
        change /= taken[3]
        entries[step[0]] = np.subtract(taken[0], change, out=change)
    return entries[:unknowns] / entries[unknowns : 2 * unknowns]


def _updates(pattern: Mask) -> Iterator[tuple[Entry, Entry, Entry, Entry]]:
    """Eliminate the unknown with fewest neighbours, again and again; then substitute back."""
    neighbours = {i: set(np.flatnonzero(row).tolist()) - {i} for i, row in enumerate(pattern)}
    eliminated = []
    while neighbours:
        k = min(neighbours, key=lambda i: len(neighbours[i]))
        others = sorted(neighbours.pop(k))
        eliminated.append((k, others))
        for i in others:
            neighbours[i] = neighbours[i].union(others) - {i, k}
            yield (i, RIGHT), (i, k), (k, RIGHT), (k, k)
        for i, j in combinations_with_replacement(others, 2):
            yield (i, j), (i, k), (k, j), (k, k)
    for k, others in reversed(eliminated):
        for i in reversed(others):
            yield (k, RIGHT), (k, i), (i, RIGHT), (i, i)
