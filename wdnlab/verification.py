"""The last word on a design. Nothing else tells a user that a design is feasible.

EPANET opens the very bytes that `--out` would save, and solves every scenario in them.
"""

from collections import OrderedDict
from itertools import chain
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from wdnlab.evaluation.designs import checked_diameters, evaluate, priced
from wdnlab.evaluation.envelope import envelope_of
from wdnlab.evaluation.limits import margins_of
from wdnlab.files.inp.lines import with_setting
from wdnlab.files.outputs.designed import designed_lines, saved_bytes
from wdnlab.files.problem.rebuilt import carried_out
from wdnlab.hydraulics.epanet import epanet_stream
from wdnlab.model import Array, Design, Hydraulics, InputError, Problem, once, scenarios_of, stacked

HAIR = 1e-4  # how far the file's own accuracy may leave a limit behind, in that limit's unit
AGREEMENT = 0.01  # a design that was thought feasible is not saved if its file differs by more
FINER = "0.00001", "0.0001"  # accuracies; rounding keeps some networks from the first
COSTS = "pipe_cost", "energy_cost", "tank_cost", "objective"
REMEMBERED = 4  # verdicts, so that saving a design does not solve it all again


def verify(problem: Problem, diameter_m: ArrayLike, head_m: ArrayLike | None = None) -> Design:
    """Check one design: EPANET solves the file that would be saved. Return a `Design`.

    `diameter_m` and `head_m` are as for `evaluate`.

    >>> from wdnlab import load_problem
    >>> town = load_problem("hilltown")
    >>> [bool(verify(town, [size] * 13).feasible) for size in (0.1, 0.3)]
    [False, True]
    """
    diameter_m = checked_diameters(problem, diameter_m)
    if diameter_m.ndim > 1:
        raise InputError("verify takes one design at a time. Give one diameter for each pipe.")
    if head_m is None:
        head_m = evaluate(problem, diameter_m).head_m if problem.pumping else 0.0
    built = _remembered(problem, diameter_m, np.array(head_m, dtype=float))[0]
    if not built.problem:
        return built
    design = evaluate(problem, diameter_m, head_m)  # its figures are those of the equivalent pipes
    costs = {name: getattr(built, name) for name in COSTS}
    return design._replace(violations=built.violations, converged=built.converged, **costs)


def as_built(problem: Problem, design: Design) -> tuple[Problem, Design]:
    """Return a problem and its design as they would be built, with each real pipe by itself.

    A design with upgrades has one equivalent pipe for an old pipe and its duplicate. Here it has
    both, with their real diameters and flows. Any other design is returned as it is.
    """
    if problem.works and not problem.rebuilt and not design.problem:
        design = _remembered(problem, design.diameter_m, np.array(design.head_m))[0]
    return design.problem or problem, design


def _verdict(problem: Problem, diameter_m: Array, head_m: Array) -> tuple[Design, bytes]:
    """The design, and the file that it was judged by.

    A steady state is solved finely, but a user will run it at the file's own Accuracy. If a limit
    fails then, the file is saved with a finer one.
    """
    if problem.works and not problem.rebuilt:
        built, real_m = carried_out(problem, diameter_m)
        design, saved = _remembered(built, real_m, head_m)
        return design._replace(problem=built), saved
    lines = designed_lines(problem, diameter_m, float(head_m))
    saved = saved_bytes(problem, lines)
    design = _solve(problem, saved, diameter_m, head_m, finely=True)
    if problem.simulation or not design.feasible:
        return design, saved
    normal = problem.normal
    finer = (
        saved_bytes(problem, with_setting(lines, "OPTIONS", "Accuracy", accuracy))
        for accuracy in FINER
    )
    for text in chain([saved], finer):
        if _beyond(normal, _solve(normal, text, diameter_m, head_m, finely=False)) <= HAIR:
            return design, text
    return _solve(problem, saved, diameter_m, head_m, finely=False), saved


def _solve(
    problem: Problem, saved: bytes, diameter_m: Array, head_m: Array, finely: bool
) -> Design:
    states = epanet_stream(problem, saved, finely)(diameter_m, head_m)
    envelope = stacked([envelope_of(problem, states)])
    solved = Hydraulics(*envelope) if scenarios_of(problem).is_one_a_case else envelope
    return priced(problem, diameter_m[None], head_m[None], solved).pick(0)


def _beyond(problem: Problem, design: Design) -> float:
    """How far a design goes beyond its worst limit."""
    margins = [margin.min(initial=0) for margin in margins_of(problem, design).values()]
    return -min(margins, default=0) if design.converged else inf


def designed_inp(problem: Problem, design: Design) -> bytes:
    """Return the problem's EPANET file with a design in it, as bytes. `verify` checks this file."""
    problem, design = as_built(problem, design)
    verified, saved = _remembered(problem, design.diameter_m, np.array(design.head_m))
    is_alike = problem.simulation or np.allclose(
        verified.pressure_m[0], design.pressure_m[0], rtol=0, atol=AGREEMENT
    )
    if design.feasible and not (is_alike and _beyond(problem, verified) < AGREEMENT):
        raise InputError(
            f"The design was not saved: in a copy of {problem.network.inp.path.name}, EPANET "
            "finds pressures that differ from the design's. Look for controls or valves that can "
            "have more than one stable state."
        )
    return saved


@once
def _verdicts(_: Problem) -> OrderedDict[bytes, tuple[Design, bytes]]:
    return OrderedDict()


def _remembered(problem: Problem, diameter_m: Array, head_m: Array) -> tuple[Design, bytes]:
    verdicts = _verdicts(problem)
    key = diameter_m.tobytes() + head_m.tobytes()
    if key not in verdicts:
        verdicts[key] = _verdict(problem, diameter_m, head_m)
    found = verdicts[key]
    if len(verdicts) > REMEMBERED:
        verdicts.popitem(last=False)
    return found
