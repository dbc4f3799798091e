"""wdnlab optimize, prove and schedule"""

from dataclasses import replace
from math import isfinite
from time import monotonic
from typing import Annotated, Any

import numpy as np
import typer

from wdnlab.cli.console import drain, note, notice
from wdnlab.cli.options import (
    Budget,
    Json,
    Seed,
    Source,
    TimeLimit,
    Use,
    own_functions,
    takes_flags,
    takes_problem,
    takes_swarm,
    with_inputs,
)
from wdnlab.cli.results import OUT, REPORT, Outputs, fail, saving, show, writes, writes_design
from wdnlab.evaluation import evaluate
from wdnlab.evaluation.limits import margins_of
from wdnlab.features.week import with_week_checked
from wdnlab.files.checks import counted, listed
from wdnlab.heuristics import MODULES
from wdnlab.hydraulics import choose_engine
from wdnlab.interrupts import INTERRUPTED
from wdnlab.loading.load import load_problem
from wdnlab.loading.spec import FLAGS
from wdnlab.model import Bounded, Model, Progress, Proof, own_choices, with_head
from wdnlab.problem import Problem
from wdnlab.report.designs.criteria import ReportDetails
from wdnlab.report.designs.violations import list_violations
from wdnlab.report.text import number
from wdnlab.search.checks import largest_design
from wdnlab.search.criteria import TIME_SHARE, added_costs, may_be_costed
from wdnlab.search.methods import Method, checked_method
from wdnlab.search.paper.attempts import attempts_together
from wdnlab.search.pipeline import PROOF_TIME_S, Drain, Result, optimized, proved, trust_in
from wdnlab.search.proofs import bound_words, least_cost

METHOD_HELP = (
    "hybrid finds the cheapest designs. paper is the swarm of Surco et al., as printed. You can "
    f"also name one of {', '.join(MODULES)}, or your own FILE.py."
)
IMPROVING = "The search was still improving when it was stopped, so a longer one may do better."
CURES = {
    "paper": "Try more --attempts, the variant --graded-penalty, or --method hybrid.",
    "hybrid": "Relax a limit, add sizes to the catalogue, or allow a longer --time-limit.",
}
PROVED_CURE = "Relax a limit, or add sizes."
SCHEDULE_FLAGS = (
    *("max_starts", "tariff", "price_per_kwh", "min_pressure", "max_pressure", "max_velocity"),
    *("node_limits", "allow_vacuum", "growth", "duration", "days", "units"),
)
MAX_STARTS = 3
CURE = "Allow more --max-starts or a longer --time-limit, or lower the minimum pressure."


@takes_swarm
@writes_design
def optimize_command(
    problem: Problem,
    outputs: Outputs,
    method: Annotated[str, typer.Option(metavar="NAME", help=METHOD_HELP)] = "hybrid",
    use: Use = None,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    budget: Budget = None,
    as_json: Json = False,
) -> None:
    """Search for the cheapest design that meets every limit, and confirm it in EPANET.

    Try a bundled problem:
      wdnlab optimize two-loop

    Design your own network, and save the result:
      wdnlab optimize town.inp --catalog prices.csv --min-pressure 15 --out a.inp
    """
    chosen = checked_method(method)
    problem = with_inputs(problem, use, chosen)
    outputs.check(problem)
    functions = own_functions(problem, use)
    model = problem.model
    explains = chosen == "hybrid" and not budget and may_be_costed(model)
    seconds = time_limit * (1 - TIME_SHARE) if time_limit and explains else time_limit
    _say_if_gravity_serves(model)
    started = monotonic()
    result = optimized(model, chosen, seed, seconds, budget, functions, _shown(model))
    took = f"{monotonic() - started:.1f} s"
    proof, is_improving = trust_in(model, result, time_limit, chosen)
    engine = _engine(model, chosen, is_stacked=not budget and not use)
    extra = {
        "seed": seed,
        "evaluations": result.evaluations,
        "method": str(chosen),
        "engine": engine,
        "own_cost": result.own and round(float(result.own.total_cost), 2),
        "replaced": functions.replaced,
        **proof_json(result.proof),
        "trust": proof and proof_json(proof),
        "still_improving": is_improving,
        "criteria_cost": None,
    }
    _say_what_changed(model, result)
    if (best := result.best) is None:
        why = f"No feasible design was found in {result.evaluations:,} evaluations."
        why = str(extra["reason"]) if extra["proved"] else why
        cure = CURES.get(str(chosen), "Allow a larger --budget.")
        cure = PROVED_CURE if extra["proved"] else cure
        fail(model, as_json, extra, why, cure)
    added = _added(model, result, seed, time_limit) if explains and result.done >= 1 else {}
    details = ReportDetails(result.history, result.own, added)
    work = f"{result.evaluations:,} evaluations in {took} on the {engine} engine"
    verdict = proof_json(proof)["reason"]
    verdict = f"{verdict} {IMPROVING}" if is_improving else verdict
    footer = f"{verdict}\nMethod {chosen}, seed {seed}: {work}."
    if result.proof:
        footer = f"{verdict} It took {took}."
    extra["criteria_cost"] = added or None
    with saving(problem, best, outputs, details):
        show(problem, best, as_json, extra, f"{footer} Confirmed by EPANET.", details)


