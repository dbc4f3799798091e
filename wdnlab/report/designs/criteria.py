"""An engineer's criteria in a report: what governs each, what it adds, and the fire flows."""

from collections.abc import Sequence
from math import inf
from typing import Any, NamedTuple

import numpy as np
from rich.table import Table
from rich.text import Text

from wdnlab.evaluation import tightest
from wdnlab.evaluation.available_flow import AvailableFlows
from wdnlab.model import Design, Model
from wdnlab.report.designs.tables import MOST_ROWS, figures_table, margin_text
from wdnlab.report.designs.violations import scenario_name
from wdnlab.report.drawing.map import NetworkMap, network_map
from wdnlab.report.text import number, plain, units_of

TIGHT = 1.1  # a hydrant with less than this times its need is marked on the map


def criteria_tables(
    model: Model,
    design: Design,
    added: dict[str, float],
    fires: AvailableFlows | None,
    most: int = MOST_ROWS,
) -> list[Table]:
    """Those that have something to say."""
    tables = [_cut_offs(model, most)] if model.scenarios.only_routes else []
    tables += [_fire_flows(model, fires, most)] if fires else []
    tables += [_governing(model, design)] if len(model.normal.cases) < len(model.cases) else []
    return tables + ([_added(added)] if added else [])


def _governing(model: Model, design: Design) -> Table:
    unit = units_of(model).pressure
    headers = "Scenarios", "Critical scenario", "At node", f"Margin ({unit})"
    table = figures_table("The smallest pressure margin in each case", "Case", *headers)
    met = tightest(model, design, "pressure")
    scenarios = model.scenarios
    for case, kind in enumerate(scenarios.kinds):
        node = int(met.margin[case].argmin())
        name = scenario_name(model, met.scenario[case, node]) or "normal flow"
        count = f"{(scenarios.case == case).sum():,}"
        if kind in ("simulation", "continued"):
            count = "every step"
        if np.isfinite(met.margin[case, node]):
            label, event = (scenarios.cases[case].name, name) if kind == "events" else (name, "")
            cells = map(plain, (label, count, event, model.network.junction_ids[node]))
            table.add_row(*cells, margin_text(met.margin[case, node], unit))
    return table


def _added(added: dict[str, float]) -> Table:
    table = figures_table("What each criterion adds to the cost", "Criterion", "At least")
    table.caption = "A short search without the criterion saves this much."
    table.min_width = len(table.caption)
    for name, cost in added.items():
        table.add_row(name.replace("least", "minimum"), number(cost))
    return table


def _cut_offs(model: Model, most: int) -> Table:
    flow = units_of(model).flow
    table = figures_table(
        "Outages that cut off customers, with any sizes",
        "Pipe",
        "Customers cut off",
        f"Demand lost ({flow})",
    )
    worst = sorted(model.scenarios.only_routes or (), key=lambda each: -each.demand_m3_s)
    table.caption = "These outages do not count as violations."
    if len(worst) > most:
        table.caption += f" These are the {most} worst of {len(worst):,}. --json lists all."
    for pipe, customers, lost_m3_s in worst[:most]:
        table.add_row(plain(pipe), f"{customers:,}", flow(lost_m3_s))
    return table


def _fire_flows(model: Model, fires: AvailableFlows, most: int) -> Table:
    flow = units_of(model).flow
    ids = model.network.junction_ids
    headers = f"Needed ({flow})", f"Available ({flow})", "Limited by node"
    table = figures_table("Available fire flow", "Hydrant", *headers)
    rows = np.arange(len(fires.junction))
    if len(rows) > most:
        table.caption = f"The {most} most critical of {len(rows):,}. --json lists all."
        rows = (fires.available_m3_s / fires.needed_m3_s).argsort(kind="stable")[:most]
    for hydrant, needed, available, limiting in zip(*(x[rows] for x in fires), strict=True):
        shown = flow(available, 1)
        found = Text(f"✗ {shown}", "bold red") if available < needed else Text(shown)
        table.add_row(plain(ids[hydrant]), flow(needed, 1), found, plain(ids[limiting]))
    return table


def fire_map(model: Model, design: Design, fires: AvailableFlows) -> NetworkMap:
    """The design, with each hydrant's available flow in place of its pressure."""
    flow = units_of(model).flow
    notes = [""] * len(model.network.junction_ids)
    margin = np.full(len(notes), inf)
    margin[fires.junction] = (fires.available_m3_s / fires.needed_m3_s - 1) / (TIGHT - 1)
    for junction, available_m3_s in zip(fires.junction, fires.available_m3_s, strict=True):
        notes[junction] = flow.of(available_m3_s, 0)
    shown = network_map(model, design)
    return shown._replace(margin_m=margin, notes=notes, flow_m3_s=design.flow_m3_s[0])


def criteria_json(model: Model, fires: AvailableFlows | None) -> dict[str, Any]:
    ids = model.network.junction_ids
    hydrants = fires and {
        ids[hydrant]: {
            "needed_l_s": round(1000 * float(needed), 6),
            "available_l_s": round(1000 * float(available), 3),
            "limited_by": ids[limiting],
        }
        for hydrant, needed, available, limiting in zip(*fires, strict=True)
    }
    routes = model.scenarios.only_routes
    cut_offs = {
        pipe: {"customers": customers, "demand_lost_l_s": round(1000 * lost_m3_s, 6)}
        for pipe, customers, lost_m3_s in routes or ()
    }
    return {"hydrants": hydrants, "cut_offs": None if routes is None else cut_offs}


History = Sequence[tuple[int, float]]  # evaluations so far, and the best total cost by then


class ReportDetails(NamedTuple):
    history: History = ()
    own: Design | None = None  # the file's own design, if it is feasible
    added: dict[str, float] = {}  # to the cost, by each criterion
    fires: AvailableFlows | None = None


NO_DETAILS = ReportDetails()
