"""A limit never moves to fit a failure, and the verdict names whatever was relaxed."""

import json
from ctypes import c_long
from pathlib import Path

import numpy as np
import pytest
from inp_samples import problem_of
from plain_epanet import opened
from pytest import approx
from towns import node_in_epanet, plain_run

from wdnlab import InputError, designed_inp, load_problem, prove, review, verify
from wdnlab.cli import run
from wdnlab.evaluation.steps import first_shortage
from wdnlab.report.designs.verdict import verdict
from wdnlab.report.designs.violations import list_violations

CASES = Path(__file__).parents[1] / "data" / "claim-cases"


def over_a_ridge(ridge_m, first_mm=200, more=""):
    return (
        f"[JUNCTIONS]\nRidge {ridge_m} 0\nTap 40 5\n[RESERVOIRS]\nSpring 100\n[PIPES]\n"
        f"1 Spring Ridge 500 {first_mm} 130\n2 Ridge Tap 500 200 130\n{more}\n[OPTIONS]\nUnits LPS"
    )


def judged(text, **options):
    problem = problem_of(text, "all", min_pressure=20, **options)
    return problem, verify(problem, problem.own_diameter_m)


@pytest.mark.parametrize(
    ("ridge_m", "first_mm", "is_feasible", "words"),
    [
        (70, 200, True, "✓ all met"),
        (95, 200, True, "✓ met, but junction Ridge is exempt from the minimum pressure"),
        (95, 65, False, "✗ 1 violated"),  # a wider pipe would give it 0 m
        (103, 200, True, "✓ met, but junction Ridge may fall to -3.2 m"),
        (108, 200, False, "✗ 1 violated"),  # no siphon lifts 8 m
    ],
)
def test_a_junction_with_no_demand(ridge_m, first_mm, is_feasible, words):
    text = over_a_ridge(ridge_m, first_mm)
    problem, design = judged(text)
    assert (design.feasible, verdict(problem.model, design).plain) == (is_feasible, words)
    assert judged(text, allow_vacuum=True)[1].feasible


def test_a_higher_pumping_head_must_lift_the_water_over_the_ridge(tmp_path):
    (tmp_path / "network.inp").write_text(over_a_ridge(112))
    toml = 'network = "network.inp"\nhour = "all"\nlimits.min_pressure_m = 20\n'
    (tmp_path / "problem.toml").write_text(
        f"{toml}[pumping]\nmax_head_m = 30\nenergy_cost_per_m = 1"
    )
    design = verify(load_problem(tmp_path), [0.2, 0.2])
    assert design.feasible and design.pressure_m[0, 0] == approx(0, abs=1e-3)


OPTIONS = [
    {"max_sizes": 1},
    {"max_velocity": 0.01},
    {"upgrade": "duplicate"},
    {"growth": 1.3},
    {"fire_flow": 50},
    {"group": "pipes=1; min_diameter_mm=500"},
]


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("least_m", [20, 45])
def test_no_option_changes_the_reference(options, least_m):
    def limits(**more):
        path, prices = CASES / "weak_pump.inp", CASES / "mains.csv"
        problem = load_problem(path, catalog=prices, min_pressure=least_m, days=0, **more)
        levels_m = problem.simulation.least_level_m.ravel()
        return problem.reference.pipes, [*problem.limits.min_pressure_m[0], *levels_m]

    assert limits(**options) == limits()
    assert limits()[0] == ("own" if least_m == 20 else "widest")


def test_both_flows_are_those_of_the_tanks_own_balance():
    problem = load_problem(CASES / "weak_pump.inp", min_pressure=20, days=7)
    design = verify(problem, problem.own_diameter_m)
    shortage = first_shortage(design.model, design)
    week = plain_run((CASES / "weak_pump.inp").read_text(), 168)
    assert shortage.hour == approx(week.hour[(week.above_empty_m[:, 0] < 0.01).argmax()])
    lost_m3 = week.above_empty_m[0, 0] * problem.network.tanks.area_m2[0]
    assert 3600 * shortage.hour * (shortage.demand_m3_s - shortage.supply_m3_s) == approx(
        lost_m3, 0.01
    )


def test_days_that_are_asked_for_are_checked_or_refused():
    text = (CASES / "weak_pump.inp").read_text()
    assert judged(text.replace("Duration 24", "Duration 0"))[1].feasible
    assert not judged(text.replace("Duration 24", "Duration 0"), days=7)[1].feasible
    with pytest.raises(InputError, match="cannot be checked for 366 days"):
        judged(text.replace("Duration 24", "Duration 1\nHydraulic Timestep 0:01"), days=366)


