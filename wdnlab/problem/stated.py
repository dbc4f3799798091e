"""A design problem as it is stated. Only the loader, the features and compat.py read its parts."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from wdnlab.basics import notebook_html
from wdnlab.compat import ReleasedFields
from wdnlab.model import (
    Array,
    EnergyPrices,
    Engine,
    Event,
    Ints,
    Limits,
    Mask,
    Model,
    Network,
    Pumping,
    Reference,
    Relaxed,
    Simulation,
    SwarmSettings,
)
from wdnlab.model.scenarios import NONE, OnlyRoute

if TYPE_CHECKING:
    from wdnlab.features.groups.members import Groups
    from wdnlab.features.groups.prices import Offers, Products
    from wdnlab.features.pump_hours import Timetable
    from wdnlab.features.tanks.stated import Storage
    from wdnlab.features.upgrades import Upgrades
    from wdnlab.features.week import Week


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


class Contingency(NamedTuple):
    """A case of abnormal flow: one of its events at a time, on top of its demand.

    A design keeps only each junction's lowest pressure in it, and the event that gave that.
    """

    name: str
    demand_m3_s: Array  # (junctions,)
    events: tuple[Event, ...]
    dry_hydrants: Ints = NONE  # no customers, so they keep the fire pressure in their own fire only


@dataclass(frozen=True, eq=False)
class Problem(ReleasedFields):
    """What to design, out of which sizes, under which limits."""

    name: str
    network: Network
    catalogue: Catalogue | None  # without one, designs can be evaluated but not priced
    sized: Ints  # (pipes,) the links whose diameters a design chooses, in the file's order
    optional: Mask  # (pipes,) those that may be left unbuilt, which is a diameter of 0
    cases: tuple[DemandCase | Loading | Contingency, ...]  # those of normal flow come first
    compile: Callable[["Problem"], Model] = field(repr=False)
    limits: Limits = field(default_factory=Limits)
    pumping: Pumping | None = None
    weight: float = 0.5  # on pipe cost; energy gets the rest
    settings: SwarmSettings = field(default_factory=SwarmSettings)
    engine: Engine = "auto"
    description: str = ""
    reference_cost: float | None = None  # a published total, shown for comparison only
    inputs: tuple[Path, ...] = ()  # the files it was read from, which no output may replace
    notices: tuple[str, ...] = ()  # the network's notices, and those of the other files
    spec: dict[str, Any] = field(default_factory=dict, repr=False)  # as stated, with overrides
    has_own_minimum: Any = field(default=False, repr=False)  # (cases, junctions) in normal flow
    units: Literal["si", "us"] | None = field(default=None, repr=False)  # to show; None: its own
    simulation: Simulation | None = field(default=None, repr=False)  # None: one instant
    reference: Reference | None = field(default=None, repr=False)
    relaxed: tuple[Relaxed, ...] = field(default=(), repr=False)
    as_filed: "Problem | None" = field(default=None, repr=False)  # before any feature changed it
    reload: Any = field(
        default=None, repr=False
    )  # gives the problem with other keys; None drops one
    whole_run: "Problem | None" = field(default=None, repr=False)  # what an instant leaves out
    # What the features have read from the user's other files, or worked out from the network.
    offers: "Offers | None" = field(default=None, repr=False)  # None: all pipes are priced alike
    products: "Products" = field(default=(), repr=False)
    groups: "Groups" = field(default_factory=dict, repr=False)
    cut_offs: tuple[OnlyRoute, ...] = field(default=(), repr=False)  # left out of the outages
    week: "Week | None" = field(default=None, repr=False)  # None: the simulation does not go on
    upgrades: "Upgrades | None" = field(default=None, repr=False)  # None: each pipe is new
    storage: "Storage | None" = field(default=None, repr=False)
    timetable: "Timetable | None" = field(default=None, repr=False)
    tariff: EnergyPrices | None = field(default=None, repr=False)  # None: all kWh cost the same

    _repr_html_ = notebook_html

    @cached_property
    def model(self) -> Model:
        """The tables that every method reads. They are compiled once."""
        return self.compile(self)

    def __getstate__(self) -> dict[str, Any]:
        """Another process compiles its own model."""
        return {name: value for name, value in vars(self).items() if name != "model"}

    def with_notices(self, *notices: str) -> "Problem":
        """The problem with these notices too, each once."""
        return replace(self, notices=tuple(dict.fromkeys([*self.notices, *notices])))

    def with_relaxed(self, *relaxed: Relaxed) -> "Problem":
        return replace(self, relaxed=(*self.relaxed, *relaxed))

    @property
    def path(self) -> Path:
        """The file that states the problem."""
        return self.inputs[0]

    @cached_property
    def group_of(self) -> dict[str, str]:
        """By a pipe's ID, the first group that it is in."""
        ids, groups = np.array(self.network.link_ids), reversed(self.groups.items())
        return {pipe: name for name, (_, links) in groups for pipe in ids[links].tolist()}

    @property
    def pipe_ids(self) -> tuple[str, ...]:
        return tuple(self.network.link_ids[link] for link in self.sized)

    @property
    def with_own_pipes(self) -> "Problem":
        """The problem in which the file's own design keeps its roughness, and has no price."""
        return replace(self, catalogue=None) if self.model.decisions.is_plain else self

    @property
    def sizes(self) -> Catalogue:
        """The catalogue, for work that cannot be done without one."""
        self.model.check_prices()
        assert self.catalogue
        return self.catalogue

    def limits_of(self, rows: list[int]) -> Limits:
        """The stated limits in some of the cases."""
        zeros = np.zeros((len(self.cases), 1))
        return Limits(*((limit + zeros)[rows] for limit in vars(self.limits).values()))

    def with_cases(self, rows: list[int]) -> "Problem":
        """The same problem with only these of its cases, each with its limits."""
        cases = tuple(self.cases[row] for row in rows)
        return replace(self, cases=cases, limits=self.limits_of(rows))


def with_settings(problem: Problem, **changes: Any) -> Problem:
    """Return a copy of the problem with other `SwarmSettings`, such as `particles=10`."""
    return replace(problem, settings=replace(problem.settings, **changes))
