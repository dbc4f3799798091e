"""A survey sheet: a network as a table with a row for each pipe, turned into an EPANET file.

The elevation and the demand in a row are those of its `to` node. The nodes may also have a table
of their own, on another worksheet or in another file.
"""

import re
import unicodedata
from collections.abc import Iterator
from math import isclose, isnan, nan
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wdnlab.files.checks import listed, suggestion
from wdnlab.files.inp.network import joined_to
from wdnlab.files.tables.columns import numbers, refuse
from wdnlab.files.tables.elements import DRAWN, NODE
from wdnlab.files.tables.sheets import Row, text_of
from wdnlab.files.tables.spelling import FLOW, LENGTH, Column, plain, spelt
from wdnlab.files.tables.table import Layout, Table, read_table
from wdnlab.model import InputError, shown
from wdnlab.model.units import DAY_S, LENGTHS_M

SUFFIXES = ".csv", ".tsv", ".xlsx", ".xls", ".ods"
USUAL_ROUGHNESS = 140  # Hazen-Williams C of plastic pipe
PLACEHOLDER_M = 0.1  # the diameter that the EPANET file gives a pipe until it is designed
METRES = {spelt(unit): LENGTHS_M[unit] for unit in ("m", "ft")} | {"km": LENGTHS_M["km"]}
A_NODE = r"(?:node|junction|point|station|no|nodo|nudo|knoten|noeud|id|name)"
ELEVATION = r"\b(?:elev\w*|altitude?|ground|level|rl|gl|cota|hohe|hoehe|z)\b"
FROM = r"from|start|upstream|u per s|1|de|desde|von|inici\w+|orige[mn]|montante|amont"
TO = r"to|end|downstream|d per s|2|a|para|hasta|nach|bis|final|destino|jusante|aval|vers"
DISTANCE = r"\b(?:length|len|distance|comprimento|longitud|longueur|lae?nge)\b|^l(?: m| km| ft)?$"
PEOPLE = r"\b(?:people|persons|population|pop|(?:in)?habitant\w*|poblacion|populacao|einwohner)\b"
A_PIPE = r"^(?:pipe|link|section|trecho|tramo|tuberia)(?: id| name| no| number)?$"
COLUMNS = {
    column.name: column
    for column in (
        Column("from", rf"^(?:{A_NODE} )*(?:{FROM})(?: ?{A_NODE})*$|^node1$"),
        Column("to", rf"^(?:{A_NODE} )*(?:{TO})(?: ?{A_NODE})*$|^node2$"),
        Column("length", DISTANCE, METRES),
        Column("roughness", r"\b(?:roughness|rugosi\w+|hazen|hw)\b|^c(?: value| factor)?$"),
        Column("people", PEOPLE),
        Column("demand", DRAWN, FLOW),
        Column("diameter", r"\b(?:diam\w*|dia|bore|durchmesser)\b", LENGTH),
        Column("water level", r"^(?:source |total )?head\b|\bwater level\b|\bhgl\b", METRES),
        Column("elevation", ELEVATION, METRES),
        Column("x", r"^(?:x|east\w*|lon|long|longitude)\b|\bx$"),
        Column("y", r"^(?:y|north\w*|lat|latitude)\b|\by$"),
        Column("type", r"^(?:node )?(?:type|kind|tipo)$"),
        Column("pipe", A_PIPE),
        NODE,
    )
}
PIPES = Layout(
    tuple(COLUMNS.values()),
    lambda names: {"from", "to", "length"} <= names,
    "the columns from, to, length_m, elevation_m and demand_l_s; or, if it is a price list, give "
    "it with --catalog",
)
NODES = Layout(
    PIPES.columns,
    lambda names: {"node", "elevation"} <= names and "to" not in names,
    "the columns node, elevation_m and demand_l_s",
)
FIGURES = "elevation", "water level", "demand", "people", "x", "y"  # of a node
DAILY = re.compile(r"\b(?:daily|day|diari[oa]|annual|yearly|monthly|hourly|tages\w*)\b")
SOURCE = re.compile(r"\b(?:source|reservoir|spring|intake|fonte|fuente|quelle)\b")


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
    length_m: float
    diameter_m: float  # NaN for a new pipe
    roughness: float


