"""The global best, and how it and the swarm have changed during an attempt."""

import numpy as np
from rich.text import Text

from wdnlab.model import Array, Design
from wdnlab.report.designs.violations import list_violations
from wdnlab.report.drawing.terminal_plot import Chart, Span, span
from wdnlab.report.text import BAD, GOOD, LEADER, MUTED, WATER, plain
from wdnlab.tui.panes.pane import Pane, Picture
from wdnlab.tui.state.attempt import Found, Point
from wdnlab.tui.state.run import Phase, Run
from wdnlab.tui.words import (
    brief_total,
    fitting,
    head_words,
    large_total,
    merit,
    merit_name,
    money,
    pairs,
    paragraph,
)

EARLIER = ("a", "magenta"), ("b", "blue"), ("c", WATER)
RIVAL = "v", "red"
ZOOM = 3  # the plot reaches this many gaps above the known best
RIVAL_START = 0.1  # of its evaluations: its costs until then may lie above the plot
SMALLEST_GAP = 0.01  # of the known best: the plot does not zoom in further


class BestPane(Pane):
    NAME = "Global best"
    HELP = (
        "The global best G is the best feasible design that this attempt has found. A feasible "
        "design meets every limit. An infeasible particle cannot be G, even if its F is lower. G "
        "pulls every particle towards it. Press K to see how far its cost is from the known best "
        "cost, if the problem states one. Each attempt starts again from the beginning, so the "
        "pane also shows the best design of all the attempts so far."
    )

    def draw(self, width: int, height: int) -> Picture:
        run = self.run
        found = run.global_best
        overall = run.best()
        note = ""
        is_new = run.phase == Phase.UPDATE and run.frame.improved
        title = "Global best · new!" if is_new else "Global best"
        if overall and run.attempt.number and run.is_over:
            title = "Best of all the attempts"
            note = f"from attempt {overall.attempt + 1}"
        elif overall and run.attempt.number:
            note = f"best so far {money(overall.design.total_cost)}"
            if gap := gap_words(overall.design, self.session.reference_cost):
                note += f" ({gap})"
            note = fitting(width, f"{note}, attempt {overall.attempt + 1}", note)
        if found is None:
            hint = note or "i look ahead  c try a variant"
            return Picture("No feasible design yet", self._why_none(width, height), hint)
        return Picture(title, self._about(found, width, height), note)

    def _about(self, found: Found, width: int, height: int) -> list[Text]:
        model, design, reference = self.model, found.design, self.session.reference_cost
        gap = Text(gap_words(design, reference), "bold")
        origin = pairs(
            ("found by", f"particle {found.particle + 1} in iteration {found.iteration}")
        )
        why = self._why_not_lower()
        if height < 7:
            total = brief_total(model, design, LEADER)
            if reference:
                return [total, Text.assemble(origin, "   ", gap, (" from the known best", MUTED))]
            if total.cell_len + origin.cell_len <= width:
                return [total + origin, Text(why)]
            return [total, Text(why) if why else origin]
        against = Text(f"known best is {money(reference)}" if reference else "", MUTED)
        lines = large_total(model, design, LEADER, width, gap, against)
        lines.append(pairs(*head_words(model, design)))
        if model.pays_for_energy:
            lines.append(pairs(("objective", money(design.objective))))
        lines = [*filter(None, lines), origin]
        more = paragraph(why, width)
        return lines + more if len(lines) + len(more) <= height else lines

    def _why_not_lower(self) -> str:
        count = 0 if self.run.is_over else int(self.session.passed_over.sum())
        have = "1 particle has" if count == 1 else f"{count} particles have"
        return f"{have} a lower F, but only a feasible design can be G." if count else ""

    def _why_none(self, width: int, height: int) -> list[Text]:
        name, design = self.session.nearest_miss
        if self.run.phase < Phase.UPDATE and design.feasible:
            return paragraph(
                f"But {name} meets every limit, so the update phase will set G.", width
            )
        guide = "G is still the smallest diameters"
        if self.model.settings.follow_infeasible:
            guide = "G follows the lowest F"
        violations = list_violations(self.model, design)
        fault = str(violations[0]) if violations else "its hydraulics do not converge"
        why = paragraph(f"✗ Every particle breaks a limit, so {guide}.", width, BAD)
        nearest = f"Closest: {name}; {fault}."
        if height < 7:
            return [*why[:1], plain(nearest)]
        return why + paragraph(nearest, width)


def gap_words(design: Design, reference: float | None) -> str:
    return f"{100 * (design.total_cost / reference - 1):+z.2f} %" if reference else ""


