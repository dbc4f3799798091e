"""The network from above: pipe sizes, the way the water flows, and what breaks a limit."""

import numpy as np

from wdnlab.model import Array, Design, Mask, Problem
from wdnlab.objective import margins
from wdnlab.report.canvas import Canvas
from wdnlab.report.text import number, printable
from wdnlab.tui.palette import BAD, GOOD, LEADER, MUTED, WATER
from wdnlab.tui.panes.pane import Pane, Picture

ARROWS = "→↘↓↙←↖↑↗"
CELLS_FOR_A_LABEL = 30  # a map is crowded if each link has fewer cells than this
MOST_STRETCH = 2.5


class MapPane(Pane):
    NAME = "Map"
    HELP = (
        "Thicker lines are wider pipes. Each has its diameter in mm, and an arrow the way that the "
        "water flows. ■ is a source and ● a node, with its pressure in m where there is room. "
        "✗ marks whatever breaks a limit. A crowded map names only the worst nodes and the "
        "largest flows. Flows are those of the demand case that is hardest to serve."
    )

    def draw(self, width: int, height: int) -> Picture:
        session, (name, design) = self.session, self.session.shown
        problem, canvas = session.problem, Canvas(width, height)
        margin = margins(design, problem.limits)
        case = int(np.nan_to_num(margin.pressure_m).min(axis=1).argmin())
        xy, bad = _fitted(session.node_xy, width, height), margin[1].min(axis=0) < 0
        diameter_m = problem.network.diameter_m.copy()
        diameter_m[problem.sized] = design.diameter_m
        chosen = np.zeros_like(bad)
        if session.view in ("why", "hand"):
            chosen[problem.sized[session.coordinate : session.coordinate + 1]] = True
        room = width * height // CELLS_FOR_A_LABEL
        crowded = len(diameter_m) > room
        _draw_links(canvas, problem, xy, diameter_m, {BAD: bad, LEADER: chosen}, crowded)
        _label_nodes(canvas, problem, xy, design, room // 4 if crowded else room)
        flow = np.nan_to_num(design.flow_m3_s[case])
        for link in np.lexsort((-np.abs(flow), ~bad, ~chosen))[: room // 3 if crowded else room]:
            style = LEADER if chosen[link] else BAD if bad[link] else "bold"
            ends = xy[[problem.network.start[link], problem.network.end[link]]]
            size = f"{1000 * diameter_m[link]:.0f}" * bool(problem.network.is_pipe[link])
            if diameter_m[link] or not problem.network.is_pipe[link]:
                _label_link(
                    canvas, ends, flow[link], size * (not crowded) + "✗" * int(bad[link]), style
                )
        flows = f"flows in {printable(problem.cases[case].name)}  " * (len(problem.cases) > 1)
        return Picture(f"Map · {name}", canvas.lines(), f"{flows}■ source  ● node  ✗ violation")


def _fitted(xy: Array, width: int, height: int) -> Array:
    """The nodes' places on the canvas. A cell is about twice as high as it is wide."""
    room = np.array([max(width - min(width // 4, 20), 1), max(height - 1 - 2 * (height > 14), 1)])
    extent = np.ptp(xy, axis=0).clip(1e-9)
    scale = room * [1, 2] / extent
    scale = np.minimum(scale, MOST_STRETCH * scale.min()) / [1, -2]
    places = (xy - (xy.min(axis=0) + extent / 2)) * scale + [width / 2 - 2, height / 2]
    return np.floor(places) + [0.3, 0.4] if len(xy) < 60 else places


def _draw_links(
    canvas: Canvas, problem: Problem, xy: Array, size_m: Array, marked: dict[str, Mask], thin: bool
) -> None:
    """Up to three strands of dots side by side; on a crowded map, one, brighter for wide pipes."""
    start, end = xy[problem.network.start], xy[problem.network.end]
    sizes_m, built = problem.sizes.diameter_m, (size_m > 0) | ~problem.network.is_pipe
    grade = (3 * np.searchsorted(sizes_m, size_m - 1e-6) // len(sizes_m)).clip(0, 2)
    steep = np.abs(end - start) @ [-1, 2] > 0
    aside = np.where(steep[:, None], [0.5, 0], [0, 0.25])
    styles = {"blue": grade == 0, WATER: grade > 0, MUTED: ~problem.network.is_pipe} | marked
    for style, links in styles.items():
        for strand, offset in enumerate((0,) if thin else (0, 1, -1)):
            some = links & built & (grade >= strand)
            x0, y0, x1, y1 = np.hstack([start + offset * aside, end + offset * aside])[some].T
            canvas.segments(x0, y0, x1, y1, style)


def _label_nodes(canvas: Canvas, problem: Problem, xy: Array, design: Design, most: int) -> None:
    """Every node that breaks a limit is marked. Names go to the sources, and then to the worst."""
    margin, ids = margins(design, problem.limits).pressure_m, problem.network.node_ids
    junctions, least = margin.shape[1], margin.min(axis=0)
    named = [*range(junctions, len(ids)), *np.argsort(least)[:most].tolist()]
    for node in [*np.flatnonzero(least < 0).tolist(), *reversed(named)]:
        symbol = (
            ("■", LEADER) if node >= junctions else ("✗", BAD) if least[node] < 0 else ("●", GOOD)
        )
        canvas.write(xy[node, 0], xy[node, 1], *symbol)
    for node in named:
        (x, y), label, style = xy[node], printable(ids[node])[:12], LEADER
        if node < junctions:
            style = BAD if least[node] < 0 else GOOD
            pressure_m = design.pressure_m[margin[:, node].argmin(), node]
            label += f": {number(pressure_m, 1)} m" * (canvas.height > 14 and abs(pressure_m) < 1e4)
        spots = (x + 2, y), (x - len(label) - 1, y), (x + 2, y - 1), (x + 2, y + 1)
        clear = [spot for spot in spots if canvas.is_free(*spot, label, of_dots=True)]
        if spot := next(iter(clear or [s for s in spots if canvas.is_free(*s, label)]), None):
            canvas.write(*spot, label, style)


def _label_link(canvas: Canvas, ends: Array, flow_m3_s: float, words: str, style: str) -> None:
    across, down = (ends[1] - ends[0]) * np.sign(flow_m3_s)
    arrow = ARROWS[round(np.arctan2(2 * down, across) / (np.pi / 4)) % 8]
    arrow *= bool(abs(flow_m3_s) > 1e-9)
    x, y = ends.mean(axis=0)
    for label in words + arrow, arrow:
        if label and canvas.is_free(x - len(label) // 2, y, label):
            return canvas.write(x - len(label) // 2, y, label, style)
    return None
