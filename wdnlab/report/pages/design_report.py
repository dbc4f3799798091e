"""A design's report: one HTML file, which a checker can follow with a calculator.

This file works out the figures. templates/report.html has their order and the words around them.
"""

from math import inf
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from rich.table import Table

from wdnlab.evaluation.readings import Reading, critical_readings, relaxed_for
from wdnlab.evaluation.steps import Timeline, timeline
from wdnlab.model import Design, Model
from wdnlab.model.units import HOUR_S
from wdnlab.problem import Problem
from wdnlab.report.designs.bill import bill_tables
from wdnlab.report.designs.criteria import (
    NO_DETAILS,
    History,
    ReportDetails,
    criteria_tables,
    fire_map,
)
from wdnlab.report.designs.tables import (
    cost_rows,
    limits_table,
    simulation_rows,
    tank_table,
    works_tables,
)
from wdnlab.report.designs.verdict import relaxed_words, verdict
from wdnlab.report.designs.violations import list_violations
from wdnlab.report.designs.warnings import warnings_about
from wdnlab.report.drawing.figures import COLOURS, image_html, new_figure, plot_figure
from wdnlab.report.drawing.hydraulic_plots import (
    Profile,
    branch_ends,
    is_branched,
    level_plot,
    margin_figure,
    pressure_plot,
    profile_of,
    profile_plot,
    profile_words,
    schedule_figure,
)
from wdnlab.report.drawing.map import network_map
from wdnlab.report.drawing.svg_map import TIGHT_M, map_drawing, map_sheets
from wdnlab.report.front import PickedPoint, front_plot, front_table
from wdnlab.report.pages.calculation_sheet import calculation_sheet, why_table
from wdnlab.report.pages.design_basis import design_basis
from wdnlab.report.rendering import render
from wdnlab.report.table_style import column_table
from wdnlab.report.text import clock, number
from wdnlab.report.units import Column, Unit, units_of
from wdnlab.search.abilities import PUMP_HOUR
from wdnlab.verification import as_built

NEAR_BEST = 1.25  # more expensive designs lie above the convergence plot, so as not to flatten it
MOST_BRANCHES = 30
MOST_STEPS = 200
MOST_TANK_COLUMNS = 7
WIDE = 9, 4  # inches


def html_report(
    problem: Problem,
    design: Design,
    details: ReportDetails = NO_DETAILS,
    command: str = "",
    point: PickedPoint | None = None,
) -> str:
    """The report of a design. `point` is its place on a front, if it has one."""
    model, design = as_built(problem.model, design)
    every = len(model.network.link_ids) + len(model.network.node_ids)
    history, own, _, fires = details
    cases = [*critical_readings(model, design)]
    profiles, undrawn = _profiles(model, design, cases)
    relaxed = [relaxed_words(model, each) for each in relaxed_for(model, design)]
    charts = [margin_figure(model, design)]
    if len(set(history)) > 1:
        charts.append(_convergence(history))
    return render(
        "report.html",
        title=model.name,
        problem=problem,
        model=model,
        units=units_of(model),
        clock=clock,
        command=command,
        basis=design_basis(problem, model, design),
        works=works_tables(model, design, every),
        verdict=verdict(model, design).plain,
        relaxed=relaxed,
        figures=[*cost_rows(model, design, own), *simulation_rows(model, design)],
        critical=limits_table(model, cases, "The critical case of each limit"),
        violations=[str(each) for each in list_violations(model, design)],
        warnings=[each for each in warnings_about(model, design) if each not in relaxed],
        criteria=criteria_tables(model, details, every),
        front=point and _front(point),
        drawings=map_sheets(network_map(model, design)),
        tight=units_of(model).pressure.of(TIGHT_M, 1),
        fire_map=fires and map_drawing(fire_map(model, design, fires)),
        profiles=[
            (image_html(plot_figure(profile_plot(each), each.title), WIDE), profile_words(each))
            for each in profiles
        ],
        path=_path_table(profiles[0]),
        undrawn_branches=undrawn,
        simulated=(model.simulation or model.whole_run) and _simulated(model, design),
        bill=bill_tables(problem, design),
        sheet=calculation_sheet(problem, model, design, profiles[0].state),
        why=why_table(problem, model, design),
        charts=[_chart(each) for each in charts],
    )


