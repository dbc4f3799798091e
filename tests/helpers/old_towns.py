"""A small old network, and a judge of its upgrades that uses EPANET and arithmetic alone."""

from itertools import product
from math import inf

import numpy as np
from plain_epanet import opened

ENDS = ("R", "A"), ("A", "B"), ("B", "C"), ("A", "C")
SIZES = {100: 30, 150: 55, 200: 90}
LINING = {100: 14, 150: 22}
ROUGHNESS = {"H-W": (85, 120, 140), "D-W": (2, 0.1, 0.01), "C-M": (0.016, 0.011, 0.009)}


def old_loop(seed, formula="H-W", minor=0):
    rng = np.random.default_rng(seed)
    return {
        "demands": rng.integers(6, 16, 3).tolist(),
        "lengths": rng.integers(200, 900, 4).tolist(),
        "bores": [150, *rng.choice([100, 150], 3).tolist()],
        "formula": formula,
        "minor": minor,
    }


def text_of(town, choices=None, growth=1):
    """Each choice is an action and a size."""
    old, lined, new = ROUGHNESS[town["formula"]]
    pipes = []
    for at, (action, size) in enumerate(choices or [("keep", 0)] * 4):
        bore = town["bores"][at]
        laid = {
            "keep": [(bore, old)],
            "line": [(bore, lined)],
            "replace": [(size, new)],
            "duplicate": [(bore, old), (size, new)],
        }[action]
        for mark, (diameter, roughness) in zip(("P", "Q"), laid, strict=False):
            figures = town["lengths"][at], diameter, roughness, town["minor"]
            pipes.append(" ".join(map(str, (f"{mark}{at + 1}", *ENDS[at], *figures))))
    nodes = [f"{name} 0 {growth * q}" for name, q in zip("ABC", town["demands"], strict=True)]
    options = ["Units LPS", f"Headloss {town['formula']}", "Accuracy 0.00001"]
    sections = "[JUNCTIONS]", *nodes, "[RESERVOIRS]", "R 45", "[PIPES]", *pipes, "[OPTIONS]"
    return "\n".join([*sections, *options, "[END]", ""])


def write_town(folder, town):
    """The keywords of load_problem, after the network's path."""
    _, lined, new = ROUGHNESS[town["formula"]]
    heading = {"H-W": "roughness", "D-W": "roughness_mm", "C-M": "roughness"}[town["formula"]]
    (folder / "old.inp").write_text(text_of(town))
    for name, prices, roughness in ("new", SIZES, new), ("lining", LINING, lined):
        rows = "".join(f"{size},{price},{roughness}\n" for size, price in prices.items())
        (folder / f"{name}.csv").write_text(f"diameter_mm,cost_per_m,{heading}\n{rows}")
    lists = {"catalog": folder / "new.csv", "lining": folder / "lining.csv"}
    return folder / "old.inp", lists | {"upgrade": "line,replace,duplicate", "min_pressure": 20}


def solved(text):
    """The pressures, and the water velocity in every pipe."""
    with opened(text) as en:
        en.time("runH")
        links = range(1, en.get("count", 2) + 1)
        return en.pressures_m(), [en.get("linkvalue", link, 9) for link in links]


def cost_of(town, choices):
    prices = (
        {"keep": 0, "line": LINING[bore]}.get(action, SIZES.get(size))
        for (action, size), bore in zip(choices, town["bores"], strict=True)
    )
    return sum(length * price for length, price in zip(town["lengths"], prices, strict=True))


def cheapest(town, growth, slowest=0, fastest=inf):
    options = [("keep", 0), ("line", 0), *product(["replace", "duplicate"], SIZES)]
    for choices in sorted(product(options, repeat=4), key=lambda each: cost_of(town, each)):
        pressures, speeds = solved(text_of(town, choices, growth))
        if min(pressures) >= 20 and slowest <= min(speeds) and max(speeds) <= fastest:
            return cost_of(town, choices)
    return None
