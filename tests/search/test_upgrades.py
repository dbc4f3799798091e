"""Old pipes: keep, line, replace or duplicate."""

import csv
import json
from itertools import product

import numpy as np
import pytest
from old_towns import cheapest, cost_of, old_loop, solved, text_of, write_town
from pytest import approx

from wdnlab import (
    InputError,
    as_built,
    designed_inp,
    evaluate,
    load_problem,
    optimize,
    prove,
    verify,
)
from wdnlab.cli import run
from wdnlab.files.saved_pipes import named_option
from wdnlab.report.designs.violations import list_violations


def problem_of(folder, town, **changes):
    path, keywords = write_town(folder, town)
    return load_problem(path, **keywords | changes)


def values_of(problem, choices):
    words = (f"{action} {size or ''}" for action, size in choices)
    options = [named_option(problem.model, *each, "") for each in enumerate(words)]
    return problem.model.decisions.values(np.array(options))


def flags(folder, town, **changes):
    path, keywords = write_town(folder, town)
    pairs = (keywords | changes).items()
    return [str(path), *(f"--{key.replace('_', '-')}={value}" for key, value in pairs)]


CHOICES = [("duplicate", 200), ("line", 0), ("keep", 0), ("replace", 150)]


@pytest.mark.parametrize(
    ("seed", "formula", "minor", "limits"),
    [
        (0, "H-W", 0, {}),
        pytest.param(1, "H-W", 0, {"max_velocity": 1.2}, marks=pytest.mark.slow),
        (2, "H-W", 0, {"min_velocity": 0.5}),
        (3, "D-W", 0, {}),
        (4, "H-W", 4, {"max_velocity": 1.5}),
        pytest.param(5, "C-M", 0, {}, marks=pytest.mark.slow),
    ],
)
def test_the_search_finds_what_brute_force_finds(tmp_path, seed, formula, minor, limits):
    town = old_loop(seed, formula, minor)
    problem = problem_of(tmp_path, town, growth=1.4, **limits)
    best = optimize(problem, seed=seed).best
    slowest, fastest = limits.get("min_velocity", 0), limits.get("max_velocity", 99)
    assert best.pipe_cost == approx(cheapest(town, 1.4, slowest, fastest)) != 0
    pressures, speeds = solved(designed_inp(problem, best))
    assert min(pressures) >= 20 and slowest <= min(speeds) and max(speeds) <= fastest


@pytest.mark.parametrize("seed", [6, 7])
def test_a_proof_agrees_with_brute_force(tmp_path, seed):
    town = old_loop(seed)
    proof = prove(problem_of(tmp_path, town, growth=1.5))
    assert proof.proved and proof.best.pipe_cost == approx(cheapest(town, 1.5))


@pytest.mark.parametrize("method", ["paper", "ga", "ils"])
def test_the_other_methods_need_no_code_of_their_own(tmp_path, method):
    town = old_loop(0)
    best = optimize(problem_of(tmp_path, town, growth=1.4), method, budget=6000).best
    assert best.pipe_cost == approx(cheapest(town, 1.4), rel=0.1)


def test_a_students_search_is_told_each_pipes_options(tmp_path):
    told = []

    def search(cost, options, rng):
        told.append(options.tolist())
        cost(options - 1)

    best = optimize(problem_of(tmp_path, town := old_loop(0)), search).best
    assert told == [[8] * 4]
    assert best.pipe_cost in (0, cost_of(town, [("duplicate", 200)] * 4))


@pytest.mark.parametrize(("formula", "within_m"), [("H-W", 1e-3), ("C-M", 1e-3), ("D-W", 0.1)])
def test_an_equivalent_pipe_gives_the_pressures_of_the_real_ones(tmp_path, formula, within_m):
    problem = problem_of(tmp_path, town := old_loop(1, formula), growth=1.4)
    design = evaluate(problem, values_of(problem, CHOICES))
    pressures, speeds = solved(text_of(town, CHOICES, 1.4))
    assert design.pipe_cost == cost_of(town, CHOICES)
    assert design.pressure_m[0] == approx(pressures, abs=within_m)
    assert design.water_velocity_m_s[0, 0] == approx(max(speeds[:2]), rel=within_m)
    _, built = as_built(problem, design)
    assert built.pressure_m[0] == approx(pressures, abs=1e-3)
    assert abs(built.water_velocity_m_s[0]) == approx(speeds, abs=1e-3)


