"""A network's map: what it shows, and how a terminal draws it.

`svg_map.py` draws the same map for a page.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
from rich.text import Text

from wdnlab.evaluation.readings import at_their_worst, critical_junction
from wdnlab.hydraulics.states import drawn_flows
from wdnlab.model import Array, Design, Mask, Model, Network
from wdnlab.report.designs.violations import limit_words, other_readings
from wdnlab.report.designs.works import link_diameters, other_choices, pipe_works
from wdnlab.report.drawing.node_positions import node_positions
from wdnlab.report.drawing.terminal_plot import Canvas
from wdnlab.report.text import BAD, GOOD, LEADER, MUTED, WATER, link_kind, printable
from wdnlab.report.units import units_of

ARROWS = "→↘↓↙←↖↑↗"
SYMBOLS = {"reservoir": "■", "tank": "□", "pump": "◉", "valve": "◊"}
CELLS_FOR_A_LABEL = 30  # a map is crowded if each link has fewer cells than this
MOST_STRETCH = 2.5


class Remark(NamedTuple):
    """A choice that is no pipe's size, or a limit other than the usual ones, at its element."""

    nodes: list[int]  # its node, or the two ends of its link
    name: str
    text: str  # empty if there is too much to say
    kind: Literal["work", "critical", "broken"] = "work"  # a choice, or a limit


class NetworkMap(NamedTuple):
    """Each element is taken in its worst case. Without a design, all figures are NaN."""

    model: Model
    xy: Array  # (nodes, 2)
    diameter_m: Array  # (links,) 0 where a pipe is not built
    flow_m3_s: Array  # in the case that is hardest to serve
    broken: Mask  # the links that break a limit
    pressure_m: Array  # (junctions,)
    margin_m: Array
    case: int = 0  # that of the flows
    notes: list[str] | None = None  # to write by each junction, in place of its pressure
    actions: dict[int, str] | None = None  # by link, in a town that exists
    remarks: tuple[Remark, ...] = ()
    duplicates_m: dict[int, float] = {}  # by link, the diameter of a new pipe beside the old one
    writes_flows: bool = False  # the flows are those of one state, so they and the demands balance


def network_map(model: Model, design: Design | None, xy: Array | None = None) -> NetworkMap:
    model = (design and design.model) or model
    network = model.network
    xy = node_positions(network) if xy is None else xy
    diameter_m = link_diameters(model, design)
    if design is None:
        at_links = np.zeros(len(diameter_m))
        at_nodes = np.full(len(network.junction_ids), np.nan)
        return NetworkMap(model, xy, diameter_m, at_links, at_links > 0, at_nodes, at_nodes)
    worst = at_their_worst(model, design, "pressure")
    case = int(model.scenarios.case[worst.scenario[critical_junction(model, worst)]])
    case = case if case < len(model.cases) else 0  # a later day has the flows of the first
    flow_m3_s = design.flow_m3_s[case]
    if design.extremes and case == 0:
        flow_m3_s = np.nan_to_num(design.extremes.flow_m3_s[1])
    broken = at_their_worst(model, design, "velocity").margin < 0
    shown = NetworkMap(model, xy, diameter_m, flow_m3_s, broken, worst.value, worst.margin, case)
    if not model.decisions.is_plain:
        pipes = model.decisions.options.pick((np.arange(len(model.decisions)), design.choices))
        pairs = np.flatnonzero(pipes.is_pair)
        shown = shown._replace(
            actions={x.link: x.action for x in pipe_works(model, design)},
            duplicates_m=dict(zip(model.sized[pairs].tolist(), pipes.size_m[pairs], strict=True)),
        )
    return shown._replace(remarks=(*_choices(model, design), *_other_limits(model, design)))


def _nodes_of(network: Network, name: str, is_node: bool) -> list[int]:
    if is_node:
        return [network.node_ids.index(name)]
    link = network.link_ids.index(name)
    return [network.start[link], network.end[link]]


