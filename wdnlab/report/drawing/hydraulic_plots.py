"""A design's hydraulics as plots: the grade line to a junction, and a simulation through time.

The TUI, the lessons, the notebooks and the HTML report all draw these same plots.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from rich.text import Text

from wdnlab.evaluation.limits import PRESSURE, bound_in
from wdnlab.evaluation.readings import at_their_worst, critical_junction, customers, state_at
from wdnlab.evaluation.steps import Timeline, timeline
from wdnlab.features.pump_hours import scheduled_ids
from wdnlab.hydraulics.loops import grow_tree
from wdnlab.hydraulics.states import node_heads
from wdnlab.model import CUT_OFF_M, LEAST, Array, Design, Ints, Kind, Mask, Model, Network
from wdnlab.model.units import HOUR_S
from wdnlab.report.designs.violations import when_words
from wdnlab.report.drawing.figures import COLOURS, new_figure
from wdnlab.report.drawing.map import link_label
from wdnlab.report.drawing.terminal_plot import Label, Plot, Series
from wdnlab.report.text import MUTED, clock, plain, printable
from wdnlab.report.units import CUT_OFF, units_of
from wdnlab.search.pump_hours import hours_on

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_TANKS = 6
LOWEST_PRESSURE_M = -20.0  # EPANET's pressures in a dry network would flatten the rest of the curve
STILL_M3_S = 1e-9
DEEPEST_M = 100.0  # under the ground; very narrow pipes give heads that would flatten the plot
MOST_LABELLED = 12  # nodes on the path
LEAST_LABELLED = 0.06  # of the path: a shorter pipe has no room for its head loss


class Profile(NamedTuple):
    """The way that the water takes to a junction, when that is nearest to its limit."""

    model: Model
    when: str  # the scenario and the time, if there is more than one
    nodes: Ints  # from the source
    links: Ints  # between them
    distance_m: Array  # of each node, along the pipes
    ground_m: Array
    required_m: Array  # the ground and the minimum pressure; NaN where there is no minimum
    head_m: Array
    static_m: Array | None  # the head when no water is used, if that is known
    state: tuple[int, int]  # the scenario and the time
    flow_m3_s: Array  # in every link of the network
    pressure_m: Array  # and at every junction

    @property
    def loss_m(self) -> Array:
        """The head loss in each link. In a pump it is negative; NaN where no water arrives."""
        return -np.diff(np.where(self.head_m < CUT_OFF_M, np.nan, self.head_m))

    @property
    def title(self) -> str:
        ids = self.model.network.node_ids
        return f"Profile from {ids[self.nodes[0]]} to {ids[self.nodes[-1]]}{self.when}"


def profile_of(
    model: Model,
    design: Design,
    junction: int | None = None,
    state: tuple[int, int] | None = None,
) -> Profile:
    """By default it leads to the critical junction, in the state with least pressure to spare."""
    model = design.model or model
    network = model.network
    met = at_their_worst(model, design, "pressure")
    junction = critical_junction(model, met) if junction is None else junction
    scenario, time_s = state or (int(met.scenario[junction]), int(met.time_s[junction]))
    solved = state_at(model, design, scenario, time_s)
    nodes, links = path_to(network, solved.flow_m3_s[0], junction)
    ground_m = network.ground_m
    least_m = bound_in(model, model.scenarios.rows[scenario], PRESSURE, LEAST)
    least_m = np.append(least_m, np.full(len(network.source_ids), np.nan))
    required_m = ground_m + np.where(np.isfinite(least_m), least_m, np.nan)
    length_m = np.where(network.is_pipe, network.length_m, 0)[links]
    when = when_words(model, scenario, time_s)
    distance_m, ground_m = np.append(0, length_m.cumsum()), ground_m[nodes]
    head_m = node_heads(model, solved)[0, nodes]
    static_m = None
    if static := model.scenarios.rows_of("static"):
        static_m = node_heads(model, state_at(model, design, static[-1], 0))[0, nodes]
    elif is_branched(network) and not network.needs_epanet:
        static_m = np.full(len(nodes), head_m[0])
    columns = distance_m, ground_m, required_m[nodes], head_m, static_m
    return Profile(
        model,
        when,
        nodes,
        links,
        *columns,
        (scenario, time_s),
        solved.flow_m3_s[0],
        solved.pressure_m[0],
    )


def _is_surveyed(model: Model, nodes: Ints) -> Mask:
    """Which nodes the user gave, and so are not joints or break-pressure tanks."""
    stated = model.origin.model if model.origin else model
    is_source = nodes >= len(model.network.junction_ids)
    return is_source | (nodes < len(stated.network.junction_ids))


def is_branched(network: Network) -> bool:
    return len(network.link_ids) == len(network.junction_ids)


def branch_ends(model: Model, design: Design) -> list[int]:
    """The last junction of each branch, starting with the one that has least pressure to spare."""
    network = model.network
    links = np.bincount(np.append(network.start, network.end))[: len(network.junction_ids)]
    margin_m = at_their_worst(model, design, "pressure").margin
    return sorted(np.flatnonzero(links == 1).tolist(), key=lambda end: margin_m[end])


def path_to(network: Network, flow_m3_s: Array, junction: int) -> tuple[Ints, Ints]:
    """The nodes and links that lead to a junction. Each link brings the next node the most water.

    Where no water comes, the path follows a spanning tree.
    """
    size_m3_s = np.abs(np.nan_to_num(flow_m3_s))
    downstream = np.where(flow_m3_s > 0, network.end, network.start)
    fed_by = grow_tree(network, np.ones(len(size_m3_s), dtype=bool), -size_m3_s).link.copy()
    for link in size_m3_s.argsort():
        if size_m3_s[link] > STILL_M3_S and downstream[link] < len(fed_by):
            fed_by[downstream[link]] = link
    path = {junction: -1}  # each node, with the link that leaves it
    node = junction
    while node < len(fed_by):
        link = fed_by[node]
        node = int(network.start[link] + network.end[link]) - node
        if node in path:  # the water comes from a well
            break
        path[node] = link
    return np.array([*path][::-1]), np.array([*path.values()][:0:-1], dtype=int)


def profile_plot(profile: Profile) -> Plot:
    length = units_of(profile.model).length
    head_m = np.maximum(profile.head_m, profile.ground_m.min() - DEEPEST_M)
    x, ground, required, head = (
        metres / length.size
        for metres in (profile.distance_m, profile.ground_m, profile.required_m, head_m)
    )
    has_minimum = np.isfinite(required)
    is_short = profile.head_m < profile.required_m
    is_surveyed = _is_surveyed(profile.model, profile.nodes)  # the ground at a joint is not known
    series = [
        Series(x[is_surveyed], ground[is_surveyed], "ground", "", "green"),
        Series(x[has_minimum], required[has_minimum], "required head", "", "yellow"),
        Series(x, head, "grade line", "", "cyan"),
        Series(x, required, "", "○", "yellow"),
        Series(x[~is_short], head[~is_short], "", "●", "cyan"),
        Series(x[is_short], head[is_short], "", "✗", "bold red"),
    ]
    if profile.static_m is not None:
        series.insert(0, Series(x, profile.static_m / length.size, "static", "", "bright_black"))
    axes = f"Distance along the pipes ({length})", f"Head and elevation ({length})"
    return Plot(series, *axes, _labels(profile, x, ground, head))


def _labels(profile: Profile, x: Array, ground: Array, head: Array) -> list[Label]:
    """The nodes' names, and the greatest head losses."""
    ids = profile.model.network.node_ids
    named = np.flatnonzero(_is_surveyed(profile.model, profile.nodes))
    named = named if len(named) <= MOST_LABELLED else named[[0, -1]]
    labels = [Label(x[at], ground[at], ids[profile.nodes[at]], "green", True) for at in named]
    words, lengths = loss_words(profile), np.diff(x)
    for at in np.nan_to_num(np.abs(profile.loss_m)).argsort()[::-1]:
        if not 0 < lengths[at] < LEAST_LABELLED * x[-1]:
            labels.append(Label(x[at : at + 2].mean(), head[at : at + 2].mean(), words[at], "cyan"))
    return labels


