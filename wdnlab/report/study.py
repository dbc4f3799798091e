"""A study's results: its table, its JSON, its plot, and the race between methods."""

from collections.abc import Sequence
from math import inf, isfinite
from typing import TYPE_CHECKING, Any

import numpy as np
from rich.console import Group
from rich.table import Table

from wdnlab.files.checks import grouped
from wdnlab.model import Array
from wdnlab.report.drawing.figures import new_figure
from wdnlab.report.drawing.terminal_plot import Plot, Series
from wdnlab.report.table_style import figures_table
from wdnlab.report.text import number, plain
from wdnlab.study_runs import CHECKPOINTS, Run, Summary, rank_test

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BOX_WIDTH = 44


def study_report(title: str, names: Sequence[str], summaries: Sequence[Summary]) -> Group:
    headers = "Feasible", "Successes", "Rate\n(%)", "95 %\ninterval", "Median\ncost"
    table = figures_table(title, "\n".join(names), *headers)
    for setting, runs, successes, (low, high), costs in summaries:
        table.add_row(
            plain(label(setting)),
            f"{len(costs)}/{runs}",
            f"{successes}/{runs}",
            number(100 * successes / runs, 1),
            f"{100 * low:.1f} to {100 * high:.1f}",
            number(np.median(costs) if costs else None, 0),
        )
    has_costs = any(one.costs for one in summaries)
    return Group(table, _box_table(summaries)) if has_costs else Group(table)


def study_json(
    names: Sequence[str], summaries: Sequence[Summary], every: Sequence[Run], budget: int | None
) -> list[dict[str, Any]]:
    p_values = comparisons(every) if len(summaries) > 1 else {}
    groups = by_setting(every)
    return [
        {
            "setting": dict(zip(names, setting, strict=True)),
            "runs": runs,
            "feasible": len(costs),
            "successes": successes,
            "rate": successes / runs,
            "interval": interval,
            "costs": costs,
            "p_value": p_values.get(setting),
            "curve": _curve_json(groups[setting], budget) if budget else None,
        }
        for setting, runs, successes, interval, costs in summaries
    ]


def _curve_json(runs: Sequence[Run], budget: int) -> dict[str, Any]:
    curves = [[x if isfinite(x) else None for x in row] for row in quartile_curves(runs).tolist()]
    named = dict(zip(("lower_quartile", "median", "upper_quartile"), curves, strict=True))
    return {"evaluations": (budget * CHECKPOINTS).round().astype(int).tolist(), **named}


def study_figure(title: str, names: Sequence[str], summaries: Sequence[Summary]) -> "Figure":
    figure, axes = new_figure(
        title, "Cost, in the searches that found a feasible design", ", ".join(names)
    )
    axes.boxplot([one.costs for one in summaries], orientation="horizontal", whis=(0, 100))
    labels = [f"{label(one.setting)}\n{len(one.costs)} of {one.runs}" for one in summaries]
    axes.set_yticks(range(1, len(labels) + 1), labels)
    axes.invert_yaxis()
    axes.xaxis.set_major_formatter("{x:,.10g}")
    axes.locator_params(axis="x", nbins=6)
    return figure


def text_box(costs: Sequence[float], low: float, high: float, width: int = BOX_WIDTH) -> str:
    """The least, the quartiles and the greatest, on a scale from low to high.

    >>> text_box([0, 2, 4, 6, 10], 0, 10, width=11)
    '├─▒▒█▒▒───┤'
    """
    marks = (np.percentile(costs, [0, 25, 50, 75, 100]) - low) / (high - low or 1) * (width - 1)
    least, lower, median, upper, most = marks.round().astype(int)
    cells = np.full(width, " ")
    cells[least:most] = "─"
    cells[least] = "├"
    cells[most] = "┤"
    cells[lower : upper + 1] = "▒"
    cells[median] = "█"
    return "".join(cells)


def _box_table(summaries: Sequence[Summary]) -> Table:
    costs = [cost for one in summaries for cost in one.costs]
    low, high = number(min(costs), 0), number(max(costs), 0)
    table = figures_table("Costs: minimum, quartiles and maximum", "")
    table.add_column(low + high.rjust(BOX_WIDTH - len(low)), no_wrap=True)
    for one in summaries:
        box = text_box(one.costs, min(costs), max(costs)) if one.costs else "nothing feasible"
        table.add_row(plain(label(one.setting)), plain(box, "cyan"))
    return table


LEVEL = 0.05  # of significance
NEAR_BEST = 1.5  # higher parts of a curve are left out, or they would flatten the rest


def label(setting: tuple[Any, ...]) -> str:
    return ", ".join(map(str, setting)) or "all searches"


def by_setting(runs: Sequence[Run]) -> dict[tuple[Any, ...], list[Run]]:
    return grouped(runs, lambda run: run.setting)


def quartile_curves(runs: Sequence[Run]) -> Array:
    """The lower quartile, median and upper quartile (3, checkpoints) of the best cost so far."""
    costs = np.sort([run.curve for run in runs], axis=0)
    places = np.array([0.25, 0.5, 0.75]) * (len(runs) - 1)
    return (costs[np.floor(places).astype(int)] + costs[np.ceil(places).astype(int)]) / 2


def race_plot(runs: Sequence[Run], budget: int) -> Plot:
    """Each setting's median, in a band that contains the middle half of its searches."""
    curves = {setting: quartile_curves(own) for setting, own in by_setting(runs).items()}
    ends = [curve[1, -1] for curve in curves.values() if np.isfinite(curve[1, -1])]
    top = max(NEAR_BEST * min(ends, default=inf), 1.02 * max(ends, default=0))
    series = []
    for setting, (low, median, high) in curves.items():
        median = np.where(median <= top, median, np.nan)
        band = np.where(np.isnan(median), np.nan, [low, np.minimum(high, top)])
        series.append(Series(budget * CHECKPOINTS, median, label(setting), "", band=band))
    return Plot(series, "Evaluations", "Best cost: median, and the middle half of the searches")


def comparisons(runs: Sequence[Run]) -> dict[tuple[Any, ...], float | None]:
    """Each setting's p-value against the one that ranks first, whose own is None."""
    groups = by_setting(runs)
    costs = [[inf if run.cost is None else run.cost for run in own] for own in groups.values()]
    best, p_values = rank_test(costs)
    return {setting: None if at == best else p_values[at] for at, setting in enumerate(groups)}


def rank_words(runs: Sequence[Run]) -> str:
    p_values = comparisons(runs)
    first = label(next(setting for setting, p in p_values.items() if p is None))
    rest = sorted((p, label(setting)) for setting, p in p_values.items() if p is not None)
    beaten = [f"{name} (p = {p:.2g})" for p, name in rest if p < LEVEL]
    level = [f"{name} (p = {p:.2g})" for p, name in rest if p >= LEVEL]
    words = [f"When the final costs are ranked, {first} comes first."]
    if beaten:
        words.append(f"It is significantly better than {'; '.join(beaten)}.")
    if level:
        words.append(f"It does not differ significantly from {'; '.join(level)}. Try more seeds.")
    words.append(f"(Mann-Whitney U test, with Holm's correction, at the {LEVEL:.0%} level.)")
    return " ".join(words)
