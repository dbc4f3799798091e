"""A design's violations, by name. Each limit's sentence is in its row of the table of limits."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wdnlab.evaluation.limits import EVERY_LIMIT, LIMITS, SIZE_LIMITS, bounds_of, margins_of
from wdnlab.evaluation.readings import critical_of
from wdnlab.model import CUT_OFF_M, Design, Ints, Problem, scenarios_of
from wdnlab.report.text import SI, Units, clock, units_of


class Violation(NamedTuple):
    element: (
        str  # "node", "pipe", "tank", "pump" or "design"; "run" for a simulation that stops early
    )
    id: str
    case: str | None  # None in normal flow, where that has only one demand case
    value: float  # in SI; or the hours simulated
    limit: float
    hour: float | None = None  # in a simulation, when it is worst
    name: str = ""  # the limit's; none for a simulation that stops
    units: Units = SI  # of its words

    @property
    def quantity(self) -> str:
        return EVERY_LIMIT[self.name].quantity if self.name else "hours"

    @property
    def is_cut_off(self) -> bool:
        """Whether it is a junction that almost no water reaches."""
        return self.element == "node" and self.value < -CUT_OFF_M / 10

    def __str__(self) -> str:
        when = "" if self.hour is None else f" at {clock(self.hour)}"
        case = f" in {self.case}" if self.case else ""
        place = f"{self.element} {self.id}{case}{when}"
        if not self.name:
            why = "it does not converge, or a control keeps switching on and off"
            return f"the simulation stops{case}{when}: {why}"
        limit = EVERY_LIMIT[self.name]
        unit = getattr(self.units, limit.unit)
        if self.value > self.limit == CUT_OFF_M:
            return f"{place}: its inflow has no way out"
        if self.is_cut_off:
            return f"{place}: almost no water reaches it (EPANET gives {unit.of(self.value, 0)})"
        value, bound = unit.of(self.value), unit(self.limit)
        if limit.unit == "diameter":
            value, bound = self.units.size(self.value), f"{self.units.size(self.limit)} {unit}"
        by = abs(self.value - self.limit)
        figures = {"value": value, "bound": bound, "by": unit(by, 2 if by >= 0.01 else 5)}
        return limit.sentence.format(place=place, id=self.id, when=when, **figures)


def scenario_name(problem: Problem, row: int) -> str | None:
    """A scenario's name; None for normal flow, if that has only one case."""
    table = scenarios_of(problem)
    is_normal = table.are("normal", "simulation")
    return None if is_normal[table.case[row]] and is_normal.sum() == 1 else table.rows[row].name


def hour_of(problem: Problem, row: int, time_s: int | Ints) -> float | None:
    """When a scenario comes. Static pressure has no time, and nor has a single instant."""
    is_timed = problem.simulation and scenarios_of(problem).rows[row].kind != "static"
    return float(time_s) / 3600 if is_timed else None


def list_violations(problem: Problem, design: Design) -> list[Violation]:
    """A simulation that stops; then each limit's violations in the table's order, worst first."""
    found = [*_of_convergence(problem, design)]
    for name, margin in margins_of(problem, design).items():
        broken = sorted(np.argwhere(margin < 0).tolist(), key=lambda at: margin[*at])
        if broken:
            found += (_of_limit if name in LIMITS else _of_sizes)(problem, design, name, broken)
    units = units_of(problem)
    return [each._replace(units=units) for each in found]


def _of_convergence(problem: Problem, design: Design) -> Iterator[Violation]:
    if problem.simulation and design.critical and not design.converged:
        value, scenario, time_s = design.critical["convergence"]
        case = int((value == 0).argmax())
        name, hour = scenario_name(problem, scenario[case, 0]), float(time_s[case, 0] / 3600)
        yield Violation("run", problem.name, name, hour, problem.simulation.hours, hour)


def _of_limit(
    problem: Problem, design: Design, name: str, broken: list[list[int]]
) -> Iterator[Violation]:
    network, limit = problem.network, LIMITS[name]
    ids = {"node": network.junction_ids, "pipe": network.link_ids, "tank": network.tank_ids}
    value, scenario, time_s = critical_of(problem, design, name)
    value = limit.side * limit.signed(value)
    bound = np.broadcast_to(bounds_of(problem)[name], value.shape)
    for case, at in broken:
        row = int(scenario[case, at])
        place = limit.element, ids[limit.element][at], scenario_name(problem, row)
        figures = float(value[case, at]), float(bound[case, at])
        yield Violation(*place, *figures, hour_of(problem, row, time_s[case, at]), name)


def _of_sizes(
    problem: Problem, design: Design, name: str, broken: list[list[int]]
) -> Iterator[Violation]:
    value, bound = SIZE_LIMITS[name].figures(problem, design)
    element, ids = SIZE_LIMITS[name].element, problem.pipe_ids
    if element == "design":
        ids = (problem.name,)
    if element == "pump" and problem.timetable:
        ids = tuple(problem.network.link_ids[link] for link in problem.timetable.pumps)
    for _, at in broken:
        yield Violation(element, ids[at], None, float(value[at]), float(bound[at]), None, name)
