"""The records as Jupyter shows them: a tidy table, and a figure where one helps."""

from collections.abc import Iterable, Sequence
from functools import singledispatch
from typing import Any

import numpy as np

from wdnlab.compat import KnownFront
from wdnlab.evaluation.readings import lowest_pressures
from wdnlab.loop import Snapshot
from wdnlab.model import Array, Design, Front, Progress, Proof
from wdnlab.problem import Problem
from wdnlab.pso import Swarm, Trace
from wdnlab.report.drawing.figures import image_html, new_figure, plot_figure
from wdnlab.report.drawing.map import network_map
from wdnlab.report.drawing.svg_map import map_svg
from wdnlab.report.drawing.terminal_plot import Plot, Series
from wdnlab.report.front import front_plot, front_table
from wdnlab.report.rendering import parts
from wdnlab.report.table_style import text_table
from wdnlab.report.text import number

MOST_ROWS, MOST_COLUMNS = 40, 14
VALUES = "Each x is one of decision_ids. For a pipe, it is the diameter in m."


def notebook_html(record: Any) -> str:
    """A plain string. Jinja's own kind of string would escape any HTML that a user adds to it."""
    return str(_html(record))


@singledispatch
def _html(record: Any) -> str:
    raise TypeError(record)


def _table(title: str, headers: Sequence[str], rows: Iterable[Sequence[str]], count: int) -> str:
    """Of a large table, the top left corner."""
    corner = [row[:MOST_COLUMNS] for row, _ in zip(rows, range(MOST_ROWS), strict=False)]
    rest = max(count - MOST_ROWS, 0), max(len(headers) - MOST_COLUMNS, 0)
    more = [f"{n:,} more {what}" for n, what in zip(rest, ("rows", "columns"), strict=True) if n]
    table = text_table(title, headers[:MOST_COLUMNS], corner)
    table.caption = " and ".join(more)
    return parts().table(table)


def _facts(title: str, facts: dict[str, str]) -> str:
    return _table(title, list(facts), [list(facts.values())], 1)


@_html.register
def _problem(problem: Problem) -> str:
    model = problem.model
    least_m = np.unique(model.by_name["least pressure"].bound[: len(model.cases)])
    facts = {
        "Pipes to size": f"{len(model.sized):,}",
        "Junctions": f"{len(model.network.junction_ids):,}",
        "Sizes in the catalogue": str(len(model.decisions.sizes_m) or "none"),
        "Minimum pressure (m)": " to ".join(dict.fromkeys(f"{x:.4g}" for x in least_m[[0, -1]])),
        "Cases": str(len(model.cases)),
    }
    if pumping := model.pumping:
        facts["Head H (m)"] = f"{pumping.min_head_m:g} to {pumping.max_head_m:g}"
        facts["Cost of one metre of H"] = number(pumping.energy_cost_per_m)
    if model.simulation:
        facts["Simulation (hours)"] = f"{model.simulation.hours:g}"
    title = ": ".join(filter(None, [problem.name, problem.description]))
    drawn = map_svg(network_map(model, None), most_height=360)
    return _facts(title, facts) + parts().bullets(problem.notices, 20) + drawn


def _costs(design: Design) -> dict[str, str]:
    return {
        "Limits": "✓ feasible" if design.feasible else f"✗ {design.violations} violated",
        "Total cost": number(design.total_cost),
        "Pipe cost": number(design.pipe_cost),
        **{f"{name.capitalize()} cost": number(cost) for name, cost in design.costs.items()},
        "H (m)": number(design.head_m, 3),
        "Energy cost": number(design.energy_cost),
    }


def _values(design: Design) -> list[str]:
    """As they are in `diameter_m`. A design does not know which of its decisions are pipes."""
    return [f"{value:.5g}" for value in design.diameter_m]


@_html.register
def _design(design: Design) -> str:
    headings = [f"x{row + 1}" for row in range(design.diameter_m.shape[-1])]
    if shape := np.shape(design.head_m):
        each = (design.pick(at) for at in np.ndindex(shape))
        rows = ([*_costs(one).values(), *_values(one)] for one in each)
        headers = [*_costs(design.pick((0,) * len(shape))), *headings]
        return _table(f"{np.prod(shape):,} designs. {VALUES}", headers, rows, int(np.prod(shape)))
    pressures_m = lowest_pressures(design).min(axis=0)
    figure, axes = new_figure("Lowest pressures", "Junctions, in the file's order", "Pressure (m)")
    axes.stairs(pressures_m.clip(min=-50), np.arange(len(pressures_m) + 1) + 0.5, fill=True)
    axes.locator_params(axis="x", integer=True)
    table = _table(VALUES, headings, [_values(design)], 1)
    return _facts("A design", _costs(design)) + table + image_html(figure)


@_html.register
def _result(result: Progress | Proof) -> str:
    words = [f"{result.evaluations:,} evaluations.", getattr(result, "reason", "")]
    found = _design(result.best) if result.best else parts().paragraph("No feasible design.")
    return parts().paragraph(" ".join(words)) + found


def _rows(values: Array) -> Array:
    """A row for each particle, whatever the shape."""
    return np.reshape(values, (-1, np.atleast_1d(values).shape[-1]))


@_html.register
def _swarm(swarm: Swarm) -> str:
    position = _rows(swarm.position)
    scores = np.resize(swarm.personal_score, len(position))
    headers = ["Particle", "Its best F", *(f"x{n + 1}" for n in range(position.shape[1]))]
    best = [
        "G",
        number(np.min(swarm.global_score)),
        *(f"{x:.5g}" for x in _rows(swarm.global_best)[0]),
    ]
    rows = [best] + [
        [str(n + 1), number(scores[n]), *(f"{x:.5g}" for x in row)]
        for n, row in enumerate(position[:MOST_ROWS])
    ]
    return _table(f"A swarm, at iteration {swarm.iteration}", headers, rows, len(position) + 1)


@_html.register
def _trace(trace: Trace) -> str:
    names = (
        "r1",
        "r2",
        "w v",
        "c1 r1 (p − x)",
        "c2 r2 (g − x)",
        "Sum",
        "Vmax",
        "New v",
        "x + v",
        "New x",
    )
    terms = np.array([_rows(np.broadcast_to(x, np.shape(trace.snapped))) for x in trace[1:]])
    rows = (
        [str(particle + 1), str(at + 1), *(f"{x:z.5g}" for x in terms[:, particle, at])]
        for particle, at in np.ndindex(terms.shape[1:])
    )
    title = f"One step, with w = {trace.inertia_weight:g}"
    return _table(title, ["Particle", "Coordinate", *names], rows, terms[0].size)


@_html.register
def _snapshot(snapshot: Snapshot) -> str:
    return _swarm(snapshot.swarm)


@_html.register
def _front(front: Front) -> str:
    if not (designs := front.designs):
        return parts().paragraph("No feasible design.")
    words = f"{len(designs.head_m):,} points, {'' if front.complete else 'not '}proved complete."
    if isinstance(front, KnownFront) and front.problem:
        table = parts().table(front_table(front.problem.model, designs, front.against))
        plot = front_plot(front.problem.model, designs, front.against)
    else:
        table = _design(designs)
        plot = Plot([Series(designs.pipe_cost, designs.energy_cost)], "Pipe cost", "Energy cost")
    return parts().paragraph(words) + image_html(plot_figure(plot)) + table
