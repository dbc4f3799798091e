"""The phrases and the lining-up that several parts of the TUI share."""

import re
from collections.abc import Iterable
from pathlib import Path
from textwrap import wrap
from typing import SupportsFloat, TypeVar, cast

import numpy as np
from rich.cells import cell_len, set_cell_size
from rich.segment import Segment
from rich.style import Style
from rich.text import Text
from textual.renderables.digits import Digits

from wdnlab.evaluation.readings import cost_items, critical_readings
from wdnlab.files.checks import counted
from wdnlab.model import Array, Design, Model
from wdnlab.objective import weighted_cost
from wdnlab.report.designs.tables import limit_cells
from wdnlab.report.designs.violations import is_in_the_usual_tables
from wdnlab.report.designs.works import old_pipes, option_words, other_choices
from wdnlab.report.text import (
    BAD,
    CURSOR,
    GOOD,
    KEY,
    MUTED,
    has_unequal_weights,
    number,
    objective_words,
    plain,
    printable,
)
from wdnlab.report.units import Unit, units_of

Cell = tuple[str, str]  # text and style
Values = TypeVar("Values", float, Array)
FOLDERS = re.compile(r"""(?<![^\s'"(])(?:[A-Za-z]:)?[/\\]+(?:[^/\\\s'"]+[/\\]+)+""")


def in_unit(values: Values, unit: Unit) -> Values:
    """SI values, as numbers of a unit.

    >>> in_unit(0.0125, Unit("mm", 0.001))
    12.5
    """
    return values * (1 / unit.size)


def left(name: str, width: int) -> str:
    """A name in a column. One that is too long keeps its end, where IDs differ.

    >>> left("J-7", 5), left("Junction-17", 5)
    ('J-7  ', '…n-17')
    """
    name = printable(name)
    while cell_len(name) > max(width, 1):
        name = "…" + name[2:]
    return set_cell_size(name, width)


def right(name: str, width: int) -> str:
    name = left(name, width - 1).rstrip()
    return " " * (width - cell_len(name)) + name


def name_width(names: Iterable[str], maximum: int = 12) -> int:
    return min(max(map(cell_len, map(printable, names)), default=1), maximum)


def row(cells: Iterable[Cell], width: int, selected: bool = False) -> Text:
    """A row of a list, with the cursor beside it if it is the selected one."""
    line = Text.assemble(("▶" if selected else " ", KEY), *cells, style=CURSOR if selected else "")
    line.pad_right(width - line.cell_len)
    return line


def showing(what: str, window: range, count: int, *notes: str) -> str:
    """A pane's notes, led by which part of a list is on show, if not all of it is.

    >>> showing("rows", range(5), 12, "Esc back"), showing("rows", range(5), 5, "Esc back")
    ('rows 1–5 of 12  Esc back', 'Esc back')
    """
    part = f"{what} {window.start + 1}–{window.stop} of {count:,}" if len(window) < count else ""
    return "  ".join(filter(None, [part, *notes]))


def fitting(width: int, *choices: str) -> str:
    """The first title or note that fits the border of a pane; or else the last one.

    >>> [fitting(width, "By hand · from particle 1", "By hand") for width in (30, 18)]
    ['By hand · from particle 1', 'By hand']
    """
    return next((words for words in choices if cell_len(words) <= width - 2), choices[-1])


def paragraph(text: str, width: int, style: str = "") -> list[Text]:
    return [Text(line, style) for line in wrap(printable(text), width)]


def pairs(*items: tuple[str, str]) -> Text:
    """Labels and their values, along a line."""
    return Text("   ").join(Text.assemble((f"{label} ", MUTED), value) for label, value in items)


def large(figure: str, style: str, width: int, beside: list[Text]) -> list[Text]:
    """A figure three lines high, for the back of the room; with notes beside it, if they fit."""
    digits = Digits(figure).render(Style(bold=True))
    rows = "".join(part.text for part in cast(Iterable[Segment], digits)).splitlines()
    if len(rows[0]) + 2 + max(note.cell_len for note in beside) > width:
        return [Text.assemble(beside[0], " ", (figure, style)), Text(" ").join(beside[1:])]
    return [Text.assemble((a, style), "  ", b) for a, b in zip(rows, beside, strict=True)]


def money(cost: SupportsFloat) -> str:
    return number(cost, 0)


def brief_money(cost: SupportsFloat) -> str:
    """A cost in five characters.

    >>> brief_money(2_509_000), brief_money(38_643_524), brief_money(419_000), brief_money(950)
    ('2509k', '38.6M', '419k', '950')
    """
    value = float(cost)
    for unit, suffix, decimals in (1, "", 0), (1e3, "k", 0), (1e6, "M", 1), (1e6, "M", 0):
        if len(text := f"{value / unit:.{decimals}f}{suffix}") <= 5:
            return text
    return f"{value:.0e}"


def head_words(model: Model, design: Design) -> list[tuple[str, str]]:
    """The pump and the head, as far as the problem has either."""
    if model.pumping is None:
        return []
    pump = model.pumping.pump_at(float(design.head_m))
    head = "H", units_of(model).length.of(design.head_m)
    return [("pump", str(pump.number)), head] if pump else [head]


def cost_words(model: Model, design: Design) -> list[tuple[str, str]]:
    """The items that add up to the total cost, if there are several."""
    words = [(name, money(cost)) for name, cost in _named_costs(model, design)]
    return words if len(words) > 1 else []


