"""Whole sizes by small integer programs: for a mix of sizes, or for one district at a time.

In a district, the effect of each single move is estimated. The program picks the moves that save
most, if their effects add up. The result is solved, and mended if it falls short.

Rounding looks only where the linear program was in doubt, where an option's reduced cost is small.
A network of more than some hundred pipes goes by districts first, and a large one only so.
"""

from collections.abc import Generator
from math import inf
from typing import Any

import numpy as np

from wdnlab.evaluation import evaluate
from wdnlab.evaluation.limits import slacks
from wdnlab.hydraulics.loops import grow_tree
from wdnlab.hydraulics.sensitivity import estimator
from wdnlab.model import Array, Design, Ints, Mask, Model, with_head
from wdnlab.search.hybrid.mixes import Mix, as_mix, blurred, cheapest_mix, doubts, largest_sizes
from wdnlab.search.hybrid.moves import (
    AMPLE_M,
    SearchSetup,
    Trials,
    best_of,
    descend,
    iterated_local_search,
    merit,
    moved,
    single_moves,
    widen_fast_pipes,
)
from wdnlab.search.jobs import LARGE, MEDIUM, SMALL
from wdnlab.search.programs import (
    QUICK,
    Solution,
    add_rows,
    add_terms,
    add_variables,
    new_program,
    solve,
)

MOST_ESTIMATES = 600_000  # pipes times links
STEPS = 5  # in one district
MENDABLE = 0.2  # the next step starts from a design whose merit is worse by up to this share
ADDED = 12  # the limits that a program takes in at a time, out of those that it breaks
MOST_LIMITS = 100
MORE_MOVES = 60  # those that the integer program may take, beyond the linear program's
SPARE_M = 2e-4
LEAST_GAIN = 1e-4
MORE_OPTIONS = 80  # those that an integer program may take, beyond those in the mix
TOLERANCE = 0.006  # the next round may start from a design that costs more by this share
HOPE = 0.025  # a design that costs more than that is not polished


