"""The TUI in US units."""

import csv
import re
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from tui_driver import LARGE, SMALL, classroom, new_session

from wdnlab import load_problem
from wdnlab.tui.state.calculation import mark_particle_velocity, mark_position

METRIC = re.compile(r"(?<![\w'])(mm|m|L/s|km|kPa|(milli)?metres?)(?!\w)")
NETWORK = """[JUNCTIONS]
A 100 300
B 110 200
[RESERVOIRS]
R 150
[PIPES]
P R A 1000 8 130
Q A B 2000 8 130
[OPTIONS]
Units GPM
"""
PROBLEM = """network = "us.inp"
catalog = "prices.csv"
[limits]
min_pressure_m = "40 psi"
max_velocity_m_s = "5 ft/s"
[pumping]
source = "R"
min_head_m = 30.48
max_head_m = 60.96
energy_cost_per_m = 1000
"""
PRICES = "Diameter (in),Price ($/ft)\n2.5,8\n4,12\n6,20\n8,30\n12,50\n"


@pytest.fixture
def town(tmp_path):
    for name, text in ("us.inp", NETWORK), ("problem.toml", PROBLEM), ("prices.csv", PRICES):
        (tmp_path / name).write_text(text)
    return str(tmp_path)


def figures(text):
    return [float(word.replace(",", "")) for word in re.findall(r"-?\d[\d,]*\.?\d*", text)]


def everything_shown(tui):
    """Each view with its help, each dialog, and each phase of slow mode."""
    for view in "123456789":
        tui.press(view)
        if view == "7":
            tui.until(lambda: tui.session.tradeoff.news.front is not None).press("z")
        yield tui.screen
        yield from (str(text.content) for text in tui.press("f1").app.screen.query("Static"))
        tui.press("escape")
    for keys in "c", "escape x", "escape p enter enter", "up enter enter", "enter s":
        yield tui.press(keys).screen
    for _ in range(6):
        yield from (tui.press(keys).screen for keys in ("n 1", "5"))


@pytest.mark.slow
def test_no_view_of_a_us_network_has_a_metric_unit(town):
    problem = replace(load_problem(town), notices=())  # the loader words those
    with classroom(problem, LARGE) as tui:
        shown = "\n".join(everything_shown(tui.press("n n")))
    assert [line for line in shown.splitlines() if METRIC.search(line)] == []
    words = "diameters (in)", "H (ft)", "(psi)", "(ft/s)", "the head H (ft)", "diameter in in"
    assert [word for word in words if word not in shown] == []


def test_the_option_overrules_the_network(town):
    with classroom(town, units="si") as tui:
        assert "diameters (mm)" in tui.screen and "Pressure (m)" in tui.press("2").screen
    with classroom("hilltown", units="us") as tui:
        shown = tui.press("8").screen + tui.press("4").screen
        assert not METRIC.search(shown) and "Spare head (ft)" in shown
        lowest_psi = tui.session.day.lowest_pressure_m.min() / 0.3048 * 0.4333
        assert f"{lowest_psi:.1f} psi at" in shown and "(ft above the bottom)" in shown


def test_the_figures_are_converted_with_their_labels(town, tmp_path):
    with classroom(town, LARGE) as tui:
        best = tui.press("g enter").session.run.best().design
        inches, feet = best.diameter_m / 0.0254, best.head_m / 0.3048
        assert figures(tui.pane("swarm").splitlines()[2])[:3] == approx([*inches, feet], abs=0.006)
        _, node, _, limit = tui.pane("nodes").splitlines()
        assert figures(node) == approx([best.pressure_m[0, 0] / 0.3048 * 0.4333, 300], abs=0.06)
        assert limit == "┃ min 40" and tui.pane("pipes").endswith("┃ max 5")
        row = tui.press("d").pane("hand").splitlines()[2]
        assert figures(row)[:2] == approx([inches[0], 1000])
        tui.press("x").type(tmp_path / "history.csv").until(lambda: "Wrote" in tui.screen)
    *_, last = csv.DictReader((tmp_path / "history.csv").read_text("utf-8-sig").splitlines())
    saved = [float(last[key]) for key in ("best_diameter_in P", "best_head_ft")]
    assert saved == approx([inches[0], feet])


def test_predict_asks_and_answers_in_inches_and_feet(town):
    with classroom(town, SMALL) as tui:
        assert "available 2.5 4 6 8 12" in tui.press("n p").screen
        inches = tui.session.run.moment.after.snapshot.swarm.position[0, 0] / 0.0254
        assert f"The answer is {inches:.2f} in." in tui.press("enter").type(25.4 * inches).screen
        assert "any head from 100 to 200" in tui.press("up").screen


def test_an_answer_from_the_figures_shown_is_right_and_one_a_little_off_is_not(town):
    session = new_session(town)
    list(session.run.go_to(2))
    for session.particle, session.coordinate in np.ndindex(30, 3):
        step = session.next_move()
        shown = step.x, step.v, step.p, step.g, step.limit, step.snapped
        x, v, p, g, limit, snapped = (float(step.shown(value)) for value in shown)
        pulls = step.c1 * round(step.r1, 3) * (p - x) + step.c2 * round(step.r2, 3) * (g - x)
        answer = np.clip(step.w * v + pulls, -limit, limit)
        assert mark_particle_velocity(step, answer)[0] and mark_position(step, snapped)[0]
        assert not mark_particle_velocity(step, answer + 0.3)[0]
        assert not mark_position(step, snapped + 0.3)[0]
