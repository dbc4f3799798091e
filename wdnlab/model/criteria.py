"""What an engineer's code asks beyond normal flow: fires, outages, groups and pressure classes.

These records only state it. The tables of scenarios and decisions are worked out from them.
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from wdnlab.model.basics import Array, Ints, Mask

NONE = np.arange(0)


@dataclass(frozen=True, eq=False)
class Event:
    """One fire or outage; or what a `Loading` changes."""

    name: str = ""
    closed: int = -1  # the pipe that is out, if any
    junctions: Ints = field(default_factory=NONE.copy)
    extra_m3_s: Array = field(default_factory=np.zeros(0).copy)  # drawn at those
    exempt: Ints = field(default_factory=NONE.copy, repr=False)  # these may fall to a vacuum
    is_only_route: bool = field(default=False, repr=False)  # out only if it has a duplicate
    statuses: dict[int, bool] = field(default_factory=dict, repr=False)  # by link; True is open
    starts_low: bool = field(default=False, repr=False)  # each tank has only its reserve
    hours: float = field(default=0, repr=False)  # for which it goes on, while the tanks move


class Contingency(NamedTuple):
    """A case of abnormal flow: one of its events at a time, on top of its demand.

    A design keeps only each junction's lowest pressure in it, and the event that gave that.
    """

    name: Literal["fire", "outage", "no demand"]
    demand_m3_s: Array  # (junctions,)
    events: tuple[Event, ...]
    dry_hydrants: Ints = NONE  # no customers, so they keep the fire pressure in their own fire only


class CutOff(NamedTuple):
    """A pipe whose closure leaves customers with no source, whatever the sizes."""

    pipe: str
    customers: int
    demand_m3_s: float


class Product(NamedTuple):
    """What to order, in the words of a price list. A text is empty if the list does not give it."""

    code: str
    description: str
    material: str
    outside_m: float  # NaN if it is not known
    pressure_class: str
    currency: str


class Offers(NamedTuple):
    """What each pipe may be, where that differs by its group or by its pressure.

    The sizes are the problem's catalogue, which then has those of every price list.
    """

    list_names: tuple[str, ...]
    list_of: Ints  # (pipes,) each one's price list
    cost_per_m: Array  # (lists, sizes, classes) infinite where it is not sold
    roughness: Array  # (lists, sizes) NaN where the pipe keeps its own
    rating_m: Array  # (classes,) the rating of each; infinite in a list of no classes
    least_m: Array  # (pipes,) diameter
    leader: Ints  # (pipes,) the first of those that must share its size
    static_m: Array  # (pipes,) about the highest pressure in each, whatever the design
    allowed: Mask  # (pipes, options) all of that together; the first option is not to build
    repairs: bool = False  # it is not used, but it is part of the code of a stored study
