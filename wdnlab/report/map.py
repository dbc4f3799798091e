"""What a map shows of a network and its design. terminal_map.py and svg.py each draw it."""

from typing import NamedTuple

import numpy as np

from wdnlab.evaluation import tightest
from wdnlab.model import Array, Design, Mask, Problem
from wdnlab.report.layout import node_positions


class NetworkMap(NamedTuple):
    """Each element is taken in its worst case. Without a design, all figures are NaN."""

    problem: Problem
    xy: Array  # (nodes, 2)
    diameter_m: Array  # (links,) 0 where a pipe is not built
    flow_m3_s: Array  # in the case that is hardest to serve
    broken: Mask  # the links that break a limit
    pressure_m: Array  # (junctions,)
    margin_m: Array
    case: int = 0  # that of the flows
    notes: list[str] | None = None  # to write by each junction, in place of its pressure


def network_map(problem: Problem, design: Design | None, xy: Array | None = None) -> NetworkMap:
    network = problem.network
    xy = node_positions(network) if xy is None else xy
    diameter_m = network.diameter_m.copy()
    diameter_m[problem.sized] = design.diameter_m if design else np.nan
    if design is None:
        at_links = np.zeros(len(diameter_m))
        at_nodes = np.full(len(network.junction_ids), np.nan)
        return NetworkMap(problem, xy, diameter_m, at_links, at_links > 0, at_nodes, at_nodes)
    met = tightest(problem, design, "pressure")
    pipes = tightest(problem, design, "velocity")
    each = met.margin.argmin(axis=0), np.arange(len(network.junction_ids))
    case = int(met.margin[: len(problem.cases)].min(axis=1).argmin())
    flow_m3_s = design.flow_m3_s[case]
    if design.extremes and case == 0:
        flow_m3_s = np.nan_to_num(design.extremes.flow_m3_s[1])
    broken = pipes.margin.min(axis=0) < 0
    figures = met.value[each], met.margin[each]
    return NetworkMap(problem, xy, diameter_m, flow_m3_s, broken, *figures, case)
