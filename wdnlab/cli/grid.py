"""A study's grid, from its --vary options."""

from hashlib import sha256
from typing import Any

from wdnlab.cli.options import value_type
from wdnlab.files.checks import suggestion
from wdnlab.model import SETTINGS, InputError, shown
from wdnlab.scripts import Script
from wdnlab.search.methods import checked_method

Grid = dict[str, dict[str, Any]]  # each name's values, by their one spelling
EXPECTED = {bool: "false or true", int: "a whole number", float: "a number"}


def read_grid(texts: list[str]) -> Grid:
    grid: Grid = {}
    for text in texts:
        name, _, words = text.partition("=")
        name = name.lower().strip(" -").replace("-", "_")
        if name not in ("method", *SETTINGS):
            cure = suggestion(name, ["method", *SETTINGS], "See wdnlab study --help.")
            raise InputError(f"--vary: there is no setting {shown(name)}. {cure}")
        values = [_value(name, word.strip()) for word in words.split(",")]
        grid.setdefault(name, {}).update({spelt(value): value for value in values})
    return grid


def spelt(value: Any) -> str:
    """A value as a resumed study knows it again. A script that has been edited is another."""
    if isinstance(value, Script):
        return f"{value}#{sha256(value.source.encode()).hexdigest()[:6]}"
    return str(value).lower().removesuffix(".0")


def _value(name: str, word: str) -> Any:
    if name == "method":
        return checked_method(word)
    kind = value_type(SETTINGS[name].allowed or "flag")
    try:
        return bool(("false", "true").index(word.lower())) if kind is bool else kind(word)
    except ValueError:
        expected = f"each must be {EXPECTED[kind]}, not {shown(word)}"
        raise InputError(f"--vary {name}=A,B: {expected}.") from None
