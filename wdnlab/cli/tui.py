"""wdnlab tui, in a terminal or served to browsers"""

import sys
from dataclasses import replace
from functools import partial, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from wdnlab.cli.console import out, say
from wdnlab.cli.options import Seed, Use, own_functions, takes_swarm, with_inputs
from wdnlab.cli.results import warn
from wdnlab.cli.serving import is_an_assignment, serve_class
from wdnlab.interrupts import protect_results
from wdnlab.loading.spec import FLAGS
from wdnlab.model import SETTINGS, InputError
from wdnlab.problem import Problem
from wdnlab.report.text import number, plain
from wdnlab.search.checks import cheaper, check_fits_a_swarm, confirm, own_design
from wdnlab.search.methods import checked_method

if TYPE_CHECKING:  # Textual is slow to import, and --help needs none of it
    from wdnlab.tui.opening import Opening
    from wdnlab.tui.state.session import Session

PANEL = "In a browser"
DEFAULTS: dict[str, Any] = {
    "host": "127.0.0.1",
    "port": 8000,
    "visitors": 30,
    "class_code": "",
    "results": None,
}
Web = Annotated[
    bool, typer.Option("--web", help="Serve the TUI, and print its link.", rich_help_panel=PANEL)
]
RIVAL_HELP = "Plot this method's curve beside the swarm's: a name as for optimize, or FILE.py."
CONTEST_HELP = "Design by hand only. No view or key shows the optimum, and the swarm is off."
Theme = Annotated[Literal["dark", "light"], typer.Option(help="The colour theme at the start.")]


def _option(name: str, metavar: str, text: str, **limits: Any) -> Any:
    text = f"{text} By default, {DEFAULTS[name]}."
    return typer.Option(f"--{name}", metavar=metavar, help=text, rich_help_panel=PANEL, **limits)


Host = Annotated[str | None, _option("host", "ADDRESS", "Where to listen. 0.0.0.0 admits all.")]
Port = Annotated[int | None, _option("port", "N", "The port; 0 is any free one.", min=0, max=65535)]
Visitors = Annotated[int | None, _option("visitors", "N", "The maximum visitors at once.", min=1)]
CODE_HELP = "Visitors must type this word to join."
ClassCode = Annotated[
    str | None, typer.Option(metavar="WORD", help=CODE_HELP, rich_help_panel=PANEL)
]


RESULTS_HELP = "Write each entry of a contest to this .csv file. A contest in it is continued."
Results = Annotated[
    Path | None, typer.Option(metavar="FILE", help=RESULTS_HELP, rich_help_panel=PANEL)
]


def _need_terminal() -> None:
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        raise InputError("wdnlab tui needs a terminal. In a script or a pipe, use wdnlab optimize.")


def _choose(theme: str) -> str:
    from wdnlab.tui.opening import Picker, run_app

    _need_terminal()
    if (name := run_app(Picker(theme))) is None:
        raise typer.Exit
    return name


def _opening(
    problem: Problem,
    context: typer.Context,
    seed: Seed = 0,
    use: Use = None,
    rival: Annotated[str | None, typer.Option(metavar="METHOD", help=RIVAL_HELP)] = None,
    theme: Theme = "dark",
    contest: Annotated[bool, typer.Option("--contest", help=CONTEST_HELP)] = False,
    web: Web = False,
    host: Host = None,
    port: Port = None,
    visitors: Visitors = None,
    class_code: ClassCode = None,
    results: Results = None,
) -> "Opening":
    """Step through the paper's swarm, and see why each particle moved."""
    from wdnlab.tui.opening import Opening
    from wdnlab.tui.state.session import Launch

    check_fits_a_swarm(problem.model)
    if contest and (rival or use):
        raise InputError("A contest is by hand, so no search runs. Remove --rival and --use.")
    typed = context.params
    names = *FLAGS, *SETTINGS, "use"
    options = {name: typed[name] for name in names if typed[name] not in (None, (), [])}
    method = checked_method(rival) if rival else None
    problem = with_inputs(problem, use, method)
    launch = Launch(problem, typed["problem"] or problem.name, options, own_functions(problem, use))
    if contest:
        launch = launch._replace(problem=replace(problem, reference_cost=None), is_contest=True)
    return Opening(launch, seed, method, theme)


def _in_terminal(opening: "Opening") -> None:
    from wdnlab.tui.opening import open_classroom, run_app

    app = open_classroom(opening)
    _need_terminal()
    protect_results()
    run_app(app)
    (_say_entry if opening.launch.is_contest else _say_result)(app.session)
    raise typer.Exit(app.return_code or 0)


def _say_entry(session: "Session") -> None:
    from wdnlab.tui.words import choice_words

    if not (session.hand and (best := session.hand.best)):
        out.print("You have not made a feasible design.")
        return
    units, model = session.units, session.model
    choices = ", ".join(choice_words(model, best, row) for row in range(len(model.decisions)))
    what = f"diameters ({units.diameter})" if model.decisions.is_plain else "choices"
    head = f" Its head H is {units.length.of(best.head_m)}." if model.pumping else ""
    out.print(f"Your best feasible design costs {number(best.total_cost)}.{head}")
    say(f"Its {what}: {choices}")


def _say_result(session: "Session") -> None:
    from wdnlab.tui.state.export import so_far

    model = session.model
    best, line = so_far(session)
    if best:
        design = confirm(model, best)
        fails = "" if design.feasible else ", but it fails the final check"
        out.print(f"The best design so far costs {number(design.total_cost)}{fails}.")
        warn(model, design)
        own = own_design(model)
        if own and cheaper(design if design.feasible else None, own) is own:
            cost = number(own.total_cost)
            out.print(f"The file's own design is better, so the command reports that: {cost}.")
    out.print("To repeat this search:", plain(line, "bold"), soft_wrap=True)


_prepare = takes_swarm(_opening, is_optional=True)


@wraps(_prepare)
def command(problem: str | None, **values: Any) -> None:
    given = {name: values[name] for name in DEFAULTS if values[name] is not None}
    if "results" in given and not values["contest"]:
        raise InputError("--results keeps the entries of a contest. Add --contest.")
    if is_an_assignment(problem):
        changes = [name for name in (*FLAGS, *SETTINGS) if values[name] not in (None, (), [])]
        if changes or values["use"] or values["rival"] or not (values["web"] and values["contest"]):
            raise InputError(
                f"{problem} is an assignment, so each student has a problem of their own. Give "
                "--web and --contest, and no option that changes the problem."
            )
    if values["web"]:
        serve_class(problem, partial(_prepare, **values), values["theme"], **DEFAULTS | given)
    elif given:
        flag = "--" + next(iter(given)).replace("_", "-")
        raise InputError(f"{flag} works only when the TUI is served to browsers. Add --web.")
    else:
        _in_terminal(_prepare(_choose(values["theme"]) if problem is None else problem, **values))
