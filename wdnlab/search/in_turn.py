"""Searches for a town that exists. They hand smaller problems to the other methods.

Tangents say nothing of a new tank or of a pump's hours. So the tanks are tried one choice after
another, and for each the pumps' hours and the pipes are improved in turn.
"""

from collections import Counter
from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import count
from math import inf
from time import monotonic
from typing import Any

import numpy as np

from wdnlab.evaluation import evaluate, offered_head, violation_m
from wdnlab.model import Array, Design, Mask, Problem, Progress, decisions_of
from wdnlab.model.decisions import pump_hours, tank_shapes
from wdnlab.search.checks import cheaper, nearer, surely_better
from wdnlab.search.jobs import SMALL, Job, Plan, within
from wdnlab.search.pump_hours import annealed_hours

Turn = Generator[tuple[Design | None, int], None, Design]
"""Yields its best design with the evaluations since the last, and returns the best."""

USEFUL_SHARE = 0.8  # of the time, for the search that leaves out the wasteful options
SHORT_EFFORT = 0.1  # of a search of the pipes, for a choice of tanks that is new
RETURNS = 2  # with no time limit: the full searches, once every choice nearby has been tried
MOST_ROUNDS = 40  # likewise
WORK, SHORT_WORK = 750_000, 30_000  # EPANET's steps for the pumps' hours: alone, or in a round
WORK_PER_PUMP, LEAST_WORK = 14, 50  # for one annealing: it grows as the decisions squared
MOST_TRIES = 10  # annealings, with no time limit
LONGER = 1, 3, 24  # the hours by which a round may lengthen each end of a pump's spells
FEW_TANKS = 2  # every volume of so few is tried; of more, the nearest


def wasteful_options(problem: Problem) -> Mask:
    """The works that cost no less than another, which carries more water and at no more speed."""
    table = decisions_of(problem)
    price = table.prices()
    is_wasteful = np.zeros_like(table.allowed)
    if not problem.works or np.any(problem.limits.min_water_velocity_m_s):
        return is_wasteful
    has_speed_limit = np.isfinite(problem.limits.max_water_velocity_m_s).any()
    for option in range(1, price.shape[1]):
        is_wider = (table.bore_m[:, option:] >= table.bore_m[:, [option]]) | ~has_speed_limit
        is_better = (price[:, option:] <= price[:, [option]]) & is_wider
        is_wasteful[:, option] = is_better[:, 1:].any(axis=1)
    may_be_kept = (problem.works.options.action == "keep").any(axis=1)
    is_old = may_be_kept & (problem.works.subject == "pipe")
    return is_wasteful & table.allowed & is_old[:, None]


def without_waste(problem: Problem, job: Job, search: Plan) -> Iterator[Progress]:
    """A narrower pipe can still help in a loop. So the next method may go on with every option."""
    assert problem.works
    useful = replace(problem, works=problem.works.keeping(~wasteful_options(problem)))
    share = USEFUL_SHARE if len(problem.sized) <= SMALL else 1.0
    seconds = None if job.deadline == inf else share * (job.deadline - monotonic())
    job = job._replace(deadline=monotonic() + (seconds or inf))
    for report in within(search(useful, job), seconds):
        yield report._replace(done=report.done * (share if report.best else USEFUL_SHARE))


def has_other_choices(problem: Problem) -> bool:
    """Whether a tank or a pump's hour is still to be chosen."""
    return bool((decisions_of(problem).allowed[len(problem.sized) :].sum(axis=1) > 1).any())


def in_turn(problem: Problem, job: Job, search: Plan) -> Iterator[Progress]:
    """Each round takes one choice of tanks: a new one near the best, or else a good one again."""
    rng = np.random.default_rng(job.seed)
    tried: dict[bytes, Design] = {}
    returns: Counter[bytes] = Counter()
    best, evaluations = None, 0
    values = job.start.diameter_m if job.start else _first_values(problem)
    effort = SHORT_EFFORT if problem.storage else 1.0
    for number in count():
        done = max(returns.total() / (RETURNS + 1), number / MOST_ROUNDS) / job.effort
        turn = _round(
            problem, values, job._replace(seed=int(rng.integers(2**32)), effort=effort), search
        )
        try:
            while True:
                found, spent = next(turn)
                if found and found is not best and cheaper(best, found) is found:
                    best = surely_better(problem, best, found)
                yield Progress(best, evaluations := evaluations + spent, min(done, 0.99))
        except StopIteration as end:
            key = _tanks_key(problem, values)
            tried[key] = nearer(problem, tried.get(key, end.value), end.value)
        ranked = sorted(tried, key=lambda key: _rank(problem, tried[key], returns[key]))
        leader = min(tried.values(), key=lambda design: _rank(problem, design, 0))
        new = [x for x in _other_tanks(problem, leader, rng) if _tanks_key(problem, x) not in tried]
        values, effort = (new[0], SHORT_EFFORT) if new else (tried[ranked[0]].diameter_m, 1.0)
        returns[ranked[0]] += not new
        is_over = returns.total() > RETURNS * bool(len(problem.sized)) or number >= MOST_ROUNDS
        if is_over and job.effort < inf:
            yield Progress(best, evaluations, 1.0)
            return


