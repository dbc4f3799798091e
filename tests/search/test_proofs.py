"""What a bound and a design prove, and the words for it, against sums by hand."""

from math import inf

import numpy as np
import pytest
from pytest import approx
from random_problems import write_problem

from wdnlab import InputError, evaluate, judge, load_problem, optimize, pareto, prove
from wdnlab.model import Bounded, Laying
from wdnlab.search import pipeline as search_pipeline
from wdnlab.search.exact import bounded_search
from wdnlab.search.proofs import bound_words, is_proved, proof_of, tolerance
from wdnlab.verification import verify

COST = 2600 * 157 + 2200 * 91  # 608,400


@pytest.fixture(scope="module")
def pipeline():
    problem = load_problem("pipeline")
    return problem.model, evaluate(problem, [0.3, 0.2])


@pytest.mark.parametrize(
    ("bound", "percent"), [(COST / 2, "100.00"), (500_001, "21.68"), (600_040, "1.40")]
)
def test_the_gap_is_a_share_of_the_bound_and_is_rounded_up(pipeline, bound, percent):
    """608,400 is 1.3932 % more than 600,040."""
    model, design = pipeline
    words = bound_words(proof_of(model, Bounded(design, 1, 0.5, bound), ""))
    assert f"No design costs less than {bound:,.2f}; " in words
    assert f"this one is at most {percent} % above the best possible" in words


@pytest.mark.parametrize(
    ("bound", "proved", "least", "done"),
    [
        (COST, True, COST, 1),
        (COST - 0.001, True, COST - 0.001, 1),
        (COST + 0.001, True, COST, 1),
        (COST - 0.002, False, COST - 0.002, 0.25),
        (COST + 0.002, False, 0, 0.25),  # the design beats it, so it is no bound
        (-5, False, 0, 0.25),
    ],
)
def test_a_proof_allows_only_the_solvers_rounding(pipeline, bound, proved, least, done):
    """Two parts in a billion of this cost are 0.0012."""
    model, design = pipeline
    proof = proof_of(model, Bounded(design, 7, 0.25, bound), "no time.")
    assert (proof.proved, proof.evaluations, proof.done) == (proved, 7, done)
    assert proof.lower_bound == approx(least, rel=0, abs=1e-6)
    assert proof.reason == ("Proved: no design is better." if proved else "Not proved: no time.")
    assert bool(bound_words(proof)) != proved


@pytest.mark.parametrize(("rounding", "said"), [(0.004, ""), (0.006, "0.01"), (12.341, "12.35")])
def test_a_proof_says_what_rounding_may_add(pipeline, rounding, said):
    model, design = pipeline
    proof = proof_of(model, Bounded(design, 1, 1, COST, rounding), "")
    assert proof.proved and proof.lower_bound == approx(COST - rounding, rel=0, abs=1e-6)
    more = f" Rounding adds at most {said} to its cost." if said else ""
    assert proof.reason == f"Proved: no design is better.{more}"


def test_with_no_design_only_an_infinite_bound_proves_anything(pipeline):
    model, _ = pipeline
    none, some, every = (proof_of(model, Bounded(None, 1, 0, x), "") for x in (-inf, 1234.5, inf))
    assert [none.proved, some.proved, every.proved] == [False, False, True]
    assert bound_words(none) == "No bound above 0 was found."
    assert "No design costs less than 1,234.50." in bound_words(some)
    assert every.reason == "Proved: no design is feasible."


def test_a_report_with_no_bound_proves_nothing_even_of_a_design_that_is_free(pipeline):
    model, design = pipeline
    assert not is_proved(model, Bounded(design._replace(objective=0.0), 1, 1))


@pytest.mark.parametrize(
    ("options", "has_spare"),
    [({"continuous_head": True}, True), ({}, False), ({"head": 50}, False)],
)
def test_only_a_head_that_may_take_any_value_has_some_to_spare(options, has_spare):
    problem = load_problem("network2", **options)
    design = evaluate(problem, problem.own_diameter_m)
    spare = 0.5 * problem.pumping.energy_cost_per_m * 0.00005
    assert tolerance(problem.model, design) == approx(2e-9 * design.objective + has_spare * spare)


