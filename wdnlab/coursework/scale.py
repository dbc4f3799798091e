"""The marking scale. The brief states it, and `grade` follows it."""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

import numpy as np

from wdnlab.evaluation.readings import readings_below
from wdnlab.model import Design, Model
from wdnlab.report.text import has_unequal_weights, objective_words
from wdnlab.report.units import units_of

SAME_PERCENT = 1e-3  # a gap that is smaller than this is only rounding
NEAR = {  # by a limit's unit: its name, and the violation at which a near miss has lost its marks
    "pressure": ("a pressure limit", 1.0),
    "length": ("a limit on a level or a length", 1.0),
    "velocity": ("a water velocity limit", 0.1),
    "gradient": ("a head loss limit", 1.0),
}


class Scale(NamedTuple):
    full_mark: float = 100
    pass_mark: float = 50
    pass_gap: float = 25  # in per cent above the optimum
    fail_mark: float = 0  # the minimum for a design that breaks a limit
    near_miss: float = 0.8  # the share of its mark that a design keeps if it only just fails
    has_floor: bool = False  # no feasible design gets less than the pass mark
    needs_work: bool = True  # the network as it was handed out gets 0
    zero_after: float = 2  # the mark is 0 at this many times the pass gap; 0 is for no such rule

    def mark(self, gap_percent: float, issued_percent: float) -> float:
        """For a feasible design. Both it and the hand-out lie some per cent above the optimum.

        >>> [Scale().mark(gap, issued_percent=125) for gap in (0, 5, 25, 40, 50, 100)]
        [100.0, 90.0, 50.0, 20.0, 0.0, 0.0]
        """
        points = {0.0: self.full_mark, self.pass_gap: self.pass_mark}
        ends = [
            gap for gap in (self.zero_after * self.pass_gap, issued_percent) if gap > SAME_PERCENT
        ]
        if ends and not self.has_floor:
            points = {gap: mark for gap, mark in points.items() if gap < min(ends)}
            points[min(ends)] = 0
        return round(float(np.interp(gap_percent, list(points), list(points.values()))), 1)

    def share(self, model: Model, design: Design) -> float:
        """The share of that mark that a design keeps, if it breaks a limit."""
        worst = 0.0 if design.converged else inf
        for reading in readings_below(model, design):
            _, maximum = NEAR.get(reading.limit.quantity.unit, ("", 0))
            worst = max(worst, -reading.margin / maximum if maximum else inf)
        return self.near_miss * max(1 - worst, 0)

    def sentences(self, model: Model | None = None) -> Iterator[str]:
        """With a model, they name its limits in its own units."""
        yield "A design is feasible if it meets every limit."
        if model and has_unequal_weights(model):
            yield f"For the mark, its cost is {objective_words(model)}."
        yield f"The cheapest feasible design gets a mark of {self.full_mark:g}."
        yield (
            f"A feasible design that costs {self.pass_gap:g} % more gets {self.pass_mark:g}. "
            "Between these two costs, the mark falls in a straight line."
        )
        if self.has_floor:
            yield f"No feasible design gets less than {self.pass_mark:g}."
        elif self.zero_after:
            yield (
                f"The mark falls on to 0 at {self.zero_after * self.pass_gap:g} % more. If the "
                "network that was handed out is feasible and costs less than that, the mark falls "
                "to 0 at its cost."
            )
        else:
            yield "The mark falls to 0 at the cost of the network that was handed out."
        if self.needs_work:
            yield "If you hand in the network with no change, you get 0."
        if not self.near_miss:
            yield f"A design that breaks a limit gets {self.fail_mark:g}."
            return
        yield (
            f"A design that only just breaks a limit keeps {100 * self.near_miss:g} % of the mark "
            "that its cost would earn. This share falls in a straight line as the violation grows. "
            f"The share is 0 when the design misses {_near(model)}."
        )
        if model and any(limit.quantity.unit not in NEAR for limit in model.applied.values()):
            yield "If the design breaks any other kind of limit, the share is 0."
        if self.fail_mark:
            yield f"A design that breaks a limit gets at least {self.fail_mark:g}."


# What the older formats of assignment.json do not store.
FORMAT_2 = Scale(zero_after=0)
FORMAT_1 = FORMAT_2._replace(near_miss=0, has_floor=True, needs_work=False)


def _near(model: Model | None) -> str:
    if model is None:
        return "a limit by the amount that the brief states"
    used = {limit.quantity.unit for limit in model.applied.values()}
    units = units_of(model)._asdict()
    return ", or ".join(
        f"{words} by {units[unit].of(maximum)}"
        for unit, (words, maximum) in NEAR.items()
        if unit in used
    )
