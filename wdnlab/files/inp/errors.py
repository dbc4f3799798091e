"""Open tidied lines in EPANET, and turn its error report into one message with a cure."""

import os
import re
from difflib import get_close_matches
from itertools import pairwise
from typing import NamedTuple

from wdnlab.files.checks import grouped, suggestion
from wdnlab.files.inp.lines import (
    DATA,
    INCIDENTAL,
    LINKS,
    NODES,
    Line,
    aliases,
    ids,
    rows,
    safe_text,
)
from wdnlab.files.inp.versions import METRIC_FLOWS, flow_curves
from wdnlab.hydraulics.toolkit import FORMULAS, Epanet, EpanetError, version
from wdnlab.model import InputError, shown

ERROR = re.compile(r"Error (\d+): (?:Error \d+:)?(.*)")
QUOTED_LINE = re.compile(r" ;(\d+)$", re.MULTILINE)
PATIENCE = 5  # EPANET reports ten errors at a time; after this many tries, whole sections go

HYDRAULIC_KEYS = {  # EPANET's shortest spelling, and the full word
    "OPTIONS": {
        "UNIT": "UNITS", "HEADL": "HEADLOSS", "PRESSURE": "PRESSURE", "PATT": "PATTERN",
        "DEMAND": "DEMAND", "VISC": "VISCOSITY", "SPEC": "SPECIFIC", "EMIT": "EMITTER",
    },
    "TIMES": {"PATT": "PATTERN", "STAR": "START", "DURA": "DURATION"},
}  # fmt: skip
US_FLOWS = ("CFS", "GPM", "MGD", "IMGD", "AFD")
CHOICES = {
    "UNIT": (*METRIC_FLOWS[:-1], *US_FLOWS),
    "HEADL": FORMULAS,
    "PRESSURE": ("METERS", "KPA", "PSI"),
    "DEMAND": ("MULTIPLIER and a number above 0", "MODEL and DDA"),
}
FORMS = {
    "JUNCTIONS": "ID, elevation, then optionally demand and pattern",
    "RESERVOIRS": "ID, head, then optionally a pattern",
    "TANKS": "ID, elevation, initial, minimum and maximum level, diameter",
    "PIPES": "ID, two nodes, length, diameter, roughness, then optionally minor loss and a status "
    "of Open, Closed or CV",
    "PUMPS": "ID, two nodes, then HEAD and a curve, or POWER and a number",
    "VALVES": "ID, two nodes, diameter, type (PRV, PSV, PBV, FCV, TCV or GPV), setting",
    "DEMANDS": "junction, demand, then optionally a pattern",
    "EMITTERS": "junction, coefficient",
    "STATUS": "link, then Open, Closed or a setting",
    "PATTERNS": "ID, then one or more factors",
    "CURVES": "ID, x, y",
    "CONTROLS": "LINK id status, then AT TIME t, AT CLOCKTIME t or IF NODE id ABOVE/BELOW value",
    "RULES": "a clause, in the order RULE, IF, AND/OR, THEN, ELSE, PRIORITY",
    "OPTIONS": "a keyword and its value, such as Viscosity 1.0",
    "TIMES": "a keyword and a time, such as Pattern Timestep 1:30",
}
LEAST_WORDS = {"JUNCTIONS": 2, "RESERVOIRS": 2, "TANKS": 2, "PIPES": 6, "PUMPS": 3, "VALVES": 6}
UNDEFINED = {
    203: ("node", NODES),
    204: ("link", LINKS),
    205: ("pattern", ("PATTERNS",)),
    206: ("curve", ("CURVES",)),
}
NAMED_IN_REPORT = {
    225: ("TANKS",),
    226: ("PUMPS",),
    227: ("PUMPS",),
    228: ("TANKS",),
    230: ("CURVES",),
    232: ("PATTERNS",),
    233: NODES,
    234: NODES,
}
FAULTS = {
    207: "the status of a check valve and the setting of a GPV cannot be set. Delete this line.",
    215: "this ID is already in use. Rename one of the two.",
    219: "a PRV, PSV or FCV cannot join a reservoir or tank. Put a short pipe between them.",
    220: "this valve cannot share a node with another valve. Put a short pipe between them.",
    222: "it starts and ends at the same node. Correct one end, or delete it.",
    225: "its levels must be minimum <= initial <= maximum, and within any volume curve.",
    226: "it has no head curve. Add HEAD and a curve's ID, or POWER and a number.",
    227: "its head curve is not valid. In [CURVES], the head must fall as the flow rises.",
    228: "its volume curve is not valid. In [CURVES], the volume must rise with the level.",
    230: "its x values must rise from each point to the next. Reorder them.",
    232: "it has no factors. Add some, or delete it.",
    **dict.fromkeys((233, 234), "it is not connected to any pipe. Connect it, or delete it."),
}


