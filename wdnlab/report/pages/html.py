"""A design as one HTML file, which needs no script, no font and no connection."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from wdnlab.evaluation import tightest
from wdnlab.evaluation.fire_flow import FireFlows
from wdnlab.evaluation.timeline import timeline
from wdnlab.model import Design, Problem
from wdnlab.report.designs.advice import review
from wdnlab.report.designs.bill import lots
from wdnlab.report.designs.criteria import (
    NO_DETAILS,
    History,
    ReportDetails,
    criteria_tables,
    fire_map,
)
from wdnlab.report.designs.tables import (
    cost_rows,
    node_table,
    pipe_table,
    simulation_rows,
    tank_table,
    verdict,
    works_tables,
)
from wdnlab.report.designs.violations import list_violations
from wdnlab.report.drawing.figures import image_html, new_figure, plot_figure
from wdnlab.report.drawing.hydraulic_plots import (
    branch_ends,
    is_branched,
    level_plot,
    pressure_plot,
    profile_of,
    profile_plot,
    profile_words,
    schedule_figure,
)
from wdnlab.report.drawing.map import network_map
from wdnlab.report.drawing.svg_map import SYMBOLS, TIGHT_M, map_svg, size_colours, symbol
from wdnlab.report.pages.page import (
    MOST_NAMED,
    as_html,
    html_cards,
    html_list,
    html_page,
    html_table,
    rich_table,
)
from wdnlab.report.text import number
from wdnlab.report.units import units_of

NEAR_BEST = 1.25  # more expensive designs lie above the convergence plot, so as not to flatten it
MOST_PROFILES = 30
BLUE = "#1f6f9b"
RED = "#c62828"
LEGEND = {  # by class in the map; only what the map shows is listed
    "ample": "node",
    "tight": "node within {} of a limit",
    "failing": "node outside its limits",
    "halo": "water velocity outside its limits",
    "existing": "existing pipe",
    "unbuilt": "not built",
    "line": "lined",
    "replace": "replaced",
    "duplicate": "duplicate",
    "new": "new",
}


def html_report(problem: Problem, design: Design, details: ReportDetails = NO_DETAILS) -> str:
    """The verdict, the map, the costs, the search's progress, and every node and pipe."""
    every = len(problem.network.link_ids) + len(problem.network.node_ids)
    history, own, added, fires = details
    tables = criteria_tables(problem, design, added, fires, every)
    sections = {
        "Limits not met": html_list(map(str, list_violations(problem, design))),
        "Warnings": html_list(review(problem, design)),
        **{str(table.title): rich_table(table) for table in works_tables(problem, design, every)},
        "Map": _map(problem, design),
        "Hydraulic grade line": _profiles(problem, design),
        "Available fire flow": _fire_map(problem, design, fires) if fires else "",
        **{
            str(table.title): rich_table(table) + f"<p>{table.caption or ''}</p>"
            for table in tables
            if "fire" not in str(table.title)
        },
        "The extended-period simulation": _day(problem, design),
        "Pipes to lay": _sizes(problem, design),
        "Margins and convergence" if history else "Margins": _charts(problem, design, history),
        "Hydrants": "".join(rich_table(table) for table in tables if "fire" in str(table.title)),
        "Notes on the input": html_list(problem.notices),
        "Nodes": rich_table(node_table(problem, design, every)),
        "Pipes": rich_table(pipe_table(problem, design, every)),
    }
    body = [f"<section>\n<h2>{h}</h2>\n{html}\n</section>" for h, html in sections.items() if html]
    summary = _summary(problem, design, own)
    return html_page(problem.name, "Design report", problem.description, [summary, *body])


def _summary(problem: Problem, design: Design, own: Design | None) -> str:
    cards = [("met" if design.feasible else "unmet", "Limits", verdict(design).plain)]
    rows = *cost_rows(problem, design, own), *simulation_rows(problem, design)
    return html_cards([*cards, *(("", label, value) for label, value in rows)])


def _map(problem: Problem, design: Design) -> str:
    svg = map_svg(network_map(problem, design))
    colours = {} if problem.works else size_colours(design.diameter_m)
    units = units_of(problem)
    sizes = [
        f'<span><i style="background: {colour}"></i>{units.size(size)} {units.diameter}</span>'
        for size, colour in colours.items()
        if size > 0
    ]
    marks = [
        f'<span><i class="{kind}"></i>{words.format(units.pressure.of(TIGHT_M, 1))}</span>'
        for kind, words in LEGEND.items()
        if f'class="{kind}"' in svg
    ]
    marks += [
        f'<span><svg viewBox="-11 -11 22 22">{symbol(kind)}</svg>{kind}</span>'
        for kind in SYMBOLS
        if f'class="symbol {kind}"' in svg
    ]
    legend = "".join(f"<p>{' '.join(row)}</p>" for row in (sizes[:MOST_NAMED], marks))
    return f"<figure>{svg}<figcaption>{legend}</figcaption></figure>"


