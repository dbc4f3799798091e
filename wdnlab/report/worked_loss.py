"""A pipe's head loss, worked out line by line with its own numbers, as a student would do it.

The constants are those of the solver, in hydraulics/headloss.py. US units use feet and ft³/s.
"""

from math import pi
from typing import NamedTuple

import numpy as np

from wdnlab.hydraulics.headloss import (
    DIAMETER_EXPONENT,
    FLOW_EXPONENT,
    GRAVITY_M_S2,
    HAZEN_WILLIAMS,
    MANNING,
    friction_factor,
)
from wdnlab.model import Network
from wdnlab.report.units import Unit, Units

FORMULAS = {"H-W": "Hazen-Williams", "D-W": "Darcy-Weisbach", "C-M": "Chezy-Manning"}
MANNING_EXPONENT = 5.333  # of the diameter


class Pipe(NamedTuple):
    """One real pipe, and the water in it."""

    flow_m3_s: float  # without a sign
    length_m: float
    diameter_m: float
    roughness: float
    minor_loss: float  # K, in velocity heads

    @property
    def velocity_m_s(self) -> float:
        return self.flow_m3_s / (pi / 4 * self.diameter_m**2)


class Working(NamedTuple):
    lines: list[str]
    loss_m: float


def given_words(network: Network, pipe: Pipe, units: Units) -> str:
    """The numbers that the formula needs, in the units of the other displays."""
    roughness = {
        "H-W": f"C = {pipe.roughness:g}",
        "D-W": f"ε = {1000 * pipe.roughness:g} mm",
        "C-M": f"n = {pipe.roughness:g}",
    }
    words = [
        f"Q = {units.flow.of(pipe.flow_m3_s)}",
        f"L = {units.length.of(pipe.length_m, 0)}",
        f"D = {units.size(pipe.diameter_m)} {units.diameter}",
        roughness[network.formula],
    ]
    if pipe.minor_loss:
        words.append(f"K = {pipe.minor_loss:g}")
    return "   ".join(words)


def worked_loss(network: Network, pipe: Pipe, length: Unit) -> Working:
    """The first two lines name the formula and state it. The others put the numbers in."""
    formula = {"H-W": _hazen_williams, "D-W": _darcy_weisbach, "C-M": _manning}[network.formula]
    lines, loss_m = formula(network, pipe, length)
    lines = [f"{FORMULAS[network.formula]}, in {length} and {length}³/s:", *lines]
    lines.append(f"  = {length.of(loss_m, 3)}")
    if pipe.minor_loss:
        minor_m = pipe.minor_loss * pipe.velocity_m_s**2 / (2 * GRAVITY_M_S2)
        loss_m += minor_m
        numbers = f"{pipe.minor_loss:g} × {_velocity_head(pipe, length)}"
        lines.append(f"The fittings add K·v² / 2g = {numbers} = {length.of(minor_m, 3)}.")
        lines.append(f"The whole head loss is {length.of(loss_m, 3)}.")
    return Working(lines, loss_m)


def _hazen_williams(_: Network, pipe: Pipe, unit: Unit) -> Working:
    flow, length, diameter = _in_base_units(pipe, unit)
    a, b, c = FLOW_EXPONENT, DIAMETER_EXPONENT, pipe.roughness
    factor = HAZEN_WILLIAMS * unit.size ** (3 * a - b)
    lines = [
        f"h = {factor:.3f} · L · Q^{a} / (C^{a} · D^{b})",
        f"  = {factor:.3f} × {length:.6g} × {flow:.5g}^{a} / ({c:g}^{a} × {diameter:.5g}^{b})",
    ]
    return Working(lines, unit.size * factor * length * (flow / c) ** a / diameter**b)


def _darcy_weisbach(network: Network, pipe: Pipe, unit: Unit) -> Working:
    _, length, diameter = _in_base_units(pipe, unit)
    reynolds = max(pipe.velocity_m_s * pipe.diameter_m / network.viscosity_m2_s, 1e-3)
    relative = pipe.roughness / pipe.diameter_m
    friction = float(friction_factor(np.array([reynolds]), np.array([relative]))[0][0])
    lines = [
        "h = f · (L / D) · v² / 2g",
        f"v = Q / A = {pipe.velocity_m_s / unit.size:.4g} {unit}/s",
        f"Re = v·D / ν = {reynolds:,.0f} and ε / D = {relative:.3g}, so f = {friction:.4g}",
        f"h = {friction:.4g} × ({length:.6g} / {diameter:.5g}) × {_velocity_head(pipe, unit)}",
    ]
    return Working(lines, friction * length / diameter * pipe.velocity_m_s**2 / (2 * GRAVITY_M_S2))


def _manning(_: Network, pipe: Pipe, unit: Unit) -> Working:
    flow, length, diameter = _in_base_units(pipe, unit)
    b, n = MANNING_EXPONENT, pipe.roughness
    factor = MANNING * unit.size ** (6 - b)
    lines = [
        f"h = {factor:.3f} · n² · L · Q² / D^{b}",
        f"  = {factor:.3f} × {n:g}² × {length:.6g} × {flow:.5g}² / {diameter:.5g}^{b}",
    ]
    return Working(lines, unit.size * factor * n**2 * length * flow**2 / diameter**b)


def _in_base_units(pipe: Pipe, unit: Unit) -> tuple[float, float, float]:
    """Q, L and D."""
    return pipe.flow_m3_s / unit.size**3, pipe.length_m / unit.size, pipe.diameter_m / unit.size


def _velocity_head(pipe: Pipe, unit: Unit) -> str:
    return f"{pipe.velocity_m_s / unit.size:.4g}² / (2 × {GRAVITY_M_S2 / unit.size:.4g})"
