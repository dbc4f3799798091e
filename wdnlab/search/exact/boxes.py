"""Boxes: sets of designs, told apart by their sizes, their flows and their pumping head.

A *slot* is one link in one demand case. An *arc* is a stretch of one slot's curve of head loss
against flow, for one size and one direction. A box lists the arcs that are still possible, and
contains every design whose true flows lie on them.
"""

from math import pi
from typing import NamedTuple

import numpy as np

from wdnlab.evaluation import HEAD_SPARE_M
from wdnlab.hydraulics.headloss import Resistance, head_loss
from wdnlab.hydraulics.loops import find_loops, tree_flows
from wdnlab.hydraulics.states import most_flows
from wdnlab.model import Array, Ints, Mask, Model
from wdnlab.search.programs import link_options

STEPS = 24  # an arc is covered by this many rectangles
SLACK_M = 1e-7  # limits are eased by these two, so that rounding loses no design
SLACK_M3_S = 1e-10


class BoxTables(NamedTuple):
    """What all boxes share. Each case has its own junctions, and the source is the last node."""

    diameter_m: Array  # (links, options) 0 is a pipe closed or not built
    cost: Array  # (links, options) infinite where the link has no such option
    pipes: Resistance  # (links * options, 1)
    ends: Ints  # (2, slots) the node that a positive flow leaves, and the one that it enters
    demand_m3_s: Array  # (nodes,)
    head_m: Array  # (2, junctions of all cases) the least and greatest head allowed
    level_m: float  # the source's head before any pumping


class Box(NamedTuple):
    slot: Ints  # (arcs,) in rising order
    choice: Ints  # (arcs,) link * options + option
    flow_m3_s: Array  # (2, arcs) least and greatest
    lift_m: tuple[float, float]  # the least and greatest pumping head H

    def only(self, arcs: Mask) -> "Box":
        return Box(self.slot[arcs], self.choice[arcs], self.flow_m3_s[:, arcs], self.lift_m)


class Curves(NamedTuple):
    """Points along each arc. Loss rises with flow, so neighbours are a rectangle's corners."""

    flow_m3_s: Array  # (arcs, STEPS + 1)
    loss_m: Array
    possible: Mask  # (arcs, STEPS) the rectangles whose losses the pressure limits allow


def box_tables(model: Model) -> BoxTables:
    network = model.network
    cases = len(model.cases)
    junctions = len(network.junction_ids)
    has_well = bool((model.case_demands < 0).any())  # its pressure, and so the classes, can change
    diameter_m, cost, pipes = link_options(model, in_any_class=has_well)
    pipes = pipes.map(np.reshape, (-1, 1))
    ends = np.array([network.start, network.end])[:, None]
    ends = np.where(
        ends < junctions, ends + junctions * np.arange(cases)[:, None], cases * junctions
    )
    demand = model.case_demands.ravel()
    head_m = np.empty((2, cases, junctions))
    head_m[0] = network.elevation_m + model.paper_limits.min_pressure_m - SLACK_M + spare_m(model)
    head_m[1] = network.elevation_m + model.paper_limits.max_pressure_m + SLACK_M
    level_m = float(network.source_head_m[0])
    worst_m = head_loss(pipes, np.full_like(pipes.friction, np.abs(demand).sum()))[0]
    most_loss_m = np.where(diameter_m > 0, worst_m.reshape(cost.shape), 0).max(axis=1).sum()
    lowest_m, highest_m = lift_range(model)
    head_m[0] = head_m[0].clip(min=level_m + lowest_m - most_loss_m - 1)
    head_m[1] = head_m[1].clip(max=level_m + highest_m + most_loss_m + 1)
    ends = ends.reshape(2, -1)
    demand = np.append(demand, -demand.sum())
    return BoxTables(diameter_m, cost, pipes, ends, demand, head_m.reshape(2, -1), level_m)


def spare_m(model: Model) -> float:
    """What a design's least head has to spare, where H is free to take any value."""
    return HEAD_SPARE_M if model.has_continuous_head else 0.0


def lift_range(model: Model) -> tuple[float, float]:
    pumping = model.pumping
    return (pumping.min_head_m, pumping.max_head_m + spare_m(model)) if pumping else (0.0, 0.0)


def first_boxes(model: Model, tables: BoxTables) -> list[Box]:
    """Boxes that together contain every feasible design: one for each pump, or else just one."""
    links, options = tables.cost.shape
    cases = len(model.cases)
    limits = model.paper_limits
    area_m2 = pi / 4 * tables.diameter_m**2
    flow = np.empty((2, cases, links, options, 2))  # the last axis: forwards, then backwards
    for side, speed in enumerate([limits.min_water_velocity_m_s, limits.max_water_velocity_m_s]):
        flow[side, ..., 0] = np.where(area_m2 > 0, np.reshape(speed, (-1, 1, 1)), 0) * area_m2
    steepest_m3_s = most_flows(model, tables.pipes.map(np.reshape, (links, options)))
    flow[1, ..., 0] = np.minimum(flow[1, ..., 0], steepest_m3_s * (1 + 1e-6))
    flow[..., 1] = -flow[::-1, ..., 0]
    case, link, option, _ = np.indices(flow.shape[1:]).reshape(4, -1)
    box = Box(case * links + link, link * options + option, flow.reshape(2, -1), lift_range(model))
    box = clipped(box.only(np.isfinite(tables.cost[link, option])), *_flow_ranges(model))
    for _ in range(4):  # each round finds more closely where a narrow pipe loses too much
        curves = loss_curves(tables, box)
        box = trimmed(box, curves, curves.possible)
    if model.pumping and model.pumping.pumps:
        return [box._replace(lift_m=(head, head)) for head in model.pumping.heads_m.tolist()]
    return [box]


