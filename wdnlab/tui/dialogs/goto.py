"""Go to an iteration."""

from textual.app import ComposeResult
from textual.widgets import Input, Static

from wdnlab.model import Range, check_number
from wdnlab.tui.dialogs.dialog import Dialog, field, typed_number


class Goto(Dialog):
    HEADING = "Go to"
    KEYS = "Enter go  Esc cancel"

    def contents(self) -> ComposeResult:
        yield field(
            "iteration", "Iteration", hint=f"0 to {self.session.problem.settings.iterations}"
        )
        yield Static("Leave the field empty to go to the end.", id="outcome")

    def submit(self, field: Input) -> None:
        last = self.session.problem.settings.iterations
        typed = typed_number(field.value) if field.value.strip() else last
        iteration = check_number(typed, Range(0, last, whole=True), "The iteration")
        self.session.do(self.session.run.go_to(iteration))
        self.dismiss()
