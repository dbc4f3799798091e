"""Each exercise: its stub, its reference against an independent judge, and its hints."""

import ast
import re
from inspect import signature
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from wdnlab import evaluate, load_problem
from wdnlab.course.checker import check_file, check_function
from wdnlab.course.exercises import EXERCISES
from wdnlab.course.stubs import file_of_stubs
from wdnlab.course.weeks import WEEKS

SOLUTIONS = Path(__file__).with_name("solutions.txt")
NAMES = [name for week in WEEKS for name in week.functions]
OURS = {name: exercise.reference for name, exercise in EXERCISES.items()}


def test_every_exercise_is_in_one_week():
    assert sorted(NAMES) == sorted(EXERCISES)
    assert all(1 <= len(week.functions) <= 3 for week in WEEKS)


def test_independent_solutions_with_textbook_constants_are_right():
    assert [each for each in check_file(SOLUTIONS, NAMES) if each.status != "right"] == []


@pytest.mark.parametrize("name", NAMES)
def test_a_stub_has_the_references_parameters_and_a_true_example(name):
    stub = ast.parse(file_of_stubs("", [name])).body[-1]
    assert [each.arg for each in stub.args.args] == list(signature(OURS[name]).parameters)
    words = " ".join(ast.get_docstring(stub).split())
    assert "For example" in words
    if name in ("pso_step", "count_violations"):  # their examples are in words
        return
    call, figures = re.search(rf"({name}\(.*?\)) is (.*?)(?:\. |, and |\.$)", words).groups()
    decimals = max(map(len, re.findall(r"\.(\d+)", figures)), default=0)
    stated = np.ravel(ast.literal_eval(re.sub(r"(?<=\d),(?=\d)", "", figures))).astype(float)
    computed = np.ravel(eval(call, dict(OURS))).astype(float)
    assert computed == approx(stated, rel=3e-4, abs=0.5 * 10**-decimals if decimals else 1e-9)


@pytest.mark.parametrize("name", NAMES)
def test_each_usual_mistake_gets_its_own_hint(name):
    mistakes = EXERCISES[name].mistakes
    assert len(mistakes) >= 4
    assert [check_function(name, each).hint for each in mistakes.values()] == list(mistakes)


def test_the_examples_are_the_same_each_time():
    wrong = EXERCISES["local_search"].mistakes.values()
    first, second = ([check_function("local_search", f) for f in wrong] for _ in range(2))
    assert first == second


@pytest.fixture
def epanet(tmp_path):
    """Solve some rows of an .inp file, in L/s and mm. Give the pressures and the flows."""

    def solve(text, options=""):
        path = tmp_path / "network.inp"
        path.write_text(f"{text}\n[OPTIONS]\nUnits LPS\nAccuracy 0.00001\n{options}\n[END]\n")
        problem = load_problem(path, min_pressure=0, engine="epanet")
        design = evaluate(problem, problem.own_diameter_m)
        return design.pressure_m[0], design.flow_m3_s[0]

    return solve


@pytest.mark.parametrize(
    ("name", "roughness", "in_file", "options"),
    [
        ("head_loss", 110, 110, "Headloss H-W"),
        ("darcy_head_loss", 0.0005, 0.5, "Headloss D-W\nViscosity 0.97854"),
    ],
)
def test_the_head_losses_are_epanets(epanet, name, roughness, in_file, options):
    text = f"[JUNCTIONS]\nA 0 40\n[RESERVOIRS]\nR 100\n[PIPES]\n1 R A 1500 180 {in_file}"
    pressure_m, _ = epanet(text, options)
    assert OURS[name](0.04, 1500, 0.18, roughness) == approx(100 - pressure_m[0], rel=1e-4)


def resistance(length_m, diameter_m):
    return 10.667 * length_m / (130**1.852 * diameter_m**4.871)


def test_a_balanced_loop_has_epanets_flows():
    diameter_m = np.array([0.25, 0.2, 0.15, 0.2])
    solved = evaluate(load_problem("one-loop", engine="epanet"), diameter_m)
    resistances = resistance(np.array([900, 700, 900, 700]), diameter_m)
    flows = OURS["balance_loop"]([0.1, 0.08, 0.03, 0], resistances)
    assert flows == approx(solved.flow_m3_s[0], abs=1e-5)


def test_the_operating_point_is_epanets(epanet):
    pressure_m, flow_m3_s = epanet(
        "[JUNCTIONS]\nA 0 0\n[RESERVOIRS]\nLow 0\nHigh 25\n[PIPES]\n1 A High 2600 300 130\n"
        "[PUMPS]\nP Low A HEAD C\n[CURVES]\nC 0 50\nC 100 41\nC 200 14"
    )
    point = OURS["operating_point"](50, 900, 25, resistance(2600, 0.3))
    assert point == approx((flow_m3_s[0], pressure_m[0]), rel=1e-3)


def test_an_equivalent_pipe_loses_what_epanet_finds_for_two(epanet):
    pressure_m, _ = epanet(
        "[JUNCTIONS]\nA 0 90\n[RESERVOIRS]\nR 100\n[PIPES]\n1 R A 800 200 90\n2 R A 800 150 140"
    )
    diameter_m = OURS["equivalent_diameter"](0.2, 90, 0.15, 140)
    assert OURS["head_loss"](0.09, 800, diameter_m, 90) == approx(100 - pressure_m[0], rel=2e-3)


def test_a_survey_gets_its_demands_from_peak_demand(monkeypatch):
    monkeypatch.setattr("wdnlab.files.tables.survey.peak_demand", lambda people, *_: people / 1e6)
    assert load_problem("village").network.demand_m3_s.sum() == approx(1320 / 1e6, rel=1e-4)