class Complaint(NamedTuple):
    """One error of EPANET's."""

    code: int
    word: str  # the one at fault, if it says
    line: Line | None


def open_lines(lines: list[Line], attempt: int = 0) -> tuple[Epanet, list[Line]]:
    """An open project, and the lines less any that EPANET refused and the hydraulics can spare."""
    for line in rows(lines, *LEAST_WORDS):
        if len(line.words) < LEAST_WORDS[line.section]:  # EPANET 2.3 would make up the rest
            raise _explained(Complaint(201, "", line), lines)
    try:
        return Epanet(safe_text(lines)), lines
    except EpanetError as error:
        complaints = _complaints(str(error), lines)
    refused = {each.line for each in complaints if each.line and _is_spare(each.line)}
    for complaint in complaints:
        if complaint.line not in refused:
            raise _explained(complaint, lines)
    if attempt >= PATIENCE:
        refused = set(filter(_is_spare, rows(lines, *{line.section for line in refused})))
    return open_lines([_spared(line) if line in refused else line for line in lines], attempt + 1)


def element(line: Line) -> str:
    """What a row describes, for a message.

    >>> element(Line(9, "PIPES", ("P1", "A", "B")))
    "pipe 'P1'"
    """
    if line.section in (*NODES, *LINKS, "PATTERNS", "CURVES"):
        return f"{line.section.lower()[:-1]} {shown(line.words[0])}"
    return f"{shown(' '.join(line.words))} in [{line.section}]"


def check_curves(lines: list[Line]) -> None:
    """EPANET opens a file whose curves run backwards, and then fails or misreads the tank."""
    points = grouped(rows(lines, "CURVES"), lambda line: line.words[0])
    for line in rows(lines, "PUMPS", "VALVES"):
        for curve in flow_curves(line):
            for before, after in pairwise(points[curve]):
                if float(after.words[1]) <= float(before.words[1]):
                    raise after.fault(f"{element(after)}: {FAULTS[230]}")
    for tank in rows(lines, "TANKS"):
        for before, after in pairwise(points.get("".join(tank.words[7:8]), [])):
            if any(float(after.words[at]) < float(before.words[at]) for at in (1, 2)):
                fault = f"as the volume curve of {element(tank)}, it must rise with the level"
                raise after.fault(f"{element(after)}: {fault}. Correct its points.")


def check_solvable(epanet: Epanet, lines: list[Line]) -> None:
    """What EPANET 2.2 refuses as it reads a file, 2.3 refuses only as it starts its solver."""
    if version() < 20300:
        return
    try:
        epanet.call("openH")
    except EpanetError as error:
        epanet.call("copyreport", os.fsencode(os.devnull))  # this flushes the report
        report = epanet.file.with_name("report.txt").read_text("latin-1")
        epanet.close()
        raise _explained(_complaints(f"{report}\n{error}", lines)[0], lines) from None
    epanet.call("closeH")


