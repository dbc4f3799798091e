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
from wdnlab.evaluation.readings import (
    Reading,
    Tightest,
    cost_items,
    critical_junction,
    critical_readings,
)
from wdnlab.features.break_pressure_tanks import pipes_with_tanks
from wdnlab.features.pump_hours import pump_spells
from wdnlab.features.tanks import HEIGHT, WIDTH, tank_works
from wdnlab.files.checks import listed
from wdnlab.hydraulics.states import bores, unit_headloss
from wdnlab.model import LEAST, Array, Design, Ints, Kind, Model
from wdnlab.model.units import DAY_S
from wdnlab.report.designs.violations import (
    hour_of,
    in_words,
    is_in_the_usual_tables,
    limit_words,
    scenario_name,
    state_name,
)
from wdnlab.report.designs.works import other_choices, pipe_works, work_words
from wdnlab.report.text import Unit, clock, number, plain, units_of
from wdnlab.search.abilities import PUMP_HOUR

MOST_ROWS = 40
MOST_AIRY = 6  # more columns of figures fit 80 characters only if they close up


def design_report(
    model: Model, design: Design, own: Design | None = None, more: Sequence[RenderableType] = ()
) -> Group:
    """All the tables, with the verdict last, where it stays in view."""
    tanks = [tank_table(model, design)] if design.extremes and model.network.tank_ids else []
    pipes = [pipe_table(model, design)] if len(model.sized) or model.decisions.is_plain else []
    tables = *works_tables(model, design), *pipes, node_table(model, design), *tanks
    others = [x for x in critical_readings(model, design) if not is_in_the_usual_tables(x.limit)]
    limits = [limits_table(model, others, "Other limits")] if others else []
    return Group(*tables, *limits, *more, cost_table(model, design, own))


def works_tables(model: Model, design: Design, most: int = MOST_ROWS) -> Iterator[Table]:
    """What is to be done, where that is not simply to lay every pipe."""
    units, network = units_of(model), model.network
    works = [x for x in pipe_works(model, design) if x.action not in ("keep", "not built")]
    if len(model.sized) and (not model.decisions.is_plain or len(works) < network.is_pipe.sum()):
        table = figures_table("Works", "Pipe", "Work", f"Length ({units.length})", "Cost")
        table.columns[1].justify = "left"
        pipes = network.is_pipe.sum() - sum(work.action == "duplicate" for work in works)
        table.caption = f"{len(works):,} of {pipes:,} pipes need work."
        if len(works) > most:
            table.caption += f" These {most} cost the most. --bill lists all."
            works = sorted(sorted(works, key=lambda work: -work.cost)[:most])
        for work in works:
            cells = work_words(model, work), units.length(work.length_m, 0), number(work.cost)
            table.add_row(*map(plain, (network.link_ids[work.link], *cells)))
        yield table
    if tanks := [*tank_works(model, design)]:
        sizes = f"Volume ({units.volume})", f"Width ({units.length})", f"Bottom ({units.length})"
        table = figures_table("Tanks", "Tank", "Work", *sizes, "Cost")
        for name, action, volume_m3, *lengths_m, cost in tanks:
            figures = units.volume(volume_m3), *(units.length(x) for x in lengths_m), number(cost)
            table.add_row(plain(name), action, *figures)
        yield table
    if spells := [*pump_spells(model, design)]:
        table = figures_table("Pumps", "Pump", "Hours on", "Starts", "It runs, by the clock")
        for name, is_on, starts, words in spells:
            table.add_row(plain(name), str(is_on.sum()), str(starts), words)
        yield table
    rows = [
        (each.id, subject.name, each.name, number(each.price))
        for subject, each in other_choices(model, design)
        if subject.name not in (WIDTH, HEIGHT, PUMP_HOUR)  # they have the tables above
    ]
    if rows:
        yield text_table("Decisions", ("Decision", "Kind", "Choice", "Cost"), rows, words=3)


def limits_table(model: Model, readings: Iterable[Reading], title: str) -> Table:
    """Where and when a design comes nearest to each limit, or goes furthest beyond it."""
    rows = [limit_cells(model, reading) for reading in readings]
    headers = "Limit", "Where", "When", "Value", "Required", "Margin"
    return text_table(title, headers, dict.fromkeys(rows), words=3)