def head_ranges(tables: BoxTables, box: Box) -> Array:
    """The least and greatest head (2, nodes). Unless a junction feeds in, the source is highest."""
    source_m = tables.level_m + np.array(box.lift_m)
    head_m = np.column_stack([tables.head_m, source_m])
    if tables.demand_m3_s[:-1].min() >= 0:
        np.minimum(head_m[1], source_m[1], out=head_m[1])
    return head_m


def loss_curves(tables: BoxTables, box: Box) -> Curves:
    along = np.arange(STEPS + 1) / STEPS
    least, most = box.flow_m3_s[..., None]
    flow_m3_s = least + (most - least) * along
    low_m, high_m = head_ranges(tables, box)
    start, end = tables.ends[:, box.slot, None]
    least_m = low_m[start] - high_m[end]
    most_m = high_m[start] - low_m[end]
    loss_m = head_loss(tables.pipes.map(np.take, box.choice, 0), flow_m3_s)[0]
    shut = (
        tables.diameter_m.take(box.choice) == 0
    )  # carries nothing, whatever the heads at its ends
    loss_m[shut] = least_m[shut] + (most_m - least_m)[shut] * along
    possible = (loss_m[:, 1:] >= least_m) & (loss_m[:, :-1] <= most_m)
    return Curves(flow_m3_s, loss_m, possible)


def trimmed(box: Box, curves: Curves, keep: Mask) -> Box:
    """The box with each arc cut back to the first and last of its rectangles to keep."""
    ends = np.array([keep.argmax(axis=1), STEPS - keep[:, ::-1].argmax(axis=1)])
    flow_m3_s = curves.flow_m3_s[np.arange(len(keep)), ends]
    return box._replace(flow_m3_s=flow_m3_s).only(keep.sum(axis=1) > 0)


def clipped(box: Box, least_m3_s: Array, most_m3_s: Array) -> Box:
    """The box with each slot's flow limited to a range."""
    least = np.maximum(box.flow_m3_s[0], least_m3_s[box.slot])
    most = np.minimum(box.flow_m3_s[1], most_m3_s[box.slot])
    return box._replace(flow_m3_s=np.array([least, most])).only(least <= most)


def slot_ranges(tables: BoxTables, box: Box) -> Array:
    """The least and greatest flow (2, slots); the wrong way round for a slot with no arc left."""
    ranges = np.full(tables.ends.shape, [[np.inf], [-np.inf]])
    np.minimum.at(ranges[0], box.slot, box.flow_m3_s[0])
    np.maximum.at(ranges[1], box.slot, box.flow_m3_s[1])
    return ranges


def balanced(tables: BoxTables, box: Box) -> Box | None:
    """The box without the flows that cannot meet the demands (Eq. 7); None if that empties it."""
    inflow = slot_ranges(tables, box) * [[-1], [1]]  # the most that each end's node can receive
    nodes = tables.ends.ravel()
    demand = tables.demand_m3_s
    for _ in range(20):
        width = inflow.sum(axis=0)
        if width.min() < 0:
            return None
        surplus = np.bincount(nodes, inflow.ravel(), len(demand)) - demand
        shortage = np.bincount(nodes, inflow[::-1].ravel(), len(demand)) + demand
        room = np.minimum(shortage[tables.ends], surplus[tables.ends[::-1]]) + SLACK_M3_S
        if (room >= 0.98 * width).all():
            break
        inflow = np.minimum(inflow, room - inflow[::-1])
    box = clipped(box, -inflow[0], inflow[1])
    whole = np.bincount(box.slot, minlength=inflow.shape[1]).all()
    return box if whole and np.less_equal(*head_ranges(tables, box)).all() else None


def _flow_ranges(model: Model) -> tuple[Array, Array]:
    """A pipe on no loop carries the demand beyond it; no other carries more than all there is."""
    loops = find_loops(model)
    least = []
    most = []
    for demand_m3_s in model.case_demands:
        flow_m3_s = tree_flows(model.network, loops.tree, demand_m3_s)
        free_m3_s = np.full(len(flow_m3_s), SLACK_M3_S)
        flow_m3_s[loops.looped] = 0
        free_m3_s[loops.looped] += np.abs(demand_m3_s).sum()
        least.append(flow_m3_s - free_m3_s)
        most.append(flow_m3_s + free_m3_s)
    return np.concatenate(least), np.concatenate(most)
