"""Design by hand, and how that design compares with the swarm's."""

import numpy as np
from rich.text import Text
from textual.binding import Binding

from wdnlab.model import Array
from wdnlab.report.designs.verdict import verdict
from wdnlab.report.designs.works import other_choices, pipe_works
from wdnlab.report.text import GOOD, KEY, LEADER, MUTED, WATER
from wdnlab.tui.panes.best import gap_words
from wdnlab.tui.panes.pane import ListPane, Pane, Picture
from wdnlab.tui.state.coordinates import HEAD
from wdnlab.tui.state.hand import Hand
from wdnlab.tui.words import (
    Cell,
    brief_total,
    choice_words,
    fitting,
    head_words,
    large_total,
    left,
    merit,
    merit_name,
    money,
    name_width,
    pairs,
    row,
)


class WithHand(Pane):
    @property
    def hand(self) -> Hand:
        assert self.session.hand, "the view opens only with a design in hand"
        return self.session.hand


class HandPane(ListPane, WithHand):
    NAME = "By hand"
    CONTEST_HELP = (
        "Change one diameter or other choice at a time, and watch how the pressures and the cost "
        "change. Each slider shows the options, such as the sizes in the catalogue. ● is the "
        "present option, and ○ is the option that you started with."
    )
    HELP = (
        f"{CONTEST_HELP} To start from another design, go to a view that shows that design and "
        "press d. To start from the selected particle, press f first."
    )
    BINDINGS = [
        Binding("left", "nudge(False)", "Choose the next smaller size"),
        Binding("right", "nudge(True)", "Choose the next larger size"),
        Binding("l", "least_head", "Use the lowest head that these pipes need"),
        Binding("u", "undo", "Undo the last change"),
    ]

    def action_nudge(self, up: bool) -> None:
        self.hand.nudge(self.session.coordinate, up)

    def action_least_head(self) -> None:
        self.hand.use_least_head()

    def action_undo(self) -> None:
        self.hand.undo()

    def draw(self, width: int, height: int) -> Picture:
        hand, model, coordinates = self.hand, self.model, self.session.coordinates
        ids = [coordinate.name for coordinate in coordinates]
        if model.pumping and model.pumping.pumps:
            ids[-1] = "Pump"
        names, roomy = max(name_width(ids), 4), width >= 60
        what, option, wide = "Pipe", self.units.diameter.symbol, 9
        if not model.decisions.is_plain:
            options = model.decisions.options
            what, option = "Name", "option"
            wide += name_width(set(options.name[options.exists]), 10)
        spare = width - names - wide - (27 if roomy else 3)
        track = max(min(spare, 3 * len(coordinates[0].values) + 3), 0)
        more = f"length ({self.units.length})".rjust(12) + "cost".rjust(12) if roomy else ""
        lines = [row([(f"{left(what, names)}{option:>{wide}}  {'':{track}}{more}", "bold")], width)]
        now, began, costs = hand.design.position, hand.start.position, self._costs()
        for at in self.window(len(coordinates), height):
            if coordinates[at].subject == HEAD:
                words, values = head_words(model, hand.design)[0][1], hand.heads_m
            else:
                words, values = choice_words(model, hand.design, at), coordinates[at].values
            style = LEADER if now[at] != began[at] else ""
            cells = [(left(ids[at], names), ""), (f"{words:>{wide}}  ", style)]
            if track > 4:
                cells += _slider(values, now[at], began[at], track)
            if roomy:
                length_m, cost = costs[at]
                length = self.units.length(length_m, 0) if length_m else ""
                cells.append((f"{length:>12}{money(cost):>12}", ""))
            lines.append(row(cells, width, at == self.session.coordinate))
        head = "l lowest head  " if model.pumping is not None else ""
        keys = fitting(width, f"← → size  {head}u undo", "← → size  u undo")
        return Picture(fitting(width, f"{self.NAME} · from {hand.origin}", self.NAME), lines, keys)

    def _costs(self) -> list[tuple[float, float]]:
        """Each row's length, if it is a pipe, and its cost. The head's cost is that of energy."""
        model, design = self.model, self.hand.design
        pipes = [(work.length_m, work.cost) for work in pipe_works(model, design)]
        prices = {each.id: each.price for _, each in other_choices(model, design)}
        others = [(0, prices.get(name, 0)) for name in model.decisions.rows.id[len(pipes) :]]
        return [*pipes, *others, (0, float(design.energy_cost))]


def _slider(choices: Array, now: float, began: float, width: int) -> list[Cell]:
    length = max(min(3 * len(choices) - 2, width), 1)
    gap = (length - 1) // max(len(choices) - 1, 1) or (length - 1) / (len(choices) - 1)
    at, was = (round(gap * np.abs(choices - value).argmin()) for value in (now, began))
    glyphs = ["━" if cell < at else "·" for cell in range(round(gap * (len(choices) - 1)) + 1)]
    glyphs[was] = "○"
    glyphs[at] = "●"
    text = "".join(glyphs).ljust(width)
    return [(text[: at + 1], WATER), (text[at + 1 :], MUTED)]


class ContestPane(WithHand):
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
        model, design = self.model, self.hand.design
        gap = gap_words(design, self.session.reference_cost)
        note = f"{gap} from the known best" if gap and design.feasible else ""
        if height < 7:
            second = Text("   ").join([verdict(model, design), self._standing()])
            return Picture(self.NAME, [brief_total(model, design, KEY), second], note)
        change = Text(f"{design.total_cost - self.hand.start.total_cost:+z,.0f}")
        lines = large_total(model, design, KEY, width, change, verdict(model, design))
        lines += [pairs(*head_words(model, design)), Text(), self._standing()]
        return Picture(self.NAME, lines, note)

    def _standing(self) -> Text:
        model, design = self.model, self.hand.design
        if self.session.launch.is_contest:
            cost = money(self.hand.best.total_cost) if self.hand.best else "none yet"
            return Text(f"Your best feasible design: {cost}")
        if not design.feasible:
            return Text("Only a feasible design counts.", MUTED)
        if (best := self.run.best()) is None:
            return Text("★ Only your design is feasible so far.", LEADER)
        yours, theirs = (merit(model, d.total_cost, d.energy_cost) for d in (design, best.design))
        by = money(abs(yours - theirs))
        by += " (objective)" if merit_name(model) == "objective" else ""
        if abs(yours - theirs) < 0.5:
            return Text("You equal the swarm. Can you beat it?", GOOD)
        if yours < theirs:
            return Text(f"★ You beat the swarm by {by}!", LEADER)
        return Text(f"The swarm leads by {by}.")
