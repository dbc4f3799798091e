"""The trade-off between two objectives: the ways to draw its front, and to pick from it.

The functions that pick take `points` (designs, 2), as `objectives` gives them.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf, prod
from time import monotonic
from typing import Literal, get_args

import numpy as np

from wdnlab.model import Array, Design, Front, InputError, Mask, Problem
from wdnlab.objective import evaluate, weighted_cost
from wdnlab.search.checks import confirm
from wdnlab.search.dominance import Against, front_of, joined, non_dominated, objectives, stacked
from wdnlab.search.methods import Method, search
from wdnlab.search.mopso import mopso_search

FrontMethod = Literal["exact", "weighted", "epsilon", "mopso"]
WEIGHTS = 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9  # as in Table 14
HEADS = 11  # how many limits on a continuous H the epsilon-constraint method tries
MOST_EXACT = 1e12  # with more designs than this, the default method is the swarm

__all__ = ["objectives"]


def supported(points: Array) -> Mask:
    """Which points some weighted sum can reach: those on the front's convex hull.

    >>> supported(np.array([[0, 10], [2, 4], [6, 3], [10, 0]])).tolist()
    [True, True, False, True]
    """
    hull: list[int] = []
    for row in non_dominated(points).tolist():
        while len(hull) > 1 and _above(points[hull[-1]], points[hull[-2]], points[row]):
            hull.pop()
        hull.append(row)
    return np.isin(np.arange(len(points)), hull)


def _above(point: Array, left: Array, right: Array) -> bool:
    """Whether a point lies above the line through two others, by more than rounding."""
    (dx, dy), (run, fall) = point - left, right - left
    return bool(dy / -fall + dx / run > 1e-9)


def pick_by_weight(points: Array, weight: float) -> int:
    """The row whose weighted sum is least (Eq. 27). A tie goes to the lesser plain sum.

    >>> pick_by_weight(np.array([[0, 10], [2, 4], [6, 3], [10, 0]]), weight=0.5)
    1
    """
    first, second = points.T
    return int(np.lexsort((first + second, weighted_cost(first, second, weight)))[0])


def nearest_to_goal(points: Array, goal: Sequence[float | None]) -> int:
    """Goal programming: the row that misses the targets by least. None is no target.

    Each miss is a share of the front's span, and doing better than a target is no miss.
    Of the rows that miss equally, the best in what has no target wins, or the best in both.

    >>> front = np.array([[0, 10], [2, 4], [6, 3], [10, 0]])
    >>> nearest_to_goal(front, (5, 2)), nearest_to_goal(front, (None, 5))
    (2, 1)
    """
    span = np.where(np.ptp(points, axis=0) > 0, np.ptp(points, axis=0), 1)
    target = np.array([inf if value is None else value for value in goal])
    miss = np.linalg.norm(np.maximum(points - target, 0) / span, axis=1)
    free = np.isinf(target) | np.isfinite(target).all()
    return int(np.lexsort(((points / span)[:, free].sum(axis=1), miss))[0])


def pareto(
    problem: Problem,
    method: FrontMethod | None = None,
    against: Against | None = None,
    seed: int = 0,
    time_limit_s: float | None = None,
    sweep: Sequence[float] | None = None,
    optimizer: Method = "hybrid",
) -> Front:
    """Search to the end. The result's `designs` are as EPANET solves them; None if none is feasible.

    "weighted" and "epsilon" run `optimizer` once for each weight, or limit on H, in `sweep`.
    """
    against = against or default_against(problem)
    reports = front_search(problem, method, against, seed, time_limit_s, sweep, optimizer)
    return confirmed_front(problem, deque(reports, maxlen=1).pop(), against)


def front_search(
    problem: Problem,
    method: FrontMethod | None = None,
    against: Against | None = None,
    seed: int = 0,
    time_limit_s: float | None = None,
    sweep: Sequence[float] | None = None,
    optimizer: Method = "hybrid",
) -> Iterator[Front]:
    """Report on a search for the front until its budget or its time is spent."""
    against = against or default_against(problem)
    method = method or default_method(problem, against)
    started = monotonic()
    if method == "exact":
        from wdnlab.search.exact import exact_front_search

        reports = exact_front_search(problem)
    elif method == "mopso":
        reports = mopso_search(problem, against, seed, time_limit_s)
    else:
        parts = (_weighted if method == "weighted" else _epsilon)(problem, sweep)
        reports = _sweep(problem, parts, optimizer, seed, time_limit_s)
    for front in reports:
        elapsed = (monotonic() - started) / (time_limit_s or inf)
        yield front._replace(done=min(max(front.done, elapsed), 1.0))
        if elapsed >= 1:
            return


def default_against(problem: Problem) -> Against:
    """The head, where there is a choice of it; or else resilience."""
    pumping = problem.pumping
    return "head" if pumping and pumping.min_head_m < pumping.max_head_m else "resilience"


def default_method(problem: Problem, against: Against) -> FrontMethod:
    """The exact method where it holds and the network is of classroom size; or else the swarm."""
    sizes = len(problem.sizes.diameter_m)
    if against == "resilience" or prod(sizes + int(o) for o in problem.optional) > MOST_EXACT:
        return "mopso"
    from wdnlab.search.exact import why_no_proof

    return "mopso" if why_no_proof(problem) else "exact"


def confirmed_front(problem: Problem, front: Front, against: Against) -> Front:
    """The same front, solved again by EPANET, without any design that it rejects."""
    if front.designs is None:
        return front
    found = front.designs
    solved = evaluate(replace(problem, engine="epanet"), found.diameter_m, found.head_m)
    second_tries = [confirm(problem, found.pick(row)) for row in np.flatnonzero(~solved.feasible)]
    complete = front.complete and all(design.feasible for design in second_tries)
    solved = joined(solved, stacked(second_tries)) if second_tries else solved
    return front._replace(designs=front_of(problem, solved, against), complete=complete)


def _weighted(problem: Problem, weights: Sequence[float] | None) -> list[Problem]:
    """The paper's sweep: one problem for each weight on pipe cost (Tables 6 and 14)."""
    return [replace(problem, weight=weight) for weight in weights or WEIGHTS]


def _epsilon(problem: Problem, heads_m: Sequence[float] | None) -> list[Problem]:
    """The cheapest pipes with H at most epsilon, for each of several (Tables 9 and 17)."""
    pumping = problem.pumping
    assert pumping
    spread = np.unique(np.linspace(pumping.min_head_m, pumping.max_head_m, HEADS))
    limits = heads_m or (pumping.heads_m if pumping.pumps else spread).tolist()
    capped = (replace(pumping, min_head_m=min(pumping.min_head_m, h), max_head_m=h) for h in limits)
    return [replace(problem, pumping=part, weight=1.0) for part in capped]


def _sweep(
    problem: Problem, parts: list[Problem], optimizer: Method, seed: int, time_limit_s: float | None
) -> Iterator[Front]:
    """Optimize each part in an equal share of the time, and keep the answers that none beats."""
    answers: list[Design] = []
    evaluations, share_s = 0, time_limit_s and time_limit_s / len(parts)
    for number, part in enumerate(parts):
        for best, spent, done in search(part, optimizer, seed, share_s):
            found = [*answers, best] if best else answers
            designs = front_of(problem, stacked(found)) if found else None
            yield Front(designs, evaluations + spent, (number + done) / len(parts))
        answers, evaluations = found, evaluations + spent
