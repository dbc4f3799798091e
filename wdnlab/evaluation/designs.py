"""Solve, price and check designs."""

from collections.abc import Callable
from math import inf, nan, prod

import numpy as np
from numpy.typing import ArrayLike

from wdnlab.evaluation.envelope import solver_for
from wdnlab.evaluation.limits import (
    LEAST,
    LIMITS,
    PAPERS,
    bounds_of,
    case_limits,
    margin,
    margins_of,
    narrower_neighbour,
    size_limits,
)
from wdnlab.hydraulics.states import fastest_velocity, water_velocity, with_slow_duplicates
from wdnlab.model import (
    SAME_SIZE_M,
    Array,
    Classes,
    Design,
    Envelope,
    Hydraulics,
    InputError,
    Ints,
    Problem,
    Solver,
    decisions_of,
    map_arrays,
    once,
    pipe_decisions,
    scenarios_of,
)
from wdnlab.model.decisions import tank_shapes
from wdnlab.objective import count_violations, pipe_cost, weighted_cost

HEAD_SPARE_M = 1e-5  # a least head has this to spare, which is more than the solvers differ by
MAX_DIAMETER_M = 10.0  # wider than any main, and narrower than any diameter in mm


def evaluate(
    problem: Problem,
    diameter_m: ArrayLike,
    head_m: ArrayLike | None = None,
    solve: Solver | None = None,
    count_violations: Callable[..., Ints] = count_violations,
) -> Design:
    """Solve one design, or a batch of designs. Return a `Design` with its costs and violations.

    `diameter_m` has a diameter in m for each pipe to size; with upgrades, tanks or pumps' hours, it
    has a value for each of `problem.decision_ids`. For a batch, add leading axes. Without
    `head_m`, a pumped design gets the lowest available head that gives the minimum pressures.
    Searches use this function because it is fast. Use `verify` for the final check of a design. In
    a loop, make `solve = solver_for(problem)` once, and pass it to every call.
    """
    diameter_m = checked_diameters(problem, diameter_m)
    batch = diameter_m.shape[:-1]
    diameters = diameter_m.reshape(prod(batch), problem.decision_count)
    heads = None if head_m is None else (np.zeros(batch) + np.asarray(head_m)).ravel()
    solve = solve or solver_for(problem, len(diameters))
    designs = solve_and_price(problem, diameters, heads, solve, count_violations)
    return map_arrays(lambda values: values.reshape(batch + values.shape[1:])[()], designs)


def checked_diameters(problem: Problem, given: ArrayLike) -> Array:
    """The diameters as an array, if there is one for each pipe and each could be in metres."""
    diameter_m = np.asarray(given, dtype=float)
    if diameter_m.shape[-1:] != (count := problem.decision_count,):
        wanted = "decisions. Give a value" if problem.works else "pipes to size. Give a diameter"
        raise InputError(f"{problem.name} has {count} {wanted} for each.")
    if diameter_m.min(initial=0) >= 0 and diameter_m.max(initial=0) <= MAX_DIAMETER_M:
        return diameter_m
    catalogue_m = decisions_of(problem).largest_m if problem.catalogue else -inf
    largest_m = np.maximum(problem.own_diameter_m, np.maximum(catalogue_m, MAX_DIAMETER_M))
    for at in np.argwhere(~((diameter_m >= 0) & (diameter_m <= largest_m)))[:1]:
        raise InputError(
            f"Pipe {problem.decision_ids[at[-1]]} cannot have a diameter of {diameter_m[*at]:g} m. "
            "Give diameters in metres, such as 0.254 for 254 mm."
        )
    return diameter_m


