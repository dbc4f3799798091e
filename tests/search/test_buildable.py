"""Few sizes, no constrictions, no odd size in a short pipe, and a bill to order from."""

import csv
import json
from itertools import product

import numpy as np
import pytest
from pytest import approx

from wdnlab import evaluate, load_problem, optimize, prove, verify
from wdnlab.cli import run
from wdnlab.report.designs.violations import list_violations

PRICES = {80: 21, 100: 30, 125: 43, 150: 55, 200: 90}
MAIN = ["R A", "A B", "B C", "C D", "D E"]


def network(folder, lengths, demands, ends=MAIN, **keys):
    nodes = "".join(f"{name} 0 {demand}\n" for name, demand in zip("ABCDE", demands, strict=True))
    rows = enumerate(zip(ends, lengths, strict=True), start=1)
    pipes = "".join(f"P{at} {pair} {length} 200 130\n" for at, (pair, length) in rows)
    text = f"[JUNCTIONS]\n{nodes}[RESERVOIRS]\nR 40\n[PIPES]\n{pipes}[OPTIONS]\nUnits LPS\n"
    (folder / "net.inp").write_text(text)
    rows = "".join(f"{size},{price}\n" for size, price in PRICES.items())
    (folder / "prices.csv").write_text(f"diameter_mm,cost_per_m\n{rows}")
    return load_problem(folder / "net.inp", catalog=folder / "prices.csv", min_pressure=20, **keys)


def random_network(folder, seed, is_looped, **keys):
    rng = np.random.default_rng(seed)
    lengths, demands = (
        rng.integers(100, 900, 5 + is_looped),
        rng.integers(0, 9, 5) + [0, 0, 0, 0, 2],
    )
    return network(folder, lengths, demands, MAIN + ["A E"] * is_looped, **keys)


def least_cost(problem, is_allowed):
    every = [each for each in product(PRICES, repeat=len(problem.sized)) if is_allowed(each)]
    designs = evaluate(problem, np.array(every) / 1000)
    return designs.total_cost[designs.feasible].min()


@pytest.mark.parametrize(
    ("seed", "is_looped", "most"), [(0, 0, 1), (1, 0, 2), (2, 1, 2), (3, 1, 1)]
)
def test_the_few_sizes_are_the_best_there_are(tmp_path, seed, is_looped, most):
    free = random_network(tmp_path, seed, is_looped)
    expected = least_cost(free, lambda sizes: len(set(sizes)) <= most)
    assert expected > least_cost(free, bool)
    problem = random_network(tmp_path, seed, is_looped, max_sizes=most)
    best, proof = optimize(problem).best, prove(problem, 20)
    assert len(set(best.diameter_m)) <= most and best.total_cost == approx(expected)
    assert proof.lower_bound <= expected + 1e-6 and proof.best.total_cost == approx(expected)


def test_no_pipe_of_a_main_is_narrower_than_both_its_neighbours(tmp_path):
    def is_allowed(sizes):  # A has a branch, and the loop runs P2, P3, P4, P5, P6
        return all(sizes[at] >= min(sizes[at - 1], sizes[at + 1]) for at in (2, 3, 4))

    for seed in 18, 24:
        free = random_network(tmp_path, seed, True)
        problem = random_network(tmp_path, seed, True, no_constrictions=True)
        best = optimize(problem).best
        assert is_allowed(best.diameter_m) and best.total_cost == approx(
            least_cost(free, is_allowed)
        )
        assert best.total_cost > least_cost(free, bool)


def test_both_are_limits_like_any_other(tmp_path):
    problem = network(tmp_path, [100] * 5, [1] * 5, max_sizes=2, no_constrictions=True)
    design = verify(problem, [0.2, 0.15, 0.08, 0.15, 0.08])
    assert [str(each) for each in list_violations(problem.model, design)] == [
        "pipe P3: its size is 80, but both its neighbours have at least 150 mm",
        "the design has 3 sizes, but the maximum is 2",
    ]
    assert verify(problem, [0.15, 0.08, 0.08, 0.15, 0.08]).feasible


def test_the_summary_says_what_they_cost(tmp_path, capsys):
    free = random_network(tmp_path, 2, True)
    files = [str(tmp_path / "net.inp"), f"--catalog={tmp_path / 'prices.csv'}"]
    assert run(["optimize", *files, "--min-pressure=20", "--max-sizes=1", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    added = result["total_cost"] - least_cost(free, bool)
    assert result["criteria_cost"] == {"number of sizes": approx(added)}


def test_a_short_pipe_gets_its_neighbours_size(tmp_path):
    problem = network(tmp_path, [800, 1, 1, 800, 300], [0, 0, 0, 20, 0.5])
    cheapest, tidy = prove(problem).best, optimize(problem).best
    assert max(cheapest.diameter_m[1:3]) < 0.15
    assert (1000 * tidy.diameter_m).round().tolist() == [150, 150, 150, 150, 80]


SUPPLIER = """Item code,Description,Material,Outside diameter (mm),Wall (mm),Class,Price (EUR/m)
=A-110,PE100 pipe 110,PE,110,6.6,PN10,20
A-160,PE100 pipe 160,PE,160,9.5,PN10,40
"""


def test_the_bill_has_the_lists_own_words_and_adds_up_by_group(tmp_path):
    network(tmp_path, [100, 200, 300, 400, 500], [1] * 5)
    (tmp_path / "prices.csv").write_text(SUPPLIER)
    files = [str(tmp_path / "net.inp"), f"--catalog={tmp_path / 'prices.csv'}"]
    files += ["--group=name=mains; pipes=P1,P3; min_diameter_mm=90"]
    design = "--diameters=141,141,96.8,96.8,96.8"
    assert run(["evaluate", *files, design, f"--bill={tmp_path / 'bill.csv'}"]) == 0
    rows = list(csv.DictReader((tmp_path / "bill.csv").read_text("utf-8-sig").splitlines()))
    assert ",".join(rows[0]).startswith("item,id,from,to,count,diameter_mm,length_m,cost_per_m,")
    keys = "code description material outside_diameter_mm pressure_class currency length_m cost"
    assert [[row[key] for key in keys.split()] for row in rows if row["item"] == "size"] == [
        ["'=A-110", "PE100 pipe 110", "PE", "110.0", "PN10", "EUR", "1200.0", "24000.0"],
        ["A-160", "PE100 pipe 160", "PE", "160.0", "PN10", "EUR", "300.0", "12000.0"],
    ]
    groups = {row["id"]: float(row["cost"]) for row in rows if row["item"] == "group"}
    assert groups == {"mains": 100 * 40 + 300 * 20, "other pipes": 200 * 40 + 900 * 20}
    assert run(["evaluate", *files, f"--diameters={tmp_path / 'bill.csv'}"]) == 0
