"""The one way from a model to a result: search, verify, compare with the file's own, and tidy.

The command line and the Python functions both call it. They differ only in their `drain`, which
takes a search's reports and gives the last one.
"""

from collections.abc import Callable, Iterable, Iterator
from math import inf
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from wdnlab.evaluation.envelope import cores
from wdnlab.evaluation.readings import readings_of
from wdnlab.model import CUT_OFF_M, Bounded, Design, Model, Progress, Proof
from wdnlab.search.abilities import BRANCH_AND_BOUND, NUMBER_OF_SIZES, TREES, can
from wdnlab.search.buildable import tidied
from wdnlab.search.checks import (
    SPARES,
    cheaper,
    check_search_terms,
    confirm,
    confirmed,
    largest_design,
    own_design,
)
from wdnlab.search.exact import bounded_search
from wdnlab.search.exact.relaxation import lowest_price_bound, relaxed_bounds
from wdnlab.search.jobs import last, within
from wdnlab.search.methods import Method, checked_method, search
from wdnlab.search.paper.functions import OURS, Functions
from wdnlab.search.proofs import is_proved, proof_of
from wdnlab.search.ties import may_tie
from wdnlab.search.trees import CLOSE_ENOUGH
from wdnlab.search.trees.branches import why_too_high

PROOF_TIME_S = 60.0
FEW_EVALUATIONS = 25
BATCH = 100  # designs, about; a budget leaves out a batch that does not fit
LATE_GAIN = 0.002  # of the cost
BOUND_SHARE = 0.05  # of a time limit, for a quick bound after a search
Drain = Callable[[Iterator[Any]], Any]  # it may give None, if there was no report


class Result(NamedTuple):
    best: Design | None  # verified
    evaluations: int
    done: float
    proof: Proof | None  # None if the method gives no bound
    own: Design | None  # the file's own design, if it is feasible and in the catalogue
    history: list[tuple[int, float]]  # the evaluations at each improvement, and its total cost
    rejected: Design | None  # the search's best, if it failed the final check and none took over
    untidy: Design | None  # the design before some pipes got a neighbour's size, if any did
    was_stopped: bool = False  # by the clock, by Ctrl+C, or by a budget


class Trust(NamedTuple):
    """How far a result can be trusted."""

    proof: Proof | None  # None if there is no design, and the method gives no bound
    is_improving: bool  # a longer search may do better


def optimized(
    model: Model,
    method: Method = "hybrid",
    seed: int = 0,
    time_limit_s: float | None = None,
    budget: int | None = None,
    functions: Functions = OURS,
    drain: Drain = last,
) -> Result:
    method = checked_method(method)
    reports: Iterator[Any] = search(model, method, seed, time_limit_s, budget, functions, cores())
    shares_a_budget = budget and NUMBER_OF_SIZES in model.applied
    if method == "hybrid" and not shares_a_budget and can(TREES, model):
        reports = within(bounded_search(model, time_limit_s), None, budget)  # it has a bound too
    deadline = monotonic() + (time_limit_s or inf)
    result = _concluded(model, reports, drain, tidies=method == "hybrid")
    is_spent = budget and budget - result.evaluations <= max(budget / 10, BATCH)
    return result._replace(was_stopped=bool(monotonic() >= deadline or result.done < 1 or is_spent))


def proved(model: Model, time_limit_s: float | None = PROOF_TIME_S, drain: Drain = last) -> Result:
    check_search_terms(model, 0, time_limit_s, None)
    return _concluded(model, bounded_search(model, time_limit_s), drain, tidies=False)


def trust_in(model: Model, result: Result, time_limit_s: float | None, method: Method) -> Trust:
    """A search that gave no bound gets one that usually takes under a second.

    The teaching methods must start quickly, so they get only the cost of the cheapest options.
    """
    if result.proof or not result.best:
        return Trust(result.proof, False)
    if method == "hybrid":
        seconds = time_limit_s and BOUND_SHARE * time_limit_s
        bound = max(relaxed_bounds(model, seconds, whole=False))
    else:
        bound = lowest_price_bound(model)
    report = Bounded(result.best, result.evaluations, result.done, bound)
    report = report._replace(has_open_tie=may_tie(model))
    proof = proof_of(model, report, "wdnlab prove may find a closer bound.")
    return Trust(proof, result.was_stopped and not proof.proved and was_improving(result))


def was_improving(result: Result) -> bool:
    """Whether a search had hardly begun, or saved much in the second half of its evaluations."""
    early = [cost for spent, cost in result.history if spent <= result.evaluations / 2]
    if not early or result.evaluations < FEW_EVALUATIONS:
        return True
    return min(cost for _, cost in result.history) < (1 - LATE_GAIN) * early[-1]


def _concluded(model: Model, reports: Iterator[Any], drain: Drain, tidies: bool) -> Result:
    earlier: list[Design] = []
    history: list[tuple[int, float]] = []
    own = own_design(model)
    report = drain(_recorded(reports, earlier, history)) or Progress(None, 0, 0.0)
    found = confirmed(model, report, earlier).best
    rejected = confirm(model, report.best) if report.best and not found else None
    best = untidy = cheaper(found, own)
    if best and tidies:
        best = tidied(model, best, most=float(own.objective) if own else inf)
    if best:
        history.append((report.evaluations, float(best.total_cost)))
    proof = None
    if isinstance(report, Bounded):
        if may_tie(model) and best is not found:
            report = report._replace(has_open_tie=True)
        why_not = _why_not_proved(model, report, found, is_tidied=best is not untidy)
        proof = proof_of(model, report._replace(best=best), why_not)
        if proof.proved and not best:
            proof = proof._replace(
                reason=f"{proof.reason} {why_too_high(model) or _why_none(model)}"
            )
    untidy = None if best is untidy else untidy
    return Result(best, report.evaluations, report.done, proof, own, history, rejected, untidy)


def _recorded(
    reports: Iterable[Any], bests: list[Design], history: list[tuple[int, float]]
) -> Iterator[Any]:
    """Pass the reports on. Keep the last few best designs, and the cost of each improvement."""
    for report in reports:
        if (best := report.best) and not (bests and best is bests[-1]):
            bests[:] = [*bests[-SPARES:], best]
            if not history or best.total_cost != history[-1][1]:
                history.append((report.evaluations, float(best.total_cost)))
        yield report


def _why_not_proved(model: Model, report: Bounded, found: Design | None, is_tidied: bool) -> str:
    if is_tidied and is_proved(model, report._replace(best=found)):
        return "the cheapest design was changed, to make it easier to build."
    if is_proved(model, report):
        return "the best design is so close to a limit that EPANET rejects it."
    if can(TREES, model) and found and found.objective <= (1 + CLOSE_ENOUGH) * report.bound:
        return "the search of a large network ends when it is this near to its bound."
    if can(TREES, model) or can(BRANCH_AND_BOUND, model):
        return "the search was stopped early."
    return "for this kind of problem, wdnlab can only give a lower bound."


def _why_none(model: Model) -> str:
    largest = largest_design(model)
    short_m = -readings_of(model, largest, "least pressure").margin.min(axis=0)
    if short_m.max() <= 0:
        return (
            "Large diameters meet the minimum pressures, but no design also meets the other limits."
        )
    node = model.network.junction_ids[int(np.argmax(short_m))]
    if short_m.max() > -CUT_OFF_M:
        return f"With the largest diameters, node {node} is cut off: almost no water reaches it."
    need = f", and needs H = {largest.head_m + short_m.max():.2f} m" if model.pumping else ""
    return f"With the largest diameters, node {node} is {short_m.max():.2f} m short{need}."