def solve_and_price(
    problem: Problem,
    diameter_m: Array,
    head_m: Array | None,
    solve: Solver,
    count_violations: Callable[..., Ints],
) -> Design:
    """`evaluate`, for diameters (designs, pipes) that need no checking."""
    if problem.repairs:
        diameter_m = repaired(problem, diameter_m)
    if head_m is None:
        head_m, state = least_head(problem, diameter_m, solve)
    else:
        state = solve(diameter_m, head_m)
    return priced(problem, diameter_m, head_m, state, count_violations)


def repaired(problem: Problem, diameter_m: Array) -> Array:
    """Each pipe is widened until its group, and its neighbours, allow its size."""
    table = decisions_of(problem)
    if problem.offers:
        diameter_m = table.rounded_up(diameter_m)
    while problem.spec.get("no_constrictions"):
        wanted_m = diameter_m.copy()
        pipes_m = wanted_m[..., : len(problem.sized)]
        pipes_m[:] = np.maximum(pipes_m, narrower_neighbour(problem, diameter_m))
        np.maximum.at(wanted_m.T, table.leader, wanted_m.T)
        is_narrow = wanted_m > diameter_m + SAME_SIZE_M
        widened_m = np.where(is_narrow, table.rounded_up(wanted_m), diameter_m)
        if (widened_m == diameter_m).all():
            break
        diameter_m = widened_m
    return diameter_m


def priced(
    problem: Problem,
    diameter_m: Array,
    head_m: Array,
    state: Hydraulics | Envelope,
    count_violations: Callable[..., Ints] = count_violations,
) -> Design:
    """A batch of solved designs, with their costs and violations."""
    pressure_m, flow_m3_s, converged = state
    velocity_m_s = water_velocity(problem, diameter_m, flow_m3_s)
    violations = count_violations(pressure_m, velocity_m_s, problem.limits).sum(axis=-1)
    cost_per_m = decisions_of(problem).price(diameter_m) if problem.catalogue else nan * diameter_m
    length_m = problem.network.length_m[problem.sized]
    pipes = pipe_cost(length_m, cost_per_m[:, : len(length_m)])
    energy = head_m * problem.energy_cost_per_m  # Eq. 4
    designs = Design(
        diameter_m=diameter_m,
        head_m=head_m,
        pipe_cost=pipes,
        energy_cost=energy,
        objective=weighted_cost(pipes, energy, problem.pipe_weight),
        violations=violations + ~converged,
        converged=converged,
        pressure_m=pressure_m,
        flow_m3_s=flow_m3_s,
        water_velocity_m_s=velocity_m_s,
    )
    if is_like_the_papers(problem):
        return designs
    designs = _with_other_costs(problem, designs, state)
    return _with_other_limits(problem, designs, count_violations)


@once
def is_like_the_papers(problem: Problem) -> bool:
    """Whether a problem has only steady states, one price list, and the paper's own limits."""
    is_steady = scenarios_of(problem).are("normal", "static").all()
    is_one_price = not (problem.offers or problem.rebuilt or problem.works or prices_tanks(problem))
    has_other_limits = bounds_of(problem).keys() - PAPERS or size_limits(problem)
    return bool(is_steady) and is_one_price and not has_other_limits


def _with_other_costs(problem: Problem, designs: Design, state: Hydraulics | Envelope) -> Design:
    """Price the pipes by their group and class, and the energy of the network's own pumps."""
    pipes, energy = designs.pipe_cost, designs.energy_cost
    velocity_m_s = with_slow_duplicates(problem, designs.diameter_m, designs.water_velocity_m_s)
    designs = designs._replace(water_velocity_m_s=velocity_m_s)
    if classes := _classes(problem, designs.diameter_m, designs.head_m, state):
        pipes = pipe_cost(pipe_decisions(problem).length_m, classes.cost_per_m)
    if isinstance(state, Envelope):
        designs = designs._replace(
            extremes=state.extremes, event=state.event, critical=state.critical
        )
    if designs.extremes:
        energy = energy + designs.extremes.priced_kwh * problem.cost_per_kwh
    tanks = _tank_cost(problem, designs) if prices_tanks(problem) else None
    fixed = problem.pumping.reservoir_cost if problem.pumping else 0  # no design can change it
    building = pipes if tanks is None else pipes + tanks - fixed
    objective = weighted_cost(building, energy, problem.pipe_weight)
    return designs._replace(
        pipe_cost=pipes, energy_cost=energy, tank_cost=tanks, objective=objective, classes=classes
    )


