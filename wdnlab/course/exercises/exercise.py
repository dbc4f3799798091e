"""What the checker must know about one function."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, NamedTuple

from numpy.random import Generator

from wdnlab.files.bundled import bundled_folder
from wdnlab.files.inp import read_network
from wdnlab.model import Network

Example = tuple[Any, ...]  # the arguments, in the order of the stub
Examples = Iterator[Example]
RANDOM = 40  # examples, after the worked ones

# Each mistake is a wrong version of the function, under a hint that gives no code.
# Where a mistake returns None, it stands for any wrong answer.
Mistakes = dict[str, Any]


class Exercise(NamedTuple):
    reference: Callable[..., Any]  # it has the same parameters as the stub
    examples: Callable[[Generator], Examples]  # the worked ones first, and then the random ones
    mistakes: Mistakes
    tolerance: float = 1e-6  # as a fraction of the right answer
    takes_arrays: bool = False  # the optimizer can run it, and gives it arrays in place of lists


@cache
def small_network() -> Network:
    """The solver's functions take a network. A reference puts an example's pipes into this one."""
    return read_network(bundled_folder("networks") / "pipeline" / "network.inp")
