"""Searches for a model that has more than new pipes. They hand smaller models to other methods.

Tangents say nothing of a new tank, a valve's setting or a pump's hours. So such decisions are tried
one choice after another, and for each the pumps' hours and the pipes are improved in turn.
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
from wdnlab.hydraulics.states import tank_shapes
from wdnlab.model import Design, Ints, Model, Progress
from wdnlab.search.abilities import PIPE, PUMP_HOUR
from wdnlab.search.checks import best_verified, better_of_two, cheaper
from wdnlab.search.jobs import Job, Plan, evaluations_for, part_of, with_options, within_job
from wdnlab.search.pump_hours import PUMP_FLOW, SPILL, annealed_hours, hours_on, with_hours

Turn = Generator[Progress, None, Design]
"""Each report has only the evaluations since the last. It returns the best design."""

PIPES_SHARE = 0.75  # the most of the time for the first search, which has only the pipes
SHORT_EFFORT = 0.1  # of a search of the pipes, for other choices that are new
RETURNS = 2  # with no time limit: the full searches, once every choice nearby has been tried
MOST_ROUNDS = 40  # likewise
WORK, SHORT_WORK = 750_000, 30_000  # EPANET's steps for the pumps' hours: alone, or in a round
WORK_PER_PUMP, LEAST_WORK = 14, 50  # for one annealing: it grows as the decisions squared
MOST_TRIES = 10  # annealings, with no time limit
LONGER = 1, 3, 24  # the hours by which a round may lengthen each end of a pump's spells
FIRST_TRIES = 12  # of other choices with the largest pipes, before any search of the pipes
FEW = 2  # every option of so few decisions is tried; of more, the nearest


def has_other_choices(model: Model) -> bool:
    """Whether anything but a pipe is still to be chosen."""
    return bool((model.decisions.allowed[len(model.sized) :].sum(axis=1) > 1).any())


def after_the_pipes(model: Model, job: Job, search: Plan) -> Iterator[Progress]:
    """First search as if only the pipes could be chosen, so that more choices do no harm.

    That search may use a whole budget, unless the pumps' hours must still be chosen.
    """
    assert model.simpler
    first = part_of(job, PIPES_SHARE)._replace(effort=min(job.effort, 1), start=None)
    if not model.decisions.subject(PUMP_HOUR):
        first = first._replace(budget=job.budget)
    simpler = replace(model.simpler(), weight=model.weight, pumping=model.pumping)
    model = replace(model, simpler=None)
    free = model.without_limits([PUMP_FLOW, SPILL])  # the hours will be chosen to meet these
    best = start = seen = None
    for found, spent, done in within_job(search(simpler, first), first):
        if found and found is not seen:
            seen, tried = found, _with_own_choices(free, simpler, found)
            start = better_of_two(free, start or tried, tried)
            if tried.feasible:
                best = best_verified(model, best, evaluate(model, tried.choices, tried.head_m))
        yield Progress(best, spent, PIPES_SHARE * done)
    rest = job._replace(start=start or job.start, budget=job.budget - spent)
    for found, more, done in search(model, rest):
        share = 1.0 if done >= 1 else PIPES_SHARE + (1 - PIPES_SHARE) * done
        yield Progress(cheaper(best, found), spent + more, share)


def _with_own_choices(model: Model, simpler: Model, design: Design) -> Design:
    """A design of the simpler model, with the file's own choice for every other decision."""
    table, pipes = model.decisions, design.choices[: len(model.sized)]
    choices = table.at_least(table.rows.own)
    more_columns = table.allowed.shape[1] - simpler.decisions.allowed.shape[1]
    choices[: len(pipes)] = np.where(pipes > 0, pipes + more_columns, 0)
    return evaluate(model, choices, design.head_m)


