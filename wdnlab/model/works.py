"""What can be done to a town that exists: works on its pipes and tanks, and its pumps' hours.

These records only state it. The table of decisions is worked out from them.
"""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from wdnlab.model.basics import Array, Ints, Mask
from wdnlab.model.units import DAY_S, HOUR_S

Subject = Literal["pipe", "tank", "height", "hour"]


class Option(NamedTuple):
    """One thing that a decision may choose. In a table, each field is (decisions, options).

    Its `value` is what a design holds, and it orders the options. For a pipe, it is the equivalent
    diameter. For a tank, it is the width, or the height of the top. For a pump's hour, 1 is on.
    """

    value: Array
    action: Array  # a word: keep, line, replace, duplicate or new; on or off
    price: Array  # for a metre of lining, or for a whole tank
    size: Ints  # the catalogue's size that is bought as well, counted from 1; or 0
    bore_m: Array  # of the one pipe that the solvers are given
    roughness: Array
    slower: Array  # of two pipes side by side: the lower water velocity, divided by the higher
    exists: Mask  # a row with few options begins with some that do not exist

    def pick(self, index: Any) -> "Option":
        return Option._make(column[index] for column in self)


def option_row(value: Sequence[float] | Array, action: Sequence[str], **fields: object) -> Option:
    """One decision's options, in order. The first place is kept for a value of 0."""
    plain = {"price": 0.0, "size": 0, "bore_m": value, "roughness": 1.0, "slower": 1.0}
    columns = {"value": value, "action": action, "exists": True} | plain | fields
    shaped = {name: np.broadcast_to(np.array(columns[name]), len(value)) for name in columns}
    return Option(**shaped)


def option_table(rows: Sequence[Option]) -> Option:
    """The rows as one table, without the options that do not exist."""
    rows = [row.pick(row.exists) for row in rows]
    width = 1 + max((np.count_nonzero(row.value) for row in rows), default=1)
    nothing = option_row([0.0], ["not built"], exists=False)
    table = Option._make(np.full((len(rows), width), each[0], each.dtype) for each in nothing)
    for at, row in enumerate(rows):
        places = np.where(row.value > 0, np.arange(width - len(row.value), width), 0)
        for column, own in zip(table, row, strict=True):
            column[at, places] = own
    return table


class Works(NamedTuple):
    """The decisions of a problem that has more than new pipes. The pipes come first."""

    subject: Array  # (decisions,) each one's `Subject`
    element: Ints  # (decisions,) its link, or its place among the tanks
    options: Option
    is_exact: bool = True  # one pipe can stand for two side by side, at any flow

    def rows(self, subject: Subject) -> Ints:
        return np.flatnonzero(self.subject == subject)

    def keeping(self, is_kept: Mask) -> "Works":
        """The same decisions, with only some of their options."""
        kept = self.options._replace(exists=self.options.exists & is_kept)
        return self._replace(options=option_table([*map(kept.pick, range(len(is_kept)))]))


class Storage(NamedTuple):
    """The tanks whose volume is chosen."""

    is_sized: Mask  # (tanks,)
    riser: Ints  # (tanks,) the pipe to a tank that may be built; -1 for one that exists
    reserve_m3: float  # each keeps this much for a fire


class Timetable(NamedTuple):
    """The pumps whose hours are chosen. The hours count from time 0, and repeat every day."""

    pumps: Ints
    speed: Array  # of each, when it is on
    hours: int
    max_starts: int

    def clock_s(self, start_s: int) -> Ints:
        """The time of day at which each hour begins."""
        return (start_s + HOUR_S * np.arange(self.hours)) % DAY_S


def count_starts(is_on: Mask) -> Ints:
    """The changes from off to on (..., pumps), counted round the clock.

    >>> count_starts(np.array([[1, 0, 0, 1], [1, 1, 1, 1], [1, 0, 1, 0]]) > 0).tolist()
    [1, 0, 2]
    """
    return (is_on > is_on[..., np.arange(is_on.shape[-1]) - 1]).sum(axis=-1)


class Tariff(NamedTuple):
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

        >>> Tariff([np.array([1.0, 3.0])], 3600, 0).between(np.array([0, 5400, 9000])).tolist()
        [[2.5], [2.0]]
        """
        periods = np.arange((time_s.max(initial=0) + self.start_s) // self.period_s + 2)
        edges_s = periods * self.period_s - self.start_s
        prices = self.at(edges_s)
        so_far = (prices.cumsum(axis=0) - prices) * self.period_s / HOUR_S
        return np.diff([np.interp(time_s, edges_s, each) for each in so_far.T]).T
