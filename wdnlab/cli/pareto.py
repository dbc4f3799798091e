"""wdnlab pareto"""

from time import monotonic
from typing import Annotated, Any

import typer

from wdnlab.cli.console import drain, out, print_json
from wdnlab.cli.options import Budget, Json, Seed, TimeLimit, takes_swarm
from wdnlab.cli.results import OUT, REPORT, Outputs, fail, saving, warn, writes
from wdnlab.files.checks import PRESSURE_M, quantity
from wdnlab.model import (
    FRACTION,
    NOT_NEGATIVE,
    NUMBER,
    Front,
    InputError,
    Model,
    check_number,
    shown,
)
from wdnlab.problem import Problem
from wdnlab.problem.options import Flag
from wdnlab.report.front import PickedPoint, front_json, front_plot, front_table
from wdnlab.report.text import plain
from wdnlab.search.fronts import (
    FrontMethod,
    confirmed_front,
    front_search,
    method_and_objective,
    nearest_to_goal,
)
from wdnlab.search.fronts.dominance import Against, objectives
from wdnlab.search.methods import checked_method

METHOD_HELP = (
    "exact, weighted, epsilon, mopso or nsga2. The default is exact for a small pumped network "
    "with one source, and mopso for any other."
)
AGAINST_HELP = "The second objective: head (if the head can vary) or resilience."
SWEEP_HELP = "The weights for --method weighted, or the limits on H in m for --method epsilon."
OPTIMIZER_HELP = "The search method that weighted and epsilon use at each step of their sweep."
Goal = tuple[float | None, float | None]


def _goal(text: str) -> Any:
    return typer.Option(metavar="X", help=text, rich_help_panel="Goal programming")


@takes_swarm
@writes(
    Flag("csv", "", "file", "FILE", "Every point and its design, as .csv or .xlsx."),
    Flag("plot", "", "file", "FILE", "The front, as .png or .svg."),
    OUT._replace(help="The design nearest the goal, or the cheapest."),
    REPORT._replace(help="A report of that design and the front."),
)
def command(
    problem: Problem,
    outputs: Outputs,
    method: Annotated[FrontMethod | None, typer.Option(metavar="NAME", help=METHOD_HELP)] = None,
    against: Annotated[Against | None, typer.Option(metavar="WHAT", help=AGAINST_HELP)] = None,
    sweep: Annotated[str | None, typer.Option(metavar="0.2,0.5,...", help=SWEEP_HELP)] = None,
    optimizer: Annotated[str, typer.Option(metavar="METHOD", help=OPTIMIZER_HELP)] = "hybrid",
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    budget: Budget = None,
    as_json: Json = False,
    goal_cost: Annotated[float | None, _goal("A target for the cost on the x axis.")] = None,
    goal_head: Annotated[str | None, _goal("A target for H, in m.")] = None,
    goal_energy: Annotated[float | None, _goal("A target for the energy cost.")] = None,
    goal_resilience: Annotated[float | None, _goal("A target for resilience, 0 to 1.")] = None,
) -> None:
    """Draw the trade-off between cost and pumping energy, or between cost and resilience."""
    model = problem.model
    method, against = method_and_objective(model, method, against)
    head_m = quantity(goal_head, PRESSURE_M, NOT_NEGATIVE, "--goal-head") if goal_head else None
    goal = _targets(model, against, goal_cost, head_m, goal_energy, goal_resilience)
    outputs.check(problem)
    started = monotonic()
    steps, inner = _numbers(sweep), checked_method(optimizer)
    reports = front_search(model, method, against, seed, time_limit, steps, inner, budget)
    last = drain(reports, _describe) or Front(None, 0, 0)
    designs, evaluations, _, complete = confirmed_front(model, last, against)
    extra = {"method": method, "against": against, "seed": seed, "evaluations": evaluations}
    extra |= {"complete": complete}
    if designs is None:
        why = "No design is feasible." if complete else "No feasible design was found."
        cure = "Relax a limit or add sizes" + ("." if complete else ", or allow a longer search.")
        fail(model, as_json, extra | {"points": []}, why, cure)
    row = nearest_to_goal(objectives(model, designs, against), goal) if goal else None
    how = "proved complete" if complete else "not proved complete"
    footer = f"Method {method}: {_describe(last._replace(designs=designs))}, {how}"
    saved = int(designs.total_cost.argmin()) if row is None else row
    point, picked = PickedPoint(model, designs, against, row, saved), designs.pick(saved)
    with saving(problem, picked, outputs, point=point):
        warn(model, picked, "the cheapest point" if row is None else "the goal's point")
        if as_json:
            print_json({"points": front_json(model, designs, against, row)} | extra)
        else:
            out.print(*(part(model, designs, against, row) for part in (front_table, front_plot)))
            out.print(plain(f"{footer}, in {monotonic() - started:.1f} s. Confirmed by EPANET."))


def _targets(
    model: Model,
    against: Against,
    cost: float | None,
    head_m: float | None,
    energy: float | None,
    resilience: float | None,
) -> Goal | None:
    """The goal as a point among the objectives."""
    scales = {}  # for each option that this front takes, what turns its value into the objective
    if against == "resilience":
        scales["--goal-resilience"] = -1.0
    elif not model.cost_per_kwh:  # or else the energy is more than H's
        scales["--goal-head"] = model.energy_cost_per_m or 1
    if against == "head" and model.pays_for_energy:
        scales["--goal-energy"] = 1
    given = {"--goal-head": head_m, "--goal-energy": energy, "--goal-resilience": resilience}
    second = None
    for name, value in given.items():
        if value is None:
            continue
        if name not in scales or second is not None:
            raise InputError(f"For this front, give only --goal-cost and {' or '.join(scales)}.")
        allowed = FRACTION if against == "resilience" else NOT_NEGATIVE
        second = scales[name] * check_number(value, allowed, name)
    first = None if cost is None else check_number(cost, NOT_NEGATIVE, "--goal-cost")
    return None if first is None and second is None else (first, second)


def _numbers(text: str | None) -> list[float] | None:
    if text is None:
        return None
    try:
        return [quantity(word, PRESSURE_M, NUMBER, "") for word in text.replace(",", " ").split()]
    except InputError:
        raise InputError(f"--sweep must be numbers, as in 0.2,0.5, not {shown(text)}.") from None


def _describe(front: Front) -> str:
    points = len(front.designs.head_m) if front.designs else 0
    return {0: "nothing feasible yet", 1: "1 point"}.get(points, f"{points:,} points")
