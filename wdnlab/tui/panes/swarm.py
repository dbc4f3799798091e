"""The swarm as a table. In slow mode its cells fill in as an iteration's phases pass."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from rich.text import Text
from textual import events
from textual.binding import Binding

from wdnlab.model import Array, Ints
from wdnlab.problem import Problem
from wdnlab.report.text import BAD, GOOD, LEADER, MUTED, SI, WATER, Unit, units_of
from wdnlab.tui.panes.pane import ListPane, Picture, clamp
from wdnlab.tui.state.attempt import Frame
from wdnlab.tui.state.run import Phase, Run
from wdnlab.tui.words import Cell, brief_money, in_unit, money, name_width, right, row, showing

MARKS = 4  # columns for the cursor, a space, ★ or ↑, and ✗
LEGEND = "★ leader  ↑ new best  ✗ infeasible  Enter why"
MOVING = {
    Phase.PARTICLE_VELOCITY: "particle velocities v ({})",
    Phase.MOVE: "x + v ({}), before rounding",
    Phase.SNAP: "diameters ({}), rounded to the nearest catalogue size",
}


class Figure(NamedTuple):
    """A column of one figure for each particle."""

    heading: str
    width: int
    values: Array | Ints
    spell: Callable[[float], str]
    known: Phase  # the phase that works it out

    def cell(self, value: float) -> str:
        return f" {self.spell(value)}".rjust(self.width)


def figures(
    problem: Problem, frame: Frame, phase: Phase = Phase.UPDATE, roomy: bool = True
) -> list[Figure]:
    """The columns that follow the diameters."""
    _, _, designs, score = frame.snapshot
    columns = [_head(problem, frame, phase)] if problem.pumping else []
    if phase < Phase.SNAP:
        return columns
    spell, width = (money, len(money(highest_cost(problem))) + 1) if roomy else (brief_money, 6)
    columns.append(Figure("Pipes", width, designs.pipe_cost, spell, Phase.SOLVE))
    if problem.pays_for_energy:
        columns.append(Figure("Energy", max(width, 7), designs.energy_cost, spell, Phase.SOLVE))
    max_nv = designs.pressure_m[0].size + designs.flow_m3_s[0].size
    columns.append(Figure("NV", max(len(str(max_nv)), 2) + 1, designs.violations, str, Phase.SOLVE))
    width = max(width + 1, 10) if roomy else width
    return [*columns, Figure("F", width, score, spell, Phase.PENALISE)]


def _head(problem: Problem, frame: Frame, phase: Phase) -> Figure:
    head_m = _positions(frame, phase)[:, -1]
    pumps = problem.pumping and problem.pumping.pumps
    if pumps and phase >= Phase.SNAP:
        numbers = {pump.head_m: str(pump.number) for pump in pumps}
        return Figure("Pump", 5, head_m, numbers.__getitem__, Phase.SNAP)
    unit = units_of(problem).length
    form = "+z.2f" if phase == Phase.PARTICLE_VELOCITY else ".2f"
    heading = f"H ({unit})"

    def spell(value_m: float) -> str:
        return format(in_unit(value_m, unit), form)

    return Figure(heading, len(heading) + 2, head_m, spell, Phase.PARTICLE_VELOCITY)


def diameter_unit(run: Run) -> Unit:
    """Whole millimetres; or inches, with a decimal unless every figure in the table is whole."""
    unit = units_of(run.problem).diameter
    sizes = in_unit(decisions_of(run.problem).diameter_m, unit)
    are_whole = run.phase >= Phase.SNAP and abs(sizes - sizes.round()).max() < 0.05
    return unit._replace(decimals=0 if unit == SI.diameter or are_whole else 1)


def _positions(frame: Frame, phase: Phase) -> Array:
    """What stands in the place of the positions, during a phase."""
    swarm, trace, *_ = frame.snapshot
    if trace is None or phase >= Phase.SOLVE:
        return swarm.position
    return (trace.clamped, trace.unsnapped, trace.snapped)[phase]


def particle_cells(
    run: Run, particle: int, pipes: range, width: int, columns: list[Figure]
) -> list[Cell]:
    unit = diameter_unit(run)
    values = _positions(run.frame, run.phase)[particle, pipes].tolist()
    guide = run.as_of(Phase.UPDATE).snapshot.swarm.global_best[0, pipes].tolist()
    if run.phase < Phase.SNAP:
        sign = "+" if run.phase == Phase.PARTICLE_VELOCITY else ""
        cells = [
            (f"{in_unit(value, unit):{sign}z{width}.{unit.decimals}f}", "") for value in values
        ]
    else:
        sizes = zip(values, guide, strict=True)
        cells = [(_size(size, unit, width), WATER if size == best else "") for size, best in sizes]
    return cells + [_figure_cell(column, particle, run.phase) for column in columns]


def _figure_cell(figure: Figure, particle: int, phase: Phase) -> Cell:
    if phase < figure.known:
        return "·".rjust(figure.width), MUTED
    value = figure.values[particle]
    if figure.heading == "NV":
        return figure.cell(value), BAD if value else MUTED
    return figure.cell(value), "bold" if figure.known == Phase.PENALISE else ""


def guide_cells(run: Run, pipes: range, width: int, columns: list[Figure]) -> Cell:
    """The row of G, which has no costs until a feasible particle has replaced it."""
    problem = run.problem
    frame = run.as_of(Phase.UPDATE)
    position = frame.snapshot.swarm.global_best[0]
    values = [position[-1]] if problem.pumping else []
    if frame.best:
        design = frame.best.design
        energy = [design.energy_cost] if problem.pays_for_energy else []
        values += [design.pipe_cost, *energy, 0, design.objective]
    unit = diameter_unit(run)
    text = "".join(_size(position[pipe], unit, width) for pipe in pipes)
    text += "".join(map(Figure.cell, columns, values)).replace("+", " ")
    return (text, LEADER) if frame.best else (f"{text}  not feasible", MUTED)


def marks(run: Run, particle: int) -> list[Cell]:
    best = run.as_of(Phase.UPDATE).best
    infeasible = run.phase >= Phase.SOLVE and run.frame.snapshot.designs.violations[particle]
    mark = ("↑", GOOD) if run.new_personal_bests[particle] else (" ", "")
    mark = ("★", LEADER) if best and best.particle == particle else mark
    return [mark, ("✗", BAD) if infeasible else (" ", "")]


def _size(diameter_m: float, unit: Unit, width: int) -> str:
    return (f"{in_unit(diameter_m, unit):.{unit.decimals}f}" if diameter_m else "–").rjust(width)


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