def _profiles(model: Model, design: Design, cases: list[Reading]) -> tuple[list[Profile], int]:
    """To each limit's critical junction, and the end of each branch; and how many are left out."""
    found = [profile_of(model, design)]
    for case in cases:
        is_at_a_node = case.limit.quantity.element == "node"
        if is_at_a_node and case.scenario is not None and case.margin < inf:
            found.append(profile_of(model, design, case.element, (case.scenario, case.time_s)))
    ends = branch_ends(model, design) if is_branched(model.network) else []
    found += [profile_of(model, design, end) for end in ends[:MOST_BRANCHES]]
    return [*{each.title: each for each in found}.values()], len(ends[MOST_BRANCHES:])


def _path_table(profile: Profile) -> Table:
    network, length = profile.model.network, units_of(profile.model).length
    columns = [
        Column("Node", [network.node_ids[node] for node in profile.nodes]),
        Column("Through link", ["-", *(network.link_ids[link] for link in profile.links)]),
        length.column("Distance", profile.distance_m),
        length.column("Head loss", np.append(np.nan, profile.loss_m)),
        length.column("Head", profile.head_m),
        length.column("Elevation", profile.ground_m),
        length.column("Required head", profile.required_m),
    ]
    return column_table("Along this grade line", columns, words=2)


def _simulated(model: Model, design: Design) -> dict[str, Any]:
    day = timeline(model, design)
    days = timeline(model, design, True) if "continued" in model.scenarios.kinds else day
    figures = [plot_figure(pressure_plot(model, days), "Lowest pressure")]
    tables, schedule = [], None
    if day.level_m.size:
        figures.append(plot_figure(level_plot(model, days), "Tank levels"))
    if day.level_m.size and design.extremes:
        tables.append(tank_table(model, design))
    if model.simulation and len(day.hour) <= MOST_STEPS:
        tables.append(_step_table(model, day))
    if model.decisions.subject(PUMP_HOUR):
        schedule = image_html(schedule_figure(model, design), (9, 6))
    return {"schedule": schedule, "charts": [*map(_chart, figures)], "tables": tables}


def _step_table(model: Model, day: Timeline) -> Table:
    """The energy of a step is its power times the time until the next step."""
    network, units, rates = model.network, units_of(model), model.energy_prices
    columns = [
        Column("Time", [clock(hour) for hour in day.hour]),
        units.flow.column("Demand", day.demand_m3_s),
        units.pressure.column("Lowest pressure at a customer", day.lowest_pressure_m),
    ]
    for tank, name in enumerate(network.tank_ids[:MOST_TANK_COLUMNS]):
        columns.append(units.length.column(f"Level in {name}", day.level_m[:, tank]))
    if day.power_kw.any():
        hours = np.append(day.hour, day.hour[-1]).clip(max=network.schedule.duration_s / HOUR_S)
        columns.append(Unit("kW").column("Pumps", day.power_kw))
        columns.append(Unit("kWh").column("Energy", day.power_kw * np.diff(hours)))
        prices = rates.between((hours * HOUR_S).round().astype(int)) if rates else None
        if prices is not None and not np.ptp(prices, axis=1).any():  # all pumps pay the same
            columns.append(Column("Cost", [number(x) for x in day.power_kw * prices[:, 0]]))
    return column_table(f"Each step, to {clock(day.hour[-1])}", columns)


def _front(point: PickedPoint) -> dict[str, Any]:
    front, row = point[:4], point.row
    table = front_table(*front)
    table.title = "The front"
    return {"row": row, "image": image_html(plot_figure(front_plot(*front)), WIDE), "table": table}


def _convergence(history: History) -> Figure:
    figure, axes = new_figure("Convergence", "Evaluations", "Best total cost")
    evaluations, costs = zip(*history, strict=True)
    axes.plot(evaluations, costs, ".-", drawstyle="steps-post", color=COLOURS["cyan"])
    axes.yaxis.set_major_formatter("{x:,.10g}")
    if evaluations[-1] > 20 * evaluations[0]:  # most of the gain comes early
        axes.set_xscale("log")
    near = [cost for cost in costs if cost <= NEAR_BEST * costs[-1]]
    if (height := max(near) - min(near)) > 0 and len(near) < len(costs):
        axes.set_ylim(min(near) - 0.05 * height, max(near) + 0.15 * height)
    return figure


def _chart(figure: Figure) -> str:
    (axes,) = figure.axes
    if axes.get_xscale() == "linear":
        axes.locator_params(axis="x", nbins=4, integer=True, steps=[1, 2, 3, 6, 10])
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.xaxis.set_minor_formatter("")
    return image_html(figure)
