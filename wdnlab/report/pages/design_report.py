"""A design's report: one HTML file, which a checker can follow with a calculator.

This file works out the figures. templates/report.html has their order and the words around them.
"""

from collections.abc import Iterable
from math import inf
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from rich.table import Table

from wdnlab.evaluation.limits import PRESSURE, bound_in
from wdnlab.evaluation.readings import Reading, Timeline, critical_readings, state_at, timeline
from wdnlab.hydraulics.states import node_heads
from wdnlab.model import LEAST, Design, Model, States
from wdnlab.model.units import HOUR_S
from wdnlab.problem import Problem
from wdnlab.report.designs.advice import warnings_about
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
    margin_text,
    simulation_rows,
    tank_table,
    text_table,
    verdict,
    works_tables,
)
from wdnlab.report.designs.violations import (
    list_violations,
    state_name,
)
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
from wdnlab.report.drawing.map import link_kind, network_map, source_kind
from wdnlab.report.drawing.svg_map import TIGHT_M, map_drawing, map_sheets
from wdnlab.report.front import PickedPoint, front_plot, front_table
from wdnlab.report.pages.design_basis import ROUGHNESS, design_basis, shown_roughness
from wdnlab.report.rendering import render
from wdnlab.report.text import clock, number, units_of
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
    history, own, added, fires = details
    cases = [*critical_readings(model, design)]
    profiles, undrawn = _profiles(model, design, cases)
    state = state_at(model, design, *profiles[0].state)
    criteria = criteria_tables(model, design, added, fires, every)
    charts = [margin_figure(model, design)]
    charts += [_convergence(history)] if len(set(history)) > 1 else []
    return render(
        "report.html",
        title=model.name,
        problem=problem,
        model=model,
        units=units_of(model),
        clock=clock,
        command=command,
        basis=design_basis(problem, model, design),
        works=[*works_tables(model, design, every)],
        verdict=verdict(design).plain,
        figures=[*cost_rows(model, design, own), *simulation_rows(model, design)],
        critical=limits_table(model, cases, "The critical case of each limit"),
        violations=[str(each) for each in list_violations(model, design)],
        warnings=warnings_about(model, design),
        criteria=[table for table in criteria if "in each case" not in str(table.title)],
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
        state=state_name(model, *profiles[0].state),
        state_tables=[_node_table(model, state), _link_table(model, design, state)],
        charts=[_chart(each) for each in charts],
    )


def _profiles(model: Model, design: Design, cases: list[Reading]) -> tuple[list[Profile], int]:
    """To each limit's critical junction, and the end of each branch; and how many are left out."""
    found = [profile_of(model, design)]
    for case in cases:
        if (
            case.limit.quantity.element == "node"
            and case.scenario is not None
            and case.margin < inf
        ):
            found.append(profile_of(model, design, case.element, (case.scenario, case.time_s)))
    ends = branch_ends(model, design) if is_branched(model.network) else []
    found += [profile_of(model, design, end) for end in ends[:MOST_BRANCHES]]
    return [*{each.title: each for each in found}.values()], len(ends[MOST_BRANCHES:])


def _path_table(profile: Profile) -> Table:
    network, length = profile.model.network, units_of(profile.model).length
    columns = {
        "Distance": profile.distance_m,
        "Head loss": np.append(np.nan, profile.loss_m),
        "Head": profile.head_m,
        "Elevation": profile.ground_m,
        "Required head": profile.required_m,
    }
    rows = zip(
        (network.node_ids[node] for node in profile.nodes),
        ["-", *(network.link_ids[link] for link in profile.links)],
        *([length(x) for x in each] for each in columns.values()),
        strict=True,
    )
    headers = "Node", "Through link", *(f"{name} ({length})" for name in columns)
    return text_table("Along this grade line", headers, rows, words=2)


def _node_table(model: Model, state: States) -> Table:
    network, units = model.network, units_of(model)
    length, pressure, nodes = units.length, units.pressure, len(network.node_ids)
    head_m, flow_m3_s = node_heads(model, state)[0], state.flow_m3_s[0]
    arrives, leaves = (np.bincount(x, flow_m3_s, nodes) for x in (network.end, network.start))
    ground_m = np.append(network.elevation_m, head_m[len(network.junction_ids) :])
    ground_m[network.tanks.node] -= state.level_m[0]
    scenario = model.scenarios.rows[state.scenario[0]]
    least_m = np.full(nodes, -inf)
    least_m[: len(network.junction_ids)] = bound_in(model, scenario, PRESSURE, LEAST)
    rows = []
    for node, name in enumerate(network.node_ids):
        kind = "junction" if node < len(network.junction_ids) else source_kind(network, node)
        pressure_m = head_m[node] - ground_m[node]
        demand = units.flow(arrives[node] - leaves[node], units.flow.decimals + 2)
        levels = length(ground_m[node], 3), length(head_m[node], 3), pressure(pressure_m, 3)
        margin = margin_text(round(pressure_m - least_m[node], 7), pressure).plain
        rows.append([name, kind, demand, *levels, pressure(least_m[node]), margin])
    headers = [
        "Node",
        "Kind",
        f"Demand ({units.flow})",
        f"Elevation ({length})",
        f"Head ({length})",
    ]
    headers += [f"{name} ({pressure})" for name in ("Pressure", "Minimum", "Margin")]
    return text_table("Nodes", headers, rows, words=2)


