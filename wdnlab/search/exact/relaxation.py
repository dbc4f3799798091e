"""A lower bound for any network, from an integer program that keeps only some of its laws.

The flows must balance at each junction, and no pipe may carry more than its size can. The law of
head loss (Eq. 8) is left out. Every real design passes this easier test, so none can cost less
than the cheapest that does.
"""

from collections.abc import Generator
from math import inf
from typing import Any, NamedTuple

import numpy as np

from wdnlab.evaluation import offered_head
from wdnlab.hydraulics.headloss import Resistance, head_loss
from wdnlab.hydraulics.loops import count_loops, find_loops, tree_flows
from wdnlab.model import Array, Ints, Model
from wdnlab.search.abilities import RELAXATION, SPLIT_PIPE, can
from wdnlab.search.jobs import busiest_case
from wdnlab.search.programs import (
    LinkOptions,
    Program,
    add_rows,
    add_terms,
    add_variables,
    capacities,
    link_options,
    new_program,
    objective_weights,
    solving,
)

SPARE = 1.002  # on each capacity: far more than EPANET's flows are out by
TANGENTS = 0.08, 0.2, 0.45, 1.0  # the shares of a capacity at which a pipe's lost power is exact
MOST_FOR_POWER = 20_000  # options of all the pipes; more make even the first bound slow
QUICK_FOR_POWER = 5_000  # likewise, for a quick bound
MOST_FOR_QUICK = 50_000  # options; with more, a quick bound solves no program
BOUND_ONLY = {  # HiGHS need not look for solutions
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "simplex_scale_strategy": 1,
    "mip_rel_gap": 1e-9,
}


def lowest_price_bound(model: Model) -> float:
    """The objective with every decision at its lowest price. It needs no program."""
    return sum(_lowest_costs(model))


def _lowest_costs(model: Model) -> tuple[float, float]:
    """The least that the decisions, and the head, can each add to the objective."""
    table, weights = model.decisions.in_any_class(), objective_weights(model)
    always = table.rows.parent == np.arange(len(table))
    least = weights.pipes * float((table.rows.length_m * table.prices().min(axis=1))[always].sum())
    return least, weights.lift * float(offered_head(model, np.array(-inf)))


def relaxed_bounds(
    model: Model, seconds: float | None, whole: bool = True
) -> Generator[float, None, None]:
    """The bound on the objective so far. The work goes on in a thread, so this never waits.

    Without `whole`, a pipe may be a mix of sizes. That bound is lower, but it comes soon, so each
    step then waits for it for up to 0.1 s.
    """
    table, weights = model.decisions.in_any_class(), objective_weights(model)
    least, energy = _lowest_costs(model)
    yield least + energy
    if not can(RELAXATION, model) or (not whole and table.allowed.sum() > MOST_FOR_QUICK):
        return
    options = link_options(model, in_any_class=True)
    unit = least / len(model.sized) or 1.0
    program = _program(model, options._replace(cost=options.cost / unit), whole)
    limit: dict[str, Any] = {"time_limit": seconds} if seconds else {"mip_max_nodes": 100}
    for _, bound in solving(program, None, 0 if whole else 0.1, **limit, **BOUND_ONLY):
        yield max(least, weights.pipes * bound * unit if bound < inf else inf) + energy


class HeadRange(NamedTuple):
    lowest_m: Array  # (nodes,)
    source_m: Array  # (nodes,) each source's highest head; 0 at a junction


