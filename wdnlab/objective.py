"""How good a design is: its violations, and its weighted, penalised cost (Eqs. 10, 11, 27, 28)."""

from math import inf, pi
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wdnlab.economics import pipe_cost
from wdnlab.hydraulics import solver_for
from wdnlab.model import Array, Design, Hydraulics, InputError, Ints, Limits, Problem, Solver

HEAD_SPARE_M = 1e-5  # a least head has this to spare, which is more than the solvers differ by


def count_violations(pressure_m: ArrayLike, water_velocity_m_s: ArrayLike, limits: Limits) -> Ints:
    """NV: how many nodes and pipes lie outside their limits, along the last axis (Eqs. 10, 11).

    >>> limits = Limits(min_pressure_m=25, min_water_velocity_m_s=0.2, max_water_velocity_m_s=3)
    >>> int(count_violations([31.0, 25.0, 24.9], [1.4, -0.7, 0.1], limits))
    2
    """
    pressure, speed = np.asarray(pressure_m), np.abs(water_velocity_m_s)
    bad_nodes = (pressure < limits.min_pressure_m) | (pressure > limits.max_pressure_m)
    bad_pipes = (speed < limits.min_water_velocity_m_s) | (speed > limits.max_water_velocity_m_s)
    return bad_nodes.sum(axis=-1) + bad_pipes.sum(axis=-1)


def weighted_cost(pipe_cost: Array, energy_cost: Array, weight: float) -> Array:
    """The two objectives as one, w1 C_P + w2 C_E, with w2 = 1 - w1 (Eq. 27).

    >>> weighted_cost(1000, 200, weight=0.25)
    400.0
    """
    return weight * pipe_cost + (1 - weight) * energy_cost


def penalised_cost(objective: Array, violations: Array | Ints, penalty: float) -> Array:
    """What the swarm minimises: the weighted cost, and W_penal for each violation (Eq. 28).

    >>> penalised_cost(400.0, violations=2, penalty=100)
    600.0
    """
    return objective + penalty * violations


def evaluate(
    problem: Problem,
    diameter_m: ArrayLike,
    head_m: ArrayLike | None = None,
    solve: Solver | None = None,
) -> Design:
    """Solve, price and check one design, or a batch of them along any leading axes.

    Without `head_m`, a pumped design gets the least head on offer that serves it.
    In a loop, pass `solve = solver_for(problem)`, which is then set up only once.
    """
    diameter_m = np.asarray(diameter_m, dtype=float)
    batch, pipes = diameter_m.shape[:-1], len(problem.sized)
    if diameter_m.shape[-1:] != (pipes,):
        raise InputError(f"{problem.name} has {pipes} pipes to size. Give a diameter for each.")
    diameters = diameter_m.reshape(int(np.prod(batch)), pipes)
    solve = solve or solver_for(problem, len(diameters))
    if head_m is None and problem.pumping:
        heads, state = _least_head(problem, diameters, solve)
    else:
        heads = (np.zeros(batch) + (0.0 if head_m is None else np.asarray(head_m))).ravel()
        state = solve(diameters, heads)
    designs = _priced(problem, diameters, heads, state)
    return Design._make(values.reshape(batch + values.shape[1:])[()] for values in designs)


def pipe_weight(problem: Problem) -> float:
    """w1. Where pumping costs nothing, pipe cost is the only objective and has all the weight."""
    return problem.weight if problem.pays_for_energy else 1.0


def comparable_cost(problem: Problem, objective: Array | float) -> float:
    """An objective on the scale of the total cost: equal to it at equal weights, and never more."""
    return float(objective) / max(pipe_weight(problem), 1 - pipe_weight(problem))


def dearest_pipes(problem: Problem) -> float:
    """The pipe cost with the dearest size in every pipe."""
    return float(problem.network.length_m[problem.sized].sum() * problem.sizes.cost_per_m.max())


def water_velocity(problem: Problem, diameter_m: Array, flow_m3_s: Array) -> Array:
    """Flow over area (designs, cases, links), signed; NaN for all but open, built pipes."""
    network = problem.network
    carries = network.is_pipe & network.is_open
    carries[problem.sized[problem.optional]] = True
    bore_m = np.empty_like(flow_m3_s[:, 0])
    bore_m[:], bore_m[:, problem.sized] = network.diameter_m, diameter_m
    area_m2 = np.where(carries & (bore_m > 0), pi / 4 * bore_m**2, np.nan)
    return flow_m3_s / area_m2[:, None]


