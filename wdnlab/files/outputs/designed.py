"""A design in the user's own EPANET file, with few changes; and a file for each critical case."""

import re
from functools import cache, partial
from math import inf

import numpy as np

from wdnlab.evaluation.readings import at_their_worst
from wdnlab.files.checks import listed
from wdnlab.files.inp.lift import lifted
from wdnlab.files.inp.lines import (
    LINKS,
    SOURCES,
    STEM_BYTES,
    Line,
    aliases,
    rows,
    spelled,
    split_lines,
    with_rows,
)
from wdnlab.files.inp.network import open_at
from wdnlab.files.inp.times import lasting, rule_actions
from wdnlab.files.inp.writer import encoded, legal_ids, with_legal_ids
from wdnlab.files.text import decode
from wdnlab.hydraulics.epanet import solve_each
from wdnlab.hydraulics.project import Project, pipe_values
from wdnlab.hydraulics.toolkit import Units
from wdnlab.model import Design, Ints, Mask, Model, Network, cached_per_record

STATUSES = ("OPEN", "CLOSED", "CV")
MOST_FILES = 20


def saved_encoding(network: Network) -> str:
    encoding = decode(network.inp.raw)[1]
    return "utf-8" if encoding.startswith("utf") else encoding


def saved_bytes(model: Model, lines: list[Line]) -> bytes:
    """With the encoding and the line ends of the network's own file."""
    return encoded(with_legal_ids(lines, saved_encoding(model.network)), model.network.inp.raw)


def changed_ids(model: Model) -> list[str]:
    """A note on each kind of ID that the saved file cannot have in full."""
    notes = []
    if renamed := legal_ids(own_lines(model.network)[0], saved_encoding(model.network)):
        pairs = listed([f"{old} is {new}" for old, new in renamed.items()], 3)
        notes.append(f"EPANET does not accept some IDs, so in the saved file {pairs}.")
    if origin := model.origin:
        ids = origin.model.pipe_ids
        changed = {*origin.layings, *np.flatnonzero(np.bincount(origin.pipe) > 1).tolist()}
        if long := [ids[at] for at in sorted(changed) if len(ids[at].encode()) > STEM_BYTES]:
            notes.append(
                f"The IDs of the new parts of pipe {listed(long, 3)} are shortened. Each begins "
                f"with only the first {STEM_BYTES} characters of the pipe's ID."
            )
    return notes


@cached_per_record
def own_lines(network: Network) -> tuple[list[Line], Units]:
    """The file's lines, mended and set to the chosen hour, and their units."""
    inp = network.inp
    epanet, lines, _ = open_at(decode(inp.raw)[0], 0 if inp.is_moved else inp.hour, inp.duration_h)
    with epanet:
        return lines, epanet.units()


def designed_lines(model: Model, choices: Ints, head_m: float) -> list[Line]:
    """The file's lines, with the sizes, the unbuilt pipes and the head of a built design."""
    lines, units = own_lines(model.network)
    is_built = model.decisions.solved_pipes(choices)[0] > 0
    links = rows(lines, *LINKS)
    values = pipe_values(model, choices[None], units)[0].T[is_built]
    changes = {
        links[link]: with_number(with_number(links[link], 4, diameter), 5, roughness)
        for link, (diameter, roughness, _) in zip(model.sized[is_built], values, strict=True)
    }
    if model.pumping and head_m:
        source = rows(lines, *SOURCES)[model.pumping.source]
        changes[source] = lifted(source, model, head_m, units)
    return _with_statuses([changes.get(line, line) for line in lines], model, is_built)


def with_number(line: Line, position: int, value: float) -> Line:
    is_same = abs(float(line.words[position]) - value) < 1e-9
    return line if is_same else line.with_word(position, spelled(value))


def _with_statuses(lines: list[Line], model: Model, built: Mask) -> list[Line]:
    """Optional pipes open where they are built, and otherwise closed for good."""
    pipes = np.array(model.pipe_ids, dtype=object)
    status = dict.fromkeys(pipes[model.optional], "Open") | dict.fromkeys(pipes[~built], "Closed")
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


def critical_scenarios(model: Model, design: Design) -> dict[str, tuple[int, int]]:
    """By file name, each scenario and time in which some node or pipe is at its worst, in order."""
    rows = model.scenarios.rows
    found: list[tuple[float, int, int]] = []
    for worst in (at_their_worst(model, design, x) for x in ("pressure", "velocity")):
        found += zip(worst.margin, worst.scenario.tolist(), worst.time_s.tolist(), strict=True)
    times: dict[int, int] = {}
    for margin, row, time_s in sorted(found):
        if margin < inf:
            times.setdefault(row, time_s)
    files = {}
    for number, (row, time_s) in enumerate(list(times.items())[:MOST_FILES], start=1):
        words = re.sub(r"\W+", "-", rows[row].name).strip("-")[:40]
        files[f"{number:02}-{words}.inp"] = row, time_s
    return files


def case_files(model: Model, design: Design) -> dict[str, bytes]:
    """Each file by its name. A steady state is written by EPANET, from what it has just solved."""
    table = model.scenarios
    wanted = critical_scenarios(model, design)
    lines = designed_lines(model, design.choices, float(design.head_m))
    files = {}
    steady = {}
    for name, (row, time_s) in wanted.items():
        if table.rows[row].kind == "continued":
            files[name] = saved_bytes(model, lasting(lines, table.end_s))
        elif table.rows[row].kind == "simulation":
            files[name] = saved_bytes(model, lines)
        else:
            steady[row, time_s] = name
    projects = cache(partial(Project, model, None))
    for project, row, time_s, _ in solve_each(projects, design.choices, float(design.head_m)):
        if (row, time_s) in steady:
            files[steady.pop((row, time_s))] = _as_solved(project)
    return {name: files[name] for name in wanted if name in files}


def _as_solved(project: Project) -> bytes:
    """The project's present scenario as a file of one instant, with the user's own IDs."""
    model = project.model
    real = {alias: word for word, alias in aliases(own_lines(model.network)[0]).items()}
    lines = split_lines(project.epanet.saved_text())
    lines = [line._replace(words=tuple(map(real.get, line.words, line.words))) for line in lines]
    return saved_bytes(model, lasting(lines, 0))