def in_turn(model: Model, job: Job, search: Plan) -> Iterator[Progress]:
    """Each round fixes the other decisions: to a new choice near the best, or to a good one."""
    rng = np.random.default_rng(job.seed)
    tried: dict[bytes, Design] = {}
    returns: Counter[bytes] = Counter()
    best, evaluations = None, 0
    start = job.start
    choices = model.decisions.at_least(start.diameter_m) if start else _first_choices(model, rng)
    effort = SHORT_EFFORT if len(_tried_rows(model)) else 1.0
    most_returns = RETURNS if len(model.sized) else 0
    for number in count():
        done = max(returns.total() / (RETURNS + 1), number / MOST_ROUNDS)
        own = Job(
            int(rng.integers(2**32)), job.deadline, effort, budget=max(job.budget - evaluations, 1)
        )
        turn = _round(model, choices, own, search, has_pipes=bool(start) and number == 0)
        try:
            while True:
                found, spent, share = next(turn)
                if found and found is not best and cheaper(best, found) is found:
                    best = best_verified(model, best, found)
                evaluations += spent
                yield Progress(best, evaluations, min(max(done, share) / job.effort, 0.99))
        except StopIteration as end:
            key = _key(model, choices)
            tried[key] = better_of_two(model, tried.get(key, end.value), end.value)
        ranked = sorted(tried, key=lambda key: _rank(model, tried[key], returns[key]))
        leader = min(tried.values(), key=lambda design: _rank(model, design, 0))
        new = [x for x in _other_choices(model, leader, rng) if _key(model, x) not in tried]
        choices, effort = (new[0], SHORT_EFFORT) if new else (tried[ranked[0]].choices, 1.0)
        if not new:
            returns[ranked[0]] += 1
        is_over = returns.total() > most_returns or number >= MOST_ROUNDS * min(job.effort, 1)
        if is_over and job.effort < inf:
            yield Progress(best, evaluations, 1.0)
            return


def _rank(model: Model, design: Design, returns: int) -> tuple[bool, float]:
    size = design.objective if design.feasible else violation_m(model, design)
    return not design.feasible, float(size) * (1 + 0.005 * returns)


def _tried_rows(model: Model) -> Ints:
    """The decisions that no method is made for."""
    return np.flatnonzero(~np.isin(model.decisions.rows.subject, [PIPE, PUMP_HOUR]))


def _first_choices(model: Model, rng: np.random.Generator) -> Ints:
    """The largest pipes, with the file's own other choices; or, if those fail, the best nearby."""
    table, pipes = model.decisions, len(model.sized)
    choices = table.at_least(table.rows.own)
    choices[:pipes] = table.last[:pipes]
    highest_m = offered_head(model, np.array(inf))
    best = evaluate(model, choices, highest_m)
    for other in _other_choices(model, best, rng)[:FIRST_TRIES]:
        if not best.feasible:
            best = better_of_two(model, best, evaluate(model, other, highest_m))
    return best.choices if best.feasible else choices


def _key(model: Model, choices: Ints) -> bytes:
    return (choices * model.decisions.counts(choices))[_tried_rows(model)].tobytes()


