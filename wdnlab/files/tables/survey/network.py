"""The nodes and the pipes that a survey's rows describe, and the checks that they fit together."""

from collections.abc import Iterator
from math import isclose, isnan, nan
from typing import NamedTuple

import numpy as np

from wdnlab.files.checks import suggestion
from wdnlab.files.inp.network import joined_to
from wdnlab.files.names import as_id
from wdnlab.files.tables.columns import NO, YES, numbers, refuse, texts
from wdnlab.files.tables.headings import Column, match
from wdnlab.files.tables.sheets import Row
from wdnlab.files.tables.spelling import plain
from wdnlab.files.tables.survey import columns
from wdnlab.files.tables.table import Table
from wdnlab.model import Array, InputError, shown

SOURCE = Column("", "", "source", "water node")  # what the type of a source says


class Node(NamedTuple):
    id: str
    where: str  # the first row that names it
    figures: dict[str, tuple[float, int]]  # each with the number of its row

    def figure(self, name: str) -> float:
        return self.figures[name][0] if name in self.figures else nan


class Pipe(NamedTuple):
    id: str
    start: Node
    end: Node
    length_m: float  # NaN until it is worked out, if the table has chainages
    diameter_m: float  # NaN for a new pipe
    roughness: float
    may_duplicate: bool
    drop_m: float  # NaN unless the table has it in place of elevations
    flow_m3_s: float  # likewise, in place of demands
    table: Table
    row: Row


Nodes = dict[str, Node]  # by name, whatever its capital letters


def _names(table: Table, column: str) -> list[str]:
    return list(map(as_id, texts(table, column)))


def _figures(table: Table, column: Column) -> Array:
    if column.name not in table.found:
        return np.full(len(table.rows), nan)
    return numbers(table, column, assume_unit=True, blanks=True)


def read_nodes(table: Table, nodes: Nodes) -> None:
    """Add what a table says of its nodes. In a table of pipes, that is about each `to` node."""
    if "node" in table.found:
        sources = [match(text, SOURCE).is_understood for text in texts(table, "type")]
        figures = {each.name: _figures(table, each) for each in columns.FIGURES}
        _add(table, "node", figures, sources, nodes)
        return
    sources = [not name for name in _names(table, "from")]
    figures = {each.name: _figures(table, each) for each in (*columns.FIGURES, columns.CHAINAGE)}
    for column in columns.DROP, columns.RISE:
        if column.name in table.found:  # in the row of a source, the figure is its level
            figures["elevation"] = np.where(sources, _figures(table, column), nan)
    _add(table, "to", figures, sources, nodes)
    if columns.START_ELEVATION.name in table.found:
        pipes = table._replace(
            rows=[x for x, no in zip(table.rows, sources, strict=True) if not no]
        )
        starts = {"elevation": _figures(pipes, columns.START_ELEVATION)}
        pipes = pipes._replace(found=pipes.found | {"elevation": pipes.found["start_elevation"]})
        _add(pipes, "from", starts, [False] * len(pipes.rows), nodes)


def _add(
    table: Table, column: str, figures: dict[str, Array], sources: list[bool], nodes: Nodes
) -> None:
    """A node may stand in several rows, if they agree. An empty cell agrees with any figure."""
    given = {
        name: values.tolist() for name, values in figures.items() if not np.isnan(values).all()
    }
    for at, (row, name) in enumerate(zip(table.rows, _names(table, column), strict=True)):
        if not name:
            raise table.fault(row, column, "needs the name of a node.")
        node = nodes.setdefault(name.casefold(), Node(name, table.where(row), {}))
        for figure, values in given.items():
            value, is_used = values[at], figure in ("demand", "people")
            if isnan(value) or (is_used and value == 0):
                continue
            is_repeat = figure in node.figures
            first, line = node.figures.setdefault(figure, (value, row.line))
            if not isclose(first, value, rel_tol=1e-9, abs_tol=1e-9):
                what = figure.replace("_", " ")
                message = f"gives node {shown(name)} another {what} than row {line}. Keep one."
                raise table.fault(row, figure if figure in table.found else column, message)
            if is_used and is_repeat:
                said = f"{table.where(row)}: the {figure} of {shown(name)} is counted once."
                table.notices.append(said)
        if sources[at]:
            node.figures.setdefault("water_level", (node.figure("elevation"), row.line))


