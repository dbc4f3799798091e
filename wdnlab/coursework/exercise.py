"""A student's five functions, each tried against ours on worked and random examples."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from copy import deepcopy
from itertools import product
from pathlib import Path
from string import Template
from threading import Thread
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.random import Generator

from wdnlab.coursework.mistakes import FAULTS, MISTAKES, NEARLY
from wdnlab.model import Limits, Space, SwarmSettings
from wdnlab.pso import Swarm
from wdnlab.scripts import ScriptError, read_script
from wdnlab.search.paper.functions import OURS, own_functions, with_discretize

Example = dict[str, Any]  # the arguments, by name
RANDOM = 40  # examples, after the worked ones
SIZES_M = np.array([0.1, 0.2, 0.3, 0.4, 0.5])
PATIENCE_S = 10.0  # for all the examples of one function
Answer = Any  # numbers; for a step, its positions and then its velocities; or a fault, in words


def pwf(rng: Generator) -> Iterator[Example]:
    worked = [(0.1, 0, 1), (0.1, 0, 2), (0.1, 0.05, 2), (0.1, 0.1, 2), (0, 0, 3), (0.12, 0.06, 20)]
    random = [
        (*(rng.integers(0, 20, 2) / 100).tolist(), int(rng.integers(1, 50))) for _ in range(RANDOM)
    ]
    for values in worked + random:
        yield dict(zip(("discount_rate", "escalation_rate", "years"), values, strict=True))


def energy_cost_per_m(rng: Generator) -> Iterator[Example]:
    names = "flow_m3_s", "efficiency", "price_per_kwh", "hours_per_year", "pwf"
    one_changed = 1 + np.diag([1, -0.5, 1, 1, 1])
    random = rng.uniform([0.01, 0.4, 0.05, 1000, 5], [1, 0.9, 0.4, 8760, 25], (RANDOM, 5)).round(2)
    for values in (
        [1] * 5,
        *one_changed.tolist(),
        [0.4204, 0.75, 0.1, 7300, 11.125],
        *random.tolist(),
    ):
        yield dict(zip(names, values, strict=True))


def discretize(rng: Generator) -> Iterator[Example]:
    for value in 100, 200, 120, 180, 150, 50, 250:
        yield {"value": value, "choices": [100, 200]}
    for value in 150, 250, 300, 301, 400:
        yield {"value": value, "choices": [100, 200, 400]}
    for count in np.linspace(1, 12, RANDOM, dtype=int):
        choices = np.sort(rng.choice(np.arange(50, 700, 10), count, replace=False))
        yield {"value": 5 * int(rng.integers(0, 150)), "choices": choices.tolist()}


def count_violations(rng: Generator) -> Iterator[Example]:
    limits = Limits(20, 60, 0.5, 2)
    worked = [([p], [1]) for p in (30, 10, 20, 70, 60, -30)]
    worked += [([30], [v]) for v in (0.25, 0.5, 3, 2, -1, -3, -0.25)]  # type: ignore[list-item]
    worked += [([10], [3]), ([10, 10], [1]), ([30], [3, 3])]
    for pressures, velocities in worked:
        yield {"pressure_m": pressures, "water_velocity_m_s": velocities, "limits": limits}
    for count in np.linspace(2, 9, RANDOM, dtype=int):
        yield {
            "pressure_m": rng.integers(0, 80, count).tolist(),
            "water_velocity_m_s": (rng.integers(-14, 14, count + 1) / 4).tolist(),
            "limits": Limits(
                *(rng.integers([5, 40, 0, 4], [30, 70, 3, 12]) / [1, 1, 4, 4]).tolist()
            ),
        }


def pso_step(rng: Generator) -> Iterator[Example]:
    """First one particle with one pipe, on which one term acts at a time; then whole swarms."""
    settings = SwarmSettings(
        inertia=0.5, cognitive=1, social=2, max_diameter_step_m=0.16, max_head_step_m=2
    )
    worked = [(0, 0.3, 0.3), (0.2, 0.3, 0.3), (0, 0.4, 0.3), (0, 0.3, 0.4), (0.06, 0.3, 0.3)]
    for v, p, g in *worked, *product([0.6, -0.6], [0.3], [0.3]):
        arrays = np.array([[[0.3, 10]], [[v, 0]], [[p, 10]], [[g, 10]]])
        r1, r2 = np.full((1, 2), 1.0), np.full((1, 2), 0.4)
        yield {"swarm": _swarm(*arrays), "settings": settings, "r1": r1, "r2": r2}
    for count in np.linspace(1, 5, RANDOM, dtype=int):
        heads_m = rng.integers(5, 16, (3, count, 1))
        x, p, g = np.append(rng.choice(SIZES_M, (3, count, count)), heads_m, axis=2)
        r1, r2, v = rng.random((3, *x.shape))
        swarm = _swarm(x, (0.3 * v - 0.15).round(3), p, g[:1])
        yield {"swarm": swarm, "settings": settings, "r1": r1, "r2": r2}


def _swarm(x: Any, v: Any, p: Any, g: Any) -> Swarm:
    pipes = x.shape[1] - 1
    space = Space(np.append([0.1] * pipes, 5), np.append([0.5] * pipes, 15), SIZES_M)
    return Swarm(space, x, v, p, np.zeros(len(x)), g, np.zeros(1), np.array([True]))


EXAMPLES: dict[str, Callable[[Generator], Iterator[Example]]] = {
    each.__name__: each for each in (pwf, energy_cost_per_m, discretize, pso_step, count_violations)
}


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
