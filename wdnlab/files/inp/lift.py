"""A pumping head in an EPANET file: it is added to a source's level, and a comment says so."""

import re

from wdnlab.files.inp.lines import SOURCES, Line, rows, spelled, split_lines
from wdnlab.files.inp.network import with_lines
from wdnlab.files.inp.tidy import tidy
from wdnlab.files.inp.writer import MARK
from wdnlab.files.text import decode
from wdnlab.hydraulics.project import lifted_level
from wdnlab.hydraulics.toolkit import Epanet, Units
from wdnlab.model import Model, Network

WORDS = "includes a pumping head of"
COMMENT = re.compile(rf" *;{MARK} {WORDS} (\d+\.?\d*(?:e[-+]\d+)?) m")


def lifted(source: Line, model: Model, head_m: float, units: Units) -> Line:
    """The pumped source's row, raised by a head."""
    assert model.pumping
    level = lifted_level(model, float(source.words[1]), head_m, units)
    if len(source.words) == 3 and not model.network.source_head_m[model.pumping.source]:
        source = source._replace(words=source.words[:2])
    return source.with_word(1, spelled(level))._replace(note=f"{WORDS} {head_m:.12g} m")


def saved_lift_m(model: Model) -> float:
    """The head that an earlier design left in the pumped source's level; 0 if none did."""
    assert model.pumping
    if WORDS not in (text := decode(model.network.inp.raw)[0]):
        return 0.0
    source = rows(split_lines(text), *SOURCES)[model.pumping.source]
    return sum(map(float, COMMENT.findall(source.text)))


def without_lift(model: Model, lift_m: float) -> Network:
    """The network as it was before that head was added, which must not be counted twice."""
    assert model.pumping
    inp = model.network.inp
    lines = tidy(decode(inp.raw)[0])
    source = rows(lines, *SOURCES)[model.pumping.source]
    with Epanet(inp.text) as epanet:
        level = lifted_level(model, float(source.words[1]), -lift_m, epanet.units())
    lowered = source.with_word(1, spelled(round(level, 9)))._replace(
        text=COMMENT.sub("", source.text)
    )
    return with_lines(model.network, [lowered if line is source else line for line in lines])
