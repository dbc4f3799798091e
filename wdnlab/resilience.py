"""Network resilience: the index of Prasad and Park (2004)."""

from typing import NamedTuple

import numpy as np

from wdnlab.hydraulics.loops import can_open
from wdnlab.hydraulics.states import node_heads, pressures
from wdnlab.model import Array, Design, Model


def network_resilience(model: Model, designs: Design) -> Array:
    """The share of spare power that reaches the nodes, from 0 to 1, in the worst normal case."""
    return power_balance(model, designs).resilience.min(axis=-1)


class PowerBalance(NamedTuple):
    """The terms of the index in each normal case. Power is flow times head, in m4/s."""

    demand_m3_s: Array  # (cases, junctions)
    head_m: Array  # (..., cases, nodes)
    flow_m3_s: Array  # (..., cases, links)
    surplus: Array  # (..., cases, junctions) Q_j (H_j - H_j,min)
    uniformity: Array  # (..., 1, junctions)
    spare: Array  # (..., cases) the surplus, and all that the links dissipate; infinite if none

    @property
    def resilience(self) -> Array:
        return (self.uniformity * self.surplus).sum(axis=-1) / self.spare


def power_balance(model: Model, designs: Design) -> PowerBalance:
    """Where the power goes. A pump's fall in head is negative, and it dissipates nothing."""
    network, normal = model.network, model.normal
    cases = np.s_[..., : len(normal.cases), :]
    demand_m3_s = np.array([case.demand_m3_s for case in normal.cases])
    pressure_m, flow_m3_s = designs.pressure_m[cases].copy(), designs.flow_m3_s[cases].copy()
    head_m = node_heads(model, designs)[cases]
    if model.simulation and designs.extremes:  # it is judged at its step of greatest demand
        peak_m, sources = designs.extremes.peak_head_m, slice(len(network.junction_ids), None)
        demand_m3_s[0] = network.schedule.demands(model.simulation.peak_s)
        pressure_m[..., 0, :] = pressures(model, peak_m)
        flow_m3_s[..., 0, :] = designs.extremes.peak_flow_m3_s
        head_m[..., 0, :] = peak_m
        head_m[..., sources] = peak_m[..., None, sources]
    demand_m3_s = np.maximum(demand_m3_s, 0)
    least_m = np.nan_to_num(normal.paper_limits.min_pressure_m, neginf=0)
    surplus = demand_m3_s * (pressure_m - least_m)
    fall_m = head_m[..., network.start] - head_m[..., network.end]
    spare = surplus.sum(axis=-1) + np.maximum(flow_m3_s * fall_m, 0).sum(axis=-1)
    alike = uniformity(model, designs.diameter_m)[..., None, :]
    spare = np.where(spare > 0, spare, np.inf)
    return PowerBalance(demand_m3_s, head_m, flow_m3_s, surplus, alike, spare)


def uniformity(model: Model, diameter_m: Array) -> Array:
    """C_j: the mean diameter of the open, built pipes at each junction, over the largest."""
    network = model.network
    links, junctions = len(network.link_ids), len(network.junction_ids)
    carries = network.is_pipe & can_open(model)
    bore_m = np.empty((*diameter_m.shape[:-1], links))
    bore_m[:] = network.diameter_m
    bore_m[..., model.sized] = diameter_m[..., : len(model.sized)]
    nodes = np.concatenate([network.start, network.end])
    by_node = np.argsort(nodes, kind="stable")[: np.count_nonzero(nodes < junctions)]
    first = np.searchsorted(nodes[by_node], np.arange(junctions))
    meeting_m = (bore_m * carries)[..., by_node % links]
    total_m = np.add.reduceat(meeting_m, first, axis=-1)
    built = np.add.reduceat(meeting_m > 0, first, axis=-1, dtype=float)
    alike_m = built * np.maximum.reduceat(meeting_m, first, axis=-1)
    return np.divide(total_m, alike_m, out=np.ones_like(total_m), where=alike_m > 0)
