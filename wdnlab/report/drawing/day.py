"""A simulation as plots: the lowest pressure, and the tank levels, through time."""

import numpy as np

from wdnlab.evaluation.reference import customers
from wdnlab.evaluation.timeline import Timeline
from wdnlab.model import Problem
from wdnlab.report.drawing.terminal_plot import Plot, Series
from wdnlab.report.units import units_of

MOST_TANKS = 6
DEEPEST_M = -20.0  # EPANET's pressures in a dry network would flatten the rest of the curve


def pressure_plot(problem: Problem, day: Timeline) -> Plot:
    whole = problem.whole_run or problem
    is_customer = customers(whole)
    minima_m = np.broadcast_to(whole.limits.min_pressure_m, is_customer.shape)[0]
    least_m = minima_m[is_customer[0]].min(initial=minima_m.max())
    is_cut = day.lowest_pressure_m.min() < DEEPEST_M
    unit = units_of(problem).pressure
    label = f"lowest at a customer{f', not drawn below {unit(DEEPEST_M, 0)}' * bool(is_cut)}"
    series = [
        Series(day.hour[[0, -1]], [least_m / unit.size] * 2, "minimum", "", "red"),
        Series(
            day.hour, np.maximum(day.lowest_pressure_m, DEEPEST_M) / unit.size, label, "", "cyan"
        ),
    ]
    return Plot(series, "Hour", f"Pressure ({unit})")


def level_plot(problem: Problem, day: Timeline) -> Plot:
    """Each tank from its minimum level up. Of many, those that fall lowest."""
    network = problem.network
    unit = units_of(problem).length
    depth = (day.level_m - network.tanks.min_level_m) / unit.size
    tanks = np.sort(depth.min(axis=0).argsort()[:MOST_TANKS])
    series = [Series(day.hour, depth[:, tank], network.tank_ids[tank], "") for tank in tanks]
    empty = Series(day.hour[[0, -1]], [0, 0], "", "", "bright_black")
    return Plot([*series, empty], "Hour", f"Level above empty ({unit})")
