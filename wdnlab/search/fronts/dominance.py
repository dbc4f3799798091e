"""Two objectives, the designs that no other beats in both, and an archive of those."""

from typing import Literal, NamedTuple

import numpy as np

from wdnlab.evaluation import evaluate, graded_violations
from wdnlab.model import Array, Design, Ints, Mask, Model, Solver, Space, joined
from wdnlab.resilience import network_resilience

Against = Literal["head", "resilience"]


def objectives(model: Model, designs: Design, against: Against = "head") -> Array:
    """Each design as a point (..., 2), where less is better on both axes.

    Against "head": the cost of building and energy cost, or H itself where energy is free.
    Against "resilience": total cost, and network resilience with its sign turned.
    """
    if against == "resilience":
        return np.stack([designs.total_cost, -network_resilience(model, designs)], axis=-1)
    second = designs.energy_cost if model.pays_for_energy else designs.head_m
    return np.stack([designs.building_cost, second], axis=-1)


def non_dominated(points: Array) -> Ints:
    """The rows that no other beats, cheapest first. Of equal points, the first is kept.

    >>> non_dominated(np.array([[3, 1], [1, 5], [2, 6], [3, 1]])).tolist()
    [1, 0]
    """
    import moocore

    if not len(points):
        return np.arange(0)
    rounded = np.column_stack([points[:, 0].round(4), points[:, 1].round(9)])  # noise is no gain
    rows = np.flatnonzero(moocore.is_nondominated(rounded, keep_weakly=True))
    return rows[np.unique(rounded[rows, 0], return_index=True)[1]]


def spread(points: Array, shares: Array) -> Ints:
    """The rows of a front, cheapest first, that lie nearest to given shares of its length.

    >>> spread(np.array([[0, 9], [1, 8], [2, 7], [5, 4], [9, 0]]), np.array([0, 0.5, 1])).tolist()
    [0, 3, 4]
    """
    steps = np.abs(np.diff(points, axis=0) / extent(points)).sum(axis=1)
    return np.searchsorted(steps.cumsum() - steps / 2, shares * steps.sum())


def slopes(points: Array, rows: Ints) -> Array:
    """What a gain of 1 in the second objective costs near some rows of a front, cheapest first.

    A front of one point has no slope, and its cost stands in.

    >>> slopes(np.array([[0, 9], [1, 5], [4, 1], [9, 0]]), np.array([0, 1, 3])).tolist()
    [0.25, 0.5, 5.0]
    """
    reach = 1 + len(points) // 20
    before, after = (points.take(rows + step, axis=0, mode="clip") for step in (-reach, reach))
    across, fall = np.abs(after - before).T
    return np.divide(across, fall, out=1.0 * before[:, 0], where=fall > 0)


def extent(points: Array) -> Array:
    """How far the points range in each objective; 1 where they do not."""
    return np.where(np.ptp(points, axis=0) > 0, np.ptp(points, axis=0), 1)


def thinned(points: Array, most: int) -> Ints:
    """At most so many rows of a front, cheapest first: its ends, and those that add most area.

    >>> thinned(np.array([[0, 9], [1, 8], [2, 2], [8, 1], [9, 0]]), 3).tolist()
    [0, 2, 4]
    """
    rows = np.arange(len(points))
    while len(rows) > most:
        gaps = np.abs(np.diff(points[rows], axis=0))
        area = gaps[1:, 0] * gaps[:-1, 1]  # what each inner point alone dominates
        beside = np.minimum(np.append(area[1:], np.inf), np.append(np.inf, area[:-1]))
        least = np.flatnonzero(area <= beside)  # a point's area grows when its neighbour goes
        rows = np.delete(rows, 1 + least[np.argsort(area[least])[: len(rows) - most]])
    return rows


def front_of(model: Model, designs: Design, against: Against = "head") -> Design | None:
    """The feasible, non-dominated designs of a batch; None if none is feasible."""
    feasible = designs.pick(designs.feasible)
    rows = non_dominated(objectives(model, feasible, against))
    return feasible.pick(rows) if len(rows) else None


LEADERS = 20, 1000  # the least and the most that an archive has room for
MOST_LINKS = 250_000  # over all leaders: EPANET confirms these in about a second
FRINGE = 30  # infeasible leaders, which show the way to cheaper designs


class FrontSetup(NamedTuple):
    model: Model
    against: Against
    space: Space
    solve: Solver


class Evaluated(NamedTuple):
    """A batch of designs, and how each stands."""

    designs: Design
    points: Array  # (designs, 2) the objectives
    excess: Array  # (designs,) graded violations; 0 if feasible

    @property
    def feasible_designs(self) -> Design | None:
        return None if self.excess.all() else self.designs.pick(self.excess == 0)

    def pick(self, rows: Ints | Mask) -> "Evaluated":
        return Evaluated(self.designs.pick(rows), self.points[rows], self.excess[rows])


def evaluated(setup: FrontSetup, position: Array) -> Evaluated:
    """The designs that are nearest to some particles' positions."""
    return evaluated_choices(
        setup, setup.model.decisions.nearest(position[:, :-1]), position[:, -1]
    )


def evaluated_choices(setup: FrontSetup, choices: Ints, head_m: Array) -> Evaluated:
    """Against the head, each design gets the least that serves it; otherwise it keeps its own."""
    model, against, _, solve = setup
    designs = evaluate(model, choices, None if against == "head" else head_m, solve)
    excess = np.where(designs.converged, graded_violations(model, designs), 1e300)
    return Evaluated(designs, np.nan_to_num(objectives(model, designs, against)), excess)


def archive(model: Model, *batches: Evaluated) -> Evaluated:
    """The feasible front, cheapest first, after a fringe of cheaper designs that nearly work."""
    _, points, excess = every = joined(*batches)
    feasible = np.flatnonzero(excess == 0)
    front = feasible[non_dominated(points[feasible])]
    room = int(np.clip(MOST_LINKS // model.solved_links, *LEADERS))
    front = front[thinned(points[front], room)]
    fringe = non_dominated(np.column_stack([points[:, 0], excess]))
    rows = np.append(fringe[excess[fringe] > 0][-FRINGE:], front)
    return every.pick(rows)
