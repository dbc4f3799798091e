"""Proofs, against brute force and against optima that were found by enumeration."""

from itertools import islice

import numpy as np
import pytest
from pytest import approx
from random_problems import feasible_designs, tiny_problem

from wdnlab import InputError, load_problem, prove
from wdnlab.search.exact import bounded_search, branch, exact_front_search
from wdnlab.search.jobs import last
from wdnlab.search.proofs import is_proved, proof_of


@pytest.fixture
def little_trying(monkeypatch):
    """A tiny problem would be settled by trying every design. This makes the bounds do the work."""
    monkeypatch.setattr(branch, "TRIED", 16)


@pytest.mark.parametrize("seed", range(60))
def test_every_bound_holds_and_the_optimum_is_that_of_brute_force(tmp_path, little_trying, seed):
    problem = tiny_problem(tmp_path, seed)
    least = feasible_designs(problem).objective.min(initial=np.inf)
    model = problem.model
    reports = list(bounded_search(model))
    highest = max(report.bound for report in reports)
    assert model.comparable_cost(highest) <= model.comparable_cost(least) + 0.05
    proved = [is_proved(model, report) for report in reports]
    assert proved[-1] and proved == sorted(proved)
    for best, *_ in reports[proved.index(True) :]:
        assert (best.objective if best else np.inf) == approx(least, abs=0.05)


@pytest.mark.parametrize("seed", range(100, 130))
def test_the_front_is_that_of_brute_force(tmp_path, little_trying, seed):
    problem = tiny_problem(tmp_path, seed)
    everything, front = feasible_designs(problem), last(exact_front_search(problem.model))
    expected, lowest_m = [], np.inf
    for cost, head_m in sorted(zip(everything.pipe_cost.round(4), everything.head_m, strict=True)):
        if head_m < lowest_m - 1e-6:
            expected.append(cost)
            lowest_m = head_m
    assert front.complete
    assert (front.designs.pipe_cost.tolist() if front.designs else []) == approx(expected)


@pytest.mark.parametrize(
    ("name", "options", "pipe_cost", "head_m"),
    [
        ("grande-setor", {}, 1_662_535.10, 13.6545),
        ("grande-setor", {"weight": 0.2}, 1_943_822.20, 10.0584),
        ("grande-setor", {"weight": 0.8}, 1_646_563.70, 14.1657),
        ("grande-setor", {"head": 9}, 2_467_394.30, 9),
        ("grande-setor", {"head": 15}, 1_622_270.10, 15),
        ("network2", {}, 2_509_000, 48.48),
        ("network2", {"pump": 6}, 2_228_500, 60.46),
        pytest.param(
            "network2", {"continuous_head": True}, 2_569_500, 45.7057, marks=pytest.mark.slow
        ),
    ],
)
def test_the_known_optima(name, options, pipe_cost, head_m):
    proof = prove(load_problem(name, **options), None)
    assert proof.proved
    assert proof.best.pipe_cost == approx(pipe_cost, abs=0.01)
    assert proof.best.head_m == approx(head_m, abs=5e-4)
    assert proof.lower_bound <= proof.best.total_cost


@pytest.mark.parametrize("pump", [1, 2, 3])
def test_pumps_1_to_3_are_proved_too_weak(pump):
    proof = prove(load_problem("network2", pump=pump))
    assert (proof.proved, proof.best) == (True, None)
    assert "node 2" in proof.reason
    assert "41.14 m" in proof.reason


def test_a_proof_cut_short_has_an_honest_bound():
    model = load_problem("network2").model
    proof = proof_of(model, last(islice(bounded_search(model), 60)), "")
    assert not proof.proved
    assert 3e6 < proof.lower_bound < 4_095_257 < proof.best.total_cost


def test_a_proof_that_fills_its_memory_gives_up(monkeypatch):
    monkeypatch.setattr(branch, "MOST_ARCS", 2000)
    proof = prove(load_problem("network2", pump=6))
    assert not proof.proved
    assert proof.lower_bound < 2_228_500 + 1_978_241


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "why"),
    [({"sources": 2}, "several sources"), ({"extra": "[VALVES]\nV J0 J1 100 TCV 5"}, "valves")],
)
def test_where_there_is_no_full_proof_there_is_a_bound_but_no_exact_front(tmp_path, changes, why):
    problem = tiny_problem(tmp_path, 0, **changes)
    assert 0 < prove(problem).lower_bound <= feasible_designs(problem).total_cost.min() + 0.01
    with pytest.raises(InputError, match=why):
        next(exact_front_search(problem.model))
