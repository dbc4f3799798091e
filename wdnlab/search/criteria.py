"""What each criterion adds to the cost: the saving that a short search finds without it."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from wdnlab.evaluation import evaluate
from wdnlab.model import Contingency, Design, Problem, with_cases
from wdnlab.model.decisions import repairing, with_offers
from wdnlab.search.checks import cheaper
from wdnlab.search.jobs import Job
from wdnlab.search.plan import default_search

TIME_SHARE = 1 / 8  # of a time limit, for all these searches
EFFORT = 0.2  # of a whole search, for each
CASES = {"fire": "fire flow", "outage": "outages", "no demand": "static pressure"}
BUILDABLE = {"number of sizes": "max_sizes", "no constrictions": "no_constrictions"}
TOGETHER = "all together"


class Added(NamedTuple):
    cost: dict[str, float]  # by criterion
    evaluations: int
    done: float


def criteria_of(problem: Problem) -> list[str]:
    offers = problem.offers
    names = [CASES[case.name] for case in problem.cases if isinstance(case, Contingency)]
    if "static pressure" in names and np.isinf(np.asarray(problem.limits.max_pressure_m)[-1]).all():
        names.remove("static pressure")
    has = {
        "head loss": np.isfinite(problem.limits.max_headloss_m_km).any(),
        "pressure classes": offers and np.isfinite(offers.rating_m).any(),
        "least sizes": offers and offers.least_m.any(),
        "shared sizes": offers and len(np.unique(offers.leader)) < len(offers.leader),
    } | {name: problem.spec.get(key) for name, key in BUILDABLE.items()}
    return names + [name for name in has if has[name]]


def without(problem: Problem, names: list[str]) -> Problem:
    limits = problem.limits
    if "head loss" in names:
        limits = replace(limits, max_headloss_m_km=inf)
    if "static pressure" in names:
        most_m = np.array(limits.max_pressure_m)
        most_m[-1] = inf
        limits = replace(limits, max_pressure_m=most_m)
    dropped = [BUILDABLE.get(name) for name in names]
    spec = {key: value for key, value in problem.spec.items() if key not in dropped}
    problem = replace(problem, limits=limits, spec=spec)
    if offers := problem.offers:
        changes: dict[str, dict[str, Any]] = {
            "pressure classes": {"rating_m": offers.rating_m + inf},
            "least sizes": {"least_m": 0 * offers.least_m},
            "shared sizes": {"leader": np.arange(len(offers.leader))},
        }
        for name in changes.keys() & names:
            offers = offers._replace(**changes[name])
        problem = with_offers(problem, offers)
    needed = {*criteria_of(problem)} - {*names}
    needed |= {"static pressure"} if "pressure classes" in needed else set()
    kept = [not isinstance(x, Contingency) or CASES[x.name] in needed for x in problem.cases]
    return with_cases(problem, np.flatnonzero(kept).tolist())


def added_costs(
    problem: Problem, design: Design, seed: int, time_limit_s: float | None
) -> Iterator[Added]:
    """Leave each criterion out in turn, and then all of them.

    A figure is given only if its search was finished, or found a saving in a whole round.
    """
    names = criteria_of(problem)
    trials = {name: [name] for name in names} | ({TOGETHER: names} if len(names) > 1 else {})
    costs: dict[str, float] = {}
    end = monotonic() + (time_limit_s or inf)
    best = design
    for number, (name, dropped) in enumerate(trials.items()):
        if (seconds := (end - monotonic()) / (len(trials) - number)) <= 0:
            return
        part = repairing(without(problem, dropped))
        start = best if name == TOGETHER else design
        found = start = evaluate(part, start.diameter_m)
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
