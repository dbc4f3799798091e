"""What the dialogs share: a titled window, labelled fields, and a line for the outcome."""

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal, VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Input, Label, Static

from wdnlab.model import InputError
from wdnlab.report.text import BAD, plain
from wdnlab.tui.state.session import Session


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
