"""The command line: wiring only, a module for each command or group of commands."""

import sys
import warnings
from contextlib import suppress
from importlib import import_module
from typing import Annotated

import typer

from wdnlab.cli.console import complain
from wdnlab.model import InputError
from wdnlab.report.text import discard_output, use_stand_ins

COMMANDS = {  # each one's module in this folder, and its function there
    "list": "first_steps.list_command",
    "tui": "tui.command",
    "evaluate": "evaluate.command",
    "optimize": "optimize.optimize_command",
    "prove": "optimize.prove_command",
    "pareto": "pareto.command",
    "study": "study.command",
    "lesson": "first_steps.lesson_command",
    "new": "first_steps.new_command",
    "catalog": "catalog.command",
    "exercise": "exercises.exercise_command",
    "check": "exercises.check_command",
    "assign": "assignments.assign_command",
    "grade": "assignments.grade_command",
}


def build_app(args: list[str]) -> typer.Typer:
    """The app. Only the command that is asked for is imported, to keep the start quick."""
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    app.callback()(wdnlab)
    for name in [name for name in COMMANDS if name in args[:1]] or COMMANDS:
        module, function = COMMANDS[name].split(".")
        app.command(name)(getattr(import_module(f"wdnlab.cli.{module}"), function))
    return app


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


def run(args: list[str]) -> int:
    """Run a command line. The status is 0 for done, 1 for no feasible design, 2 for bad input."""
    try:
        with warnings.catch_warnings():  # a design that overflows is reported as not converged
            warnings.filterwarnings("ignore", ".* encountered in ", RuntimeWarning)
            return build_app(args)(args or ["--help"], "wdnlab", standalone_mode=False) or 0
    except InputError as error:
        complain(str(error))
    except typer.TyperException as error:
        complain(error.format_message())
    return 2


def main() -> None:
    use_stand_ins()
    try:
        status = run(sys.argv[1:])
        if sys.stdout:
            sys.stdout.flush()
    except KeyboardInterrupt:
        status = 130
    except OSError as error:
        discard_output()
        with suppress(OSError):
            place = error.filename or "standard output"
            complain(
                f"{place}: {error.strerror or error}. Check that the disk has space, and try again."
            )
        status = 2
    sys.exit(status)
