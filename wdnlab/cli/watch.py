"""wdnlab check --watch: check again whenever a file is saved."""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from time import monotonic, sleep, strftime

from wdnlab.cli.console import notice, out
from wdnlab.report.text import MUTED, plain

LOOK_EVERY_S = 0.2
LONGEST_CHECK_S = 120.0
PROGRAM = "from wdnlab.cli import main; main()"

Saves = dict[Path, tuple[int, int]]  # the time and the size of each file


def watch(path: Path) -> None:
    """Check until Ctrl+C is pressed.

    Each check has a process of its own. So it imports the student's files afresh, and whatever
    the student's code has started ends with it.
    """
    folder = path if path.is_dir() else path.parent
    while True:
        saves = _saves(folder)
        out.clear()
        if _check_unless_saved(path, folder, saves):
            waiting = f"Checked at {strftime('%H:%M:%S')}. Save to check again. Ctrl+C ends this."
            out.print(plain(waiting, MUTED))
        while _saves(folder) == saves:
            sleep(LOOK_EVERY_S)
        sleep(LOOK_EVERY_S)  # an editor may save in several steps


def _check_unless_saved(path: Path, folder: Path, saves: Saves) -> bool:
    """Run one check. Stop it, and give False, if a file is saved before it ends."""
    command = [sys.executable, "-B", "-P", "-c", PROGRAM, "check", "--", str(path)]
    variables = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    deadline = monotonic() + LONGEST_CHECK_S
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, env=variables) as check:
        try:
            while check.poll() is None:
                if _saves(folder) != saves:
                    return False
                if monotonic() > deadline:
                    notice("The check was stopped. Look for a loop that never ends.")
                    break
                sleep(LOOK_EVERY_S)
        finally:
            check.kill()
    return True


def _saves(folder: Path) -> Saves:
    saves = {}
    for path in folder.glob("*.py"):
        with suppress(OSError):  # an editor may delete a file while it saves it
            status = path.stat()
            saves[path] = status.st_mtime_ns, status.st_size
    return saves
