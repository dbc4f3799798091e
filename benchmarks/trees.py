"""How long the exact design of a branched network takes, and how near its bound it ends."""

import tempfile
from pathlib import Path
from time import perf_counter
from typing import Any

from tests.helpers.trees import problem_of, random_scheme
from wdnlab import prove

SIZES_MM = 20, 25, 32, 40, 50, 63, 75, 90, 110, 160, 200, 250, 315, 400, 500, 630, 800, 1000, 1400
FIRE = '[[cases]]\nname = "day"\n[[cases]]\nname = "fire"\nmin_pressure_m = 2\n'
FIRE += "nodes = { N50 = { extra_demand_l_s = 5 } }\n"
TANKS = {"break_pressure_tank": 900, "max_static_pressure": 70}
TRIALS: dict[str, tuple[int, int, str, dict[str, Any]]] = {  # pipes, reach, cases and options
    "60 pipes": (60, 6, "", {}),
    "60 pipes, two cases": (60, 6, FIRE, {}),
    "60 pipes, tanks": (60, 6, "", TANKS),
    "60 pipes, tanks, split": (60, 6, "", TANKS | {"split_pipes": True}),
    "500 pipes, tanks": (500, 30, "", TANKS),
    "3,000 pipes, bushy": (3000, 3000, "", {}),
    "3,000 pipes, long": (3000, 30, "", {}),
    "3,000 pipes, one main": (3000, 1, "", {}),
    "3,000 pipes, split": (3000, 30, "", {"split_pipes": True}),
    "3,000 pipes, two cases": (3000, 3000, FIRE, {}),
}


def tree_row(name: str) -> dict[str, Any]:
    pipes, reach, cases, options = TRIALS[name]
    fall_m = 150 if "break_pressure_tank" in options else 50
    scheme = random_scheme(1, pipes, fall_m, reach, SIZES_MM, (40, 60, 100))
    if reach == 1:  # one main cannot carry the usual demands so far
        scheme = scheme._replace(demand_l_s=scheme.demand_l_s / 10)
    with tempfile.TemporaryDirectory() as folder:
        started = perf_counter()
        proof = prove(problem_of(scheme, Path(folder), cases, **options), 30)
    gap = proof.best.total_cost / proof.lower_bound - 1 if proof.best else float("nan")
    seconds = round(perf_counter() - started, 1)
    return {
        "scheme": name,
        "time (s)": seconds,
        "proved": proof.proved,
        "over its bound": f"{gap:.3%}",
    }
