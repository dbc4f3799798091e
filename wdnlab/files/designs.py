"""A design that someone has saved: in an EPANET file, in a bill, or as a table of its choices.

Each is first read as a list of real pipes (saved_pipes.py), and as words for any other decisions.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from math import nan
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wdnlab.files.built import built
from wdnlab.files.checks import listed, suggestion
from wdnlab.files.inp import read_network
from wdnlab.files.inp.writer import legal_ids
from wdnlab.files.outputs.designed import own_lines, saved_encoding
from wdnlab.files.saved_pipes import NEAR_M, RealPipe, laid_pipes, named_option, options_in
from wdnlab.files.tables.columns import numbers
from wdnlab.files.tables.elements import PIPE
from wdnlab.files.tables.sheets import Row, read_sheets, text_of
from wdnlab.files.tables.spelling import LENGTH, PRESSURE, Column, plain
from wdnlab.files.tables.table import Layout, Table, read_table
from wdnlab.files.text import decode, read_bytes
from wdnlab.model import Array, InputError, Ints, Layings, Model, Network
from wdnlab.model.positions import with_own_values
from wdnlab.model.units import INCH_MM

SUFFIXES = ".inp", ".csv", ".xlsx", ".txt"
MISTAKEN = {"inches": INCH_MM, "metres": 1000, "centimetres": 10, "millimetres": 1 / INCH_MM}
DIAMETER = Column("diameter", r"^(?!outside).*\b(?:diam\w*|size|d)\b", LENGTH)
HEAD = Column("head", r"^(?:pump(?:ing)? )?(?:head|h)(?: m| ft| psi)?$", PRESSURE)
PUMP = Column("pump", r"^pump(?: (?:no|number))?$")
ITEM = Column("item", r"^item$")  # as in a bill of materials
ID = PIPE._replace(pattern=rf"{PIPE.pattern}|^decision$")
CHOICE = Column("choice", r"^(?:choice|action|work)$")
START, END = Column("from", r"^from$"), Column("to", r"^to$")
LAID = Column("length", r"^length\b", LENGTH)
LAYOUT = Layout(
    (ID, HEAD, PUMP, DIAMETER, ITEM, CHOICE, START, END, LAID),
    lambda names: ID.name in names and bool(names & {DIAMETER.name, CHOICE.name}),
    "each pipe and its diameter or its choice, such as pipe,diameter_mm",
    is_partial=True,
    bare=("pipe", "diameter (mm)"),
)


class Saved(NamedTuple):
    model: Model  # with any sizes of the file's own among its options
    choices: Ints
    layings: Layings
    head_m: float | None  # None where the file gives none that is available
    not_on_sale: list[str]  # the pipes
    notices: list[str]


class Contents(NamedTuple):
    """What a file says of a design."""

    pipes: dict[str, RealPipe]  # by ID
    options: dict[int, int]  # by the row of each decision that is given in words
    head_m: float | None
    lists_all_works: bool = False  # so a pipe that it leaves out is kept, or is not built


def read_design(model: Model, path: Path, may_be_partial: bool = True) -> Saved:
    """Only the choices and the head are taken. A notice names whatever else differs.

    If the design `may_be_partial`, a decision that it leaves out stays as in the network's file.
    """
    notices: list[str] = []
    saved = _saved_network(model, path) if _is_inp(path) else None
    contents = _from_inp(model, saved) if saved else _from_table(model, path, notices)
    pipes = _in_the_unit_meant(model, path, contents.pipes, notices)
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
    if missing := table.rows.id[[row for row in left_out if row not in options]].tolist():
        if not may_be_partial or not model.has_own_design or contents.lists_all_works:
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
    return Saved(model, choices, layings, head_m, odd, notices)


def _is_new(model: Model, pipe: int) -> bool:
    """Whether a pipe must be built."""
    return not model.optional[pipe] and "keep" not in model.decisions.options.name[pipe]


def _in_the_unit_meant(
    model: Model, path: Path, pipes: dict[str, RealPipe], notices: list[str]
) -> dict[str, RealPipe]:
    """Diameters that match the catalogue only in another unit are in it, unless one is named."""
    table = model.decisions
    read_m = np.array([pipes[pipe].diameter_m for pipe in model.pipe_ids if pipe in pipes])

    def available(diameter_m: Array) -> bool:
        gaps_m = np.abs(diameter_m[diameter_m != 0, None] - table.sizes_m)
        return bool((gaps_m.min(axis=1) <= NEAR_M).all())

    if not len(table.sizes_m) or "keep" in table.options.name or available(read_m):
        return pipes
    units = [unit for unit, factor in MISTAKEN.items() if available(factor * read_m)]
    if len(units) != 1:
        return pipes
    cells = (str(cell) for sheet in read_sheets(path) for row in sheet.rows for cell in row.cells)
    says_mm = (re.search(r"(?<![a-z])(?:mm|mill?[ií]met)", cell.lower()) for cell in cells)
    if _is_inp(path) or units == ["millimetres"] or any(says_mm):
        raise InputError(
            f"{path}: the diameters are not in the catalogue in the file's own unit, but they "
            f"would be in {units[0]}. Correct the numbers, or the unit."
        )
    notices[:] = [notice for notice in notices if "names no unit" not in notice]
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
    if other := sorted({*saved.link_ids} ^ {*own.link_ids} | {*saved.node_ids} ^ {*own.node_ids}):
        yield f"the layout, at {listed(other, 3)}"


def _from_table(model: Model, path: Path, notices: list[str]) -> Contents:
    """A row or a column may also give the head, or a pump."""
    table = read_table(path, LAYOUT._replace(ids=frozenset(model.pipe_ids)), notices)
    if ITEM.name in table.found:
        return _from_bill(model, table)
    place = table.found[ID.name][0]
    pipe_named = _pipe_finder(model)
    row_of = {name: row for row, name in enumerate(model.decisions.rows.id)}
    given = _in_columns(table)
    rows: dict[str, Row] = {}
    for row in table.rows:
        written = text_of(row.cell(place))
        name = written if written in row_of else pipe_named(written)
        if name in rows:
            raise table.fault(row, place, "appears twice. Keep one row for each pipe.")
        if name:
            rows[name] = row
        else:
            given |= _in_row(model, table, row)
    if others := [name for name in rows if name not in row_of]:
        notices.append(f"{path}: ignored pipes that are not to be sized: {listed(others)}.")
    head_m = _head_m(model, path, given)
    if DIAMETER.name not in table.found:
        return Contents({}, _in_words(model, table, rows), head_m)
    diameters_m = numbers(table._replace(rows=list(rows.values())), DIAMETER, assume_unit=True)
    pairs = zip(rows.items(), diameters_m.tolist(), strict=True)
    pipes = {
        name: RealPipe(size_m, work=_cell(table, row, CHOICE)) for (name, row), size_m in pairs
    }
    return Contents(pipes, {}, head_m)


def _cell(table: Table, row: Row, column: Column) -> str:
    """As text; empty if the table has no such column."""
    if column.name not in table.found:
        return ""
    return text_of(row.cell(table.found[column.name][0])).removeprefix("'")


def _in_words(model: Model, table: Table, rows: dict[str, Row]) -> dict[int, int]:
    """The option that each row's choice names."""
    options = {}
    for at, name in enumerate(model.decisions.rows.id):
        if row := rows.get(name):
            where = f"{table.sheet.where} {row.line}"
            options[at] = named_option(model, at, _cell(table, row, CHOICE), where)
    return options