def test_outages_that_do_not_count_are_named(capsys):
    assert run(["evaluate", "two-loop", "--outages", "--outage-pressure=-1e9", "--json"]) == 0
    (relaxed,) = json.loads(capsys.readouterr().out)["relaxed"]
    assert (relaxed["limit"], relaxed["ids"]) == ("outages", ["1"])


def test_growth_leaves_a_well_alone_however_often_the_file_is_saved():
    text = (CASES / "growth_and_a_well.inp").read_bytes()
    for growth in 1.5, 2, 2, 1:
        problem = problem_of(text, growth=growth)
        text = designed_inp(problem, verify(problem, problem.own_diameter_m))
        assert node_in_epanet(text, "Well")["demand_l_s"] == approx([-20])
        assert node_in_epanet(text, "School")["demand_l_s"] == approx([30 * growth])


@pytest.mark.parametrize("seed", range(8))
def test_a_break_pressure_tank_holds_while_no_water_is_drawn(seed):
    rng = np.random.default_rng(seed)
    ground_m = 400 - rng.uniform(25, 45, 6).cumsum()
    text = "[JUNCTIONS]\n" + "".join(f"J{n} {z:.1f} 0.3 use\n" for n, z in enumerate(ground_m))
    text += "[RESERVOIRS]\nJ-1 400\n[PIPES]\n"
    text += "".join(f"P{n} J{n - 1} J{n} {rng.integers(200, 700)} 50 140\n" for n in range(6))
    text += f"[PATTERNS]\nuse {' '.join(rng.permutation([*'000111']))}\n[TIMES]\nDuration 6\n"
    options = {"catalog": CASES / "small.csv", "min_pressure": 7, "max_static_pressure": 75}
    problem = problem_of(f"{text}[OPTIONS]\nUnits LPS", "all", break_pressure_tank=50, **options)
    proof = prove(problem)
    day = plain_run(designed_inp(problem, proof.best))
    assert proof.proved and day.pressure_m.max() <= 75.01
    assert day.pressure_m[:, day.is_customer].min() >= 7 - 1e-4


@pytest.mark.parametrize(("fire_l_s", "breaks"), [(8, False), (40, True)])
def test_a_siphon_in_a_single_fire_is_checked(fire_l_s, breaks):
    problem, design = judged(over_a_ridge(99.8, 200), fire_flow=fire_l_s)
    narrow = verify(problem, [0.125, 0.2])
    assert design.feasible and "in some fires" in verdict(problem.model, design).plain
    loss_m = 10.667 * 500 * ((5 + fire_l_s) / 1000 / 130) ** 1.852 / 0.125**4.871
    assert narrow.pressure_m[1, 0] == approx(0.2 - loss_m, abs=0.01)
    assert ("siphon pressure" in {x.name for x in list_violations(narrow.model, narrow)}) == breaks


def test_on_later_days_a_siphon_keeps_what_the_reference_has():
    more = "[PATTERNS]\n1 1 1 3\n[TIMES]\nDuration 24\nPattern Timestep 24"
    text = over_a_ridge(99.5, more=more)
    problem = judged(text, days=3)[0]
    [floor_m] = np.ravel(problem.week.limits.min_pressure_m)[:1]
    loss_m = 10.667 * 500 * (0.015 / 130) ** 1.852 / 0.2**4.871
    assert floor_m == approx(0.5 - loss_m - 0.1, abs=0.005)


def test_a_junction_is_cut_off_at_the_first_time_that_it_is():
    problem = load_problem(CASES / "weak_pump.inp", min_pressure=20, days=7)
    design = verify(problem, problem.own_diameter_m)
    hours = [each.hour for each in list_violations(design.model, design) if each.is_cut_off]
    with opened((CASES / "weak_pump.inp").read_text()) as en:  # 2.3 stops a step later than 2.2
        en.do("settimeparam", 0, c_long(7 * 86_400))
        time_s = en.time("runH")
        while min(en.pressures_m()) > -1000 and en.time("nextH"):
            time_s = en.time("runH")
    assert hours == approx([time_s / 3600] * 2)
    assert hours[0] == approx(first_shortage(design.model, design).hour, abs=1)


def test_a_pump_that_cannot_draw_its_water_gets_a_warning():
    text = (
        "[JUNCTIONS]\nTop 125 0\nTap 40 5\n[RESERVOIRS]\nR 100\n[PIPES]\n1 R Top 1 150 130\n"
        "[PUMPS]\nB Top Tap HEAD c\n[CURVES]\nc 5 10\n[OPTIONS]\nUnits LPS"
    )
    assert "Top, before a pump, falls to -25.0 m" in " ".join(review(*judged(text)))
