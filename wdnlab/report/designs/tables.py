"""A design as Rich tables: its costs, and each node and pipe with its margin."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from math import inf
from typing import Any

import numpy as np
from rich import box
from rich.console import Group, RenderableType
from rich.table import Column, Table
from rich.text import Text

from wdnlab.evaluation import tightest
from wdnlab.evaluation.readings import Tightest, critical_junction
from wdnlab.files.checks import listed
from wdnlab.hydraulics.states import bores, unit_headloss
from wdnlab.model import Array, Design, Ints, Kind, Problem, scenarios_of, solved_pipes
from wdnlab.report.designs.violations import hour_of, scenario_name
from wdnlab.report.designs.works import pipe_works, pump_spells, tank_works, work_words
from wdnlab.report.text import Unit, clock, number, plain, units_of

MOST_ROWS = 40
MOST_AIRY = 6  # more columns of figures fit 80 characters only if they close up


def design_report(
    problem: Problem, design: Design, own: Design | None = None, more: Sequence[RenderableType] = ()
) -> Group:
    """All the tables, with the verdict last, where it stays in view."""
    tanks = [tank_table(problem, design)] if design.extremes and problem.network.tank_ids else []
    pipes = [pipe_table(problem, design)] if len(problem.sized) or not problem.timetable else []
    tables = *works_tables(problem, design), *pipes, node_table(problem, design), *tanks
    return Group(*tables, *more, cost_table(problem, design, own))


def works_tables(problem: Problem, design: Design, most: int = MOST_ROWS) -> Iterator[Table]:
    """What is to be done, where that is not simply to lay every pipe."""
    units, network = units_of(problem), problem.network
    works = [x for x in pipe_works(problem, design) if x.action not in ("keep", "not built")]
    if len(problem.sized) and (problem.works or len(works) < network.is_pipe.sum()):
        table = figures_table("Works", "Pipe", "Work", f"Length ({units.length})", "Cost")
        table.columns[1].justify = "left"
        pipes = network.is_pipe.sum() - sum(work.action == "duplicate" for work in works)
        table.caption = f"{len(works):,} of {pipes:,} pipes need work."
        if len(works) > most:
            table.caption += f" These {most} cost the most. --bill lists all."
            works = sorted(sorted(works, key=lambda work: -work.cost)[:most])
        for work in works:
            cells = work_words(problem, work), units.length(work.length_m, 0), number(work.cost)
            table.add_row(*map(plain, (network.link_ids[work.link], *cells)))
        yield table
    if tanks := [*tank_works(problem, design)]:
        sizes = f"Volume ({units.volume})", f"Width ({units.length})", f"Bottom ({units.length})"
        table = figures_table("Tanks", "Tank", "Work", *sizes, "Cost")
        for name, action, volume_m3, *lengths_m, cost in tanks:
            figures = units.volume(volume_m3), *(units.length(x) for x in lengths_m), number(cost)
            table.add_row(plain(name), action, *figures)
        yield table
    if problem.timetable:
        table = figures_table("Pumps", "Pump", "Hours on", "Starts", "It runs, by the clock")
        for name, hours, starts, spells in pump_spells(problem, design):
            table.add_row(plain(name), str(hours), str(starts), spells)
        yield table


def figures_table(title: str, label: str, *headers: str) -> Table:
    """An empty table in the house style: a column of labels, then columns of figures."""
    columns = (Column(header, justify="right", overflow="fold") for header in headers)
    return Table(
        Column(label, overflow="fold"),
        *columns,
        title=plain(title, "bold"),
        title_justify="left",
        caption_justify="left",
        box=box.SIMPLE_HEAD,
        padding=(0, 0, 0, 1) if len(headers) > MOST_AIRY else (0, 1),
    )


def text_table(
    title: str, headers: Iterable[str], rows: Iterable[Iterable[str]], words: int = 1
) -> Table:
    """A full table in the house style. The first `words` columns have words, and not figures."""
    table = figures_table(title, *headers)
    for column in table.columns[:words]:
        column.justify = "left"
    for row in rows:
        table.add_row(*map(plain, row))
    return table


def cost_table(problem: Problem, design: Design, own: Design | None) -> Table:
    table = figures_table(problem.name, "", "")
    table.show_header = False
    table.min_width = 36
    for label, value in (*cost_rows(problem, design, own), *simulation_rows(problem, design)):
        table.add_row(label, plain(value), style="bold" if label == "Total cost" else "")
    table.add_row("Limits", verdict(design))
    return table


def cost_rows(problem: Problem, design: Design, own: Design | None) -> Iterator[tuple[str, str]]:
    """`own` is the file's own design, if it is feasible and its sizes are in the catalogue."""
    pump = problem.pumping.pump_at(float(design.head_m)) if problem.pumping else None
    if pump:
        yield "Pump", str(pump.number)
    if problem.pumping:
        length = units_of(problem).length
        yield f"Head H ({length})", length(design.head_m, 3)
    if problem.timetable and not len(problem.sized) and not problem.storage:
        yield "Energy cost", number(design.energy_cost)
        return
    if problem.pays_for_energy or design.tank_cost is not None:
        yield "Pipe cost", number(design.pipe_cost)
    if problem.rebuilt and problem.rebuilt.tanks:
        yield "Break-pressure tanks on pipes", listed(problem.rebuilt.tanks)
    if design.tank_cost is not None:
        yield "Tank cost", number(design.tank_cost)
    if problem.pays_for_energy:
        yield "Energy cost", number(design.energy_cost)
    yield "Total cost", number(design.total_cost)
    if pump and pump.cost is not None:
        yield "Pump cost (not in total)", number(pump.cost)
    if problem.reference_cost and design.feasible and np.isfinite(design.total_cost):
        gap = 100 * (design.total_cost / problem.reference_cost - 1)
        yield f"Compared with {number(problem.reference_cost, 0)}", f"{gap:+z.3f} %"
    elif own and own.total_cost:
        saved = own.total_cost - design.total_cost
        yield "The file's own design", number(own.total_cost)
        yield f"Saved, {100 * saved / own.total_cost:z.1f} %", number(saved)


