"""Eq. 28 for the selected particle, term by term."""

from collections.abc import Iterator

from rich.text import Text

from wdnlab.model import Design
from wdnlab.objective import graded_violations, pipe_weight
from wdnlab.report.text import number, plain
from wdnlab.report.violations import list_violations
from wdnlab.search.paper import penalty
from wdnlab.tui.palette import BAD, GOOD, LEADER, MUTED
from wdnlab.tui.panes.pane import Picture, ScrollingPane
from wdnlab.tui.state.run import Phase
from wdnlab.tui.words import money


class ScorePane(ScrollingPane):
    NAME = "Its objective"
    HELP = (
        "How the selected particle is scored (Eq. 28): its pipe cost C_P and energy cost C_E, each "
        "times its weight, and the penalty W_penal for each of its NV violations, which are named "
        "below. A score that beats its personal best replaces that. Tab here to scroll the list."
    )

    def draw(self, width: int, height: int) -> Picture:
        session, run = self.session, self.session.run
        title = f"{self.NAME} · F = w1·C_P + w2·C_E + W_penal·NV (Eq. 28)"
        if run.phase < Phase.SOLVE:
            return Picture(title, [Text("Not solved yet.", MUTED)])
        design = run.frame.snapshot.designs.pick(session.particle)
        faults = [plain(f"✗ {found}", BAD) for found in list_violations(session.problem, design)]
        faults += [Text("✗ the hydraulics did not converge", BAD)] * (not design.converged)
        sums = list(self._sums(design)) if run.phase >= Phase.PENALISE else []
        lines = sums + (faults or [Text("✓ It meets every limit.", GOOD)])
        window = self.window(len(lines), height)
        hidden = len(lines) - window.stop
        return Picture(title, [lines[at] for at in window], f"{hidden} more" * (hidden > 0))

    def _sums(self, design: Design) -> Iterator[Text]:
        problem, run, particle = self.session.problem, self.session.run, self.session.particle
        weight, count = pipe_weight(problem), str(design.violations)
        if problem.settings.graded_penalty and design.violations:
            count = f"{number(graded_violations(design, problem.limits), 3)} (NV + their sizes)"
        energy = f" + {1 - weight:g} × {money(design.energy_cost)}" * problem.pays_for_energy
        pipes, fine = f"{weight:g} × {money(design.pipe_cost)}", money(penalty(problem))
        score = run.frame.snapshot.score[particle]
        yield Text.assemble(f"{pipes}{energy} + {fine} × {count} = ", (money(score), "bold"))
        if run.phase == Phase.UPDATE:
            own = run.frame.snapshot.swarm.personal_score[particle]
            if run.frame.best and run.frame.improved and run.frame.best.particle == particle:
                yield Text("★ That is the new global best.", LEADER)
            elif run.new_personal_bests[particle]:
                yield Text("↑ That is a new personal best.", GOOD)
            else:
                yield Text(f"Its personal best stays, at {money(own)}.", MUTED)
        if problem.settings.least_head and problem.pumping:
            yield Text(f"The least-head variant set H to {number(design.head_m)} m.", MUTED)
