"""The exact design of a branched network.

With no loop, each pipe carries the demands beyond it, whatever its size. So every option's cost and
head loss are known beforehand (branches.py). Dynamic programming then finds the best whole sizes
(dynamic.py). A linear program finds the best split pipes, and an integer program finishes a proof
that dynamic programming cannot (program.py).
"""

from collections.abc import Iterator
from contextlib import suppress
from math import inf

import numpy as np

from wdnlab.model import Design, Problem, Proof
from wdnlab.objective import comparable_cost
from wdnlab.search.checks import cheaper
from wdnlab.search.jobs import Job, OutOfTime
from wdnlab.search.splitting import built_design
from wdnlab.search.trees.branches import Branches, Choice, branches_of
from wdnlab.search.trees.dynamic import cheapest_sizes, lower_bound
from wdnlab.search.trees.program import solutions

POINTS = 300, 3_000, 30_000  # the most in one front, in each round of dynamic programming
MOST_POINTS = 3e7  # in all the fronts that are kept at once
FEW_PIPES = 300  # a search of so few goes on to a proof
CLOSE_ENOUGH = 1e-3  # of its bound: where a search of 3,000 pipes stops. Smaller ones come nearer.
SAME = 1e-8
NOT_PROVED = "Not proved: the search was stopped early."


def tree_proofs(problem: Problem, job: Job) -> Iterator[Proof]:
    """Better designs and higher bounds, until the two meet."""
    tree = branches_of(problem)
    assert tree, "this is not a branched network"
    pipes = len(problem.sized)
    enough = CLOSE_ENOUGH * min(pipes / 3000, 1) * (pipes > FEW_PIPES)
    proof = Proof(None, 0.0, False, NOT_PROVED, 0, 0.0)
    bound, least = 0.0, inf  # the least objective so far, before any rounding of lengths
    with suppress(OutOfTime):
        for choice, new_bound in _steps(tree, job.deadline):
            bound = max(bound, new_bound)
            if choice and choice.objective < least and (design := _verified(tree, choice)):
                is_rounded = problem.splits_pipes or problem.pumping  # in its lengths, or in H
                least = choice.objective if is_rounded else float(design.objective)
                proof = proof._replace(
                    best=cheaper(proof.best, design), evaluations=proof.evaluations + 1
                )
            proof = proof._replace(lower_bound=comparable_cost(problem, min(bound, least)))
            if least <= bound * (1 + SAME):
                reason = f"Proved: no design is {'better' if proof.best else 'feasible'}."
                yield proof._replace(proved=True, reason=reason, done=1.0)
                return
            yield proof
            if least <= bound * (1 + enough) or (proof.best and job.effort < 1):
                break
    yield proof._replace(done=float(bool(proof.best)))


def _steps(tree: Branches, deadline: float) -> Iterator[tuple[Choice | None, float]]:
    """Each gives a new design, or a bound on the objective, or both."""
    is_split = tree.problem.splits_pipes
    guide = start = None
    if not is_split or tree.may_have_tanks:
        if not tree.is_simple:  # the split-pipe design shows which scenario is critical where
            for found, bound in solutions(tree, deadline, whole=False, whole_tanks=False):
                guide = found or guide
                yield None, bound
        is_enough = tree.is_simple and not is_split  # no program is needed, if the fronts fit
        for points in POINTS if is_enough else POINTS[:2]:
            kept = min(points, int(MOST_POINTS / sum(map(len, tree.feeds), 1)) + 20)
            if not is_split and start and len(tree.parent) > FEW_PIPES:
                yield None, lower_bound(tree, points, guide, deadline)
            found, is_exact = cheapest_sizes(tree, kept, guide, deadline if start else inf)
            start = found or start
            yield found, (found.objective if found else inf) if is_exact and is_enough else 0.0
            if is_exact:
                break
    yield from solutions(tree, deadline, not is_split, start=start)


def _verified(tree: Branches, choice: Choice) -> Design | None:
    problem = tree.problem
    share = np.zeros((len(problem.network.link_ids), choice.share.shape[1]))
    share[tree.link] = choice.share
    has_tank, is_reversed = np.zeros((2, len(share)), dtype=bool)
    has_tank[tree.link], is_reversed[tree.link] = choice.has_tank, tree.is_reversed
    sized = problem.sized
    design = built_design(problem, share[sized], is_reversed[sized], has_tank[sized], choice.head_m)
    return design if design.feasible else None
