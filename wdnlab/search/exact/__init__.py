"""Proofs by branch and bound: the cheapest design there is, and the complete front."""

from collections.abc import Iterator
from math import inf
from time import monotonic
from typing import NamedTuple

from wdnlab.model import Design, Front, InputError, Problem
from wdnlab.objective import pipe_weight
from wdnlab.search.exact.branch import branch_and_bound
from wdnlab.search.exact.goals import cheapest, whole_front


class Proof(NamedTuple):
    best: Design | None
    lower_bound: float
    proved: bool
    reason: str
    evaluations: int
    done: float


def why_no_proof(problem: Problem) -> str | None:
    network = problem.network
    obstacles = network.needs_epanet + (("several sources",) if len(network.source_ids) > 1 else ())
    if not obstacles:
        return None
    return f"{problem.name} has {', '.join(obstacles)}. A proof needs one source and plain pipes."


def proof_search(problem: Problem) -> Iterator[Proof]:
    if why := why_no_proof(problem):
        raise InputError(why)
    scale = max(pipe_weight(problem), 1 - pipe_weight(problem))
    for found, bound, evaluations, done in branch_and_bound(problem, cheapest(problem)):
        best = found.pick(0) if len(found.head_m) else None
        least = max(min(bound, float(best.objective) if best else inf), 0) / scale
        reason = "" if bound < inf else "No design is cheaper." if best else "No design is feasible."
        yield Proof(best, least, bound == inf, reason, evaluations, done)


def prove(problem: Problem, time_limit_s: float = 60) -> Proof:
    started = monotonic()
    for proof in proof_search(problem):
        if monotonic() - started > time_limit_s:
            break
    return proof


def exact_front_search(problem: Problem) -> Iterator[Front]:
    if why := why_no_proof(problem):
        raise InputError(why)
    for found, bound, evaluations, done in branch_and_bound(problem, whole_front(problem)):
        yield Front(found if len(found.head_m) else None, evaluations, done, bound == inf)
