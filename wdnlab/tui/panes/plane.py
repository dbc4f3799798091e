"""The swarm in the plane of its two costs."""

import numpy as np

from wdnlab.evaluation import tightest
from wdnlab.model import Array, Design, Problem, pipe_decisions, search_space
from wdnlab.report.drawing.terminal_plot import Chart, Span, span
from wdnlab.report.text import GOOD, LEADER, MUTED
from wdnlab.report.units import units_of
from wdnlab.tui.panes.pane import Pane, Picture
from wdnlab.tui.state.run import Phase
from wdnlab.tui.state.session import Session
from wdnlab.tui.state.tradeoff import trades_off
from wdnlab.tui.words import in_unit

LEGEND = "• feasible  × not  ★ G"
MARGINS_M = -30.0, 20.0


class PlanePane(Pane):
    NAME = "Cost plane"
    HELP = (
        "Each particle is plotted by its pipe cost (horizontal axis) and its energy cost (vertical "
        "axis). Good designs lie towards the lower left, but designs that lie too far that way are "
        "infeasible. If the problem has no choice of head, the vertical axis is the spare head: "
        "how far the worst node is inside its pressure limits. ◉ is the selected particle. An "
        "arrow at an edge points to particles that are outside the plot."
    )

    def draw(self, width: int, height: int) -> Picture:
        chart = Chart(width, height, *whole_plane(self.session))
        draw_swarm(chart, self.session)
        return Picture(axes_words(self.session.problem), chart.lines(), LEGEND)


def axes_words(problem: Problem) -> str:
    up = "Energy cost" if trades_off(problem) else f"Spare head ({units_of(problem).length})"
    return f"{up} against pipe cost"


def plane(problem: Problem, designs: Design) -> tuple[Array, Array]:
    if trades_off(problem):
        return designs.pipe_cost, designs.energy_cost
    spare_m = tightest(problem, designs, "pressure").margin.min(axis=(-2, -1))
    return designs.pipe_cost, in_unit(spare_m, units_of(problem).length)


def whole_plane(session: Session) -> tuple[Span, Span]:
    """Axes that stay put while the swarm moves: from the cheapest pipes to its first scatter."""
    problem = session.problem
    space = search_space(session.problem)
    table = pipe_decisions(problem)
    across = span(table.length_m @ table.prices().min(axis=1), session.run.attempt.first_costs)
    if problem.cost_per_kwh:
        return across, span(0, session.run.attempt.first_energy_costs)
    if problem.pumping and trades_off(problem):
        heads_m = np.array([space.low[-1], space.high[-1]])
        return across, span(heads_m * problem.pumping.energy_cost_per_m)
    return across, span(in_unit(np.array(MARGINS_M), session.units.length), pad=0)


def draw_swarm(chart: Chart, session: Session) -> None:
    problem, run = session.problem, session.run
    designs = run.as_of(Phase.SOLVE).snapshot.designs
    best = run.as_of(Phase.UPDATE).best
    x, y = plane(problem, designs)
    left, right = chart.x_span
    bottom, top = chart.y_span
    if not trades_off(problem):
        chart.dotted(chart.x_span, [0, 0], MUTED)
    for beyond, arrow in (y < bottom, "▾"), (y > top, "▴"), (x < left, "◂"), (x > right, "▸"):
        chart.marks(x[beyond].clip(left, right), y[beyond].clip(bottom, top), arrow, MUTED)
    inside = (x >= left) & (x <= right) & (y >= bottom) & (y <= top)
    chart.marks(x[inside & ~designs.feasible], y[inside & ~designs.feasible], "×", "red")
    chart.marks(x[inside & designs.feasible], y[inside & designs.feasible], "•", f"bold {GOOD}")
    chart.marks(x[session.particle], y[session.particle], "◉", "bold")
    if best:
        chart.marks(*plane(problem, best.design), "★", LEADER)
