"""The week: the simulation goes on after its Duration, as a day can hide a tank that is sinking."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf, lcm
from typing import NamedTuple

import numpy as np

from wdnlab.evaluation import evaluate, margins_of
from wdnlab.files.inp.times import most_steps
from wdnlab.model import Case, Design, Limits, Model, Range, with_case
from wdnlab.model.tables import STATED
from wdnlab.model.units import DAY_S
from wdnlab.problem import Feature, Flag, Problem
from wdnlab.problem.reference import ALLOWANCE_M, with_largest_pipes, with_own_pipes

DAYS = 7
ESSENTIAL = "least pressure", "empty tank"  # the limits that a reference must keep for a week


class Week(NamedTuple):
    """The simulation, going on after its Duration. Tank levels are free in it."""

    end_s: int
    limits: Limits  # each has one row

    @property
    def days(self) -> float:
        return self.end_s / DAY_S


def _is_idle(problem: Problem) -> str:
    is_asked = problem.spec["days"] and not problem.simulation
    return "the design is for one instant. Add --hour all or --duration 24." if is_asked else ""


FLAG = Flag(
    "days",
    "days",
    Range(0, 366),
    "N",
    "The design must also meet its limits when the simulation continues for N days. By "
    "default, 7. With 0, only the file's own Duration is checked.",
    idle=_is_idle,
)


def with_days(problem: Problem) -> Problem:
    """The problem with its simulation going on for --days. A notice says if it cannot."""
    days = problem.spec.get("days", DAYS)
    network = problem.network
    end_s = round(DAY_S * days)
    if not problem.simulation or end_s <= network.schedule.duration_s or _repeats_within(problem):
        return problem
    steps, most = end_s // network.schedule.step_s, most_steps(len(network.link_ids))
    only = f"Only the first {problem.simulation.hours:g} hours are checked"
    if problem.timetable and problem.timetable.hours < 24:
        return problem.noting(
            f"{only}, and only they are scheduled. For a whole day, give --duration 24."
        )
    if steps >= most:
        return problem.noting(
            f"{only}. {days:g} days have {steps:,} steps, and this network's limit is {most:,}."
        )
    problem, dropped = _with_week(problem, end_s)
    if not problem.week:
        pipes = "the file's own pipes" + (" and the largest diameters" if problem.catalogue else "")
        return problem.noting(f"{only}, because {pipes} fail within {days:g} days.")
    words = (name.replace("most ", "maximum ").replace("least ", "minimum ") for name in dropped)
    return problem.noting(
        *(f"{only} for the {x}, as the reference design breaks that limit later." for x in words)
    )


def _repeats_within(problem: Problem) -> bool:
    """Whether the file's own Duration already has every state that a longer one would."""
    schedule = problem.network.schedule
    used = set(schedule.pattern[schedule.base != 0].tolist())
    periods = lcm(*(len(schedule.patterns[index]) for index in used))
    return not schedule.dynamics and periods * schedule.period_s <= schedule.duration_s


def _with_week(problem: Problem, end_s: int) -> tuple[Problem, list[str]]:
    """The problem with its simulation going on to a time, if its own or the largest pipes can.

    They must converge, give every customer its minimum, and take nothing from an empty tank. Any
    other junction must then keep 0 m, if they give it that.
    A limit that they keep at first, and break only later, is left out of the week and is named.
    """
    assert problem.simulation
    is_customer = problem.network.schedule.is_customer
    normal = problem.with_cases([0])
    least_m = normal.limits.min_pressure_m
    limits = replace(normal.limits, min_pressure_m=np.where(is_customer, least_m, -inf))
    simulation = problem.simulation._replace(least_level_m=-inf)
    trial = replace(normal, limits=limits, simulation=simulation, week=Week(end_s, limits))
    for design in _references(trial):
        margins = margins_of(trial, design)
        is_broken = {name: [*(each < 0).any(axis=1).flat] for name, each in margins.items()}
        if design.converged and not any(any(is_broken.get(name, ())) for name in ESSENTIAL):
            dropped = [name for name in STATED if is_broken.get(name) == [False, True]]
            fields = dict(zip(STATED, vars(limits), strict=True))
            changes = {fields[name]: getattr(Limits, fields[name]) for name in dropped}
            assert design.critical
            lowest_m = design.critical["least pressure"].value[-1]
            floor_m = np.where(lowest_m > ALLOWANCE_M, np.minimum(least_m, 0), -inf)
            changes["min_pressure_m"] = np.where(
                is_customer | problem.has_own_minimum[0], least_m, floor_m
            )
            return replace(problem, week=Week(end_s, replace(limits, **changes))), dropped
    return problem, []


def _references(problem: Problem) -> Iterator[Design]:
    """The file's own pipes; the largest; and then the largest of everything else too."""
    yield with_own_pipes(problem)
    yield with_largest_pipes(problem)
    if not (table := problem.model.decisions).is_plain:
        yield evaluate(problem.model, table.last, mends=False)


def add_rows(problem: Problem, model: Model) -> Model:
    if not problem.simulation or not (week := problem.week):
        return model
    name = f"the {week.days:g}-day check"
    case = Case(name, "continued", model.cases[0].demand_m3_s, end_s=week.end_s)
    return with_case(model, case, week.limits)


FEATURE = Feature(add_rows, (FLAG,), panel="The problem", refine=with_days)
