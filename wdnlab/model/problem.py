"""A design problem: what to choose, out of what, and under which limits."""

from dataclasses import dataclass, field, replace
from math import inf
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from wdnlab.model.basics import Array, InputError, Ints, Mask
from wdnlab.model.criteria import Contingency, CutOff, Event, Offers, Product
from wdnlab.model.network import Network
from wdnlab.model.settings import SwarmSettings
from wdnlab.model.units import DAY_S
from wdnlab.model.works import Storage, Tariff, Timetable, Works

Engine = Literal["auto", "builtin", "epanet"]
Products = tuple[dict[tuple[float, float], Product], ...]  # of each list, by bore and rating
SAME_SIZE_M = 5e-5  # two diameters that differ by less are the same size
CUT_OFF_M = 1e4  # a well's greatest pressure: the solvers give far more to one with no outlet


@dataclass(frozen=True, eq=False)
class Catalogue:
    """The available pipe sizes, smallest first."""

    diameter_m: Array
    cost_per_m: Array
    roughness: Array | None = None  # None: each pipe keeps the roughness it has in the network

    @property
    def options_m(self) -> Array:
        """The diameters that a pipe may be given: 0 for not built, and then the sizes."""
        return np.append(0, self.diameter_m)


@dataclass(frozen=True, eq=False)
class Limits:
    """The minimum and maximum pressure and water velocity (Eqs. 10 and 11).

    Each limit is one number, or an array that NumPy can broadcast against the values it limits.
    """

    min_pressure_m: Array | float = 0.0  # (cases, junctions)
    max_pressure_m: Array | float = inf
    min_water_velocity_m_s: Array | float = 0.0  # (cases, 1)
    max_water_velocity_m_s: Array | float = inf
    max_headloss_m_km: Array | float = field(default=inf, repr=False)  # `count_violations` skips it


class DemandCase(NamedTuple):
    """One load that a design must serve, such as the peak hour or a fire."""

    name: str
    demand_m3_s: Array  # (junctions,)

    @property
    def events(self) -> tuple[Event, ...]:
        return (Event(),)


class Loading(NamedTuple):
    """A demand case in which some links, or the tanks, are not as the simulation leaves them."""

    name: str
    demand_m3_s: Array
    events: tuple[Event]


Case = DemandCase | Loading | Contingency


class Pump(NamedTuple):
    """An available pump, and the head that it gives at the network's flow."""

    number: int
    head_m: float
    cost: float | None = None  # Eq. 33; reported, but no part of the objective
    curve: tuple[float, float, float] | None = None  # a, b and c of Eq. 18


class Economics(NamedTuple):
    """The terms from which a cost of energy was worked out."""

    discount_rate: float
    escalation_rate: float
    years: int
    running: tuple[float, ...] = ()  # of a pumped source: flow, efficiency, price and hours a year


@dataclass(frozen=True)
class Pumping:
    """A source whose level is lifted by a head H that the design chooses (Eqs. 4 and 12)."""

    source: int  # an index into the network's sources
    energy_cost_per_m: float
    min_head_m: float
    max_head_m: float
    pumps: tuple[Pump, ...] = ()  # lowest head first; with none, H is continuous
    list_outlet: bool = False  # reports list the source as a node whose pressure is H
    economics: Economics | None = field(default=None, repr=False)
    reservoir_cost: float = field(default=0, repr=False)  # of building it on the ground
    reservoir_cost_per_m: float = field(default=0, repr=False)  # and of each metre of H

    @property
    def heads_m(self) -> Array:
        """The heads of the pumps that lie within the range."""
        heads = np.array([pump.head_m for pump in self.pumps], dtype=float)
        return heads[(heads >= self.min_head_m) & (heads <= self.max_head_m)]

    def pump_at(self, head_m: float) -> Pump | None:
        return next((pump for pump in self.pumps if abs(pump.head_m - head_m) < 1e-9), None)


class Simulation(NamedTuple):
    """An extended-period simulation, at every step of which a design must be feasible.

    It is the problem's first case. Other demand cases come at its peak, and fires at any step.
    """

    hours: float
    peak_s: int  # when the demand is greatest
    most_steps: int  # a simulation that needs more is taken not to converge
    cost_per_kwh: float = 0.0  # the present cost of a kWh in every simulated period, for life
    least_level_m: Array | float = -inf  # (2, tanks) at any step after the first, and at the end
    economics: Economics | None = None


class Week(NamedTuple):
    """The simulation, going on after its Duration. Tank levels are free in it."""

    end_s: int
    limits: Limits  # each has one row

    @property
    def days(self) -> float:
        return self.end_s / DAY_S