def _from_bill(model: Model, table: Table) -> Contents:
    items = defaultdict(list)
    for row in table.rows:
        items[_cell(table, row, ITEM)].append(row)
    laid = table._replace(rows=items["pipe"])
    diameters_m = numbers(laid, DIAMETER, assume_unit=True).tolist()
    lengths_m = (
        numbers(laid, LAID, True).tolist() if LAID.name in table.found else [nan] * len(laid.rows)
    )
    pipe_named, pipes = _pipe_finder(model), {}
    for row, diameter_m, length_m in zip(laid.rows, diameters_m, lengths_m, strict=True):
        name, *ends, work = (_cell(table, row, column) for column in (ID, START, END, CHOICE))
        if ends[0] in model.network.node_ids and ends[1] in model.network.node_ids:
            name = pipe_named(name) or name
        if name in pipes:
            raise table.fault(row, table.found[ID.name][0], "appears twice. Keep one of its rows.")
        pipes[name] = RealPipe(diameter_m, tuple(ends), length_m, work=work)
    given = {}
    if items["pump"] and (pump := _cell(table, items["pump"][0], ID)).isdigit():
        given[PUMP.name] = float(pump)
    elif items["pumping head"]:
        given[HEAD.name] = float(numbers(table._replace(rows=items["pumping head"]), LAID)[0])
    others = _in_words(model, table, {_cell(table, row, ID): row for row in items["choice"]})
    return Contents(pipes, others, _head_m(model, table.path, given), lists_all_works=True)


