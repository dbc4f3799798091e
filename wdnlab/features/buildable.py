"""Sizes that a contractor can build: few of them, and no pipe narrower than both its neighbours."""

from collections import defaultdict
from math import inf

import numpy as np

from wdnlab.model import (
    LEAST,
    MOST,
    TOLERANCE_M,
    Array,
    Design,
    Ints,
    Limit,
    Model,
    Quantity,
    Range,
)
from wdnlab.problem import Feature, Flag, Problem
from wdnlab.search.abilities import CONSTRICTION, NUMBER_OF_SIZES
from wdnlab.search.buildable import count_sizes
from wdnlab.search.programs import Program, Shares, add_terms, add_variables
from wdnlab.search.programs import add_rows as add_program_rows

TOO_MANY = "the design has {value} sizes, but the maximum is {bound}"
TOO_NARROW = "{place}: its size is {value}, but both its neighbours have at least {bound}"
# fmt: off
FLAGS = (
    Flag("max_sizes", "max_sizes", Range(1, whole=True), "N",
         "Use at most N sizes of the catalogue. The search chooses which."),
    Flag("no_constrictions", "no_constrictions", "flag", "",
         "Along a main with no branch, no pipe may be narrower than both its neighbours."),
)
# fmt: on


def add_rows(problem: Problem, model: Model) -> Model:
    if problem.spec.get("no_constrictions"):
        bore = Quantity("constriction", "sized pipe", "diameter", in_design=_bores, metres=0)
        limit = Limit(CONSTRICTION, bore, LEAST, _narrower_neighbours, sentence=TOO_NARROW)
        limit = limit._replace(criterion="no constrictions", tolerance=TOLERANCE_M, is_simple=True)
        model = model.with_limit(limit._replace(mend=_widened, linear=_no_constriction))
    if "max_sizes" in problem.spec:
        sizes = Quantity("sizes", "design", "number", in_design=_sizes)
        limit = Limit(NUMBER_OF_SIZES, sizes, MOST, problem.spec["max_sizes"], sentence=TOO_MANY)
        limit = limit._replace(criterion=NUMBER_OF_SIZES, is_simple=True, linear=_few_sizes)
        model = model.with_limit(limit)
    return model


def _sizes(model: Model, designs: Design) -> Array:
    return count_sizes(model, designs.choices)[..., None]


def _few_sizes(model: Model, program: Program, shares: Shares) -> None:
    """A whole variable for each size says whether it is bought at all."""
    is_new = shares.size_m > 0
    sizes_m, size = np.unique(shares.size_m[is_new], return_inverse=True)
    is_bought = add_variables(program, 0 * sizes_m, 0, 1, whole=True)
    most = add_program_rows(program, 0, model.applied[NUMBER_OF_SIZES].bound)
    add_terms(program, most, is_bought, 1)
    pairs, pair = np.unique([shares.link[is_new], size], axis=1, return_inverse=True)
    rows = add_program_rows(program, -inf, np.zeros(pairs.shape[1]))
    add_terms(program, rows[pair], shares.variable[is_new], 1)
    add_terms(program, rows, is_bought[pairs[1]], -1)


def _bores(model: Model, designs: Design) -> Array:
    return model.decisions.solved_pipes(designs.choices)[0]


def _narrower_neighbours(model: Model, designs: Design) -> Array:
    """A break-pressure tank between two pipes changes nothing, so the stated pipes are compared."""
    if origin := model.origin:
        return _narrower_neighbour(origin.model, origin.choices)[origin.pipe]
    return _narrower_neighbour(model, designs.choices)


def _narrower_neighbour(model: Model, choices: Ints) -> Array:
    """For each pipe that is laid (..., pipes) with one other pipe at each end; otherwise 0."""
    network, sized, table = model.network, model.sized, model.decisions
    own = table.options.pick((np.arange(len(sized)), choices[..., : len(sized)]))
    links_m = np.where(network.is_pipe, network.diameter_m, 1e-9) + 0 * own.bore_m[..., :1]
    links_m[..., sized] = np.where(own.is_pair, 1e-9, own.bore_m)  # beside a pair, a main branches
    nodes = np.append(network.start, network.end)
    order = nodes.argsort()
    first = np.searchsorted(nodes[order], np.arange(len(network.node_ids))).clip(max=len(nodes) - 1)
    meeting_m = links_m[..., order % len(network.start)]
    total_m = np.add.reduceat(meeting_m, first, axis=-1)
    count = np.add.reduceat(meeting_m > 0, first, axis=-1, dtype=float)
    count[..., len(network.junction_ids) :] = 0
    ends = network.start[sized], network.end[sized]
    one_m, other_m = ((total_m[..., end] - own.bore_m) * (count[..., end] == 2) for end in ends)
    return np.minimum(one_m, other_m).round(8) * (own.size_m > 0) * ~own.is_pair


def _widened(model: Model, choices: Ints) -> Ints:
    """Each pipe is widened, with its group, until its neighbours allow its size."""
    table, pipes = model.decisions, np.s_[..., : len(model.sized)]
    while True:
        bore_m, neighbour_m = table.solved_pipes(choices)[0], _narrower_neighbour(model, choices)
        wanted = table.values(choices)
        wanted[pipes] += np.where(neighbour_m > bore_m + TOLERANCE_M, neighbour_m - bore_m, 0)
        np.maximum.at(wanted.T, table.rows.leader, wanted.T)
        widened = np.maximum(choices, table.at_least(wanted))
        if (widened == choices).all():
            return choices
        choices = widened


def _no_constriction(model: Model, program: Program, shares: Shares) -> None:
    """For each bore: a pipe may not be under it while both its neighbours are at or above it."""
    network = model.network
    meeting = defaultdict(list)
    for link, ends in enumerate(zip(network.start.tolist(), network.end.tolist(), strict=True)):
        for node in ends:
            meeting[node].append(link)
    of_link = defaultdict(list)
    for at in np.flatnonzero(~shares.is_pair).tolist():
        of_link[shares.link[at]].append(at)
    for link in model.sized.tolist():
        ends = network.start[link], network.end[link]
        if max(ends) >= len(network.junction_ids) or any(len(meeting[x]) != 2 for x in ends):
            continue
        own = [at for at in of_link[link] if shares.size_m[at] > 0]
        others = [
            at for x in ends for other in meeting[x] if other != link for at in of_link[other]
        ]
        levels_m = np.unique(shares.bore_m[others])[:, None]
        rows = add_program_rows(program, -inf, 2 + 0 * levels_m)
        add_terms(program, rows, shares.variable[others], shares.bore_m[others] >= levels_m)
        add_terms(program, rows, shares.variable[own], shares.bore_m[own] < levels_m - TOLERANCE_M)


FEATURE = Feature(add_rows, FLAGS)
