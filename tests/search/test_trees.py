"""Branched networks, against brute force and linear programs that are written in the tests."""

import csv
import json
import re
from itertools import product
from math import inf

import numpy as np
import pytest
from inp_samples import epanet_pressures
from pytest import approx
from trees import Scheme, best_cost, problem_of, random_scheme

from wdnlab import (
    InputError,
    available_fire_flow,
    designed_inp,
    evaluate,
    load_problem,
    optimize,
    prove,
)
from wdnlab.cli import run
from wdnlab.search.trees.branches import branches_of
from wdnlab.search.trees.dynamic import cheapest_sizes, lower_bound
from wdnlab.search.trees.program import solutions

CLASSES = 40, 70, 160
FIRE = '[[cases]]\nname = "day"\n[[cases]]\nname = "fire"\nmin_pressure_m = 2\n'
FIRE += "nodes = { N3 = { extra_demand_l_s = 1.5 } }\n"


def proved_cost(problem):
    proof = prove(problem)
    assert proof.proved
    return float(proof.best.total_cost) if proof.best else inf


def with_fire(scheme):
    return [(scheme.demand_l_s + 1.5 * (np.arange(len(scheme.parent)) == 3), 2)]


@pytest.mark.parametrize("seed", range(6))
def test_whole_sizes_are_those_of_brute_force(tmp_path, seed):
    scheme = random_scheme(seed, 7, classes_m=CLASSES)
    found = proved_cost(problem_of(scheme, tmp_path, max_velocity=1.2))
    assert found == approx(best_cost(scheme, most_m_s=1.2))


@pytest.mark.parametrize("seed", range(4))
def test_two_cases_and_a_group_of_one_size(tmp_path, seed):
    scheme = random_scheme(seed, 7)
    problem = problem_of(scheme, tmp_path, FIRE, group="pipes=3,6; same_size")
    assert proved_cost(problem) == approx(best_cost(scheme, more=with_fire(scheme), same=(2, 5)))


def test_a_pipe_that_climbs_is_rated_for_the_pressure_at_its_foot(tmp_path):
    figures = np.array([[400, 400], [140, 180], [0.1, 0.1]])
    scheme = Scheme([-1, 0], *figures, (25, 32), CLASSES)
    assert proved_cost(problem_of(scheme, tmp_path)) == approx(800 * scheme.price(25, 70))


def test_a_pipe_that_falls_too_far_for_any_tank_is_named(tmp_path):
    scheme = Scheme([-1, 0], *np.array([[400, 400], [170, 90], [0.1, 0.1]]), (25, 32))
    proof = prove(problem_of(scheme, tmp_path, break_pressure_tank=9, max_static_pressure=60))
    assert proof.proved and not proof.best and "No size suits pipe 2" in proof.reason


def test_a_tank_at_0_m_does_not_limit_the_fire_flow(tmp_path):
    problem = load_problem("village", break_pressure_tank=900, fire_flow=0.5, fire_pressure=3)
    (tmp_path / "a.inp").write_bytes(designed_inp(problem, optimize(problem).best))
    saved = load_problem(tmp_path / "a.inp", fire_flow=0.5, fire_pressure=3)
    assert b"PRV" in saved.network.inp.raw
    flows = available_fire_flow(saved, evaluate(saved, saved.own_diameter_m))
    assert flows.available_m3_s.min() >= 0.99 * 0.0005


def test_a_fire_at_each_node(tmp_path):
    scheme = random_scheme(1, 7)
    fires = [(scheme.demand_l_s + extra, 2) for extra in np.eye(7)]
    problem = problem_of(scheme, tmp_path, fire_flow=1, fire_pressure=2)
    assert proved_cost(problem) == approx(best_cost(scheme, more=fires))