class Reference(NamedTuple):
    """The design that shows what can be asked of a network."""

    pipes: Literal["own", "widest"]
    diameter_m: Array
    pump_kwh: float  # NaN where there is no simulation
    excused: Mask  # the released name of `is_exempt`

    @property
    def is_exempt(self) -> Mask:
        """The junctions that need not keep the minimum pressure."""
        return self.excused

    @property
    def words(self) -> str:
        return "the file's own pipes" if self.pipes == "own" else "the largest diameters"


class Rebuilt(NamedTuple):
    """How a problem was made from the stated one, by adding joints, tanks or duplicates."""

    stated: "Problem"
    pipe: Ints  # (pipes,) the stated problem's pipe that each is a length of, or runs beside
    tanks: tuple[str, ...]  # the pipes that have a tank at their head


@dataclass(frozen=True, eq=False)
class Problem:
    """What to design, out of which sizes, under which limits."""

    name: str
    network: Network
    catalogue: Catalogue | None  # without one, designs can be evaluated but not priced
    sized: Ints  # (pipes,) the links whose diameters a design chooses, in the file's order
    optional: Mask  # (pipes,) those that may be left unbuilt, which is a diameter of 0
    cases: tuple[Case, ...]  # at least one of normal flow, and then any contingencies
    limits: Limits = field(default_factory=Limits)
    pumping: Pumping | None = None
    weight: float = 0.5  # on pipe cost; energy gets the rest
    settings: SwarmSettings = field(default_factory=SwarmSettings)
    engine: Engine = "auto"
    description: str = ""
    reference_cost: float | None = None  # a published total, shown for comparison only
    inputs: tuple[Path, ...] = ()  # the files it was read from, which no output may replace
    notices: tuple[str, ...] = ()  # the network's notices, and those of the other files
    simulation: Simulation | None = field(default=None, repr=False)  # None: one instant
    reference: Reference | None = field(default=None, repr=False)
    whole_run: "Problem | None" = field(default=None, repr=False)  # what an instant leaves out
    offers: Offers | None = field(default=None, repr=False)  # None: all pipes are priced alike
    cut_offs: tuple[CutOff, ...] = field(default=(), repr=False)  # left out of the outages
    units: Literal["si", "us"] | None = field(default=None, repr=False)  # to show; None: its own
    spec: dict[str, Any] = field(default_factory=dict, repr=False)  # as stated, with overrides
    week: Week | None = field(default=None, repr=False)  # None: the simulation does not go on
    rebuilt: Rebuilt | None = field(default=None, repr=False)
    works: Works | None = field(default=None, repr=False)  # None: each decision is a new pipe
    storage: Storage | None = field(default=None, repr=False)
    timetable: Timetable | None = field(default=None, repr=False)
    repairs: bool = field(default=False, repr=False)  # designs are first moved to allowed sizes
    products: Products = field(default=(), repr=False)
    group_of: dict[str, str] = field(default_factory=dict, repr=False)  # by a pipe's ID
    tariff: Tariff | None = field(default=None, repr=False)  # None: all kWh cost the same

    @property
    def splits_pipes(self) -> bool:
        return self.spec.get("split_pipes", False)

    @property
    def tank_price(self) -> float | None:
        """Of a break-pressure tank; None if none may be built."""
        return self.spec.get("break_pressure_tank")

    @property
    def has_own_design(self) -> bool:
        """A survey sheet may give no diameters."""
        return not self.spec.get("lacks_diameters")

    @property
    def pipe_ids(self) -> tuple[str, ...]:
        return tuple(self.network.link_ids[link] for link in self.sized)

    @property
    def decision_ids(self) -> tuple[str, ...]:
        """A name for each coordinate of a design: the pipes' IDs, and then such as "P1 07:00"."""
        network, others = self.network, []
        if works := self.works:
            others += [network.tank_ids[tank] for tank in works.element[works.rows("tank")]]
            others += [f"{network.tank_ids[x]} top" for x in works.element[works.rows("height")]]
        if timetable := self.timetable:
            clock_s = timetable.clock_s(network.schedule.clock_s).tolist()
            times = [f"{each // 3600:02}:{each // 60 % 60:02}" for each in clock_s]
            others += [f"{network.link_ids[x]} {time}" for x in timetable.pumps for time in times]
        return *self.pipe_ids, *others

    @property
    def may_be_paired(self) -> Ints:
        """The links for which one equivalent pipe may stand for two real ones."""
        if not self.works or self.rebuilt:
            return self.sized[:0]
        return self.works.element[(self.works.options.action == "duplicate").any(axis=1)]

    @property
    def decision_count(self) -> int:
        return len(self.works.subject if self.works else self.sized)

    @property
    def energy_cost_per_m(self) -> float:
        """E_h; 0 where nothing is pumped."""
        return self.pumping.energy_cost_per_m if self.pumping else 0.0

    @property
    def cost_per_kwh(self) -> float:
        """What a kWh that the network's own pumps use in the simulation adds to the energy cost."""
        return self.simulation.cost_per_kwh if self.simulation else 0.0

    @property
    def pays_for_energy(self) -> bool:
        return self.energy_cost_per_m > 0 or self.cost_per_kwh > 0

    @property
    def pipe_weight(self) -> float:
        """w1. Where pumping costs nothing, the pipe cost has all the weight."""
        return self.weight if self.pays_for_energy else 1.0

    @property
    def solved_links(self) -> int:
        """About the work of solving one design: its links, times all its scenarios."""
        if not self.simulation:
            return len(self.network.link_ids) * self.steady_states
        schedule = self.network.schedule
        steps = self.week.end_s // schedule.step_s if self.week else schedule.steps
        at_any_step = self.steady_states - len(self.normal.cases)
        return len(self.network.link_ids) * (
            steps + self.steady_states + at_any_step * min(steps, 8)
        )

    @property
    def steady_states(self) -> int:
        return sum(len(case.events) for case in self.cases)

    @property
    def has_events(self) -> bool:
        """Whether some case stands for several scenarios."""
        return self.steady_states > len(self.cases)

    @property
    def normal(self) -> "Problem":
        """The same problem in normal flow alone."""
        rows = [row for row, case in enumerate(self.cases) if not isinstance(case, Contingency)]
        return self if len(rows) == len(self.cases) else with_cases(self, rows)

    @property
    def own_diameter_m(self) -> Array:
        """The file's own design. An optional pipe that is closed, or under 1 mm, is not built.

        No new tank is built either, and a pump whose hours are chosen is always on.
        """
        diameter_m = self.network.diameter_m[self.sized]
        absent = ~self.network.is_open[self.sized] | (diameter_m < 1e-3)
        values = [np.where(self.optional & absent, 0.0, diameter_m)]
        if works := self.works:
            if self.storage:
                width_m = np.sqrt(4 / np.pi * self.network.tanks.area_m2) * (self.storage.riser < 0)
                values.append(width_m[works.element[works.rows("tank")]].round(9))
            values.append(works.options.value[sum(map(len, values)) :, -1])
        return np.concatenate(values)

    @property
    def with_own_pipes(self) -> "Problem":
        """The problem in which the file's own design keeps its roughness, and has no price."""
        return self if self.works else replace(self, catalogue=None)

    @property
    def sizes(self) -> Catalogue:
        """The catalogue, for work that cannot be done without one."""
        if self.catalogue is None:
            raise InputError(f"{self.name} has no pipe catalogue. Give one with --catalog FILE.")
        return self.catalogue


