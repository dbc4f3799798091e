"""Finding a survey's tables of pipes and of nodes: on several sheets, stacked, or side by side."""

from pathlib import Path
from typing import NamedTuple

from wdnlab.files.checks import listed
from wdnlab.files.names import as_id
from wdnlab.files.tables.elements import DEMAND, NODE
from wdnlab.files.tables.header import Header
from wdnlab.files.tables.header_rows import header_of
from wdnlab.files.tables.headings import has_meaning
from wdnlab.files.tables.layout import Layout, find_columns
from wdnlab.files.tables.questions import check_doubts, check_headings, no_header, question
from wdnlab.files.tables.reading import table_under
from wdnlab.files.tables.sheets import Row, Sheet, text_of
from wdnlab.files.tables.stated import Stated
from wdnlab.files.tables.survey.columns import ANY, ENDS, FIGURES, NODES, PEOPLE, PIPES
from wdnlab.files.tables.table import Table, is_number
from wdnlab.model import InputError

ONLY_ENDS = PIPES._replace(needs=ENDS)
NODE_ROLES = frozenset(column.name for column in FIGURES)
USES = frozenset([DEMAND.name, PEOPLE.name])


class Tables(NamedTuple):
    pipes: list[Table]
    nodes: list[Table]


def find_tables(
    path: Path, sheets: list[Sheet], node_sheets: list[Sheet], stated: Stated, notices: list[str]
) -> Tables:
    """The tables in the sheets of a survey, and in those of any file of nodes."""
    parts = [part for sheet in sheets for part in _stacked(sheet, stated)]
    if not (pipe_headers := _pipe_headers(parts, stated)):
        raise _no_pipes(path, parts, stated)
    if separator := pipe_headers[0].sheet.separator:  # the other sheets split the text wrongly
        parts = [part for part in parts if part.separator == separator]
        pipe_headers = [header for header in pipe_headers if header.sheet.separator == separator]
    ends = {name for header in pipe_headers for name in _names(header, PIPES, ENDS, stated)}
    nodes = [table for part in parts if (table := _nodes_in(part, ends, stated, notices))]
    if node_sheets:
        nodes += _nodes_in_own_file(node_sheets, ends, stated, notices)
    pipes = [_pipes_under(header, nodes, stated, notices) for header in pipe_headers]
    read = [table.sheet for table in pipes + nodes]
    unread = [part for part in parts if not any(part is sheet for sheet in read)]
    check_headings(pipes + nodes, stated)
    _check_figures(pipes + nodes, unread, stated)
    for part in unread:
        _check_not_of_the_network(part, ends, stated)
    if places := [_place(part) for part in unread if not all(map(_is_title, part.rows))]:
        notices.append(f"{path.name}: no pipes or nodes were read from {listed(places)}.")
    return Tables(*([_with_all_titles(table, parts) for table in some] for some in (pipes, nodes)))


def _stacked(sheet: Sheet, stated: Stated) -> list[Sheet]:
    """The sheet, cut above each new header and its titles."""
    parts: list[list[Row]] = [[]]
    header, has_data = None, False
    for row in sheet.rows:
        if any(map(is_number, row.cells)):
            has_data = True
        elif row.cells != header and _is_header(row, stated):
            header = row.cells
            if has_data:
                titles: list[Row] = []
                while parts[-1] and _is_title(parts[-1][-1]):
                    titles.insert(0, parts[-1].pop())
                parts.append(titles)
            has_data = False
        parts[-1].append(row)
    return [sheet._replace(rows=rows) for rows in parts]


def _is_title(row: Row) -> bool:
    return len(row.filled()) == 1 and not is_number(row.filled()[0])


def _is_header(row: Row, stated: Stated) -> bool:
    """Whether two of its cells name columns: of pipes, of nodes, or of a list of prices."""
    if len(row.filled()) < 2:
        return False
    found, doubts = find_columns(row.texts(), ANY, stated)
    named = {index for indices in [*found.values(), *doubts.values()] for index in indices}
    prices = {at for at, text in enumerate(row.texts()) if has_meaning(text, "cost")}
    return bool(found or prices) and len(named | prices) > 1


def _pipe_headers(parts: list[Sheet], stated: Stated) -> list[Header]:
    """A table with no lengths counts too, if it joins the same nodes. It will be asked about."""
    headers = [(header_of(part, PIPES, stated), part) for part in parts]
    whole = [header for header, _ in headers if header]
    partial = [header_of(part, ONLY_ENDS, stated) for header, part in headers if not header]
    if not whole or not any(partial):
        return whole or list(filter(None, partial))
    ends = {name for header in whole for name in _names(header, PIPES, ENDS, stated)}
    return whole + [x for x in partial if x and ends & _names(x, PIPES, ENDS, stated)]


def _names(header: Header, layout: Layout, roles: tuple[str, ...], stated: Stated) -> set[str]:
    found = find_columns(header.headings, layout, stated)[0]
    return {name for role in roles for name in _names_under(header, found[role][0])}


def _names_under(header: Header, index: int) -> set[str]:
    return {as_id(text_of(row.cell(index))).casefold() for row in header.data()} - {""}


def _no_pipes(path: Path, parts: list[Sheet], stated: Stated) -> InputError:
    headings = [text for part in parts for row in part.rows[:5] for text in row.texts()[:20]]
    error = no_header(
        path, parts, PIPES._replace(example=f"{PIPES.example}, as a survey sheet"), stated
    )
    if any(has_meaning(text, "cost") for text in headings):
        return InputError(f"{error} If it is a price list, give it with --catalog.")
    return error


