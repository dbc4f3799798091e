"""The week: the simulation goes on after its Duration, as a tank may empty over several days."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf, lcm
from typing import NamedTuple

import numpy as np

from wdnlab.compat import RELEASED_RULES
from wdnlab.evaluation import evaluate, margins_of
from wdnlab.evaluation.limits import EMPTY_TANK
from wdnlab.evaluation.readings import relaxed_for
from wdnlab.evaluation.steps import first_shortage
from wdnlab.files.inp.times import most_steps
from wdnlab.model import (
    SIPHON_M,
    Array,
    Case,
    Design,
    InputError,
    Limits,
    Model,
    Range,
    Relaxed,
    with_case,
)
from wdnlab.model.tables import STATED
from wdnlab.model.units import DAY_S
from wdnlab.problem import Feature, Flag, Problem
from wdnlab.problem.reference import (
    ALLOWANCE_M,
    file_alone,
    is_at_a_pump_or_dry,
    may_have_a_vacuum,
    vacuum,
    with_largest_pipes,
    with_own_pipes,
)

DAYS = 7
ESSENTIAL = "least pressure", EMPTY_TANK  # the limits that a reference must keep for a week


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
    """The problem with its simulation going on for --days. If it cannot, the verdict says so."""
    days, network = problem.spec.get("days", DAYS), problem.network
    is_asked = "days" in problem.spec and not problem.spec.get(RELEASED_RULES)
    end_s = round(DAY_S * days)
    if is_asked and days and not problem.simulation and not network.inp.is_whole:
        clause = f"only at one instant, and not for {days:g} days"
        return problem.with_relaxed(
            Relaxed("days", (), clause, "Add --hour all.", is_warning=False)
        )
    if not problem.simulation or end_s <= network.schedule.duration_s or _repeats_within(problem):
        return problem
    if obstacle := _obstacle(problem, days):
        if is_asked:
            raise InputError(f"{problem.name} cannot be checked for {days:g} days. {obstacle}")
        return problem.with_relaxed(Relaxed("days", (), _only_the_duration(problem), obstacle))
    failed = []
    for design in _references(_going_on(problem, end_s)):
        if _lasts(design):
            return _with_week(problem, end_s, design, may_drop=not is_asked)
        failed.append(design)
    if is_asked or _lasts_as_filed(problem, end_s):
        return _with_week(problem, end_s, None, may_drop=False)
    if problem.catalogue and len(problem.model.decisions) == len(problem.sized):
        pipes, failed = "the file's own pipes and with the largest", failed[:2]
    else:  # the largest options would have other tanks too
        pipes, failed = "the file's own pipes", failed[:1]
    return problem.with_relaxed(_dropped_week(problem, failed, pipes))


def with_week_checked(problem: Problem, week: Problem, design: Design) -> Problem:
    """For a design that was made for the Duration alone: what its verdict must say of the week."""
    model = week.model
    tried = evaluate(model, design.choices, design.head_m, mends=False)._replace(model=model)
    if not tried.feasible:
        return problem.with_relaxed(_dropped_week(problem, [tried], "this design"))
    later = [each for each in relaxed_for(model, tried) if each.concerns or each.limit == "days"]
    return problem.with_relaxed(*(each._replace(concerns=None) for each in later))


def _only_the_duration(problem: Problem) -> str:
    assert problem.simulation
    return f"only for the first {problem.simulation.hours:g} hours"


def _obstacle(problem: Problem, days: float) -> str:
    """Why so many days cannot be simulated; empty if they can."""
    network = problem.network
    steps, most = int(DAY_S * days // network.schedule.step_s), most_steps(len(network.link_ids))
    if problem.timetable and problem.timetable.hours < 24:
        return "The pumps have hours for less than a day. Give --duration 24."
    if steps >= most:
        return (
            f"{days:g} days have {steps:,} steps, and this network's limit is {most:,}. Give "
            "fewer --days, or set a longer Hydraulic Timestep under [TIMES]."
        )
    return ""


def _repeats_within(problem: Problem) -> bool:
    """Whether the file's own Duration already has every state that a longer one would."""
    schedule = problem.network.schedule
    used = set(schedule.pattern[schedule.base != 0].tolist())
    periods = lcm(*(len(schedule.patterns[index]) for index in used))
    return not schedule.dynamics and periods * schedule.period_s <= schedule.duration_s


def _going_on(problem: Problem, end_s: int) -> Problem:
    """The simulation alone, going on to a time. Only the customers have a minimum pressure."""
    assert problem.simulation
    normal = problem.with_cases([0])
    least_m = np.where(problem.network.schedule.is_customer, normal.limits.min_pressure_m, -inf)
    limits = replace(normal.limits, min_pressure_m=least_m)
    simulation = problem.simulation._replace(least_level_m=-inf)
    return replace(normal, limits=limits, simulation=simulation, week=Week(end_s, limits))


