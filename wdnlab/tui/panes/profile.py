"""The hydraulic grade line of the design on show."""

from textual.binding import Binding

from wdnlab.report.drawing.profile import loss_words, profile_plot, profile_words
from wdnlab.report.drawing.terminal_plot import chart_of, legend
from wdnlab.report.text import BAD, MUTED, printable
from wdnlab.tui.panes.pane import Pane, Picture
from wdnlab.tui.words import fitting, paragraph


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
        path = f"{printable(profile.title)} ({session.units.length})"
        title = fitting(width, f"{path} · {session.shown.name}", path)
        chosen = "critical node" if session.junction is None else "Home: critical node"
        keys = "Tab, then ← → node" if session.is_by_hand else "← → node  d design by hand"
        return Picture(title, [*chart.lines(), *lines], f"{chosen}  {keys}")