def simulation_rows(problem: Problem, design: Design) -> Iterator[tuple[str, str]]:
    """What the pumps use, which node is nearest its limit, and how long a time was checked."""
    if problem.whole_run:
        yield "Checked", f"hour {problem.network.inp.hour:g} only"
    if not (extremes := design.extremes) or not problem.simulation:
        return
    if (problem.network.kind == Kind.PUMP).any():
        yield "Pump energy (kWh)", number(extremes.pump_kwh, 0)
        if problem.reference and not problem.timetable:
            yield f"kWh with {problem.reference.words}", number(problem.reference.pump_kwh, 0)
    met = tightest(problem, design, "pressure")
    at = critical_junction(problem, met)
    name = _label(problem, problem.network.junction_ids[at[1]], met.scenario[at]).plain
    when = "".join(f" at {time}" for time in _times(problem, met, at) if time)
    yield "Critical node", f"{name}: {units_of(problem).pressure.of(met.value[at])}{when}"
    days = f", continued to day {problem.week.days:g}" if problem.week else ""
    yield "Checked", f"{int(extremes.steps):,} steps in {float(extremes.last_hour):.4g} h{days}"


def _times(problem: Problem, met: Tightest, at: Any) -> list[str]:
    """The cell of a column of times, if the problem has a simulation."""
    hour = hour_of(problem, met.scenario[at], met.time_s[at])
    return ["" if hour is None else clock(hour)] if problem.simulation else []


def verdict(design: Design) -> Text:
    if not design.converged:
        return Text("✗ the hydraulics did not converge", "bold red")
    if design.feasible:
        return Text("✓ all met", "bold green")
    return Text(f"✗ {design.violations} violated", "bold red")


def pipe_table(problem: Problem, design: Design, most: int = MOST_ROWS) -> Table:
    network = problem.network
    met = tightest(problem, design, "velocity")
    flow_m3_s = np.nan_to_num(met.value) * np.pi / 4 * bores(problem, design.diameter_m) ** 2
    diameter_m = network.diameter_m.copy()
    sized = {work.link for work in pipe_works(problem, design) if work.action != "keep"}
    diameter_m[problem.sized] = solved_pipes(problem, design.diameter_m)[0]
    units = units_of(problem)
    loss_m_km = np.abs(unit_headloss(problem, design.diameter_m, flow_m3_s))
    loss, losses = units.length, loss_m_km * network.length_m / 1000
    if design.fastest_m_s is not None:  # a limit on head loss is one for each km
        loss, losses = units.gradient, loss_m_km
    columns: dict[str, Callable[[int, int], str | Text]] = {
        f"Diameter\n({units.diameter})": lambda _, link: units.size(diameter_m[link]),
        f"Length\n({units.length})": lambda _, link: units.length(network.length_m[link], 0),
        f"Flow\n({units.flow})": lambda *at: units.flow(flow_m3_s[at], units.flow.decimals + 1),
        f"Head\nloss\n({loss})": lambda *at: loss(losses[at]),
        f"Water\nvelocity\n({units.velocity})": lambda *at: units.velocity(abs(met.value[at])),
    }
    if np.isfinite(met.margin).any():
        margin = f"Margin\n({units.velocity})"
        columns[margin] = lambda *at: margin_text(met.margin[at], units.velocity)
    if design.classes and np.isfinite(design.classes.rating_m).any():
        rating_m = dict(zip(problem.sized.tolist(), design.classes.rating_m, strict=True))
        columns[f"Class\n({units.rating})"] = lambda _, link: units.rating(rating_m.get(link, inf))
    table = _timed_table(problem, "Pipes", "Pipe", *columns)
    speed_m_s = np.nan_to_num(np.abs(met.value))
    tightness = np.fmin(met.margin, 1e6 - speed_m_s)  # with no limit, the fastest
    tightness[scenarios_of(problem).are("fire", "outage", "static")] = inf
    for case, link in _rows(table, tightness, np.flatnonzero(network.is_pipe), most):
        kept = "" if link in sized else " (existing)"
        table.add_row(
            _label(problem, network.link_ids[link] + kept, met.scenario[case, link]),
            *(cell(case, link) for cell in columns.values()),
            *_times(problem, met, (case, link)),
        )
    return table


