"""The folder that `wdnlab new` starts a user with."""

import re

import numpy as np
import pytest
from inp_samples import CASES, PRICES, varied

from wdnlab import load_problem
from wdnlab.cli import run


def test_new_writes_a_folder_that_optimizes_and_whose_examples_all_work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "town.inp").write_bytes(varied("", ("J5", '"$São \\5"')).encode("cp1252"))
    assert run(["new", "town.inp"]) == 0
    assert run(["optimize", "town", "--method", "paper", "--attempts", "2"]) == 0
    path = tmp_path / "town" / "problem.toml"
    text = path.read_text(encoding="utf-8")
    path.write_text(re.sub(r"(?m)^# (?=\[|\S+ = )", "", text), encoding="utf-8")
    problem = load_problem("town")
    assert problem.cases[1].demand_m3_s[4] == pytest.approx(0.020)
    assert problem.optional.any() and problem.pays_for_energy and len(problem.sized) == 6


def test_new_takes_a_price_list_and_never_writes_over_a_folder(tmp_path, capsys):
    (tmp_path / "mine.txt").write_text(PRICES)
    line = ["new", str(CASES / "clean.inp"), str(tmp_path / "a"), "--min-pressure", "22.5"]
    assert run([*line, "--catalog", str(tmp_path / "mine.txt")]) == 0
    assert run(line) == 2 and "exists already" in capsys.readouterr().err
    problem = load_problem(tmp_path / "a")
    assert problem.sizes.cost_per_m[0] == 6 and np.all(problem.limits.min_pressure_m == 22.5)


def test_new_copies_a_bundled_problem(tmp_path):
    assert run(["new", "network2", str(tmp_path / "copy")]) == 0
    assert load_problem(tmp_path / "copy").pumping == load_problem("network2").pumping


def test_new_writes_nothing_for_a_bad_network(tmp_path):
    assert run(["new", str(CASES / "island.inp"), str(tmp_path / "a")]) == 2
    assert not list(tmp_path.iterdir())
