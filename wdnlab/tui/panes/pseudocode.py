"""One iteration as pseudocode, with the present phase highlighted."""

from rich.text import Text

from wdnlab.report.text import LIT, MUTED
from wdnlab.tui.panes.pane import Pane, Picture
from wdnlab.tui.state.run import Phase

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
        run = self.session.run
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
