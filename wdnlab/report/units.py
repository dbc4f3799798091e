"""The units in which figures are shown: SI, or US customary. JSON and Python are always SI."""

from typing import NamedTuple, SupportsFloat

from wdnlab.model import Problem
from wdnlab.model.units import FLOWS_M3_S, FOOT_M, GALLON_M3, HEADS_M, INCH_M, LENGTHS_M, PSI_M
from wdnlab.report.text import number

US_FLOWS = {"cfs": 3, "gpm": 1, "mgd": 3, "Imgd": 3, "afd": 3}  # in EPANET's order, with decimals


class Unit(NamedTuple):
    symbol: str
    size: float = 1.0  # in SI
    decimals: int = 2

    def __call__(self, value: SupportsFloat, decimals: int | None = None) -> str:
        """An SI value as a figure in this unit."""
        return number(float(value) / self.size, self.decimals if decimals is None else decimals)

    def of(self, value: SupportsFloat, decimals: int | None = None) -> str:
        """
        >>> US.pressure.of(28.137)
        '40.00 psi'
        """
        return f"{self(value, decimals)} {self.symbol}".strip()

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

    def size(self, diameter_m: SupportsFloat) -> str:
        """A diameter, without needless decimals.

        >>> SI.size(0.6096), US.size(0.6096), SI.size(0)
        ('609.6', '24', 'none')
        """
        return f"{float(diameter_m) / self.diameter.size:.5g}" if diameter_m else "none"


SI = Units(
    Unit("mm", LENGTHS_M["mm"], 1),
    Unit("m"),
    Unit("m"),
    Unit("m/s"),
    Unit("L/s", FLOWS_M3_S["lps"]),
    Unit("m/km"),
    Unit("bar", HEADS_M["bar"], 1),
    Unit("m3", 1, 0),
)
US = Units(
    Unit("in", INCH_M),
    Unit("ft", FOOT_M),
    Unit("psi", PSI_M),
    Unit("ft/s", FOOT_M),
    Unit("gpm", FLOWS_M3_S["gpm"], 1),
    Unit("ft/kft"),
    Unit("psi", PSI_M, 0),
    Unit("gal", GALLON_M3, 0),
)


def units_of(problem: Problem) -> Units:
    """Those asked for, or else the network's own. A US file keeps its own unit of flow."""
    code = problem.network.flow_units
    if (problem.units or ("us" if code < len(US_FLOWS) else "si")) == "si":
        return SI
    if code >= len(US_FLOWS):
        return US
    symbol, decimals = list(US_FLOWS.items())[code]
    return US._replace(flow=Unit(symbol, FLOWS_M3_S[symbol.lower()], decimals))
