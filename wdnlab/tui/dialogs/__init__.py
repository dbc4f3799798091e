"""The windows that open over the panes. Each is imported when first asked for, to start quickly."""

from importlib import import_module
from typing import TYPE_CHECKING

from wdnlab.tui.state.session import Session

if TYPE_CHECKING:
    from wdnlab.tui.dialogs.dialog import Dialog


def create(name: str, session: Session) -> "Dialog":
    """The dialog in the module of that name."""
    return getattr(import_module(f"{__name__}.{name}"), name.title())(session)
