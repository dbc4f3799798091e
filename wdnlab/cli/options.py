"""The options that commands share. Those of a problem are declared by the loader and the features.

A command whose first parameter is a `Problem` is decorated with `takes_problem`, or with
`takes_swarm` if it runs the paper's swarm. Typer then sees these options beside its own.
"""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import replace
from inspect import Parameter
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from wdnlab.cli.console import notice
from wdnlab.features import FEATURES
from wdnlab.loading.load import load_problem
from wdnlab.loading.spec import FLAGS, checked
from wdnlab.model import POSITIVE, Range, as_fields, check_number
from wdnlab.problem import Problem, Tables, with_settings
from wdnlab.problem.options import GENERAL, READING, SURVEY, SWARM_FLAGS, Flag, Measure, Rule
from wdnlab.report.text import SI, units_of
from wdnlab.scripts import Script
from wdnlab.search.paper.functions import OURS, Functions, load_functions, unused

Command = Callable[..., Any]
SWARM_USERS = None, "paper", "weighted", "epsilon"  # the methods that may run the paper's swarm
MAIN_OPTIONS = {  # by command: the options that a newcomer needs
    "optimize": (
        "--catalog",
        "--min-pressure",
        "--max-velocity",
        "--time-limit",
        "--method",
        "--out",
        "--bill",
        "--report",
    ),
}


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        print(f"wdnlab {version('wdnlab')}")
        raise typer.Exit


VERSION = typer.Option(
    "--version", callback=_print_version, is_eager=True, help="Show the version."
)


def wdnlab(version: Annotated[bool, VERSION] = False) -> None:
    """Design water distribution networks by optimization. Start with: wdnlab tui network2"""


class MainOptionsFirst(TyperCommand):
    """A command whose help starts with the options that MAIN_OPTIONS names for it."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        if main := MAIN_OPTIONS.get(self.name or ""):
            options: dict[str, Any] = {option.opts[0]: option for option in self.get_params(ctx)}
            for flag, option in options.items():
                if flag in main:
                    option.rich_help_panel = None  # the panel with no name of its own comes first
                elif flag.startswith("--"):
                    option.rich_help_panel = option.rich_help_panel or "Other options"
            first = [options[flag] for flag in main]
            self.params = first + [option for option in self.params if option not in first]
        super().format_help(ctx, formatter)


def _seconds(value: float | None) -> float | None:
    return None if value is None else check_number(value, POSITIVE, "--time-limit")


Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="The seed of the random numbers.")]
TimeLimit = Annotated[
    float | None, typer.Option(metavar="S", callback=_seconds, help="Stop after S seconds.")
]
Budget = Annotated[int | None, typer.Option(min=1, metavar="N", help="Stop after N evaluations.")]
Use = Annotated[
    Path | None, typer.Option(metavar="FILE.py", help="Your own versions of the five functions.")
]
PROBLEM_HELP = (
    "A name from wdnlab list, a problem.toml or its folder, an .inp file, or a survey sheet."
)
PUMPS = [FLAGS[name] for name in ("max_starts", "tariff", "price_per_kwh", "min_pressure")]
PUMPS += [FLAGS[name] for name in ("max_pressure", "max_velocity", "node_limits", "growth")]
PUMPS += [FLAGS[name] for name in ("duration", "days", "units")]
TYPES = {"flag": bool, "file": Path, "node limits": Path}  # by kind of rule


def takes_problem(command: Command) -> Command:
    """Give a command PROBLEM and the overrides, and call it with the loaded problem."""
    return _wrap(command, {}, False)


def takes_swarm(command: Command, is_optional: bool = False) -> Command:
    """As `takes_problem`, with the swarm's settings too. PROBLEM may be made optional."""
    return _wrap(command, SWARM_FLAGS, is_optional)


def takes_pumps(command: Command) -> Command:
    """Give a command PROBLEM, and the options that a schedule needs, as its first parameter."""

    def wrapped(problem: str, **values: Any) -> Any:
        given = _take(values, PUMPS)
        return command((problem, given), **values)

    options = [_parameter(option, "The problem") for option in PUMPS]
    return _signed(wrapped, command, [_argument(False)], options)


def takes_reading(command: Command) -> Command:
    """Give a command the options for reading a price list. Its first parameter gets them all."""

    def wrapped(**values: Any) -> Any:
        reading = _take(values, READING + SURVEY)
        return command(reading, **values)

    options = [_parameter(option, "Reading the price list") for option in READING]
    options += [_parameter(option, "Reading a survey sheet") for option in SURVEY]
    return _signed(wrapped, command, [], options)


