"""Tables about a network's elements: limits and demands by node, hydrants, and groups of pipes."""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache
from itertools import compress
from pathlib import Path

import numpy as np

from wdnlab.files.checks import counted, listed, suggestion
from wdnlab.files.names import id_finder
from wdnlab.files.tables.columns import answers, numbers, refuse, summarize, texts
from wdnlab.files.tables.headings import Column, has_meaning
from wdnlab.files.tables.layout import Layout, other
from wdnlab.files.tables.reading import read_table
from wdnlab.files.tables.sheets import Row, text_of
from wdnlab.files.tables.stated import Stated
from wdnlab.files.tables.table import NO_OPTIONS, Table
from wdnlab.files.tables.units import FLOW, PRESSURE
from wdnlab.model import Array, InputError, Ints, Network, shown

# fmt: off
NODE = Column("node", "the name of each node", "node|node name|id|name", "id model")
MIN_PRESSURE = Column(
    "min_pressure", "the minimum pressure at each node",
    "minimum pressure|required pressure|pmin|minimum head", "node required allowed head",
    PRESSURE, "m",
)
LIMITS = (
    MIN_PRESSURE._replace(names=f"{MIN_PRESSURE.names}|minimum"),
    Column("max_pressure", "the maximum pressure at each node",
           "maximum pressure|pmax|maximum head|maximum", "node allowed head", PRESSURE, "m"),
)
DEMAND = Column("demand", "the demand of each node", "demand|flow|unit",
                "node water rate peak base maximum required", FLOW, "L/s")
DEMANDS = (
    Column("extra_demand", "the extra demand of each node",
           "extra demand|extra flow|fire demand|fire flow", "node fire required rate", FLOW, "L/s"),
    DEMAND,
)
HYDRANTS = (
    NODE._replace(about="each hydrant's junction",
                  names="node|node name|hydrant|hydrant name|id|name"),
    Column("flow", "the fire flow of each hydrant", "fire|required flow|flow|demand|unit",
           "hydrant flow demand required rate water", FLOW, "L/s"),
    other("tested flow|base demand|base flow", "fire", FLOW),
    other("pressure", "fire tested minimum required", PRESSURE),
)
PIPE = Column("pipe", "the ID of each pipe", "pipe|pipe name|id", "id")
GROUP = Column("group", "the group of each pipe", "group", "pipe name id")
# fmt: on


def read_nodes(
    path: Path, network: Network, wanted: tuple[Column, ...], stated: Stated, notices: list[str]
) -> dict[str, Array]:
    """Each wanted column that the file has, by junction, in SI, and NaN where it is silent."""
    needs = NODE.name, "|".join(column.name for column in wanted)
    example = "a node and its limits, such as node,min_pressure_m,max_pressure_m"
    layout = Layout((NODE, *wanted), needs, example, (NODE.name,), frozenset(network.node_ids))
    table = read_table(path, layout, notices, stated)
    junctions = row_junctions(table, network)
    by_junction = {}
    for column in wanted:
        if column.name not in table.found:
            continue
        assume = column.dimension is PRESSURE and network.is_metric
        values = numbers(table, column, assume_unit=assume, blanks=True)
        given = ~np.isnan(values) & (junctions >= 0)
        merged = np.full(len(network.junction_ids), np.nan)
        merged[junctions[given]] = values[given]
        overruled = given & (merged[junctions] != values)
        refuse(table, column, overruled, "differs from a later row for its node. Keep one row.")
        by_junction[column.name] = merged
    summarize(table, f"{counted(len(set(junctions.tolist()) - {-1}), 'junction')}.")
    return by_junction


def row_junctions(table: Table, network: Network) -> Ints:
    """Each row's junction, or -1 for a source, which has neither limits nor demand."""
    index_of = _node_finder(network)
    nodes = []
    for row, name in zip(table.rows, texts(table, NODE.name), strict=True):
        if (node := index_of(name)) is None:
            raise table.fault(row, NODE.name, no_such_node(name, network))
        nodes.append(node)
    count = len(network.junction_ids)
    if sources := [network.node_ids[node] for node in nodes if node >= count]:
        table.notice(f"ignored the rows of the sources {listed(sources)}.")
    if len(sources) == len(nodes):
        raise InputError(f"{table.path} names only sources. List junctions in it.")
    return np.where(np.less(nodes, count), nodes, -1)


@lru_cache(maxsize=1)
def _node_finder(network: Network) -> Callable[[str], int | None]:
    find = id_finder(network.node_ids)
    indices = {node: index for index, node in enumerate(network.node_ids)}
    return lambda name: indices.get(find(name))


