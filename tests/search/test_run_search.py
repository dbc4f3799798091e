"""Searches on whole runs and on many cases: what they call feasible holds in the saved file."""

import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from pytest import approx
from quick_set import slow_except
from towns import HILLTOWN, faults, plain_run, random_town

from wdnlab import (
    designed_inp,
    evaluate,
    load_problem,
    optimize,
    pareto,
    prove,
    review,
    with_settings,
)
from wdnlab.cli import run
from wdnlab.model import Limits
from wdnlab.problem import DemandCase
from wdnlab.search import critical, slp
from wdnlab.search.jobs import last
from wdnlab.search.methods import search


@pytest.fixture(autouse=True)
def brief(monkeypatch):
    monkeypatch.setattr(slp, "PATIENCE", 2)


def cheapest_by_brute_force(problem):
    sizes_m = np.array(list(product(problem.sizes.diameter_m, repeat=len(problem.sized))))
    designs = evaluate(problem, sizes_m)
    return designs.total_cost[designs.feasible].min()


@pytest.mark.parametrize("seed", slow_except(range(10), quick=[0, 1, 3]))
def test_what_is_called_feasible_holds_in_a_plain_run_of_the_saved_file(town, seed):
    text, fastest = random_town(seed, tank=seed % 5 > 0), [None, 1.5][seed % 2]
    problem = with_settings(town(text, max_velocity=fastest), attempts=1, iterations=5)
    best = optimize(problem, "paper" if seed % 4 == 3 else "hybrid", seed).best
    saved = plain_run(designed_inp(problem, best))
    assert not faults(saved, plain_run(text), 20, slack_m=1e-4)
    assert saved.velocity_m_s[:, problem.sized].max() <= (fastest or np.inf) + 1e-4
    assert best.total_cost < evaluate(problem, problem.own_diameter_m).total_cost


@pytest.mark.parametrize("seed, price", [(1, None), (2, 0.2), (3, None), (4, 1.0)])
def test_the_search_finds_what_brute_force_does(town, seed, price, monkeypatch):
    monkeypatch.setattr(slp, "PATIENCE", 10)
    toml = 'hour = "all"\npipes.sized = ["P0", "P1", "P2", "P3"]'
    problem = town(random_town(seed), toml, price_per_kwh=price, days=2 * (seed % 2))
    assert optimize(problem).best.total_cost == approx(cheapest_by_brute_force(problem))


@pytest.mark.slow
def test_optional_pipes_and_the_head_are_chosen_too(town, monkeypatch):
    monkeypatch.setattr(slp, "PATIENCE", 3)
    toml = 'hour = "all"\ndays = 0\n[pipes]\nsized = ["2", "3"]\noptional = ["7", "8"]\n'
    assert optimize(town(HILLTOWN, toml)).best.total_cost == approx(
        min(
            design.total_cost
            for a, b in product([0.15, 0.2, 0.3], repeat=2)
            if (design := evaluate(town(HILLTOWN, toml), [a, b, 0, 0])).feasible
        )
    )
    lifted = town(
        HILLTOWN, toml + '[pumping]\nsource = "River"\nmax_head_m = 30\nenergy_cost_per_m = 500'
    )
    best = optimize(lifted).best
    assert best.head_m > 0 and not evaluate(lifted, best.diameter_m, best.head_m - 0.01).feasible


def test_a_proof_covers_every_step_or_is_only_a_bound(town):
    text = random_town(0, tank=False).replace("Day\nJ3", "Night\nJ3")
    text = text.replace("[PATTERNS]\n", "[PATTERNS]\nNight 0.1 0.1 0.1 0.1 3 0.1\n")
    toml = 'hour = "all"\npipes.sized = ["P0", "P1", "P2", "P3"]'
    problem = town(text, toml, min_pressure=30, max_velocity=1.0)
    proof = prove(problem)
    assert proof.proved and proof.best.total_cost == approx(cheapest_by_brute_force(problem))
    bounded = prove(load_problem("hilltown"), time_limit_s=1)
    assert not bounded.proved and 0 < bounded.lower_bound < bounded.best.total_cost


