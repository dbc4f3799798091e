"""How the TUI opens, in a terminal or for a visitor, and the screen for choosing a problem."""

import asyncio
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from rich.text import Text
from textual.app import App, ComposeResult
from textual.binding import Binding
from textual.containers import Vertical
from textual.widgets import OptionList, Static
from textual.widgets.option_list import Option

from wdnlab.interrupts import INTERRUPTED, handled_by
from wdnlab.loading.load import bundled_problems, load_problem
from wdnlab.search.methods import Method
from wdnlab.tui.app import Classroom, install_themes
from wdnlab.tui.state.session import Launch, Session

OWN = (
    "To use your own network, run a command like this:\n"
    "wdnlab tui town.inp --catalog prices.csv --min-pressure 15"
)


class Opening(NamedTuple):
    launch: Launch
    seed: int
    rival: Method | None
    theme: str


def open_classroom(opening: Opening, kind: type[Session] = Session) -> Classroom:
    session = kind(opening.launch, opening.seed)
    if opening.rival:
        session.show("plots")
        session.player.add(session.race(opening.rival))
    return Classroom(session, opening.theme)


def run_app(app: App[Any]) -> Any:
    """Run an app. A Ctrl+C from before it reads the keys asks it to quit, as the key would."""

    def ask_to_quit(*_: object) -> None:
        with suppress(RuntimeError):  # it has not started, or has ended
            quit_app = partial(app.exit, return_code=INTERRUPTED)
            asyncio.get_running_loop().call_soon_threadsafe(quit_app)

    with handled_by(ask_to_quit):
        return app.run()


class Picker(App[str]):
    CSS_PATH = "classroom.tcss"
    TITLE = "wdnlab"
    ENABLE_COMMAND_PALETTE = False
    BINDINGS = [Binding("q,escape,ctrl+c", "quit")]

    def __init__(self, theme: str = "dark") -> None:
        super().__init__()
        install_themes(self, theme)

    def compose(self) -> ComposeResult:
        with Vertical(id="window") as window:
            window.border_title = "wdnlab"
            window.border_subtitle = "↑ ↓ choose  Enter open  q quit"
            yield Static("Watch a particle swarm design a water network. Choose a problem.")
            names = sorted(bundled_problems(), key=lambda name: name != "network2")
            yield OptionList(*map(_option, names), compact=True)
            yield Static(OWN)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.exit(event.option_id)


def _option(name: str) -> Option:
    about = (f"   {load_problem(name).description}", "not bold")
    return Option(Text.assemble((f" {name}\n", "bold"), about), name)
