"""Tables of values by node: pressure limits, and the demands of a case."""

import re
import unicodedata
from functools import lru_cache
from pathlib import Path

import numpy as np

from wdnlab.files.checks import listed, suggestion
from wdnlab.files.tables.columns import is_metric, numbers, refuse
from wdnlab.files.tables.headings import FLOW, PRESSURE, Column, plain
from wdnlab.files.tables.sheets import text_of
from wdnlab.files.tables.table import Layout, Table, read_table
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
    for column in (column for column in wanted if column.name in table.found):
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
        table.notices.append(f"{table.path}: ignored the rows of the sources {listed(sources)}.")
    if len(sources) == len(nodes):
        raise InputError(f"{table.path} names only sources. List junctions in it.")
    return np.where(np.less(nodes, count), nodes, -1)


@lru_cache(maxsize=1)
def node_indices(network: Network) -> dict[str, int]:
    """Each node's index by ID, with accents in their composed form, as keyboards type them."""
    return {unicodedata.normalize("NFC", node): i for i, node in enumerate(network.node_ids)}


def junction_of(name: str, network: Network, where: str) -> int:
    count = len(network.junction_ids)
    if (index := node_indices(network).get(unicodedata.normalize("NFC", name), count)) >= count:
        raise InputError(f"{where} {shown(name)} {no_such_node(name, network)}")
    return index


def no_such_node(node: str, network: Network) -> str:
    cure = suggestion(node, network.junction_ids, f"It has {listed(network.junction_ids)}.")
    return f"is not a junction of {network.inp.path.name}. {cure}"
