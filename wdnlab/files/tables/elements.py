"""Tables about a network's elements: limits and demands by node, hydrants, and groups of pipes."""

import re
import unicodedata
from functools import lru_cache
from pathlib import Path

import numpy as np

from wdnlab.files.checks import listed, suggestion
from wdnlab.files.tables.columns import is_metric, numbers, refuse
from wdnlab.files.tables.sheets import Row, text_of
from wdnlab.files.tables.spelling import FLOW, PRESSURE, Column, plain
from wdnlab.files.tables.table import Layout, Table, read_table, unused_columns
from wdnlab.model import Array, InputError, Ints, Network, shown

OF_PRESSURE = r"(?=.*\b(?:pres\w*|p)\b)"
DRAWN = r"\b(?:demand\w*|consum\w*|flow|vazao|caudal|gasto|q\d*)\b"
NODE = Column(
    "node",
    r"^(?:(?:id|name|nome|nombre|numero|codigo) (?:do |del |de |of )?)?"
    r"(?:nodes?|junctions?|nos?|nodos?|nudos?|juncao|knoten|n(?:oe|œ)uds?|id|name|label)"
    r"(?: (?:id|name|no|number))?$",
)
LIMITS = (
    Column(
        "min_pressure",
        rf"{OF_PRESSURE}.*\b(?:min\w*|requ\w+)\b|^(?:pmin\d*|minpres\w*)\b|^min\w*(?: m| psi)?$",
        PRESSURE,
    ),
    Column(
        "max_pressure",
        rf"{OF_PRESSURE}.*\bmax\w*\b|^(?:pmax\d*|maxpres\w*)\b|^max\w*(?: m| psi)?$",
        PRESSURE,
    ),
)
DEMANDS = (
    Column(
        "extra_demand", rf"(?=.*{DRAWN}).*\b(?:extra|add?icional|additional|fire|incendio)", FLOW
    ),
    Column("demand", DRAWN, FLOW),
)


def read_nodes(
    path: Path,
    network: Network,
    wanted: tuple[Column, ...],
    headings: dict[str, str],
    notices: list[str],
) -> dict[str, Array]:
    """Each wanted column that the file has, by junction, in SI, and NaN where it is silent.

    `headings`, if any, names the very columns to read.
    """
    table = _read(path, wanted, headings, notices)
    junctions = row_junctions(table, network)
    by_junction = {}
    for column in wanted:
        if column.name not in table.found:
            continue
        assume = column.units is PRESSURE and is_metric(network)
        values = numbers(table, column, assume_unit=assume, blanks=True)
        given = ~np.isnan(values) & (junctions >= 0)
        merged = np.full(len(network.junction_ids), np.nan)
        merged[junctions[given]] = values[given]
        overruled = given & (merged[junctions] != values)
        refuse(table, column, overruled, "differs from a later row for its node. Keep one row.")
        by_junction[column.name] = merged
    return by_junction


def _read(
    path: Path, wanted: tuple[Column, ...], headings: dict[str, str], notices: list[str]
) -> Table:
    if not headings:
        needs = "a node and its limits, such as node,min_pressure_m,max_pressure_m"
        layout = Layout((NODE, *wanted), lambda names: NODE.name in names and len(names) > 1, needs)
        return read_table(path, layout, notices)
    named = tuple(
        column._replace(pattern=f"^{re.escape(plain(headings[column.name]))}$")
        for column in wanted
        if column.name in headings
    )
    needs = f"the columns node, {', '.join(map(shown, headings.values()))}"
    layout = Layout((*named, NODE), lambda names: len(names) > len(named), needs, is_partial=True)
    return read_table(path, layout, notices)


def row_junctions(table: Table, network: Network) -> Ints:
    """Each row's junction, or -1 for a source, which has neither limits nor demand."""
    places = table.found[NODE.name]
    index = min(places, key=lambda i: plain(table.headings[i]) in ("id", "name", "label", "no"))
    known = node_indices(network)
    nodes = []
    for row in table.rows:
        written = unicodedata.normalize("NFC", text_of(row.cell(index)))
        forms = (written, written.removeprefix("'"), re.sub(r"[.,]0+$", "", written))
        node = next((known[form] for form in forms if form in known), None)
        if node is None:
            raise table.fault(row, index, no_such_node(written, network))
        nodes.append(node)
    count = len(network.junction_ids)
    if sources := [network.node_ids[node] for node in nodes if node >= count]:
        table.notice(f"ignored the rows of the sources {listed(sources)}.")
    if len(sources) == len(nodes):
        raise InputError(f"{table.path} names only sources. List junctions in it.")
    return np.where(np.less(nodes, count), nodes, -1)


@lru_cache(maxsize=1)
def node_indices(network: Network) -> dict[str, int]:
    """Each node's index by ID, with accents in their composed form, as keyboards type them.

    A survey's "Tap 1" has the ID Tap_1, and is found by both.
    """
    exact = {unicodedata.normalize("NFC", node): i for i, node in enumerate(network.node_ids)}
    return {node.replace("_", " "): index for node, index in exact.items()} | exact


def junction_of(name: str, network: Network, where: str) -> int:
    count = len(network.junction_ids)
    if (index := node_indices(network).get(unicodedata.normalize("NFC", name), count)) >= count:
        raise InputError(f"{where} {shown(name)} {no_such_node(name, network)}")
    return index


def no_such_node(node: str, network: Network) -> str:
    cure = suggestion(node, network.junction_ids, f"It has {listed(network.junction_ids)}.")
    return f"is not a junction of {network.inp.path.name}. {cure}"


