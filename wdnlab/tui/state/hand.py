"""A design that the user changes one size at a time."""

from collections import deque
from collections.abc import Callable

import numpy as np

from wdnlab.evaluation import evaluate, solver_for
from wdnlab.model import Array, Design, search_space
from wdnlab.problem import Problem
from wdnlab.search.checks import cheaper, confirm

HEAD_STEPS = 50  # across the range of a continuous head
UNDOS = 500


class Hand:
    def __init__(self, problem: Problem, origin: str, start: Design) -> None:
        self.problem = problem
        self.origin = origin
        self.start = start
        self._history = deque([start], maxlen=UNDOS)
        self.best: Design | None = None  # of the user's own feasible designs
        self.tell: Callable[[Design], None] = lambda best: None  # called with each new best
        self._solve = solver_for(problem, batch=1)
        self._space = search_space(problem)

    @property
    def design(self) -> Design:
        return self._history[-1]

    def choices(self, coordinate: int) -> Array:
        """The sizes that a pipe may take, rising; or, one past the last pipe, the heads."""
        low, high, _, heads_m, *_ = self._space
        if coordinate < self.problem.decision_count:
            return decisions_of(self.problem).choices(coordinate)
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
            self._try(values[:-1], values[-1])

    def use_least_head(self) -> None:
        self._try(self.design.diameter_m, None)

    def _try(self, diameter_m: Array, head_m: float | None) -> None:
        """A design counts as the user's best only when EPANET has verified it."""
        design = evaluate(self.problem, diameter_m, head_m, self._solve)
        if design.feasible and cheaper(self.best, design) is design:
            design = confirm(self.problem, design)
            if design.feasible:
                self.best = design
                self.tell(design)
        self._history.append(design)

    def undo(self) -> None:
        if len(self._history) > 1:
            self._history.pop()
