"""The bill of materials: what a design needs, size by size and pipe by pipe."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from rich.table import Table

from wdnlab.files.outputs.tables import Rows
from wdnlab.model import Array, Design, Problem
from wdnlab.report.designs.tables import text_table
from wdnlab.report.designs.works import pipe_works
from wdnlab.report.text import number
from wdnlab.report.units import Units, units_of

COLUMNS = "item", "id", "from", "to", "count", "diameter", "length", "cost_per", "cost"


class Lot(NamedTuple):
    """Some length of one kind of pipe. Its price is NaN if that size is not in the catalogue."""

    pipes: int
    length_m: float
    diameter_m: float
    cost_per_m: float
    rating_m: float  # infinite where there are no classes

    @property
    def cost(self) -> float:
        return self.length_m * self.cost_per_m


def lots(problem: Problem, design: Design) -> list[Lot]:
    """How much of each size the design lays, at each price and class, smallest first."""
    length_m = problem.network.length_m[problem.sized]
    kinds = _kinds(problem, design)
    _, first, kind = np.unique(np.nan_to_num(kinds), axis=0, return_index=True, return_inverse=True)
    totals = zip(
        np.bincount(kind).tolist(), np.bincount(kind, length_m).tolist(), first, strict=True
    )
    return [Lot(pipes, laid_m, *kinds[at].tolist()) for pipes, laid_m, at in totals if kinds[at, 0]]


def bill_tables(problem: Problem, design: Design) -> list[Table]:
    """The bill as a report shows it. A design that lays no pipe has no table."""
    units = units_of(problem)
    length = units.length
    headers = (
        f"Diameter ({units.diameter})",
        "Pipes",
        f"Length ({length})",
        f"Cost per {length}",
        "Cost",
    )
    sizes = lots(problem, design)
    rows = [
        [
            units.size(lot.diameter_m)
            + f", {units.rating.of(lot.rating_m)}" * (lot.rating_m < np.inf),
            number(lot.pipes, 0),
        ]
        + [length(lot.length_m, 0), number(lot.cost_per_m * length.size), number(lot.cost)]
        for lot in sizes
    ]
    pipes = sum(lot.pipes for lot in sizes)
    length_m = sum(lot.length_m for lot in sizes)
    table = text_table("Pipes to lay", headers, rows)
    total = "Total", number(pipes, 0), length(length_m, 0), "", number(design.pipe_cost)
    table.add_row(*total, style="bold")
    return [table] if sizes else []


def bill_of_materials(problem: Problem, design: Design) -> Rows:
    """A row for each size, their total, the pump, and a row for each pipe."""
    units = units_of(problem)
    suffixes = {"diameter": units.diameter, "length": units.length, "cost_per": units.length}
    has_classes = design.classes and np.isfinite(design.classes.rating_m).any()
    keys = [*COLUMNS, *["class"] * bool(has_classes)]
    suffixes["class"] = units.rating
    header = [f"{key}_{suffixes[key]}" if key in suffixes else key for key in keys]
    return Rows(header, [list(map(row.get, keys)) for row in _rows(problem, design, units)])


def _rows(problem: Problem, design: Design, units: Units) -> Iterator[dict[str, object]]:
    sizes = lots(problem, design)
    yield from ({"item": "size"} | _figures(lot, units) for lot in sizes)
    yield {
        "item": "total",
        "count": sum(lot.pipes for lot in sizes),
        "length": round(sum(lot.length_m for lot in sizes) / units.length.size, 3),
        "cost": round(float(design.pipe_cost), 2),
    }
    if problem.pumping and (pump := problem.pumping.pump_at(float(design.head_m))):
        yield {
            "item": "pump",
            "id": pump.number,
            "count": 1,
            "cost": pump.cost and round(pump.cost, 2),
        }
    for pipe in problem.rebuilt.tanks if problem.rebuilt else ():
        yield {"item": "break-pressure tank", "id": pipe, "count": 1, "cost": problem.tank_price}
    if design.tank_cost is not None:
        yield {
            "item": "total with tanks",
            "cost": round(float(design.pipe_cost + design.tank_cost), 2),
        }
    network = problem.network
    node_ids = network.node_ids
    for link, kind in zip(problem.sized, _kinds(problem, design).tolist(), strict=True):
        if kind[0] > 0:
            ends = {"from": node_ids[network.start[link]], "to": node_ids[network.end[link]]}
            lot = Lot(1, network.length_m[link], *kind)
            yield {"item": "pipe", "id": network.link_ids[link]} | ends | _figures(lot, units)


def _figures(lot: Lot, units: Units) -> dict[str, object]:
    return {
        "count": lot.pipes,
        "diameter": round(lot.diameter_m / units.diameter.size, 4),
        "length": round(lot.length_m / units.length.size, 3),
        "cost_per": round(lot.cost_per_m * units.length.size, 6),
        "cost": round(lot.cost, 2),
        "class": round(lot.rating_m / units.rating.size, 1) if lot.rating_m < np.inf else None,
    }


def _kinds(problem: Problem, design: Design) -> Array:
    """Each pipe's diameter, price and rating (pipes, 3)."""
    return np.array(
        [
            [x.diameter_m * (x.action != "keep"), x.cost_per_m, x.rating_m]
            for x in pipe_works(problem, design)
        ]
    ).reshape(-1, 3)
