"""Design by hand, and how that design compares with the swarm's."""

import numpy as np
from rich.text import Text
from textual.binding import Binding

from wdnlab.model import Array
from wdnlab.report.designs.tables import verdict
from wdnlab.report.designs.works import option_words
from wdnlab.report.text import GOOD, KEY, LEADER, MUTED, WATER
from wdnlab.tui.panes.best import gap_words
from wdnlab.tui.panes.pane import ListPane, Pane, Picture
from wdnlab.tui.state.hand import Hand
from wdnlab.tui.state.session import Session
from wdnlab.tui.words import (
    Cell,
    cost_words,
    fitting,
    head_words,
    large,
    left,
    merit,
    merit_name,
    money,
    name_width,
    pairs,
    row,
)


class HandPane(ListPane):
    NAME = "By hand"
    HELP = (
        "Change one diameter at a time, and watch how the pressures and the cost change. Each "
        "slider shows the sizes in the catalogue. ● is the present size, and ○ is the size that "
        "you started with. To start from another design, go to a view that shows that design and "
        "press d. To start from the selected particle, press f first."
    )
    CONTEST_HELP = (
        "Change one diameter at a time, and watch how the pressures and the cost change. Each "
        "slider shows the sizes in the catalogue. ● is the present size, and ○ is the size that "
        "you started with."
    )
    BINDINGS = [
        Binding("left", "nudge(False)", "Choose the next smaller size"),
        Binding("right", "nudge(True)", "Choose the next larger size"),
        Binding("l", "least_head", "Use the lowest head that these pipes need"),
        Binding("u", "undo", "Undo the last change"),
    ]

    def action_nudge(self, up: bool) -> None:
        _hand(self.session).nudge(self.session.coordinate, up)

    def action_least_head(self) -> None:
        _hand(self.session).use_least_head()

    def action_undo(self) -> None:
        _hand(self.session).undo()

    def draw(self, width: int, height: int) -> Picture:
        hand = _hand(self.session)
        problem, units = self.session.problem, self.session.units
        ids = (*problem.decision_ids, "Pump" if problem.pumping and problem.pumping.pumps else "H")
        names = max(name_width(ids), 4)
        roomy, wide = width >= 60, 17 if problem.works else 9
        track = max(
            min(width - names - wide - (27 if roomy else 3), 3 * len(hand.choices(0)) + 3), 0
        )
        more = f"length ({units.length})".rjust(12) + "cost".rjust(12) if roomy else ""
        heading = f"{left('Pipe', names)}{units.diameter.symbol:>{wide}}  {'':{track}}{more}"
        lines = [row([(heading, "bold")], width)]
        now, began = hand.design.position, hand.start.position
        for at in self.window(self.session.coordinates, height):
            size, length, cost = self._figures(at, now[at])
            cells = [
                (left(ids[at], names), ""),
                (f"{size:>{wide}}  ", LEADER if now[at] != began[at] else ""),
            ]
            cells += _slider(hand.choices(at), now[at], began[at], track) if track > 4 else []
            cells += [(f"{length:>12}{cost:>12}" if roomy else "", "")]
            lines.append(row(cells, width, at == self.session.coordinate))
        head = "l lowest head  " if problem.pumping is not None else ""
        keys = fitting(width, f"← → size  {head}u undo", "← → size  u undo")
        return Picture(fitting(width, f"{self.NAME} · from {hand.origin}", self.NAME), lines, keys)

    def _figures(self, at: int, value_m: float) -> tuple[str, str, str]:
        """A row's size, length and cost."""
        problem, units = self.session.problem, self.session.units
        design = _hand(self.session).design
        if at == problem.decision_count:
            return head_words(problem, design)[0][1], "", money(design.energy_cost)
        table = decisions_of(problem)
        price = np.interp(value_m, table.diameter_m[at], table.cost_per_m[at].min(axis=1))
        length = units.length(table.length_m[at], 0) if at < len(problem.sized) else ""
        return option_words(problem, at, value_m, units), length, money(table.length_m[at] * price)


def _slider(choices: Array, now: float, began: float, width: int) -> list[Cell]:
    length = max(min(3 * len(choices) - 2, width), 1)
    gap = (length - 1) // max(len(choices) - 1, 1) or (length - 1) / (len(choices) - 1)
    at, was = (round(gap * np.abs(choices - value).argmin()) for value in (now, began))
    glyphs = ["━" if cell < at else "·" for cell in range(round(gap * (len(choices) - 1)) + 1)]
    glyphs[was] = "○"
    glyphs[at] = "●"
    text = "".join(glyphs).ljust(width)
    return [(text[: at + 1], WATER), (text[at + 1 :], MUTED)]


class ContestPane(Pane):
    NAME = "Your design"
    HELP = (
        "This pane shows what your design costs, and whether it meets every limit. It also "
        "compares your design with the best design that the swarm has found in any attempt so far. "
        "Can the class beat the swarm?"
    )
    CONTEST_HELP = (
        "This pane shows what your design costs, and whether it meets every limit. A design that "
        "meets every limit is called feasible. Only your best feasible design counts in the "
        "contest."
    )

    def draw(self, width: int, height: int) -> Picture:
        problem = self.session.problem
        hand = _hand(self.session)
        design = hand.design
        total = money(hand.design.total_cost)
        costs = cost_words(problem, design)
        heads = head_words(problem, design)
        gap = gap_words(design, self.session.reference_cost)
        note = f"{gap} from the known best" if gap and design.feasible else ""
        if height < 7:
            first = Text.assemble(("total ", MUTED), (total, KEY), "   ", pairs(*costs, *heads))
            second = Text("   ").join([verdict(design), self._standing()])
            return Picture(self.NAME, [first, second], note)
        change = f"{design.total_cost - hand.start.total_cost:+z,.0f}"
        beside = [Text("total cost", MUTED), Text(change), verdict(design)]
        lines = [*large(total, KEY, width, beside), pairs(*costs), pairs(*heads)]
        return Picture(self.NAME, [*lines, Text(), self._standing()], note)

    def _standing(self) -> Text:
        problem = self.session.problem
        design = _hand(self.session).design
        if self.session.launch.is_contest:
            own = _hand(self.session).best
            return Text(
                f"Your best feasible design: {money(own.total_cost) if own else 'none yet'}"
            )
        if not design.feasible:
            return Text("Only a feasible design counts.", MUTED)
        if (best := self.session.run.best()) is None:
            return Text("★ Only your design is feasible so far.", LEADER)
        yours, theirs = (merit(problem, d.pipe_cost, d.energy_cost) for d in (design, best.design))
        by = money(abs(yours - theirs))
        by += " (objective)" if merit_name(problem) == "objective" else ""
        if abs(yours - theirs) < 0.5:
            return Text("You equal the swarm. Can you beat it?", GOOD)
        if yours < theirs:
            return Text(f"★ You beat the swarm by {by}!", LEADER)
        return Text(f"The swarm leads by {by}.")


def _hand(session: Session) -> Hand:
    assert session.hand, "the view opens only with a design in hand"
    return session.hand
