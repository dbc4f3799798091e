"""The swarm over a heat map of the penalised objective F, with the three pulls on one particle."""

import numpy as np
from rich.text import Text
from textual.binding import Binding

from wdnlab.model import Array
from wdnlab.report.drawing.terminal_plot import Chart, span
from wdnlab.report.text import MUTED
from wdnlab.tui.panes.pane import Pane, Picture
from wdnlab.tui.state.landscape import Landscape
from wdnlab.tui.state.run import Phase
from wdnlab.tui.words import in_unit, money, paragraph

# From low F to high F. The map is dark in both themes, so its marks have colours of their own.
FEASIBLE = "#1b7f86 #186f79 #155f6b #124f5c #0f404d #0c323e #092530 #071a23"
INFEASIBLE = "#7d2b36 #6c2530 #5b1f29 #4b1922 #3b131b #2c0e14"
PULLS = {"w v": "bold #8fd3ff", "to P": "bold #f5a9ff", "to G": "bold #ffe066"}
LETTERS = "wpg"  # at the middle of each pull, to tell them apart without colour
NO_MAP = (
    "A landscape needs at least two new pipes, and a network that is quick to solve. Try: wdnlab "
    "tui pipeline"
)


class LandscapePane(Pane):
    NAME = "Landscape"
    HELP = (
        "The colours show the penalised objective F (Eq. 28) for every pair of sizes of two pipes. "
        "A brighter colour means a lower F. The red, dotted part is infeasible. Press K to mark "
        "the best feasible design with ◎. Three lines start at the selected particle ◉ and join "
        "end to end. They are the three terms of its next move. Their sum is limited to Vmax, and "
        "the new position is rounded to the nearest sizes, at ◌. If the network has more than two "
        "pipes, the other pipes keep their sizes from the design that is shown."
    )
    BINDINGS = [
        Binding("left", "select(-1, 0)", "Select the previous particle"),
        Binding("right", "select(1, 0)", "Select the next particle"),
        Binding("up", "select(0, -1)", "Show the previous pair of pipes"),
        Binding("down", "select(0, 1)", "Show the next pair of pipes"),
    ]

    def action_select(self, particles: int, pipes: int) -> None:
        session = self.session
        session.particle = (session.particle + particles) % self.model.settings.particles
        session.coordinate = (session.coordinate + pipes) % max(len(self.model.sized), 1)

    def draw(self, width: int, height: int) -> Picture:
        if (land := self.session.landscape) is None:
            return Picture(self.NAME, paragraph(NO_MAP, width, MUTED))
        unit = self.units.diameter
        sizes = in_unit(land.sizes_m, unit)
        extent = span(sizes, pad=0.5 / max(len(sizes) - 1, 1))
        chart = Chart(width, height - 1, extent, extent)
        _shade(chart, land, sizes)
        self._draw_swarm(chart, list(land.pipes))
        pulls = zip(LETTERS, PULLS.items(), strict=True)
        legend = [Text(f"⠒{x}⠒ {name}", f"{style} on #071a23") for x, (name, style) in pulls]
        if land.feasible.any() and self.session.shows_reference:
            best = np.where(land.feasible, land.score, np.inf)
            up, across = np.unravel_index(best.argmin(), best.shape)
            x, y = chart.place(sizes[across], sizes[up])
            chart.canvas.write(float(x) - 1, float(y), "◎", "bold #ffffff")
            word = "optimum" if len(self.model.sized) == 2 else "best here"
            legend.append(Text(f"◎ {word} {money(best.min())}"))
        first, second = (self.session.coordinates[pipe].name for pipe in land.pipes)
        title = f"Landscape · pipe {second} against pipe {first}, in {unit}"
        selected = self.session.particle + 1
        note = f"· infeasible  ● particle  ◉ particle {selected}  P  ★ G  ← → select"
        return Picture(title, [Text("  ").join(legend), *chart.lines()], note)

    def _draw_swarm(self, chart: Chart, pipes: list[int]) -> None:
        run, particle = self.run, self.session.particle
        swarm = run.as_of(Phase.SNAP).snapshot.swarm
        scale = 1 / self.units.diameter.size
        position = scale * swarm.position[:, pipes]
        after = run.moment.after if run.phase >= Phase.SNAP else run.frame
        if after and (trace := after.snapshot.trace):
            terms = np.array([trace.inertia, trace.cognitive, trace.social])[:, particle, pipes]
            path = np.cumsum([position[particle], *(scale * terms)], axis=0)
            for step, style in enumerate(PULLS.values()):
                if (path[step] != path[step + 1]).any():
                    chart.line(path[step : step + 2, 0], path[step : step + 2, 1], style)
                    _mark(chart, path[step : step + 2].mean(axis=0), LETTERS[step], style)
            _mark(chart, scale * trace.snapped[particle, pipes], "◌", "#ffffff")
        _mark(chart, position.T, "●", "#dfe8f0")
        _mark(chart, scale * swarm.personal_best[particle, pipes], "P", PULLS["to P"], aside=1)
        _mark(chart, scale * swarm.global_best[0, pipes], "★", PULLS["to G"], aside=-2)
        _mark(chart, position[particle], "◉", "bold #ffffff")


def _mark(chart: Chart, xy: Array, symbol: str, style: str, aside: int = 0) -> None:
    """P and G stand a little aside, so that a particle on the same design does not hide them."""
    cell = (chart.x_span[1] - chart.x_span[0]) / chart.canvas.width
    chart.marks(xy[0] + aside * cell, xy[1], symbol, style)


def _shade(chart: Chart, land: Landscape, sizes: Array) -> None:
    """Each cell is the design that a particle there would be rounded to, shaded by its rank."""
    x, y = chart.place(sizes, sizes)
    across = np.abs(np.arange(chart.canvas.width)[:, None] + 0.5 - x).argmin(axis=1)
    up = np.abs(np.arange(chart.canvas.height)[:, None] + 0.5 - y).argmin(axis=1)
    colour = np.empty(land.score.shape, dtype=object)
    for part, ramp in (land.feasible, FEASIBLE.split()), (~land.feasible, INFEASIBLE.split()):
        rank = land.score[part].argsort().argsort() / max(part.sum(), 1)
        colour[part] = np.array(ramp)[(np.sqrt(rank) * len(ramp)).astype(int)]
    cells = np.ix_(up, across)
    chart.canvas.fill(np.where(land.feasible, " ", "·")[cells], "#b0707a on " + colour[cells])
