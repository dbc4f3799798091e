"""wdnlab tui --web, without a browser: its guards, its limits, and what a visitor is shown."""

import asyncio
import shutil
import signal
import socket
import sys

import pytest
from tui_driver import classroom, driving
from web_driver import WAIT_S, descendants, living, read_until, serving, until

from wdnlab import load_problem
from wdnlab.cli import run
from wdnlab.loading.load import bundled_problems
from wdnlab.scripts import read_script
from wdnlab.tui.app import Classroom
from wdnlab.tui.opening import Opening
from wdnlab.tui.state.session import Launch
from wdnlab.tui.web.visitor import visitor_classroom

pytest.importorskip("textual_serve", reason='the extra "web" is not installed')
aiohttp = pytest.importorskip("aiohttp")
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")


@pytest.fixture
def as_visitor(monkeypatch):
    monkeypatch.setattr(Classroom, "is_web", True)


def connect(client, link):
    return client.ws_connect(f"{link}/socket/0?width=100&height=30", origin=link)


async def statuses(address, host, origin):
    """Of the page and the WebSocket, from a site that takes itself to be at that address."""
    from aiohttp.test_utils import TestClient, TestServer

    from wdnlab.tui.web.contest import Contest, Register, Task
    from wdnlab.tui.web.server import Site

    opening = Opening(Launch(load_problem("two-loop"), "two-loop", {}), 0, None, "dark")
    site = Site(Contest([Task("", lambda: opening)], Register()), 0)
    async with TestClient(TestServer(site.application(address))) as client:
        page = await client.get("/", headers={"Host": host})
        try:
            await client.ws_connect("/socket/0", origin=origin, headers={"Host": host})
        except aiohttp.WSServerHandshakeError as refusal:
            return page.status, refusal.status
        return page.status, 101


@pytest.mark.parametrize(
    ("address", "host", "origin", "expected"),
    [
        ("127.0.0.1", "localhost:8000", "http://localhost:8000", (200, 101)),
        ("127.0.0.1", "localhost:8000", "http://other.test", (200, 403)),
        ("127.0.0.1", "localhost:8000", "http://localhost:8001", (200, 403)),
        ("127.0.0.1", "localhost:8000", "null", (200, 403)),
        ("127.0.0.1", "localhost:8000", None, (200, 403)),
        ("127.0.0.1", "rebound.test:8000", "http://rebound.test:8000", (403, 403)),
        ("0.0.0.0", "teacher.test:8000", "http://teacher.test:8000", (200, 101)),
        ("0.0.0.0", "teacher.test:8000", "http://other.test:8000", (200, 403)),
    ],
)
def test_only_the_servers_own_page_may_connect(address, host, origin, expected):
    assert asyncio.run(statuses(address, host, origin)) == expected


@pytest.mark.slow
@on_linux
def test_a_place_is_freed_with_its_processes_and_ctrl_c_ends_the_rest(tmp_path, monkeypatch):
    async def visit(process, link):
        async with aiohttp.ClientSession() as client:
            first = await connect(client, link)
            extra = await connect(client, link)
            assert (await extra.receive_json(timeout=WAIT_S))[1]["url"] == "/full"
            assert "takes 1 visitor at" in await (await client.get(f"{link}/full")).text()
            await read_until(first, "Swarm")
            await first.send_json(["stdin", "7"])
            await asyncio.to_thread(until, lambda: len(descendants(process.pid)) == 2)
            with_prover = descendants(process.pid)
            await first.close()
            await asyncio.to_thread(until, lambda: not with_prover & set(living()))
            await asyncio.to_thread(until, lambda: not list(tmp_path.iterdir()))
            second = await connect(client, link)
            await asyncio.to_thread(until, lambda: descendants(process.pid))
            remaining = descendants(process.pid)
            process.send_signal(signal.SIGINT)
            assert await asyncio.to_thread(process.wait, WAIT_S) == 0
            assert not remaining & set(living())
            await second.close()

    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with serving("hanoi", "--visitors", 1) as served:
        asyncio.run(visit(*served))
        assert served.process.stderr.read() == ""


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("nowhere --web --port 0", "no problem called"),
        ("hilltown --web --port 0 --engine builtin", "builtin engine cannot"),
        ("--web --port 0 --rival nothing", "no method"),
        ("two-loop --web --port {busy}", "is in use"),
        ("two-loop --web --visitors 0", "--visitors"),
        ("two-loop --port 8001", "Add --web"),
    ],
)
def test_a_bad_start_is_refused_in_one_line(line, words, capsys):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        assert run(["tui", *line.format(busy=busy.getsockname()[1]).split()]) == 2
    said = capsys.readouterr()
    assert words in said.err.splitlines()[-1] and said.err.count("Error") == 1 and not said.out


def test_a_missing_extra_is_named(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "textual_serve", None)
    assert run(["tui", "network2", "--web"]) == 2
    assert 'pip install ".[web]"' in capsys.readouterr().err


def test_a_visitors_settings_are_capped(as_visitor):
    with classroom("network2") as tui:
        tui.press("c")
        for name, cap in ("particles", 200), ("iterations", 2_000), ("attempts", 1_000):
            tui.app.screen.query_one(f"#{name}").value = str(cap + 1)
            assert f"from 1 to {cap:,}" in tui.press("enter").screen
            tui.app.screen.query_one(f"#{name}").value = str(cap)
        assert tui.press("enter").session.model.settings.particles == 200


def test_a_visitor_sees_no_folder_and_writes_no_file(as_visitor, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = shutil.copytree(bundled_problems()["two-loop"].parent, tmp_path / "my secret" / "town")
    (prices := folder / "prices.csv").write_text("diameter_mm,cost_per_m\n0,0\n500,9\n600,20\n")
    (script := folder / "mine.py").write_text(
        "def search(*_): open(__file__ + '.gone')\ndef pwf(*_): return 1"
    )
    source = str(folder / "problem.toml")
    launch = Launch(
        load_problem(source, catalog=prices), source, {"catalog": prices, "use": script}
    )
    app = visitor_classroom(Opening(launch, 0, read_script(script), "dark"))
    with driving(app, (160, 48)) as tui:
        screens = [tui.until(lambda: tui.session.last_fault).screen]
        screens += [tui.press(keys).screen for keys in ("escape", "question_mark", "escape x")]
        assert "no folder" in tui.type(tmp_path / "history.csv").screen
        assert "Sent history.csv" in tui.type("history.csv").screen
    expected = "mine.py, line 1", "v: mine.py", "prices.csv: ignored", "--catalog prices.csv"
    for screen, words in zip(screens, expected, strict=True):
        assert words in screen and "secret" not in screen and tmp_path.name not in screen
    assert list(tmp_path.iterdir()) == [folder.parent]