def _shown(model: Model) -> Drain:
    """Drain a search, with its progress on the screen."""

    def describe(report: Progress | Bounded) -> str:
        best = report.best
        words = f"best {number(best.total_cost, 0)}" if best else "nothing feasible yet"
        if isinstance(report, Bounded):
            words += f", lower bound {number(least_cost(model, report), 0)}"
        return words

    return lambda reports: drain(reports, describe)


def _say_what_changed(model: Model, result: Result) -> None:
    """A note wherever the result is not simply the search's best design."""
    if result.rejected:
        fault = next(map(str, list_violations(model, result.rejected)), "it does not converge")
        notice(f"The search's best design fails the final check: {fault}.")
    if result.own and result.best is result.own:
        note("the search found nothing cheaper, so this is the file's own design.")
    if result.best and (before := result.untidy):
        pipes = model.decisions.rows.id[result.best.choices != before.choices].tolist()
        note(
            f"Pipe {listed(pipes)} then got a neighbour's size, which adds only "
            f"{number(result.best.total_cost - before.total_cost)}."
        )


def _added(model: Model, result: Result, seed: int, time_limit: float | None) -> dict[str, float]:
    assert result.best
    searches = added_costs(
        model, result.best, result.proof, seed, time_limit and time_limit * TIME_SHARE
    )
    added = drain(searches, lambda _: "finding the cost of each criterion")
    return {name: round(cost, 2) for name, cost in added.cost.items()} if added else {}


def _engine(model: Model, method: Method, is_stacked: bool) -> str:
    if method != "paper":
        return choose_engine(model)
    swarms = attempts_together(model) if is_stacked else 1
    return choose_engine(model, model.settings.particles * swarms)


def _say_if_gravity_serves(model: Model) -> None:
    if not model.energy_cost_per_m:
        return
    margins = margins_of(model, largest_design(with_head(model, 0.0)))
    if (margins["least pressure"] >= 0).all():
        note("with large enough diameters, gravity alone gives the minimum pressures.")


@takes_problem
@writes_design
def prove_command(
    problem: Problem,
    outputs: Outputs,
    time_limit: TimeLimit = PROOF_TIME_S,
    as_json: Json = False,
) -> None:
    """Prove which design is best, or say how far from the best possible a design can be."""
    outputs.check(problem)
    started = monotonic()
    proof = proved(problem.model, time_limit, _shown(problem.model)).proof
    if proof is None:
        raise typer.Exit(INTERRUPTED)
    extra = proof_json(proof) | {"evaluations": proof.evaluations}
    if proof.best is None:
        cure = PROVED_CURE if proof.proved else "Allow a longer --time-limit."
        fail(problem.model, as_json, extra, str(extra["reason"]), cure)
    work = f"{counted(proof.evaluations, 'design')} solved in {monotonic() - started:.1f} s."
    footer = f"{extra['reason']} {work} Confirmed by EPANET."
    with saving(problem, proof.best, outputs):
        show(problem, proof.best, as_json, extra, footer)


