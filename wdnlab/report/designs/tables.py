"""A design as Rich tables: its costs, and each node and pipe with its margin."""

from collections.abc import Iterator, Sequence
from math import inf

import numpy as np
from rich.console import Group, RenderableType
from rich.table import Table

from wdnlab.evaluation.limits import PRESSURE
from wdnlab.evaluation.readings import (
    Reading,
    at_their_worst,
    cost_items,
    critical_junction,
    critical_readings,
    demands_at,
    flows_at,
    readings_of,
    tightness,
)
from wdnlab.features.break_pressure_tanks import pipes_with_tanks
from wdnlab.features.pump_hours import pump_spells
from wdnlab.features.tanks import HEIGHT, WIDTH, tank_works
from wdnlab.files.checks import listed
from wdnlab.model import LEAST, Array, Design, Ints, Kind, Model, map_arrays
from wdnlab.model.units import DAY_S
from wdnlab.report.designs.verdict import verdict
from wdnlab.report.designs.violations import (
    hour_of,
    in_words,
    limit_words,
    other_readings,
    scenario_name,
    state_name,
)
from wdnlab.report.designs.works import (
    link_diameters,
    other_choices,
    pipe_works,
    pressure_classes,
    work_words,
)
from wdnlab.report.table_style import column_table, figures_table, text_table
from wdnlab.report.text import clock, number, plain
from wdnlab.report.units import Column, Unit, units_of
from wdnlab.search.abilities import PUMP_HOUR

MOST_ROWS = 40


def margin_text(margin: float, unit: Unit) -> str:
    figure = unit(margin, 3 if abs(margin) < 1000 else 0)
    return f"✗ {figure}" if margin < 0 else figure


def margin_column(unit: Unit, margins: Array) -> Column:
    return Column(f"Margin ({unit})", [margin_text(margin, unit) for margin in margins])


def most_critical(margin: Array, most: int = MOST_ROWS) -> tuple[Ints, str]:
    """The rows to show, and a caption. Of a long list, only those with the least margin."""
    if len(margin) <= most:
        return np.arange(len(margin)), ""
    caption = f"The {most} most critical of {len(margin):,}. --json lists all."
    return margin.argsort(kind="stable")[:most], caption


def design_report(
    model: Model, design: Design, own: Design | None, more: Sequence[RenderableType]
) -> Group:
    """All the tables, with the verdict last, where it stays in view."""
    return Group(*design_tables(model, design), *more, cost_table(model, design, own))


def design_tables(model: Model, design: Design) -> list[Table]:
    """The works, the pipes, the nodes, the tanks, and any other limits."""
    tables = works_tables(model, design)
    if len(model.sized) or model.decisions.is_plain:
        tables.append(pipe_table(model, design))
    tables.append(node_table(model, design))
    if design.extremes and model.network.tank_ids:
        tables.append(tank_table(model, design))
    if others := other_readings(model, design):
        rows, caption = most_critical(np.array([each.margin for each in others]))
        tables.append(limits_table(model, [others[row] for row in rows], "Other limits", caption))
    if len(model.normal.cases) < len(model.cases):
        pressures = [x for x in critical_readings(model, design) if x.limit.quantity == PRESSURE]
        tables.append(limits_table(model, pressures, "The critical pressure in each case"))
    return tables


def works_tables(model: Model, design: Design, most: int = MOST_ROWS) -> list[Table]:
    """What is to be done, where that is not simply to lay every pipe."""
    volume, length = units_of(model).volume, units_of(model).length
    sizes = f"Volume ({volume})", f"Width ({length})", f"Bottom ({length})"
    tanks = [
        (name, action, volume(volume_m3, 0), length(width_m), length(bottom_m), number(cost))
        for name, action, volume_m3, width_m, bottom_m, cost in tank_works(model, design)
    ]
    pumps = [
        (name, str(is_on.sum()), str(starts), words)
        for name, is_on, starts, words in pump_spells(model, design)
    ]
    others = [
        (each.id, subject.name, each.name, number(each.price))
        for subject, each in other_choices(model, design)
        if subject.name not in (WIDTH, HEIGHT, PUMP_HOUR)  # they have tables of their own
    ]
    tables = [
        text_table("Tanks", ("Tank", "Work", *sizes, "Cost"), tanks),
        text_table("Pumps", ("Pump", "Hours on", "Starts", "It runs, by the clock"), pumps),
        text_table("Decisions", ("Decision", "Kind", "Choice", "Cost"), others, words=3),
    ]
    return _pipe_works(model, design, most) + [table for table in tables if table.row_count]


