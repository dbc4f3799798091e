"""One iteration as pseudocode, with the phase in hand lit."""

from rich.text import Text

from wdnlab.report.text import LIT, MUTED
from wdnlab.tui.panes.pane import Pane, Picture
from wdnlab.tui.state.run import Phase

CODE = {
    Phase.PARTICLE_VELOCITY: (
        "steer",
        "v ← clamp(w·v + c1·r1·(p − x) + c2·r2·(g − x))",
        "Eqs. 22, 23",
    ),
    Phase.MOVE: ("move", "x ← x + v", "Eq. 21"),
    Phase.SNAP: ("snap", "x ← the nearest sizes in the catalogue", "Eq. 19"),
    Phase.SOLVE: ("solve", "find pressures and flows; count violations NV", "Eqs. 10, 11"),
    Phase.PENALISE: ("penalise", "F ← w1·C_P + w2·C_E + W_penal·NV", "Eq. 28"),
    Phase.UPDATE: ("update", "p ← x if F beats p's; g ← x if feasible and F beats g's", ""),
}


class PseudocodePane(Pane):
    NAME = "Slow mode"
    HELP = (
        "The six phases of an iteration, which every particle goes through together. n and b move "
        "by one phase. The lit line has just been carried out, and the panes show only what is "
        "known by then. x is a particle's position, v its particle velocity, p its own best "
        "position, and g the global best."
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
            title = "Slow mode · the swarm is scattered and scored; n starts iteration 1"
        return Picture(title, lines, "n next phase  b back  s leave")
