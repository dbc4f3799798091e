"""The exact design of a branched network.

With no loop, each pipe carries the demands beyond it, whatever its size. So every option's cost and
head loss are known beforehand (branches.py). Dynamic programming then finds the best whole sizes
(dynamic.py). A linear program finds the best split pipes, and an integer program finishes a proof
that dynamic programming cannot (program.py).
"""

from collections.abc import Generator, Iterator
from contextlib import suppress
from math import inf
from time import monotonic
from typing import NamedTuple

import numpy as np

from wdnlab.model import Array, Bounded, Design, Model
from wdnlab.search.checks import cheaper
from wdnlab.search.jobs import Job, OutOfTime
from wdnlab.search.proofs import is_proved
from wdnlab.search.splitting import built_design
from wdnlab.search.trees.branches import FIRST_TOPS, SPARE_M, Branches, Sizing, branches_of
from wdnlab.search.trees.dynamic import cheapest_sizes, lower_bound
from wdnlab.search.trees.program import solutions

POINTS = 300, 3_000, 30_000  # the most in one front, in each round of dynamic programming
FIRST_POINTS = 60  # for a first design, where tanks give a pipe many fronts
LONG_PATH = 500  # pipes: thinning weakens a bound at each, so a linear program gives a better one
MOST_POINTS = 3e7  # in all the fronts that are kept at once
MOST_SPARE_M = 0.09  # of a length, so that the design stays within the tolerance of a proof
FEW_PIPES = 300  # a search of so few goes on to a proof
CLOSE_ENOUGH = 1e-3  # of its bound: where a search of 3,000 pipes stops. Smaller ones come nearer.


class Step(NamedTuple):
    """A new design, or a bound on the objective, or both."""

    sizing: Sizing | None
    bound: float = -inf
    has_shortest: bool = False  # the bound is only for designs with no very short length


def tree_bounds(model: Model, job: Job, known: Design | None = None) -> Iterator[Bounded]:
    """Better designs and higher bounds, until the two meet."""
    tree = branches_of(model, FIRST_TOPS)
    pipes = len(model.sized)
    allowed_gap = CLOSE_ENOUGH * min(pipes / 3000, 1) if pipes > FEW_PIPES else 0
    report, any_length = Bounded(known, 0, 0.0), -inf
    with suppress(OutOfTime):
        for sizing, bound, has_shortest in _steps(tree, job.deadline):
            best = report.best
            if sizing and (not best or sizing.objective < best.objective):
                best = cheaper(best, _verified(tree, sizing))
            tried = report.evaluations if best is report.best else report.evaluations + 1
            report = Bounded(best, tried, 0.0, max(bound, report.bound))
            if not has_shortest:
                any_length = max(bound, any_length)
            if any_length < report.bound < inf:
                report = report._replace(rounding=report.bound - max(any_length, 0))
            yield report
            if is_proved(model, report):
                break
            if best and (best.objective <= report.bound * (1 + allowed_gap) or job.effort < 1):
                break
    yield report._replace(done=float(bool(report.best) or report.bound == inf))


def _steps(tree: Branches, deadline: float) -> Iterator[Step]:
    """Each later step is reached only if those before it have left a gap.

    The first design is found even after the deadline. Its work grows only as the number of pipes.
    """
    start = None
    if max(map(len, tree.feeds)) >= FIRST_TOPS:  # it may lack some tanks, so it gives no bound
        for points, end in (FIRST_POINTS, inf), (POINTS[0], deadline):
            start = cheapest_sizes(tree, points, None, end)[0]
            yield Step(start)
        tree = branches_of(tree.model, inf, deadline)
    if not tree.may_split or tree.may_have_tanks:
        start = yield from _whole_sizes(tree, deadline, start)
    for found, bound in solutions(tree, deadline, not tree.may_split, start=start):
        yield Step(found, bound)
    if tree.may_split:  # a length that was too short to lay has been made longer
        start = start or (yield from _whole_sizes(tree, deadline, None))
        for found, bound in solutions(tree, deadline, whole=False, start=start, has_shortest=True):
            yield Step(found, bound, has_shortest=True)
    if deadline > monotonic():  # the best sizing may be so near to a limit that EPANET rejects it
        for found, _ in solutions(tree.with_spare(), deadline, not tree.may_split, start=start):
            yield Step(found)


def _whole_sizes(
    tree: Branches, deadline: float, start: Sizing | None
) -> Generator[Step, None, Sizing | None]:
    """By dynamic programming. It leaves out any limit on the sizes, so its bounds are valid."""
    guide = None
    if not tree.is_simple:  # the split-pipe design shows which scenario is critical where
        for found, bound in solutions(tree, deadline, whole=False, whole_tanks=False):
            guide = found or guide
            yield Step(None, bound)
    needs_no_program = tree.is_simple and not tree.may_split  # if the fronts fit
    is_bounded = tree.may_split or len(tree.parent) <= FEW_PIPES
    for points in POINTS if needs_no_program else POINTS[:2]:
        kept = min(points, int(MOST_POINTS / sum(map(len, tree.feeds), 1)) + 20)
        if start and not is_bounded and tree.depth > LONG_PATH:
            for _, bound in solutions(tree, deadline, whole=False, whole_tanks=False):
                yield Step(None, bound)
            is_bounded = True
        elif start and not is_bounded:
            yield Step(None, lower_bound(tree, points, guide, deadline))
        is_first = points == POINTS[0] and max(map(len, tree.feeds)) < FIRST_TOPS
        found, is_exact = cheapest_sizes(tree, kept, guide, inf if is_first else deadline)
        start = found or start
        least = found.objective if found else inf
        is_exact |= (
            needs_no_program and not found
        )  # thinning keeps the point that needs the least head
        yield Step(found, least if is_exact and needs_no_program else -inf)
        if is_exact:
            break
    return start


def _verified(tree: Branches, sizing: Sizing) -> Design | None:
    """The sizing meets the eased limits. So its head, and its larger sizes, get a little more."""
    model, pumping = tree.model, tree.model.pumping
    share = np.zeros((len(model.network.link_ids), sizing.share.shape[1]))
    share[tree.link] = _with_spare(tree, sizing.share) if tree.may_split else sizing.share
    has_tank, is_reversed = np.zeros((2, len(share)), dtype=bool)
    has_tank[tree.link], is_reversed[tree.link] = sizing.has_tank, tree.is_reversed
    sized, head_m = model.sized, sizing.head_m
    if pumping and not pumping.pumps and head_m > pumping.min_head_m:
        head_m = min(head_m + 2 * SPARE_M, pumping.max_head_m)
    design = built_design(model, share[sized], is_reversed[sized], has_tank[sized], head_m)
    return design if design.feasible else None


def _with_spare(tree: Branches, share: Array) -> Array:
    """In each split pipe, the largest size takes enough length to save twice the spare head."""
    share, length_m = share.copy(), tree.model.network.length_m[tree.link]
    for pipe, own in enumerate(share):
        used = np.flatnonzero(own * length_m[pipe] > 1e-4)
        saved_m = tree.loss_m[:, pipe, used[0]] - tree.loss_m[:, pipe, used[-1]]
        if len(used) > 1 and (saved_m > 0).any():
            more = min(
                2 * SPARE_M / saved_m[saved_m > 0].min(),
                MOST_SPARE_M / length_m[pipe],
                own[used[0]],
            )
            own[used[[0, -1]]] += -more, more
    return share
