"""From a split-pipe design to whole sizes: a small integer program, and then local moves.

Both look only where the linear program was in doubt, where an option's reduced cost is small.
A network of more than some hundred pipes goes by districts first, and a large one only so.
"""

from collections.abc import Generator
from math import inf
from typing import Any

import numpy as np

from wdnlab.evaluation import evaluate
from wdnlab.model import Array, Design, Ints, Mask, decisions_of, with_head
from wdnlab.search.hybrid.districts import by_districts
from wdnlab.search.hybrid.moves import (
    Context,
    Trials,
    best_of,
    descend,
    iterated_local_search,
    merit,
    slowed,
)
from wdnlab.search.hybrid.split_pipes import (
    SplitPipes,
    as_split_pipes,
    blurred,
    cheapest_split,
    doubts,
    widest_of,
)
from wdnlab.search.thresholds import LARGE, MEDIUM, SMALL

MORE_OPTIONS = 80  # those that an integer program may take, beyond the split pipes' own
TOLERANCE = 0.006  # the next round may start from a design that is dearer by this share
HOPE = 0.025  # one that is dearer by more is not polished


def whole_sizes(context: Context, design: Design, split: SplitPipes) -> Trials:
    """The design to go on from: this one improved, or a new one if the split pipes promise it."""
    problem = context.problem
    is_promising = split.objective < merit(context, design)
    found = design
    if len(problem.sized) <= MEDIUM:
        found = (yield from round_to_sizes(context, split)) if is_promising else design
        found = yield from _polished(context, found, design)
        if found.feasible and merit(context, found) < (1 + TOLERANCE) * merit(context, design):
            return found
        return (yield from _polished(context, best_of(context, design, found), design))
    if is_promising:
        found = yield from slowed(context, widest_of(split))
    found = yield from by_districts(context, found, split)
    if len(problem.network.link_ids) > LARGE:
        return (yield from by_districts(context, best_of(context, design, found), split))
    found, _ = yield from refine(context, found)
    return (yield from _polished(context, best_of(context, design, found), design))


def _polished(context: Context, design: Design, rival: Design) -> Trials:
    """Refine and kick, for as long as that helps and the rival is within reach."""
    while True:
        found, near = yield from refine(context, design)
        pipes = doubtful_pipes(near, context.rng)
        found = yield from iterated_local_search(context, found, pipes, patience=3)
        is_gain = merit(context, found) < merit(context, design)
        if not is_gain or merit(context, found) > (1 + HOPE) * merit(context, rival):
            return found
        design = found


def round_to_sizes(context: Context, split: SplitPipes) -> Trials:
    """Take each pipe's widest size, or the integer program's choice if that is better."""
    whole = cheapest_split(split, 0.1, _likely_options(split, split.reduced_cost, context.rng))
    yield (
        both := evaluate(context.problem, [widest_of(split), widest_of(whole)], solve=context.solve)
    )
    start = both.pick(merit(context, both).argmin())
    return (yield from descend(context, start, doubtful_pipes(split, context.rng)))


def refine(context: Context, design: Design) -> Generator[Any, None, tuple[Design, SplitPipes]]:
    """A better design near this one, whose flows may shift; and the split pipes that led to it."""
    problem = context.problem
    if problem.pumping and problem.pumping.pumps:
        problem = with_head(problem, float(design.head_m))
    here = as_split_pipes(problem, design, context.deadline)
    near = cheapest_split(here, 0.05)
    yield None
    below = here.objective * (1 - 1e-7) if design.feasible else inf
    whole = cheapest_split(here, 0.1, _likely_options(here, near.reduced_cost, context.rng), below)
    yield (found := evaluate(context.problem, widest_of(whole), solve=context.solve))
    found = yield from descend(context, found, doubtful_pipes(near, context.rng))
    return best_of(context, design, found), near


def doubtful_pipes(split: SplitPipes, rng: np.random.Generator) -> Ints:
    """Those most in doubt; fewer of them where a solve is slow."""
    count = min(SMALL, 5 + 50_000 // len(split.share))
    return np.sort((-doubts(split, rng)).argsort()[:count])


def _likely_options(split: SplitPipes, reduced_cost: Array, rng: np.random.Generator) -> Mask:
    likely = split.share > 1e-6
    reduced_cost = np.where(likely, inf, blurred(reduced_cost, split, rng))
    likely.flat[reduced_cost.argsort(axis=None)[:MORE_OPTIONS]] = True
    problem = split.fixed.problem
    likely[problem.sized] = likely[problem.sized[decisions_of(problem).leader]]
    return likely
