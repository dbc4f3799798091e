"""Growth: every demand is multiplied, in the saved file too. A comment there says by how much."""

import re
from pathlib import Path

from wdnlab.files.inp.lines import Line, option, spelled, with_setting
from wdnlab.files.inp.writer import MARK
from wdnlab.model import Model, Network, Range
from wdnlab.problem import Feature, Flag, Problem, Spec

WORDS = "includes a growth of"
COMMENT = re.compile(rf" *;{MARK} {WORDS} (\d+\.?\d*)")
FLAG = Flag(
    "growth", "growth", Range(0.01, 100), "F", "Multiply every demand by F, in the saved file too."
)


def with_growth(
    lines: list[Line], spec: Spec, _: Network, path: Path, notices: list[str]
) -> list[Line]:
    """A growth that an earlier design left in the file is replaced, and is not applied twice."""
    growth = factor = spec["growth"]
    own = option(lines, "DEMA", "MULT")
    if own and len(own.words) > 2:
        factor *= float(own.words[2])
    if own and (earlier := COMMENT.search(own.text)):
        factor /= float(earlier[1])
        notices.append(
            f"{path.name} {WORDS} {earlier[1]} already. --growth {growth:g} replaces it."
        )
    lines = with_setting(lines, "OPTIONS", "Demand Multiplier", spelled(factor))
    new = option(lines, "DEMA", "MULT")
    assert new
    noted = new._replace(text="", note=f"{WORDS} {growth:.12g}")
    return [noted if line is new else line for line in lines]


def add_rows(_: Problem, model: Model) -> Model:
    """The network has the growth already."""
    return model


FEATURE = Feature(add_rows, (FLAG,), panel="A town that exists", edits={"growth": with_growth})
