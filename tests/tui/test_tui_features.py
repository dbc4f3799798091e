"""A new feature's decision, limit and cost appear in the TUI, which has no code for them."""

import csv
import re
from functools import partial

import pytest
from quick_set import slow_except
from tui_driver import LARGE, SMALL, classroom

from wdnlab import features, load_problem
from wdnlab.files.inp.lines import with_value
from wdnlab.model import MOST, Decision, Limit, Option, Quantity, Subject, with_decisions
from wdnlab.problem import Feature

MEDIUM = 120, 36
NETWORK = """[JUNCTIONS]
A 40 0
B 40 0
C 30 8
D 28 6
[RESERVOIRS]
R 100
[PIPES]
P1 R A 500 150 130
P2 B C 700 150 130
P3 C D 600 100 130
P4 B D 900 100 130
[VALVES]
V1 A B 150 PRV 20
[OPTIONS]
Units LPS
"""
SETTINGS = Option("low", 20, price=50), Option("middle", 30, price=100), Option("high", 40, 300)


def write(model, lines, chosen):
    for each in chosen:
        lines = with_value(lines, "VALVES", each.element, 5, each.value)
    return lines


def add_rows(most_m3_s, problem, model):
    subject = Subject("valve setting", unit="pressure", write=write)
    model = with_decisions(model, subject, [Decision("V1 setting", "V1", SETTINGS)])
    flow = Quantity("flow", "pipe", "flow", lambda model, states: states.flow_m3_s, metres=1000)
    return model.with_limit(Limit("most flow rate", flow, MOST, most_m3_s))


@pytest.fixture
def valve(tmp_path, monkeypatch):
    (tmp_path / "valve.inp").write_text(NETWORK)
    (tmp_path / "prices.csv").write_text("diameter_mm,cost_per_m\n50,8\n80,14\n100,20\n150,38\n")

    def problem(most_m3_s=0.015, **options):
        monkeypatch.setitem(features.FEATURES, "valves", Feature(partial(add_rows, most_m3_s)))
        options |= {"catalog": tmp_path / "prices.csv", "min_pressure": 25}
        return load_problem(tmp_path / "valve.inp", **options)

    return problem


def option_on_show(tui):
    value = tui.session.shown.design.diameter_m[-1]
    return next(option for option in SETTINGS if option.value == value)


@pytest.mark.parametrize(
    ("size", "keys"), [(MEDIUM, ""), (MEDIUM, "2"), (MEDIUM, "6"), (SMALL, "2"), (SMALL, "6")]
)
def test_the_choice_the_limit_and_costs_that_add_up_are_on_the_screen(valve, size, keys):
    with classroom(valve(), size) as tui:
        screen = tui.press(keys).screen
        option, total = option_on_show(tui), tui.session.shown.design.total_cost
    assert f"V1 setting {option.name}" in screen
    assert "✓ Maximum flow rate ≤ 15.00 L/s" in screen and "14.00 L/s, " in screen
    rows = re.findall(r"Cost: ([a-z ]+?) +([\d,]+)", screen)
    costs = {name: int(figure.replace(",", "")) for name, figure in rows}
    assert costs == {"pipes": total - option.price, "valve setting": option.price, "total": total}


def test_a_broken_limit_is_marked(valve):
    with classroom(valve(most_m3_s=0.012)) as tui:
        assert "✗ Maximum flow rate ≤ 12.00 L/s" in tui.press("2").screen


@pytest.mark.parametrize(("units", "unit", "size_m"), [("si", "m", 1), ("us", "psi", 0.70344)])
def test_the_swarm_and_its_moves_have_the_decisions_own_unit(valve, units, unit, size_m):
    with classroom(valve(units=units), LARGE) as tui:
        _, headings, _, first, *_ = tui.press("n").pane("swarm").splitlines()
        setting = tui.session.run.frame.snapshot.swarm.position[0, 4] / size_m
        assert f"V1 setting ({unit})" in headings and "Valve setting" in headings
        figures = [float(x.replace(",", "")) for x in re.findall(r"\d[\d,.]*", first)]
        assert figures[5] == pytest.approx(setting, abs=0.01)
        last = tui.press("5 end").pane("moves").splitlines()[-2]
        assert f"V1 setting ({unit})" in last and f"{setting:.2f}" in last
        assert f"V1 setting, valve setting ({unit})" in tui.pane("calculation")
        assert "valve setting w1·C" in tui.pane("score")
        assert f"available {int(20 / size_m)}" in tui.press("p").screen


def test_the_decision_is_changed_by_hand_and_exported(valve, tmp_path):
    with classroom(valve(), LARGE) as tui:
        best = tui.press("n n").session.run.best().design
        row = tui.press("6 end right right").pane("hand").splitlines()[-3]
        assert re.fullmatch(r"▶V1 setting +high .* 300 *", row)
        assert tui.session.hand.design.total_cost == best.pipe_cost + 300
        tui.press("x").type(tmp_path / "history.csv").until(lambda: "Wrote" in tui.screen)
    *_, last = csv.DictReader((tmp_path / "history.csv").read_text("utf-8-sig").splitlines())
    assert float(last["best_valve_setting_m V1 setting"]) == best.diameter_m[-1]
    costs = float(last["best_pipe_cost"]) + float(last["best_valve_setting_cost"])
    assert costs == float(last["best_total_cost"])


@pytest.mark.parametrize("size", slow_except([(60, 20), SMALL, (120, 28)], quick=[SMALL]))
def test_every_view_draws(valve, size):
    with classroom(valve(), size) as tui:
        for keys in "n", *"234567890", "s n", *"2561":
            assert "valve" in tui.press(keys).screen
