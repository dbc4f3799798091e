"""A design's extended-period simulation, step by step."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wdnlab.evaluation.limits import EMPTY_M, tank_outflows
from wdnlab.evaluation.readings import customers
from wdnlab.hydraulics.epanet import epanet_stream
from wdnlab.model import Array, Design, InputError, Ints, Model, States, joined
from wdnlab.model.units import HOUR_S


class Timeline(NamedTuple):
    hour: Array  # (steps,)
    demand_m3_s: Array  # all that is drawn
    lowest_pressure_m: Array  # among the customers
    level_m: Array  # (steps, tanks)
    power_kw: Array  # of all the pumps


def timeline(model: Model, design: Design, is_continued: bool = False) -> Timeline:
    """A design's simulation, step by step. A model of one instant takes its file's Duration."""
    whole = whole_run_of(model) or model
    if not whole.simulation:
        raise InputError(f"{model.name} has no extended-period simulation. Add --duration 24.")
    is_customer = customers(whole)[0]
    watched = is_customer if is_customer.any() else ~is_customer
    parts = []
    for steps in simulated_steps(whole, design, is_continued):
        drawn = [
            whole.network.schedule.demands(time_s).clip(min=0).sum() for time_s in steps.time_s
        ]
        lowest_m = steps.pressure_m[:, watched].min(axis=1)
        power_kw = steps.power_kw.sum(axis=1)
        parts.append(
            Timeline(steps.time_s / 3600, np.array(drawn), lowest_m, steps.level_m, power_kw)
        )
    return joined(*parts)


def whole_run_of(model: Model) -> Model | None:
    """The simulation that a model of one instant leaves out, with that model's own options."""
    return replace(model.whole_run, decisions=model.decisions) if model.whole_run else None


def simulated_steps(model: Model, design: Design, is_continued: bool = False) -> Iterator[States]:
    """The states of the simulation, a block at a time. With `is_continued`, of all its days."""
    later = np.flatnonzero(model.scenarios.are("continued")).tolist() if is_continued else []
    return epanet_stream(model.with_cases([0, *later]))(design.choices, design.head_m)


class Shortage(NamedTuple):
    """The first tank to become empty, and the mean flows until then."""

    tank: str
    hour: float
    supply_m3_s: float  # from the reservoirs and the wells, through any pumps
    demand_m3_s: float

    @property
    def lacks_supply(self) -> bool:
        return self.supply_m3_s < 0.99 * self.demand_m3_s


def first_shortage(model: Model, design: Design) -> Shortage | None:
    """None if no tank becomes empty. A tank may start empty."""
    network, blocks = model.network, []
    for steps in simulated_steps(model, design, is_continued=True):
        is_empty = steps.level_m < network.tanks.min_level_m + EMPTY_M
        is_empty[steps.time_s == 0] = False
        blocks.append((steps.time_s, tank_outflows(model, steps).sum(axis=1)))
        if is_empty.any():
            step, tank = np.argwhere(is_empty)[0]
            time_s, outflow_m3_s = map(np.concatenate, zip(*blocks, strict=True))
            until = time_s <= steps.time_s[step]
            return _shortage(model, network.tank_ids[tank], time_s[until], outflow_m3_s[until])
    return None


def shortage_at_the_end(model: Model, design: Design, tank: str) -> Shortage:
    """The mean flows of the whole Duration, for a tank that does not fill again."""
    steps = joined(*simulated_steps(model, design))
    return _shortage(model, tank, steps.time_s, tank_outflows(model, steps).sum(axis=1))


def _shortage(model: Model, tank: str, time_s: Ints, outflow_m3_s: Array) -> Shortage:
    share = np.diff(time_s) / time_s[-1]
    drawn_m3_s = [model.network.schedule.demands(x).clip(min=0).sum() for x in time_s[:-1]]
    demand_m3_s = share @ drawn_m3_s
    supply_m3_s = max(demand_m3_s - share @ outflow_m3_s[:-1], 0)
    return Shortage(tank, time_s[-1] / HOUR_S, supply_m3_s, demand_m3_s)
