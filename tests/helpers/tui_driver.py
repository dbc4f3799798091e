"""Drives the TUI from plain, synchronous tests, and reads its screen as a user would."""

import asyncio
from contextlib import contextmanager
from contextvars import copy_context

from wdnlab import load_problem
from wdnlab.tui.app import Classroom
from wdnlab.tui.state.session import Launch, Session

SMALL, LARGE = (80, 24), (160, 48)


class Driver:
    def __init__(self, app, pilot, run):
        self.app, self.pilot, self.run = app, pilot, run
        self.session = getattr(app, "session", None)

    def press(self, keys, finish=True):
        """Press keys, named with spaces between them, and let whatever they start finish."""
        for key in keys.split():
            self.run(self.pilot.press(key))
            if finish and self.session:
                self.until(lambda: self.session.player.wait_s is None)
        return self

    def type(self, text):
        """Replace the text of the field that has the focus, and press Enter."""
        self.app.focused.value = str(text)
        return self.press("enter")

    def until(self, condition):
        for _ in range(12_000):
            if condition():
                return self
            assert self.app.is_running and self.app.return_code is None, "the app has stopped"
            self.run(asyncio.sleep(0.01))
        raise AssertionError(f"It never happened. The screen is:\n{self.screen}")

    def click(self, words, times=1):
        """Click where some words first stand on the screen."""
        y, line = next(row for row in enumerate(self.screen.splitlines()) if words in row[1])
        self.run(self.pilot.click(offset=(line.index(words), y), times=times))
        return self

    def resize(self, size):
        self.run(self.pilot.resize_terminal(*size))
        self.run(self.pilot.pause(0.03))
        return self

    @property
    def strips(self):
        async def render():
            await self.pilot.pause(0)
            await self.pilot.pause(0)
            return self.app.screen._compositor.render_strips()

        return self.run(render())

    @property
    def screen(self):
        return "\n".join(strip.text for strip in self.strips)

    def pane(self, name):
        """The title, lines and note of a pane that is on show."""
        assert self.app.panes[name].display
        title, lines, note = self.app.panes[name].picture
        return "\n".join([title, *(line.plain for line in lines), note])


@contextmanager
def driving(app, size=SMALL):
    context, running = copy_context(), app.run_test(size=size)
    with asyncio.Runner() as runner:

        def run(coroutine):
            return runner.run(coroutine, context=context)

        pilot = run(running.__aenter__())
        try:
            yield Driver(app, pilot, run)
        finally:
            run(running.__aexit__(None, None, None))


def new_session(source="network2", seed=0, **options):
    """`source` is what PROBLEM would be, or a `Problem`."""
    problem = source if hasattr(source, "network") else load_problem(source, **options)
    return Session(Launch(problem, str(getattr(source, "name", source)), options), seed)


def classroom(source="network2", size=SMALL, seed=0, **options):
    return driving(Classroom(new_session(source, seed, **options)), size)
