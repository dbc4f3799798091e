"""Plots in the terminal: a canvas of cells, a chart with axes, and a labelled plot for Rich.

`figures.py` draws the same `Plot` for a file.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle, groupby
from math import ceil, floor, log10
from typing import NamedTuple
from unicodedata import normalize

import numpy as np
from numpy.typing import ArrayLike
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions
from rich.text import Text

from wdnlab.model import Array
from wdnlab.report.text import MUTED, plain, printable

BRAILLE = 0x2800
DOT_BITS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])
Span = tuple[float, float]
GUTTER = 7  # cells for the y axis and its labels
COLOURS = "cyan", "magenta", "green", "yellow", "blue", "red"
STAMPS = "◆+■×=*~^"  # one for each line of a plot, so that lines differ without colour too
MOST_BANDS = 6  # more would hide the lines
MAX_WIDTH = 100
HEIGHT = 18


class Canvas:
    """Places are in cells from the top left corner. A dot may lie anywhere within its cell.

    >>> canvas = Canvas(6, 1)
    >>> canvas.segments([0], [0.9], [5.9], [0.1])
    >>> canvas.write(2, 0, "ab")
    >>> canvas.lines()[0].plain
    '⣀⠤ab⠊⠉'
    """

    def __init__(self, width: int, height: int) -> None:
        self.width = max(width, 1)
        self.height = max(height, 1)
        self._dots = np.zeros((self.height, self.width), dtype=int)
        self._styles = np.full((self.height, self.width), "", dtype=object)
        self._letters: dict[tuple[int, int], tuple[str, str]] = {}  # these cover the dots
        self._background: tuple[list[list[str]], list[list[str]]] | None = None

    def fill(self, glyphs: np.ndarray, styles: np.ndarray) -> None:
        """A background: for each cell, a style, and a glyph to show if nothing is drawn there."""
        self._background = glyphs.tolist(), styles.tolist()

    def dots(self, x: ArrayLike, y: ArrayLike, style: str = "") -> None:
        x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        inside = (x >= 0) & (x < self.width) & (y >= 0) & (y < self.height)
        across = (2 * x[inside]).astype(int)
        down = (4 * y[inside]).astype(int)
        cells = down // 4, across // 2
        np.bitwise_or.at(self._dots, cells, DOT_BITS[down % 4, across % 2])
        self._styles[cells] = style

    def segments(
        self, x0: ArrayLike, y0: ArrayLike, x1: ArrayLike, y1: ArrayLike, style: str = ""
    ) -> None:
        """Straight lines, each from (x0, y0) to (x1, y1). One with a NaN is left out."""
        ends = np.array([x0, y0, x1, y1], dtype=float).reshape(4, -1)
        left, top, right, bottom = ends[:, np.isfinite(ends).all(axis=0)]
        length = np.maximum(2 * np.abs(right - left), 4 * np.abs(bottom - top))
        steps = np.ceil(length.clip(1, 20 * (self.width + self.height))).astype(int)
        line = np.repeat(np.arange(len(steps)), steps + 1)
        along = (np.arange(len(line)) - np.searchsorted(line, line)) / steps[line]
        x = left[line] + along * (right - left)[line]
        y = top[line] + along * (bottom - top)[line]
        self.dots(x, y, style)

    def write(self, x: float, y: float, text: str, style: str = "") -> None:
        column, row = int(np.floor(x)), int(np.floor(y))
        for letter in normalize("NFC", text):
            cells = cell_len(letter)
            if cells and 0 <= row < self.height and 0 <= column <= self.width - cells:
                self._letters[row, column] = letter, style
                if cells == 2:
                    self._letters[row, column + 1] = "", style
            column += cells

    def is_free(self, x: float, y: float, text: str, of_dots: bool = False) -> bool:
        """Whether the text would fit there and touch no letter; and cover no dot, if asked."""
        column = int(np.floor(x))
        row = int(np.floor(y))
        cells = cell_len(text)
        return (
            0 <= row < self.height
            and 0 <= column <= self.width - cells
            and not any((row, at) in self._letters for at in range(column - 1, column + cells + 1))
            and not (of_dots and self._dots[row, column : column + cells].any())
        )

    def lines(self) -> list[Text]:
        glyphs = [[chr(BRAILLE + n) if n else " " for n in row] for row in self._dots.tolist()]
        styles = self._styles.tolist()
        for (row, column), (letter, style) in self._letters.items():
            glyphs[row][column] = letter
            styles[row][column] = style
        if self._background:
            for row, column in np.ndindex(self.height, self.width):
                glyph, style = (part[row][column] for part in self._background)
                glyphs[row][column] = glyphs[row][column].replace(" ", glyph)
                styles[row][column] = f"{style} {styles[row][column]}"
        return [_joined(*row) for row in zip(glyphs, styles, strict=True)]


def _joined(glyphs: list[str], styles: list[str]) -> Text:
    runs = groupby(zip(glyphs, styles, strict=True), key=lambda cell: cell[1])
    return Text.assemble(*(("".join(glyph for glyph, _ in run), style) for style, run in runs))


class Chart:
    """Lines and marks between two axes. Whatever lies outside the spans is left out."""

    def __init__(self, width: int, height: int, x_span: Span, y_span: Span) -> None:
        self.x_span = x_span
        self.y_span = y_span
        self.canvas = Canvas(width - GUTTER, height - 2)

    def place(self, x: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
        """Where points lie on the canvas."""
        left, right = self.x_span
        bottom, top = self.y_span
        across = (np.asarray(x, dtype=float) - left) / (right - left)
        down = (top - np.asarray(y, dtype=float)) / (top - bottom)
        return 0.25 + across * (self.canvas.width - 0.5), 0.125 + down * (self.canvas.height - 0.25)

    def line(self, x: ArrayLike, y: ArrayLike, style: str = "") -> None:
        """Join the points in order. A NaN leaves a gap."""
        across, down = self.place(x, y)
        self.canvas.dots(across, down, style)
        self.canvas.segments(across[:-1], down[:-1], across[1:], down[1:], style)

    def dotted(self, x: ArrayLike, y: ArrayLike, style: str = "") -> None:
        """As `line`, for a rising x, with one dot in each column."""
        columns = np.linspace(*self.x_span, self.canvas.width)
        heights = np.interp(columns, np.asarray(x), np.asarray(y), left=np.nan, right=np.nan)
        self.canvas.dots(np.arange(len(columns)), self.place(columns, heights)[1], style)

    def stamp(self, x: ArrayLike, y: ArrayLike, symbol: str, style: str, start: float) -> None:
        """Put a symbol on a line at three places. `start`, from 0 to 1, shifts them along it."""
        across, down = self.place(x, y)
        is_drawn = np.isfinite(across + down)
        across, down = across[is_drawn], down[is_drawn]
        if len(across):
            length = np.append(0, (np.abs(np.diff(across)) + np.abs(np.diff(down))).cumsum())
            along = (np.arange(3) + start) / 3 * length[-1]
            for at in along:
                place = np.interp(at, length, across), np.interp(at, length, down)
                self.canvas.write(*place, symbol, style)

    def marks(self, x: ArrayLike, y: ArrayLike, symbol: str, style: str = "") -> None:
        places = np.floor(np.reshape(self.place(x, y), (2, -1))).T
        for across, down in set(map(tuple, places[np.isfinite(places).all(axis=1)].tolist())):
            self.canvas.write(across, down, symbol, style)

    def label(self, x: float, y: float, text: str, style: str, is_below: bool) -> None:
        """Write beside a point, at the first place that covers nothing else."""
        across, down = map(float, self.place(x, y))
        if not np.isfinite(down):
            return
        middle = min(max(across - len(text) // 2, 0), self.canvas.width - len(text))
        places = [(middle, -1), (across + 2, -1), (across + 2, 0), (middle, 1), (middle, -2)]
        if is_below:
            places.insert(0, (middle, 1))
        for column, rows in places:
            if self.canvas.is_free(column, down + rows, text, of_dots=True):
                self.canvas.write(column, down + rows, text, style)
                return

    def lines(self, x_axis: bool = True) -> list[Text]:
        """The rows of the plot, and then the two of the x axis."""
        y_ticks = ticks(self.y_span, min(self.canvas.height // 2 + 2, 10))
        labels = {int(self.place(0, value)[1]): label for value, label in y_ticks}
        rows = [
            Text.assemble(
                ((labels[at] + "┤" if at in labels else "│").rjust(GUTTER)[-GUTTER:], MUTED), row
            )
            for at, row in enumerate(self.canvas.lines())
        ]
        return rows + self._x_axis() if x_axis else rows

    def _x_axis(self) -> list[Text]:
        axis = Canvas(GUTTER + self.canvas.width, 2)
        axis.write(GUTTER - 1, 0, "└" + "─" * self.canvas.width, MUTED)
        for value, label in ticks(self.x_span, self.canvas.width // 8 + 1):
            column = GUTTER + int(self.place(value, 0)[0])
            axis.write(column, 0, "┬", MUTED)
            axis.write(min(column - len(label) // 2, axis.width - len(label)), 1, label, MUTED)
        return axis.lines()


def span(*values: ArrayLike, pad: float = 0.05) -> Span:
    """A range that contains all the finite values, with a share to spare at each end."""
    every = np.concatenate([np.ravel(np.asarray(some, dtype=float)) for some in values])
    finite = every[np.isfinite(every)]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 1.0)
    spare = pad * (high - low) if high - low > 1e-9 * abs(high) else 0.02 * abs(high) or 1.0
    return low - spare, high + spare


def ticks(within: Span, most: int) -> list[tuple[float, str]]:
    """Round values in a range, about `most` of them or fewer, with short labels.

    >>> [label for _, label in ticks((1_950_000, 2_620_000), 4)]
    ['2.0M', '2.2M', '2.4M', '2.6M']
    """
    low, high = within
    least = (high - low) / max(most, 2)
    power = 10.0 ** floor(log10(least))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
    largest = max(abs(low), abs(high))
    thousands = min(floor(log10(largest) / 3), 4) if largest >= 20_000 else 0
    unit = 1000**thousands
    suffix = ("", "k", "M", "G", "T")[thousands]
    decimals = max(ceil(-log10(step / unit) - 1e-9), 0)
    values = (step * count for count in range(ceil(low / step), floor(high / step) + 1))
    return [(value, f"{value / unit:.{decimals}f}{suffix}" if value else "0") for value in values]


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

    @property
    def stamps(self) -> dict[int, str]:
        """By its place among the drawn series, the symbol of each named line, if there are two."""
        lines = [at for at, series in enumerate(self.drawn) if series.label and not series.marker]
        return dict(zip(lines, cycle(STAMPS))) if len(lines) > 1 else {}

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
    for order, (at, symbol) in enumerate(plot.stamps.items(), 1):
        start = order / (len(plot.stamps) + 1)
        chart.stamp(drawn[at].x, drawn[at].y, symbol, drawn[at].style, start)
    for x, y, _, marker, style, _ in drawn:
        if marker:
            chart.marks(x, y, marker, style)
        else:
            chart.line(x, y, style)
    for x, y, text, style, is_below in plot.labels:
        chart.label(x, y, printable(text), style, is_below)
    return chart


def legend(plot: Plot) -> Text:
    stamps = plot.stamps
    return Text("   ").join(
        Text.assemble((marker or f"⠒{stamps.get(at, '⠒')}", style), " ", plain(label))
        for at, (_, _, label, marker, style, _) in enumerate(plot.drawn)
        if label
    )