def prices_tanks(problem: Problem) -> bool:
    pumping = problem.pumping
    has_reservoir = pumping and (pumping.reservoir_cost or pumping.reservoir_cost_per_m)
    return bool(has_reservoir or problem.storage or (problem.rebuilt and problem.rebuilt.tanks))


def _tank_cost(problem: Problem, designs: Design) -> Array:
    """Of break-pressure tanks, of the pumped source's reservoir, and of sized tanks."""
    cost = np.zeros(len(designs.head_m))
    if problem.rebuilt:
        cost += len(problem.rebuilt.tanks) * (problem.tank_price or 0)
    if pumping := problem.pumping:
        cost += pumping.reservoir_cost + pumping.reservoir_cost_per_m * designs.head_m
    if problem.storage and (works := problem.works):
        rows = np.append(works.rows("tank"), works.rows("height"))
        is_built = tank_shapes(problem, designs.diameter_m)[1][:, works.element[rows]] > 0
        cost += (decisions_of(problem).price(designs.diameter_m)[:, rows] * is_built).sum(axis=1)
    return cost


def _with_other_limits(
    problem: Problem, designs: Design, count_violations: Callable[..., Ints]
) -> Design:
    """Count the paper's limits at their worst. Any other margin below 0 is one violation more."""
    margins = margins_of(problem, designs)
    limits = case_limits(problem)
    pressure_m, velocity_m_s = designs.pressure_m, designs.water_velocity_m_s
    if designs.critical:
        pressure_m, velocity_m_s = (
            np.where(
                margins.get(f"most {quantity}", inf) < margins.get(f"least {quantity}", inf),
                designs.critical[f"most {quantity}"].value,
                designs.critical[f"least {quantity}"].value,
            )
            for quantity in ("pressure", "velocity")
        )
        unread_m = np.clip(0, limits.min_pressure_m, limits.max_pressure_m)
        pressure_m = np.where(np.isnan(pressure_m), unread_m, pressure_m)
    violations = count_violations(pressure_m, velocity_m_s, limits).sum(-1) + ~designs.converged
    for name in margins.keys() - PAPERS:
        violations += (margins[name] < 0).sum(axis=(1, 2))
    fastest_m_s = fastest_velocity(problem, designs.diameter_m)
    return designs._replace(violations=violations, fastest_m_s=fastest_m_s)


def _classes(
    problem: Problem, diameter_m: Array, head_m: Array, state: Hydraulics | Envelope
) -> Classes | None:
    """Each pipe in the cheapest class that is rated for its highest pressure; or the strongest."""
    if not problem.offers or not problem.catalogue:
        return None
    table, diameter_m = pipe_decisions(problem), diameter_m[:, : len(problem.sized)]
    option, is_offered = table.lookup(diameter_m)
    highest_m = _highest_pressures(problem, head_m, state) * (diameter_m > 0)
    cost_per_m = np.where(is_offered[..., None], table.of(table.cost_per_m, option), inf)
    strongest_m = np.where(cost_per_m < inf, table.rating_m, -inf).max(axis=-1)
    cost_per_m[table.rating_m < np.fmin(highest_m, strongest_m)[..., None]] = inf
    is_sold = strongest_m > -inf
    price = np.where(is_sold, cost_per_m.min(axis=-1), nan)
    is_new = is_sold & (table.of(table.size, option) > 0)
    rating_m = np.where(is_new, table.rating_m[cost_per_m.argmin(axis=-1)], inf)
    return Classes(price, rating_m, highest_m)


