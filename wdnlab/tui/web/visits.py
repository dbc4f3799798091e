"""A visit: a process, and the WebSocket that is its keyboard and screen."""

import asyncio
import json
import os
import pickle
import signal
import subprocess
import sys
from asyncio.subprocess import PIPE, Process
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from aiohttp.web import WebSocketResponse
from textual_serve.app_service import AppService
from textual_serve.download_manager import DownloadManager

from wdnlab.search.paper.functions import OURS
from wdnlab.tui.opening import Opening
from wdnlab.tui.state.hand import Draft

MAX_COLUMNS = 400
MAX_ROWS = 150


class Visit(AppService):
    """textual-serve's relay, with no shell, and with a process that need not agree to end."""

    def __init__(
        self, socket: WebSocketResponse, downloads: DownloadManager, record: Callable[[Draft], None]
    ) -> None:
        super().__init__(
            "",
            write_bytes=socket.send_bytes,
            write_str=socket.send_str,
            close=socket.close,  # type: ignore[arg-type]
            download_manager=downloads,
        )
        self.socket = socket
        self.record = record

    async def on_meta(self, data: bytes) -> None:
        """Beside its screen, the process tells of each design that is made by hand."""
        match json.loads(data):
            case {"type": "draft", "draft": draft}:
                self.record(Draft(*draft))
            case _:
                await super().on_meta(data)

    async def attend(self, opening: Opening, size: tuple[int, int]) -> None:
        """Run until the visitor or the process goes, and leave nothing behind."""
        with TemporaryDirectory(prefix="wdnlab-visit-", ignore_cleanup_errors=True) as folder:
            process = await self._spawn(opening, size, Path(folder))
            relays = [asyncio.create_task(relay) for relay in (self.run(), self._pass_keys())]
            try:
                await asyncio.wait(relays, return_when=asyncio.FIRST_COMPLETED)
            finally:
                _kill_with_children(process)
                for relay in relays:
                    relay.cancel()
                await asyncio.gather(*relays, return_exceptions=True)
                await process.communicate()

    async def _spawn(self, opening: Opening, size: tuple[int, int], folder: Path) -> Process:
        launch = opening.launch._replace(functions=OURS)  # a user's cannot be pickled
        file = folder / "opening.pickle"
        file.write_bytes(pickle.dumps(opening._replace(launch=launch)))
        environment = self._build_environment(*size) | {
            "PYTHONPATH": os.pathsep.join(sys.path),
            "TMPDIR": str(folder),
            "OPENBLAS_NUM_THREADS": "1",
        }
        command = sys.executable, "-P", "-m", "wdnlab.tui.web.visitor", file, str(os.getpid())
        self._process = await asyncio.create_subprocess_exec(
            *command, stdin=PIPE, stdout=PIPE, stderr=PIPE, env=environment, start_new_session=True
        )
        self._stdin = self._process.stdin
        return self._process

    async def _pass_keys(self) -> None:
        """A message that is not JSON ends the visit."""
        async for message in self.socket:
            match message.json():
                case ["stdin", str(keys)]:
                    await self.send_bytes(keys.encode(errors="replace"))
                case ["resize", {"width": width, "height": height}]:
                    await self.set_terminal_size(*screen_size(width, height))
                case ["focus"]:
                    await self.focus()
                case ["blur"]:
                    await self.blur()


def screen_size(columns: object, rows: object) -> tuple[int, int]:
    """The size that a browser asks for, within what the server will draw.

    >>> screen_size("132", 99_999), screen_size("NaN", None)
    ((132, 150), (80, 24))
    """
    try:
        return min(max(int(str(columns)), 1), MAX_COLUMNS), min(max(int(str(rows)), 1), MAX_ROWS)
    except ValueError:
        return 80, 24


def _kill_with_children(process: Process) -> None:
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True)
    else:
        with suppress(ProcessLookupError, PermissionError):  # all of them have ended already
            os.killpg(process.pid, signal.SIGKILL)
