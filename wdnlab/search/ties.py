"""At a weight of 0 or 1 many designs tie. Of those, a search should give the cheapest."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from wdnlab.evaluation import evaluate
from wdnlab.model import Bounded, Design, Model, with_head
from wdnlab.search.jobs import Report
from wdnlab.search.proofs import is_proved
from wdnlab.verification import verify

Search = Callable[[Model, float], Iterator[Report]]  # it is given a share of the time and budget


def may_tie(model: Model) -> bool:
    """At a weight of 0 or 1 only one cost counts, so designs that differ in the other may tie."""
    return bool(model.pays_for_energy and model.weight in (0, 1))


def with_ties_broken(model: Model, search: Search[Report]) -> Iterator[Report]:
    """Of designs that tie, take the cheapest."""
    if not may_tie(model):
        return search(model, 1.0)
    if model.weight == 0 and model.cost_per_kwh:  # the pipes change the energy, so H is not all
        return map(_unfinished, search(model, 1.0))
    if model.weight == 0:
        return _then_pipes(model, search)
    is_special = any(x.is_left_to_methods for x in model.decisions.subjects)
    return search(model, 1.0) if is_special or model.cost_per_kwh else _least_heads(model, search)


def _then_pipes(model: Model, search: Search[Report]) -> Iterator[Report]:
    """First the least head, and then the cheapest pipes at that head."""
    for first in search(model, 0.5):
        yield _unfinished(first)._replace(done=first.done / 2)
    if (best := first.best) is None:
        yield first
        return
    at_that_head = replace(with_head(model, float(best.head_m)), weight=1)
    for second in search(at_that_head, 0.5):
        if second.best and second.best.building_cost < best.building_cost:
            best = _with_objective_of(model, second.best, best)
        spent = first.evaluations + second.evaluations
        report = first._replace(best=best, evaluations=spent, done=(1 + second.done) / 2)
        if isinstance(second, Bounded) and not is_proved(at_that_head, second):
            report = _unfinished(report)
        yield report
    yield report._replace(done=1.0)


def _with_objective_of(model: Model, design: Design, tied: Design) -> Design:
    """A design of the second search, as one of the whole model."""
    if design.model and (origin := design.model.origin):  # it has joints, so it is built again
        return verify(model, origin.choices, design.head_m, origin.layings)
    return design._replace(objective=tied.objective)


def _unfinished(report: Any) -> Any:
    """A bound on the head proves nothing about the pipes."""
    return report._replace(has_open_tie=True) if isinstance(report, Bounded) else report


def _least_heads(model: Model, search: Search[Report]) -> Iterator[Report]:
    best = seen = None
    for report in search(model, 1.0):
        if report.best is not seen:
            best = seen = report.best
            lowered = evaluate(model, best.choices)
            best = lowered if lowered.feasible and lowered.head_m < best.head_m else best
        yield report._replace(best=best)
