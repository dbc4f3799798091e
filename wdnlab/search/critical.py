"""Many scenarios, of which few are critical.

A search is given only those few. The designs that it finds are checked in all of them; what fails
is added, and the search starts again.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import inf
from time import monotonic

import numpy as np

from wdnlab.evaluation import case_limits, evaluate, solver_for
from wdnlab.evaluation.limits import LIMITS, margins_of
from wdnlab.evaluation.readings import critical_of
from wdnlab.hydraulics import choose_engine
from wdnlab.model import (
    Case,
    Contingency,
    DemandCase,
    Design,
    Limits,
    Loading,
    Problem,
    scenarios_of,
    with_cases,
)
from wdnlab.search.checks import confirm, surely_better, widest_design
from wdnlab.search.jobs import Report

ADDED_CASES = 2  # the failed scenarios that are taken in at a time, each as a steady case
ADDED_EVENTS = 6  # or each as a fire or an outage

Included = list[tuple[int, int]]  # rows of the table of scenarios, each with its time


def is_separable(problem: Problem) -> bool:
    """Whether each scenario is a steady state by itself, and only pipes and head cost anything."""
    moves = problem.network.schedule.dynamics or any(isinstance(x, Loading) for x in problem.cases)
    return not (problem.simulation and moves or problem.cost_per_kwh)


def critical_search(
    problem: Problem,
    search: Callable[[Problem, Design | None], Iterator[Report]],
    deadline: float = inf,
    most: float = inf,
    is_steady: bool = True,
) -> Iterator[tuple[Report, Design | None]]:
    """The search's reports, each with the best design that meets every limit in every scenario.

    The search is given a smaller problem, and the design that last failed. With `is_steady` that
    problem has a case for each critical scenario; otherwise it only has fewer fires and outages.
    It all ends early, before the search is done, if more than `most` scenarios are critical.
    """
    check = _checker(problem)
    included = _first_included(problem)
    best: Design | None = None
    checked: Design | None = None
    spent = 0
    check_s = 0.0
    if not is_steady:  # the largest pipes give a design to fall back on, and show what is tight
        largest = widest_design(problem)
        best = surely_better(problem, None, largest)
        included += _failures(problem, largest, included, is_steady, below_m=inf)[:ADDED_EVENTS]
    while len(included) <= most:
        part = as_cases(problem, included) if is_steady else with_events(problem, included)
        due = 0  # checking must not take more work than searching
        start, checked = checked, None
        for report in search(part, start):
            found = report.best
            is_last = report.done >= 1 or monotonic() + 2 * check_s > deadline
            failed: Included = []
            if found and _is_news(found, checked, best) and (report.evaluations >= due or is_last):
                started = monotonic()
                checked = check(found)
                check_s = monotonic() - started
                due = report.evaluations + problem.solved_links // part.solved_links
                best = surely_better(problem, best, checked)
                failed = _failures(problem, checked, included, is_steady)
            report = report._replace(evaluations=spent + report.evaluations)
            if failed:
                yield report._replace(done=0.0), best
                break
            yield report, best
        else:
            return
        included = included + failed[: ADDED_CASES if is_steady else ADDED_EVENTS]
        spent = report.evaluations


def _is_news(found: Design, checked: Design | None, best: Design | None) -> bool:
    is_checked = checked and found.objective == checked.objective
    return not is_checked and (not best or bool(found.objective < best.objective))


def _checker(problem: Problem) -> Callable[[Design], Design]:
    if choose_engine(problem, 1) == "epanet":
        return lambda design: confirm(problem, design)
    solve = solver_for(problem, 1)
    return lambda design: evaluate(problem, design.diameter_m, design.head_m, solve)


def _first_included(problem: Problem) -> Included:
    """The greatest demand; and static pressure, if it sets the prices."""
    table = scenarios_of(problem)
    drawn = [np.maximum(case.demand_m3_s, 0).sum() for case in problem.normal.cases]
    included = [
        (0, problem.simulation.peak_s) if problem.simulation else (int(np.argmax(drawn)), 0)
    ]
    return included + [(row, 0) for row in table.rows_of("static") if problem.offers]


def _failures(
    problem: Problem, design: Design, included: Included, is_steady: bool, below_m: float = 0.0
) -> Included:
    """The scenarios that are not yet included and in which a design breaks a limit, worst first."""
    table = scenarios_of(problem)
    found: list[tuple[float, int, int]] = []
    margins = margins_of(problem, design)
    for name in margins.keys() & LIMITS:
        is_broken = margins[name] < below_m
        _, scenario, time_s = critical_of(problem, design, name)
        beyond_m = LIMITS[name].metres * margins[name]
        found += zip(*(x[is_broken].tolist() for x in (beyond_m, scenario, time_s)), strict=True)
    if not design.converged and design.critical:
        value, scenario, time_s = design.critical["convergence"]
        found += [
            (0.0, *each) for each in zip(scenario[value == 0], time_s[value == 0], strict=True)
        ]
    if not is_steady:
        found = [(m, row, 0) for m, row, _ in found if table.rows[row].kind in ("fire", "outage")]
    pairs = dict.fromkeys((int(row), int(time_s)) for _, row, time_s in sorted(found))
    return [pair for pair in pairs if pair not in included]


def as_cases(problem: Problem, included: Included) -> Problem:
    """The steady problem that has only these scenarios, each as a case of its own."""
    table = scenarios_of(problem)
    zeros = np.zeros((len(table.kinds), 1))
    which = table.case[[row for row, _ in included]]
    least_m, *others = ((limit + zeros)[which] for limit in vars(case_limits(problem)).values())
    least_m = least_m + np.zeros(len(problem.network.junction_ids))
    cases: list[Case] = []
    for at, (row, time_s) in enumerate(included):
        name, kind, case, _, base_m3_s, event = table.rows[row]
        demand_m3_s = problem.network.schedule.demands(time_s) if base_m3_s is None else base_m3_s
        if kind == "week" or not isinstance(whole := problem.cases[case], Contingency):
            cases.append(DemandCase(name, demand_m3_s))
            continue
        cases.append(Contingency(whole.name, demand_m3_s, (event,)))
        least_m[at, event.exempt] = -inf
        if kind == "fire":
            stated_m = np.asarray(problem.limits.min_pressure_m)[case]
            least_m[at, event.junctions] = stated_m[event.junctions]
    limits = Limits(least_m, *others)
    return replace(problem, cases=tuple(cases), limits=limits, simulation=None, week=None)


def with_events(problem: Problem, included: Included) -> Problem:
    """The same problem with only these of its fires and outages. Each may come at any step."""
    table = scenarios_of(problem)
    cases = list(problem.cases)
    for at in np.flatnonzero(table.are("fire", "outage")).tolist():
        rows = sorted(row for row, _ in included if table.case[row] == at)
        events = tuple(table.rows[row].event for row in rows)
        if isinstance(case := cases[at], Contingency):
            cases[at] = case._replace(events=events)
    kept = [at for at, case in enumerate(cases) if case.events]
    return with_cases(replace(problem, cases=tuple(cases)), kept)