def _pipe_works(model: Model, design: Design, most: int) -> list[Table]:
    network, length = model.network, units_of(model).length
    works = [x for x in pipe_works(model, design) if x.action not in ("keep", "not built")]
    if not len(model.sized) or sum(x.action == "new" for x in works) == network.is_pipe.sum():
        return []
    pipes = network.is_pipe.sum() - sum(work.action == "duplicate" for work in works)
    caption = f"{len(works):,} of {pipes:,} pipes need work."
    if len(works) > most:
        caption += f" These {most} cost the most. --bill lists all."
        works = sorted(sorted(works, key=lambda work: -work.cost)[:most])
    rows = (
        (network.link_ids[x.link], work_words(model, x), length(x.length_m, 0), number(x.cost))
        for x in works
    )
    return [text_table("Works", ("Pipe", "Work", f"Length ({length})", "Cost"), rows, 2, caption)]


def limits_table(model: Model, readings: list[Reading], title: str, caption: str = "") -> Table:
    """Where and when a design comes nearest to each limit, or goes furthest beyond it."""
    rows = [limit_cells(model, reading) for reading in readings]
    headers = "Limit", "Where", "When", "Value", "Required", "Margin"
    return text_table(title, headers, dict.fromkeys(rows), words=3, caption=caption)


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


def cost_table(model: Model, design: Design, own: Design | None) -> Table:
    table = figures_table(model.name, "", "")
    table.show_header = False
    table.min_width = 36
    for label, value in (*cost_rows(model, design, own), *simulation_rows(model, design)):
        table.add_row(plain(label), plain(value), style="bold" if label == "Total cost" else "")
    table.add_row("Limits", verdict(model, design))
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
        for name, cost in items.items():
            yield f"{name[0].upper()}{name[1:]} cost", number(cost)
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
    met = at_their_worst(model, design, "pressure")
    at = critical_junction(model, met)
    name = _label(model, model.network.junction_ids[at], met.scenario[at])
    hour = hour_of(model, met.scenario[at], met.time_s[at])
    when = "" if hour is None else f" at {clock(hour)}"
    yield "Critical node", f"{name}: {units_of(model).pressure.of(met.value[at])}{when}"
    is_continued = "continued" in model.scenarios.kinds
    days = f", continued to day {model.scenarios.end_s / DAY_S:g}" if is_continued else ""
    yield "Checked", f"{int(extremes.steps):,} steps in {float(extremes.last_hour):.4g} h{days}"


def pipe_table(model: Model, design: Design) -> Table:
    network, units = model.network, units_of(model)
    met = at_their_worst(model, design, "velocity")
    flow_m3_s, loss_m_km = flows_at(model, design, met)
    loss, losses = units.length, loss_m_km * network.length_m / 1000
    if design.fastest_m_s is not None:  # a limit on head loss is one for each km
        loss, losses = units.gradient, loss_m_km
    rows, caption = most_critical(tightness(met)[network.is_pipe])
    at = np.flatnonzero(network.is_pipe)[rows]
    with_work = {work.link for work in pipe_works(model, design) if work.action != "keep"}
    names = [network.link_ids[x] + ("" if x in with_work else " (existing)") for x in at]
    sizes = [units.size(each) for each in link_diameters(model, design)[at]]
    columns = [
        Column(f"Diameter ({units.diameter})", sizes),
        units.length.column("Length", network.length_m[at], 0),
        units.flow.column("Flow", flow_m3_s[at], units.flow.decimals + 1),
        loss.column("Head loss", losses[at]),
        units.velocity.column("Water velocity", np.abs(met.value[at])),
    ]
    if np.isfinite(met.margin).any():
        columns.append(margin_column(units.velocity, met.margin[at]))
    if (class_m := pressure_classes(design)) is not None:
        rating_m = dict(zip(model.sized.tolist(), class_m, strict=True))
        columns.append(units.rating.column("Class", [rating_m.get(x, inf) for x in at]))
    columns = _at_worst(model, Column("Pipe", names), columns, met.scenario[at], met.time_s[at])
    title = "Pipes" if len(model.normal.cases) == len(model.cases) else "Pipes in normal flow"
    return column_table(_title(model, title), columns, caption=caption)


