"""The table of limits: a row gives one quantity a minimum or a maximum, at each of its elements.

A *margin* is how far a reading lies inside its bound. The verdict, the penalties, the messages and
every display read those margins, so a new row needs no other code.
"""

from collections.abc import Callable
from math import inf
from typing import Any, Literal, NamedTuple

import numpy as np

from wdnlab.basics import Array
from wdnlab.model.scenarios import NORMAL_FLOW, CaseKind

LEAST, MOST = 1, -1
SIPHON_M = -7.0  # under this pressure, air leaves the water and a siphon stops
CUT_OFF_M = -1e3  # the solvers give a lower pressure only where almost no water arrives
NO_OUTLET_M = 1e4  # a well's greatest pressure: the solvers give far more to one with no outlet
Element = Literal["node", "pipe", "tank", "pump", "sized pipe", "design"]
"""A "node" is a junction, and a "pipe" is any link: pumps and valves count too."""


class Quantity(NamedTuple):
    """Something that can be read from a design. Give it one of the two functions."""

    name: str  # as the JSON has it
    element: Element
    unit: str  # in which it is shown, as a field of `Units`
    in_states: Callable[..., Array] | None = None  # (model, states) -> (..., states, elements)
    in_design: Callable[..., Array] | None = None  # (model, designs) -> (..., elements)
    metres: float = 1.0  # the pressure that a unit of margin is worth to a search
    powers: tuple[float, float] = (1, 0)  # in a pipe: of its flow, and of its resistance


class Limit(NamedTuple):
    """A reading of NaN breaks no limit, and nor does any reading where the bound is infinite."""

    name: str
    quantity: Quantity
    side: int  # LEAST or MOST
    # One number, one for each element, or (cases, elements). For a quantity that is read from the
    # design, it may also be a function of the model and the designs.
    bound: Any
    kinds: tuple[CaseKind, ...] = NORMAL_FLOW  # where it applies, unless each case has its bound
    sentence: str = ""  # that reports a violation, in place of the usual one
    cure: str = ""  # the advice, if the largest diameters break it
    criterion: str = ""  # its name in the table of what each criterion costs, if it is listed
    without: Callable[..., Any] | None = None  # (decisions) -> them as they would be without it
    tolerance: float = 0.0
    where: Callable[..., Any] | None = None  # (scenario, count) -> the elements that it applies to
    # These three help the searches. A limit is checked just as well without them.
    mend: Callable[..., Any] | None = None  # (model, choices) -> choices that meet it
    linear: Callable[..., Any] | None = None  # (model, program, shares) adds it to a program
    is_simple: bool = False  # it needs no simulation, and a higher pumping head never helps it

    def signed(self, reading: Array) -> Array:
        """More is safer. In a pipe, the direction of the flow does not count."""
        return self.side * (np.abs(reading) if self.quantity.element == "pipe" else reading)

    def margin(self, reading: Array, bound: Array) -> Array:
        """Where there is no reading, the margin is infinite."""
        return np.fmin(self.signed(reading) - (self.side * bound - self.tolerance), inf)


class Relaxed(NamedTuple):
    """A limit that asks for less than it usually does. The verdict names each one.

    In the two texts, {ids} stands for the elements, and any other name for one of the figures.
    """

    limit: str
    ids: tuple[str, ...]
    clause: str  # it follows "met, but" in the verdict
    reason: str  # whole sentences
    figures: dict[str, tuple[float, str]] = {}  # each value, with a field of `Units` or "hour"
    is_warning: bool = True
    concerns: Callable[..., bool] | None = None  # (model, design); by default, every design does