class Survey(NamedTuple):
    text: str  # of the EPANET file
    existing: list[str]  # the pipes that have a diameter
    is_designed: bool  # every pipe has one


Nodes = dict[str, Node]  # by name, whatever its capital letters


def read_survey(path: Path, terms: dict[str, Any], notices: list[str]) -> Survey:
    """`terms` is the [survey] of a problem.toml."""
    table = read_table(path, PIPES, notices)
    table = table._replace(rows=[row for row in table.rows if not _is_total(table, row)])
    nodes: Nodes = {}
    has_own_table = "nodes" in terms or "elevation" not in table.found
    if has_own_table:
        _read_nodes(_node_table(path, terms, notices), "node", nodes)
    _read_nodes(table, "to", nodes)
    pipes = list(_pipes(table, nodes))
    if not pipes:
        raise InputError(f"{path} has no pipe. Give each pipe a row with its from and to nodes.")
    sources = _sources(table, nodes, pipes, has_own_table)
    _check_reached(nodes, pipes, sources)
    junctions = [node for node in nodes.values() if node.id not in sources]
    demands_m3_s = _demands(table, junctions, terms)
    existing = [pipe.id for pipe in pipes if not isnan(pipe.diameter_m)]
    text = "\n".join(_inp_lines(nodes, junctions, demands_m3_s, sources, pipes))
    return Survey(text, existing, len(existing) == len(pipes))


def _node_table(path: Path, terms: dict[str, Any], notices: list[str]) -> Table:
    if "nodes" not in terms and path.suffix.lower() != ".xlsx":
        raise InputError(
            f"{path} has no column elevation_m. Add it, or give a table of nodes with --nodes FILE."
        )
    return read_table(terms.get("nodes", path), NODES, notices)


def _name(table: Table, row: Row, column: str) -> str:
    """A cell as an EPANET ID, which has no spaces or semicolons. A spreadsheet's 7.0 is 7."""
    text = text_of(row.cell(table.found[column][0])) if column in table.found else ""
    text = unicodedata.normalize("NFC", text).removeprefix("'").strip("-–— ")
    return re.sub(r'[\s;"]+|^(?=\[)', "_", re.sub(r"^(\d+)\.0$", r"\1", text))


def _is_total(table: Table, row: Row) -> bool:
    ends = _name(table, row, "from"), _name(table, row, "to")
    return not all(ends) and any(re.match(r"(?:sub ?)?total|sum$", plain(x)) for x in row.texts())


def _column(table: Table, name: str) -> list[float]:
    if name not in table.found:
        return [nan] * len(table.rows)
    is_daily = any(DAILY.search(plain(table.headings[at])) for at in table.found[name])
    return numbers(table, COLUMNS[name], assume_unit=not is_daily, blanks=True).tolist()


def _read_nodes(table: Table, column: str, nodes: Nodes) -> None:
    """A node may stand in several rows, if they agree. An empty cell agrees with any figure."""
    columns = [_column(table, name) for name in FIGURES]
    for row, *values in zip(table.rows, *columns, strict=True):
        where = table.where(row)
        if not (name := _name(table, row, column)):
            raise table.fault(row, column, "needs the name of a node.")
        node = nodes.setdefault(name.casefold(), Node(name, where, {}))
        for figure, value in zip(FIGURES, values, strict=True):
            is_used = figure in ("demand", "people")
            if isnan(value) or (is_used and value == 0):
                continue
            first, line = node.figures.setdefault(figure, (value, row.line))
            if not isclose(first, value, rel_tol=1e-9, abs_tol=1e-9):
                message = f"gives node {shown(name)} another {figure} than row {line}. Keep one."
                raise table.fault(row, figure, message)
            if is_used and line != row.line:
                table.notices.append(f"{where}: the {figure} of {shown(name)} is counted once.")
        has_no_pipe = column == "to" and not _name(table, row, "from")
        if has_no_pipe or (column == "node" and SOURCE.search(plain(_name(table, row, "type")))):
            node.figures.setdefault("water level", (node.figure("elevation"), row.line))