def node_table(problem: Problem, design: Design, most: int = MOST_ROWS) -> Table:
    network, pumping = problem.network, problem.pumping
    units = units_of(problem)
    met = tightest(problem, design, "pressure")
    pressures = {"Pressure": met.value, "Minimum": met.least}
    if np.isfinite(met.most).any():
        pressures["Maximum"] = met.most
    headers = [f"Demand\n({units.flow})", f"Elevation\n({units.length})", f"Head\n({units.length})"]
    headers += [f"{name}\n({units.pressure})" for name in (*pressures, "Margin")]
    table = _timed_table(problem, "Nodes", "Node", *headers)
    if pumping and pumping.list_outlet:
        outlet = plain(f"{network.source_ids[pumping.source]} (pump)")
        level_m = network.source_head_m[pumping.source]
        levels = units.length(level_m), units.length(level_m + design.head_m)
        table.add_row(outlet, "", *levels, units.pressure(design.head_m))
    for at in _rows(table, met.margin, np.arange(len(network.junction_ids)), most):
        scenario = scenarios_of(problem).rows[met.scenario[at]]
        elevation_m = network.elevation_m[at[1]]
        table.add_row(
            _label(problem, network.junction_ids[at[1]], met.scenario[at]),
            units.flow(scenario.demands(problem, int(met.time_s[at]))[at[1]]),
            units.length(elevation_m),
            units.length(elevation_m + met.value[at]),
            *(units.pressure(values[at]) for values in pressures.values()),
            margin_text(met.margin[at], units.pressure),
            *_times(problem, met, at),
        )
    return table


def tank_table(problem: Problem, design: Design) -> Table:
    """The margins are to empty, and to the minimum final level."""
    network = problem.network
    extremes = design.extremes
    assert extremes and problem.simulation
    above_m = extremes.level_m - problem.simulation.least_level_m  # a tank may start empty
    margin_m = np.where(above_m >= 0, above_m, extremes.level_margin_m)
    length = units_of(problem).length
    names = "Start", "Lowest", "At", "Margin", "End", "Margin"
    headers = [name if name == "At" else f"{name}\n({length})" for name in names]
    title = f"Tank levels above the bottom, to {clock(problem.simulation.hours)}"
    table = figures_table(title, "Tank", *headers)
    for tank, name in enumerate(network.tank_ids):
        lowest_m, last_m = extremes.level_m[:, tank]
        margin = margin_m[:, tank]
        table.add_row(
            plain(name),
            length(network.start_level_m[tank]),
            *(length(lowest_m), clock(extremes.level_hour[0, tank])),
            margin_text(margin[0], length),
            *(length(last_m), margin_text(margin[1], length)),
        )
    return table


def _timed_table(problem: Problem, title: str, label: str, *headers: str) -> Table:
    if problem.simulation:
        return figures_table(f"{title}, each at its worst step", label, *headers, "At")
    return figures_table(title, label, *headers)


def _rows(table: Table, margin: Array, places: Ints, most: int) -> list[tuple[int, int]]:
    """Each place in its worst demand case; of a long list, only those with the least margin."""
    if len(places) > most:
        table.caption = f"The {most} most critical of {len(places):,}. --json lists all."
        places = places[np.argsort(margin[:, places].min(axis=0), kind="stable")[:most]]
    return [(int(margin[:, place].argmin()), int(place)) for place in places]


def _label(problem: Problem, name: str, row: int) -> Text:
    is_week = scenarios_of(problem).rows[row].kind == "week"  # its time says so
    scenario = None if is_week else scenario_name(problem, row)
    return plain(f"{name}, {scenario}" if scenario else name)


def margin_text(value: float, unit: Unit) -> Text:
    shown = unit(value, 3 if abs(value) < 1000 else 0)
    return Text(f"✗ {shown}", "bold red") if value < 0 else Text(shown)
