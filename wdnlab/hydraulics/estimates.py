"""A stand-in for a solver: what changing a few pipes of a solved design would about do.

Seen from the two ends of one pipe, the rest of the network acts as a single pipe beside it, as in
Thevenin's theorem. One linear solve finds that pipe, and how all else answers a change between
those ends. Unlike a tangent, this is valid for a large change too, such as building or removing.
"""

import numpy as np

from wdnlab.hydraulics.headloss import FLOW_EXPONENT, Resistance, design_resistance, head_loss
from wdnlab.hydraulics.sensitivity import Linear, factorised, incidence, linearised
from wdnlab.hydraulics.states import node_heads
from wdnlab.model import Array, Design, Hydraulics, Ints, Network, Problem, Solver, scenarios_of

MOST_FALL_M = 1e4


def estimator(problem: Problem, design: Design) -> Solver:
    """For steady cases of one event each. The effects of several pipes are added up."""
    from scipy.sparse import csr_array

    network = problem.network
    head_m = node_heads(problem, design)
    fall_m = head_m[:, network.start] - head_m[:, network.end]
    linear = linearised(problem, design.diameter_m, head_m, design.flow_m3_s)
    can_open = network.is_open.copy()
    can_open[problem.sized[problem.optional]] = True

    def solve(diameter_m: Array, _: Array) -> Hydraulics:
        row, pipe = np.nonzero(diameter_m != design.diameter_m)
        link = problem.sized[pipe]
        links, column = np.unique(link, return_inverse=True)
        pipes = design_resistance(problem, diameter_m).map(lambda values: values[link, row])
        pressure_m = np.tile(design.pressure_m, (len(diameter_m), 1, 1))
        flow_m3_s = np.tile(design.flow_m3_s, (len(diameter_m), 1, 1))
        for case, scenario in enumerate(scenarios_of(problem).rows if len(row) else ()):
            heads, flows, beside = _responses(network, Linear(*(x[case] for x in linear)), links)
            carries = (diameter_m[row, pipe] > 0) & can_open[link] & (link != scenario.event.closed)
            now = fall_m[case, link], design.flow_m3_s[case, link]
            changes = _changes(pipes, carries, *now, beside[column])
            shape = len(diameter_m), len(links)
            pressure_m[:, case] += csr_array((changes[0], (row, column)), shape) @ heads
            flow_m3_s[:, case] += csr_array((changes[1], (row, column)), shape) @ flows
        return Hydraulics(pressure_m, flow_m3_s, np.ones(len(diameter_m), dtype=bool))

    return solve


def _responses(network: Network, linear: Linear, links: Ints) -> tuple[Array, Array, Array]:
    """For each link: the heads for a metre more of fall along it, the flows for a unit more in it,
    and the conductance of the rest of the network between its ends."""
    falls = incidence(network)
    passes = incidence(network, linear.by_start, linear.by_end)
    heads = factorised(falls.T @ passes)(-falls[links].T.toarray())
    flows = passes @ heads
    own = links, np.arange(len(links))
    flows[own] += 1
    resistance = np.maximum(-(falls @ heads)[own], 1e-9)
    round_about = flows[own].clip(1e-9)
    return (-heads / resistance).T.copy(), (flows / round_about).T.copy(), round_about / resistance


@np.errstate(all="ignore")  # a pipe with no fall along it changes nothing
def _changes(
    pipes: Resistance, carries: np.ndarray, fall_m: Array, flow_m3_s: Array, beside: Array
) -> tuple[Array, Array]:
    """The change in each pipe's fall and flow, if it shares their flow with the pipe beside it."""
    size_m = np.abs(fall_m)
    beside_m3_s = FLOW_EXPONENT * size_m * beside
    both_m3_s = np.abs(flow_m3_s) + beside_m3_s
    new_m3_s = both_m3_s
    for _ in range(3):
        alone_m3_s = new_m3_s * (size_m / head_loss(pipes, new_m3_s)[0]) ** (1 / FLOW_EXPONENT)
        alone_m3_s = np.where(carries, alone_m3_s, 0)  # what it would pass at the present fall
        ratio = both_m3_s / (alone_m3_s + beside_m3_s)
        new_m3_s = ratio * alone_m3_s
    more_m = np.minimum(size_m * (ratio**FLOW_EXPONENT - 1), MOST_FALL_M)
    changes = np.sign(fall_m) * np.nan_to_num([more_m, new_m3_s - np.abs(flow_m3_s)])
    return changes[0], changes[1]
