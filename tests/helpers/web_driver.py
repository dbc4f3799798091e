"""Starts wdnlab tui --web on a free loopback port, and watches its processes."""

import asyncio
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import wdnlab

ESCAPES = re.compile(r"\x1b\[[0-9;?$]*[A-Za-z]")
WAIT_S = 40


class Served(NamedTuple):
    process: subprocess.Popen
    link: str


@contextmanager
def serving(*words, cwd=None):
    command = [sys.executable, "-c", "from wdnlab.cli import main; main()", "tui", "--web"]
    environment = os.environ | {"PYTHONPATH": str(Path(wdnlab.__file__).parent.parent)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command += ["--port", "0", *map(str, words)]
    with subprocess.Popen(command, cwd=cwd, env=environment, **pipes) as process:
        try:
            line = process.stdout.readline()
            assert line.startswith("Open http://127.0.0.1:"), line or process.stderr.read()
            yield Served(process, line.split()[1])
        finally:
            process.send_signal(signal.SIGINT)
            process.wait(WAIT_S)


def living():
    """The parent of each process that has not ended."""
    parents = {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        try:
            state, parent, *_ = path.read_text().rpartition(")")[2].split()
        except (OSError, ValueError):
            continue
        if state != "Z":
            parents[int(path.parent.name)] = int(parent)
    return parents


def descendants(pid):
    parents = living()
    children = {child for child in parents if parents[child] == pid}
    return children | {child for child in parents if parents[child] in children}


def until(condition, pause=time.sleep):
    deadline = time.monotonic() + WAIT_S
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        pause(0.05)


def words_in(output):
    return ESCAPES.sub("", output.decode(errors="replace"))


async def read_until(channel, words):
    output = b""
    while words not in words_in(output):
        output += await asyncio.wait_for(channel.receive_bytes(), WAIT_S)
