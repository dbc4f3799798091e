"""Drawings of the design on show: its map, its hydraulic grade line, and its simulation."""

from collections.abc import Callable

import numpy as np
from rich.text import Text
from textual.binding import Binding

from wdnlab.evaluation.readings import readings_below
from wdnlab.evaluation.steps import Timeline
from wdnlab.model import Model
from wdnlab.report.drawing.hydraulic_plots import (
    level_plot,
    loss_words,
    pressure_plot,
    profile_plot,
    profile_words,
)
from wdnlab.report.drawing.map import map_legend, map_lines, network_map
from wdnlab.report.drawing.terminal_plot import Plot, chart_of, legend
from wdnlab.report.text import BAD, MUTED, clock, number, printable
from wdnlab.tui.panes.pane import Pane, Picture
from wdnlab.tui.state.session import Element
from wdnlab.tui.words import fitting, paragraph

NO_SIMULATION = (
    "This problem is a single steady state, so it has no extended-period simulation. For a town "
    "with a pump, a tank and a daily demand pattern, try: wdnlab tui hilltown"
)
TANK_FAULTS = {"least level": "✗ a tank empties", "last level": "✗ a tank ends too low"}


class MapPane(Pane):
    NAME = "Map"
    HELP = (
        "A thicker line is a wider pipe. Each pipe shows its number, its diameter in {diameter}, "
        "an arrow for the direction of flow, and the flow. ■ is a reservoir, □ is a tank, ◉ is a "
        "pump and ◊ is a valve. ● is a node, with its pressure in {pressure}, and its demand in "
        "{flow} in square brackets. ✗ marks a node or a pipe that breaks a limit. A crowded map "
        "labels only the worst nodes and the pipes with the largest flows. The figures are those "
        "of the moment when the critical node has its lowest pressure. Only a node that breaks a "
        "limit shows its own worst pressure."
    )
    BINDINGS = [
        Binding("right,down", "choose(1)", "Select the next pipe"),
        Binding("left,up", "choose(-1)", "Select the previous pipe"),
    ]

    @property
    def element(self) -> Element | None:
        pipes, link = np.flatnonzero(self.model.network.is_pipe), self.session.link
        return Element("pipe", int(pipes[0]) if link is None else link) if len(pipes) else None

    def action_choose(self, by: int) -> None:
        if self.element:
            self.session.select_next(self.element, 0 if self.session.link is None else by)

    def draw(self, width: int, height: int) -> Picture:
        session, model = self.session, self.model
        name, design = session.shown
        critical = session.profile_to(None)
        shown = network_map(model, design, session.node_xy)
        shown = shown._replace(flow_m3_s=np.nan_to_num(critical.flow_m3_s), writes_flows=True)
        pressure_m = np.where(shown.margin_m < 0, shown.pressure_m, critical.pressure_m)
        shown = shown._replace(pressure_m=pressure_m)
        chosen = session.link if session.view in ("map", "limits") else None
        if session.view in ("why", "hand") and session.coordinate < len(model.sized):
            chosen = int(model.sized[session.coordinate])
        flows = f" · flows{printable(critical.when).removeprefix(',')}" if critical.when else ""
        title = fitting(width, f"Map · {name}{flows}", f"Map · {name}", "Map")
        symbols, demand = map_legend(model.network), f"[demand, {self.units.flow}]"
        notes = [f"{symbols}  {demand}", f"✗ violation  {demand}", demand]
        if session.view == "map":
            notes = [f"{note}  ← → pipe  Enter why" for note in notes]
        return Picture(title, map_lines(shown, width, height, chosen), fitting(width, *notes))


