"""Mend what people really save, so that EPANET 2.2 opens it and solves it for full demand.

Each step takes the lines and gives them back, with a note on each one that it changed. What
cannot be mended without a guess at the hydraulics is refused.
"""

import re
from collections.abc import Iterator
from math import pi, sqrt

import numpy as np

from wdnlab.files.inp.lines import (
    DATA,
    HYDRAULIC,
    LINKS,
    MAX_ID_BYTES,
    MAX_WORDS,
    NODES,
    NUMBER,
    Line,
    ids,
    is_number,
    option,
    rows,
    spelled,
    split_lines,
    with_rows,
)
from wdnlab.files.inp.versions import from_epanet_23
from wdnlab.hydraulics.toolkit import version
from wdnlab.model import shown

DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?", re.ASCII)
MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
DASHES = str.maketrans("\N{MINUS SIGN}\N{EN DASH}", "--")
TIME_UNITS = "AM", "PM", "SEC", "MIN", "HOU", "DAY"
LEAST_TRIALS = 40
LOOSEST_ACCURACY = 0.001  # what EPANET's own editor starts a project with


def tidy(text: str) -> list[Line]:
    """The lines of a file, mended."""
    lines = _with_plain_numbers(split_lines(text))
    if version() >= 20300:
        lines = with_multiplier_option(lines)
    lines = [_with_plain_time(line) for line in _with_tank_diameters(from_epanet_23(lines))]
    nodes, links = set(ids(lines, *NODES)), set(ids(lines, *LINKS))
    lines = [_without_strays(_for_design(_unless_cut_short(line)), nodes, links) for line in lines]
    return [piece for line in lines for piece in _wrapped(line)]


def _with_plain_numbers(lines: list[Line]) -> list[Line]:
    """Decimal commas, typographic minus signs and over-long numbers, as EPANET reads numbers."""
    names = set(ids(lines, *NODES, *LINKS, "PATTERNS", "CURVES"))
    words = {word for line in rows(lines, *DATA) for word in line.words} - names
    plain = {word: number for word in words if (number := _plain_number(word)) != word}
    if any("," in word for line in rows(lines, *HYDRAULIC) for word in plain.keys() & line.words):
        for section in HYDRAULIC:
            _refuse_thousands(rows(lines, section), names)

    def mended(line: Line) -> Line:
        odd = plain.keys() & line.words
        if not odd or line.section not in DATA:
            return line
        note = "read commas in numbers as decimal points" if "," in "".join(odd) else ""
        return line._replace(words=tuple(map(plain.get, line.words, line.words)), note=note)

    return [mended(line) for line in lines] if plain else lines


def _plain_number(word: str) -> str:
    """
    >>> [_plain_number(word) for word in ("2,5", "1,2,3", "J1")]
    ['2.5', '1,2,3', 'J1']
    """
    number = word if word.isascii() else word.translate(DASHES)
    if "," in number and DECIMAL_COMMA.fullmatch(number):
        number = number.replace(",", ".")
    if len(number) > MAX_ID_BYTES and is_number(number):
        return spelled(float(number))
    return number if number == word or NUMBER.fullmatch(number) else word


def _refuse_thousands(section: list[Line], names: set[str]) -> None:
    """In a file with commas, 1,200 and 1.200 need other numbers beside them to show the mark."""
    words = {word for line in section for word in line.words} - names
    numbers = {word for word in words if NUMBER.fullmatch(word) or DECIMAL_COMMA.fullmatch(word)}
    doubtful = set(filter(MAYBE_THOUSANDS.fullmatch, numbers))
    certain = "".join(numbers - doubtful)
    decimal_mark = next((mark for mark in ".," if mark in certain), None)
    for line in section:
        for word in line.words:
            if word in doubtful and word[-4] != decimal_mark:
                whole, fraction = word[:-4], word[-3:]
                raise line.fault(
                    f"{shown(word)} could be {whole}{fraction} or {whole}.{fraction}, as this file "
                    "has commas in numbers. Use a decimal point throughout, and no thousands mark."
                )


def with_multiplier_option(lines: list[Line]) -> list[Line]:
    """A multiplier among the demands becomes the option, as EPANET 2.3 takes it for a junction."""
    junctions = set(ids(lines, "JUNCTIONS"))
    old = [
        line
        for line in rows(lines, "DEMANDS")
        if line.has(0, "MULT") and len(line.words) > 1 and line.words[0] not in junctions
    ]
    if not old:
        return lines
    moved = {line: line._replace(words=(), note="moved a multiplier to [OPTIONS]") for line in old}
    lines = [moved.get(line, line) for line in lines]
    last = old[-1]
    if (stated := option(lines, "DEMAND", "MULT")) and stated.number > last.number:
        return lines
    words = "Demand", "Multiplier", last.words[1]
    return with_rows(lines, "OPTIONS", [Line(last.number, "OPTIONS", words)])


