"""What a lesson shows: prose, tables and plots. Each is printed at once, and kept for a handout."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from inspect import cleandoc
from typing import Any, NamedTuple

import numpy as np
from markdown_it import MarkdownIt
from numpy.typing import ArrayLike
from rich import get_console
from rich.markdown import Markdown
from rich.table import Table

from wdnlab.compat import taken_back
from wdnlab.files.outputs.writing import csv_text
from wdnlab.files.tables.elements import junction_of
from wdnlab.model import Design, Pumping
from wdnlab.problem import Problem
from wdnlab.report.drawing.figures import figure_bytes, image_html, plot_figure
from wdnlab.report.drawing.hydraulic_plots import profile_of, profile_plot, profile_words
from wdnlab.report.drawing.map import NetworkMap, map_legend, map_lines, network_map
from wdnlab.report.drawing.svg_map import map_svg
from wdnlab.report.drawing.terminal_plot import HEIGHT, MAX_WIDTH, Plot, Series, Span
from wdnlab.report.rendering import parts, render
from wdnlab.report.streams import use_stand_ins
from wdnlab.report.study import race_plot, rank_words
from wdnlab.report.table_style import figures_table
from wdnlab.report.text import MUTED, number, plain
from wdnlab.search.paper.claims import Judgement, claimed_objective, disagreeing_figure
from wdnlab.study_runs import Run

STYLES = {"reproduced": "green", "improved on": "cyan", "misprinted": "bold yellow"}


class LessonTable(NamedTuple):
    """A table. Its floats are shown to `decimals` places, or to the cent from 1,000 up."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    decimals: int

    def text(self, cell: Any) -> str:
        if isinstance(cell, float):
            return number(cell, self.decimals if abs(cell) < 1000 else min(self.decimals, 2))
        return f"{cell:,}" if isinstance(cell, int) else "-" if cell is None else str(cell)


class Figure(NamedTuple):
    title: str
    plot: Plot | NetworkMap


Page = str | LessonTable | Figure  # text is Markdown
_running: ContextVar[tuple[int | None, list[Page]]] = ContextVar("running")


@contextmanager
def recording(seed: int | None = None) -> Iterator[list[Page]]:
    """Collect the pages of a lesson that runs inside, and give it a seed."""
    pages: list[Page] = []
    token = _running.set((seed, pages))
    try:
        yield pages
    finally:
        _running.reset(token)


def lesson_seed(default: int = 0) -> int:
    """Return the seed that was given to `wdnlab lesson --seed`, or `default` if there was none."""
    seed, _ = _running.get((None, []))
    return default if seed is None else seed


def say(markdown: str) -> None:
    """Show a text that is written in Markdown."""
    _show(cleandoc(markdown), Markdown(cleandoc(markdown)), "")


def show_table(title: str, columns: Mapping[str, Any], decimals: int = 2) -> None:
    """Show a table. `columns` maps each heading to its values. All columns have the same length."""
    values = ([np.asarray(cell).item() for cell in column] for column in columns.values())
    _show_table(LessonTable(title, list(columns), list(zip(*values, strict=True)), decimals))


def show_checks(
    title: str, checks: Mapping[str, tuple[ArrayLike, ArrayLike]], within: float, decimals: int = 3
) -> dict[str, str]:
    """Show pairs of a printed and a computed value, and whether each pair agrees `within` a margin.

    A pair of lists takes one row, which shows the two values that differ most.
    """
    rows = []
    for label, pair in checks.items():
        printed, computed = np.array([np.ravel(side) for side in pair], dtype=float)
        worst = np.lexsort((np.abs(printed), np.abs(printed - computed).round(9)))[-1]
        verdict = "reproduced" if abs(printed - computed)[worst] <= within else "misprinted"
        rows.append([label, float(printed[worst]), float(computed[worst]), verdict])
    _show_table(LessonTable(title, ["", "Printed", "Computed", "Verdict"], rows, decimals))
    return {str(row[0]): str(row[-1]) for row in rows}


def show_verdicts(title: str, judgements: Mapping[str, Judgement]) -> None:
    """Show results of `judge`: each printed row, what the paper's method finds, and the optimum."""
    proved = all(one.proved for one in judgements.values())
    header = "", "", "Printed", "Paper's method", "Proved optimum" if proved else "Best found"
    rows = [row for label, one in judgements.items() for row in _verdict_rows(label, one)]
    _show_table(LessonTable(title, [*header, "Verdict"], rows, 3))
    weights = {one.problem.weight for one in judgements.values() if one.problem.pumping}
    if len(weights) == 1:  # a lesson that varies the weight explains the objective itself
        w1 = weights.pop()
        say(f"The objective is {w1:g} x pipe cost + {1 - w1:g} x energy cost (Eq. 27).")


def show_plot(title: str, x_label: str, y_label: str, *series: Series) -> None:
    """Plot one or more `Series`. A later series is drawn over an earlier series."""
    _show_figure(title, Plot(series, x_label, y_label))


def show_contours(
    title: str, function: Callable[..., Any], x_range: Span, y_range: Span, *series: Series
) -> None:
    """Plot the contour lines of a function of x and y, with any `Series` drawn over them."""
    from contourpy import contour_generator

    x, y = np.meshgrid(np.linspace(*x_range, 120), np.linspace(*y_range, 120))
    value = function(x, y)
    contours = contour_generator(x, y, value)
    levels = np.quantile(value, np.linspace(0.1, 0.95, 7) ** 2)
    gap = np.full((1, 2), np.nan)
    pieces: list[Any] = [
        piece for level in levels for line in contours.lines(level) for piece in (line, gap)
    ]
    across, up = np.vstack([gap, *pieces]).T
    _show_figure(title, Plot([Series(across, up, "contours", "", MUTED), *series], "x", "y"))