def _highest_pressures(problem: Problem, head_m: Array, state: Hydraulics | Envelope) -> Array:
    """In each sized pipe (designs, pipes), at either end, in normal flow and with none.

    At a source the pressure is a tank's greatest depth, and the pumping head.
    """
    network = problem.network
    most_m = state.critical["most pressure"].value if isinstance(state, Envelope) else state[0]
    is_counted = ~scenarios_of(problem).are("fire", "outage", "week")
    at_junctions_m = np.fmax.reduce(most_m[:, is_counted], axis=1)
    at_sources_m = np.zeros((len(head_m), len(network.source_ids)))
    at_sources_m[:, network.tanks.node - len(network.junction_ids)] = network.tanks.max_level_m
    at_sources_m[:, problem.pumping.source if problem.pumping else 0] += head_m
    at_nodes_m = np.nan_to_num(np.hstack([at_junctions_m, at_sources_m]))
    start, end = network.start[problem.sized], network.end[problem.sized]
    return np.maximum(at_nodes_m[:, start], at_nodes_m[:, end])


def offered_head(problem: Problem, needed_m: Array) -> Array:
    """The lowest available head that is at least the one needed; or else the highest available."""
    pumping = problem.pumping
    if pumping is None:
        return np.zeros_like(needed_m)
    if not pumping.pumps:
        return np.clip(needed_m + HEAD_SPARE_M, pumping.min_head_m, pumping.max_head_m)
    heads_m = pumping.heads_m
    return heads_m[np.searchsorted(heads_m[:-1], needed_m)]


def head_lifts_all_alike(problem: Problem) -> bool:
    """With one source and plain pipes, H raises every pressure by as much and moves no flow."""
    network = problem.network
    moving = problem.simulation and network.schedule.dynamics
    return len(network.source_ids) == 1 and not network.needs_epanet and not moving


def least_head(
    problem: Problem, diameter_m: Array, solve: Solver
) -> tuple[Array, Hydraulics | Envelope]:
    """One solve gives the least head where H lifts all alike; elsewhere bisection finds it."""
    low_m, high_m = (offered_head(problem, np.full(len(diameter_m), end)) for end in (-inf, inf))
    state = solve(diameter_m, low_m)
    if not problem.pumping:
        return low_m, state
    if head_lifts_all_alike(problem):
        head_m = offered_head(problem, low_m + _shortfall_m(problem, state))
        if isinstance(state, Envelope):
            return head_m, solve(diameter_m, head_m)
        lift_m = (head_m - low_m)[:, None, None]
        return head_m, state._replace(pressure_m=state.pressure_m + lift_m)
    high_m = np.where(_shortfall_m(problem, state) <= 0, low_m, high_m)
    while len(rows := np.flatnonzero(high_m - low_m > 1e-3)):
        middle_m = (low_m[rows] + high_m[rows]) / 2
        serves = _shortfall_m(problem, solve(diameter_m[rows], middle_m)) <= 0
        high_m[rows[serves]] = middle_m[serves]
        low_m[rows[~serves]] = middle_m[~serves]
    head_m = offered_head(problem, high_m - HEAD_SPARE_M / 2)
    return head_m, solve(diameter_m, head_m)


def _shortfall_m(problem: Problem, state: Hydraulics | Envelope) -> Array:
    """How far each design's worst junction or tank is under its minimum."""
    if not isinstance(state, Envelope):
        return np.nan_to_num((case_limits(problem).min_pressure_m - state[0]).max(axis=(1, 2)))
    least_m = np.full(len(state.converged), inf)
    for name, bound in bounds_of(problem).items():
        if (limit := LIMITS[name]).side == LEAST and limit.element != "pipe":
            margin_m = margin(limit, state.critical[name].value, bound)
            least_m = np.minimum(least_m, margin_m.min(axis=(1, 2)))
    return np.nan_to_num(-least_m)