def _program(model: Model, options: LinkOptions, whole: bool) -> Program:
    """For the normal case with the greatest demand."""
    network = model.network
    demands, case = model.case_demands, busiest_case(model)
    unit_m3_s = float(np.abs(demands[case]).mean()) or 1e-3
    heads = _head_range(model, case, demands[case])
    capacity_m3_s = SPARE * _capacities(model, options, case, demands[case], heads)

    program = new_program()
    chosen = np.nonzero(np.isfinite(options.cost))
    link = chosen[0]
    size = add_variables(program, options.cost[chosen], 0, 1, whole)
    add_terms(program, add_rows(program, np.ones(len(options.cost)), 1)[link], size, 1)
    flow = add_variables(program, np.zeros(len(options.cost)), -inf, inf)
    free = np.full(len(network.source_ids), inf)
    used = demands[case] / unit_m3_s
    balance = add_rows(program, np.append(used, -free), np.append(used, free))
    add_terms(program, balance[network.end], flow, 1)
    add_terms(program, balance[network.start], flow, -1)

    is_free = np.isin(np.arange(len(flow)), link[np.isinf(capacity_m3_s[chosen])])
    capacity_m3_s[is_free] = 0
    carried = add_variables(program, np.zeros(len(link)), 0, inf)  # by each option, if it is chosen
    within = add_rows(program, np.zeros(len(link)), inf)
    add_terms(program, within, size, capacity_m3_s[chosen] / unit_m3_s)
    add_terms(program, within, carried, -1)
    has_speed_limit = np.isfinite(model.by_name["most velocity"].bound[case]).any()
    is_small = len(link) <= (MOST_FOR_POWER if whole else QUICK_FOR_POWER)
    counts_power = heads is not None and is_small and not has_speed_limit
    for way in 1, -1:
        rows = add_rows(program, np.where(is_free, -inf, 0), inf)
        add_terms(program, rows, flow, way)
        if counts_power:
            add_terms(program, rows[link], carried, 1)
        else:
            add_terms(program, rows[link], size, capacity_m3_s[chosen] / unit_m3_s)
    if counts_power and heads:
        power = _lost_power(program, options.pipes, capacity_m3_s, chosen, size, carried, unit_m3_s)
        lowest_m, source_m = heads.lowest_m[: len(used)], heads.source_m
        # The pipes cannot lose more power than the sources give, less what the customers must get.
        total = add_rows(program, -inf, -(lowest_m[used > 0] @ used[used > 0]))
        add_terms(program, total, power, 1 / SPARE)
        add_terms(program, total, flow, source_m[network.end] - source_m[network.start])
    return program


def _lost_power(
    program: Program,
    pipes: Resistance,
    capacity_m3_s: Array,
    chosen: tuple[Ints, ...],
    size: Ints,
    carried: Ints,
    unit_m3_s: float,
) -> Ints:
    """Each option's flow times its head loss. That curve lies above its tangents."""
    power = add_variables(program, np.zeros(len(size)), 0, inf)
    for share in TANGENTS:
        loss_m, slope = (each[chosen] for each in head_loss(pipes, share * capacity_m3_s))
        flow_m3_s = share * capacity_m3_s[chosen]
        rows = add_rows(program, np.zeros(len(size)), inf)
        add_terms(program, rows, power, 1)
        add_terms(program, rows, carried, -(loss_m + slope * flow_m3_s))
        add_terms(program, rows, size, slope * flow_m3_s**2 / unit_m3_s)
    return power


def _head_range(model: Model, case: int, demand_m3_s: Array) -> HeadRange | None:
    """None if more than gravity moves the water."""
    network, pumping = model.network, model.pumping
    is_plain = not network.needs_epanet and not (model.simulation and network.schedule.dynamics)
    is_lifted = pumping and len(network.source_ids) > 1
    may_split = model.decisions.subject(SPLIT_PIPE)
    if not is_plain or is_lifted or may_split or (demand_m3_s < 0).any():
        return None
    least_m = network.elevation_m + model.by_name["least pressure"].bound[case]
    if np.isinf(least_m[demand_m3_s > 0]).any():
        return None
    highest_m = network.source_head_m + offered_head(model, np.array(inf))
    lowest_m = np.append(least_m - 1e-3, network.source_head_m)
    return HeadRange(lowest_m, np.append(np.zeros(len(least_m)), highest_m))


def _capacities(
    model: Model, options: LinkOptions, case: int, demand_m3_s: Array, heads: HeadRange | None
) -> Array:
    """The most that each option can carry (links, options); infinite if nothing limits it."""
    network, fall_m = model.network, None
    if heads:  # no pipe loses more than the fall from the highest source
        top_m = heads.source_m[len(demand_m3_s) :].max()
        fall_m = top_m - np.minimum(heads.lowest_m[network.start], heads.lowest_m[network.end])
    capacity_m3_s = capacities(model, options, case, fall_m)
    if heads:
        if len(network.source_ids) == 1:
            capacity_m3_s = capacity_m3_s.clip(max=demand_m3_s.sum())
        if count_loops(network) * len(network.link_ids) < 2e6:  # a pipe on no loop has a known flow
            loops = find_loops(model)
            known_m3_s = np.abs(tree_flows(network, loops.tree, demand_m3_s))
            known_m3_s[loops.looped] = inf
            capacity_m3_s = np.minimum(capacity_m3_s, known_m3_s[:, None])
    capacity_m3_s[options.diameter_m == 0] = 0
    capacity_m3_s[~network.is_pipe | (network.is_controlled & ~network.is_open)] = inf
    return capacity_m3_s
