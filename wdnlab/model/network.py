"""A network, as an EPANET file describes it."""

from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from wdnlab.basics import Array, Ints, Mask
from wdnlab.model.units import FOOT_M

Kind = IntEnum("Kind", "CHECK_VALVE PIPE PUMP PRV PSV PBV FCV TCV GPV", start=0)  # as in EPANET


class InpFile(NamedTuple):
    """The EPANET file behind a network."""

    path: Path
    raw: bytes  # as the user saved it
    text: str  # tidied, so that EPANET 2.2 opens it and solves the chosen hour first
    hour: float = 0.0
    duration_h: float | None = None  # in place of the file's own Duration
    is_whole: bool = False  # it was read for its whole simulation, and not for one hour
    is_moved: bool = False  # `raw` itself starts at that hour


class Tanks(NamedTuple):
    """The sources whose level moves. A level is measured from the tank's bottom."""

    node: Ints  # (tanks,)
    bottom_m: Array
    min_level_m: Array
    max_level_m: Array
    area_m2: Array
    switch_levels_m: tuple[Array, ...]  # for each tank, the levels that controls and rules watch


class Schedule(NamedTuple):
    """How a network moves through time. Each demand is a base value times a pattern."""

    junction: Ints  # (demands,)
    base: Array  # in the file's units
    unit_m3_s: float
    pattern: Ints
    patterns: list[Array]  # the first is flat
    period_s: int  # of the patterns
    start_s: int
    duration_s: int
    step_s: int  # the longest hydraulic step
    dynamics: tuple[str, ...]  # what changes with time beside the demands, such as "tanks"
    clock_s: int = 0  # the time of day at time 0

    def factors(self, time_s: int) -> Array:
        """Each pattern's factor at a time."""
        period = (time_s + self.start_s) // self.period_s
        return np.array([factors[period % len(factors)] for factors in self.patterns])

    def demands(self, time_s: int) -> Array:
        drawn = self.base * self.factors(time_s)[self.pattern]
        return np.bincount(self.junction, drawn).astype(float) * self.unit_m3_s

    @property
    def steps(self) -> int:
        """The fewest that a simulation can have, after its time 0."""
        return -(-self.duration_s // self.step_s)

    @property
    def is_customer(self) -> Mask:
        """The junctions with a base demand above 0."""
        return np.bincount(self.junction, self.base > 0) > 0

    @property
    def has_patterns(self) -> bool:
        """Whether some demand changes with time."""
        used = set(self.pattern[self.base != 0].tolist())
        return any(np.ptp(self.patterns[index]) for index in used)


@dataclass(frozen=True, eq=False)
class Network:
    """A network at its time 0. Its nodes are the junctions, then the sources."""

    junction_ids: tuple[str, ...]
    elevation_m: Array  # (junctions,)
    demand_m3_s: Array  # (junctions,)
    source_ids: tuple[str, ...]  # reservoirs and tanks
    source_head_m: Array  # (sources,)
    link_ids: tuple[str, ...]  # pipes, pumps and valves
    start: Ints  # (links,) the node that a positive flow leaves
    end: Ints
    is_pipe: Mask
    is_open: Mask
    length_m: Array
    diameter_m: Array
    roughness: Array  # Hazen-Williams C, Darcy-Weisbach height in m, or Manning's n
    minor_loss: Array  # in velocity heads
    xy: Array  # (nodes, 2), NaN where the file gives no coordinates
    inp: InpFile
    kind: Ints  # (links,) each one's `Kind`
    is_controlled: Mask  # (links,) a control or a rule acts on it
    pump_curves: dict[int, Array]  # by link: (2, points) flows and heads; none at constant power
    tanks: Tanks
    schedule: Schedule
    formula: Literal["H-W", "D-W", "C-M"] = "H-W"
    viscosity_m2_s: float = 1.1e-5 * FOOT_M**2
    flow_rounding: float = 1.0  # the flow EPANET sees, over the true one: it rounds its units
    flow_units: int = 5  # the file's, by EPANET's number: those under 5 are US units
    needs_epanet: tuple[str, ...] = ()  # what our own solver cannot represent, such as "valves"
    notices: tuple[str, ...] = ()  # what reading the file ignored or assumed

    @property
    def node_ids(self) -> tuple[str, ...]:
        return self.junction_ids + self.source_ids

    @property
    def is_metric(self) -> bool:
        """Whether its file is in SI units. Only then may a table's heading leave out its unit."""
        return self.flow_units >= 5

    @property
    def ground_m(self) -> Array:
        """The level of each node: its elevation, a tank's bottom, or a reservoir's water."""
        ground_m = np.append(self.elevation_m, self.source_head_m)
        ground_m[self.tanks.node] = self.tanks.bottom_m
        return ground_m

    @property
    def may_close(self) -> Mask:
        """The links that can be shut at one time and open at another."""
        return self.is_controlled | (self.kind != Kind.PIPE)

    @property
    def switched(self) -> Ints:
        """The links whose status or setting can change with time: pumps, and controlled ones."""
        return np.flatnonzero(self.is_controlled | (self.kind == Kind.PUMP))

    @property
    def start_level_m(self) -> Array:
        """Each tank's, at time 0."""
        return self.source_head_m[self.tanks.node - len(self.junction_ids)] - self.tanks.bottom_m

    def leaving(self, nodes: Ints) -> Array:
        """For each link and node: 1 if the link starts there, -1 if it ends there, and else 0."""
        return (self.start[:, None] == nodes).astype(float) - (self.end[:, None] == nodes)

    @property
    def tank_ids(self) -> tuple[str, ...]:
        return tuple(self.node_ids[node] for node in self.tanks.node)
