"""The tables with which a checker follows each pipe: its flow, its product, and why that size."""

from math import inf, isnan, nan
from typing import Any

import numpy as np
from rich.table import Table

from wdnlab.evaluation import evaluate
from wdnlab.evaluation.limits import PRESSURE, bound_in
from wdnlab.evaluation.readings import highest_pressures, state_at
from wdnlab.evaluation.resizing import Resized, class_prices, resized, smaller_option
from wdnlab.features.groups import product_of
from wdnlab.hydraulics.states import drawn_flows, node_heads
from wdnlab.model import CUT_OFF_M, LEAST, Array, Design, Model, Product, States
from wdnlab.model.units import INCH_M
from wdnlab.problem import Problem
from wdnlab.report.designs.bill import pipes_laid
from wdnlab.report.designs.tables import margin_column
from wdnlab.report.designs.violations import in_words, state_name
from wdnlab.report.designs.works import link_diameters, option_words, pipe_works
from wdnlab.report.drawing.map import node_kind
from wdnlab.report.pages.design_basis import ROUGHNESS, shown_roughness
from wdnlab.report.table_style import column_table, text_table
from wdnlab.report.text import link_kind, number
from wdnlab.report.units import Column, Units, units_of

MOST_WORK = 3e7  # links solved, to explain the sizes; it takes some seconds


def calculation_sheet(
    problem: Problem, model: Model, design: Design, critical: tuple[int, int]
) -> dict[str, Any]:
    """The links and the nodes at the design flow. Those of the `critical` state follow, if it is
    another one in which water flows."""
    drawn = [case.demand_m3_s.clip(min=0).sum() for case in model.normal.cases]
    at = (0, model.simulation.peak_s) if model.simulation else (int(np.argmax(drawn)), 0)
    state = state_at(model, design, *at)
    ordered = _ordered(problem, model, design)
    sheet = {
        "when": state_name(model, at[0], int(state.time_s[0])),
        "tables": [_link_table(model, design, state, ordered), _node_table(model, state)],
        "has_static": "static" in model.scenarios.kinds,
        "surge": model.decisions.surge_m and units_of(model).pressure.of(model.decisions.surge_m),
        "critical": None,
    }
    if critical != at and model.scenarios.rows[critical[0]].kind != "static":
        state = state_at(model, design, *critical)
        tables = [_link_table(model, design, state, []), _node_table(model, state)]
        for table in tables:
            table.title = f"{table.title}, in this state"
        sheet["critical"] = {"when": state_name(model, *critical), "tables": tables}
    return sheet


def _ordered(problem: Problem, model: Model, design: Design) -> list[Column]:
    """For each link: the product, its highest pressure against its rating, and its cost."""
    network, units = model.network, units_of(model)
    products = np.full(len(network.link_ids), "-", dtype=object)
    rating_m, cost = np.full((2, len(products)), nan)
    for work, product, _ in pipes_laid(problem, model, design):
        words = _product_words(work.diameter_m, product, units)
        products[work.link] = "lining" if work.action == "line" else words
        rating_m[work.link], cost[work.link] = work.rating_m, work.cost
    highest_m = highest_pressures(model, design) + model.decisions.surge_m
    is_built = network.is_pipe & (link_diameters(model, design) > 0)
    columns = [
        Column("Product", products.tolist()),
        units.pressure.column("Highest pressure", np.where(is_built, highest_m, nan), 1),
    ]
    if np.isfinite(rating_m).any():
        columns.append(units.pressure.column("Rating", rating_m, 1))
    return [*columns, Column("Cost", [number(each) for each in cost])]


def _product_words(bore_m: float, product: Product, units: Units) -> str:
    """As it is ordered, such as "PE100, 180 mm outside, PN 10"."""
    size = _as_sold(bore_m, units)
    if not isnan(product.outside_m):
        size = f"{_as_sold(product.outside_m, units)} outside"
    elif product.description:
        return product.description
    rating = product.pressure_class
    rating = f"class {rating}" if rating[:1].isdigit() else rating
    return ", ".join(filter(None, [product.code, product.material, size, rating]))


def _as_sold(size_m: float, units: Units) -> str:
    """A whole number of millimetres stays so in US units, unless it is also a size in inches."""
    mm, eighths = round(1000 * size_m, 3), round(8 * size_m / INCH_M, 3)
    if mm % 1 == 0 and eighths % 1:
        return f"{mm:g} mm"
    return f"{units.size(size_m)} {units.diameter}"


def _node_table(model: Model, state: States) -> Table:
    network, units = model.network, units_of(model)
    junctions, nodes = len(network.junction_ids), len(network.node_ids)
    head_m = node_heads(model, state)[0]
    ground_m = np.append(network.elevation_m, head_m[junctions:])
    ground_m[network.tanks.node] -= state.level_m[0]
    least_m = np.full(nodes, -inf)
    least_m[:junctions] = bound_in(model, model.scenarios.rows[state.scenario[0]], PRESSURE, LEAST)
    columns = [
        Column("Node", list(network.node_ids)),
        Column("Kind", [node_kind(network, node) for node in range(nodes)]),
        units.flow.column(
            "Demand", drawn_flows(network, state.flow_m3_s[0]), units.flow.decimals + 2
        ),
        units.length.column("Elevation", ground_m, 3),
        units.length.column("Head", head_m, 3),
        units.pressure.column("Pressure", head_m - ground_m, 3),
        units.pressure.column("Minimum", least_m),
        margin_column(units.pressure, (head_m - ground_m - least_m).round(7)),
    ]
    return column_table("Nodes", columns, words=2)


