"""The hydraulic grade line of the design on show."""

from textual.binding import Binding

from wdnlab.report.drawing.profile import loss_words, profile_plot, profile_words
from wdnlab.report.drawing.terminal_plot import chart_of, legend
from wdnlab.report.text import BAD, MUTED, printable
from wdnlab.tui.panes.pane import Pane, Picture
from wdnlab.tui.words import paragraph


class ProfilePane(Pane):
    NAME = "Profile"
    HELP = (
        "The way that the water takes from a source to one node. The hydraulic grade line is the "
        "level to which the water would rise in an open tube. It falls by each pipe's head loss, "
        "and it falls more steeply in a narrow pipe. Its height above the ground is the pressure. "
        "A node fails where the grade line lies under the required head. The profile leads to the "
        "critical node, which has the least pressure to spare, until you choose another."
    )
    BINDINGS = [
        Binding("right,down", "choose(1)", "The next node"),
        Binding("left,up", "choose(-1)", "The node before"),
        Binding("home", "critical", "The critical node"),
    ]

    def action_choose(self, by: int) -> None:
        junctions = len(self.session.problem.network.junction_ids)
        self.session.junction = (int(self.session.profile.nodes[-1]) + by) % junctions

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
        title = f"{printable(profile.title)} ({session.units.length}) · {session.shown.name}"
        chosen = "critical node" if session.junction is None else "Home: critical node"
        keys = "Tab, then ← → node" if session.is_by_hand else "← → node  d design by hand"
        return Picture(title, [*chart.lines(), *lines], f"{chosen}  {keys}")
