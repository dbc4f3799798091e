"""wdnlab tui --web: the problems that are served, and what is printed before and after."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from importlib.util import find_spec
from ipaddress import ip_address
from pathlib import Path
from typing import TYPE_CHECKING

from wdnlab.cli.console import err, note, notice, out, say
from wdnlab.files.checks import listed
from wdnlab.files.outputs.study import fingerprint
from wdnlab.files.outputs.writing import check_output
from wdnlab.interrupts import protect_results
from wdnlab.loading.load import bundled_problems
from wdnlab.model import InputError, SwarmSettings
from wdnlab.report.text import plain
from wdnlab.search.checks import check_fits_a_swarm

if TYPE_CHECKING:  # Textual is slow to import, and --help needs none of it
    from wdnlab.coursework.assignment import Key
    from wdnlab.tui.opening import Opening
    from wdnlab.tui.web.contest import Contest, Task
    from wdnlab.tui.web.server import Site


def is_an_assignment(source: str | None) -> bool:
    key = f"{source}/assignment.json"
    return bool(source) and os.path.isfile(key)  # noqa: PTH113 (it never raises)


def serve_class(
    source: str | None,
    prepare: Callable[[str], "Opening"],
    theme: str,
    host: str,
    port: int,
    visitors: int,
    class_code: str,
    results: Path | None,
) -> None:
    """Serve one problem, or each student's own; or with no source, a choice of the bundled ones."""
    if not find_spec("textual_serve"):
        raise InputError('--web needs the extra "web". In wdnlab\'s folder: pip install ".[web]"')
    from wdnlab.tui.web.addresses import listen
    from wdnlab.tui.web.contest import Contest, Register
    from wdnlab.tui.web.server import Site, serve

    with listen(host, port) as listener:
        if source and is_an_assignment(source):
            tasks = _assigned(Path(source), theme)
        else:
            openings = _bundled(prepare) if source is None else [_tried(prepare(source))]
            tasks = [_shared(opening) for opening in openings]
        launch = tasks[0].opening().launch
        if results:
            _check_results(results, launch.problem.inputs)
        register = Register(class_code, launch.is_contest, filter(None, (x.owner for x in tasks)))
        site = Site(Contest(tasks, register, results), visitors)
        address, port, *_ = listener.getsockname()
        serve(site, listener, partial(_announce, site, address, port))
    if launch.is_contest:
        _say_ranking(site.contest)


def _check_results(path: Path, inputs: tuple[Path, ...]) -> None:
    if path.suffix.lower() != ".csv":
        raise InputError(f"--results needs a name that ends in .csv, not {path.name}.")
    check_output(path, inputs)


def _shared(opening: "Opening") -> "Task":
    from wdnlab.tui.web.contest import Task

    model = opening.launch.problem.model
    code = (
        fingerprint(replace(model, settings=SwarmSettings())) if opening.launch.is_contest else ""
    )
    return Task(code, lambda: opening)


def _assigned(folder: Path, theme: str) -> list["Task"]:
    """A student's problem is loaded when they join. The first is tried now."""
    from wdnlab.coursework.assignment import problem_path, read_assignment, students_problem
    from wdnlab.tui.opening import Opening
    from wdnlab.tui.state.session import Launch
    from wdnlab.tui.web.contest import Task

    assignment = read_assignment(folder)
    missing = [key.id for key in assignment.keys if not problem_path(folder, key).is_file()]
    if missing or not assignment.keys:
        raise InputError(
            f"{folder} lacks the problem of {listed(missing) or 'every student'}. Run the same "
            "wdnlab assign command to make it again."
        )

    def opening(key: "Key") -> Opening:
        problem = students_problem(folder, key, assignment.code)
        check_fits_a_swarm(problem.model)
        launch = Launch(problem, problem.name, {}, is_contest=True, is_an_assignment=True)
        return Opening(launch, 0, None, theme)

    keys = assignment.keys
    tasks = [Task(x.contest_code, cache(partial(opening, x)), x.id, x.objective) for x in keys]
    _tried(tasks[0].opening())
    return tasks


def _tried(opening: "Opening") -> "Opening":
    """An error that would stop every visitor's session must stop the server instead."""
    from wdnlab.tui.state.session import Session

    Session(opening.launch, opening.seed)
    return opening


def _bundled(prepare: Callable[[str], "Opening"]) -> list["Opening"]:
    """The bundled problems that the options suit."""
    openings = []
    refusals = {}
    for name in sorted(bundled_problems(), key=lambda name: name != "network2"):
        try:
            with err.capture():  # or the same notes would be printed for each
                openings.append(_tried(prepare(name)))
        except InputError as error:
            refusals[name] = error
    if not openings:
        raise next(iter(refusals.values()))
    for name, refusal in refusals.items():
        note(f"{name} is not available. {refusal}")
    return openings


def _announce(site: "Site", address: str, port: int) -> None:
    from wdnlab.tui.web.addresses import link

    out.print("Open", plain(link(address, port), "bold"), soft_wrap=True)
    if ip_address(address).is_loopback:
        out.print("Only this computer can open the link. For a class, add --host 0.0.0.0.")
    elif ip_address(address).is_unspecified:
        out.print("Any other name or address of this computer works too.")
    if site.register.code:
        out.print("Visitors must type the class code", plain(site.register.code, "bold"))
    else:
        out.print("There is no password. To set one, add --class-code WORD.")
    if site.register.asks_names:
        board = plain(f"{link(address, port)}/board/{site.board_key}", "bold")
        out.print("The live board, for the teacher only:", board, soft_wrap=True)
        if path := site.contest.path:
            say(f"Each entry is written to {path}.")
            if site.contest.entries:
                out.print("It has entries already, so that contest is open again.")
        else:
            out.print("The entries are not kept in a file. To keep them, add --results FILE.csv.")
    out.print(f"Visitors: at most {site.most_visitors} at a time. Ctrl+C ends every session.")


def _say_ranking(contest: "Contest") -> None:
    from wdnlab.files.entries import entries_text
    from wdnlab.tui.web.board import board_tables

    protect_results()
    out.print(*board_tables(contest))
    if not contest.write():
        notice(f"{contest.path} could not be written. These are the entries that it lacks:")
        say(entries_text(contest.entries[contest.written :]).replace("\r", ""))
    elif contest.path:
        say(f"The entries and their designs are in {contest.path}.")
