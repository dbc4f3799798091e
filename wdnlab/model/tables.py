"""The `Model`: choose the decisions, so that each limit is met in each scenario, at least cost.

A problem is compiled into these tables once. The solvers, the evaluation and the searches see
nothing else. A smaller problem is the same model with some of its rows or options.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import Literal, NamedTuple

import numpy as np

from wdnlab.basics import Array, InputError, Ints, Mask
from wdnlab.model.decisions import Decisions
from wdnlab.model.limits import Element, Limit, Relaxed
from wdnlab.model.network import Kind, Network
from wdnlab.model.pumping import EnergyPrices, Pumping
from wdnlab.model.scenarios import Case, Scenarios, Simulation
from wdnlab.objective import Limits
from wdnlab.settings import SwarmSettings

Engine = Literal["auto", "builtin", "epanet"]
STATED = "least pressure", "most pressure", "least velocity", "most velocity", "head loss"
"""The limits that the fields of `Limits` stand for. The first four are Eqs. 10 and 11."""


class Cost(NamedTuple):
    """Something to build beside the pipes. It is never below 0, so a bound may leave it out."""

    name: str  # such as "tank"; the rows that have the same name are added up
    of: Callable[..., Array | None]  # (model, designs) -> (designs,); None if there is no such item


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


class Laying(NamedTuple):
    """How a pipe is laid, if not in one length. The lengths are listed along the flow."""

    lengths_m: tuple[float, ...]
    options: tuple[int, ...]
    is_reversed: bool = False  # the water flows from the pipe's end node to its start node
    has_tank: bool = False  # at its head


Layings = dict[int, Laying]  # by the pipe's row among the decisions


class Origin(NamedTuple):
    """The design from which the model of a network as it is built was made."""

    model: "Model"
    choices: Ints
    layings: Layings
    pipe: Ints  # (pipes,) the row there that each real pipe is a length of, or runs beside


@dataclass(frozen=True, eq=False)
class Model:
    name: str
    network: Network
    decisions: Decisions
    scenarios: Scenarios
    limits: tuple[Limit, ...]
    costs: tuple[Cost, ...] = ()
    pumping: Pumping | None = None
    simulation: Simulation | None = None  # None: one instant
    energy_prices: EnergyPrices | None = None  # None: all kWh cost the same
    weight: float = 0.5  # on building; energy gets the rest
    settings: SwarmSettings = SwarmSettings()
    engine: Engine = "auto"
    units: Literal["si", "us"] | None = None  # to show; None: the network's own
    reference: Reference | None = None
    relaxed: tuple[Relaxed, ...] = ()
    reference_cost: float | None = None  # a published total, shown for comparison only
    has_own_design: bool = True  # a survey sheet may give no diameters
    whole_run: "Model | None" = None  # the simulation that a model of one instant leaves out
    simpler: Callable[[], "Model"] | None = None  # makes the model that has only pipes to choose
    origin: Origin | None = None

    @property
    def sized(self) -> Ints:
        """The links whose sizes a design chooses, in the file's order."""
        return self.decisions.link

    @property
    def optional(self) -> Mask:
        return self.decisions.optional

    @property
    def may_be_paired(self) -> Ints:
        """The sized links that may get a second pipe beside them."""
        return self.sized[self.decisions.pipes.options.is_pair.any(axis=1)]

    @property
    def pipe_ids(self) -> tuple[str, ...]:
        return tuple(self.decisions.rows.id[: len(self.sized)])

    @property
    def has_head_choice(self) -> bool:
        """Whether a design chooses the pumping head H."""
        return bool(self.pumping and self.pumping.min_head_m < self.pumping.max_head_m)

    @property
    def has_continuous_head(self) -> bool:
        """Whether H may take any value in its range, and not only those of some pumps."""
        return bool(self.pumping and not self.pumping.pumps and self.has_head_choice)

    def ids_of(self, element: Element) -> Sequence[str]:
        """The IDs of the elements that a quantity is read at."""
        network = self.network
        return {
            "node": network.junction_ids,
            "pipe": network.link_ids,
            "tank": network.tank_ids,
            "pump": [network.link_ids[link] for link in np.flatnonzero(network.kind == Kind.PUMP)],
            "sized pipe": self.pipe_ids,
            "design": [self.name],
        }[element]

    @cached_property
    def cases(self) -> tuple[Case, ...]:
        """The cases that have a row in a design's pressures and flows."""
        return tuple(case for case in self.scenarios.cases if case.kind != "continued")

    @cached_property
    def by_name(self) -> dict[str, Limit]:
        """Each limit. One that is read in the states has its bounds as (cases, elements)."""
        found = {}
        for limit in self.limits:
            if limit.quantity.in_states and np.ndim(limit.bound) < 2:
                applies = self.scenarios.are(*limit.kinds)[:, None]
                limit = limit._replace(bound=np.where(applies, limit.bound, -limit.side * inf))
            found[limit.name] = limit
        return found

    @cached_property
    def applied(self) -> dict[str, Limit]:
        """The limits that have a bound somewhere."""
        limits = self.by_name.values()
        return {x.name: x for x in limits if callable(x.bound) or np.isfinite(x.bound).any()}

    @cached_property
    def paper_limits(self) -> Limits:
        """The bounds on pressure, water velocity and head loss, for `count_violations`."""
        low, high, slowest, *others = (self.by_name[name].bound for name in STATED)
        return Limits(low, high, slowest.clip(min=0), *others)

    @cached_property
    def is_like_the_papers(self) -> bool:
        """Whether it has only steady states, one price for each pipe, and Eqs. 10 and 11."""
        is_steady = self.scenarios.are("normal", "static").all()
        has_more = self.costs or self.decisions.classify or self.applied.keys() - STATED[:4]
        return bool(is_steady and not has_more)

    @cached_property
    def source_head_m(self) -> Array:
        """The sources' heads (cases, sources) at time 0, before any pumping."""
        network = self.network
        head_m = np.tile(network.source_head_m, (len(self.level_m), 1))
        tanks = network.tanks.node - len(network.junction_ids)
        head_m[:, tanks] += self.level_m - network.start_level_m
        return head_m

    @cached_property
    def level_m(self) -> Array:
        """The tanks' levels (cases, tanks) at time 0. For static pressure, they are full."""
        is_static = self.scenarios.are("static")[:, None]
        return np.where(is_static, self.network.tanks.max_level_m, self.network.start_level_m)

    @cached_property
    def case_demands(self) -> Array:
        """The demands (cases, junctions) of each case's first scenario, at any peak."""
        time_s = self.simulation.peak_s if self.simulation else 0
        firsts = (row for row in self.scenarios.rows if row.number == 0)
        return np.array([row.demands(self.network, time_s) for row in firsts])

    @property
    def steady_states(self) -> int:
        return sum(len(case.events) for case in self.cases)

    @property
    def has_events(self) -> bool:
        """Whether some case stands for several scenarios."""
        return self.steady_states > len(self.cases)

    @cached_property
    def solved_links(self) -> int:
        """About the work of solving one design: its links, times all its scenarios."""
        if not self.simulation:
            return len(self.network.link_ids) * self.steady_states
        steps = -(-self.scenarios.end_s // self.network.schedule.step_s)
        at_any_step = self.steady_states - len(self.normal.cases)
        states = steps + self.steady_states + at_any_step * min(steps, 8)
        return len(self.network.link_ids) * states

    @property
    def normal(self) -> "Model":
        """The same model in normal flow alone, and for the file's own Duration."""
        is_normal = self.scenarios.are("normal", "simulation")
        return self if is_normal.all() else self.with_cases(np.flatnonzero(is_normal).tolist())

    def with_cases(self, rows: Sequence[int], cases: Sequence[Case] = ()) -> "Model":
        """The model with only these cases; or with other `cases`, which get the bounds of these."""
        cases = tuple(cases or (self.scenarios.cases[row] for row in rows))
        limits = (
            limit._replace(bound=limit.bound[list(rows)]) if np.ndim(limit.bound) == 2 else limit
            for limit in self.limits
        )
        simulation = self.simulation if cases[0].kind == "simulation" else None
        scenarios = replace(self.scenarios, cases=cases)
        return replace(self, scenarios=scenarios, limits=tuple(limits), simulation=simulation)

    def with_limit(self, limit: Limit) -> "Model":
        """The model with one more limit. It takes the place of any that has the same name."""
        limits = {each.name: each for each in (*self.limits, limit)}
        return replace(self, limits=tuple(limits.values()))

    def with_bound(self, name: str, bound: Array | float) -> "Model":
        return self.with_limit(self.by_name[name]._replace(bound=bound))

    def without_limits(self, names: Collection[str]) -> "Model":
        """Those limits keep their rows, but have no bounds."""
        limits = (x._replace(bound=-x.side * inf) if x.name in names else x for x in self.limits)
        return replace(self, limits=tuple(limits))

    def check_prices(self) -> None:
        """Refuse work that cannot be done without a catalogue."""
        if not self.decisions.has_prices:
            raise InputError(f"{self.name} has no pipe catalogue. Give one with --catalog FILE.")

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
        """w1. Where pumping costs nothing, the cost of building has all the weight."""
        return self.weight if self.pays_for_energy else 1.0

    @cached_property
    def highest_pipe_cost(self) -> float:
        """With the most expensive option of every decision, in the cheapest class of its size."""
        price = np.nan_to_num(self.decisions.options.price.min(axis=-1), posinf=0)
        if self.decisions.is_plain:
            return float(self.decisions.rows.length_m.sum() * price.max(initial=0))
        price = np.nan_to_num(self.decisions.prices(), posinf=0)
        return float(self.decisions.rows.length_m @ price.max(axis=1))

    @property
    def highest_cost(self) -> float:
        """C_TGmax: the total cost with the most expensive options, and the highest head."""
        if not (pumping := self.pumping):
            return self.highest_pipe_cost
        per_m = pumping.energy_cost_per_m + pumping.reservoir_cost_per_m
        return self.highest_pipe_cost + per_m * pumping.max_head_m

    def comparable_cost(self, objective: Array | float) -> float:
        """An objective on the scale of the total cost: equal at equal weights, and never more."""
        fixed = self.pumping.reservoir_cost if self.pumping else 0
        return fixed + float(objective) / max(self.pipe_weight, 1 - self.pipe_weight)