def _named_costs(model: Model, design: Design) -> list[tuple[str, Array]]:
    return [(cost_name(name), cost) for name, cost in cost_items(model, design).items()]


def cost_name(item: str) -> str:
    return "pipes" if item == "pipe" else item


def brief_total(model: Model, design: Design, style: str = "") -> Text:
    """A design's total cost, its items and its head, on one line."""
    parts = pairs(*cost_words(model, design), *head_words(model, design))
    return Text.assemble(("total ", MUTED), (money(design.total_cost), style), "   ", parts)


def large_total(model: Model, design: Design, style: str, width: int, *notes: Text) -> list[Text]:
    """A design's total cost in large digits, with two notes beside it and its items below."""
    beside = [Text("total cost", MUTED), *notes]
    items = pairs(*cost_words(model, design))
    if items.cell_len > width:
        items = pairs(*((name, f"{x / 1000:,.0f}k") for name, x in _named_costs(model, design)))
    return [*large(money(design.total_cost), style, width, beside), items]


def choice_words(model: Model, design: Design, row: int) -> str:
    """A design's option for one decision. Among other kinds of option, a size has its unit."""
    table, units, option = model.decisions, units_of(model), design.choices[row]
    words = printable(option_words(model, row, option, units))
    needs_unit = table.options.size_m[row, option] and not table.is_plain
    return f"{words} {units.diameter}" if needs_unit else words


def other_lines(model: Model, design: Design, width: int) -> list[Text]:
    """What a design has besides pipes, pressures and water velocities: limits, choices, costs."""
    lines = []
    for reading in critical_readings(model, design):
        if not is_in_the_usual_tables(reading.limit):
            name, place, when, value, bound, _ = limit_cells(model, reading)
            mark, style = ("✗", BAD) if reading.margin < 0 else ("✓", GOOD)
            limit = plain(f"{mark} {name} {bound}", style)
            worst = plain(f"  {value}, {place}" + ("" if when == "-" else f", {when}"))
            lines += [limit + worst] if width >= 60 else [limit, worst]
    lines += [pairs((printable(x.id), printable(x.name))) for _, x in other_choices(model, design)]
    if design.costs:
        costs = [*cost_words(model, design), ("total", money(design.total_cost))]
        lines += [pairs((f"Cost: {name}", cost.rjust(28 - len(name)))) for name, cost in costs]
    return lines


def task_lines(model: Model) -> list[str]:
    """What the problem asks, in one line. The longest wording comes first."""
    table = model.decisions
    choices = [counted(len(model.sized), "pipe size")] if len(model.sized) else []
    if old_pipes(model).any():
        choices = [f"works for {counted(len(model.sized), 'pipe')}"]
    choices += dict.fromkeys(f"each {name}" for name in table.rows.subject[len(model.sized) :])
    if model.has_head_choice:
        choices.append("a head" if model.has_continuous_head else "a pump")
    what = " and ".join(filter(None, [", ".join(choices[:-1]), *choices[-1:]]))
    lowest = f"the lowest {merit_name(model).removeprefix('total ')}"
    lines = [f"Choose {what} for {lowest}, within every limit."]
    least_m = np.unique(np.asarray(model.paper_limits.min_pressure_m)[0])
    if len(least_m) == 1 and np.isfinite(least_m[0]):
        unit = units_of(model).pressure
        least = f"{round(least_m[0] / unit.size, 1):g} {unit}"
        more = " There are other limits too." if len(model.applied) > 1 else ""
        lines[:0] = [
            f"Choose {what} for {lowest}. Every node needs {least} of pressure.{more}",
            f"Choose {what} for {lowest}. Each node needs {least}.{more}",
            f"Choose {what} for {lowest}, with {least} of pressure and other limits.",
        ]
    return [*lines, f"Find the design with {lowest} that meets every limit."]


def ranking_words(model: Model, is_an_assignment: bool) -> str:
    """What a contest ranks."""
    what = objective_words(model) if has_unequal_weights(model) else "total cost"
    return (
        f"Ranked by {what}, as % above own optimum." if is_an_assignment else f"Ranked by {what}."
    )


def merit_name(model: Model) -> str:
    """What designs are compared by."""
    return "objective" if has_unequal_weights(model) else "total cost"


def merit(model: Model, total_cost: Array, energy_cost: Array) -> Array:
    """A design that was found at another weight is weighted again, so that it can be compared."""
    if not has_unequal_weights(model):
        return total_cost
    fixed = model.pumping.reservoir_cost if model.pumping else 0
    return weighted_cost(total_cost - energy_cost - fixed, energy_cost, model.pipe_weight)


def without_folders(text: str, files: Iterable[Path]) -> str:
    """The text with only the names of these files, and of any other with an absolute path.

    >>> without_folders("my town/a.csv: 2 L/s in '/srv/class/b.py'", [Path("my town/a.csv")])
    "a.csv: 2 L/s in 'b.py'"
    """
    folders = {folder for file in files for folder in (file.parent, file.resolve().parent)}
    starts = [str(folder / "_")[:-1] for folder in folders if folder.name]
    for start in sorted(starts, key=len, reverse=True):
        text = text.replace(start, "")
    return FOLDERS.sub("", text)
