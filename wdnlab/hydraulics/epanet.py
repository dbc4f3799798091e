"""EPANET as a solver: one project, kept open, solves a batch of designs one after another."""

from collections.abc import Callable
from ctypes import c_double, c_int

import numpy as np

from wdnlab.hydraulics.toolkit import FIRST_ERROR, Epanet, Link, Node, Option, Units
from wdnlab.model import Array, Hydraulics, Problem, Solver, pipe_roughness

USUAL, POLISH = (1e-3, 500), (1e-7, 14)  # an accuracy, and the trials allowed for reaching it
HAIRLINE_M = 1e-6  # an unbuilt pipe's diameter: check valves and controls can undo "closed"
FRESH_FLOWS = 10  # initH's flag to forget the last solution
ITERATIONS = 0  # a statistic


def epanet_solver(problem: Problem) -> Solver:
    """A solver for any network that EPANET can solve."""
    network = problem.network
    junctions, links = len(network.junction_ids), len(network.link_ids)
    epanet = Epanet(network.inp.text)
    units = epanet.units()
    set_demands = _demand_setter(epanet, junctions)
    set_pipes = _pipe_setter(epanet, problem)
    set_head = _head_setter(epanet, problem)
    read_heads, read_flows = epanet.reader(Node.HEAD), epanet.reader(Link.FLOW)
    for option in (Option.HEAD_ERROR, Option.FLOW_CHANGE, Option.EXTRA_TRIALS):
        epanet.call("setoption", option, 0.0)
    epanet.call("openH")

    def solve(diameter_m: Array, head_m: Array) -> Hydraulics:
        shape = len(diameter_m), len(problem.cases)
        heads, flows = np.empty((*shape, junctions)), np.empty((*shape, links))
        converged = np.ones(len(diameter_m), dtype=bool)
        pipes = pipe_values(problem, diameter_m, units)
        for case, load in enumerate(problem.cases):
            set_demands(load.demand_m3_s / units.flow_m3_s)
            for design in range(len(diameter_m)):
                set_pipes(pipes[design])
                set_head(float(head_m[design]))
                converged[design] &= _converges(epanet)
                heads[design, case] = read_heads()[:junctions]
                flows[design, case] = read_flows()
        flows[:, :, problem.sized] *= (diameter_m > 0)[:, None]
        converged &= np.isfinite(heads).all(axis=(1, 2))
        pressure_m = heads * units.length_m - network.elevation_m
        return Hydraulics(pressure_m, flows * units.flow_m3_s, converged)

    return solve


def _converges(epanet: Epanet) -> bool:
    """Solve from a cold start to EPANET's usual accuracy, and then polish that solution.

    Rounding in idle pipes keeps many real networks from the finer accuracy. For those, a last run
    checks that the polished solution still meets the usual one, with every valve at rest.
    """
    epanet.call("initH", FRESH_FLOWS)
    return _run(epanet, *USUAL) and (_run(epanet, *POLISH) or _run(epanet, *USUAL))


def _run(epanet: Epanet, accuracy: float, trials: int) -> bool:
    """Iterate from the present flows. EPANET's warnings hide one another, so count its trials."""
    epanet.call("setoption", Option.ACCURACY, accuracy)
    epanet.call("setoption", Option.TRIALS, float(trials))
    if epanet.library.EN_runH(epanet.project, (c_double * 1)()) >= FIRST_ERROR:
        return False
    return epanet.get("statistic", ITERATIONS) <= trials


def pipe_values(problem: Problem, diameter_m: Array, units: Units) -> Array:
    """Diameter, roughness and status (1 is open) of each sized pipe: (designs, 3, pipes).

    They are rounded as a file holds them: the last bit can tip a valve into another state.
    """
    built = diameter_m > 0
    is_open = built & (problem.optional | problem.network.is_open[problem.sized])
    roughness = np.broadcast_to(pipe_roughness(problem, diameter_m), diameter_m.shape)
    bore = np.where(built, diameter_m, HAIRLINE_M) / units.diameter_m
    return np.stack([bore, roughness / units.roughness, is_open], axis=1).round(9)


def _pipe_setter(epanet: Epanet, problem: Problem) -> Callable[[Array], None]:
    """Sends EPANET only the values that differ from the last design's."""
    indices = (problem.sized + 1).tolist()
    minor_losses = problem.network.minor_loss[problem.sized].tolist()
    codes = int(Link.DIAMETER), int(Link.ROUGHNESS), int(Link.INITIAL_STATUS)
    current = np.full((3, len(indices)), np.nan)
    set_value = epanet.library.EN_setlinkvalue  # its refusal to close a check valve is harmless

    def set_pipes(values: Array) -> None:
        changed = values != current
        rows, pipes = (index.tolist() for index in np.nonzero(changed))
        for row, pipe, value in zip(rows, pipes, values[changed].tolist(), strict=True):
            set_value(epanet.project, indices[pipe], codes[row], c_double(value))
            if row == 0 and minor_losses[pipe]:  # EPANET rescales it, and the rounding adds up
                set_value(
                    epanet.project, indices[pipe], Link.MINOR_LOSS, c_double(minor_losses[pipe])
                )
        current[:] = values

    return set_pipes


def _demand_setter(epanet: Epanet, junctions: int) -> Callable[[Array], None]:
    """Leaves each junction one demand, free of patterns and multipliers."""
    epanet.call("setoption", Option.DEMAND_MULTIPLIER, 1.0)
    for node in range(1, junctions + 1):
        for _ in range(epanet.get("numdemands", node, kind=c_int) - 1):
            epanet.call("deletedemand", node, 1)
        epanet.call("setdemandpattern", node, 1, 0)
    current = np.full(junctions, np.nan)

    def set_demands(demands: Array) -> None:
        for junction in np.flatnonzero(demands != current).tolist():
            epanet.call("setbasedemand", junction + 1, 1, float(demands[junction]))
        current[:] = demands

    return set_demands


def _head_setter(epanet: Epanet, problem: Problem) -> Callable[[float], None]:
    """Lifts the pumped source by H."""
    if problem.pumping is None:
        return lambda head_m: None
    network, source = problem.network, problem.pumping.source
    node = len(network.junction_ids) + source + 1
    length_m = epanet.units().length_m
    epanet.call("setnodevalue", node, Node.PATTERN, 0.0)
    floor = network.source_head_m[source] / length_m - epanet.get("nodevalue", node, Node.LEVEL)
    return lambda head_m: epanet.call(
        "setnodevalue", node, Node.ELEVATION, floor + head_m / length_m
    )
