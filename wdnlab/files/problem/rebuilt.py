"""A network with joints and break-pressure tanks in it, as a problem of its own.

A split pipe becomes two ordinary pipes, and a tank becomes a valve. So `verify`, the bill and the
reports need to know nothing of either: they take the rebuilt problem as they take any other.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from wdnlab.files.inp import parse_network
from wdnlab.files.inp.lines import LINKS, Line, rows, spelled, with_rows
from wdnlab.files.inp.writer import file_text
from wdnlab.files.outputs.designed import own_lines
from wdnlab.files.text import decode
from wdnlab.model import Array, Case, Contingency, Ints, Limits, Network, Problem, Rebuilt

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
    name = _namer({*old.node_ids, *old.link_ids})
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
    text, encoding = decode(old.inp.raw)
    raw = file_text(lines, text).encode("utf-8" if encoding.startswith("utf") else encoding)
    network = parse_network(raw, old.inp.path, "all" if old.inp.is_whole else None)
    sized = np.flatnonzero(np.isin(network.link_ids, list(pieces)))
    pipe, diameter_m = np.array([pieces[network.link_ids[link]] for link in sized]).T
    tanks = tuple(problem.pipe_ids[at] for at, laying in enumerate(layings) if laying.has_tank)
    record = Rebuilt(problem, pipe.astype(np.intp), tanks)
    return _carried_over(problem, network, sized, record), diameter_m


def _namer(taken: set[str]) -> Callable[[str, str], str]:
    """A function that makes an ID which is short enough for EPANET, and is not yet in use."""

    def name(pipe: str, kind: str) -> str:
        stem = pipe.encode()[:20].decode(errors="ignore").replace(" ", "_")
        names = (f"{stem}-{kind}{number if number > 1 else ''}" for number in count(1))
        taken.add(new := next(each for each in names if each not in taken))
        return new

    return name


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
    links = [*(place[name] for name in problem.network.link_ids), -1]

    def padded(values: Array | float, fill: float) -> Array:
        values = values + np.zeros(before)
        return np.concatenate([values, np.full((*values.shape[:-1], len(new)), fill)], axis=-1)

    def limits(old: Limits) -> Limits:
        least_m, most_m = padded(old.min_pressure_m, -np.inf), padded(old.max_pressure_m, np.inf)
        return replace(old, min_pressure_m=least_m, max_pressure_m=most_m)

    def case(old: Case) -> Case:
        old = old._replace(demand_m3_s=padded(old.demand_m3_s, 0))
        if not isinstance(old, Contingency):
            return old
        events = (
            replace(x, closed=links[x.closed], exempt=np.append(x.exempt, new)) for x in old.events
        )
        return old._replace(events=tuple(events))

    offers, week, reference, pipe = problem.offers, problem.week, problem.reference, record.pipe
    if offers:
        by_pipe = "list_of", "least_m", "static_m", "allowed"
        is_shared = (np.bincount(offers.leader)[offers.leader] > 1)[pipe]
        leader = np.where(is_shared, pipe.searchsorted(offers.leader[pipe]), np.arange(len(pipe)))
        offers = offers._replace(leader=leader, **{x: getattr(offers, x)[pipe] for x in by_pipe})
    if reference:
        is_exempt = np.append(reference.excused, new >= 0)
        reference = reference._replace(diameter_m=reference.diameter_m[pipe], excused=is_exempt)
    return replace(
        problem,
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
