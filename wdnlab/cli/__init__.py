"""The command line: wiring only, a module for each command or group of commands.

The slow imports are inside the functions, so that Ctrl+C is handled from the start.
"""

import signal
import sys
import warnings
from contextlib import suppress
from importlib import import_module

from wdnlab.interrupts import status_of

TYPE_CHECKING = False  # as in `typing`, which is slow to import
if TYPE_CHECKING:
    from typer import Typer

GROUPS = {  # as --help lists them: each command's module in this folder, and its function there
    "Learn": {
        "course": "course.course_command",
        "check": "course.check_command",
        "lesson": "lesson.lesson_command",
        "tui": "tui.command",
        "exercise": "course.exercise_command",
        "list": "first_steps.list_command",
    },
    "Teach": {
        "assign": "coursework.assign_command",
        "grade": "coursework.grade_command",
        "study": "study.command",
    },
    "Design": {
        "optimize": "optimize.optimize_command",
        "evaluate": "evaluate.command",
        "prove": "optimize.prove_command",
        "pareto": "pareto.command",
        "schedule": "optimize.schedule_command",
        "new": "first_steps.new_command",
        "catalog": "first_steps.catalog_command",
    },
}
COMMANDS = {name: group for group, commands in GROUPS.items() for name in commands}


def build_app(args: list[str]) -> "Typer":
    """The app. Only the command that is asked for is imported, to keep the start quick."""
    import typer

    from wdnlab.cli.help import DesignHelp, TwoPageHelp
    from wdnlab.cli.options import wdnlab

    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    app.callback()(wdnlab)
    for name in [name for name in COMMANDS if name in args[:1]] or COMMANDS:
        group = COMMANDS[name]
        module, function = GROUPS[group][name].split(".")
        command = getattr(import_module(f"wdnlab.cli.{module}"), function)
        kind = DesignHelp if group == "Design" else TwoPageHelp
        app.command(name, cls=kind, rich_help_panel=group)(command)
    return app


def run(args: list[str]) -> int:
    """Run a command line. The status is 0 for done, 1 for no feasible design, 2 for bad input."""
    return status_of(lambda: _run(args))


def _run(args: list[str]) -> int:
    from typer import TyperException

    from wdnlab.cli.console import complain
    from wdnlab.model import InputError

    try:
        with warnings.catch_warnings():  # a design that overflows is reported as not converged
            warnings.filterwarnings("ignore", ".* encountered in ", RuntimeWarning)
            return build_app(args)(args or ["--help"], "wdnlab", standalone_mode=False) or 0
    except InputError as error:
        complain(str(error))
    except TyperException as error:
        complain(error.format_message())
    return 2


def main() -> None:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, lambda *_: None)  # for the moment after the command
    status = status_of(_run_as_program)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Python is only tidying up from here on
    sys.exit(status)


def _run_as_program() -> int:
    from wdnlab.cli.console import complain, expect_closed_pipes
    from wdnlab.report.streams import discard_output, use_stand_ins

    expect_closed_pipes()
    use_stand_ins()
    try:
        status = _run(sys.argv[1:])
        if sys.stdout:
            sys.stdout.flush()
    except OSError as error:
        discard_output()
        fault = f"{error.filename or 'standard output'}: {error.strerror or error}"
        with suppress(OSError):
            complain(f"{fault}. Check that the disk has space, and try again.")
        status = 2
    return status
