"""A contest with a whole class in real browsers: python -m benchmarks.contest [VISITORS]

It needs Linux, chromium, and the extra "dev". Each visitor joins, narrows one pipe, and must appear
on the board and in the file of results.
"""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from time import monotonic

from playwright.sync_api import expect, sync_playwright

from wdnlab.files.entries import read_entries

WAIT_MS = 300_000


def main(visitors: int) -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        results = Path(folder, "results.csv")
        words = f"tui two-loop --web --contest --port 0 --visitors {visitors} --results".split()
        server = subprocess.Popen(["wdnlab", *words, results], stdout=subprocess.PIPE, text=True)
        link = server.stdout.readline().split()[1]
        board_link = next(line for line in server.stdout if "/board/" in line).split()[-1]
        browser = driver.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=["--disable-gpu"],
            chromium_sandbox=os.geteuid() != 0,
        )
        start, pages = monotonic(), []
        for number in range(visitors):
            pages.append(page := browser.new_page(viewport={"width": 900, "height": 540}))
            page.set_default_timeout(WAIT_MS)
            page.goto(link)
            page.get_by_label("Your name").fill(f"visitor {number + 1}")
            page.get_by_role("button", name="Join").click()
        for page in pages:
            page.locator("body.-first-byte").wait_for()
        print(f"All {visitors} have joined after {monotonic() - start:.0f} s.")
        start, board = monotonic(), browser.new_page()
        for number, page in enumerate(pages):
            for key in ["ArrowDown"] * (number % 8) + ["ArrowLeft"] * (1 + number // 8):
                page.keyboard.press(key)
        board.goto(board_link)
        expect(board.locator("tbody tr")).to_have_count(visitors, timeout=WAIT_MS)
        print(f"All are on the board after {monotonic() - start:.0f} s more.")
        server.send_signal(signal.SIGINT)
        printed = server.communicate()[0].count("visitor ")
        kept = len({entry.student for entry in read_entries(results)})
        print(f"The file has {kept} visitors, and the final ranking has {printed}.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 30)
