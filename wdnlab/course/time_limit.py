"""Running a student's code, which may print, ask for input, or never end."""

import ctypes
import io
import sys
from collections.abc import Iterator
from threading import Thread
from typing import Any, TextIO, TypeVar

Result = TypeVar("Result")
STOP_TRIES = 10
UNWINDING_S = 0.05
MOST_LINES, MOST_CHARACTERS = 20, 2000  # that are shown, of what one function prints
LEFT_OUT = "(The rest of what your code prints is left out.)"


class _TimeIsUp(BaseException):
    """It is raised inside the student's code, to end it. `except Exception` lets it pass."""


class _FirstLines:
    """A stream that shows only the start of its text, as a function is called many times."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._shown = ""
        self._is_full = False

    def write(self, text: str) -> int:
        if self._is_full:
            return len(text)
        lines = (self._shown + text)[:MOST_CHARACTERS].splitlines(keepends=True)
        shown = "".join(lines[:MOST_LINES])
        self._stream.write(shown.removeprefix(self._shown))
        self._is_full = shown != self._shown + text
        self._shown = shown
        if self._is_full:
            print(LEFT_OUT if shown.endswith("\n") else f"\n{LEFT_OUT}", file=self._stream)
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def results_in_time(results: Iterator[Result], limit_s: float) -> list[Result]:
    """Take results until the time is up. The start of what is printed goes to standard error."""
    taken: list[Result] = []
    errors: list[Exception] = []

    def take_all() -> None:
        try:
            for result in results:
                taken.append(result)
        except _TimeIsUp:
            pass
        except Exception as error:
            errors.append(error)

    streams = sys.stdin, sys.stdout
    sys.stdin, sys.stdout = io.StringIO(), _FirstLines(sys.stderr)
    thread = Thread(target=take_all, daemon=True)
    try:
        thread.start()
        thread.join(limit_s)
        in_time = list(taken)
    finally:
        _stop(thread)
        sys.stdin, sys.stdout = streams
    if errors:
        raise errors[0]
    return in_time


def _stop(thread: Thread) -> None:
    """Raise `_TimeIsUp` in a thread. A thread that still goes on ends with the program."""
    for _ in range(STOP_TRIES):
        if thread.ident and thread.is_alive():
            raise_in_thread = ctypes.pythonapi.PyThreadState_SetAsyncExc
            raise_in_thread(ctypes.c_ulong(thread.ident), ctypes.py_object(_TimeIsUp))
            thread.join(UNWINDING_S)