def _other_choices(model: Model, design: Design, rng: np.random.Generator) -> list[Ints]:
    """The design with one decision changed, or with something built at another site; in any order.

    A *site* is a decision that is the parent of another, as a new tank's width is of its height.
    """
    table, choices, rows = model.decisions, design.choices, _tried_rows(model)
    sites = {int(table.rows.parent[row]): row for row in rows if table.rows.parent[row] != row}
    reach = inf if len(rows) <= FEW and not sites else 2
    moves: list[dict[Any, Any]] = []
    for row in rows[table.counts(choices)[rows]]:
        if choices[row] or row not in sites:
            allowed = np.flatnonzero(table.allowed[row])
            steps = np.abs(np.arange(len(allowed)) - allowed.searchsorted(choices[row]))
            moves += [{row: new} for new in allowed[(steps <= reach) | (allowed == 0)]]
    for row in (row for row in sites if not choices[row]):
        own, child = (np.flatnonzero(table.allowed[x, 1:]) + 1 for x in (row, sites[row]))
        moves.append({row: own[len(own) // 2], sites[row]: child[len(child) // 2]})
        if not design.feasible:
            moves.append({row: rng.choice(own), sites[row]: rng.choice(child)})
        for used in (other for other in sites if choices[other]):
            like = np.clip(choices[[used, sites[used]]], [own[0], child[0]], None)
            moves.append({used: 0, row: like[0], sites[row]: like[1]})
    found = np.tile(choices, (len(moves), 1))
    for changed, move in zip(found, moves, strict=True):
        changed[list(move)] = list(move.values())
    return [*rng.permutation(found)]


def _round(model: Model, choices: Ints, job: Job, search: Plan, has_pipes: bool) -> Turn:
    """The pipes, unless it has good ones already; then any hours, and the pipes again."""
    rng, highest_m = np.random.default_rng(job.seed), offered_head(model, np.array(inf))
    design = evaluate(model, choices, highest_m)
    yield Progress(design, 1, 0.0)
    if not model.decisions.subject(PUMP_HOUR):
        is_done = has_pipes or not len(model.sized)
        return design if is_done else (yield from _pipes(model, design, job, search))
    if len(model.sized) and not has_pipes:
        design = yield from _pipes_for_longer_hours(model, design, part_of(job, 0.5), search)
    hours_job = part_of(job, 0.5) if len(model.sized) and not has_pipes else job
    is_thorough = has_pipes and not len(_tried_rows(model))  # a new tank changes the best hours
    design = yield from _hours(model, design, rng, hours_job, is_thorough)
    if len(model.sized) and design.feasible:
        design = yield from _pipes(model, design, job._replace(effort=job.effort / 4), search)
    return design


def _pipes_for_longer_hours(model: Model, design: Design, job: Job, search: Plan) -> Turn:
    """Hours that just suit some pipes leave no room for narrower ones, so the pumps run longer.

    They may then fill their tanks. That is allowed here, as the hours are chosen again afterwards.
    """
    is_on = hours_on(model, design.choices)
    for _ in range(np.random.default_rng(job.seed).choice(LONGER)):
        is_on = is_on | np.roll(is_on, 1, axis=1) | np.roll(is_on, -1, axis=1)
    free = model.without_limits([PUMP_FLOW, SPILL])
    design = evaluate(free, with_hours(model, design.choices, is_on), design.head_m)
    for found, spent, _ in _pipes(free, design, job, search):
        design = found or design
        yield Progress(None, spent, 0.0)
    return evaluate(model, design.choices, design.head_m)


def _hours(
    model: Model, design: Design, rng: np.random.Generator, job: Job, is_thorough: bool
) -> Turn:
    """Annealing ends in one of many valleys. So a thorough search starts it several times."""
    pumps, hours = hours_on(model, design.choices).shape
    work = hours**2 * max(WORK_PER_PUMP * pumps**2, LEAST_WORK)
    tries = min(max(WORK // work, 1), MOST_TRIES)
    is_alone = not len(model.sized) and not len(_tried_rows(model))
    if is_alone and job.deadline < inf:
        tries = inf
    elif not is_alone and not is_thorough:
        work, tries = min(work, SHORT_WORK), 1
    last_start = (job if is_alone else part_of(job, 0.5)).deadline  # the pipes get another turn
    best, number = design, 0
    while number < tries and monotonic() < last_start and job.budget > 0:
        spent = 0
        for found, tried, done in annealed_hours(model, design, rng, work, job):
            best, spent = better_of_two(model, best, found), spent + tried
            yield Progress(best, tried, (number + done) / tries if is_alone else 0.0)
        number, job = number + 1, job._replace(budget=job.budget - spent)
    return best


def _pipes(model: Model, design: Design, job: Job, search: Plan) -> Turn:
    """Search the pipes alone. Every other decision is left with the option that it has."""
    table, network, pipes = model.decisions, model.network, np.s_[: len(model.sized)]
    is_kept = np.arange(table.allowed.shape[1]) == design.choices[:, None]
    is_kept[pipes] = table.options.exists[pipes]
    area_m2 = tank_shapes(model, design.choices)[1]  # the tangents need the tanks as they are now
    tanks = network.tanks._replace(area_m2=np.where(area_m2 > 0, area_m2, network.tanks.area_m2))
    part = replace(model, network=replace(network, tanks=tanks)) if len(area_m2) else model
    is_largest, counted = (design.choices == table.last)[pipes].all(), 0
    job = job._replace(start=None if is_largest else design)
    reports = with_options(part, is_kept, search, job)
    most = evaluations_for(model, job, SHORT_EFFORT) if job.effort <= SHORT_EFFORT else job.budget
    for found, evaluations, _ in within_job(reports, job._replace(budget=most)):
        design = better_of_two(model, design, found or design)
        yield Progress(design, evaluations - counted, 0.0)
        counted = evaluations
    return design