def _profiles(problem: Problem, design: Design) -> str:
    """The profile to the critical junction; or in a branched network, that of each branch."""
    ends: list[Any] = branch_ends(problem, design) if is_branched(problem.network) else []
    parts = []
    for end in ends[:MOST_PROFILES] or [None]:
        profile = profile_of(problem, design, end)
        image = image_html(plot_figure(profile_plot(profile), profile.title), (9, 4))
        parts.append(f'<div class="wide">{image}</div><p>{as_html(profile_words(profile))}</p>')
    if len(ends) > MOST_PROFILES:
        parts.append(
            f"<p>Only the {MOST_PROFILES} most critical of {len(ends):,} branches are drawn.</p>"
        )
    return "".join(parts)


def _fire_map(problem: Problem, design: Design, fires: FireFlows) -> str:
    words = {"failing": "less than needed", "tight": "under 10 % spare", "ample": "enough"}
    marks = " ".join(f'<span><i class="{kind}"></i>{text}</span>' for kind, text in words.items())
    svg = map_svg(fire_map(problem, design, fires))
    return f"<figure>{svg}<figcaption><p>{marks}</p></figcaption></figure>"


def _sizes(problem: Problem, design: Design) -> str:
    units = units_of(problem)
    length = units.length
    headers = (
        f"Diameter ({units.diameter})",
        "Pipes",
        f"Length ({length})",
        f"Cost per {length}",
        "Cost",
    )
    sizes = lots(problem, design)
    rows = [
        [
            units.size(lot.diameter_m)
            + f", {units.rating.of(lot.rating_m)}" * (lot.rating_m < np.inf),
            number(lot.pipes, 0),
        ]
        + [length(lot.length_m, 0), number(lot.cost_per_m * length.size), number(lot.cost)]
        for lot in sizes
    ]
    pipes = sum(lot.pipes for lot in sizes)
    length_m = sum(lot.length_m for lot in sizes)
    total = ["Total", number(pipes, 0), length(length_m, 0), "", number(design.pipe_cost)]
    return html_table(headers, [*rows, total], "totalled")


def _day(problem: Problem, design: Design) -> str:
    if not (problem.simulation or problem.whole_run):
        return ""
    day = timeline(problem, design)
    tanks = ""
    figures = [plot_figure(pressure_plot(problem, day), "Lowest pressure")]
    if day.level_m.size:
        figures.append(plot_figure(level_plot(problem, day), "Tank levels"))
        tanks = rich_table(tank_table(problem, design)) if design.extremes else ""
    hours = image_html(schedule_figure(problem, design), (9, 6)) if problem.timetable else ""
    charts = "".join(map(_image, figures))
    return f'<div class="wide">{hours}</div><div class="charts">{charts}</div>{tanks}'


def _charts(problem: Problem, design: Design, history: History) -> str:
    figures = [_margin_chart(problem, design), *([_convergence(history)] if history else [])]
    return f'<div class="charts">{"".join(map(_image, figures))}</div>'


def _margin_chart(problem: Problem, design: Design) -> Figure:
    unit = units_of(problem).pressure
    margin = np.sort(tightest(problem, design, "pressure").margin.min(axis=0)) / unit.size
    figure, axes = new_figure(
        "Pressure margins", "Nodes, smallest margin first", f"Margin to the nearer limit ({unit})"
    )
    margin = np.nan_to_num(margin, posinf=0, neginf=0)
    axes.stairs(margin.clip(min=0), fill=True, color=BLUE)
    axes.stairs(margin.clip(max=0), fill=True, color=RED)
    return figure


def _convergence(history: History) -> Figure:
    figure, axes = new_figure("Convergence", "Evaluations", "Best total cost")
    evaluations, costs = zip(*history, strict=True)
    axes.plot(evaluations, costs, ".-", drawstyle="steps-post", color=BLUE)
    axes.yaxis.set_major_formatter("{x:,.10g}")
    if evaluations[-1] > 20 * evaluations[0]:  # most of the gain comes early
        axes.set_xscale("log")
    near = [cost for cost in costs if cost <= NEAR_BEST * costs[-1]]
    if (height := max(near) - min(near)) > 0 and len(near) < len(costs):
        axes.set_ylim(min(near) - 0.05 * height, max(near) + 0.15 * height)
    return figure


def _image(figure: Figure) -> str:
    (axes,) = figure.axes
    if axes.get_xscale() == "linear":
        axes.locator_params(axis="x", nbins=4, integer=True, steps=[1, 2, 3, 6, 10])
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.xaxis.set_minor_formatter("")
    return image_html(figure)
