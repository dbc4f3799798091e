"""The page that goes with a student's problem: its map, data and limits, and what to hand in."""

from collections.abc import Iterable, Iterator

import numpy as np
from rich.table import Table

from wdnlab.coursework.roster import Student
from wdnlab.coursework.scale import Scale
from wdnlab.model import Array, Model, Pump, Pumping
from wdnlab.model.units import DAY_S
from wdnlab.problem import Catalogue
from wdnlab.report.designs.tables import text_table
from wdnlab.report.drawing.map import network_map
from wdnlab.report.drawing.svg_map import map_svg
from wdnlab.report.rendering import render
from wdnlab.report.text import Unit, number, units_of
from wdnlab.report.worked_loss import FORMULAS

MAX_ROWS = 40
Columns = dict[str, Iterable[str]]  # by heading


def brief_html(model: Model, sizes: Catalogue, student: Student, scale: Scale) -> str:
    return render(
        "brief.html",
        title=model.name,
        student=f"{student.name} ({student.id})" if student.name else student.id,
        map=map_svg(network_map(model, None), most_height=300),
        task=_task(model),
        hand_in=_hand_in(model, student),
        marking=scale.sentences(model),
        tables=[_junctions(model), _pipes(model, sizes), _prices(model, sizes)],
    )


def _task(model: Model) -> Iterator[str]:
    network, pumping = model.network, model.pumping
    limits = model.with_cases(range(len(model.cases))).paper_limits  # without the week
    units = units_of(model)
    goal = "pipe cost + energy cost" if model.pays_for_energy else "the pipe cost"
    if model.pays_for_energy and model.weight != 0.5:
        goal = f"{model.weight:g} × pipe cost + {1 - model.weight:g} × energy cost"
    yield f"Choose a diameter from the price list for each of the {len(model.sized)} pipes."
    yield f"Make {goal} as low as you can, and meet every limit below."
    pressures = limits.min_pressure_m, limits.max_pressure_m
    yield f"The pressure at each junction must be {_range(*pressures, units.pressure)}."
    if np.any(limits.min_water_velocity_m_s) or np.isfinite(limits.max_water_velocity_m_s).any():
        speeds = limits.min_water_velocity_m_s, limits.max_water_velocity_m_s
        yield f"The water velocity in each pipe must be {_range(*speeds, units.velocity)}."
    heads = (
        f"{name} at {units.length.of(m)}"
        for name, m in zip(network.source_ids, network.source_head_m, strict=True)
    )
    yield f"The sources and their heads are: {', '.join(heads)}."
    yield f"Head loss is calculated with the {FORMULAS[network.formula]} formula, as in EPANET."
    if pumping:
        length = units.length
        pumps = [f"pump {p.number} ({length.of(p.head_m)})" for p in _available(pumping)]
        span = f"from {pumping.min_head_m / length.size:g} to {pumping.max_head_m / length.size:g}"
        choice = ", ".join(pumps) or f"{span} {length}"
        price = number(pumping.energy_cost_per_m * length.size)
        cost = f"Each {length} of head adds {price} to the energy cost."
        source = network.source_ids[pumping.source]
        yield f"Choose the head to add at source {source}: {choice}. {cost}"
    if model.simulation:
        hours = f"{model.simulation.hours:g} hours"
        yield (
            "The limits must be met at every time step of an extended-period simulation of "
            f"{hours}. No tank may become empty, or end lower than it began."
        )
        if "continued" in model.scenarios.kinds:
            days = model.scenarios.end_s / DAY_S
            yield f"The limits must also be met in a simulation of {days:g} days."
    elif network.inp.hour:
        yield f"The design is for hour {network.inp.hour:g} of the simulation in network.inp."
    if len(model.cases) > 1:
        names = ", ".join(case.name for case in model.cases)
        yield f"The design must meet the limits in every demand case in problem.toml: {names}."
    if np.isfinite(limits.max_headloss_m_km).any():
        maximum = f"{np.min(limits.max_headloss_m_km):g} {units.gradient}"
        yield f"The head loss in each pipe must be at most {maximum}."


