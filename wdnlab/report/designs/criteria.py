"""An engineer's criteria in a report: what each one adds, the outages, and the fire flows."""

from collections.abc import Iterator, Sequence
from math import inf
from typing import Any, NamedTuple

import numpy as np
from rich.table import Table

from wdnlab.evaluation.available_flow import AvailableFlows
from wdnlab.model import Design, Model
from wdnlab.report.designs.tables import MOST_ROWS, most_critical
from wdnlab.report.drawing.map import NetworkMap, network_map
from wdnlab.report.table_style import text_table
from wdnlab.report.text import number
from wdnlab.report.units import units_of

TIGHT = 1.1  # a hydrant with less than this times its need is marked on the map
History = Sequence[tuple[int, float]]  # evaluations so far, and the best total cost by then


class ReportDetails(NamedTuple):
    history: History = ()
    own: Design | None = None  # the file's own design, if it is feasible
    added: dict[str, float] = {}  # to the cost, by each criterion
    fires: AvailableFlows | None = None


NO_DETAILS = ReportDetails()


def criteria_tables(model: Model, details: ReportDetails, most: int = MOST_ROWS) -> Iterator[Table]:
    """Those that have something to say."""
    if model.scenarios.only_routes:
        yield _cut_offs(model, most)
    if details.fires:
        yield _fire_flows(model, details.fires, most)
    if added := {name: cost for name, cost in (details.added or {}).items() if cost}:
        yield _added(added)


def _added(added: dict[str, float]) -> Table:
    rows = [(name.replace("least", "minimum"), number(cost)) for name, cost in added.items()]
    caption = "The best design is proved. Without the criterion, one that saves this much exists."
    title = "What each criterion adds to the cost"
    table = text_table(title, ("Criterion", "At least"), rows, caption=caption)
    table.min_width = len(caption)
    return table


def _cut_offs(model: Model, most: int) -> Table:
    flow = units_of(model).flow
    worst = sorted(model.scenarios.only_routes or (), key=lambda each: -each.demand_m3_s)
    caption = "These outages do not count as violations."
    if len(worst) > most:
        caption += f" These are the {most} worst of {len(worst):,}. --json lists all."
    rows = [(x.pipe, f"{x.customers:,}", flow(x.demand_m3_s)) for x in worst[:most]]
    headers = "Pipe", "Customers cut off", f"Demand lost ({flow})"
    title = "Outages that cut off customers, with any sizes"
    return text_table(title, headers, rows, caption=caption)


def _fire_flows(model: Model, fires: AvailableFlows, most: int) -> Table:
    flow, ids = units_of(model).flow, model.network.junction_ids
    shown, caption = most_critical(fires.available_m3_s / fires.needed_m3_s, most)
    rows = []
    for hydrant, needed, available, limiting in zip(*(x[shown] for x in fires), strict=True):
        mark = "✗ " if available < needed else ""
        rows.append((ids[hydrant], flow(needed, 1), mark + flow(available, 1), ids[limiting]))
    headers = "Hydrant", f"Needed ({flow})", f"Available ({flow})", "Limited by node"
    return text_table("Available fire flow", headers, rows, caption=caption)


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
