"""Node pressures and water velocities, as bars against their limits; and any other limits."""

from typing import Literal

import numpy as np
from rich.text import Text

from wdnlab.evaluation.readings import at_their_worst, tightness
from wdnlab.model import CUT_OFF_M, Array
from wdnlab.report.text import BAD, CUT_OFF, GOOD, MUTED, WATER, number
from wdnlab.tui.panes.pane import Picture, ScrollingPane
from wdnlab.tui.words import fitting, in_unit, left, name_width, other_lines, showing


class BarsPane(ScrollingPane):
    """Every element in the file's order if there is room; or else the worst first."""

    QUANTITY: Literal["pressure", "velocity"]
    DECIMALS = 1
    COLOUR = ""

    def draw(self, width: int, height: int) -> Picture:
        name, design = self.session.shown
        model, unit = self.model, self.units.named(self.QUANTITY)
        met = at_their_worst(model, design, self.QUANTITY)
        ids = model.network.junction_ids
        listed = np.arange(len(ids))
        if self.QUANTITY == "velocity":
            ids, listed = model.network.link_ids, np.flatnonzero(model.network.is_pipe)
            met = met._replace(value=np.abs(met.value))
        _, low, high, margin = readings = in_unit(np.array(met[:4]), unit)
        is_short = len(model.cases) == 1 and name_width(ids) <= 3 and width >= 34
        columns = 2 if is_short and height < len(listed) <= 2 * height else 1
        if len(listed) > columns * height:
            listed = listed[np.argsort(tightness(met)[listed], kind="stable")]
        window = self.window(len(listed), columns * height)
        shown = listed[window]
        case = model.scenarios.case[met.scenario[shown]]
        labels = [ids[at] for at in shown]
        if len(model.cases) > 1:
            names = [each.name for each in model.scenarios.cases]
            labels = [f"{names[c]}: {ids[at]}" for c, at in zip(case, shown, strict=True)]
        bars = self._bars(labels, readings[:, shown].T, width // columns)
        rows = -(-len(bars) // columns)
        lines = [Text().join(bars[row::rows]) for row in range(rows)]
        broken = (margin < 0).sum()
        notes = *(_limit_words(low, high) or ["no limit"]), f"✗ {broken}" if broken else ""
        order = "worst" if np.isfinite(margin).any() else "fastest"
        title = fitting(width, f"{self.NAME} ({unit}) · {name}", f"{self.NAME} ({unit}): {name}")
        note = showing(order, window, len(listed), *notes)
        short = note.removeprefix(f"{order} ")
        return Picture(title, lines, fitting(width, note, short, short.replace("┃ ", "")))

    def _bars(self, labels: list[str], rows: Array, width: int) -> list[Text]:
        """Each row is a value, its minimum, its maximum and its margin."""
        names = name_width(labels, width * 2 // 5)
        full = _full_scale(rows[:, :3])
        digits = max(map(len, map(self._spelt, rows[:, 0])), default=0) + 1
        lines = []
        for label, (value, low, high, margin) in zip(labels, rows, strict=True):
            style = self.COLOUR
            figure = (f"{self._spelt(value):>{digits}}  ", "")
            if margin < 0:
                style = BAD
                figure = (f"{figure[0].rstrip()} ✗", BAD)
            bar = _bar(np.array([value, low, high]) / full, width - names - digits - 4, style)
            lines.append(Text.assemble(left(label, names), " ", bar, figure, " "))
        return lines

    def _spelt(self, value: float) -> str:
        if value < CUT_OFF_M:
            return CUT_OFF
        if abs(value) >= 1e5:
            return f"{value:.0e}"
        return number(value, self.DECIMALS if abs(value) < 1e3 else 0)


class PressurePane(BarsPane):
    NAME = "Pressure"
    QUANTITY = "pressure"
    COLOUR = GOOD
    HELP = (
        "Each bar is the pressure at one node. ┃ marks a limit, and ✗ marks a node that breaks a "
        "limit. In a good design, several nodes only just meet their limits. Each node is shown in "
        "its worst demand case, or at its worst hour. If the list does not fit, the worst node "
        "comes first and you can scroll."
    )


class WaterVelocityPane(BarsPane):
    NAME = "Water velocity"
    QUANTITY = "velocity"
    DECIMALS = 2
    COLOUR = WATER
    HELP = (
        "Each bar is the water velocity in one pipe. Water that flows too slowly becomes stale. "
        "Water that flows too fast loses head and wears the pipe. ┃ marks a limit, and ✗ marks a "
        "pipe that breaks a limit. If there is no limit and the list does not fit, the pipe with "
        "the highest velocity comes first."
    )


class OthersPane(ScrollingPane):
    NAME = "Other limits and choices"
    HELP = (
        "This pane shows each limit that the bars do not show, with its worst value and where that "
        "value occurs. ✗ marks a limit that is broken. Below the limits are the choices that are "
        "not pipes, and the items that add up to the total cost. To scroll the list, press Tab "
        "until this pane is selected."
    )

    def draw(self, width: int, height: int) -> Picture:
        name, design = self.session.shown
        title = fitting(width, f"{self.NAME} · {name}", f"Other · {name}")
        return self.scrolled(title, other_lines(self.model, design, width), height)


def _full_scale(rows: Array) -> float:
    """What a whole bar stands for. It follows the limits if it can, so that they stay put."""
    value, low, high = np.nan_to_num(rows.reshape(-1, 3), posinf=0).max(axis=0, initial=0)
    step = low or 1.0
    return 1.15 * high or step * max(np.ceil(value / step), 2)


def _bar(shares: Array, width: int, style: str) -> Text:
    """From the value, the minimum and the maximum, each as a share of the full scale."""
    width = max(width, 1)
    value, low, high = np.nan_to_num(shares, posinf=2).clip(0, 2) * width
    glyphs = ["━" if at + 0.5 <= value else "·" for at in range(width)]
    limits = [int(limit) for limit in (low, high) if 0 < limit < width]
    for at in limits:
        glyphs[at] = "┃"
    bar = Text("".join(glyphs), MUTED)
    bar.stylize(style, 0, int(value + 0.5))
    for at in limits:
        bar.stylize("white", at, at + 1)
    return bar


def _limit_words(low: Array, high: Array) -> list[str]:
    return [
        f"┃ {name} {limit.flat[0]:.4g}" if (limit == limit.flat[0]).all() else f"┃ {name} varies"
        for name, limit in (("min", low), ("max", high))
        if ((limit > 0) & np.isfinite(limit)).any()
    ]