def _available(pumping: Pumping) -> list[Pump]:
    return [pump for pump in pumping.pumps if pump.head_m in pumping.heads_m]


def _range(low: Array | float, high: Array | float, unit: Unit) -> str:
    if np.ptp(low) or np.max(high) != np.min(high):
        return "within its own limits, which the table below and problem.toml give"
    if not np.any(low) and np.isfinite(high).all() and unit.symbol.endswith("/s"):
        return f"at most {np.max(high) / unit.size:g} {unit}"
    upper = f", and at most {np.max(high) / unit.size:g} {unit}" if np.isfinite(high).all() else ""
    return f"at least {np.max(low) / unit.size:g} {unit}{upper}"


def _hand_in(model: Model, student: Student) -> Iterator[str]:
    head = ""
    if model.pumping and (pumps := _available(model.pumping)):
        head = f" Give your pump in a last row, such as pump,{pumps[-1].number}."
    elif model.pumping:
        head = " Your design is given the lowest head that provides enough pressure."
    level = " Add your head to the level of the source." if model.pumping else ""
    yield f"Hand in one file: either {student.folder}.inp or {student.folder}.csv."
    yield f"For the .inp, set your diameters in network.inp and export it from EPANET.{level}"
    header = f"pipe,diameter_{units_of(model).diameter}"
    yield f"For the .csv, write the header {header} and then one row for each pipe.{head}"
    if model.optional.any():
        yield "To leave out an optional pipe, close it in the .inp, or give it 0 in the .csv."
    yield (
        "Other changes in your file are ignored, because your design is tested on the lecturer's "
        "own copy of the network."
    )


def _junctions(model: Model) -> Table:
    network, units = model.network, units_of(model)
    minimum_m = model.by_name["least pressure"].bound[0] + np.zeros(len(network.junction_ids))
    columns: Columns = {
        "ID": network.junction_ids,
        f"Elevation ({units.length})": [units.length(x) for x in network.elevation_m],
        f"Demand ({units.flow})": [units.flow(x) for x in model.cases[0].demand_m3_s],
        f"Minimum ({units.pressure})": [units.pressure(x) for x in minimum_m],
    }
    return _table("Junctions", columns)


def _pipes(model: Model, sizes: Catalogue) -> Table:
    network, length = model.network, units_of(model).length
    pipes = zip(model.pipe_ids, model.optional, strict=True)
    columns: Columns = {
        "ID": [f"{pipe} (optional)" if is_optional else pipe for pipe, is_optional in pipes],
        "From": [network.node_ids[node] for node in network.start[model.sized]],
        "To": [network.node_ids[node] for node in network.end[model.sized]],
        f"Length ({length})": [length(x, 0) for x in network.length_m[model.sized]],
    }
    if sizes.roughness is None:
        columns["Roughness"] = _roughness(model, network.roughness[model.sized])
    return _table("Pipes", columns)


def _prices(model: Model, sizes: Catalogue) -> Table:
    units = units_of(model)
    columns: Columns = {
        f"Diameter ({units.diameter})": map(units.size, sizes.diameter_m),
        f"Cost per {units.length}": map(number, sizes.cost_per_m * units.length.size),
    }
    if sizes.roughness is not None:
        columns["Roughness"] = _roughness(model, sizes.roughness)
    return _table("Prices", columns)


def _roughness(model: Model, roughness: Array) -> list[str]:
    scale = 1000 if model.network.formula == "D-W" else 1
    return [f"{scale * each:g}" for each in roughness]


def _table(title: str, columns: Columns) -> Table:
    rows = list(zip(*columns.values(), strict=True))
    table = text_table(title, columns, rows[:MAX_ROWS])
    if len(rows) > MAX_ROWS:
        table.caption = f"Your files have {len(rows) - MAX_ROWS:,} more."
    return table
