"""Draw the README's picture of the TUI again: python docs/screenshot.py"""

import asyncio
import re
from pathlib import Path

from wdnlab import load_problem
from wdnlab.tui.app import Classroom
from wdnlab.tui.state.session import Launch, Session

ITERATION = 14


async def screenshot() -> str:
    session = Session(Launch(load_problem("network2"), "network2", {}), seed=0)
    list(session.run.go_to(ITERATION))
    app = Classroom(session)
    async with app.run_test(size=(160, 48)) as pilot:
        await pilot.press("down", "down")
        await pilot.pause()
        svg = app.export_screenshot(title="wdnlab tui network2", simplify=True)
    svg = re.sub(r"@font-face \{.*?\}", "", svg, flags=re.DOTALL)  # GitHub fetches no web fonts
    return svg.replace("Fira Code,", "Menlo, 'DejaVu Sans Mono', Consolas,")


if __name__ == "__main__":
    Path(__file__).with_suffix(".svg").write_text(asyncio.run(screenshot()), encoding="utf-8")