def test_a_joint_may_lie_a_tenth_of_a_metre_from_its_best_place():
    """Pipe 1 is laid in 300 and 250 mm, at 157 and 123 a metre. Pipe 2 has no joint."""
    model = load_problem("pipeline", split_pipes=True).model
    wide, narrow, last = (model.decisions.nearest(np.array([x, x]))[0] for x in (0.3, 0.25, 0.2))
    design = verify(model, np.array([wide, last]), None, {0: Laying((2000, 600), (wide, narrow))})
    assert design.total_cost == approx(2000 * 157 + 600 * 123 + 2200 * 91)
    assert tolerance(model, design) == approx(0.1 * (157 - 123) + 2e-9 * design.total_cost)


def test_at_weight_0_nothing_is_proved_until_the_pipes_are_the_cheapest_too():
    model = load_problem("grande-setor", weight=0).model
    reports = [each for each in bounded_search(model) if each.best]
    cheapest, least_m = reports[-1].best.pipe_cost, reports[-1].best.head_m
    ties = [x for x in reports if x.best.head_m == least_m and x.best.pipe_cost > cheapest]
    assert is_proved(model, reports[-1]) and not any(is_proved(model, each) for each in ties)
    reasons = {proof_of(model, each, "").reason for each in ties}
    assert "Not proved: the objective cannot be lower, but the other cost may be." in reasons


@pytest.mark.parametrize(
    ("search", "terms", "words"),
    [
        (prove, {"time_limit_s": -1}, "--time-limit must be"),
        (optimize, {"time_limit_s": float("nan")}, "--time-limit must be"),
        (optimize, {"seed": -1}, "--seed must be"),
        (pareto, {"time_limit_s": -1}, "--time-limit must be"),
        (pareto, {"budget": -1}, "--budget must be"),
        (pareto, {"method": "nsga2", "budget": 50}, "starts with 100 designs"),
    ],
)
def test_every_search_refuses_terms_that_it_cannot_use(search, terms, words):
    with pytest.raises(InputError, match=words):
        search(load_problem("pipeline"), **terms)


def test_a_claim_needs_its_total_cost():
    with pytest.raises(InputError, match="no total_cost"):
        judge(load_problem("two-loop"), {"pipe_cost": 419_000}, None, None, False)


PUMPED_MAIN = """[JUNCTIONS]\nA 0 30\nB 0 20\n[RESERVOIRS]\nR 40\n[PIPES]
P1 R A 900 320 130\nP2 A B 700 320 130\n[OPTIONS]\nUnits LPS"""
PUMPED = """limits.min_pressure_m = 15
pumping = {source = "R", energy_cost_per_m = 900, min_head_m = 5, max_head_m = 30}"""


def pumped_main(folder):
    return write_problem(folder, PUMPED_MAIN, [80, 130, 200, 320], [20, 33, 52, 95], PUMPED)


def test_at_weight_0_split_pipes_are_the_cheapest_at_the_lowest_head(tmp_path):
    pumped_main(tmp_path)
    proof = prove(load_problem(tmp_path, weight=0, split_pipes=True))
    at_that_head = prove(load_problem(tmp_path, head=5, split_pipes=True)).best
    assert proof.proved and proof.best.head_m == 5 and proof.best.objective == approx(5 * 900)
    assert proof.best.pipe_cost == approx(at_that_head.pipe_cost)
    assert proof.best.pipe_cost < prove(load_problem(tmp_path, head=5)).best.pipe_cost


def test_at_weight_0_the_files_own_design_is_not_proved_by_its_head_alone(tmp_path, monkeypatch):
    pumped_main(tmp_path)
    stopped_early = [Bounded(None, 0, 1.0, 5 * 900.0)]
    monkeypatch.setattr(search_pipeline, "bounded_search", lambda *_: iter(stopped_early))
    proof = prove(load_problem(tmp_path, weight=0))
    assert proof.best.objective == 5 * 900 and not proof.proved
