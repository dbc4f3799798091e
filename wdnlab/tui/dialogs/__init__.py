"""The windows that open over the panes. Each is imported when first asked for, to start quickly."""

from importlib import import_module
from typing import TYPE_CHECKING

from wdnlab.tui.state.session import Session

if TYPE_CHECKING:
    from wdnlab.tui.dialogs.dialog import Dialog

MODULES = {  # any other dialog has a module of its own name
    "goto": "dialog",
    "settings": "dialog",
    "fault": "help",
    "explain": "water",
    "predict_loss": "water",
}


def create(name: str, session: Session, *subject: object) -> "Dialog":
    """The dialog of that name: "goto" gives a `Goto`."""
    module = import_module(f"{__name__}.{MODULES.get(name, name)}")
    return getattr(module, name.title().replace("_", ""))(session, *subject)
