"""The parts of the hybrid search that serve larger networks, against solves and brute force."""

from itertools import islice

import numpy as np
import pytest
from pytest import approx
from random_problems import feasible_designs, random_inp, write_problem

from benchmarks.scale import town
from wdnlab import evaluate, evaluation, load_problem, optimize
from wdnlab.cli import run
from wdnlab.hydraulics.sensitivity import estimator
from wdnlab.search.hybrid import independent_parts
from wdnlab.search.hybrid.moves import SearchSetup, moved, single_moves, widen_fast_pipes
from wdnlab.search.hybrid.rerouting import first_guess, rerouting_data, reroutings, sizing_step
from wdnlab.search.hybrid.rounding import by_districts, district

SIZES, PRICES = [80, 130, 200, 320], [20, 33, 52, 95]
MAIN = """[JUNCTIONS]\nA 0 30\nB 0 20\n[RESERVOIRS]\nR 60\n[PIPES]
P1 R A 900 200 130\nP2 A B 700 130 130\nD1 R A 900 200 130\nD2 A B 700 130 130
[OPTIONS]\nUnits LPS"""


def estimated_and_solved(problem, diameter_m):
    design = evaluate(problem, diameter_m)
    rows = moved(design, *single_moves(problem.model, design, np.arange(len(diameter_m))))
    return (
        design,
        evaluation.evaluate(problem.model, rows, solve=estimator(problem.model, design)),
        evaluation.evaluate(problem.model, rows),
    )


@pytest.mark.parametrize("engine", ["builtin", "epanet"])
def test_the_estimate_of_building_or_removing_a_duplicate_is_exact(engine, tmp_path):
    write_problem(tmp_path, MAIN, SIZES, PRICES, 'pipes.optional = ["D1", "D2"]')
    problem = load_problem(tmp_path, engine=engine)
    _, guess, truth = estimated_and_solved(problem, [0.13, 0.13, 0.32, 0])
    assert np.ptp(truth.pressure_m[:, 0, 1]) > 50
    assert guess.pressure_m == approx(truth.pressure_m, abs=0.01, rel=1e-3)
    assert guess.flow_m3_s == approx(truth.flow_m3_s, abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_estimates_in_loops_are_near(seed, tmp_path):
    inp = random_inp(np.random.default_rng(seed), 25, 8, 1 + seed % 2, ["H-W", "D-W"][seed // 2])
    problem = write_problem(tmp_path, inp, [200, 230, 260, 300, 350], [1, 2, 3, 4, 5])
    design, guess, truth = estimated_and_solved(problem, np.full(len(problem.sized), 0.26))
    error_m = np.abs(guess.pressure_m - truth.pressure_m).sum()
    assert error_m < 0.1 * np.abs(truth.pressure_m - design.pressure_m).sum()


def test_continuous_sizes_are_those_of_lagranges_rule(tmp_path):
    """Two pipes in series, priced as d ** 1.5: the best diameters go as q ** (1.852 / 6.371)."""
    sizes_mm = np.geomspace(60, 400, 40).round(1)
    inp = "\n".join(line for line in MAIN.splitlines() if line[0] != "D")
    problem = write_problem(
        tmp_path, inp, sizes_mm, sizes_mm**1.5 / 50, "limits.min_pressure_m = 30"
    )
    setting = rerouting_data(problem.model, 0)
    here = first_guess(setting)
    for _ in range(300):
        here = sizing_step(setting, here)
    assert here.diameter_m[0] / here.diameter_m[1] == approx(2.5 ** (1.852 / 6.371), rel=0.01)
    assert evaluate(problem, here.diameter_m).pressure_m.min() == approx(30, abs=0.05)


def test_rerouting_lowers_the_cost_of_a_grid(tmp_path):
    sizes_mm = np.array([50, 80, 100, 150, 200, 250, 300, 400])
    inp = town(240, demand_l_s=150)
    problem = write_problem(
        tmp_path, inp, sizes_mm, sizes_mm**1.3 / 20, "limits.min_pressure_m = 60"
    )
    first, *_, last = islice(reroutings(problem.model, 0, np.random.default_rng(0)), 7, 40)
    for _ in range(400):
        first = sizing_step(rerouting_data(problem.model, 0), first)
    assert last.lagrangian < 0.998 * first.lagrangian
    assert evaluate(problem, last.diameter_m).pressure_m.min() == approx(60, abs=1)
    assert len(set(district(problem.model, np.arange(240.0), 10, np.random.default_rng(0)))) == 10


def best_by_districts(seed, folder):
    rng = np.random.default_rng(seed)
    toml = 'limits.min_pressure_m = 22\npipes.optional = ["P4", "P5"]'
    problem = write_problem(folder, random_inp(rng, 4, 2), SIZES, PRICES, toml)
    widest = evaluate(problem, np.full(6, 0.32))
    setup = SearchSetup(
        problem.model,
        evaluation.solver_for(problem.model),
        rng,
        0.05 * widest.objective,
        np.inf,
        set(),
    )
    tried = [each for each in by_districts(setup, widest, None) if each and each.feasible]
    return problem, min(tried, key=lambda each: each.total_cost)


@pytest.mark.parametrize("seed", range(5))
def test_districts_end_where_no_single_move_helps(seed, tmp_path):
    problem, best = best_by_districts(seed, tmp_path)
    _, _, neighbours = estimated_and_solved(problem, best.diameter_m)
    assert neighbours.total_cost[neighbours.feasible].min() == best.total_cost


STALLS = pytest.mark.xfail(strict=True, reason="districts alone stop at a local optimum, 13 % over")


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=STALLS), 2, 3, 4])
def test_districts_come_near_brute_force_with_optional_pipes(seed, tmp_path):
    problem, best = best_by_districts(seed, tmp_path)
    assert best.total_cost <= 1.05 * feasible_designs(problem).total_cost.min()


