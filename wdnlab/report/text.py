"""Text for people: numbers, times, users' names and colours."""

import re
from math import isfinite
from typing import SupportsFloat

from rich.text import Text

from wdnlab.model import Kind, Model, Network

CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    r"""The text, with any character that would command the terminal spelt out.

    >>> print(printable("J\x1b[2J"))
    J\x1b[2J
    """
    return CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def plain(text: str, style: str = "") -> Text:
    """Users' text for Rich or Textual, never read as markup."""
    return Text(printable(text), style=style)


def number(value: SupportsFloat | None, decimals: int = 2) -> str:
    """A number with thousands marks, or a dash where there is none.

    >>> number(1662535.1), number(float("nan")), number(-0.001)
    ('1,662,535.10', '-', '0.00')
    """
    if value is None or not isfinite(float(value)):
        return "-"
    return f"{float(value):z,.{decimals}f}" if abs(float(value)) < 1e12 else f"{float(value):.2e}"


def clock(hour: SupportsFloat) -> str:
    """A time since the start of a simulation, as EPANET writes it.

    >>> clock(7.5), clock(30)
    ('7:30', '30:00')
    """
    hours, minutes = divmod(round(60 * float(hour)), 60)
    return f"{hours}:{minutes:02}"


def has_unequal_weights(model: Model) -> bool:
    """Whether designs are compared by the objective. At equal weights it is half the total cost."""
    return model.pays_for_energy and model.weight != 0.5


def objective_words(model: Model) -> str:
    """What a design must make low, such as "0.3 × pipe cost + 0.7 × energy cost"."""
    items = dict.fromkeys(["pipe", *(cost.name for cost in model.costs)])
    building = " + ".join(f"{item} cost" for item in items)
    if has_unequal_weights(model):
        building = f"({building})" if len(items) > 1 else building
        return f"{model.weight:g} × {building} + {1 - model.weight:g} × energy cost"
    return f"{building} + energy cost" if model.pays_for_energy else f"the {building}"


def link_kind(network: Network, link: int) -> str:
    if network.is_pipe[link]:
        return "pipe"
    return "pump" if network.kind[link] == Kind.PUMP else "valve"


MUTED = "bright_black"
GOOD = "green"
BAD = "bold red"
LEADER = "bold yellow"
WATER = "cyan"
INERTIA = "blue"
COGNITIVE = "magenta"
SOCIAL = "yellow"
CURSOR = "on black"
KEY = "bold cyan"
LIT = "bold reverse cyan"
