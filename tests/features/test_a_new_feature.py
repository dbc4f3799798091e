"""One file is added to a copy of the package, as docs/extending.md says. Nothing else changes."""

import json
import os
import shutil
import subprocess
import sys
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from towns import plain_run

import wdnlab

FEATURE = Path(__file__).with_name("valve_settings.py")
NETWORK = """[JUNCTIONS]
A 40 0
B 40 0
C 36 8
[RESERVOIRS]
R 100
[PIPES]
P1 R A 500 {} 130
P2 B C 700 {} 130
P3 B C 500 {} 130
[VALVES]
V1 A B 150 PRV {}
[COORDINATES]
R 0 0
A 100 0
B 200 0
C 300 60
[OPTIONS]
Units LPS
"""
PRICES = {50: 8, 80: 14, 150: 38}
SETTINGS = {20: 0, 30: 100, 40: 300}
PROBLEM = "valve.inp", "--catalog", "prices.csv", "--min-pressure", "25", "--choose-valve", "V1"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("copy")
    shutil.copytree(Path(wdnlab.__file__).parent, folder / "wdnlab")
    shutil.copy(FEATURE, folder / "wdnlab" / "features")
    (folder / "networks").mkdir()
    (folder / "valve.inp").write_text(NETWORK.format(150, 150, 150, 30))
    rows = (f"{size},{price}\n" for size, price in PRICES.items())
    (folder / "prices.csv").write_text("".join(["diameter_mm,cost_per_m\n", *rows]))
    return folder


def run(folder, command, *options, most_l_s=9):
    """The output of a command of the copy."""
    line = [command, *PROBLEM, "--max-flow", str(most_l_s), *options]
    script = f"from wdnlab.cli import run; run({line})"
    variables = os.environ | {"PYTHONPATH": str(folder), "PYTHONUTF8": "1", "COLUMNS": "140"}
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=folder, env=variables, capture_output=True, check=True
    )
    return done.stdout.decode()


@pytest.fixture(scope="module")
def optimum():
    """The least cost and its setting, by trying every design in EPANET."""
    found = []
    for *sizes, setting in product(PRICES, PRICES, PRICES, SETTINGS):
        if plain_run(NETWORK.format(*sizes, setting)).pressure_m.min() >= 25:
            cost = np.dot([500, 700, 500], [PRICES[size] for size in sizes]) + SETTINGS[setting]
            found.append((cost, setting))
    return min(found)


@pytest.fixture(scope="module")
def designed(folder):
    files = "--out", "saved.inp", "--bill", "bill.csv", "--report", "report.html"
    return json.loads(run(folder, "optimize", "--budget", "3000", "--json", *files))


def test_the_manual_teaches_this_very_file():
    assert FEATURE.read_text() in (FEATURE.parents[2] / "docs" / "extending.md").read_text("utf-8")


def test_the_search_chooses_the_setting_and_saves_it(folder, designed, optimum):
    cost, setting = optimum
    assert setting == 40  # not the file's own, nor the cheapest
    assert designed["total_cost"] == cost and designed["costs"]["valve setting"] == 300
    assert designed["decisions"]["V1 setting"]["option"] == "high"
    assert "most flow rate" in [limit["name"] for limit in designed["limits"]]
    assert "V1 A B 150 PRV 40" in (folder / "saved.inp").read_text()


@pytest.mark.parametrize("name", ["saved.inp", "bill.csv"])
def test_a_saved_design_opens_again(folder, designed, name):
    read = json.loads(run(folder, "evaluate", "--diameters", name, "--json"))
    assert read["feasible"] and read["total_cost"] == designed["total_cost"]
    assert read["decisions"] == designed["decisions"]


def test_the_tables_and_the_report_show_both(folder, designed):
    page = (folder / "report.html").read_text("utf-8")
    assert "V1 setting" in page and "Maximum flow rate" in page
    assert "high" in page.partition("<svg")[2].partition("</svg>")[0]  # the map
    shown = run(folder, "evaluate", "--diameters", "saved.inp", most_l_s=7)
    assert "V1 setting" in shown and "Maximum flow rate" in shown and "2 violated" in shown


def test_a_proof_stays_true(folder, optimum):
    proof = json.loads(run(folder, "prove", "--time-limit", "2", "--json"))
    assert (proof["lower_bound"] or 0) <= optimum[0] <= proof["total_cost"]
    assert not proof["proved"] or proof["total_cost"] == optimum[0]
