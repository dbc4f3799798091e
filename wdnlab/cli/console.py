"""Results go to standard output; progress, notices and errors go to standard error."""

import io
import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import redirect_stdout, suppress
from pathlib import Path
from time import monotonic
from typing import Any, TypeVar

from rich.console import Console

from wdnlab.interrupts import interruptible, protect_results
from wdnlab.model import Progress
from wdnlab.report.text import plain
from wdnlab.search.jobs import Report

Item = TypeVar("Item")
CLOSED_PIPE = 141  # the exit status that shells use for it
LOG_EVERY_S = 10  # where progress goes to a file, a line this often takes the bar's place

out = Console(highlight=False)
err = Console(highlight=False, stderr=True)


class _Pipe(io.FileIO):
    """A stream that may have lost its reader, as in `wdnlab list | head -1`."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), self.fileno())
            if self.fileno() == 1:
                raise SystemExit(CLOSED_PIPE) from None
            return len(data)


def expect_closed_pipes() -> None:
    """Rich and Typer would exit with status 1, which here means that no design is feasible."""
    for name in "stdout", "stderr":
        old = getattr(sys, name)
        with suppress(AttributeError, OSError):  # there may be no such stream, or it is no file
            if not old.isatty():
                stream = io.BufferedWriter(_Pipe(old.fileno(), "w", closefd=False))
                new = io.TextIOWrapper(stream, old.encoding, old.errors, line_buffering=True)
                setattr(sys, name, new)


def print_json(result: dict[str, Any]) -> None:
    print(json.dumps(result, allow_nan=False))


def say(words: str, style: str = "") -> None:
    """Print a line of the result. It is not broken, so a path or a command in it can be copied."""
    out.print(plain(words, style), soft_wrap=True)


def quoted(path: Path) -> str:
    """A path as it must be typed in a command."""
    return f'"{path}"' if " " in str(path) else str(path)


def notice(message: str) -> None:
    err.print(plain(message, "yellow"), soft_wrap=True)


def note(*messages: str) -> None:
    for message in messages:
        notice(f"Note: {message}")


def complain(message: str) -> None:
    err.print(plain("Error:", "bold red"), plain(message), soft_wrap=True)


def drain(reports: Iterable[Report], describe: Callable[[Report], str]) -> Report | None:
    """Follow a search with a progress bar, and give its last report. Ctrl+C ends it early.

    After the search, Ctrl+C has no effect: the command goes on to save what was found.
    """
    from rich import progress  # slow to import

    columns = progress.BarColumn(24), progress.TaskProgressColumn(), progress.TimeElapsedColumn()
    words = progress.TextColumn("{task.description}", markup=False)
    protect_results()
    last = None
    said = monotonic()
    bar = progress.Progress(
        *columns, words, console=err, transient=True, disable=not err.is_terminal
    )
    with bar:
        task = bar.add_task("starting", total=1)
        try:
            with redirect_stdout(sys.stderr), interruptible():  # a user's code may print
                for last in reports:
                    bar.update(task, completed=last.done, description=describe(last))
                    if not err.is_terminal and monotonic() > said + LOG_EVERY_S:
                        said = monotonic()
                        err.print(plain(f"{last.done:.0%}: {describe(last)}"))
        except KeyboardInterrupt:
            notice("Interrupted. This is the best result so far.")
    return last


def counted(results: Iterable[Item], total: int, what: str, before: int = 0) -> list[Item]:
    """Take results under a progress bar. After Ctrl+C, give those that have come."""
    taken = []

    def reports() -> Iterator[Progress]:
        for count, result in enumerate(results, before + 1):
            taken.append(result)
            yield Progress(None, count, count / total)

    drain(reports(), lambda report: f"{report.evaluations:,} of {total:,} {what}")
    return taken
