"""The swarm in the plane of its two costs, and over the true front."""

import numpy as np
from rich.text import Text
from textual import events
from textual.binding import Binding

from wdnlab.evaluation import tightest
from wdnlab.model import Array, Design, Model
from wdnlab.objective import weighted_cost
from wdnlab.report.drawing.terminal_plot import GUTTER, Chart, Span, span
from wdnlab.report.text import GOOD, KEY, LEADER, MUTED, WATER, plain
from wdnlab.report.units import units_of
from wdnlab.search.fronts import pick_by_weight, supported
from wdnlab.tui.panes.pane import Pane, Picture
from wdnlab.tui.state.run import Phase
from wdnlab.tui.state.session import Session
from wdnlab.tui.state.tradeoff import costs, trades_off
from wdnlab.tui.words import (
    brief_total,
    choice_words,
    head_words,
    in_unit,
    large_total,
    money,
    pairs,
    paragraph,
)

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
        return Picture(axes_words(self.model), chart.lines(), LEGEND)


def axes_words(model: Model) -> str:
    up = "Energy cost" if trades_off(model) else f"Spare head ({units_of(model).length})"
    return f"{up} against {'cost of building' if model.costs else 'pipe cost'}"


def plane(model: Model, designs: Design) -> tuple[Array, Array]:
    if trades_off(model):
        return designs.building_cost, designs.energy_cost
    spare_m = tightest(model, designs, "pressure").margin.min(axis=(-2, -1))
    return designs.building_cost, in_unit(spare_m, units_of(model).length)


def whole_plane(session: Session) -> tuple[Span, Span]:
    """Axes that stay put while the swarm moves: from the cheapest pipes to its first scatter."""
    model, table = session.model, session.model.decisions
    swarm, _, first, _ = session.run.attempt.first.snapshot
    lowest_costs = table.rows.length_m * table.prices().min(axis=1)
    across = span(lowest_costs.sum(), first.building_cost)
    if model.cost_per_kwh:
        return across, span(0, first.energy_cost)
    if trades_off(model):
        heads_m = np.array([swarm.space.low[-1], swarm.space.high[-1]])
        return across, span(heads_m * model.energy_cost_per_m)
    return across, span(in_unit(np.array(MARGINS_M), session.units.length), pad=0)


def draw_swarm(chart: Chart, session: Session) -> None:
    model, run = session.model, session.run
    designs = run.as_of(Phase.SOLVE).snapshot.designs
    best = run.as_of(Phase.UPDATE).best
    x, y = plane(model, designs)
    left, right = chart.x_span
    bottom, top = chart.y_span
    if not trades_off(model):
        chart.dotted(chart.x_span, [0, 0], MUTED)
    for beyond, arrow in (y < bottom, "▾"), (y > top, "▴"), (x < left, "◂"), (x > right, "▸"):
        chart.marks(x[beyond].clip(left, right), y[beyond].clip(bottom, top), arrow, MUTED)
    inside = (x >= left) & (x <= right) & (y >= bottom) & (y <= top)
    chart.marks(x[inside & ~designs.feasible], y[inside & ~designs.feasible], "×", "red")
    chart.marks(x[inside & designs.feasible], y[inside & designs.feasible], "•", f"bold {GOOD}")
    chart.marks(x[session.particle], y[session.particle], "◉", "bold")
    if best:
        chart.marks(*plane(model, best.design), "★", LEADER)


class TradeoffPane(Pane):
    NAME = "Trade-off"
    HELP = (
        "A design is on the front (the Pareto front) if no other design is better in both pipe "
        "cost and energy cost. All the points on the straight line have the same objective (Eq. "
        "27), and the weight sets the slope of the line. The optimum is the point where the line "
        "first touches the front. A point ○ lies in a dent of the front, so it is not the optimum "
        "at any weight. If the problem has no choice of head, the front is a single point: the "
        "cheapest feasible design."
    )
    BINDINGS = [
        Binding("left", "pick(-1)", "Pick the point with cheaper pipes"),
        Binding("right", "pick(1)", "Pick the point with more expensive pipes"),
        Binding("left_square_bracket,down", "tilt(-1)", "Put less weight on pipe cost"),
        Binding("right_square_bracket,up", "tilt(1)", "Put more weight on pipe cost"),
        Binding("w", "rerun", "Run the swarm again at this weight"),
        Binding("z", "zoom", "Zoom out to the whole swarm, or back in"),
        Binding("enter", "app.design", "Change the picked design by hand"),
    ]
    zoomed = True
    _chart: Chart | None = None

    def action_pick(self, by: int) -> None:
        self.session.tradeoff.move(by)

    def action_tilt(self, by: int) -> None:
        if trades_off(self.model):
            self.session.tradeoff.tilt(by)
        else:
            self.session.message = "There is no choice of head here, so the weight changes nothing."

    def action_rerun(self) -> None:
        session = self.session
        session.restart(session.run.seed, session.changes | {"weight": session.tradeoff.weight})
        weight = self.model.weight
        session.message = f"The search has restarted at weight {weight:g}. Press Space to play."

    def action_zoom(self) -> None:
        self.zoomed = not self.zoomed

    def on_click(self, event: events.Click) -> None:
        front = self.session.tradeoff.news.front
        at = event.get_content_offset(self)
        if front and at and self._chart:
            x, y = self._chart.place(*plane(self.model, front))
            nearest = np.hypot(x + GUTTER - at.x - 0.5, 2 * (y + 1 - at.y - 0.5)).argmin()
            self.session.tradeoff.pick(front.building_cost[nearest])
            self.post_message(self.Changed())

    def draw(self, width: int, height: int) -> Picture:
        session, model = self.session, self.model
        news = session.tradeoff.news
        across, up = whole_plane(session)
        if news.front and self.zoomed:
            lowest = news.front.building_cost.min()
            highest = news.front.building_cost.max()
            if news.searching:  # the first designs that the search finds are expensive
                highest = min(highest, 1.5 * lowest)
            spread = highest - lowest or lowest / 2 or across[1] / 4
            across = span(lowest - spread / 3, highest + spread)
        self._chart = chart = Chart(width, height - 1, across, up)
        if news.front:
            self._draw_line(chart, news.front)
        draw_swarm(chart, session)
        if news.front:
            self._draw_front(chart, news.front)
        heading = Text()
        if trades_off(model):
            heading = _slider(session.tradeoff.weight, 21 if width > 90 else 11)
        heading += plain(news.note, GOOD if news.proved else MUTED)
        note = f"● front  ○ no weight picks it  ◆ picked  {LEGEND}"
        title = f"Trade-off · {axes_words(model).lower()}"
        return Picture(title, [heading, *chart.lines()], note)

    def _draw_line(self, chart: Chart, front: Design) -> None:
        """w1 C_P + w2 C_E = its minimum on the front, cut to the chart's edges."""
        weight = self.session.tradeoff.weight if trades_off(self.model) else 1.0
        optimum = front.pick(pick_by_weight(costs(front), weight))
        x, y = plane(self.model, optimum)
        wide, high = np.ptp([chart.x_span, chart.y_span], axis=1)
        along = np.array([-1, 1]) / max((1 - weight) / wide, weight / high)
        chart.line(x + (1 - weight) * along, y - weight * along, "yellow")

    def _draw_front(self, chart: Chart, front: Design) -> None:
        x, y = plane(self.model, front)
        reached = supported(costs(front))
        picked = self.session.tradeoff.row(front)
        best = self.run.as_of(Phase.UPDATE).best
        chart.marks(x[~reached], y[~reached], "○", "magenta")
        chart.marks(x[reached], y[reached], "●", WATER)
        if best:
            chart.marks(*plane(self.model, best.design), "★", LEADER)
        chart.marks(x[picked], y[picked], "◆", f"reverse {KEY}")
        _number_pumps(chart, self.model, front)