def test_parts_that_meet_at_a_reservoir_are_designed_as_if_alone(tmp_path):
    half = random_inp(np.random.default_rng(3), 5, 2)
    body = half.replace("J", "K").replace("[KUNC", "[JUNC").replace("\nP", "\nQ").splitlines()
    twin = [line for line in body if not line.startswith("R0")]
    toml = "limits.min_pressure_m = 25"
    alone = write_problem(tmp_path / "one", half, SIZES, PRICES, toml)
    both = write_problem(tmp_path / "two", half + "\n".join(twin), SIZES, PRICES, toml)
    assert [pipes.tolist() for pipes in independent_parts(both.model)] == [
        [*range(7)],
        [*range(7, 14)],
    ]
    assert len(independent_parts(alone.model)) == 1
    assert optimize(both).best.total_cost == approx(2 * feasible_designs(alone).total_cost.min())


def test_a_design_is_found_where_the_widest_pipes_fall_short(tmp_path, capsys):
    """A wide pipe to the low reservoir drains the hill."""
    inp = """[JUNCTIONS]\nHill 60 5\n[RESERVOIRS]\nHigh 100\nLow 20\n[PIPES]
    P1 High Hill 1000 100 130\nP2 Hill Low 1000 100 130\n[OPTIONS]\nUnits LPS"""
    write_problem(tmp_path, inp, SIZES, PRICES, "limits.min_pressure_m = 25")
    assert not evaluate(load_problem(tmp_path), [0.32, 0.32]).feasible
    assert run(["optimize", str(tmp_path)]) == 0
    assert "largest diameters" not in capsys.readouterr().err


def test_a_velocity_limit_shapes_the_first_rerouted_design(tmp_path):
    sizes_mm = np.geomspace(20, 400, 18).round()
    inp = town(300, demand_l_s=80).replace("R 100", "R 400")
    limits = "limits.min_pressure_m = 20\nlimits.max_velocity_m_s = 1"
    problem = write_problem(tmp_path, inp, sizes_mm, sizes_mm, limits)
    rng = np.random.default_rng(0)
    route = next(islice(reroutings(problem.model, 0.0, rng), 10, None))
    assert np.abs(evaluate(problem, route.diameter_m).water_velocity_m_s).max() < 1.3
    setup = SearchSetup(
        problem.model, evaluation.solver_for(problem.model), rng, 1e4, np.inf, set()
    )
    first, *_, last = widen_fast_pipes(
        setup, problem.model.decisions.nearest(np.full(300, sizes_mm[8] / 1000))
    )
    assert not first.feasible and last.feasible and last.diameter_m.min() == first.diameter_m.min()


def test_rerouting_leaves_out_the_sizes_that_no_pipe_can_have(tmp_path):
    write_problem(tmp_path, MAIN, SIZES, PRICES)
    (tmp_path / "mains.csv").write_text("diameter_mm,cost_per_m\n110,11\n160,19\n250,38")
    problem = load_problem(tmp_path, group=[f"pipes=P1,P2,D1,D2; catalog={tmp_path / 'mains.csv'}"])
    data = rerouting_data(problem.model, 0)
    assert data.sizes_m == approx([0.11, 0.16, 0.25]) and np.isfinite(data.turns).all()


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_district_with_no_move_to_make_is_left_as_it_is(tmp_path):
    model = write_problem(tmp_path, MAIN, [200], [52]).model
    setup = SearchSetup(
        model, evaluation.solver_for(model), np.random.default_rng(0), 1, np.inf, set()
    )
    design = evaluation.evaluate(model, model.decisions.last)
    assert not any(by_districts(setup, design, None))


def test_pipes_in_loops_are_split_within_a_budget_too():
    best = optimize(load_problem("two-loop", split_pipes=True), budget=3000).best
    assert best.feasible and best.total_cost < 410_000  # whole sizes cannot cost under 419,000
