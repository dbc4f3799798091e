"""The first screen, when no problem is named: a choice of the bundled ones."""

from rich.text import Text
from textual.app import App, ComposeResult
from textual.binding import Binding
from textual.containers import Vertical
from textual.widgets import OptionList, Static
from textual.widgets.option_list import Option

from wdnlab.files.problem.load import bundled_problems, load_problem
from wdnlab.tui.palette import choose_theme, install_themes

OWN = (
    "To use your own network, run a command like this:\n"
    "wdnlab tui town.inp --catalog prices.csv --min-pressure 15"
)


class Picker(App[str]):
    CSS_PATH = "classroom.tcss"
    TITLE = "wdnlab"
    ENABLE_COMMAND_PALETTE = False
    BINDINGS = [Binding("q,escape,ctrl+c", "quit")]

    def __init__(self, theme: str = "dark") -> None:
        super().__init__()
        install_themes(self)
        choose_theme(self, theme)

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