def _choices(model: Model, design: Design) -> Iterator[Remark]:
    network, words = model.network, defaultdict(list)
    for subject, each in other_choices(model, design):
        is_node = subject.element == "node"
        ids = network.node_ids if is_node else network.link_ids
        if each.name != "keep" and each.element in ids:
            words[each.element, is_node].append(each.name)
    for (name, is_node), some in words.items():
        text = ", ".join(some) if len(some) <= 2 else ""
        yield Remark(_nodes_of(network, name, is_node), name, text)


def _other_limits(model: Model, design: Design) -> Iterator[Remark]:
    """Each violation; and then, for a limit on the water that is met, its worst reading."""
    for reading in sorted(other_readings(model, design), key=lambda each: each.margin >= 0):
        limit, is_broken = reading.limit, reading.margin < 0
        element = limit.quantity.element
        is_critical = element != "sized pipe" and reading.margin < np.inf
        if element != "design" and (is_broken or is_critical):
            value = units_of(model).named(limit.quantity.unit).of(reading.value)
            nodes = _nodes_of(model.network, reading.id, element in ("node", "tank"))
            text = f"{limit_words(limit.name).lower()}: {value}"
            yield Remark(nodes, reading.id, text, "broken" if is_broken else "critical")


def link_label(network: Network, link: int) -> str:
    """A link's name on a drawing. A pipe whose ID is a number gets a p, to tell it from a node."""
    name = network.link_ids[link]
    if not network.is_pipe[link]:
        kind = link_kind(network, link)
        return name if kind in name.lower() else f"{kind} {name}"
    return f"p{name}" if name.isdigit() else name


def node_kind(network: Network, node: int) -> str:
    if node < len(network.junction_ids):
        return "junction"
    return "tank" if node in network.tanks.node else "reservoir"


class TerminalMap(NamedTuple):
    canvas: Canvas
    shown: NetworkMap
    xy: Array  # each node's place on the canvas
    room: int  # for about this many labels
    selected: Mask  # the link under the cursor

    @property
    def crowded(self) -> bool:
        return len(self.selected) > self.room


def map_lines(
    shown: NetworkMap, width: int, height: int, selected: int | None = None
) -> list[Text]:
    room = width * height // CELLS_FOR_A_LABEL
    is_selected = np.arange(len(shown.broken)) == selected
    drawn = TerminalMap(
        Canvas(width, height), shown, _fitted(shown.xy, width, height), room, is_selected
    )
    _draw_links(drawn)
    named = _mark_nodes(drawn)
    _mark_pumps_and_valves(drawn)
    _write_remarks(drawn)
    _label_links(drawn)
    _name_nodes(drawn, named)
    if shown.writes_flows and not drawn.crowded:
        _write_flows(drawn)
    return drawn.canvas.lines()