@pytest.mark.parametrize(("seed", "has_fire"), list(product(range(5), [False, True])))
def test_tanks_sizes_and_classes_are_chosen_together(tmp_path, seed, has_fire):
    scheme = random_scheme(seed, 6, fall_m=110, reach=2, classes_m=CLASSES)
    options = {"break_pressure_tank": 400, "max_static_pressure": 70}
    problem = problem_of(scheme, tmp_path, FIRE * has_fire, **options)
    more = with_fire(scheme) * has_fire
    assert proved_cost(problem) == approx(best_cost(scheme, tank=400, most_static_m=70, more=more))


@pytest.mark.parametrize(("seed", "tank"), list(product(range(4), [None, 400])))
def test_split_pipes_cost_what_a_linear_program_gives(tmp_path, seed, tank):
    scheme = random_scheme(seed, 6, fall_m=90, classes_m=CLASSES)
    proof = prove(problem_of(scheme, tmp_path, split_pipes=True, break_pressure_tank=tank))
    least = best_cost(scheme, split=True, tank=tank)
    assert proof.proved and proof.lower_bound == approx(least, rel=1e-5)
    # The constant in the test's own formula has only six digits.
    assert (1 - 1e-6) * least <= proof.best.total_cost <= 1.003 * least


def test_thinned_fronts_lie_on_each_side_of_the_optimum(tmp_path):
    scheme = random_scheme(0, 40, sizes_mm=(25, 32, 40, 50, 63, 90, 110, 160))
    problem = problem_of(scheme, tmp_path)
    tree, optimum = branches_of(problem.model), proved_cost(problem)
    found, is_exact = cheapest_sizes(tree, 12, None, inf)
    assert not is_exact
    assert (
        0.5 * optimum
        < lower_bound(tree, 12, None, inf)
        < optimum
        <= found.objective
        < 1.2 * optimum
    )


@pytest.mark.parametrize("other_source", ["N-1", "well"])
@pytest.mark.parametrize("is_first", [True, False])
def test_a_proof_counts_every_branch(tmp_path, monkeypatch, other_source, is_first):
    """The first round thins the fronts of the long branch, but not that of the single pipe."""
    monkeypatch.setattr("wdnlab.search.trees.POINTS", (3, 3000))
    long, single = random_scheme(7, 7), Scheme([-1], *np.array([[300], [150], [0.1]]), (25,))
    problem_of(long, tmp_path)
    header, *rows = (tmp_path / "survey.csv").read_text().splitlines()
    more = [f",{other_source},,200,", f"{other_source},tap,300,150,0.1"]
    rows = more + rows if is_first else rows + more
    (tmp_path / "survey.csv").write_text("\n".join([header, *rows]))
    problem = load_problem(tmp_path, min_pressure=7)
    least = best_cost(long) + best_cost(single)
    assert cheapest_sizes(branches_of(problem.model), 3, None, inf)[0].objective > least + 1
    assert proved_cost(problem) == approx(least)


@pytest.mark.parametrize("seed", [0, 3])  # in these, both scenarios are critical
def test_a_priced_scenario_gives_a_bound_between_the_split_and_the_whole_optimum(tmp_path, seed):
    scheme = random_scheme(seed, 25, sizes_mm=(25, 32, 40, 50, 63, 90, 110))
    problem = problem_of(scheme, tmp_path, FIRE.replace("N3", "N24").replace("1.5", "4"))
    tree = branches_of(problem.model)
    *_, (guide, _) = solutions(tree, inf, whole=False)
    assert guide.price.any(axis=1).all()
    bound = lower_bound(tree, 10_000, guide, inf)
    assert guide.objective - 0.01 <= bound <= optimize(problem).best.total_cost + 0.01


@pytest.mark.parametrize("heads", ["max_head_m = 40", 'pumps = "pumps.csv"'])
def test_a_pumped_tree(tmp_path, heads):
    (tmp_path / "pumps.csv").write_text("pump,head_m\n1,4\n2,15\n3,33")
    toml = f'[pumping]\nsource = "N-1"\nenergy_cost_per_m = 45\n{heads}'
    problem = problem_of(random_scheme(2, 5, fall_m=0), tmp_path, toml, min_pressure=20)
    every = evaluate(problem, list(product(problem.sizes.diameter_m, repeat=5)))
    assert proved_cost(problem) == approx(every.total_cost[every.feasible].min())