class ConvergencePane(Pane):
    NAME = "Convergence"
    HELP = (
        "The curve is the cost of the global best at each iteration of this attempt. The cost "
        "falls in steps. A long flat part means that the swarm has stopped improving, but the "
        "swarm may not have found the optimum. After you change the settings or the seed, the "
        "earlier curves stay for comparison, each with a letter. Press v to add a rival method "
        "from the paper's Table 1, and press it again for the next method. Press K to add the "
        "known best cost as a dotted line. The plot then zooms in on the gap to that cost."
    )

    def draw(self, width: int, height: int) -> Picture:
        session, model = self.session, self.model
        now = self._steps(_so_far(self.run))
        name = merit_name(model)
        earlier = [self._steps(curve.points) for curve in session.earlier]
        rival = session.rival
        rivals = [self._steps(rival.points)] if rival and rival.points else []
        title = f"Convergence · {name} by iteration"
        legend = self._legend()
        if not any(np.isfinite(cost).any() for _, cost in [now, *earlier, *rivals]):
            waiting = Text("The curve starts when a feasible design is found.", MUTED)
            return Picture(title, [waiting, *legend])
        reference = session.reference_cost if name == "total cost" else None
        level = reference or np.nan
        tall = height > 7
        last = max([model.settings.iterations, *(x[-1] for x, _ in earlier)])
        curves = [cost for _, cost in [now, *earlier]]
        curves += [cost[x >= RIVAL_START * x[-1]] for x, cost in rivals]
        costs = _cost_span(reference, curves)
        chart = Chart(width, height + (0 if tall else 2) - len(legend), (0, last), costs)
        chart.dotted([0, last], [level, level], MUTED)
        marked = [
            *zip(earlier, EARLIER, strict=False),
            *zip(rivals, [RIVAL], strict=False),
            (now, ("★", LEADER)),
        ]
        for (x, y), (symbol, style) in marked:
            chart.line(x, np.minimum(y, costs[1] + np.ptp(costs)), style)
            chart.marks(x[-1], y[-1], symbol, style)
        note = "★ this attempt"
        if reference:
            gap = 100 * (now[1][-1] / reference - 1)
            note += f", {gap:+z.2f} %  ··· known best" if np.isfinite(gap) else "  ··· known best"
        return Picture(title, chart.lines(x_axis=tall) + legend, note)

    def _legend(self) -> list[Text]:
        entries = []
        for curve, (letter, style) in zip(self.session.earlier, EARLIER, strict=False):
            empty = " (nothing feasible)" if np.isnan(curve.points[-1].total_cost) else ""
            entries.append(Text(f"{letter}: {self.session.difference(curve)}{empty}", style))
        if rival := self.session.rival:
            words = f"v: {rival.method}, with the same number of evaluations"
            entries.append(plain(words, RIVAL[1]))
        return [Text("   ").join(entries)] if entries else []

    def _steps(self, points: list[Point]) -> tuple[Array, Array]:
        iteration, total_cost, energy_cost, *_ = np.array(points).T
        cost = merit(self.model, total_cost, energy_cost)
        return iteration.repeat(2)[1:], cost.repeat(2)[:-1]


def _cost_span(reference: float | None, curves: list[Array]) -> Span:
    """With a known best, the first costs may be left out, so that the last gap can be seen."""
    if not reference:
        return span(*curves)
    gap = np.nanmax([*(curve[-1] - reference for curve in curves), SMALLEST_GAP * reference])
    return span(reference, *(np.minimum(curve, reference + ZOOM * gap) for curve in curves))


class HealthPane(Pane):
    NAME = "Diversity and feasible share"
    HELP = (
        "Diversity shows how widely the particles are spread. It is about 100 when they are "
        "scattered at random. It is 0 when they all have the same design, and then the search is "
        "over. The feasible share is the percentage of particles that meet every limit."
    )

    def draw(self, width: int, height: int) -> Picture:
        iteration, _, _, *shares = np.array(_so_far(self.run)).T
        top = max(100 * shares[0].max(), 100)
        chart = Chart(width, height, (0, self.model.settings.iterations), (0, top))
        for share, symbol, style in (shares[1], "●", GOOD), (shares[0], "◆", "magenta"):
            chart.line(iteration, 100 * share, style)
            chart.marks(iteration[-1], 100 * share[-1], symbol, style)
        note = f"◆ diversity {100 * shares[0][-1]:.0f}  ● feasible {100 * shares[1][-1]:.0f} %"
        return Picture(self.NAME, chart.lines(), note)


def _so_far(run: Run) -> list[Point]:
    return run.attempt.curve_to(run.as_of(Phase.UPDATE))
