"""A labelled plot that Rich prints in the terminal. `figures.py` draws the same for a file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from rich.console import Console, ConsoleOptions
from rich.text import Text

from wdnlab.report.drawing.chart import Chart, span
from wdnlab.report.text import plain, printable

COLOURS = "cyan", "magenta", "green", "yellow", "blue", "red"
MOST_BANDS = 6  # more would hide the lines
MAX_WIDTH = 100
HEIGHT = 18


class Series(NamedTuple):
    """Points for `show_plot`. Points that are NaN or infinite are left out.

    `marker` is the character for each point, and "" draws a line instead. `style` is a Rich style,
    such as "red". `band` is a lower and an upper y for each point, to show a range around a line.
    """

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    marker: str = "●"  # one character for each point; "" joins them with a line instead
    style: str = ""  # a Rich style; by default, the next colour
    band: ArrayLike | None = None  # (2, points) a range to shade around a line


class Label(NamedTuple):
    """Some words beside a point."""

    x: float
    y: float
    text: str
    style: str = ""
    is_below: bool = False


@dataclass(frozen=True)
class Plot:
    """Print it with Rich. It fills the width, and later series are drawn over earlier ones."""

    series: Sequence[Series]
    x_label: str = ""
    y_label: str = ""
    labels: Sequence[Label] = ()  # in a terminal, those that find no room are left out

    @property
    def drawn(self) -> list[Series]:
        """The series that have points, each with a style."""
        return [
            series._replace(style=series.style or COLOURS[at % len(COLOURS)])
            for at, series in enumerate(self.series)
            if np.size(series.x)
        ]

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Text]:
        width = min(options.max_width, MAX_WIDTH)
        yield plain(self.y_label, "bold")
        yield from chart_of(self, width, HEIGHT).lines()
        yield plain(self.x_label.rjust(width), "bold")
        yield legend(self)


def chart_of(plot: Plot, width: int, height: int) -> Chart:
    drawn = plot.drawn
    x_span = span([], *(one.x for one in drawn))
    banded = [one for one in drawn if one.band is not None and len(drawn) <= MOST_BANDS]
    y_span = span([], *(one.y for one in drawn), *(np.asarray(one.band) for one in banded))
    chart = Chart(width, height, x_span, y_span)
    for one in banded:
        for edge in np.asarray(one.band):
            chart.dotted(one.x, edge, f"dim {one.style}")
    for x, y, _, marker, style, _ in drawn:
        if marker:
            chart.marks(x, y, marker, style)
        else:
            chart.line(x, y, style)
    for x, y, text, style, is_below in plot.labels:
        chart.label(x, y, printable(text), style, is_below)
    return chart


def legend(plot: Plot) -> Text:
    return Text("   ").join(
        Text.assemble((marker or "⠒⠒", style), " ", plain(label))
        for _, _, label, marker, style, _ in plot.drawn
        if label
    )
