"""A design's map in SVG. Each pipe and node names itself when the pointer rests on it."""

from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from wdnlab.model import Array, Problem
from wdnlab.report.drawing.map import NetworkMap, link_kind, link_label, source_kind
from wdnlab.report.pages.page import as_html
from wdnlab.report.units import units_of

WIDTH = 900
BORDER = 30
MOST_LABELLED = 60
TIGHT_M = 1.0
SYMBOLS = {  # each is drawn around (0, 0)
    "reservoir": "M-10 -7H10L6 7H-6Z",
    "tank": "M-7 -9H7V9H-7ZM-7 -3H7",
    "pump": "M-8 0a8 8 0 1 0 16 0a8 8 0 1 0 -16 0M-4 -5L6 0L-4 5Z",
    "valve": "M-9 -6L9 6V-6L-9 6Z",
}
LETTER, LINE = 7.5, 14  # about the room that a label takes


def size_colours(diameter_m: Array) -> dict[float, str]:
    """A colour for each size in use: the wider, the darker, so that it survives a grey print."""
    from matplotlib import colormaps, colors

    sizes = np.unique(diameter_m).tolist()
    shades = colormaps["viridis"](np.linspace(0.8, 0.05, len(sizes)))
    return dict(zip(sizes, map(colors.to_hex, shades), strict=True))


def map_svg(shown: NetworkMap, sizes: bool = False, most_height: int = 640) -> str:
    """With `sizes`, a small network has each pipe's ID and diameter written beside it."""
    xy = shown.xy * [1, -1]  # on a page, y grows downwards
    extent = np.ptp(xy, axis=0).clip(1e-9)
    scale = ((np.array([WIDTH, most_height]) - 2 * BORDER) / extent).min()
    height = extent[1] * scale + 2 * BORDER
    xy = (xy - xy.min(axis=0) - extent / 2) * scale + [WIDTH / 2, height / 2]
    pen = float(np.clip(35 / len(xy) ** 0.4, 0.8, 7))  # finer strokes for a larger network
    shapes = [*_links(shown, xy, pen), *_nodes(shown, xy, pen), *_symbols(shown, xy)]
    shapes += _link_labels(shown, xy) if sizes and len(xy) <= MOST_LABELLED else []
    box = f'viewBox="0 0 {WIDTH} {height:.0f}"'
    style = Path(__file__).with_name("map.css").read_text(encoding="utf-8")
    inside = "\n".join([f"<style>{style}</style>", *shapes])
    return f'<svg class="map" {box} role="img" aria-label="Map of the design">\n{inside}\n</svg>'


def _links(shown: NetworkMap, xy: Array, pen: float) -> Iterator[str]:
    network = shown.problem.network
    actions = shown.actions or {}
    sized = {link for link in shown.problem.sized.tolist() if actions.get(link) != "keep"}
    colours = size_colours(np.nan_to_num(shown.diameter_m[[*sized]]))
    units = units_of(shown.problem)
    largest_m = max(colours, default=0) or 1
    for link, path in enumerate(_paths(shown.problem, xy)):
        diameter_m = shown.diameter_m[link]
        title = f"Pipe {network.link_ids[link]}"
        look = 'class="existing"'
        if not network.is_pipe[link]:
            look = 'class="device"'
            title = link_label(network, link)
        elif link not in sized:
            title += f": {units.size(diameter_m)} {units.diameter}, existing"
        elif diameter_m == 0:
            look = 'class="unbuilt"'
            title += ": not built"
        elif diameter_m > 0:
            width = pen * (0.3 + 1.1 * diameter_m / largest_m)
            look = f'stroke="{colours[diameter_m]}" stroke-width="{width:.1f}"'
            title += f": {units.size(diameter_m)} {units.diameter}"
            if action := actions.get(link):
                look = f'class="{action}" stroke-width="{1.4 * pen:.1f}"'
                title += f", {action}"
        if shown.broken[link]:
            yield f'<path d="{path}" class="halo" stroke-width="{2.6 * pen:.1f}"/>'
        yield f'<path d="{path}" {look}><title>{as_html(title)}</title></path>'


