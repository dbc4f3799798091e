"""An error in the user's own code."""

from textual.app import ComposeResult
from textual.binding import Binding
from textual.widgets import Static

from wdnlab.report.text import BAD, plain
from wdnlab.tui.dialogs.dialog import Dialog


class Fault(Dialog):
    HEADING = "An error in your code"
    KEYS = "Esc close"
    AUTO_FOCUS = "#window"
    BINDINGS = [Binding("enter,q", "dismiss")]

    def contents(self) -> ComposeResult:
        yield Static(plain(self.session.last_fault, BAD))
        yield Static(
            "Correct the file and save it. Then press Esc, and r to restart.", classes="gap"
        )
