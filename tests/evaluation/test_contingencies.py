"""Fires, outages and static pressure, against a plain loop over EPANET."""

import json
import re

import numpy as np
import pytest
from plain_epanet import opened
from pytest import approx
from quick_set import slow_except
from random_problems import feasible_designs, random_inp, write_problem
from towns import plain_run

from wdnlab import (
    InputError,
    available_fire_flow,
    designed_inp,
    evaluate,
    load_problem,
    optimize,
    pareto,
    prove,
)
from wdnlab.cli import run
from wdnlab.report.designs.violations import list_violations
from wdnlab.search.jobs import Job, last
from wdnlab.search.slp import slp_search

CHEAPEST_M = 0.0254 * np.array([18, 10, 16, 4, 16, 10, 10, 1])
SIZES, PRICES = [80, 130, 200, 320], [20, 33, 52, 95]


def plain_pressures(text, fire=None, closed=None, hour=0):
    """The file run to an hour; then solved again with a fire (junction, L/s) or a pipe closed."""
    with opened(text) as en:
        en.do("setoption", 1, 1e-5)
        while en.time("runH") < hour * 3600:
            en.time("nextH")
        if fire:
            en.do("adddemand", fire[0] + 1, float(fire[1]), b"", b"")
        if closed is not None:
            en.do("setlinkvalue", closed + 1, 11, 0.0)
        en.time("runH")
        return np.array(en.pressures_m())