def _complaints(report: str, lines: list[Line]) -> list[Complaint]:
    """The errors in a report; at least one. Most quote their line, and the rest name an element."""
    by_number = {line.number: line for line in reversed(rows(lines, *DATA))}
    real = {alias: word for word, alias in aliases(lines).items()}
    complaints = []
    for error in ERROR.finditer(report):
        code = int(error[1])
        said = re.sub(r" in \[\w+\] section:\s*$", "", error[2])
        word = "".join(said.split()[-1:])
        word = real.get(word, word)
        quoted = QUOTED_LINE.search(report, error.end())
        if code in NAMED_IN_REPORT:
            named = (row for row in rows(lines, *NAMED_IN_REPORT[code]) if row.words[0] == word)
            complaints.append(Complaint(code, word, next(named, None)))
        elif code != 200:
            complaints.append(Complaint(code, word, by_number[int(quoted[1])] if quoted else None))
    return complaints or [Complaint(200, "", None)]


def _is_spare(line: Line) -> bool:
    """Whether the hydraulics are surely the same without this line."""
    if line.section in HYDRAULIC_KEYS:
        return not line.has(0, *HYDRAULIC_KEYS[line.section]) and not _meant(line)
    return line.section in INCIDENTAL


def _meant(line: Line) -> str | None:
    """The keyword that an unknown option may stand for, by its spelling or its value."""
    keys = HYDRAULIC_KEYS[line.section]
    for key in ("UNIT", "HEADL"):
        if key in keys and line.words[-1].upper() in CHOICES[key]:
            return keys[key]
    words = [*keys.values(), "MULTIPLIER"]
    return next(iter(get_close_matches(line.words[0][:40].upper(), words, cutoff=0.75)), None)


def _spared(line: Line) -> Line:
    if line.section in HYDRAULIC_KEYS:
        return line.ignored(f"{element(line)}, which EPANET 2.2 does not accept")
    return line.ignored(f"rows of [{line.section}] that EPANET 2.2 does not accept")


def _explained(complaint: Complaint, lines: list[Line]) -> InputError:
    code, word, line = complaint
    if code == 224:
        return InputError("it has no source of water. Add a row to [RESERVOIRS] or [TANKS].")
    if line is None:
        return InputError(f"EPANET refuses it with error {code}. Open it in EPANET to see where.")
    if code in UNDEFINED:
        word = word if line.section != "RULES" else "".join(line.words[2:3])
        return line.fault(f"{element(line)}: {_undefined(code, word, line, lines)}")
    return line.fault(f"{element(line)}: {FAULTS.get(code) or _malformed(code, word, line)}")


def _undefined(code: int, word: str, line: Line, lines: list[Line]) -> str:
    kind, sections = UNDEFINED[code]
    for row in rows(lines, *sections):
        if row.words[0] == word and row.number > line.number:
            cure = f"Move [{row.section}] above [{line.section}]."
            return f"{kind} {shown(word)} is not defined until line {row.number}. {cure}"
    cure = f"Add it to {' or '.join(f'[{section}]' for section in sections)}, or correct the name."
    return f"{kind} {shown(word)} is not defined. {suggestion(word, ids(lines, *sections), cure)}"


def _malformed(code: int, word: str, line: Line) -> str:
    form = f"A row in this section has the form: {FORMS[line.section]}."
    if line.section in HYDRAULIC_KEYS and not line.has(0, *HYDRAULIC_KEYS[line.section]):
        return f"EPANET has no such keyword. Did you mean {_meant(line)}? If not, delete the line."
    for key, choices in CHOICES.items():
        if line.section == "OPTIONS" and line.has(0, key):
            return f"EPANET does not accept this value. Use one of: {', '.join(choices)}."
    values = line.words[1:] or line.words  # an ID may have a comma, unless it is the whole row
    if any("," in each for each in values):
        return "a comma cannot be read here. Separate values with spaces; write numbers as 1234.5."
    if word not in line.words or line.section == "TIMES":
        return f"EPANET cannot read it. {form}"
    if code in (202, 209, 211):
        return f"{shown(word)} is not a number that EPANET accepts there. {form}"
    return f"EPANET does not accept {shown(word)} there. {form}"