@pytest.mark.slow
@pytest.mark.parametrize("most_included", [1, 6])
def test_a_search_holds_only_the_cases_that_bind(most_included, monkeypatch):
    problem, rng, held = load_problem("two-loop"), np.random.default_rng(0), []
    loads = problem.network.demand_m3_s * rng.uniform(0.5, 1.3, (60, 6))
    cases = tuple(DemandCase(str(number), load) for number, load in enumerate(loads))
    problem = replace(problem, cases=cases, limits=Limits(30.0))
    narrowed = critical.as_cases
    monkeypatch.setattr(
        critical, "as_cases", lambda p, some: held.append(some) or narrowed(p, some)
    )
    monkeypatch.setattr("wdnlab.search.plan.most_included", lambda _: most_included)
    best = optimize(problem).best
    assert len(held[-1]) <= most_included and best.pressure_m.shape == (60, 6)
    assert best.pressure_m.min() >= 30
    proof = prove(problem)
    assert proof.proved and proof.lower_bound <= best.total_cost <= 1.08 * proof.lower_bound


def test_no_design_is_dearer_than_the_files_own(town):
    lean = load_problem("hilltown")
    own = optimize(lean).best
    problem = load_problem(
        town(designed_inp(lean, own).decode()).network, catalog=lean.inputs[-1], min_pressure=20
    )
    problem = with_settings(problem, attempts=1, iterations=1)
    found = last(search(problem.model, "paper")).best
    assert found is None or found.total_cost > own.total_cost
    assert optimize(problem, "paper").best.total_cost == own.total_cost


@pytest.mark.parametrize("name, minimum_m", [("hilltown", 45), ("two-loop", 46)])
def test_a_hopeless_search_ends_long_before_its_time_limit(name, minimum_m, capsys):
    status = run(f"optimize {name} --min-pressure {minimum_m} --time-limit 3000 --json".split())
    out, err = capsys.readouterr()
    worst = json.loads(out)["failures"][0]
    assert status == 1 and worst["value"] < minimum_m
    assert worst["message"] in err.split("No feasible design")[1]
    assert (worst["hour"] is not None) == (name == "hilltown")


def test_a_design_for_one_hour_is_told_where_it_fails_the_run(capsys, tmp_path):
    sizes = "150,200,200,100,150,50,50,100,125,50,100,150,100"
    assert run(f"evaluate hilltown --hour 2 --diameters {sizes} --json".split()) == 0
    out, err = capsys.readouterr()
    result = json.loads(out)
    assert result["feasible"] and not result["whole_run"]["feasible"]
    assert result["whole_run"]["failures"][0]["message"] in err
    assert "fails the file's extended-period simulation" in result["warnings"][0]


def test_the_json_and_the_report_show_the_run(capsys, tmp_path):
    report, run_of_file = tmp_path / "day.html", plain_run(HILLTOWN)
    assert run(["evaluate", "hilltown", "--json", "--report", str(report)]) == 0
    result = json.loads(capsys.readouterr().out)
    terrace_m = run_of_file.pressure_m[:, 7]
    assert result["pressure_m"]["Terrace"] == approx(terrace_m[0], abs=1e-3)
    assert result["lowest_pressure_m"]["Terrace"] == approx(terrace_m.min(), abs=1e-3)
    assert result["lowest_pressure_hour"]["Terrace"] == approx(run_of_file.hour[terrace_m.argmin()])
    assert result["pump_kwh"] == result["reference_kwh"] == approx(run_of_file.kwh, rel=1e-4)
    assert result["tank_level_m"]["Tank"]["end"] == approx(run_of_file.above_empty_m[-1, 0] + 0.5)
    html = report.read_text("utf-8")
    assert 'alt="Lowest pressure"' in html and 'alt="Tank levels"' in html
    assert f"Terrace: {terrace_m.min():.2f} m at" in html


def test_a_large_rise_in_unpriced_energy_gets_a_warning(town):
    text = random_town(0)
    sizes_m = np.full(len(town(text).sized), 0.15)
    for price, warnings in (None, 1), (0.1, 0):
        problem = town(text, price_per_kwh=price)
        found = review(problem, evaluate(problem, sizes_m))
        assert sum("--price-per-kwh" in warning for warning in found) == warnings


@pytest.mark.slow
@pytest.mark.parametrize("price", [None, 0.3])
def test_every_point_of_a_front_holds(town, price, monkeypatch):
    monkeypatch.setattr("wdnlab.search.fronts.mopso.BUDGET", {"epanet": 1})
    text = random_town(2)
    problem = town(text, price_per_kwh=price)
    front = pareto(problem).designs
    assert len(front.head_m) > 2
    for design in map(front.pick, [0, 1, -1]):
        assert not faults(plain_run(designed_inp(problem, design)), plain_run(text), 20, 1e-4)
