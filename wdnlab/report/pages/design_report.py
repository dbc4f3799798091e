"""A design's report: one HTML file, which a checker can follow with a calculator.

This file works out the figures. templates/report.html has their order and the words around them.
"""

from collections.abc import Iterable, Iterator
from math import inf
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from rich.table import Table

from wdnlab.evaluation.limits import EVERY_LIMIT, LEAST, LIMITS, SIZE_LIMITS, bounds_of, margins_of
from wdnlab.evaluation.readings import Timeline, critical_of, state_at, timeline
from wdnlab.hydraulics.states import node_heads, reserve_levels
from wdnlab.model import CUT_OFF_M, Design, Problem, States, scenarios_of
from wdnlab.model.units import HOUR_S
from wdnlab.report.designs.advice import review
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
    margin_text,
    simulation_rows,
    tank_table,
    text_table,
    verdict,
    works_tables,
)
from wdnlab.report.designs.violations import (
    Violation,
    _of_limit,
    _of_sizes,
    hour_of,
    list_violations,
    scenario_name,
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
from wdnlab.report.pages.design_basis import (
    EVENTS,
    ROUGHNESS,
    design_basis,
    limit_words,
    shown_roughness,
)
from wdnlab.report.rendering import render
from wdnlab.report.text import clock, number, units_of

NEAR_BEST = 1.25  # more expensive designs lie above the convergence plot, so as not to flatten it
MOST_BRANCHES = 30
MOST_STEPS = 200
MOST_TANK_COLUMNS = 7
OF_GROUPS = "least size", "shared size"
WIDE = 9, 4  # inches


class CriticalCase(NamedTuple):
    """Where and when a design comes nearest to a limit, or goes furthest beyond it."""

    name: str
    reading: Violation | None  # None if the limit applies, but what it forbids never begins
    margin: float
    element: int = 0
    state: tuple[int, int] = (0, 0)  # the scenario and the time


def html_report(
    problem: Problem,
    design: Design,
    details: ReportDetails = NO_DETAILS,
    command: str = "",
    point: PickedPoint | None = None,
) -> str:
    """The report of a design as it is built. `point` is its place on a front, if it has one."""
    every = len(problem.network.link_ids) + len(problem.network.node_ids)
    history, own, added, fires = details
    cases = [*critical_cases(problem, design)]
    profiles, undrawn = _profiles(problem, design, cases)
    state = state_at(problem, design, *profiles[0].state)
    criteria = criteria_tables(problem, design, added, fires, every)
    charts = [margin_figure(problem, design)]
    charts += [_convergence(history)] if len(set(history)) > 1 else []
    return render(
        "report.html",
        title=problem.name,
        problem=problem,
        units=units_of(problem),
        clock=clock,
        command=command,
        basis=design_basis(problem, design),
        works=[*works_tables(problem, design, every)],
        verdict=verdict(design).plain,
        figures=[*cost_rows(problem, design, own), *simulation_rows(problem, design)],
        critical=_critical_table(problem, cases),
        violations=[str(each) for each in list_violations(problem, design)],
        warnings=review(problem, design),
        criteria=[table for table in criteria if "in each case" not in str(table.title)],
        front=point and _front(point),
        drawings=map_sheets(network_map(problem, design)),
        tight=units_of(problem).pressure.of(TIGHT_M, 1),
        fire_map=fires and map_drawing(fire_map(problem, design, fires)),
        profiles=[
            (image_html(plot_figure(profile_plot(each), each.title), WIDE), profile_words(each))
            for each in profiles
        ],
        path=_path_table(profiles[0]),
        undrawn_branches=undrawn,
        simulated=(problem.simulation or problem.whole_run) and _simulated(problem, design),
        bill=bill_tables(problem, design),
        state=_state_name(problem, *profiles[0].state),
        state_tables=[_node_table(problem, state), _link_table(problem, design, state)],
        charts=[_chart(each) for each in charts],
    )


def critical_cases(problem: Problem, design: Design) -> Iterator[CriticalCase]:
    """One for each limit in normal flow, and one more for fires, outages and static pressure."""
    kinds = np.array([kind if kind in EVENTS else "" for kind in scenarios_of(problem).kinds])
    for name, margin in margins_of(problem, design).items():
        if name not in LIMITS:
            is_idle = SIZE_LIMITS[name].quantity in OF_GROUPS and "groups" not in problem.spec
            if np.isfinite(margin).any() and not is_idle:
                (reading,) = _of_sizes(problem, design, name, [[0, int(np.nanargmin(margin))]])
                spare = EVERY_LIMIT[name].side * (reading.value - reading.limit)
                yield CriticalCase(name, reading, spare if margin.min() < 0 else max(spare, 0))
            continue
        bound = bounds_of(problem)[name]
        if name == "least pressure" and problem.reference:  # as in `critical_junction`
            margin = np.where(problem.reference.is_exempt & (margin >= 0), inf, margin)
        applies = np.isfinite(bound) & ((bound != CUT_OFF_M) | (margin < 0))
        _, scenario, time_s = critical_of(problem, design, name)
        for kind in dict.fromkeys(kinds[applies.any(axis=1)]):
            own = np.where(applies & (kinds == kind)[:, None], margin, inf)
            case, at = divmod(int(own.argmin()), own.shape[1])
            (reading,) = _of_limit(problem, design, name, [[case, at]])
            if name == "reserve":  # its reading is from the reserve, and not from the bottom
                level_m = reserve_levels(problem, design.diameter_m)[at]
                reading = reading._replace(value=reading.value + level_m, limit=level_m)
            state = int(scenario[case, at]), int(time_s[case, at])
            yield CriticalCase(name, reading if own.min() < inf else None, own.min(), at, state)


def _state_name(problem: Problem, scenario: int, time_s: int) -> str:
    hour = hour_of(problem, scenario, time_s)
    name = scenario_name(problem, scenario) or "normal flow"
    return name if hour is None else f"{name}, at {clock(hour)}"


def _critical_table(problem: Problem, cases: list[CriticalCase]) -> Table:
    rows = []
    for name, reading, margin, _, state in cases:
        limit = EVERY_LIMIT[name]
        unit = getattr(units_of(problem), limit.unit)
        if reading is None:
            rows.append([limit_words(name), "none", "It does not occur.", "-", "-", "-"])
            continue
        place = "the design" if limit.element == "design" else f"{reading.element} {reading.id}"
        when = _state_name(problem, *state) if name in LIMITS else "-"
        bound = f"{'≥' if limit.side == LEAST else '≤'} {unit.of(reading.limit)}"
        spare = f"{'✗' if margin < 0 else '✓'} {unit.of(margin, unit.decimals and 3)}"
        rows.append([limit_words(name), place, when, unit.of(reading.value), bound, spare])
    headers = "Limit", "Where", "When", "Value", "Required", "Margin"
    return text_table(
        "The critical case of each limit", headers, dict.fromkeys(map(tuple, rows)), words=3
    )


def _profiles(
    problem: Problem, design: Design, cases: list[CriticalCase]
) -> tuple[list[Profile], int]:
    """To each limit's critical junction, and the end of each branch; and how many are left out."""
    found = [profile_of(problem, design)]
    for case in cases:
        if case.reading and case.reading.element == "node":
            found.append(profile_of(problem, design, case.element, case.state))
    ends = branch_ends(problem, design) if is_branched(problem.network) else []
    found += [profile_of(problem, design, end) for end in ends[:MOST_BRANCHES]]
    return [*{each.title: each for each in found}.values()], len(ends[MOST_BRANCHES:])


def _path_table(profile: Profile) -> Table:
    network, length = profile.problem.network, units_of(profile.problem).length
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


def _node_table(problem: Problem, state: States) -> Table:
    network, units = problem.network, units_of(problem)
    length, pressure, nodes = units.length, units.pressure, len(network.node_ids)
    head_m, flow_m3_s = node_heads(problem, state)[0], state.flow_m3_s[0]
    arrives, leaves = (np.bincount(x, flow_m3_s, nodes) for x in (network.end, network.start))
    ground_m = np.append(network.elevation_m, head_m[len(network.junction_ids) :])
    ground_m[network.tanks.node] -= state.level_m[0]
    scenario = scenarios_of(problem).rows[state.scenario[0]]
    least_m = np.full(nodes, -inf)
    if "least pressure" in bounds_of(problem):
        least_m[: len(network.junction_ids)] = bounds_of(problem)["least pressure"][scenario.case]
    least_m[scenario.event.exempt] = -inf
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


def _link_table(problem: Problem, design: Design, state: States) -> Table:
    network, units = problem.network, units_of(problem)
    shown, head_m = network_map(problem, design), node_heads(problem, state)[0]
    flow_m3_s, speed_m_s = state.flow_m3_s[0], np.abs(state.water_velocity_m_s[0])
    is_built = network.is_pipe & (shown.diameter_m > 0)
    kinds = np.array([link_kind(network, link) for link in range(len(is_built))], dtype=object)
    kinds[network.is_pipe] = "existing"
    kinds[problem.sized] = [(shown.actions or {}).get(link, "new") for link in problem.sized]
    is_closed = np.where(network.is_pipe, np.isnan(speed_m_s), flow_m3_s == 0) & state.converged[0]
    is_closed |= np.arange(len(kinds)) == scenarios_of(problem).rows[state.scenario[0]].event.closed
    kinds[is_closed] += ", closed"
    kinds[network.is_pipe & ~is_built] = "not built"
    of_pipes = {
        f"Length ({units.length})": network.length_m / units.length.size,
        f"Diameter ({units.diameter})": shown.diameter_m / units.diameter.size,
        ROUGHNESS[network.formula]: shown_roughness(problem, design),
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


def _simulated(problem: Problem, design: Design) -> dict[str, Any]:
    day = timeline(problem, design)
    days = timeline(problem, design, with_week=True) if problem.week else day
    figures = [plot_figure(pressure_plot(problem, days), "Lowest pressure")]
    tables = []
    if day.level_m.size:
        figures.append(plot_figure(level_plot(problem, days), "Tank levels"))
        tables += [tank_table(problem, design)] if design.extremes else []
    if problem.simulation and len(day.hour) <= MOST_STEPS:
        tables.append(_step_table(problem, day))
    schedule = problem.timetable and image_html(schedule_figure(problem, design), (9, 6))
    return {"schedule": schedule, "charts": [*map(_chart, figures)], "tables": tables}


def _step_table(problem: Problem, day: Timeline) -> Table:
    """The energy of a step is its power times the time until the next step."""
    units, tariff = units_of(problem), problem.tariff
    network, pressure = problem.network, units.pressure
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
        prices = tariff.between((hours * HOUR_S).round().astype(int)) if tariff else None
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
