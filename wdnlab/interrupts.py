"""What Ctrl+C does. It may stop a search, but never the saving of that search's design.

A command has three stages. While it reads its input, Ctrl+C ends it, and nothing is lost. After
`protect_results`, Ctrl+C stops only the work in an `interruptible` block, such as a search. The
command then checks, prints and saves what it has, however often the key is pressed.

Every start imports this module first, so it must import little.
"""

import _thread
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Timer, current_thread, main_thread
from time import monotonic
from types import FrameType

INTERRUPTED = 130  # the exit status that shells use for Ctrl+C
RETRY_S = 0.05
PATIENCE_S = 5.0  # after this, even an import is stopped, as it may be a user's endless loop
# These modules import, or tidy up. If they were stopped, that work would stay half done.
FRAGILE = "importlib._bootstrap", "contextlib", "weakref", "tempfile", "shutil"


class _CtrlC:
    """The state of the key in the command that is running."""

    may_stop = False
    pressed_at: float | None = None
    retry: Timer | None = None


@contextmanager
def handled_by(handler: Callable[[int, FrameType | None], object]) -> Iterator[None]:
    """In this block, Ctrl+C calls the handler. A program that ignores the key still ignores it."""
    before = signal.getsignal(signal.SIGINT)
    if current_thread() is not main_thread() or before in (None, signal.SIG_IGN):
        yield
        return
    signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """A short block that must run whole. A Ctrl+C in it takes effect after it."""
    heard: list[int] = []
    try:
        with handled_by(lambda number, _: heard.append(number)):
            yield
    finally:
        if heard:
            signal.raise_signal(signal.SIGINT)


def status_of(command: Callable[[], int]) -> int:
    """Run a command, and give its exit status. That is 130 if Ctrl+C ends it."""
    with handled_by(_on_ctrl_c):
        try:
            with interruptible():
                return command()
        except KeyboardInterrupt:
            return INTERRUPTED
        finally:
            if _CtrlC.retry:
                _CtrlC.retry.cancel()
                _CtrlC.retry.join()
            _CtrlC.pressed_at = None


@contextmanager
def interruptible() -> Iterator[None]:
    """Ctrl+C stops this block by a `KeyboardInterrupt`. After an earlier one, it does not start."""
    hook = sys.unraisablehook  # it prints an exception that was raised in a `__del__` method
    try:
        sys.unraisablehook = lambda fault: fault.exc_type is KeyboardInterrupt or hook(fault)
        _CtrlC.may_stop = True
        if _CtrlC.pressed_at is not None:
            raise KeyboardInterrupt
        yield
    except Exception:
        if _CtrlC.may_stop and _CtrlC.pressed_at is not None:
            raise KeyboardInterrupt from None  # a library has turned it into an error of its own
        raise
    finally:
        _CtrlC.may_stop = False
        sys.unraisablehook = hook


def protect_results() -> None:
    """From here to the command's end, Ctrl+C stops only the `interruptible` blocks."""
    could_stop, _CtrlC.may_stop = _CtrlC.may_stop, False
    if could_stop and _CtrlC.pressed_at is not None:
        raise KeyboardInterrupt  # it was waiting for a safe moment


def start_worker(folder: str) -> None:
    """A worker leaves Ctrl+C to its parent, which will end it and delete its temporary folder."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    import tempfile

    tempfile.tempdir = folder


def _on_ctrl_c(number: int, frame: FrameType | None) -> None:
    """Stop the work at a safe moment. Try again until it has stopped, as some code catches all."""
    if _CtrlC.pressed_at is None:
        _CtrlC.pressed_at = monotonic()
    if not _CtrlC.may_stop:
        return
    with handled_by(lambda *_: None):  # or a second press could break into this one
        if _CtrlC.retry:
            _CtrlC.retry.cancel()
        _CtrlC.retry = Timer(RETRY_S, _thread.interrupt_main)
        _CtrlC.retry.daemon = True
        _CtrlC.retry.start()
    if _is_safe(frame) or monotonic() > _CtrlC.pressed_at + PATIENCE_S:
        raise KeyboardInterrupt


def _is_safe(frame: FrameType | None) -> bool:
    """It is not safe to stop in an import, or in the tidying up after an earlier Ctrl+C."""
    error = sys.exception()
    while error:
        if isinstance(error, KeyboardInterrupt | GeneratorExit):
            return False
        error = error.__context__
    while frame:
        if frame.f_globals.get("__name__") in FRAGILE:
            return False
        frame = frame.f_back
    return True
