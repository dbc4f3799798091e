"""The page that goes with a student's problem: its task, its tables, and what to hand in."""

from collections.abc import Iterator

import numpy as np

from wdnlab.coursework.brief_tables import data_tables, rule_tables
from wdnlab.coursework.roster import Student
from wdnlab.coursework.scale import Scale
from wdnlab.files.checks import counted, listed
from wdnlab.model import Model, Pump, Pumping
from wdnlab.problem import Problem
from wdnlab.report.designs.verdict import relaxed_words
from wdnlab.report.designs.works import old_pipes, option_words
from wdnlab.report.drawing.map import network_map
from wdnlab.report.drawing.svg_map import map_svg
from wdnlab.report.rendering import render
from wdnlab.report.text import number, objective_words
from wdnlab.report.units import SI, units_of
from wdnlab.report.worked_loss import FORMULAS


def brief_html(problem: Problem, student: Student, scale: Scale) -> str:
    model = problem.model
    return render(
        "brief.html",
        title=model.name,
        student=f"{student.name} ({student.id})" if student.name else student.id,
        map=map_svg(network_map(model, None), most_height=300),
        task=[*_task(model), *_network(problem)],
        rules=rule_tables(problem),
        hand_in=_hand_in(model, student),
        marking=scale.sentences(model),
        tables=data_tables(model),
    )


def _task(model: Model) -> Iterator[str]:
    pumping, units, table = model.pumping, units_of(model), model.decisions
    pipes = counted(len(model.sized), "pipe")
    if old_pipes(model).any():
        yield f"Choose a work from the table Prices for each of the {pipes}. Keeping costs nothing."
    elif len(model.sized):
        yield f"Choose a diameter from the table Prices for each of the {pipes}."
    if len(table) > len(model.sized):
        yield "Choose one option for each row of the table Other decisions."
    for leader in np.flatnonzero(np.bincount(table.rows.leader) > 1):
        ids = table.rows.id[table.rows.leader == leader].tolist()
        yield f"These pipes must all have the same size: {listed(ids, len(ids))}."
    yield from filter(None, (subject.by_hand for subject in table.subjects))
    if np.isfinite(table.class_m).any():
        yield "A pipe is bought in the cheapest class that is rated for its highest pressure."
    if pumping:
        length = units.length
        pumps = [f"pump {p.number} ({length.of(p.head_m)})" for p in _available(pumping)]
        span = f"from {pumping.min_head_m / length.size:g} to {pumping.max_head_m / length.size:g}"
        choice = ", ".join(pumps) or f"{span} {length}"
        price = number(pumping.energy_cost_per_m * length.size)
        cost = f"Each {length} of head adds {price} to the energy cost."
        source = model.network.source_ids[pumping.source]
        yield f"Choose the head to add at source {source}: {choice}. {cost}"
    if model.cost_per_kwh:
        what = (
            "cost in the simulation, at the tariff,"
            if model.energy_prices
            else "kWh in the simulation"
        )
        yield f"The energy cost is the pumps' {what} times {number(model.cost_per_kwh)}."
    goal = objective_words(model)
    yield f"Make {goal} as low as you can, and meet every limit in the tables below."


def _network(problem: Problem) -> Iterator[str]:
    model = problem.model
    network, length = model.network, units_of(model).length
    sources = zip(network.source_ids, network.source_head_m, strict=True)
    heads = (f"{name} at {length.of(head_m)}" for name, head_m in sources)
    yield f"The sources and their heads are: {', '.join(heads)}."
    yield f"Head loss is calculated with the {FORMULAS[network.formula]} formula, as in EPANET."
    if model.simulation:
        yield (
            "The limits must be met at every time step of an extended-period simulation of "
            f"{model.simulation.hours:g} hours."
        )
    elif network.inp.hour:
        yield (
            f"The design is for hour {network.inp.hour:g} of the simulation in network.inp. In "
            "EPANET, run the simulation and show that hour."
        )
    if problem.spec.get("is_edited"):
        yield (
            "network.inp is the network as it is today, before the stated options change it. "
            "The demands in the table Junctions include those changes."
        )
    if growth := problem.spec.get("growth"):
        yield f"For the growth, multiply EPANET's Demand Multiplier by {growth:g}."
    if routes := [route.pipe for route in model.scenarios.only_routes or ()]:
        pipes = listed(routes, len(routes))
        yield f"No outage is tried for pipe {pipes}: it is the only route to some customers."
    for relaxed in model.relaxed:
        if relaxed.limit != "least pressure" and not relaxed.concerns:  # a table lists the exempt
            yield relaxed_words(model, relaxed._replace(reason="")).strip()


def _available(pumping: Pumping) -> list[Pump]:
    return [pump for pump in pumping.pumps if pump.head_m in pumping.heads_m]


def _hand_in(model: Model, student: Student) -> Iterator[str]:
    head = ""
    if model.pumping and (pumps := _available(model.pumping)):
        head = f" Give your pump in a last row, such as pump,{pumps[-1].number}."
    elif model.pumping:
        head = " Your design is given the lowest head that provides enough pressure."
    level = " Add your head to the level of the source." if model.pumping else ""
    yield f"Hand in one file: either {student.folder}.inp or {student.folder}.csv."
    yield f"For the .inp, put your design in network.inp and export it from EPANET.{level}"
    if model.decisions.is_plain:
        header = f"pipe,diameter_{units_of(model).diameter}"
        yield f"For the .csv, write the header {header} and then one row for each pipe.{head}"
    else:
        table = model.decisions
        example = f"{table.rows.id[0]},{option_words(model, 0, table.last[0], SI)}"
        yield (
            "For the .csv, write the header id,choice and then one row for each decision, such as "
            f"{example}. A diameter is in mm. An old pipe or tank with no row is kept.{head}"
        )
    if model.optional.any():
        yield "To leave out an optional pipe, close it in the .inp, or give it 0 in the .csv."
    yield (
        "Any other change in your file is ignored, because your design is tested on the lecturer's "
        "own copy of the network."
    )
