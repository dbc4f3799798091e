"""Eqs. 21 and 22 for one pipe, with the numbers put in, and as arrows along a line."""

import numpy as np
from rich.text import Text

from wdnlab.report.drawing.canvas import Canvas
from wdnlab.report.drawing.chart import span
from wdnlab.report.text import COGNITIVE, INERTIA, MUTED, SOCIAL
from wdnlab.tui.panes.pane import Pane, Picture
from wdnlab.tui.state.calculation import Calculation
from wdnlab.tui.state.run import Phase
from wdnlab.tui.words import in_unit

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
