"""The least that any design in a box can cost, by Lagrange multipliers from a linear program.

The program lets each pipe be a mix of the ends of its arcs, give or take how far each arc bends.
Nothing rests on its being solved well: any multipliers give a true bound, and these a high one.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from wdnlab.model import Array, Ints
from wdnlab.search.exact.boxes import (
    STEPS,
    Box,
    BoxTables,
    Curves,
    balanced,
    head_ranges,
    loss_curves,
)
from wdnlab.search.programs import (
    Program,
    Weights,
    add_rows,
    add_terms,
    add_variables,
    new_program,
    solve,
)

PENALTY = 1e6  # a law may be broken for this, so that even an empty box has (huge) multipliers
PATIENCE_S = 2.0


class Multipliers(NamedTuple):
    loss: Array  # (slots,) for a metre lost beyond the fall in head along the link (Eq. 8)
    water: Array  # (nodes,) for a m3/s received beyond the demand (Eq. 7)
    shares: Array  # (2, arcs) how much of each end of each arc the program chose


def find_multipliers(tables: BoxTables, box: Box, curves: Curves, weights: Weights) -> Multipliers:
    links = len(tables.cost)
    start, end = tables.ends
    program = new_program()
    cost = weights.pipes * tables.cost.take(box.choice) * (box.slot < links)
    unit = (cost.max() * links + weights.lift * max(map(abs, box.lift_m))) / 1000 or 1.0
    unit_m3_s = np.abs(tables.demand_m3_s).sum() / 200 or 1.0
    shares = add_variables(program, cost / unit, np.zeros_like(box.flow_m3_s), inf)
    _one_size_a_pipe(program, tables, box, shares)
    is_source = np.arange(len(tables.demand_m3_s)) == len(tables.demand_m3_s) - 1
    head = add_variables(program, is_source * weights.lift / unit, *head_ranges(tables, box))
    energy = add_rows(program, [[-inf], [0.0]], np.zeros(len(start)) + [[0.0], [inf]])
    add_terms(program, energy[:, None, box.slot], shares, _loss_range(curves))
    add_terms(program, energy, head[start], -1)
    add_terms(program, energy, head[end], 1)
    balance = add_rows(program, tables.demand_m3_s / unit_m3_s, tables.demand_m3_s / unit_m3_s)
    add_terms(program, balance[start[box.slot]], shares, -box.flow_m3_s / unit_m3_s)
    add_terms(program, balance[end[box.slot]], shares, box.flow_m3_s / unit_m3_s)
    for rows in energy, np.array([balance, balance]):
        add_terms(program, rows, add_variables(program, PENALTY + 0 * rows, 0, inf), [[-1], [1]])
    found = solve(program, time_limit=PATIENCE_S)
    loss = found.duals[energy].sum(axis=0)
    water = found.duals[balance] / unit_m3_s
    return Multipliers(-unit * loss, -unit * water, found.values[shares])


def _loss_range(curves: Curves) -> Array:
    """Two parallel lines, below and above all of an arc's rectangles, at its ends: (2, 2, arcs)."""
    ends_m = curves.loss_m[:, ::STEPS].T
    rise_m = (ends_m[1] - ends_m[0]) / STEPS
    bend_m = curves.loss_m - ends_m[0, :, None] - rise_m[:, None] * np.arange(STEPS + 1)
    return np.array([ends_m + bend_m.min(axis=1) - rise_m, ends_m + bend_m.max(axis=1) + rise_m])


def _one_size_a_pipe(program: Program, tables: BoxTables, box: Box, shares: Ints) -> None:
    """Each pipe's mix adds up to 1, and each demand case mixes the sizes as the one before does."""
    links = len(tables.cost)
    case = box.slot // links
    cases = tables.ends.shape[1] // links
    first = case == 0
    later = case > 0
    earlier = case < cases - 1
    add_terms(program, add_rows(program, np.ones(links), 1)[box.slot[first]], shares[:, first], 1)
    if cases > 1:
        ties = add_rows(program, np.zeros((cases - 1, tables.cost.size)), 0)
        add_terms(program, ties[case[later] - 1, box.choice[later]], shares[:, later], 1)
        add_terms(program, ties[case[earlier], box.choice[earlier]], shares[:, earlier], -1)


class Bound(NamedTuple):
    value: float
    by_option: Array  # (links, options) what each adds to the value, if a design has it
    by_rectangle: Array  # (arcs, steps) likewise, if a design's flow lies in it
    box: Box  # these three are what it was worked out from
    curves: Curves
    multipliers: Multipliers


@np.errstate(invalid="ignore")  # what is impossible twice over is NaN, and is dropped too
def bound_box(tables: BoxTables, whole_box: Box, weights: Weights) -> Bound | None:
    """Charge for breaking Eqs. 7 and 8, then let each pipe and node do what is cheapest for it.

    A real design breaks neither and so pays no charge. It cannot cost less than this.
    None stands for a box in which no flows meet the demands.
    """
    if (box := balanced(tables, whole_box)) is None:
        return None
    links = len(tables.cost)
    start, end = tables.ends
    curves = loss_curves(tables, box)
    multipliers = find_multipliers(tables, box, curves, weights)
    nodes = len(tables.demand_m3_s)
    loss = multipliers.loss[box.slot, None] * curves.loss_m
    water = (multipliers.water[end] - multipliers.water[start])[box.slot, None] * curves.flow_m3_s
    charge = np.minimum(loss[:, 1:], loss[:, :-1]) + np.minimum(water[:, 1:], water[:, :-1])
    charge[~curves.possible] = np.inf
    in_case = np.full((len(start) // links, tables.cost.size), np.inf)
    np.minimum.at(in_case, (box.slot // links, box.choice), charge.min(axis=1))
    option = in_case.sum(axis=0).reshape(links, -1)
    option += weights.pipes * np.nan_to_num(tables.cost, posinf=0)
    cheapest = option.min(axis=1, keepdims=True)
    per_m = np.bincount(end, multipliers.loss, nodes) - np.bincount(start, multipliers.loss, nodes)
    per_m[-1] += weights.lift
    heads = (per_m * head_ranges(tables, box)).min(axis=0).sum() - weights.lift * tables.level_m
    value = cheapest.sum() + heads - multipliers.water @ tables.demand_m3_s
    option -= cheapest
    extra = option.take(box.choice) - in_case[box.slot // links, box.choice]
    return Bound(float(value), option, charge + extra[:, None], box, curves, multipliers)


def most_promising(extra: Array, gap: float, count: int) -> tuple[Ints, float]:
    """The designs (designs, links) whose options add least, and less than the gap, to a bound.

    With them comes the least that any other design adds.

    >>> most_promising(np.array([[0.0, 3.0], [2.0, 0.0]]), gap=9, count=2)
    (array([[0, 1],
           [0, 0]]), 3.0)
    """
    totals = np.zeros(1)
    steps = []
    for link in np.flatnonzero((extra < gap).sum(axis=1) > 1).tolist():
        sums = (totals[:, None] + extra[link]).ravel()
        kept = np.flatnonzero(sums < gap)
        if len(kept) > count:
            gap = float(np.partition(sums[kept], count)[count])
            kept = kept[np.argpartition(sums[kept], count)[:count]]
        totals = sums[kept]
        steps.append((link, kept))
    options = np.tile(extra.argmin(axis=1), (len(totals), 1))
    row = np.arange(len(totals))
    for link, kept in reversed(steps):
        row, options[:, link] = np.divmod(kept[row], extra.shape[1])
    return options, gap
