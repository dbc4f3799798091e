"""A student's functions, each tried against its reference on worked and random examples."""

import re
from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from inspect import signature
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from wdnlab.course.exercises import EXERCISES
from wdnlab.course.exercises.exercise import Example, Exercise
from wdnlab.course.time_limit import results_in_time
from wdnlab.model import Limits, SwarmSettings
from wdnlab.pso import Swarm
from wdnlab.scripts import ScriptError, read_script
from wdnlab.search.paper.functions import own_functions, with_discretize

Function = Callable[..., Any]
Answer = Any  # numbers; for a step, its positions and then its velocities; or a fault, in words
PATIENCE_S = 10.0  # for all the examples of one function

NEARLY = "Your answer is close. Use the exact constants of the equation, and do not round."
FAULTS = {  # hints for any function, by a pattern in the fault's words
    "^None$": "Nothing was returned. Every path through your function must end with a return.",
    r"for \^|bitwise_xor": "In Python, write a power as a ** b, not as a ^ b.",
    "truth value of an array": (
        "You gave a whole array to if, min or max, which compare single numbers. "
        "Use a NumPy function or a loop."
    ),
    r"\dj\b|'complex'": (
        "A negative number was raised to a fractional power, which gives a complex number. "
        "Raise its absolute value, and then put the sign back."
    ),
    "NotImplementedError": "Delete the line with raise, in each function that you use.",
    "IndexError": "An index is past the end of a list. A list of 3 items has the indexes 0 to 2.",
}


class Verdict(NamedTuple):
    function: str
    status: Literal["right", "not written", "wrong"]
    input: dict[str, Any] | None = None  # the first example on which the answers differ
    yours: Any = None
    ours: Any = None
    hint: str | None = None


def check_file(path: Path, names: Sequence[str]) -> list[Verdict]:
    """A verdict on each of these functions. A file that cannot be run raises an `InputError`."""
    script = read_script(path)

    def run_file() -> Iterator[dict[str, Function]]:
        yield own_functions(script, names)

    results = results_in_time(run_file(), PATIENCE_S)
    if not results:
        raise ScriptError(
            f"{path} did not finish within {PATIENCE_S:g} s. Look for a loop that never ends."
        )
    written = results[0]
    return [
        check_function(name, written[name]) if name in written else Verdict(name, "not written")
        for name in names
    ]


def check_function(name: str, function: Function) -> Verdict:
    exercise = EXERCISES[name]
    examples = list(exercise.examples(np.random.default_rng(0)))
    function = with_discretize(function)
    answers = (_their_answer(function, example, exercise.takes_arrays) for example in examples)
    theirs = results_in_time(answers, PATIENCE_S)
    if len(theirs) < len(examples):
        theirs.append(f"no answer within {PATIENCE_S:g} s. Look for a loop that never ends.")
    examples = examples[: len(theirs)]
    ours = [_answer(exercise.reference, example) for example in examples]
    for example, yours, right in zip(examples, theirs, ours, strict=True):
        if not _agree(yours, right, exercise.tolerance):
            given = _shown(exercise.reference, example)
            hint = _hint(exercise, examples, theirs, ours)
            return Verdict(name, "wrong", given, _plain(yours), _plain(right), hint)
    return Verdict(name, "right")


def _their_answer(function: Function, example: Example, arrays_first: bool) -> Answer:
    """A function may be written for lists or for arrays. If both fail, give the lists' error."""
    as_arrays = tuple(np.array(x) if isinstance(x, list) else x for x in example)
    errors = []
    for arguments in (as_arrays, example) if arrays_first else (example, as_arrays):
        try:
            with np.errstate(all="ignore"):
                return _answer(function, arguments)
        except ScriptError as error:
            errors.append(error)
            if arguments is example and isinstance(error.__cause__, ArithmeticError):
                break  # NumPy would hide a division by zero
    return str(errors[-1] if arrays_first else errors[0])


def _answer(function: Function, example: Example) -> Answer:
    answer = function(*deepcopy(example))
    if answer is None:
        return "None"
    if isinstance(answer, bool | np.bool_):
        return np.array(answer)
    if isinstance(answer, tuple) and len(answer) == 2 and isinstance(answer[0], Swarm):
        answer = answer[0]
    numbers = [answer.position, answer.particle_velocity] if isinstance(answer, Swarm) else answer
    try:
        return np.array(numbers, dtype=float)
    except (TypeError, ValueError, OverflowError):
        return f"{answer!r:.100}"


def _agree(one: Answer, other: Answer, tolerance: float) -> bool:
    if isinstance(one, str) or isinstance(other, str) or one.size != other.size:
        return False
    return np.allclose(one.ravel(), other.ravel(), rtol=tolerance, atol=1e-9)


def _hint(
    exercise: Exercise, examples: list[Example], theirs: list[Answer], ours: list[Answer]
) -> str | None:
    """The mistake that best explains all the answers, of those that explain the first wrong one."""
    tolerance = exercise.tolerance
    is_right = [_agree(yours, right, tolerance) for yours, right in zip(theirs, ours, strict=True)]
    first = is_right.index(False)

    def explained(mistake: Function) -> list[bool]:
        answers = (_answer(mistake, example) for example in examples)
        return [
            _agree(yours, answer, tolerance) or (isinstance(answer, str) and not right)
            for answer, yours, right in zip(answers, theirs, is_right, strict=True)
        ]

    fits = {hint: explained(mistake) for hint, mistake in exercise.mistakes.items()}
    likely = [hint for hint, fit in fits.items() if fit[first] and np.mean(fit) > 0.6]
    plain = _plain_hint(theirs[first], ours[first])
    return max(likely, key=lambda hint: sum(fits[hint]), default=plain)


def _plain_hint(yours: Answer, right: Answer) -> str | None:
    """For a mistake that any function may have."""
    if isinstance(yours, str):
        return next((hint for words, hint in FAULTS.items() if re.search(words, yours)), None)
    return NEARLY if _agree(yours, right, tolerance=0.02) else None


def _shown(reference: Function, example: Example) -> dict[str, Any]:
    """The arguments, under the names that the stub uses."""
    shown: dict[str, Any] = {}
    for name, value in zip(signature(reference).parameters, example, strict=False):
        if isinstance(value, Swarm):
            arrays = value.position, value.particle_velocity, value.personal_best, value.global_best
            shown |= dict(zip("xvpg", (each.tolist() for each in arrays), strict=True))
            shown["sizes"] = value.space.diameters_m.tolist()
        elif isinstance(value, SwarmSettings):
            shown |= {"w": value.inertia, "c1": value.cognitive, "c2": value.social}
            shown["Vmax"] = {"diameter": value.max_diameter_step_m, "head": value.max_head_step_m}
        elif isinstance(value, Limits):
            shown[name] = {key: limit for key, limit in vars(value).items() if np.isfinite(limit)}
        else:
            shown[name] = np.asarray(value).tolist()
    return shown


def _plain(answer: Answer) -> Any:
    """An answer as JSON can hold it."""
    if isinstance(answer, str) or not np.isfinite(answer).all():
        return str(answer)
    if answer.dtype == bool:
        return bool(answer)
    if answer.ndim == 3 and len(answer) == 2:
        return {"position": _plain(answer[0]), "particle_velocity": _plain(answer[1])}
    if (abs(answer) > 1e15).any():  # too large to round
        return answer.tolist()
    rounded = answer.round(9) + 0.0
    return (rounded if (rounded % 1).any() else rounded.astype(int)).tolist()
