"""Design by hand, and how that design compares with the swarm's."""

import numpy as np
from rich.text import Text
from textual.binding import Binding

from wdnlab.evaluation.readings import at_their_worst, flows_at
from wdnlab.model import Array
from wdnlab.report.designs.verdict import verdict
from wdnlab.report.text import GOOD, KEY, LEADER, MUTED, WATER, has_unequal_weights, printable
from wdnlab.report.units import Column
from wdnlab.tui.panes.best import gap_words
from wdnlab.tui.panes.pane import ListPane, Pane, Picture
from wdnlab.tui.state.coordinates import HEAD
from wdnlab.tui.state.hand import Hand, row_costs, unlisted_costs
from wdnlab.tui.state.session import Element
from wdnlab.tui.words import (
    Cell,
    brief_total,
    choice_words,
    fitting,
    head_words,
    large_total,
    left,
    merit,
    money,
    name_width,
    pairs,
    row,
)

FIGURE = 11  # cells for a column of figures
LEAST_TRACK = 10  # and for a slider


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
        "present option, and ○ is the option that you started with. Press Enter to see a pipe's "
        "head loss worked out, and what one size down or up would do."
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

    @property
    def element(self) -> Element | None:
        row, sized = self.session.coordinate, self.model.sized
        return Element("pipe", int(sized[row])) if row < len(sized) else None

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
        names = max(name_width(ids), 4)
        what, option, wide = "Pipe", self.units.diameter.symbol, 9
        if not model.decisions.is_plain:
            options = model.decisions.options
            what, option = "Name", "option"
            wide += name_width(set(options.name[options.exists]), 10)
        spare = width - names - wide - 3
        figures = (
            self._figures()[-max((spare - LEAST_TRACK) // FIGURE, 1) :]
            if spare >= FIGURE + 7
            else []
        )
        track = max(min(spare - FIGURE * len(figures), 3 * len(coordinates[0].values) + 3), 0)
        more = "".join(column.header.rjust(FIGURE) for column in figures)
        lines = [row([(f"{left(what, names)}{option:>{wide}}  {'':{track}}{more}", "bold")], width)]
        now, began = hand.design.position, hand.start.position
        totals = self._totals(names + wide + 2 + track + len(more)) if figures else []
        for at in self.window(len(coordinates), height - len(totals)):
            if coordinates[at].subject == HEAD:
                words, values = head_words(model, hand.design)[0][1], hand.heads_m
            else:
                words, values = choice_words(model, hand.design, at), coordinates[at].values
            style = LEADER if now[at] != began[at] else ""
            cells = [(left(ids[at], names), ""), (f"{words:>{wide}}  ", style)]
            cells += (
                _slider(values, now[at], began[at], track) if track > 4 else [(" " * track, "")]
            )
            cells += [(column.cells[at].rjust(FIGURE), "") for column in figures]
            lines.append(row(cells, width, at == self.session.coordinate))
        head = "l lowest head  " if model.pumping is not None else ""
        keys = (
            f"← → size  {head}u undo  Enter why",
            "← → size  u undo  Enter why",
            "← → size  u undo",
        )
        title = fitting(width, f"{self.NAME} · from {hand.origin}", self.NAME)
        return Picture(title, lines + totals, fitting(width, *keys))

    def _figures(self) -> list[Column]:
        """The columns after the sliders. A narrow pane has only the last ones."""
        model, design, units = self.model, self.hand.design, self.units
        pipes, length_m = model.sized, model.network.length_m
        flow_m3_s, loss_m_km = flows_at(model, design, at_their_worst(model, design, "velocity"))
        columns = [
            units.length.column("L", length_m[pipes], 0),
            units.flow.column("Q", np.abs(flow_m3_s[pipes])),
            units.length.column("loss", (loss_m_km * length_m / 1000)[pipes]),
        ]
        blanks = [""] * (len(self.session.coordinates) - len(pipes))
        costs = Column("cost", [money(cost) for cost in row_costs(model, design)])
        return [*(Column(header, cells + blanks) for header, cells in columns), costs]

    def _totals(self, width: int) -> list[Text]:
        """The costs that belong to no row, and the total; so the column of costs adds up."""
        design = self.hand.design
        rows = [*unlisted_costs(self.model, design).items(), ("total", float(design.total_cost))]
        words = (printable(name) + money(cost).rjust(FIGURE) for name, cost in rows)
        return [Text(" " + line.rjust(width), "bold") for line in words]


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
            if (own := self.hand.best) and has_unequal_weights(model):
                return Text(f"Your best objective: {money(own.objective)}")
            return Text(
                f"Your best feasible design: {money(own.total_cost) if own else 'none yet'}"
            )
        if not design.feasible:
            return Text("Only a feasible design counts.", MUTED)
        if (best := self.run.best()) is None:
            return Text("★ Only your design is feasible so far.", LEADER)
        yours, theirs = (merit(model, d.total_cost, d.energy_cost) for d in (design, best.design))
        what = " (objective)" if has_unequal_weights(model) else ""
        by = money(abs(yours - theirs)) + what
        if abs(yours - theirs) < 0.5:
            return Text(f"You equal the swarm{what or '. Can you beat it?'}", GOOD)
        if yours < theirs:
            return Text(f"★ You beat the swarm by {by}!", LEADER)
        return Text(f"The swarm leads by {by}.")
