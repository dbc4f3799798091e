"""An option's value with a unit, such as 40psi or 8in. A bare number is in the option's unit."""

import re
from typing import Any, NamedTuple

from wdnlab.files.tables.headings import FLOW, LENGTH, PRESSURE, Units, is_unit, plain, unit_names
from wdnlab.model import InputError, Range, check_number, shown
from wdnlab.model.units import FLOWS_M3_S, FOOT_M, GRADIENTS_M_KM, LENGTHS_M

NUMBER_AND_UNIT = re.compile(
    r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*([^\d\s.,:].*?)?\s*"
)
SPEED: Units = {"m per s|mps|m per sec": 1.0, "ft per s|fps|ft per sec": FOOT_M}
GRADIENT: Units = {
    "m per km": GRADIENTS_M_KM["m/km"],
    "ft per kft|ft per 1000 ?ft": GRADIENTS_M_KM["m/km"],
    "ft per 100 ?ft|m per 100 ?m": GRADIENTS_M_KM["m/100 m"],
    "psi per 100 ?ft": GRADIENTS_M_KM["psi/100 ft"],
}


class Quantity(NamedTuple):
    units: Units
    bare: float = 1.0  # the SI value of the unit that a bare number is in


PRESSURE_M = Quantity(PRESSURE)
SPEED_M_S = Quantity(SPEED)
DIAMETER_MM = Quantity(LENGTH, LENGTHS_M["mm"])
FLOW_L_S = Quantity(FLOW, FLOWS_M3_S["lps"])
GRADIENT_M_KM = Quantity(GRADIENT)
KEY_ENDINGS = {  # in problem.toml
    "pressure_m": PRESSURE_M,
    "head_m": PRESSURE_M,
    "_m_s": SPEED_M_S,
    "_mm": DIAMETER_MM,
    "_l_s": FLOW_L_S,
    "_m3_s": Quantity(FLOW),
    "_m_km": GRADIENT_M_KM,
}


def unit_of_key(key: str) -> Quantity | None:
    return next((kind for ending, kind in KEY_ENDINGS.items() if key.endswith(ending)), None)


def quantity(value: Any, kind: Quantity | None, allowed: Range, where: str) -> float:
    """The value in the option's own unit, checked.

    >>> [quantity(text, DIAMETER_MM, Range(), "--size") for text in ("8in", "150")]
    [203.2, 150.0]
    """
    if not isinstance(value, str) or kind is None:
        return check_number(value, allowed, where)
    match = NUMBER_AND_UNIT.fullmatch(value[:100])
    if match and not match[2]:
        return check_number(float(match[1]), allowed, where)
    for spellings, size in kind.units.items() if match else ():
        if match and plain(match[2]) and is_unit(match[2], {spellings: size}):
            return check_number(float(f"{float(match[1]) * size / kind.bare:.12g}"), allowed, where)
    names = re.sub(r".\?", "", ", ".join(unit_names(kind.units))).replace(" per ", "/")
    cure = " Write no comma in it." * ("," in value)
    raise InputError(
        f"{where} must be a number, alone or with one of the units {names}; not {shown(value)}."
        + cure
    )