def loss_words(profile: Profile) -> list[str]:
    """Each link with the change in head along it, such as "p3 −2.4 m"."""
    network, length = profile.model.network, units_of(profile.model).length
    words = []
    for link, loss_m in zip(profile.links, profile.loss_m, strict=True):
        if np.isnan(loss_m):
            words.append(f"{link_label(network, link)} {CUT_OFF}")
            continue
        sign = "+" if network.kind[link] == Kind.PUMP and loss_m < 0 else "−"
        words.append(f"{link_label(network, link)} {sign}{length.of(abs(loss_m), 1)}")
    return words


def profile_words(profile: Profile) -> str:
    """The sum that gives the pressure at the end of the path."""
    units = units_of(profile.model)
    name = profile.model.network.node_ids[profile.nodes[-1]]
    head_m, ground_m, required_m = profile.head_m[-1], profile.ground_m[-1], profile.required_m[-1]
    if head_m - ground_m < CUT_OFF_M:
        return f"✗ Node {name} is cut off: almost no water reaches it."
    words = f"Node {name}: head {units.length(head_m, 1)} − ground {units.length.of(ground_m, 1)}"
    words += f" = pressure {units.pressure.of(head_m - ground_m, 1)}."
    if np.isnan(required_m):
        return words
    mark = "✗" if head_m < required_m else "✓"
    return f"{mark} {words} It needs {units.pressure.of(required_m - ground_m, 1)}."


