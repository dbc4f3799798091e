"""One particle's move, pipe by pipe, as the trace of `pso_step` has it."""

from typing import NamedTuple

from textual.binding import Binding

from wdnlab.report.text import COGNITIVE, INERTIA, MUTED, SOCIAL
from wdnlab.tui.panes.pane import ListPane, Picture
from wdnlab.tui.state.calculation import Calculation
from wdnlab.tui.state.run import Phase
from wdnlab.tui.words import Cell, left, name_width, paragraph, row, showing

NOT_YET = "The particles are at their random starting positions (Eq. 20). Press n to move them."
NO_TRACE = "Your pso_step does not follow Eq. 22. To see its terms, return (swarm, Trace)."


class Column(NamedTuple):
    field: str  # of `Calculation`
    heading: str
    width: int
    style: str = ""
    sign: str = ""
    known: Phase = Phase.PARTICLE_VELOCITY
    roomy: bool = False  # it is left out of a narrow pane


COLUMNS = (
    Column("x", "x", 7),
    Column("v", "v", 7, MUTED, "+", roomy=True),
    Column("p", "p", 7, MUTED, roomy=True),
    Column("g", "g", 7, MUTED, roomy=True),
    Column("inertia", "inertia", 9, INERTIA, "+"),
    Column("cognitive", "cognitive", 10, COGNITIVE, "+"),
    Column("social", "social", 8, SOCIAL, "+"),
    Column("unclamped", "sum", 8, "", "+"),
    Column("clamped", "new v", 8, "bold", "+"),
    Column("unsnapped", "x + v", 8, known=Phase.MOVE),
    Column("snapped", "new x", 8, "bold", known=Phase.SNAP),
)


class MovesPane(ListPane):
    NAME = "Why it moved"
    HELP = (
        "The table shows the last move of the selected particle, in {diameter} for each pipe and "
        "in {length} for the head H. The new particle velocity v is the sum of three terms (Eq. "
        "22). Inertia keeps the particle moving in the same direction. The cognitive term pulls it "
        "towards its personal best p. The social term pulls it towards the global best g. The sum "
        "is limited (clamped) to ±Vmax, and * marks a sum that was too large. Then v is added to "
        "the position x (Eq. 21), and x is rounded to the nearest size in the catalogue. ▲ and ▼ "
        "mark a size that has changed."
    )
    BINDINGS = [
        Binding("left", "particle(-1)", "Select the previous particle"),
        Binding("right", "particle(1)", "Select the next particle"),
    ]

    def action_particle(self, by: int) -> None:
        session = self.session
        session.particle = (session.particle + by) % session.problem.settings.particles

    def draw(self, width: int, height: int) -> Picture:
        session = self.session
        run = self.session.run
        title = f"Particle {session.particle + 1}"
        keys = "↑ ↓ pipe  ← → particle  Esc back"
        rows = self.window(session.coordinates, height)
        steps = {at: step for at in rows if (step := session.last_move(at))}
        if not steps:
            return Picture(
                title, paragraph(NO_TRACE if session.run.frame.iteration else NOT_YET, width), keys
            )
        names = max(name_width(session.problem.decision_ids, 8), 4)
        columns = [column for column in COLUMNS if width >= 92 + names or not column.roomy]
        headings = [(c.heading.rjust(c.width), f"bold {c.style}") for c in columns]
        lines = [row([(left("Pipe", names), "bold"), *headings], width)]
        for at, step in steps.items():
            cells = [(left(step.name, names), ""), *(_cell(step, c, run.phase) for c in columns)]
            if run.phase >= Phase.SNAP and step.snapped != step.x:
                cells.append((" ▲" if step.snapped > step.x else " ▼", ""))
            lines.append(row(cells, width, at == session.coordinate))
        title += f" · iteration {run.frame.iteration - 1} → {run.frame.iteration} · Eqs. 21 and 22"
        return Picture(title, lines, showing("rows", rows, session.coordinates, "* limited", keys))


def _cell(step: Calculation, column: Column, phase: Phase) -> Cell:
    if phase < column.known:
        return "·".rjust(column.width), MUTED
    mark = "*" if column.field == "clamped" and step.clamped != step.unclamped else ""
    figure = mark + step.shown(getattr(step, column.field), column.sign)
    return figure.rjust(column.width), column.style
