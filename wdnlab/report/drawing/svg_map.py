"""A design's map for a page: the shapes that templates/map.html draws as SVG.

Each pipe and node names itself when the pointer rests on it.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from wdnlab.model import Array, Ints, Mask, Network
from wdnlab.report.drawing.map import NetworkMap, link_label, node_kind
from wdnlab.report.rendering import parts
from wdnlab.report.text import link_kind
from wdnlab.report.units import units_of

WIDTH = 900
BORDER = 45
MOST_LABELLED = 60  # nodes; a larger network has labels only on its sheets
SHEET_LINKS = 50
MOST_SHEETS = 32
MOST_COLOURS = 20  # in a key
TIGHT_M = 1.0
LETTER, LINE = 7.0, 11.0  # about the room that a letter takes

Shape = tuple[dict[str, Any], str]  # the attributes of an element, and its text
Place = tuple[float, float, float]  # of a label: its middle, and its angle in degrees


class MapLabel(NamedTuple):
    text: str
    style: str
    places: list[Place]  # the best first


class Drawing(NamedTuple):
    width: int
    height: int
    paths: list[Shape]
    circles: list[Shape]
    symbols: list[tuple[str, str, str]]  # a kind, a name and a place
    labels: list[Shape]
    colours: dict[str, str]  # by size
    unlabelled: int  # pipes


def map_svg(shown: NetworkMap, most_height: int = 640) -> str:
    """The map as an element of a page. A small network has labels."""
    return parts("map.html").svg(map_drawing(shown, most_height))


def map_sheets(shown: NetworkMap) -> list[Drawing]:
    """The whole map. For a large network, sheets follow that have room for the labels."""
    network = shown.model.network
    if len(shown.xy) <= MOST_LABELLED:
        return [map_drawing(shown)]
    middles = (shown.xy[network.start] + shown.xy[network.end]) / 2
    sheets = [np.arange(len(middles))]
    while len(sheets[0]) > SHEET_LINKS and len(sheets) < MOST_SHEETS:
        sheets = [half for links in sheets for half in _halves(links, middles[links])]
    whole = map_drawing(shown, 800, sheets=sheets)
    return [whole, *(map_drawing(shown, 520, links) for links in sheets)]


def _halves(links: Ints, xy: Array) -> list[Ints]:
    """Cut the links in two, across the direction in which they fill more of a sheet."""
    axis = (np.ptp(xy, axis=0) / [3, 2]).argmax()
    return np.array_split(links[(xy * [1, -1])[:, axis].argsort()], 2)


def map_drawing(
    shown: NetworkMap,
    most_height: int = 640,
    links: Ints | None = None,
    sheets: Sequence[Ints] = (),
) -> Drawing:
    """The whole network with the frames of its `sheets`, or the sheet around some `links`."""
    network = shown.model.network
    ends = np.column_stack([network.start, network.end])
    xy = shown.xy * [1, -1]  # on a page, y grows downwards
    window = xy if links is None else xy[ends[links].ravel()]
    extent = np.ptp(window, axis=0).clip(1e-9)
    scale = ((np.array([WIDTH, most_height]) - 2 * BORDER) / extent).min()
    size = np.array([WIDTH, round(extent[1] * scale + 2 * BORDER)])
    xy = (xy - window.min(axis=0) - extent / 2) * scale + size / 2
    is_seen = ((xy >= 0) & (xy <= size)).all(axis=1)
    pen = float(np.clip(35 / len(window) ** 0.4, 0.8, 7))  # finer strokes for a larger network
    colours = _size_colours(shown)
    paths = [*_links(shown, xy, np.flatnonzero(is_seen[ends].any(axis=1)), pen, colours)]
    numbers: list[Shape] = []
    for number, sheet in enumerate(sheets, 1):
        corners = xy[ends[sheet].ravel()]
        (x0, y0), (x1, y1) = corners.min(axis=0).round(1), corners.max(axis=0).round(1)
        paths.append(({"d": f"M{x0} {y0}H{x1}V{y1}H{x0}Z", "class": "frame"}, f"Sheet {number}"))
        numbers.append(({"x": (x0 + x1) / 2, "y": (y0 + y1) / 2, "class": "number"}, str(number)))
    is_detailed = links is not None or len(xy) <= MOST_LABELLED
    wanted = [*_labels(shown, xy, np.arange(len(ends)) if links is None else links, pen)]
    wanted = [label for label in wanted if is_detailed or "important" in label.style]
    labels = placed(sorted(wanted, key=lambda x: "important" not in x.style), xy[is_seen], size)
    labelled = sum("pipe" in look["class"] for look, _ in labels)
    unlabelled = sum("pipe" in label.style for label in wanted) - labelled
    units = units_of(shown.model)
    key = {f"{units.size(each)} {units.diameter}": colours[each] for each in colours}
    if len(key) > MOST_COLOURS:
        key = {}
    circles = [*_rings(shown, xy), *_nodes(shown, xy, is_seen, pen)]
    symbols = [*_symbols(network, xy, is_seen)]
    return Drawing(WIDTH, int(size[1]), paths, circles, symbols, labels + numbers, key, unlabelled)


def _size_colours(shown: NetworkMap) -> dict[float, str]:
    """A colour for each size that is laid: the wider, the darker, so that it survives a grey print.

    The works in a town that exists have a colour for each kind of work instead.
    """
    from matplotlib import colormaps, colors

    laid_m = shown.diameter_m[shown.model.sized]
    sizes = [] if shown.actions else np.unique(laid_m[laid_m > 0]).tolist()
    shades = colormaps["viridis"](np.linspace(0.8, 0.05, len(sizes)))
    return dict(zip(sizes, map(colors.to_hex, shades), strict=True))


def _with_work(shown: NetworkMap) -> set[int]:
    actions = shown.actions or {}
    return {link for link in shown.model.sized.tolist() if actions.get(link) != "keep"}


def _links(
    shown: NetworkMap, xy: Array, links: Ints, pen: float, colours: dict[float, str]
) -> Iterator[Shape]:
    """The pipes with work come last, so that they lie on top."""
    network, units = shown.model.network, units_of(shown.model)
    with_work, bows = _with_work(shown), _bows(network, xy)
    for link in sorted(links.tolist(), key=with_work.__contains__):
        diameter_m = shown.diameter_m[link]
        points = np.ravel([xy[network.start[link]], bows[link], xy[network.end[link]]])
        path = {"d": "M{:.1f} {:.1f}Q{:.1f} {:.1f} {:.1f} {:.1f}".format(*points)}
        title = f"Pipe {network.link_ids[link]}"
        size = f"{units.size(diameter_m)} {units.diameter}"
        look: dict[str, Any] = {"class": "existing"}
        if not network.is_pipe[link]:
            look, title = {"class": "device"}, link_label(network, link)
        elif link not in with_work:
            title += f": {size}, existing"
        elif diameter_m == 0:
            look, title = {"class": "unbuilt"}, f"{title}: not built"
        elif diameter_m > 0 and shown.actions:
            look = {"class": shown.actions[link], "stroke-width": round(max(1.2 * pen, 4.5), 1)}
            title += f": {size}, {shown.actions[link]}"
        elif diameter_m > 0:
            width = pen * (0.3 + 1.1 * diameter_m / max(colours))
            look = {"stroke": colours[diameter_m], "stroke-width": round(width, 1)}
            title += f": {size}"
        if shown.broken[link]:
            yield path | {"class": "halo", "stroke-width": round(2.6 * pen, 1)}, title
        yield path | look, title


def _bows(network: Network, xy: Array) -> Array:
    """The point that each link bends towards. One that doubles another bows out, so both show."""
    seen: dict[tuple[int, int], int] = {}
    bows = np.empty((len(network.start), 2))
    for link, (start, end) in enumerate(zip(network.start, network.end, strict=True)):
        ends = min(start, end), max(start, end)
        seen[ends] = earlier = seen.get(ends, -1) + 1
        first, second = xy[list(ends)]
        bows[link] = (first + second) / 2 + earlier * (second - first)[::-1] * [1, -1] / 3
    return bows


def _symbols(network: Network, xy: Array, is_seen: Mask) -> Iterator[tuple[str, str, str]]:
    """Pumps, valves, reservoirs and tanks. A pump points the way that it pumps."""
    place = "translate({:.1f} {:.1f}) rotate({:.0f})".format
    for link in np.flatnonzero(~network.is_pipe & is_seen[network.start]).tolist():
        start, end = xy[network.start[link]], xy[network.end[link]]
        angle = np.degrees(np.arctan2(*(end - start)[::-1]))
        yield link_kind(network, link), network.link_ids[link], place(*(start + end) / 2, angle)
    for node in range(len(network.junction_ids), len(xy)):
        if is_seen[node]:
            yield node_kind(network, node), network.node_ids[node], place(*xy[node], 0)


def _circle(kind: str, xy: Array, radius: float) -> dict[str, Any]:
    return {"class": kind, "cx": round(xy[0], 1), "cy": round(xy[1], 1), "r": round(radius, 1)}


def _rings(shown: NetworkMap, xy: Array) -> Iterator[Shape]:
    """A ring marks each element that has a remark, such as a tank that is built."""
    for nodes, name, text, kind in shown.remarks:
        ring = _circle(kind, xy[nodes].mean(axis=0), 17 if kind == "work" else 12)
        yield ring, f"{name}: {text}" if text else name


def _nodes(shown: NetworkMap, xy: Array, is_seen: Mask, pen: float) -> Iterator[Shape]:
    unit = units_of(shown.model).pressure
    for node in np.flatnonzero(is_seen[: len(shown.margin_m)]):
        name, least = shown.model.network.junction_ids[node], shown.margin_m[node]
        kind = "failing" if least < 0 else "tight" if least < TIGHT_M else "ample"
        radius = pen * (0.85 if len(xy) <= MOST_LABELLED else 0.5)
        if kind != "ample":
            radius += 1.5
        title = f"Node {name}: {unit.of(shown.pressure_m[node])}, margin {unit.of(least)}"
        if shown.notes:
            title = ": ".join(filter(None, [f"Node {name}", shown.notes[node]]))
        yield _circle(kind, xy[node], radius), title


def _labels(shown: NetworkMap, xy: Array, links: Ints, pen: float) -> Iterator[MapLabel]:
    """Those of some links, along them, and then those of their nodes."""
    network, units = shown.model.network, units_of(shown.model)
    with_work, bows = _with_work(shown), _bows(network, xy)
    is_town = bool(shown.actions) or len(with_work) < network.is_pipe.sum() / 2
    for link in links.tolist():
        start, end = xy[network.start[link]], xy[network.end[link]]
        angle = (np.degrees(np.arctan2(*(end - start)[::-1])) + 90) % 180 - 90
        aside = np.array([np.sin(np.radians(angle)), -np.cos(np.radians(angle))])
        gap = 8 + 0.6 * pen if network.is_pipe[link] else 26
        middle = (start + end) / 4 + bows[link] / 2
        points = [
            middle + shift * (end - start) + side * gap * aside
            for shift in (0, -0.2, 0.2)
            for side in (1, -1)
        ]
        texts = [link_label(network, link)]
        if network.is_pipe[link] and shown.diameter_m[link] > 0:
            texts.append(units.size(shown.diameter_m[link]))
        style = "pipe important" if is_town and link in with_work else "pipe"
        yield MapLabel(": ".join(texts), style, [(x, y, angle) for x, y in points])
    for nodes, _, text, _ in shown.remarks:
        if text and np.isin(nodes, [network.start[links], network.end[links]]).any():
            x, y = xy[nodes].mean(axis=0)
            places: list[Place] = [(x, y + down, 0) for down in (30, -30, 46, -46, 62, -62)]
            yield MapLabel(text, "important", places)
    critical = np.argmin(shown.margin_m) if np.isfinite(shown.margin_m).any() else -1
    for node in np.union1d(network.start[links], network.end[links]).tolist():
        is_source = node >= len(shown.margin_m)
        note = shown.notes[node] if shown.notes and not is_source else ""
        text = ": ".join(filter(None, [network.node_ids[node], note]))
        style = "important" if is_source or node == critical else "node"
        others = np.append(network.end[network.start == node], network.start[network.end == node])
        yield node_label(text, style, xy[node], xy[others], 20 if is_source else 9 + pen)


def node_label(text: str, style: str, xy: Array, neighbours: Array, gap: float) -> MapLabel:
    """It stands on a side of its node, as far as it can from the links to its neighbours."""
    half = LETTER * (len(text) - 1) / 2
    sides = np.array([(1, -1), (1, 1), (-1, -1), (-1, 1), (0, -1), (0, 1), (1, 0), (-1, 0)])
    offsets = sides * [half + gap, gap]
    turns = np.arctan2(*offsets.T)[:, None] - np.arctan2(*(neighbours - xy).T)
    order = np.cos(turns).max(axis=1).argsort(kind="stable")
    return MapLabel(text, style, [(x, y, 0) for x, y in xy + offsets[order]])


def placed(labels: list[MapLabel], taken: Array, size: Ints) -> list[Shape]:
    """Each label at its first place that is on the page, and clear of the points already taken.

    A label with no such place is left out.
    """
    shapes: list[Shape] = []
    for text, style, places in labels:
        along = LETTER * (np.arange(len(text)) - (len(text) - 1) / 2)[:, None]
        for x, y, angle in places:
            letters = [x, y] + along * [np.cos(np.radians(angle)), np.sin(np.radians(angle))]
            is_inside = ((letters > LETTER) & (letters < size - LETTER)).all()
            if is_inside and (np.linalg.norm(letters[:, None] - taken, axis=2) >= LINE).all():
                taken = np.vstack([taken, letters])
                place = f"translate({x:.1f} {y:.1f}) rotate({angle:.0f})"
                shapes.append(({"class": style, "transform": place}, text))
                break
    return shapes
