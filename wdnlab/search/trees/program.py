"""A tree's design as one program (Alperovits and Shamir, 1977).

A variable is the share of a pipe's length that has one size. Cost and head loss are both linear in
those shares, so split pipes need only a linear program. For whole sizes each share is 0 or 1.
"""

from collections.abc import Iterator
from math import inf
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from wdnlab.evaluation import HEAD_SPARE_M, offered_head
from wdnlab.model import Array, Ints
from wdnlab.search.programs import (
    Program,
    Shares,
    Solution,
    add_rows,
    add_terms,
    add_ties,
    add_variables,
    new_program,
    objective_weights,
    solving,
)
from wdnlab.search.splitting import SHORTEST_M
from wdnlab.search.trees.branches import SOURCE, Branches, Sizing

MOST_WORK = 100_000_000  # nodes of branch and bound times pipes squared, if there is no time limit
EXACT: dict[str, Any] = {
    "presolve": "on",
    "simplex_scale_strategy": 1,
    "mip_rel_gap": 1e-9,
    "mip_feasibility_tolerance": 1e-8,
}
TERMS_A_SECOND = 5e5  # about, in building a program and loading it
DEEPEST_M = 1e3  # under its source: the lowest head of a junction that has no minimum


class Variables(NamedTuple):
    junction: Ints  # (shares,)
    option: Ints
    share: Ints
    tank: Ints  # (junctions,)
    head: Ints  # (scenarios, junctions)
    lift: Ints  # H


