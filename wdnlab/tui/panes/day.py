"""The design on show, through the file's whole run."""

from collections.abc import Callable

from rich.text import Text

from wdnlab.evaluation.timeline import Timeline
from wdnlab.model import Problem
from wdnlab.report.drawing.day import level_plot, pressure_plot
from wdnlab.report.drawing.terminal_plot import Plot, chart_of, legend
from wdnlab.report.text import MUTED, clock, number
from wdnlab.tui.panes.pane import Pane, Picture
from wdnlab.tui.words import paragraph

NO_RUN = (
    "This problem is one steady state. For a town with a pump, a tank and a day's demand, "
    "try: wdnlab tui hilltown"
)


class DayPane(Pane):
    def drawn(
        self, plot: Callable[[Problem, Timeline], Plot], day: Timeline, width: int, height: int
    ) -> list[Text]:
        """A plot's lines, under a row that names them."""
        drawn = plot(self.session.problem, day)
        tall = height > 6
        chart = chart_of(drawn, width, height - 1 + (0 if tall else 2))
        return [legend(drawn), *chart.lines(x_axis=tall)]


class LowestPressurePane(DayPane):
    NAME = "Lowest pressure"
    HELP = (
        "The least pressure that any customer has, at each step of EPANET's run. It dips when "
        "demand peaks, when a pump stops, and as the tanks fall. Where the problem is one instant, "
        "this still shows the whole run, which the design was not made for."
    )

    def draw(self, width: int, height: int) -> Picture:
        unit = self.session.units.pressure
        title = f"{self.NAME} ({unit}) by hour · {self.session.shown.name}"
        if (day := self.session.day) is None:
            return Picture(self.NAME, paragraph(NO_RUN, width, MUTED))
        step = day.lowest_pressure_m.argmin()
        note = f"{unit.of(day.lowest_pressure_m[step], 1)} at {clock(day.hour[step])}"
        return Picture(title, self.drawn(pressure_plot, day, width, height), note)


class TankPane(DayPane):
    NAME = "Tank levels"
    HELP = (
        "The water in each tank, above its minimum level. A tank may not run empty, nor end the "
        "run much lower than it began: a design could then live off its store for one day, and "
        "fail the next. Narrow pipes fill a tank slowly."
    )

    def draw(self, width: int, height: int) -> Picture:
        day = self.session.day
        run = self.session.shown.design.extremes
        if day is None or not day.level_m.size:
            return Picture(self.NAME, [Text("No tank moves in this problem.", MUTED)])
        notes = [f"pumps {number(run.pump_kwh, 0)} kWh"] if run and run.pump_kwh else []
        if run:
            empties, ends_low = (bool((margin < 0).any()) for margin in run.level_margin_m)
            notes += ["✗ runs empty"] * empties + ["✗ ends too low"] * ends_low
        lines = self.drawn(level_plot, day, width, height)
        title = f"{self.NAME} ({self.session.units.length} above empty) by hour"
        return Picture(title, lines, "  ".join(notes))
