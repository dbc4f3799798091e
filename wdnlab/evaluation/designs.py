"""Solve, price and check designs."""

from collections.abc import Callable
from dataclasses import replace
from math import inf, prod

import numpy as np
from numpy.typing import ArrayLike

from wdnlab.evaluation.envelope import solver_for
from wdnlab.evaluation.limits import PAPER_LIMIT_NAMES, graded_violations, margins_of
from wdnlab.hydraulics.states import fastest_velocity, water_velocity
from wdnlab.loop import Costs
from wdnlab.model import LEAST, Array, Critical, Design, Hydraulics, Ints, Model, Solver, map_arrays
from wdnlab.objective import count_violations, pipe_cost, weighted_cost

HEAD_SPARE_M = 1e-5  # a least head has this to spare, which is more than the solvers differ by


def evaluate(
    model: Model,
    choices: ArrayLike,
    head_m: ArrayLike | None = None,
    solve: Solver | None = None,
    count_violations: Callable[..., Ints] = count_violations,
    mends: bool = True,
) -> Design:
    """Solve, price and check one design, or a batch along any leading axes.

    Without `head_m`, a pumped design gets the lowest head that gives the minimum pressures. With
    `mends`, a design is first moved to options that are allowed, as a search wants.
    """
    choices = mended(model, np.asarray(choices)) if mends else np.asarray(choices)
    batch = choices.shape[:-1]
    rows = choices.reshape(prod(batch), len(model.decisions))
    heads = None if head_m is None else (np.zeros(batch) + np.asarray(head_m)).ravel()
    solve = solve or solver_for(model, len(rows))
    designs = solve_and_price(model, rows, heads, solve, count_violations)
    if len(batch) == 1:
        return designs
    return map_arrays(lambda values: values.reshape(batch + values.shape[1:])[()], designs)


def particle_costs(
    model: Model, solve: Solver, count_violations: Callable[..., Ints], position: Array
) -> Costs:
    """What the paper's loop asks: the table turns each position into a design, which is solved."""
    settings = model.settings
    choices = mended(model, model.decisions.nearest(position[:, :-1]))
    head_m = None if settings.least_head else position[:, -1]
    designs = solve_and_price(model, choices, head_m, solve, count_violations)
    violations = designs.violations.astype(float)
    if settings.graded_penalty:
        violations = graded_violations(model, designs)
    if settings.least_head:
        position = designs.position
    return Costs(position, designs.objective, violations, designs.feasible, designs)


def solve_and_price(
    model: Model,
    choices: Ints,
    head_m: Array | None,
    solve: Solver,
    count_violations: Callable[..., Ints],
) -> Design:
    """`evaluate`, for choices (designs, decisions) that are taken as they are."""
    if head_m is None:
        head_m, state = least_head(model, choices, solve)
    else:
        state = solve(choices, head_m)
    return priced(model, choices, head_m, state, count_violations)


def mended(model: Model, choices: Ints) -> Ints:
    """Each choice is raised until its group, and any limit that knows how, allows it."""
    if model.decisions.has_rules:
        choices = model.decisions.rounded_up(choices)
    else:
        choices = np.maximum(choices, model.decisions.first)
    for limit in model.applied.values():
        if limit.mend:
            choices = limit.mend(model, choices)
    return choices


def priced(
    model: Model,
    choices: Ints,
    head_m: Array,
    state: Hydraulics,
    count_violations: Callable[..., Ints] = count_violations,
) -> Design:
    """A batch of solved designs, with their costs and violations."""
    table = model.decisions
    velocity_m_s = water_velocity(model, choices, state.flow_m3_s)
    pipes = pipe_cost(table.pipes.rows.length_m, table.pipe_prices(choices))
    energy = head_m * model.energy_cost_per_m  # Eq. 4
    designs = Design(
        table.values(choices), head_m, pipes, energy,
        objective=weighted_cost(pipes, energy, model.pipe_weight),
        violations=np.zeros(len(head_m), dtype=np.intp),
        converged=state.converged,
        pressure_m=state.pressure_m,
        flow_m3_s=state.flow_m3_s,
        water_velocity_m_s=velocity_m_s,
        choices=choices,
    )  # fmt: skip
    if model.is_like_the_papers:
        violations = count_violations(state.pressure_m, velocity_m_s, model.paper_limits)
        return designs._replace(violations=violations.sum(axis=-1) + ~state.converged)
    designs = designs._replace(extremes=state.extremes, event=state.event, critical=state.critical)
    return _with_other_limits(model, _with_other_costs(model, designs), count_violations)


