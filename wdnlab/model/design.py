"""What solvers and searches give back."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, is_dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from wdnlab.basics import Array, Ints, Mask, notebook_html
from wdnlab.model.tables import Model

Record = TypeVar("Record", bound=Any)


class Extremes(NamedTuple):
    """The extremes of a simulation. Each pair of rows is the minimum, and then the maximum."""

    pressure_m: Array  # (..., 2, junctions)
    pressure_hour: Array
    flow_m3_s: Array  # (..., 2, links) by size, but with their signs; NaN if it is never open
    flow_hour: Array
    level_m: Array  # (..., 2, tanks) the lowest, and then the last
    level_hour: Array
    pump_kwh: Array  # (...)
    last_hour: Array  # before the end, if the simulation did not converge
    steps: Array
    peak_head_m: Array  # (..., nodes) at the step of greatest demand
    peak_flow_m3_s: Array  # (..., links)
    water_velocity_m_s: Array  # (..., 2, links) of those flows
    level_margin_m: Array  # (..., 2, tanks) how far those levels lie above their limits
    priced_kwh: Array  # (...) each kWh times its price in the tariff, if there is one


class States(NamedTuple):
    """Some solved scenarios, of one design or of a batch."""

    scenario: Ints  # (states,) each one's row in the table of scenarios
    time_s: Ints
    converged: Mask  # (..., states)
    choices: Ints  # (..., states, decisions) the same in every state
    pressure_m: Array  # (..., states, junctions)
    source_head_m: Array  # (..., states, sources)
    level_m: Array  # (..., states, tanks)
    flow_m3_s: Array  # (..., states, links)
    water_velocity_m_s: Array  # NaN for all but open, built pipes
    power_kw: Array  # (..., states, pumps)

    def pick(self, some: slice | Ints) -> "States":
        rows: Any = (values[..., some, :] for values in self[3:])
        return States(self.scenario[some], self.time_s[some], self.converged[..., some], *rows)


class Critical(NamedTuple):
    """The worst reading (..., cases, elements) of one limit in each case, and when it comes."""

    value: Array  # NaN where there is no reading
    scenario: Ints
    time_s: Ints


@dataclass(frozen=True)
class Hydraulics:
    """What a solver finds for a batch of designs. It unpacks as its first three fields."""

    pressure_m: Array  # (designs, cases, junctions)
    flow_m3_s: Array  # (designs, cases, links)
    converged: Mask  # (designs,)
    critical: dict[str, Critical] | None = None  # by limit, where a case has many scenarios
    extremes: Extremes | None = None
    event: Ints | None = None

    def __getitem__(self, index: int) -> Any:
        return (self.pressure_m, self.flow_m3_s, self.converged)[index]


class Classes(NamedTuple):
    """What each sized pipe (..., pipes) is bought as, where there are groups or classes."""

    cost_per_m: Array
    rating_m: Array  # the pressure that its class is rated for
    highest_m: Array  # the highest pressure in it


Solver = Callable[[Ints, Array], Hydraulics]
"""From choices (designs, decisions) and pumping heads (designs,) to pressures and flows."""


Stream = Callable[..., Iterator[States]]
"""From a design's choices and head to all its states, a block at a time.

