"""The tanks to size, the sites for new ones, and the price of a pumped source's reservoir."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import pi
from typing import Any, NamedTuple

import numpy as np

from wdnlab.features.tanks.stated import Storage, with_sites, with_tanks
from wdnlab.files.checks import DIAMETER_MM, HEAD_M
from wdnlab.files.inp.lines import Line, spelled, with_value
from wdnlab.files.outputs.designed import own_lines
from wdnlab.hydraulics.project import Project
from wdnlab.hydraulics.states import lowest_levels
from wdnlab.hydraulics.toolkit import Link, Node
from wdnlab.model import (
    LEAST,
    NOT_NEGATIVE,
    POSITIVE,
    Array,
    Chosen,
    Cost,
    Design,
    Ints,
    Limit,
    Model,
    Network,
    Quantity,
    Range,
    States,
    Subject,
    chosen_options,
    with_cost,
    with_decisions,
)
from wdnlab.problem import Feature, Flag, Measure, Problem, Spec, Tables
from wdnlab.problem.options import HEAD, columns_flag

WIDTH, HEIGHT = "tank width", "tank height"  # the subjects
UNDER_RESERVE = "{place}: its level is {by} under that of its fire reserve"
FLAG = Flag(
    "tank_prices",
    "tanks.prices",
    "file",
    "FILE",
    "Choose each tank's volume from a table of volume_m3,cost.",
)
COLUMNS = columns_flag("tank", "tanks.columns", FLAG, "volume (m3)=Size,cost=Quote")
SITE: Spec = {
    "nodes": "ids",
    **dict.fromkeys(["min_height_m", "max_height_m", "start_level_m"], HEAD),
    **dict.fromkeys(["height_step_m", "depth_m", "riser_length_m"], Measure(HEAD_M, POSITIVE)),
    "riser_diameter_mm": Measure(DIAMETER_MM, Range(1, 10_000)),
    "cost": NOT_NEGATIVE,
}
KEYS: Spec = {
    "tanks.sized": "ids",
    "tanks.keep": "flag",
    "tanks.reserve_m3": NOT_NEGATIVE,
    "tanks.cost_per_m": NOT_NEGATIVE,
    "tank_sites": Tables(SITE),
}


def add_rows(problem: Problem, model: Model) -> Model:
    pumping = model.pumping
    if pumping and (pumping.reservoir_cost or pumping.reservoir_cost_per_m):
        model = with_cost(model, Cost("tank", _reservoir_cost))
    if not (storage := problem.storage):
        return model
    width = Subject(
        WIDTH, "node", "length", _write_widths, _read_widths, cost="tank", flag=FLAG.flag
    )
    width = width._replace(
        load=partial(_load, storage),
        shape_tanks=partial(_shapes, storage),
        largest="the largest tanks",
        by_hand="To give a tank another volume, change its diameter, and keep its levels.",
    )
    height = Subject(HEIGHT, "node", "length", _write_heights, _read_heights, cost="tank")
    model = with_decisions(model, width, storage.widths)
    model = with_decisions(
        model, height._replace(load=_load_heights, largest=width.largest), storage.heights
    )
    stored_m3: Any = storage.reserve_m3 * storage.is_sized
    model = replace(model, scenarios=replace(model.scenarios, stored_m3=stored_m3))
    if not model.simulation:
        return model
    # A tank that is sized must not become empty on the later days either.
    applies = model.scenarios.are("simulation", "continued")[:, None] & storage.is_sized
    least_m = model.by_name["least level"].bound
    model = model.with_bound("least level", np.where(applies, least_m[0], least_m))
    above = Quantity("level", "tank", "length", _level_above_reserve)
    bound = np.where(applies & (stored_m3 > 0), 0.0, -np.inf)
    return model.with_limit(Limit("reserve", above, LEAST, bound, sentence=UNDER_RESERVE))


def _reservoir_cost(model: Model, designs: Design) -> Array:
    assert model.pumping
    return model.pumping.reservoir_cost + model.pumping.reservoir_cost_per_m * designs.head_m


def _level_above_reserve(model: Model, states: States) -> Array:
    return states.level_m - lowest_levels(model, states.choices)


def _shapes(storage: Storage, model: Model, choices: Ints) -> tuple[Array, Array]:
    """Each tank's bottom and area (..., tanks) in a design."""
    network, table = model.network, model.decisions
    tanks, values = network.tanks, table.values(choices)
    zeros = np.zeros((*choices.shape[:-1], 1))
    bottom_m, area_m2 = tanks.bottom_m + zeros, tanks.area_m2 + zeros
    area_m2[..., storage.is_sized] = pi / 4 * values[..., table.rows_of(WIDTH)] ** 2
    new = [network.tank_ids.index(height.element) for height in storage.heights]
    ground_m = network.elevation_m[network.start[storage.riser[new]]]
    bottom_m[..., new] = ground_m + values[..., table.rows_of(HEIGHT)] - tanks.max_level_m[new]
    return bottom_m, area_m2


