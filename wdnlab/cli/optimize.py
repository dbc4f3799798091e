"""wdnlab optimize, prove and schedule"""

from collections.abc import Iterator
from dataclasses import replace
from math import isfinite
from time import monotonic
from typing import Annotated, Any

import numpy as np
import typer

from wdnlab.cli.console import drain, notice
from wdnlab.cli.options import (
    Budget,
    Json,
    Seed,
    TimeLimit,
    Use,
    own_functions,
    takes_problem,
    takes_pumps,
    takes_swarm,
    with_inputs,
)
from wdnlab.cli.results import (
    Bill,
    CaseFiles,
    Out,
    Outputs,
    Report,
    design_files,
    fail,
    saving,
    show,
)
from wdnlab.evaluation import evaluate
from wdnlab.evaluation.envelope import cores
from wdnlab.evaluation.limits import margins_of
from wdnlab.files.checks import listed
from wdnlab.files.problem.load import load_problem
from wdnlab.heuristics import MODULES
from wdnlab.hydraulics import choose_engine
from wdnlab.interrupts import INTERRUPTED
from wdnlab.model import Design, Problem, Progress, Proof, with_head
from wdnlab.report.designs.criteria import ReportDetails
from wdnlab.report.designs.violations import list_violations
from wdnlab.report.text import number
from wdnlab.search.buildable import tidied
from wdnlab.search.checks import cheaper, confirm, confirmed, own_design, widest_design
from wdnlab.search.criteria import TIME_SHARE, added_costs, criteria_of
from wdnlab.search.exact import TIME_LIMIT_S, bound_words, confirmed_proof, proof_search
from wdnlab.search.methods import Method, checked_method, noting, search
from wdnlab.search.paper.attempts import attempts_together
from wdnlab.search.trees.branches import branches_of

METHOD_HELP = (
    "hybrid finds the cheapest designs. paper is the swarm of Surco et al., as printed. You can "
    f"also name one of {', '.join(MODULES)}, or your own FILE.py."
)
FEW_EVALUATIONS = 25
BARELY_BEGUN = "Note: the time limit ended the search very early. Allow a longer --time-limit{}."
CURES = {
    "paper": "Try more --attempts, the variant --graded-penalty, or --method hybrid.",
    "hybrid": "Relax a limit, add sizes to the catalogue, or allow a longer --time-limit.",
}
MAX_STARTS = 3
CURE = "Allow more --max-starts or a longer --time-limit, or lower the minimum pressure."


@takes_swarm
def optimize_command(
    problem: Problem,
    method: Annotated[str, typer.Option(metavar="NAME", help=METHOD_HELP)] = "hybrid",
    use: Use = None,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    budget: Budget = None,
    as_json: Json = False,
    inp: Out = None,
    bill: Bill = None,
    report: Report = None,
    case_files: CaseFiles = None,
) -> None:
    """Search for the cheapest design that meets every limit, and confirm it in EPANET.

    Try a bundled problem:
      wdnlab optimize two-loop

    Design your own network, and save the result:
      wdnlab optimize town.inp --catalog prices.csv --min-pressure 15 --out a.inp
    """
    chosen = checked_method(method)
    problem = with_inputs(problem, use, chosen)
    outputs = Outputs(inp, bill, report, case_files)
    outputs.check(problem)
    functions = own_functions(problem, use)
    is_default = chosen == "hybrid" and not budget
    rebuilds = problem.splits_pipes or problem.tank_price is not None
    explains = is_default and not rebuilds and bool(criteria_of(problem))
    seconds = time_limit and time_limit * (1 - TIME_SHARE * explains)
    reports: Iterator[Any] = search(problem, chosen, seed, seconds, budget, functions, cores())
    if is_default and branches_of(problem):  # the same search, but it also reports its bound
        reports = proof_search(problem, seconds)
    _say_if_gravity_serves(problem)
    history: list[tuple[int, float]] = []
    earlier: list[Design] = []
    own = own_design(problem)
    started = monotonic()
    last = drain(_recorded(noting(reports, earlier), history), _describe) or Progress(None, 0, 0)
    engine = _engine(problem, chosen, is_stacked=not budget and not use)
    extra = {"seed": seed, "evaluations": last.evaluations, "method": str(chosen), "engine": engine}
    extra |= {"own_cost": own and round(float(own.total_cost), 2), "replaced": functions.replaced}
    proof = proof_json(confirmed_proof(problem, last) if isinstance(last, Proof) else None)
    extra |= proof
    if (best := _checked(problem, last, earlier, own)) is None:
        why = f"No feasible design was found in {last.evaluations:,} evaluations."
        why = proof["reason"] if proof["proved"] else why
        cure = CURES.get(str(chosen), "Allow a larger --budget.")
        fail(problem, as_json, extra | {"criteria_cost": None}, why, cure)
    if chosen == "hybrid" and (tidy := tidied(problem, best)) is not best:
        pipes = np.array(problem.decision_ids)[tidy.diameter_m != best.diameter_m].tolist()
        said = (
            f"Pipe {listed(pipes)} then got a neighbour's size, which adds only "
            f"{number(tidy.total_cost - best.total_cost)}."
        )
        notice(f"Note: {said}")
        best, extra["reason"] = tidy, proof["reason"] and f"{proof['reason']} {said}"
    is_early = last.done >= 1 and last.evaluations < FEW_EVALUATIONS and not proof["reason"]
    if time_limit and chosen == "hybrid" and is_early:
        notice(BARELY_BEGUN.format(", or a shorter --duration" * bool(problem.simulation)))
    history.append((last.evaluations, float(best.total_cost)))
    added = _added(problem, best, seed, time_limit) if explains and last.done >= 1 else {}
    details = ReportDetails(history, own, added)
    footer = (
        f"Method {chosen}, seed {seed}: {last.evaluations:,} evaluations in "
        f"{monotonic() - started:.1f} s on the {engine} engine. Confirmed by EPANET."
    )
    if proof["reason"]:
        footer = f"{extra['reason']} It took {monotonic() - started:.1f} s. Confirmed by EPANET."
    with saving(problem, design_files(problem, best, outputs, details)):
        show(problem, best, as_json, extra | {"criteria_cost": added or None}, footer, details)


