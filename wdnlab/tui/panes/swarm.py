"""The swarm as a table that can be sorted, and scrolled both ways."""

import numpy as np
from rich.text import Text
from textual import events
from textual.binding import Binding

from wdnlab.report.text import MUTED
from wdnlab.report.units import units_of
from wdnlab.tui.panes.pane import ListPane, Picture, clamp
from wdnlab.tui.panes.swarm_cells import (
    Figure,
    diameter_unit,
    figures,
    guide_cells,
    marks,
    particle_cells,
)
from wdnlab.tui.state.run import Phase, Run
from wdnlab.tui.words import name_width, right, row, showing

MARKS = 4  # columns for the cursor, a space, ★ or ↑, and ✗
LEGEND = "★ leader  ↑ new best  ✗ infeasible  Enter why"
MOVING = {
    Phase.PARTICLE_VELOCITY: "particle velocities v ({})",
    Phase.MOVE: "x + v ({}), before rounding",
    Phase.SNAP: "diameters ({}), rounded to the nearest catalogue size",
}


class SwarmPane(ListPane):
    NAME = "Swarm"
    HELP = (
        "Each row is a particle, and each particle is one design: a diameter in {diameter} for "
        "each pipe, and a pump or a head H. NV is the number of limits that the design breaks. F "
        "is the penalised objective (Eq. 28): the weighted cost, plus a penalty for each broken "
        "limit. A lower F is better. Row G is the global best, and a size is coloured if it is the "
        "same as in G. ★ marks the particle that found G, ↑ marks a new personal best, and ✗ marks "
        "an infeasible design."
    )
    FRAME = (2, 2)
    HEADINGS = 2
    BINDINGS = [
        Binding("enter", "app.view('why')", "Show why the selected particle moved"),
        Binding("o", "sort", "Sort by another column"),
        Binding("O", "reverse", "Reverse the order"),
        Binding("left", "scroll_pipes(-5)", "Show earlier pipes, if they do not all fit"),
        Binding("right", "scroll_pipes(5)", "Show later pipes"),
    ]
    sorted_by = 0
    descending = False
    first_pipe = 0  # column 0 is the particle's number
    _starts: tuple[int, ...] = ()  # where each column of figures begins

    @property
    def order(self) -> list[int]:
        """The particles, from the top row down."""
        keys = self._sort_keys[self.sorted_by]
        return np.argsort(-keys if self.descending else keys, kind="stable").tolist()

    @property
    def _sort_keys(self) -> list[np.ndarray]:
        problem = self.session.problem
        frame = self.session.run.as_of(Phase.PENALISE)
        columns = (figure.values for figure in figures(problem, frame))
        return [np.arange(problem.settings.particles), *columns]

    @property
    def cursor(self) -> int:
        return self.order.index(self.session.particle)

    def select(self, row: int) -> None:
        self.session.particle = self.order[clamp(row, len(self.order))]

    def action_sort(self) -> None:
        """From the particles' numbers to F, and on leftwards."""
        self.sorted_by = (self.sorted_by - 1) % len(self._sort_keys)

    def action_reverse(self) -> None:
        self.descending = not self.descending

    def action_scroll_pipes(self, by: int) -> None:
        self.first_pipe += by

    def on_click(self, event: events.Click) -> None:
        """A click on a heading sorts, and a double click on a row explains it."""
        if (at := event.get_content_offset(self)) and at.y == 0:
            column = sum(at.x >= start for start in self._starts)
            self.descending = column == self.sorted_by and not self.descending
            self.sorted_by = column
        elif event.chain == 2:
            self.session.show("why")
        self.post_message(self.Changed())

    def draw(self, width: int, height: int) -> Picture:
        run = self.session.run
        order = self.order
        columns = figures(run.problem, run.frame, run.phase, roomy=width >= 96)
        digits = len(str(len(order)))
        pipes, cell = self._pipes(width - digits - MARKS - sum(c.width for c in columns))
        widths = [digits + MARKS + cell * len(pipes), *(column.width for column in columns)]
        self._starts = tuple(np.cumsum(widths)[:-1].tolist())
        guide = guide_cells(run, pipes, cell, columns)
        lines = [self._headings(digits, pipes, cell, columns)]
        lines.append(row([("G".rjust(digits).ljust(digits + MARKS - 1), guide[1]), guide], width))
        for particle in (order[at] for at in self.window(len(order), height)):
            cells = [(f"{particle + 1:{digits}} ", MUTED), *marks(run, particle)]
            cells += particle_cells(run, particle, pipes, cell, columns)
            lines.append(row(cells, width, particle == self.session.particle))
        note = showing("← → pipes", pipes, run.problem.decision_count, LEGEND)
        return Picture(_title(run), lines, note)

    def _pipes(self, room: int) -> tuple[range, int]:
        """The pipes that there is room for, and the width of each one's column."""
        run = self.session.run
        count = run.problem.decision_count
        largest = diameter_unit(run)(run.frame.snapshot.swarm.space.high[:-1].max()).replace(
            ",", ""
        )
        minimum = len(largest) + (2 if run.phase < Phase.SNAP else 1)
        cell = max(minimum, min(room // count, 7), name_width(run.problem.decision_ids, 7) + 1)
        fit = min(max(room // cell, 1), count)
        self.first_pipe = clamp(self.first_pipe, count - fit + 1)
        return range(self.first_pipe, self.first_pipe + fit), cell

    def _headings(self, digits: int, pipes: range, cell: int, columns: list[Figure]) -> Text:
        ids = self.session.problem.decision_ids
        arrows = {self.sorted_by: "▴▾"[self.descending]}
        words = [f" {'#':>{digits}}{arrows.get(0, ''):{MARKS - 1}}"]
        words += [right(ids[pipe], cell) for pipe in pipes]
        for at, column in enumerate(columns, 1):
            words.append((arrows.get(at, "") + column.heading).rjust(column.width))
        return Text("".join(words), "bold")


def _title(run: Run) -> str:
    unit = units_of(run.problem).diameter
    if run.phase in MOVING:
        return f"Swarm · {MOVING[run.phase].format(unit)}"
    feasible = run.frame.snapshot.designs.feasible
    title = f"Swarm · diameters ({unit}) · {feasible.sum()} of {len(feasible)} feasible"
    if run.phase == Phase.UPDATE:
        title += f" · new personal bests: {run.new_personal_bests.sum()}"
    return title
