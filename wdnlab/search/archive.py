"""Designs scored on two objectives, and an archive of those that none has beaten."""

from typing import NamedTuple

import numpy as np

from wdnlab.evaluation import evaluate, graded_violations
from wdnlab.model import Array, Design, Ints, Mask, Problem, Solver, joined
from wdnlab.search.dominance import Against, non_dominated, objectives, thinned
from wdnlab.space import Space

LEADERS = 20, 1000  # the least and the most that an archive has room for
MOST_LINKS = 250_000  # over all leaders: EPANET confirms these in about a second
FRINGE = 30  # infeasible leaders, which show the way to cheaper designs


class Task(NamedTuple):
    problem: Problem
    against: Against
    space: Space
    solve: Solver


class Scored(NamedTuple):
    """A batch of designs, and how each stands."""

    designs: Design
    points: Array  # (designs, 2) the objectives
    excess: Array  # (designs,) graded violations; 0 if feasible

    @property
    def feasible_designs(self) -> Design | None:
        return None if self.excess.all() else self.designs.pick(self.excess == 0)

    def pick(self, rows: Ints | Mask) -> "Scored":
        return Scored(self.designs.pick(rows), self.points[rows], self.excess[rows])


def score(task: Task, position: Array) -> Scored:
    """Against the head, each design gets the least that serves it; otherwise it keeps its own."""
    head_m = None if task.against == "head" else position[:, -1]
    designs = evaluate(task.problem, position[:, :-1], head_m, task.solve)
    excess = np.where(designs.converged, graded_violations(designs), 1e300)
    return Scored(designs, np.nan_to_num(objectives(task.problem, designs, task.against)), excess)


def merged(*batches: Scored) -> Scored:
    return joined(*batches)


def archive(problem: Problem, *batches: Scored) -> Scored:
    """The feasible front, cheapest first, after a fringe of cheaper designs that nearly work."""
    _, points, excess = every = merged(*batches)
    feasible = np.flatnonzero(excess == 0)
    front = feasible[non_dominated(points[feasible])]
    room = int(np.clip(MOST_LINKS // problem.solved_links, *LEADERS))
    front = front[thinned(points[front], room)]
    fringe = non_dominated(np.column_stack([points[:, 0], excess]))
    rows = np.append(fringe[excess[fringe] > 0][-FRINGE:], front)
    return every.pick(rows)
