"""A design that the user changes one size at a time."""

from collections import deque

import numpy as np

from wdnlab.evaluation import evaluate, solver_for
from wdnlab.model import Array, Design, Problem, search_space

HEAD_STEPS = 50  # across the range of a continuous head
UNDOS = 500


class Hand:
    def __init__(self, problem: Problem, origin: str, start: Design) -> None:
        self.problem = problem
        self.origin = origin
        self.start = start
        self._history = deque([start], maxlen=UNDOS)
        self._solve = solver_for(problem, batch=1)
        self._space = search_space(problem)

    @property
    def design(self) -> Design:
        return self._history[-1]

    def choices(self, coordinate: int) -> Array:
        """The sizes that a pipe may take, rising; or, one past the last pipe, the heads."""
        low, high, sizes_m, heads_m, *_ = self._space
        if coordinate < len(self.problem.sized):
            return np.append(0.0, sizes_m) if self.problem.optional[coordinate] else sizes_m
        if heads_m is not None:
            return heads_m
        steps = np.linspace(low[-1], high[-1], HEAD_STEPS + 1)
        return np.unique(np.append(steps, self.start.head_m))

    def nudge(self, coordinate: int, up: bool) -> None:
        """Move a pipe or the head to the next choice, if there is one."""
        values = self.design.position
        choices = self.choices(coordinate)
        now = values[coordinate]
        beyond = choices[choices > now + 1e-9] if up else choices[choices < now - 1e-9][::-1]
        if len(beyond):
            values[coordinate] = beyond[0]
            self._history.append(evaluate(self.problem, values[:-1], values[-1], self._solve))

    def use_least_head(self) -> None:
        self._history.append(evaluate(self.problem, self.design.diameter_m, None, self._solve))

    def undo(self) -> None:
        if len(self._history) > 1:
            self._history.pop()