class ProfilePane(Pane):
    NAME = "Profile"
    HELP = (
        "The profile follows the water from a source to one node. The hydraulic grade line is the "
        "level to which the water would rise in an open tube. The line falls by the head loss in "
        "each pipe, and it falls more steeply in a narrow pipe. Its height above the ground is the "
        "pressure. A node breaks its limit if the grade line is below the required head. The "
        "profile ends at the critical node, which has the smallest pressure margin, until you "
        "choose another node."
    )
    BINDINGS = [
        Binding("right,down", "choose(1)", "Select the next node"),
        Binding("left,up", "choose(-1)", "Select the previous node"),
        Binding("home", "critical", "Select the critical node"),
    ]

    @property
    def element(self) -> Element:
        return Element("node", int(self.session.profile.nodes[-1]))

    def action_choose(self, by: int) -> None:
        self.session.select_next(self.element, by)

    def action_critical(self) -> None:
        self.session.junction = None

    def draw(self, width: int, height: int) -> Picture:
        session = self.session
        profile = session.profile
        plot = profile_plot(profile)
        words = profile_words(profile)
        lines = paragraph(words, width, BAD if words.startswith("✗") else "bold")
        lines += paragraph(f"Head loss: {', '.join(loss_words(profile))}", width, MUTED)[:2]
        lines.append(legend(plot))
        chart = chart_of(plot, width, height - len(lines))
        path = f"{printable(profile.title)} ({session.units.length})"
        title = fitting(width, f"{path} · {session.shown.name}", path)
        chosen = "critical node" if session.junction is None else "Home: critical node"
        keys = (
            "Tab, then ← → node" if session.is_by_hand else "← → node  Enter why  d design by hand"
        )
        return Picture(title, [*chart.lines(), *lines], f"{chosen}  {keys}")


class DayPane(Pane):
    def drawn(
        self, plot: Callable[[Model, Timeline], Plot], day: Timeline, width: int, height: int
    ) -> list[Text]:
        """A plot's lines, under a row that names them."""
        drawn = plot(self.model, day)
        tall = height > 6
        chart = chart_of(drawn, width, height - 1 + (0 if tall else 2))
        return [legend(drawn), *chart.lines(x_axis=tall)]


class LowestPressurePane(DayPane):
    NAME = "Lowest pressure"
    HELP = (
        "The curve is the lowest pressure at any customer's node, at each time step of EPANET's "
        "extended-period simulation. The pressure drops when demand is highest, when a pump stops, "
        "and when the tank levels fall. If the problem is to design for one instant, the pane "
        "still shows the whole simulation, although the design was not made for it."
    )

    def draw(self, width: int, height: int) -> Picture:
        unit = self.units.pressure
        name = self.session.shown.name
        title = fitting(width, f"{self.NAME} ({unit}) by hour · {name}", f"{self.NAME} · {name}")
        if (day := self.session.day) is None:
            return Picture(self.NAME, paragraph(NO_SIMULATION, width, MUTED))
        step = day.lowest_pressure_m.argmin()
        note = f"{unit.of(day.lowest_pressure_m[step], 1)} at {clock(day.hour[step])}"
        return Picture(title, self.drawn(pressure_plot, day, width, height), note)


class TankPane(DayPane):
    NAME = "Tank levels"
    HELP = (
        "Each curve is the water level in one tank, measured from its bottom. A tank must not "
        "become empty, and it must not end the simulation much lower than it began. Otherwise a "
        "design could use up the stored water on the first day, and fail on the next day. Narrow "
        "pipes fill a tank slowly."
    )

    def draw(self, width: int, height: int) -> Picture:
        day = self.session.day
        design = self.session.shown.design
        if day is None or not day.level_m.size:
            return Picture(self.NAME, [Text("No tank level changes in this problem.", MUTED)])
        broken = {reading.limit.name for reading in readings_below(self.model, design)}
        notes = [words for limit, words in TANK_FAULTS.items() if limit in broken]
        if design.extremes and design.extremes.pump_kwh:
            notes.insert(0, f"pumps {number(design.extremes.pump_kwh, 0)} kWh")
        lines = self.drawn(level_plot, day, width, height)
        title = f"{self.NAME} ({self.units.length} above the bottom) by hour"
        shorter = ("  ".join(notes[at:]) for at in range(max(len(notes), 1)))
        return Picture(
            fitting(width, title, f"Levels ({self.units.length})"), lines, fitting(width, *shorter)
        )