def random_town(folder, seed, toml, junctions=9, loops=4):
    rng = np.random.default_rng(seed)
    formula = ["H-W", "D-W"][seed % 2]
    inp = random_inp(rng, junctions, loops, 1 + seed % 3 // 2, formula, seed % 5 == 0)
    return write_problem(folder, inp, SIZES, PRICES, toml), rng


@pytest.mark.parametrize("engine", ["builtin", "epanet"])
@pytest.mark.parametrize("seed", range(10))
def test_each_lowest_pressure_and_the_verdict_are_those_of_a_plain_loop(seed, engine, tmp_path):
    toml = "limits.min_pressure_m = 15\nfire.flow_l_s = 25\noutages.min_pressure_m = 8"
    _, rng = random_town(tmp_path, seed, toml)
    problem = load_problem(tmp_path, engine=engine)
    design = evaluate(problem, rng.choice([0.2, 0.32, 0.32], len(problem.sized)))
    text = designed_inp(problem, design)
    customers = np.flatnonzero(problem.network.demand_m3_s > 0)
    fires = np.array([plain_pressures(text, (int(at), 25))[customers] for at in customers])
    outages = np.array(
        [plain_pressures(text, closed=at)[customers] for at in range(len(problem.sized))]
    )
    is_cut = outages.min(axis=1) < -1e4
    assert [each.pipe for each in problem.cut_offs] == [f"P{at}" for at in np.flatnonzero(is_cut)]
    lost = (outages[is_cut] < -1e4) @ problem.network.demand_m3_s[customers]
    assert [each.demand_m3_s for each in problem.cut_offs] == approx(lost)
    assert design.pressure_m[1, customers] == approx(fires.min(axis=0), abs=0.01)
    assert design.pressure_m[2, customers] == approx(outages[~is_cut].min(axis=0), abs=0.02)
    governing = fires[design.event[1, customers], np.arange(len(customers))]
    assert governing == approx(fires.min(axis=0), abs=0.01)
    holds = plain_pressures(text).min() >= 15 and fires.min() >= 14 and outages[~is_cut].min() >= 8
    assert design.feasible == holds


def test_in_a_run_they_come_at_any_step_with_the_tank_as_the_design_has_it():
    problem = load_problem("hilltown", fire_flow=12, outages=True)
    design = evaluate(problem, problem.own_diameter_m)
    text = designed_inp(problem, design)
    hours = plain_run(text).hour - 1e-6
    customers = problem.network.schedule.is_customer
    for row, case in enumerate(problem.cases[1:], start=1):
        each = [
            plain_pressures(text, (int(event.junctions[0]), 12), hour=hour)
            if case.name == "fire"
            else plain_pressures(text, closed=event.closed, hour=hour)
            for event in case.events
            for hour in hours
        ]
        lowest_m = np.min(each, axis=0)[customers]
        assert design.pressure_m[row, customers] == approx(lowest_m, abs=0.02, rel=1e-6)
    assert row == 2


def test_a_check_valve_is_closed_too_and_cuts_off_only_with_its_flow(tmp_path):
    inp = """[JUNCTIONS]\nA 0 10\nB 0 10\nW 0 -5\n[RESERVOIRS]\nR 50\n[PIPES]
    P1 R A 500 200 130 0 CV\nP2 R B 2000 100 130\nP3 B A 500 100 130 0 CV\nP4 W B 10 100 130
    [OPTIONS]\nUnits LPS"""
    problem = write_problem(tmp_path, inp, SIZES, PRICES, "[outages]")
    assert [each.pipe for each in problem.cut_offs] == ["P2"]
    design = evaluate(problem, problem.own_diameter_m)
    without_p1 = plain_pressures(inp.replace("0 CV", "0 Closed", 1))
    without_well = plain_pressures(inp.replace("-5", "0"))
    assert design.pressure_m[1, :2] == approx(np.minimum(without_p1, without_well)[:2], abs=0.01)
    assert evaluate(problem, problem.own_diameter_m).pressure_m[0] == approx(
        plain_pressures(inp), abs=1e-3
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_available_flow_leaves_just_the_fire_pressure(seed, tmp_path):
    problem, _ = random_town(tmp_path, seed, "fire.flow_l_s = 25")
    design = evaluate(problem, problem.own_diameter_m)
    text = designed_inp(problem, design)
    found = available_fire_flow(problem, design)
    assert (found.available_m3_s >= found.needed_m3_s).all() == (
        design.pressure_m[1, found.junction] >= 14
    ).all()
    for at, _, flow_m3_s, limiting in zip(*found, strict=True):
        pressure_m = plain_pressures(text, (int(at), 1000 * flow_m3_s))
        assert pressure_m[found.junction].min() == approx(pressure_m[limiting], abs=0.1)
        assert pressure_m[limiting] == approx(14, abs=0.1) or (
            not flow_m3_s and pressure_m[limiting] < 14
        )


def test_a_hydrant_that_is_no_customer_counts_only_in_its_own_fire(tmp_path):
    inp = """[JUNCTIONS]\nA 0 10\nH 30 0\n[RESERVOIRS]\nR 50\n[PIPES]
    P1 R A 1000 130 130\nP2 A H 10 130 130\n[OPTIONS]\nUnits LPS"""
    write_problem(tmp_path, inp, SIZES, PRICES)
    (tmp_path / "hydrants.csv").write_text("Hydrant;Fire flow (m3/h)\nA;18\nH;\n")
    for flow_l_s, holds in (0.1, True), (4, False):
        problem = load_problem(tmp_path, hydrants=tmp_path / "hydrants.csv", fire_flow=flow_l_s)
        design = evaluate(problem, [0.13, 0.13])
        assert 0 < plain_pressures(inp, (0, 5))[1] < 14 and design.feasible == holds
    assert [(each.id, each.case) for each in list_violations(problem.model, design)] == [
        ("H", "fire at H")
    ]


@pytest.mark.parametrize(
    "text", ["3\n7\n", "node\n3\n7\n", "\ufeffID,street\r\n3,Elm\r\n7,Oak\r\n"]
)
def test_hydrants_may_be_a_plain_list(text, tmp_path):
    (tmp_path / "h.csv").write_text(text, "utf-8")
    fire = load_problem("two-loop", hydrants=tmp_path / "h.csv", fire_flow="1000gpm").cases[1]
    assert [event.name for event in fire.events] == ["fire at 3", "fire at 7"]
    assert fire.events[0].extra_m3_s == approx(0.06309, abs=1e-5)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fire_pressure": 10}, "no flow. Give --fire-flow"),
        ({"fire_flow": 0}, "--fire-flow must be a number above 0"),
        ({"fire_flow": 5, "hydrants": "3,9"}, "'9' is not a junction"),
        ({"max_headloss": "5psi"}, "--max-headloss must be"),
    ],
)
def test_bad_criteria_name_their_cure(options, words):
    with pytest.raises(InputError, match=re.escape(words)):
        load_problem("two-loop", **options)


