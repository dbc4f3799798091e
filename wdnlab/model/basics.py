"""The kinds of array, the one error that users see, and tables that are worked out once."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]
Stated = TypeVar("Stated")
Table = TypeVar("Table")


class InputError(ValueError):
    """The error for bad input. Its message says where and what the fault is, and how to fix it."""

    __module__ = "wdnlab.model"


def once(work_out: Callable[[Stated], Table]) -> Callable[[Stated], Table]:
    """Work a table out once for each problem, and keep it for as long as that problem lives."""
    tables: WeakKeyDictionary[Stated, Table] = WeakKeyDictionary()

    @wraps(work_out)
    def table_of(problem: Stated) -> Table:
        if (table := tables.get(problem)) is None:
            table = tables[problem] = work_out(problem)
        return table

    return table_of
