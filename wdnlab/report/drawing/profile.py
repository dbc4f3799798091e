"""The profile from a source to a junction: the ground, the required head and the grade line.

The TUI, the lessons, the notebooks and the HTML report all draw this one plot.
"""

from typing import NamedTuple

import numpy as np

from wdnlab.evaluation.tightest import critical_junction, tightest
from wdnlab.evaluation.timeline import state_at
from wdnlab.hydraulics.loops import grow_tree
from wdnlab.hydraulics.states import node_heads
from wdnlab.model import Array, Design, Ints, Kind, Mask, Network, Problem, scenarios_of
from wdnlab.report.designs.violations import hour_of, scenario_name
from wdnlab.report.drawing.map import link_label
from wdnlab.report.drawing.terminal_plot import Label, Plot, Series
from wdnlab.report.text import clock
from wdnlab.report.units import units_of

STILL_M3_S = 1e-9
DEEPEST_M = 100.0  # under the ground; very narrow pipes give heads that would flatten the plot
MOST_LABELLED = 12  # nodes on the path
LEAST_LABELLED = 0.06  # of the path: a shorter pipe has no room for its head loss


class Profile(NamedTuple):
    """The way that the water takes to a junction, when that is nearest to its limit."""

    problem: Problem
    when: str  # the scenario and the time, if there is more than one
    nodes: Ints  # from the source
    links: Ints  # between them
    distance_m: Array  # of each node, along the pipes
    ground_m: Array
    required_m: Array  # the ground and the minimum pressure; NaN where there is no minimum
    head_m: Array
    static_m: Array | None  # the head when no water is used, if that is known

    @property
    def loss_m(self) -> Array:
        """The head loss in each link. In a pump it is negative."""
        return -np.diff(self.head_m)

    @property
    def title(self) -> str:
        source, *_, junction = (self.problem.network.node_ids[node] for node in self.nodes[[0, -1]])
        return f"Profile from {source} to {junction}{self.when}"


def profile_of(problem: Problem, design: Design, junction: int | None = None) -> Profile:
    """By default it leads to the critical junction, which has the least pressure to spare."""
    problem = design.problem or problem
    network = problem.network
    met = tightest(problem, design, "pressure")
    junction = critical_junction(problem, met)[1] if junction is None else junction
    case = met.margin[:, junction].argmin()
    scenario, time_s = int(met.scenario[case, junction]), int(met.time_s[case, junction])
    state = state_at(problem, design, scenario, time_s)
    nodes, links = path_to(network, state.flow_m3_s[0], junction)
    ground_m = network.ground_m
    least_m = np.append(met.least[case], np.full(len(network.source_ids), np.nan))
    required_m = ground_m + np.where(np.isfinite(least_m), least_m, np.nan)
    length_m = np.where(network.is_pipe, network.length_m, 0)[links]
    name, hour = scenario_name(problem, scenario), hour_of(problem, scenario, time_s)
    when = (f", in {name}" if name else "") + ("" if hour is None else f", at {clock(hour)}")
    distance_m, ground_m = np.append(0, length_m.cumsum()), ground_m[nodes]
    is_known = _is_surveyed(problem, nodes)
    if not is_known.all():
        ground_m = np.interp(distance_m, distance_m[is_known], ground_m[is_known])
    head_m = node_heads(problem, state)[0, nodes]
    static_m = (
        np.full(len(nodes), head_m[0])
        if is_branched(network) and not network.needs_epanet
        else None
    )
    for row in scenarios_of(problem).rows_of("static"):
        static_m = node_heads(problem, state_at(problem, design, row, 0))[0, nodes]
    columns = distance_m, ground_m, required_m[nodes], head_m, static_m
    return Profile(problem, when, nodes, links, *columns)


def _is_surveyed(problem: Problem, nodes: Ints) -> Mask:
    """Which nodes the user gave, and so are not joints or break-pressure tanks."""
    stated = problem.rebuilt.stated if problem.rebuilt else problem
    is_source = nodes >= len(problem.network.junction_ids)
    return is_source | (nodes < len(stated.network.junction_ids))


def is_branched(network: Network) -> bool:
    return len(network.link_ids) == len(network.junction_ids)


def branch_ends(problem: Problem, design: Design) -> list[int]:
    """The last junction of each branch, starting with the one that has least pressure to spare."""
    network = problem.network
    links = np.bincount(np.append(network.start, network.end))[: len(network.junction_ids)]
    margin_m = tightest(problem, design, "pressure").margin.min(axis=0)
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
    length = units_of(profile.problem).length
    head_m = np.maximum(profile.head_m, profile.ground_m.min() - DEEPEST_M)
    x, ground, required, head = (
        metres / length.size
        for metres in (profile.distance_m, profile.ground_m, profile.required_m, head_m)
    )
    has_minimum = np.isfinite(required)
    is_short = profile.head_m < profile.required_m
    series = [
        Series(x, ground, "ground", "", "green"),
        Series(x[has_minimum], required[has_minimum], "required head", "", "yellow"),
        Series(x, head, "grade line", "", "cyan"),
        Series(x, required, "", "○", "yellow"),
        Series(x[~is_short], head[~is_short], "", "●", "cyan"),
        Series(x[is_short], head[is_short], "", "✗", "bold red"),
    ]
    if profile.static_m is not None:
        series.insert(0, Series(x, profile.static_m / length.size, "static", "", "bright_black"))
    labels = _labels(profile, x, ground, head)
    return Plot(series, f"Distance along the pipes ({length})", f"Level ({length})", labels)


def _labels(profile: Profile, x: Array, ground: Array, head: Array) -> list[Label]:
    """The nodes' names, and the greatest head losses."""
    ids = profile.problem.network.node_ids
    named = np.flatnonzero(_is_surveyed(profile.problem, profile.nodes))
    named = named if len(named) <= MOST_LABELLED else named[[0, -1]]
    labels = [Label(x[at], ground[at], ids[profile.nodes[at]], "green", True) for at in named]
    words, lengths = loss_words(profile), np.diff(x)
    for at in np.abs(profile.loss_m).argsort()[::-1]:
        if not 0 < lengths[at] < LEAST_LABELLED * x[-1]:
            labels.append(Label(x[at : at + 2].mean(), head[at : at + 2].mean(), words[at], "cyan"))
    return labels


def loss_words(profile: Profile) -> list[str]:
    """Each link with the change in head along it, such as "p3 −2.4 m"."""
    network, length = profile.problem.network, units_of(profile.problem).length
    words = []
    for link, loss_m in zip(profile.links, profile.loss_m, strict=True):
        sign = "+" if network.kind[link] == Kind.PUMP and loss_m < 0 else "−"
        words.append(f"{link_label(network, link)} {sign}{length.of(abs(loss_m), 1)}")
    return words


def profile_words(profile: Profile) -> str:
    """The sum that gives the pressure at the end of the path."""
    units = units_of(profile.problem)
    name = profile.problem.network.node_ids[profile.nodes[-1]]
    head_m, ground_m, required_m = profile.head_m[-1], profile.ground_m[-1], profile.required_m[-1]
    words = f"Node {name}: head {units.length(head_m, 1)} − ground {units.length.of(ground_m, 1)}"
    words += f" = pressure {units.pressure.of(head_m - ground_m, 1)}."
    if np.isnan(required_m):
        return words
    mark = "✗" if head_m < required_m else "✓"
    return f"{mark} {words} It needs {units.pressure.of(required_m - ground_m, 1)}."