def size_index(catalogue: Catalogue, diameter_m: Array) -> tuple[Ints, Mask]:
    """Each diameter's nearest row of the catalogue, and whether it is that size."""
    sizes = catalogue.diameter_m
    row = np.searchsorted((sizes[:-1] + sizes[1:]) / 2, diameter_m)
    return row, np.abs(sizes[row] - diameter_m) < SAME_SIZE_M


def with_cases(problem: Problem, rows: list[int]) -> Problem:
    """The same problem with only these of its cases, each with its limits."""
    zeros = np.zeros((len(problem.cases), 1))
    limits = Limits(*((limit + zeros)[rows] for limit in vars(problem.limits).values()))
    return replace(problem, cases=tuple(problem.cases[row] for row in rows), limits=limits)


def with_settings(problem: Problem, **changes: Any) -> Problem:
    """Return a copy of the problem with other `SwarmSettings`, such as `particles=10`."""
    return replace(problem, settings=replace(problem.settings, **changes))


def with_head(problem: Problem, head_m: float) -> Problem:
    """The same problem with H fixed, even outside its range."""
    return _with_pumping(problem, min_head_m=head_m, max_head_m=head_m, pumps=())


def with_continuous_head(problem: Problem) -> Problem:
    """The same problem with H free to take any value in its range."""
    return _with_pumping(problem, pumps=())


def with_pump(problem: Problem, number: int) -> Problem:
    """The same problem with one pump of its catalogue chosen."""
    pumps = problem.pumping.pumps if problem.pumping else ()
    for pump in pumps:
        if pump.number == number:
            head_m = pump.head_m
            return _with_pumping(problem, min_head_m=head_m, max_head_m=head_m, pumps=(pump,))
    numbers = ", ".join(str(number) for number in sorted(pump.number for pump in pumps))
    cure = f"Choose one of {numbers}." if pumps else "It has no pump catalogue."
    raise InputError(f"{problem.name} has no pump {number}. {cure}")


def _with_pumping(problem: Problem, **changes: Any) -> Problem:
    if problem.pumping is None:
        raise InputError(f"{problem.name} has no pumped source. Add [pumping] to its problem.toml.")
    return replace(problem, pumping=replace(problem.pumping, **changes))
