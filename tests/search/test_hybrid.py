"""The hybrid search, against brute force, proofs and published records."""

from itertools import islice

import numpy as np
import pytest
from pytest import approx
from quick_set import slow_except
from random_problems import feasible_designs, random_inp, tiny_problem, write_problem

from wdnlab import evaluate, load_problem, optimize, prove
from wdnlab.search import hybrid
from wdnlab.search.hybrid.flows import resize_in_shrinking_region
from wdnlab.search.hybrid.mixes import as_mix, cheapest_mix, largest_sizes
from wdnlab.search.methods import search

SIZES_MM, PRICES = [80, 110, 150, 200, 300, 400, 600], [15, 22, 33, 50, 90, 140, 260]
PUMP = "[JUNCTIONS]\nS 0 0\n[PUMPS]\nU R0 S HEAD C\n[CURVES]\nC 300 20\n[PIPES]\nPS S J0 50 300 120"


@pytest.fixture
def one_round(monkeypatch):
    monkeypatch.setattr(hybrid, "round_budget", lambda problem: 1)


def finished(steps):
    """What a generator returns."""
    while True:
        try:
            next(steps)
        except StopIteration as stop:
            return stop.value


@pytest.mark.parametrize(
    ("name", "options", "total"),
    [
        ("grande-setor", {}, 2_272_309),
        ("network2", {}, 4_095_258),
        ("network2", {"continuous_head": True}, 4_064_983),
        ("two-loop", {}, 419_000),
        ("hanoi", {}, 6_081_128),
    ],
)
def test_its_default_budget_reaches_the_best_known(name, options, total):
    reports = search(load_problem(name, **options).model, "hybrid", seed=5)
    assert any(best and best.total_cost == approx(total, rel=5e-6) for best, _, _ in reports)


@pytest.mark.parametrize("seed", slow_except(range(24), quick=range(6)))
def test_every_kind_of_tiny_problem_ends_as_brute_force_does(tmp_path, one_round, seed):
    kinds = [{}, {"sources": 2}, {"extra": "[VALVES]\nV J0 J1 100 TCV 5"}, {"formulas": ["C-M"]}]
    problem = tiny_problem(tmp_path, 200 + seed, **kinds[seed % 4])
    least = feasible_designs(problem).objective.min(initial=np.inf)
    best = optimize(problem, "hybrid").best
    assert (best.objective if best else np.inf) == approx(least, rel=1e-4, abs=0.05)


def test_on_a_tree_too_large_for_the_swarm_it_meets_the_proof(tmp_path, one_round):
    inp = random_inp(np.random.default_rng(1), junctions=60, loops=0)
    problem = write_problem(tmp_path, inp, SIZES_MM, PRICES, "[limits]\nmin_pressure_m = 15")
    proof = prove(problem, None)
    assert proof.proved
    assert optimize(problem, "hybrid", 1).best.total_cost == approx(proof.lower_bound, rel=1e-3)


@pytest.mark.parametrize("extra", ["", PUMP], ids=["gravity", "pump"])
def test_a_mix_is_cheaper_than_the_design_it_rounds_to_but_not_by_much(tmp_path, extra):
    inp = random_inp(np.random.default_rng(2), junctions=60, loops=8, extra=extra)
    problem = write_problem(tmp_path, inp, SIZES_MM, PRICES, "[limits]\nmin_pressure_m = 15")
    start = evaluate(problem, np.full(len(problem.sized), 0.4))
    mix = finished(
        resize_in_shrinking_region(
            finished(resize_in_shrinking_region(as_mix(problem.model, start, np.inf)))
        )
    )
    design = evaluate(problem, problem.model.decisions.values(largest_sizes(mix)))
    assert design.pressure_m.min() > 14
    assert mix.objective < design.objective < 1.2 * mix.objective < 0.7 * start.objective


def test_shifts_of_the_flows_keep_every_demand_met():
    problem = load_problem("hanoi")
    network, mix = (
        problem.network,
        as_mix(problem.model, evaluate(problem, np.full(34, 0.762)), np.inf),
    )
    for _ in range(5):
        mix = cheapest_mix(mix, 0.5)
        inflow = np.bincount(network.end, mix.flow_m3_s[0], 32)
        outflow = np.bincount(network.start, mix.flow_m3_s[0], 32)
        assert (inflow - outflow)[:31] == approx(network.demand_m3_s, abs=1e-6)


def test_the_same_seed_gives_the_same_run_and_another_does_not(one_round):
    def run(seed):
        reports = search(load_problem("two-loop").model, "hybrid", seed)
        return [(best and float(best.total_cost), count) for best, count, _ in reports]

    assert run(1) == run(1) != run(2)


def test_it_does_not_start_from_the_design_in_the_file(tmp_path):
    inp = random_inp(np.random.default_rng(3), junctions=8, loops=2)
    runs = []
    for text in inp, inp.replace(" 200 ", " 110 "):
        problem = write_problem(tmp_path, text, SIZES_MM, PRICES, "[limits]\nmin_pressure_m = 15")
        runs.append([report.best.total_cost for report in islice(search(problem.model), 200)])
    assert runs[0] == runs[1]
