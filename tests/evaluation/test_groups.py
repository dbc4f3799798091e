"""Groups of pipes and pressure classes, against arithmetic by hand and brute force."""

import re

import numpy as np
import pytest
from pytest import approx
from quick_set import slow_except
from random_problems import feasible_designs, random_inp, write_problem

from wdnlab import InputError, designed_inp, evaluate, load_problem, optimize, pareto, prove
from wdnlab.report.designs.bill import bill_of_materials
from wdnlab.report.designs.violations import list_violations
from wdnlab.search.jobs import Job, last
from wdnlab.search.slp import slp_search

HILL = """[JUNCTIONS]\nA 100 10\nB 30 10\nC 90 5\n[RESERVOIRS]\nR 150\n[PIPES]
P1 R A 100 200 130\nP2 A B 200 200 130\nP3 A C 400 200 130
[TAGS]\nLINK P1 Main\nLINK P2 main\nNODE A hilltop\n[OPTIONS]\nUnits LPS"""
CLASSES = "DN,PN,Price/m\n100,6,10\n100,16,15\n200,6,30\n200,10,34\n200,16,41\n300,10,60"


@pytest.fixture
def hill(tmp_path):
    write_problem(tmp_path, HILL, [100, 200, 300], [10, 30, 60])
    (tmp_path / "road.csv").write_text("diameter_mm,cost_per_m,C\n150,50,100\n200,70,100")
    (tmp_path / "classes.csv").write_text(CLASSES)
    (tmp_path / "members.csv").write_text("pipe,group\nP1,other\nP3,lane")
    return tmp_path


def faults(problem, diameters_m):
    design = evaluate(problem, diameters_m)
    found = [(each.id, each.quantity) for each in list_violations(problem.model, design)]
    assert len(found) == design.violations
    return found


def test_a_group_has_its_own_prices_and_roughness(hill):
    problem = load_problem(hill, group=[f"tag=main; catalog={hill / 'road.csv'}"])
    design = evaluate(problem, [0.2, 0.15, 0.2])
    assert design.pipe_cost == 100 * 70 + 200 * 50 + 400 * 30
    assert re.findall(rb"P\d \w \w \d+ (\d+ \d+)", designed_inp(problem, design)) == [
        b"200 100",
        b"150 100",
        b"200 130",
    ]
    assert np.isnan(evaluate(problem, [0.3, 0.15, 0.2]).pipe_cost)
    assert optimize(problem).best.diameter_m.tolist() == [0.15, 0.15, 0.1]


def test_a_least_size_and_a_shared_size_are_limits(hill):
    groups = (
        "pipes=P1,P2; same_size",
        f"name=lane; pipes={hill / 'members.csv'}; min_diameter_mm=6in",
    )
    problem = load_problem(hill, group=groups)
    assert faults(problem, [0.2, 0.1, 0.1]) == [("P3", "least size"), ("P2", "shared size")]
    assert faults(problem, [0.1, 0.1, 0.2]) == []


def test_each_pipe_gets_the_cheapest_class_that_bears_its_static_pressure(hill):
    """The pipes meet 50, 120 and 60 m; and 6, 10 and 16 bar are 61, 102 and 163 m."""
    problem = load_problem(hill, catalog=hill / "classes.csv")
    design = evaluate(problem, [0.2, 0.2, 0.1])
    assert design.feasible and design.pipe_cost == 100 * 30 + 200 * 41 + 400 * 10
    bill = bill_of_materials(problem, design)
    assert bill.header[9] == "class_bar" and [row[9] for row in bill.rows[-3:]] == [6, 16, 6]
    assert faults(problem, [0.3, 0.3, 0.3]) == [("P2", "class")]
    lifted = load_problem(hill, catalog=hill / "classes.csv", head=5)
    assert evaluate(lifted, [0.2, 0.2, 0.1]).pipe_cost == 100 * 30 + 200 * 41 + 400 * 15


@pytest.mark.parametrize(
    ("groups", "words"),
    [
        (["tag=mian; same_size"], "Did you mean main"),
        (["pipes=P9; same_size"], "'P9' is not a pipe"),
        (["pipes=P1"], "has no rule"),
        (["pipes=P1; min_diameter_mm=400"], "no size in the catalogue suits pipe P1"),
        (["pipes=P1; least=4"], "least is not a valid key"),
        (["pipes=P1; catalog={}/road.csv", "tag=main; catalog={}/road.csv"], "in two groups"),
    ],
)
def test_a_bad_group_names_its_cure(hill, groups, words):
    with pytest.raises(InputError, match=words):
        load_problem(hill, group=[text.format(hill) for text in groups])


def random_groups(folder, seed):
    rng = np.random.default_rng(seed)
    folder.joinpath("road.csv").write_text("diameter_mm,cost_per_m\n130,70\n160,80\n320,150")
    rows = "80,4,20\n76,10,29\n130,4,33\n130,10,45\n200,4,52\n188,10,75\n320,10,130"
    folder.joinpath("rated.csv").write_text(f"Bore (mm),PN,Price/m\n{rows}")
    toml = [
        "limits.min_pressure_m = 20",
        "pumping = { energy_cost_per_m = 2000, max_head_m = 20 }" * (seed % 4 == 3),
        '[[groups]]\npipes = ["P0", "P2"]\ncatalog = "road.csv"' * (seed % 2 == 0),
        '[[groups]]\npipes = ["P1", "P3"]\nsame_size = true',
        '[[groups]]\npipes = ["P4"]\nmin_diameter_mm = 130',
    ]
    write_problem(
        folder, random_inp(rng, 4, 1), [80, 130, 200, 320], [20, 33, 52, 95], "\n".join(toml)
    )
    return load_problem(folder, catalog=folder / "rated.csv" if seed % 2 else None)


@pytest.mark.parametrize("seed", slow_except(range(8), quick=[0, 1, 2]))
def test_every_search_keeps_to_the_groups(seed, tmp_path):
    problem = random_groups(tmp_path, seed)
    cheapest = np.nanmin(feasible_designs(problem).total_cost)
    assert optimize(problem).best.total_cost == approx(cheapest)
    assert prove(problem).best.total_cost == approx(cheapest)
    others = [optimize(problem, method, budget=2000).best for method in ("paper", "ga")]
    others.append(last(slp_search(problem.model, Job())).best)
    others.append(pareto(problem, "mopso", "resilience", budget=2000).designs.pick(0))
    for design in others:
        again = evaluate(problem, design.diameter_m, design.head_m)
        assert again.feasible and cheapest - 0.5 <= again.total_cost <= 1.15 * cheapest