def read_pipes(tables: list[Table], nodes: Nodes) -> list[Pipe]:
    """The pipes of all the tables. One that has no ID gets the first number that is free."""
    pipes = [pipe for table in tables for pipe in _pipes(table, nodes)]
    taken = {name for table in tables for name in _names(table, "pipe")}
    spare_ids = (str(n) for n in range(1, len(pipes) + len(taken) + 1) if str(n) not in taken)
    pipes = [pipe._replace(id=pipe.id or next(spare_ids)) for pipe in pipes]
    by_id: dict[str, Pipe] = {}
    by_ends: dict[frozenset[str], Pipe] = {}
    for pipe in pipes:
        table, row = pipe.table, pipe.row
        if (first := by_id.setdefault(pipe.id, pipe)) is not pipe:
            place = (
                f"row {first.row.line}" if first.table is table else first.table.where(first.row)
            )
            raise table.fault(
                row, "pipe", f"is also the ID of the pipe in {place}. Give each its own."
            )
        first = by_ends.setdefault(frozenset([pipe.start.id, pipe.end.id]), pipe)
        if first.table is not table:
            raise InputError(
                f"{table.where(row)} has the same pipe as {first.table.where(first.row)}. If these "
                "tables are two versions of one network, hide or remove one of them."
            )
        if first is not pipe:
            said = f"{table.where(row)} is a second pipe beside that of row {first.row.line}."
            table.notices.append(said)
    return pipes


def _pipes(table: Table, nodes: Nodes) -> Iterator[Pipe]:
    starts, ends, ids = (_names(table, column) for column in ("from", "to", "pipe"))
    is_pipe = np.array(list(map(bool, starts)))
    length_m, roughness = _figures(table, columns.PIPE_LENGTH), _figures(table, columns.ROUGHNESS)
    if "length" in table.found:
        message = "must be above 0, as this row is a pipe."
        refuse(table, columns.PIPE_LENGTH, is_pipe & ~(length_m > 0), message)
        message = (
            "is a length, but this row has no from node. Name it, or for a source remove the "
            "length."
        )
        refuse(table, columns.PIPE_LENGTH, ~is_pipe & (length_m > 0), message)
    refuse(table, columns.ROUGHNESS, roughness < 20, "is not a Hazen-Williams C, such as 140.")
    bore_m, parallel = _bores(table), [plain(text) for text in texts(table, "parallel")]
    refuse(table, columns.PARALLEL, ~np.isin(parallel, YES + NO), "must be yes or no.")
    drop_m = (
        _figures(table, columns.DROP) if "drop" in table.found else -_figures(table, columns.RISE)
    )
    flow_m3_s = _figures(table, columns.PIPE_FLOW)
    for at in np.flatnonzero(is_pipe).tolist():
        row, start, end = table.rows[at], starts[at].casefold(), ends[at].casefold()
        if start not in nodes:
            cure = "Give it a row of its own: as a source, that row has no from node."
            cure = suggestion(starts[at], [node.id for node in nodes.values()], cure)
            raise table.fault(row, "from", f"is a node that nothing reaches. {cure}")
        if start == end:
            raise table.fault(row, "to", "is also the from node. Name another.")
        figures = length_m[at], bore_m[at], roughness[at], parallel[at] in YES
        yield Pipe(
            ids[at], nodes[start], nodes[end], *figures, drop_m[at], flow_m3_s[at], table, row
        )


def _bores(table: Table) -> Array:
    """The bore of each pipe that exists; NaN for a new one. A wall or an SDR may give it."""
    bore_m, outside_m = _figures(table, columns.DIAMETER), _figures(table, columns.OUTSIDE)
    wall_m, sdr = _figures(table, columns.WALL), _figures(table, columns.SDR)
    refuse(table, columns.DIAMETER, bore_m < 0, "must not be negative.")
    refuse(table, columns.OUTSIDE, outside_m < 0, "must not be negative.")
    wall_m = np.where(np.isnan(wall_m), outside_m / np.where(sdr > 2, sdr, nan), wall_m)
    needs_wall = (outside_m > 0) & ~(bore_m > 0)
    message = (
        "is an outside diameter, but head loss depends on the bore. Give this row a wall "
        "thickness under wall_mm, or its bore under diameter_mm."
    )
    has_wall = (wall_m > 0) & (2 * wall_m < outside_m)
    refuse(table, columns.OUTSIDE, needs_wall & ~has_wall, message)
    return np.where(bore_m > 0, bore_m, np.where(needs_wall, outside_m - 2 * wall_m, nan))


def check_reached(nodes: Nodes, pipes: list[Pipe], sources: dict[str, float]) -> None:
    ends = [(pipe.start.id, pipe.end.id) for pipe in pipes]
    reached = joined_to(sources, ends) & {name for pair in ends for name in pair}
    for node in nodes.values():
        if node.id not in reached:
            raise InputError(
                f"{node.where}: no pipes join node {shown(node.id)} to the rest of the network. "
                "Add the missing pipe, or check how the nodes' names are spelt."
            )
