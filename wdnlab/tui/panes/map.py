"""The network from above: pipe sizes, the way the water flows, and what breaks a limit."""

from wdnlab.report.drawing.map import map_legend, map_lines, network_map
from wdnlab.report.text import printable
from wdnlab.tui.panes.pane import Pane, Picture


class MapPane(Pane):
    NAME = "Map"
    HELP = (
        "A thicker line is a wider pipe. Each pipe shows its number, its diameter in {diameter}, "
        "and an arrow for the direction of flow. ■ is a reservoir, □ is a tank, ◉ is a pump and ◊ "
        "is a valve. ● is a node, with its pressure in {pressure} if there is room. ✗ marks a node "
        "or a pipe that breaks a limit. A crowded map labels only the worst nodes and the pipes "
        "with the largest flows. The flows come from the demand case that is hardest to supply. In "
        "an extended-period simulation, each node and each pipe is shown at its own worst time "
        "step."
    )

    def draw(self, width: int, height: int) -> Picture:
        session = self.session
        problem = session.problem
        name, design = session.shown
        shown = network_map(problem, design, session.node_xy)
        has_cursor = session.view in ("why", "hand") and session.coordinate < len(problem.sized)
        chosen = int(problem.sized[session.coordinate]) if has_cursor else None
        flows = f"{printable(problem.cases[shown.case].name)}  " if len(problem.cases) > 1 else ""
        lines = map_lines(shown, width, height, chosen)
        return Picture(f"Map · {name}", lines, flows + map_legend(problem.network))
