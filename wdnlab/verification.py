"""The final check of a design. Nothing else tells a user that a design is feasible.

EPANET opens the very bytes that `--out` would save, and solves every scenario in them.
"""

from dataclasses import replace
from functools import lru_cache
from itertools import chain
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from wdnlab.evaluation.designs import evaluate, priced
from wdnlab.evaluation.envelope import envelope_of
from wdnlab.evaluation.limits import margins_of
from wdnlab.files.built import built, is_as_built
from wdnlab.files.inp.lines import with_setting
from wdnlab.files.outputs.designed import designed_lines, saved_bytes
from wdnlab.hydraulics.epanet import epanet_stream
from wdnlab.model import Array, Design, InputError, Ints, Laying, Layings, Model, stacked

LIMIT_TOLERANCE = 1e-4  # in a limit's unit: how far the file's own accuracy may break that limit
AGREEMENT = 0.01  # a design that was thought feasible is not saved if its file differs by more
FINER_ACCURACIES = "0.00001", "0.0001"  # rounding keeps some networks from the first
VERDICT = "violations", "converged", "pipe_cost", "energy_cost", "costs", "objective"
SOLVER_NOISE_M = 0.03  # where flows are tiny, the heads that EPANET gives vary by centimetres
CACHED_VERDICTS = 8  # so that saving a design does not solve it all again


def verify(
    model: Model, choices: Ints, head_m: ArrayLike | None = None, layings: Layings | None = None
) -> Design:
    """Check one design: EPANET solves the file that would be saved.

    With `layings`, the result is a design of the network as it is built, and carries that model.
    Otherwise its figures are those of the model's own rows, and only its verdict is the file's.
    """
    layings = layings or {}
    if head_m is None and model.pumping:
        head_m = evaluate(*built(model, choices, layings), mends=False).head_m
    design = _cached_verdict(model, choices, head_m or 0.0, layings)[0]
    table = model.decisions
    is_missing = ~table.of(table.options.exists, choices)  # as a pipe of no size that must be built
    design = design._replace(violations=design.violations + is_missing.sum())
    if layings or not design.model:
        return design
    verdict = {name: getattr(design, name) for name in VERDICT}
    return evaluate(model, choices, design.head_m, mends=False)._replace(**verdict)


def verify_front(model: Model, designs: Design) -> Design:
    """Check a batch. Writing hundreds of files would take longer than the search did.

    So where a file differs from the network only in its pipes' sizes, EPANET is given those sizes
    directly. Any design that is then near a limit is still checked by its file.
    """
    solved = evaluate(replace(model, engine="epanet"), designs.choices, designs.head_m, mends=False)
    checked = []
    for design in map(solved.pick, range(len(solved.head_m))):
        is_sure = is_as_built(model) and not is_near_a_limit(model, design, SOLVER_NOISE_M)
        checked.append(design if is_sure else verify(model, design.choices, design.head_m))
    return stacked(checked)


def is_near_a_limit(model: Model, design: Design, margin: float) -> bool:
    """Whether a design comes so near to a limit that depends on how the water flows."""
    margins = margins_of(model, design).items()
    return any((x < margin).any() for name, x in margins if model.applied[name].quantity.in_states)


def as_built(model: Model, design: Design) -> tuple[Model, Design]:
    """The model and the design as they would be built, with each real pipe by itself."""
    model = design.model or model
    if not is_as_built(model):
        design = _cached_verdict(model, design.choices, design.head_m, {})[0]
    return design.model or model, design


def _verdict(model: Model, choices: Ints, head_m: Array) -> tuple[Design, bytes]:
    """The design, and the file that it was judged by.

    A steady state is solved finely, but a user will run it at the file's own Accuracy. If a limit
    fails then, the file is saved with a finer one.
    """
    lines = designed_lines(model, choices, float(head_m))
    saved = saved_bytes(model, lines)
    design = _solve(model, saved, choices, head_m, finely=True)
    if model.simulation or not design.feasible:
        return design, saved
    normal = model.normal
    finer = (
        saved_bytes(model, with_setting(lines, "OPTIONS", "Accuracy", accuracy))
        for accuracy in FINER_ACCURACIES
    )
    for text in chain([saved], finer):
        as_users_run_it = _solve(normal, text, choices, head_m, finely=False)
        if _worst_violation(normal, as_users_run_it) <= LIMIT_TOLERANCE:
            return design, text
    return _solve(model, saved, choices, head_m, finely=False), saved


def _solve(model: Model, saved: bytes, choices: Ints, head_m: Array, finely: bool) -> Design:
    states = epanet_stream(model, saved, finely)(choices, head_m)
    envelope = stacked([envelope_of(model, states)])
    solved = (
        replace(envelope, critical=None, event=None) if model.scenarios.is_one_a_case else envelope
    )
    return priced(model, choices[None], head_m[None], solved).pick(0)


def _worst_violation(model: Model, design: Design) -> float:
    """How far a design goes beyond its worst limit."""
    margins = [margin.min(initial=0) for margin in margins_of(model, design).values()]
    return -min(margins, default=0) if design.converged else inf


def designed_inp(model: Model, design: Design) -> bytes:
    """The file with a design in it, which is the one that `verify` checks."""
    model, design = as_built(model, design)
    verified, saved = _cached_verdict(model, design.choices, design.head_m, {})
    is_alike = model.simulation or np.allclose(
        verified.pressure_m[0], design.pressure_m[0], rtol=0, atol=AGREEMENT
    )
    if design.feasible and not is_alike:
        raise InputError(
            f"The design was not saved: in a copy of {model.network.inp.path.name}, EPANET "
            "finds pressures that differ from the design's. If the design was made for another "
            "problem, save the result of verify. Otherwise, look for controls or valves that can "
            "have more than one stable state."
        )
    if design.feasible and _worst_violation(model, verified) >= AGREEMENT:
        raise InputError(
            f"The design was not saved: it is marked as feasible, but EPANET finds that it breaks "
            f"a limit of {model.name}. Save the result of verify, if you want the file anyway."
        )
    return saved


def _cached_verdict(
    model: Model, choices: Ints, head_m: ArrayLike, layings: Layings
) -> tuple[Design, bytes]:
    """A copy of the verdict, so that a change to one result changes no later one."""
    design, saved = _verdict_as_built(
        model,
        tuple(choices.tolist()),
        np.asarray(head_m, float).item(),
        tuple(sorted(layings.items())),
    )
    return design.pick(()), saved


@lru_cache(CACHED_VERDICTS)
def _verdict_as_built(
    model: Model, choices: tuple[int, ...], head_m: float, layings: tuple[tuple[int, Laying], ...]
) -> tuple[Design, bytes]:
    real, real_choices = built(model, np.array(choices, dtype=np.intp), dict(layings))
    if real is model:
        return _verdict(model, real_choices, np.array(head_m))
    design, saved = _cached_verdict(real, real_choices, head_m, {})
    return design._replace(model=real), saved
