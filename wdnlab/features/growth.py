"""Growth: the customers' demands are multiplied, in the saved file too."""

import re
from pathlib import Path

from wdnlab.compat import RELEASED_RULES
from wdnlab.files.inp.lines import Line, option, spelled, with_setting
from wdnlab.files.inp.tidy import with_multiplier_option
from wdnlab.files.inp.writer import MARK
from wdnlab.model import Model, Network, Range
from wdnlab.problem import Feature, Flag, Problem, Spec

WORDS = "includes a growth of"
COMMENT = re.compile(rf" *;{MARK} {WORDS} (\d+\.?\d*)")
WELL_WORDS = "this inflow does not grow, so it is divided by"
WELL_COMMENT = re.compile(rf" *;{MARK} {WELL_WORDS} (\d+\.?\d*)")
DEMAND_PLACES = {"JUNCTIONS": 2, "DEMANDS": 1}
FLAG = Flag(
    "growth",
    "growth",
    Range(0.01, 100),
    "F",
    "Multiply the customers' demands by F, in the saved file too.",
)


def with_growth(
    lines: list[Line], spec: Spec, _: Network, path: Path, notices: list[str]
) -> list[Line]:
    """A growth that an earlier design left in the file is replaced, and is not applied twice."""
    growth = factor = spec["growth"]
    if not spec.get(RELEASED_RULES):
        lines = [_well_kept(line, growth) for line in with_multiplier_option(lines)]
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


def _well_kept(line: Line, growth: float) -> Line:
    """EPANET's multiplier applies to a negative demand too, so that is made smaller first."""
    place = DEMAND_PLACES.get(line.section)
    if not place or not line.has(place, "-") or not float(line.words[place]):
        return line
    earlier = WELL_COMMENT.search(line.text)
    inflow = float(line.words[place]) * (float(earlier[1]) if earlier else 1)
    comment = WELL_COMMENT.sub("", "".join(line.text.partition(";")[1:]))
    line = line.with_word(place, spelled(inflow / growth))
    return line._replace(text=comment, note=f"{WELL_WORDS} {growth:.12g}")


def add_rows(_: Problem, model: Model) -> Model:
    """The network has the growth already."""
    return model


FEATURE = Feature(add_rows, (FLAG,), panel="A town that exists", edits={"growth": with_growth})
