"""Units: in options, in EPANET 2.3's files, and in what is shown."""

import csv
import json
from pathlib import Path

import pytest
from openpyxl import load_workbook
from pytest import approx

from wdnlab import InputError, evaluate, load_problem
from wdnlab.cli import run

CASES = Path(__file__).parents[1] / "data" / "fault-cases"
ONE_PIPE = """[JUNCTIONS]
=J 100 500
[RESERVOIRS]
R 250
[PIPES]
P R =J 1000 8 130
[OPTIONS]
Units GPM
"""


@pytest.fixture
def us_network(tmp_path):
    (tmp_path / "us.inp").write_text(ONE_PIPE)
    (tmp_path / "prices.csv").write_text("Diameter (in),Price ($/ft)\n6,20\n8,30\n")
    return [str(tmp_path / "us.inp"), "--catalog", str(tmp_path / "prices.csv")]


@pytest.mark.parametrize(
    ("text", "metres"),
    [
        ("40psi", 28.13),
        ("2.5 bar", 25.49),
        ("300kPa", 30.59),
        ("100ft", 30.48),
        ("30", 30),
        (30, 30),
    ],
)
def test_a_pressure_takes_a_unit(text, metres):
    limits = load_problem("two-loop", min_pressure=text, max_velocity="5ft/s").limits
    assert limits.min_pressure_m == approx(metres, abs=0.02)
    assert limits.max_water_velocity_m_s == approx(1.524)


@pytest.mark.parametrize("text", ["40gpm", "psi", "4,5", "1e999psi", "40 psi psi", "", "nan"])
def test_a_wrong_unit_is_refused(text):
    with pytest.raises(InputError, match="--min-pressure must be a number"):
        load_problem("two-loop", min_pressure=text)


def test_a_problem_file_takes_units_too(us_network, tmp_path):
    text = 'network = "us.inp"\nunits = "si"\n[limits]\nmin_pressure_m = "40 psi"\n'
    (tmp_path / "problem.toml").write_text(text)
    problem = load_problem(tmp_path)
    assert (problem.units, problem.limits.min_pressure_m) == ("si", approx(28.13, abs=0.02))


def test_a_us_network_is_shown_in_its_own_units(us_network, capsys):
    """By hand: 500 gpm runs at 3.19 ft/s in 8 in, and loses 5.06 ft in 1,000."""
    assert run(["evaluate", *us_network, "--diameters", "8in", "--min-pressure", "70psi"]) == 0
    shown = capsys.readouterr().out
    assert all(word in shown for word in ("(gpm)", "(psi)", "(in)", "500.0", "3.19", "70.00"))
    assert f"{0.4333 * (150 - 5.06):.1f}" in shown and "(m)" not in shown
    assert run(["evaluate", *us_network, "--units", "si"]) == 0
    assert "203.2" in (shown := capsys.readouterr().out) and "psi" not in shown


def test_a_bare_number_beside_a_us_network_gets_a_notice(us_network, capsys):
    assert run(["evaluate", *us_network, "--fire-flow", "10", "--min-pressure", "20psi"]) == 0
    said = capsys.readouterr().err
    assert "--fire-flow 10 is in L/s. For gpm, write 10gpm." in said and "20psi" not in said


def test_json_stays_si(us_network, capsys):
    assert run(["evaluate", *us_network, "--min-pressure", "70psi", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["diameter_mm"] == {"P": 203.2}
    assert " psi" not in json.dumps(result) and "44.18 m" in result["failures"][0]["message"]


def test_the_bill_and_the_report_follow_the_network(us_network, tmp_path):
    files = "--bill", str(tmp_path / "bill.csv"), "--report", str(tmp_path / "report.html")
    assert run(["evaluate", *us_network, *files]) == 0
    size, *_ = csv.DictReader((tmp_path / "bill.csv").read_text("utf-8-sig").splitlines())
    figures = [float(size[key]) for key in ("diameter_in", "length_ft", "cost_per_ft", "cost")]
    assert figures == [8, 1000, 30, 30_000]
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "Pipe P: 8 in" in report and "Cost per ft" in report and "(mm)" not in report


def test_a_bill_named_xlsx_is_a_workbook_whose_text_stays_text(us_network, tmp_path):
    assert run(["evaluate", *us_network, "--bill", str(tmp_path / "bill.xlsx")]) == 0
    *_, last = load_workbook(tmp_path / "bill.xlsx").active.rows
    assert (last[3].value, last[3].data_type, last[8].value) == ("=J", "s", 30_000)


@pytest.mark.parametrize(
    ("name", "pressures_m"),
    [
        ("psi_with_metric_flows", [68.423, 31.655, 31.695]),
        ("metric_pressure_with_us_flows", [53.91, 53.451, 51.29]),
        ("specific_gravity_setting", [68.423, 36.0, 36.041]),
        ("specific_gravity_emitter", [53.116, 27.281]),
    ],
)
def test_pressure_units_are_read_as_epanet_2_3_reads_them(name, pressures_m):
    problem = load_problem(CASES / f"{name}.inp")
    design = evaluate(problem, problem.own_diameter_m)
    assert design.pressure_m[0] == approx(pressures_m, abs=0.02)
