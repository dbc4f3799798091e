"""A pumped source, whose head H a design chooses, and the prices of energy."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from wdnlab.basics import Array, InputError, Ints
from wdnlab.model.units import HOUR_S

Pumped = TypeVar("Pumped", bound=Any)  # a model, or a problem as it is stated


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


def with_head(model: Pumped, head_m: float) -> Pumped:
    """The same model with H fixed, even outside its range."""
    return _with_pumping(model, min_head_m=head_m, max_head_m=head_m, pumps=())


def with_continuous_head(model: Pumped) -> Pumped:
    """The same model with H free to take any value in its range."""
    return _with_pumping(model, pumps=())


def with_pump(model: Pumped, number: int) -> Pumped:
    """The same model with one pump of its catalogue chosen."""
    pumps = model.pumping.pumps if model.pumping else ()
    for pump in pumps:
        if pump.number == number:
            head_m = pump.head_m
            return _with_pumping(model, min_head_m=head_m, max_head_m=head_m, pumps=(pump,))
    numbers = ", ".join(str(number) for number in sorted(pump.number for pump in pumps))
    cure = f"Choose one of {numbers}." if pumps else "It has no pump catalogue."
    raise InputError(f"{model.name} has no pump {number}. {cure}")


def _with_pumping(model: Pumped, **changes: Any) -> Pumped:
    if model.pumping is None:
        raise InputError(f"{model.name} has no pumped source. Add [pumping] to its problem.toml.")
    return replace(model, pumping=replace(model.pumping, **changes))


class EnergyPrices(NamedTuple):
    """The price of a kWh for each pump, as a pattern that repeats."""

    prices: list[Array]
    period_s: int
    start_s: int  # the place in the patterns at time 0

    def at(self, time_s: Ints) -> Array:
        """The prices (times, pumps)."""
        period = (time_s + self.start_s) // self.period_s
        return np.column_stack([prices[period % len(prices)] for prices in self.prices])

    def now(self, time_s: int) -> list[float]:
        period = (time_s + self.start_s) // self.period_s
        return [prices[period % len(prices)] for prices in self.prices]

    def between(self, time_s: Ints) -> Array:
        """What a kW costs (steps, pumps), from each time until the next.

        >>> prices = EnergyPrices([np.array([1.0, 3.0])], 3600, 0)
        >>> prices.between(np.array([0, 5400, 9000])).tolist()
        [[2.5], [2.0]]
        """
        periods = np.arange((time_s.max(initial=0) + self.start_s) // self.period_s + 2)
        edges_s = periods * self.period_s - self.start_s
        prices = self.at(edges_s)
        so_far = (prices.cumsum(axis=0) - prices) * self.period_s / HOUR_S
        return np.diff([np.interp(time_s, edges_s, each) for each in so_far.T]).T
