"""The table of scenarios: a row for each steady state in which a design must meet its limits.

An extended-period simulation is one row, for which EPANET gives a state at each step. A *case* is a
set of rows whose results are kept together, such as all the fires.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from wdnlab.basics import Array, Ints, Mask
from wdnlab.model.network import Network
from wdnlab.model.pumping import Economics

CaseKind = Literal[
    "normal",  # one steady state in normal flow
    "simulation",  # every step of the file's Duration; it is the first case
    "continued",  # the same simulation, going on for longer; it is the last case
    "events",  # one event at a time, at any step
    "static",  # no demand, with every tank full
]
NORMAL_FLOW: tuple[CaseKind, ...] = "normal", "simulation", "continued"
EVERY_KIND: tuple[CaseKind, ...] = *NORMAL_FLOW, "events", "static"
HOURS_A_YEAR = 8760
NONE = np.arange(0)


@dataclass(frozen=True, eq=False)
class Event:
    """What one scenario changes: it may draw more water, or close some links."""

    name: str = ""
    closed: int = -1  # the pipe that is out, if any
    junctions: Ints = field(default_factory=NONE.copy)
    extra_m3_s: Array = field(default_factory=np.zeros(0).copy)  # drawn at those
    exempt: Ints = field(default_factory=NONE.copy, repr=False)  # these may fall to a vacuum
    is_only_route: bool = field(default=False, repr=False)  # out only if it has a duplicate
    statuses: dict[int, bool] = field(default_factory=dict, repr=False)  # by link; True is open
    starts_low: bool = field(default=False, repr=False)  # each tank has only its stored water
    hours: float = field(default=0, repr=False)  # for which it goes on, while the tanks move
    siphons: Ints = field(default_factory=NONE.copy, repr=False)  # exempt, but water passes them


class Simulation(NamedTuple):
    """An extended-period simulation, at every step of which a design must be feasible.

    It is the model's first case. Other demand cases come at its peak, and fires at any step.
    """

    hours: float
    peak_s: int  # when the demand is greatest
    most_steps: int  # a simulation that needs more is taken not to converge
    cost_per_kwh: float = 0.0  # the present cost of a kWh in every simulated period, for life
    least_level_m: Array | float = -np.inf  # (2, tanks) at any step after the first, and at the end
    economics: Economics | None = None


class OnlyRoute(NamedTuple):
    """A pipe whose closure leaves customers with no source, whatever the sizes."""

    pipe: str
    customers: int
    demand_m3_s: float


class Case(NamedTuple):
    name: str
    kind: CaseKind
    demand_m3_s: Array  # (junctions,) at time 0, or at the peak of a simulation
    events: tuple[Event, ...] = (Event(),)
    end_s: int = 0  # of a simulation
    cure: str = ""  # the advice, if the largest diameters fail in it
    criterion: str = ""  # its name in the table of what each criterion costs, if it is listed


class Scenario(NamedTuple):
    name: str
    kind: CaseKind
    case: int
    number: int  # among the rows of its case
    base_m3_s: Array | None  # (junctions,) None: it may come at any step, on that step's demands
    event: Event

    def demands(self, network: Network, time_s: int = 0) -> Array:
        """Each junction's demand. A well that a closed pipe leaves with no outlet stops."""
        base_m3_s, event = self.base_m3_s, self.event
        drawn = network.schedule.demands(time_s) if base_m3_s is None else base_m3_s.copy()
        if event.closed >= 0:
            drawn[event.junctions] = drawn[event.junctions].clip(min=0)
        else:
            drawn[event.junctions] += event.extra_m3_s
        return drawn


@dataclass(frozen=True, eq=False)
class Scenarios:
    cases: tuple[Case, ...]
    stored_m3: Array | float = 0.0  # (tanks,) what each has in an event that starts low
    only_routes: tuple[OnlyRoute, ...] | None = None  # left out of the events that close pipes
    needs_power: bool = False  # a limit may read the pumps' power

    @cached_property
    def rows(self) -> list[Scenario]:
        rows = []
        for at, case in enumerate(self.cases):
            follows_steps = self.kinds[0] == "simulation" and case.kind not in ("normal", "static")
            base_m3_s = None if follows_steps else case.demand_m3_s
            for number, event in enumerate(case.events):
                name = event.name or case.name
                rows.append(Scenario(name, case.kind, at, number, base_m3_s, event))
        return rows

    @cached_property
    def case(self) -> Ints:
        """Each row's case."""
        return np.array([row.case for row in self.rows])

    @cached_property
    def kinds(self) -> list[CaseKind]:
        return [case.kind for case in self.cases]

    @cached_property
    def end_s(self) -> int:
        """When the simulation ends, if it is continued too; 0 if there is none."""
        return max(case.end_s for case in self.cases)

    @cached_property
    def closes_pipes(self) -> bool:
        return any(row.event.closed >= 0 for row in self.rows)

    @cached_property
    def is_one_a_case(self) -> bool:
        """Whether each case is a single steady state, which its pressures and flows describe."""
        is_steady = self.kinds[0] != "simulation" and not self.needs_power
        return is_steady and len(self.rows) == len(self.cases)

    def are(self, *kinds: CaseKind) -> Mask:
        """Which cases are of these kinds."""
        return np.array([kind in kinds for kind in self.kinds])

    def rows_of(self, *kinds: CaseKind) -> list[int]:
        return [at for at, row in enumerate(self.rows) if row.kind in kinds]
