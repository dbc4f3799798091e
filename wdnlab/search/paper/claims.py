"""Checking a published result: which designs have its cost, and how it stands to the optimum."""

from collections.abc import Iterator, Mapping
from functools import reduce
from math import prod
from typing import Literal, NamedTuple

import numpy as np

from wdnlab.evaluation import evaluate, solver_for
from wdnlab.model import Array, Design, InputError, Problem
from wdnlab.objective import weighted_cost

MOST_LISTED = 1_000_000
BATCH = 20_000
ROUNDING = 1.0  # printed costs are right to this much,
ROUNDING_M = 0.001  # and printed heads to this

Verdict = Literal["reproduced", "improved on", "misprinted", "not reached"]
Claim = Mapping[str, float]  # pipe_cost, total_cost, energy_cost, and head_m or pump


class Judgement(NamedTuple):
    """A printed row, beside what the paper's method finds and the best design there is."""

    problem: Problem
    claim: Claim
    found: Design | None
    best: Design | None
    proved: bool  # no design beats `best`
    verdict: Verdict
    reason: str


def judge(
    problem: Problem, claim: Claim, found: Design | None, best: Design | None, proved: bool
) -> Judgement:
    """Compare a row that the paper prints (`claim`) with the `best` design, and give a verdict.

    The verdict is "reproduced" if the row is the best design, apart from rounding. It is "improved
    on" if the row is feasible but worse. It is "misprinted" if the row's numbers disagree with each
    other, or if no design with its cost and head meets the limits. A claim with no costs says that
    no design is feasible. The design that the swarm `found` is only shown.
    """
    return Judgement(problem, claim, found, best, proved, *_verdict(problem, claim, best, proved))


def _verdict(
    problem: Problem, claim: Claim, best: Design | None, proved: bool
) -> tuple[Verdict, str]:
    beyond_us: Verdict = "misprinted" if proved else "not reached"
    if "pipe_cost" not in claim:
        return ("improved on", "one is feasible") if best else ("reproduced", "infeasible")
    per_m = problem.energy_cost_per_m
    pipes = claim["pipe_cost"]
    head_m = claimed_head(problem, claim)
    weight = problem.pipe_weight
    slack = ROUNDING + per_m * ROUNDING_M
    if abs(pipes + per_m * head_m - claim["total_cost"]) > slack:
        return "misprinted", "H disagrees"
    if best is None:
        return beyond_us, "none feasible"
    stated = float(weighted_cost(np.array(pipes), np.array(per_m * head_m), weight))
    gap = stated - float(weighted_cost(best.pipe_cost, best.energy_cost, weight))
    if abs(pipes - best.pipe_cost) <= ROUNDING and abs(gap) <= (1 - weight) * slack + ROUNDING:
        return "reproduced", "optimal" if proved else ""
    if gap < 0:
        return beyond_us, "too cheap" if proved else ""
    if not _works(problem, pipes, head_m + ROUNDING_M / 2):
        return "misprinted", "no such design"
    return "improved on", f"by {gap / stated:.2%}"


def claimed_head(problem: Problem, claim: Claim) -> float:
    """H as a row states it: directly, or by its pump."""
    pumps = problem.pumping.pumps if problem.pumping else ()
    by_pump = (pump.head_m for pump in pumps if pump.number == claim.get("pump"))
    return next(by_pump, claim.get("head_m", 0.0))


def _works(problem: Problem, pipe_cost: float, head_m: float) -> bool:
    solve = solver_for(problem, BATCH)
    batches = _batches_costing(problem, pipe_cost, 0.005)
    return any(evaluate(problem, batch, head_m, solve).feasible.any() for batch in batches)


def designs_costing(problem: Problem, pipe_cost: float, within: float = 0.005) -> Array:
    """Return the diameters (designs, pipes) of every design with this pipe cost, feasible or not.

    >>> from wdnlab import load_problem
    >>> len(designs_costing(load_problem("two-loop"), 19_000))  # one pipe of 8 is a size up
    8
    """
    batches = [np.empty((0, len(problem.sized)))]
    for batch in _batches_costing(problem, pipe_cost, within):
        batches.append(batch)
        _check_count(problem, sum(map(len, batches)))
    return np.concatenate(batches)


def _batches_costing(problem: Problem, pipe_cost: float, within: float) -> Iterator[Array]:
    """Those designs, in batches, starting with the ones whose first pipes are largest.

    The pipes are split into two halves. For each way to size the first half, a binary search
    finds the ways to size the second that make up the cost.
    """
    sizes_m = np.append(problem.sizes.diameter_m[::-1], 0.0)
    prices = np.append(problem.sizes.cost_per_m[::-1], 0.0)
    lengths_m = problem.network.length_m[problem.sized]
    costs = [
        length_m * (prices if optional else prices[:-1])
        for length_m, optional in zip(lengths_m, problem.optional, strict=True)
    ]
    half = len(costs) // 2
    first, second = _every_sum(problem, costs[:half]), _every_sum(problem, costs[half:])
    order = np.argsort(second)
    start = np.searchsorted(second[order], pipe_cost - within - first, "left")
    count = np.searchsorted(second[order], pipe_cost + within - first, "right") - start
    before = count.cumsum() - count
    for skipped in range(0, count.sum(), BATCH):
        numbers = np.arange(skipped, min(skipped + BATCH, count.sum()))
        in_first = np.searchsorted(before, numbers, "right") - 1
        in_second = order[start[in_first] + numbers - before[in_first]]
        rows = np.unravel_index(in_first * len(second) + in_second, [len(one) for one in costs])
        yield sizes_m[np.column_stack(rows)]


def _every_sum(problem: Problem, costs: list[Array]) -> Array:
    _check_count(problem, prod(map(len, costs)))
    return reduce(np.add.outer, costs, np.zeros(1)).ravel()


def _check_count(problem: Problem, count: int) -> None:
    if count > MOST_LISTED:
        raise InputError(f"{problem.name} has too many designs to list by their cost.")
