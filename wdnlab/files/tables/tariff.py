"""A tariff, from a table or from an option, as the price in each quarter of an hour."""

import re
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wdnlab.files.checks import listed
from wdnlab.files.inp.lines import is_number
from wdnlab.files.tables.columns import numbers, summarize, texts
from wdnlab.files.tables.headings import Column, match
from wdnlab.files.tables.layout import Layout, ways_to_read
from wdnlab.files.tables.reading import read_table
from wdnlab.files.tables.stated import Stated
from wdnlab.files.tables.table import Table
from wdnlab.files.tables.units import ENERGY_PRICE
from wdnlab.model import Array, InputError, shown

QUARTERS = 96  # of an hour, in a day
TIME = re.compile(r"(\d\d?)(?:[:h.,]? ?(\d\d)(?::00|:59)?|[.,]0)? ?(?:h|hrs?|uhr|([ap])\.? ?m\.?)?")
NAMED_TIMES = {"midnight": 0, "noon": 48, "midday": 48}
EXAMPLE = 'Give 24 prices, or times of day with their prices, as in "7-23=0.20,23-7=0.08".'
# fmt: off
PRICE = Column("price", "the price of energy", "cost|tariff|unit", "energy tariff", ENERGY_PRICE,
               "per kWh")
START = Column("from", "the time at which each price starts", "start|hour|hours", "hour hours day")
END = Column("to", "the time at which each price ends", "end", "hour hours day")
# fmt: on
LAYOUT = Layout(
    (PRICE, START, END), ("price", "from|to"), "times and prices, such as from,to,price"
)


class Band(NamedTuple):
    """A part of the day that has one price. Its times are in quarters of an hour."""

    start: int
    end: int | None  # None if it lasts until the next band starts
    price: float


def by_quarter(given: str | Path | list[float], stated: Stated, notices: list[str]) -> Array:
    """The price in each quarter of an hour, from midnight. A time alone starts a price.

    >>> by_quarter("7-23=0.2, 23-7=0.08", Stated(), [])[[27, 28, 91, 92]].tolist()
    [0.08, 0.2, 0.2, 0.08]
    """
    if not isinstance(given, Path):
        return _whole_day(_bands_in_option(given), "--tariff")
    table = read_table(given, LAYOUT, notices, stated)
    prices = _whole_day(_bands_in_table(table), str(given))
    summarize(table, f"a kWh costs {_in_words(prices)}.")
    return prices


