"""Each pipe's product, pressure and cost, and why it has its size."""

import re
from pathlib import Path

import numpy as np
import pytest
from inp_samples import problem_of
from pytest import approx
from test_design_report import Report, figure
from towns import plain_run

from wdnlab import designed_inp, load_problem, prove, verify
from wdnlab.cli import run
from wdnlab.report.pages.design_report import html_report

MAIN = (
    "[JUNCTIONS]\nA 70 2\nB 42 4\n[RESERVOIRS]\nR 100\n[PIPES]\n1 R A 900 100 140\n"
    "2 A B 700 100 140\n[OPTIONS]\nUnits LPS"
)
PE = """Material,Outside diameter (mm),Wall (mm),PN,Price per m
PE100,63,2.5,6,3
PE100,63,3.8,10,4.5
PE100,90,3.5,6,6
PE100,90,5.4,10,9
PE100,110,4.2,6,9
PE100,110,6.6,10,13
"""


@pytest.fixture
def main(tmp_path):
    (tmp_path / "pe.csv").write_text(PE)
    return lambda **more: problem_of(MAIN, catalog=tmp_path / "pe.csv", min_pressure=10, **more)


@pytest.mark.parametrize(("surge_m", "lower_class"), [(0, "6"), (10, "10")])
def test_the_sheet_has_each_product_at_the_design_flow(main, surge_m, lower_class):
    problem = main(surge=surge_m, max_static_pressure=58.5)  # the static case is the critical one
    proof = prove(problem)
    upper, lower = Report(html_report(problem, proof.best)).table("Links")
    assert re.fullmatch(rf"PE100, \d+ mm outside, PN ?{lower_class}", lower["Product"])
    assert [figure(x["Flow"]) for x in (upper, lower)] == approx([6, 4])
    assert [figure(x["Highest pressure"]) for x in (upper, lower)] == [30 + surge_m, 58 + surge_m]
    assert figure(lower["Rating"]) == approx(10.2 * int(lower_class), abs=0.1)
    assert figure(upper["Cost"]) + figure(lower["Cost"]) == approx(proof.best.total_cost)
    sizes_m = problem.sizes.diameter_m
    every = [verify(problem, [one, other]) for one in sizes_m for other in sizes_m]
    assert proof.proved and proof.best.total_cost == min(x.total_cost for x in every if x.feasible)


def test_why_this_size_agrees_with_epanet():
    problem = load_problem("two-loop")
    best, sizes_m = prove(problem).best, problem.sizes.diameter_m
    rows = Report(html_report(problem, best)).table("One size smaller")
    assert len(rows) == (best.diameter_m > sizes_m[0]).sum()
    for row in rows:
        pipe, diameter_m = problem.pipe_ids.index(row["Pipe"]), best.diameter_m.copy()
        diameter_m[pipe] = sizes_m[sizes_m < diameter_m[pipe]].max()
        smaller = verify(problem, diameter_m)
        pressure_m = plain_run(designed_inp(problem, smaller)).pressure_m[0]
        node, by_m = re.fullmatch(r"Node (\d): .* is (\S+) under .*", row["But then"]).groups()
        assert node == problem.network.junction_ids[pressure_m.argmin()]
        assert figure(by_m) == approx(30 - pressure_m.min(), abs=0.02)
        assert figure(row["It would save"]) == best.total_cost - smaller.total_cost


def test_a_joint_has_one_elevation():
    problem = load_problem("village", split_pipes=True)
    report = Report(html_report(problem, prove(problem).best))
    elevations = {row["Node"]: figure(row["Elevation"]) for row in report.table("Nodes")}
    path = report.table("Along this grade line")
    assert any("joint" in row["Node"] for row in path)
    assert [figure(row["Elevation"]) for row in path] == [elevations[x["Node"]] for x in path]


def test_no_absurd_pressure_is_shown(tmp_path, capsys):
    town = Path(__file__).parents[1] / "data" / "claim-cases" / "weak_pump.inp"
    (tmp_path / "town.inp").write_text(town.read_text() + "\n")
    narrow = ["--diameters", "200,5,5", "--days=7", "--report", str(tmp_path / "r.html")]
    assert run(["evaluate", str(tmp_path / "town.inp"), "--min-pressure=20", *narrow]) == 0
    page = Report((tmp_path / "r.html").read_text("utf-8")).text
    for text in "".join(capsys.readouterr()), page:
        figures = np.array(
            [*map(figure, re.findall(r"(?<![\w.])[-−]\d[\d,]*", text.replace("−", "-")))]
        )
        assert "cut off" in text and figures.min(initial=0) >= -1000


@pytest.mark.parametrize("units", ["si", "us"])
def test_one_size_smaller_is_the_next_product_that_is_strong_enough(main, units):
    problem = main(surge=10, units=units)
    bores_m = 0.090 - 2 * 0.0035, 0.090 - 2 * 0.0054
    upper, lower = Report(html_report(problem, verify(problem, bores_m))).table("One size smaller")
    assert re.fullmatch(r"PE100, 63 mm outside, PN ?6", upper["Smaller"])
    assert re.fullmatch(r"PE100, 63 mm outside, PN ?10", lower["Smaller"])
    assert [figure(x["It would save"]) for x in (upper, lower)] == [900 * 3, 700 * 4.5]
