"""A scatter or line plot that Rich prints in the terminal, in Braille dots."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import ceil, floor, log10
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from rich.console import Console, ConsoleOptions
from rich.text import Text

from wdnlab.model import Array
from wdnlab.report.text import number, plain

BRAILLE = 0x2800
DOTS = ((0x01, 0x08), (0x02, 0x10), (0x04, 0x20), (0x40, 0x80))  # a cell's, by row and column
COLOURS = "cyan", "magenta", "green", "yellow", "blue", "red"
ASCII = str.maketrans("│┤└┬─●○★◆", "|+++-xo*#") | dict.fromkeys(range(BRAILLE, BRAILLE + 256), ".")


class Series(NamedTuple):
    """Some points. Those that are NaN or infinite are left out."""

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    marker: str = "●"  # one character for each point; "" draws fine dots
    line: bool = False  # join the points, in their order
    style: str = ""  # a Rich style; by default, the next colour


@dataclass(frozen=True)
class Plot:
    """Print it with Rich. It fills the width, and later series are drawn over earlier ones."""

    series: Sequence[Series]
    x_label: str = ""
    y_label: str = ""
    height: int = 16  # in lines, without the axes
    max_width: int = 100

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Text]:
        for line in _lines(self, min(options.max_width, self.max_width)):
            if options.ascii_only:
                line.plain = line.plain.translate(ASCII)
            yield line


Cells = dict[tuple[int, int], tuple[str, str]]  # row and column: character and style


def ticks(low: float, high: float, most: int) -> dict[float, str]:
    """Round values between two ends, and their labels.

    >>> list(ticks(0.15, 0.9, 5).values())
    ['0.2', '0.4', '0.6', '0.8']
    """
    least = (high - low) / max(most, 2)
    power = 10.0 ** floor(log10(least))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
    decimals = max(-floor(log10(step) + 1e-9), 0)
    counts = range(ceil(low / step), floor(high / step) + 1)
    return {count * step: number(count * step, decimals) for count in counts}


def _lines(plot: Plot, width: int) -> Iterator[Text]:
    drawn = [
        series._replace(style=series.style or COLOURS[at % len(COLOURS)])
        for at, series in enumerate(plot.series)
        if len(_points(series))
    ]
    if not drawn:
        yield Text("Nothing to plot.")
        return
    low, high = _ends(np.concatenate([_points(series) for series in drawn]))
    rows, span = plot.height, high - low
    beside = {
        int((high[1] - y) / span[1] * (rows - 1e-6)): label
        for y, label in ticks(low[1], high[1], rows // 2).items()
    }
    margin = max(map(len, beside.values()), default=0)
    columns = max(width - margin - 2, 8)
    cells: Cells = {}
    for series in drawn:
        _draw(cells, series, (_points(series) - low) / span, rows, columns)
    yield plain(plot.y_label, "bold")
    for row in range(rows):
        axis = f"{beside.get(row, ''):>{margin}} {'┤' if row in beside else '│'}"
        yield Text.assemble(axis, *(cells.get((row, column), " ") for column in range(columns)))
    yield from _x_axis(low[0], high[0], margin + 2, columns)
    yield plain(plot.x_label.rjust(margin + 2 + columns), "bold")
    keys = [_key(series) for series in drawn if series.label]
    if keys:
        yield Text("   ").join(keys)


def _points(series: Series) -> Array:
    points = np.column_stack([np.ravel(series.x), np.ravel(series.y)]).astype(float)
    return points[np.isfinite(points).all(axis=1)]


def _ends(points: Array) -> tuple[Array, Array]:
    """The corners of the plot: a little beyond the points, even if there is only one."""
    low, high = points.min(axis=0), points.max(axis=0)
    flat = high - low <= 1e-9 * np.abs(high)
    room = np.where(flat, np.where(high == 0, 1, 0.05 * np.abs(high)), 0.02 * (high - low))
    return low - room, high + room


def _draw(cells: Cells, series: Series, share: Array, rows: int, columns: int) -> None:
    """Draw points that are given as shares of the plot's width and height."""
    dots = np.column_stack([(1 - share[:, 1]) * 4 * rows, share[:, 0] * 2 * columns])
    fine = _joined(dots) if series.line else dots[:0] if series.marker else dots
    for row, column in np.unique(fine.astype(int), axis=0).tolist():
        before = ord(cells.get((row // 4, column // 2), " ")[0])
        kept = before if BRAILLE <= before < BRAILLE + 256 else BRAILLE
        cells[row // 4, column // 2] = chr(kept | DOTS[row % 4][column % 2]), series.style
    if series.marker:
        for row, column in dots.astype(int).tolist():
            cells[row // 4, column // 2] = series.marker, series.style


def _joined(dots: Array) -> Array:
    """Every dot on the straight lines from each dot to the next."""
    walked = np.append(0, np.abs(np.diff(dots, axis=0)).max(axis=1).cumsum())
    steps = np.union1d(np.arange(0, walked[-1], 0.5), walked)
    return np.column_stack([np.interp(steps, walked, along) for along in dots.T])


def _x_axis(low: float, high: float, indent: int, columns: int) -> Iterator[Text]:
    widest = max(map(len, ticks(low, high, 10).values()))
    rule, labels = ["─"] * columns, ""
    for x, label in ticks(low, high, min(columns // (widest + 2), 10)).items():
        column = int((x - low) / (high - low) * (columns - 1e-6))
        start = min(indent + column - len(label) // 2, indent + columns - len(label))
        if start > len(labels):
            rule[column], labels = "┬", labels.ljust(start) + label
    yield Text("└".rjust(indent) + "".join(rule))
    yield Text(labels)


def _key(series: Series) -> Text:
    """A legend entry, with spaces that do not break."""
    sample = series.marker or ("⠒⠒" if series.line else "⠢")
    return Text.assemble((sample, series.style), " ", plain(series.label))
