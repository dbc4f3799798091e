"""One iteration: as pseudocode, and as one particle's move, pipe by pipe."""

from typing import NamedTuple

from rich.text import Text
from textual.binding import Binding

from wdnlab.report.text import COGNITIVE, INERTIA, LIT, MUTED, SOCIAL
from wdnlab.tui.panes.pane import ListPane, Pane, Picture
from wdnlab.tui.state.calculation import Calculation
from wdnlab.tui.state.run import Phase
from wdnlab.tui.words import Cell, left, name_width, paragraph, row, showing

CODE = {
    Phase.PARTICLE_VELOCITY: (
        "steer",
        "v ← limit(w·v + c1·r1·(p − x) + c2·r2·(g − x))",
        "Eqs. 22, 23",
    ),
    Phase.MOVE: ("move", "x ← x + v", "Eq. 21"),
    Phase.SNAP: ("round", "x ← the nearest sizes in the catalogue", "Eq. 19"),
    Phase.SOLVE: ("solve", "find pressures and flows; count violations NV", "Eqs. 10, 11"),
    Phase.PENALISE: ("penalise", "F ← w1·C_P + w2·C_E + W_penal·NV", "Eq. 28"),
    Phase.UPDATE: ("update", "p ← x if F < F(p); g ← x if x is feasible and F < F(g)", ""),
}
NOT_YET = "The particles are at their random starting positions (Eq. 20). Press n to move them."
NO_TRACE = "Your pso_step does not follow Eq. 22. To see its terms, return (swarm, Trace)."


class PseudocodePane(Pane):
    NAME = "Slow mode"
    HELP = (
        "An iteration has six phases, and all the particles go through each phase together. Press "
        "n or b to move by one phase. The highlighted line has just been carried out, and the "
        "panes show only what is known at that point. x is a particle's position, v is its "
        "particle velocity, p is its personal best position, and g is the global best. F is the "
        "penalised objective. limit(…) keeps v between −Vmax and +Vmax."
    )

    def draw(self, width: int, height: int) -> Picture:
        run = self.run
        lines = []
        for phase, (name, code, equations) in CODE.items():
            lit = phase == run.phase
            text = f"{'▶' if lit else ' '} {phase + 1} {name:9} {code}"
            text += f"{equations} ".rjust(width - len(text))
            if lit or height >= len(CODE):
                lines.append(Text(text, LIT if lit else (MUTED if phase > run.phase else "")))
        title = f"Slow mode · iteration {run.frame.iteration}, phase {run.phase + 1} of {len(CODE)}"
        if not run.frame.iteration:
            title = "Slow mode · the swarm is at its random start. Press n for iteration 1"
        return Picture(title, lines, "n next phase  b back  s leave")


class MoveColumn(NamedTuple):
    field: str  # of `Calculation`
    heading: str
    width: int
    style: str = ""
    sign: str = ""
    known: Phase = Phase.PARTICLE_VELOCITY
    needs: int = 0  # it is left out of a pane that has less room beside the names


COLUMNS = (
    MoveColumn("x", "x", 7),
    MoveColumn("v", "v", 7, MUTED, "+", needs=92),
    MoveColumn("p", "p", 7, MUTED, needs=92),
    MoveColumn("g", "g", 7, MUTED, needs=92),
    MoveColumn("inertia", "inertia", 9, INERTIA, "+"),
    MoveColumn("cognitive", "cognitive", 10, COGNITIVE, "+"),
    MoveColumn("social", "social", 8, SOCIAL, "+"),
    MoveColumn("unclamped", "sum", 8, "", "+", needs=67),
    MoveColumn("clamped", "new v", 8, "bold", "+"),
    MoveColumn("unsnapped", "x + v", 8, known=Phase.MOVE, needs=61),
    MoveColumn("snapped", "new x", 8, "bold", known=Phase.SNAP),
)


class MovesPane(ListPane):
    NAME = "Why it moved"
    HELP = (
        "The table shows the last move of the selected particle, in {diameter} for each pipe and "
        "in {length} for the head H. Any other decision has its unit beside its name. The new "
        "particle velocity v is the sum of three terms (Eq. 22). Inertia keeps the particle moving "
        "in the same direction. The cognitive term pulls it towards its personal best p. The "
        "social term pulls it towards the global best g. The sum is limited (clamped) to ±Vmax, "
        "and * marks a sum that was too large. Then v is added to the position x (Eq. 21), and x "
        "is rounded to the nearest size in the catalogue. ▲ and ▼ mark a size that has changed."
    )
    BINDINGS = [
        Binding("left", "particle(-1)", "Select the previous particle"),
        Binding("right", "particle(1)", "Select the next particle"),
    ]

    def action_particle(self, by: int) -> None:
        self.session.particle = (self.session.particle + by) % self.model.settings.particles

    def draw(self, width: int, height: int) -> Picture:
        session, run, is_plain = self.session, self.run, self.model.decisions.is_plain
        title = f"Particle {session.particle + 1}"
        keys = "↑ ↓ pipe  ← → particle  Esc back"
        labels = [coordinate.label for coordinate in session.coordinates]
        rows = self.window(len(labels), height)
        steps = {at: step for at in rows if (step := session.last_move(at))}
        if not steps:
            words = NO_TRACE if run.frame.iteration else NOT_YET
            return Picture(title, paragraph(words, width), keys)
        names = max(name_width(labels, 8 if is_plain else 20), 4)
        columns = [column for column in COLUMNS if width - names >= column.needs]
        headings = [(c.heading.rjust(c.width), f"bold {c.style}") for c in columns]
        lines = [row([(left("Pipe" if is_plain else "Name", names), "bold"), *headings], width)]
        for at, step in steps.items():
            cells = [(left(labels[at], names), ""), *(_cell(step, c, run.phase) for c in columns)]
            if run.phase >= Phase.SNAP and step.snapped != step.x:
                cells.append((" ▲" if step.snapped > step.x else " ▼", ""))
            lines.append(row(cells, width, at == session.coordinate))
        title += f" · iteration {run.frame.iteration - 1} → {run.frame.iteration} · Eqs. 21 and 22"
        return Picture(title, lines, showing("rows", rows, len(labels), "* limited", keys))


def _cell(step: Calculation, column: MoveColumn, phase: Phase) -> Cell:
    if phase < column.known:
        return "·".rjust(column.width), MUTED
    mark = "*" if column.field == "clamped" and step.clamped != step.unclamped else ""
    figure = mark + step.shown(getattr(step, column.field), column.sign)
    return figure.rjust(column.width), column.style
