"""Why the water does what it does: at one pipe, at one node, and where a design fails.

An element is explained in the state in which it is nearest to its limit, as the tables show it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from rich.table import Table
from rich.text import Text

from wdnlab.evaluation.limits import PRESSURE
from wdnlab.evaluation.readings import at_their_worst, critical_junction, state_at
from wdnlab.evaluation.resizing import larger_option, resized, smaller_option, worst_violation
from wdnlab.hydraulics.headloss import resistance
from wdnlab.hydraulics.states import bores, drawn_flows, flows_losing, unit_headloss
from wdnlab.model import CUT_OFF_M, LEAST, Design, Model, States
from wdnlab.report.designs.violations import in_words, when_words
from wdnlab.report.designs.works import option_words, solved_roughness
from wdnlab.report.drawing.hydraulic_plots import Profile, profile_of, profile_words
from wdnlab.report.drawing.map import node_kind
from wdnlab.report.table_style import text_table
from wdnlab.report.text import BAD, GOOD, MUTED, link_kind, number, plain
from wdnlab.report.units import units_of
from wdnlab.report.worked_loss import Pipe, given_words, worked_loss

STILL_M3_S = 1e-7  # a smaller flow is the solver's noise
Part = Text | Table


class Carried(NamedTuple):
    """The water in one link of a design, in one state."""

    link: int
    state: States
    pipes: list[Pipe]  # none if no water flows; two for an old pipe and its duplicate
    loss_m: float

    @property
    def flow_m3_s(self) -> float:
        return float(self.state.flow_m3_s[0, self.link])

    @property
    def at(self) -> tuple[int, int]:
        """The scenario and the time."""
        return int(self.state.scenario[0]), int(self.state.time_s[0])


def row_of(model: Model, link: int) -> int | None:
    """A link's row among the decisions, if its size is chosen."""
    rows = np.flatnonzero(model.sized == link)
    return int(rows[0]) if len(rows) else None


def carried(model: Model, design: Design, link: int, at: tuple[int, int] | None = None) -> Carried:
    """By default, in the state that gives the pipe its worst water velocity."""
    network, met = model.network, at_their_worst(model, design, "velocity")
    state = state_at(model, design, *(at or (met.scenario[link], met.time_s[link])))
    flow_m3_s, bore_m = abs(state.flow_m3_s[0, link]), bores(model, design.choices)[link]
    if not bore_m or not flow_m3_s > STILL_M3_S:
        return Carried(link, state, [], 0.0)
    length_m, minor = network.length_m[link], network.minor_loss[link]
    loss_m = abs(unit_headloss(model, design.choices, state.flow_m3_s)[0, link]) * length_m / 1000
    pipe = Pipe(flow_m3_s, length_m, bore_m, solved_roughness(model, design)[link], minor)
    row = row_of(model, link)
    if row is not None and model.decisions.options.is_pair[row, design.choices[row]]:
        return Carried(link, state, _pair(model, design, row, pipe, loss_m), loss_m)
    return Carried(link, state, [pipe], loss_m)


def _pair(model: Model, design: Design, row: int, both: Pipe, loss_m: float) -> list[Pipe]:
    """An old pipe and its duplicate join the same nodes, so each loses the same head."""
    network, link = model.network, model.sized[row]
    option = model.decisions.options.pick((row, design.choices[row]))
    diameter_m = np.array([[network.diameter_m[link], option.size_m]])
    roughness = np.array([[network.roughness[link], option.new_roughness]])
    rows = np.ones((len(network.link_ids), 1))
    pair = resistance(network, rows * diameter_m, rows * roughness)
    flows_m3_s = flows_losing(pair, loss_m * rows[:, 0])[link]
    return [
        both._replace(flow_m3_s=flow, diameter_m=size, roughness=rough)
        for flow, size, rough in zip(flows_m3_s, diameter_m[0], roughness[0], strict=True)
    ]


