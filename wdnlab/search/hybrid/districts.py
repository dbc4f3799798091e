"""Large-neighbourhood search: resize one district at a time, by a small integer program.

The effect of each single move is estimated (hydraulics/estimates.py). The program picks the set of
moves that saves most, if their effects add up. The result is solved, and mended if it falls short.
"""

from math import inf
from time import monotonic

import numpy as np

from wdnlab.evaluation import evaluate
from wdnlab.evaluation.limits import slacks
from wdnlab.hydraulics.estimates import estimator
from wdnlab.hydraulics.loops import grow_tree
from wdnlab.model import Array, Design, Ints, Mask, Problem
from wdnlab.search.hybrid.moves import (
    AMPLE_M,
    SearchSetup,
    Trials,
    best_of,
    merit,
    moved,
    single_moves,
)
from wdnlab.search.hybrid.split_pipes import QUICK, SplitPipes, doubts
from wdnlab.search.programs import Solution, add_rows, add_terms, add_variables, new_program, solve
from wdnlab.search.thresholds import MEDIUM

MOST_ESTIMATES = 600_000  # pipes times links
STEPS = 5  # in one district
MENDABLE = 0.2  # the next step starts from a design whose merit is worse by up to this share
ADDED = 12  # the limits that a program takes in at a time, out of those that it breaks
MOST_LIMITS = 100
MORE_MOVES = 60  # those that the integer program may take, beyond the linear program's
SPARE_M = 2e-4
LEAST_GAIN = 1e-4


def by_districts(setup: SearchSetup, design: Design, split: SplitPipes | None) -> Trials:
    """Go on until the districts gain next to nothing. While none is feasible, the penalty grows."""
    problem, rng = setup.problem, setup.rng
    count = min(MEDIUM, 10 + MOST_ESTIMATES // len(problem.network.link_ids))
    patience = (
        1 + len(problem.sized) // (8 * count) if split else 3 + 3 * len(problem.sized) // count
    )
    mark = design
    stale = 0
    while stale < patience:
        doubt = (
            doubts(split, rng)
            if split
            else rng.random(len(problem.sized)) + (design.diameter_m > 0) / 4
        )
        design = yield from resize_district(setup, design, district(problem, doubt, count, rng))
        is_gain = merit(setup, design) < merit(setup, mark) * (1 - LEAST_GAIN)
        mark, stale = (design, 0) if is_gain else (mark, stale + 1)
        if not design.feasible:
            setup = setup._replace(
                penalty=min(3 * setup.penalty, 100 * float(design.objective) + setup.penalty)
            )
    return design


def district(problem: Problem, doubt: Array, count: int, rng: np.random.Generator) -> Ints:
    """The pipes most in doubt, out of a stretch of a depth-first walk through the network."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import depth_first_order

    network = problem.network
    if len(doubt) <= 8 * count:
        return np.sort((-doubt).argsort()[:count])
    bore_m = np.zeros(len(network.link_ids))
    bore_m[problem.sized] = doubt
    parent = grow_tree(network, np.ones(len(bore_m), dtype=bool), -bore_m).ancestors[0]
    nodes = np.arange(len(parent))
    tree = csr_array((np.ones(len(nodes)), (parent, nodes)))
    place = depth_first_order(tree, nodes[-1], return_predecessors=False).argsort()
    walk = np.maximum(place[network.start], place[network.end])[problem.sized].argsort()
    stretch = np.roll(walk, rng.integers(len(walk)))[: 8 * count]
    return np.sort(stretch[(-doubt[stretch]).argsort()[:count]])


def resize_district(setup: SearchSetup, design: Design, pipes: Ints) -> Trials:
    """After a step that the estimates overrated, the next makes half as many moves."""
    problem = setup.problem
    best = here = design
    most = len(pipes)
    for _ in range(STEPS):
        pipe, diameter_m = single_moves(problem, here, pipes)
        guess = estimator(problem, here)
        singles = evaluate(problem, moved(here, pipe, diameter_m), here.head_m, guess)
        yield None
        taken = best_moves(setup, singles, pipe, most)
        if not taken.any():
            break
        sizes_m = here.diameter_m.copy()
        sizes_m[pipe[taken]] = diameter_m[taken]
        yield (tried := evaluate(problem, sizes_m, here.head_m, setup.solve))
        if (best := best_of(setup, best, tried)) is tried and tried.feasible:
            break
        most = int(taken.sum()) // 2
        if merit(setup, tried) < (1 + MENDABLE) * merit(setup, here):
            here = tried
            most = max(most, 3)
    return best


def best_moves(setup: SearchSetup, singles: Design, pipe: Ints, most: int) -> Mask:
    """A linear program shows which moves are worth giving to the integer one."""
    slack_m = np.minimum(slacks(setup.problem, singles), AMPLE_M)
    room_m = slack_m[-1] - np.where(slack_m[-1] < 0, 20 * SPARE_M, slack_m[-1].clip(max=SPARE_M))
    effect_m = (slack_m[:-1] - slack_m[-1]).clip(-100, 100)
    price = (singles.objective[:-1] - singles.objective[-1]) / setup.penalty
    moves = np.arange(len(pipe))
    limits = room_m.argsort()[:ADDED]
    for is_whole in False, True:
        while True:
            lines = room_m[limits], effect_m[np.ix_(moves, limits)]
            found = _program(setup, *lines, price[moves], pipe[moves], most, is_whole)
            share = found.values[: len(moves)]
            after_m = room_m + share[share > 0] @ effect_m[moves[share > 0]]
            after_m[limits] = inf
            if after_m.min() > -SPARE_M or len(limits) > MOST_LIMITS:
                break
            limits = np.append(limits, after_m.argsort()[: min(ADDED, (after_m < 0).sum())])
        if not is_whole:
            blur = setup.rng.lognormal(0, 0.5, len(moves))
            rank = np.where(share > 0, -inf, found.reduced_costs[: len(moves)] * blur)
            moves = rank.argsort()[: (share > 0).sum() + MORE_MOVES]
    return np.isin(np.arange(len(pipe)), moves[share > 0.5])


def _program(
    setup: SearchSetup,
    room_m: Array,
    effect_m: Array,
    price: Array,
    pipe: Ints,
    most: int,
    is_whole: bool,
) -> Solution:
    """At most one move for each pipe, and `most` in all. A limit may be broken, at a price."""
    program = new_program()
    scale = 1 / (np.abs(price).mean() or 1)
    move = add_variables(program, scale * price, 0, 1, is_whole)
    limits = add_rows(program, -room_m, inf)
    add_terms(program, limits, move[:, None], np.where(np.abs(effect_m) > 1e-5, effect_m, 0))
    add_terms(program, limits, add_variables(program, 10 * scale + 0 * room_m, 0, inf), 1)
    pipes, which = np.unique(pipe, return_inverse=True)
    add_terms(program, add_rows(program, 0 * pipes, 1)[which], move, 1)
    add_terms(program, add_rows(program, 0, most), move, 1)
    seconds = max(setup.deadline - monotonic(), 0.01)
    return solve(program, time_limit=seconds, simplex_scale_strategy=2, mip_rel_gap=0.01, **QUICK)
