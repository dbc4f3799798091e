"""What all dialogs share; and the two that steer a search: its settings, and its iteration."""

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Grid, Horizontal, VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Checkbox, Input, Label, Static

from wdnlab.model import FRACTION, NUMBER, SETTINGS, InputError, Model, Range, check_number
from wdnlab.objective import penalty
from wdnlab.report.text import BAD, GOOD, plain
from wdnlab.tui.state.session import Session, settings_of
from wdnlab.tui.words import money

RANGES = {name: each.allowed for name, each in SETTINGS.items() if each.allowed}
ALLOWED = RANGES | {"weight": FRACTION, "seed": Range(0, whole=True)}
FIELDS = {name: each.label for name, each in SETTINGS.items() if each.label}
FIELDS = dict(sorted(FIELDS.items(), key=lambda item: RANGES[item[0]].whole))  # w, c1 and c2 first
FIELDS |= {"weight": "Weight on pipe cost", "seed": "Seed"}
SWITCHES = {name: each.meaning for name, each in SETTINGS.items() if not each.allowed}
VISITOR_CAPS = {"particles": 200, "iterations": 2_000, "attempts": 1_000}
VISITOR_FLOWS = 1_000_000  # in one iteration: particles x demand cases x links


class Dialog(ModalScreen[None]):
    HEADING = KEYS = ""
    AUTO_FOCUS = "Input"
    BINDINGS = [Binding("escape", "dismiss")]

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session

    def compose(self) -> ComposeResult:
        with VerticalScroll(id="window", can_focus=self.AUTO_FOCUS == "#window") as window:
            window.border_title = self.HEADING
            window.border_subtitle = self.KEYS
            yield from self.contents()

    def contents(self) -> ComposeResult:
        raise NotImplementedError

    def submit(self, field: Input) -> None:
        """Act on Enter in a field. An `InputError` is shown, and the dialog stays open."""

    def on_input_submitted(self, event: Input.Submitted) -> None:
        try:
            self.submit(event.input)
        except InputError as error:
            self.say(str(error), BAD)

    def record_prediction(self, answer: float, is_right: bool, words: str) -> Text:
        """Count a student's prediction, and give the line that tells them the result."""
        self.session.predictions.append(is_right)
        mark, style = ("✓", f"bold {GOOD}") if is_right else ("✗", BAD)
        return Text(f"{mark} You said {answer:g}. {words}", style)

    def say(self, outcome: str, style: str = "") -> None:
        self.query_one("#outcome", Static).update(styled(outcome, style))


def styled(text: str, style: str) -> Text:
    """Plain text for a `Static`, which takes the theme's colours only for a part of a text."""
    return Text.assemble(plain(text, style))


def field(name: str, label: str, value: str = "", hint: str = "") -> Horizontal:
    return Horizontal(Label(label), Input(value, hint, id=name, compact=True), classes="row")


def typed_number(text: str) -> int | float | str:
    """The number that was typed; or else the text, for `check_number` to refuse.

    A comma could be a decimal point or a thousands mark, so it is refused too.

    >>> typed_number("30"), typed_number("−1.5"), typed_number("1,500")
    (30, -1.5, '1,500')
    """
    for kind in int, float:
        try:
            return kind(text.replace("−", "-"))
        except ValueError:
            continue
    return text


def typed_answer(text: str) -> float:
    """A student's prediction. None is as large as a thousand, so a comma is a decimal point.

    >>> typed_answer("−101,6")
    -101.6
    """
    answer = typed_number(text.replace(",", "."))
    return check_number(text if isinstance(answer, str) else answer, NUMBER, "The answer")


def visitor_ranges(model: Model) -> dict[str, Range]:
    """What a visitor may ask of the server. The settings that it was started with always pass."""
    flows = max(len(model.cases), 1) * len(model.network.link_ids)
    caps = VISITOR_CAPS | {"particles": min(VISITOR_CAPS["particles"], VISITOR_FLOWS // flows)}
    started = settings_of(model)
    return ALLOWED | {
        name: ALLOWED[name]._replace(high=max(caps[name], started[name])) for name in caps
    }


class Settings(Dialog):
    HEADING = "Change and run again"
    KEYS = "Tab next  Space switch  Enter run  Esc cancel"
    BINDINGS = [
        Binding("enter", "run", priority=True),
        Binding("down", "app.focus_next", priority=True),
        Binding("up", "app.focus_previous", priority=True),
    ]

    def contents(self) -> ComposeResult:
        model = self.session.model
        fine = penalty(model.settings, model.highest_cost)
        now = settings_of(model) | {"seed": self.session.run.seed}
        hints = {"final_inertia": "the same", "penalty": money(fine)}
        with Grid(id="fields"):
            for name, label in FIELDS.items():
                value = "" if now[name] is None else f"{now[name]:.15g}"
                yield field(name, label, value, hints.get(name, ""))
        yield Static()
        for name, label in SWITCHES.items():
            yield Tick(label, bool(now[name]), id=name, compact=True)
        words = (
            "View 4 keeps the present curve for comparison. "
            "An empty field takes the value that it had when you opened wdnlab."
        )
        yield Static(words, id="outcome")

    def action_run(self) -> None:
        self.post_message(Input.Submitted(self.query(Input).first(), ""))

    def submit(self, field: Input) -> None:
        allowed = visitor_ranges(self.session.problem.model) if self.app.is_web else ALLOWED
        values = {
            name: check_number(typed_number(text), allowed[name], label)
            for name, label in FIELDS.items()
            if (text := self.query_one(f"#{name}", Input).value.strip())
        }
        values |= {name: self.query_one(f"#{name}", Checkbox).value for name in SWITCHES}
        self.session.restart(values.pop("seed", self.session.run.seed), values)
        self.session.message = (
            "The search has restarted. Press Space to play, and 4 to compare the curves."
        )
        self.dismiss()


class Tick(Checkbox):
    """A checkbox that can be read without colour."""

    def watch_value(self) -> None:
        self.BUTTON_INNER = "■" if self.value else "□"
        super().watch_value()

    def on_mount(self) -> None:
        self.watch_value()


class Goto(Dialog):
    HEADING = "Go to"
    KEYS = "Enter go  Esc cancel"

    def contents(self) -> ComposeResult:
        last = self.session.model.settings.iterations
        yield field("iteration", "Iteration", hint=f"0 to {last}")
        yield Static("Leave the field empty to go to the end.", id="outcome")

    def submit(self, field: Input) -> None:
        last = self.session.model.settings.iterations
        typed = typed_number(field.value) if field.value.strip() else last
        iteration = check_number(typed, Range(0, last, whole=True), "The iteration")
        self.session.do(self.session.run.go_to(iteration))
        self.dismiss()
