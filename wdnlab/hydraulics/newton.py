"""Our own solver: Newton's method on the flows around the loops, for a whole swarm at once.

It is Hardy Cross's method with all loops corrected together. Arrays have a column for each
design, so that every NumPy call sweeps the whole batch.

Each step solves a matrix for each design, by Gaussian elimination. The matrices are symmetric and
positive definite, so the arithmetic is the same for all.
It is worked out once, as a list of updates of one form,

    entry[target] -= entry[a] * entry[b] / entry[pivot],

and updates that do not wait for each other are then done by a single NumPy call.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import combinations_with_replacement, count
from typing import Any, NamedTuple

import numpy as np

from wdnlab.hydraulics.headloss import (
    FLOW_EXPONENT,
    SHUT_S_M2,
    Resistance,
    design_resistance,
    head_loss,
)
from wdnlab.hydraulics.loops import Loops, find_loops, tree_flows, tree_heads
from wdnlab.hydraulics.states import source_heads, states_of
from wdnlab.model import (
    Array,
    Hydraulics,
    Ints,
    Mask,
    Model,
    Network,
    Solver,
    States,
    Stream,
    cached_per_record,
    joined,
)

Entry = tuple[int, int]  # a row and a column, the lesser first
RIGHT = -1  # the right-hand side's column
MAX_ITERATIONS = 60
ROUGH_ITERATIONS = 3  # few designs settle sooner, so these go unchecked, in single precision
TOLERANCE = 3e-4  # of a loop's losses and of the largest flow; the step that follows squares it
LEAK_M3_S = 1e-6  # more than this solver lets through a shut pipe
BLOCK = 40_000  # links times designs solved together: more would not fit the processor's cache


class Elimination(NamedTuple):
    entries: Ints  # (entries, 2) the right-hand side, then the diagonal, then the rest
    steps: list[Ints]  # each (4, updates): targets, a, b and pivots


def plan_elimination(pattern: Mask) -> Elimination:
    """The arithmetic that solves any matrix whose non-zero entries lie within the pattern."""
    unknowns = range(len(pattern))
    index = {(RIGHT, i): i for i in unknowns} | {(i, i): len(unknowns) + i for i in unknowns}
    written: dict[int, set[int]] = defaultdict(set)  # the steps that change each entry
    steps = defaultdict(list)
    for update in _updates(pattern):
        target, *read = [index.setdefault((min(at), max(at)), len(index)) for at in update]
        ready = 1 + max(max(written[entry], default=-1) for entry in read)
        step = next(step for step in count(ready) if step not in written[target])
        steps[step].append([target, *read])
        written[target].add(step)
    entries = np.array(list(index), dtype=np.intp).reshape(-1, 2)
    return Elimination(entries, [np.array(steps[step]).T.copy() for step in sorted(steps)])


def eliminate(plan: Elimination, entries: Array, unknowns: int) -> Array:
    """The solutions (unknowns, batch), from the entries (entries, batch), which it overwrites.

    >>> plan = plan_elimination(np.ones((2, 2), dtype=bool))  # 2x + y = 5 and x + 3y = 10
    >>> eliminate(plan, np.array([[5.0], [10], [2], [3], [1]]), 2).ravel()
    array([1., 3.])
    """
    for step in plan.steps:
        taken = entries.take(step, axis=0)
        change = taken[1] * taken[2]
        change /= taken[3]
        entries[step[0]] = np.subtract(taken[0], change, out=change)
    return entries[:unknowns] / entries[unknowns : 2 * unknowns]


def _updates(pattern: Mask) -> Iterator[tuple[Entry, Entry, Entry, Entry]]:
    """Eliminate the unknown with fewest neighbours, again and again; then substitute back."""
    neighbours = {i: set(np.flatnonzero(row).tolist()) - {i} for i, row in enumerate(pattern)}
    eliminated = []
    while neighbours:
        k = min(neighbours, key=lambda i: len(neighbours[i]))
        others = sorted(neighbours.pop(k))
        eliminated.append((k, others))
        for i in others:
            neighbours[i] = neighbours[i].union(others) - {i, k}
            yield (i, RIGHT), (i, k), (k, RIGHT), (k, k)
        for i, j in combinations_with_replacement(others, 2):
            yield (i, j), (i, k), (k, j), (k, k)
    for k, others in reversed(eliminated):
        for i in reversed(others):
            yield (k, RIGHT), (k, i), (i, RIGHT), (i, i)


class Equations(NamedTuple):
    """Eq. 8 for every loop. The matrices are dense where they are small, and otherwise sparse."""

    around: Any  # (loops, looped links) adds up the losses around each loop
    touches: Any  # the same without signs
    along: Any  # its transpose, which turns loop flows into link flows
    shared: Any  # (entries, looped links) adds up the slopes of the links that two loops share
    plan: Elimination


Solved = Callable[[Ints, Array], Iterator[tuple[slice, Array, Array, Mask]]]
"""From designs to a few of the scenarios at a time: which, their pressures (junctions, scenarios,
designs), their flows (links, scenarios, designs), and whether each converged."""


def newton_solver(model: Model) -> Solver:
    """A solver for a network of pipes and fixed-head sources, where each case is one scenario."""
    solved = _newton(model)
    np.empty(4_000_000)  # having freed a big array, Linux reuses memory without re-zeroing it

    def solve(choices: Ints, head_m: Array) -> Hydraulics:
        _, *parts = zip(*solved(choices, head_m), strict=True)
        pressure_m, flow_m3_s, converged = (
            part[0] if len(part) == 1 else np.concatenate(part, axis=-2) for part in parts
        )
        return Hydraulics(pressure_m.T, flow_m3_s.T, np.all(converged, axis=0))

    return in_blocks(model, solve)


def in_blocks(model: Model, solve: Solver) -> Solver:
    """The same solver, given only as many designs at a time as fit the processor's cache."""
    block = max(100, BLOCK // len(model.network.link_ids))

    def solve_all(choices: Ints, head_m: Array) -> Hydraulics:
        firsts = range(0, max(len(head_m), 1), block)
        return joined(*(solve(choices[n : n + block], head_m[n : n + block]) for n in firsts))

    return solve_all


def newton_stream(model: Model) -> Stream:
    """A stream of states, for one design or for a batch."""
    solved = _newton(model)
    network, table = model.network, model.scenarios

    def stream(choices: Ints, head_m: Array, _: int = 0) -> Iterator[States]:
        designs = slice(None) if choices.ndim > 1 else 0
        solution: list[Any]
        for some, *solution in solved(np.atleast_2d(choices), np.atleast_1d(head_m)):
            pressure_m, flow_m3_s, converged = (values.T[designs] for values in solution)
            scenario = np.arange(len(table.rows))[some]
            source_m = source_heads(model, np.asarray(head_m))[..., table.case[some], :]
            heads = np.concatenate([pressure_m + network.elevation_m, source_m], axis=-1)
            flows = np.where(np.abs(flow_m3_s) < LEAK_M3_S, 0, flow_m3_s)
            which = scenario, 0 * scenario, converged
            yield states_of(model, choices, head_m, *which, heads, flows, flows[..., :0])

    return stream


def _newton(model: Model) -> Solved:
    """Every scenario of every design is a column of one batch."""
    network, table = model.network, model.scenarios
    loops, equations = _loops_and_equations(model)
    demands = (row.demands(network) for row in table.rows)
    starts = np.column_stack([tree_flows(network, loops.tree, each) for each in demands])
    closed = np.array([row.event.closed for row in table.rows])

    def solved(choices: Ints, head_m: Array) -> Iterator[tuple[slice, Array, Array, Mask]]:
        designs = len(head_m)
        together = max(BLOCK // (len(network.link_ids) * max(designs, 1)), 1)
        with np.errstate(all="ignore"):  # a design that overflows is flagged as not converged
            usual = design_resistance(model, choices)
        sources_m = source_heads(model, head_m).T
        for first in range(0, len(closed), together):
            some = slice(first, first + together)
            shape = len(closed[some]), designs
            source_m = sources_m[:, table.case[some]].reshape(len(sources_m), -1)
            flow = starts[:, some].repeat(designs, axis=1)
            pipes = _with_closed(usual, closed[some])
            heads, converged = _steady(loops, equations, pipes, flow, source_m)
            heads -= network.elevation_m[:, None]
            heads.round(9, out=heads)  # a pressure that equals its limit must not miss it
            columns = (values.reshape(len(values), *shape) for values in (heads, flow))
            yield some, next(columns), next(columns), converged.reshape(shape)

    return solved


@cached_per_record
def _worked_out(_: Network) -> dict[bytes, tuple[Loops, Equations]]:
    return {}


def _loops_and_equations(model: Model) -> tuple[Loops, Equations]:
    """They are worked out once for each network, and each set of optional pipes."""
    known, optional = _worked_out(model.network), model.sized[model.optional].tobytes()
    if optional not in known:
        loops = find_loops(model)
        known[optional] = loops, loop_equations(loops)
    return known[optional]


def _with_closed(pipes: Resistance, closed: Ints) -> Resistance:
    """The designs' columns, once for each state, with the pipe that is out in it shut."""
    designs = pipes.friction.shape[1]
    pipes = pipes.map(np.tile, len(closed)) if len(closed) > 1 else pipes
    if closed.max() < 0:
        return pipes
    is_out = np.arange(len(pipes.friction))[:, None] == closed.repeat(designs)
    return pipes._replace(linear=np.where(is_out, SHUT_S_M2, pipes.linear))


@np.errstate(all="ignore")
def _steady(
    loops: Loops, equations: Equations, pipes: Resistance, flow: Array, source_m: Array
) -> tuple[Array, Mask]:
    """Balance the flows in place, and give the junctions' heads."""
    looped = pipes.map(np.take, loops.looped, 0)
    flow[loops.looped], is_balanced = balance(
        equations, looped, flow[loops.looped], loops.sources @ source_m
    )
    heads = tree_heads(loops.tree, source_m, head_loss(pipes, flow)[0])
    return heads, is_balanced & np.isfinite(heads.sum(axis=0))


def balance(
    equations: Equations, pipes: Resistance, flow: Array, drive_m: Array
) -> tuple[Array, Mask]:
    """Correct the loop flows in place, until each loop's losses add up to its drive (Eq. 8)."""
    converged = np.full(flow.shape[1], len(flow) == 0)
    if converged.all():
        return flow, converged
    result = flow = approach(equations, pipes, flow, drive_m)
    active = np.arange(len(converged))
    expected_m = None
    for _ in range(MAX_ITERATIONS):
        loss_m, slope = head_loss(pipes, flow)
        if expected_m is not None:
            slope *= chord_share(expected_m, loss_m)
        imbalance_m = drive_m - equations.around @ loss_m
        change = correction(equations, slope, imbalance_m)
        flow += change
        allowed_m = TOLERANCE * (1 + equations.touches @ np.abs(loss_m))
        is_balanced = (np.abs(imbalance_m) < allowed_m).all(axis=0)
        is_balanced &= np.abs(change).max(axis=0) < TOLERANCE * np.abs(flow).max(axis=0) + 1e-9
        converged[active] = is_balanced
        if flow is not result:
            result[:, active] = flow
        rest = np.flatnonzero(~is_balanced)  # only these go round again
        if not rest.size:
            break
        active = active[rest]
        pipes = pipes.map(np.take, rest, 1)
        flow, drive_m, expected_m = (
            values.take(rest, axis=1) for values in (flow, drive_m, loss_m + slope * change)
        )
    return result, converged


def approach(equations: Equations, pipes: Resistance, flow: Array, drive_m: Array) -> Array:
    """Flows near the balance: those of a linear network, and then a few of Newton's steps."""
    rough = pipes.map(np.float32)
    slope = first_guess_slope(rough)
    flow += correction(equations, slope, drive_m - equations.around @ (slope * flow))
    for _ in range(ROUGH_ITERATIONS):
        loss_m, slope = head_loss(rough, flow.astype(np.float32))
        flow += correction(equations, slope, drive_m - equations.around @ loss_m)
    return flow


def correction(equations: Equations, slope: Array, imbalance_m: Array) -> Array:
    """The change in each link's flow that would cancel the imbalance if losses were linear."""
    entries = equations.shared @ slope
    entries[: len(imbalance_m)] = imbalance_m
    return equations.along @ eliminate(equations.plan, entries, len(imbalance_m))


def chord_share(expected_m: Array, loss_m: Array) -> Array:
    """The slope of the chord to the loss that the last step expected, over the tangent's.

    Along tangents alone, a flow that is far too large only halves at each step.
    """
    return 0.5 + 0.5 * np.sqrt(np.fmin(np.fmax(expected_m / loss_m, 0), 4))


def first_guess_slope(pipes: Resistance) -> Array:
    """Each pipe as a linear resistance that is right where it loses one metre."""
    if pipes.reynolds_per_flow is None:
        return pipes.friction ** (1 / FLOW_EXPONENT) + pipes.linear
    return np.sqrt(0.02 * pipes.friction) + pipes.linear


def loop_equations(loops: Loops) -> Equations:
    touches = np.abs(loops.signs)
    plan = plan_elimination(touches @ touches.T > 0)
    rows, columns = plan.entries.T
    signs = loops.signs.astype(np.int8)
    shared = signs[rows] * signs[columns] * (rows != RIGHT)[:, None]
    around, touches, along, shared = map(_compact, (signs, touches, signs.T, shared))
    return Equations(around, touches, along, shared, plan)


def _compact(matrix: Any) -> Any:
    if matrix.size < 5000:
        return np.ascontiguousarray(matrix, dtype=float)
    from scipy.sparse import csr_array  # slow to import, so small networks do without

    return csr_array(matrix).astype(float)
