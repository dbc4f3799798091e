"""What the user offers: the sites for new tanks, and the volumes and heights with their prices."""

from collections.abc import Iterator
from dataclasses import replace
from math import ceil, pi
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wdnlab.files.checks import listed
from wdnlab.files.inp.lines import SOURCES, Line, namer, rows, spelled, with_rows
from wdnlab.files.outputs.designed import own_lines
from wdnlab.files.tables.elements import junction_of
from wdnlab.files.tables.stated import columns_stated
from wdnlab.files.tables.tank_prices import read_tank_prices
from wdnlab.model import TOLERANCE_M, Array, Decision, InputError, Ints, Mask, Network, Option
from wdnlab.problem import Problem, Spec
from wdnlab.problem.reference import how_to_simulate

SITE_KEYS = "nodes", "min_height_m", "max_height_m", "depth_m"
HEIGHTS = 8  # steps in a site's range, unless it gives its own
RISER_MM = 300
SMOOTH = {"H-W": "130", "D-W": "0.1", "C-M": "0.011"}  # a riser's roughness


class Storage(NamedTuple):
    """The tanks whose volume is chosen."""

    is_sized: Mask  # (tanks,)
    riser: Ints  # (tanks,) the pipe to a tank that may be built; -1 for one that exists
    reserve_m3: float  # each keeps this much for a fire
    widths: list[Decision]
    heights: list[Decision]  # of the top of each new tank, above the ground


def _sites(spec: Spec, path: Path) -> Iterator[tuple[str, Spec]]:
    """Each junction that may get a new tank, with its site's keys."""
    for number, site in enumerate(spec.get("tank_sites", []), start=1):
        where = f"{path}: tank_sites[{number}]"
        if missing := [key for key in SITE_KEYS if key not in site]:
            raise InputError(f"{where} needs {listed(missing)}. Add each.")
        if site["min_height_m"] > site["max_height_m"]:
            raise InputError(f"{where} has min_height_m above max_height_m. Change one of them.")
        if site.get("start_level_m", 0) > site["depth_m"]:
            raise InputError(f"{where} has start_level_m above depth_m. Change one of them.")
        yield from ((node, site) for node in site["nodes"])


def with_sites(
    lines: list[Line], spec: Spec, network: Network, path: Path, _: list[str]
) -> list[Line]:
    """The lines with a tank and its riser at each site. A design then shapes it, or removes it."""
    units = own_lines(network)[1]
    name = namer({*network.node_ids, *network.link_ids})
    for node, site in _sites(spec, path):
        junction = junction_of(node, network, f"{path}: the tank site")
        node, depth_m = network.junction_ids[junction], site["depth_m"]
        bottom_m = network.elevation_m[junction] + site["max_height_m"]
        shape_m = bottom_m, site.get("start_level_m", depth_m / 2), 0, depth_m, depth_m, 0
        tank = name(node, "tank"), *(spelled(each / units.length_m) for each in shape_m)
        length = site.get("riser_length_m", site["max_height_m"] + 1) / units.length_m
        diameter = site.get("riser_diameter_mm", RISER_MM) / 1000 / units.diameter_m
        pipe = node, tank[0], spelled(length), spelled(diameter), SMOOTH[network.formula]
        last = lines.index(rows(lines, *SOURCES)[-1]) + 1  # a node must come before its pipes
        header = [] if lines[last - 1].section == "TANKS" else [Line(0, "", ("[TANKS]",))]
        lines = [*lines[:last], *header, Line(0, "TANKS", tank), *lines[last:]]
        lines = with_rows(lines, "PIPES", [Line(0, "PIPES", (name(node, "riser"), *pipe))])
        if np.isfinite(xy := network.xy[junction]).all():
            beside = xy + 0.03 * (np.nanmax(network.xy, axis=0) - np.nanmin(network.xy, axis=0))
            place = Line(0, "COORDINATES", (tank[0], *map(spelled, beside)))
            lines = with_rows(lines, "COORDINATES", [place])
    return lines


def with_tanks(problem: Problem) -> Problem:
    """The problem with its storage, which has the decisions on its tanks."""
    spec, network, path = problem.spec, problem.network, problem.path
    table = spec.get("tanks", {})
    if not table and not spec.get("tank_sites"):
        return problem
    notices: list[str] = []
    if problem.pumping and not network.tank_ids:
        return _with_reservoir(problem, table, notices)
    if not network.tank_ids:
        raise InputError(
            f"{path} has no tank to size. Draw one in EPANET, or offer a place for one under "
            "[[tank_sites]] in a problem.toml."
        )
    if "prices" not in table:
        raise InputError(f"{path}: the tanks have no prices. Give --tank-prices FILE.")
    if not problem.simulation:
        raise InputError(
            f"A tank's volume needs an extended-period simulation. Use {how_to_simulate(network)}."
        )
    volume_m3, cost = _prices(table, network, notices)
    riser = np.full(len(network.tank_ids), -1)
    sites = {}
    risers = np.flatnonzero(np.isin(network.link_ids, spec.get("added_links", []))).tolist()
    for link, (_, site) in zip(risers, _sites(spec, path), strict=True):
        tank = network.tanks.node.tolist().index(network.end[link])
        riser[tank], sites[tank] = link, site
    is_sized = _sized(problem, table, notices) | (riser >= 0)
    widths, heights = [], []
    for tank in np.flatnonzero(is_sized).tolist():
        widths.append(_width(problem, tank, volume_m3, cost, sites.get(tank)))
    for tank, site in sites.items():
        heights.append(_height(network.tank_ids[tank], table, site))
    is_controlled = network.is_controlled | np.isin(np.arange(len(network.link_ids)), riser)
    return replace(
        problem,
        network=replace(network, is_controlled=is_controlled),  # a design may close a riser
        storage=Storage(is_sized, riser, table.get("reserve_m3", 0.0), widths, heights),
    ).with_notices(*notices)


