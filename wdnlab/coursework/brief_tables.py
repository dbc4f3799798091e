"""The tables of a student's brief: every limit and scenario, and the data of the network.

The figures come from the model's own tables, so a new limit or scenario is stated by itself.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import inf, isnan, nan
from typing import NamedTuple

import numpy as np
from rich.table import Table

from wdnlab.files.checks import listed
from wdnlab.model import LEAST, NO_OUTLET_M, Array, Event, Model
from wdnlab.model.units import DAY_S
from wdnlab.problem import Problem
from wdnlab.report.designs.violations import limit_words
from wdnlab.report.designs.works import old_pipes
from wdnlab.report.pages.design_basis import (
    ROUGHNESS,
    bounds_table,
    case_names,
    exempt_table,
    stated_table,
    tariff_table,
)
from wdnlab.report.table_style import column_table, text_table
from wdnlab.report.text import number
from wdnlab.report.units import Column, units_of

MAX_ROWS = 40
MAX_IDS = 200
TABLED_KEYS = "pumping", "groups", "cases", "pipes"
KINDS = {
    "normal": "One steady state.",
    "simulation": "Every time step of the simulation.",
    "continued": "The simulation goes on for {days} days.",
    "events": "Each scenario is checked by itself, on top of the normal demand.",
    "static": "No water is used, and every tank is full.",
}


def rule_tables(problem: Problem) -> list[Table]:
    model = problem.model
    limits = [bounds_table(model), _other_limits(model), _scenarios(model), exempt_table(model)]
    return [*limits, stated_table(_without_tabled_keys(problem)), tariff_table(model)]


def _without_tabled_keys(problem: Problem) -> Problem:
    """The brief states these keys of problem.toml in its own words."""
    limits = {key: value for key, value in problem.spec["limits"].items() if key != "nodes"}
    spec = {key: value for key, value in problem.spec.items() if key not in TABLED_KEYS}
    return replace(problem, spec=spec | {"limits": limits})


def data_tables(model: Model) -> list[Table]:
    return [_junctions(model), _pipes(model), _prices(model), _other_decisions(model)]


def _other_limits(model: Model) -> Table:
    """Those that are read from the design itself, such as the number of sizes."""
    rows = []
    for name, limit in model.applied.items():
        if limit.quantity.in_states or callable(limit.bound):  # the task or an option states it
            continue
        side = "at least" if limit.side == LEAST else "at most"
        unit = units_of(model).named(limit.quantity.unit)
        bounds = np.unique(np.array(limit.bound)[np.isfinite(limit.bound)])
        value = f"{side} {' or '.join(map(unit.of, bounds))}"
        rows.append((limit_words(name), f"each {limit.quantity.element}", value))
    return text_table("Limits on the design", ("Limit", "On", "Value"), rows, words=3)


def _scenarios(model: Model) -> Table:
    """Each case, unless there is only one. Scenarios that are alike share a sentence."""
    rows = []
    for case, name in zip(model.scenarios.cases, case_names(model), strict=True):
        said = [KINDS[case.kind].format(days=f"{case.end_s / DAY_S:g}")]
        if case.kind == "events" and model.simulation:
            said.append("It is tried at every time step.")
        places: dict[str, list[str]] = {}
        for event in case.events:
            for sentence, ids in _happenings(model, event):
                places.setdefault(sentence, []).extend(ids)
        said += [words.replace("IDS", listed(ids, MAX_IDS)) for words, ids in places.items()]
        rows.append((name, " ".join(said)))
    rows = rows if len(rows) > 1 else []
    return text_table("Cases and their scenarios", ("Case", "What happens"), rows, words=2)


def _happenings(model: Model, event: Event) -> Iterator[tuple[str, list[str]]]:
    """Sentences about an event, and the IDs that take the place of IDS in each."""
    network, flow = model.network, units_of(model).flow
    if event.closed >= 0:
        when = ", if it has a duplicate" if event.is_only_route else ""
        yield f"One pipe is closed{when}: IDS.", [network.link_ids[event.closed]]
    else:
        for node, extra_m3_s in zip(event.junctions, event.extra_m3_s, strict=True):
            extra = f"{round(extra_m3_s / flow.size, flow.decimals):g} {flow}"
            yield f"One junction draws {extra} more: IDS.", [network.junction_ids[node]]
    for link, is_open in event.statuses.items():
        yield f"These links are {'open' if is_open else 'closed'}: IDS.", [network.link_ids[link]]
    if event.starts_low:
        yield "Each tank starts with only the water that it must keep stored.", []
    if event.hours:
        yield f"It lasts for {event.hours:g} hours.", []


def _junctions(model: Model) -> Table:
    """With a demand for each case of normal flow, and each limit that differs between junctions."""
    network, units = model.network, units_of(model)
    columns = [
        Column("ID", list(network.junction_ids)),
        units.length.column("Elevation", network.elevation_m),
    ]
    normal = np.flatnonzero(model.scenarios.are("normal", "simulation"))
    for case in normal.tolist():
        name = f", {model.cases[case].name}" if len(normal) > 1 else ""
        peak = " at the peak" if model.simulation else ""
        columns.append(units.flow.column(f"Demand{peak}{name}", model.case_demands[case]))
    for side, name in ("Minimum", "least pressure"), ("Maximum", "most pressure"):
        bounds = model.by_name[name].bound + np.zeros(len(network.junction_ids))
        bounds = np.where(bounds == NO_OUTLET_M, np.inf, bounds)
        for case, case_name in enumerate(case_names(model)):
            is_new = not any(np.array_equal(bounds[case], earlier) for earlier in bounds[:case])
            if is_new and np.isfinite(bounds[case]).any():
                heading = f"{side}, {case_name}" if case else side
                columns.append(units.pressure.column(heading, bounds[case]))
    return _table("Junctions", columns)


def _pipes(model: Model) -> Table:
    network, units, pipes = model.network, units_of(model), model.sized
    optional = zip(model.pipe_ids, model.optional, strict=True)
    columns = [
        Column(
            "ID", [f"{pipe} (optional)" if is_optional else pipe for pipe, is_optional in optional]
        ),
        Column("From", [network.node_ids[node] for node in network.start[pipes]]),
        Column("To", [network.node_ids[node] for node in network.end[pipes]]),
        units.length.column("Length", network.length_m[pipes], 0),
    ]
    is_old = old_pipes(model)
    if is_old.any():
        sizes = [units.size(size_m) for size_m in network.diameter_m[pipes]]
        columns.append(
            Column(f"Old pipe ({units.diameter})", np.where(is_old, sizes, "-").tolist())
        )
    if is_old.any() or any(isnan(offer.roughness) for offer in _offers(model)):
        columns.append(
            Column(
                f"Roughness {ROUGHNESS[model.network.formula]}",
                _roughness(model, network.roughness[pipes]),
            )
        )
    return _table("Pipes", columns)


class Offer(NamedTuple):
    """One thing that can be bought for a pipe."""

    work: str
    diameter_m: float
    rating_m: float  # infinite where there are no classes
    roughness: float  # NaN if a pipe keeps its own
    price: float  # of a metre


def _offers(model: Model) -> dict[Offer, list[str]]:
    """Each offer, and the pipes that may have it."""
    table, offers = model.decisions.pipes, dict[Offer, list[str]]()
    is_sold = (table.options.exists & table.options.is_permitted)[..., None]
    is_sold = is_sold & np.isfinite(table.options.price) & (table.options.price > 0)
    keeps_roughness = (model.network.roughness[model.sized] == table.options.new_roughness.T).T
    is_own = keeps_roughness[table.options.size_m > 0].all()
    for row, column, grade in np.argwhere(is_sold).tolist():
        option = table.options.pick((row, column))
        bought = option.size_m, table.class_m[grade], nan if is_own else option.new_roughness
        if not option.size_m:  # the old pipe is lined
            bought = option.bore_m, inf, option.roughness
        offer = Offer._make([option.name, *bought, option.price[grade]])
        offers.setdefault(offer, []).append(model.pipe_ids[row])
    return {offer: list(dict.fromkeys(offers[offer])) for offer in sorted(offers)}


def _prices(model: Model) -> Table:
    """A column that would say nothing is left out."""
    units, offers = units_of(model), _offers(model)
    work, diameter_m, rating_m, roughness, price = (
        np.array([*offers], dtype=object).reshape(-1, 5).T
    )
    only = [listed(ids, MAX_IDS) if len(ids) < len(model.sized) else "" for ids in offers.values()]
    columns = [
        Column("Work", [name if not model.decisions.is_plain else "-" for name in work]),
        Column(f"Diameter ({units.diameter})", [units.size(each) for each in diameter_m]),
        units.pressure.column("Rated for", rating_m, 0),
        Column(f"Roughness {ROUGHNESS[model.network.formula]}", _roughness(model, roughness)),
        Column(f"Cost per {units.length}", [number(x * units.length.size) for x in price]),
        Column("Only for pipes", only),
    ]
    shown = [column for column in columns if not offers or set(column.cells) - {"-", ""}]
    return _table("Prices", shown, most=len(offers))


def _other_decisions(model: Model) -> Table:
    """Decisions that have the same options share a row."""
    table, decisions = model.decisions, dict[tuple[str, str], list[str]]()
    for row in range(len(model.sized), len(table)):
        options = table.options.pick((row, table.allowed[row]))
        prices = zip(options.name, options.price[:, 0], strict=True)
        words = "; ".join(
            f"{name}, for {number(price)}" if price else name for name, price in prices
        )
        decisions.setdefault((table.rows.subject[row], words), []).append(table.rows.id[row])
    rows = [(listed(ids, MAX_IDS), *key) for key, ids in decisions.items()]
    return text_table("Other decisions", ("ID", "Kind", "Options"), rows, words=3)


def _roughness(model: Model, roughness: Array) -> list[str]:
    scale = 1000 if model.network.formula == "D-W" else 1
    return ["-" if isnan(each) else f"{scale * each:g}" for each in roughness]


def _table(title: str, columns: list[Column], most: int = MAX_ROWS) -> Table:
    more = len(columns[0].cells) - most
    caption = f"Your files have {more:,} more." if more > 0 else ""
    return column_table(
        title, [Column(header, cells[:most]) for header, cells in columns], 1, caption
    )
