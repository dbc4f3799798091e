"""Proofs by branch and bound: the cheapest design there is, and the complete front.

Designs are grouped into boxes (boxes.py). Lagrange multipliers on the laws of the network
give the least that a box can cost (bounds.py). A box that cannot beat what is known is dropped,
and any other is split in two, until none is left (branch.py).
"""

from collections.abc import Generator, Iterator
from contextlib import closing
from math import inf
from threading import Event
from time import monotonic, sleep

from wdnlab.model import Bounded, Front, InputError, Model
from wdnlab.search.abilities import (
    BRANCH_AND_BOUND,
    CHAINS,
    EXACT_FRONT,
    TREES,
    can,
    check_searchable,
    why_not,
)
from wdnlab.search.chains import chain_bounds
from wdnlab.search.critical import critical_search
from wdnlab.search.exact.boxes import spare_m
from wdnlab.search.exact.branch import branch_and_bound, cheapest, whole_front
from wdnlab.search.exact.relaxation import lowest_price_bound, relaxed_bounds
from wdnlab.search.jobs import Job, is_few, within
from wdnlab.search.plan import default_search, tree_search
from wdnlab.search.processes import in_background
from wdnlab.search.programs import objective_weights
from wdnlab.search.proofs import is_proved
from wdnlab.search.ties import with_ties_broken

CLASSROOM_PIPES = 20  # with more, a proof is long enough to be worth a head start
WAIT_S = 0.05


def bounded_search(model: Model, time_limit_s: float | None = None) -> Iterator[Bounded]:
    """Designs and bounds, by the methods that understand the model, until the two meet."""
    check_searchable(model)

    def run(part: Model, share: float) -> Iterator[Bounded]:
        seconds = time_limit_s and share * time_limit_s
        job = Job(deadline=monotonic() + (seconds or inf))
        if can(TREES, part):
            least = lowest_price_bound(part)
            return (x._replace(bound=least) if x.bound <= 0 else x for x in tree_search(part, job))
        if not can(BRANCH_AND_BOUND, part):
            found = within(default_search(part, job), seconds)
            return _with_other_bounds(part, (Bounded(*each) for each in found), seconds)
        bounds = _bounds if is_few(part) else _bounds_of_many
        reports = within(bounds(part, job), seconds)
        is_small = len(part.sized) <= CLASSROOM_PIPES
        return reports if is_small else _with_other_bounds(part, reports, seconds)

    return with_ties_broken(model, run)


def _with_other_bounds(
    model: Model, reports: Iterator[Bounded], seconds: float | None
) -> Iterator[Bounded]:
    """The same reports, with the bound of an easier problem where that is higher."""
    with closing(_other_bounds(model, seconds)) as bounds:
        bound = -inf
        for report in reports:
            bound = max(next(bounds, bound), bound)
            report = report._replace(bound=max(report.bound, bound))
            yield report
            if is_proved(model, report):
                return
        for newest in bounds:  # the search has ended first
            report = report._replace(bound=max(report.bound, newest))
            yield report
            if is_proved(model, report):
                return
            sleep(WAIT_S)


def _other_bounds(model: Model, seconds: float | None) -> Generator[float, None, None]:
    """By the relaxation, and by the chain method in another process."""
    if not can(CHAINS, model):
        yield from relaxed_bounds(model, seconds)
        return
    deadline, found, has_ended = monotonic() + (seconds or inf), [-inf], Event()
    end = in_background(chain_bounds, (model, bool(seconds)), found.append, has_ended.set)
    try:
        for bound in relaxed_bounds(model, seconds, whole=False):  # the chains soon do better
            yield max(bound, found[-1])
        while not has_ended.is_set() and monotonic() < deadline:
            yield found[-1]
        yield found[-1]
    finally:
        end()


def exact_front_search(model: Model) -> Iterator[Front]:
    """Report on the search for every design that no other beats on both pipe cost and head."""
    if why := why_not(EXACT_FRONT, model):
        cure = "Use another --method, such as epsilon"
        if model.simulation:
            cure += ", or give --hour peak"
        raise InputError(
            f"{model.name} has {why}. An exact front needs one source, only pipes, and a few "
            f"steady states. {cure}."
        )
    for found, bound, evaluations, done in branch_and_bound(model, whole_front(model)):
        yield Front(found if len(found.head_m) else None, evaluations, done, bound == inf)


def _bounds(model: Model, job: Job) -> Iterator[Bounded]:
    best, spent = None, 0
    if len(model.sized) > CLASSROOM_PIPES:
        for best, spent, done in default_search(model, job):
            yield Bounded(best, spent, 0.0)
            if done > 0.1:
                break
    spare = objective_weights(model).lift * spare_m(model)  # it charges for H with a spare
    for found, bound, evaluations, done in branch_and_bound(model, cheapest(model), best):
        best = found.pick(0) if len(found.head_m) else None
        bound = min(bound, float(best.objective) if best else inf)
        yield Bounded(best, spent + evaluations, done, bound - spare)


def _bounds_of_many(model: Model, job: Job) -> Iterator[Bounded]:
    """A bound for some of the scenarios is also a bound for all of them."""
    for report, best in critical_search(model, lambda part, _: _bounds(part, job), job.deadline):
        yield report._replace(best=best)
