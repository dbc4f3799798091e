"""A network as it would be built, as a problem of its own.

A split pipe becomes two ordinary pipes, and a break-pressure tank becomes a valve. An equivalent
pipe becomes the real ones, and a tank site that is not used is removed. So `verify`, the bill and
the reports need to know nothing of these: they take the rebuilt problem as they take any other.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wdnlab.files.inp import parse_network
from wdnlab.files.inp.lines import LINKS, Line, namer, rows, spelled, with_rows
from wdnlab.files.inp.writer import encoded
from wdnlab.files.outputs.designed import own_lines
from wdnlab.model import (
    Array,
    Case,
    Contingency,
    Ints,
    Limits,
    Loading,
    Mask,
    Network,
    Problem,
    Rebuilt,
)
from wdnlab.model.decisions import decisions_of, new_pipes, tank_shapes
from wdnlab.model.works import Option, option_table

VALVE_M = 0.1  # the diameter of a valve changes nothing, as it has no minor loss


class Laying(NamedTuple):
    """How one pipe is laid. Its lengths are listed in the direction of the flow."""

    lengths_m: list[float]
    diameters_m: list[float]
    is_reversed: bool = False  # the water flows from the pipe's end node to its start node
    has_tank: bool = False


def rebuilt(problem: Problem, layings: list[Laying]) -> tuple[Problem, Array]:
    """The problem with these pipes in place of its sized ones, and each new pipe's diameter."""
    old = problem.network
    lines, _ = own_lines(old)
    link_rows = rows(lines, *LINKS)
    name = namer({*old.node_ids, *old.link_ids})
    changed: dict[Line, list[Line]] = {}
    added: list[Line] = []
    pieces: dict[str, tuple[int, float]] = {}  # each new pipe's old one, and its diameter
    for pipe, (link, laying) in enumerate(zip(problem.sized.tolist(), layings, strict=True)):
        new = list(_rows_of(old, link, link_rows[link], laying, name))
        changed[link_rows[link]] = own = [line for line in new if line.section == "PIPES"]
        added += [line for line in new if line.section != "PIPES"]
        diameters_m = laying.diameters_m[:: -1 if laying.is_reversed else 1]
        pieces |= {line.words[0]: (pipe, size) for line, size in zip(own, diameters_m, strict=True)}
    lines = [new for line in lines for new in changed.get(line, [line])]
    for section in "JUNCTIONS", "VALVES", "COORDINATES":
        lines = with_rows(lines, section, rows(added, section))
    network = _network_of(lines, old)
    sized = np.flatnonzero(np.isin(network.link_ids, list(pieces)))
    pipe, diameter_m = np.array([pieces[network.link_ids[link]] for link in sized]).T
    tanks = tuple(problem.pipe_ids[at] for at, laying in enumerate(layings) if laying.has_tank)
    record = Rebuilt(problem, pipe.astype(np.intp), tanks)
    return _carried_over(problem, network, sized, record), diameter_m


def _network_of(lines: list[Line], old: Network) -> Network:
    new = parse_network(
        encoded(lines, old.inp.raw), old.inp.path, "all" if old.inp.is_whole else None
    )
    inp = new.inp._replace(hour=old.inp.hour, is_moved=True)
    return replace(new, inp=inp, schedule=new.schedule._replace(dynamics=old.schedule.dynamics))


def carried_out(problem: Problem, diameter_m: Array) -> tuple[Problem, Array]:
    """The problem once a design's works are done, and that design in it.

    Each decision is left with the one option that was chosen, and a duplicate gets its own row.
    """
    old, works = problem.network, problem.works
    assert works
    chosen = [*_chosen_options(problem, diameter_m)]
    name = namer({*old.node_ids, *old.link_ids})
    twins = {
        at: name(old.link_ids[works.element[at]], "duplicate")
        for at, _, is_twin in chosen
        if is_twin
    }
    is_built = tank_shapes(problem, diameter_m)[1] > 0
    network = _with_and_without(problem, twins, is_built) if twins or not is_built.all() else old
    links = {link: at for at, link in enumerate(network.link_ids)}
    decisions = []
    for at, option, is_twin in chosen:
        subject, element = works.subject[at], works.element[at]
        if subject in ("pipe", "hour"):
            element = links[twins[at] if is_twin else old.link_ids[element]]
            decisions.append((at, element, option))
        elif is_built[element]:
            decisions.append((at, is_built[:element].sum(), option))
    rows, elements = (np.array([each[at] for each in decisions], dtype=int) for at in (0, 1))
    subjects = works.subject[rows]
    options = option_table([each[2] for each in decisions])
    record = Rebuilt(problem, rows[subjects == "pipe"], ())
    built = _carried_over(problem, network, elements[subjects == "pipe"], record)
    works = works._replace(subject=subjects, element=elements, options=options)
    whole = problem.whole_run and carried_out(problem.whole_run, diameter_m)[0]
    return replace(built, works=works, whole_run=whole), options.value[:, -1]


