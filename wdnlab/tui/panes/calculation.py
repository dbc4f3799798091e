"""The paper's equations with the numbers put in: a pipe's move (Eqs. 21 and 22), and F (Eq. 28)."""

from typing import SupportsFloat

import numpy as np
from rich.text import Text

from wdnlab.evaluation import graded_violations
from wdnlab.evaluation.readings import cost_items
from wdnlab.model import Design, Model
from wdnlab.objective import penalty
from wdnlab.report.designs.violations import list_violations
from wdnlab.report.drawing.terminal_plot import Canvas, span
from wdnlab.report.text import BAD, COGNITIVE, GOOD, INERTIA, LEADER, MUTED, SOCIAL, number, plain
from wdnlab.tui.panes.pane import Pane, Picture, ScrollingPane
from wdnlab.tui.state.calculation import Calculation
from wdnlab.tui.state.coordinates import HEAD, PIPE
from wdnlab.tui.state.run import Phase
from wdnlab.tui.words import cost_name, in_unit, money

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
        phase = self.run.phase
        if step is None:
            return Picture(self.NAME, [Text(FORMULA, MUTED)])
        lines = [*terms(step), limit_line(step)]
        if height >= 12:
            moved = move_line(step, snapped=phase >= Phase.SNAP) if phase >= Phase.MOVE else Text()
            lines += [moved, Text(), *_arrows(step, width, phase)]
        else:
            lines[-1] = _last_steps(step, phase)
        return Picture(f"{self.NAME} · {step.coordinate.title}", lines)


def terms(step: Calculation) -> list[Text]:
    x, v, p, g = map(step.shown, (step.x, step.v, step.p, step.g))
    towards_p = f"{step.c1:g} × {step.r1:.3f} × ({p} − {x})"
    towards_g = f"{step.c2:g} × {step.r2:.3f} × ({g} − {x})"
    rows = (
        ("inertia", "w·v", f"{step.w:.4g} × {v}", step.inertia, INERTIA),
        ("cognitive", "c1·r1·(p − x)", towards_p, step.cognitive, COGNITIVE),
        ("social", "c2·r2·(g − x)", towards_g, step.social, SOCIAL),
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
    what = {PIPE: "size", HEAD: "head"}.get(step.coordinate.subject, "option")
    return _result("new x", f"{words}, rounded to the nearest {what}", step.shown(step.snapped))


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


def _arrows(step: Calculation, width: int, phase: Phase) -> list[Text]:
    choices = in_unit(step.coordinate.values, step.coordinate.unit)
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
        arrow = shaft + "▶" if b > a else "◀" + shaft
        canvas.write(min(a, b), y, arrow if shaft else "·", style)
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
        model, run = self.model, self.run
        title = f"{self.NAME} = w1·C_P + w2·C_E + W_penal·NV (Eq. 28)"
        if run.phase < Phase.SOLVE:
            return Picture(title, [Text("The hydraulics have not been solved yet.", MUTED)])
        design = run.frame.snapshot.designs.pick(self.session.particle)
        faults = [plain(f"✗ {found}", BAD) for found in list_violations(model, design)]
        if not design.converged:
            faults.append(Text("✗ the hydraulics did not converge", BAD))
        lines = self._sum(design, tall=height >= 10) if run.phase >= Phase.PENALISE else []
        if run.phase == Phase.UPDATE:
            lines.append(self._outcome())
        lines += faults or [Text("✓ This design meets every limit.", GOOD)]
        if model.settings.least_head and model.pumping:
            head = self.units.length.of(design.head_m)
            lines.append(Text(f"The least-head variant has set H to {head}.", MUTED))
        return self.scrolled(title, lines, height)

    def _sum(self, design: Design, tall: bool) -> list[Text]:
        terms = _terms(self.model, design)
        score = money(self.run.frame.snapshot.score[self.session.particle])
        if not tall:
            products = " + ".join(product for _, product, _ in terms)
            return [Text.assemble(products, " = ", (score, "bold"))]
        lines = [Text(f"{name:24} = {product:28} = {money(x):>14}") for name, product, x in terms]
        return [*lines, Text(f"{'F':55} = {score:>14}", "bold"), Text()]

    def _outcome(self) -> Text:
        run, particle = self.run, self.session.particle
        if run.frame.best and run.frame.improved and run.frame.best.particle == particle:
            return Text("★ This design is the new global best.", LEADER)
        if self.session.passed_over[particle]:
            own = "↑ A new personal best. " if run.new_personal_bests[particle] else ""
            return Text(f"{own}F is lower than G's, but G must be feasible.")
        if run.new_personal_bests[particle]:
            return Text("↑ This design is a new personal best.", GOOD)
        own = run.frame.snapshot.swarm.personal_score[particle]
        return Text(f"The personal best does not change: its F is {money(own)}.", MUTED)


def _terms(model: Model, design: Design) -> list[tuple[str, str, SupportsFloat]]:
    """Each term's name, its two factors, and their product."""
    w1, fine = model.pipe_weight, penalty(model.settings, model.highest_cost)
    symbols = {"pipe": "w1·C_P", "energy": "w2·C_E"}
    items = cost_items(model, design)
    if model.pumping and model.pumping.reservoir_cost:  # no design can change it
        items["less fixed costs"] = np.array(-model.pumping.reservoir_cost)
    terms = []
    for item, cost in items.items():
        weight = 1 - w1 if item == "energy" else w1
        name = f"{cost_name(item):10} {symbols.get(item, 'w1·C')}"
        terms.append((name, f"{weight:g} × {money(cost)}", weight * cost))
    if model.settings.graded_penalty:
        graded = graded_violations(model, design)
        factors = f"{money(fine)} × {number(graded, 3)} (graded)"
        return [*terms, ("penalty    W_penal·NV", factors, fine * graded)]
    factors = f"{money(fine)} × {design.violations}"
    return [*terms, ("penalty    W_penal·NV", factors, fine * design.violations)]