def own_functions(problem: Problem, path: Path | None) -> Functions:
    """The five functions that --use asks for, with a word on which are the user's."""
    if path is None:
        return OURS
    functions = load_functions(path)
    notice(f"Using {', '.join(functions.replaced)} from {path}.")
    if idle := unused(problem.model, functions):
        notice(f"Note: {problem.name} has no inputs for {' or '.join(idle)}, so that is not used.")
    return functions


def with_inputs(problem: Problem, *given: object) -> Problem:
    """The problem, with the user's scripts among the files that no output may replace."""
    paths = [each.path if isinstance(each, Script) else each for each in given]
    return replace(problem, inputs=(*problem.inputs, *(p for p in paths if isinstance(p, Path))))


def apply_settings(problem: Problem, values: dict[str, Any]) -> Problem:
    """The problem with swarm settings that are named as in problem.toml, each one checked."""
    options = [SWARM_FLAGS[name] for name in values]
    settings = {each.name: checked(values[each.name], each.rule, each.flag) for each in options}
    return with_settings(problem, **as_fields(settings))


def value_type(rule: Rule) -> Any:
    """What the command line's text is turned into, before its rule checks it."""
    if isinstance(rule, Tables):
        return list[str]
    if isinstance(rule, Range):
        return int if rule.whole else float
    return TYPES.get(rule, str) if isinstance(rule, str) else str


def _wrap(command: Command, settings: dict[str, Flag], is_optional: bool) -> Command:
    def wrapped(problem: str, **values: Any) -> Any:
        changes = _take(values, settings.values())
        overrides = _take(values, FLAGS.values())
        loaded = apply_settings(load_problem(problem, **overrides), changes)
        _say_if_bare(loaded, overrides)
        if changes and values.get("method") not in SWARM_USERS and not values.get("vary"):
            flags = ", ".join(settings[name].flag for name in changes)
            notice(f"Note: only --method paper uses {flags}.")
        for message in loaded.notices:
            notice(f"Note: {message}")
        return command(loaded, **values)

    options = [_parameter(option, "The problem") for option in GENERAL]
    for feature in FEATURES.values():
        options += [_parameter(option, feature.panel) for option in feature.flags]
    for option in settings.values():
        panel = "The swarm's switches" if option.rule == "flag" else "The paper's swarm"
        options.append(_parameter(option, panel))
    return _signed(wrapped, command, [_argument(is_optional)], options)


def _argument(is_optional: bool) -> Parameter:
    return Parameter(
        "problem",
        Parameter.KEYWORD_ONLY,
        annotation=Annotated[str, typer.Argument(metavar="PROBLEM", help=PROBLEM_HELP)],
        default=None if is_optional else Parameter.empty,
    )


def _take(values: dict[str, Any], options: Iterable[Flag]) -> dict[str, Any]:
    """Take some options out of a command's values, and return those that were given."""
    taken = {option.name: values.pop(option.name) for option in options}
    return {name: value for name, value in taken.items() if value is not None}


def _say_if_bare(problem: Problem, overrides: dict[str, Any]) -> None:
    """Beside a US network, a number with no unit may have been meant in US units."""
    for name, text in overrides.items():
        option = FLAGS[name]
        unit = option.rule.unit if isinstance(option.rule, Measure) else None
        if (
            unit
            and (us := unit.us_symbol)
            and units_of(problem.model) != SI
            and str(text)[-1].isdigit()
        ):
            notice(f"Note: {option.flag} {text} is in {unit.symbol}. For {us}, write {text}{us}.")


def _parameter(option: Flag, panel: str) -> Parameter:
    flags = option.flag
    if option.rule == "flag" and option.name in SWARM_FLAGS:  # a problem.toml may have it on
        flags += "/--no-" + option.flag.removeprefix("--")
    declared = typer.Option(
        flags, metavar=option.placeholder or None, help=option.help, rich_help_panel=panel
    )
    kind = value_type(option.rule)
    annotation: Any = Annotated[kind | None, declared]
    return Parameter(option.name, Parameter.KEYWORD_ONLY, annotation=annotation, default=None)


def _signed(
    wrapped: Command, command: Command, before: list[Parameter], after: list[Parameter]
) -> Command:
    """Show Typer the command's own parameters, except its first, between some others."""
    _, *own = inspect.signature(command).parameters.values()
    own = [parameter.replace(kind=Parameter.KEYWORD_ONLY) for parameter in own]
    wrapped.__signature__ = inspect.Signature(before + own + after)  # type: ignore[attr-defined]
    wrapped.__doc__ = command.__doc__
    wrapped.__annotations__ = {}
    return wrapped
