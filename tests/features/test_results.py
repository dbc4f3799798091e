"""A result is the user's own: it can be verified, changed and saved."""

import json

import numpy as np
import pytest
from pytest import approx

import wdnlab
from wdnlab.cli import run

VILLAGE = {"max_static_pressure": 70, "break_pressure_tank": 900, "split_pipes": True}
PROBLEMS = {
    "plain": ("one-loop", {}),
    "pumped": ("grande-setor", {"head": 14}),
    "joints and tanks": ("village", VILLAGE),
    "works": ("one-loop", {"upgrade": "replace,duplicate", "growth": 2}),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_changing_a_result_changes_no_later_answer(name):
    source, options = PROBLEMS[name]
    problem = wdnlab.load_problem(source, **options)
    proof = wdnlab.prove(problem)
    cost, saved = float(proof.best.total_cost), wdnlab.designed_inp(problem, proof.best)
    verified = wdnlab.verify(problem, proof)
    assert verified.feasible and verified.total_cost == approx(cost)
    for design in (verified, proof.best):
        for values in (*design, *design.costs.values()):
            if isinstance(values, np.ndarray):
                values[...] = 0
    again = wdnlab.prove(problem).best
    assert again.total_cost == cost and wdnlab.designed_inp(problem, again) == saved


def test_verify_reads_the_diameters_that_a_user_has_changed():
    problem = wdnlab.load_problem("one-loop")
    design = wdnlab.prove(problem).best
    design.diameter_m[:] = problem.sizes.diameter_m[0]
    assert not wdnlab.verify(problem, design).feasible


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_design_is_judged_by_the_problem_that_is_given_with_it(name):
    source, options = PROBLEMS[name]
    problem = wdnlab.load_problem(source, **options)
    same, stricter = (
        wdnlab.load_problem(source, **options, **x) for x in ({}, {"max_velocity": 0.21})
    )
    best = wdnlab.prove(problem).best
    for design in best, wdnlab.as_built(problem, best)[1]:
        again = wdnlab.verify(same, design)
        assert again.feasible and again.total_cost == approx(best.total_cost)
        assert wdnlab.designed_inp(same, design) == wdnlab.designed_inp(problem, design)
        assert not wdnlab.verify(stricter, design).feasible


def test_a_size_that_is_not_in_the_catalogue_does_not_bring_its_old_limits_along():
    design = wdnlab.evaluate(wdnlab.load_problem("hilltown"), [0.312] * 13)
    assert design.feasible
    assert not wdnlab.verify(wdnlab.load_problem("hilltown", min_pressure=100), design).feasible


def test_joints_are_refused_by_a_problem_that_allows_none():
    best = wdnlab.prove(wdnlab.load_problem("village", **VILLAGE)).best
    with pytest.raises(wdnlab.InputError, match="a problem with other options"):
        wdnlab.verify(wdnlab.load_problem("village"), best)
    saved = wdnlab.designed_inp(wdnlab.load_problem("village"), best)  # as a release allowed
    assert saved == wdnlab.designed_inp(best.problem, best)
    assert wdnlab.as_built(wdnlab.load_problem("two-loop", fire_flow=9), best)[0] is best.problem


def test_a_head_that_the_problem_does_not_offer_is_used_only_if_it_is_given():
    best = wdnlab.prove(wdnlab.load_problem("grande-setor")).best
    lower = wdnlab.load_problem("grande-setor", head=11)
    with pytest.raises(wdnlab.InputError, match="offers no pumping head"):
        wdnlab.verify(lower, best)
    assert not wdnlab.verify(lower, best.diameter_m).feasible
    assert wdnlab.verify(lower, best, best.head_m).feasible


def test_the_ordinary_village_job(tmp_path, capfd):
    terms = "village --max-static-pressure 70 --break-pressure-tank 900 --split-pipes --max-sizes 4"
    scheme = str(tmp_path / "scheme.inp")
    assert run(["prove", *terms.split(), "--json", "--out", scheme]) == 0
    proof = json.loads(capfd.readouterr().out)
    assert proof["proved"] and proof["split_pipes"] and proof["break_pressure_tanks"]
    assert len(set(proof["diameter_mm"].values())) <= 4 and proof["total_cost"] < 15_104
    assert run(["evaluate", *terms.split(), "--json", "--diameters", scheme]) == 0
    read = json.loads(capfd.readouterr().out)
    assert read["feasible"] and read["total_cost"] == proof["total_cost"]


def test_a_table_may_list_only_the_pipes_that_change(tmp_path, capfd):
    (tmp_path / "one.csv").write_text("pipe,diameter_mm\n2,406.4\n")
    assert run(["evaluate", "two-loop", "--json"]) == 0
    own_mm = json.loads(capfd.readouterr().out)["diameter_mm"]
    assert run(["evaluate", "two-loop", "--json", "--diameters", str(tmp_path / "one.csv")]) == 0
    assert json.loads(capfd.readouterr().out)["diameter_mm"] == own_mm | {"2": 406.4} != own_mm


@pytest.mark.parametrize(
    "options", [["--weight", "0.3"], ["--days", "3"], ["--tariff", "0-24=0.2"], ["--years", "9"]]
)
def test_an_option_with_no_effect_gets_a_note(options, capfd):
    assert run(["evaluate", "two-loop", "--json"]) == 0
    usual = capfd.readouterr().err
    assert run(["evaluate", "two-loop", "--json", *options]) == 0
    assert "Note:" in capfd.readouterr().err.removeprefix(usual)