def _quarter(text: str) -> int | None:
    """A time of day, in quarters of an hour. 22:59 is the end of its hour.

    >>> [_quarter(text) for text in ("7", "7:30", "5 pm", "12 a.m.", "22:59", "24", "7:10")]
    [28, 30, 68, 0, 92, 0, None]
    """
    text = text.strip().lower()
    if not (found := TIME.fullmatch(text)):
        return NAMED_TIMES.get(text.removeprefix("12").strip())
    hours, minutes, half = int(found[1]), int(found[2] or 0), found[3]
    if minutes % 15 == 14:
        minutes += 1
    is_decimal = re.search(r"\d[.,](?!0+\b)\d", text)  # 7.30 may be 7:18
    if minutes % 15 or minutes > 60 or hours > (12 if half else 24) or (is_decimal and not half):
        return None
    if half:
        hours = hours % 12 + (12 if half == "p" else 0)
    return (4 * hours + minutes // 15) % QUARTERS


def _band(times: str, price: float) -> Band | None:
    """From a time or a span of time. "5-9 pm" is refused, as it does not say which 5."""
    parts = re.split(r"\s*(?:-|–|—|\bto\b)\s*", times.strip().lower(), maxsplit=1)
    start, *end = map(_quarter, parts)
    is_half_said = end and re.fullmatch(r"(?:[1-9]|1[012])(?::\d\d)?", parts[0]) and "m" in parts[1]
    if start is None or None in end or (is_half_said and parts[1] != "midnight"):
        return None
    return Band(start, end[0] if end else None, price)


def _bands_in_option(given: str | list[float]) -> list[Band]:
    if isinstance(given, str) and ";" in given:  # then a comma is a decimal mark
        given = given.replace(",", ".")
    words = re.split(r"\s*[,;]\s*", given.strip(" ,;")) if isinstance(given, str) else given
    if any("=" in str(word) for word in words):
        pairs = [str(word).partition("=")[::2] for word in words]
    else:
        prices = " ".join(map(str, words)).split()
        if len(prices) not in (1, 24):
            raise InputError(f"--tariff has {len(prices)} prices. {EXAMPLE}")
        pairs = [(str(hour), price) for hour, price in enumerate(prices)]
    bands = []
    for times, price in pairs:
        if not is_number(price.strip()) or not (band := _band(times, float(price))):
            raise InputError(f"--tariff: {shown(f'{times}={price}')} cannot be read. {EXAMPLE}")
        bands.append(band)
    return bands


def _bands_in_table(table: Table) -> list[Band]:
    prices = numbers(table, PRICE).tolist()
    if START.name in table.found and END.name not in table.found:
        _check_not_lengths(table)
        if _counts_from_one(table):
            table.notice("it counts the hours from 1, so hour 1 is from 0:00 to 1:00.")
            return [Band(4 * hour, None, price) for hour, price in enumerate(prices)]
    columns = [
        _times(table, column, prices) for column in (START, END) if column.name in table.found
    ]
    if len(columns) == 2:
        return [first._replace(end=last.start) for first, last in zip(*columns, strict=True)]
    if START.name in table.found:
        return columns[0]
    ends = sorted(columns[0], key=lambda band: band.start)  # each starts where the one before ends
    return [Band(ends[at - 1].start, band.start, band.price) for at, band in enumerate(ends)]


def _times(table: Table, column: Column, prices: list[float]) -> list[Band]:
    may_be_span = column is START and END.name not in table.found
    bands = []
    for row, text, price in zip(table.rows, texts(table, column.name), prices, strict=True):
        band = _band(text, price)
        if not band or (band.end is not None and not may_be_span):
            cure = "Write one such as 7, 17:30 or 5 pm, on a quarter of an hour."
            raise table.fault(row, column.name, f"is not a time of day. {cure}")
        bands.append(band)
    return bands


def _counts_from_one(table: Table) -> bool:
    hours = [re.sub(r"[.,]0+$", "", text) for text in texts(table, START.name)]
    heading = table.headings[table.found[START.name][0]]
    return hours == [str(hour) for hour in range(1, 25)] and match(heading, START).rank != 0


def _check_not_lengths(table: Table) -> None:
    """Under "Hours", 8 and 16 are more likely the lengths of two bands than two times."""
    index, hours = table.found[START.name][0], texts(table, START.name)
    is_vague = match(table.headings[index], START).rank == 2
    are_plain = all(text.isdecimal() and int(text) > 0 for text in hours)
    if is_vague and are_plain and sum(map(int, hours)) == 24 and not table.stated.columns:
        raise InputError(
            f"{table.path}: the figures under {shown(table.headings[index])} add up to 24, so they "
            "may say how long each price lasts, and not when. Write the columns from,to,price. "
            + ways_to_read([START], [index], table.headings, table.stated)
        )


def _whole_day(bands: list[Band], where: str) -> Array:
    """Each quarter of an hour must have exactly one price."""
    bands = sorted(bands, key=lambda band: band.start)
    prices, count = np.zeros((2, QUARTERS))
    for (start, end, price), following in zip(bands, [*bands[1:], bands[0]], strict=True):
        length = ((following.start if end is None else end) - start - 1) % QUARTERS + 1
        quarters = (start + np.arange(length)) % QUARTERS
        prices[quarters] = price
        count[quarters] += 1
    if len(wrong := np.flatnonzero(count != 1)):
        fault = "two prices" if count[wrong[0]] else "no price"
        cure = "Give each time of the day one price, as in 7-23=0.20,23-7=0.08."
        raise InputError(f"{where} has {fault} at {_clock(wrong[0])}. {cure}")
    return prices


def _clock(quarter: int) -> str:
    return f"{quarter // 4}:{15 * (quarter % 4):02}"


def _in_words(prices: Array) -> str:
    parts = []
    for price, run in groupby(range(QUARTERS), key=prices.__getitem__):
        quarters = list(run)
        parts.append(f"{price:.6g} from {_clock(quarters[0])} to {_clock(quarters[-1] + 1)}")
    return listed(parts, most=24)
