"""The paper's equations with the numbers put in: a pipe's move (Eqs. 21 and 22), and F (Eq. 28)."""

from typing import SupportsFloat

import numpy as np
from rich.text import Text

from wdnlab.evaluation import graded_violations
from wdnlab.model import Design
from wdnlab.objective import penalty
from wdnlab.problem import Problem
from wdnlab.report.designs.violations import list_violations
from wdnlab.report.drawing.terminal_plot import Canvas, span
from wdnlab.report.text import BAD, COGNITIVE, GOOD, INERTIA, LEADER, MUTED, SOCIAL, number, plain
from wdnlab.tui.panes.pane import Pane, Picture, ScrollingPane
from wdnlab.tui.state.calculation import Calculation
from wdnlab.tui.state.run import Phase
from wdnlab.tui.words import in_unit, money, showing

LABEL = 11
FORMULA = "v ← limit(w·v + c1·r1·(p − x) + c2·r2·(g − x));   x ← nearest(x + v)"


class CalculationPane(Pane):
    NAME = "Calculation"
    HELP = (
        "This pane shows the full calculation for the selected row. r1 and r2 are random numbers "
        "between 0 and 1, and every pipe of every particle gets its own pair. A large screen also "
        "shows the three terms as arrows that join end to end, above the available sizes."
    )

    def draw(self, width: int, height: int) -> Picture:
        step = self.session.last_move(self.session.coordinate)
        phase = self.session.run.phase
        if step is None:
            return Picture(self.NAME, [Text(FORMULA, MUTED)])
        lines = [*terms(step), limit_line(step)]
        moved = [move_line(step, snapped=phase >= Phase.SNAP)] if phase >= Phase.MOVE else []
        if height >= 12:
            space = self.session.run.frame.snapshot.swarm.space
            heads_m = space.heads_m if space.heads_m is not None else np.array([])
            choices = in_unit(space.diameters_m if step.is_pipe else heads_m, step.unit)
            lines += (moved or [Text()]) + [Text(), *_arrows(step, choices.tolist(), width, phase)]
        else:
            lines[-1] = _last_steps(step, phase)
        return Picture(f"{self.NAME} · {subject(step)}", lines)


def subject(step: Calculation) -> str:
    return f"pipe {step.name} ({step.unit})" if step.is_pipe else f"the head H ({step.unit})"


def terms(step: Calculation) -> list[Text]:
    x, v, p, g = map(step.shown, (step.x, step.v, step.p, step.g))
    rows = (
        ("inertia", "w·v", f"{step.w:.4g} × {v}", step.inertia, INERTIA),
        (
            "cognitive",
            "c1·r1·(p − x)",
            f"{step.c1:g} × {step.r1:.3f} × ({p} − {x})",
            step.cognitive,
            COGNITIVE,
        ),
        (
            "social",
            "c2·r2·(g − x)",
            f"{step.c2:g} × {step.r2:.3f} × ({g} − {x})",
            step.social,
            SOCIAL,
        ),
    )
    return [
        Text(f"{name:{LABEL}}{formula:13} = {numbers:31} = {step.shown(value, '+'):>7}", style)
        for name, formula, numbers, value, style in rows
    ]


def limit_line(step: Calculation) -> Text:
    verb = "is within" if step.clamped == step.unclamped else "is limited to"
    words = f"the sum, {step.shown(step.unclamped, '+')}, {verb} ±{step.shown(step.limit)}"
    return _result("new v", words, step.shown(step.clamped, "+"))


def move_line(step: Calculation, snapped: bool = True) -> Text:
    words = f"x + v = {step.shown(step.unsnapped)}"
    if not snapped:
        return _result("new x", words, "·")
    where = "the nearest size" if step.is_pipe else "the nearest head"
    return _result("new x", f"{words}, rounded to {where}", step.shown(step.snapped))


def _result(name: str, words: str, value: str) -> Text:
    return Text.assemble((f"{name:{LABEL}}", "bold"), f"{words:47} = ", (f"{value:>7}", "bold"))


def _last_steps(step: Calculation, phase: Phase) -> Text:
    """The limit, the move and the rounding on one line."""
    parts = [
        f"sum {step.shown(step.unclamped, '+')} → limit ±{step.shown(step.limit)}: "
        + step.shown(step.clamped, "+"),
        f"x + v = {step.shown(step.unsnapped)}",
        f"rounded: {step.shown(step.snapped)}",
    ]
    return Text(" → ".join(parts[: phase + 1]), "bold")


def _arrows(step: Calculation, choices: list[float], width: int, phase: Phase) -> list[Text]:
    ends = np.cumsum([step.x, step.inertia, step.cognitive, step.social])
    low, high = span(ends, choices, [step.p, step.g, step.snapped], pad=0.02)
    canvas = Canvas(width, 6)

    def column(value: float) -> int:
        return LABEL + round((value - low) / (high - low) * (width - LABEL - 4))

    spans = [*zip(ends, ends[1:], strict=False), (step.x, step.unsnapped)]
    rows = ("inertia", INERTIA), ("cognitive", COGNITIVE), ("social", SOCIAL), ("new v", "bold")
    for y, ((name, style), (start, end)) in enumerate(zip(rows, spans, strict=True)):
        a, b = column(start), column(end)
        shaft = "━" * abs(b - a)
        canvas.write(0, y, name, style)
        canvas.write(min(a, b), y, shaft + "▶" if b > a else "◀" + shaft if b < a else "·", style)
    canvas.write(0, 4, f"{'available':{LABEL}}" + "─" * (width - LABEL), MUTED)
    for size in choices:
        canvas.write(column(size), 4, "┼", MUTED)
    names: dict[int, list[str]] = {}
    for name, value in {"x": step.x, "p": step.p, "g": step.g}.items():
        names.setdefault(column(value), []).append(name)
    for at, shared in names.items():
        canvas.write(min(at, width - 2 * len(shared) + 1), 5, "=".join(shared), "bold")
    if phase >= Phase.SNAP:
        canvas.write(column(step.snapped), 4, "●", "bold")
    return canvas.lines()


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
