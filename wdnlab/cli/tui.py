"""wdnlab tui"""

import sys
from dataclasses import replace
from functools import partial, wraps
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from wdnlab.cli.console import out
from wdnlab.cli.options import Seed, Use, own_functions, takes_swarm, with_inputs
from wdnlab.cli.results import warn
from wdnlab.cli.serving import DEFAULTS, ClassCode, Host, Port, Visitors, Web, serve_class
from wdnlab.files.problem.options import OPTIONS
from wdnlab.model import SETTINGS, InputError, Problem
from wdnlab.report.text import number, plain
from wdnlab.search.checks import cheaper, check_fits_a_swarm, confirm, own_design
from wdnlab.search.methods import checked_method

if TYPE_CHECKING:  # Textual is slow to import, and --help needs none of it
    from wdnlab.tui.opening import Opening
    from wdnlab.tui.state.session import Session

RIVAL_HELP = "Plot this method's curve beside the swarm's: a name as for optimize, or FILE.py."
CONTEST_HELP = "Design by hand only. No view or key shows the optimum, and the swarm is off."
Theme = Annotated[Literal["dark", "light"], typer.Option(help="The colour theme at the start.")]


def _need_terminal() -> None:
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        raise InputError("wdnlab tui needs a terminal. In a script or a pipe, use wdnlab optimize.")


def _choose(theme: str) -> str:
    from wdnlab.tui.picker import Picker

    _need_terminal()
    if (name := Picker(theme).run()) is None:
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
) -> "Opening":
    """Step through the paper's swarm, and see why each particle moved."""
    from wdnlab.tui.opening import Opening
    from wdnlab.tui.state.session import Launch

    check_fits_a_swarm(problem)
    if contest and (rival or use):
        raise InputError("A contest is by hand, so no search runs. Remove --rival and --use.")
    typed = context.params
    names = *OPTIONS, *SETTINGS, "use"
    options = {name: typed[name] for name in names if typed[name] not in (None, (), [])}
    method = checked_method(rival) if rival else None
    problem = with_inputs(problem, use, method)
    launch = Launch(problem, typed["problem"] or problem.name, options, own_functions(problem, use))
    if contest:
        launch = launch._replace(problem=replace(problem, reference_cost=None), is_contest=True)
    return Opening(launch, seed, method, theme)


def _in_terminal(opening: "Opening") -> None:
    from wdnlab.tui.opening import open_classroom

    app = open_classroom(opening)
    _need_terminal()
    app.run()
    (_say_entry if opening.launch.is_contest else _say_result)(app.session)
    raise typer.Exit(app.return_code or 0)


def _say_entry(session: "Session") -> None:
    if not (session.hand and (best := session.hand.best)):
        out.print("You have not made a feasible design.")
        return
    units, problem = session.units, session.problem
    sizes = ", ".join(map(units.size, best.diameter_m))
    head = f" Its head H is {units.length.of(best.head_m)}." if problem.pumping else ""
    out.print(f"Your best feasible design costs {number(best.total_cost)}.{head}")
    out.print(f"Its diameters ({units.diameter}): {sizes}", soft_wrap=True)


def _say_result(session: "Session") -> None:
    from wdnlab.tui.state.export import so_far

    problem = session.problem
    best, line = so_far(session)
    if best:
        design = confirm(problem, best)
        fails = "" if design.feasible else ", but it fails the final check"
        out.print(f"The best design so far costs {number(design.total_cost)}{fails}.")
        warn(problem, design)
        own = own_design(problem)
        if own and cheaper(design if design.feasible else None, own) is own:
            cost = number(own.total_cost)
            out.print(f"The file's own design is better, so the command reports that: {cost}.")
    out.print("To repeat this search:", plain(line, "bold"), soft_wrap=True)


_prepare = takes_swarm(_opening, is_optional=True)


@wraps(_prepare)
def command(problem: str | None, **values: Any) -> None:
    given = {name: values[name] for name in DEFAULTS if values[name] is not None}
    if values["web"]:
        serve_class(problem, partial(_prepare, **values), **DEFAULTS | given)
    elif given:
        flag = "--" + next(iter(given)).replace("_", "-")
        raise InputError(f"{flag} works only when the TUI is served to browsers. Add --web.")
    else:
        _in_terminal(_prepare(_choose(values["theme"]) if problem is None else problem, **values))