def proof_json(proof: Proof | None) -> dict[str, Any]:
    if proof is None:
        return dict.fromkeys(["proved", "lower_bound", "reason"])
    return {
        "proved": proof.proved,
        "lower_bound": round(proof.lower_bound, 2) if isfinite(proof.lower_bound) else None,
        "reason": f"{proof.reason} {bound_words(proof)}".strip(),
    }


@takes_flags("given", {"The problem": [FLAGS[name] for name in SCHEDULE_FLAGS]})
@writes(OUT, REPORT)
def schedule_command(
    source: Source,
    given: dict[str, Any],
    outputs: Outputs,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    as_json: Json = False,
) -> None:
    """Choose the hours of each pump for the lowest energy cost, and confirm them in EPANET."""
    problem, with_controls, week = _problems(source, given)
    outputs.check(problem)
    started = monotonic()
    last = optimized(problem.model, seed=seed, time_limit_s=time_limit, drain=_shown(problem.model))
    own_cost, own_words = _own_controls(problem.model, with_controls)
    extra = {"seed": seed, "evaluations": last.evaluations, "own_energy_cost": own_cost}
    if (best := last.best) is None:
        why = f"No feasible schedule was found in {last.evaluations:,} evaluations."
        fail(problem.model, as_json, extra | {"saving": None}, why, CURE)
    problem = with_week_checked(problem, week, best) if week else problem
    saved = None if own_cost is None else round(own_cost - float(best.energy_cost), 2)
    if own_cost and saved is not None:
        verb = "saves" if saved >= 0 else "adds"
        own_words += f" This schedule {verb} {number(abs(saved))}, or {abs(saved) / own_cost:.1%}."
    work = f"{last.evaluations:,} schedules in {monotonic() - started:.1f} s. Confirmed by EPANET."
    with saving(problem, best, outputs):
        show(problem, best, as_json, extra | {"saving": saved}, f"{own_words}\n{work}")


def _problems(source: str, given: dict[str, Any]) -> tuple[Problem, Problem, Problem | None]:
    """The network with its hours to choose; as it is; and with its week, if --days is not given.

    Energy is in the file's own money.
    """
    options: dict[str, Any] = {"hour": "all", "days": 0} | given
    starts = options.pop("max_starts", None)
    as_it_is = load_problem(source, **options)
    if not as_it_is.network.schedule.duration_s:
        options["duration"] = 24
        as_it_is = load_problem(source, **options)
    if starts is None:
        starts = as_it_is.spec.get("schedule", {}).get("max_starts", MAX_STARTS)
    options |= {"max_starts": starts, "upgrade": "keep"}
    problem = load_problem(source, **options)
    week = None if "days" in given else load_problem(source, **options | {"days": None})
    assert problem.simulation
    note(*problem.notices)
    price = problem.spec.get("energy", {}).get("price_per_kwh", 0)
    if problem.model.energy_prices:
        price = 1.0  # each kWh has been weighted by its own price already
    if not price:
        note("energy has no price, so the cost is the number of kWh. Give --tariff.")
    simulation = problem.simulation._replace(cost_per_kwh=price or 1.0, economics=None)
    return replace(problem, simulation=simulation, reference_cost=None), as_it_is, week


def _own_controls(model: Model, as_it_is: Problem) -> tuple[float | None, str]:
    """What the file's own controls cost under the same prices, and whether that is fair."""
    plain, choices = own_choices(as_it_is.with_own_pipes.model.normal)
    plain = replace(plain, energy_prices=model.energy_prices, simulation=model.simulation)
    own = evaluate(plain, choices, mends=False)
    if not own.converged or not own.extremes:
        return None, "The simulation with the file's own controls fails, so there is no comparison."
    cost = round(float(own.energy_cost), 2)
    network = as_it_is.network
    lower = np.array(network.tank_ids)[own.extremes.level_m[1] < network.start_level_m - 0.01]
    but = ""
    if len(lower):
        but = f", but they leave tank {listed(lower.tolist())} lower than at the start"
    faults = [each for each in list_violations(plain, own) if each.element != "tank"]
    fault = f" They break a limit: {faults[0]}." if faults else ""
    return cost, f"The file's own controls cost {number(cost)}{but}.{fault}"
