"""The works of a design: what is done to each pipe and tank, and when each pump runs.

Each function takes a problem and a design as they are built, except `option_words`.
"""

from collections.abc import Iterator
from itertools import groupby
from math import pi
from typing import Any, NamedTuple

import numpy as np

from wdnlab.model import Design, Problem, decisions_of
from wdnlab.model.decisions import pump_hours, solved_pipes, tank_shapes
from wdnlab.model.works import count_starts
from wdnlab.report.text import Units, clock, units_of


class PipeWork(NamedTuple):
    link: int
    action: str  # keep, line, replace, duplicate, new, or not built
    diameter_m: float
    roughness: float
    length_m: float
    cost_per_m: float  # NaN if that size is not in the catalogue
    rating_m: float  # infinite where there are no classes

    @property
    def cost(self) -> float:
        return self.length_m * self.cost_per_m


class TankWork(NamedTuple):
    id: str
    action: str  # keep, replace or new
    volume_m3: float  # between the minimum and the maximum level
    diameter_m: float
    bottom_m: float
    cost: float


def pipe_works(problem: Problem, design: Design) -> list[PipeWork]:
    """A row for each pipe that is sized. A duplicate is a pipe of its own."""
    pipes = len(problem.sized)
    diameter_m = design.diameter_m[:pipes]
    action = np.where(diameter_m > 0, "new", "not built")
    if problem.works:
        action = problem.works.options.action[np.arange(pipes), _options(problem, design)[:pipes]]
    price, rating_m = np.full(pipes, np.nan), np.full(pipes, np.inf)
    if design.classes:
        price, rating_m, _ = design.classes
    elif problem.catalogue:
        price = decisions_of(problem).price(design.diameter_m)[:pipes]
    bore_m, roughness = np.broadcast_arrays(*solved_pipes(problem, design.diameter_m))
    length_m = problem.network.length_m[problem.sized]
    columns = problem.sized, action, bore_m, roughness, length_m, price, rating_m
    return [PipeWork(*row) for row in zip(*(each.tolist() for each in columns), strict=True)]


def _options(problem: Problem, design: Design) -> np.ndarray:
    return decisions_of(problem).nearest(design.diameter_m)


def tank_works(problem: Problem, design: Design) -> Iterator[TankWork]:
    if not problem.storage or not (works := problem.works):
        return
    tanks, option = problem.network.tanks, _options(problem, design)
    bottom_m, area_m2 = tank_shapes(problem, design.diameter_m)
    price = decisions_of(problem).price(design.diameter_m)
    for row in works.rows("tank"):
        tank = works.element[row]
        is_own = np.isin(works.subject, ["tank", "height"]) & (works.element == tank)
        yield TankWork(
            id=problem.network.tank_ids[tank],
            action=str(works.options.action[row, option[row]]),
            volume_m3=float(area_m2[tank] * (tanks.max_level_m - tanks.min_level_m)[tank]),
            diameter_m=float(design.diameter_m[row]),
            bottom_m=float(bottom_m[tank]),
            cost=float(price[is_own].sum()),
        )


def pump_spells(problem: Problem, design: Design) -> Iterator[tuple[str, int, int, str]]:
    """Each scheduled pump, its hours on, its starts, and the times of day at which it runs."""
    if not (timetable := problem.timetable):
        return
    start_h = problem.network.schedule.clock_s / 3600
    for link, is_on in zip(timetable.pumps, pump_hours(problem, design.diameter_m), strict=True):
        runs = [[*hours] for on, hours in groupby(range(len(is_on)), is_on.__getitem__) if on]
        if len(runs) > 1 and is_on[0] and is_on[-1] and len(is_on) == 24:
            runs[-1] += runs.pop(0)
        spells = (
            "-".join(clock((start_h + x) % 24) for x in (run[0], run[-1] + 1)) for run in runs
        )
        words = "always" if is_on.all() else ", ".join(spells) or "never"
        yield problem.network.link_ids[link], int(is_on.sum()), int(count_starts(is_on)), words


def work_words(problem: Problem, work: PipeWork) -> str:
    """What is done to a pipe, such as "replace 150 by 200 mm"."""
    units = units_of(problem)
    size = f"{units.size(work.diameter_m)} {units.diameter}"
    if work.action == "replace":
        return f"replace {units.size(problem.network.diameter_m[work.link])} by {size}"
    if work.action == "duplicate":
        return f"lay {size} beside {problem.network.link_ids[work.link - 1]}"
    return {"line": f"line {size}", "new": f"lay {size}"}.get(work.action, work.action)


def option_words(problem: Problem, row: int, value: float, units: Units) -> str:
    """A decision's option in a few words, such as "duplicate 300". `--diameters` reads them."""
    if not (works := problem.works):
        return units.size(value)
    option = works.options.pick((row, np.abs(works.options.value[row] - value).argmin()))
    tanks, element = problem.network.tanks, works.element[row]
    if option.size:
        return f"{option.action} {units.size(problem.sizes.options_m[option.size])}"
    if works.subject[row] == "height":
        return f"{value - tanks.max_level_m[element]:.6g} m"
    if works.subject[row] == "tank" and option.action in ("new", "replace"):
        depth_m = tanks.max_level_m[element] - tanks.min_level_m[element]
        return f"{option.action} {pi / 4 * value**2 * depth_m:.6g} m3"
    return str(option.action)


def works_json(problem: Problem, design: Design) -> dict[str, Any]:
    """`action` has each of the stated pipes. A duplicate is listed under its old pipe's ID."""
    found: dict[str, Any] = dict.fromkeys(["action", "duplicates", "tanks", "schedule", "starts"])
    if not problem.works:
        return found
    ids = problem.network.link_ids
    stated = problem.rebuilt.stated.network if problem.rebuilt else problem.network
    kept = [name for name, is_pipe in zip(stated.link_ids, stated.is_pipe, strict=True) if is_pipe]
    action, duplicates = dict.fromkeys(filter(set(ids).__contains__, kept), "keep"), {}
    for work in pipe_works(problem, design):
        is_twin = work.action == "duplicate"
        action[ids[work.link - is_twin]] = work.action
        if is_twin:
            size = {"diameter_mm": round(1000 * work.diameter_m, 7)}
            duplicates[ids[work.link - 1]] = {"id": ids[work.link]} | size
    found |= {"action": action, "duplicates": duplicates or None}
    if problem.storage:
        found["tanks"] = {
            name: {"action": action}
            | dict(zip(TankWork._fields[2:], np.round(figures, 4).tolist(), strict=True))
            for name, action, *figures in tank_works(problem, design)
        }
    if problem.timetable:
        pumps = [ids[link] for link in problem.timetable.pumps]
        is_on = pump_hours(problem, design.diameter_m)
        found["schedule"] = dict(zip(pumps, is_on.astype(int).tolist(), strict=True))
        found["starts"] = dict(zip(pumps, count_starts(is_on).tolist(), strict=True))
    return found