def _link_table(model: Model, design: Design, state: States, ordered: list[Column]) -> Table:
    """With the `ordered` columns, the product comes after the kind, and the others come last."""
    network, units = model.network, units_of(model)
    diameter_m, head_m = link_diameters(model, design), node_heads(model, state)[0]
    head_m = np.where(head_m < CUT_OFF_M, nan, head_m)
    flow_m3_s, speed_m_s = state.flow_m3_s[0], np.abs(state.water_velocity_m_s[0])
    is_built = network.is_pipe & (diameter_m > 0)
    kinds = np.array([link_kind(network, link) for link in range(len(is_built))], dtype=object)
    kinds[network.is_pipe] = "existing"
    kinds[model.sized] = [work.action for work in pipe_works(model, design)]
    is_closed = np.where(network.is_pipe, np.isnan(speed_m_s), flow_m3_s == 0) & state.converged[0]
    is_closed |= np.arange(len(kinds)) == model.scenarios.rows[state.scenario[0]].event.closed
    kinds[is_closed] += ", closed"
    kinds[network.is_pipe & ~is_built] = "not built"

    def of_pipes(header: str, values: Array) -> Column:
        return Column(header, np.where(is_built, [f"{x:,.6g}" for x in values], "-").tolist())

    columns = [
        Column("Link", list(network.link_ids)),
        Column("From", [network.node_ids[node] for node in network.start]),
        Column("To", [network.node_ids[node] for node in network.end]),
        Column("Kind", kinds.tolist()),
        *ordered[:1],
        of_pipes(f"Length ({units.length})", network.length_m / units.length.size),
        of_pipes(f"Diameter ({units.diameter})", diameter_m / units.diameter.size),
        of_pipes(ROUGHNESS[network.formula], shown_roughness(model, design)),
        *([of_pipes("K", network.minor_loss)] if network.minor_loss.any() else []),
        units.flow.column("Flow", flow_m3_s, units.flow.decimals + 2),
        units.velocity.column("Water velocity", speed_m_s),
        units.length.column("Head loss", head_m[network.start] - head_m[network.end], 3),
        *ordered[1:],
    ]
    return column_table("Links", columns, words=4 + len(ordered[:1]))


def why_table(problem: Problem, model: Model, design: Design) -> Table | None:
    """For a feasible design with prices. In a large network, only for the pipes that cost most."""
    if not design.feasible or not np.isfinite(design.pipe_cost) or not len(model.sized):
        return None
    origin = model.origin
    if origin and not origin.layings:  # only the stated pipes have all their works
        model = origin.model
        design = evaluate(model, origin.choices, design.head_m, mends=False)
    table = model.decisions
    options = {row: smaller_option(model, design, row) for row in range(len(model.sized))}
    rows = [(row, option) for row, option in options.items() if option is not None]
    cost = table.pipes.rows.length_m * table.pipe_prices(design.choices)
    most = max(int(MOST_WORK / (model.solved_links * (1 + 100 / len(model.network.link_ids)))), 5)
    shown = sorted(sorted(rows, key=lambda change: -cost[change[0]])[:most])
    caption = "A pipe that is not listed has no smaller or cheaper option."
    if len(shown) < len(rows):
        caption = f"Of {len(rows):,} pipes with a smaller option, these {len(shown):,} cost most."
    if model.pays_for_energy:
        caption += " Each saving is what is left after the change in the cost of energy."
    cells = [_why_cells(problem, model, design, each) for each in resized(model, design, shown)]
    units = units_of(model)
    headers = "Pipe", f"Chosen ({units.diameter})", "Smaller", "It would save", "But then"
    sheet = text_table("One size smaller", headers, cells, caption=caption)
    sheet.columns[-1].justify = "left"
    return sheet


def _why_cells(problem: Problem, model: Model, design: Design, smaller: Resized) -> list[str]:
    row = smaller.row
    if not smaller.design.converged:
        why = "The hydraulics do not converge."
    elif smaller.broken:
        why = in_words(model, smaller.broken).sentence
    elif smaller.saving <= 0:
        why = "No limit is broken, but the total cost is not lower."
    else:
        why = "No limit is broken, so this pipe could be smaller."
    sizes = (_option(problem, model, design, row, x) for x in (design.choices[row], smaller.option))
    return [model.pipe_ids[row], *sizes, number(smaller.saving), why]


def _option(problem: Problem, model: Model, design: Design, row: int, option: int) -> str:
    """An option's size. If it is sold by its outside diameter, the product is named."""
    table, units = model.decisions, units_of(model)
    bore_m = table.options.size_m[row, option]
    rating_m = table.class_m[class_prices(model, design, row)[option].argmin()]
    product = product_of(problem, model.origin.pipe[row] if model.origin else row, bore_m, rating_m)
    if not product or isnan(product.outside_m):
        return option_words(model, row, option, units)
    name, words = table.options.name[row, option], _product_words(bore_m, product, units)
    return words if name == "new" else f"{name}: {words}"