def by_districts(setup: SearchSetup, design: Design, mix: Mix | None) -> Trials:
    """Go on until the districts gain next to nothing. While none is feasible, the penalty grows."""
    model, rng = setup.model, setup.rng
    count = min(MEDIUM, 10 + MOST_ESTIMATES // len(model.network.link_ids))
    pipes = len(model.sized)
    patience = 1 + pipes // (8 * count) if mix else 3 + 3 * pipes // count
    mark = design
    stale = 0
    while stale < patience:
        is_built = design.choices[:pipes] > 0
        doubt = doubts(mix, rng) if mix else rng.random(pipes) + is_built / 4
        design = yield from resize_district(setup, design, district(model, doubt, count, rng))
        is_gain = merit(setup, design) < merit(setup, mark) * (1 - LEAST_GAIN)
        mark, stale = (design, 0) if is_gain else (mark, stale + 1)
        if not design.feasible:
            most = 100 * float(design.objective) + setup.penalty
            setup = setup._replace(penalty=min(3 * setup.penalty, most))
    return design


def district(model: Model, doubt: Array, count: int, rng: np.random.Generator) -> Ints:
    """The pipes most in doubt, out of a stretch of a depth-first walk through the network."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import depth_first_order

    network = model.network
    if len(doubt) <= 8 * count:
        return np.sort((-doubt).argsort()[:count])
    link_doubt = np.zeros(len(network.link_ids))
    link_doubt[model.sized] = doubt
    parent = grow_tree(network, np.ones(len(link_doubt), dtype=bool), -link_doubt).ancestors[0]
    nodes = np.arange(len(parent))
    tree = csr_array((np.ones(len(nodes)), (parent, nodes)))
    place = depth_first_order(tree, nodes[-1], return_predecessors=False).argsort()
    walk = np.maximum(place[network.start], place[network.end])[model.sized].argsort()
    stretch = np.roll(walk, rng.integers(len(walk)))[: 8 * count]
    return np.sort(stretch[(-doubt[stretch]).argsort()[:count]])


def resize_district(setup: SearchSetup, design: Design, pipes: Ints) -> Trials:
    """After a step that the estimates overrated, the next makes half as many moves."""
    model = setup.model
    best = here = design
    most = len(pipes)
    for _ in range(STEPS):
        pipe, option = single_moves(model, here, pipes)
        guess = estimator(model, here)
        singles = evaluate(model, moved(here, pipe, option), here.head_m, guess)
        yield None
        if not len(pipe) or not (taken := best_moves(setup, singles, pipe, most)).any():
            break
        choices = here.choices.copy()
        choices[pipe[taken]] = option[taken]
        tried = evaluate(model, choices, here.head_m, setup.solve)
        yield tried
        best = best_of(setup, best, tried)
        if best is tried and tried.feasible:
            break
        most = int(taken.sum()) // 2
        if merit(setup, tried) < (1 + MENDABLE) * merit(setup, here):
            here = tried
            most = max(most, 3)
    return best


def best_moves(setup: SearchSetup, singles: Design, pipe: Ints, most: int) -> Mask:
    """A linear program shows which moves are worth giving to the integer one."""
    slack_m = np.minimum(slacks(setup.model, singles), AMPLE_M)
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
    add_terms(program, limits, add_variables(program, np.full(len(room_m), 10 * scale), 0, inf), 1)
    pipes, which = np.unique(pipe, return_inverse=True)
    add_terms(program, add_rows(program, np.zeros(len(pipes)), 1)[which], move, 1)
    add_terms(program, add_rows(program, 0, most), move, 1)
    return solve(
        program, deadline=setup.deadline, simplex_scale_strategy=2, mip_rel_gap=0.01, **QUICK
    )


def whole_sizes(setup: SearchSetup, design: Design, mix: Mix) -> Trials:
    """The design to go on from: this one improved, or a new one if the mix promises it."""
    model = setup.model
    is_promising = mix.objective < merit(setup, design)
    found = design
    if len(model.sized) <= MEDIUM:
        if is_promising:
            found = yield from round_to_sizes(setup, mix)
        found = yield from _polished(setup, found, design)
        if found.feasible and merit(setup, found) < (1 + TOLERANCE) * merit(setup, design):
            return found
        return (yield from _polished(setup, best_of(setup, design, found), design))
    if is_promising:
        found = yield from widen_fast_pipes(setup, largest_sizes(mix))
    found = yield from by_districts(setup, found, mix)
    if len(model.network.link_ids) > LARGE:
        return (yield from by_districts(setup, best_of(setup, design, found), mix))
    found, _ = yield from refine(setup, found)
    return (yield from _polished(setup, best_of(setup, design, found), design))


def _polished(setup: SearchSetup, design: Design, rival: Design) -> Trials:
    """Refine and change at random, for as long as that helps and the rival is within reach."""
    while True:
        found, near = yield from refine(setup, design)
        pipes = doubtful_pipes(near, setup.rng)
        found = yield from iterated_local_search(setup, found, pipes, patience=3)
        is_gain = merit(setup, found) < merit(setup, design)
        if not is_gain or merit(setup, found) > (1 + HOPE) * merit(setup, rival):
            return found
        design = found


def round_to_sizes(setup: SearchSetup, mix: Mix) -> Trials:
    """Take each pipe's largest size, or the integer program's choice if that is better."""
    whole = cheapest_mix(mix, 0.1, _likely_options(mix, mix.reduced_cost, setup.rng))
    both = evaluate(setup.model, [largest_sizes(mix), largest_sizes(whole)], solve=setup.solve)
    yield both
    start = both.pick(merit(setup, both).argmin())
    return (yield from descend(setup, start, doubtful_pipes(mix, setup.rng)))


def refine(setup: SearchSetup, design: Design) -> Generator[Any, None, tuple[Design, Mix]]:
    """A better design near this one, whose flows may shift; and the mix that led to it."""
    model = setup.model
    if model.pumping and model.pumping.pumps:
        model = with_head(model, float(design.head_m))
    here = as_mix(model, design, setup.deadline)
    near = cheapest_mix(here, 0.05)
    yield None
    below = here.objective * (1 - 1e-7) if design.feasible else inf
    whole = cheapest_mix(here, 0.1, _likely_options(here, near.reduced_cost, setup.rng), below)
    found = evaluate(setup.model, largest_sizes(whole), solve=setup.solve)
    yield found
    found = yield from descend(setup, found, doubtful_pipes(near, setup.rng))
    return best_of(setup, design, found), near


def doubtful_pipes(mix: Mix, rng: np.random.Generator) -> Ints:
    """Those most in doubt; fewer of them where a solve is slow."""
    count = min(SMALL, 5 + 50_000 // len(mix.share))
    return np.sort((-doubts(mix, rng)).argsort()[:count])


def _likely_options(mix: Mix, reduced_cost: Array, rng: np.random.Generator) -> Mask:
    likely = mix.share > 1e-6
    reduced_cost = np.where(likely, inf, blurred(reduced_cost, mix, rng))
    likely.flat[reduced_cost.argsort(axis=None)[:MORE_OPTIONS]] = True
    model = mix.fixed.model
    likely[model.sized] = likely[model.sized[model.decisions.pipes.rows.leader]]
    return likely
