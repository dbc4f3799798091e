"""The criteria on a town as engineers draw it, and on their own tables."""

import json
import re

import numpy as np
import pytest
from plain_epanet import opened
from pytest import approx
from random_problems import write_problem

from wdnlab import InputError, evaluate
from wdnlab.cli import run
from wdnlab.files.outputs import designed
from wdnlab.files.outputs.designed import case_files
from wdnlab.files.tables.catalogue import read_price_list
from wdnlab.files.tables.elements import read_hydrants, read_members
from wdnlab.report.drawing.svg_map import node_label, placed

TOWN = """[JUNCTIONS]
SUC 0 0\nA 5 8 D\nB 8 9 D\nU 0 0\nV 0 0\nZ 0 6 D\nW 5 -4\nSTUB 5 0
[RESERVOIRS]\nR 5\n[TANKS]\nT 50 3 0 8 12 0
[PIPES]
suction R SUC 20 200 130\nmain A B 600 150 130\nriser B T 400 150 130\nfeed A U 200 150 130
zone V Z 200 150 130\nback B Z 3000 100 130 0 CV\nlead W B 50 100 130 0 CV\nstub A STUB 50 100 130
[PUMPS]\nPU SUC A HEAD C\n[CURVES]\nC 30 50\n[VALVES]\nPRV U V 150 PRV 45
[PATTERNS]\nD 0.5 0.8 1.5 1\n[TIMES]\nDuration 4
[OPTIONS]\nUnits LPS\nDemand Multiplier 1.25
[COORDINATES]\nW 1 1\nB 2 2"""
SIZES, PRICES = [100, 150, 200], [20, 33, 52]


@pytest.fixture
def town(tmp_path):
    toml = 'hour = "all"\nfire.flow_l_s = 10\n[outages]\n[limits]\nmax_static_pressure_m = 99'
    return write_problem(tmp_path, TOWN, SIZES, PRICES, toml)


def last_pressures(text):
    with opened(text) as en:
        while True:
            en.time("runH")
            pressure_m = en.pressures_m()
            if not en.time("nextH"):
                return np.array(pressure_m)


def outages(problem):
    (case,) = (case for case in problem.cases if case.name == "outage")
    return {problem.network.link_ids[event.closed]: event for event in case.events}


def test_the_pipes_that_feed_a_pump_or_a_valve_are_closed_too(town):
    assert set(outages(town)) == set(town.pipe_ids) - {"stub"}
    design = evaluate(town, town.own_diameter_m)
    plain = TOWN.replace("Duration 4", "Duration 2\n[CONTROLS]\nLINK suction CLOSED AT TIME 2")
    assert design.converged and design.pressure_m[2, 1] <= last_pressures(plain)[1] + 0.01


@pytest.mark.parametrize(
    ("changes", "stopping"),
    [
        ({}, {"lead"}),
        ({"W 5 -4": "W 5 -40"}, {"lead", "riser"}),
        ({"lead W B": "lead W Z"}, {"lead"}),
    ],
)
def test_a_well_stops_only_if_nothing_can_take_its_water(changes, stopping, tmp_path):
    text = TOWN
    for old, new in changes.items():
        text = text.replace(old, new)
    problem = write_problem(tmp_path, text, SIZES, PRICES, 'hour = "peak"\n[outages]')
    assert {pipe for pipe, event in outages(problem).items() if len(event.junctions)} == stopping


def test_each_case_file_of_a_town_gives_its_scenario_in_plain_epanet(town, monkeypatch):
    design = evaluate(town, town.own_diameter_m)
    customers = np.flatnonzero(town.network.schedule.is_customer)
    for case, name in (1, "least pressure"), (2, "least pressure"), (3, "most pressure"):
        _, scenario, time_s = design.critical[name]
        for node in customers:
            wanted = {"a.inp": (int(scenario[case, node]), int(time_s[case, node]))}
            monkeypatch.setattr(designed, "critical_scenarios", lambda *_, wanted=wanted: wanted)
            found_m = last_pressures(case_files(town.model, design)["a.inp"])[node]
            assert found_m == approx(design.pressure_m[case, node], abs=0.03)


@pytest.mark.parametrize(
    ("text", "flow_l_s"),
    [
        ("Hydrant ID,Nearest junction,Fire flow (L/s)\nB,A,30", 30),
        ("Label,Demand (L/s),Fire Flow (L/s)\nA,8,30", 30),
        ("Label,Fire Flow (Available) (L/s),Fire Flow (Needed) (L/s)\nA,90,30", 30),
        ("Knoten;Löschwasser (m³/h)\nA;108", 30),
        ("node,Base demand (L/s),Fire zone\nA,8,north", np.nan),
        ("node,metered\nA,yes\nA,no", np.nan),
    ],
)
def test_a_table_of_hydrants_gives_the_junction_and_the_flow_needed(town, tmp_path, text, flow_l_s):
    (path := tmp_path / "h.csv").write_text(text, "utf-8")
    found = read_hydrants(path, town.network, notices := [])
    assert found == {1: approx(flow_l_s / 1000, nan_ok=True)} and "1 hydrant," in notices[0]


