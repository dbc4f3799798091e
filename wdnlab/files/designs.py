"""A design that someone has saved: in an EPANET file, in a bill, or as a table of its choices.

Each is first read as a list of real pipes (saved_pipes.py), and as words for any other decisions.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wdnlab.files.built import built, pipes_beside
from wdnlab.files.checks import DIAMETER_MM, listed, quantity
from wdnlab.files.inp import read_network
from wdnlab.files.inp.writer import legal_ids
from wdnlab.files.outputs.designed import own_lines, saved_encoding
from wdnlab.files.saved_pipes import NEAR_M, RealPipe, laid_pipes, named_option, options_in
from wdnlab.files.tables.design import MAX_BILL_ROWS, Contents, read_design_table
from wdnlab.files.tables.sheets import read_sheets
from wdnlab.files.tables.stated import Stated
from wdnlab.files.tables.table import NO_OPTIONS
from wdnlab.files.text import decode, read_bytes
from wdnlab.model import (
    NUMBER,
    Array,
    InputError,
    Ints,
    Layings,
    Model,
    Network,
    Range,
    check_number,
    choices_for,
)
from wdnlab.model.positions import with_own_values
from wdnlab.model.units import INCH_MM

SUFFIXES = ".inp", ".csv", ".xlsx", ".txt", ".tsv", ".xls", ".ods"
MISTAKEN = {"inches": INCH_MM, "metres": 1000, "centimetres": 10, "millimetres": 1 / INCH_MM}


class Saved(NamedTuple):
    model: Model  # with any sizes of the file's own among its options
    choices: Ints
    layings: Layings
    head_m: float | None  # None where the file gives none that is available
    not_in_catalogue: list[str]  # the pipes
    notices: list[str]
    network: Network | None = None  # as the file has it, if that is an EPANET file


def read_design(
    model: Model, path: Path, may_be_partial: bool = True, stated: Stated = NO_OPTIONS
) -> Saved:
    """Only the choices and the head are taken. A notice names whatever else differs.

    If the design `may_be_partial`, a decision that it leaves out stays as in the network's file.
    Otherwise only an old pipe or tank may be left out, and it is kept.
    """
    notices: list[str] = []
    saved = _saved_network(model, path) if _is_inp(path) else None
    contents = _from_inp(model, saved) if saved else read_design_table(model, path, stated, notices)
    pipes = _in_the_unit_meant(model, path, contents, notices)
    options, own_m, layings = laid_pipes(model, pipes, path)
    options |= contents.options
    table = model.decisions
    left_out = [row for row in range(len(table)) if row not in options and row not in own_m]
    for row in left_out:
        if contents.lists_all_works and row < len(table.link) and not _is_new(model, row):
            options[row] = 0 if model.optional[row] else named_option(model, row, "keep", "")
        parent = table.rows.parent[row]
        if parent != row and parent in options and not table.options.value[parent, options[parent]]:
            options[row] = int(table.last[row])  # it does not count, so any option will do
    needed = []
    if missing := table.rows.id[[row for row in left_out if row not in options]].tolist():
        if not may_be_partial:
            can_stay = (table.options.name == "keep").any(axis=1)
            needed = table.rows.id[
                [x for x in left_out if x not in options and not can_stay[x]]
            ].tolist()
        if needed or not model.has_own_design or contents.lists_all_works:
            missing = needed or missing
            what = "diameter for pipe" if missing[0] in model.pipe_ids else "choice for"
            raise InputError(f"{path} gives no {what} {listed(missing)}. Add it.")
        notices.append(f"{path} leaves out {listed(missing)}, so the network's own is taken.")
    value, (choices, is_offered) = table.rows.own.copy(), table.own_choices()
    choices[list(options)], is_offered[list(options)] = list(options.values()), True
    value[list(own_m)], is_offered[list(own_m)] = list(own_m.values()), False
    odd = table.rows.id[~is_offered].tolist() if table.has_prices else []
    model, choices = with_own_values(model, choices, value, ~is_offered)
    if saved and (changes := list(_changes(built(model, choices, layings)[0], saved))):
        notices.append(f"{path} changes {'; '.join(changes)}. Those changes were ignored.")
    head_m = _available_head(model, contents.head_m, notices)
    return Saved(model, choices, layings, head_m, odd, notices, saved)


def typed_design(model: Model, text: str) -> tuple[Model, Ints]:
    """A design that is typed on one line, as for `--diameters`; and the model of its choices."""
    table = model.decisions
    if not table.is_plain and len(words := text.split(",")) == len(table):
        options = [named_option(model, row, word, "--diameters") for row, word in enumerate(words)]
        return model, np.array(options)
    if not table.is_plain:
        raise InputError(
            f"--diameters needs a choice for each of {listed(table.rows.id.tolist())}, as in "
            '"keep,line,duplicate 300". Or give a saved .inp file, or a table of id,choice.'
        )
    words = re.sub(r"(?<=\d) +(?=[a-zA-Z])", "", text).replace(",", " ").split()
    if len(words) != len(model.sized):
        raise InputError(
            f"--diameters has {len(words)} values, but {model.name} has {len(model.sized)} "
            "pipes to size. Give one for each, in mm, with a point for decimals: 609.6,254,..."
        )
    diameter_m = np.zeros(len(words))
    for at, (pipe, word) in enumerate(zip(model.pipe_ids, words, strict=True)):
        where = f"--diameters: the diameter of pipe {pipe}, in mm,"
        value = quantity(word, DIAMETER_MM, NUMBER, where)
        if value or not model.optional[at]:
            diameter_m[at] = check_number(value, Range(1, 100_000), where) / 1000
    return choices_for(model, diameter_m)


def _is_new(model: Model, pipe: int) -> bool:
    """Whether a pipe must be built."""
    return not model.optional[pipe] and "keep" not in model.decisions.options.name[pipe]


def _in_the_unit_meant(
    model: Model, path: Path, contents: Contents, notices: list[str]
) -> dict[str, RealPipe]:
    """Diameters that match the catalogue only in another unit are in it, unless one is named."""
    table, pipes = model.decisions, contents.pipes
    read_m = np.array([pipes[pipe].diameter_m for pipe in model.pipe_ids if pipe in pipes])

    def available(diameter_m: Array) -> bool:
        gaps_m = np.abs(diameter_m[diameter_m != 0, None] - table.sizes_m)
        return bool((gaps_m.min(axis=1) <= NEAR_M).all())

    units = []
    if len(table.sizes_m) and "keep" not in table.options.name and not available(read_m):
        units = [unit for unit, factor in MISTAKEN.items() if available(factor * read_m)]
    if len(units) != 1:
        notices += contents.about_diameters
        return pipes
    cells = (
        str(cell)
        for sheet in read_sheets(path, MAX_BILL_ROWS)
        for row in sheet.rows
        for cell in row.cells
    )
    says_mm = (re.search(r"(?<![a-z])(?:mm|mill?[ií]met)", cell.lower()) for cell in cells)
    if _is_inp(path) or units == ["millimetres"] or any(says_mm):
        raise InputError(
            f"{path}: the diameters are not in the catalogue in the file's own unit, but they "
            f"would be in {units[0]}. Correct the numbers, or the unit."
        )
    notices.append(f"{path} names no unit. It was read in {units[0]}, to match the catalogue.")
    factor = MISTAKEN[units[0]]
    return {name: x._replace(diameter_m=factor * x.diameter_m) for name, x in pipes.items()}


def _is_inp(path: Path) -> bool:
    """Notepad and mail programs add .txt to a name."""
    section = re.compile(r"^[ \t]*\[PIPES\]", re.IGNORECASE | re.MULTILINE)
    return path.suffix.lower() == ".inp" or bool(section.search(decode(read_bytes(path))[0]))


def _available_head(model: Model, head_m: float | None, notices: list[str]) -> float | None:
    if head_m is None or not (pumping := model.pumping):
        return None
    offered_m = (
        pumping.heads_m
        if pumping.pumps
        else np.clip([head_m], pumping.min_head_m, pumping.max_head_m)
    )
    nearest_m = float(offered_m[np.abs(offered_m - head_m).argmin()])
    if abs(nearest_m - head_m) <= 0.01:
        return nearest_m
    notices.append(f"A head of {head_m:.6g} m is not available, so it was ignored.")
    return None


def _saved_network(model: Model, path: Path) -> Network:
    """With the model's own IDs, where saving had to shorten them."""
    saved = read_network(path)
    renamed = legal_ids(own_lines(model.network)[0], saved_encoding(model.network))
    own = {new: old for old, new in renamed.items()}
    names = "junction_ids", "source_ids", "link_ids"
    ids: dict[str, Any] = {x: tuple(own.get(y, y) for y in getattr(saved, x)) for x in names}
    return replace(saved, **ids)


