"""A study or an assignment that was stored goes on under the terms that it was started with."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from wdnlab.cli.console import note
from wdnlab.compat import released_code, under_released_rules
from wdnlab.features.tariffs import without_own_tariff
from wdnlab.files.outputs.study import fingerprint
from wdnlab.files.text import read_bytes
from wdnlab.model import Model
from wdnlab.problem import Problem


def as_stored(problem: Problem, path: Path | None, *terms: object) -> tuple[Problem, str]:
    """The problem as a stored study or assignment has it, and its code there.

    An old one may lack the week, or the file's own prices. It goes on under those terms, so that
    its old results and its new ones can be compared.
    """
    if path and path.is_file():
        stored = read_bytes(path)
        for each, code in _possible_codes(problem, terms):
            if code.encode() in stored:
                _say_what_is_left_out(path, problem.model, each.model)
                return each, code
    return problem, fingerprint(problem.model, *terms)


def _possible_codes(problem: Problem, terms: tuple[object, ...]) -> Iterator[tuple[Problem, str]]:
    def forms(whole: Problem) -> tuple[Problem, ...]:
        return whole, without_own_tariff(whole), replace(without_own_tariff(whole), week=None)

    yield from ((each, fingerprint(each.model, *terms)) for each in forms(problem))
    yield from ((x, released_code(x, *terms)) for x in forms(under_released_rules(problem)))


def _say_what_is_left_out(path: Path, asked: Model, stored: Model) -> None:
    if stored.scenarios.end_s < asked.scenarios.end_s:
        note(f"{path} was started with no check after the file's Duration, so none is added.")
    if asked.energy_prices and not stored.energy_prices:
        note(f"{path} was started with no price for energy, so none is added.")
