"""The head that a pipe loses to a flow, by Hazen-Williams (Eq. 13), Darcy-Weisbach or Manning.

The constants are EPANET's, which works in feet, so that the two solvers agree closely.
Arrays here have a row for each link and a column for each design.
"""

from collections.abc import Callable
from math import log, pi
from typing import Any, NamedTuple

import numpy as np

from wdnlab.model import Array, Ints, Model, Network
from wdnlab.model.units import FOOT_M

GRAVITY_M_S2 = 32.2 * FOOT_M
FLOW_EXPONENT = 1.852
DIAMETER_EXPONENT = 4.871
HAZEN_WILLIAMS = 4.727 * FOOT_M ** (DIAMETER_EXPONENT - 3 * FLOW_EXPONENT)  # 10.667
MANNING = (4 / (1.49 * pi)) ** 2 * 4**1.333 * FOOT_M**-0.667  # 10.24
VELOCITY_HEAD = 0.02517 / FOOT_M  # v^2 / 2g, in units of q^2 / D^4
OPEN_S_M2 = 1e-9  # an open pipe's linear resistance, so that its slope is never zero
SHUT_S_M2 = 1e8 / FOOT_M**2  # an unbuilt pipe's: it lets next to nothing through


class Resistance(NamedTuple):
    """All that pipes' head losses depend on, but for their flows."""

    friction: Array  # r in h = r q^1.852, or in h = f r q^2
    linear: Array | float  # h = linear * q
    minor: Array | None = None  # h = minor * q^2
    reynolds_per_flow: Array | None = None  # Darcy-Weisbach only, as is the next
    relative_roughness: Array | None = None

    def map(self, function: Callable[..., Any], *arguments: Any) -> "Resistance":
        """The same, with a function applied to each array."""
        changed = (function(x, *arguments) if isinstance(x, np.ndarray) else x for x in self)
        return Resistance._make(changed)


def resistance(network: Network, diameter_m: Array, roughness: Array) -> Resistance:
    """The resistance of each link (rows) at some diameters (columns); 0 is a pipe not built."""
    linear: Array | float = OPEN_S_M2
    if not diameter_m.all():
        linear = np.where(diameter_m == 0, SHUT_S_M2, OPEN_S_M2)
        diameter_m = np.where(diameter_m == 0, 1.0, diameter_m)
    length_m = network.length_m[:, None]
    if not network.is_pipe.all():  # pumps and valves have no roughness, and no friction
        roughness = np.where(network.is_pipe[:, None], roughness, 1.0)
    rounding = network.flow_rounding
    minor = None
    if network.minor_loss.any():
        minor = VELOCITY_HEAD * rounding**2 * network.minor_loss[:, None] / diameter_m**4
    if network.formula == "H-W":
        per_pipe = HAZEN_WILLIAMS * length_m * (rounding / roughness) ** FLOW_EXPONENT
        return Resistance(per_pipe * raised(diameter_m, -DIAMETER_EXPONENT), linear, minor)
    if network.formula == "C-M":  # like a minor loss, it goes with the square of the flow
        manning = MANNING * length_m * (rounding * roughness) ** 2 * diameter_m**-5.333
        return Resistance(0 * manning, linear, manning if minor is None else manning + minor)
    inverse = 1 / diameter_m
    friction = 8 * rounding**2 * length_m / (GRAVITY_M_S2 * pi**2) * ((inverse**2) ** 2 * inverse)
    reynolds_per_flow = 4 * rounding / (pi * network.viscosity_m2_s) * inverse
    return Resistance(friction, linear, minor, reynolds_per_flow, roughness * inverse)


def design_resistance(model: Model, choices: Ints) -> Resistance:
    """The resistance of every link (rows) in each design (columns)."""
    return resistance_with(model, *model.decisions.solved_pipes(choices))


def resistance_with(model: Model, bore_m: Array, roughness: Array) -> Resistance:
    """The same, where the sized pipes have these bores and roughnesses (designs, pipes)."""
    network = model.network

    def with_existing(existing: Array, chosen: Array) -> Array:
        chosen = np.atleast_2d(chosen)
        if len(model.sized) == len(existing):
            return np.ascontiguousarray(chosen.T)
        everything = np.repeat(existing[:, None], len(chosen), axis=1)
        everything[model.sized] = chosen.T
        return everything

    roughness = with_existing(network.roughness, roughness)
    return resistance(network, with_existing(network.diameter_m, bore_m), roughness)


def head_loss(pipes: Resistance, flow_m3_s: Array) -> tuple[Array, Array]:
    """Each pipe's head loss in m, signed like its flow, and the slope of loss against flow."""
    size = np.abs(flow_m3_s)
    size += 1e-20
    power: Array | float
    if pipes.reynolds_per_flow is None or pipes.relative_roughness is None:
        per_flow = raised(size, FLOW_EXPONENT - 1)
        power = FLOW_EXPONENT
        per_flow *= pipes.friction
    else:
        per_flow, power = friction_factor(pipes.reynolds_per_flow * size, pipes.relative_roughness)
        per_flow *= pipes.friction * size
        power += 2
    slope = power * per_flow
    slope += pipes.linear
    per_flow += pipes.linear
    if pipes.minor is not None:
        per_flow += pipes.minor * size
        slope += 2 * pipes.minor * size
    per_flow *= flow_m3_s
    return per_flow, slope


def friction_factor(reynolds: Array, relative_roughness: Array) -> tuple[Array, Array]:
    """Darcy's f, and the power of the Reynolds number that it locally follows.

    Laminar flow below 2,000, Swamee and Jain's formula above 4,000, and between them the
    cubic that meets both in value and slope.

    >>> friction_factor(np.array([1000.0, 1e5]), np.array([0.001, 0.001]))[0].round(4).tolist()
    [0.064, 0.0223]
    """
    viscous = 5.74 * raised(np.maximum(reynolds, 4000), -0.9)
    inner = relative_roughness * (1 / 3.7) + viscous
    logarithm = np.log(inner)
    factor = (log(10) / 2) ** 2 / logarithm**2
    exponent = 1.8 * viscous / (inner * logarithm)
    slow = np.flatnonzero(reynolds < 4000)
    if slow.size:
        at = reynolds.flat[slow]
        factor.flat[slow], exponent.flat[slow] = _slow(at, factor.flat[slow], exponent.flat[slow])
    return factor, exponent


def raised(base: Array, exponent: float) -> Array:
    """base ** exponent, for a positive base, in two thirds of the time."""
    result = np.log2(base)
    result *= exponent
    return np.exp2(result, out=result)


def _slow(reynolds: Array, factor_4000: Array, exponent_4000: Array) -> tuple[Array, Array]:
    t = reynolds / 2000 - 1  # from 0 to 1 across the transition
    rise = factor_4000 - 0.032
    start_slope = -0.032
    end_slope = factor_4000 * exponent_4000 / 2
    square = 3 * rise - 2 * start_slope - end_slope
    cube = start_slope + end_slope - 2 * rise
    cubic = 0.032 + t * (start_slope + t * (square + t * cube))
    slope = start_slope + t * (2 * square + 3 * t * cube)
    return np.where(t < 0, 64 / reynolds, cubic), np.where(t < 0, -1.0, slope * (t + 1) / cubic)