def _fitted(xy: Array, width: int, height: int) -> Array:
    """The nodes' places on the canvas. A cell is about twice as high as it is wide."""
    room = np.array([max(width - min(width // 4, 20), 1), max(height - 1 - 2 * (height > 14), 1)])
    extent = np.ptp(xy, axis=0).clip(1e-9)
    scale = room * [1, 2] / extent
    scale = np.minimum(scale, MOST_STRETCH * scale.min()) / [1, -2]
    places = (xy - (xy.min(axis=0) + extent / 2)) * scale + [width / 2 - 2, height / 2]
    return np.floor(places) + [0.3, 0.4] if len(xy) < 60 else places


def _draw_links(drawn: TerminalMap) -> None:
    """Up to three strands of dots side by side; on a crowded map, one, and blue if narrow."""
    model, diameter_m = drawn.shown.model, drawn.shown.diameter_m
    network = model.network
    table = model.decisions
    sizes_m = table.sizes_m if table.is_plain and table.has_prices else np.unique(diameter_m)
    start, end = drawn.xy[network.start], drawn.xy[network.end]
    built = (diameter_m != 0) | ~network.is_pipe
    size = np.searchsorted(sizes_m, np.nan_to_num(diameter_m) - 1e-6)
    grade = (3 * size // len(sizes_m)).clip(0, 2)
    steep = np.abs(end - start) @ [-1, 2] > 0
    aside = np.where(steep[:, None], [0.5, 0], [0, 0.25])
    styles = {"blue": grade == 0, WATER: grade > 0, MUTED: ~network.is_pipe}
    if actions := drawn.shown.actions:  # the works stand out from the pipes that are kept
        has_work = np.isin(np.arange(len(built)), [x for x in actions if actions[x] != "keep"])
        styles = {MUTED: ~has_work, WATER: has_work}
    for style, these in (styles | {BAD: drawn.shown.broken, LEADER: drawn.selected}).items():
        for strand, offset in enumerate((0,) if drawn.crowded else (0, 1, -1)):
            ends = np.hstack([start + offset * aside, end + offset * aside])
            x0, y0, x1, y1 = ends[these & built & (grade >= strand)].T
            drawn.canvas.segments(x0, y0, x1, y1, style)


def _label_links(drawn: TerminalMap) -> None:
    """As room allows, each one's ID, size and arrow: the broken first, then the largest flows."""
    shown = drawn.shown
    network = shown.model.network
    order = np.lexsort((-np.abs(shown.flow_m3_s), ~shown.broken, ~drawn.selected))
    for link in order[: drawn.room // 2 if drawn.crowded else drawn.room]:
        start, end = drawn.xy[network.start[link]], drawn.xy[network.end[link]]
        across, down = (end - start) * np.sign(shown.flow_m3_s[link])
        arrow = ARROWS[round(np.arctan2(2 * down, across) / (np.pi / 4)) % 8]
        arrow = arrow if abs(shown.flow_m3_s[link]) > 1e-9 else ""
        labels = [f"✗{arrow}" if shown.broken[link] else arrow]
        if network.is_pipe[link] and (drawn.selected[link] or not drawn.crowded):
            name = printable(link_label(network, link))[:8]
            size = _size_words(shown, link) + labels[0]
            labels[:0] = [f"{name}:{size}", size] if shown.diameter_m[link] > 0 else [name]
        span = np.abs(end - start) @ [1, 8]  # a label may be longer than an upright pipe
        along = [start + share * (end - start) for share in (0.5, 0.25, 0.75)]
        fitting = [label for label in labels if len(label) + 3 <= span] or labels[-2:]
        choices = [(x - len(label) // 2, y, label) for label in fitting for x, y in along]
        style = LEADER if drawn.selected[link] else BAD if shown.broken[link] else "bold"
        _write_first(drawn.canvas, choices, style)


def _size_words(shown: NetworkMap, link: int) -> str:
    """A pipe's diameter; or, such as "150+200", those of an old pipe and its duplicate."""
    unit, sizes_m = units_of(shown.model).diameter, [shown.diameter_m[link]]
    if link in shown.duplicates_m:
        sizes_m = [shown.model.network.diameter_m[link], shown.duplicates_m[link]]
    return "+".join(f"{round(size_m / unit.size, unit.decimals - 1):g}" for size_m in sizes_m)


def _mark_nodes(drawn: TerminalMap) -> list[int]:
    """Mark every node that breaks a limit, and those to be named: the sources, then the worst."""
    margin_m = drawn.shown.margin_m
    tightest = np.argsort(margin_m)[: drawn.room // 6 if drawn.crowded else drawn.room].tolist()
    sources = range(len(margin_m), len(drawn.xy))
    broken = np.flatnonzero(margin_m < 0)
    for nodes, symbol, style in (tightest, "●", GOOD), (broken, "✗", BAD):
        for x, y in drawn.xy[nodes].astype(int).tolist():
            drawn.canvas.write(x, y, symbol, style)
    for node in sources:
        symbol = SYMBOLS[node_kind(drawn.shown.model.network, node)]
        drawn.canvas.write(drawn.xy[node, 0], drawn.xy[node, 1], symbol, LEADER)
    return [*sources, *tightest]


def _mark_pumps_and_valves(drawn: TerminalMap) -> None:
    """Each at its middle; or just beside that, where it would hide a source."""
    network = drawn.shown.model.network
    sources = np.floor(drawn.xy[len(network.junction_ids) :]).tolist()
    for link in np.flatnonzero(~network.is_pipe).tolist():
        x, y = np.floor((drawn.xy[network.start[link]] + drawn.xy[network.end[link]]) / 2).tolist()
        drawn.canvas.write(x + ([x, y] in sources), y, SYMBOLS[link_kind(network, link)], "magenta")


def _write_remarks(drawn: TerminalMap) -> None:
    """Each under or above its element, if there is room."""
    for nodes, _, text, kind in drawn.shown.remarks[: drawn.room]:
        is_broken = kind == "broken"
        x, y = drawn.xy[nodes].mean(axis=0)
        label = printable(f"✗ {text}" if is_broken else text)
        starts = x - len(label) // 2, x, x - len(label)
        places = [(start, y + down, label) for down in (1, -1, 2, -2) for start in starts]
        _write_first(drawn.canvas, places if text else [], BAD if is_broken else "magenta")


def map_legend(network: Network) -> str:
    """The symbols that a network's map has."""
    kinds = {link_kind(network, link) for link in np.flatnonzero(~network.is_pipe).tolist()}
    sources = range(len(network.junction_ids), len(network.node_ids))
    kinds |= {node_kind(network, node) for node in sources}
    symbols = [f"{symbol} {kind}" for kind, symbol in SYMBOLS.items() if kind in kinds]
    return "  ".join([*symbols, "● node", "✗ violation"])


def _name_nodes(drawn: TerminalMap, nodes: list[int]) -> None:
    """Beside each node, with its pressure if that fits; and clear of the pipes if possible."""
    shown = drawn.shown
    ids = shown.model.network.node_ids
    for node in nodes:
        x, y = drawn.xy[node]
        labels = [printable(ids[node])[:12]]
        style = LEADER
        if node < len(shown.margin_m):
            style = BAD if shown.margin_m[node] < 0 else GOOD
            if drawn.canvas.height > 14 and abs(shown.pressure_m[node]) < 1e4:
                pressure = units_of(shown.model).pressure.of(shown.pressure_m[node], 1)
                note = shown.notes[node] if shown.notes else pressure
                labels[:0] = [f"{labels[0]}: {note}"] if note else []
        choices = [
            (across, y + down, label)
            for label in labels
            for down in (0, -1, 1)
            for across in (x + 2, x - len(label) - 1)
        ]
        clear = [choice for choice in choices if drawn.canvas.is_free(*choice, of_dots=True)]
        _write_first(drawn.canvas, clear or choices, style)


def _write_flows(drawn: TerminalMap) -> None:
    """Each flow under the middle of its link, and each demand in brackets beside its junction."""
    network, flow_m3_s = drawn.shown.model.network, np.nan_to_num(drawn.shown.flow_m3_s)
    unit = units_of(drawn.shown.model).flow

    def figure(value_m3_s: float) -> str:
        return unit(value_m3_s, unit.decimals - 1 if value_m3_s < 100 * unit.size else 0)

    for link in np.flatnonzero(np.abs(flow_m3_s) > 1e-7):
        x, y = (drawn.xy[network.start[link]] + drawn.xy[network.end[link]]) / 2
        label = f"{figure(abs(flow_m3_s[link]))} {unit}"
        labels = label, label.split()[0]
        places = [(x - len(text) // 2, y + down, text) for text in labels for down in (1, -1)]
        _write_first(drawn.canvas, places, WATER)
    demand_m3_s = drawn_flows(network, flow_m3_s)[: len(network.junction_ids)]
    for node in np.flatnonzero(np.abs(demand_m3_s) > 1e-7):
        x, y = drawn.xy[node]
        label = f"[{figure(demand_m3_s[node])}]"
        starts = x + 2, x - len(label) - 1
        places = [(start, y + down, label) for start in starts for down in (1, -1, 0)]
        places.append((x + 3 + len(network.node_ids[node]), y, label))  # after its name
        clear = [place for place in places if drawn.canvas.is_free(*place, of_dots=True)]
        _write_first(drawn.canvas, clear or places, "magenta")


def _write_first(canvas: Canvas, choices: list[tuple[float, float, str]], style: str) -> None:
    """Write the first label that touches no other."""
    if choice := next((choice for choice in choices if canvas.is_free(*choice)), None):
        canvas.write(*choice, style)