def explain_pipe(model: Model, design: Design, link: int) -> Iterator[Part]:
    """Its head loss, worked out; and what one size down or up would cost and do."""
    network, units, water = model.network, units_of(model), carried(model, design, link)
    yield plain(flow_sentence(model, water), "bold")
    names = [""]
    if len(water.pipes) > 1:
        yield Text(
            "It is an old pipe and its duplicate. They share the flow, and lose the same head."
        )
        names = ["Old pipe: ", "Duplicate: "]
    for name, pipe in zip(names, water.pipes, strict=False):
        yield Text(name + given_words(network, pipe, units))
        heading, *lines = worked_loss(network, pipe, units.length).lines
        yield Text.assemble("\n", (heading, MUTED), "\n", "\n".join(lines), "\n")
    if (row := row_of(model, link)) is None:
        yield Text("The size of this pipe is fixed in this problem.")
    else:
        yield from _next_sizes(model, design, row, water)


def flow_sentence(model: Model, water: Carried) -> str:
    network, link, when = model.network, water.link, when_words(model, *water.at)
    when = when or (", in normal flow" if len(model.cases) > 1 else "")
    if not water.pipes:
        return f"No water flows in pipe {network.link_ids[link]}{when}."
    start, end = network.node_ids[network.start[link]], network.node_ids[network.end[link]]
    way = f"from {start} to {end}" if water.flow_m3_s > 0 else f"from {end} to {start}"
    flow = units_of(model).flow.of(abs(water.flow_m3_s))
    return f"Pipe {network.link_ids[link]} carries {flow} {way}{when}."


def _next_sizes(model: Model, design: Design, row: int, water: Carried) -> Iterator[Part]:
    """The whole network is solved again for each, as a size changes the flows in a loop."""
    units, now = units_of(model), at_their_worst(model, design, "pressure")
    node = critical_junction(model, now)
    at = int(now.scenario[node]), int(now.time_s[node])
    if at != water.at:
        when = when_words(model, *at).removeprefix(", ") or "in normal flow"
        yield plain(f"The lowest pressure comes {when}. Below, Q and h are for that moment.")
    options = {
        "One size down": smaller_option(model, design, row),
        "Now": int(design.choices[row]),
        "One size up": larger_option(model, design, row),
    }
    changes = {name: (row, option) for name, option in options.items() if option is not None}
    rows, verdicts = [], []
    for name, tried in zip(changes, resized(model, design, changes.values()), strict=True):
        then = carried(model, tried.design, water.link, at)
        pressures = at_their_worst(model, tried.design, "pressure")
        node = critical_junction(model, pressures)
        critical = (
            f"{model.network.junction_ids[node]}: {units.pressure.of(pressures.value[node], 1)}"
        )
        size = option_words(model, row, tried.option, units)
        cost = f"{-tried.saving:+,.0f}" if tried.saving else number(tried.design.total_cost, 0)
        figures = units.flow(abs(then.flow_m3_s)), units.length(then.loss_m)
        rows.append((name, size, cost, *figures, critical))
        if tried.broken:
            verdicts.append(plain(f"✗ {name}: {in_words(model, tried.broken)}.", BAD))
        elif name != "Now" and tried.design.feasible:
            verdicts.append(Text(f"✓ {name}: every limit is met.", GOOD))
    headers = f"D ({units.diameter})", "Total cost", f"Q ({units.flow})", f"h ({units.length})"
    yield text_table("", ("", *headers, "Critical node"), rows)
    yield from verdicts


def explain_node(model: Model, design: Design, junction: int) -> Iterator[Part]:
    """Its balance of flow, and the head losses along the path that brings it the most water."""
    profile = profile_of(model, design, junction)
    name = model.network.junction_ids[junction]
    yield plain(f"At node {name}{profile.when}, the flow in equals the flow out.", "bold")
    yield _balance(model, profile, junction)
    yield Text("\nThe head falls along the path that brings the most water.", "bold")
    yield path_table(profile)
    words = profile_words(profile)
    yield plain(f"\n{words}", BAD if words.startswith("✗") else "")
    yield plain(blame(profile))


