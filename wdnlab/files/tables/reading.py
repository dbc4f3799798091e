"""Reading a table whose columns are declared, wherever it stands in a file."""

from pathlib import Path

from wdnlab.files.tables.header import NO_ROWS, Header, check_quotes
from wdnlab.files.tables.header_rows import header_of, is_units_row
from wdnlab.files.tables.layout import Layout, find_columns
from wdnlab.files.tables.questions import (
    check_doubts,
    check_headings,
    check_roles,
    no_header,
    question,
)
from wdnlab.files.tables.sheets import MAX_ROWS, Sheet, read_sheets, text_of
from wdnlab.files.tables.stated import Stated
from wdnlab.files.tables.table import NO_OPTIONS, Table, is_number, why_left_out
from wdnlab.model import InputError


def read_table(
    path: Path,
    layout: Layout,
    notices: list[str],
    stated: Stated = NO_OPTIONS,
    max_rows: int = MAX_ROWS,
) -> Table:
    """The table in a CSV file or a workbook, wherever it starts, with its columns in any order."""
    check_roles(layout, stated)
    sheets: list[Sheet] = []
    headers = []
    for sheet in read_sheets(path, max_rows):
        sheets.append(sheet)
        if len(sheets) == 1 and _is_bare(sheet, layout):
            break
        if header := header_of(sheet, layout, stated):
            headers.append(header)
            if sheet.separator:
                break
    if len(headers) > 1:
        raise InputError(
            f"{path} has such a table on {len(headers)} sheets. Hide all but one, or save it as "
            "CSV."
        )
    if not headers and (bare := next((one for one in sheets if _is_bare(one, layout)), None)):
        found = find_columns(list(layout.bare), layout, NO_OPTIONS)[0]
        return Table(bare, list(layout.bare), found, bare.rows, notices, (), layout)
    if not headers:
        raise no_header(path, sheets, layout, stated)
    table = table_under(headers[0], layout, stated, notices)
    check_headings([table], stated)
    check_doubts(table)
    return table


def _is_bare(sheet: Sheet, layout: Layout) -> bool:
    """Whether a sheet begins with an ID, and has only the columns that need no header."""
    width = len(layout.bare)
    if not sheet.rows or text_of(sheet.rows[0].cell(0)) not in layout.ids:
        return False
    beyond = (cell for row in sheet.rows for cell in row.cells[width:])
    return all(len(row.cells) >= width for row in sheet.rows) and all(cell == "" for cell in beyond)


def table_under(header: Header, layout: Layout, stated: Stated, notices: list[str]) -> Table:
    sheet, rows = header.sheet, header.data()
    check_quotes(sheet)
    found = find_columns(header.headings, layout, stated)[0]
    table = Table(sheet, header.headings, found, rows, notices, (), layout, stated)
    if lacking := layout.lacking(found):
        raise question(table, *lacking)
    if rows and header.first == header.last and is_units_row(rows[0], layout):
        is_named = any(
            rows[0].cell(found[key][0]) in layout.ids for key in layout.keys if key in found
        )
        if not is_named:
            raise InputError(
                f"{table.where(rows[0])} has units that do not fit the header above it."
                " Write each unit in its heading, and remove this row."
            )
    above = sheet.rows[: header.first]
    left_out = [(row, "above the header") for row in above if len(row.filled()) > 1]
    left_out = [(row, why) for row, why in left_out if any(map(is_number, row.cells))]
    reasons = [why_left_out(table, row) for row in rows]
    left_out += [(row, why) for row, why in zip(rows, reasons, strict=True) if why]
    if not (data := [row for row, why in zip(rows, reasons, strict=True) if not why]):
        raise InputError(f"{table.where(header.row)}: {NO_ROWS}")
    titles = *above, *(row for row, why in left_out if why == "only text")
    return table._replace(rows=data, titles=titles, left_out=tuple(left_out))