def _pipe_finder(model: Model) -> Callable[[str], str | None]:
    """From an ID as it is written to the link that it means, if only one can be meant."""
    known = set(model.network.link_ids)
    loose: dict[str, list[str]] = {}
    for link in known:
        loose.setdefault(_loosely(link), []).append(link)

    def find(written: str) -> str | None:
        plainer = written.removeprefix("'"), re.sub(r"[.,]0+$|^(?i:p(?:ipe)? ?)", "", written)
        alike = loose.get(_loosely(written), [])
        forms = written, *plainer, *(alike if len(alike) == 1 else [])
        return next((form for form in forms if form in known), None)

    return find


def _loosely(pipe: str) -> str:
    """
    >>> [_loosely(name) for name in ("P1", "p-1", "Pipe 1", "1")]
    ['1', '1', '1', '1']
    """
    return re.sub(r"^p(?:ipe)?[ _-]?", "", pipe.lower())


def _in_columns(table: Table) -> dict[str, float]:
    given: dict[str, float] = {}
    for column in (column for column in (HEAD, PUMP) if column.name in table.found):
        values = {x for x in numbers(table, column, True, blanks=True).tolist() if x == x}
        if len(values) > 1:
            raise InputError(f"{table.path} gives more than one {column.name}. Keep one.")
        given |= dict(zip([column.name], values, strict=False))
    return given


def _in_row(model: Model, table: Table, row: Row) -> dict[str, float]:
    """A row such as head,12.5, whose figure stands in the column of diameters."""
    place = table.found[PIPE.name][0]
    written = text_of(row.cell(place))
    for column in (HEAD, PUMP) if DIAMETER.name in table.found else ():
        if re.search(column.pattern, plain(written)):
            alone = table._replace(rows=[row], headings=[written] * len(table.headings))
            figure = column._replace(name=DIAMETER.name)
            return {column.name: float(numbers(alone, figure, assume_unit=True)[0])}
    if re.search(r"\b(?:total|cost|sum)\b", plain(written)):
        return {}
    cure = suggestion(written, model.pipe_ids, f"It has {listed(model.pipe_ids)}.")
    raise table.fault(row, place, f"is not a pipe of {model.name}. {cure}")


def _head_m(model: Model, path: Path, given: dict[str, float]) -> float | None:
    if PUMP.name not in given or not model.pumping:
        return given.get(HEAD.name)
    heads_m = {pump.number: pump.head_m for pump in model.pumping.pumps}
    if given[PUMP.name] not in heads_m:
        raise InputError(
            f"{path}: there is no pump {given[PUMP.name]:g}. Give an available pump, or a head."
        )
    return heads_m[int(given[PUMP.name])]