def _added(problem: Problem, best: Design, seed: int, time_limit: float | None) -> dict[str, float]:
    searches = added_costs(problem, best, seed, time_limit and time_limit * TIME_SHARE)
    added = drain(searches, lambda _: "finding the cost of each criterion")
    return {name: round(cost, 2) for name, cost in added.cost.items()} if added else {}


def _checked(
    problem: Problem, last: Progress, earlier: list[Design], own: Design | None
) -> Design | None:
    """The search's design, by EPANET and our own functions; or the file's, if that is better."""
    found = confirmed(problem, last, earlier).best
    if last.best and not found:
        faults = list_violations(problem, confirm(problem, last.best))
        fault = next(map(str, faults), "it does not converge")
        notice(f"The search's best design fails the final check: {fault}.")
    best = cheaper(found, own)
    if best and best is own:
        notice("Note: the search found nothing cheaper, so this is the file's own design.")
    return best


def _engine(problem: Problem, method: Method, is_stacked: bool) -> str:
    if method != "paper":
        return choose_engine(problem)
    swarms = attempts_together(problem) if is_stacked else 1
    return choose_engine(problem, problem.settings.particles * swarms)


def _say_if_gravity_serves(problem: Problem) -> None:
    if not problem.energy_cost_per_m:
        return
    margins = margins_of(problem, widest_design(with_head(problem, 0.0)))
    if (margins["least pressure"] >= 0).all():
        notice("Note: with large enough diameters, gravity alone gives the minimum pressures.")


def _recorded(reports: Iterator[Progress], history: list[tuple[int, float]]) -> Iterator[Progress]:
    """Pass the reports on, noting each improvement."""
    for progress in reports:
        if progress.best and (not history or progress.best.total_cost != history[-1][1]):
            history.append((progress.evaluations, float(progress.best.total_cost)))
        yield progress


def _describe(progress: Progress) -> str:
    return (
        f"best {number(progress.best.total_cost, 0)}" if progress.best else "nothing feasible yet"
    )


@takes_problem
def prove_command(
    problem: Problem,
    time_limit: TimeLimit = TIME_LIMIT_S,
    as_json: Json = False,
    inp: Out = None,
    bill: Bill = None,
    report: Report = None,
    case_files: CaseFiles = None,
) -> None:
    """Prove which design is best, or say how far from the best possible a design can be."""
    outputs = Outputs(inp, bill, report, case_files)
    outputs.check(problem)
    started = monotonic()
    last = drain(proof_search(problem, time_limit), _describe_proof)
    if last is None:
        raise typer.Exit(INTERRUPTED)
    proof = confirmed_proof(problem, last)
    extra = proof_json(proof) | {"evaluations": proof.evaluations}
    if proof.best is None:
        cure = "Relax a limit, or add sizes." if proof.proved else "Allow a longer --time-limit."
        fail(problem, as_json, extra, str(extra["reason"]), cure)
    work = f"{proof.evaluations:,} designs solved in {monotonic() - started:.1f} s."
    footer = f"{extra['reason']} {work} Confirmed by EPANET."
    with saving(problem, design_files(problem, proof.best, outputs)):
        show(problem, proof.best, as_json, extra, footer)


def proof_json(proof: Proof | None) -> dict[str, Any]:
    if proof is None:
        return dict.fromkeys(["proved", "lower_bound", "reason"])
    return {
        "proved": proof.proved,
        "lower_bound": round(proof.lower_bound, 2) if isfinite(proof.lower_bound) else None,
        "reason": f"{proof.reason} {bound_words(proof)}".strip(),
    }


def _describe_proof(proof: Proof) -> str:
    best = number(proof.best.total_cost, 0) if proof.best else "none yet"
    return f"best {best}, lower bound {number(proof.lower_bound, 0)}"


@takes_pumps
def schedule_command(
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
    last = drain(reports, _describe_energy) or Progress(None, 0, 0)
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
    faults = [each for each in list_violations(plain, own) if each.element != "tank"]
    fault = f" They break a limit: {faults[0]}." if faults else ""
    return cost, f"The file's own controls cost {number(cost)}{but}.{fault}"


def _describe_energy(progress: Progress) -> str:
    return f"best {number(progress.best.energy_cost)}" if progress.best else "nothing feasible yet"
