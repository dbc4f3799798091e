"""The table of scenarios: a row for each steady state in which a design must meet its limits.

An extended-period simulation is one row, for which EPANET gives a state at each step. The week is
the same simulation, going on after the file's Duration. A *case* is a set of rows whose results
are kept together, such as all the fires. The problem's own cases come first, and then the week.
"""

from typing import Literal, NamedTuple

import numpy as np

from wdnlab.model.basics import Array, Ints, Mask, once
from wdnlab.model.criteria import Contingency, Event
from wdnlab.model.problem import Case, Limits, Problem

Kind = Literal["normal", "simulation", "week", "fire", "outage", "static"]
KINDS: dict[str, Kind] = {"fire": "fire", "outage": "outage", "no demand": "static"}


class Scenario(NamedTuple):
    name: str
    kind: Kind
    case: int
    number: int  # among the rows of its case
    base_m3_s: Array | None  # (junctions,) None: it may come at any step, on that step's demands
    event: Event

    def demands(self, problem: Problem, time_s: int = 0) -> Array:
        """Each junction's demand. A well that must stop puts nothing in."""
        base_m3_s = self.base_m3_s
        drawn = problem.network.schedule.demands(time_s) if base_m3_s is None else base_m3_s.copy()
        if self.kind == "outage":
            drawn[self.event.junctions] = drawn[self.event.junctions].clip(min=0)
        else:
            drawn[self.event.junctions] += self.event.extra_m3_s
        return drawn


class Scenarios(NamedTuple):
    rows: list[Scenario]
    case: Ints  # (rows,)
    kinds: list[Kind]  # of each case
    source_head_m: Array  # (cases, sources) at time 0, before any pumping; full tanks if static
    level_m: Array  # (cases, tanks) likewise

    def are(self, *kinds: Kind) -> Mask:
        """Which cases are of these kinds."""
        return np.array([kind in kinds for kind in self.kinds])

    def rows_of(self, *kinds: Kind) -> list[int]:
        return [at for at, row in enumerate(self.rows) if row.kind in kinds]

    @property
    def is_one_a_case(self) -> bool:
        """Whether each case is a single steady state."""
        return len(self.rows) == len(self.kinds) and self.kinds[0] != "simulation"


@once
def scenarios_of(problem: Problem) -> Scenarios:
    """The table for a problem.

    >>> from wdnlab import load_problem
    >>> town = load_problem("hilltown", fire_flow=10, hydrants=["School", "Mill"])
    >>> [row.name for row in scenarios_of(town).rows]
    ['design', 'fire at School', 'fire at Mill', 'the 7-day check']
    """
    network = problem.network
    kinds = [_kind(problem, case) for case in problem.cases]
    rows = []
    for at, (case, kind) in enumerate(zip(problem.cases, kinds, strict=True)):
        follows_steps = problem.simulation and kind in ("simulation", "fire", "outage")
        base_m3_s = None if follows_steps else case.demand_m3_s
        for number, event in enumerate(case.events):
            rows.append(Scenario(event.name or case.name, kind, at, number, base_m3_s, event))
    if problem.simulation and problem.week:
        name = f"the {problem.week.days:g}-day check"
        rows.append(Scenario(name, "week", len(kinds), 0, None, Event()))
        kinds.append("week")
    is_static = np.array([[kind == "static"] for kind in kinds])
    level_m = np.where(is_static, network.tanks.max_level_m, network.start_level_m)
    head_m = np.tile(network.source_head_m, (len(kinds), 1))
    head_m[:, network.tanks.node - len(network.junction_ids)] += level_m - network.start_level_m
    return Scenarios(rows, np.array([row.case for row in rows]), kinds, head_m, level_m)


def _kind(problem: Problem, case: Case) -> Kind:
    if isinstance(case, Contingency):
        return KINDS[case.name]
    return "simulation" if problem.simulation and case is problem.cases[0] else "normal"


def stated_limits(problem: Problem) -> Limits:
    """The stated limits, with a row for each case. The week's come last."""
    zeros = np.zeros((len(problem.cases), 1))
    rows = [limit + zeros for limit in vars(problem.limits).values()]
    if problem.simulation and problem.week:
        for at, own in enumerate(vars(problem.week.limits).values()):
            width = np.zeros(max(rows[at].shape[1], np.size(own)))
            rows[at] = np.vstack([rows[at] + width, own + width])
    return Limits(*rows)


def case_demands(problem: Problem) -> Array:
    """The demands (cases, junctions) of each case's first scenario, at any peak."""
    table = scenarios_of(problem)
    time_s = problem.simulation.peak_s if problem.simulation else 0
    return np.array([row.demands(problem, time_s) for row in table.rows if row.number == 0])