def junction_of(name: str, network: Network, where: str) -> int:
    index = _node_finder(network)(name)
    if index is None or index >= len(network.junction_ids):
        raise InputError(f"{where} {shown(name)} {no_such_node(name, network)}")
    return index


def no_such_node(node: str, network: Network) -> str:
    cure = suggestion(node, network.junction_ids, f"It has {listed(network.junction_ids)}.")
    return f"is not a junction of {network.inp.path.name}. {cure}"


def read_hydrants(
    path: Path, network: Network, notices: list[str], stated: Stated = NO_OPTIONS
) -> dict[int, float]:
    """Each hydrant's junction, with its own flow; NaN where it has none."""
    example = "each hydrant's junction, and perhaps its flow, such as node,flow_l_s"
    table = read_table(path, _list_of(HYDRANTS, network.junction_ids, example), notices, stated)
    table = _only_ticked(table)
    junctions, flow = row_junctions(table, network), HYDRANTS[1]
    flows = np.full(len(junctions), np.nan)
    if flow.name in table.found:
        flows = numbers(table, flow, blanks=True)
        refuse(table, flow, flows <= 0, "is not a valid fire flow. Give a flow above 0, or none.")
    found: dict[int, float] = {}
    for row, junction, m3_s in zip(table.rows, junctions.tolist(), flows.tolist(), strict=True):
        if not np.array_equal(found.setdefault(junction, m3_s), m3_s, equal_nan=True):
            raise table.fault(row, NODE.name, "has two flows. Keep one row.")
    found.pop(-1, None)
    drawn = "with their own flows" if flow.name in table.found else "taking --fire-flow"
    summarize(table, f"{counted(len(found), 'hydrant')}, {drawn}.")
    return found


def _only_ticked(table: Table) -> Table:
    """A list of all the nodes may say yes or no under "Hydrant?"."""
    for at, heading in enumerate(table.headings):
        is_other = at != table.found[NODE.name][0] and has_meaning(heading, "hydrant")
        if is_other and (ticks := answers(table, at)) is not None and ticks.any():
            others = [(row, f"no under {shown(heading)}") for row in compress(table.rows, ~ticks)]
            rows = list(compress(table.rows, ticks))
            return table._replace(rows=rows, left_out=(*table.left_out, *others))
    return table


def read_members(
    path: Path, group: str, network: Network, notices: list[str], stated: Stated = NO_OPTIONS
) -> list[str]:
    """The pipes that a table lists; if a column names groups, those of this group."""
    example = "each pipe, and perhaps its group, such as pipe,group"
    table = read_table(path, _list_of((PIPE, GROUP), network.link_ids, example), notices, stated)
    rows = table.rows
    others = [index for index in range(len(table.headings)) if index not in table.used]
    places = table.found.get(GROUP.name, [] if GROUP.name in stated.headings else others)
    naming = [at for at in places if any(_names(row, at, group) for row in rows)]
    how = f"every pipe listed, {len(rows):,} in all."
    if places := naming or table.found.get(GROUP.name, []):
        table.found[GROUP.name] = places[:1]
        for column in PIPE, GROUP:
            texts(table, column.name)  # it refuses an error cell, which could hide a member
        rows = [row for row in rows if _names(row, places[0], group)]
        rest = {text_of(r.cell(places[0])) for r in table.rows if not _names(r, places[0], group)}
        there = listed([shown(name) for name in sorted(rest - {""})])
        if not rows:
            cure = f"Name the group one of {there}." if there else "Fill in its column of groups."
            raise InputError(f"{path} has no group {shown(group)}. {cure}")
        how = f"{len(rows):,} of its {len(table.rows):,} pipes."
        if there:
            how += f" The others are in {there}."
    summarize(table, f"the group {shown(group)} has {how}")
    return list(map(id_finder(network.link_ids), texts(table._replace(rows=rows), PIPE.name)))


def _list_of(columns: tuple[Column, ...], ids: tuple[str, ...], example: str) -> Layout:
    """A table that needs only its first column, of IDs. That column alone needs no header."""
    key = (columns[0].name,)
    return Layout(columns, key, example, key, frozenset(ids), key)


def _names(row: Row, index: int, group: str) -> bool:
    """Whether a cell names the group, perhaps among others."""
    cell, name = (
        unicodedata.normalize("NFKC", text).casefold() for text in (text_of(row.cell(index)), group)
    )
    return name.strip(" .") in {part.strip(" .") for part in [cell, *re.split("[,;|]", cell)]}
