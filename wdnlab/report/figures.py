"""Figures for files. Matplotlib is slow to import, so it is loaded when the first is made."""

from io import BytesIO
from typing import TYPE_CHECKING

from wdnlab.model import InputError
from wdnlab.report.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SUFFIXES = ".png", ".svg"


def new_figure(title: str = "", x_label: str = "", y_label: str = "") -> tuple["Figure", "Axes"]:
    """A figure in the house style, with one pair of axes. It needs no window and no pyplot."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 5), layout="constrained")
    axes = figure.add_subplot(title=printable(title), xlabel=x_label, ylabel=y_label)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.92")
    axes.set_axisbelow(True)
    return figure, axes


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

    kind, file = figure_format(suffix), BytesIO()
    for text in figure.findobj(Text):
        if "\\mathdefault" not in text.get_text():  # the powers of ten on a logarithmic axis
            text.set_parse_math(False)
    with warnings.catch_warnings(), rc_context({"svg.hashsalt": "wdnlab"}):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(file, format=kind, dpi=150, metadata={"Date": None})
    return file.getvalue()
