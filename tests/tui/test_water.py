"""Seeing the water: the first screen, the profile, and the same figures in tables and maps."""

import json

import numpy as np
import pytest
from inp_samples import problem_of
from pytest import approx
from towns import HILLTOWN
from tui_driver import classroom

from wdnlab import evaluate, load_problem, timeline
from wdnlab.cli import run
from wdnlab.report.drawing.hydraulic_plots import profile_of
from wdnlab.report.drawing.map import map_lines, network_map
from wdnlab.report.drawing.svg_map import map_svg

LOSSES_M = [
    10.667 * length_m * flow_m3_s**1.852 / (130**1.852 * diameter_m**4.871)
    for length_m, flow_m3_s, diameter_m in ((2600, 0.075, 0.3), (2200, 0.03, 0.2))
]


@pytest.mark.parametrize("size", [(80, 24), (100, 28)])
def test_the_first_screen_has_the_swarm_the_best_every_pressure_and_every_velocity(size):
    with classroom("network2", size) as tui:
        screen, design = tui.screen, tui.session.shown.design
    assert all(words in screen for words in ("Swarm ·", "Global best", "min 30", "no limit"))
    assert all(f"{value:.1f}" in screen for value in design.pressure_m[0])
    assert all(f"{abs(value):.2f}" in screen for value in design.water_velocity_m_s[0])


def test_a_profile_is_the_sum_by_hand():
    problem = load_problem("pipeline")
    profile = profile_of(problem.model, evaluate(problem, [0.3, 0.2]))
    assert profile.title == "Profile from Lake to Village"
    assert profile.distance_m.tolist() == [0, 2600, 4800]
    assert profile.loss_m == approx(LOSSES_M, abs=0.01)
    assert profile.required_m[1:].tolist() == [40, 44]


def test_a_towns_profile_is_at_the_step_of_its_lowest_pressure():
    town = load_problem("hilltown", days=0)
    design = evaluate(town, town.own_diameter_m)
    profile = profile_of(town.model, design)
    lowest_m = timeline(town, design).lowest_pressure_m.min()
    assert profile.head_m[-1] - profile.ground_m[-1] == approx(lowest_m, abs=1e-3)


def test_a_path_follows_the_water_and_ends_at_a_well():
    text = (
        "[JUNCTIONS]\nW 0 -9\nA 0 5\nB 0 0\n[RESERVOIRS]\nR 30\n[PIPES]\nP1 W A 90 150 130\n"
        "P2 R A 90 150 130\nP3 A B 90 150 130\n[OPTIONS]\nUnits LPS"
    )
    problem = problem_of(text)
    profile = profile_of(problem.model, evaluate(problem, problem.own_diameter_m), 2)
    assert profile.title == "Profile from W to B" and profile.links.tolist() == [0, 2]


def test_the_profile_moves_with_the_swarm_with_a_hand_and_to_a_chosen_node():
    with classroom("network2") as tui:
        first = tui.press("0").pane("profile")
        assert tui.press("i").pane("profile") != first
        loss_m = tui.press("d").session.profile.loss_m[0]
        assert tui.press("left").session.profile.loss_m[0] > 1.5 * loss_m
        assert "your design" in tui.press("6 0").pane("profile")
        end = tui.press("n").session.profile.nodes[-1]
        assert "global best" in tui.pane("profile")
        assert tui.press("right").session.profile.nodes[-1] == (end + 1) % 8


def test_the_json_and_the_tables_give_elevation_head_and_head_loss(capsys):
    assert run(["evaluate", "pipeline", "--diameters", "300,200", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["elevation_m"] == {"Town": 20, "Village": 24}
    assert list(result["headloss_m"].values()) == approx(LOSSES_M, abs=0.01)
    assert list(result["node_head_m"].values()) == approx([*(62 - np.cumsum(LOSSES_M)), 62], 1e-3)
    run(["evaluate", "pipeline", "--diameters", "300,200"])
    printed = capsys.readouterr().out
    assert all(
        f"{x:.2f}" in printed
        for x in (*result["headloss_m"].values(), result["node_head_m"]["Town"])
    )


def test_maps_tell_a_reservoir_a_tank_a_pump_and_a_valve_apart():
    text = HILLTOWN.replace("[PUMPS]", "[VALVES]\nV Mill School 100 TCV 5\n[PUMPS]")
    shown = network_map(problem_of(text).model, None)
    drawn = "".join(line.plain for line in map_lines(shown, 100, 30))
    assert all(symbol in drawn for symbol in "■□◉◊")
    assert all(
        f"symbol {kind}" in map_svg(shown) for kind in ("reservoir", "tank", "pump", "valve")
    )
