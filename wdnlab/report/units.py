"""The units in which figures are shown: SI or US customary."""

from collections.abc import Iterable
from math import inf
from typing import NamedTuple, SupportsFloat

from wdnlab.model import CUT_OFF_M, Model
from wdnlab.model.units import FLOWS_M3_S, FOOT_M, GALLON_M3, HEADS_M, INCH_M, LENGTHS_M, PSI_M
from wdnlab.report.text import number

CUT_OFF = "cut off"
US_FLOWS = {"cfs": 3, "gpm": 1, "mgd": 3, "Imgd": 3, "afd": 3}  # in EPANET's order, with decimals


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