def _from_inp(model: Model, saved: Network) -> Contents:
    optional = set(np.array(model.pipe_ids)[model.optional].tolist())
    nodes, pipes = saved.node_ids, {}
    for link in np.flatnonzero(saved.is_pipe).tolist():
        name, diameter_m = saved.link_ids[link], float(saved.diameter_m[link])
        if name in optional and (not saved.is_open[link] or diameter_m < 1e-3):
            diameter_m = 0.0
        ends = nodes[saved.start[link]], nodes[saved.end[link]]
        pipes[name] = RealPipe(diameter_m, ends, saved.length_m[link], saved.roughness[link])
    options: dict[int, int] = {}
    for subject in model.decisions.subjects:
        if subject.write:
            options |= options_in(model, subject, saved)
            if missing := [x for x in model.decisions.rows_of(subject.name) if x not in options]:
                raise InputError(
                    f"{saved.inp.path}: the {subject.name} of "
                    f"{model.decisions.rows.element[missing[0]]} is none of the options that "
                    f"{model.name} offers. Give the same options as when it was saved."
                )
    lift_m = 0.0
    if pumping := model.pumping:
        levels_m = dict(zip(saved.source_ids, saved.source_head_m.tolist(), strict=True))
        before_m = model.network.source_head_m[pumping.source]
        lift_m = float(levels_m.get(model.network.source_ids[pumping.source], before_m) - before_m)
    return Contents(pipes, options, lift_m if abs(lift_m) > 1e-3 else None)


