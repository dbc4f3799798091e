"""How quickly the TUI starts and answers, timed from outside on a pseudo-terminal (Unix only).

python benchmarks/tui.py [LARGE]

LARGE is a problem.toml, its folder, or a public benchmark's folder, such as Balerma's.
"""

import fcntl
import os
import select
import struct
import subprocess
import sys
import termios
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import median
from time import perf_counter

ROWS, COLUMNS = 48, 160
QUIET_S = 0.3  # a frame is complete when nothing follows it for this long
PATIENCE_S = 60
EMPTY = """
from textual.app import App
from textual.widgets import Static
class Empty(App):
    def compose(self):
        yield Static("ready")
Empty().run()
"""
NETWORK2 = "import sys, wdnlab.cli; sys.argv += ['tui', 'network2']; wdnlab.cli.main()"
LARGE = """
import sys
from pathlib import Path
from benchmarks.public import load_benchmark
from wdnlab import load_problem
from wdnlab.tui.app import Classroom
from wdnlab.tui.state.session import Launch, Session
path = Path(sys.argv[1])
problem = load_benchmark(path) if path.is_dir() else load_problem(path)
Classroom(Session(Launch(problem, str(path), {}), seed=0)).run()
"""


@contextmanager
def terminal(script: str, *args: str) -> Iterator[int]:
    """Run a script on a terminal of its own, and give the other end of that."""
    ours, theirs = os.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", ROWS, COLUMNS, 0, 0))
    settings = {"TERM": "xterm-256color", "LINES": str(ROWS), "COLUMNS": str(COLUMNS)}
    settings["PYTHONDONTWRITEBYTECODE"] = ""  # an installed package is compiled already
    streams = {"stdin": theirs, "stdout": theirs, "stderr": theirs}
    command, root = [sys.executable, "-c", script, *args], Path(__file__).parent.parent
    with subprocess.Popen(command, cwd=root, env=os.environ | settings, **streams) as process:
        os.close(theirs)
        try:
            yield ours
        finally:
            process.kill()
            os.close(ours)


def wait_for(screen: int, words: str) -> None:
    seen, deadline = b"", perf_counter() + PATIENCE_S
    with suppress(OSError):
        while perf_counter() < deadline and select.select([screen], [], [], PATIENCE_S)[0]:
            seen = seen[-2000:] + os.read(screen, 1 << 16)
            if words.encode() in seen:
                return
    raise RuntimeError(f"{words!r} never appeared. The last output was {seen[-2000:]!r}")


def last_output(screen: int, patience_s: float = QUIET_S) -> float:
    """Read until the screen is still, and give the time of the last byte."""
    last = perf_counter()
    while select.select([screen], [], [], patience_s)[0]:
        os.read(screen, 1 << 16)
        last, patience_s = perf_counter(), QUIET_S
    return last


def first_frame_ms(script: str, last_words: str, *args: str) -> float:
    started = perf_counter()
    with terminal(script, *args) as screen:
        wait_for(screen, last_words)
        return 1000 * (perf_counter() - started)


def key_ms(screen: int, key: str) -> float:
    """From a key to the last byte of its frame."""
    started = perf_counter()
    os.write(screen, key.encode())
    return 1000 * (last_output(screen, PATIENCE_S) - started)


def key_in_play_ms(screen: int) -> float:
    """From a key to its answer, while the swarm runs at full speed."""
    os.write(screen, b"r" + b"+" * 8 + b" ")
    for _ in range(5):
        wait_for(screen, "full speed")
    started = perf_counter()
    os.write(screen, b" ")
    wait_for(screen, "paused")
    elapsed = perf_counter() - started
    last_output(screen)
    return 1000 * elapsed


def responsiveness(script: str, last_words: str, repeats: int, *args: str) -> dict[str, float]:
    with terminal(script, *args) as screen:
        wait_for(screen, last_words)
        last_output(screen)
        steps = [key_ms(screen, "n") for _ in range(2 * repeats)]
        return {
            "next_ms": median(steps),
            "slowest_next_ms": max(steps),
            "back_ms": median(key_ms(screen, "b") for _ in range(repeats)),
            "change_view_ms": median(key_ms(screen, key) for key in "234561"),
            "pause_in_play_ms": median(key_in_play_ms(screen) for _ in range(repeats)),
        }


def measure(large: Path | None = None, repeats: int = 5) -> dict[str, float]:
    """Medians at 160 x 48. A first frame is timed from the start of Python."""
    first_frame_ms(NETWORK2, "quit")  # to warm the caches
    starts = [
        (first_frame_ms(EMPTY, "ready"), first_frame_ms(NETWORK2, "quit")) for _ in range(repeats)
    ]
    empty, ours = map(median, zip(*starts, strict=True))
    figures = {
        "empty_first_frame_ms": empty,
        "first_frame_ms": ours,
        "first_frame_ratio": ours / empty,
    }
    figures |= responsiveness(NETWORK2, "quit", repeats)
    if large:
        path = str(large.resolve())
        note = "for more"  # how the price list was read stands in for the keys at first
        figures["large_first_frame_ms"] = first_frame_ms(LARGE, note, path)
        keys = responsiveness(LARGE, note, repeats, path)
        figures |= {f"large_{name}": ms for name, ms in keys.items()}
    return figures


def main() -> None:
    for name, figure in measure(Path(sys.argv[1]) if sys.argv[1:] else None).items():
        print(f"{name:26} {figure:8.2f}")


if __name__ == "__main__":
    main()