def _load(storage: Storage, project: Project, choices: Ints) -> None:
    """A tank that is not built stays in the network, behind a closed riser."""
    call, metre = project.epanet.call, project.units.length_m
    bottom_m, area_m2 = _shapes(storage, project.model, choices)
    for tank in np.flatnonzero(storage.is_sized).tolist():
        node = int(project.model.network.tanks.node[tank]) + 1
        if width_m := np.sqrt(4 / pi * area_m2[tank]):
            call("setnodevalue", node, Node.TANK_DIAMETER, width_m / metre)
        if (riser := int(storage.riser[tank])) >= 0:
            call("setnodevalue", node, Node.ELEVATION, bottom_m[tank] / metre)
            call("setlinkvalue", riser + 1, Link.INITIAL_STATUS, float(width_m > 0))


def _load_heights(_: Project, choices: Ints) -> None:
    """They are loaded with the widths."""


def _write_widths(model: Model, lines: list[Line], widths: list[Chosen]) -> list[Line]:
    """A site that is not used loses its tank and its riser."""
    metre = own_lines(model.network)[1].length_m
    width_m = {each.element: each.value for each in widths if each.name != "keep"}
    written = []
    for line in lines:
        if line.words and line.section in ("TANKS", "COORDINATES", "PIPES"):
            tank = line.words[2 if line.section == "PIPES" else 0]
            if width_m.get(tank) == 0:
                continue
            if line.section == "TANKS" and tank in width_m:
                line = line.with_word(5, spelled(width_m[tank] / metre))
                line = line.with_word(6, "0") if len(line.words) > 6 else line  # its least volume
        written.append(line)
    return written


def _lowering_m(model: Model, tank: str) -> float:
    """What to add to the height of a new tank's top, to get the elevation of its bottom."""
    network, table = model.network, model.decisions
    (row,) = (row for row in table.rows_of(HEIGHT) if table.rows.element[row] == tank)
    return network.tanks.bottom_m[network.tank_ids.index(tank)] - table.rows.own[row]


def _write_heights(model: Model, lines: list[Line], heights: list[Chosen]) -> list[Line]:
    metre = own_lines(model.network)[1].length_m
    for each in heights:
        bottom_m = each.value + _lowering_m(model, each.element)
        lines = with_value(lines, "TANKS", each.element, 1, bottom_m / metre)
    return lines


def _read_widths(model: Model, saved: Network) -> list[float]:
    table = model.decisions
    width_m = dict(zip(saved.tank_ids, np.sqrt(4 / pi * saved.tanks.area_m2), strict=True))
    return [width_m.get(tank, 0.0) for tank in table.rows.element[table.rows_of(WIDTH)]]


def _read_heights(model: Model, saved: Network) -> list[float]:
    table = model.decisions
    bottom_m = dict(zip(saved.tank_ids, saved.tanks.bottom_m, strict=True))
    heights_m = []
    for row in table.rows_of(HEIGHT):
        tank = table.rows.element[row]
        is_built = tank in bottom_m
        heights_m.append(
            bottom_m[tank] - _lowering_m(model, tank) if is_built else table.rows.own[row]
        )
    return heights_m


class TankWork(NamedTuple):
    id: str
    action: str  # keep, replace or new
    volume_m3: float  # between the minimum and the maximum level
    diameter_m: float
    bottom_m: float
    cost: float


def tank_works(model: Model, design: Design) -> Iterator[TankWork]:
    """What is done to each tank that is sized, in a design as it is built."""
    tanks = model.network.tanks
    heights = {each.element: each.price for each in chosen_options(model, design.choices, HEIGHT)}
    for _, name, option, width_m, price in chosen_options(model, design.choices, WIDTH):
        if width_m:
            tank = model.network.tank_ids.index(name)
            volume_m3 = pi / 4 * width_m**2 * float((tanks.max_level_m - tanks.min_level_m)[tank])
            cost, bottom_m = price + heights.get(name, 0), float(tanks.bottom_m[tank])
            yield TankWork(name, option.split()[0], volume_m3, width_m, bottom_m, cost)


FEATURE = Feature(
    add_rows,
    (FLAG, COLUMNS),
    KEYS,
    "A town that exists",
    edits={"tank_sites": with_sites},
    read=with_tanks,
    decision_keys=("tanks", "tank_sites"),
)
