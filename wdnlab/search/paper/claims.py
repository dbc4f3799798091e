"""Checking a published result: which designs have its cost, and how it stands to the optimum."""

from collections.abc import Iterator, Mapping
from functools import reduce
from math import prod
from typing import Any, Literal, NamedTuple

import numpy as np

from wdnlab.evaluation import evaluate, solver_for
from wdnlab.model import Array, Design, InputError, Ints, Model
from wdnlab.objective import weighted_cost

MOST_LISTED = 1_000_000
BATCH = 20_000
ROUNDING = 1.0  # printed costs are right to this much,
ROUNDING_M = 0.001  # and printed heads to this

Verdict = Literal["reproduced", "improved on", "misprinted", "not reached"]
Claim = Mapping[str, float]  # pipe_cost, total_cost, energy_cost, and head_m or pump


class Judgement(NamedTuple):
    """A printed row, beside what the paper's method finds and the best design there is."""

    problem: Any  # as the user gave it
    claim: Claim
    found: Design | None
    best: Design | None
    proved: bool  # no design beats `best`
    verdict: Verdict
    reason: str


def verdict_on(
    model: Model, claim: Claim, best: Design | None, proved: bool
) -> tuple[Verdict, str]:
    if_better_than_best: Verdict = "misprinted" if proved else "not reached"
    if "pipe_cost" not in claim:
        if best:
            return "improved on", "one is feasible"
        return "reproduced", "infeasible" if proved else "none found"
    if "total_cost" not in claim:
        raise InputError("This claim has a pipe_cost, but no total_cost. Give both.")
    per_m = model.energy_cost_per_m
    pipes = claim["pipe_cost"]
    head_m = claimed_head(model, claim)
    weight = model.pipe_weight
    slack = ROUNDING + per_m * ROUNDING_M
    if wrong := disagreeing_figure(model, claim):
        return "misprinted", "H disagrees" if wrong == "head" else "wrong sum"
    if best is None:
        return if_better_than_best, "none feasible"
    stated = claimed_objective(model, claim)
    gap = stated - float(weighted_cost(best.pipe_cost, best.energy_cost, weight))
    if abs(pipes - best.pipe_cost) <= ROUNDING and abs(gap) <= (1 - weight) * slack + ROUNDING:
        return "reproduced", "optimal" if proved else ""
    if gap < 0:
        return if_better_than_best, "too cheap" if proved else ""
    if not _works(model, pipes, head_m + ROUNDING_M / 2):
        return "misprinted", "no such design"
    return "improved on", f"by {gap / stated:.2%}"


def disagreeing_figure(model: Model, claim: Claim) -> Literal["head", "total"] | None:
    """The figure that does not fit the rest of its row, if there is one.

    H is blamed only if the row's own costs add up, so that they speak against it together.
    """
    per_m = model.energy_cost_per_m
    energy_cost = claim["total_cost"] - claim["pipe_cost"]
    if abs(per_m * claimed_head(model, claim) - energy_cost) <= ROUNDING + per_m * ROUNDING_M:
        return None
    adds_up = abs(claim.get("energy_cost", energy_cost) - energy_cost) <= ROUNDING
    return "head" if per_m and adds_up else "total"


def claimed_objective(model: Model, claim: Claim) -> float:
    """Eq. 27 for a row, which prints only the costs. A head that disagrees is not used."""
    energy_cost = model.energy_cost_per_m * claimed_head(model, claim)
    if disagreeing_figure(model, claim) == "head":
        energy_cost = claim["total_cost"] - claim["pipe_cost"]
    return float(
        weighted_cost(np.array(claim["pipe_cost"]), np.array(energy_cost), model.pipe_weight)
    )


def claimed_head(model: Model, claim: Claim) -> float:
    """H as a row states it: directly, or by its pump."""
    pumps = model.pumping.pumps if model.pumping else ()
    by_pump = (pump.head_m for pump in pumps if pump.number == claim.get("pump"))
    return next(by_pump, claim.get("head_m", 0.0))


def _works(model: Model, pipe_cost: float, head_m: float) -> bool:
    solve = solver_for(model, BATCH)
    batches = _batches_costing(model, pipe_cost, 0.005)
    return any(
        evaluate(model, batch, head_m, solve, mends=False).feasible.any() for batch in batches
    )


def designs_costing(model: Model, pipe_cost: float, within: float) -> Ints:
    """The choices (designs, pipes) of every design with this pipe cost, feasible or not."""
    batches = [np.empty((0, len(model.sized)), dtype=np.intp)]
    for batch in _batches_costing(model, pipe_cost, within):
        batches.append(batch)
        _check_count(model, sum(map(len, batches)))
    return np.concatenate(batches)


def _batches_costing(model: Model, pipe_cost: float, within: float) -> Iterator[Ints]:
    """Those designs, in batches, starting with the ones whose first pipes are largest.

    The pipes are split into two halves. For each way to size the first half, a binary search
    finds the ways to size the second that make up the cost.
    """
    model.check_prices()
    table = model.decisions
    prices = table.rows.length_m[:, None] * table.options.price.min(axis=-1)
    costs = [own[exists][::-1] for own, exists in zip(prices, table.options.exists, strict=True)]
    places = np.argsort(table.options.exists, axis=1, kind="stable")[:, ::-1].copy()
    half = len(costs) // 2
    first, second = _every_sum(model, costs[:half]), _every_sum(model, costs[half:])
    order = np.argsort(second)
    start = np.searchsorted(second[order], pipe_cost - within - first, "left")
    count = np.searchsorted(second[order], pipe_cost + within - first, "right") - start
    before = count.cumsum() - count
    for skipped in range(0, count.sum(), BATCH):
        numbers = np.arange(skipped, min(skipped + BATCH, count.sum()))
        in_first = np.searchsorted(before, numbers, "right") - 1
        in_second = order[start[in_first] + numbers - before[in_first]]
        rows = np.unravel_index(in_first * len(second) + in_second, [len(one) for one in costs])
        yield table.of(places, np.column_stack(rows))


def _every_sum(model: Model, costs: list[Array]) -> Array:
    _check_count(model, prod(map(len, costs)))
    return reduce(np.add.outer, costs, np.zeros(1)).ravel()


def _check_count(model: Model, count: int) -> None:
    if count > MOST_LISTED:
        raise InputError(f"{model.name} has too many designs to list by their cost.")
