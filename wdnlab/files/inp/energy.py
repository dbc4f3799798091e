"""A price of energy in an EPANET file. A price that changes with time is a pattern there."""

from itertools import count
from math import gcd

import numpy as np

from wdnlab.files.inp.lines import (
    LINKS,
    Line,
    ids,
    rows,
    spelled,
    with_last_rows,
    with_rows,
    with_setting,
)
from wdnlab.files.inp.times import clock
from wdnlab.model import EnergyPrices, Network, Schedule
from wdnlab.model.units import DAY_S, HOUR_S

SHORTEST_PERIOD_S = 300  # a shorter one would make every simulation slow
PATTERN = "tariff"
ON_A_ROW = 12


def with_prices(
    lines: list[Line], network: Network, tariff: EnergyPrices, notices: list[str]
) -> list[Line]:
    """The lines with this tariff for every pump, in place of the file's own prices and charge."""
    old = [line for line in rows(lines, "ENERGY") if _is_a_price(line)]
    lines = [x.ignored("a price that the tariff replaces") if x in old else x for x in lines]
    prices = tariff.prices[0]
    added = [Line(0, "ENERGY", ("Global", "Price", "1" if np.ptp(prices) else spelled(prices[0])))]
    if np.ptp(prices):
        schedule = network.schedule
        period_s = _period_s(schedule, tariff, notices)
        edges_s = np.arange(0, DAY_S + 1, period_s) + -schedule.start_s % DAY_S
        factors = tariff.between(edges_s)[:, 0] * HOUR_S / period_s
        lines = _with_period(lines, schedule.period_s, period_s)
        name = _free_name(ids(lines, "PATTERNS"))
        lines = with_rows(lines, "PATTERNS", _pattern(name, [f"{x:.9g}" for x in factors]))
        added.append(Line(0, "ENERGY", ("Global", "Pattern", name)))
    return with_last_rows(lines, "ENERGY", added, after=("PATTERNS", *LINKS))


def _is_a_price(line: Line) -> bool:
    return line.has(0, "DEMA") or line.has(len(line.words) - 2, "PRIC", "PATT")


def _free_name(taken: tuple[str, ...]) -> str:
    names = (PATTERN + (str(number) if number > 1 else "") for number in count(1))
    return next(name for name in names if name not in taken)


def _period_s(schedule: Schedule, tariff: EnergyPrices, notices: list[str]) -> int:
    """All patterns share one period. A period must start wherever the price changes."""
    prices = tariff.prices[0]
    changes_s = tariff.period_s * np.flatnonzero(prices != np.roll(prices, 1)) - tariff.start_s
    period_s = gcd(schedule.period_s, DAY_S, *(changes_s + schedule.start_s).tolist())
    if period_s < min(SHORTEST_PERIOD_S, schedule.period_s):
        notices.append(
            "The tariff changes inside the periods of the file's patterns. The saved file has its "
            "mean in each period, so EPANET's energy report differs a little from ours."
        )
        return gcd(schedule.period_s, DAY_S)
    if period_s < schedule.step_s:
        notices.append(
            f"The time step is shortened to {period_s / 60:g} minutes, to fit the tariff."
        )
    return period_s


def _with_period(lines: list[Line], old_s: int, new_s: int) -> list[Line]:
    """The same patterns with a shorter period. Each factor is repeated."""
    if old_s == new_s:
        return lines
    written = []
    for line in with_setting(lines, "TIMES", "Pattern Timestep", clock(new_s)):
        if line.section == "PATTERNS" and len(line.words) > 1:
            factors = np.repeat(line.words[1:], old_s // new_s).tolist()
            first, *others = _pattern(line.words[0], factors)
            written += [line._replace(words=first.words), *others]
        else:
            written.append(line)
    return written


def _pattern(name: str, factors: list[str]) -> list[Line]:
    starts = range(0, len(factors), ON_A_ROW)
    return [Line(0, "PATTERNS", (name, *factors[at : at + ON_A_ROW])) for at in starts]
