"""A front as a table, a plot, JSON and CSV."""

from typing import Any, NamedTuple

import numpy as np
from rich.table import Table
from rich.text import Text

from wdnlab.evaluation.readings import cost_items
from wdnlab.files.outputs.writing import Rows
from wdnlab.model import Array, Design, Mask, Model
from wdnlab.report.designs.json import design_json
from wdnlab.report.designs.works import option_words
from wdnlab.report.drawing.terminal_plot import Plot, Series
from wdnlab.report.table_style import figures_table
from wdnlab.report.text import number
from wdnlab.report.units import SI, units_of
from wdnlab.search.fronts import supported
from wdnlab.search.fronts.dominance import Against, objectives, spread

MOST_ROWS = 24
CSV_KEYS = (
    "pipe_cost energy_cost total_cost head_m pump pump_kwh "
    "resilience supported least_total_cost goal"
)


class PointMark(NamedTuple):
    symbol: str
    meaning: str
    style: str
    rows: Mask


class PickedPoint(NamedTuple):
    """A front, and the point on it whose design is saved."""

    model: Model
    designs: Design
    against: Against
    goal: int | None
    row: int


def front_marks(points: Array, designs: Design, goal: int | None) -> list[PointMark]:
    """What sets some points apart. `goal` is the row that goal programming picked, if any."""
    rows = np.arange(len(points))
    reached = supported(points)
    return [
        PointMark("○", "best for no weight", "magenta", ~reached),
        PointMark("●", "best for some weight", "cyan", reached),
        PointMark("◆", "nearest to the goal", "bold green", rows == goal),
        PointMark("★", "lowest total cost", "bold yellow", rows == designs.total_cost.argmin()),
    ]


def front_plot(
    model: Model, designs: Design, against: Against = "head", goal: int | None = None
) -> Plot:
    points = objectives(model, designs, against)
    x = points[:, 0]
    y = points[:, 1] * (-1 if against == "resilience" else 1)
    length = units_of(model).length
    if against == "head" and not model.pays_for_energy:
        y = y / length.size
    series = [
        Series(x[rows], y[rows], meaning, symbol, style=style)
        for symbol, meaning, style, rows in front_marks(points, designs, goal)
    ]
    if against == "resilience":
        return Plot(series, "Total cost", "Network resilience")
    up = "Energy cost" if model.pays_for_energy else f"Head H ({length})"
    return Plot(series, "Cost of building" if designs.costs else "Pipe cost", up)


def front_table(
    model: Model, designs: Design, against: Against = "head", goal: int | None = None
) -> Table:
    """A row for each point. Of a long front, some are spread evenly along it."""
    points = objectives(model, designs, against)
    marks = front_marks(points, designs, goal)
    columns = _columns(model, designs, against)
    if against == "resilience":
        columns["Resilience"] = [number(-value, 5) for value in points[:, 1]]
    table = figures_table(model.name, "Point", *columns)
    table.add_column()
    rows = np.arange(len(points))
    if len(rows) > MOST_ROWS:
        evenly = spread(points, np.linspace(0, 1, MOST_ROWS))
        rows = np.union1d(evenly, np.flatnonzero(marks[-1].rows | marks[-2].rows))
        table.caption = f"{len(rows)} of {len(points):,} points. --csv lists all."
    for row in rows:
        symbols = Text.assemble(*((mark.symbol, mark.style) for mark in marks if mark.rows[row]))
        cells = (column[row] for column in columns.values())
        table.add_row(str(row + 1), *cells, symbols, style="bold" if len(symbols) > 1 else "")
    return table


def _columns(model: Model, designs: Design, against: Against) -> dict[str, list[str]]:
    columns = {}
    pumping = model.pumping
    if pumping and pumping.pumps:
        pumps = map(pumping.pump_at, designs.head_m)
        columns["Pump"] = [str(pump.number) if pump else "-" for pump in pumps]
    if pumping:
        length = units_of(model).length
        columns[f"H ({length})"] = [length(head_m, 3) for head_m in designs.head_m]
    if designs.extremes and designs.extremes.pump_kwh.any():
        columns["kWh"] = [number(kwh, 0) for kwh in designs.extremes.pump_kwh]
    if model.pays_for_energy and against == "head":
        for name, costs in cost_items(model, designs).items():
            columns[f"{name.capitalize()} cost"] = [number(cost) for cost in costs]
    return columns | {"Total cost": [number(cost) for cost in designs.total_cost]}


def front_json(
    model: Model, designs: Design, against: Against = "head", goal: int | None = None
) -> list[dict[str, Any]]:
    """Each point's design, with its marks."""
    points = objectives(model, designs, against)
    _, reached, chosen, least = (mark.rows.tolist() for mark in front_marks(points, designs, goal))
    return [
        design_json(model, designs.pick(row))
        | ({"resilience": round(-float(points[row, 1]), 9)} if against == "resilience" else {})
        | {"supported": reached[row], "least_total_cost": least[row], "goal": chosen[row]}
        for row in range(len(points))
    ]


def front_rows(
    model: Model, designs: Design, against: Against = "head", goal: int | None = None
) -> Rows:
    """A row for each point: those of its JSON keys that apply, then each diameter or choice."""
    points = front_json(model, designs, against, goal)
    keys = [key for key in CSV_KEYS.split() if points[0].get(key) is not None]
    table, rows = model.decisions, []
    for point, choices in zip(points, designs.choices, strict=True):
        cells = point["diameter_mm"].values()
        if not table.is_plain:
            cells = (option_words(model, *each, SI) for each in enumerate(choices))
        rows.append([*(point[key] for key in keys), *cells])
    heading = "diameter_mm" if table.is_plain else "choice"
    return Rows([*keys, *(f"{heading} {name}" for name in table.rows.id)], rows)
