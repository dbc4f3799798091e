"""What grading shows: a page for each student, and a table and a plot for the lecturer."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from rich.table import Table

from wdnlab.coursework.marks import Graded, Mark
from wdnlab.coursework.scale import Scale
from wdnlab.files.outputs.tables import Rows
from wdnlab.report.designs.tables import figures_table, node_table
from wdnlab.report.drawing.figures import COLOURS, new_figure
from wdnlab.report.drawing.map import network_map
from wdnlab.report.drawing.svg import map_svg
from wdnlab.report.pages.page import as_html, html_cards, html_list, html_page, rich_table
from wdnlab.report.text import number, plain
from wdnlab.report.units import units_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OUTLIER = 3  # times the upper quartile: a greater gap is shown by an arrow, and not to scale


def feedback_html(graded: Graded, scale: Scale) -> str:
    """It gives the optimum's cost, but not its design."""
    mark, problem, design = graded
    verdict = "✓ all met" if mark.feasible else "✗ not met" if design else "✗ no design"
    cards = [("", "Mark", f"{_figure(mark)} of {scale.full_mark:g}")]
    cards += [("met" if mark.feasible else "unmet", "Limits", verdict)]
    cards += [
        ("", "Your cost", number(mark.total_cost)),
        ("", "Best known cost", number(mark.optimum)),
    ]
    cards += [("", "Above the best known", f"{number(mark.gap_percent)} %")] * mark.feasible
    how = as_html(" ".join(scale.sentences(problem)))
    body = [html_cards(cards), html_list(mark.remarks), f"<p>{how}</p>"]
    if problem and design:
        body += [
            f"<h2>Your design ({units_of(problem).diameter})</h2>",
            map_svg(network_map(problem, design), sizes=True),
        ]
        body += ["<h2>The pressures in your design</h2>", rich_table(node_table(problem, design))]
    title = f"{mark.name} ({mark.student})" if mark.name else mark.student
    return html_page(title, "Feedback", problem.name if problem else "", body)


def _figure(mark: Mark) -> str:
    return "-" if mark.mark is None else f"{mark.mark:g}"


def marks_table(marks: Sequence[Mark]) -> Table:
    table = figures_table("Marks", "Student", "Cost", "Optimum", "Gap (%)", "Mark")
    table.add_column("Remarks", overflow="fold")
    for mark in marks:
        more = f" (+{len(mark.remarks) - 1})" * (len(mark.remarks) > 1)
        table.add_row(
            plain(mark.student),
            *(number(cost, 0) for cost in (mark.total_cost, mark.optimum)),
            number(mark.gap_percent),
            _figure(mark),
            plain("".join(mark.remarks[:1]) + more, "" if mark.feasible else "red"),
        )
    return table


def marks_rows(marks: Sequence[Mark]) -> Rows:
    rows = (
        mark._replace(feasible=str(mark.feasible).lower(), remarks=" ".join(mark.remarks))  # type: ignore[arg-type]
        for mark in marks
    )
    return Rows(Mark._fields, rows)


def class_figure(title: str, marks: Sequence[Mark]) -> "Figure":
    """Each feasible design's gap, in order; no names, so that it can be shown to the class."""
    gaps = np.sort([mark.gap_percent for mark in marks if mark.gap_percent is not None])
    failed = sum(not mark.feasible and mark.total_cost is not None for mark in marks)
    missing = len(marks) - len(gaps) - failed
    counts = f"{len(gaps)} feasible, {failed} infeasible, {missing} with no design"
    figure, axes = new_figure(
        f"{title}: {counts}", "Students, best first", "Cost above the student's own optimum (%)"
    )
    places = np.arange(1, len(gaps) + 1)
    top = max(OUTLIER * np.percentile(gaps, 75, method="lower"), 10) if len(gaps) else 10
    is_far = gaps > top
    top = min(top, 1.15 * max([1, *gaps[~is_far]]))
    axes.vlines(places, 0, gaps.clip(max=top), color=COLOURS["cyan"], alpha=0.4)
    axes.plot(places[~is_far], gaps[~is_far], "o", color=COLOURS["cyan"])
    for place, gap in zip(places[is_far], gaps[is_far], strict=True):
        axes.plot(place, top, "^", color=COLOURS["red"])
        axes.annotate(f"{gap:,.0f} % ", (place, top), ha="right", va="top", rotation=90)
    axes.locator_params(axis="x", integer=True)
    return figure
