"""The chain method's bound never exceeds the optimum, and on a sparse network it comes near it."""

from itertools import islice
from math import inf

import numpy as np
import pytest
from random_problems import feasible_designs, random_inp, tiny_problem, write_problem

import wdnlab
from wdnlab.search.abilities import CHAINS, can, why_not
from wdnlab.search.chains import chain_bounds
from wdnlab.search.exact.relaxation import relaxed_bounds

SIZES, PRICES = [80, 130, 200, 300], [20, 33, 52, 90]
LIMIT = "limits.min_pressure_m = 25"


def bound_of(problem, steps=60):
    return max(islice(chain_bounds(problem.model, has_time_limit=False), steps), default=0)


def suitable_problems(folder, seeds, sources):
    problems = (tiny_problem(folder / str(seed), seed, sources) for seed in seeds)
    return [each for each in problems if can(CHAINS, each.model)]


@pytest.mark.parametrize("sources", [1, 2])
@pytest.mark.parametrize("first", [0, *(pytest.param(x, marks=pytest.mark.slow) for x in (8, 16))])
def test_no_bound_exceeds_the_optimum_of_brute_force(tmp_path, first, sources):
    problems = suitable_problems(tmp_path, range(first, first + 8), sources)
    assert problems
    for problem in problems:
        if sources > 1 and problem.pumping and not problem.pumping.pumps:
            continue  # brute force cannot try every head
        assert bound_of(problem, 25) <= feasible_designs(problem).objective.min(initial=inf)


@pytest.mark.parametrize("seed", [0, *(pytest.param(x, marks=pytest.mark.slow) for x in (1, 2))])
def test_on_long_chains_the_bound_is_near_the_proved_optimum(tmp_path, seed):
    text = random_inp(np.random.default_rng(seed), 12, loops=2, formula=["H-W", "D-W"][seed % 2])
    problem = write_problem(tmp_path, text, [*SIZES, 450], [*PRICES, 160], LIMIT)
    proof = wdnlab.prove(problem)
    assert proof.proved
    assert 0.95 * proof.best.objective < bound_of(problem) <= proof.best.objective


def test_it_finds_that_a_network_has_no_design(tmp_path):
    """Each pipe of the ring could serve its own node, but no sizes serve them all."""
    nodes = "[JUNCTIONS]\nA 0 60\nB 0 60\nC 0 60\n[RESERVOIRS]\nR 31\n[PIPES]\n"
    ends = "R A", "A B", "B C", "C R"
    pipes = "".join(f"P{n} {x} 1000 200 130\n" for n, x in enumerate(ends))
    problem = write_problem(tmp_path, f"{nodes}{pipes}[OPTIONS]\nUnits LPS", SIZES, PRICES, LIMIT)
    assert can(CHAINS, problem.model) and bound_of(problem) < inf
    higher = wdnlab.load_problem(tmp_path, min_pressure=26)
    assert len(feasible_designs(problem).objective) and not len(feasible_designs(higher).objective)
    assert bound_of(higher, 1000) == inf


@pytest.mark.slow
def test_prove_takes_the_bound_of_the_chains(tmp_path):
    text = random_inp(np.random.default_rng(3), 14, loops=1, sources=2)
    problem = write_problem(tmp_path, text, [*SIZES, 450], [*PRICES, 160], LIMIT)
    proof = wdnlab.prove(problem, time_limit_s=None)
    relaxed = problem.model.comparable_cost(max(relaxed_bounds(problem.model, None)))
    assert relaxed < 0.9 * proof.best.total_cost < proof.lower_bound <= proof.best.total_cost


@pytest.mark.parametrize(
    ("extra", "obstacle"),
    [
        ("[DEMANDS]\nJ1 -5", "a well"),
        ("[STATUS]\nP5 Closed", "closed or optional pipes"),
        ("[EMITTERS]\nJ1 1", "emitters"),
    ],
)
def test_it_says_what_it_does_not_understand(tmp_path, extra, obstacle):
    text = random_inp(np.random.default_rng(0), 5, loops=2, extra=extra)
    assert why_not(CHAINS, write_problem(tmp_path, text, SIZES, PRICES, LIMIT).model) == obstacle


@pytest.mark.parametrize("length_m", range(800, 806))
def test_single_precision_does_not_raise_the_bound(tmp_path, length_m):
    """The only pipes to size are a branch, so the bound is the optimum itself."""
    text = (
        "[JUNCTIONS]\nA 0 5\nB 0 9\n[RESERVOIRS]\nR 50\nS 49\n[PIPES]\nOld R A 500 200 130\n"
        f"Older A S 500 200 130\nNew R B {length_m} 200 130\n[OPTIONS]\nUnits LPS"
    )
    toml = f'{LIMIT}\npipes.existing = ["Old", "Older"]'
    problem = write_problem(tmp_path, text, SIZES, [20.07, 47.13, 52.9, 90.3], toml)
    optimum = feasible_designs(problem).objective.min()
    assert 0.999 * optimum < bound_of(problem) <= optimum * (1 + 1e-12)