def limit_cells(model: Model, reading: Reading) -> tuple[str, ...]:
    limit, words = reading.limit, in_words(model, reading)
    if reading.margin == inf:
        return limit_words(limit.name), "none", "It does not occur.", "-", "-", "-"
    unit = units_of(model).named(limit.quantity.unit)
    place = "the design" if words.element == "design" else f"{words.element} {words.id}"
    when = "-" if reading.scenario is None else state_name(model, reading.scenario, reading.time_s)
    bound = f"{'≥' if limit.side == LEAST else '≤'} {unit.of(reading.bound)}"
    margin = reading.margin - limit.tolerance
    margin = margin if reading.margin < 0 else max(margin, 0)
    spare = f"{'✗' if margin < 0 else '✓'} {unit.of(margin, unit.decimals and 3)}"
    return limit_words(limit.name), place, when, unit.of(reading.value), bound, spare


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


def cost_table(model: Model, design: Design, own: Design | None) -> Table:
    table = figures_table(model.name, "", "")
    table.show_header = False
    table.min_width = 36
    for label, value in (*cost_rows(model, design, own), *simulation_rows(model, design)):
        table.add_row(plain(label), plain(value), style="bold" if label == "Total cost" else "")
    table.add_row("Limits", verdict(design))
    return table


def cost_rows(model: Model, design: Design, own: Design | None) -> Iterator[tuple[str, str]]:
    """`own` is the file's own design, if it is feasible and its sizes are in the catalogue."""
    pump = model.pumping.pump_at(float(design.head_m)) if model.pumping else None
    if pump:
        yield "Pump", str(pump.number)
    if model.pumping:
        length = units_of(model).length
        yield f"Head H ({length})", length(design.head_m, 3)
    items = cost_items(model, design)
    if not len(model.sized) and [*items] == ["pipe", "energy"]:
        yield "Energy cost", number(design.energy_cost)
        return
    if pipes := pipes_with_tanks(model):
        yield "Break-pressure tanks on pipes", listed(pipes)
    if len(items) > 1:
        yield from (
            (f"{name[0].upper()}{name[1:]} cost", number(cost)) for name, cost in items.items()
        )
    yield "Total cost", number(design.total_cost)
    if pump and pump.cost is not None:
        yield "Pump cost (not in total)", number(pump.cost)
    if model.reference_cost and design.feasible and np.isfinite(design.total_cost):
        gap = 100 * (design.total_cost / model.reference_cost - 1)
        yield f"Compared with {number(model.reference_cost, 0)}", f"{gap:+z.3f} %"
    elif own and own.total_cost:
        saved = own.total_cost - design.total_cost
        yield "The file's own design", number(own.total_cost)
        yield f"Saved, {100 * saved / own.total_cost:z.1f} %", number(saved)


def simulation_rows(model: Model, design: Design) -> Iterator[tuple[str, str]]:
    """What the pumps use, which node is nearest its limit, and how long a time was checked."""
    if model.whole_run:
        yield "Checked", f"hour {model.network.inp.hour:g} only"
    if not (extremes := design.extremes) or not model.simulation:
        return
    if (model.network.kind == Kind.PUMP).any():
        yield "Pump energy (kWh)", number(extremes.pump_kwh, 0)
        if model.reference and not model.decisions.subject(PUMP_HOUR):
            yield f"kWh with {model.reference.words}", number(model.reference.pump_kwh, 0)
    met = tightest(model, design, "pressure")
    at = critical_junction(model, met)
    name = _label(model, model.network.junction_ids[at[1]], met.scenario[at]).plain
    when = "".join(f" at {time}" for time in _times(model, met, at) if time)
    yield "Critical node", f"{name}: {units_of(model).pressure.of(met.value[at])}{when}"
    is_continued = "continued" in model.scenarios.kinds
    days = f", continued to day {model.scenarios.end_s / DAY_S:g}" if is_continued else ""
    yield "Checked", f"{int(extremes.steps):,} steps in {float(extremes.last_hour):.4g} h{days}"


def _times(model: Model, met: Tightest, at: Any) -> list[str]:
    """The cell of a column of times, if the problem has a simulation."""
    hour = hour_of(model, met.scenario[at], met.time_s[at])
    return ["" if hour is None else clock(hour)] if model.simulation else []


def verdict(design: Design) -> Text:
    if not design.converged:
        return Text("✗ the hydraulics did not converge", "bold red")
    if design.feasible:
        return Text("✓ all met", "bold green")
    return Text(f"✗ {design.violations} violated", "bold red")


