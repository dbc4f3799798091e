"""Eq. 28 for the selected particle, term by term."""

from typing import SupportsFloat

from rich.text import Text

from wdnlab.evaluation import graded_violations
from wdnlab.model import Design, Problem
from wdnlab.objective import penalty
from wdnlab.report.designs.violations import list_violations
from wdnlab.report.text import BAD, GOOD, LEADER, MUTED, number, plain
from wdnlab.tui.panes.pane import Picture, ScrollingPane
from wdnlab.tui.state.run import Phase
from wdnlab.tui.words import money, showing


class ScorePane(ScrollingPane):
    NAME = "Penalised objective F"
    HELP = (
        "This pane calculates the penalised objective F of the selected particle (Eq. 28). The "
        "pipe cost C_P and the energy cost C_E are each multiplied by a weight, and their sum is "
        "the objective. F is the objective plus the penalty W_penal for each of the NV violations. "
        "The violations are listed below the sum. If F is lower than the F of the particle's "
        "personal best, this design becomes the personal best. To scroll the list, press Tab until "
        "this pane is selected."
    )

    def draw(self, width: int, height: int) -> Picture:
        session = self.session
        run = self.session.run
        title = f"{self.NAME} = w1·C_P + w2·C_E + W_penal·NV (Eq. 28)"
        if run.phase < Phase.SOLVE:
            return Picture(title, [Text("The hydraulics have not been solved yet.", MUTED)])
        design = run.frame.snapshot.designs.pick(session.particle)
        faults = [plain(f"✗ {found}", BAD) for found in list_violations(session.problem, design)]
        if not design.converged:
            faults.append(Text("✗ the hydraulics did not converge", BAD))
        lines = self._sum(design, tall=height >= 10) if run.phase >= Phase.PENALISE else []
        lines += [self._outcome()] if run.phase == Phase.UPDATE else []
        lines += faults or [Text("✓ This design meets every limit.", GOOD)]
        if session.problem.settings.least_head and session.problem.pumping:
            head = session.units.length.of(design.head_m)
            lines.append(Text(f"The least-head variant has set H to {head}.", MUTED))
        window = self.window(len(lines), height)
        return Picture(title, [lines[at] for at in window], showing("lines", window, len(lines)))

    def _sum(self, design: Design, tall: bool) -> list[Text]:
        terms = _terms(self.session.problem, design)
        score = money(self.session.run.frame.snapshot.score[self.session.particle])
        if not tall:
            products = " + ".join(product for _, product, _ in terms)
            return [Text.assemble(products, " = ", (score, "bold"))]
        lines = [Text(f"{name:24} = {product:28} = {money(x):>14}") for name, product, x in terms]
        return [*lines, Text(f"{'F':55} = {score:>14}", "bold"), Text()]

    def _outcome(self) -> Text:
        run, particle = self.session.run, self.session.particle
        if run.frame.best and run.frame.improved and run.frame.best.particle == particle:
            return Text("★ This design is the new global best.", LEADER)
        if run.new_personal_bests[particle]:
            return Text("↑ This design is a new personal best.", GOOD)
        own = run.frame.snapshot.swarm.personal_score[particle]
        return Text(f"The personal best does not change: its F is {money(own)}.", MUTED)


def _terms(problem: Problem, design: Design) -> list[tuple[str, str, SupportsFloat]]:
    """Each term's name, its two factors, and their product."""
    w1 = problem.pipe_weight
    fine = penalty(problem)
    pipes, energy = design.pipe_cost, design.energy_cost
    terms = [("pipes      w1·C_P", f"{w1:g} × {money(pipes)}", w1 * pipes)]
    if problem.pays_for_energy:
        terms += [("energy     w2·C_E", f"{1 - w1:g} × {money(energy)}", (1 - w1) * energy)]
    if problem.settings.graded_penalty:
        graded = graded_violations(problem, design)
        factors = f"{money(fine)} × {number(graded, 3)} (graded)"
        return [*terms, ("penalty    W_penal·NV", factors, fine * graded)]
    factors = f"{money(fine)} × {design.violations}"
    return [*terms, ("penalty    W_penal·NV", factors, fine * design.violations)]
