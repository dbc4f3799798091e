"""Many scenarios, of which few are critical.

A search is given only those few. The designs that it finds are checked in all of them; what fails
is added, and the search starts again.
"""

from collections.abc import Callable, Iterator
from math import inf
from time import monotonic

import numpy as np

from wdnlab.evaluation import evaluate, solver_for
from wdnlab.evaluation.limits import PRESSURE, bound_in
from wdnlab.evaluation.readings import readings_below
from wdnlab.hydraulics import choose_engine
from wdnlab.model import LEAST, Case, Design, Model
from wdnlab.model.scenarios import NORMAL_FLOW
from wdnlab.search.checks import best_verified, confirm, largest_design
from wdnlab.search.jobs import Report

ADDED_CASES = 2  # the failed scenarios that are taken in at a time, each as a steady case
ADDED_EVENTS = 6  # or each as a fire or an outage

Included = list[tuple[int, int]]  # rows of the table of scenarios, each with its time


def is_separable(model: Model) -> bool:
    """Whether each scenario is a steady state by itself, and only pipes and head cost anything."""
    if not model.simulation:
        return True
    events = [case.events[0] for case in model.cases]
    has_changes = any(event.statuses or event.starts_low or event.hours for event in events)
    needs_steps = any(x.quantity.in_design and not x.is_simple for x in model.applied.values())
    return not (model.network.schedule.dynamics or has_changes or needs_steps or model.cost_per_kwh)


def critical_search(
    model: Model,
    search: Callable[[Model, Design | None], Iterator[Report]],
    deadline: float = inf,
    most: float = inf,
    is_steady: bool = True,
) -> Iterator[tuple[Report, Design | None]]:
    """The search's reports, each with the best design that meets every limit in every scenario.

    The search is given a smaller problem, and the design that last failed. With `is_steady` that
    problem has a case for each critical scenario; otherwise it only has fewer events.
    It all ends early, before the search is done, if more than `most` scenarios are critical.
    """
    check = _checker(model)
    included = _first_included(model)
    best: Design | None = None
    checked: Design | None = None
    spent = 0
    check_s = 0.0
    if not is_steady:  # the largest pipes give a design to fall back on, and show what is tight
        largest = largest_design(model)
        best = best_verified(model, None, largest)
        included += _failures(model, largest, included, is_steady, below_m=inf)[:ADDED_EVENTS]
    while len(included) <= most:
        part = as_cases(model, included) if is_steady else with_events(model, included)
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
                due = report.evaluations + model.solved_links // part.solved_links
                best = best_verified(model, best, checked)
                failed = _failures(model, checked, included, is_steady)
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


def _checker(model: Model) -> Callable[[Design], Design]:
    if choose_engine(model, 1) == "epanet":
        return lambda design: confirm(model, design)
    solve = solver_for(model, 1)
    return lambda design: evaluate(model, design.choices, design.head_m, solve, mends=False)


def _first_included(model: Model) -> Included:
    """The greatest demand; and static pressure, if it sets the prices."""
    table = model.scenarios
    drawn = [np.maximum(case.demand_m3_s, 0).sum() for case in model.normal.cases]
    included = [(0, model.simulation.peak_s) if model.simulation else (int(np.argmax(drawn)), 0)]
    return included + [(row, 0) for row in table.rows_of("static") if model.decisions.classify]


def _failures(
    model: Model, design: Design, included: Included, is_steady: bool, below_m: float = 0.0
) -> Included:
    """The scenarios that are not yet included and in which a design breaks a limit, worst first."""
    table = model.scenarios
    found = [
        (each.limit.quantity.metres * each.margin, each.scenario, each.time_s)
        for each in readings_below(model, design, below_m)
        if each.scenario is not None
    ]
    if not design.converged and design.critical:
        value, scenario, time_s = design.critical["convergence"]
        failed = zip(scenario[value == 0], time_s[value == 0], strict=True)
        found += [(0.0, *each) for each in failed]
    if not is_steady:
        found = [(m, row, 0) for m, row, _ in found if table.rows[row].kind == "events"]
    pairs = dict.fromkeys((int(row), int(time_s)) for _, row, time_s in sorted(found))
    return [pair for pair in pairs if pair not in included]


def as_cases(model: Model, included: Included) -> Model:
    """The steady model that has only these scenarios, each as a case of its own."""
    rows = [model.scenarios.rows[row] for row, _ in included]
    cases = []
    for row, (_, time_s) in zip(rows, included, strict=True):
        drawn = model.network.schedule.demands(time_s) if row.base_m3_s is None else row.base_m3_s
        kind = "normal" if row.kind in NORMAL_FLOW else row.kind
        cases.append(Case(row.name, kind, drawn, (row.event,)))
    least_m = np.array([bound_in(model, row, PRESSURE, LEAST) for row in rows])
    minima = [x.name for x in model.limits if (x.quantity, x.side) == (PRESSURE, LEAST)]
    part = model.with_cases([row.case for row in rows], cases).without_limits(minima)
    return part.with_bound("least pressure", least_m)


def with_events(model: Model, included: Included) -> Model:
    """The same model with only these of its events. Each may come at any step."""
    table = model.scenarios
    cases = list(table.cases)
    for at in np.flatnonzero(table.are("events")).tolist():
        rows = sorted(row for row, _ in included if table.case[row] == at)
        cases[at] = cases[at]._replace(events=tuple(table.rows[row].event for row in rows))
    kept = [at for at, case in enumerate(cases) if case.events]
    return model.with_cases(kept, [cases[at] for at in kept])