@pytest.mark.parametrize(
    ("formula", "minor", "is_exact"), [("H-W", 0, True), ("H-W", 40, False), ("D-W", 0, False)]
)
def test_a_proof_needs_one_pipe_to_lose_just_what_a_pair_does(tmp_path, formula, minor, is_exact):
    town = old_loop(1, formula, minor)
    problem = problem_of(tmp_path, town, growth=1.4, upgrade="duplicate")
    choices = [("duplicate", 100), *[("keep", 0)] * 3]
    pressures, _ = solved(text_of(town, choices, 1.4))
    design = evaluate(problem, values_of(problem, choices))
    assert (design.pressure_m[0] == approx(pressures, abs=1e-3)) == is_exact
    assert prove(problem).proved == is_exact


def test_the_equivalent_diameter_is_the_textbooks(tmp_path):
    problem = problem_of(tmp_path, old_loop(1))
    by_hand = (0.15**2.63 + 140 / 85 * 0.2**2.63) ** (1 / 2.63)
    assert values_of(problem, CHOICES)[0] == approx(by_hand, abs=1e-4)
    assert (np.diff(problem.model.decisions.options.value[:, 1:]) > 0).all()


def test_a_limit_on_velocity_names_the_real_pipe(tmp_path):
    _, speeds = solved(text_of(town := old_loop(1), CHOICES))
    problem = problem_of(tmp_path, town, max_velocity=speeds[1] - 0.01, min_pressure=0)
    built, design = as_built(problem, verify(problem, values_of(problem, CHOICES)))
    faults = list_violations(built.model, design)
    assert {"P1-duplicate", "P1"} & {each.id for each in faults} == {"P1-duplicate"}


def test_a_search_sees_that_the_slower_pipe_of_a_pair_is_too_slow(tmp_path):
    _, (old, new, *_) = solved(text_of(town := old_loop(1), CHOICES))
    problem = problem_of(tmp_path, town, min_velocity=(old + new) / 2)
    design = evaluate(problem, values_of(problem, CHOICES))
    assert design.water_velocity_m_s[0, 0] == approx(old, rel=1e-3)


def test_a_duplicate_is_taken_out_by_itself_in_an_outage(tmp_path):
    problem = problem_of(tmp_path, old_loop(1), outages=True)
    choices = [("keep", 0), ("duplicate", 200), ("keep", 0), ("keep", 0)]
    built, _ = as_built(problem, verify(problem, values_of(problem, choices)))
    assert {"pipe P2 out", "pipe P2-duplicate out"} < {x.name for x in built.model.cases[1].events}


def test_a_design_for_outages_survives_the_loss_of_each_real_pipe(tmp_path):
    town = old_loop(0)
    problem = problem_of(tmp_path, town, growth=1.1, upgrade="duplicate", outage_pressure=10)

    def survives(choices):
        rows = text_of(town, choices, 1.1).splitlines()
        pipes = [row for row in rows if row[0] in "PQ"]
        may_be_out = pipes if choices[0][1] else pipes[1:]  # alone, P1 is the only route
        texts = ("\n".join(row for row in rows if row != out) for out in may_be_out)
        return min(solved("\n".join(rows))[0]) >= 20 and all(min(solved(x)[0]) >= 10 for x in texts)

    options = [("keep", 0), *(("duplicate", size) for size in (100, 150, 200))]
    every = sorted(product(options, repeat=4), key=lambda each: cost_of(town, each))
    assert optimize(problem).best.pipe_cost == cost_of(town, next(filter(survives, every)))
    for choices in every[::9]:
        values = values_of(problem, choices)
        assert (
            evaluate(problem, values).feasible
            == survives(choices)
            == verify(problem, values).feasible
        )


