"""The tanks to size, the sites for new ones, and the price of a pumped source's reservoir."""

from collections.abc import Iterator
from dataclasses import replace
from math import ceil, pi
from pathlib import Path

import numpy as np

from wdnlab.files.checks import listed
from wdnlab.files.inp.lines import SOURCES, Line, namer, rows, spelled, with_rows
from wdnlab.files.outputs.designed import own_lines
from wdnlab.files.problem.simulation import how_to_simulate
from wdnlab.files.problem.spec import Spec
from wdnlab.files.tables.columns import is_metric, numbers, refuse
from wdnlab.files.tables.elements import junction_of
from wdnlab.files.tables.spelling import COST, Column
from wdnlab.files.tables.table import Layout, read_table
from wdnlab.model import SAME_SIZE_M, Array, InputError, Network, Problem, Storage
from wdnlab.model.units import VOLUMES_M3
from wdnlab.model.works import Option, option_row

UNITS = {
    "m3|cum|cu m|cubic met(?:re|er)s?|kl": VOLUMES_M3["m3"],
    "ml|megalit(?:re|er)s?": VOLUMES_M3["ml"],
    "l|lit(?:re|er|ro)s?": VOLUMES_M3["l"],
    "mg|mgal": 1e6 * VOLUMES_M3["gal"],
    "gal|gallons?": VOLUMES_M3["gal"],
    "ft3|cu ft|cf": VOLUMES_M3["ft3"],
}
VOLUME = Column("volume", r"\b(?:vol\w*|capac\w*|storage|size)\b", UNITS)
PRICE = Column("cost", rf"^(?!.*\bper (?!tank|unit\b|each)).*(?:{COST})")
PRICES = Layout(
    (PRICE, VOLUME), lambda names: len(names) == 2, "each volume and its cost, as volume_m3,cost"
)
SITE_KEYS = "nodes", "min_height_m", "max_height_m", "depth_m"
HEIGHTS = 8  # steps in a site's range, unless it gives its own
RISER_MM = 300
SMOOTH = {"H-W": "130", "D-W": "0.1", "C-M": "0.011"}  # a riser's roughness

Rows = list[tuple[str, int, Option]]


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


def with_sites(lines: list[Line], spec: Spec, network: Network, path: Path) -> list[Line]:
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
        header = [Line(0, "", ("[TANKS]",))] * (lines[last - 1].section != "TANKS")
        lines = [*lines[:last], *header, Line(0, "TANKS", tank), *lines[last:]]
        lines = with_rows(lines, "PIPES", [Line(0, "PIPES", (name(node, "riser"), *pipe))])
        if np.isfinite(xy := network.xy[junction]).all():
            beside = xy + 0.03 * (np.nanmax(network.xy, axis=0) - np.nanmin(network.xy, axis=0))
            place = Line(0, "COORDINATES", (tank[0], *map(spelled, beside)))
            lines = with_rows(lines, "COORDINATES", [place])
    return lines


def risers(spec: Spec, network: Network, path: Path) -> list[int]:
    """The sites' risers, which are the last pipes."""
    pipes = np.flatnonzero(network.is_pipe).tolist()
    return pipes[len(pipes) - len([*_sites(spec, path)]) :]


def with_tanks(problem: Problem, path: Path) -> tuple[Problem, Rows]:
    """The problem with its storage, and the decisions on its tanks."""
    spec, network = problem.spec, problem.network
    table = spec.get("tanks", {})
    if not table and not spec.get("tank_sites"):
        return problem, []
    notices = list(problem.notices)
    if problem.pumping and not network.tank_ids:
        return _with_reservoir(problem, table, notices), []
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
    for link, (_, site) in zip(risers(spec, network, path), _sites(spec, path), strict=True):
        tank = network.tanks.node.tolist().index(network.end[link])
        riser[tank], sites[tank] = link, site
    is_sized = _sized(problem, table, path, notices) | (riser >= 0)
    widths = [
        ("tank", tank, _widths(problem, tank, volume_m3, cost, sites.get(tank)))
        for tank in np.flatnonzero(is_sized).tolist()
    ]
    heights = [("height", tank, _heights(table, site)) for tank, site in sites.items()]
    is_controlled = network.is_controlled | np.isin(np.arange(len(network.link_ids)), riser)
    return replace(
        problem,
        network=replace(network, is_controlled=is_controlled),  # a design may close a riser
        storage=Storage(is_sized, riser, table.get("reserve_m3", 0.0)),
        notices=tuple(notices),
    ), widths + heights