A third argument asks for a small first block, for a caller that may stop early.
"""


class Design(NamedTuple):
    """One evaluated design, or a batch of them."""

    diameter_m: Array  # (..., decisions) the value of each choice; for a pipe, its diameter
    head_m: Array  # (...) 0 where nothing is pumped
    pipe_cost: Array  # NaN where a diameter has no price
    energy_cost: Array
    objective: Array  # Eq. 27: the weighted costs, with no penalty
    violations: Ints  # NV; a solve that did not converge counts as one more
    converged: Mask
    pressure_m: Array  # (..., cases, junctions)
    flow_m3_s: Array  # (..., cases, links)
    water_velocity_m_s: Array  # (..., cases, links); NaN for all but open, built pipes
    extremes: Extremes | None = None  # of a simulation, whose time 0 is then the first case above
    event: Ints | None = None  # (..., cases, junctions) the event that sets each pressure
    fastest_m_s: Array | None = None  # (..., cases, links) at which each loses the most allowed
    classes: Classes | None = None
    critical: dict[str, Critical] | None = None  # by limit, where a case has many scenarios
    choices: Any = None  # (..., decisions) the design itself: an option number for each decision
    costs: dict[str, Array] = {}  # by name, the cost of what is built beside the pipes
    model: Model | None = None  # that the choices belong to, if it is not the one that was given
    problem: Any = None  # only the public functions fill this in, for a design with new nodes

    def _repr_html_(self) -> str:
        return notebook_html(self)

    @property
    def feasible(self) -> Mask:
        return np.equal(self.violations, 0)

    @property
    def building_cost(self) -> Array:
        """The pipes, and whatever else is built."""
        return self.pipe_cost + sum(self.costs.values())

    @property
    def total_cost(self) -> Array:
        return self.building_cost + self.energy_cost

    @property
    def tank_cost(self) -> Array | None:
        return self.costs.get("tank")

    @property
    def position(self) -> Array:
        """As a particle's position: the diameters, and then H."""
        return np.append(self.diameter_m, np.asarray(self.head_m)[..., None], axis=-1)

    def pick(self, index: Any) -> "Design":
        """A copy of one design of a batch, or of several."""
        return map_arrays(lambda values: np.asanyarray(values)[index].copy(), self)


class Bounded(NamedTuple):
    """How far a search has come that also gives a bound. It never says what that proves."""

    best: Design | None
    evaluations: int
    done: float
    bound: float = -np.inf  # no feasible design has a lower objective; infinite if there is none
    rounding: float = 0.0  # the part of that bound which is due to the shortest length of pipe
    has_open_tie: bool = False  # at a weight of 0 or 1, a design that ties may cost less in total


class Progress(NamedTuple):
    """How far a search has come."""

    best: Design | None  # None until a feasible design is found
    evaluations: int
    done: float  # the share of its budget spent, from 0 to 1

    def _repr_html_(self) -> str:
        return notebook_html(self)


class Proof(NamedTuple):
    """How far a proof has come."""

    best: Design | None  # the best design so far; None if there is none
    lower_bound: float  # no feasible design has a lower total cost; infinite if none is feasible
    proved: bool  # no design has a lower objective than `best`
    reason: str  # the verdict, in a sentence or two
    evaluations: int
    done: float  # the share of the proof that is finished, from 0 to 1

    def _repr_html_(self) -> str:
        return notebook_html(self)


class Front(NamedTuple):
    """How far a search for the trade-off between two objectives has come."""

    designs: Design | None  # a batch of feasible, non-dominated designs, cheapest pipes first
    evaluations: int
    done: float
    complete: bool = False  # it is proved that no point is missing

    def _repr_html_(self) -> str:
        return notebook_html(self)


def map_arrays(function: Callable[..., Any], *records: Record) -> Record:
    """One record out of several alike, such as designs: a function of their arrays, by field."""
    first: Any = records[0]
    if isinstance(first, tuple):
        fields = zip(*records, strict=True)
        return type(records[0])._make([map_arrays(function, *each) for each in fields])
    if isinstance(first, dict):
        return type(records[0])(
            {key: map_arrays(function, *(each[key] for each in records)) for key in first}
        )
    if isinstance(first, Hydraulics):
        return type(records[0])(**map_arrays(function, *map(vars, records)))
    return records[0] if first is None or is_dataclass(first) else function(*records)


def joined(*batches: Record) -> Record:
    """Several batches, of designs or of states, as one."""
    return batches[0] if len(batches) == 1 else map_arrays(lambda *x: np.concatenate(x), *batches)


def stacked(records: list[Record]) -> Record:
    """Single designs as one batch."""
    return map_arrays(lambda *values: np.stack(values), *records)
