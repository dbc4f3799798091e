"""The question "this pipe goes one size down; what is its head loss?", and its marking."""

from typing import NamedTuple

from wdnlab.evaluation.resizing import resized, smaller_option
from wdnlab.model import Design, InputError, Model
from wdnlab.report.explanations import Carried, carried, row_of
from wdnlab.report.units import units_of
from wdnlab.report.worked_loss import Pipe, Working, worked_loss

TOLERANCE = 0.03  # it allows for rounded figures, and for a textbook's constants
ROUNDING = 0.006  # of the unit of length, as a head loss is shown with two decimals


class LossQuestion(NamedTuple):
    now: Carried
    smaller: Pipe  # with the flow that the pipe has now
    working: Working  # of that pipe
    friction_m: float  # its loss without the fittings
    then: Carried  # when the whole network is solved again


def loss_question(model: Model, design: Design, link: int) -> LossQuestion:
    """If there is no such question for this pipe, an `InputError` says why."""
    name, row, now = model.network.link_ids[link], row_of(model, link), carried(model, design, link)
    if len(now.pipes) != 1:
        why = "has a duplicate" if now.pipes else "carries no water"
        raise InputError(f"Pipe {name} {why}. Select another pipe to predict.")
    option = None if row is None else smaller_option(model, design, row)
    if row is None or option is None or not model.decisions.options.value[row, option]:
        raise InputError(f"Pipe {name} has no smaller size. Select another pipe to predict.")
    bought = model.decisions.options.pick((row, option))
    if bought.is_pair:
        raise InputError(f"The next option for pipe {name} is two pipes. Select another pipe.")
    smaller = now.pipes[0]._replace(
        diameter_m=float(bought.bore_m), roughness=float(bought.roughness)
    )
    working = worked_loss(model.network, smaller, units_of(model).length)
    tried = next(resized(model, design, [(row, option)]))
    friction = worked_loss(model.network, smaller._replace(minor_loss=0), units_of(model).length)
    return LossQuestion(
        now, smaller, working, friction.loss_m, carried(model, tried.design, link, now.at)
    )


def mark_loss(question: LossQuestion, answer: float, unit_m: float) -> tuple[bool, str]:
    """Whether the answer is right, and what to say about it. A sign does not matter."""

    def is_near(loss_m: float) -> bool:
        return abs(abs(answer) - loss_m / unit_m) <= TOLERANCE * loss_m / unit_m + ROUNDING

    now_m = question.now.loss_m
    ratio = question.now.pipes[0].diameter_m / question.smaller.diameter_m
    if is_near(question.working.loss_m) or is_near(question.then.loss_m):
        return True, "Right."
    if is_near(question.friction_m):
        return False, "That is the friction alone. Add the loss in the fittings."
    if abs(answer) * unit_m <= now_m:
        return False, "A smaller pipe loses more head, not less."
    if is_near(now_m * ratio) or is_near(now_m * ratio**2):
        return False, "The loss grows with about the fifth power of 1 / D."
    return False, "Here is the calculation."
