"""Our own solver: Newton's method on the flows around the loops, for a whole swarm at once.

It is Hardy Cross's method with all loops corrected together. Arrays have a column for each
design, so that every NumPy call sweeps the whole batch.
"""

from typing import Any, NamedTuple

import numpy as np

from wdnlab.hydraulics.elimination import RIGHT, Elimination, eliminate, plan_elimination
from wdnlab.hydraulics.headloss import FLOW_EXPONENT, Resistance, head_loss, resistance
from wdnlab.hydraulics.loops import Loops, find_loops, tree_flows, tree_heads
from wdnlab.model import Array, Hydraulics, Mask, Problem, Solver, pipe_roughness

MAX_ITERATIONS = 60
HEAD_TOLERANCE_M = 1e-3  # one more step follows, and Newton's steps square the error
FLOW_TOLERANCE = 1e-4  # of the largest flow
BLOCK = 40_000  # links times designs solved together: more would not fit the processor's cache


class Equations(NamedTuple):
    """Eq. 8 for every loop. The matrices are dense where they are small, and otherwise sparse."""

    around: Any  # (loops, looped links) adds up the losses around each loop
    along: Any  # its transpose, which turns loop flows into link flows
    shared: Any  # (entries, looped links) adds up the slopes of the links that two loops share
    plan: Elimination


def newton_solver(problem: Problem) -> Solver:
    """A solver for a network of pipes and fixed-head sources."""
    network, loops = problem.network, find_loops(problem)
    equations = loop_equations(loops)
    starts = [tree_flows(network, loops.tree, case.demand_m3_s) for case in problem.cases]
    lifted = np.arange(len(network.source_ids)) == (problem.pumping and problem.pumping.source)
    block = max(100, BLOCK // len(network.link_ids))

    @np.errstate(all="ignore")  # a design that overflows is flagged as not converged
    def solve(diameter_m: Array, head_m: Array) -> Hydraulics:
        designs = len(head_m)
        pressure_m = np.empty((len(starts), len(network.junction_ids), designs))
        flow_m3_s = np.empty((len(starts), len(network.link_ids), designs))
        converged = np.ones(designs, dtype=bool)
        for first in range(0, designs, block):
            some = slice(first, first + block)
            pipes = design_resistance(problem, diameter_m[some])
            source_head_m = network.source_head_m[:, None] + lifted[:, None] * head_m[some]
            looped, drive_m = pipes.take(loops.looped), loops.sources @ source_head_m
            for case, start in enumerate(starts):
                flow = flow_m3_s[case, :, some]
                flow[:] = start[:, None]
                flow[loops.looped], settled = balance(equations, looped, flow[loops.looped], drive_m)
                heads = tree_heads(loops.tree, source_head_m, head_loss(pipes, flow)[0])
                np.subtract(heads, network.elevation_m[:, None], out=pressure_m[case, :, some])
                converged[some] &= settled
        converged &= np.isfinite(pressure_m.sum(axis=(0, 1)))
        return Hydraulics(pressure_m.transpose(2, 0, 1), flow_m3_s.transpose(2, 0, 1), converged)

    return solve


def balance(equations: Equations, pipes: Resistance, flow: Array, drive_m: Array) -> tuple[Array, Mask]:
    """Correct the loop flows until the losses around each loop add up to its drive (Eq. 8)."""
    loops, designs = drive_m.shape
    if not loops:
        return flow, np.ones(designs, dtype=bool)

    def correct(flow: Array, loss_m: Array, slope: Array, drive_m: Array) -> tuple[Array, Array]:
        """Add the loop flows that would cancel the imbalance if losses were linear."""
        entries = equations.shared @ slope
        entries[:loops] = imbalance_m = drive_m - equations.around @ loss_m
        step = eliminate(equations.plan, entries, loops)
        flow += equations.along @ step
        return imbalance_m, step

    slope = first_guess_slope(pipes)
    correct(flow, slope * flow, slope, drive_m)
    result, converged, active = flow, np.zeros(designs, dtype=bool), np.arange(designs)
    for _ in range(MAX_ITERATIONS):
        imbalance_m, step = correct(flow, *head_loss(pipes, flow), drive_m)
        settled = np.abs(imbalance_m).max(axis=0) < HEAD_TOLERANCE_M
        if 2 * np.count_nonzero(settled) < len(active):
            continue
        settled &= np.abs(step).max(axis=0) < FLOW_TOLERANCE * np.abs(flow).max(axis=0) + 1e-9
        result[:, active], converged[active] = flow, settled
        rest = np.flatnonzero(~settled)
        if not rest.size:
            break
        active, pipes = active[rest], pipes.take(rest, axis=1)
        flow, drive_m = flow.take(rest, axis=1), drive_m.take(rest, axis=1)
    return result, converged


def first_guess_slope(pipes: Resistance) -> Array:
    """Each pipe as a linear resistance that is right where it loses one metre."""
    if pipes.reynolds_per_flow is None:
        return pipes.friction ** (1 / FLOW_EXPONENT) + pipes.linear
    return np.sqrt(0.02 * pipes.friction) + pipes.linear


def design_resistance(problem: Problem, diameter_m: Array) -> Resistance:
    """The resistance of every link (rows) in each design (columns)."""
    network = problem.network

    def with_existing(existing: Array, chosen: Array) -> Array:
        chosen = np.atleast_2d(chosen)
        if len(problem.sized) == len(existing):
            return np.ascontiguousarray(chosen.T)
        everything = np.repeat(existing[:, None], len(chosen), axis=1)
        everything[problem.sized] = chosen.T
        return everything

    roughness = with_existing(network.roughness, pipe_roughness(problem, diameter_m))
    return resistance(network, with_existing(network.diameter_m, diameter_m), roughness)


def loop_equations(loops: Loops) -> Equations:
    touches = np.abs(loops.signs)
    plan = plan_elimination(touches @ touches.T > 0)
    rows, columns = plan.entries.T
    signs = loops.signs.astype(np.int8)
    shared = signs[rows] * signs[columns] * (rows != RIGHT)[:, None]
    return Equations(_compact(signs), _compact(signs.T), _compact(shared), plan)


def _compact(matrix: Any) -> Any:
    if matrix.size < 5000:
        return np.ascontiguousarray(matrix, dtype=float)
    from scipy.sparse import csr_array  # slow to import, so small networks do without

    return csr_array(matrix).astype(float)
