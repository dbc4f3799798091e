"""wdnlab schedule"""

from dataclasses import replace
from time import monotonic
from typing import Any

import numpy as np

from wdnlab.cli.console import drain, notice
from wdnlab.cli.options import Json, Seed, TimeLimit, takes_pumps
from wdnlab.cli.results import Out, Outputs, Report, design_files, fail, saving, show
from wdnlab.evaluation import evaluate
from wdnlab.evaluation.envelope import cores
from wdnlab.files.checks import listed
from wdnlab.files.problem.load import load_problem
from wdnlab.model import Design, Problem, Progress
from wdnlab.report.text import number
from wdnlab.search.checks import confirmed
from wdnlab.search.methods import noting, search

MAX_STARTS = 3
CURE = "Allow more --max-starts or a longer --time-limit, or lower the minimum pressure."


@takes_pumps
def command(
    given: tuple[str, dict[str, Any]],
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    as_json: Json = False,
    inp: Out = None,
    report: Report = None,
) -> None:
    """Choose the hours of each pump for the lowest energy cost, and confirm them in EPANET."""
    problem, with_controls = _problems(*given)
    outputs = Outputs(inp, None, report)
    outputs.check(problem)
    earlier: list[Design] = []
    started = monotonic()
    reports = noting(
        search(problem, seed=seed, time_limit_s=time_limit, processes=cores()), earlier
    )
    last = drain(reports, _describe) or Progress(None, 0, 0)
    own_cost, own_words = _own_controls(problem, with_controls)
    extra = {"seed": seed, "evaluations": last.evaluations, "own_energy_cost": own_cost}
    if (best := confirmed(problem, last, earlier).best) is None:
        why = f"No feasible schedule was found in {last.evaluations:,} evaluations."
        fail(problem, as_json, extra | {"saving": None}, why, CURE)
    saved = None if own_cost is None else round(own_cost - float(best.energy_cost), 2)
    if own_cost and saved is not None:
        verb = "saves" if saved >= 0 else "adds"
        own_words += f" This schedule {verb} {number(abs(saved))}, or {abs(saved) / own_cost:.1%}."
    work = f"{last.evaluations:,} schedules in {monotonic() - started:.1f} s. Confirmed by EPANET."
    with saving(problem, design_files(problem, best, outputs)):
        show(problem, best, as_json, extra | {"saving": saved}, f"{own_words}\n{work}")


def _problems(source: str, given: dict[str, Any]) -> tuple[Problem, Problem]:
    """The network with its hours to choose, and as it is. Energy is in the file's own money."""
    options: dict[str, Any] = {"hour": "all", "days": 0} | given
    starts = options.pop("max_starts", None)
    as_it_is = load_problem(source, **options)
    if not as_it_is.network.schedule.duration_s:
        options["duration"] = 24
        as_it_is = load_problem(source, **options)
    starts = (
        as_it_is.spec.get("schedule", {}).get("max_starts", MAX_STARTS)
        if starts is None
        else starts
    )
    problem = load_problem(source, **options, max_starts=starts, upgrade="keep")
    assert problem.simulation
    for message in problem.notices:
        notice(f"Note: {message}")
    price = 1.0 if problem.tariff else problem.spec.get("energy", {}).get("price_per_kwh", 0)
    if not price:
        notice("Note: energy has no price, so the cost is the number of kWh. Give --tariff.")
    simulation = problem.simulation._replace(cost_per_kwh=price or 1.0, economics=None)
    return replace(problem, simulation=simulation, reference_cost=None), as_it_is


def _own_controls(problem: Problem, as_it_is: Problem) -> tuple[float | None, str]:
    """What the file's own controls cost under the same prices, and whether that is fair."""
    plain = replace(as_it_is.with_own_pipes, tariff=problem.tariff, week=None)
    own = evaluate(plain, plain.own_diameter_m)
    if not own.converged or not own.extremes:
        return None, "The simulation with the file's own controls fails, so there is no comparison."
    cost = round(float(own.extremes.priced_kwh) * problem.cost_per_kwh, 2)
    network = as_it_is.network
    lower = np.array(network.tank_ids)[own.extremes.level_m[1] < network.start_level_m - 0.01]
    but = f", but they leave tank {listed(lower.tolist())} lower than at the start" * bool(
        len(lower)
    )
    return cost, f"The file's own controls cost {number(cost)}{but}."


def _describe(progress: Progress) -> str:
    return f"best {number(progress.best.energy_cost)}" if progress.best else "nothing feasible yet"
