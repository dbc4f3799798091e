"""Proofs by branch and bound: the cheapest design there is, and the complete front.

Designs are grouped into boxes (boxes.py). Lagrange multipliers on the laws of the network
give the least that a box can cost (bounds.py). A box that cannot beat what is known is dropped,
and any other is split in two, until none is left (branch.py).
"""

from collections.abc import Iterator
from contextlib import closing
from math import ceil, inf
from time import monotonic, sleep

import numpy as np

from wdnlab.evaluation import case_limits
from wdnlab.model import Front, InputError, Problem, Proof, scenarios_of
from wdnlab.objective import comparable_cost
from wdnlab.search.checks import confirmed, widest_design
from wdnlab.search.critical import critical_search
from wdnlab.search.exact.branch import branch_and_bound, cheapest, whole_front
from wdnlab.search.exact.relaxation import relaxed_bounds
from wdnlab.search.jobs import Job, last, with_ties_broken, within
from wdnlab.search.methods import check_rebuilding, search
from wdnlab.search.plan import is_few
from wdnlab.search.programs import has_exact_pipes
from wdnlab.search.trees import tree_proofs
from wdnlab.search.trees.branches import branches_of, why_too_high

CLASSROOM_PIPES = 20  # with more, a proof is long enough to be worth a head start
MOST_LINKS = 2000
TIME_LIMIT_S = 60.0
WAIT_S = 0.05
NO_FULL_PROOF = "Not proved: for this kind of network, wdnlab can only give a lower bound."


def prove(problem: Problem, time_limit_s: float | None = TIME_LIMIT_S) -> Proof:
    """Find the best design, and prove that no design is better. Return a `Proof`.

    EPANET checks its `best` design. If the time runs out, `proved` is false, `best` is the best
    design found so far, and no feasible design has a total cost below `lower_bound`.

    >>> from wdnlab import load_problem
    >>> proof = prove(load_problem("two-loop"))
    >>> proof.proved, float(proof.best.total_cost)
    (True, 419000.0)
    """
    return confirmed_proof(problem, last(proof_search(problem, time_limit_s)))


def proof_search(problem: Problem, time_limit_s: float | None = None) -> Iterator[Proof]:
    """Report on a proof until it is done, or its time is spent."""
    check_rebuilding(problem)

    def run(part: Problem, share: float) -> Iterator[Proof]:
        seconds = time_limit_s and share * time_limit_s
        if branches_of(part):
            return _tree_proofs(part, seconds)
        if why_no_proof(part) or part.splits_pipes:
            found = within(search(part), seconds)
            if part.splits_pipes and seconds:  # the search must leave time for the splitting
                found = search(part, time_limit_s=min(seconds, len(part.sized)))
            unproved = Proof(None, 0.0, False, NO_FULL_PROOF, 0, 0.0)
            proofs = (unproved._replace(**each._asdict()) for each in found)
            return _with_relaxation(part, proofs, seconds)
        proofs_of = _proofs if is_few(part) else _proofs_of_many
        is_small = len(part.sized) <= CLASSROOM_PIPES
        reports = within(proofs_of(part), seconds)
        return reports if is_small else _with_relaxation(part, reports, seconds)

    return with_ties_broken(problem, run)


def _tree_proofs(problem: Problem, seconds: float | None) -> Iterator[Proof]:
    for proof in tree_proofs(problem, Job(deadline=monotonic() + (seconds or inf))):
        if proof.proved and not proof.best:
            cause = why_too_high(problem) or _why_infeasible(problem)
            proof = proof._replace(reason=f"{proof.reason} {cause}")
        yield proof


def _with_relaxation(
    problem: Problem, proofs: Iterator[Proof], seconds: float | None
) -> Iterator[Proof]:
    """The same reports, with the bound of an easier problem where that is higher."""
    with closing(relaxed_bounds(problem, seconds)) as bounds:
        bound = 0.0
        for proof in proofs:
            bound = next(bounds, bound)
            yield (last_proof := _with_bound(problem, proof, bound))
            if last_proof.proved:
                return
        for bound in bounds:  # the search has ended first
            yield _with_bound(problem, proof, bound)
            sleep(WAIT_S)


def _with_bound(problem: Problem, proof: Proof, bound: float) -> Proof:
    """`bound` is on the objective, and is infinite if no design can be feasible."""
    objective = float(proof.best.objective) if proof.best else inf
    least = max(proof.lower_bound, comparable_cost(problem, min(bound, objective)))
    if proof.proved or bound < objective * (1 - 1e-9):
        return proof._replace(lower_bound=least)
    verdict = "better." if proof.best else f"feasible. {_why_infeasible(problem)}"
    return Proof(proof.best, least, True, f"Proved: no design is {verdict}", proof.evaluations, 1.0)