def _link_labels(shown: NetworkMap, xy: Array) -> Iterator[str]:
    network = shown.problem.network
    middles = (xy[network.start] + xy[network.end]) / 2
    for link in np.flatnonzero(network.is_pipe).tolist():
        x, y = middles[link]
        label, diameter_m = link_label(network, link), shown.diameter_m[link]
        label += f": {units_of(shown.problem).size(diameter_m)}" if diameter_m > 0 else ""
        yield f'<text x="{x:.1f}" y="{y + 4:.1f}" class="pipe">{as_html(label)}</text>'


def _symbols(shown: NetworkMap, xy: Array) -> Iterator[str]:
    """Pumps, valves, reservoirs and tanks. A pump points the way that it pumps."""
    network = shown.problem.network
    for link in np.flatnonzero(~network.is_pipe).tolist():
        start, end = xy[network.start[link]], xy[network.end[link]]
        angle = np.degrees(np.arctan2(*(end - start)[::-1]))
        yield symbol(link_kind(network, link), network.link_ids[link], (start + end) / 2, angle)
    for node in range(len(network.junction_ids), len(xy)):
        yield symbol(source_kind(network, node), network.node_ids[node], xy[node])


def symbol(kind: str, name: str = "", xy: Any = (0, 0), angle: float = 0) -> str:
    place = f'transform="translate({xy[0]:.1f} {xy[1]:.1f}) rotate({angle:.0f})"'
    title = f"<title>{kind.title()} {as_html(name)}</title>"
    return f'<g class="symbol {kind}" {place}><path d="{SYMBOLS[kind]}"/>{title}</g>'


def _paths(problem: Problem, xy: Array) -> Iterator[str]:
    """A straight line for each link; one that doubles another bows out, so that both show."""
    seen: dict[tuple[int, int], int] = {}
    for start, end in zip(problem.network.start, problem.network.end, strict=True):
        ends = min(start, end), max(start, end)
        seen[ends] = earlier = seen.get(ends, -1) + 1
        (x0, y0), (x1, y1) = xy[list(ends)]
        x = (x0 + x1) / 2 + earlier * (y1 - y0) / 3
        y = (y0 + y1) / 2 - earlier * (x1 - x0) / 3
        yield f"M{x0:.1f} {y0:.1f}Q{x:.1f} {y:.1f} {x1:.1f} {y1:.1f}"


def _nodes(shown: NetworkMap, xy: Array, pen: float) -> Iterator[str]:
    network = shown.problem.network
    unit = units_of(shown.problem).pressure
    for node, name in enumerate(network.junction_ids):
        x, y = xy[node]
        least = shown.margin_m[node]
        kind = "failing" if least < 0 else "tight" if least < TIGHT_M else "ample"
        radius = pen * (0.85 if len(xy) <= MOST_LABELLED else 0.5) + (kind != "ample") * 1.5
        title = f"Node {name}: {unit.of(shown.pressure_m[node])}, margin {unit.of(least)}"
        if shown.notes:
            title = ": ".join(filter(None, [f"Node {name}", shown.notes[node]]))
        circle = f'class="{kind}" cx="{x:.1f}" cy="{y:.1f}" r="{radius:.1f}"'
        yield f"<circle {circle}><title>{as_html(title)}</title></circle>"
    if len(xy) <= MOST_LABELLED:
        notes = zip_longest(network.node_ids, shown.notes or [])
        yield from _node_labels([f"{name}: {note}" if note else name for name, note in notes], xy)


def _node_labels(labels: list[str], xy: Array) -> Iterator[str]:
    """Each at the first corner of its node that is on the page and clear of those before it."""
    taken: list[tuple[float, float, float]] = []  # left, right and baseline

    def clashes(place: tuple[float, float, float]) -> int:
        left, right, y = place
        met = sum(left < end and start < right and abs(y - at) < LINE for start, end, at in taken)
        return met + len(labels) * (left < 0 or right > WIDTH)

    for label, (x, y) in zip(labels, xy.tolist(), strict=True):
        width = LETTER * len(label)
        lefts, lines = (x + 9, x - 9 - width), (y - 10, y + 20)
        left, right, line = min(((at, at + width, ln) for at in lefts for ln in lines), key=clashes)
        taken.append((left, right, line))
        place = f'x="{left:.1f}"' if left > x else f'x="{right:.1f}" text-anchor="end"'
        yield f'<text {place} y="{line:.1f}">{as_html(label)}</text>'
