"""What all panes share: a frame round some lines of text, and for lists, a cursor."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from rich.text import Text
from textual import events
from textual.binding import Binding
from textual.geometry import Offset, Region
from textual.message import Message
from textual.strip import Strip
from textual.widget import Widget

from wdnlab.model import Model
from wdnlab.tui.state.run import Run
from wdnlab.tui.state.session import Element, Session
from wdnlab.tui.words import showing


class Picture(NamedTuple):
    title: str
    lines: Sequence[Text]
    note: str = ""  # in the bottom border


class Pane(Widget, can_focus=True):
    """Lines of text are many times quicker to draw than a `DataTable` or a widget for each row."""

    NAME = ""
    HELP = ""  # a field of `Units` in braces, such as {diameter}, stands for its symbol
    CONTEST_HELP = ""  # it replaces HELP in a contest, if HELP speaks of the swarm or its keys
    FRAME = 4, 2  # the columns and rows that border and padding take
    ALLOW_SELECT = False

    class Changed(Message):
        """The session was changed by something other than a key."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.units = session.units
        self.picture = Picture("", [])
        self.display = self.auto_links = False
        self._place: Region | None = None
        self._strips: list[Strip] = []

    @property
    def run(self) -> Run:
        return self.session.run

    @property
    def model(self) -> Model:
        return self.session.model

    @property
    def element(self) -> Element | None:
        """The pipe or node that Enter explains, if this pane selects one."""
        return None

    def draw(self, width: int, height: int) -> Picture:
        raise NotImplementedError

    def place(self, region: Region | None) -> None:
        """Show the pane in a region of the screen, freshly drawn; or hide it."""
        if region != self._place:
            self._place = region
            self.display = region is not None
            if region:
                self.styles.offset = region.offset
                self.styles.width, self.styles.height = region.size
        if region:
            columns, rows = self.FRAME
            self._paint(max(region.width - columns, 1), max(region.height - rows, 1))

    def _paint(self, width: int, height: int) -> None:
        """Only the lines that have changed go to the terminal."""
        picture = self.draw(width, height)
        if (picture.title, picture.note) != (self.picture.title, self.picture.note):
            self.border_title = Text(picture.title)
            self.border_subtitle = Text(picture.note)
        strips = [self._strip(line, width) for line in picture.lines]
        for y, (old, new) in enumerate(zip_longest(self._strips, strips)):
            if old != new:
                self.refresh(Region(0, y, width, 1))
        self.picture = picture
        self._strips = strips

    def _strip(self, line: Text, width: int) -> Strip:
        line = Text.assemble(line)  # a copy, with the line's own style as a span
        line.truncate(width, overflow="ellipsis")  # so that part of a figure never passes for all
        return Strip(line.render(self.app.console))

    def render_lines(self, crop: Region) -> list[Strip]:
        self._base = self.rich_style  # too slow to work out for every line
        return super().render_lines(crop)

    def render_line(self, y: int) -> Strip:
        strip = self._strips[y] if y < len(self._strips) else Strip([])
        return strip.adjust_cell_length(self.size.width).apply_style(self._base)


class ScrollingPane(Pane):
    """More rows than may fit."""

    BINDINGS = [
        Binding("up,k", "move(-1)"),
        Binding("down,j", "move(1)"),
        Binding("pageup", "move(-10)"),
        Binding("pagedown", "move(10)"),
        Binding("home", "move(-1_000_000)"),
        Binding("end", "move(1_000_000)"),
    ]
    top = 0

    def window(self, rows: int, height: int) -> range:
        """The rows that fit."""
        self.top = clamp(self.top, rows - height + 1)
        return range(self.top, min(self.top + height, rows))

    def scrolled(self, title: str, lines: list[Text], height: int) -> Picture:
        window = self.window(len(lines), height)
        return Picture(title, [lines[at] for at in window], showing("lines", window, len(lines)))

    def action_move(self, by: int) -> None:
        self.top += by

    def on_mouse_scroll_down(self) -> None:
        self.action_move(1)
        self.post_message(self.Changed())

    def on_mouse_scroll_up(self) -> None:
        self.action_move(-1)
        self.post_message(self.Changed())


class ListPane(ScrollingPane):
    """Rows that scroll to keep a cursor in sight. Unless told otherwise, it selects a pipe."""

    HEADINGS = 1  # rows above the list

    @property
    def cursor(self) -> int:
        return self.session.coordinate

    def select(self, row: int) -> None:
        self.session.coordinate = clamp(row, len(self.session.coordinates))

    def window(self, rows: int, height: int) -> range:
        room = max(height - self.HEADINGS, 1)
        cursor = self.cursor
        self.top = max(min(self.top, cursor), cursor - room + 1)
        return super().window(rows, room)

    def action_move(self, by: int) -> None:
        self.select(self.cursor + by)

    def row_at(self, place: Offset) -> int:
        return self.top + place.y - self.HEADINGS

    def on_click(self, event: events.Click) -> None:
        if (at := event.get_content_offset(self)) is not None and at.y >= self.HEADINGS:
            self.select(self.row_at(at))
            self.post_message(self.Changed())


def clamp(index: int, count: int) -> int:
    return max(min(index, count - 1), 0)
