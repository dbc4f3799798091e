"""One coordinate's move, read from the trace of `pso_step`; and the marking of a prediction."""

from typing import NamedTuple

from wdnlab.model import SwarmSettings
from wdnlab.pso import Swarm, Trace
from wdnlab.tui.state.coordinates import HEAD, Coordinate
from wdnlab.tui.words import in_unit


class Calculation(NamedTuple):
    """Eqs. 21 and 22 for one coordinate, in that coordinate's own unit."""

    coordinate: Coordinate
    w: float
    c1: float
    c2: float
    r1: float
    r2: float
    x: float
    v: float
    p: float
    g: float
    inertia: float
    cognitive: float
    social: float
    unclamped: float
    limit: float
    clamped: float
    unsnapped: float
    snapped: float

    @property
    def rounding(self) -> float:
        """Six in the last place shown, so that an answer may have one decimal fewer."""
        return 6 / 10**self.coordinate.unit.decimals

    @property
    def tolerance(self) -> float:
        """What a right answer may be off by: it is worked from numbers that are shown rounded."""
        pulls = self.c1 * abs(self.p - self.x) + self.c2 * abs(self.g - self.x)
        return self.rounding + 0.0005 * pulls

    def shown(self, value: float, sign: str = "") -> str:
        return f"{value:{sign}z.{self.coordinate.unit.decimals}f}"


def calculation(
    settings: SwarmSettings, swarm: Swarm, trace: Trace, at: tuple[int, int], what: Coordinate
) -> Calculation:
    """`at` is the particle, and the number of its coordinate."""
    column = at[1]
    factors = trace.inertia_weight, settings.cognitive, settings.social, trace.r1[at], trace.r2[at]
    values = (
        *(swarm.position[at], swarm.particle_velocity[at]),
        *(swarm.personal_best[at], swarm.global_best[0, column]),
        *(trace.inertia[at], trace.cognitive[at], trace.social[at], trace.unclamped[at]),
        *(trace.limit[column], trace.clamped[at], trace.unsnapped[at], trace.snapped[at]),
    )
    shown = (in_unit(float(value), what.unit) for value in values)
    return Calculation(what, *map(float, factors), *shown)


def mark_particle_velocity(step: Calculation, answer: float) -> tuple[bool, str]:
    """Whether the answer is right, and what to say about it."""
    if abs(answer - step.clamped) <= step.tolerance:
        return True, "Right."
    if abs(answer - step.unclamped) <= step.tolerance:
        return False, "That is the sum before it is limited."
    if abs(answer + step.clamped) <= step.tolerance:
        return False, "Check the signs: p − x and g − x."
    return False, _the_answer(step, step.shown(step.clamped, "+"))


def mark_position(step: Calculation, answer: float) -> tuple[bool, str]:
    exact = step.snapped != step.unsnapped and step.coordinate.subject != HEAD
    if abs(answer - step.snapped) <= (step.rounding if exact else step.tolerance):
        return True, "Right."
    if abs(answer - step.unsnapped) <= step.tolerance:
        return False, "That is x + v, before rounding."
    return False, _the_answer(step, step.shown(step.snapped))


def _the_answer(step: Calculation, figure: str) -> str:
    return f"The answer is {figure} {step.coordinate.unit}".strip() + "."