def _chosen_options(problem: Problem, diameter_m: Array) -> Iterator[tuple[int, Option, bool]]:
    """Each decision's option, as real pipes; and whether it is the new one of a pair."""
    works, network, new = problem.works, problem.network, new_pipes(problem)
    assert works
    for at, (option, is_offered) in enumerate(
        zip(*decisions_of(problem).lookup(diameter_m), strict=True)
    ):
        row = works.options.pick((at, [option]))
        is_pipe = at < len(problem.sized)
        own = network.roughness[problem.sized[[at]]] if is_pipe else row.roughness
        if not is_offered:  # a size of the user's own has no price
            value = diameter_m[[at]]
            odd = {"action": np.array(["replace"]), "price": np.nan * value, "size": 0 * row.size}
            row = row._replace(value=value, bore_m=value, roughness=own, **odd)
        row = row._replace(exists=np.array([True]), slower=np.ones(1))
        if row.action == "duplicate":
            kept_m = network.diameter_m[problem.sized[[at]]]
            kept = row._replace(action=np.array(["keep"]), size=0 * row.size, roughness=own)
            yield at, kept._replace(value=kept_m, bore_m=kept_m), False
            row = row._replace(
                bore_m=new.diameter_m[at, row.size], roughness=new.roughness[at, row.size]
            )
        yield (
            at,
            row._replace(value=row.bore_m) if is_pipe else row,
            bool(row.action == "duplicate"),
        )


def _with_and_without(problem: Problem, twins: dict[int, str], is_built: Mask) -> Network:
    """The network with a copy of each duplicated pipe's row, and without the unused tank sites."""
    old = problem.network
    lines, _ = own_lines(old)
    link_rows = rows(lines, *LINKS)
    changed: dict[Line, list[Line]] = {}
    for pipe, twin in twins.items():
        row = link_rows[problem.sized[pipe]]
        copy = row._replace(number=0, text=row.text.partition(";")[0])
        changed[row] = [row, copy.with_word(0, twin)._replace(note=f"beside {row.words[0]}")]
    unused = {old.tank_ids[tank] for tank in np.flatnonzero(~is_built)}
    for row in rows(lines, "TANKS", "COORDINATES", "PIPES"):
        if row.words[2 if row.section == "PIPES" else 0] in unused:
            changed[row] = []
    return _network_of([new for line in lines for new in changed.get(line, [line])], old)


def _rows_of(
    network: Network, link: int, row: Line, laying: Laying, name: Callable[[str, str], str]
) -> Iterator[Line]:
    """The rows that stand for one pipe. The length at its start node keeps its ID.

    The ground between two nodes is not known. A joint is put at the elevation of the lower one,
    so that both lengths get the pressure class of the whole pipe.
    """
    if len(laying.lengths_m) == 1 and not laying.has_tank:
        yield row
        return
    units = own_lines(network)[1]
    pipe, *ends = row.words[:3]
    nodes = [network.start[link], network.end[link]]
    ground_m = network.ground_m
    shares = np.array(laying.lengths_m[:: -1 if laying.is_reversed else 1]) / sum(laying.lengths_m)

    def junction(kind: str, elevation_m: float, along: float, note: str) -> Iterator[Line]:
        new = name(pipe, kind)
        yield Line(0, "JUNCTIONS", (new, spelled(elevation_m / units.length_m), "0"), note=note)
        if np.isfinite(xy := np.array([1 - along, along]) @ network.xy[nodes]).all():
            yield Line(0, "COORDINATES", (new, *map(spelled, xy)))

    if laying.has_tank:
        top = int(laying.is_reversed)
        along = abs(top - min(0.08, shares[-top] / 2))
        yield from (tank := [*junction("tank", ground_m[nodes[top]], along, "break-pressure tank")])
        words = ends[top], tank[0].words[0], spelled(VALVE_M / units.diameter_m), "PRV", "0"
        yield Line(0, "VALVES", (name(pipe, "valve"), *words), note="break-pressure tank")
        ends[top] = tank[0].words[0]
    for along in shares.cumsum()[:-1]:
        yield from (joint := [*junction("joint", ground_m[nodes].min(), along, "change of size")])
        ends.insert(-1, joint[0].words[0])
    for at, (share, (start, end)) in enumerate(zip(shares, pairwise(ends), strict=True)):
        length = spelled(share * float(row.words[3]))
        piece = row._replace(
            words=(name(pipe, "part") if at else pipe, start, end, length, *row.words[4:])
        )
        has_minor_loss = network.minor_loss[link] > 0
        yield (
            piece.with_word(6, spelled(share * network.minor_loss[link]))
            if has_minor_loss
            else piece
        )