def test_the_outputs_have_the_works_and_are_read_back(tmp_path, capsys):
    common = flags(tmp_path, town := old_loop(1), growth=1.4)
    files = [f"--out={tmp_path / 'new.inp'}", f"--bill={tmp_path / 'bill.csv'}"]
    words = "duplicate 200,line,keep,replace 150mm"
    assert run(["evaluate", *common, "--diameters", words, "--json", *files]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["action"] == {"P1": "duplicate", "P2": "line", "P3": "keep", "P4": "replace"}
    assert result["duplicates"] == {"P1": {"id": "P1-duplicate", "diameter_mm": 200}}
    assert result["pipe_cost"] == cost_of(town, CHOICES)
    saved, by_hand = (tmp_path / "new.inp").read_text(), text_of(town, CHOICES, 1.4)
    assert np.hstack(solved(saved)) == approx(np.hstack(solved(by_hand)), abs=1e-6)
    rows = list(csv.DictReader((tmp_path / "bill.csv").read_text("utf-8-sig").splitlines()))
    first, second, _, last = town["lengths"]
    assert {row["id"]: float(row["cost"]) for row in rows if row["item"] == "work"} == {
        "duplicated": 90 * first,
        "lined": second * {100: 14, 150: 22}[town["bores"][1]],
        "replaced": 55 * last,
    }
    (tmp_path / "works.csv").write_text("id,choice\nP1,duplicate 200\nP2,line\nP4,replace 150\n")
    for name in "new.inp", "works.csv":
        assert run(["evaluate", *common, f"--diameters={tmp_path / name}", "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["action"] == result["action"]
    assert run(["evaluate", *common, "--diameters", words]) == 0
    assert capsys.readouterr().out.startswith("Works")


def test_a_group_has_its_own_works_and_prices(tmp_path):
    (tmp_path / "centre.csv").write_text("diameter_mm,cost_per_m,roughness\n150,77,125\n")
    groups = [f"pipes=P1; upgrade=line; lining={tmp_path / 'centre.csv'}"]
    groups += ["pipes=P2; upgrade=new", "pipes=P3; upgrade=keep"]
    problem = problem_of(tmp_path, old_loop(1), group=groups, upgrade="duplicate")
    table = problem.model.decisions
    assert problem.pipe_ids == ("P1", "P2", "P4")
    prices = [row[np.isfinite(row)].tolist() for row in table.prices()]
    assert prices == [[0, 77], [30, 55, 90], [0, 30, 55, 90]]


def test_a_list_with_no_roughness_gives_the_old_pipes(tmp_path):
    (tmp_path / "bare.csv").write_text("diameter_mm,cost_per_m\n150,55\n200,90\n")
    problem = problem_of(tmp_path, old_loop(1), catalog=tmp_path / "bare.csv", upgrade="replace")
    table = problem.model.decisions
    assert table.options.value[0, table.allowed[0]].tolist() == [0.15, 0.2]
    assert set(table.options.roughness[table.allowed]) == {85}
    assert any("as rough as the old one" in notice for notice in problem.notices)


def test_growth_multiplies_a_files_own_multiplier(tmp_path):
    text = text_of(town := old_loop(2)).replace("[END]", "Demand Multiplier 2\n[END]")
    (tmp_path / "twice.inp").write_text(text)
    problem = load_problem(tmp_path / "twice.inp", growth=0.7)
    saved = designed_inp(problem, verify(problem, problem.own_diameter_m))
    assert solved(saved)[0] == approx(solved(text_of(town, growth=1.4))[0])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"upgrade": "reline"}, "line"),
        ({"lining": None}, "Give --lining FILE"),
        ({"catalog": None}, "Give --catalog FILE"),
        ({"upgrade": "new,line"}, "both new and old"),
        ({"upgrade": "keep"}, "nothing to choose"),
        ({"group": "pipes=P1,P2; same_size"}, "same_size is for new pipes"),
        ({"split_pipes": True}, "--split-pipes together with --upgrade"),
    ],
)
def test_what_cannot_be_meant_is_refused(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        problem_of(tmp_path, old_loop(1), **changes)