def _pipes(table: Table, nodes: Nodes) -> Iterator[Pipe]:
    lengths_m, diameters_m, roughness = (
        _column(table, x) for x in ("length", "diameter", "roughness")
    )
    is_pipe = np.array([bool(_name(table, row, "from")) for row in table.rows])
    message = "must be above 0, as this row is a pipe."
    refuse(table, COLUMNS["length"], is_pipe & ~np.greater(lengths_m, 0), message)
    message = (
        "is a length, but this row has no from node. Name it, or for a source remove the length."
    )
    refuse(table, COLUMNS["length"], ~is_pipe & np.greater(lengths_m, 0), message)
    refuse(table, COLUMNS["diameter"], np.less(diameters_m, 0), "must not be negative.")
    message = "is not a Hazen-Williams C, such as 140."
    refuse(table, COLUMNS["roughness"], np.less(roughness, 20), message)
    id_column = "pipe" if "pipe" in table.found else "node"  # a heading such as "id" is the pipe's
    taken = {_name(table, row, id_column) for row in table.rows}
    spare_ids = (str(n) for n in range(1, 2 * len(table.rows) + 1) if str(n) not in taken)
    lines: dict[str, int] = {}
    joined: dict[frozenset[str], int] = {}
    for at in np.flatnonzero(is_pipe).tolist():
        row = table.rows[at]
        start, end = (_name(table, row, column) for column in ("from", "to"))
        if start.casefold() not in nodes:
            cure = "Give it a row of its own: as a source, that row has no from node."
            cure = suggestion(start, [node.id for node in nodes.values()], cure)
            raise table.fault(row, "from", f"is a node that nothing reaches. {cure}")
        if start.casefold() == end.casefold():
            raise table.fault(row, "to", "is also the from node. Name another.")
        name = _name(table, row, id_column) or next(spare_ids)
        if lines.setdefault(name, row.line) != row.line:
            message = f"is also the ID of the pipe in row {lines[name]}. Give each its own."
            raise table.fault(row, id_column, message)
        ends = nodes[start.casefold()], nodes[end.casefold()]
        first = joined.setdefault(frozenset(end.id for end in ends), row.line)
        if first != row.line:
            table.notices.append(f"{table.where(row)} is a second pipe beside that of row {first}.")
        yield Pipe(name, *ends, lengths_m[at], diameters_m[at] or nan, roughness[at])


def _sources(table: Table, nodes: Nodes, pipes: list[Pipe], may_guess: bool) -> dict[str, float]:
    """The water level of each source, by its ID."""
    for node in nodes.values():
        if isnan(node.figure("elevation")) and isnan(node.figure("water level")):
            raise InputError(f"{node.where}: node {shown(node.id)} has no elevation. Give it one.")
    levels = {node.id: node.figure("water level") for node in nodes.values()}
    sources = {name: level for name, level in levels.items() if not isnan(level)}
    fed = {pipe.end.id for pipe in pipes}
    tops = [node for node in nodes.values() if node.id not in fed]
    if not sources and may_guess and len(tops) == 1:
        table.notices.append(f"No pipe leads to node {shown(tops[0].id)}, so it is the source.")
        return {tops[0].id: tops[0].figure("elevation")}
    if not sources:
        raise InputError(
            f"{table.path} has no source. Add a row that has no from node, with the source under "
            "to and its water level under elevation."
        )
    if len(sources) == len(nodes):
        raise InputError(f"{table.path}: every node has a water level. Give one only to a source.")
    using = [node.id for node in nodes.values() if node.figures.keys() & {"demand", "people"}]
    if ignored := [name for name in using if name in sources]:
        message = f"A source needs no pipe, so the demand of {listed(ignored)} is ignored."
        table.notices.append(message)
    return sources