def _carried_over(problem: Problem, network: Network, sized: Ints, record: Rebuilt) -> Problem:
    """The new junctions come after the others. They have no demand, and no limit of their own."""
    before = len(problem.network.junction_ids)
    new = np.arange(before, len(network.junction_ids))
    place = {name: link for link, name in enumerate(network.link_ids)}
    links = np.array([*(place.get(name, -1) for name in problem.network.link_ids), -1])
    twin_of = {}  # a duplicate comes just after its old pipe, and may be out by itself
    if problem.works:
        twin_of = {sized[at]: sized[at + 1] for at in np.flatnonzero(np.diff(record.pipe) == 0)}

    def padded(values: Array | float, fill: float) -> Array:
        values = values + np.zeros(before)
        return np.concatenate([values, np.full((*values.shape[:-1], len(new)), fill)], axis=-1)

    def limits(old: Limits) -> Limits:
        least_m, most_m = padded(old.min_pressure_m, -np.inf), padded(old.max_pressure_m, np.inf)
        return replace(old, min_pressure_m=least_m, max_pressure_m=most_m)

    def case(old: Case) -> Case:
        old = old._replace(demand_m3_s=padded(old.demand_m3_s, 0))
        return _with_new_links(old, network, links, twin_of, new)

    offers, week, reference, pipe = problem.offers, problem.week, problem.reference, record.pipe
    if offers:
        by_pipe = "list_of", "least_m", "static_m", "allowed"
        is_shared = (np.bincount(offers.leader)[offers.leader] > 1)[pipe]
        leader = np.where(is_shared, pipe.searchsorted(offers.leader[pipe]), np.arange(len(pipe)))
        offers = offers._replace(leader=leader, **{x: getattr(offers, x)[pipe] for x in by_pipe})
    if reference:
        is_exempt = np.append(reference.is_exempt, new >= 0)
        reference = reference._replace(diameter_m=reference.diameter_m[pipe], excused=is_exempt)
    simulation, storage, timetable = problem.simulation, problem.storage, problem.timetable
    if simulation and storage:
        tanks = np.isin(problem.network.tank_ids, network.tank_ids)
        storage = storage._replace(
            is_sized=storage.is_sized[tanks], riser=links[storage.riser[tanks]]
        )
        least_m = simulation.least_level_m + np.zeros((2, len(tanks)))
        simulation = simulation._replace(least_level_m=least_m[:, tanks])
    return replace(
        problem,
        cut_offs=tuple(x for x in problem.cut_offs if place.get(x.pipe) not in twin_of),
        simulation=simulation,
        storage=storage,
        timetable=timetable and timetable._replace(pumps=links[timetable.pumps]),
        network=network,
        sized=sized,
        optional=problem.optional[pipe],
        cases=tuple(map(case, problem.cases)),
        limits=limits(problem.limits),
        week=week and week._replace(limits=limits(week.limits)),
        offers=offers,
        reference=reference,
        whole_run=None,
        rebuilt=record,
    )


def _with_new_links(old: Case, network: Network, links: Ints, twin_of: dict, new: Ints) -> Case:
    """A case whose events name the rebuilt links. `new` are the junctions that were added."""
    if isinstance(old, Loading):
        statuses = {int(links[x]): is_open for x, is_open in old.events[0].statuses.items()}
        statuses |= {int(twin_of[x]): statuses[x] for x in statuses.keys() & twin_of}
        statuses.pop(-1, None)
        return old._replace(events=(replace(old.events[0], statuses=statuses),))
    if not isinstance(old, Contingency):
        return old
    events = [
        replace(x, closed=int(links[x.closed]), exempt=np.append(x.exempt, new))
        for x in old.events
        if x.closed < 0 or links[x.closed] >= 0
    ]
    events = [
        replace(x, is_only_route=False)
        for x in events
        if x.closed in twin_of or not x.is_only_route
    ] or events[:1]
    for event in [each for each in events if each.closed in twin_of]:
        twin = int(twin_of[event.closed])
        events.append(replace(event, name=f"pipe {network.link_ids[twin]} out", closed=twin))
    return old._replace(events=tuple(events))