def pressure_plot(model: Model, day: Timeline) -> Plot:
    whole = model.whole_run or model
    is_customer = customers(whole)[0]
    minima_m = whole.by_name["least pressure"].bound[0] + np.zeros(len(is_customer))
    least_m = minima_m[is_customer].min(initial=minima_m.max())
    unit = units_of(model).pressure
    label = "lowest at a customer"
    if day.lowest_pressure_m.min() < LOWEST_PRESSURE_M:
        label += f", not drawn below {unit(LOWEST_PRESSURE_M, 0)}"
    lowest_m = np.maximum(day.lowest_pressure_m, LOWEST_PRESSURE_M)
    series = [
        Series(day.hour[[0, -1]], [least_m / unit.size] * 2, "minimum", "", "red"),
        Series(day.hour, lowest_m / unit.size, label, "", "cyan"),
    ]
    return Plot(series, "Hour", f"Pressure ({unit})")


def day_lines(model: Model, design: Design) -> list[Text]:
    """The day in a terminal: a column for each hour, and a row for each tariff, pump and tank."""
    prices, is_on = _by_hour(model, design)
    day, tanks = timeline(model, design), model.network.tanks
    full = (day.level_m - tanks.min_level_m) / (tanks.max_level_m - tanks.min_level_m + 1e-9)
    start_h = model.network.schedule.clock_s // HOUR_S
    rows = [("hour", "".join(f"{(start_h + x) % 24:<4}" for x in range(0, is_on.shape[1], 2)), "")]
    for each in prices:
        bars = _bars(each / (prices.max() or 1))
        rows.append(("tariff", f"{bars} {each.min():.4g} to {each.max():.4g}", "yellow"))
    for name, hours in zip(scheduled_ids(model), is_on, strict=True):
        rows.append((f"pump {name}", "".join("██" if on else "· " for on in hours), "green"))
    for name, at_steps in zip(model.network.tank_ids, full.T, strict=True):
        shares = np.interp(np.arange(is_on.shape[1]) + 0.5, day.hour, at_steps)
        words = f"{_bars(shares)} {shares.min():.0%} to {shares.max():.0%}"
        rows.append((f"tank {name}", words, "cyan"))
    lines = (plain(f"{printable(name)[:13]:<14}") + Text(bars, style) for name, bars, style in rows)
    return [plain("The day", "bold"), *lines, Text()]


