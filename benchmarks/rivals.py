"""How near the heuristics of the paper's Table 1 come to the optimum, on equal budgets."""

from concurrent.futures import Executor
from functools import partial
from math import inf
from statistics import median
from typing import Any

from wdnlab import load_problem
from wdnlab.search.checks import confirmed
from wdnlab.search.jobs import last
from wdnlab.search.methods import search

BUDGET = 30_000
PROBLEMS = "two-loop", "hanoi"


def rival_gap(name: str, method: str, seed: int) -> float:
    """The share by which a run ends above the optimum; infinite if it finds nothing feasible.

    It does not use `optimize`, which would fall back on the file's own design.
    """
    model = load_problem(name).model
    assert model.reference_cost
    best = confirmed(model, last(search(model, method, seed, budget=BUDGET))).best
    return float(best.total_cost) / model.reference_cost - 1 if best else inf


def rival_row(method: str, seeds: range, pool: Executor) -> dict[str, Any]:
    row = {"method": method}
    for name in PROBLEMS:
        gaps = list(pool.map(partial(rival_gap, name, method), seeds))
        row[f"{name}, median"] = _percent(median(gaps))
        row[f"{name}, worst"] = _percent(max(gaps))
    return row


def _percent(gap: float) -> str:
    return "none feasible" if gap == inf else f"{100 * gap:+z.1f} %"
