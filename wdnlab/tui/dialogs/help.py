"""Help on the panes that are on show, on every key, and on an error in the user's own code."""

from collections.abc import Iterable

from rich.table import Column, Table
from rich.text import Text
from textual.actions import parse
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Static

from wdnlab.report.text import BAD, KEY, LEADER, plain
from wdnlab.tui.arrangement import KEYS as KEYS_OF_VIEWS
from wdnlab.tui.dialogs.dialog import Dialog, styled
from wdnlab.tui.panes.pane import Pane

NAMES = {"space": "Space", "esc": "Esc", "⏎": "Enter"}
GENERAL = [("Tab", "Go to the next pane"), ("↑ ↓", "Select a row, or scroll")]
CONTEST_ESCAPE = "Go back to view 6"


class Help(Dialog):
    HEADING = "Help"
    KEYS = "↑ ↓ scroll  Esc close"
    AUTO_FOCUS = "#window"
    BINDINGS = [Binding("question_mark,f1,q,enter", "dismiss")]

    def contents(self) -> ComposeResult:
        below = self.app.screen_stack[0]
        panes = [pane for pane in below.query(Pane) if pane.display and pane.HELP]
        first, *others = sorted(panes, key=lambda pane: pane is not below.focused)
        problem = self.session.problem
        for notice in problem.notices:
            yield Static(plain(f"Note: {notice}\n"))
        yield from self._about(first)
        yield Static(styled("Keys that work in every pane", LEADER), classes="gap")
        yield _keys(self._app_keys())
        for pane in others:
            yield from self._about(pane, classes="gap")
        yield Static(styled(problem.name, LEADER), classes="gap")
        yield Static(plain(problem.description))

    def _app_keys(self) -> list[tuple[str, str]]:
        """In a contest, only the keys that are open."""
        session = self.session
        bindings = Binding.make_bindings(self.app.BINDINGS)
        keys = dict(self._described(b for b in bindings if session.allows(*parse(b.action)[1:])))
        views = "1 to 9, 0"
        if session.launch.is_contest:
            keys["Esc"] = CONTEST_ESCAPE
            views = " ".join(
                key for view, key in KEYS_OF_VIEWS.items() if session.allows("view", (view,))
            )
        return [*keys.items(), (views, "Choose a view"), *GENERAL]

    def _about(self, pane: Pane, classes: str = "") -> ComposeResult:
        text = (self.session.launch.is_contest and pane.CONTEST_HELP) or pane.HELP
        about = text.format(**self.session.units._asdict())
        yield Static(Text.assemble((pane.NAME, LEADER), "\n", about), classes=classes)
        if keys := self._described(pane.BINDINGS):
            yield _keys(keys)

    def _described(self, bindings: Iterable[BindingType]) -> list[tuple[str, str]]:
        """Each binding that has a description, under the first of its keys."""
        names: dict[str, str] = {}
        for binding in Binding.make_bindings(bindings):
            names.setdefault(binding.description, self.app.get_key_display(binding))
        return [(NAMES.get(name, name), words) for words, name in names.items() if words]


def _keys(rows: list[tuple[str, str]]) -> Static:
    table = Table.grid(Column(style=KEY, width=10), Column())
    for key, words in rows:
        table.add_row(Text(key), Text(words))
    return Static(table)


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
