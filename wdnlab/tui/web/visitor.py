"""One visitor's process. Its arguments are a pickled `Opening`, and the server's process id."""

import os
import pickle
import signal
import sys
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial
from pathlib import Path
from threading import Thread
from time import sleep
from typing import Any

from wdnlab.model import InputError
from wdnlab.scripts import Script
from wdnlab.search.paper.functions import OURS, load_functions
from wdnlab.tui.app import Classroom
from wdnlab.tui.opening import Opening, open_classroom
from wdnlab.tui.state.hand import Draft
from wdnlab.tui.state.session import Session
from wdnlab.tui.words import without_folders

NICENESS = 5  # busy visitors give way to the server, and to its owner's other work


class VisitorSession(Session):
    def take_fault(self) -> bool:
        is_new = super().take_fault()
        self.last_fault = without_folders(self.last_fault, self.problem.inputs)
        return is_new


class NamedScript(Script):
    """A rival whose curve is labelled without its folder."""

    def __str__(self) -> str:
        return self.path.name


def visitor_classroom(opening: Opening) -> Classroom:
    launch = opening.launch
    problem = launch.problem
    notices = tuple(without_folders(notice, problem.inputs) for notice in problem.notices)
    functions = load_functions(launch.options["use"]) if "use" in launch.options else OURS
    launch = launch._replace(problem=replace(problem, notices=notices), functions=functions)
    rival = NamedScript(*opening.rival) if isinstance(opening.rival, Script) else opening.rival
    return open_classroom(opening._replace(launch=launch, rival=rival), VisitorSession)


def _end_with(server: int) -> None:
    """A server that is killed outright cannot end its visitors, so they watch for that."""
    while os.getppid() == server:
        sleep(1)
    os.killpg(0, signal.SIGKILL)


def _visit(opening: Path, server: int) -> None:
    if sys.platform != "win32":
        os.nice(NICENESS)
        Thread(target=_end_with, args=[server], daemon=True).start()
    try:
        with redirect_stdout(sys.stderr):  # standard output carries the screen
            app = visitor_classroom(pickle.loads(opening.read_bytes()))
    except InputError as error:
        sys.exit(f"The TUI could not start for a visitor. {error}")
    if app.session.hand and app.session.launch.is_contest:
        app.session.hand.tell = partial(_send_draft, app)
    app.run()


def _send_draft(app: Classroom, draft: Draft) -> None:
    driver: Any = app._driver  # Textual's own channel to the server
    driver.write_meta({"type": "draft", "draft": draft})


if __name__ == "__main__":
    _visit(Path(sys.argv[1]), int(sys.argv[2]))