def _changes(model: Model, saved: Network) -> Iterator[str]:
    own = model.network
    pumped = own.source_ids[model.pumping.source] if model.pumping else None
    sized = set(model.pipe_ids)
    if model.origin:  # an old pipe that gets a new one beside it must stay as it is
        sized -= pipes_beside(model).keys()
    is_priced = model.decisions.sets_roughness
    same_hour = saved.inp.hour == own.inp.hour or saved.schedule.start_s == own.schedule.start_s
    for what, ids, field, tolerance, free in (
        ("the demand of", "junction_ids", "demand_m3_s", 1e-5 if same_hour else np.inf, ()),
        ("the elevation of", "junction_ids", "elevation_m", 0.01, ()),
        ("the level of", "source_ids", "source_head_m", 0.01 if same_hour else np.inf, (pumped,)),
        ("the length of pipe", "link_ids", "length_m", 0.01, ()),
        ("the roughness of pipe", "link_ids", "roughness", 1e-6, sized if is_priced else ()),
        ("the diameter of", "link_ids", "diameter_m", NEAR_M, sized),
    ):
        theirs = dict(zip(getattr(saved, ids), getattr(saved, field), strict=True))
        pairs = zip(getattr(own, ids), getattr(own, field), strict=True)
        if names := [
            name
            for name, value in pairs
            if name not in free and abs(theirs.get(name, value) - value) > tolerance
        ]:
            yield f"{what} {listed(names, 3)}"
    if saved.formula != own.formula:
        yield "the head-loss formula"
    is_open = dict(zip(saved.link_ids, saved.is_open, strict=True))
    optional = set(np.array(model.pipe_ids)[model.optional].tolist())
    if same_hour and (
        switched := [
            link
            for link, was_open in zip(own.link_ids, own.is_open, strict=True)
            if link not in optional and is_open.get(link, was_open) != was_open
        ]
    ):
        yield f"the status of {listed(switched, 3)}"
    if other := _other_layout(model, saved):
        yield f"the layout, at {listed(other, 3)}"


def _other_layout(model: Model, saved: Network) -> list[str]:
    """The IDs that only one of the two has. A part that the design adds may have any ID."""
    stated = model.origin.model.network if model.origin else model.network
    found = set()
    for kind in "link_ids", "node_ids":
        old, ours, theirs = ({*getattr(each, kind)} for each in (stated, model.network, saved))
        found |= (old & ours) - theirs
        if len(theirs - old) != len(ours - old):
            found |= (ours ^ theirs) - old
    return sorted(found)
