"""The bound for any network never exceeds the optimum that brute force finds."""

import json
from collections import deque
from itertools import product

import numpy as np
import pytest
from random_problems import write_problem

from wdnlab import evaluate, load_problem
from wdnlab.cli import run
from wdnlab.search.exact.relaxation import relaxed_bounds

SIZES, PRICES = [80, 130, 200, 300], [20, 33, 52, 90]


def two_sources(seed, pumped=False):
    rng = np.random.default_rng(seed)
    nodes = "".join(f"{x} {rng.integers(0, 15)} {rng.integers(2, 25)}\n" for x in "ABCD")
    ends = "R A", "A B", "B C", "A C", "C S", "B D"
    pipes = "".join(f"P{n} {x} {rng.integers(200, 900)} 200 130\n" for n, x in enumerate(ends))
    pump = "[PUMPS]\nU R B HEAD C\n[CURVES]\nC 10 5\n" * pumped
    sources = f"[RESERVOIRS]\nR 50\nS {rng.integers(40, 56)}\n"
    return f"[JUNCTIONS]\n{nodes}{sources}[PIPES]\n{pipes}{pump}[OPTIONS]\nUnits LPS"


@pytest.mark.parametrize("seed", range(16))
def test_no_bound_exceeds_the_optimum(tmp_path, seed):
    limit = [{}, {"max_velocity": 1}, {"max_headloss": 8}, {"max_velocity": 1.2}][seed % 4]
    text = two_sources(seed, pumped=seed % 4 == 3)
    write_problem(tmp_path, text, SIZES, PRICES)
    problem = load_problem(tmp_path, min_pressure=28, **limit)
    every = evaluate(problem, list(product(problem.sizes.diameter_m, repeat=6)))
    optimum = every.objective[every.feasible].min()
    bound = deque(relaxed_bounds(problem.model, 30), maxlen=1).pop()
    assert bound <= optimum * (1 + 1e-9)
    assert bound > every.objective.min() or optimum < 1.3 * every.objective.min()


def test_prove_says_how_far_from_the_best_possible_it_can_be(tmp_path, capsys):
    write_problem(tmp_path, two_sources(0), SIZES, PRICES)
    assert run(["prove", str(tmp_path), "--min-pressure", "28", "--time-limit", "1", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert not result["proved"] and 0.6 * result["total_cost"] < result["lower_bound"]
    assert (
        f"No design costs less than {result['lower_bound']:,.2f}; this one is" in result["reason"]
    )