def _sized(problem: Problem, table: Spec, path: Path, notices: list[str]) -> np.ndarray:
    """Which of the file's tanks may be given another width."""
    network = problem.network
    names = table.get("sized", network.tank_ids)
    if unknown := [name for name in names if name not in network.tank_ids]:
        raise InputError(
            f"{path}: tanks.sized has {listed(unknown)}, but the tanks are "
            f"{listed(network.tank_ids)}."
        )
    words = (line.words for line in rows(own_lines(network)[0], *SOURCES))
    curved = [each[0] for each in words if each[0] in names and each[7:8] not in ((), ("*",))]
    if curved:
        notices.append(f"Tank {listed(curved)} has a volume curve, so it is kept as it is.")
    has_depth = network.tanks.max_level_m > network.tanks.min_level_m
    return np.isin(network.tank_ids, [name for name in names if name not in curved]) & has_depth


def _prices(table: Spec, network: Network, notices: list[str]) -> tuple[Array, Array]:
    """The volumes that can hold the reserve, smallest first, and their costs."""
    found = read_table(table["prices"], PRICES, notices)
    volume_m3, cost = numbers(found, VOLUME, is_metric(network)), numbers(found, PRICE)
    refuse(found, VOLUME, volume_m3 <= 0, "is not a valid volume. Give one above 0.")
    refuse(found, PRICE, cost < 0, "is not a valid cost. Give 0 or more.")
    is_repeat = np.triu(np.isclose(volume_m3[:, None], volume_m3, rtol=1e-3), 1).sum(axis=0) > 0
    refuse(found, VOLUME, is_repeat, "is listed twice. Keep one row for each volume.")
    order = [at for at in volume_m3.argsort() if volume_m3[at] > table.get("reserve_m3", 0)]
    if not order:
        raise InputError(f"{found.path} has no volume above the reserve. Add a larger tank.")
    volume_m3, cost = volume_m3[order], cost[order]
    notices.append(
        f"{found.path.name}: {len(order)} tanks, of {volume_m3[0]:,.0f} to {volume_m3[-1]:,.0f} m3 "
        f"at {cost.min():,.0f} to {cost.max():,.0f}."
    )
    return volume_m3, cost


def _widths(
    problem: Problem, tank: int, volume_m3: Array, cost: Array, site: Spec | None
) -> Option:
    """The volume lies between the tank's minimum and maximum levels, which stay as they are."""
    tanks, table = problem.network.tanks, problem.spec["tanks"]
    depth_m = tanks.max_level_m[tank] - tanks.min_level_m[tank]
    width_m = np.sqrt(4 / pi * volume_m3 / depth_m)
    if site:
        cost = cost + site.get("cost", 0) + table.get("cost_per_m", 0) * site["min_height_m"]
        actions = ["not built", *["new"] * len(cost)]
        return option_row(np.append(0, width_m), actions, price=np.append(0, cost))
    row = option_row(width_m, ["replace"] * len(cost), price=cost)
    if not table.get("keep", True):
        return row
    own_m = round(float(np.sqrt(4 / pi * tanks.area_m2[tank])), 9)
    row = row._replace(exists=np.abs(width_m - own_m) > 4 * SAME_SIZE_M)
    pairs = zip(row, option_row([own_m], ["keep"]), strict=True)
    return Option(*(np.insert(each, width_m.searchsorted(own_m), kept) for each, kept in pairs))


def _heights(table: Spec, site: Spec) -> Option:
    low_m, high_m = site["min_height_m"], site["max_height_m"]
    steps = ceil((high_m - low_m) / site["height_step_m"] - 1e-6) if "height_step_m" in site else 0
    height_m = np.unique(np.linspace(low_m, high_m, min(steps or HEIGHTS, 100) + 1).round(3))
    price = table.get("cost_per_m", 0) * (height_m - low_m)
    return option_row(height_m + site["depth_m"], ["new"] * len(price), price=price)


def _with_reservoir(problem: Problem, table: Spec, notices: list[str]) -> Problem:
    """Its volume changes no pressure, so it is the cheapest that holds the reserve."""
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
    return replace(problem, pumping=pumping, notices=tuple(notices))
