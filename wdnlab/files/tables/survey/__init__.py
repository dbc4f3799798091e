"""A survey sheet: a network as a table with a row for each pipe, turned into an EPANET file.

The elevation and the demand in a row are those of its `to` node. The nodes may also have a table
of their own: on the same sheet, on another sheet, or in another file.
"""

from collections.abc import Iterator
from math import isnan, nan
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wdnlab.demand import peak_demand
from wdnlab.files.checks import counted, listed
from wdnlab.files.names import as_id
from wdnlab.files.tables import jaltantra
from wdnlab.files.tables.columns import numbers, summarize, texts
from wdnlab.files.tables.headings import has_meaning
from wdnlab.files.tables.layout import offer, ways_to_read
from wdnlab.files.tables.questions import check_roles
from wdnlab.files.tables.sheets import read_sheets
from wdnlab.files.tables.stated import columns_stated
from wdnlab.files.tables.survey import running_totals
from wdnlab.files.tables.survey.columns import ANY, WATER_LEVEL
from wdnlab.files.tables.survey.network import (
    Node,
    Nodes,
    Pipe,
    check_reached,
    read_nodes,
    read_pipes,
)
from wdnlab.files.tables.survey.tables import Tables, find_tables
from wdnlab.files.tables.table import Table
from wdnlab.model import InputError, shown

SUFFIXES = ".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods"
USUAL_ROUGHNESS = 140  # Hazen-Williams C of plastic pipe
DEEPEST_M = 10  # a water level that is further below the ground may be a depth
PLACEHOLDER_M = 0.1  # the diameter that the EPANET file gives a pipe until it is designed


class Survey(NamedTuple):
    text: str  # of the EPANET file
    existing: list[str]  # the pipes that have a diameter
    parallel: list[str]  # those of them that may be duplicated
    is_designed: bool  # every pipe has a diameter
    min_pressure_m: dict[str, float]  # of the nodes that have their own
    workbook: jaltantra.Workbook | None


def read_survey(path: Path, terms: dict[str, Any], notices: list[str]) -> Survey:
    """`terms` is the [survey] of a problem.toml."""
    stated = columns_stated(terms.get("columns"), "--survey-")
    check_roles(ANY, stated)
    sheets = list(read_sheets(path))
    workbook = jaltantra.read_workbook(sheets)
    node_sheets = list(read_sheets(terms["nodes"])) if "nodes" in terms else []
    remarks: list[str] = []  # they follow the note on what was understood
    parts = workbook.tables if workbook else sheets
    tables = find_tables(path, parts, node_sheets, stated, remarks)
    if workbook:
        tables = Tables(*([x._replace(has_fixed_units=True) for x in some] for some in tables))
    nodes, pipes = _network(tables, workbook)
    sources = _sources(tables, nodes, pipes)
    check_reached(nodes, pipes, sources)
    junctions = [node for node in nodes.values() if node.id not in sources]
    demands_m3_s = _demands(tables.pipes[0], junctions, terms)
    if workbook:
        demands_m3_s = [workbook.peak_factor * demand for demand in demands_m3_s]
    _say_what_was_read(tables, sources, pipes, demands_m3_s, notices)
    notices += remarks
    roughness = np.nan_to_num(workbook.roughness if workbook else nan, nan=USUAL_ROUGHNESS)
    text = "\n".join(_inp_lines(nodes, junctions, demands_m3_s, sources, pipes, float(roughness)))
    old = [pipe for pipe in pipes if not isnan(pipe.diameter_m)]
    parallel = [pipe.id for pipe in old if pipe.may_duplicate]
    minima = {x.id: x.figure("min_pressure") for x in junctions if "min_pressure" in x.figures}
    return Survey(text, [x.id for x in old], parallel, len(old) == len(pipes), minima, workbook)


def _network(tables: Tables, workbook: jaltantra.Workbook | None) -> tuple[Nodes, list[Pipe]]:
    nodes: Nodes = {}
    if workbook:
        source = Node(as_id(workbook.source), workbook.where, {"water_level": (workbook.head_m, 0)})
        nodes[source.id.casefold()] = source
    for table in tables.nodes + tables.pipes:
        read_nodes(table, nodes)
    if not (pipes := read_pipes(tables.pipes, nodes)):
        path = tables.pipes[0].path
        raise InputError(f"{path} has no pipe. Give each pipe a row with its from and to nodes.")
    for table in tables.pipes:
        running_totals.check_not_totals(table, pipes)
    running_totals.add_elevations(pipes, nodes)
    running_totals.add_demands(pipes)
    return nodes, running_totals.with_lengths(pipes)


