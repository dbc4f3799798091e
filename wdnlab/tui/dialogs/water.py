"""Why, for the water: one pipe or one node explained, and a head loss to predict."""

from collections.abc import Iterable

import numpy as np
from rich.console import Group
from rich.table import Table
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding
from textual.widgets import Input, Label, Static

from wdnlab.report.explanations import Part, explain_node, explain_pipe, flow_sentence
from wdnlab.report.text import BAD, LEADER, MUTED, plain
from wdnlab.report.worked_loss import given_words
from wdnlab.tui.dialogs.dialog import Dialog, field, typed_answer
from wdnlab.tui.state.loss_question import LossQuestion, mark_loss
from wdnlab.tui.state.session import Element, Session

SAME_FLOW = 0.005  # flows that differ by a smaller share count as the same


class Explain(Dialog):
    KEYS = "← → another  ↑ ↓ scroll  Esc close"
    AUTO_FOCUS = "#window"
    BINDINGS = [
        Binding("enter,q", "dismiss"),
        Binding("left", "step(-1)", priority=True),
        Binding("right", "step(1)", priority=True),
    ]

    def __init__(self, session: Session, element: Element) -> None:
        super().__init__(session)
        self.element = element
        self.HEADING = f"Why · {session.shown.name}"

    def contents(self) -> ComposeResult:
        yield Static(self._explanation(), id="explanation")

    def action_step(self, by: int) -> None:
        self.element = self.session.select_next(self.element, by)
        self.query_one("#explanation", Static).update(self._explanation())

    def _explanation(self) -> Group:
        design = self.session.shown.design
        if not design.converged:
            return Group(Text("The hydraulics of this design do not converge.", BAD))
        explain = explain_pipe if self.element.kind == "pipe" else explain_node
        return _compact(explain(self.session.model, design, self.element.number))


def _compact(parts: Iterable[Part]) -> Group:
    """Tables lose their blank edges, so that an explanation fits a small screen."""
    parts = list(parts)
    for part in parts:
        if isinstance(part, Table):
            part.show_edge = part.pad_edge = False
            part.padding = 0, 0, 0, 1
    return Group(*parts)


class PredictLoss(Dialog):
    HEADING = "Predict, then reveal"
    KEYS = "Enter check or reveal  Esc close"
    is_revealed = False

    def __init__(self, session: Session, question: LossQuestion) -> None:
        super().__init__(session)
        self.question = question

    def contents(self) -> ComposeResult:
        yield Static(self._asked(), id="question")
        yield field("answer", f"New head loss ({self.session.units.length})").add_class("gap")
        yield Static(id="outcome")

    def submit(self, field: Input) -> None:
        if self.is_revealed:
            self.dismiss()
            return
        verdict = Text("Revealed:", MUTED)
        if field.value.strip():
            answer = typed_answer(field.value)
            is_right, words = mark_loss(self.question, answer, self.session.units.length.size)
            verdict = self.record_prediction(answer, is_right, words)
        self.is_revealed = True
        lines = self._asked(), verdict, *map(Text, self.question.working.lines[2:]), self._solved()
        self.query_one("#question", Static).update(Text("\n").join(lines))
        self.query_one(Label).update("Enter closes")
        field.clear()
        self.say(self.session.score_words, MUTED)

    def _asked(self) -> Text:
        model, units = self.session.model, self.session.units
        now, smaller, working, *_ = self.question
        size = f"{units.size(smaller.diameter_m)} {units.diameter}"
        if smaller.roughness != now.pipes[0].roughness:
            size += f" ({given_words(model.network, smaller, units).split('   ')[3]})"
        formula = working.lines[:2]
        if smaller.minor_loss:
            formula[1] += " + K·v² / 2g"
        formula += [f"At the new size: {x}" for x in working.lines if x.startswith("Re =")]
        lines = [
            plain(flow_sentence(model, now), LEADER),
            Text(given_words(model.network, now.pipes[0], units)),
            Text(f"It loses {units.length.of(now.loss_m)} of head."),
            Text("\n".join(formula), MUTED),
            Text(f"\nThis pipe goes one size down, to {size}.", "bold"),
            Text("What is its head loss, if its flow stays the same?", "bold"),
        ]
        return Text("\n").join(lines)

    def _solved(self) -> Text:
        units, (now, *_, then) = self.session.units, self.question
        if np.isclose(then.flow_m3_s, now.flow_m3_s, rtol=SAME_FLOW, atol=0):
            return Text("When the network is solved again, the flow does stay the same.")
        flow, loss = units.flow.of(abs(then.flow_m3_s)), units.length.of(then.loss_m)
        return Text(
            f"When the network is solved again, the flow changes to {flow}, as the water has other "
            f"ways to go. So the pipe really loses {loss}."
        )
