"""A schedule is judged by EPANET's flows, and the saved file has the tariff."""

import os
import re
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest
from inp_samples import problem_of
from plain_epanet import Plain
from pytest import approx
from towns import node_in_epanet, plain_run, pump_in_epanet

from wdnlab import designed_inp, load_problem, optimize, review, verify
from wdnlab.cli import run
from wdnlab.report.designs.json import design_json

CASES = Path(__file__).parents[1] / "data" / "claim-cases"
TARIFF = "7-23=0.24,23-7=0.09"


@pytest.mark.parametrize("name", ["real_starts", "pump_into_full_tank", "pump_against_shut_valve"])
def test_the_verdict_on_a_timetable_follows_the_flows(name):
    problem = load_problem(CASES / f"{name}.inp", max_starts=12, days=0)
    rng, verdicts = np.random.default_rng(1), set()
    for share in np.linspace(0, 1, 12):
        design = verify(problem, rng.random(24) < share**2)
        saved, result = designed_inp(problem, design), design_json(problem.model, design)
        pump = pump_in_epanet(saved, "Booster")
        is_in_vain = pump["idle_hours"] > 0 or node_in_epanet(saved, "Tower")["spilt_m3"] > 0
        faults = {each["quantity"] for each in result["failures"]}
        assert bool(faults & {"flow", "inflow"}) == is_in_vain
        assert result["starts"]["Booster"] == pump["starts"]
        verdicts.add(is_in_vain)
    assert len(verdicts) == 2


def test_a_pump_that_fills_a_full_tank_gets_a_warning_without_a_schedule_too():
    text = re.sub(r"LINK.*", "", (CASES / "pump_into_full_tank.inp").read_text())
    problem = problem_of(text, "all")
    spilt_m3 = node_in_epanet(text, "Tower")["spilt_m3"]
    said = " ".join(review(problem, verify(problem, problem.own_diameter_m)))
    assert (f"{spilt_m3:,.0f} m3 of water is lost" in said) == (spilt_m3 > 1)


def test_several_speeds_get_a_note():
    text = (CASES / "speed_in_control.inp").read_text().replace("Booster Closed", "Booster 0.8")
    problem = problem_of(text, "all", max_starts=2)
    assert problem.timetable.speed == approx([1.15])
    assert "speeds from 0.8 to 1.15" in " ".join(problem.notices)


def reported_cost(saved, folder):
    """The total cost of a day, from EPANET's own energy report."""
    (folder / "a.inp").write_bytes(saved)
    en = Plain()
    en.do("open", *(os.fsencode(folder / f"a.{end}") for end in ("inp", "rpt", "out")))
    en.do("setreport", b"ENERGY YES")
    with chdir(folder):  # EPANET keeps a scratch file in the working directory
        for step in "solveH", "solveQ", "report", "close":
            en.do(step)
    return float(re.search(r"Total Cost:\s+(\S+)", (folder / "a.rpt").read_text("latin-1"))[1])


@pytest.mark.parametrize(
    ("times", "options"),
    [
        ("", {"tariff": TARIFF}),
        ("", {"price_per_kwh": 0.3}),
        ("Pattern Timestep 2:00\nStart ClockTime 6 AM", {"tariff": "7:30-22=0.5,22-7:30=0.1"}),
        ("Pattern Start 3:00\nStart ClockTime 5:00", {"tariff": TARIFF}),
        ("Start ClockTime 4:20", {"tariff": TARIFF}),
    ],
)
def test_epanets_energy_report_agrees_with_ours(times, options, tmp_path):
    text = (CASES / "real_starts.inp").read_text().replace("Duration 24", f"Duration 24\n{times}")
    text = text.replace("[END]", "[ENERGY]\nPump Booster Price 7\nDemand Charge 5\n[END]")
    problem = problem_of(text, "all", days=0, **options)
    design = verify(problem, problem.own_diameter_m)
    saved, ours = designed_inp(problem, design), design.extremes.priced_kwh
    assert reported_cost(saved, tmp_path) == approx(
        ours * options.get("price_per_kwh", 1), abs=0.011
    )
    for hour in 0, 6, 13, 22:
        demands = (problem_of(each, hour).network.demand_m3_s for each in (text, saved))
        assert next(demands) == approx(next(demands))


