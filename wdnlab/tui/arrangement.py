"""Which panes each view shows, and where. The first one named has the focus."""

from textual.geometry import Region, Size

from wdnlab.tui.state.hand import unlisted_costs
from wdnlab.tui.state.session import Session
from wdnlab.tui.words import other_lines

Places = dict[str, Region]
VIEWS = {
    "swarm": "Swarm",
    "limits": "Limits",
    "map": "Map",
    "plots": "Plots",
    "why": "Why",
    "hand": "Hand",
    "tradeoff": "Trade-off",
    "day": "Day",
    "landscape": "Landscape",
    "profile": "Profile",
}
KEYS = dict(zip(VIEWS, "1234567890", strict=True))
ROOMY = Size(120, 28)
MAP = Size(36, 12)  # a map needs at least this
MIN_SIZE = Size(60, 20)  # a smaller terminal shows the top left of this


def arrange(session: Session, size: Size) -> Places:
    screen = Region(0, 0, max(size.width, MIN_SIZE.width), max(size.height, MIN_SIZE.height))
    has_task = session.view in ("swarm", "hand") and not session.slow
    bars = stack(screen, status=1, tabs=1, task=int(has_task), stage=None, keys=1)
    roomy = size.width >= ROOMY.width and size.height >= ROOMY.height
    places = (_roomy if roomy else _compact)(session, bars.pop("stage")) | bars
    renamed = {"best": "contest"} if session.is_by_hand else {}
    return {renamed.get(name, name): region for name, region in places.items()}


def stack(region: Region, **heights: int | None) -> Places:
    """Panes from top to bottom. Those with no height share what is left; a 0 is left out."""
    spare = region.height - sum(filter(None, heights.values()))
    sharing = list(heights.values()).count(None)
    places = {}
    for name, height in heights.items():
        if height is None:
            height = spare // sharing
            spare = spare - height
            sharing = sharing - 1
        if height > 0:
            places[name], region = region.split_horizontal(height)
    return places


def _compact(session: Session, stage: Region) -> Places:
    """For 80 x 24, and up to 120 x 28."""
    view = session.view
    rows = 8 if view == "swarm" else 3
    code = stack(stage, stage=None, code=rows if session.slow else 0)
    stage = code.pop("stage")
    if view == "why":
        return stack(stage, moves=None, calculation=6, score=4 if session.slow else 6) | code
    if view == "plots":
        top, bottom = stage.split_horizontal(stage.height * 11 // 20 + 1)
        health, plane = bottom.split_vertical(stage.width // 2)
        return {"convergence": top, "health": health, "plane": plane} | code
    if view == "landscape":
        return {view: stage} | code
    if view == "day" and not session.is_by_hand:
        return stack(stage, lowest=None, tanks=None) | code
    if view == "swarm" and session.slow:
        return {"swarm": stage} | code
    top, rest = stage.split_horizontal(4)
    if view == "swarm":
        return _first_screen(session, rest) | {"best": top}
    if view in ("profile", "day") and session.is_by_hand:
        sizes, right = rest.split_vertical(22 if session.model.decisions.is_plain else 38)
        plots = {view: right} if view == "profile" else stack(right, lowest=None, tanks=None)
        return {"hand": sizes, "best": top} | plots | code
    if view == "tradeoff":
        return stack(stage, tradeoff=None, picked=5) | code
    if view not in ("hand", "limits"):
        return {view: rest, "best": top} | code
    others = stack(
        rest, rest=None, others=_other_rows(session, rest.width, rest.height * 2 // 5 + 1)
    )
    left, right = others.pop("rest").split_vertical(rest.width // 2)
    if view == "limits":
        return {"nodes": left, "pipes": right, "best": top} | others | code
    rows = min(len(session.model.network.junction_ids) + 2, right.height * 3 // 5)
    return {"hand": left, "best": top} | stack(right, nodes=rows, pipes=None) | others | code


def _first_screen(session: Session, region: Region) -> Places:
    """The swarm above the bars. The map stands beside the swarm or under it, if there is room."""
    network = session.model.network
    rows = max(len(network.junction_ids), int(network.is_pipe.sum())) + 2
    table, below = region.split_horizontal(-min(rows, 8 + max(region.height - 17, 0) // 4))
    nodes, pipes = below.split_vertical(below.width // 2)
    needed = 28 + 5 * len(session.coordinates) + (12 if session.model.pays_for_energy else 0)
    places = {"swarm": table}
    if table.width - needed >= MAP.width - 4 and session.model.decisions.is_plain:
        places = dict(zip(("swarm", "map"), table.split_vertical(needed), strict=True))
    elif table.height >= MAP.height + 10:
        places = _swarm_over_map(session, table)
    return places | {"nodes": nodes, "pipes": pipes}


def _swarm_over_map(session: Session, region: Region) -> Places:
    rows = min(session.model.settings.particles + 4, max(region.height * 2 // 5, 10))
    return stack(region, swarm=rows, map=None)


def _roomy(session: Session, stage: Region) -> Places:
    """The view's own panes on the left, and the design on show on the right."""
    view = session.view
    code = 8 if session.slow else 0
    halves = view in ("limits", "plots")
    left, right = stage.split_vertical(-(stage.width // 2 if halves else stage.width * 11 // 32))
    if view == "limits":
        others = _other_rows(session, right.width, right.height // 3)
        bars = stack(left, nodes=None, pipes=None, code=code)
        return bars | stack(right, best=9, others=others, map=None)
    if view == "plots":
        curves = stack(left, convergence=None, health=left.height // 3, code=code)
        return curves | stack(right, best=9, plane=None)
    if view == "swarm" and not code and "map" not in _design_column(session, right, with_map=True):
        main = _swarm_over_map(session, left)
    elif view == "swarm":
        spare = left.height - session.model.settings.particles - 4
        curve = max(spare, 5) if not code and (spare >= 6 or left.height >= 40) else 0
        main = stack(left, swarm=None, convergence=curve, code=code)
    elif view == "why":
        tall = left.height - code >= 36
        rows = min(len(session.coordinates) + 3, left.height - code - (22 if tall else 12))
        main = stack(left, moves=rows, calculation=14 if tall else 6, score=None, code=code)
    else:
        drawings = {"hand": ["map"], "day": ["lowest", "tanks"]}.get(view, [view])
        rows = 0
        if session.is_by_hand and view != "map":
            most = (left.height - code) // (2 if view == "hand" else 3)
            rows = min(len(session.coordinates) + 3 + _total_rows(session), most)
        main = stack(left, hand=rows, **dict.fromkeys(drawings), code=code)
    return main | _design_column(session, right, with_map="map" not in main)


def _design_column(session: Session, region: Region, with_map: bool) -> Places:
    summary = "picked" if session.view == "tradeoff" else "best"
    network = session.model.network
    others = _other_rows(session, region.width, region.height // 3)
    room = region.height - 9 - others
    with_map &= room >= 30
    nodes = min(len(network.junction_ids) + 2, room // (3 if with_map else 2))
    pipes = min(int(network.is_pipe.sum()) + 2, (room - nodes) // 2) if with_map else None
    heights = {summary: 9, "others": others, "nodes": nodes, "pipes": pipes}
    return stack(region, **heights, map=None if with_map else 0)


def _total_rows(session: Session) -> int:
    """The rows of costs under a design by hand."""
    return 1 + len(unlisted_costs(session.model, session.shown.design))


def _other_rows(session: Session, width: int, most: int) -> int:
    """The height of the pane of other limits and choices; 0 if the model has none."""
    lines = other_lines(session.model, session.shown.design, width - 4)
    return min(len(lines) + 2, most) if lines else 0