def _number_pumps(chart: Chart, model: Model, front: Design) -> None:
    """Left of each point, where no feasible particle can be; or else right of it, or briefly."""
    if not (model.pumping and trades_off(model)):
        return
    for head_m, x, y in zip(front.head_m, *chart.place(*plane(model, front)), strict=True):
        if pump := model.pumping.pump_at(float(head_m)):
            choices = [
                (at, y, label)
                for label in (f"pump {pump.number}", str(pump.number))
                for at in (x - len(label) - 1, x + 2)
            ]
            free = [choice for choice in choices if chart.canvas.is_free(*choice)]
            at, _, label = (free or choices)[0]
            chart.canvas.write(at - 1, y, f" {label} ", "bold")


def _slider(weight: float, width: int) -> Text:
    at = round(weight * (width - 1))
    track = ("━" * at + "●", "yellow"), ("─" * (width - 1 - at), MUTED)
    label = ("weight on pipes ", MUTED), (f"{weight:.2f} ", "bold")
    return Text.assemble(*label, ("[ ", KEY), *track, (" ]   ", KEY))


class PickedPane(Pane):
    NAME = "Picked point"
    HELP = (
        "This pane shows the design at ◆ on the front. At first, that design is the optimum for "
        "the weight on the slider. Press ← or → to pick another point. The last line says how far "
        "the swarm's best design is from the optimum, once the front is proved."
    )

    def draw(self, width: int, height: int) -> Picture:
        model, tradeoff = self.model, self.session.tradeoff
        front, note, searching, proved = tradeoff.news
        if front is None:
            words = "The search for the front has no feasible design yet." if searching else note
            return Picture(self.NAME, paragraph(words, width, MUTED))
        row = tradeoff.row(front)
        design = front.pick(row)
        title = f"Point {row + 1} of {len(front.building_cost)}"
        if row == tradeoff.optimum(front):
            title += " · the optimum" if proved else " · the best so far"
            title += f" at weight {tradeoff.weight:g}" if trades_off(model) else ""
        elif not supported(costs(front))[row]:
            title += " · no weight picks it"
        choices = [choice_words(model, design, at) for at in range(min(len(model.decisions), 99))]
        if model.decisions.is_plain:
            sizes = paragraph(" ".join([self.units.diameter.symbol, *choices]), width)
        else:
            sizes = paragraph(", ".join(choices), width)
        if height < 7:
            lines = [brief_total(model, design), *sizes[:1], self._lag(front)]
        else:
            heads = head_words(model, design)
            lines = large_total(model, design, KEY, width, pairs(*heads[:1]), pairs(*heads[1:]))
            lines += [*sizes[:2], self._lag(front)]
        return Picture(title, lines, "← → pick  Enter change by hand")

    def _lag(self, front: Design) -> Text:
        best = self.run.best()
        if best is None:
            return Text("The swarm has no feasible design yet.", MUTED)
        if not self.session.tradeoff.news.proved:
            return Text("A gap needs a proved front.", MUTED)
        weight = self.session.tradeoff.weight if self.model.pays_for_energy else 1.0
        lowest = weighted_cost(front.building_cost, front.energy_cost, weight).min()
        lag = weighted_cost(best.design.building_cost, best.design.energy_cost, weight) - lowest
        if abs(lag) <= 1e-6 * lowest:
            return Text("★ The swarm has found the optimum.", LEADER)
        by = f"{100 * lag / lowest:+.2f} %" if lowest else money(lag)
        return Text.assemble(("★ ", LEADER), f"The swarm is {by} from the optimum.")
