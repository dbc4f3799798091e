"""Our own solver: Newton's method on the flows around the loops, for a whole swarm at once.

It is Hardy Cross's method with all loops corrected together. Arrays have a column for each
design, so that every NumPy call sweeps the whole batch.
"""

from typing import NamedTuple

import numpy as np

from wdnlab.hydraulics.headloss import FLOW_EXPONENT, Resistance, head_loss, resistance
from wdnlab.hydraulics.loops import Loops, find_loops, tree_flows, tree_heads
from wdnlab.model import Array, Hydraulics, Ints, Mask, Problem, Solver, pipe_roughness

MAX_ITERATIONS = 60
HEAD_TOLERANCE_M = 1e-3  # one more step follows, and Newton's steps square the error
FLOW_TOLERANCE = 1e-4  # of the largest flow
BLOCK = 60_000  # links times designs solved together: more would not fit the processor's cache


class Jacobian(NamedTuple):
    """Entry (i, j) is the sum of the slopes of the pipes that loops i and j share."""

    rows: Ints
    columns: Ints
    shared: Array  # (entries, looped links)
    reach: list[int]  # elimination of loop i touches no loop from reach[i] on


def newton_solver(problem: Problem) -> Solver:
    """A solver for a network of pipes and fixed-head sources."""
    network, loops = problem.network, find_loops(problem)
    jacobian = plan_jacobian(loops)
    starts = [tree_flows(network, loops.tree, case.demand_m3_s) for case in problem.cases]
    lifted = np.arange(len(network.source_ids)) == (problem.pumping and problem.pumping.source)
    block = max(100, BLOCK // len(network.link_ids))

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
                with np.errstate(all="ignore"):
                    flow[loops.looped], settled = balance(
                        loops, jacobian, looped, start[loops.looped, None], drive_m
                    )
                    heads = tree_heads(loops.tree, source_head_m, head_loss(pipes, flow)[0])
                pressure_m[case, :, some] = heads - network.elevation_m[:, None]
                converged[some] &= settled
        return Hydraulics(pressure_m.transpose(2, 0, 1), flow_m3_s.transpose(2, 0, 1), converged)

    return solve


def design_resistance(problem: Problem, diameter_m: Array) -> Resistance:
    """The resistance of every link (rows) in each design (columns)."""

    def with_existing(existing: Array, chosen: Array) -> Array:
        chosen = np.atleast_2d(chosen)
        everything = np.repeat(existing[:, None], len(chosen), axis=1)
        everything[problem.sized] = chosen.T
        return everything

    network = problem.network
    roughness = with_existing(network.roughness, pipe_roughness(problem, diameter_m))
    return resistance(network, with_existing(network.diameter_m, diameter_m), roughness)


def balance(
    loops: Loops, jacobian: Jacobian, pipes: Resistance, flow: Array, drive_m: Array
) -> tuple[Array, Mask]:
    """Correct the loop flows until the losses around each loop add up to its drive (Eq. 8)."""
    designs = drive_m.shape[1]
    if not len(loops.chords):
        return flow, np.ones(designs, dtype=bool)
    slope = first_guess_slope(pipes)
    imbalance_m = loops.signs @ (slope * flow) - drive_m
    flow = flow - loops.signs.T @ correction(jacobian, slope, imbalance_m)
    result, converged, active = flow, np.zeros(designs, dtype=bool), np.arange(designs)
    for _ in range(MAX_ITERATIONS):
        loss_m, slope = head_loss(pipes, flow)
        imbalance_m = loops.signs @ loss_m - drive_m
        step = correction(jacobian, slope, imbalance_m)
        flow = flow - loops.signs.T @ step
        settled = np.abs(imbalance_m).max(axis=0) < HEAD_TOLERANCE_M
        if 2 * settled.sum() < len(active):
            continue
        settled &= np.abs(step).max(axis=0) < FLOW_TOLERANCE * np.abs(flow).max(axis=0) + 1e-9
        result[:, active], converged[active] = flow, settled
        if settled.all():
            break
        rest = np.s_[:, ~settled]
        active, flow, drive_m, pipes = active[~settled], flow[rest], drive_m[rest], pipes.take(rest)
    return result, converged


def first_guess_slope(pipes: Resistance) -> Array:
    """Each pipe as a linear resistance that is right where it loses one metre."""
    if pipes.reynolds_per_flow is None:
        return pipes.friction ** (1 / FLOW_EXPONENT) + pipes.linear
    return np.sqrt(0.02 * pipes.friction) + pipes.linear


def plan_jacobian(loops: Loops) -> Jacobian:
    touches = np.abs(loops.signs)
    rows, columns = np.nonzero(np.triu(touches @ touches.T))
    last = np.zeros(len(touches), dtype=np.intp)
    np.maximum.at(last, rows, columns)
    reach = np.maximum.accumulate(last) + 1
    return Jacobian(rows, columns, loops.signs[rows] * loops.signs[columns], reach.tolist())


def correction(jacobian: Jacobian, slope: Array, imbalance_m: Array) -> Array:
    """The loop flows that would cancel the imbalance if losses were linear.

    This is Gaussian elimination on every design's matrix at once. The matrices are symmetric
    and positive definite, so the upper triangle is enough and no rows need swapping.
    """
    size, designs = imbalance_m.shape
    matrix, answer = np.zeros((size, size, designs)), imbalance_m.copy()
    matrix[jacobian.rows, jacobian.columns] = jacobian.shared @ slope
    ratios = []
    for i, reach in enumerate(jacobian.reach):
        later = slice(i + 1, reach)
        ratio = matrix[i, later] / matrix[i, i]
        matrix[later, later] -= ratio[:, None] * matrix[i, later]
        answer[later] -= ratio * answer[i]
        ratios.append((i, later, ratio))
    answer /= matrix.diagonal().T
    for i, later, ratio in reversed(ratios):
        answer[i] -= (ratio * answer[later]).sum(axis=0)
    return answer
