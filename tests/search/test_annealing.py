"""Annealing where water velocity sets the sizes, against arithmetic and brute force."""

import numpy as np
import pytest
from random_problems import feasible_designs, random_inp, write_problem

from benchmarks.scale import town
from wdnlab import evaluate
from wdnlab.evaluation import solver_for
from wdnlab.search import hybrid
from wdnlab.search.hybrid.moves import SearchSetup, anneal, fitting_sizes, is_set_by_velocity
from wdnlab.search.jobs import Job
from wdnlab.search.plan import default_search

SIZES, PRICES = [80, 130, 200, 320], [20, 33, 52, 95]
SLOW = "limits.min_pressure_m = 0\nlimits.max_velocity_m_s = 1"
MAIN = """[JUNCTIONS]\nA 0 20\nB 0 10\n[RESERVOIRS]\nR 60\n[PIPES]
P1 R A 900 200 130\nP2 B A 700 130 130\nP3 R B 700 130 130 0 Closed\n[OPTIONS]\nUnits LPS"""


def test_a_pipe_is_fitted_to_its_flow(tmp_path):
    """At 1 m/s the sizes carry 5.0, 13.3, 31.4 and 80.4 L/s. These pipes carry 30, 10 and 0."""
    problem = write_problem(tmp_path, MAIN, SIZES, PRICES, SLOW)
    wide, snug = evaluate(problem, [0.32] * 3), evaluate(problem, [0.2, 0.13, 0.08])
    assert fitting_sizes(problem.model, wide).tolist() == [3, 2, 1]  # option 0 is no pipe
    assert is_set_by_velocity(problem.model, snug) and not is_set_by_velocity(problem.model, wide)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_annealing_ends_as_brute_force_does(seed, tmp_path):
    rng = np.random.default_rng(seed)
    problem = write_problem(
        tmp_path,
        random_inp(rng, 5, 3),
        SIZES,
        PRICES,
        "limits.min_pressure_m = 0\nlimits.max_velocity_m_s = 1.5",
    )
    setup = SearchSetup(problem.model, solver_for(problem.model), rng, 1e4, np.inf, set())
    *_, last = tried = list(anneal(setup, evaluate(problem, np.full(8, 0.32))))
    least = feasible_designs(problem).total_cost.min()
    assert min(each.total_cost[each.feasible].min(initial=np.inf) for each in tried) == least
    assert np.median(last.total_cost) < 1.3 * least  # the chains have cooled, not just wandered


@pytest.mark.parametrize(
    ("limits", "expected"), [(SLOW, 1), ("limits.min_pressure_m = 20", 0)], ids=["slow", "free"]
)
def test_only_a_network_that_velocity_sizes_is_annealed(limits, expected, tmp_path, monkeypatch):
    sizes_mm = np.geomspace(20, 300, 14).round()
    inp = town(60, demand_l_s=40).replace("R 100", "R 140")
    problem = write_problem(tmp_path, inp, sizes_mm, sizes_mm**2 / 900, limits)
    starts = []

    def unchanged(setup, start):
        starts.append(start)
        yield None
        return start

    monkeypatch.setattr(hybrid, "anneal", unchanged)
    list(default_search(problem.model, Job(effort=0.1)))
    assert len(starts) == expected
