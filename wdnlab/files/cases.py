"""Demand cases and their limits."""

from math import inf
from pathlib import Path

import numpy as np

from wdnlab.files.nodes import read_nodes
from wdnlab.files.spec import Spec
from wdnlab.model import DemandCase, Limits, Network


def build_cases(spec: Spec, network: Network, where: str) -> tuple[tuple[DemandCase, ...], Limits]:
    """The cases and limits."""
    cases = spec.get("cases") or [{"name": "design"}]
    size = (len(cases), len(network.junction_ids))
    values = {
        "min_pressure_m": np.zeros(size),
        "max_pressure_m": np.full(size, inf),
        "min_velocity_m_s": np.zeros((len(cases), 1)),
        "max_velocity_m_s": np.full((len(cases), 1), inf),
        "demand_l_s": np.tile(network.demand_m3_s * 1000, (len(cases), 1)),
    }
    for row, case in enumerate(cases):
        for layer in (spec.get("limits", {}), case):
            for key in values.keys() & layer.keys():
                values[key][row] = layer[key]
            nodes = layer.get("nodes", {})
            if isinstance(nodes, Path):
                nodes = read_nodes(nodes, layer.get("columns", {}))
            for node, own in nodes.items():
                for key, value in own.items():
                    values[key][row, network.junction_ids.index(node)] = value
    *limits, demands = values.values()
    loads = (DemandCase(c["name"], d / 1000) for c, d in zip(cases, demands, strict=True))
    return tuple(loads), Limits(*limits)
