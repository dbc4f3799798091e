"""A design's readings in words. Each limit's sentence is in its row of the table of limits."""

from typing import NamedTuple

from wdnlab.evaluation.limits import FALSE_OUTFLOW, HEAD_LOSS, LAST_LEVEL, LEVEL, PRESSURE, VELOCITY
from wdnlab.evaluation.readings import Reading, critical_readings, readings_below
from wdnlab.model import CUT_OFF_M, LEAST, NO_OUTLET_M, Design, Ints, Limit, Model
from wdnlab.report.text import clock, link_kind
from wdnlab.report.units import SI, Units, units_of

SHOWN_AS = {"least": "minimum", "most": "maximum", "last": "final"}  # in the name of a limit
UNDER = "{place}: {value} is {by} under its minimum of {bound}"
OVER = "{place}: {value} is {by} over its maximum of {bound}"


class Violation(NamedTuple):
    element: str  # such as "node" or "design"; "run" for a simulation that stops early
    id: str
    case: str | None  # None in normal flow, where that has only one demand case
    value: float  # in SI; or the hours simulated
    limit: float
    hour: float | None = None  # in a simulation, when it is worst
    row: Limit | None = None  # none for a simulation that stops
    units: Units = SI  # of its words

    @property
    def quantity(self) -> str:
        return self.row.quantity.name if self.row else "hours"

    @property
    def name(self) -> str:
        return self.row.name if self.row else ""

    @property
    def is_cut_off(self) -> bool:
        """Whether it is a junction that almost no water reaches."""
        return self.element == "node" and self.value < CUT_OFF_M

    @property
    def sentence(self) -> str:
        words = str(self)
        return f"{words[0].upper()}{words[1:]}."

    def __str__(self) -> str:
        when = "" if self.hour is None else f" at {clock(self.hour)}"
        case = f" in {self.case}" if self.case else ""
        place = f"{self.element} {self.id}{case}{when}"
        if not (limit := self.row):
            why = "it does not converge, or a control keeps switching on and off"
            return f"the simulation stops{case}{when}: {why}"
        unit = self.units.named(limit.quantity.unit)
        if self.value > self.limit == NO_OUTLET_M:
            return f"{place}: its inflow has no way out"
        if self.is_cut_off:
            return f"{place}: it is cut off, as almost no water reaches it"
        value, bound = unit.of(self.value), unit(self.limit)
        if limit.quantity.unit == "diameter":
            value, bound = self.units.size(self.value), f"{self.units.size(self.limit)} {unit}"
        by = abs(self.value - self.limit)
        excess = unit(by, 2 if by / unit.size >= 0.01 else 5)
        figures = {"value": value, "name": limit.name, "bound": bound, "by": excess}
        usual = UNDER if limit.side == LEAST else OVER
        if limit.quantity not in (PRESSURE, VELOCITY):
            usual += " ({name})"
        return (limit.sentence or usual).format(place=place, id=self.id, when=when, **figures)


def scenario_name(model: Model, row: int) -> str | None:
    """A scenario's name; None for normal flow, if that has only one case."""
    table = model.scenarios
    is_normal = table.are("normal", "simulation")
    return None if is_normal[table.case[row]] and is_normal.sum() == 1 else table.rows[row].name


def hour_of(model: Model, row: int, time_s: int | Ints) -> float | None:
    """When a scenario comes. Static pressure has no time, and nor has a single instant."""
    is_timed = model.simulation and model.scenarios.rows[row].kind != "static"
    return float(time_s) / 3600 if is_timed else None


def list_violations(model: Model, design: Design) -> list[Violation]:
    """A simulation that stops; then each limit's violations in the table's order, worst first."""
    found = [in_words(model, each) for each in readings_below(model, design)]
    if model.simulation and design.critical and not design.converged:
        value, scenario, time_s = design.critical["convergence"]
        case = int((value == 0).argmax())
        name, hour = scenario_name(model, scenario[case, 0]), float(time_s[case, 0] / 3600)
        found.insert(0, Violation("run", model.name, name, hour, model.simulation.hours, hour))
    return found


def in_words(model: Model, reading: Reading) -> Violation:
    """A reading with the names of its element and its scenario. It need not break its limit."""
    limit, row = reading.limit, reading.scenario
    case = None if row is None else scenario_name(model, row)
    hour = None if row is None else hour_of(model, row, reading.time_s)
    element = limit.quantity.element.removeprefix("sized ")
    if limit.quantity.element == "pipe":
        element = link_kind(model.network, reading.element)
    value, bound = reading.value, reading.bound
    return Violation(element, reading.id, case, value, bound, hour, limit, units_of(model))


def state_name(model: Model, scenario: int, time_s: int) -> str:
    hour = hour_of(model, scenario, time_s)
    name = scenario_name(model, scenario) or "normal flow"
    return name if hour is None else f"{name}, at {clock(hour)}"


def when_words(model: Model, scenario: int, time_s: int) -> str:
    """Words to add to a title, such as ", in fire at 3, at 7:00". One steady state needs none."""
    name, hour = scenario_name(model, scenario), hour_of(model, scenario, time_s)
    return (f", in {name}" if name else "") + ("" if hour is None else f", at {clock(hour)}")


def limit_words(name: str) -> str:
    """
    >>> limit_words("least pressure"), limit_words("most plastic pipe")
    ('Minimum pressure', 'Maximum plastic pipe')
    """
    return " ".join(SHOWN_AS.get(word, word) for word in name.split()).capitalize()


def is_in_the_usual_tables(limit: Limit) -> bool:
    """Whether the tables of nodes, pipes and tanks show a limit's margins already."""
    return limit.quantity in (PRESSURE, VELOCITY, HEAD_LOSS, LEVEL, LAST_LEVEL, FALSE_OUTFLOW)


def other_readings(model: Model, design: Design) -> list[Reading]:
    """Of the limits that the usual tables lack: the critical readings, then the violations."""
    every = *critical_readings(model, design), *readings_below(model, design)
    distinct = {(x.limit.name, x.element, x.scenario): x for x in every}
    return [x for x in distinct.values() if not is_in_the_usual_tables(x.limit)]