def bound_words(proof: Proof) -> str:
    """What is known of a design that is not proved to be the best."""
    if proof.proved or not proof.lower_bound:
        return "No bound above 0 was found." * (proof.reason == NO_FULL_PROOF)
    words = f"No design costs less than {proof.lower_bound:,.2f}"
    if not proof.best:
        return f"{words}."
    percent = ceil(1e4 * (proof.best.total_cost / proof.lower_bound - 1)) / 100
    return f"{words}; this one is at most {percent:.2f} % above the best possible."


def confirmed_proof(problem: Problem, proof: Proof) -> Proof:
    """The same proof, with its best design solved again by EPANET."""
    checked = confirmed(problem, proof)
    if proof.best and not checked.best:
        reason = "Not proved: the best design is so close to a limit that EPANET rejects it."
        return checked._replace(proved=False, reason=reason)
    cost = float(checked.best.total_cost) if checked.best else inf
    return checked._replace(lower_bound=min(proof.lower_bound, cost))


def exact_front_search(problem: Problem) -> Iterator[Front]:
    """Report on the search for every design that no other beats on both pipe cost and head."""
    _refuse_without_bound(problem)
    if problem.simulation:
        raise InputError(
            f"{problem.name} has a simulation of {problem.simulation.hours:g} hours, but an exact "
            "front needs steady states. Use --method epsilon, or --hour peak."
        )
    if problem.has_events:
        raise InputError(
            "An exact front allows only a few steady states. With fires, use --method epsilon."
        )
    for found, bound, evaluations, done in branch_and_bound(problem, whole_front(problem)):
        yield Front(found if len(found.head_m) else None, evaluations, done, bound == inf)


def why_no_proof(problem: Problem) -> str | None:
    """What stands in the way of a proof, if anything."""
    network = problem.network
    obstacles = network.needs_epanet + (("several sources",) if len(network.source_ids) > 1 else ())
    if problem.simulation:
        obstacles = tuple(dict.fromkeys(obstacles + network.schedule.dynamics))
    if obstacles:
        needs = "one source and only pipes" + ", with only the demands changing" * bool(
            problem.simulation
        )
        return f"{problem.name} has {', '.join(obstacles)}. A proof needs {needs}."
    if not has_exact_pipes(problem):
        return f"{problem.name} has duplicates that no single pipe stands for, as a proof needs."
    if "outage" in scenarios_of(problem).kinds:
        return f"{problem.name} has outages, and a proof needs every pipe open."
    if len(network.link_ids) > MOST_LINKS:
        return f"{problem.name} has over {MOST_LINKS:,} pipes, which is far too many for a proof."
    return None


def _refuse_without_bound(problem: Problem) -> None:
    if why := why_no_proof(problem):
        raise InputError(f"{why} You can still use wdnlab optimize.")


def _proofs(problem: Problem) -> Iterator[Proof]:
    best = None
    spent = 0
    unproved = "Not proved: the search was stopped early."
    if len(problem.sized) > CLASSROOM_PIPES:
        for best, spent, done in search(problem):
            yield Proof(best, 0.0, False, unproved, spent, 0.0)
            if done > 0.1:
                break
    for found, bound, evaluations, done in branch_and_bound(problem, cheapest(problem), best):
        best = found.pick(0) if len(found.head_m) else None
        least = comparable_cost(problem, max(min(bound, float(best.objective) if best else inf), 0))
        reason = unproved if bound < inf else "Proved: no design is better."
        if bound == inf and not best:
            reason = f"Proved: no design is feasible. {_why_infeasible(problem)}"
        yield Proof(best, least, bound == inf, reason, spent + evaluations, done)


def _proofs_of_many(problem: Problem) -> Iterator[Proof]:
    """What is best in some of the scenarios, and is feasible in the rest, is best in all."""
    for proof, best in critical_search(problem, lambda part, _: _proofs(part)):
        if proof.best and not (best and best.objective <= proof.best.objective * (1 + 1e-5)):
            reason = "Not proved: the best design in the scenarios tried fails in EPANET."
            proof = proof._replace(proved=False, reason=reason if proof.proved else proof.reason)
        yield proof._replace(best=best)


def _why_infeasible(problem: Problem) -> str:
    largest = widest_design(problem)
    short_m = (case_limits(problem).min_pressure_m - largest.pressure_m).max(axis=0)
    if short_m.max() <= 0:
        return (
            "Large diameters meet the minimum pressures, but no design also meets the other limits."
        )
    node = problem.network.junction_ids[int(np.argmax(short_m))]
    need = f", and needs H = {largest.head_m + short_m.max():.2f} m" if problem.pumping else ""
    return f"With the largest diameters, node {node} is {short_m.max():.2f} m short{need}."
