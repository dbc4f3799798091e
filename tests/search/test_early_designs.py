"""A short search gives a good design, and says how far that design can be trusted."""

import json
from math import inf

import numpy as np
import pytest
from random_problems import random_inp, write_problem

import wdnlab
from wdnlab.cli import run
from wdnlab.evaluation.limits import EMPTY_TANK, margins_of
from wdnlab.hydraulics import epanet
from wdnlab.model import joined
from wdnlab.search.jobs import last
from wdnlab.search.methods import search
from wdnlab.search.pipeline import Result, was_improving
from wdnlab.search.slp import descents
from wdnlab.search.slp.grids import size_grids
from wdnlab.search.slp.tangents import trial

SIZES, PRICES = [80, 100, 130, 160, 200, 250, 300, 400], [20, 25, 33, 41, 52, 70, 90, 140]
DRAINING = """
[JUNCTIONS]\nA 0 30\nB 0 40\nC 0 20
[RESERVOIRS]\nR 40
[TANKS]\nT 45 2 0.5 6 10 0
[PIPES]\n1 R A 900 300 130\n2 A B 500 300 130\n3 B C 400 300 130\n4 C T 100 300 130
[TIMES]\nDuration 3
[OPTIONS]\nUnits LPS
"""


def result_of(capsys, *arguments):
    assert run(["optimize", *arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("seed", range(3))
def test_a_short_search_finds_the_best_three_sizes(seed):
    """`wdnlab prove two-loop --max-sizes 3` proves that cost."""
    model = wdnlab.load_problem("two-loop", max_sizes=3).model
    assert last(search(model, seed=seed, budget=20_000)).best.total_cost == 434_000


def test_a_search_that_was_cut_short_says_so_and_gives_a_bound(capsys):
    result = result_of(capsys, "two-loop", "--budget", "400")
    trust = result["trust"]
    assert result["still_improving"] and trust["proved"] is False
    assert 8 * 2_000 < trust["lower_bound"] < 419_000 < result["total_cost"]
    assert "So no design is more than" in trust["reason"]


def test_a_search_that_found_its_best_early_is_not_said_to_be_improving(capsys):
    result = result_of(capsys, "two-loop", "--budget", "20000")
    assert result["total_cost"] == 419_000 and not result["still_improving"]


def test_the_smallest_sizes_are_proved_by_the_quick_bound(capsys, tmp_path):
    text = random_inp(np.random.default_rng(0), 3, loops=1)
    write_problem(tmp_path, text, [300, 400], [90, 140], "limits.min_pressure_m = 5")
    result = result_of(capsys, str(tmp_path), "--budget", "50")
    assert result["trust"]["proved"] and result["trust"]["lower_bound"] == result["total_cost"]


@pytest.mark.parametrize(
    ("evaluations", "history", "answer"),
    [
        (100, [(10, 2000), (50, 1000), (90, 997)], True),
        (100, [(10, 2000), (50, 1000), (90, 999)], False),
        (100, [(51, 1000)], True),
        (20, [(1, 1000)], True),
    ],
)
def test_improving_is_judged_by_the_second_half(evaluations, history, answer):
    assert was_improving(Result(None, evaluations, 1.0, None, None, history, None, None)) == answer


def test_a_design_whose_empty_tank_supplies_water_by_chance_is_nudged(tmp_path):
    problem = write_problem(
        tmp_path, DRAINING, SIZES, PRICES, "hour = 'all'\ndays = 0\nlimits.min_pressure_m = 5"
    )
    model, rng = problem.model, np.random.default_rng(0)
    grid = size_grids(model, rng, inf).whole
    designs = rng.integers(6, 9, (30, 4))
    plain = [trial(model, grid.stream, each, np.array(0.0)).design for each in designs]
    unlucky = [x for x in plain if (margins_of(model, x)[EMPTY_TANK] < 0).any()]
    cured = [grid.solve(each.choices, 0.0).design for each in unlucky]
    assert len(unlucky) >= 5 and sum(each.feasible for each in cured) >= 0.8 * len(unlucky)
    assert all(
        (new.choices != old.choices).sum() <= 1 for new, old in zip(cured, unlucky, strict=True)
    )


def test_part_of_a_step_that_fails_is_taken(tmp_path):
    text = random_inp(np.random.default_rng(1), 12, loops=2)
    model = write_problem(tmp_path, text, SIZES, PRICES, "limits.min_pressure_m = 20").model
    grid = size_grids(model, np.random.default_rng(0), inf).whole
    widest, narrowest = (grid.solve(x, 0.0) for x in (model.decisions.last, model.decisions.first))
    assert widest.design.feasible and not narrowest.design.feasible
    found = min(
        (x for x in descents.part_way(grid, widest, narrowest.design) if x.feasible),
        key=lambda design: design.total_cost,
    )
    assert found.total_cost < 0.7 * widest.design.total_cost


def test_two_threads_solve_the_same_states_as_one(monkeypatch):
    model = wdnlab.load_problem("hanoi", fire_flow=100, outages=True).model
    design = model.decisions.last, np.array(0.0)
    alone = joined(*epanet.epanet_stream(model)(*design))
    monkeypatch.setattr(epanet, "SHARED_LINKS", 0)
    shared = joined(*epanet.epanet_stream(model)(*design))
    assert (np.diff(shared.scenario) < 0).any() and {*shared.scenario} == {*alone.scenario}
    assert shared.pressure_m == pytest.approx(alone.pressure_m[shared.scenario], abs=1e-3)


def test_where_designs_may_tie_the_quick_bound_proves_nothing(capsys):
    """At a weight of 0, a design with the least head may still have needlessly wide pipes."""
    result = result_of(
        capsys, "grande-setor", "--weight", "0", "--method", "ga", "--budget", "1500"
    )
    assert not result["trust"]["proved"] and "the other cost may be" in result["trust"]["reason"]


def test_a_search_that_ends_before_its_limit_was_not_stopped(capsys):
    short = "--method", "paper", "--attempts", "1", "--iterations", "15"
    assert not result_of(capsys, "two-loop", *short, "--time-limit", "600")["still_improving"]
    assert result_of(capsys, "village", "--budget", "1000")["proved"]
