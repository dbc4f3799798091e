"""The pages: joining, the choice of a problem, the TUI, a full class, and the contest's board."""

from wdnlab.report.pages.page import as_html, html_table
from wdnlab.report.text import number
from wdnlab.tui.opening import Opening
from wdnlab.tui.web.visits import LONGEST_NAME, Register

PAGE = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<title>{title}</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="/wdnlab/page.css">
<body class="{theme}">
{body}
</body>
</html>
"""
TERMINAL = """<link rel="stylesheet" href="/static/css/xterm.css">
<p id="starting">wdnlab is starting…</p>
<p id="ended">wdnlab has stopped. <a href="/">Start again</a></p>
<div class="textual-terminal" data-socket="/socket/{number}" data-font-size="16"></div>
<script src="/static/js/textual.js"></script>
<script src="/wdnlab/page.js"></script>"""


def tui_page(opening: Opening, at: int) -> str:
    title = as_html(f"wdnlab: {opening.launch.problem.name}")
    return PAGE.format(title=title, theme=opening.theme, body=TERMINAL.format(number=at))


def choice_page(openings: list[Opening]) -> str:
    problems = [opening.launch.problem for opening in openings]
    rows = "".join(
        f'<dt><a href="/run/{at}">{as_html(each.name)}</a><dd>{as_html(each.description)}'
        for at, each in enumerate(problems)
    )
    question = "Watch a particle swarm design a water network. Choose a problem."
    return _plain_page(f"<p>{question}</p><dl>{rows}</dl>", openings[0].theme)


def full_page(visitors: int, theme: str) -> str:
    room = f"{visitors} visitor{'s' * (visitors > 1)}"
    words = f"The class is full: this server takes {room} at a time."
    return _plain_page(f'<p>{words} <a href="/">Try again</a> when someone has left.</p>', theme)


def join_page(register: Register, theme: str, refusal: str = "") -> str:
    fields = []
    if register.asks_names:
        fields.append(
            ("Your name, for the results board", f'name="name" maxlength="{LONGEST_NAME}"')
        )
    if register.code:
        fields.append(("The class code", 'name="code" autocomplete="off"'))
    rows = "".join(
        f"<p><label>{label}<br><input {keys} required></label></p>" for label, keys in fields
    )
    form = f'<form method="post" action="/join">{rows}<button>Join</button></form>'
    return _plain_page(f"<p>{as_html(refusal)}</p>{form}", theme)


def board_page(register: Register, openings: list[Opening]) -> str:
    """It loads itself again every two seconds. It shows costs, and no design."""
    parts = ['<meta http-equiv="refresh" content="2">']
    for at, opening in enumerate(openings):
        rows = [
            [str(place), name, number(entry.total_cost, 0)]
            for place, (name, entry) in enumerate(register.ranking(at), 1)
        ]
        if rows or len(openings) == 1:
            parts.append(f"<h2>{as_html(opening.launch.problem.name)}</h2>")
            parts.append(html_table(["Place", "Name", "Total cost"], rows))
    if waiting := register.waiting():
        parts.append(
            f"<p>These students have no feasible design yet: {as_html(', '.join(waiting))}</p>"
        )
    return _plain_page("".join(parts), openings[0].theme)


def _plain_page(body: str, theme: str) -> str:
    return PAGE.format(title="wdnlab", theme=theme, body=f"<main><h1>wdnlab</h1>{body}</main>")
