"""Help on the panes that are on show, and on every key."""

from collections.abc import Iterable

from rich.table import Column, Table
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Static

from wdnlab.report.text import KEY, LEADER, plain
from wdnlab.tui.dialogs.dialog import Dialog, styled
from wdnlab.tui.panes.pane import Pane

NAMES = {"space": "Space", "esc": "Esc", "⏎": "Enter"}
GENERAL = [("1 to 9, 0", "The views"), ("Tab", "The next pane"), ("↑ ↓", "Select a row, or scroll")]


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
        yield Static(styled("Keys, in any pane", LEADER), classes="gap")
        yield _keys([*self._described(self.app.BINDINGS), *GENERAL])
        for pane in others:
            yield from self._about(pane, classes="gap")
        yield Static(styled(problem.name, LEADER), classes="gap")
        yield Static(plain(problem.description))

    def _about(self, pane: Pane, classes: str = "") -> ComposeResult:
        about = pane.HELP.format(**self.session.units._asdict())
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
    table = Table.grid(Column(style=KEY, width=8), Column())
    for key, words in rows:
        table.add_row(Text(key), Text(words))
    return Static(table)
