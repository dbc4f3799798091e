"""One particle's move, pipe by pipe, as the trace of `pso_step` has it."""

from typing import NamedTuple

from textual.binding import Binding

from wdnlab.report.text import COGNITIVE, INERTIA, MUTED, SOCIAL
from wdnlab.tui.panes.pane import ListPane, Picture
from wdnlab.tui.state.run import Phase
from wdnlab.tui.state.working import Working
from wdnlab.tui.words import Cell, left, name_width, paragraph, row, showing

NOT_YET = "The particles have only been scattered at random (Eq. 20). Press n, and they move."
NO_TRACE = "Your pso_step does not follow Eq. 22. To see its terms, return (swarm, Trace)."


class Column(NamedTuple):
    field: str  # of `Working`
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
        "The selected particle's last move, in {diameter} for each pipe and in {length} for the "
        "head H. Three terms add up to its particle velocity (Eq. 22): inertia keeps it going, the "
        "cognitive term pulls it back to its own best p, and the social term pulls it to the "
        "global best g. The sum is clamped, which * marks, and added to x (Eq. 21); then x snaps "
        "to a size on sale. ▲ and ▼ show a change."
    )
    BINDINGS = [
        Binding("left", "particle(-1)", "The particle before"),
        Binding("right", "particle(1)", "The particle after"),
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
        names = max(name_width(session.problem.pipe_ids, 8), 4)
        columns = [column for column in COLUMNS if width >= 92 + names or not column.roomy]
        headings = [(c.heading.rjust(c.width), f"bold {c.style}") for c in columns]
        lines = [row([(left("Pipe", names), "bold"), *headings], width)]
        for at, step in steps.items():
            cells = [(left(step.name, names), ""), *(_cell(step, c, run.phase) for c in columns)]
            if run.phase >= Phase.SNAP and step.snapped != step.x:
                cells.append((" ▲" if step.snapped > step.x else " ▼", ""))
            lines.append(row(cells, width, at == session.coordinate))
        title += f" · iteration {run.frame.iteration - 1} → {run.frame.iteration} · Eqs. 21 and 22"
        return Picture(title, lines, showing("rows", rows, session.coordinates, "* clamped", keys))


def _cell(step: Working, column: Column, phase: Phase) -> Cell:
    if phase < column.known:
        return "·".rjust(column.width), MUTED
    mark = "*" if column.field == "clamped" and step.clamped != step.unclamped else ""
    figure = mark + step.shown(getattr(step, column.field), column.sign)
    return figure.rjust(column.width), column.style
