"""Small networks on which a verdict is easy to get wrong, and the checks that guard a result."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from inp_samples import epanet_pressures, problem_of, varied
from plain_epanet import opened
from pytest import approx
from random_problems import random_inp, write_problem
from towns import plain_run

from wdnlab import (
    InputError,
    Limits,
    count_violations,
    designed_inp,
    evaluate,
    load_problem,
    optimize,
    pareto,
    prove,
    with_settings,
)
from wdnlab.cli import run
from wdnlab.hydraulics import newton
from wdnlab.model import Pumping

CASES = Path(__file__).parents[1] / "data" / "fault-cases"


@pytest.fixture
def wdnlab(capfd):
    """Runs a command on one of the cases, at 15 m. Gives its status, its JSON and its notices."""

    def call(command, name, *more):
        path = next(CASES.glob(f"{name}.toml"), CASES / f"{name}.inp")
        given = "--catalog", str(CASES / "catalog.csv"), "--min-pressure", "15", "--json"
        status = run([command, str(path), *given, *map(str, more)])
        out, err = capfd.readouterr()
        return status, json.loads(out), err

    return call


def test_a_valve_that_holds_exactly_the_minimum_meets_it(wdnlab):
    _, design, _ = wdnlab("optimize", "prv_at_minimum_pressure", "--min-pressure", 20)
    assert design["feasible"] and design["pressure_m"]["J2"] == 20


@pytest.mark.parametrize("name", ["timed_opening_velocity", "conditional_opening_velocity"])
def test_a_pipe_that_a_control_opens_keeps_the_velocity_limit(wdnlab, name, tmp_path):
    wdnlab("optimize", name, "--max-velocity", 1.5, "--out", tmp_path / "out.inp")
    assert 0.5 < plain_run((tmp_path / "out.inp").read_bytes()).velocity_m_s.max() <= 1.5


def test_a_shut_check_valve_is_not_too_slow():
    text = varied("[PIPES]\nBack J5 R1 100 100 130 0 CV")
    problem = problem_of(text, min_velocity=1e-6)
    assert evaluate(problem, problem.own_diameter_m).feasible


@pytest.mark.parametrize("name", ["well_behind_check_valve", "well_behind_closed_pipe"])
def test_a_well_with_no_outlet_is_named(wdnlab, name):
    status, _, err = wdnlab("optimize", name)
    assert status == 1 and "node Well: its inflow has no way out" in err


def test_a_proof_builds_a_pipe_for_a_well(wdnlab):
    _, design, _ = wdnlab("prove", "well_behind_unbuilt_pipes")
    assert design["proved"] and design["flow_l_s"]["P3"] == approx(5, abs=1e-3)


@pytest.mark.parametrize("name", ["hour_lapsed_control", "hour_overridden_control"])
def test_an_hour_is_not_swayed_by_controls_that_have_lapsed(wdnlab, name):
    _, design, _ = wdnlab("evaluate", name, "--hour", 5)
    expected_m = epanet_pressures((CASES / f"{name}.inp").read_text(), 5)
    assert list(design["pressure_m"].values()) == approx(expected_m, abs=0.005)


def test_a_lifted_tank_keeps_its_level_controls(wdnlab, tmp_path):
    out = tmp_path / "out.inp"
    _, design, _ = wdnlab("evaluate", "lifted_tank_level_control", "--head", 30, "--out", out)
    assert design["flow_l_s"]["P3"] > 5
    assert list(design["pressure_m"].values()) == approx(
        epanet_pressures(out.read_text()), abs=0.005
    )


@pytest.mark.parametrize(
    "command, name, warning",
    [
        ("evaluate", "pump_past_its_curve", "Pump PU1 operates beyond the end of its curve"),
        ("evaluate", "fcv_cannot_deliver", "Valve V1 cannot deliver"),
        ("optimize", "flow_control_main", "Valve V1 cannot deliver"),
        ("optimize", "transfer_main", "R2 receives"),
        ("optimize", "nothing_drawn", "No junction has a demand"),
        ("optimize", "extreme_velocity", "m/s in pipe P1"),
        ("evaluate", "flow_control_main", ""),
        ("evaluate", "transfer_main", ""),
    ],
)
def test_what_breaks_no_limit_but_matters_gets_a_warning(wdnlab, command, name, warning):
    _, design, err = wdnlab(command, name)
    assert warning in err and warning in " ".join(design["warnings"])
    assert bool(design["warnings"]) == bool(warning)


def test_epanet_prints_nothing_of_its_own(wdnlab):
    assert wdnlab("evaluate", "quality_age_json")[1]["feasible"]


def test_a_pressure_that_is_no_number_is_a_violation():
    assert count_violations([np.nan, 30], [np.nan, 1], Limits(20)) == 1


@pytest.mark.parametrize("diameter", [254, -0.1, np.nan])
def test_a_diameter_that_cannot_be_in_metres_is_refused(diameter):
    with pytest.raises(InputError, match="Pipe 2 cannot have a diameter of .* in metres"):
        evaluate(load_problem("two-loop"), [0.5, diameter, *[0.5] * 6])


@pytest.fixture
def flattering_solver(monkeypatch):
    """Our own solver, made to give every junction 3 m too much."""
    heads = newton.tree_heads
    monkeypatch.setattr(newton, "tree_heads", lambda *arguments: heads(*arguments) + 3)
    return with_settings(load_problem("two-loop", engine="builtin"), attempts=5)


@pytest.mark.parametrize("method", ["paper", "hybrid"])
def test_epanet_has_the_last_word_on_a_search(flattering_solver, method):
    best = optimize(flattering_solver, method).best
    assert best is None or min(epanet_pressures(designed_inp(flattering_solver, best))) > 30 - 1e-3


def test_epanet_has_the_last_word_on_a_command_and_a_front(flattering_solver, capsys, monkeypatch):
    run(
        [
            "optimize",
            "two-loop",
            "--engine",
            "builtin",
            "--method",
            "paper",
            "--attempts",
            "5",
            "--json",
        ]
    )
    sizes_mm = json.loads(capsys.readouterr().out)["diameter_mm"]
    by_epanet = replace(flattering_solver, engine="epanet")
    assert evaluate(by_epanet, np.array(list(sizes_mm.values())) / 1000).feasible
    monkeypatch.setattr("wdnlab.search.fronts.mopso.BUDGET", {"builtin": 1e5})
    assert evaluate(by_epanet, pareto(flattering_solver).designs.diameter_m).feasible.all()


def test_epanet_has_the_last_word_on_a_proof(flattering_solver, monkeypatch):
    cheap = evaluate(flattering_solver, 0.0254 * np.array([18, 10, 16, 4, 14, 10, 10, 1]))
    assert cheap.feasible
    found = iter([(cheap.pick(np.newaxis), np.inf, 1, 1.0)])
    monkeypatch.setattr("wdnlab.search.exact.branch_and_bound", lambda *_: found)
    proof = prove(flattering_solver)
    assert proof.best.total_cost == 4_400_000 and not proof.proved  # the file's own design


def test_bisection_finds_the_least_head_to_a_millimetre():
    text = varied("[RESERVOIRS]\nR2 50\n[PIPES]\nP9 R2 J5 900 75 130")
    problem = replace(problem_of(text, min_pressure=45), pumping=Pumping(0, 1.0, 0.0, 80.0))
    design = evaluate(problem, problem.own_diameter_m)
    assert 0 < design.head_m < 80
    assert 45 - 1e-4 < min(epanet_pressures(designed_inp(problem, design))) < 45.0012


@pytest.mark.parametrize("seed", [13, 24])
def test_a_tight_design_holds_at_the_accuracy_of_the_saved_file(seed, tmp_path):
    """At an accuracy of 0.001, EPANET finds some pressures of these networks 0.4 mm too low."""
    inp = random_inp(np.random.default_rng(seed), 25, 12, 2)
    problem = write_problem(tmp_path, inp, [80, 200, 320], [1, 2, 3])
    diameter_m = np.random.default_rng(seed).choice([0.08, 0.2, 0.32, 0.32], len(problem.sized))
    pressure_m = evaluate(replace(problem, engine="epanet"), diameter_m).pressure_m
    for spare_m in 1, 0:
        tight = replace(problem, limits=Limits(pressure_m - spare_m), engine="epanet")
        saved = designed_inp(tight, evaluate(tight, diameter_m))
        assert (b"Accuracy" in saved) == (spare_m == 0)
    with opened(saved) as en:
        en.time("runH")
        assert (pressure_m - en.pressures_m()).max() < 1e-4
