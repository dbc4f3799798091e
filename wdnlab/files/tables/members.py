"""Tables that list the members of something: the hydrants, and the pipes of a group."""

import re
import unicodedata
from pathlib import Path

import numpy as np

from wdnlab.files.checks import listed
from wdnlab.files.tables.columns import numbers, refuse
from wdnlab.files.tables.headings import FLOW, Column, plain
from wdnlab.files.tables.nodes import DRAWN, NODE, row_junctions
from wdnlab.files.tables.sheets import Row, text_of
from wdnlab.files.tables.table import Layout, Table, read_table
from wdnlab.model import InputError, Network, shown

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
        refuse(
            table, FIRE_FLOW, flows <= 0, "is not a valid fire flow. Give a flow above 0, or none."
        )
        drawn = f"with the flows under {_headings(table, table.found[FIRE_FLOW.name])}"
    found: dict[int, float] = {}
    for row, junction, flow in zip(table.rows, junctions.tolist(), flows.tolist(), strict=True):
        if not np.array_equal(found.setdefault(junction, flow), flow, equal_nan=True):
            raise table.fault(row, table.found[NODE.name][0], "has two flows. Keep one row.")
    found.pop(-1, None)
    count = f"{len(found):,} hydrant{'s' * (len(found) > 1)}"
    notices.append(f"{path}: {count}, {drawn}.{_unused(table)}")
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
        how += f" The others are in {there}." * bool(there)
    notices.append(f"{path}: the group {shown(group)} has {how}{_unused(table)}")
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
    used = {index for places in table.found.values() for index in places}
    unused = [index for index, name in enumerate(table.headings) if name and index not in used]
    return f" Not used: {_headings(table, unused)}." if unused else ""