@pytest.mark.parametrize(("unit", "flow_l_s"), [("Imp gpm", 0.1515363), ("1000 gpm", 126.1804)])
def test_a_flow_is_not_taken_for_us_gallons(town, tmp_path, unit, flow_l_s):
    (path := tmp_path / "h.csv").write_text(f"node,flow ({unit})\nA,2")
    assert read_hydrants(path, town.network, []) == {1: approx(flow_l_s / 1000)}


@pytest.mark.parametrize("header", ["pipe;group", "Pipe ID;Road class", "Rohr;Gruppe"])
def test_a_column_of_groups_is_found_under_any_heading(town, tmp_path, header):
    (path := tmp_path / "m.csv").write_text(f"{header}\nmain;Road.\nfeed;lane\nzone;lane, road")
    assert read_members(path, "road", town.network, notices := []) == ["main", "zone"]
    assert "2 of its 3 pipes" in notices[0] and "'lane'" in notices[0]


@pytest.mark.parametrize(
    ("headings", "cells", "rating_m"),
    [
        ("Test pressure (bar),Working pressure (bar)", "15,10", 102),
        ("Prüfdruck (bar),Betriebsdruck (bar)", "15,10", 102),
        ("Pressure at 20 C (bar),Pressure at 40 C (bar)", "16,10", 102),
        ("Presión nominal (atm)", "10", 100),
        ("Burst pressure (bar)", "48", np.inf),
    ],
)
def test_a_class_is_the_working_pressure(town, tmp_path, headings, cells, rating_m):
    (path := tmp_path / "p.csv").write_text(f"Bore (mm),{headings},$/m\n100,{cells},20", "utf-8")
    sizes = read_price_list(path, town.network, notices := [])
    assert sizes.rating_m == approx([rating_m], abs=0.1)
    assert ("Class: " in notices[0]) == (rating_m < np.inf)


def test_a_refusal_names_the_real_fault_of_a_list(town, tmp_path):
    (path := tmp_path / "p.csv").write_text("Bore (mm),Class,$/m\n100,150,20\n100,200,25")
    with pytest.raises(InputError, match="classes are not known.*rating=psi"):
        read_price_list(path, town.network, [])
    path.write_text("Voce;Prezzo €/m\nTubo DE 110 SDR 17 PN10;12,4", "utf-8")
    with pytest.raises(InputError, match="needs a header row with a diameter"):
        read_price_list(path, town.network, [])


def test_a_us_town_is_shown_in_its_units_on_80_columns(tmp_path, capsys):
    write_problem(tmp_path, TOWN.replace("LPS", "GPM"), SIZES, PRICES)
    (prices := tmp_path / "us.csv").write_text("ID (in),Class (psi),$/ft\n100,100,20\n100,165,26")
    options = "--catalog", str(prices), "--hour", "all", "--max-headloss", "10"
    assert run(["evaluate", str(tmp_path), *options, "--fire-flow", "5000gpm"]) == 0
    shown = capsys.readouterr()
    assert (
        "1 size, 100 in at 20 to 26 per ft" in shown.err and "bore, 165 psi, 26 per ft" in shown.err
    )
    assert "Not used" not in shown.err
    assert "Diameter" in shown.out and "velocity" in shown.out
    # The valve holds Z's pressure, so the four steps tie. Each has a demand of its own.
    assert re.search(r"Z, fire( at)?( Z)? +5,0(03.8|06.0|07.5|11.2) ", shown.out)


@pytest.mark.parametrize(
    ("option", "cure"),
    [("--max-static-pressure=10", "Raise --max-static"), ("--max-headloss=0.01", "Raise --max-h")],
)
def test_a_hopeless_criterion_is_named_once(option, cure, capsys):
    assert run(["optimize", "two-loop", option, "--budget", "20", "--json"]) == 1
    shown = capsys.readouterr()
    assert shown.err.count(cure) == 1 and json.loads(shown.out)["failures"]


def test_the_labels_of_near_nodes_keep_apart():
    xy = np.array([[100, 50], [110, 50]])
    wanted = [
        node_label(text, "", at, np.array([[125, 500]]), 15)
        for text, at in zip(["F: 2,598 gpm", "H: 1,128 gpm"], xy, strict=True)
    ]
    labels = placed(wanted, xy, np.array([900, 100]))
    assert len({re.search(r" (.*?)\)", look["transform"])[1] for look, _ in labels}) == 2


def test_a_closed_pipe_that_is_optional_is_not_said_to_carry_nothing(tmp_path):
    text = TOWN.replace("3000 100 130 0 CV", "3000 100 130 0 Closed")
    for toml, is_said in ("", True), ('pipes.optional = ["back"]', False):
        notices = write_problem(tmp_path, text, SIZES, PRICES, toml).notices
        assert any("have no flow" in notice for notice in notices) == is_said
