"""A grid of terminal cells to draw on. Each cell has a letter, or 2 x 4 Braille dots."""

from itertools import groupby
from unicodedata import normalize

import numpy as np
from numpy.typing import ArrayLike
from rich.cells import cell_len
from rich.text import Text

BRAILLE = 0x2800
DOT_BITS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])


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