def _link_table(model: Model, design: Design, state: States) -> Table:
    network, units = model.network, units_of(model)
    shown, head_m = network_map(model, design), node_heads(model, state)[0]
    flow_m3_s, speed_m_s = state.flow_m3_s[0], np.abs(state.water_velocity_m_s[0])
    is_built = network.is_pipe & (shown.diameter_m > 0)
    kinds = np.array([link_kind(network, link) for link in range(len(is_built))], dtype=object)
    kinds[network.is_pipe] = "existing"
    kinds[model.sized] = [(shown.actions or {}).get(link, "new") for link in model.sized]
    is_closed = np.where(network.is_pipe, np.isnan(speed_m_s), flow_m3_s == 0) & state.converged[0]
    is_closed |= np.arange(len(kinds)) == model.scenarios.rows[state.scenario[0]].event.closed
    kinds[is_closed] += ", closed"
    kinds[network.is_pipe & ~is_built] = "not built"
    of_pipes = {
        f"Length ({units.length})": network.length_m / units.length.size,
        f"Diameter ({units.diameter})": shown.diameter_m / units.diameter.size,
        ROUGHNESS[network.formula]: shown_roughness(model, design),
    } | ({"K": network.minor_loss} if network.minor_loss.any() else {})
    columns: dict[str, Any] = {
        "Link": network.link_ids,
        "From": [network.node_ids[node] for node in network.start],
        "To": [network.node_ids[node] for node in network.end],
        "Kind": kinds,
        **{
            header: np.where(is_built, [f"{x:,.6g}" for x in values], "-")
            for header, values in of_pipes.items()
        },
        f"Flow ({units.flow})": [units.flow(x, units.flow.decimals + 2) for x in flow_m3_s],
        f"Water velocity ({units.velocity})": [units.velocity(x) for x in speed_m_s],
        f"Head loss ({units.length})": [
            units.length(x, 3) for x in head_m[network.start] - head_m[network.end]
        ],
    }
    return text_table("Links", columns, zip(*columns.values(), strict=True), words=4)


def _simulated(model: Model, design: Design) -> dict[str, Any]:
    day = timeline(model, design)
    days = timeline(model, design, True) if "continued" in model.scenarios.kinds else day
    figures = [plot_figure(pressure_plot(model, days), "Lowest pressure")]
    tables = []
    if day.level_m.size:
        figures.append(plot_figure(level_plot(model, days), "Tank levels"))
        tables += [tank_table(model, design)] if design.extremes else []
    if model.simulation and len(day.hour) <= MOST_STEPS:
        tables.append(_step_table(model, day))
    schedule = model.decisions.subject(PUMP_HOUR) and image_html(
        schedule_figure(model, design), (9, 6)
    )
    return {"schedule": schedule, "charts": [*map(_chart, figures)], "tables": tables}


def _step_table(model: Model, day: Timeline) -> Table:
    """The energy of a step is its power times the time until the next step."""
    units, rates = units_of(model), model.energy_prices
    network, pressure = model.network, units.pressure
    columns: dict[str, Iterable[str]] = {
        "Time": map(clock, day.hour),
        f"Demand ({units.flow})": [units.flow(x) for x in day.demand_m3_s],
        f"Lowest pressure at a customer ({pressure})": [pressure(x) for x in day.lowest_pressure_m],
    }
    for tank, name in enumerate(network.tank_ids[:MOST_TANK_COLUMNS]):
        columns[f"Level in {name} ({units.length})"] = [
            units.length(x) for x in day.level_m[:, tank]
        ]
    if day.power_kw.any():
        hours = np.append(day.hour, day.hour[-1]).clip(max=network.schedule.duration_s / HOUR_S)
        columns["Pumps (kW)"] = map(number, day.power_kw)
        columns["Energy (kWh)"] = map(number, day.power_kw * np.diff(hours))
        prices = rates.between((hours * HOUR_S).round().astype(int)) if rates else None
        if prices is not None and not np.ptp(prices, axis=1).any():  # all pumps pay the same
            columns["Cost"] = map(number, day.power_kw * prices[:, 0])
    return text_table(
        f"Each step, to {clock(day.hour[-1])}", columns, zip(*columns.values(), strict=True)
    )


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
