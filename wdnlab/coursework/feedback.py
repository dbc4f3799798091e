"""What shows the marks: each student's page, the lecturer's table, and the plot of the class."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from rich.table import Table

from wdnlab.coursework.marks import Graded, Mark
from wdnlab.coursework.scale import Scale
from wdnlab.files.outputs.writing import Rows
from wdnlab.report.designs.tables import design_tables
from wdnlab.report.designs.verdict import verdict
from wdnlab.report.drawing.figures import COLOURS, new_figure
from wdnlab.report.drawing.map import network_map
from wdnlab.report.drawing.svg_map import map_svg
from wdnlab.report.explanations import failing_path, path_table
from wdnlab.report.rendering import render
from wdnlab.report.table_style import figures_table
from wdnlab.report.text import number, plain
from wdnlab.report.units import units_of
from wdnlab.verification import as_built

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OUTLIER = 3  # times the upper quartile: a greater gap is shown by an arrow, and not to scale


def feedback_html(graded: Graded, scale: Scale) -> str:
    """It gives the optimum's cost, but not its design."""
    mark, model, design = graded
    figures = [
        ("Mark", f"{_figure(mark)} of {scale.full_mark:g}"),
        ("Your cost", number(mark.total_cost)),
        ("Best known cost", number(mark.optimum)),
    ]
    if mark.feasible:
        figures.append(("Above the best known", f"{number(mark.gap_percent)} %"))
    drawn, said = {}, "✗ no design"
    if model and design:
        real, built = as_built(model, design)
        said = str(verdict(real, built)) if mark.feasible else "✗ not met"
        tables = design_tables(real, built)
        if path := failing_path(real, built):
            tables.insert(0, path_table(path, path.title))
        drawn = {
            "unit": units_of(model).diameter,
            "map": map_svg(network_map(real, built)),
            "tables": tables,
        }
    return render(
        "feedback.html",
        title=f"{mark.name} ({mark.student})" if mark.name else mark.student,
        problem=model,
        verdict=said,
        figures=figures,
        remarks=mark.remarks,
        marking=scale.sentences(model),
        **drawn,
    )


def _figure(mark: Mark) -> str:
    return "-" if mark.mark is None else f"{mark.mark:g}"


def marks_table(marks: Sequence[Mark]) -> Table:
    table = figures_table("Marks", "Student", "Cost", "Optimum", "Gap (%)", "Mark")
    table.add_column("Remarks", overflow="fold")
    for mark in marks:
        more = f" (+{len(mark.remarks) - 1})" if len(mark.remarks) > 1 else ""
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
