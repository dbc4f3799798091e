"""The paper's whole method: start the swarm Att_max times, and keep the best design."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from math import inf
from typing import Any, cast

import numpy as np

from wdnlab.evaluation import solve_and_price, solver_for
from wdnlab.model import Array, Design, Problem, Progress, Solver, search_space, stacked
from wdnlab.objective import highest_cost
from wdnlab.pso import start_swarm
from wdnlab.search.checks import better_design
from wdnlab.search.paper.functions import OURS, Functions, fitted
from wdnlab.search.paper.loop import Snapshot, is_finished, iterate, remember

SIDE_BY_SIDE = 43_000  # coordinates in one call of the solver, when attempts share it


def fly(
    problem: Problem,
    seed: int,
    attempt: int | Sequence[int] = 0,
    solve: Solver | None = None,
    functions: Functions = OURS,
) -> Iterator[Snapshot]:
    """Run one attempt of the paper's swarm, and yield a snapshot of each iteration.

    Each attempt has its own stream of random numbers. If `attempt` is several numbers, the first
    axis of each array is the attempt. An attempt that has ended keeps its last swarm, and its
    `score` (the penalised objective F) is infinite.

    >>> from wdnlab import load_problem
    >>> *_, last = fly(load_problem("network2"), seed=0)
    >>> last.swarm.iteration, bool(last.swarm.global_feasible[0])
    (45, True)
    """
    solve = solve or solver_for(problem, problem.settings.particles * np.size(attempt))
    problem, functions = fitted(problem, functions)
    if not isinstance(attempt, Sequence | np.ndarray):
        return iterate(problem, random_draws(problem, seed, attempt), solve, functions)
    steps = side_by_side(problem, seed, attempt, solve, functions)
    return (_as_one(snapshots) for _, snapshots in steps)


def paper_search(
    problem: Problem, seed: int, budget: float = inf, functions: Functions = OURS
) -> Iterator[Progress]:
    """Each attempt has its own stream of random numbers, so `fly` can repeat any one alone.

    With a budget, the attempts run one at a time. Otherwise it would cut them all short.
    """
    settings = problem.settings
    together = attempts_together(problem) if budget == inf and functions == OURS else 1
    solve = solver_for(problem, settings.particles * together)
    problem, functions = fitted(problem, functions)
    best = None
    evaluations = 0
    for first in range(0, settings.attempts, together):
        attempts = range(first, min(first + together, settings.attempts))
        steps = side_by_side(problem, seed, attempts, solve, functions)
        for iterations, (designs, _) in enumerate(steps, 1):
            counts = np.arange(len(designs.head_m)) < budget - evaluations
            best = better_design(best, designs._replace(violations=designs.violations + ~counts))
            evaluations += int(counts.sum())
            done = first + len(attempts) * iterations / (settings.iterations + 1)
            yield Progress(best, evaluations, done / settings.attempts)


def random_draws(problem: Problem, seed: int, attempt: int) -> Callable[[], Array]:
    """A function that gives random r1 and r2, for each particle and coordinate of one attempt."""
    shape = 2, problem.settings.particles, problem.decision_count + 1
    rng = np.random.default_rng([seed, attempt])
    return lambda: rng.random(shape)


def attempts_together(problem: Problem) -> int:
    """How many attempts to run side by side, so that each call of the solver has enough to do."""
    coordinates = problem.settings.particles * (len(problem.network.link_ids) + 1)
    return min(max(SIDE_BY_SIDE // coordinates, 1), problem.settings.attempts)


def side_by_side(
    problem: Problem, seed: int, attempts: Sequence[int], solve: Solver, functions: Functions
) -> Iterator[tuple[Design, list[Snapshot]]]:
    """Several attempts that move as in `iterate`, but are solved in one batch, which is faster.

    Each iteration gives that batch, and the latest snapshot of every attempt.
    """
    settings, count = problem.settings, problem.settings.particles
    draws = [random_draws(problem, seed, attempt) for attempt in attempts]
    start = partial(start_swarm, search_space(problem), settings, highest_cost(problem))
    moved = {at: (start(*draw()), None) for at, draw in enumerate(draws)}
    latest: dict[int, Snapshot] = {}
    while moved:
        position = np.concatenate([swarm.position for swarm, _ in moved.values()])
        head_m = None if settings.least_head else position[:, -1]
        batch = solve_and_price(
            problem, position[:, :-1], head_m, solve, functions.count_violations
        )
        for row, (at, (swarm, trace)) in enumerate(moved.items()):
            designs = _rows(batch, slice(row * count, (row + 1) * count))
            swarm, score = remember(problem, swarm, designs)
            latest[at] = Snapshot(swarm, trace, designs, score)
        yield batch, list(latest.values())
        swarms = {at: latest[at].swarm for at in moved}
        moved = {
            at: functions.pso_step(swarm, settings, *draws[at]())
            for at, swarm in swarms.items()
            if not is_finished(swarm, settings)
        }


def _rows(batch: Design, rows: slice) -> Design:
    """As `batch.pick`, but several times faster for a problem like the paper's."""
    if batch.critical or batch.classes:
        return batch.pick(rows)
    return Design._make([None if values is None else values[rows] for values in cast(Any, batch)])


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