def _bars(shares: Array) -> str:
    return "".join(2 * "▁▂▃▄▅▆▇█"[int(7.99 * share)] for share in shares.clip(0, 1))


def _by_hour(model: Model, design: Design) -> tuple[Array, Mask]:
    """For each hour: the different tariffs, and each pump's status."""
    is_on = hours_on(model, design.choices)
    if not model.energy_prices:
        return np.zeros((0, is_on.shape[1])), is_on
    prices = model.energy_prices.between(HOUR_S * np.arange(is_on.shape[1] + 1))
    return np.unique(prices.T.round(9), axis=0), is_on


def schedule_figure(model: Model, design: Design) -> "Figure":
    """The same for a page: the tariff, the pumps and the tanks' levels, over one axis of time."""
    from matplotlib.figure import Figure

    prices, is_on = _by_hour(model, design)
    day, unit = timeline(model, design), units_of(model).length
    figure = Figure(layout="constrained")
    price, pumps, tanks = figure.subplots(3, sharex=True, height_ratios=[2, 2, 3])
    for each in prices:
        price.stairs(each, baseline=None, linewidth=2)
    price.set(ylabel="Price of a kWh", ylim=(0, None))
    for row, hours in enumerate(is_on):
        pumps.broken_barh([(hour, 1) for hour in np.flatnonzero(hours)], (row - 0.35, 0.7))
    pumps.set_yticks(range(len(is_on)), map(printable, scheduled_ids(model)), parse_math=False)
    pumps.set(ylabel="Pump", ylim=(len(is_on) - 0.5, -0.5))
    for name, level_m in zip(model.network.tank_ids, day.level_m.T, strict=True):
        tanks.plot(day.hour, level_m / unit.size)
        end = is_on.shape[1], np.interp(is_on.shape[1], day.hour, level_m) / unit.size
        tanks.annotate(f" {printable(name)}", end, va="center", parse_math=False)
    ticks, start_h = range(0, is_on.shape[1] + 1, 3), model.network.schedule.clock_s / HOUR_S
    tanks.set_xticks(ticks, [clock((start_h + hour) % 24) for hour in ticks])
    tanks.set(xlabel="Time of day", ylabel=f"Level above the bottom ({unit})")
    tanks.set_xlim(0, is_on.shape[1])
    return figure


def level_plot(model: Model, day: Timeline) -> Plot:
    """Each tank's level above its bottom, and its minimum. Of many, those nearest to empty."""
    network, unit = model.network, units_of(model).length
    least_m = network.tanks.min_level_m
    tanks = np.sort((day.level_m - least_m).min(axis=0).argsort()[:MOST_TANKS])
    series = [
        Series(day.hour, day.level_m[:, x] / unit.size, network.tank_ids[x], "") for x in tanks
    ]
    for at, level in enumerate(np.unique(least_m[tanks]) / unit.size):
        series.append(Series(day.hour[[0, -1]], [level] * 2, "" if at else "minimum", "", MUTED))
    return Plot(series, "Hour", f"Level above the bottom ({unit})")


def margin_figure(model: Model, design: Design) -> "Figure":
    unit = units_of(model).pressure
    margin = (
        np.sort(at_their_worst(model, design, "pressure").margin).clip(min=-DEEPEST_M) / unit.size
    )
    figure, axes = new_figure(
        "Pressure margins", "Nodes, smallest margin first", f"Margin to the nearer limit ({unit})"
    )
    margin = np.nan_to_num(margin, posinf=0, neginf=0)
    axes.stairs(margin.clip(min=0), fill=True, color=COLOURS["cyan"])
    axes.stairs(margin.clip(max=0), fill=True, color=COLOURS["red"])
    return figure
