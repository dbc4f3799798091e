"""Predict, then reveal: the next particle velocity of one pipe, and then its next diameter."""

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding
from textual.widgets import Input, Label, Static

from wdnlab.report.text import LEADER, MUTED
from wdnlab.tui.dialogs.dialog import Dialog, field, typed_answer
from wdnlab.tui.panes.calculation import FORMULA, limit_line, move_line, terms
from wdnlab.tui.state.calculation import Calculation, mark_particle_velocity, mark_position
from wdnlab.tui.words import in_unit, pairs

PROMPTS = "New particle velocity", "New x, after rounding", "Enter makes the move"
NEAREST = 9  # how many catalogue sizes are listed


class Predict(Dialog):
    HEADING = "Predict, then reveal"
    KEYS = "Enter check or reveal  ↑ ↓ pipe  Esc close"
    BINDINGS = [Binding("up", "pipe(-1)"), Binding("down", "pipe(1)")]
    verdicts: tuple[Text, ...] = ()  # on the questions answered so far

    @property
    def step(self) -> Calculation:
        step = self.session.next_move()
        assert step, "the dialog opens only where there is a next move"
        return step

    def contents(self) -> ComposeResult:
        yield Static(self._question(), id="question")
        yield field("answer", PROMPTS[0]).add_class("gap")
        yield Static(id="outcome")

    def action_pipe(self, by: int) -> None:
        self.session.coordinate = (self.session.coordinate + by) % len(self.session.coordinates)
        self._show(())

    def submit(self, field: Input) -> None:
        session = self.session
        asked = len(self.verdicts)
        if asked == 2:
            session.do(session.run.forward())
            session.show("why")
            self.dismiss()
        elif field.value.strip():
            answer = typed_answer(field.value)
            right, words = (mark_particle_velocity, mark_position)[asked](self.step, answer)
            self._show((*self.verdicts, self.record_prediction(answer, right, words)))
        else:
            self._show((*self.verdicts, Text("Revealed:", MUTED)))

    def _show(self, verdicts: tuple[Text, ...]) -> None:
        self.verdicts = verdicts
        self.query_one("#question", Static).update(self._question())
        self.query_one(Label).update(PROMPTS[len(verdicts)])
        self.query_one(Input).clear()
        self.say(self.session.score_words, MUTED)

    def _question(self) -> Text:
        session, step = self.session, self.step
        iteration = session.run.frame.iteration + 1
        title = f"Particle {session.particle + 1}, {step.coordinate.title}, iteration {iteration}"
        lines = [
            Text(title, LEADER),
            Text(FORMULA, MUTED),
            Text(),
            pairs(*((name, step.shown(getattr(step, name))) for name in "xvpg")),
            pairs(
                *((name, f"{getattr(step, name):.4g}") for name in ("w", "c1", "c2")),
                *((name, f"{getattr(step, name):.3f}") for name in ("r1", "r2")),
                ("limit", f"±{step.shown(step.limit)}"),
            ),
            pairs(("available", self._choices())),
        ]
        calculations = [*terms(step), limit_line(step)], [move_line(step)]
        for verdict, calculation in zip(self.verdicts, calculations, strict=False):
            lines += [Text(), verdict, *calculation]
        return Text("\n").join(lines)

    def _choices(self) -> str:
        """The sizes, options or heads within reach of this move."""
        step = self.step
        unit = step.coordinate.unit
        choices = in_unit(step.coordinate.values, unit).tolist()
        if not choices:
            space = self.session.run.frame.snapshot.swarm.space
            lowest, highest = in_unit(space.low[-1], unit), in_unit(space.high[-1], unit)
            return f"any head from {round(lowest, 3):g} to {round(highest, 3):g}"
        near = sorted(choices, key=lambda choice: abs(choice - step.x))[:NEAREST]
        return " ".join(f"{round(choice, 3):g}" for choice in sorted({*near, step.snapped}))
