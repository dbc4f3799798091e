"""An x-y plot in the terminal."""

from math import ceil, floor, log10
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from rich.text import Text

from wdnlab.model import Array
from wdnlab.report.drawing.canvas import Canvas
from wdnlab.report.text import MUTED

Span = tuple[float, float]
GUTTER = 7  # cells for the y axis and its labels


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

    def marks(self, x: ArrayLike, y: ArrayLike, symbol: str, style: str = "") -> None:
        places = np.floor(np.reshape(self.place(x, y), (2, -1))).T
        for across, down in set(map(tuple, places[np.isfinite(places).all(axis=1)].tolist())):
            self.canvas.write(across, down, symbol, style)

    def label(self, x: float, y: float, text: str, style: str, is_below: bool) -> None:
        """Write beside a point, at the first place that covers nothing else."""
        across, down = map(float, self.place(x, y))
        middle = min(max(across - len(text) // 2, 0), self.canvas.width - len(text))
        places: Any = (middle, -1), (across + 2, -1), (across + 2, 0), (middle, 1), (middle, -2)
        places = ((middle, 1), *places) if is_below else places
        for column, rows in places if np.isfinite(down) else ():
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