def _broken(design: Design) -> dict[str, list[bool]]:
    """For each limit, whether a design breaks it within the Duration, and then afterwards."""
    margins = margins_of(design.model, design)
    return {name: [*(each < 0).any(axis=1).flat] for name, each in margins.items()}


def _lasts(design: Design) -> bool:
    """It must converge, give every customer its minimum, and take nothing from an empty tank."""
    is_broken = _broken(design)
    return bool(design.converged) and not any(any(is_broken.get(x, ())) for x in ESSENTIAL)


def _lasts_as_filed(problem: Problem, end_s: int) -> bool:
    """A town that lasts before its growth must last after it."""
    if not problem.as_filed or problem.as_filed.network is problem.network:
        return False
    trial = _going_on(file_alone(problem), end_s)
    may_widen = problem.catalogue and len(problem.sized)
    return _lasts(with_own_pipes(trial)) or bool(may_widen and _lasts(with_largest_pipes(trial)))


def _with_week(problem: Problem, end_s: int, lasting: Design | None, may_drop: bool) -> Problem:
    """The problem with its later days. `lasting` is a design that lasts, if one is known.

    With `may_drop`, a limit that this design breaks only on those days is left out of them.
    """
    limits = problem.limits_of([0])
    limits = replace(limits, min_pressure_m=_later_minima(problem, lasting, may_drop))
    is_broken = _broken(lasting) if lasting and may_drop else {}
    for name, field in zip(STATED, vars(limits), strict=True):
        if is_broken.get(name) == [False, True]:
            limits = replace(limits, **{field: getattr(Limits, field)})
            words = name.replace("most ", "maximum ").replace("least ", "minimum ")
            clause = f"the {words} is checked {_only_the_duration(problem)}"
            reason = f"The reference design breaks it later. --days {DAYS} checks it in any case."
            problem = problem.with_relaxed(Relaxed(name, (), clause, reason))
    first_m = np.ravel(problem.limits_of([0]).min_pressure_m)
    later_m = np.ravel(limits.min_pressure_m)
    is_lower = (later_m < np.minimum(first_m, 0)) & ~is_at_a_pump_or_dry(problem)
    if is_lower.any():
        names = np.array(problem.network.junction_ids)[is_lower]
        problem = problem.with_relaxed(vacuum(names, later_m[is_lower].min(), " on the later days"))
    return replace(problem, week=Week(end_s, limits))


def _later_minima(problem: Problem, lasting: Design | None, may_drop: bool) -> Array:
    """Any junction but a customer keeps 0 m, or else what it has in that design, as a siphon."""
    least_m, is_free = problem.limits_of([0]).min_pressure_m, may_have_a_vacuum(problem)
    floor_m = np.where(is_free, -inf, 0.0)
    if lasting and lasting.critical:
        lowest_m = lasting.critical["least pressure"].value[-1]
        is_free = is_free | (may_drop & (lowest_m < SIPHON_M))
        floor_m = np.where(is_free, -inf, np.maximum(lowest_m - ALLOWANCE_M, SIPHON_M))
        floor_m[lowest_m >= np.where(is_free, ALLOWANCE_M, 0)] = 0
    is_held = problem.network.schedule.is_customer | problem.has_own_minimum[0]
    return np.where(is_held, least_m, np.minimum(least_m, floor_m))


def _dropped_week(problem: Problem, failed: list[Design], pipes: str) -> Relaxed:
    """Why no design is asked to last. The design that lasts longest says when it fails."""
    only, days = _only_the_duration(problem), f"--days {DAYS} asks for a week in any case."
    shortages = [first_shortage(design.model or problem.model, design) for design in failed]
    if not (last := max(filter(None, shortages), key=lambda each: each.hour, default=None)):
        return Relaxed("days", (), only, f"The town fails within a week, with {pipes}. {days}")
    reason = f"That is so with {pipes}."
    if last.lacks_supply:
        reason += (
            " Until then the pumps and sources supply {supply}, but the customers use {demand}."
        )
    figures = {
        "hour": (last.hour, "hour"),
        "supply": (last.supply_m3_s, "flow"),
        "demand": (last.demand_m3_s, "flow"),
    }
    clause = f"{only}, as tank {{ids}} is empty at {{hour}}"
    return Relaxed("days", (last.tank,), clause, f"{reason} {days}", figures)


def _references(problem: Problem) -> Iterator[Design]:
    """The file's own pipes; the largest; and then the largest of everything else too."""
    yield with_own_pipes(problem)
    yield with_largest_pipes(problem)
    if not (table := problem.model.decisions).is_plain:
        yield evaluate(problem.model, table.last, mends=False)._replace(model=problem.model)


def add_rows(problem: Problem, model: Model) -> Model:
    if not problem.simulation or not (week := problem.week):
        return model
    name = f"the {week.days:g}-day check"
    case = Case(name, "continued", model.cases[0].demand_m3_s, end_s=week.end_s)
    return with_case(model, case, week.limits)


FEATURE = Feature(add_rows, (FLAG,), panel="The problem", refine=with_days)
