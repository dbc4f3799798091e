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
    SearchSetup,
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
    largest_sizes,
)
from wdnlab.search.thresholds import LARGE, MEDIUM, SMALL

MORE_OPTIONS = 80  # those that an integer program may take, beyond the split pipes' own
TOLERANCE = 0.006  # the next round may start from a design that costs more by this share
HOPE = 0.025  # a design that costs more than that is not polished


def whole_sizes(setup: SearchSetup, design: Design, split: SplitPipes) -> Trials:
    """The design to go on from: this one improved, or a new one if the split pipes promise it."""
    problem = setup.problem
    is_promising = split.objective < merit(setup, design)
    found = design
    if len(problem.sized) <= MEDIUM:
        found = (yield from round_to_sizes(setup, split)) if is_promising else design
        found = yield from _polished(setup, found, design)
        if found.feasible and merit(setup, found) < (1 + TOLERANCE) * merit(setup, design):
            return found
        return (yield from _polished(setup, best_of(setup, design, found), design))
    if is_promising:
        found = yield from slowed(setup, largest_sizes(split))
    found = yield from by_districts(setup, found, split)
    if len(problem.network.link_ids) > LARGE:
        return (yield from by_districts(setup, best_of(setup, design, found), split))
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


def round_to_sizes(setup: SearchSetup, split: SplitPipes) -> Trials:
    """Take each pipe's largest size, or the integer program's choice if that is better."""
    whole = cheapest_split(split, 0.1, _likely_options(split, split.reduced_cost, setup.rng))
    yield (
        both := evaluate(
            setup.problem, [largest_sizes(split), largest_sizes(whole)], solve=setup.solve
        )
    )
    start = both.pick(merit(setup, both).argmin())
    return (yield from descend(setup, start, doubtful_pipes(split, setup.rng)))


def refine(setup: SearchSetup, design: Design) -> Generator[Any, None, tuple[Design, SplitPipes]]:
    """A better design near this one, whose flows may shift; and the split pipes that led to it."""
    problem = setup.problem
    if problem.pumping and problem.pumping.pumps:
        problem = with_head(problem, float(design.head_m))
    here = as_split_pipes(problem, design, setup.deadline)
    near = cheapest_split(here, 0.05)
    yield None
    below = here.objective * (1 - 1e-7) if design.feasible else inf
    whole = cheapest_split(here, 0.1, _likely_options(here, near.reduced_cost, setup.rng), below)
    yield (found := evaluate(setup.problem, largest_sizes(whole), solve=setup.solve))
    found = yield from descend(setup, found, doubtful_pipes(near, setup.rng))
    return best_of(setup, design, found), near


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
