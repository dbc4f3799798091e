"""A saved design with works in it: in words such as "duplicate 300", or as its EPANET file."""

import re
from pathlib import Path

import numpy as np

from wdnlab.files.checks import DIAMETER_MM, listed, quantity
from wdnlab.files.inp import read_network
from wdnlab.files.tables.headings import Column
from wdnlab.files.tables.sheets import text_of
from wdnlab.files.tables.table import Layout, read_table
from wdnlab.hydraulics.toolkit import TIME_OF_DAY, Epanet
from wdnlab.model import NUMBER, Array, InputError, Network, Problem, shown
from wdnlab.model.decisions import new_pipes
from wdnlab.model.units import DAY_S

NEAR = 2e-3  # a figure within this share of an option's is that option
ID, CHOICE = Column("id", r"^(?:id|pipe|decision)$"), Column("choice", r"^(?:choice|action|work)$")
LAYOUT = Layout((ID, CHOICE), lambda names: len(names) == 2, "each choice, as id,choice")


def value_of(problem: Problem, row: int, text: str, where: str) -> float:
    """The option that some words name: an action, with a size in mm, a volume or a height."""
    works, tanks = problem.works, problem.network.tanks
    assert works
    options, element = works.options.pick(row), works.element[row]
    action, *rest = re.split(r"[ :]*(?=[\d.])", text.strip().lower(), maxsplit=1)
    figure = "".join(rest)
    figures = 1000 * problem.sizes.options_m[options.size]
    if works.subject[row] in ("tank", "height"):
        depth_m = tanks.max_level_m[element] - tanks.min_level_m[element]
        is_tank = works.subject[row] == "tank"
        figures = np.pi / 4 * options.value**2 * depth_m if is_tank else options.value - depth_m
        figure = re.sub(r" *m3?$", "", figure)
    fits = options.exists & ((options.action == action) | (not action))
    if figure:
        fits &= np.isclose(figures, quantity(figure, DIAMETER_MM, NUMBER, where), NEAR, 1e-6)
    if fits.sum() != 1:
        actions = listed(list(dict.fromkeys(options.action[options.exists].tolist())))
        raise InputError(
            f"{where}: {shown(text)} is not one option of {problem.decision_ids[row]}. Give "
            f"{actions}, with a size that is in the price list where one is needed: duplicate 300."
        )
    return float(options.value[fits][0])


def read_choices(problem: Problem, path: Path, notices: list[str]) -> Array:
    """A table of id,choice. A pipe or a tank that it leaves out is kept, or is not built."""
    table = read_table(path, LAYOUT, notices)
    (ids, *_), (choices, *_) = table.found[ID.name], table.found[CHOICE.name]
    values = problem.own_diameter_m
    rows = {name: row for row, name in enumerate(problem.decision_ids)}
    for row in table.rows:
        if (at := rows.pop(text_of(row.cell(ids)), None)) is None:
            raise table.fault(row, ids, "is listed twice, or is not a decision. Remove the row.")
        where = f"{table.sheet.where} {row.line}"
        values[at] = value_of(problem, at, text_of(row.cell(choices)), where)
    return values


def choices_in(problem: Problem, path: Path) -> Array:
    """The works that turn the problem's network into a saved one."""
    works, own, saved = problem.works, problem.network, read_network(path, "all")
    assert works
    values, new = problem.own_diameter_m, new_pipes(problem)
    links = {name: link for link, name in enumerate(saved.link_ids)}
    added = {_ends(saved, links[name]): links[name] for name in links.keys() - {*own.link_ids}}
    for row, link in enumerate(problem.sized.tolist()):
        options, at = works.options.pick(row), links.get(own.link_ids[link])
        twin = added.get(_ends(own, link))
        is_pair = options.action == "duplicate"
        fits = options.exists & (is_pair == (twin is not None)) & (at is not None)
        laid = (at or 0) if twin is None else twin
        bore_m = np.where(is_pair, new.diameter_m[row, options.size], options.bore_m)
        roughness = np.where(is_pair, new.roughness[row, options.size], options.roughness)
        is_built = saved.is_open[laid] or not problem.optional[row]
        fits &= np.isclose(bore_m, saved.diameter_m[laid] * is_built, NEAR)
        fits &= np.isclose(roughness, saved.roughness[laid], NEAR) | (bore_m == 0)
        if not fits.any():
            raise InputError(
                f"{path}: pipe {own.link_ids[link]} is none of the works that {problem.name} "
                "offers. Give the same --upgrade and price lists as when it was saved."
            )
        values[row] = options.value[fits][0]
    for row in range(len(problem.sized), len(values)):
        values[row] = _other_value(problem, saved, row, values[row])
    if problem.timetable:
        values[works.rows("hour")] = _hours(problem, saved, path).ravel()
    return values


def _ends(network: Network, link: int) -> frozenset[str]:
    return frozenset(network.node_ids[ends[link]] for ends in (network.start, network.end))


def _other_value(problem: Problem, saved: Network, row: int, otherwise: float) -> float:
    works, own = problem.works, problem.network
    assert works
    element, options = works.element[row], works.options.value[row]
    if works.subject[row] == "hour" or own.tank_ids[element] not in saved.tank_ids:
        return otherwise
    tank = saved.tank_ids.index(own.tank_ids[element])
    value = np.sqrt(4 / np.pi * saved.tanks.area_m2[tank])
    if works.subject[row] == "height":
        value = options[-1] + saved.tanks.bottom_m[tank] - own.tanks.bottom_m[element]
    nearest = options[np.abs(options - value).argmin()]
    return float(nearest if np.isclose(nearest, value, NEAR) else value)


def _hours(problem: Problem, saved: Network, path: Path) -> Array:
    """Each hour takes the setting of the pump's last control before it."""
    assert problem.timetable
    clock_s = problem.timetable.clock_s(problem.network.schedule.clock_s)
    with Epanet(saved.inp.text) as epanet:
        controls = epanet.controls()
    found = []
    for name in (problem.network.link_ids[link] for link in problem.timetable.pumps):
        own = [each for each in controls if saved.link_ids[each.link - 1] == name]
        if not own or any(each.kind != TIME_OF_DAY for each in own):
            raise InputError(
                f"{path}: pump {name} is not switched by the time of day alone. "
                "Leave out --max-starts."
            )
        since_s = (clock_s[:, None] - np.array([each.value for each in own])) % DAY_S
        found.append([own[last].setting > 0 for last in since_s.argmin(axis=1)])
    return np.array(found, dtype=float)
