"""Pressures and water velocities as bars, beside the demands and flows; and any other limits."""

from typing import Literal

import numpy as np
from rich.text import Text
from textual.geometry import Offset

from wdnlab.evaluation.readings import (
    Tightest,
    at_their_worst,
    critical_junction,
    demands_at,
    flows_at,
    tightness,
)
from wdnlab.model import CUT_OFF_M, Array, Ints
from wdnlab.report.explanations import STILL_M3_S
from wdnlab.report.text import BAD, CURSOR, GOOD, KEY, MUTED, WATER, number
from wdnlab.report.units import CUT_OFF, Unit
from wdnlab.tui.panes.pane import ListPane, Picture, ScrollingPane, clamp
from wdnlab.tui.state.session import Element
from wdnlab.tui.words import fitting, in_unit, left, name_width, other_lines, showing

LEAST_BAR = 7  # cells; a demand or a flow is left out if the bar would get fewer


class BarsPane(ListPane):
    """Every element in the file's order if there is room; or else the worst first.

    The cursor shows only while the pane has the focus. Otherwise the worst elements stay in view.
    """

    QUANTITY: Literal["pressure", "velocity"]
    KIND: Literal["node", "pipe"]
    HEADINGS = 0
    DECIMALS = 1
    COLOUR = ""
    _order: list[int] = []  # the elements, as they were last listed
    _rows = 1  # in each column
    _has_columns = False

    @property
    def selected(self) -> int | None:
        raise NotImplementedError

    def remarks(self, met: Tightest, shown: Ints) -> list[list[str]]:
        """What to write after each bar: the longest wording first, and then shorter ones."""
        raise NotImplementedError

    @property
    def cursor(self) -> int:
        return self._order.index(self.selected) if self.selected in self._order else 0

    @property
    def element(self) -> Element | None:
        return Element(self.KIND, self._order[self.cursor]) if self._order else None

    def select(self, row: int) -> None:
        if self._order:
            self.session.select(Element(self.KIND, self._order[clamp(row, len(self._order))]))

    def action_move(self, by: int) -> None:
        (ListPane if self.has_focus else ScrollingPane).action_move(self, by)

    def window(self, rows: int, height: int) -> range:
        return (ListPane if self.has_focus else ScrollingPane).window(self, rows, height)

    def row_at(self, place: Offset) -> int:
        is_second_column = self._has_columns and 2 * place.x >= self.size.width
        return self.top + place.y + (self._rows if is_second_column else 0)

    def watch_has_focus(self, has_focus: bool) -> None:
        super().watch_has_focus(has_focus)
        self.post_message(self.Changed())

    def draw(self, width: int, height: int) -> Picture:
        name, design = self.session.shown
        model, unit = self.model, self.units.named(self.QUANTITY)
        met = at_their_worst(model, design, self.QUANTITY)
        readings = in_unit(np.array(met[:4]), unit)
        listed = np.arange(len(model.network.junction_ids))
        if self.KIND == "pipe":
            listed, readings[0] = np.flatnonzero(model.network.is_pipe), np.abs(readings[0])
        columns = self._columns(len(listed), width, height)
        if len(listed) > columns * height:
            listed = listed[np.argsort(tightness(met)[listed], kind="stable")]
        self._order, self._has_columns = listed.tolist(), columns > 1
        window = self.window(len(listed), columns * height)
        shown = listed[window]
        bars = self._bars(met, shown, readings[:, shown].T, width // columns)
        self._rows = rows = -(-len(bars) // columns)
        lines = [Text().join(bars[row::rows]) for row in range(rows)]
        title = fitting(width, f"{self.NAME} ({unit}) · {name}", f"{self.NAME} ({unit}): {name}")
        return Picture(title, lines, self._note(readings, window, width))

    def _columns(self, count: int, width: int, height: int) -> int:
        """Two columns show every element at a glance. View 2 keeps one, with room for flows."""
        ids = self.model.ids_of(self.KIND)
        is_short = len(self.model.cases) == 1 and name_width(ids) <= 3 and width >= 34
        is_glance = self.session.view != "limits"
        return 2 if is_short and is_glance and height < count <= 2 * height else 1

    def _labels(self, met: Tightest, shown: Ints) -> list[str]:
        """An element is named with its case, unless that is the first case, of normal flow."""
        table, ids = self.model.scenarios, self.model.ids_of(self.KIND)
        cases = table.case[met.scenario[shown]]
        has_names = cases.any() and len(self.model.cases) > 1
        names = [f"{case.name}: " if has_names else "" for case in table.cases]
        return [names[case] + ids[at] for case, at in zip(cases, shown, strict=True)]

    def _note(self, readings: Array, window: range, width: int) -> str:
        _, low, high, margin = readings
        broken = (margin < 0).sum()
        notes = *(_limit_words(low, high) or ["no limit"]), f"✗ {broken}" if broken else ""
        order = "worst" if np.isfinite(margin).any() else "fastest"
        note = showing(order, window, len(self._order), *notes)
        short = note.removeprefix(f"{order} ")
        with_key = [f"{note}  Enter why", f"{short}  Enter why"] if self.has_focus else []
        return fitting(width, *with_key, note, short, short.replace("┃ ", ""))

    def _bars(self, met: Tightest, shown: Ints, rows: Array, width: int) -> list[Text]:
        """Each row is a value, its minimum, its maximum and its margin."""
        labels, remarks = self._labels(met, shown), self.remarks(met, shown)
        selected = self._order[self.cursor] if self.has_focus and self._order else None
        names = name_width(labels, width * 2 // 5)
        full = _full_scale(rows[:, :3])
        digits = max(map(len, map(self._figure, rows[:, 0])), default=0) + 1
        room = width - names - digits - 4
        fits = (words for words in remarks if name_width(words, width) <= room - LEAST_BAR)
        after = next(fits, [""] * len(labels))
        taken = name_width(after, width)
        lines = []
        for at, (value, low, high, margin) in enumerate(rows):
            style = self.COLOUR
            figure = (f"{self._figure(value):>{digits}}  ", "")
            if margin < 0:
                style = BAD
                figure = (f"{figure[0].rstrip()} ✗", BAD)
            bar = _bar(np.array([value, low, high]) / full, room - taken, style)
            is_selected = shown[at] == selected
            name = left(labels[at], names), ("▶" if is_selected else " ", KEY)
            cells = *name, bar, figure, " ", left(after[at], taken)
            lines.append(Text.assemble(*cells, style=CURSOR if is_selected else ""))
        return lines

    def _figure(self, value: float) -> str:
        if value < CUT_OFF_M:
            return CUT_OFF
        if abs(value) >= 1e5:
            return f"{value:.0e}"
        return number(value, self.DECIMALS if abs(value) < 1e3 else 0)


class PressurePane(BarsPane):
    NAME = "Pressure"
    QUANTITY = "pressure"
    KIND = "node"
    COLOUR = GOOD
    HELP = (
        "Each bar is the pressure at one node, and the node's demand follows it. ┃ marks a limit, "
        "and ✗ marks a node that breaks a limit. In a good design, several nodes only just meet "
        "their limits. Each node is shown in its worst demand case, or at its worst hour. If the "
        "list does not fit, the worst node comes first. Press Enter to see a node's balance of "
        "flow, and the head losses on the way to it."
    )

    @property
    def selected(self) -> int | None:
        """Until the user selects a node, it is the critical one."""
        if self.session.junction is not None:
            return self.session.junction
        pressures = at_their_worst(self.model, self.session.shown.design, "pressure")
        return critical_junction(self.model, pressures)

    def remarks(self, met: Tightest, shown: Ints) -> list[list[str]]:
        demands = _flow_words(demands_at(self.model, met, shown), self.units.flow)
        return [[f"demand {words}" for words in demands], demands]


class WaterVelocityPane(BarsPane):
    NAME = "Water velocity"
    QUANTITY = "velocity"
    DECIMALS = 2
    KIND = "pipe"
    COLOUR = WATER
    HELP = (
        "Each bar is the water velocity in one pipe, and the flow and its direction follow it. "
        "Water that flows too slowly becomes stale. Water that flows too fast loses head and wears "
        "the pipe. ┃ marks a limit, and ✗ marks a pipe that breaks a limit. If there is no limit "
        "and the list does not fit, the fastest pipe comes first. Press Enter to see a pipe's head "
        "loss worked out, or p to predict it."
    )

    @property
    def selected(self) -> int | None:
        return self.session.link

    def remarks(self, met: Tightest, shown: Ints) -> list[list[str]]:
        network = self.model.network
        flow_m3_s = flows_at(self.model, self.session.shown.design, met)[0][shown]
        flows = _flow_words(np.abs(flow_m3_s), self.units.flow)
        whole, ends = [], []
        for link, words, flow in zip(shown, flows, flow_m3_s, strict=True):
            nodes = network.node_ids[network.start[link]], network.node_ids[network.end[link]]
            first, last = nodes if flow > 0 else nodes[::-1]
            is_still = abs(flow) < STILL_M3_S
            whole.append(words if is_still else f"{words} {first}→{last}")
            ends.append(words if is_still else f"{words} →{last}")
        return [whole, ends, flows]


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


def _flow_words(flow_m3_s: Array, unit: Unit) -> list[str]:
    """Figures that line up. Large flows need one decimal fewer."""
    is_large = np.abs(flow_m3_s).max(initial=0) >= 10 * unit.size
    figures = [unit.of(flow, unit.decimals - int(is_large)) for flow in flow_m3_s]
    return [figure.rjust(name_width(figures, 20)) for figure in figures]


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
