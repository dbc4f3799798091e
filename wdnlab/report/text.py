"""Text for people: numbers, their units (SI or US customary), users' names and colours."""

import codecs
import os
import re
import sys
from collections.abc import Iterable
from io import TextIOWrapper
from math import inf, isfinite
from typing import NamedTuple, SupportsFloat
from unicodedata import normalize

from rich.text import Text

from wdnlab.model import CUT_OFF_M, Kind, Model, Network
from wdnlab.model.units import FLOWS_M3_S, FOOT_M, GALLON_M3, HEADS_M, INCH_M, LENGTHS_M, PSI_M

CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
CUT_OFF = "cut off"
US_FLOWS = {"cfs": 3, "gpm": 1, "mgd": 3, "Imgd": 3, "afd": 3}  # in EPANET's order, with decimals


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


# Each stand-in is as wide as its symbol, so that tables and plots stay in line.
PAIRS = r"""
✓v ✗x ●x ○o ★* ◆# ■# □T ◉P ◊V •* ·. ×x −- –- …. ≤< ≥> ▒= █#
─- ━- │| ┃| →> ←< ↑^ ↓v ↘\ ↖\ ↗/ ↙/ εe
"""
STAND_INS = {pair[0]: pair[1] for pair in PAIRS.split()}


def _plainly(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_stand_in, error.object[error.start : error.end])), error.end


def _stand_in(letter: str) -> str:
    """A look-alike, a letter without its accent, or else its code.

    >>> [_stand_in(letter) for letter in "✓⠒ő水"]
    ['v', '.', 'o', '\\\\u6c34']
    """
    if "\u2800" <= letter <= "\u28ff":
        return "."
    bare = normalize("NFKD", letter).encode("ascii", "ignore").decode()
    is_box = "\u2500" <= letter <= "\u257f"
    return STAND_INS.get(letter) or ("+" if is_box else "") or bare or ascii(letter)[1:-1]


def use_stand_ins() -> None:
    codecs.register_error("plainly", _plainly)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, TextIOWrapper) and stream.errors != "plainly":
            stream.reconfigure(errors="plainly")


def discard_output() -> None:
    """After standard output has failed, or Python would try it again on leaving."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


class Column(NamedTuple):
    header: str
    cells: list[str]


class Unit(NamedTuple):
    symbol: str
    size: float = 1.0  # in SI
    decimals: int = 2
    lowest: float = -inf  # in SI; a head or a pressure under it means that no water arrives

    def __call__(self, value: SupportsFloat, decimals: int | None = None) -> str:
        """An SI value as a figure in this unit."""
        if -inf < float(value) < self.lowest:
            return CUT_OFF
        return number(float(value) / self.size, self.decimals if decimals is None else decimals)

    def of(self, value: SupportsFloat, decimals: int | None = None) -> str:
        """
        >>> US.pressure.of(28.137)
        '40.00 psi'
        >>> SI.pressure.of(-6_888_851)
        'cut off'
        """
        figure = self(value, decimals)
        return figure if figure == CUT_OFF else f"{figure} {self.symbol}".strip()

    def column(
        self, name: str, values: Iterable[SupportsFloat], decimals: int | None = None
    ) -> Column:
        """
        >>> US.length.column("Head", [0.3048, 3.048])
        Column(header='Head (ft)', cells=['1.00', '10.00'])
        """
        return Column(f"{name} ({self})", [self(value, decimals) for value in values])

    def __str__(self) -> str:
        return self.symbol


class Units(NamedTuple):
    diameter: Unit
    length: Unit  # also of heads and levels
    pressure: Unit
    velocity: Unit
    flow: Unit
    gradient: Unit
    rating: Unit  # of a pressure class
    volume: Unit
    number: Unit = Unit("", 1, 0)

    def named(self, name: str) -> Unit:
        """One of the fields; or else a symbol, such as "kW", for a value that is shown as it is."""
        return getattr(self, name) if name in self._fields else Unit(name)

    def size(self, diameter_m: SupportsFloat) -> str:
        """A diameter, without needless decimals.

        >>> SI.size(0.6096), US.size(0.6096), SI.size(0)
        ('609.6', '24', 'none')
        """
        return f"{float(diameter_m) / self.diameter.size:.5g}" if diameter_m else "none"


SI = Units(
    Unit("mm", LENGTHS_M["mm"], 1),
    Unit("m", lowest=CUT_OFF_M),
    Unit("m", lowest=CUT_OFF_M),
    Unit("m/s"),
    Unit("L/s", FLOWS_M3_S["lps"]),
    Unit("m/km"),
    Unit("bar", HEADS_M["bar"], 1),
    Unit("m3"),
)
US = Units(
    Unit("in", INCH_M),
    Unit("ft", FOOT_M, lowest=CUT_OFF_M),
    Unit("psi", PSI_M, lowest=CUT_OFF_M),
    Unit("ft/s", FOOT_M),
    Unit("gpm", FLOWS_M3_S["gpm"], 1),
    Unit("ft/kft"),
    Unit("psi", PSI_M, 0),
    Unit("gal", GALLON_M3, 0),
)


def units_of(model: Model) -> Units:
    """Those asked for, or else the network's own. A US file keeps its own unit of flow."""
    code = model.network.flow_units
    if (model.units or ("us" if code < len(US_FLOWS) else "si")) == "si":
        return SI
    if code >= len(US_FLOWS):
        return US
    symbol, decimals = list(US_FLOWS.items())[code]
    return US._replace(flow=Unit(symbol, FLOWS_M3_S[symbol.lower()], decimals))
