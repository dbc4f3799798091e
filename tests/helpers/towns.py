"""Random small towns, and a judge of saved files that drives EPANET through WNTR's wrapper."""

from ctypes import c_long
from functools import partial
from typing import NamedTuple

import numpy as np
from plain_epanet import opened

from wdnlab.loading.load import bundled_problems

HILLTOWN = (bundled_problems()["hilltown"].parent / "network.inp").read_text()
PRICES = "diameter_mm,cost_per_m\n75,30\n100,42\n150,70\n200,110\n300,210\n"


def random_town(seed, tank=True):
    """A tree of streets with a loop or two, fed by a pump or by gravity, with a tank at its end."""
    rng = np.random.default_rng(seed)
    count, is_pumped = int(rng.integers(4, 7)), tank and rng.random() < 0.7
    demands = rng.uniform(2, 7, count).round(1) * (np.arange(count) > 0)
    junctions = [f"J{n} {rng.uniform(0, 18):.1f} {demands[n]} Day" for n in range(count)]
    ends = [(f"J{rng.integers(max(n - 2, 0), n)}", f"J{n}") for n in range(1, count)]
    ends += [("J0", f"J{count - 1}"), ("J1", f"J{count - 2}")][: 1 + (count > 4)]
    ends += [("R", "In" if is_pumped else "J0")] + [(f"J{count - 1}", "T")] * tank
    pipes = [f"P{n} {a} {b} {rng.integers(200, 900)} 300 120" for n, (a, b) in enumerate(ends)]
    sections = {
        "JUNCTIONS": junctions + ["In 0 0"] * is_pumped,
        "RESERVOIRS": [f"R {4 if is_pumped else 52}"],
        "TANKS": [f"T 45 3 0.5 6 {rng.integers(9, 14)} 0"] * tank,
        "PIPES": pipes,
        "PUMPS": ["U In J0 HEAD C"] * is_pumped,
        "CURVES": [f"C {1.5 * demands.sum():.1f} 52"],
        "PATTERNS": ["Day " + " ".join(f"{f:.2f}" for f in rng.uniform(0.3, 1.7, 6))],
        "CONTROLS": ["LINK U CLOSED IF NODE T ABOVE 5", "LINK U OPEN IF NODE T BELOW 3"]
        * is_pumped,
        "TIMES": ["Duration 12", "Hydraulic Timestep 1:00", "Pattern Timestep 2:00"],
        "OPTIONS": ["Units LPS"],
    }
    return "".join(f"[{name}]\n" + "\n".join([*rows, ""]) for name, rows in sections.items())


class Run(NamedTuple):
    """A metric file's run. Each array has a row for each step."""

    hour: np.ndarray
    pressure_m: np.ndarray
    velocity_m_s: np.ndarray
    above_empty_m: np.ndarray
    outflow_l_s: np.ndarray  # of each tank
    kwh: float
    is_customer: np.ndarray


def plain_run(text, hours=None):
    with opened(text) as en:
        if hours:
            en.do("settimeparam", 0, c_long(round(3600 * hours)))
        node, link = partial(en.get, "nodevalue"), partial(en.get, "linkvalue")
        nodes, links = range(1, en.get("count", 0) + 1), range(1, en.get("count", 2) + 1)
        junctions, tanks = ([n for n in nodes if en.get("nodetype", n) == kind] for kind in (0, 2))
        pumps = [n for n in links if en.get("linktype", n) == 2]
        rows, kwh, step = [], 0.0, 1
        while step:
            hour = en.time("runH") / 3600
            pressure_m = [node(n, 10) - node(n, 0) for n in junctions]
            level_m = [node(n, 10) - node(n, 0) - node(n, 20) for n in tanks]
            outflow = [-node(n, 9) for n in tanks]
            rows.append((hour, pressure_m, [link(n, 9) for n in links], level_m, outflow))
            power_kw, step = sum(link(n, 13) for n in pumps), en.time("nextH")
            kwh += power_kw * step / 3600
        is_customer = np.array([node(n, 1) > 0 for n in junctions])
    return Run(*map(np.array, zip(*rows, strict=True)), kwh, is_customer)


def faults(run, reference, minimum_m, slack_m=0.0):
    """The names of the rules that a run breaks by more than the slack."""
    lowest_m = reference.pressure_m.min(axis=0)
    held = reference.is_customer | (lowest_m >= minimum_m)
    floor_m = np.where(held, minimum_m, np.minimum(lowest_m - 0.1, 0))
    may_empty = reference.above_empty_m[1:].min(axis=0) < 0.01
    end_m = np.minimum(reference.above_empty_m[0], reference.above_empty_m[-1]) - 0.1
    found = {
        "pressure": (run.pressure_m < floor_m - slack_m).any(),
        "empty": ((run.above_empty_m[1:] < 0.01 - slack_m) & ~may_empty).any(),
        "end": (run.above_empty_m[-1] < end_m - slack_m).any(),
    }
    return {name for name, is_broken in found.items() if is_broken}


def series(text, read, hours=None):
    """Each step's length in hours, and the columns that `read` gives at each step."""
    with opened(text) as en:
        if hours:
            en.do("settimeparam", 0, c_long(round(3600 * hours)))
        rows, step = [], 1
        while step:
            en.time("runH")
            values, step = read(en), en.time("nextH")
            rows.append((step / 3600, *values))
    return np.array(rows).T


def node_in_epanet(text, name, hours=None):
    """In a file whose flows are in L/s."""

    def read(en):
        value = partial(en.get, "nodevalue", en.get("nodeindex", name.encode()))
        return value(10) - value(0), value(9), value(21)

    lasts_h, pressure_m, demand_l_s, top_m = series(text, read, hours)
    is_spilling = (pressure_m > top_m - 1e-3) & (demand_l_s > 0)
    spilt_m3 = 3.6 * (lasts_h * demand_l_s)[is_spilling].sum()
    return {"pressure_m": pressure_m, "demand_l_s": demand_l_s, "spilt_m3": spilt_m3}


def pump_in_epanet(text, name, hours=None):
    def read(en):
        value = partial(en.get, "linkvalue", en.get("linkindex", name.encode()))
        return value(8), value(16), value(12)

    lasts_h, flow, state, speed = series(text, read, hours)[:, :-1]
    flows = flow > 0.05
    return {
        "starts": (flows & ~np.roll(flows, 1)).sum(),
        "running_hours": lasts_h[flows].sum(),
        "idle_hours": lasts_h[~flows & (state != 2)].sum(),
        "speed": speed[flows],
    }
