"""The swarm as a table. In slow mode it fills in as the iteration goes through its phases."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from rich.text import Text
from textual import events
from textual.binding import Binding

from wdnlab.model import Array, Ints
from wdnlab.search.paper import dearest_cost
from wdnlab.tui.palette import BAD, GOOD, LEADER, MUTED, WATER
from wdnlab.tui.panes.pane import ListPane, Picture, clamp
from wdnlab.tui.state.run import Phase, Run
from wdnlab.tui.words import Cell, brief_money, money, name_width, right, row

MARKS = 4  # columns for ★ or ↑, and ✗
CELLS = {
    Phase.PARTICLE_VELOCITY: "particle velocities v (mm)",
    Phase.MOVE: "x + v (mm), before the snap",
}


class Figure(NamedTuple):
    """A column of one figure for each particle."""

    heading: str
    width: int
    values: Array | Ints
    spell: Callable[[float], str]
    known: Phase  # the phase that works it out


class SwarmPane(ListPane):
    NAME = "Swarm"
    HELP = (
        "Each row is a particle, which is one design: a diameter in mm for each pipe, and a pump "
        "or a head H. NV counts the limits that it breaks. Its objective F is its weighted cost "
        "with a penalty for each of those (Eq. 28), and less is better. The row G is the global "
        "best, and sizes that agree with it are coloured. ★ marks the particle that found G, "
        "↑ a new personal best, and ✗ a design that is infeasible."
    )
    HEADINGS = 2
    BINDINGS = [
        Binding("enter", "app.view('why')", "Why did it move?"),
        Binding("o", "sort", "Sort by the next column"),
        Binding("O", "reverse", "Reverse the order"),
        Binding("left", "scroll_pipes(-5)", "Earlier pipes"),
        Binding("right", "scroll_pipes(5)", "Later pipes"),
    ]
    sorted_by, descending, first_pipe = 0, False, 0  # column 0 is the particle's number

    @property
    def order(self) -> list[int]:
        """The particles, from the top row down."""
        run = self.session.run
        numbers = np.arange(run.problem.settings.particles)
        keys = [numbers, *(figure.values for figure in _figures(run, True, Phase.PENALISE))]
        return np.argsort(keys[self.sorted_by] * (-1) ** self.descending, kind="stable").tolist()

    @property
    def cursor(self) -> int:
        return self.order.index(self.session.particle)

    def select(self, row: int) -> None:
        self.session.particle = self.order[clamp(row, len(self.order))]

    def action_sort(self) -> None:
        """From the particles' numbers to the objective, and on leftwards."""
        columns = 1 + len(_figures(self.session.run, True, Phase.PENALISE))
        self.sorted_by = (self.sorted_by - 1) % columns

    def action_reverse(self) -> None:
        self.descending = not self.descending

    def action_scroll_pipes(self, by: int) -> None:
        self.first_pipe += by

    async def on_click(self, event: events.Click) -> None:  # type: ignore[override]
        if event.chain == 2:
            await self.run_action("app.view('why')")

    def draw(self, width: int, height: int) -> Picture:
        run, order = self.session.run, self.order
        figures = _figures(run, width >= 96, Phase.PARTICLE_VELOCITY)
        if run.phase < Phase.SNAP:
            figures = figures[: run.problem.pumping is not None]
        lead = len(str(len(order))) + MARKS
        pipes, cell = self._pipes(width - lead - sum(figure.width for figure in figures))
        arrows = {self.sorted_by: "▾" if self.descending else "▴"}
        ids = run.problem.pipe_ids
        headings = ["#" + arrows.get(0, " ")] + [right(ids[pipe], cell) for pipe in pipes]
        headings[0] = headings[0].rjust(lead - 2).ljust(lead - 1)
        headings += [
            (arrows.get(at, "") + f.heading).rjust(f.width) for at, f in enumerate(figures, 1)
        ]
        lines = [row([("".join(headings), "bold")], width), _guide(run, pipes, cell, lead, figures)]
        for at in self.window(len(order), height):
            particle = order[at]
            cells = [(f"{particle + 1:{lead - MARKS}} ", MUTED), *_marks(run, particle)]
            cells += _sizes(run, particle, pipes, cell)
            cells += [_figure_cell(run, figure, particle) for figure in figures]
            lines.append(row(cells, width, particle == self.session.particle))
        some = f"pipes {pipes.start + 1}–{pipes.stop} of {len(ids)} ← →  " * (len(pipes) < len(ids))
        return Picture(_title(run), lines, f"{some}★ leader  ↑ new best  ✗ infeasible  Enter why")

    def _pipes(self, room: int) -> tuple[range, int]:
        """The pipes that there is room for, and the width of each one's column."""
        run = self.session.run
        count, widest_mm = len(run.problem.sized), 1000 * run.problem.sizes.diameter_m[-1]
        least = len(f"{widest_mm:.0f}") + 1 + (run.phase < Phase.SNAP)
        cell = max(least, min(room // count, 6), name_width(run.problem.pipe_ids, 7) + 1)
        fit = min(max(room // cell, 1), count)
        self.first_pipe = clamp(self.first_pipe, count - fit + 1)
        return range(self.first_pipe, self.first_pipe + fit), cell


def _figures(run: Run, roomy: bool, as_of: Phase) -> list[Figure]:
    problem, (swarm, trace, designs, score) = run.problem, run.as_of(as_of).snapshot
    spell, cost = (money, len(money(dearest_cost(problem))) + 1) if roomy else (brief_money, 6)
    cost, figures = max(cost, 10 * roomy), []
    if trace and run.phase < Phase.SNAP and as_of <= run.phase and problem.pumping:
        head_m = (trace.unsnapped if run.phase else trace.clamped)[:, -1]
        sign = "" if run.phase else "+"
        figures.append(Figure("H (m)", 8, head_m, lambda h: f"{h:{sign}z.2f}", run.phase))
    elif problem.pumping and (pumps := {p.head_m: str(p.number) for p in problem.pumping.pumps}):
        figures.append(Figure("Pump", 5, swarm.position[:, -1], pumps.__getitem__, Phase.SNAP))
    elif problem.pumping:
        figures.append(Figure("H (m)", 7, swarm.position[:, -1], "{:.2f}".format, Phase.SNAP))
    figures.append(Figure("Pipes", cost, designs.pipe_cost, spell, Phase.SOLVE))
    if problem.pays_for_energy:
        figures.append(Figure("Energy", max(cost, 7), designs.energy_cost, spell, Phase.SOLVE))
    digits = len(str(designs.pressure_m[0].size + designs.flow_m3_s[0].size))
    figures.append(Figure("NV", max(digits, 2) + 1, designs.violations, str, Phase.SOLVE))
    heading = "Objective" if roomy else "F"
    return [*figures, Figure(heading, cost + roomy, score, spell, Phase.PENALISE)]


def _figure_cell(run: Run, figure: Figure, particle: int) -> Cell:
    if run.phase < figure.known:
        return "·".rjust(figure.width), MUTED
    value = figure.values[particle]
    style = (BAD if value else MUTED) if figure.heading == "NV" else ""
    style = "bold" if figure.known == Phase.PENALISE else style
    return f" {figure.spell(value)}".rjust(figure.width), style


def _sizes(run: Run, particle: int, pipes: range, cell: int) -> list[Cell]:
    swarm, trace, *_ = run.frame.snapshot
    at = slice(pipes.start, pipes.stop)
    if trace and run.phase < Phase.SNAP:
        values, sign = (trace.unsnapped, "") if run.phase else (trace.clamped, "+")
        return [("".join(f"{1000 * v:{sign}z{cell}.0f}" for v in values[particle, at]), "")]
    guide = run.as_of(Phase.UPDATE).snapshot.swarm.global_best[0, at]
    return [
        (_mm(size, cell), WATER if size == best else "")
        for size, best in zip(swarm.position[particle, at].tolist(), guide.tolist(), strict=True)
    ]


def _guide(run: Run, pipes: range, cell: int, lead: int, figures: list[Figure]) -> Text:
    """The row of G, which is unsolved until a feasible particle has replaced it."""
    frame = run.as_of(Phase.UPDATE)
    position = frame.snapshot.swarm.global_best[0]
    text = "G".rjust(lead - MARKS + 1).ljust(lead) + "".join(_mm(position[p], cell) for p in pipes)
    values = [position[-1]] * (run.problem.pumping is not None)
    if frame.best:
        design = frame.best.design
        values += [design.pipe_cost, *[design.energy_cost] * run.problem.pays_for_energy]
        values += [0, design.objective]
    for figure, value in zip(figures, values, strict=False):
        text += f" {figure.spell(value).lstrip('+')}".rjust(figure.width)
    if frame.best is None and run.phase >= Phase.SNAP:
        text += "  not feasible"
    return Text(text, LEADER if frame.best else MUTED)


def _mm(diameter_m: float, cell: int) -> str:
    return f"{1000 * diameter_m:{cell}.0f}" if diameter_m else "–".rjust(cell)


def _marks(run: Run, particle: int) -> list[Cell]:
    best = run.as_of(Phase.UPDATE).best
    infeasible = run.phase >= Phase.SOLVE and run.frame.snapshot.designs.violations[particle]
    mark = ("↑", GOOD) if run.new_personal_bests[particle] else (" ", "")
    mark = ("★", LEADER) if best and best.particle == particle else mark
    return [mark, ("✗", BAD) if infeasible else (" ", "")]


def _title(run: Run) -> str:
    if run.phase < Phase.SOLVE:
        return f"Swarm · {CELLS.get(run.phase, 'diameters (mm), snapped to the catalogue')}"
    feasible, bests = run.frame.snapshot.designs.feasible, run.new_personal_bests.sum()
    title = f"Swarm · diameters (mm) · {feasible.sum()} of {len(feasible)} feasible"
    return title + f" · {bests} new personal best{'s' * int(bests != 1)}" * (
        run.phase == Phase.UPDATE
    )