def _with_other_costs(model: Model, designs: Design) -> Design:
    """Price the pipes by their class, the energy of the network's pumps, and the other items."""
    table, energy = model.decisions, designs.energy_cost
    if table.classify:
        classes = table.classify(model, designs)
        pipes = pipe_cost(table.pipes.rows.length_m, classes.cost_per_m)
        designs = designs._replace(classes=classes, pipe_cost=pipes)
    if designs.extremes:
        energy = energy + designs.extremes.priced_kwh * model.cost_per_kwh
    costs: dict[str, Array] = {}
    for cost in model.costs:
        if (amount := cost.of(model, designs)) is not None:
            costs[cost.name] = costs.get(cost.name, np.zeros(len(energy))) + amount
    fixed = model.pumping.reservoir_cost if model.pumping else 0  # no design can change it
    building = designs.pipe_cost + sum(costs.values()) - fixed
    objective = weighted_cost(building, energy, model.pipe_weight)
    return designs._replace(energy_cost=energy, costs=costs, objective=objective)


def _with_other_limits(
    model: Model, designs: Design, count_violations: Callable[..., Ints]
) -> Design:
    """Count the paper's limits at their worst. Any other margin below 0 is one violation more."""
    margins = margins_of(model, designs)
    limits = model.paper_limits
    pressure_m, velocity_m_s = designs.pressure_m, designs.water_velocity_m_s
    if designs.critical:
        pressure_m = _worst_values(designs.critical, margins, "pressure")
        velocity_m_s = _worst_values(designs.critical, margins, "velocity")
        unread_m = np.clip(0, limits.min_pressure_m, limits.max_pressure_m)
        pressure_m = np.where(np.isnan(pressure_m), unread_m, pressure_m)
    violations = count_violations(pressure_m, velocity_m_s, limits).sum(-1) + ~designs.converged
    for name in margins.keys() - PAPER_LIMIT_NAMES:
        violations += (margins[name] < 0).sum(axis=(1, 2))
    fastest_m_s = fastest_velocity(model, designs.choices)
    return designs._replace(violations=violations, fastest_m_s=fastest_m_s)


def _worst_values(critical: dict[str, Critical], margins: dict[str, Array], quantity: str) -> Array:
    """Each element's lowest or highest value, whichever has less margin."""
    least, most = f"least {quantity}", f"most {quantity}"
    is_high = margins.get(most, inf) < margins.get(least, inf)
    return np.where(is_high, critical[most].value, critical[least].value)


def offered_head(model: Model, needed_m: Array) -> Array:
    """The lowest available head that is at least the one needed; or else the highest available."""
    pumping = model.pumping
    if pumping is None:
        return np.zeros_like(needed_m)
    if not pumping.pumps:
        return np.clip(needed_m + HEAD_SPARE_M, pumping.min_head_m, pumping.max_head_m)
    heads_m = pumping.heads_m
    return heads_m[np.searchsorted(heads_m[:-1], needed_m)]


def head_raises_all_equally(model: Model) -> bool:
    """With one source and plain pipes, H raises every pressure by as much and moves no flow."""
    network = model.network
    moving = model.simulation and network.schedule.dynamics
    return len(network.source_ids) == 1 and not network.needs_epanet and not moving


def least_head(model: Model, choices: Ints, solve: Solver) -> tuple[Array, Hydraulics]:
    """One solve gives the least head where H lifts all alike; elsewhere bisection finds it."""
    low_m, high_m = (offered_head(model, np.full(len(choices), end)) for end in (-inf, inf))
    state = solve(choices, low_m)
    if not model.pumping:
        return low_m, state
    if head_raises_all_equally(model):
        head_m = offered_head(model, low_m + _shortfall_m(model, state))
        if state.critical:
            return head_m, solve(choices, head_m)
        lift_m = (head_m - low_m)[:, None, None]
        return head_m, replace(state, pressure_m=state.pressure_m + lift_m)
    high_m = np.where(_shortfall_m(model, state) <= 0, low_m, high_m)
    while len(rows := np.flatnonzero(high_m - low_m > 1e-3)):
        middle_m = (low_m[rows] + high_m[rows]) / 2
        serves = _shortfall_m(model, solve(choices[rows], middle_m)) <= 0
        high_m[rows[serves]] = middle_m[serves]
        low_m[rows[~serves]] = middle_m[~serves]
    head_m = offered_head(model, high_m - HEAD_SPARE_M / 2)
    return head_m, solve(choices, head_m)


def _shortfall_m(model: Model, state: Hydraulics) -> Array:
    """How far each design's worst junction or tank is under its minimum."""
    if not state.critical:
        return np.nan_to_num(
            (model.paper_limits.min_pressure_m - state.pressure_m).max(axis=(1, 2))
        )
    least_m = np.full(len(state.converged), inf)
    for name, limit in model.applied.items():
        if limit.side == LEAST and limit.quantity.in_states and limit.quantity.element != "pipe":
            margin_m = limit.margin(state.critical[name].value, limit.bound)
            least_m = np.minimum(least_m, margin_m.min(axis=(1, 2)))
    return np.nan_to_num(-least_m)