def test_the_saved_file_the_bill_and_the_json_have_the_joints_and_the_tanks(tmp_path, capsys):
    files = [
        f"--{kind}={tmp_path / name}"
        for kind, name in (("out", "a.inp"), ("bill", "a.csv"), ("report", "a.html"))
    ]
    line = "optimize village --max-static-pressure 70 --break-pressure-tank 900 --split-pipes"
    assert run([*line.split(), "--json", *files]) == 0
    result = json.loads(capsys.readouterr().out)
    tanks = len(result["break_pressure_tanks"])
    assert result["proved"] and result["total_cost"] == approx(result["pipe_cost"] + 900 * tanks)
    upper, lower = result["split_pipes"]["1"]
    assert upper["diameter_mm"] > lower["diameter_mm"]
    assert upper["length_m"] + lower["length_m"] == approx(520)
    saved = (tmp_path / "a.inp").read_bytes()
    assert saved.count(b"PRV 0") == tanks > 0
    assert min(epanet_pressures(saved)[:9]) == approx(7, abs=0.002)
    still = saved.replace(b"[OPTIONS]", b"[OPTIONS]\nDemand Multiplier 1e-9")
    assert max(epanet_pressures(still)) <= 70
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines()))
    items = [row for row in rows if row["item"] in ("pipe", "break-pressure tank")]
    assert sum(float(row["cost"]) for row in items) == approx(result["total_cost"], abs=0.1)
    drawn = re.findall(
        'alt="Profile from spring to (.*?)"', (tmp_path / "a.html").read_text("utf-8")
    )
    critical, ends = ["ridge", "school, in no demand"], ["farms", "clinic", "ford"]
    assert drawn == critical + ends


def test_a_pipe_that_is_drawn_against_the_flow_has_its_tank_and_larger_size_upstream(tmp_path):
    (tmp_path / "a.inp").write_text(
        "[JUNCTIONS]\nA 60 0\nB 0 1\n[RESERVOIRS]\nR 100\n[PIPES]\nP R A 300 50 140\n"
        "Q B A 900 50 140\n[OPTIONS]\nUnits LPS"
    )
    (tmp_path / "p.csv").write_text("bore_mm,cost_per_m\n25,1\n40,3")
    options = {"split_pipes": True, "break_pressure_tank": 5, "max_static_pressure": 60}
    problem = load_problem(
        tmp_path / "a.inp", catalog=tmp_path / "p.csv", min_pressure=7, **options
    )
    words = [x.split() for x in designed_inp(problem, optimize(problem).best).decode().splitlines()]
    rows = {row[0]: row[1:] for row in words if row}
    assert rows["Q-valve"][:2] == ["A", "Q-tank"]
    assert (rows["Q-part"][:2], rows["Q-part"][3]) == (["Q-joint", "Q-tank"], "40")
    assert (rows["Q"][:2], rows["Q"][3]) == (["B", "Q-joint"], "25")


@pytest.mark.slow
def test_split_pipes_improve_on_the_best_whole_sizes_in_a_loop():
    problem = load_problem("two-loop", split_pipes=True)
    best = optimize(problem).best
    assert best.total_cost < 0.99 * 419_000
    assert min(epanet_pressures(designed_inp(problem, best))) >= 30


@pytest.mark.parametrize(
    ("name", "method", "words"),
    [("two-loop", "hybrid", "has a loop"), ("village", "ga", "Only prove")],
)
def test_tanks_are_refused_where_nothing_would_choose_them(name, method, words):
    with pytest.raises(InputError, match=words):
        optimize(load_problem(name, break_pressure_tank=9), method)
