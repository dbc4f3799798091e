"""A branched network as tables: what each option of each pipe costs, and the head that it loses.

Each junction is fed by one pipe, so one index stands for both.
"""

from math import inf, pi
from time import monotonic
from typing import NamedTuple

import numpy as np

from wdnlab.evaluation.limits import PRESSURE, bound_in
from wdnlab.hydraulics.headloss import head_loss
from wdnlab.hydraulics.loops import Tree, grow_tree, tree_flows
from wdnlab.model import LEAST, Array, Ints, Mask, Model
from wdnlab.model.tables import STATED
from wdnlab.search.abilities import BREAK_PRESSURE_TANK, SPLIT_PIPE, TREES, can
from wdnlab.search.jobs import OutOfTime
from wdnlab.search.programs import link_options

SPARE_M = 1e-5  # more than EPANET's heads differ from these sums; the limits are eased by it
SOURCE = -1
FIRST_TOPS = 8  # for a first design: the most tanks that one pipe may be fed from


class Branches(NamedTuple):
    model: Model
    order: list[int]  # the junctions, each after the one that feeds it
    parent: Ints  # (junctions,) the node upstream
    link: Ints
    is_reversed: Mask  # the link is drawn against the flow
    loss_m: Array  # (scenarios, junctions, options)
    least_m: Array  # (scenarios, junctions) the heads that the limits allow
    most_m: Array
    source_m: Array  # (scenarios, junctions) the head of its source, before any pumping
    leader: Ints  # the first of the junctions whose pipes must have the same size
    tank_level_m: Array  # the ground at the head of each pipe
    # For each pipe, where its water may last have been open to the air: at the SOURCE, or in the
    # tank of some pipe. That sets its static pressure, and so the weighted cost of each option.
    feeds: list[dict[int, Array]]

    @property
    def may_have_tanks(self) -> bool:
        return bool(self.model.decisions.subject(BREAK_PRESSURE_TANK))

    @property
    def tank_cost(self) -> float:
        subject = self.model.decisions.subject(BREAK_PRESSURE_TANK)
        return self.model.pipe_weight * subject.price if subject else 0.0

    @property
    def may_split(self) -> bool:
        return bool(self.model.decisions.subject(SPLIT_PIPE))

    def with_spare(self) -> "Branches":
        """The limits on the safe side, for a design. What the eased ones give may just fail."""
        return self._replace(least_m=self.least_m + 2 * SPARE_M, most_m=self.most_m - 2 * SPARE_M)

    @property
    def is_simple(self) -> bool:
        """Whether one scenario is critical everywhere, and each pipe is chosen by itself."""
        return len(self.loss_m) == 1 and not self.shares_its_size.any()

    @property
    def depth(self) -> int:
        """The pipes on the longest path from a source."""
        depth = np.zeros(len(self.model.network.node_ids), int)
        for junction in self.order:
            depth[junction] = depth[self.parent[junction]] + 1
        return int(depth.max())

    @property
    def shares_its_size(self) -> Mask:
        return np.bincount(self.leader)[self.leader] > 1


class Sizing(NamedTuple):
    objective: float
    share: Array  # (junctions, options) of each pipe's length
    has_tank: Mask
    head_m: float
    node_head_m: Array | None = None  # (scenarios, junctions)
    price: Array | None = None  # of a linear program: what a metre more of each minimum would cost


def why_too_high(model: Model) -> str | None:
    """The first pipe whose static pressure even a break-pressure tank cannot bring low enough."""
    only_static = model.without_limits([name for name in STATED if name != "most pressure"])
    if not model.decisions.subject(BREAK_PRESSURE_TANK) or not can(TREES, only_static):
        return None
    tree = branches_of(only_static, FIRST_TOPS)  # the nearest tank is always among them
    for junction in (each for each in tree.order if not tree.feeds[each]):
        link, network = tree.link[junction], model.network
        if link not in model.sized:
            return (
                f"Pipe {network.link_ids[link]} exists, so it gets no break-pressure tank, and its "
                "static pressure is too high. Let wdnlab size that pipe."
            )
        return (
            f"No size suits pipe {network.link_ids[link]}, even with a break-pressure tank at its "
            "head. If it falls too far, add a node part of the way down it."
        )
    return None


def branches_of(model: Model, most_tops: float = inf, deadline: float = inf) -> Branches:
    """With `most_tops`, each pipe may be fed from only so many tanks. That gives no bound."""
    network = model.network
    junctions = len(network.junction_ids)
    tree = grow_tree(network, network.is_open, 0 * network.length_m)
    parent = tree.ancestors[0][:junctions]
    order = tree.depth[:junctions].argsort(kind="stable").tolist()
    source = parent.copy()
    for junction in order:
        if parent[junction] < junctions:
            source[junction] = source[parent[junction]]
    case, flow_m3_s, least_m = _scenarios(model, tree)
    options = link_options(model, in_any_class=True)
    bore_m = options.diameter_m[tree.link]
    pipes = options.pipes.map(np.take, tree.link, 0)
    loss_m = np.array([head_loss(pipes, flow[:, None] + 0 * bore_m)[0] for flow in flow_m3_s])
    allowed = np.isfinite(options.cost[tree.link]) & (bore_m > 0)
    allowed &= _keeps_pipe_limits(model, tree.link, case, flow_m3_s, bore_m, loss_m)
    most_m = model.by_name["most pressure"].bound[case] + network.elevation_m
    source_m = model.source_head_m[case][:, source - junctions]
    is_static = model.scenarios.are("static")[case]
    static = (source_m[is_static], most_m[is_static]) if is_static.any() else None
    keep = _not_dominated(flow_m3_s, least_m, most_m, ~is_static)
    leader = np.arange(len(network.link_ids))
    leader[model.sized] = model.sized[model.decisions.rows.leader]
    branches = Branches(
        model=model,
        order=order,
        parent=parent,
        link=tree.link,
        is_reversed=tree.sign < 0,
        loss_m=loss_m[keep],
        least_m=least_m[keep],
        most_m=most_m[keep] + SPARE_M,
        source_m=source_m[keep],
        leader=tree.link.argsort()[leader[tree.link]],
        tank_level_m=network.ground_m[parent],
        feeds=[],
    )
    return branches._replace(feeds=_feeds(branches, allowed, static, most_tops, deadline))