def node_table(model: Model, design: Design) -> Table:
    network, pumping, units = model.network, model.pumping, units_of(model)
    worst = at_their_worst(model, design, "pressure")
    nodes, caption = most_critical(worst.margin)
    demands_m3_s = demands_at(model, worst, nodes)
    worst = map_arrays(lambda values: values[nodes], worst)
    pressure_m, least_m, most_m, margin_m, scenario, time_s = worst
    columns = [
        units.flow.column("Demand", demands_m3_s),
        units.length.column("Elevation", network.elevation_m[nodes]),
        units.length.column("Head", network.elevation_m[nodes] + pressure_m),
        units.pressure.column("Pressure", pressure_m),
        units.pressure.column("Minimum", least_m),
    ]
    if "most pressure" in model.applied:
        columns.append(units.pressure.column("Maximum", most_m))
    columns.append(margin_column(units.pressure, margin_m))
    names = Column("Node", [network.junction_ids[node] for node in nodes])
    columns = _at_worst(model, names, columns, scenario, time_s)
    if pumping and pumping.list_outlet:
        level_m = network.source_head_m[pumping.source]
        outlet = [f"{network.source_ids[pumping.source]} (pump)", "", units.length(level_m)]
        outlet += [units.length(level_m + design.head_m), units.pressure(design.head_m)]
        for at, column in enumerate(columns):
            column.cells.insert(0, outlet[at] if at < len(outlet) else "")
    return column_table(_title(model, "Nodes"), columns, caption=caption)


def tank_table(model: Model, design: Design) -> Table:
    """The margins are to empty, and to the minimum final level."""
    extremes, length = design.extremes, units_of(model).length
    assert extremes and model.simulation
    margin_m = [readings_of(model, design, x).margin[0] for x in ("least level", "last level")]
    columns = [
        Column("Tank", list(model.network.tank_ids)),
        length.column("Start", model.network.start_level_m),
        length.column("Lowest", extremes.level_m[0]),
        Column("At", [clock(hour) for hour in extremes.level_hour[0]]),
        margin_column(length, margin_m[0]),
        length.column("End", extremes.level_m[1]),
        margin_column(length, margin_m[1]),
    ]
    title = f"Tank levels above the bottom, to {clock(model.simulation.hours)}"
    return column_table(title, _narrow(columns))


def _title(model: Model, elements: str) -> str:
    return f"{elements}, each at its worst step" if model.simulation else elements


def _at_worst(
    model: Model, names: Column, figures: list[Column], scenario: Ints, time_s: Ints
) -> list[Column]:
    """The columns of some elements, with the scenario and the time in which each one is shown."""
    labels = [_label(model, *each) for each in zip(names.cells, scenario, strict=True)]
    columns = [names._replace(cells=labels), *_narrow(figures)]
    if model.simulation:
        hours = [hour_of(model, *each) for each in zip(scenario, time_s, strict=True)]
        columns.append(Column("At", ["" if hour is None else clock(hour) for hour in hours]))
    return columns


def _narrow(columns: list[Column]) -> list[Column]:
    """Each word of a header gets a line of its own, so that the table fits a terminal."""
    return [Column(header.replace(" ", "\n"), cells) for header, cells in columns]


def _label(model: Model, name: str, row: int) -> str:
    is_later = model.scenarios.rows[row].kind == "continued"  # its time says so
    scenario = None if is_later else scenario_name(model, row)
    return f"{name}, {scenario}" if scenario else name
