"""Standard output that cannot take every symbol, or that has failed."""

import codecs
import os
import sys
from io import TextIOWrapper
from unicodedata import normalize

# Each stand-in is as wide as its symbol, so that tables and plots stay in line.
PAIRS = r"""
✓v ✗x ●x ○o ★* ◆# ■# □T ◉P ◊V •* ·. ×x −- –- …. ≤< ≥> ▒= █#
─- ━- │| ┃| →> ←< ↑^ ↓v ↘\ ↖\ ↗/ ↙/ εe
"""
STAND_INS = {pair[0]: pair[1] for pair in PAIRS.split()}


def _plainly(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_stand_in, error.object[error.start : error.end])), error.end


def _stand_in(letter: str) -> str:
    """A look-alike, a letter without its accent, or else its code.

    >>> [_stand_in(letter) for letter in "✓⠒ő水"]
    ['v', '.', 'o', '\\\\u6c34']
    """
    if letter in STAND_INS:
        return STAND_INS[letter]
    if "\u2800" <= letter <= "\u28ff":  # the dots of a plot
        return "."
    if "\u2500" <= letter <= "\u257f":  # the corners of a box
        return "+"
    bare = normalize("NFKD", letter).encode("ascii", "ignore").decode()
    return bare or ascii(letter)[1:-1]


def use_stand_ins() -> None:
    codecs.register_error("plainly", _plainly)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, TextIOWrapper) and stream.errors != "plainly":
            stream.reconfigure(errors="plainly")


def discard_output() -> None:
    """After standard output has failed, or Python would try it again on leaving."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