def _scenarios(model: Model, tree: Tree) -> tuple[Ints, Array, Array]:
    """Each steady state's case, its flows and its minimum heads. A simulation gives several."""
    network, schedule = model.network, model.network.schedule
    found = []
    for row in model.scenarios.rows:
        end_s = model.scenarios.cases[row.case].end_s or schedule.duration_s
        times_s = [0] if row.base_m3_s is not None else [*range(0, end_s, schedule.period_s), end_s]
        least_m = bound_in(model, row, PRESSURE, LEAST)
        demands = np.unique([row.demands(network, time_s) for time_s in times_s], axis=0)
        for demand_m3_s in demands:
            flow_m3_s = np.abs(tree_flows(network, tree, demand_m3_s)[tree.link])
            found.append((row.case, flow_m3_s, network.elevation_m + least_m - SPARE_M))
    case, flow_m3_s, least_m = map(np.array, zip(*found, strict=True))
    return case, flow_m3_s, least_m


def _keeps_pipe_limits(
    model: Model, link: Ints, case: Ints, flow_m3_s: Array, bore_m: Array, loss_m: Array
) -> Mask:
    """Which options (junctions, options) keep the limits on water velocity and head loss."""
    slowest, fastest, steepest = (model.by_name[x].bound[case][..., None] for x in STATED[2:])
    velocity_m_s = flow_m3_s[..., None] / (pi / 4 * bore_m.clip(min=1e-9) ** 2)
    loss_m_km = 1000 * loss_m / model.network.length_m[link, None]
    return ((slowest <= velocity_m_s) & (velocity_m_s <= fastest) & (loss_m_km <= steepest)).all(0)


def _not_dominated(flow_m3_s: Array, least_m: Array, most_m: Array, is_wanted: Mask) -> list[int]:
    """A scenario is left out if another has more flow and higher minimum heads everywhere."""
    keep: list[int] = []
    for one in sorted(np.flatnonzero(is_wanted).tolist(), key=lambda at: -flow_m3_s[at].sum()):
        is_harder = (flow_m3_s[keep] >= flow_m3_s[one]) & (least_m[keep] >= least_m[one])
        if np.isfinite(most_m[one]).any() or not is_harder.all(axis=1).any():
            keep.append(one)
    return keep


def _feeds(
    tree: Branches,
    allowed: Mask,
    static: tuple[Array, Array] | None,
    most_tops: float,
    deadline: float,
) -> list[dict[int, Array]]:
    """`static` is each junction's source head and its maximum head, when no water is used."""
    model, network = tree.model, tree.model.network
    table, junctions = model.decisions, len(tree.parent)
    row_of = dict(zip(model.sized.tolist(), range(len(model.sized)), strict=True))
    lift_m = model.pumping.max_head_m if model.pumping else 0.0
    source_m, most_m = tree.source_m[0], np.full(junctions, inf)
    if static:
        source_m, most_m = static[0][0], static[1][0]
    ground_m, least_m = network.ground_m, tree.least_m.max(axis=0)
    feeds: list[dict[int, Array]] = [{} for _ in range(junctions)]
    for junction in tree.order:
        if monotonic() > deadline:
            raise OutOfTime
        parent, row = tree.parent[junction], row_of.get(tree.link[junction])
        tops = [*feeds[parent]] if parent < junctions else [SOURCE]
        if tree.may_have_tanks and parent < junctions and row is not None:
            tops.append(junction)
        by_class: dict[int, Array] = {}
        for top in tops:
            level_m = source_m[junction] + lift_m if top == SOURCE else tree.tank_level_m[top]
            is_too_low = top != SOURCE and level_m < least_m[junction]
            if is_too_low or level_m > most_m[junction] + 1e-7:
                continue
            highest_m = level_m - min(ground_m[junction], ground_m[parent]) - 1e-7
            first = int(table.class_m.searchsorted(highest_m + table.surge_m))
            if first not in by_class:
                cost = 0.0 if row is None else _cost(model, row, first)
                by_class[first] = np.where(allowed[junction], cost, inf)
            if np.isfinite(by_class[first]).any():
                feeds[junction][top] = by_class[first]
        if len(feeds[junction]) > most_tops:
            del feeds[junction][_most_crowded(tree, [*feeds[junction]])]
    return feeds


def _most_crowded(tree: Branches, tops: list[int]) -> int:
    """The tank whose two neighbours on this path are nearest in level. The first and last stay."""
    level_m = np.where(np.array(tops) == SOURCE, tree.source_m.max(), tree.tank_level_m[tops])
    return tops[1 + int(np.abs(level_m[2:] - level_m[:-2]).argmin())]


def _cost(model: Model, row: int, first_class: int) -> Array:
    """Each option of a pipe, in the cheapest class that is at least so strong."""
    table = model.decisions
    cost_per_m = table.options.price[row, :, first_class:].min(axis=1, initial=inf)
    cost = model.pipe_weight * table.rows.length_m[row] * np.nan_to_num(cost_per_m, posinf=0)
    return np.where(np.isfinite(cost_per_m), cost, inf)
