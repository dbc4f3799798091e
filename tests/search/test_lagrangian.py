"""Lagrangian relaxation: its parts against enumeration and differences, and its fronts."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from quick_set import slow_except

from wdnlab import evaluate, load_problem, network_resilience, pareto
from wdnlab.model import Pumping
from wdnlab.problem import DemandCase
from wdnlab.resilience import power_balance
from wdnlab.search.fronts import mopso
from wdnlab.search.fronts.dominance import objectives
from wdnlab.search.fronts.lagrangian import cheapest_choices, loss_prices, nearby_options
from wdnlab.search.programs import link_options

SIZES_MM = 80, 100, 150, 200, 250, 300, 400, 500


def comb(folder, side, valve=False):
    """Streets off a main, every third one joined to the next at its end, and two reservoirs."""
    rng = np.random.default_rng(0)
    cells = list(product(range(side), repeat=2))
    ends = [("R1", "0_0"), ("R2", f"{side - 1}_0")]
    ends += [(f"{x}_{y - 1}" if y else f"{x - 1}_0", f"{x}_{y}") for x, y in cells[1:]]
    ends += [(f"{x}_{side - 1}", f"{x + 1}_{side - 1}") for x in range(0, side - 1, 3)]
    rows = ["[JUNCTIONS]", *(f"{x}_{y} {rng.uniform(0, 9)} {rng.uniform(1, 4)}" for x, y in cells)]
    rows += ["[RESERVOIRS]", "R1 60", "R2 57", "[PIPES]"]
    rows += [f"P{n} {a} {b} {rng.uniform(99, 400)} 200 130" for n, (a, b) in enumerate(ends)]
    rows += ["[VALVES]", "V 1_2 2_2 100 TCV 5"] * valve
    (folder / "comb.inp").write_text("\n".join([*rows, "[OPTIONS]", "Units LPS", "[END]"]))
    prices = "".join(f"{size},{size**1.5 / 50}\n" for size in SIZES_MM)
    (folder / "prices.csv").write_text("diameter_mm,cost_per_m\n" + prices)
    return load_problem(folder / "comb.inp", catalog=folder / "prices.csv", min_pressure=20)


@pytest.mark.parametrize("seed", range(10))
def test_message_passing_is_exact_on_a_tree(seed):
    rng = np.random.default_rng(seed)
    ends = np.array([rng.integers(np.arange(1, 7)), np.arange(1, 7)])
    diameter_m = np.array(SIZES_MM)[rng.integers(1, 4, 6) + np.arange(-1, 2)[:, None]] / 1000
    cost, reward = rng.random((3, 6)), 10 * rng.random(7)

    def total(choices):
        chosen_m = diameter_m[choices, range(6)]
        meeting = [chosen_m[(ends == node).any(axis=0)] for node in range(7)]
        return cost[choices, range(6)].sum() - reward @ [m.mean() / m.max() for m in meeting]

    found = cheapest_choices(ends, diameter_m[..., None], cost[..., None], reward[:, None])
    least = min(map(total, product(range(3), repeat=6)))
    assert total(found[:, 0]) == pytest.approx(least)


def test_loss_prices_agree_with_finite_differences(tmp_path):
    problem = comb(tmp_path, 4)
    network, diameter_m = problem.network, np.full((1, len(problem.sized)), 0.1)
    design = evaluate(replace(problem, engine="builtin"), diameter_m)
    balance = power_balance(problem.model, design)
    prices = loss_prices(network, balance, 1 / balance.spare, np.zeros_like(design.pressure_m))
    loss_m = (balance.head_m[..., network.start] - balance.head_m[..., network.end])[0, 0]
    falls = []
    for length_m in network.length_m * (1 + 0.01 * np.eye(len(loss_m))):
        other = replace(problem, network=replace(network, length_m=length_m), engine="builtin")
        after = network_resilience(other, evaluate(other, diameter_m))
        falls.append((network_resilience(problem, design) - after)[0])
    assert 0.01 * loss_m * prices[0, 0] == pytest.approx(falls, rel=0.03, abs=1e-6)


def test_a_pipe_moves_only_to_sizes_on_offer(tmp_path):
    problem = comb(tmp_path, 2)
    problem = replace(problem, optional=np.arange(6) >= 4)
    options = link_options(problem.model)
    options.cost[0, [2, 4, 5]] = options.cost[1, 4:] = np.inf
    present = problem.model.decisions.nearest(np.array([[150, 150, 80, 500, 0, 80]]) / 1000)
    choices = nearby_options(problem.model, options, present)
    assert (1000 * problem.sizes.options_m[choices[..., 0].T]).round().tolist() == [
        [80, 150, 300],
        [100, 150, 150],
        [80, 80, 100],
        [400, 500, 500],
        [0, 0, 0],
        [80, 80, 100],
    ]


@pytest.mark.parametrize(
    "kind", slow_except(["plain", "valve", "pumped", "two cases"], quick=["pumped"])
)
def test_relaxation_beats_the_swarm_alone_and_repeats(tmp_path, monkeypatch, kind):
    problem = comb(tmp_path, 14, valve=kind == "valve")
    if kind == "pumped":
        problem = replace(problem, pumping=Pumping(0, 1e4, 0, 10))
    if kind == "two cases":
        demand_m3_s = problem.cases[0].demand_m3_s
        problem = replace(problem, cases=(*problem.cases, DemandCase("other", demand_m3_s[::-1])))
    front = pareto(problem, against="resilience", budget=1200).designs
    if kind == "plain":
        again = pareto(problem, against="resilience", budget=1200).designs
        assert np.array_equal(front.position, again.position)
    assert evaluate(
        replace(problem, engine="epanet"), front.diameter_m, front.head_m
    ).feasible.all()
    monkeypatch.setattr(mopso, "relaxation", lambda *_: [])
    alone = pareto(problem, against="resilience", budget=1200).designs
    ours, theirs = (objectives(problem.model, designs, "resilience") for designs in (front, alone))
    beaten = (ours[:, None] < theirs).all(axis=2).any(axis=0)
    assert beaten.mean() > 0.6
