"""One coordinate's move, read from the trace of `pso_step`; and the marking of a prediction."""

from typing import NamedTuple

from wdnlab.loop import Snapshot
from wdnlab.problem import Problem
from wdnlab.report.text import Unit, printable, units_of
from wdnlab.tui.words import in_unit


class Calculation(NamedTuple):
    """Eqs. 21 and 22 in the unit shown: that of diameters for a pipe, of lengths for the head."""

    name: str
    is_pipe: bool
    unit: Unit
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
        return 6 / 10**self.unit.decimals

    @property
    def tolerance(self) -> float:
        """What a right answer may be off by: it is worked from numbers that are shown rounded."""
        pulls = self.c1 * abs(self.p - self.x) + self.c2 * abs(self.g - self.x)
        return self.rounding + 0.0005 * pulls

    def shown(self, value: float, sign: str = "") -> str:
        return f"{value:{sign}z.{self.unit.decimals}f}"


def calculation(
    problem: Problem, old: Snapshot, new: Snapshot, particle: int, column: int
) -> Calculation:
    swarm = old.swarm
    trace = new.trace
    settings = problem.settings
    at = (particle, column)
    assert trace is not None, "only the first snapshot has no trace"
    is_pipe = column < problem.decision_count
    name = printable(problem.decision_ids[column]) if is_pipe else "H"
    unit = units_of(problem).diameter if is_pipe else units_of(problem).length
    factors = trace.inertia_weight, settings.cognitive, settings.social, trace.r1[at], trace.r2[at]
    lengths_m = (
        *(swarm.position[at], swarm.particle_velocity[at]),
        *(swarm.personal_best[at], swarm.global_best[0, column]),
        *(trace.inertia[at], trace.cognitive[at], trace.social[at], trace.unclamped[at]),
        *(trace.limit[column], trace.clamped[at], trace.unsnapped[at], trace.snapped[at]),
    )
    lengths = (in_unit(float(length_m), unit) for length_m in lengths_m)
    return Calculation(name, is_pipe, unit, *map(float, factors), *lengths)


def mark_particle_velocity(step: Calculation, answer: float) -> tuple[bool, str]:
    """Whether the answer is right, and what to say about it."""
    if abs(answer - step.clamped) <= step.tolerance:
        return True, "Right."
    if abs(answer - step.unclamped) <= step.tolerance:
        return False, "That is the sum before it is limited."
    if abs(answer + step.clamped) <= step.tolerance:
        return False, "Check the signs: p − x and g − x."
    return False, f"The answer is {step.shown(step.clamped, '+')} {step.unit}."


def mark_position(step: Calculation, answer: float) -> tuple[bool, str]:
    exact = step.snapped != step.unsnapped and step.is_pipe
    if abs(answer - step.snapped) <= (step.rounding if exact else step.tolerance):
        return True, "Right."
    if abs(answer - step.unsnapped) <= step.tolerance:
        return False, "That is x + v, before rounding."
    return False, f"The answer is {step.shown(step.snapped)} {step.unit}."
