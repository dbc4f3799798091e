"""Figures for files. Matplotlib is slow to import, so it is loaded when the first is made."""

from base64 import b64encode
from io import BytesIO
from typing import TYPE_CHECKING, Any

import numpy as np

from wdnlab.model import InputError
from wdnlab.report.drawing.terminal_plot import Plot
from wdnlab.report.rendering import parts
from wdnlab.report.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SUFFIXES = ".png", ".svg"
MARKERS: dict[str, dict[str, Any]] = {  # the terminal's markers, as Matplotlib's
    "●": {"marker": "o", "markersize": 5},
    "○": {"marker": "o", "markersize": 4, "markerfacecolor": "none", "markeredgewidth": 0.8},
    "◆": {"marker": "D", "markersize": 8, "markeredgecolor": "black"},
    "✗": {"marker": "X", "markersize": 9},
    "★": {"marker": "*", "markersize": 16, "markeredgecolor": "black"},
}
COLOURS = {  # the terminal's colours, as ones that colour-blind readers can tell apart
    "cyan": "#0072b2",
    "magenta": "#cc79a7",
    "green": "#009e73",
    "yellow": "#e69f00",
    "blue": "#56b4e9",
    "red": "#d55e00",
    "bright_black": "#999999",
}


def new_figure(title: str = "", x_label: str = "", y_label: str = "") -> tuple["Figure", "Axes"]:
    """A figure in the house style, with one pair of axes. It needs no window and no pyplot."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 5), layout="constrained")
    axes = figure.add_subplot(title=printable(title), xlabel=x_label, ylabel=y_label)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.92")
    axes.set_axisbelow(True)
    return figure, axes


def plot_figure(plot: Plot, title: str = "") -> "Figure":
    """A terminal plot as a figure."""
    figure, axes = new_figure(title, plot.x_label, plot.y_label)
    keys = []
    for x, y, label, marker, style, band in plot.drawn:
        look = MARKERS.get(marker, MARKERS["●"]) if marker else {}
        (drawn,) = axes.plot(x, y, linestyle="" if marker else "-", color=_colour(style), **look)
        if band is not None:
            low, high = np.asarray(band)
            axes.fill_between(x, low, high, color=drawn.get_color(), alpha=0.15, linewidth=0)
        if label:
            keys.append((drawn, printable(label)))
    for x, y, text, style, is_below in plot.labels:
        beside: dict[str, Any] = {"xytext": (3, 4), "textcoords": "offset points", "fontsize": 8}
        if is_below:
            beside |= {"xytext": (0, -5), "ha": "right", "va": "top"}
        axes.annotate(printable(text), (x, y), color=_colour(style), **beside)
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_formatter("{x:z,.10g}")
    axes.locator_params(axis="x", nbins=6)
    if keys:
        axes.legend(*zip(*keys, strict=True), frameon=False)
    return figure


def _colour(style: str) -> str | None:
    return next((COLOURS[word] for word in style.split() if word in COLOURS), None)


def image_html(figure: "Figure", inches: tuple[float, float] = (5, 3.2)) -> str:
    """The figure itself, in an element for a page or a notebook."""
    figure.set_size_inches(inches)
    data = b64encode(figure_bytes(figure, ".svg")).decode()
    return parts().image(figure.axes[0].get_title(), f"data:image/svg+xml;base64,{data}")


def figure_format(suffix: str) -> str:
    """The format that a file's suffix names. Ask before any long work, to refuse it early.

    >>> figure_format(".PNG")
    'png'
    """
    if suffix.lower() not in SUFFIXES:
        raise InputError("A plot is written as PNG or SVG. End its file's name in .png or .svg.")
    return suffix.lower()[1:]


def figure_bytes(figure: "Figure", suffix: str) -> bytes:
    """The figure as a ".png" or ".svg" file. No text in it is read as mathematics."""
    import warnings

    from matplotlib import rc_context
    from matplotlib.text import Text

    kind = figure_format(suffix)
    file = BytesIO()
    for text in figure.findobj(Text):
        if "\\mathdefault" not in text.get_text():  # the powers of ten on a logarithmic axis
            text.set_parse_math(False)
    with warnings.catch_warnings(), rc_context({"svg.hashsalt": "wdnlab"}):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(file, format=kind, dpi=150, metadata={"Date": None})
    return file.getvalue()
