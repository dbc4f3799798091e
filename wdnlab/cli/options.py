"""The options that commands share. Those of a problem are declared by the loader and the features.

A command with the parameter `problem` is decorated with `takes_problem`, or with
`takes_swarm` if it runs the paper's swarm. Both come from `takes`, which lets one parameter of a
command stand for many options.
"""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from inspect import Parameter
from pathlib import Path
from typing import Annotated, Any

import typer

from wdnlab.cli.console import note, notice
from wdnlab.features import FEATURES
from wdnlab.loading.load import load_problem
from wdnlab.loading.spec import FLAGS, checked
from wdnlab.model import POSITIVE, Range, as_fields, check_number
from wdnlab.problem import Problem, Tables, with_settings
from wdnlab.problem.options import GENERAL, READING, SURVEY, SWARM_FLAGS, Flag, Measure, Rule
from wdnlab.report.units import SI, units_of
from wdnlab.scripts import Script
from wdnlab.search.paper.functions import OURS, Functions, load_functions, unused

Command = Callable[..., Any]
Values = dict[str, Any]  # from the command line, by the names of the parameters
SWARM_USERS = None, "paper", "weighted", "epsilon"  # the methods that may run the paper's swarm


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
Source = Annotated[str, typer.Argument(metavar="PROBLEM", help=PROBLEM_HELP)]
TYPES = {"flag": bool, "file": Path, "node limits": Path}  # by kind of rule


def takes(
    name: str, parameters: list[Parameter], gather: Callable[[Values], Any]
) -> Callable[[Command], Command]:
    """A decorator: Typer sees these parameters in place of the command's parameter `name`.

    `gather` makes the value of that one from all the values on the command line.
    """

    def decorated(command: Command) -> Command:
        declared = inspect.signature(command).parameters.values()
        own = [x.replace(kind=Parameter.KEYWORD_ONLY) for x in declared if x.name != name]
        signature = inspect.Signature(sorted(own + parameters, key=lambda each: each.kind))

        def wrapped(*arguments: Any, **keywords: Any) -> Any:
            values = signature.bind(*arguments, **keywords).arguments
            return command(**{name: gather(values)}, **{x.name: values[x.name] for x in own})

        wrapped.__signature__ = signature  # type: ignore[attr-defined]
        wrapped.__doc__ = command.__doc__
        wrapped.__annotations__ = {}
        return wrapped

    return decorated


def takes_flags(
    name: str, panels: Mapping[str, Sequence[Flag]], record: Callable[..., Any] = dict
) -> Callable[[Command], Command]:
    """Give a command these panels of options. Its parameter `name` gets those that are given."""
    flags = [flag for some in panels.values() for flag in some]
    parameters = [_parameter(flag, panel) for panel, some in panels.items() for flag in some]
    return takes(name, parameters, lambda values: record(**_given(values, flags)))


def takes_reading(command: Command) -> Command:
    """Give a command the options for reading a price list, in its parameter `options`."""
    panels = {"Reading the price list": READING, "Reading a survey sheet": SURVEY}
    return takes_flags("options", panels)(command)


def takes_problem(command: Command) -> Command:
    """Give a command PROBLEM and the overrides, and call it with the loaded problem."""
    return takes("problem", _problem_parameters(), _loaded)(command)


def takes_swarm(command: Command, is_optional: bool = False) -> Command:
    """As `takes_problem`, with the swarm's settings too. PROBLEM may be made optional."""
    parameters = _problem_parameters(None if is_optional else Parameter.empty)
    for option in SWARM_FLAGS.values():
        panel = "The swarm's switches" if option.rule == "flag" else "The paper's swarm"
        parameters.append(_parameter(option, panel, is_hidden=True))
    return takes("problem", parameters, _loaded)(command)


def own_functions(problem: Problem, path: Path | None) -> Functions:
    """The five functions that --use asks for, with a word on which are the user's."""
    if path is None:
        return OURS
    functions = load_functions(path)
    notice(f"Using {', '.join(functions.replaced)} from {path}.")
    if idle := unused(problem.model, functions):
        note(f"{problem.name} has no inputs for {' or '.join(idle)}, so that is not used.")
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


def _problem_parameters(default: Any = Parameter.empty) -> list[Parameter]:
    kind = Parameter.POSITIONAL_OR_KEYWORD
    parameters = [Parameter("problem", kind, annotation=Source, default=default)]
    parameters += [_parameter(option, "The problem", is_hidden=True) for option in GENERAL]
    for feature in FEATURES.values():
        parameters += [
            _parameter(option, feature.panel, is_hidden=True) for option in feature.flags
        ]
    return parameters


def _loaded(values: Values) -> Problem:
    """The problem that a command line states. Its notices are printed."""
    changes, overrides = _given(values, SWARM_FLAGS.values()), _given(values, FLAGS.values())
    problem = apply_settings(load_problem(values["problem"], **overrides), changes)
    _say_if_bare(problem, overrides)
    if changes and values.get("method") not in SWARM_USERS and not values.get("vary"):
        flags = ", ".join(SWARM_FLAGS[name].flag for name in changes)
        note(f"only --method paper uses {flags}.")
    note(*problem.notices)
    return problem


def _given(values: Values, options: Iterable[Flag]) -> Values:
    return {x.name: values[x.name] for x in options if values.get(x.name) is not None}


def _say_if_bare(problem: Problem, overrides: dict[str, Any]) -> None:
    """Beside a US network, a number with no unit may have been meant in US units."""
    for name, text in overrides.items():
        option = FLAGS[name]
        if not isinstance(option.rule, Measure) or not str(text)[-1].isdigit():
            continue
        unit = option.rule.unit
        if (us := unit.us_symbol) and units_of(problem.model) != SI:
            note(f"{option.flag} {text} is in {unit.symbol}. For {us}, write {text}{us}.")


def _parameter(option: Flag, panel: str, is_hidden: bool = False) -> Parameter:
    """A hidden option works as any other, but only --help-all explains it."""
    flags = option.flag
    if option.rule == "flag" and option.name in SWARM_FLAGS:  # a problem.toml may have it on
        flags += "/--no-" + option.flag.removeprefix("--")
    declared = typer.Option(
        flags,
        metavar=option.placeholder or None,
        help=option.help,
        rich_help_panel=panel,
        hidden=is_hidden,
    )
    kind = value_type(option.rule)
    annotation: Any = Annotated[kind | None, declared]
    return Parameter(option.name, Parameter.KEYWORD_ONLY, annotation=annotation, default=None)