def _nodes_in(part: Sheet, ends: set[str], stated: Stated, notices: list[str]) -> Table | None:
    """The table of nodes, if one of its columns has the names that the pipes use."""
    if not (header := header_of(part, NODES, stated)):
        return None
    indices = find_columns(header.headings, NODES, stated)[0][NODE.name]
    is_beside_pipes = not ONLY_ENDS.lacking(find_columns(header.headings, PIPES, stated)[0])
    if is_beside_pipes and NODE.name not in stated.headings:  # there, "ID" is a pipe's
        indices = [index for index in indices if has_meaning(header.headings[index], "node")]
    shared = {index: len(ends & _names_under(header, index)) for index in indices}
    if not any(shared.values()):
        return None
    best = max(shared, key=shared.__getitem__)
    names = (text_of(row.cell(best)) for row in header.data())
    ids = frozenset(name for name in names if as_id(name).casefold() in ends)
    table = table_under(header, NODES._replace(ids=ids), stated, notices)
    table.found[NODE.name] = [best]
    return _beside_another(table) if is_beside_pipes else table


def _beside_another(table: Table) -> Table:
    """Of two tables side by side, one may be longer. Its last rows are no loss to the other."""
    left_out = tuple(pair for pair in table.left_out if pair[1] != "nothing that is read")
    return table._replace(left_out=left_out)


def _nodes_in_own_file(
    sheets: list[Sheet], ends: set[str], stated: Stated, notices: list[str]
) -> list[Table]:
    found = [table for sheet in sheets if (table := _nodes_in(sheet, ends, stated, notices))]
    if found:
        return found[:1] if found[0].sheet.separator else found
    path = sheets[0].path
    if any(header_of(sheet, NODES, stated) for sheet in sheets):
        raise InputError(f"{path} has none of the nodes that the pipes join. Check their names.")
    raise no_header(path, sheets, NODES, stated)


def _pipes_under(header: Header, nodes: list[Table], stated: Stated, notices: list[str]) -> Table:
    """If the nodes have their own demands, then a flow beside a pipe is the pipe's own."""
    is_beside_nodes = any(table.sheet is header.sheet for table in nodes)
    taken = NODE_ROLES if is_beside_nodes else frozenset()
    if any(USES & table.found.keys() for table in nodes):
        taken |= {DEMAND.name}
    layout = PIPES._replace(columns=tuple(x for x in PIPES.columns if x.role not in taken))
    found = find_columns(header.headings, PIPES, stated)[0]
    pairs = ([text_of(row.cell(found[end][0])) for end in ENDS] for row in header.data())
    ids = frozenset(name for pair in pairs if all(pair) for name in pair)
    table = table_under(header, layout._replace(ids=ids), stated, notices)
    return _beside_another(table) if is_beside_nodes else table


def _check_figures(tables: list[Table], unread: list[Sheet], stated: Stated) -> None:
    """Ask about any column that may have the elevations or the demands, if none is sure to."""
    given = {role for table in tables for role in table.layout.roles(table.found)}
    if not given & {"elevation", "start_elevation"}:
        needing = [x._replace(layout=x.layout._replace(needs=("elevation",))) for x in tables]
        _ask_for("elevation", needing, unread, stated)
        raise InputError(
            f"{tables[0].path} has no column elevation_m. Add it, or give a table of nodes with "
            "--nodes FILE."
        )
    for table in tables:
        check_doubts(table, given & NODE_ROLES)
    if not given & USES and not USES & stated.headings.keys():
        _ask_for("demand|people", tables, unread, stated)


def _ask_for(need: str, tables: list[Table], unread: list[Sheet], stated: Stated) -> None:
    """Raise if some figures that were not read could be those that are missing."""
    for table in tables[::-1]:  # those of the nodes first
        if need.split("|")[0] in table.layout.names and table.unread_figures():
            raise question(table, need)
    for part in unread:
        if header_of(part, NODES._replace(needs=(need,)), stated):
            raise _not_nodes(part, stated)


def _check_not_of_the_network(part: Sheet, ends: set[str], stated: Stated) -> None:
    """A table that names a node, and has elevations or demands, may not be passed over."""
    header = header_of(part, PIPES._replace(needs=("elevation|demand",)), stated)
    if header and any(ends & _names_under(header, at) for at in range(len(header.headings))):
        error = no_header(part.path, [part], PIPES, stated)
        raise InputError(f"{error} If that table is not a part of the network, remove it.")


def _not_nodes(part: Sheet, stated: Stated) -> InputError:
    if header_of(part, NODES, stated):
        fault = f"{part.path}: {_place(part)} has none of the nodes that the pipes join."
        return InputError(f"{fault} Spell each name in the same way in both tables.")
    return no_header(part.path, [part], NODES, stated)


def _place(part: Sheet) -> str:
    rows = f"{part.down}s {part.rows[0].line} to {part.rows[-1].line}"
    return f"{rows} of sheet {part.title!r}" if part.title else rows


def _with_all_titles(table: Table, parts: list[Sheet]) -> Table:
    """A title such as "All lengths in feet" may stand far above its table."""
    same_sheet = (x for x in parts if (x.path, x.title) == (table.path, table.sheet.title))
    others = [row for part in same_sheet if part is not table.sheet for row in part.rows]
    return table._replace(titles=(*table.titles, *filter(_is_title, others)))
