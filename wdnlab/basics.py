"""The kinds of array, the one error that users see, and the range that a number may have."""

from collections.abc import Callable
from functools import wraps
from importlib import import_module
from math import inf
from numbers import Integral, Real
from typing import Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]
Stated = TypeVar("Stated")
Table = TypeVar("Table")
LARGEST = 1e15  # beyond any price or head, and far from overflowing


class InputError(ValueError):
    """The error for bad input. Its message says where and what the fault is, and how to fix it."""

    __module__ = "wdnlab.model"


def cached_per_record(work_out: Callable[[Stated], Table]) -> Callable[[Stated], Table]:
    """Work a table out once for each record, and keep it for as long as that record lives."""
    tables: WeakKeyDictionary[Stated, Table] = WeakKeyDictionary()

    @wraps(work_out)
    def table_of(record: Stated) -> Table:
        if (table := tables.get(record)) is None:
            table = tables[record] = work_out(record)
        return table

    return table_of


class Range(NamedTuple):
    """The numbers that a setting may take."""

    low: float = -inf
    high: float = inf
    whole: bool = False
    above: bool = False  # `low` itself is refused

    def __str__(self) -> str:
        kind = "a whole number" if self.whole else "a number"
        low = f"{self.low:,.10g}"
        high = f"{self.high:,.10g}"
        if self.low == -inf:
            return kind
        if self.above:
            return f"{kind} above 0" + (f" and at most {high}" if self.high < inf else "")
        return f"{kind} from {low} to {high}" if self.high < inf else f"{kind}, {low} or more"


NUMBER = Range()
NOT_NEGATIVE = Range(0)
POSITIVE = Range(0, above=True)
FRACTION = Range(0, 1)


def check_number(value: Any, allowed: Range, where: str) -> Any:
    """The value as an int or a float, if it is allowed.

    >>> check_number(1.5, FRACTION, "--weight")
    Traceback (most recent call last):
    wdnlab.model.InputError: --weight must be a number from 0 to 1, not 1.5.
    """
    number: Any = value
    if (
        not isinstance(value, Integral if allowed.whole else Real)
        or isinstance(value, bool)
        or not max(allowed.low, -LARGEST) <= number <= min(allowed.high, LARGEST)
        or (allowed.above and number == allowed.low)
    ):
        raise InputError(f"{where} must be {allowed}, not {shown(value)}.")
    return int(number) if allowed.whole else float(number)


def shown(value: object) -> str:
    """A user's value as a message quotes it: short, and on one line."""
    if isinstance(value, bool):
        return str(value).lower()
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= 50 else text[:47] + "..."


def notebook_html(record: object) -> str:
    """How Jupyter shows a record. The reports are imported only when it asks."""
    return import_module("wdnlab.report.pages.notebook").notebook_html(record)