def solutions(
    tree: Branches,
    deadline: float,
    whole: bool,
    whole_tanks: bool = True,
    start: Sizing | None = None,
    has_shortest: bool = False,
) -> Iterator[tuple[Sizing | None, float]]:
    """Each better solution, and now and then the bound on the objective.

    With `has_shortest`, no length of a split pipe is under the shortest that is laid.
    """
    if not all(tree.feeds):
        yield None, inf
        return
    if monotonic() + tree.loss_m.size / TERMS_A_SECOND > deadline:  # it could not even be built
        return
    program = new_program()
    unit = float(np.mean([min(cost.min() for cost in each.values()) for each in tree.feeds])) or 1.0
    variables = _add_hydraulics(program, tree, unit, whole, whole_tanks)
    if whole_tanks:
        _add_limits(program, tree, variables)
    if has_shortest:
        _add_shortest(program, tree, variables)
    limit: dict[str, Any] = {"time_limit": max(deadline - monotonic(), 0.01)}
    if deadline == inf:
        limit = {"mip_max_nodes": MOST_WORK // len(tree.parent) ** 2 + 1}
    for found, bound in solving(program, _start(variables, start, whole), **EXACT, **limit):
        yield found and _sizing_of(tree, variables, found, unit), bound * unit


def _start(variables: Variables, start: Sizing | None, whole: bool) -> tuple[Ints, Array] | None:
    """The tanks of a known design, and a 0 for each size that it does not have."""
    if start is None:
        return None
    is_unused = (start.share[variables.junction, variables.option] == 0) & whole
    known = np.append(variables.tank, variables.share[is_unused])
    return known, np.append(start.has_tank, np.zeros(is_unused.sum()))


def _sizing_of(tree: Branches, variables: Variables, found: Solution, unit: float) -> Sizing:
    values = found.values
    share = np.zeros(tree.loss_m.shape[1:])
    np.add.at(share, (variables.junction, variables.option), values[variables.share])
    head_m = float(offered_head(tree.model, values[variables.lift] - HEAD_SPARE_M))
    price = unit * found.reduced_costs[variables.head].clip(min=0) if len(found.duals) else None
    has_tank = values[variables.tank] > 0.5
    return Sizing(found.cost * unit, share, has_tank, head_m, values[variables.head], price)


def _add_hydraulics(
    program: Program, tree: Branches, unit: float, whole: bool, whole_tanks: bool
) -> Variables:
    # A pipe has a set of shares for each class that it could need, each with its own prices.
    sets = {(at, id(cost)): cost for at, each in enumerate(tree.feeds) for cost in each.values()}
    cost = np.array(list(sets.values()))
    which, option = np.nonzero(np.isfinite(cost))
    junction = np.array([at for at, _ in sets])[which]
    is_whole = whole | (tree.shares_its_size[junction] & whole_tanks)
    share = add_variables(program, cost[which, option] / unit, 0, 1, is_whole)
    add_terms(program, add_rows(program, np.ones(len(tree.parent)), 1)[junction], share, 1)
    _tie_sizes(program, tree, junction, option, share)
    in_set = add_rows(program, np.zeros(len(sets)), 0)
    add_terms(program, in_set[which], share, 1)

    lift = _lift(program, tree, unit, whole_tanks)
    lowest_m = np.maximum(tree.least_m, tree.source_m - DEEPEST_M)
    head = add_variables(program, 0, lowest_m, tree.most_m)
    inlet = add_variables(program, 0 * lowest_m, lowest_m, inf)  # the head where each pipe starts
    falls = add_rows(program, np.zeros(head.shape), 0)
    add_terms(program, falls, inlet, 1)
    add_terms(program, falls, head, -1)
    add_terms(program, falls[:, junction], share, -tree.loss_m[:, junction, option].clip(max=1e5))
    tank = _tanks(program, tree, dict(zip(sets, in_set, strict=True)), inlet, unit, whole_tanks)

    # A pipe starts at the head of the node above it, or lower if it has a tank.
    is_first = tree.parent >= len(tree.parent)
    source_m = np.where(is_first, tree.source_m, 0)
    above = np.where(is_first, lift, head[:, np.where(is_first, 0, tree.parent)])
    for least, most, drop_m in (-inf, source_m, 0), (source_m, inf, _most_drop_m(tree)):
        rows = add_rows(program, least, most)
        add_terms(program, rows, inlet, 1)
        add_terms(program, rows, above, -1)
        add_terms(program, rows, tank, drop_m)
    return Variables(junction, option, share, tank, head, lift)


def _add_limits(program: Program, tree: Branches, variables: Variables) -> None:
    """The limits on the sizes themselves, as far as they have linear rows."""
    model, link = tree.model, tree.link[variables.junction]
    table, is_sized = model.decisions.options, np.isin(link, model.sized)
    at = model.sized.searchsorted(link[is_sized]), variables.option[is_sized]
    size_m, is_pair = np.zeros(len(link)), np.zeros(len(link), dtype=bool)
    bore_m = model.network.diameter_m[link]
    size_m[is_sized] = table.size_m[at]
    bore_m[is_sized] = table.bore_m[at]
    is_pair[is_sized] = table.is_pair[at]
    for limit in model.applied.values():
        if limit.linear:
            limit.linear(model, program, Shares(variables.share, link, size_m, bore_m, is_pair))


def _add_shortest(program: Program, tree: Branches, variables: Variables) -> None:
    """A size is not used in a pipe, or it has at least the shortest length."""
    length_m = tree.model.network.length_m[tree.link[variables.junction]]
    is_used = add_variables(program, 0 * length_m, 0, 1, whole=True)
    for least, most, factor in (0, inf, np.minimum(SHORTEST_M / length_m, 1)), (-inf, 0, 1):
        rows = add_rows(program, least + 0 * length_m, most)
        add_terms(program, rows, variables.share, 1)
        add_terms(program, rows, is_used, -factor)


def _tie_sizes(program: Program, tree: Branches, junction: Ints, option: Ints, share: Ints) -> None:
    """The pipes of a group have the same share of each size."""
    is_tied, options = tree.shares_its_size, tree.loss_m.shape[2]
    total = add_variables(program, np.zeros((is_tied.sum(), options)), 0, 1)
    add_ties(
        program, total.ravel(), (options * tree.leader[is_tied, None] + np.arange(options)).ravel()
    )
    rows = add_rows(program, np.zeros(total.shape), 0)
    add_terms(program, rows, total, -1)
    own = is_tied[junction]
    add_terms(program, rows[(is_tied.cumsum() - 1)[junction[own]], option[own]], share[own], 1)


def _lift(program: Program, tree: Branches, unit: float, whole: bool) -> Ints:
    """H: within its range, or that of one pump."""
    model = tree.model
    low_m, high_m = offered_head(model, np.array([-inf, inf]))
    lift = add_variables(program, objective_weights(model).lift / unit, low_m, high_m)
    if model.pumping and model.pumping.pumps:
        pump = add_variables(program, 0 * model.pumping.heads_m, 0, 1, whole)
        add_terms(program, add_rows(program, 1, 1), pump, 1)
        is_its_head = add_rows(program, 0, 0)
        add_terms(program, is_its_head, pump, model.pumping.heads_m)
        add_terms(program, is_its_head, lift, -1)
    return lift


def _most_drop_m(tree: Branches) -> Array:
    """The most head (scenarios, junctions) that each pipe's tank can take away."""
    return (tree.source_m - tree.tank_level_m).clip(min=0)


def _tanks(
    program: Program, tree: Branches, in_set: dict[Any, int], inlet: Ints, unit: float, whole: bool
) -> Ints:
    """Whether each pipe has a tank. Other variables say which tank, or source, feeds each pipe."""
    junctions = len(tree.parent)
    pairs = [(pipe, top) for pipe, tops in enumerate(tree.feeds) for top in tops]
    pipe, top = np.array(pairs).T
    feeds = add_variables(program, 0 * pipe, 0, 1)
    add_terms(program, np.array([in_set[at, id(tree.feeds[at][x])] for at, x in pairs]), feeds, -1)

    is_own = pipe == top
    may_have = np.isin(np.arange(junctions), pipe[is_own])
    tank = add_variables(program, tree.tank_cost / unit, 0, may_have, may_have & whole)
    is_tank = add_rows(program, np.zeros(junctions), 0)
    add_terms(program, is_tank, tank, 1)
    add_terms(program, is_tank[pipe[is_own]], feeds[is_own], -1)
    if not tree.may_have_tanks:
        return tank

    # A pipe with no tank of its own is fed as the pipe above it is.
    place = {pair: at for at, pair in enumerate(pairs)}
    lower = np.flatnonzero(~is_own & (tree.parent[pipe] < junctions))
    inherits = add_rows(program, np.zeros(len(lower)), inf)
    add_terms(program, inherits, feeds[[place[tree.parent[pipe[x]], top[x]] for x in lower]], 1)
    add_terms(program, inherits, feeds[lower], -1)

    # No head is above the water that feeds it. At a pipe's own tank, the two are equal.
    under = add_rows(program, -inf, np.zeros(inlet.shape))
    add_terms(program, under, inlet, 1)
    level_m = np.where(top == SOURCE, tree.source_m[:, pipe], tree.tank_level_m[top])
    add_terms(program, under[:, pipe], feeds, -level_m)
    lowest_m = np.maximum(tree.least_m, tree.source_m - DEEPEST_M)
    over = add_rows(program, lowest_m, inf)
    add_terms(program, over, inlet, 1)
    add_terms(program, over, tank, lowest_m - tree.tank_level_m)
    return tank
