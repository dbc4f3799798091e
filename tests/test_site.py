"""The manual as a website, in headless Chromium."""

import os
import shutil
import subprocess
import sys
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread

import pytest

pytest.importorskip("material", reason='the extra "docs" is not installed')
playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = "--disable-gpu --disable-quic --disable-background-networking --disable-component-update"
PHONE = {"width": 375, "height": 667}
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="there is no chromium on PATH")


@pytest.fixture
def site(tmp_path):
    """The address at which `tmp_path` is served."""
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.mark.slow
def test_the_site_fits_a_phone_finds_an_option_and_needs_no_internet(tmp_path, site):
    build = sys.executable, "-m", "mkdocs", "build", "--quiet", "--site-dir", tmp_path
    subprocess.run(build, cwd=Path(__file__).parents[1], check=True, capture_output=True)
    requests = []
    with playwright.sync_playwright() as driver:
        is_root = hasattr(os, "geteuid") and os.geteuid() == 0
        browser = driver.chromium.launch(
            executable_path=CHROMIUM, args=FLAGS.split(), chromium_sandbox=not is_root
        )
        page = browser.new_page(viewport=PHONE)
        page.on("request", lambda request: requests.append(request.url))
        page.goto(f"{site}/index.html")
        page.click(".md-header__button[for=__search]")
        page.get_by_role("textbox", name="Search").press_sequentially("--min-pressure")
        first = page.locator(".md-search-result__link").first
        playwright.expect(first).to_contain_text("--min-pressure", timeout=15_000)
        assert page.locator(".md-search-result__link[href*='networks.html']").count()

        widths = {}
        for path in set(tmp_path.glob("*.html")) - {tmp_path / "404.html"}:
            page.goto(f"{site}/{path.name}")
            widths[path.name] = page.evaluate("document.documentElement.scrollWidth")

    assert len(widths) > 20
    assert {name: width for name, width in widths.items() if width > PHONE["width"]} == {}
    assert [url for url in requests if not url.startswith((site, "data:"))] == []
