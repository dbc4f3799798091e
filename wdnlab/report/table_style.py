"""Rich tables in the house style. The terminal and the pages show the same tables."""

from collections.abc import Iterable

from rich import box
from rich.table import Table

from wdnlab.report.text import BAD, plain
from wdnlab.report.units import Column

MOST_AIRY = 6  # more columns of figures fit 80 characters only if they close up


def figures_table(title: str, label: str, *headers: str) -> Table:
    """An empty table in the house style: a column of labels, then columns of figures."""
    table = Table(
        title=plain(title, "bold"),
        title_justify="left",
        caption_justify="left",
        box=box.SIMPLE_HEAD,
        padding=(0, 0, 0, 1) if len(headers) > MOST_AIRY else (0, 1),
    )
    table.add_column(label, overflow="fold")
    for header in headers:
        table.add_column(header, justify="right", overflow="fold")
    return table


def text_table(
    title: str,
    headers: Iterable[str],
    rows: Iterable[Iterable[str]],
    words: int = 1,
    caption: str = "",
) -> Table:
    """A full table in the house style. The first `words` columns have words, and not figures."""
    table = figures_table(title, *headers)
    table.caption = caption
    for column in table.columns[:words]:
        column.justify = "left"
    for row in rows:
        table.add_row(*(plain(cell, BAD if cell.startswith("✗") else "") for cell in row))
    return table


def column_table(title: str, columns: list[Column], words: int = 1, caption: str = "") -> Table:
    """The same, from its columns."""
    headers, cells = zip(*columns, strict=True)
    return text_table(title, headers, zip(*cells, strict=True), words, caption)