def _check_reached(nodes: Nodes, pipes: list[Pipe], sources: dict[str, float]) -> None:
    ends = [(pipe.start.id, pipe.end.id) for pipe in pipes]
    reached = joined_to(sources, ends) & {name for pair in ends for name in pair}
    for node in nodes.values():
        if node.id not in reached:
            raise InputError(
                f"{node.where}: no pipes join node {shown(node.id)} to the rest of the network. "
                "Add the missing pipe, or check how the nodes' names are spelt."
            )


def _demands(table: Table, nodes: list[Node], terms: dict[str, Any]) -> list[float]:
    """A node's demand is the one that is given, or else that of its people."""
    given = np.array([node.figure("demand") for node in nodes])
    people = np.where(np.isnan(given), [node.figure("people") for node in nodes], nan)
    for node in nodes:
        if node.figure("people") < 0:
            raise InputError(f"{node.where}: node {shown(node.id)} has fewer than 0 people.")
    if wells := [node.id for node in nodes if node.figure("demand") < 0]:
        table.notice(f"the demand of {listed(wells)} is negative, so water flows in there.")
    if both := [node.id for node in nodes if {"demand", "people"} <= node.figures.keys()]:
        table.notice(f"{listed(both)} has a demand, so its people are not counted.")
    if np.isnan(people).all():
        return np.nan_to_num(given).tolist()
    if not {"litres_per_head", "peak_factor"} <= terms.keys():
        raise InputError(
            f"{table.path} counts people. Say how much water they use, for example with "
            "--litres-per-head 50 --peak-factor 3."
        )
    litres, factor = terms["litres_per_head"], terms["peak_factor"]
    each_m3_s = litres / 1000 * factor / DAY_S
    table.notices.append(
        f"The demand of the people is {np.nansum(people):,.10g} people × {litres:g} L a day × a "
        f"peak factor of {factor:g} ÷ 86,400 s = {1000 * each_m3_s * np.nansum(people):.4g} L/s."
    )
    return (np.nan_to_num(given) + each_m3_s * np.nan_to_num(people)).tolist()


def _inp_lines(
    nodes: Nodes,
    junctions: list[Node],
    demands_m3_s: list[float],
    sources: dict[str, float],
    pipes: list[Pipe],
) -> Iterator[str]:
    yield "[JUNCTIONS]\n;ID  Elevation  Demand"
    for node, demand_m3_s in zip(junctions, demands_m3_s, strict=True):
        yield f"{node.id}  {node.figure('elevation'):.10g}  {1000 * demand_m3_s:.10g}"
    yield "\n[RESERVOIRS]\n;ID  Head"
    yield from (f"{name}  {level_m:.10g}" for name, level_m in sources.items())
    yield "\n[PIPES]\n;ID  Node1  Node2  Length  Diameter  Roughness"
    for name, start, end, length_m, diameter_m, roughness in pipes:
        diameter_mm = 1000 * np.nan_to_num(diameter_m, nan=PLACEHOLDER_M)
        c = np.nan_to_num(roughness, nan=USUAL_ROUGHNESS)
        yield f"{name}  {start.id}  {end.id}  {length_m:.10g}  {diameter_mm:.10g}  {c:.10g}"
    yield "\n[OPTIONS]\nUnits LPS\nHeadloss H-W\n\n[COORDINATES]\n;Node  X  Y"
    for node in nodes.values():
        if {"x", "y"} <= node.figures.keys():
            yield f"{node.id}  {node.figure('x'):.12g}  {node.figure('y'):.12g}"
    yield "\n[END]\n"
