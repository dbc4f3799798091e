"""wdnlab tui --web, in headless Chromium."""

import json
import os
import shutil
import signal
import sys

import pytest
from web_driver import descendants, serving, until, words_in

from wdnlab.cli import run
from wdnlab.coursework.assignment import read_assignment
from wdnlab.files.entries import Entry, entries_text, read_entries

pytest.importorskip("textual_serve", reason='the extra "web" is not installed')
playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = "--disable-gpu --disable-quic --disable-background-networking --disable-component-update"
pytestmark = [
    pytest.mark.skipif(not CHROMIUM, reason="there is no chromium on PATH"),
    pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc"),
]


@pytest.fixture
def browser():
    with playwright.sync_playwright() as driver:
        is_root = os.geteuid() == 0  # without its sandbox, playwright passes --no-sandbox
        yield driver.chromium.launch(
            executable_path=CHROMIUM, args=FLAGS.split(), chromium_sandbox=not is_root
        )


class Tab:
    """The terminal is drawn on a canvas, so its words are read as they arrive."""

    def __init__(self, browser, link):
        self.output = b""
        self.requests = []
        self.errors = []
        self.page = browser.new_page(viewport={"width": 1280, "height": 720})
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("pageerror", lambda error: self.errors.append(error))
        self.page.on("websocket", lambda channel: channel.on("framereceived", self._hear))
        self.page.goto(link)

    def _hear(self, frame):
        self.output += frame if isinstance(frame, bytes) else b""

    def join(self, name):
        self.page.get_by_label("Your student ID").fill(name)
        self.page.get_by_role("button", name="Join").click()

    def wait_for(self, words):
        until(lambda: words in words_in(self.output), lambda s: self.page.wait_for_timeout(1e3 * s))

    def press(self, key, words):
        self.output = b""
        self.page.keyboard.press(key)
        self.wait_for(words)


@pytest.mark.slow
def test_a_visitor_chooses_steps_downloads_and_leaves(browser, tmp_path):
    odd = "a b;$(touch made)'.py"
    (tmp_path / odd).write_text("from wdnlab import pwf as ours\ndef pwf(*x): return ours(*x)")
    options = "--use", odd, "--seed", 7, "--min-pressure", 28, "--rival", "random"
    with serving(*options, "--theme", "light", "--visitors", 1, cwd=tmp_path) as served:
        link = served.link.replace("127.0.0.1", "localhost")
        tab = Tab(browser, link)
        tab.page.get_by_role("link", name="network2").click()
        tab.wait_for("v: random")
        assert b"48;2;252;252;250" in tab.output  # the light theme's page
        tab.page.keyboard.type("nn")
        tab.wait_for(" 2/45")
        tab.press("x", "tui network2 --seed 7 --min-pressure 28 --use 'a")
        with tab.page.expect_download() as download:
            tab.press("Enter", "Sent network2-history.csv")
        rows = download.value.path().read_text("utf-8-sig").splitlines()
        assert download.value.suggested_filename == "network2-history.csv"
        assert [row.split(",")[1] for row in rows] == ["iteration", "0", "1", "2"]

        Tab(browser, f"{link}/run/0").page.get_by_text("The class is full").wait_for()
        tab.page.keyboard.press("Control+q")
        tab.page.get_by_text("wdnlab has stopped").wait_for()
        until(lambda: not descendants(served.process.pid))
    assert [url for url in tab.requests if not url.startswith(link)] == tab.errors == []
    assert [path.name for path in tmp_path.iterdir()] == [odd]


@pytest.mark.slow
def test_a_supervised_test_for_a_class_of_30_is_kept_and_graded(browser, tmp_path, capsys):
    """One student works in the browser. The other 29 entered their optima before a restart."""
    ids, week, results = [f"s{n:02}" for n in range(30)], tmp_path / "week", tmp_path / "test.csv"
    (tmp_path / "class.csv").write_text("\n".join(["id", *ids]))
    assert run(["assign", "pipeline", "--roster", f"{tmp_path}/class.csv", "--out", str(week)]) == 0
    earlier = [
        Entry("", x.id, x.optimum, x.objective, 0, str(x.diameter_mm)[1:-1], x.contest_code, x.id)
        for x in read_assignment(week).keys[1:]
    ]
    results.write_text(entries_text(earlier), "utf-8")
    with serving(week, "--contest", "--results", results) as (process, link):
        board = Tab(browser, next(x for x in process.stdout if "/board/" in x).split()[-1]).page
        tab = Tab(browser, link)
        for name, refusal in ("s01", "is taken"), ("s99", "is not an ID"):
            tab.join(name)
            tab.page.get_by_text(refusal).wait_for()
        tab.join("S00")
        tab.wait_for("s00  Contest. Ranked by total cost")
        tab.page.get_by_text("You are s00").wait_for()
        assert tab.page.request.get(f"{link}/run/1").status == 404  # a classmate's problem
        tab.page.keyboard.press("ArrowLeft")
        until(lambda: len(read_entries(results)) == 30)
        cost = f"{read_entries(results)[-1].total_cost:,.0f}"
        tab.page.keyboard.press("ArrowDown")
        for _ in range(12):
            tab.page.keyboard.press("ArrowLeft")
        tab.wait_for("violated")
        tab.output = b""
        tab.page.reload()
        tab.wait_for("violated")  # the design in hand is back, though it is no entry
        entries = read_entries(results)
        tab.wait_for(f"{entries[-1].total_cost:,.0f}")
        assert entries[-1].total_cost < float(cost.replace(",", ""))

        board.get_by_role("button", name="Close the contest").click()
        tab.page.get_by_text("The contest is closed").wait_for()
        assert board.locator("tbody tr").count() == 30
        assert "s00" in board.locator("tbody tr").last.inner_text()
        with board.expect_download() as download:
            board.get_by_text("Download the results").click()
        assert [x.student for x in read_entries(download.value.path())] == [*ids[1:], "s00"]
        tab.page.get_by_role("button", name="Leave").click()
        process.send_signal(signal.SIGINT)
        printed = process.stdout.read()
    assert all(name in printed for name in ids) and tab.errors == []
    capsys.readouterr()
    assert run(["grade", str(week), str(results), "--json"]) == 0
    first, *others = json.loads(capsys.readouterr().out)["marks"]
    assert {row["mark"] for row in others} == {100}
    assert first["total_cost"] == entries[-1].total_cost and first["gap_percent"] > 0
