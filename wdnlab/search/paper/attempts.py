"""The paper's whole method: start the swarm Att_max times, and keep the best design."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from math import inf
from typing import Any, cast

import numpy as np

from wdnlab.evaluation import solver_for
from wdnlab.evaluation.designs import particle_costs
from wdnlab.loop import Costs, Snapshot, iterate
from wdnlab.model import Array, Design, Model, Progress, Solver, search_space, stacked
from wdnlab.search.checks import better_design
from wdnlab.search.paper.functions import OURS, Functions, with_checked_functions

SIDE_BY_SIDE = 43_000  # coordinates in one call of the solver, when attempts share it


def fly(
    model: Model,
    seed: int,
    attempt: int | Sequence[int] = 0,
    solve: Solver | None = None,
    functions: Functions = OURS,
) -> Iterator[Snapshot]:
    """One attempt's snapshots. Of several attempts, the first axis of each array is the attempt."""
    solve = solve or solver_for(model, model.settings.particles * np.size(attempt))
    model, functions = with_checked_functions(model, functions)
    if not isinstance(attempt, Sequence | np.ndarray):
        costs_of = partial(particle_costs, model, solve, functions.count_violations)
        steps = _attempt(model, seed, attempt, costs_of, functions)
        return (step for step in steps if isinstance(step, Snapshot))
    together = side_by_side(model, seed, attempt, solve, functions)
    return (_as_one(snapshots) for _, snapshots in together)


def paper_search(
    model: Model, seed: int, budget: float = inf, functions: Functions = OURS
) -> Iterator[Progress]:
    """Each attempt has its own stream of random numbers, so `fly` can repeat any one alone.

    With a budget, the attempts run one at a time. Otherwise it would cut them all short.
    """
    settings = model.settings
    together = attempts_together(model) if budget == inf and functions == OURS else 1
    solve = solver_for(model, settings.particles * together)
    model, functions = with_checked_functions(model, functions)
    best = None
    evaluations = 0
    for first in range(0, settings.attempts, together):
        attempts = range(first, min(first + together, settings.attempts))
        steps = side_by_side(model, seed, attempts, solve, functions)
        for iterations, (designs, _) in enumerate(steps, 1):
            is_in_budget = np.arange(len(designs.head_m)) < budget - evaluations
            violations = np.where(is_in_budget, designs.violations, 1)
            best = better_design(best, designs._replace(violations=violations))
            evaluations += int(is_in_budget.sum())
            done = first + len(attempts) * iterations / (settings.iterations + 1)
            yield Progress(best, evaluations, done / settings.attempts)


def _attempt(
    model: Model, seed: int, attempt: int, costs_of: Callable[[Array], Costs], functions: Functions
) -> Iterator[Any]:
    """The paper's loop, with the attempt's own stream of random numbers."""
    shape = 2, model.settings.particles, len(model.decisions) + 1
    draw: Any = partial(np.random.default_rng([seed, attempt]).random, shape)
    space = search_space(model)
    return iterate(space, model.settings, draw, costs_of, model.highest_cost, functions.pso_step)


def attempts_together(model: Model) -> int:
    """How many attempts to run side by side, so that each call of the solver has enough to do."""
    coordinates = model.settings.particles * (len(model.network.link_ids) + 1)
    return min(max(SIDE_BY_SIDE // coordinates, 1), model.settings.attempts)


def side_by_side(
    model: Model, seed: int, attempts: Sequence[int], solve: Solver, functions: Functions
) -> Iterator[tuple[Design, list[Snapshot]]]:
    """Each attempt runs the loop, but all their particles are solved in one batch, which is faster.

    Each iteration gives that batch, and the latest snapshot of every attempt.
    """
    count = model.settings.particles
    solved: list[Costs] = []  # for the loop that goes on next
    loops = [_attempt(model, seed, each, lambda _: solved.pop(), functions) for each in attempts]
    moved = dict(enumerate(map(next, loops)))
    latest: dict[int, Snapshot] = {}
    while moved:
        position = np.concatenate([swarm.position for swarm in moved.values()])
        batch = particle_costs(model, solve, functions.count_violations, position)
        for row, at in enumerate(moved):
            rows = slice(row * count, (row + 1) * count)
            solved.append(Costs._make([*(x[rows] for x in batch[:-1]), _rows(batch.designs, rows)]))
            latest[at] = next(loops[at])
        yield batch.designs, list(latest.values())
        going_on = {at: next(loops[at], None) for at in moved}
        moved = {at: swarm for at, swarm in going_on.items() if swarm}


def _rows(batch: Design, rows: slice) -> Design:
    """As `batch.pick`, but several times faster for a problem like the paper's."""
    if batch.critical or batch.classes or batch.costs:
        return batch.pick(rows)
    return Design._make([x[rows] if isinstance(x, np.ndarray) else x for x in cast(Any, batch)])


def _as_one(snapshots: list[Snapshot]) -> Snapshot:
    """The attempts along a first axis. They share their space, w and V_max."""
    swarms: Any
    swarms, traces, designs, scores = zip(*snapshots, strict=True)
    newest = max(snapshots, key=lambda each: each.swarm.iteration)
    swarm = stacked(swarms)._replace(space=newest.swarm.space, iteration=newest.swarm.iteration)
    trace = newest.trace
    if trace:
        every = stacked([own or trace for own in traces])
        trace = every._replace(inertia_weight=trace.inertia_weight, limit=trace.limit)
    is_running = np.array([[each.iteration == swarm.iteration] for each in swarms])
    return Snapshot(swarm, trace, stacked(list(designs)), np.where(is_running, scores, inf))
