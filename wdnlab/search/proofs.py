"""The one rule for "proved": the verified cost is within a stated tolerance of a valid bound.

No method says "proved". A method gives a bound, and only if it understands every decision.
"""

from math import ceil, inf

import numpy as np

from wdnlab.model import Bounded, Design, Model, Proof
from wdnlab.search.programs import objective_weights

ROUNDING = 2e-9  # of the objective: the solvers' own rounding
SPARE_HEAD_M = 5e-5  # where H may take any value, a design has a little of it to spare
JOINT_M = 0.1  # a joint may lie this far from its best place, as lengths are rounded


def tolerance(model: Model, design: Design) -> float:
    """How far a design's objective may lie above a bound, and still be proved the best."""
    weights = objective_weights(model)
    allowed = ROUNDING * abs(float(design.objective))
    if model.has_continuous_head:
        allowed += weights.lift * SPARE_HEAD_M
    if design.model and (origin := design.model.origin) and origin.layings:
        table = design.model.decisions
        price = design.classes.cost_per_m if design.classes else table.pipe_prices(design.choices)
        is_joint = np.diff(origin.pipe) == 0
        allowed += weights.pipes * JOINT_M * float(np.abs(np.diff(price))[is_joint].sum())
    return allowed


def is_proved(model: Model, report: Bounded) -> bool:
    """Whether no design is better than the report's; or, if it has none, none is feasible."""
    if not report.best:
        return bool(report.bound == inf)
    is_at_bound = abs(report.best.objective - report.bound) <= tolerance(model, report.best)
    return bool(is_at_bound and not report.has_open_tie)


def least_cost(model: Model, report: Bounded) -> float:
    """The bound as a total cost. A bound that a verified design beats is not valid, and gives 0."""
    best, bound = report.best, max(report.bound, 0)
    if not best:
        return model.comparable_cost(bound)
    if bound > best.objective + tolerance(model, best):
        return 0.0
    bound = min(bound - report.rounding, float(best.objective))
    return min(model.comparable_cost(bound), float(best.total_cost))


def proof_of(model: Model, report: Bounded, why_not: str) -> Proof:
    """The verdict on a report whose design has been verified. `why_not` is for one not proved."""
    proved, least = is_proved(model, report), least_cost(model, report)
    reason = f"Not proved: {why_not}"
    if proved and report.best:
        reason = "Proved: no design is better."
        gap = model.comparable_cost(report.best.objective) - least
        if gap >= 0.005:
            reason += f" Rounding adds at most {ceil(100 * gap) / 100:,.2f} to its cost."
    elif proved:
        reason = "Proved: no design is feasible."
    elif is_proved(model, report._replace(has_open_tie=False)):
        reason = "Not proved: the objective cannot be lower, but the other cost may be."
    return Proof(
        report.best, least, proved, reason, report.evaluations, 1.0 if proved else report.done
    )


def bound_words(proof: Proof) -> str:
    """What is known of a design that is not proved to be the best."""
    if proof.proved:
        return ""
    if not proof.lower_bound:
        return "No bound above 0 was found."
    words = f"No design costs less than {proof.lower_bound:,.2f}"
    if not proof.best:
        return f"{words}."
    share = proof.lower_bound / float(proof.best.total_cost)
    above, under = (ceil(1e4 * gap) / 100 for gap in (1 / share - 1, 1 - share))
    return (
        f"{words}; this one is at most {above:.2f} % above the best possible. "
        f"So no design is more than {under:.2f} % cheaper."
    )