def pipe_table(model: Model, design: Design, most: int = MOST_ROWS) -> Table:
    network = model.network
    met = tightest(model, design, "velocity")
    flow_m3_s = np.nan_to_num(met.value) * np.pi / 4 * bores(model, design.choices) ** 2
    diameter_m = network.diameter_m.copy()
    sized = {work.link for work in pipe_works(model, design) if work.action != "keep"}
    diameter_m[model.sized] = model.decisions.solved_pipes(design.choices)[0]
    units = units_of(model)
    loss_m_km = np.abs(unit_headloss(model, design.choices, flow_m3_s))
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
        rating_m = dict(zip(model.sized.tolist(), design.classes.rating_m, strict=True))
        columns[f"Class\n({units.rating})"] = lambda _, link: units.rating(rating_m.get(link, inf))
    table = _timed_table(model, "Pipes", "Pipe", *columns)
    speed_m_s = np.nan_to_num(np.abs(met.value))
    tightness = np.fmin(met.margin, 1e6 - speed_m_s)  # with no limit, the fastest
    tightness[model.scenarios.are("events", "static")] = inf
    for case, link in _rows(table, tightness, np.flatnonzero(network.is_pipe), most):
        kept = "" if link in sized else " (existing)"
        table.add_row(
            _label(model, network.link_ids[link] + kept, met.scenario[case, link]),
            *(cell(case, link) for cell in columns.values()),
            *_times(model, met, (case, link)),
        )
    return table


def node_table(model: Model, design: Design, most: int = MOST_ROWS) -> Table:
    network, pumping = model.network, model.pumping
    units = units_of(model)
    met = tightest(model, design, "pressure")
    pressures = {"Pressure": met.value, "Minimum": met.least}
    if np.isfinite(met.most).any():
        pressures["Maximum"] = met.most
    headers = [f"Demand\n({units.flow})", f"Elevation\n({units.length})", f"Head\n({units.length})"]
    headers += [f"{name}\n({units.pressure})" for name in (*pressures, "Margin")]
    table = _timed_table(model, "Nodes", "Node", *headers)
    if pumping and pumping.list_outlet:
        outlet = plain(f"{network.source_ids[pumping.source]} (pump)")
        level_m = network.source_head_m[pumping.source]
        levels = units.length(level_m), units.length(level_m + design.head_m)
        table.add_row(outlet, "", *levels, units.pressure(design.head_m))
    for at in _rows(table, met.margin, np.arange(len(network.junction_ids)), most):
        scenario = model.scenarios.rows[met.scenario[at]]
        elevation_m = network.elevation_m[at[1]]
        table.add_row(
            _label(model, network.junction_ids[at[1]], met.scenario[at]),
            units.flow(scenario.demands(network, int(met.time_s[at]))[at[1]]),
            units.length(elevation_m),
            units.length(elevation_m + met.value[at]),
            *(units.pressure(values[at]) for values in pressures.values()),
            margin_text(met.margin[at], units.pressure),
            *_times(model, met, at),
        )
    return table


def tank_table(model: Model, design: Design) -> Table:
    """The margins are to empty, and to the minimum final level."""
    network = model.network
    extremes = design.extremes
    assert extremes and model.simulation
    above_m = extremes.level_m - model.simulation.least_level_m  # a tank may start empty
    margin_m = np.where(above_m >= 0, above_m, extremes.level_margin_m)
    length = units_of(model).length
    names = "Start", "Lowest", "At", "Margin", "End", "Margin"
    headers = [name if name == "At" else f"{name}\n({length})" for name in names]
    title = f"Tank levels above the bottom, to {clock(model.simulation.hours)}"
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


def _timed_table(model: Model, title: str, label: str, *headers: str) -> Table:
    if model.simulation:
        return figures_table(f"{title}, each at its worst step", label, *headers, "At")
    return figures_table(title, label, *headers)


def _rows(table: Table, margin: Array, places: Ints, most: int) -> list[tuple[int, int]]:
    """Each place in its worst demand case; of a long list, only those with the least margin."""
    if len(places) > most:
        table.caption = f"The {most} most critical of {len(places):,}. --json lists all."
        places = places[np.argsort(margin[:, places].min(axis=0), kind="stable")[:most]]
    return [(int(margin[:, place].argmin()), int(place)) for place in places]


def _label(model: Model, name: str, row: int) -> Text:
    is_later = model.scenarios.rows[row].kind == "continued"  # its time says so
    scenario = None if is_later else scenario_name(model, row)
    return plain(f"{name}, {scenario}" if scenario else name)


def margin_text(value: float, unit: Unit) -> Text:
    shown = unit(value, 3 if abs(value) < 1000 else 0)
    return Text(f"✗ {shown}", "bold red") if value < 0 else Text(shown)
