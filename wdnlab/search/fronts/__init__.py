"""The trade-off between two objectives: the ways to draw its front, and to pick from it.

The functions that pick take `points` (designs, 2), as `objectives` gives them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf, prod
from typing import Literal, get_args

import numpy as np

from wdnlab.model import Array, Design, Front, InputError, Mask, Model, stacked
from wdnlab.objective import weighted_cost
from wdnlab.search.abilities import EXACT_FRONT, GENERAL, can, check_searchable
from wdnlab.search.checks import check_search_terms
from wdnlab.search.exact import exact_front_search
from wdnlab.search.fronts.dominance import Against, extent, front_of, non_dominated
from wdnlab.search.fronts.mopso import mopso_search
from wdnlab.search.fronts.nsga2 import nsga2_search
from wdnlab.search.jobs import within
from wdnlab.search.methods import Method, search
from wdnlab.search.plugins import BUDGET, size_counts
from wdnlab.verification import verify_front

FrontMethod = Literal["exact", "weighted", "epsilon", "mopso", "nsga2"]
WEIGHTS = 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9  # as in Table 14
HEADS = 11  # how many limits on a continuous H the epsilon-constraint method tries
MOST_EXACT = 1e12  # with more designs than this, the default method is the swarm
EXACT_TIME_LIMIT_S = 120
CONFIRMING_S = 1.0  # the swarm leaves this much of a time limit for EPANET's check


def supported(points: Array) -> Mask:
    """Return which points of a front are the best for some weight: those on its convex hull.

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
    dx, dy = point - left
    across, fall = right - left
    return bool(dy / -fall + dx / across > 1e-9)


def pick_by_weight(points: Array, weight: float) -> int:
    """Return the row of `points` with the lowest objective for a weight (Eq. 27).

    In a tie, the row with the lower sum of its two values is returned.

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
    span = extent(points)
    target = np.array([inf if value is None else value for value in goal])
    miss = np.linalg.norm(np.maximum(points - target, 0) / span, axis=1)
    free = np.isinf(target) | np.isfinite(target).all()
    return int(np.lexsort(((points / span)[:, free].sum(axis=1), miss))[0])


def front_search(
    model: Model,
    method: FrontMethod,
    against: Against,
    seed: int = 0,
    time_limit_s: float | None = None,
    sweep: Sequence[float] | None = None,
    optimizer: Method = "hybrid",
    budget: int | None = None,
) -> Iterator[Front]:
    """Report on a search for the front until its budget or its time is spent."""
    check_search_terms(model, seed, time_limit_s, budget)
    check_searchable(model, GENERAL)
    if sweep is not None:
        _check_sweep(method, sweep)
    if method == "exact":
        reports = exact_front_search(model)
        time_limit_s = time_limit_s or EXACT_TIME_LIMIT_S
    elif method == "mopso":
        time_limit_s = time_limit_s and max(time_limit_s - CONFIRMING_S, 0.8 * time_limit_s)
        reports = mopso_search(model, against, seed, time_limit_s, budget)
    elif method == "nsga2":
        reports = nsga2_search(model, against, seed, budget)
        budget = budget or (None if time_limit_s else BUDGET)
    else:
        parts = (_weighted if method == "weighted" else _epsilon)(model, sweep)
        reports = _sweep(model, parts, optimizer, seed, time_limit_s, budget)
    return within(reports, time_limit_s, budget)


def method_and_objective(
    model: Model, method: FrontMethod | None, against: Against | None
) -> tuple[FrontMethod, Against]:
    """The method and the second objective: as given, if they suit the problem, or the defaults."""
    for name, value, kind in ("method", method, FrontMethod), ("against", against, Against):
        if value not in (None, *get_args(kind)):
            raise InputError(f"--{name} must be one of {', '.join(get_args(kind))}, not {value!r}.")
    pumping = model.pumping
    against = against or ("head" if model.has_head_choice or model.cost_per_kwh else "resilience")
    if against == "head" and not pumping and not model.cost_per_kwh:
        raise InputError(
            f"{model.name} has no pumped source, and no pumps with a --price-per-kwh. "
            "Use --against resilience."
        )
    if against == "head" and not pumping and method in ("exact", "epsilon"):
        raise InputError(f"--method {method} needs a pumped source. Use mopso or weighted.")
    if against == "resilience" and method not in (None, "mopso", "nsga2"):
        raise InputError(
            f"--method {method} needs a choice of pumping head as the second objective. "
            "Against resilience, use --method mopso or nsga2."
        )
    if method == "weighted" and not model.pays_for_energy:
        raise InputError(
            f"{model.name} has no energy cost to give a weight to. Use --method epsilon."
        )
    return method or ("exact" if against == "head" and _is_provable(model) else "mopso"), against


def _is_provable(model: Model) -> bool:
    """Whether the exact method applies, and the network is of classroom size."""
    designs = prod(size_counts(model).tolist())
    return designs <= MOST_EXACT and can(EXACT_FRONT, model)


def _check_sweep(method: FrontMethod, sweep: Sequence[float]) -> None:
    if method not in ("weighted", "epsilon"):
        raise InputError("--sweep is for --method weighted or --method epsilon.")
    most, what = (1, "weights from 0 to 1") if method == "weighted" else (1e4, "heads in m, from 0")
    if not len(sweep) or not all(0 <= value <= most for value in sweep):
        raise InputError(f"With --method {method}, --sweep must list {what}.")


def confirmed_front(model: Model, front: Front, against: Against) -> Front:
    """The same front, solved again by EPANET, without any design that it rejects."""
    if front.designs is None:
        return front
    solved = verify_front(model, front.designs)
    complete = front.complete and bool(solved.feasible.all())
    return front._replace(designs=front_of(model, solved, against), complete=complete)


def _weighted(model: Model, weights: Sequence[float] | None) -> list[Model]:
    """The paper's sweep: one problem for each weight on pipe cost (Tables 6 and 14)."""
    return [replace(model, weight=weight) for weight in (WEIGHTS if weights is None else weights)]


def _epsilon(model: Model, heads_m: Sequence[float] | None) -> list[Model]:
    """The cheapest pipes with H at most epsilon, for each of several (Tables 9 and 17)."""
    pumping = model.pumping
    assert pumping
    spread = np.unique(np.linspace(pumping.min_head_m, pumping.max_head_m, HEADS))
    offered = pumping.heads_m if pumping.pumps else spread
    limits = [float(head_m) for head_m in (offered if heads_m is None else heads_m)]
    if min(limits) < offered[0]:
        raise InputError(f"--sweep: the lowest pump head is {offered[0]:g} m. Remove lower heads.")
    capped = (replace(pumping, max_head_m=min(limit, pumping.max_head_m)) for limit in limits)
    return [replace(model, pumping=part, weight=1.0) for part in capped]


def _sweep(
    model: Model,
    parts: list[Model],
    optimizer: Method,
    seed: int,
    time_limit_s: float | None,
    budget: int | None,
) -> Iterator[Front]:
    """Optimize each part in an equal share of the limits, and keep the answers that none beats."""
    answers: list[Design] = []
    evaluations = 0
    share_s = time_limit_s and time_limit_s / len(parts)
    share = budget and max(budget // len(parts), 1)
    designs = shown = None
    for number, part in enumerate(parts):
        for best, spent, done in search(part, optimizer, seed, share_s, share):
            if best and best is not shown:
                designs = front_of(model, stacked([*answers, best]))
                shown = best
            yield Front(designs, evaluations + spent, (number + done) / len(parts))
        if best:
            answers.append(best)
        evaluations += spent
