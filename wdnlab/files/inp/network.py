"""Read an EPANET file. Its text is tidied, and then EPANET's own parser says what it means."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from ctypes import c_double, c_int
from dataclasses import replace
from itertools import compress
from math import inf
from pathlib import Path

import numpy as np

from wdnlab.files.checks import Key, check_hour, grouped, listed
from wdnlab.files.inp.errors import check_curves, check_solvable, element, open_lines
from wdnlab.files.inp.lines import LINKS, SOURCES, Line, ids, option, rows, safe_text
from wdnlab.files.inp.tidy import tidy
from wdnlab.files.inp.times import (
    Hour,
    controlled_links,
    lasting,
    live_controls,
    peak_s,
    read_schedule,
    read_tanks,
    starting_at,
)
from wdnlab.files.inp.writer import encoded
from wdnlab.files.text import GUESSED, decode, read_bytes
from wdnlab.hydraulics.toolkit import Epanet, Link, Node, Option
from wdnlab.model import Array, InpFile, InputError, Kind, Mask, Network, Schedule, shown
from wdnlab.model.units import FOOT_M

WATER_VISCOSITY_M2_S = 1.1e-5 * FOOT_M**2  # EPANET gives viscosity as a multiple of this
BRIM = 0.001  # a tank this near a limit (in m or ft) may stop the flow one way


def read_network(path: Path, hour: Hour = None, duration_h: float | None = None) -> Network:
    """The network in an EPANET file: at time 0, at an hour, at its "peak", or for "all" hours."""
    return parse_network(read_bytes(path), path, hour, duration_h)


def parse_network(
    raw: bytes, path: Path, hour: Hour = None, duration_h: float | None = None
) -> Network:
    """The network in the bytes of an EPANET file. The path only names it in messages."""
    hour = None if hour is None else check_hour(hour, "The hour")
    try:
        text, encoding = decode(raw)
        epanet, lines, at_s = open_at(text, hour, duration_h)
        with epanet:
            schedule = read_schedule(epanet, lines)
            inp = InpFile(path, raw, safe_text(lines), at_s / 3600, duration_h, hour == "all")
            network = _network(epanet, lines, schedule, inp)
            _check_pipes(network, lines)
            _check_connected(network, lines, epanet)
            needs = tuple(_beyond_our_solver(network, lines, epanet))
            notices = [*_line_notices(lines), *_assumptions(lines, schedule, hour, at_s)]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if "utf" not in encoding and not "".join(network.node_ids + network.link_ids).isascii():
        notices.append(GUESSED)
    notices = [f"{path.name}: {notice}" for notice in notices]
    return replace(network, needs_epanet=needs, notices=tuple(notices))


def with_lines(network: Network, lines: list[Line]) -> Network:
    """The network of a file whose lines have been changed, read for the same hours as before."""
    inp = network.inp
    hour = "all" if inp.is_whole else inp.hour or None
    return parse_network(encoded(lines, inp.raw), inp.path, hour, inp.duration_h)


def open_at(text: str, hour: Hour, duration_h: float | None) -> tuple[Epanet, list[Line], int]:
    """An open project whose time 0 is the chosen hour, its lines, and that hour in seconds."""
    lines = tidy(text) if duration_h is None else lasting(tidy(text), round(3600 * duration_h))
    epanet, lines = open_lines(lines)
    check_curves(lines)
    check_solvable(epanet, lines)
    at_s = 0 if isinstance(hour, str) else round(3600 * (hour or 0))
    if hour == "peak":
        at_s = peak_s(read_schedule(epanet, lines), 3600 * (duration_h or inf))
    if at_s:
        epanet, lines = open_lines(starting_at(lines, epanet, at_s))
    return epanet, lines, at_s


def _network(epanet: Epanet, lines: list[Line], schedule: Schedule, inp: InpFile) -> Network:
    units = epanet.units()
    junction_ids = ids(lines, "JUNCTIONS")
    link_ids = ids(lines, *LINKS)
    junctions = len(junction_ids)
    links = range(1, len(link_ids) + 1)
    ends = np.array([epanet.get_several("linknodes", link, kinds=(c_int, c_int)) for link in links])
    elevation = epanet.values(Node.ELEVATION)
    pattern = epanet.values(Node.PATTERN).astype(int)
    head = elevation * schedule.factors(0)[pattern] + epanet.values(Node.LEVEL)
    kind = np.array([epanet.get("linktype", link, kind=c_int) for link in links])
    return Network(
        junction_ids=junction_ids,
        elevation_m=elevation[:junctions] * units.length_m,
        demand_m3_s=schedule.demands(0),
        source_ids=ids(lines, *SOURCES),
        source_head_m=head[junctions:] * units.length_m,
        link_ids=link_ids,
        start=ends[:, 0] - 1,
        end=ends[:, 1] - 1,
        is_pipe=np.array([line.section == "PIPES" for line in rows(lines, *LINKS)]),
        is_open=epanet.values(Link.INITIAL_STATUS) > 0,
        length_m=_rounded(epanet.values(Link.LENGTH)) * units.length_m,
        diameter_m=_rounded(epanet.values(Link.DIAMETER)) * units.diameter_m,
        roughness=_rounded(epanet.values(Link.ROUGHNESS)) * units.roughness,
        minor_loss=_rounded(epanet.values(Link.MINOR_LOSS)),
        xy=_coordinates(lines, junction_ids + ids(lines, *SOURCES)),
        inp=inp,
        kind=kind,
        is_controlled=controlled_links(lines),
        pump_curves=dict(_pump_curves(epanet, np.flatnonzero(kind == Kind.PUMP).tolist())),
        tanks=read_tanks(epanet, lines),
        schedule=schedule,
        formula=epanet.formula(),
        viscosity_m2_s=epanet.get("option", Option.VISCOSITY) * WATER_VISCOSITY_M2_S,
        flow_units=epanet.get("flowunits", kind=c_int),
        flow_rounding=units.flow_rounding,
    )


def _pump_curves(epanet: Epanet, pumps: list[int]) -> Iterator[tuple[int, Array]]:
    units = epanet.units()
    for pump in pumps:
        if curve := epanet.get("headcurveindex", pump + 1, kind=c_int):
            numbers = range(1, epanet.get("curvelen", curve, kind=c_int) + 1)
            pair = c_double, c_double
            points = [epanet.get_several("curvevalue", curve, n, kinds=pair) for n in numbers]
            yield pump, (np.array(points) * [units.flow_m3_s, units.length_m]).T


def _rounded(values: Array) -> Array:
    """The file's own numbers again, after EPANET's round trip through feet."""
    return np.array([float(f"{value:.14g}") for value in values.tolist()])


def _coordinates(lines: list[Line], node_ids: tuple[str, ...]) -> Array:
    points = {line.words[0]: line.words[1:3] for line in rows(lines, "COORDINATES")}
    return np.array([points.get(node, ("nan", "nan")) for node in node_ids], dtype=float)


def _check_pipes(network: Network, lines: list[Line]) -> None:
    """EPANET lets any roughness through. Only a Darcy-Weisbach pipe can be perfectly smooth."""
    too_low = network.roughness < 0 if network.formula == "D-W" else network.roughness <= 0
    if (wrong := too_low & network.is_pipe).any():
        line = rows(lines, *LINKS)[int(wrong.argmax())]
        raise line.fault(f"{element(line)}: its roughness is {line.words[5]}. Give one above 0.")


def _check_connected(network: Network, lines: list[Line], epanet: Epanet) -> None:
    """EPANET says nothing of a junction that water cannot reach, and gives it an absurd head."""
    may_open = network.is_open.copy()
    may_open[[control.link - 1 for control in live_controls(epanet)]] = True
    may_open |= [line.section == "PUMPS" and _has_pattern(line) for line in rows(lines, *LINKS)]
    islands = ~reached(network, np.ones_like(may_open))
    shut_off = ~reached(network, may_open) & (network.demand_m3_s != 0)
    for stranded, cure in (
        (islands, ". Add a pipe to it, or delete it."),
        (shut_off, " except through closed links. Open one, or set the demand to 0."),
    ):
        if stranded.any():
            first, *rest = map(shown, compress(network.junction_ids, stranded))
            line = rows(lines, "JUNCTIONS")[int(stranded.argmax())]
            others = f" The same is true of {listed(rest)}." if rest else ""
            raise line.fault(
                f"junction {first} is not connected to a reservoir or tank{cure}{others}"
            )


def _has_pattern(pump: Line) -> bool:
    return any(pump.has(place, "PATT") for place in range(3, len(pump.words), 2))


def reached(network: Network, usable: Mask) -> Mask:
    """The junctions that these links join to a source."""
    junctions = len(network.junction_ids)
    ends = zip(network.start[usable].tolist(), network.end[usable].tolist(), strict=True)
    joined = joined_to(range(junctions, len(network.node_ids)), ends)
    return np.array([node in joined for node in range(junctions)])


def joined_to(sources: Iterable[Key], links: Iterable[tuple[Key, Key]]) -> set[Key]:
    """The sources, and the nodes that these links join to one of them."""
    neighbours = defaultdict(set)
    for start, end in links:
        neighbours[start].add(end)
        neighbours[end].add(start)
    reached = set(sources)
    waiting = list(reached)
    while waiting:
        new = neighbours[waiting.pop()] - reached
        reached |= new
        waiting += new
    return reached


def _beyond_our_solver(network: Network, lines: list[Line], epanet: Epanet) -> Iterator[str]:
    kinds = set(network.kind.tolist())
    level = epanet.values(Node.LEVEL)
    room = np.minimum(level - epanet.values(Node.MIN_LEVEL), epanet.values(Node.MAX_LEVEL) - level)
    features = {
        "pumps": Kind.PUMP in kinds,
        "valves": max(kinds) > Kind.PUMP,
        "check valves": Kind.CHECK_VALVE in kinds,
        "emitters": epanet.values(Node.EMITTER).any(),
        "controls": live_controls(epanet),
        "full or empty tanks": ((room < BRIM) & (epanet.values(Node.TANK_DIAMETER) > 0)).any(),
        "the Chezy-Manning formula": network.formula == "C-M",
        "junctions behind closed links": not reached(network, network.is_open).all(),
        "the RQTOL option": option(lines, "RQTOL"),
    }
    return (name for name, present in features.items() if present)


def _line_notices(lines: list[Line]) -> Iterator[str]:
    noted = (line for line in lines if line.note)
    for note, found in grouped(noted, lambda line: line.note).items():
        numbers = listed([str(line.number) for line in found], most=3)
        yield f"{note} ({'lines' if len(found) > 1 else 'line'} {numbers})."


def _assumptions(lines: list[Line], schedule: Schedule, hour: Hour, at_s: int) -> Iterator[str]:
    if not option(lines, "UNIT"):
        yield "it has no Units option, so it is read as EPANET reads it: in GPM, feet and inches."
    if hour not in (None, "all"):
        state = rows(lines, "TANKS", "CONTROLS", "RULES") and at_s
        how = ", with tanks and controls as simulated with the file's own pipes" if state else ""
        yield f"solved at hour {at_s / 3600:g} only{how}."
    elif schedule.duration_s and hour is None and (schedule.has_patterns or schedule.dynamics):
        cure = 'To simulate all hours, set hour = "all" in problem.toml, or use --hour all.'
        yield f"solved at time 0 only{_share_of_peak(schedule)}. {cure}"
    elif not schedule.duration_s and any(map(np.ptp, schedule.patterns)):
        cure = "For a whole day, use --duration 24; for the peak alone, --hour peak."
        share = _share_of_peak(schedule)
        yield f"it has patterns but a Duration of 0, so it is solved at time 0 only{share}. {cure}"


def _share_of_peak(schedule: Schedule) -> str:
    peak = peak_s(schedule)
    now, most = (np.maximum(schedule.demands(time), 0).sum() for time in (0, peak))
    share = f", when demand is {now / most:.0%} of its peak" if most else ", not at its peak"
    return f"{share} (hour {peak / 3600:g})" if peak else ""