def _sized(problem: Problem, table: Spec, notices: list[str]) -> Mask:
    """Which of the file's tanks may be given another width."""
    network = problem.network
    names = table.get("sized", network.tank_ids)
    if unknown := [name for name in names if name not in network.tank_ids]:
        raise InputError(
            f"{problem.path}: tanks.sized has {listed(unknown)}, but the tanks are "
            f"{listed(network.tank_ids)}."
        )
    words = (line.words for line in rows(own_lines(network)[0], *SOURCES))
    curved = [each[0] for each in words if each[0] in names and each[7:8] not in ((), ("*",))]
    if curved:
        notices.append(f"Tank {listed(curved)} has a volume curve, so it is kept as it is.")
    has_depth = network.tanks.max_level_m > network.tanks.min_level_m
    return np.isin(network.tank_ids, [name for name in names if name not in curved]) & has_depth


def _prices(table: Spec, network: Network, notices: list[str]) -> tuple[Array, Array]:
    """The volumes that are larger than the reserve, smallest first, and their costs."""
    stated = columns_stated(table.get("columns"), "--tank-")
    volume_m3, cost = read_tank_prices(table["prices"], stated, network.is_metric, notices)
    is_large = volume_m3 > table.get("reserve_m3", 0)
    if not is_large.any():
        raise InputError(f"{table['prices']} has no volume above the reserve. Add a larger tank.")
    return volume_m3[is_large], cost[is_large]


def _width(
    problem: Problem, tank: int, volume_m3: Array, cost: Array, site: Spec | None
) -> Decision:
    """The volume lies between the tank's minimum and maximum levels, which stay as they are."""
    tanks, table = problem.network.tanks, problem.spec["tanks"]
    name = problem.network.tank_ids[tank]
    width_m = np.sqrt(4 / pi * volume_m3 / (tanks.max_level_m[tank] - tanks.min_level_m[tank]))
    own_m = 0.0 if site else float(np.sqrt(4 / pi * tanks.area_m2[tank]).round(9))
    if site:
        cost = cost + site.get("cost", 0) + table.get("cost_per_m", 0) * site["min_height_m"]
    work = "new" if site else "replace"
    options = [
        Option(f"{work} {volume:.6g} m3", width, price)
        for volume, width, price in zip(volume_m3, width_m, cost, strict=True)
    ]
    if site or table.get("keep", True):
        options = [option for option in options if abs(option.value - own_m) > 4 * TOLERANCE_M]
        options.append(Option("not built" if site else "keep", own_m))
    return Decision(name, name, options, own_m)


def _height(tank: str, table: Spec, site: Spec) -> Decision:
    low_m, high_m = site["min_height_m"], site["max_height_m"]
    steps = ceil((high_m - low_m) / site["height_step_m"] - 1e-6) if "height_step_m" in site else 0
    height_m = np.unique(np.linspace(low_m, high_m, min(steps or HEIGHTS, 100) + 1).round(3))
    price = table.get("cost_per_m", 0) * (height_m - low_m)
    options = [
        Option(f"{bottom_m:.6g} m", bottom_m + site["depth_m"], cost)
        for bottom_m, cost in zip(height_m, price, strict=True)
    ]
    return Decision(f"{tank} top", tank, options, own=options[-1].value, parent=tank)


def _with_reservoir(problem: Problem, table: Spec, notices: list[str]) -> Problem:
    """Its volume changes no pressure, so it is the cheapest with room for the reserve."""
    assert problem.pumping
    cost, per_m = 0.0, table.get("cost_per_m", 0.0)
    if "prices" in table:
        volume_m3, costs = _prices(table, problem.network, notices)
        cost = float(costs.min())
        notices.append(
            f"The reservoir is the cheapest tank that holds the reserve: "
            f"{volume_m3[costs.argmin()]:,.0f} m3. Under [tanks], cost_per_m prices its height."
        )
    pumping = replace(problem.pumping, reservoir_cost=cost, reservoir_cost_per_m=per_m)
    return replace(problem, pumping=pumping).with_notices(*notices)