def show_race(title: str, runs: Sequence[Run], budget: int) -> None:
    """Plot the searches of a `study` that had a budget, and say what a rank test concludes."""
    _show_figure(title, race_plot(runs, budget))
    say(rank_words(runs))


def show_network(title: str, problem: Problem, design: Design | None = None) -> None:
    """Draw the nodes and the pipes, with each pipe's diameter in mm if there is a design."""
    model, design = taken_back(problem, design) if design else (problem.model, None)
    shown = network_map(model, design)
    lines = map_lines(shown, min(get_console().width, MAX_WIDTH), HEIGHT)
    _show(Figure(title, shown), plain(title, "bold"), *lines, map_legend(problem.model.network), "")


def show_profile(problem: Problem, design: Design, node: str | None = None) -> None:
    """Draw the ground and the hydraulic grade line from a source to the junction with ID `node`.

    With no `node`, the profile goes to the junction with the smallest pressure margin.
    """
    junction = None if node is None else junction_of(str(node), problem.model.network, "The node")
    profile = profile_of(*taken_back(problem, design), junction)
    _show_figure(profile.title, profile_plot(profile))
    _show(profile_words(profile), plain(profile_words(profile)), "")


def _verdict_rows(label: str, judgement: Judgement) -> Iterator[list[Any]]:
    """A line for each figure. The verdict stands beside the figure that it is about."""
    problem, claim, found, best, _, verdict, reason = judgement
    pumping = problem.pumping
    lines = {"pipe_cost": "Pipes"}
    if problem.model.has_head_choice:
        lines |= {"pump": "Pump"} if pumping.pumps else {"head_m": "H (m)"}
    if pumping:
        lines |= {"total_cost": "Total", "objective": "Objective"}
    printed = dict(claim)
    if "pipe_cost" in claim:
        printed["objective"] = claimed_objective(problem.model, claim)
    judged = _judged_figure(judgement, list(lines))
    words = f"{verdict}: {reason}" if reason else verdict
    for at, (key, name) in enumerate(lines.items()):
        cells = printed.get(key), _figure(pumping, found, key), _figure(pumping, best, key)
        yield ["" if at else label, name, *cells, words if key == judged else ""]


def _judged_figure(judgement: Judgement, keys: list[str]) -> str:
    """A misprint is about one wrong figure. Any other verdict is about the last, the objective."""
    if judgement.verdict != "misprinted":
        return keys[-1]
    suspects = {"head": ["head_m", "pump", "total_cost"], "total": ["total_cost"], None: []}
    wrong = disagreeing_figure(judgement.problem.model, judgement.claim)
    return next((key for key in suspects[wrong] if key in keys), "pipe_cost")


def _figure(pumping: Pumping | None, design: Design | None, key: str) -> float | None:
    if design is None:
        return None
    pump = pumping.pump_at(float(design.head_m)) if pumping else None
    return pump.number if pump and key == "pump" else float(getattr(design, key))


def _show_table(shown: LessonTable) -> None:
    _show(shown, _table(shown))


def _table(shown: LessonTable) -> Table:
    table = figures_table(shown.title, *shown.header)
    table.collapse_padding = True
    table.pad_edge = False
    table.min_width = len(shown.title)
    for row in shown.rows:
        texts = map(shown.text, row)
        table.add_row(*(plain(text, STYLES.get(text.partition(":")[0], "")) for text in texts))
    return table


def _show_figure(title: str, plot: Plot) -> None:
    _show(Figure(title, plot), plain(title, "bold"), plot, "")


def _show(page: Page, *renderables: Any) -> None:
    _running.get((None, []))[1].append(page)
    if get_console().is_jupyter:
        from IPython.display import display

        display({"text/html": page_html(page), "text/plain": "A part of the lesson"}, raw=True)
        return
    use_stand_ins()
    for renderable in renderables:
        get_console().print(renderable, width=MAX_WIDTH)


def handout_files(title: str, pages: Sequence[Page]) -> dict[str, str | bytes]:
    """The contents of each file, by its name."""
    tables: dict[str, str] = {}
    figures: dict[str, bytes] = {}
    body = []
    for page in pages:
        if isinstance(page, LessonTable):
            rows = ([round(x, 6) if isinstance(x, float) else x for x in row] for row in page.rows)
            tables[f"table-{len(tables) + 1}.csv"] = csv_text(page.header, rows)
        if isinstance(page, Figure) and isinstance(page.plot, Plot):
            name = f"figure-{len(figures) + 1}.png"
            figures[name] = figure_bytes(plot_figure(page.plot, page.title), ".png")
            body.append(parts().image(page.title, name))
        else:
            body.append(page_html(page))
    handout = render("handout.html", title=title, body=body, folders={})
    return {**tables, **figures, "handout.html": handout}


def index_html(titles: Mapping[str, str]) -> str:
    """A page that links to the handout in each of some folders."""
    return render("handout.html", title="Lessons", body=[], folders=titles)


def page_html(page: Page) -> str:
    """One part of a lesson, whole in itself."""
    if isinstance(page, str):
        return MarkdownIt("js-default").render(page)
    if isinstance(page, LessonTable):
        return parts().table(_table(page))
    if isinstance(page.plot, NetworkMap):
        return parts().titled(page.title, map_svg(page.plot, most_height=480))
    return image_html(plot_figure(page.plot, page.title), (7, 4))
