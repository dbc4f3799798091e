"""Save a design into the user's own EPANET file, changing as little of its text as will do."""

from collections.abc import Iterator

import numpy as np

from wdnlab.files.inp.controls import rule_actions
from wdnlab.files.inp.lift import lifted
from wdnlab.files.inp.lines import LINKS, SOURCES, Line, rows, spelled, with_rows
from wdnlab.files.inp.network import open_at
from wdnlab.files.inp.writer import file_text, with_legal_ids
from wdnlab.files.text import decode
from wdnlab.hydraulics.project import pipe_values
from wdnlab.hydraulics.toolkit import Units
from wdnlab.model import Array, Network, Problem, once

STATUSES = ("OPEN", "CLOSED", "CV")


def with_accuracy(lines: list[Line], accuracy: str) -> list[Line]:
    rest = [line for line in lines if not (line.section == "OPTIONS" and line.has(0, "ACCU"))]
    return with_rows(rest, "OPTIONS", [Line(0, "OPTIONS", ("Accuracy", accuracy))])


def saved_bytes(problem: Problem, lines: list[Line]) -> bytes:
    """With the encoding and the line ends of the problem's own file."""
    text, encoding = decode(problem.network.inp.raw)
    encoding = "utf-8" if encoding.startswith("utf") else encoding  # EPANET reads no UTF-16
    return file_text(with_legal_ids(lines, encoding), text).encode(encoding)


@once
def own_lines(network: Network) -> tuple[list[Line], Units]:
    """The file's lines, mended and set to the chosen hour, and their units."""
    inp = network.inp
    epanet, lines, _ = open_at(decode(inp.raw)[0], inp.hour, inp.duration_h)
    with epanet:
        return lines, epanet.units()


def designed_lines(problem: Problem, diameter_m: Array, head_m: float) -> list[Line]:
    """Those lines, with a design's sizes, its unbuilt pipes and its head."""
    lines, units = own_lines(problem.network)
    changes = dict(_sized_pipes(lines, problem, diameter_m, units))
    if problem.pumping and head_m:
        source = rows(lines, *SOURCES)[problem.pumping.source]
        changes[source] = lifted(source, problem, head_m, units)
    return _with_statuses([changes.get(line, line) for line in lines], problem, diameter_m)


def _sized_pipes(
    lines: list[Line], problem: Problem, diameter_m: Array, units: Units
) -> Iterator[tuple[Line, Line]]:
    """Each built pipe's row, and that row with its new diameter and roughness."""
    links = rows(lines, *LINKS)
    values = pipe_values(problem, diameter_m[None], units)[0].T
    built = diameter_m > 0
    for link, (diameter, roughness, _) in zip(problem.sized[built], values[built], strict=True):
        yield links[link], _with_number(_with_number(links[link], 4, diameter), 5, roughness)


def _with_number(line: Line, position: int, value: float) -> Line:
    is_same = abs(float(line.words[position]) - value) < 1e-9
    return line if is_same else line.with_word(position, spelled(value))


def _with_statuses(lines: list[Line], problem: Problem, diameter_m: Array) -> list[Line]:
    """Optional pipes open where they are built, and otherwise closed for good."""
    pipes = np.array(problem.pipe_ids, dtype=object)
    built = diameter_m > 0
    status = dict.fromkeys(pipes[problem.optional], "Open") | dict.fromkeys(pipes[~built], "Closed")
    opening = {line for line in rule_actions(lines) if status.get(line.words[2]) == "Closed"}
    lines = [
        line.with_word(5, "CLOSED") if line in opening else _with_status(line, status)
        for line in lines
    ]
    if any(len(line.words) > 2 for line in rows(lines, "STATUS")):  # a range of IDs may cover them
        plain = [line.words[0] for line in rows(lines, "PIPES") if not line.has(-1, "CV")]
        added = [Line(0, "STATUS", (pipe, status[pipe])) for pipe in plain if pipe in status]
        return with_rows(lines, "STATUS", added)
    return lines


def _with_status(line: Line, status: dict[str, str]) -> Line:
    words = line.words
    name = words[1:2] if line.section == "CONTROLS" else words[:1]
    if not (wanted := status.get("".join(name))):
        return line
    if line.section == "PIPES":
        position = 6 if line.has(6, *STATUSES) else 7
        if line.has(position, "CLOSED") != (wanted == "Closed"):
            return line._replace(words=(*words, "0")[:position]).with_word(position, wanted)
    elif line.section == "STATUS" and len(words) == 2:
        return line.with_word(1, wanted)
    elif line.section == "CONTROLS" and wanted == "Closed":
        return line.with_word(2, wanted)
    return line