def _sources(tables: Tables, nodes: Nodes, pipes: list[Pipe]) -> dict[str, float]:
    """The water level of each source, by its ID."""
    table, fed = tables.pipes[0], {pipe.end.id for pipe in pipes}
    for each in tables.nodes + tables.pipes:
        _check_heads(each, nodes, fed)
    for node in nodes.values():
        if isnan(node.figure("elevation")) and isnan(node.figure("water_level")):
            raise InputError(f"{node.where}: node {shown(node.id)} has no elevation. Give it one.")
    levels = {node.id: node.figure("water_level") for node in nodes.values()}
    sources = {name: level for name, level in levels.items() if not isnan(level)}
    tops = [node for node in nodes.values() if node.id not in fed]
    if not sources and len(tops) == 1:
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


def _check_heads(table: Table, nodes: Nodes, fed: set[str]) -> None:
    """A water level makes its node a source. But a "head" may be a result, or a tank's height."""
    if WATER_LEVEL.name not in table.found or WATER_LEVEL.name in table.stated.headings:
        return
    index = table.found[WATER_LEVEL.name][0]
    heading, names = table.headings[index], texts(table, "node" if "node" in table.found else "to")
    levels_m = numbers(table._replace(notices=[]), WATER_LEVEL, assume_unit=True, blanks=True)
    is_head = has_meaning(heading, "head")
    for row, name, level_m in zip(table.rows, names, levels_m, strict=True):
        node = nodes[as_id(name).casefold()]
        is_result = is_head and node.id in fed and not isnan(level_m)
        if is_result or level_m < node.figure("elevation") - (0 if is_head else DEEPEST_M):
            why = "a pipe feeds it" if is_result else "its ground is higher"
            raise table.fault(
                row,
                index,
                f"would make {shown(name)} a source at that level, but {why}. If the column is "
                f"not to be read, {offer(table.stated, table.headings, (WATER_LEVEL, None, ''))}. "
                + ways_to_read([WATER_LEVEL], [index], table.headings, table.stated),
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
    each_m3_s = peak_demand(1, litres, factor)
    table.notices.append(
        f"The demand of the people is {np.nansum(people):,.10g} people × {litres:g} L a day × a "
        f"peak factor of {factor:g} ÷ 86,400 s = {1000 * each_m3_s * np.nansum(people):.4g} L/s."
    )
    return (np.nan_to_num(given) + each_m3_s * np.nan_to_num(people)).tolist()


def _say_what_was_read(
    tables: Tables,
    sources: dict[str, float],
    pipes: list[Pipe],
    demands_m3_s: list[float],
    notices: list[str],
) -> None:
    first, *others = tables.pipes + tables.nodes
    levels = listed([f"{shown(name)} at {level_m:,.10g} m" for name, level_m in sources.items()])
    length_m = sum(pipe.length_m for pipe in pipes)
    totals = (
        f"{counted(len(pipes), 'pipe')}, {length_m:,.7g} m in all, and "
        f"{counted(len(demands_m3_s), 'junction')} with a total demand of "
        f"{1000 * sum(demands_m3_s):,.5g} L/s. "
        f"{'Sources' if len(sources) > 1 else 'Source'}: {levels}."
    )
    summarize(first._replace(notices=notices), totals)
    for table in others:
        what = "the nodes" if "node" in table.found else "more pipes"
        start = table.where(table.rows[0]).removeprefix(str(table.path)).strip(" ,")
        summarize(table._replace(notices=notices), f"{what} from {start} on.")


def _inp_lines(
    nodes: Nodes,
    junctions: list[Node],
    demands_m3_s: list[float],
    sources: dict[str, float],
    pipes: list[Pipe],
    usual_roughness: float,
) -> Iterator[str]:
    yield "[JUNCTIONS]\n;ID  Elevation  Demand"
    for node, demand_m3_s in zip(junctions, demands_m3_s, strict=True):
        yield f"{node.id}  {node.figure('elevation'):.10g}  {1000 * demand_m3_s:.10g}"
    yield "\n[RESERVOIRS]\n;ID  Head"
    yield from (f"{name}  {level_m:.10g}" for name, level_m in sources.items())
    yield "\n[PIPES]\n;ID  Node1  Node2  Length  Diameter  Roughness"
    for pipe in pipes:
        diameter_mm = 1000 * (PLACEHOLDER_M if isnan(pipe.diameter_m) else pipe.diameter_m)
        roughness = usual_roughness if isnan(pipe.roughness) else pipe.roughness
        figures = (f"{figure:.10g}" for figure in (pipe.length_m, diameter_mm, roughness))
        yield "  ".join([pipe.id, pipe.start.id, pipe.end.id, *figures])
    yield "\n[OPTIONS]\nUnits LPS\nHeadloss H-W\n\n[COORDINATES]\n;Node  X  Y"
    for node in nodes.values():
        if {"x", "y"} <= node.figures.keys():
            yield f"{node.id}  {node.figure('x'):.12g}  {node.figure('y'):.12g}"
    yield "\n[END]\n"