def test_velocity_and_head_loss_are_limited_in_normal_flow_only():
    criteria = {"fire_flow": 400, "fire_pressure": -1e6, "max_velocity": 1.9}
    problem = load_problem("two-loop", max_headloss=13, **criteria)
    (found,) = list_violations(problem.model, evaluate(problem, CHEAPEST_M))
    by_hand = 1000 * 10.667 * 0.009045**1.852 / (130**1.852 * 0.1016**4.871)
    assert (found.id, found.quantity, found.value) == ("4", "headloss", approx(by_hand, rel=1e-3))
    for limit, holds in (by_hand * 1.001, True), (by_hand * 0.999, False):
        assert (
            evaluate(load_problem("two-loop", max_headloss=limit, **criteria), CHEAPEST_M).feasible
            == holds
        )


def test_static_pressure_is_the_source_less_the_ground():
    problem = load_problem("two-loop", max_static_pressure=57)
    found = list_violations(problem.model, evaluate(problem, CHEAPEST_M))
    assert {(each.id, each.case, round(each.value, 3)) for each in found} == {
        (node, "no demand", 60) for node in "25"
    }


CRITERIA = "fire.flow_l_s = 30", "outages.min_pressure_m = 10", "limits.max_headloss_m_km = 4"


@pytest.mark.parametrize("seed", slow_except(range(9), quick=[0, 1, 2]))
def test_the_searches_end_as_brute_force_does(seed, tmp_path):
    toml = f"limits.min_pressure_m = 20\n{CRITERIA[seed % 3]}"
    problem, _ = random_town(tmp_path, 3 * seed, toml, junctions=4, loops=2)
    cheapest = feasible_designs(problem).total_cost.min()
    assert optimize(problem).best.total_cost == approx(cheapest)
    assert last(slp_search(problem.model, Job())).best.total_cost <= 1.05 * cheapest
    if "outages" in toml:
        assert prove(problem).lower_bound <= cheapest + 0.01
    else:
        assert prove(problem).best.total_cost == approx(cheapest)


def test_every_point_of_a_front_survives_every_outage(tmp_path):
    problem, _ = random_town(tmp_path, 0, CRITERIA[1], junctions=4, loops=2)
    designs = pareto(problem, budget=3000).designs
    for row in 0, -1:
        text = designed_inp(problem, designs.pick(row))
        lowest_m = np.min(
            [plain_pressures(text, closed=x.closed) for x in problem.cases[1].events], 0
        )
        assert lowest_m[problem.network.demand_m3_s > 0].min() >= 10 - 1e-3


@pytest.mark.slow
def test_the_report_says_what_governs_and_what_it_costs(capsys, tmp_path):
    fire = "--fire-flow", "100", "--fire-pressure", "20", "--json"
    assert run(["optimize", "two-loop", *fire]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["total_cost"] == 495_000 and result["cases"] is None
    assert result["criteria_cost"] == {"fire flow": 495_000 - 419_000}
    assert result["governing"]["7"]["scenario"] == "fire at 7"
    sizes = ",".join(map(str, 1000 * CHEAPEST_M))
    report = tmp_path / "report.html"
    assert (
        run(
            [
                "evaluate",
                "two-loop",
                "--diameters",
                sizes,
                *fire,
                "--outages",
                "--report",
                str(report),
            ]
        )
        == 0
    )
    result = json.loads(capsys.readouterr().out)
    assert result["cut_offs"] == {
        "1": {"customers": 6, "demand_lost_l_s": approx(311.11, abs=0.01)}
    }
    assert f"Node 5: {result['hydrants']['5']['available_l_s']:.0f} L/s" in report.read_text(
        "utf-8"
    )


@pytest.mark.parametrize("name", ["two-loop", "hilltown"])
def test_each_case_file_gives_its_scenario_in_plain_epanet(name, tmp_path, capsys):
    criteria = "--fire-flow", "60", "--fire-pressure", "30", "--outages", "--json"
    assert run(["evaluate", name, *criteria, "--case-files", str(tmp_path / "new")]) == 0
    result = json.loads(capsys.readouterr().out)
    governed = {}
    for at, node in enumerate(result["governing"].values()):
        governed.setdefault(node["scenario"], []).append((node["margin_m"], at, node["pressure_m"]))
    for scenario in filter(None, governed):
        _, at, pressure_m = min(governed[scenario])
        (path,) = tmp_path.glob(f"new/*-{scenario.replace(' ', '-')}.inp")
        assert plain_pressures(path.read_bytes())[at] == approx(pressure_m, abs=0.02, rel=1e-3)
    assert any(governed)
    assert run(["evaluate", name, "--case-files", str(tmp_path / "new")]) == 2