def _with_tank_diameters(lines: list[Line]) -> list[Line]:
    """EPANET takes a tank with no diameter for an endless reservoir, even if it has a volume curve.

    Such a tank gets the mean diameter of its curve. EPANET then uses the curve itself.
    """
    mended = {}
    for tank in rows(lines, "TANKS"):
        if len(tank.words) < 8 or not is_number(tank.words[5]) or float(tank.words[5]):
            continue
        points = [x.words[1:3] for x in rows(lines, "CURVES") if x.words[0] == tank.words[7]]
        if not points or not all(len(x) == 2 and all(map(is_number, x)) for x in points):
            continue  # it has no curve, or EPANET will say what is wrong with that curve
        depth, volume = np.ptp(np.array(points, dtype=float), axis=0)
        if not depth or not volume:
            raise tank.fault(
                f"tank {shown(tank.words[0])} has no diameter, and its volume curve does not rise. "
                "Give it a diameter."
            )
        note = f"gave tank {tank.words[0]} a diameter, so that EPANET uses its volume curve"
        diameter = f"{sqrt(4 / pi * volume / depth):.4g}"
        mended[tank] = tank.with_word(5, diameter)._replace(note=note)
    return [mended.get(line, line) for line in lines] if mended else lines


def _with_plain_time(line: Line) -> Line:
    """EPANET acts at hour 0 if a control has another word after its time and its unit."""
    if line.section != "CONTROLS" or not line.has(4, "TIME", "CLOCKTIME"):
        return line
    count = 7 if line.has(6, *TIME_UNITS) else 6
    if len(line.words) <= 7:  # EPANET itself refuses an unknown unit
        return line
    extra = shown(" ".join(line.words[count:]))
    how = "every day" if line.has(4, "CLOCKTIME") else "once"
    note = f"ignored {extra} after the time of a control, which acts {how}"
    return line._replace(words=line.words[:count], note=note)


def _unless_cut_short(line: Line) -> Line:
    """EPANET crashes, and does not complain, where these rows lack their last word."""
    if line.section == "RULES" and len(line.words) == 1:
        raise line.fault(
            f"{shown(line.words[0])} is alone on its line in [RULES]. Complete or delete it."
        )
    if line.section == "SOURCES" and len(line.words) == 2 and not is_number(line.words[1]):
        return line.ignored("[SOURCES] that have no strength")
    return line


def _for_design(line: Line) -> Line:
    """Options that would keep a design from being judged, converged, at full demand."""
    if line.section != "OPTIONS" or len(line.words) < 2:
        return line
    value = float(line.words[1]) if is_number(line.words[1]) else None
    if line.has(0, "DEMAND") and line.has(1, "MODEL") and line.has(2, "PDA"):
        note = "solved demand-driven, not pressure-driven: a design must meet the full demand"
        return line.with_word(2, "DDA")._replace(note=note)
    if line.has(0, "TRIAL") and value is not None and value < LEAST_TRIALS:
        return line.with_word(1, "200")._replace(note="raised the Trials option, which was too low")
    if line.has(0, "ACCU") and value is not None and value > LOOSEST_ACCURACY:
        return line.with_word(1, str(LOOSEST_ACCURACY))._replace(note="tightened a loose accuracy")
    if line.has(0, "HYDR"):
        return line.ignored("the file of saved hydraulics, as each design is solved again")
    return line


def _without_strays(line: Line, nodes: set[str], links: set[str]) -> Line:
    """Map and water-quality rows outlive the elements that they describe."""
    if not line.words:
        return line
    section = line.section
    name = line.words[0]
    of_node = section in ("COORDINATES", "SOURCES", "MIXING")
    if (of_node or (section == "QUALITY" and len(line.words) == 2)) and name not in nodes:
        return line.ignored(f"[{section}] of nodes that are not in the network")
    if section == "VERTICES" and name not in links:
        return line.ignored("[VERTICES] of links that are not in the network")
    if section == "TAGS" and not _is_tag(line, nodes, links):  # EPANET 2.3 would refuse the file
        return line.ignored("[TAGS] that tag no node or link of the network")
    is_point = len(line.words) > 2 and is_number(line.words[1]) and is_number(line.words[2])
    if section in ("COORDINATES", "VERTICES") and not is_point:
        return line.ignored(f"[{section}] that are not two numbers")
    if section == "END" and line.has(0, "[") and not line.has(0, "[END]"):
        return line._replace(note="ignored sections below [END], as EPANET does")
    return line


def _is_tag(line: Line, nodes: set[str], links: set[str]) -> bool:
    names = nodes if line.has(0, "NODE") else links if line.has(0, "LINK") else set()
    return len(line.words) > 2 and line.words[1] in names


def _wrapped(line: Line) -> Iterator[Line]:
    """A long list goes on several lines, or EPANET would drop its end without a word."""
    if len(line.words) <= MAX_WORDS or line.section not in ("PATTERNS", "REPORT"):
        yield line
        return
    name, *values = line.words
    for start in range(0, len(values), 12):
        text = "" if start else line.text
        yield line._replace(words=(name, *values[start : start + 12]), text=text)