@pytest.mark.slow
def test_a_short_search_does_as_well_as_optimize_and_then_schedule(town):
    text = (CASES / "speed_in_status.inp").read_text()
    joint = town(text, tariff=TARIFF, max_starts=2, days=0)
    best = optimize(joint, budget=1200).best
    alone = town(text, tariff=TARIFF, days=0)
    first = optimize(alone, budget=1200).best
    kept = problem_of(designed_inp(alone, first), "all", tariff=TARIFF, max_starts=2, days=0)
    scheduled = optimize(kept, budget=1200).best
    assert best.total_cost <= 1.005 * (first.pipe_cost + scheduled.energy_cost) < first.total_cost
    assert plain_run(designed_inp(joint, best)).above_empty_m.min() > 0


@pytest.mark.parametrize("budget", [40, 150])
def test_offering_a_tank_site_never_costs_more(town, tmp_path, budget):
    text = load_problem("hilltown").network.inp.raw.decode()
    (tmp_path / "tanks.csv").write_text("volume_m3,cost\n300,40000\n900,90000\n")
    site = 'tanks.prices = "tanks.csv"\n[[tank_sites]]\nnodes = ["Terrace"]\n'
    site += "min_height_m = 20\nmax_height_m = 30\ndepth_m = 4"
    alone, offered = (
        optimize(town(text, f'hour = "all"\ndays = 0\n{more}'), budget=budget).best
        for more in ("", site)
    )
    assert offered.total_cost <= alone.total_cost + 1e-6


def town(second_day="1", curve="90 52", overflow=""):
    """A pump fills a tank, which supplies one junction. Each pattern step is a day."""
    return (
        f"[JUNCTIONS]\nA 20 50 day\n[RESERVOIRS]\nSump 10\n[TANKS]\nT 60 2 0.2 4 12 0 {overflow}\n"
        f"[PIPES]\nr T A 600 200 130\n[PUMPS]\nP Sump A HEAD c\n[CURVES]\nc {curve}\n[PATTERNS]\n"
        f"day 1 {second_day}\n[TIMES]\nDuration 24\nPattern Timestep 24\n[OPTIONS]\nUnits CMH\n"
    )


def ran(tmp_path, capsys, text, command, *more):
    (tmp_path / "town.inp").write_text(text)
    status = run([command, str(tmp_path / "town.inp"), "--min-pressure", "20", *more])
    return status, " ".join("".join(capsys.readouterr()).split())


def test_a_schedule_that_fails_on_the_second_day_says_so(tmp_path, capsys):
    status, said = ran(tmp_path, capsys, town("1.5"), "schedule", "--time-limit", "1")
    assert status == 0 and "all met" not in said
    assert re.search(r"only for the first 24 hours, as tank T is empty at (2[4-9]|[3-9]\d):", said)


def test_a_pump_that_is_too_weak_for_any_schedule_is_named_with_both_flows(tmp_path, capsys):
    status, said = ran(tmp_path, capsys, town(curve="45 52"), "schedule", "--time-limit", "0.5")
    assert status == 1 and re.search(r"supply 12\.\d L/s on average, but .* use 13.9 L/s", said)


def test_evaluate_takes_the_hours_of_the_file(tmp_path, capsys):
    controls = "[CONTROLS]\nLINK P OPEN AT CLOCKTIME 10 PM\nLINK P CLOSED AT CLOCKTIME 3 AM\n"
    assert "22:00-3:00" in ran(tmp_path, capsys, town() + controls, "evaluate", "--max-starts=1")[1]


def test_water_that_is_pumped_into_an_overflow_gets_a_warning():
    problem = problem_of(text := town(overflow="* YES"), "all")
    said = " ".join(review(problem, verify(problem, problem.own_diameter_m)))
    spilt_m3 = node_in_epanet(text, "T")["spilt_m3"] / 3.6  # the flows are in m3/h
    assert f"{spilt_m3:,.0f} m3 of water is lost" in said
