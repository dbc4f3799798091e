"""What each criterion adds to the cost: the saving that a short search finds without it.

That figure holds only if the design is proved to be the best. Otherwise the second search might
have saved as much with the criterion, and no figure is given.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import inf
from time import monotonic
from typing import NamedTuple

import numpy as np

from wdnlab.evaluation import evaluate
from wdnlab.model import Bounded, Case, Design, Limit, Model, Proof
from wdnlab.search.abilities import BRANCH_AND_BOUND, TREES, can
from wdnlab.search.checks import cheaper
from wdnlab.search.exact import CLASSROOM_PIPES, bounded_search
from wdnlab.search.jobs import Job, within
from wdnlab.search.plan import default_search
from wdnlab.search.proofs import proof_of

TIME_SHARE = 1 / 8  # of a time limit, for all these searches
EFFORT = 0.2  # of a whole search, for each
TOGETHER = "all together"
PROOF_WORK = 25_000_000  # evaluations times pipes squared: with more pipes, a proof is less likely


class Added(NamedTuple):
    cost: dict[str, float]  # by criterion
    evaluations: int
    done: float


def criteria_of(model: Model) -> list[str]:
    rows: list[Case | Limit] = [*model.scenarios.cases, *model.applied.values()]
    return list(dict.fromkeys(row.criterion for row in rows if row.criterion))


def may_be_costed(model: Model) -> bool:
    """Whether a model has criteria, and a short search may prove its best design."""
    if not criteria_of(model) or any(x.is_left_to_methods for x in model.decisions.subjects):
        return False
    if model.pays_for_energy and model.weight != 0.5:  # the best design is not the cheapest
        return False
    is_small = len(model.sized) <= CLASSROOM_PIPES and can(BRANCH_AND_BOUND, model)
    return is_small or can(TREES, model)


def without(model: Model, names: list[str]) -> Model:
    """Static pressure may still set the prices, so its case stays, but with no limit."""
    limits = [limit for limit in model.applied.values() if limit.criterion in names]
    for limit in limits:
        if limit.without:
            model = replace(model, decisions=limit.without(model.decisions))
    is_dropped = np.array([case.criterion in names for case in model.scenarios.cases])
    most_m = np.where(is_dropped[:, None], inf, model.by_name["most pressure"].bound)
    model = model.with_bound("most pressure", most_m).without_limits([x.name for x in limits])
    if np.isfinite(model.decisions.class_m).any():
        is_dropped &= ~model.scenarios.are("static")
    return model.with_cases(np.flatnonzero(~is_dropped).tolist())


def added_costs(
    model: Model, design: Design, proof: Proof | None, seed: int, time_limit_s: float | None
) -> Iterator[Added]:
    """Leave each criterion out in turn, and then all of them.

    A figure is given only if its search was finished, or found a saving in a whole round.
    """
    names = criteria_of(model)
    trials = {name: [name] for name in names} | ({TOGETHER: names} if len(names) > 1 else {})
    costs: dict[str, float] = {}
    end = monotonic() + (time_limit_s or inf)
    if proof is None:
        seconds, bounded = time_limit_s and time_limit_s / 2, Bounded(None, 0, 0.0)
        budget = PROOF_WORK // len(model.sized) ** 2
        for bounded in within(bounded_search(model), seconds, budget):
            yield Added({}, bounded.evaluations, 0.0)
        proof = proof_of(model, bounded._replace(best=cheaper(bounded.best, design)), "")
    if not proof.proved or not proof.best:
        return
    best = design = proof.best
    for number, (name, dropped) in enumerate(trials.items()):
        if (seconds := (end - monotonic()) / (len(trials) - number)) <= 0:
            return
        part = without(model, dropped)
        start = best if name == TOGETHER else design
        found = start = evaluate(part, start.choices)
        job = Job(seed, monotonic() + seconds, EFFORT, start)
        for report in default_search(part, job):
            found = cheaper(found, report.best) or found
            saving = max(float(design.total_cost - found.total_cost), 0)
            if monotonic() > job.deadline:
                break
            if report.done >= 1 or (report.done > 0 and saving > 0):
                costs[name] = saving
            yield Added(dict(costs), report.evaluations, (number + report.done) / len(trials))
        best = cheaper(best, found) or best
