"""The parts of an HTML page that needs no script, no font and no connection."""

from collections.abc import Iterable, Iterator
from html import escape
from pathlib import Path

from rich.table import Table

from wdnlab.report.text import printable

MOST_NAMED = 20
PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{name}: {kind}</title>
<style>
{style}</style>
</head>
<body>
<header>
<p class="kicker">{kind} · wdnlab</p>
<h1>{name}</h1>
<p>{description}</p>
</header>
{body}
</body>
</html>
"""


def as_html(text: str) -> str:
    """Users' text for HTML or SVG, never read as markup.

    >>> as_html("<b>")
    '&lt;b&gt;'
    """
    return escape(printable(text))


def html_page(name: str, kind: str, description: str, body: Iterable[str]) -> str:
    return PAGE.format(
        name=as_html(name),
        kind=kind,
        description=as_html(description),
        style=Path(__file__).with_name("report.css").read_text(encoding="utf-8"),
        body="\n".join(body),
    )


def html_cards(cards: Iterable[tuple[str, str, str]]) -> str:
    """Headline figures, each a class, a label and a value."""
    items = (
        f'<div class="{kind}"><dt>{as_html(label)}</dt><dd>{as_html(value)}</dd></div>'
        for kind, label, value in cards
    )
    return f"<dl>{''.join(items)}</dl>"


def html_list(sentences: Iterable[str]) -> str:
    items = list(sentences)
    if len(items) > MOST_NAMED:
        items[MOST_NAMED:] = [f"and {len(items) - MOST_NAMED:,} more"]
    return f"<ul>{''.join(f'<li>{as_html(item)}</li>' for item in items)}</ul>" if items else ""


def rich_table(table: Table) -> str:
    """One of the terminal's tables, so that the two always agree."""
    headers = [str(column.header).replace("\n", " ") for column in table.columns]
    rows = zip(*(map(str, column.cells) for column in table.columns), strict=True)
    return html_table(headers, rows)


def html_table(headers: Iterable[str], rows: Iterable[Iterable[str]], kind: str = "") -> str:
    def cells(tag: str, texts: Iterable[str]) -> Iterator[str]:
        for text in texts:
            mark = ' class="unmet"' if text.startswith("✗") else ""
            yield f"<{tag}{mark}>{as_html(text)}</{tag}>"

    head = "".join(cells("th", headers))
    body = "\n".join(f"<tr>{''.join(cells('td', row))}</tr>" for row in rows)
    return f'<table class="{kind}"><thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table>'