def _rank(problem: Problem, design: Design, returns: int) -> tuple[bool, float]:
    size = design.objective if design.feasible else violation_m(problem, design)
    return not design.feasible, float(size) * (1 + 0.005 * returns)


def _first_values(problem: Problem) -> Array:
    """The largest pipes, the file's own tanks or the nearest, and every pump on."""
    table, pipes = decisions_of(problem), len(problem.sized)
    values = table.rounded_up(problem.own_diameter_m)
    values[:pipes] = table.largest_m[:pipes]
    return values


def _tanks_key(problem: Problem, values: Array) -> bytes:
    bottom_m, area_m2 = tank_shapes(problem, values)
    return area_m2.tobytes() + (bottom_m * (area_m2 > 0)).tobytes()


def _other_tanks(problem: Problem, design: Design, rng: np.random.Generator) -> list[Array]:
    """The design with one tank changed, built, removed or moved to another site; in any order."""
    works, table = problem.works, decisions_of(problem)
    assert works
    widths, heights = works.rows("tank"), works.rows("height")
    option = table.nearest(design.diameter_m)
    sites = {int(widths[works.element[widths] == works.element[row]][0]): row for row in heights}
    reach = inf if np.count_nonzero(option[widths]) <= FEW_TANKS and not sites else 2
    moves: list[dict[Any, Any]] = []
    for row in (*widths, *heights):
        allowed = np.flatnonzero(table.allowed[row])
        if option[row]:
            moves += [{row: new} for new in allowed if abs(new - option[row]) <= reach or not new]
    for row in (row for row in sites if not option[row]):
        volume, height = (np.flatnonzero(table.allowed[x, 1:]) + 1 for x in (row, sites[row]))
        moves += [{row: volume[len(volume) // 2], sites[row]: height[len(height) // 2]}]
        moves += (
            [] if design.feasible else [{row: rng.choice(volume), sites[row]: rng.choice(height)}]
        )
        for built in (other for other in sites if option[other]):
            like = np.clip(option[[built, sites[built]]], [volume[0], height[0]], None)
            moves.append({built: 0, row: like[0], sites[row]: like[1]})
    found = np.tile(option, (len(moves), 1))
    for changed, move in zip(found, moves, strict=True):
        changed[list(move)] = list(move.values())
    return [*table.diameters(rng.permutation(found))]


def _round(problem: Problem, values: Array, job: Job, search: Plan) -> Turn:
    """The pipes, and then the hours.

    Hours that just suit some pipes leave no room for narrower ones, so the pumps first run longer.
    """
    rng = np.random.default_rng(job.seed)
    has_both = problem.timetable and len(problem.sized)
    if has_both and problem.works:
        values, is_on = values.copy(), pump_hours(problem, values)
        for _ in range(rng.choice(LONGER)):
            is_on = is_on | np.roll(is_on, 1, axis=1) | np.roll(is_on, -1, axis=1)
        values[problem.works.rows("hour")] = is_on.ravel()
    design = evaluate(problem, values, offered_head(problem, np.array(inf)))
    yield design, 1
    if len(problem.sized):
        design = yield from _pipes(problem, design, job, search)
    if problem.timetable:
        design = yield from _hours(problem, design, rng, job)
    if has_both and design.feasible:
        design = yield from _pipes(problem, design, job._replace(effort=job.effort / 4), search)
    return design


def _hours(problem: Problem, design: Design, rng: np.random.Generator, job: Job) -> Turn:
    """Annealing ends in one of many valleys. So where only hours are chosen, it starts again."""
    assert problem.timetable
    hours = problem.timetable.hours
    work = hours**2 * max(WORK_PER_PUMP * len(problem.timetable.pumps) ** 2, LEAST_WORK)
    tries = min(max(WORK // work, 1), MOST_TRIES) if job.deadline == inf else inf
    if len(problem.sized) or problem.storage:
        work, tries = min(work, SHORT_WORK), 1
    best = design
    while tries > 0 and monotonic() < job.deadline:
        for found, tried, _ in annealed_hours(problem, design, rng, work, job.deadline):
            yield (best := nearer(problem, best, found)), tried
        tries -= 1
    return best


def _pipes(problem: Problem, design: Design, job: Job, search: Plan) -> Turn:
    """Search the pipes alone. Every other decision is left with the option that it has."""
    works, table, network = problem.works, decisions_of(problem), problem.network
    assert works
    is_kept = table.diameter_m == design.diameter_m[:, None]
    is_kept[: len(problem.sized)] = True
    area_m2 = tank_shapes(problem, design.diameter_m)[1]
    tanks = network.tanks._replace(area_m2=np.where(area_m2 > 0, area_m2, network.tanks.area_m2))
    part = replace(problem, works=works.keeping(is_kept), network=replace(network, tanks=tanks))
    is_largest, counted = (design.diameter_m == table.largest_m)[: len(problem.sized)].all(), 0
    for found, evaluations, _ in search(part, job._replace(start=None if is_largest else design)):
        design = nearer(problem, design, found or design)
        yield design, evaluations - counted
        counted = evaluations
    return design
