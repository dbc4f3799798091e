"""A lesson's pages as files: one to print, with each table as CSV and each plot as PNG."""

from collections.abc import Mapping, Sequence
from html import escape
from urllib.parse import quote

from markdown_it import MarkdownIt

from wdnlab.files.outputs.tables import csv_text
from wdnlab.report.drawing.figures import figure_bytes, image_html, plot_figure
from wdnlab.report.drawing.map import NetworkMap
from wdnlab.report.drawing.svg import map_svg
from wdnlab.report.drawing.terminal_plot import Plot
from wdnlab.report.pages.lesson import Figure, Page, Sheet

STYLE = """
body { font: 16px/1.5 Georgia, serif; max-width: 46rem; margin: 2rem auto; padding: 0 1rem }
table { border-collapse: collapse; margin: 1.5rem 0; font: 14px system-ui; break-inside: avoid }
caption { font-weight: bold; text-align: left; padding-bottom: .4rem; white-space: nowrap }
th, td { text-align: right; padding: .15rem .7rem; font-variant-numeric: tabular-nums }
th { border-bottom: 1px solid }
tr > :first-child { text-align: left }
pre { background: #f3f3f3; padding: .7rem; overflow-x: auto }
img { max-width: 100% }
"""


def handout_files(title: str, pages: Sequence[Page]) -> dict[str, str | bytes]:
    """The contents of each file, by its name."""
    tables: dict[str, str] = {}
    figures: dict[str, bytes] = {}
    body = []
    for page in pages:
        if isinstance(page, Sheet):
            rows = ([round(x, 6) if isinstance(x, float) else x for x in row] for row in page.rows)
            tables[f"table-{len(tables) + 1}.csv"] = csv_text(page.header, rows)
        if isinstance(page, Figure) and isinstance(page.plot, Plot):
            name = f"figure-{len(figures) + 1}.png"
            figures[name] = figure_bytes(plot_figure(page.plot, page.title), ".png")
            body.append(f'<img src="{name}" alt="{escape(page.title)}">')
        else:
            body.append(page_html(page))
    return {**tables, **figures, "handout.html": _document(title, body)}


def index_html(titles: Mapping[str, str]) -> str:
    """A page that links to the handout in each of some folders."""
    links = (
        f'<li><a href="{quote(folder)}/handout.html">{escape(title)}</a> ({escape(folder)})</li>'
        for folder, title in titles.items()
    )
    return _document("Lessons", ["<h1>Lessons</h1>", "<ul>", *links, "</ul>"])


def page_html(page: Page) -> str:
    """One part of a lesson, whole in itself."""
    if isinstance(page, str):
        return MarkdownIt("js-default").render(page)
    if isinstance(page, Sheet):
        return _table(page)
    if isinstance(page.plot, NetworkMap):
        return f"<h3>{escape(page.title)}</h3>{map_svg(page.plot, sizes=True, most_height=480)}"
    return image_html(plot_figure(page.plot, page.title), (7, 4))


def _document(title: str, body: list[str]) -> str:
    head = f'<meta charset="utf-8"><title>{escape(title)}</title><style>{STYLE}</style>'
    return "\n".join(['<!doctype html><html lang="en">', head, *body, "</html>"])


def _table(sheet: Sheet) -> str:
    header = "".join(f"<th>{escape(name)}</th>" for name in sheet.header)
    rows = ("".join(f"<td>{escape(sheet.text(cell))}</td>" for cell in row) for row in sheet.rows)
    lines = "\n".join(f"<tr>{cells}</tr>" for cells in (header, *rows))
    return f"<table><caption>{escape(sheet.title)}</caption>\n{lines}\n</table>"
