"""wdnlab tui --web, in headless Chromium."""

import os
import shutil
import sys

import pytest
from web_driver import descendants, serving, until, words_in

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

    def wait_for(self, words):
        until(lambda: words in words_in(self.output), lambda s: self.page.wait_for_timeout(1e3 * s))

    def press(self, key, words):
        self.output = b""
        self.page.keyboard.press(key)
        self.wait_for(words)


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