JUNCTION = r"^(?:(?:model|nearest|epanet|network) )?(?:node|junction)(?: (?:id|name|no))?$"
HYDRANT = NODE._replace(
    pattern=rf"{NODE.pattern}|{JUNCTION}|^(?:hydrants?|hidrantes?)(?: (?:id|name|no))?$"
)
OTHER_FLOW = r"\b(?:avail\w*|disponi\w*|base|test\w*|measured|residual|duration|pres\w*)\b"
OF_FIRE = r"\b(?:fire|ff|nff|incendi[oe]|needed|requ\w+)\b"
FIRE_FLOW = Column(
    "flow",
    rf"^(?!.*{OTHER_FLOW}).*(?:{DRAWN}|\b(?:n?ff|fireflow|{'|'.join(FLOW)})\b)|^fire$",
    FLOW,
)
PIPE = Column(
    "pipe", r"^(?:(?:pipes?|links?|tubo|trecho|tramo|tuberia)(?: (?:id|no|number|name))?|id)$"
)
MEMBER = PIPE._replace(pattern=rf"{PIPE.pattern}|^(?:rohr|leitung|conduite|tuyau|condotta|pipa)$")
GROUP = Column("group", r"^(?:pipe )?(?:group|tag|grupo|groupe|gruppe|gruppo)s?(?: name| id)?$")


def read_hydrants(path: Path, network: Network, notices: list[str]) -> dict[int, float]:
    """Each hydrant's junction, with its own flow; NaN where it has none."""
    needs = "each hydrant's junction, and perhaps its flow, such as node,flow_l_s"
    table = _read_list(path, (HYDRANT, FIRE_FLOW), network.junction_ids, needs, notices)
    table = _preferring(_preferring(table, NODE.name, JUNCTION), FIRE_FLOW.name, OF_FIRE)
    junctions = row_junctions(table, network)
    flows = np.full(len(junctions), np.nan)
    drawn = "taking --fire-flow"
    if FIRE_FLOW.name in table.found:
        flows = numbers(table, FIRE_FLOW, blanks=True)
        message = "is not a valid fire flow. Give a flow above 0, or none."
        refuse(table, FIRE_FLOW, flows <= 0, message)
        drawn = f"with the flows under {_headings(table, table.found[FIRE_FLOW.name])}"
    found: dict[int, float] = {}
    for row, junction, flow in zip(table.rows, junctions.tolist(), flows.tolist(), strict=True):
        if not np.array_equal(found.setdefault(junction, flow), flow, equal_nan=True):
            raise table.fault(row, NODE.name, "has two flows. Keep one row.")
    found.pop(-1, None)
    hydrants = "hydrants" if len(found) > 1 else "hydrant"
    table.notice(f"{len(found):,} {hydrants}, {drawn}.{_unused(table)}")
    return found


def read_members(path: Path, group: str, network: Network, notices: list[str]) -> list[str]:
    """The pipes that a table lists; if a column names groups, those of this group."""
    needs = "each pipe, and perhaps its group, such as pipe,group"
    table = _read_list(path, (MEMBER, GROUP), network.link_ids, needs, notices)
    rows, place = table.rows, table.found[PIPE.name][0]
    others = [index for index in range(len(table.headings)) if index != place]
    places = table.found.get(GROUP.name, [])
    naming = (at for at in places or others if any(_names(row, at, group) for row in rows))
    how = f"every pipe listed, {len(rows):,} in all."
    if places := [*naming, *places][:1]:
        table.found[GROUP.name] = places
        rows = [row for row in rows if _names(row, places[0], group)]
        rest = {text_of(r.cell(places[0])) for r in table.rows if not _names(r, places[0], group)}
        there = listed([shown(name) for name in sorted(rest - {""})])
        if not rows:
            cure = f"Name the group one of {there}." if there else "Fill in its column of groups."
            raise InputError(f"{path} has no group {shown(group)}. {cure}")
        how = f"{len(rows):,} of its {len(table.rows):,} pipes, by {_headings(table, places)}."
        if there:
            how += f" The others are in {there}."
    table.notice(f"the group {shown(group)} has {how}{_unused(table)}")
    return [text_of(row.cell(place)).removeprefix("'") for row in rows]


def _read_list(
    path: Path, columns: tuple[Column, ...], ids: tuple[str, ...], needs: str, notices: list[str]
) -> Table:
    """A table that needs only its first column, of IDs. That column alone needs no header."""
    name = columns[0].name
    layout = Layout(columns, lambda names: name in names, needs, True, frozenset(ids), (name,))
    return read_table(path, layout, notices)


def _names(row: Row, index: int, group: str) -> bool:
    """Whether a cell names the group, perhaps among others."""
    cell, name = (
        unicodedata.normalize("NFKC", text).casefold() for text in (text_of(row.cell(index)), group)
    )
    return name.strip(" .") in {part.strip(" .") for part in [cell, *re.split("[,;|]", cell)]}


def _preferring(table: Table, column: str, pattern: str) -> Table:
    """Of several headings for a column, only those that match, if any does."""
    places = table.found.get(column, [])
    best = [index for index in places if re.search(pattern, plain(table.headings[index]))]
    return table._replace(found=table.found | {column: best}) if best else table


def _headings(table: Table, places: list[int]) -> str:
    return listed([shown(table.headings[index]) for index in places], most=4)


def _unused(table: Table) -> str:
    unused = unused_columns(table)
    return f" Not used: {_headings(table, unused)}." if unused else ""
