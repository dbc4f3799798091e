"""A student's five functions, each tried against ours."""

import re
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from copy import deepcopy
from pathlib import Path
from string import Template
from threading import Thread
from typing import Any, Literal, NamedTuple

import numpy as np

from wdnlab.coursework.examples import EXAMPLES, Example
from wdnlab.coursework.mistakes import FAULTS, MISTAKES, NEARLY
from wdnlab.model import Limits, SwarmSettings
from wdnlab.pso import Swarm
from wdnlab.scripts import ScriptError, read_script
from wdnlab.search.paper.functions import OURS, own_functions, with_discretize

PATIENCE_S = 10.0  # for all the examples of one function
Answer = Any  # numbers; for a step, its positions and then its velocities; or a fault, in words


class Verdict(NamedTuple):
    function: str
    status: Literal["right", "not written", "wrong"]
    input: dict[str, Any] | None = None  # the smallest on which the answers differ
    yours: Any = None
    ours: Any = None
    hint: str | None = None


def exercise_text(path: Path) -> str:
    template = Path(__file__).with_name("template.txt").read_text(encoding="utf-8")
    return Template(template).substitute(name=path.name if path.stem.isidentifier() else "FILE.py")


def check_exercise(path: Path) -> list[Verdict]:
    written = own_functions(read_script(path))
    with redirect_stdout(sys.stderr):
        return [
            _verdict(name, written[name]) if name in written else Verdict(name, "not written")
            for name in OURS._fields
        ]


def _verdict(name: str, function: Callable[..., Any]) -> Verdict:
    examples = list(EXAMPLES[name](np.random.default_rng(0)))
    theirs = _answers_in_time(with_discretize(function), examples)
    ours = [_answer(getattr(OURS, name), example) for example in examples]
    for example, yours, right in zip(examples, theirs, ours, strict=False):
        if not _agree(yours, right):
            hint = _hint(name, examples, theirs, ours)
            return Verdict(name, "wrong", _shown(example), _plain(yours), _plain(right), hint)
    return Verdict(name, "right")


def _answers_in_time(function: Callable[..., Any], examples: list[Example]) -> list[Answer]:
    """A loop that never ends is left to run, on a thread of its own."""
    answers: list[Answer] = []

    def answer_all() -> None:
        for example in examples:
            answers.append(_answer(function, example))

    thread = Thread(target=answer_all, daemon=True)
    thread.start()
    thread.join(PATIENCE_S)
    return [*answers, f"no answer within {PATIENCE_S:g} s. Look for a loop that never ends."]


def _answer(function: Callable[..., Any], example: Example) -> Answer:
    """Lists go in as arrays, as the optimizer passes them; and failing that, as lists."""
    values = list(example.values())
    try:
        try:
            answer = function(
                *(np.array(x) if isinstance(x, list) else deepcopy(x) for x in values)
            )
        except (ScriptError, AttributeError):
            answer = function(*deepcopy(values))
    except (ScriptError, ArithmeticError) as error:
        return str(error)
    if isinstance(answer, tuple) and len(answer) == 2 and isinstance(answer[0], Swarm):
        answer = answer[0]
    try:
        numbers = (
            [answer.position, answer.particle_velocity] if isinstance(answer, Swarm) else answer
        )
        return "None" if answer is None else np.array(numbers, dtype=float)
    except (TypeError, ValueError):
        return f"{answer!r:.100}"


def _agree(one: Answer, other: Answer) -> bool:
    if isinstance(one, str) or isinstance(other, str):
        return False
    return one.size == other.size and np.allclose(one.ravel(), other.ravel(), rtol=1e-6, atol=1e-9)


def _hint(
    name: str, examples: list[Example], theirs: list[Answer], ours: list[Answer]
) -> str | None:
    """The mistake that best explains all the answers, of those that explain the first wrong one.

    A mistake that gives None stands for any wrong answer.
    """

    def explained(mistake: Callable[..., Any]) -> list[bool]:
        answers = (_answer(mistake, example) for example in examples)
        return [
            _agree(answer, yours) or (isinstance(answer, str) and not _agree(yours, right))
            for answer, yours, right in zip(answers, theirs, ours, strict=False)
        ]

    first = [_agree(*pair) for pair in zip(theirs, ours, strict=False)].index(False)
    fits = {hint: explained(mistake) for hint, mistake in MISTAKES[name].items()}
    likely = [hint for hint, fit in fits.items() if fit[first] and np.mean(fit) > 0.6]
    plain = _plain_hint(theirs[first], ours[first])
    return max(likely, key=lambda hint: sum(fits[hint]), default=plain)


def _plain_hint(yours: Answer, right: Answer) -> str | None:
    """For a mistake that any of the five may have."""
    if isinstance(yours, str):
        return next((hint for words, hint in FAULTS.items() if re.search(words, yours)), None)
    is_near = yours.size == right.size and np.allclose(yours.ravel(), right.ravel(), rtol=0.02)
    return NEARLY if is_near else None


def _shown(example: Example) -> dict[str, Any]:
    shown: dict[str, Any] = {}
    for name, value in example.items():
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
    if isinstance(answer, str) or not np.isfinite(answer).all():
        return str(answer)
    if answer.ndim == 3 and len(answer) == 2:
        return {"position": _plain(answer[0]), "particle_velocity": _plain(answer[1])}
    is_whole = answer.ndim == 0 and answer % 1 == 0
    return int(answer) if is_whole else (answer.round(9) + 0.0).tolist()