class Margins(NamedTuple):
    """How far inside its nearer limit each node and pipe lies; below zero is a violation."""

    pressure_m: Array  # (..., cases, junctions)
    water_velocity_m_s: Array  # (..., cases, links); infinite where no limit applies


def margins(design: Design, limits: Limits) -> Margins:
    pressure, speed = design.pressure_m, np.abs(design.water_velocity_m_s)
    slowest, fastest = limits.min_water_velocity_m_s, limits.max_water_velocity_m_s
    in_pipes = np.minimum(np.where(np.greater(slowest, 0), speed - slowest, inf), fastest - speed)
    at_nodes = np.minimum(pressure - limits.min_pressure_m, limits.max_pressure_m - pressure)
    return Margins(at_nodes, np.where(np.isnan(speed), inf, in_pipes))


def graded_violations(design: Design, limits: Limits) -> Array:
    """NV plus the size of each violation, in m or m/s: a slope that leads back to feasibility."""
    beyond = (np.fmax(-margin, 0).sum(axis=(-2, -1)) for margin in margins(design, limits))
    return design.violations + sum(beyond)


def offered_head(problem: Problem, needed_m: Array) -> Array:
    """The least head on offer that is at least the one needed; or else the highest on offer."""
    pumping = problem.pumping
    if pumping is None:
        return np.zeros_like(needed_m)
    if not pumping.pumps:
        return np.clip(needed_m + HEAD_SPARE_M, pumping.min_head_m, pumping.max_head_m)
    heads_m = pumping.heads_m
    return heads_m[np.searchsorted(heads_m[:-1], needed_m)]


def head_lifts_all_alike(problem: Problem) -> bool:
    """With one source and plain pipes, H raises every pressure by as much and moves no flow."""
    return len(problem.network.source_ids) == 1 and not problem.network.needs_epanet


def _least_head(problem: Problem, diameter_m: Array, solve: Solver) -> tuple[Array, Hydraulics]:
    """One solve gives the least head where H lifts all alike; elsewhere bisection finds it."""

    def shortfall_m(state: Hydraulics) -> Array:
        return np.nan_to_num((problem.limits.min_pressure_m - state.pressure_m).max(axis=(1, 2)))

    low_m, high_m = (offered_head(problem, np.full(len(diameter_m), end)) for end in (-inf, inf))
    state = solve(diameter_m, low_m)
    if head_lifts_all_alike(problem):
        head_m = offered_head(problem, low_m + shortfall_m(state))
        lift_m = (head_m - low_m)[:, None, None]
        return head_m, state._replace(pressure_m=state.pressure_m + lift_m)
    high_m = np.where(shortfall_m(state) <= 0, low_m, high_m)
    while (high_m - low_m > 1e-3).any():
        middle_m = (low_m + high_m) / 2
        serves = shortfall_m(solve(diameter_m, middle_m)) <= 0
        low_m, high_m = np.where(serves, low_m, middle_m), np.where(serves, middle_m, high_m)
    head_m = offered_head(problem, high_m - HEAD_SPARE_M / 2)
    return head_m, solve(diameter_m, head_m)


def _priced(problem: Problem, diameter_m: Array, head_m: Array, state: Hydraulics) -> Design:
    pressure_m, flow_m3_s, converged = state
    pipes = np.full(len(head_m), np.nan)
    if problem.catalogue:
        pipes = pipe_cost(problem.network.length_m[problem.sized], diameter_m, problem.catalogue)
    energy = head_m * problem.energy_cost_per_m  # Eq. 4
    water_velocity_m_s = water_velocity(problem, diameter_m, flow_m3_s)
    violations = count_violations(pressure_m, water_velocity_m_s, problem.limits).sum(axis=-1)
    return Design(
        diameter_m=diameter_m,
        head_m=head_m,
        pipe_cost=pipes,
        energy_cost=energy,
        objective=weighted_cost(pipes, energy, pipe_weight(problem)),
        violations=violations + ~converged,
        converged=converged,
        pressure_m=pressure_m,
        flow_m3_s=flow_m3_s,
        water_velocity_m_s=water_velocity_m_s,
    )
