"""The swarm as a table. In slow mode its cells fill in as an iteration's phases pass."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from rich.text import Text
from textual import events
from textual.binding import Binding

from wdnlab.evaluation.readings import cost_items
from wdnlab.model import Array, Design, Ints, Model
from wdnlab.report.designs.works import old_pipes
from wdnlab.report.text import BAD, GOOD, LEADER, MUTED, WATER, printable
from wdnlab.report.units import SI, Unit
from wdnlab.tui.panes.pane import ListPane, Picture, clamp
from wdnlab.tui.state.attempt import Frame
from wdnlab.tui.state.coordinates import PIPE
from wdnlab.tui.state.run import Phase, Run
from wdnlab.tui.words import (
    Cell,
    brief_money,
    cost_name,
    fitting,
    in_unit,
    money,
    name_width,
    right,
    row,
    showing,
)

MARKS = 4  # columns for the cursor, a space, ★ or ↑, and ✗
LEGENDS = (
    "★ found G  ↑ new best  ✗ infeasible, so it cannot be G  Enter why",
    "★ found G  ↑ new best  ✗ infeasible  Enter why",
    "↑ new best  ✗ infeasible  Enter why",
    "Enter why",
)
MOVING = {
    Phase.PARTICLE_VELOCITY: "particle velocities v ({})",
    Phase.MOVE: "x + v ({}), before rounding",
    Phase.SNAP: "diameters ({}), rounded to the nearest catalogue size",
}


class Column(NamedTuple):
    """One figure for each particle, and one for G."""

    heading: str
    width: int
    values: Array | Ints
    best: Array | int | None  # G has no costs until a feasible particle has replaced it
    spell: Callable[[Any], str]
    known: Phase = Phase.PARTICLE_VELOCITY  # the phase that works it out
    style: Callable[[Any], str] = lambda value: ""

    def cell(self, particle: int, phase: Phase) -> Cell:
        if phase < self.known:
            return "·".rjust(self.width), MUTED
        value = self.values[particle]
        return self.text(value), self.style(value)

    def text(self, value: Any) -> str:
        return "" if value is None else f" {self.spell(value)}".rjust(self.width)


def _cost_columns(model: Model, frame: Frame, best: Design | None, roomy: bool) -> list[Column]:
    """Each cost item, and then NV and F."""
    _, _, designs, score = frame.snapshot
    spell, width = (money, len(money(model.highest_cost)) + 1) if roomy else (brief_money, 6)
    bests = cost_items(model, best) if best else {}
    columns = []
    for item, costs in cost_items(model, designs).items():
        heading = printable(cost_name(item)).capitalize()
        wide = max(width, len(heading) + 1)
        columns.append(Column(heading, wide, costs, bests.get(item), spell, Phase.SOLVE))
    max_nv = designs.pressure_m[0].size + designs.flow_m3_s[0].size
    nv = Column("NV", max(len(str(max_nv)), 2) + 1, designs.violations, 0 if best else None, str)
    nv = nv._replace(known=Phase.SOLVE, style=lambda count: BAD if count else MUTED)
    width = max(width + 1, 10) if roomy else width
    f = Column("F", width, score, best.objective if best else None, spell, Phase.PENALISE)
    return [*columns, nv, f._replace(style=lambda _: "bold")]


def _position_text(unit: Unit, phase: Phase, value: float) -> str:
    """A position; or, in the first phase, a particle velocity with its sign."""
    sign = "+" if phase == Phase.PARTICLE_VELOCITY else ""
    return f"{in_unit(value, unit):{sign}z.{unit.decimals}f}"


def _positions(frame: Frame, phase: Phase) -> Array:
    """What stands in the place of the positions, during a phase."""
    swarm, trace, *_ = frame.snapshot
    if trace is None or phase >= Phase.SOLVE:
        return swarm.position
    return (trace.clamped, trace.unsnapped, trace.snapped)[phase]


def marks(run: Run, particle: int) -> list[Cell]:
    best = run.as_of(Phase.UPDATE).best
    infeasible = run.phase >= Phase.SOLVE and run.frame.snapshot.designs.violations[particle]
    mark = ("↑", GOOD) if run.new_personal_bests[particle] else (" ", "")
    mark = ("★", LEADER) if best and best.particle == particle else mark
    return [mark, ("✗", BAD) if infeasible else (" ", "")]


class SwarmPane(ListPane):
    NAME = "Swarm"
    HELP = (
        "Each row is a particle, and each particle is one design: a diameter in {diameter} for "
        "each pipe, and a pump or a head H. NV is the number of limits that the design breaks. F "
        "is the penalised objective (Eq. 28): the weighted cost, plus a penalty for each broken "
        "limit. A lower F is better. Row G is the global best, and a size is coloured if it is the "
        "same as in G. ★ marks the particle that found G, ↑ marks a new personal best, and ✗ marks "
        "an infeasible design. An infeasible design cannot be G, even if its F is lower. For an "
        "old pipe, rep means replace and dup means duplicate. A decision that is not a pipe has "
        "its own unit in its heading."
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
    sorted_by = 0  # column 0 is the particle's number
    descending = False
    first_pipe = 0
    _starts: tuple[int, ...] = ()  # where each column of figures begins

    @property
    def order(self) -> list[int]:
        """The particles, from the top row down."""
        keys = self._sort_keys[self.sorted_by]
        return np.argsort(-keys if self.descending else keys, kind="stable").tolist()

    @property
    def _sort_keys(self) -> list[np.ndarray]:
        columns = self._figures(self.run.as_of(Phase.PENALISE), Phase.UPDATE)
        return [np.arange(self.model.settings.particles), *(column.values for column in columns)]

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
        run, order = self.run, self.order
        figures = self._figures(run.frame, run.phase, roomy=width >= 96)
        digits = len(str(len(order)))
        unit = self._diameter_unit()
        shown, widths = self._fitting(width - digits - MARKS - sum(c.width for c in figures), unit)
        decisions = [self._decision(at, widths[at], unit) for at in shown]
        starts = [digits + MARKS + sum(c.width for c in decisions), *(c.width for c in figures)]
        self._starts = tuple(np.cumsum(starts)[:-1].tolist())
        columns = [*decisions, *figures]
        lines = [self._headings(digits, decisions, figures), self._row_of_g(digits, columns, width)]
        for particle in (order[at] for at in self.window(len(order), height)):
            cells = [(f"{particle + 1:{digits}} ", MUTED), *marks(run, particle)]
            cells += [column.cell(particle, run.phase) for column in columns]
            lines.append(row(cells, width, particle == self.session.particle))
        what = "← → pipes" if self.model.decisions.is_plain else "← → columns"
        notes = (showing(what, shown, len(widths), legend) for legend in LEGENDS)
        return Picture(fitting(width - 2, *self._titles()), lines, fitting(width - 2, *notes))

    def _figures(self, frame: Frame, phase: Phase, roomy: bool = True) -> list[Column]:
        """The columns that follow the decisions."""
        found = self.run.as_of(Phase.UPDATE).best
        columns = [self._head(frame, phase)] if self.model.pumping else []
        if phase >= Phase.SNAP:
            columns += _cost_columns(self.model, frame, found.design if found else None, roomy)
        return columns

    def _head(self, frame: Frame, phase: Phase) -> Column:
        head_m, best_m = _positions(frame, phase)[:, -1], self._position_of_g[-1]
        pumps = self.model.pumping and self.model.pumping.pumps
        if pumps and phase >= Phase.SNAP:
            numbers = {pump.head_m: str(pump.number) for pump in pumps}
            return Column("Pump", 5, head_m, best_m, numbers.__getitem__)
        heading, spell = (
            f"H ({self.units.length})",
            partial(_position_text, self.units.length, phase),
        )
        return Column(heading, len(heading) + 2, head_m, best_m, spell)

    def _decision(self, at: int, width: int, diameter: Unit) -> Column:
        coordinate, phase = self.session.coordinates[at], self.run.phase
        unit = diameter if coordinate.subject == PIPE else coordinate.unit
        values, best = _positions(self.run.frame, phase)[:, at], self._position_of_g[at]
        if phase < Phase.SNAP:
            return Column(
                coordinate.label, width, values, best, partial(_position_text, unit, phase)
            )

        def spell(value: float) -> str:
            options = self.model.decisions.options.pick(at)
            option = np.where(options.exists, np.abs(options.value - value), np.inf).argmin()
            name, size_m = options.name[option], options.size_m[option]
            if coordinate.subject != PIPE:
                return f"{in_unit(value, unit):.5g}" if unit.symbol else printable(name)
            if name in ("new", "not built"):
                return _position_text(unit, phase, value) if value else "–"
            return f"{name[:3]} {_position_text(unit, phase, size_m)}" if size_m else name

        column = Column(coordinate.label, width, values, best, spell)
        return column._replace(style=lambda value: WATER if value == best else "")

    @property
    def _position_of_g(self) -> Array:
        return self.run.as_of(Phase.UPDATE).snapshot.swarm.global_best[0]

    def _diameter_unit(self) -> Unit:
        """Whole millimetres; or inches, with a decimal unless every figure shown is whole."""
        unit = self.units.diameter
        sizes = in_unit(self.model.decisions.options.size_m[: len(self.model.sized)], unit)
        are_whole = self.run.phase >= Phase.SNAP and (abs(sizes - sizes.round()) < 0.05).all()
        return unit._replace(decimals=0 if unit == SI.diameter or are_whole else 1)

    def _fitting(self, room: int, diameter: Unit) -> tuple[range, list[int]]:
        """The decisions that there is room for, and the width of every decision's column."""
        pipes, count = len(self.model.sized), len(self.model.decisions)
        labels = [coordinate.label for coordinate in self.session.coordinates[:count]]
        others = [max(name_width([label], 20) + 1, 8) for label in labels[pipes:]]
        largest_m = self.run.frame.snapshot.swarm.space.high[:pipes].max(initial=0)
        gap = 2 if self.run.phase < Phase.SNAP else 1
        needed = len(_position_text(diameter, Phase.UPDATE, largest_m)) + gap
        if self._has_old_pipes:
            needed += len("dup ")
        share = min((room - sum(others)) // max(pipes, 1), 7)
        widths = [max(needed, share, name_width(labels[:pipes], 7) + 1)] * pipes + others
        edges = np.cumsum([0, *widths])
        last_start = int(edges.searchsorted(edges[-1] - room))
        first = self.first_pipe = clamp(self.first_pipe, min(last_start + 1, count))
        stop = int(edges.searchsorted(edges[first] + room, side="right")) - 1
        return range(first, max(stop, first + 1)), widths

    def _headings(self, digits: int, decisions: list[Column], figures: list[Column]) -> Text:
        arrows = {self.sorted_by: "▾" if self.descending else "▴"}
        words = [f" {'#':>{digits}}{arrows.get(0, ''):{MARKS - 1}}"]
        words += [right(column.heading, column.width) for column in decisions]
        for at, column in enumerate(figures, 1):
            words.append((arrows.get(at, "") + column.heading).rjust(column.width))
        return Text("".join(words), "bold")

    def _row_of_g(self, digits: int, columns: list[Column], width: int) -> Text:
        text = "G".rjust(digits).ljust(digits + MARKS - 1)
        text += "".join(column.text(column.best) for column in columns).replace("+", " ")
        is_feasible = self.run.as_of(Phase.UPDATE).best is not None
        return row([(text, LEADER) if is_feasible else (f"{text}  not feasible", MUTED)], width)

    @property
    def _has_old_pipes(self) -> bool:
        return bool(old_pipes(self.model).any())

    def _titles(self) -> list[str]:
        """The longest comes first."""
        run, unit = self.run, self.units.diameter
        if run.phase in MOVING:
            return [f"Swarm · {MOVING[run.phase].format(unit)}"]
        feasible = run.frame.snapshot.designs.feasible
        what = "works" if self._has_old_pipes else "diameters"
        count = f"{feasible.sum()} of {len(feasible)} feasible"
        titles = [f"Swarm · {what} ({unit}) · {count}", f"Swarm ({unit}) · {count}"]
        if run.phase == Phase.UPDATE:
            titles.insert(0, f"{titles[0]} · new personal bests: {run.new_personal_bests.sum()}")
        return titles
