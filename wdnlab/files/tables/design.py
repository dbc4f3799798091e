"""A design as a table: each pipe with its diameter or its choice, or a whole bill of materials."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from math import nan
from pathlib import Path
from typing import NamedTuple

from wdnlab.files.checks import counted, grouped, listed, suggestion
from wdnlab.files.names import id_finder
from wdnlab.files.saved_pipes import RealPipe, named_option
from wdnlab.files.tables.columns import numbers, summarize
from wdnlab.files.tables.elements import PIPE
from wdnlab.files.tables.headings import Column, has_meaning, match
from wdnlab.files.tables.layout import Layout
from wdnlab.files.tables.reading import read_table
from wdnlab.files.tables.sheets import MAX_ROWS, Row, text_of
from wdnlab.files.tables.stated import Stated
from wdnlab.files.tables.table import Table
from wdnlab.files.tables.units import LENGTH, PRESSURE
from wdnlab.model import InputError, Model

# fmt: off
ID = PIPE._replace(names=f"{PIPE.names}|decision")
DIAMETER = Column("diameter", "the diameter of each pipe", "diameter", "pipe inner chosen",
                  LENGTH, "mm")
HEAD = Column("head", "the pumping head", "head", "pump", PRESSURE, "m", is_minor=True)
PUMP = Column("pump", "the pump's number", "pump", "id")
CHOICE = Column("choice", "the choice for each pipe", "choice")
ITEM = Column("item", "the kind of each row of a bill", "item")
START = Column("from", "the start node of each pipe", "start")
END = Column("to", "the end node of each pipe", "end")
LAID = Column("length", "the length of each pipe", "length", "", LENGTH, "m", is_minor=True)
# fmt: on
LAYOUT = Layout(
    (ID, HEAD, PUMP, DIAMETER, ITEM, CHOICE, START, END, LAID),
    (ID.name, "diameter|choice"),
    "each pipe and its diameter or its choice, such as pipe,diameter_mm",
    bare=("pipe", "diameter (mm)"),
)
MAX_BILL_ROWS = 4 * MAX_ROWS  # a split pipe has two rows, and there are rows of sums too


class Contents(NamedTuple):
    """What a file says of a design."""

    pipes: dict[str, RealPipe]  # by ID
    options: dict[int, int]  # by the row of each decision that is given in words
    head_m: float | None
    lists_all_works: bool = False  # so a pipe that it leaves out is kept, or is not built
    about_diameters: Sequence[str] = ()  # notes that are false if the diameters are in another unit


def read_design_table(model: Model, path: Path, stated: Stated, notices: list[str]) -> Contents:
    """A row or a column may also give the head, or a pump."""
    ids = frozenset([*model.decisions.rows.id, "total"])  # a bill for no works has only its total
    layout = LAYOUT._replace(keys=(ID.name, ITEM.name), ids=ids)
    table = read_table(path, layout, notices, stated, MAX_BILL_ROWS)
    if {"pipe", "total"} & {_cell(table, row, ITEM) for row in table.rows}:
        return _from_bill(model, table)
    for column in ITEM, START, END, LAID:  # only a bill needs them
        table.found.pop(column.name, None)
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
    table = table._replace(notices=[])
    if table.unused or table.left_out or table.titles:
        summarize(table, f"{counted(len(rows), 'pipe')}.")
    if DIAMETER.name not in table.found:
        return Contents({}, _in_words(model, table, rows), head_m, about_diameters=table.notices)
    diameters_m = numbers(table._replace(rows=list(rows.values())), DIAMETER, assume_unit=True)
    pairs = zip(rows.items(), diameters_m.tolist(), strict=True)
    pipes = {
        name: RealPipe(size_m, work=_cell(table, row, CHOICE)) for (name, row), size_m in pairs
    }
    return Contents(pipes, {}, head_m, about_diameters=table.notices)


def _cell(table: Table, row: Row, column: Column) -> str:
    """As text; empty if the table has no such column."""
    if column.name not in table.found:
        return ""
    return text_of(row.cell(table.found[column.name][0])).removeprefix("'")


def _in_words(model: Model, table: Table, rows: dict[str, Row]) -> dict[int, int]:
    """The option that each row's choice names. A row with no choice is left out."""
    options = {}
    for at, name in enumerate(model.decisions.rows.id):
        if (row := rows.get(name)) and (choice := _cell(table, row, CHOICE)):
            where = f"{table.sheet.where} {row.line}"
            options[at] = named_option(model, at, choice, where)
    return options


def _from_bill(model: Model, table: Table) -> Contents:
    items = defaultdict(list, grouped(table.rows, lambda row: _cell(table, row, ITEM)))
    laid = table._replace(rows=items["pipe"])
    notes: list[str] = []
    diameters_m = numbers(laid._replace(notices=notes), DIAMETER, assume_unit=True).tolist()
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
    head_m = _head_m(model, table.path, given)
    return Contents(pipes, others, head_m, lists_all_works=True, about_diameters=notes)


def _pipe_finder(model: Model) -> Callable[[str], str | None]:
    """From an ID as it is written to the link that it means, if only one can be meant."""
    known, spelt = set(model.network.link_ids), id_finder(model.network.link_ids)
    loose = grouped(known, _loosely)

    def find(written: str) -> str | None:
        plainer = spelt(written), re.sub(r"[.,]0+$|^(?i:p(?:ipe)? ?)", "", written)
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
        if match(written, column).is_understood:
            alone = table._replace(rows=[row], headings=[written] * len(table.headings))
            figure = column._replace(name=DIAMETER.name)
            return {column.name: float(numbers(alone, figure, assume_unit=True)[0])}
    if has_meaning(written, "total|cost"):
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
