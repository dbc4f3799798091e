"""A simulation as plots: the lowest pressure, the tank levels and the pumps, through time."""

from typing import TYPE_CHECKING

import numpy as np
from rich.text import Text

from wdnlab.evaluation.reference import customers
from wdnlab.evaluation.timeline import Timeline, timeline
from wdnlab.model import Array, Design, Mask, Problem
from wdnlab.model.decisions import pump_hours
from wdnlab.model.units import HOUR_S
from wdnlab.report.drawing.terminal_plot import Plot, Series
from wdnlab.report.text import clock, plain, printable
from wdnlab.report.units import units_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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


def day_lines(problem: Problem, design: Design) -> list[Text]:
    """The day in a terminal: a column for each hour, and a row for each tariff, pump and tank."""
    prices, is_on, full = _by_hour(problem, design)
    start_h = problem.network.schedule.clock_s // HOUR_S
    rows = [("hour", "".join(f"{(start_h + x) % 24:<4}" for x in range(0, is_on.shape[1], 2)), "")]
    for each in prices:
        bars = _bars(each / (prices.max() or 1))
        rows.append(("tariff", f"{bars} {each.min():.4g} to {each.max():.4g}", "yellow"))
    for name, hours in zip(_pump_ids(problem), is_on, strict=True):
        rows.append((f"pump {name}", "".join("██" if on else "· " for on in hours), "green"))
    for name, shares in zip(problem.network.tank_ids, full, strict=True):
        words = f"{_bars(shares)} {shares.min():.0%} to {shares.max():.0%}"
        rows.append((f"tank {name}", words, "cyan"))
    lines = (plain(f"{printable(name)[:13]:<14}") + Text(bars, style) for name, bars, style in rows)
    return [plain("The day", "bold"), *lines, Text()]


def _bars(shares: Array) -> str:
    return "".join(2 * "▁▂▃▄▅▆▇█"[int(7.99 * share)] for share in shares.clip(0, 1))


def _pump_ids(problem: Problem) -> list[str]:
    assert problem.timetable
    return [problem.network.link_ids[link] for link in problem.timetable.pumps]


def _by_hour(problem: Problem, design: Design) -> tuple[Array, Mask, Array]:
    """For each hour: the different tariffs, each pump's status, and how full each tank is."""
    is_on, day, tanks = (
        pump_hours(problem, design.diameter_m),
        timeline(problem, design),
        problem.network.tanks,
    )
    hours = np.arange(is_on.shape[1])
    prices = np.zeros((0, len(hours)))
    if problem.tariff:
        prices = np.unique(
            problem.tariff.between(HOUR_S * np.append(hours, len(hours))).T.round(9), axis=0
        )
    full = (day.level_m - tanks.min_level_m) / (tanks.max_level_m - tanks.min_level_m + 1e-9)
    return prices, is_on, np.array([np.interp(hours + 0.5, day.hour, each) for each in full.T])


def schedule_figure(problem: Problem, design: Design) -> "Figure":
    """The same for a page: the tariff, the pumps and the tanks' levels, over one axis of time."""
    from matplotlib.figure import Figure

    prices, is_on, _ = _by_hour(problem, design)
    day, unit = timeline(problem, design), units_of(problem).length
    figure = Figure(layout="constrained")
    tariff, pumps, tanks = figure.subplots(3, sharex=True, height_ratios=[2, 2, 3])
    for each in prices:
        tariff.stairs(each, baseline=None, linewidth=2)
    tariff.set(ylabel="Price of a kWh", ylim=(0, None))
    for row, hours in enumerate(is_on):
        pumps.broken_barh([(hour, 1) for hour in np.flatnonzero(hours)], (row - 0.35, 0.7))
    pumps.set_yticks(range(len(is_on)), map(printable, _pump_ids(problem)), parse_math=False)
    pumps.set(ylabel="Pump", ylim=(len(is_on) - 0.5, -0.5))
    for name, level_m in zip(problem.network.tank_ids, day.level_m.T, strict=True):
        tanks.plot(day.hour, level_m / unit.size)
        end = is_on.shape[1], np.interp(is_on.shape[1], day.hour, level_m) / unit.size
        tanks.annotate(f" {printable(name)}", end, va="center", parse_math=False)
    ticks, start_h = range(0, is_on.shape[1] + 1, 3), problem.network.schedule.clock_s / HOUR_S
    tanks.set_xticks(ticks, [clock((start_h + hour) % 24) for hour in ticks])
    tanks.set(
        xlabel="Time of day", ylabel=f"Level above the bottom ({unit})", xlim=(0, ticks.stop - 1)
    )
    return figure


def level_plot(problem: Problem, day: Timeline) -> Plot:
    """Each tank from its minimum level up. Of many, those that fall lowest."""
    network = problem.network
    unit = units_of(problem).length
    depth = (day.level_m - network.tanks.min_level_m) / unit.size
    tanks = np.sort(depth.min(axis=0).argsort()[:MOST_TANKS])
    series = [Series(day.hour, depth[:, tank], network.tank_ids[tank], "") for tank in tanks]
    empty = Series(day.hour[[0, -1]], [0, 0], "", "", "bright_black")
    return Plot([*series, empty], "Hour", f"Level above empty ({unit})")
