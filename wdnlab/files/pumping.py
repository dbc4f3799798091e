"""The pumped source."""

import numpy as np

from wdnlab.economics import pump_cost, pump_head
from wdnlab.files.spec import Spec
from wdnlab.model import Network, Pump, Pumping


def build_pumping(spec: Spec, network: Network) -> Pumping:
    """[pumping]."""
    pumps = []
    if "pumps" in spec:
        flow = spec["rated_flow_m3_s"]
        for n, head, a, b, c in np.loadtxt(spec["pumps"], delimiter=",", skiprows=1).tolist():
            pumps.append(Pump(int(n), head, pump_cost(flow, pump_head(flow, a, b, c)), (a, b, c)))
    return Pumping(
        network.source_ids.index(spec["source"]),
        spec["energy_cost_per_m"],
        spec["min_head_m"],
        spec["max_head_m"],
        tuple(pumps),
        spec.get("list_outlet", False),
    )