def _balance(model: Model, profile: Profile, junction: int) -> Table:
    network, flow = model.network, units_of(model).flow
    inflows_m3_s = []
    for link in np.flatnonzero((network.start == junction) | (network.end == junction)).tolist():
        inflow_m3_s = profile.flow_m3_s[link] * (1 if network.end[link] == junction else -1)
        other = network.node_ids[network.start[link] + network.end[link] - junction]
        way = "from" if inflow_m3_s > 0 else "to"
        words = f"{link_kind(network, link).title()} {network.link_ids[link]}, {way} {other}"
        inflows_m3_s.append((words, inflow_m3_s))
    inflows_m3_s.append(("Demand", -drawn_flows(network, profile.flow_m3_s)[junction]))
    rows = [(x, flow(q), "") if q > STILL_M3_S else (x, "", flow(-q)) for x, q in inflows_m3_s]
    total = flow(sum(max(inflow_m3_s, 0) for _, inflow_m3_s in inflows_m3_s))
    return text_table("", ("", f"In ({flow})", f"Out ({flow})"), [*rows, ("Total", total, total)])


def path_table(profile: Profile, title: str = "") -> Table:
    network, units = profile.model.network, units_of(profile.model)
    source = profile.nodes[0]
    rows = [(node_kind(network, source).title(), "", "")]
    for link, loss_m in zip(profile.links, profile.loss_m, strict=True):
        name = f"{link_kind(network, link).title()} {network.link_ids[link]}"
        rows.append((name, units.flow(abs(profile.flow_m3_s[link])), units.length(loss_m)))
    ends = zip(rows, profile.nodes, profile.head_m, strict=True)
    cells = [(*row, network.node_ids[node], units.length(head_m)) for row, node, head_m in ends]
    headers = (
        f"Flow ({units.flow})",
        f"Head loss ({units.length})",
        "Node",
        f"Head ({units.length})",
    )
    return text_table(title, ("", *headers), cells)


def greatest_loss(profile: Profile) -> int | None:
    """The pipe that loses the most head on a path. A pipe that is almost shut loses the most."""
    loss_m = np.where(profile.model.network.is_pipe[profile.links], -np.diff(profile.head_m), 0)
    return int(profile.links[loss_m.argmax()]) if loss_m.max(initial=0) > 1e-3 else None


def blame(profile: Profile) -> str:
    """A sentence that names the pipe to look at; or says that no pipe on the path is the cause."""
    network, length = profile.model.network, units_of(profile.model).length
    node, loss_m = network.node_ids[profile.nodes[-1]], -np.diff(profile.head_m)
    in_pipes_m = loss_m[network.is_pipe[profile.links]].sum()
    if profile.head_m[-1] + in_pipes_m < profile.required_m[-1]:
        return (
            f"Even if its pipes lost no head, node {node} would have too little pressure. The "
            f"water needs more head from {network.node_ids[profile.nodes[0]]}, or from a pump."
        )
    if (link := greatest_loss(profile)) is None:
        return ""
    own_m = loss_m[profile.links.tolist().index(link)]
    figure = "" if own_m > -CUT_OFF_M else f": {length.of(own_m)}"
    return f"On the way to node {node}, pipe {network.link_ids[link]} loses the most head{figure}."


def failing_path(model: Model, design: Design) -> Profile | None:
    """The path to the worst violation, if that is a low pressure."""
    worst = worst_violation(model, design) if design.converged else None
    if not worst or (worst.limit.quantity, worst.limit.side) != (PRESSURE, LEAST):
        return None
    return profile_of(model, design, worst.element, (worst.scenario or 0, worst.time_s))
