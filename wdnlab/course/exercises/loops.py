"""One loop, by Hardy Cross. On one loop, his correction is a step of the solver's method."""

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from wdnlab.course.exercises.exercise import RANDOM, Examples, Exercise, Mistakes
from wdnlab.hydraulics.headloss import FLOW_EXPONENT, Resistance, head_loss
from wdnlab.model import Array

ENOUGH_CORRECTIONS = 20


def _losses_and_slopes(flows_m3_s: ArrayLike, resistances: ArrayLike) -> tuple[Array, Array]:
    pipes = Resistance(np.array(resistances, dtype=float), linear=0.0)
    return head_loss(pipes, np.array(flows_m3_s, dtype=float))


def hardy_cross_correction(flows_m3_s: ArrayLike, resistances: ArrayLike) -> float:
    losses_m, slopes = _losses_and_slopes(flows_m3_s, resistances)
    return -losses_m.sum() / slopes.sum()


def balance_loop(flows_m3_s: ArrayLike, resistances: ArrayLike) -> Array:
    flows = np.array(flows_m3_s, dtype=float)
    for _ in range(ENOUGH_CORRECTIONS):
        flows = flows + hardy_cross_correction(flows, resistances)
    return flows


def loop_examples(rng: Generator) -> Examples:
    """The guesses are poor and no balanced flow is near 0, so a rounded exponent matters little."""
    yield [0.06, -0.04], [1000, 1000]
    yield [0.05, -0.05], [1000, 1000]
    yield [0.05, -0.05], [1000, 4000]
    yield [0.1, 0], [1000, 1000]
    for pipes in np.linspace(2, 6, RANDOM, dtype=int):
        signs = np.where(np.arange(pipes) < pipes // 2, 1, -1)
        error_l_s = rng.choice([-1, 1]) * rng.integers(40, 50)
        flows_l_s = signs * rng.integers(50, 70, pipes) + error_l_s
        yield (flows_l_s / 1000).tolist(), (100 * rng.integers(10, 20, pipes)).tolist()


def _with_signed_slopes(flows_m3_s: ArrayLike, resistances: ArrayLike) -> float | None:
    losses_m, slopes = _losses_and_slopes(flows_m3_s, resistances)
    signed = slopes @ np.sign(flows_m3_s)
    return -losses_m.sum() / signed if signed else None


CORRECTION_MISTAKES: Mistakes = {
    "The correction has the opposite sign to the sum of the losses.": (
        lambda *x: -hardy_cross_correction(*x)
    ),
    "The factor 1.852 is missing from the denominator.": (
        lambda *x: FLOW_EXPONENT * hardy_cross_correction(*x)
    ),
    "The factor in the denominator is the exponent of Hazen-Williams, which is not 2.": (
        lambda *x: FLOW_EXPONENT / 2 * hardy_cross_correction(*x)
    ),
    "Each head loss has the sign of its flow, so some of the losses are negative.": (
        lambda flows, resistances: hardy_cross_correction(np.abs(flows), resistances)
    ),
    "Every term of the denominator is positive, even where the flow is negative.": (
        _with_signed_slopes
    ),
    "A pipe may have no flow. Use the form of the equation that does not divide by a flow.": (
        lambda flows, r: hardy_cross_correction(flows, r) if all(flows) else None
    ),
}

BALANCE_MISTAKES: Mistakes = {
    "Return the corrected flows, not the first guess.": lambda flows, _: flows,
    "One correction is not enough. Repeat it, each time with the new flows.": (
        lambda flows, r: np.add(flows, hardy_cross_correction(flows, r))
    ),
    "Keep the sign of each flow. It gives the direction.": lambda *x: abs(balance_loop(*x)),
    "A correction can be negative. Stop only when its absolute value is small.": (
        lambda flows, r: balance_loop(flows, r) if hardy_cross_correction(flows, r) >= 0 else flows
    ),
}

EXERCISES = {
    "hardy_cross_correction": Exercise(
        hardy_cross_correction, loop_examples, CORRECTION_MISTAKES, tolerance=0.01
    ),
    "balance_loop": Exercise(balance_loop, loop_examples, BALANCE_MISTAKES, tolerance=0.002),
}
