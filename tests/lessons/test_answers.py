"""Every question that ends a lesson has an answer, and some of the answers are worked again."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from tui_driver import classroom

from wdnlab import load_problem, prove, pump_head, pwf
from wdnlab.course.weeks import WEEKS
from wdnlab.files.lessons import bundled_lessons, find_lesson

KEY = (Path(__file__).parents[2] / "docs" / "answers.md").read_text(encoding="utf-8")
SECTIONS = dict(re.findall(r"^## (\w+):(.*?)(?=^## |\Z)", KEY, re.MULTILINE | re.DOTALL))
NAMES = [lesson.names[0] for lesson in bundled_lessons()]
NUMBERED = re.compile(r"^(?:    )?(\d)\. ", re.MULTILINE)


def answer(name, number):
    return " ".join(NUMBERED.split(SECTIONS[name])[2 * number].split())


@pytest.fixture
def edited(tmp_path):
    """Run a lesson with one change, as far as a given cell, and give its variables."""

    def run(name, old, new, until="# %% Try"):
        source = find_lesson(name).read_text(encoding="utf-8")
        assert old in source
        copy = tmp_path / "mine.py"
        copy.write_text(source.replace(old, new, 1).split(until)[0], encoding="utf-8")
        return runpy.run_path(str(copy))

    return run


def test_every_question_has_an_answer():
    assert list(SECTIONS) == NAMES
    for name in NAMES:
        _, questions = find_lesson(name).read_text(encoding="utf-8").split("    ## Try\n")
        asked = NUMBERED.findall(questions)
        assert asked and NUMBERED.findall(SECTIONS[name]) == asked, name


def test_a_weak_pull_is_headed_as_a_pull_and_moves_one_pipe(edited, capsys):
    done = edited("idea1", "r2=0.5)", "r2=0.1)", until="# %% The whole")
    shown = capsys.readouterr().out
    assert "Pull to G" in shown and "Particle A has the lowest F" in shown
    moved = ~np.isclose(done["trace"].snapped, done["start"])[:, :-1]
    assert np.argwhere(moved).tolist() == [[2, 2]]
    assert "pipe 3 of particle C" in answer("idea1", 1)


def test_a_wider_pipe_lowers_a_pressure(edited):
    before = edited("idea2", "", "")["pressure_m"]
    change_m = edited("idea2", "204.2, 204.2", "299.8, 204.2")["pressure_m"] - before
    assert f"gains {change_m[5]:.2f} m, but node 5 loses {-change_m[4]:.2f} m" in answer("idea2", 2)


@pytest.mark.slow
def test_idea3_runs_on_network2_and_on_few_attempts(edited):
    done = edited("idea3", '"grande-setor"', '"network2"', until="# %% What each")
    assert not done["failed"].any() and f"{100 * done['share']:.0f} %" in answer("idea3", 1)
    assert "too few" in edited("idea3", "attempts = 200", "attempts = 20")["estimate"]


@pytest.mark.parametrize(
    ("name", "number", "overrides"),
    [
        ("table5", 1, {"discount_rate": 0.04}),
        ("table8", 1, {"head": 15.8}),
        ("table9", 1, {"head": 15, "min_velocity": 0}),
        ("table9", 2, {"head": 8.54}),
    ],
)
def test_the_optima_that_are_quoted(name, number, overrides):
    best = prove(load_problem("grande-setor", **overrides)).best
    assert f"{best.pipe_cost:,.0f}" in answer(name, number)


def test_the_sums_that_are_quoted():
    pump = load_problem("network2").pumping.pumps[3]
    assert f"{pump_head(1.2 / 3.6, *pump.curve):.2f} m" in answer("table2", 1)
    assert f"{pwf(0.12, 0.12, 20):.3f}" in answer("table5", 2)
    for rise in 0.06, 0:
        assert f"{pwf(0.12, rise, 50) - pwf(0.12, rise, 20):.3f}" in answer("table5", 3)


def test_the_answers_on_the_water(edited):
    darcy = edited("start5", "0.00025", "0.002")
    assert f"{darcy['darcy_m'][3]:.1f} m" in answer("start5", 1)
    pump = edited("start6", "diameter_m = 0.3", "diameter_m = 0.2")
    assert f"{1000 * pump['flow_m3_s']:.0f} L/s and {pump['head_m']:.1f} m" in answer("start6", 1)
    tank = edited("start7", "(hours >= 6) & (hours < 22)", "(hours >= 8) & (hours < 16)")
    assert f"{tank['columns']['Volume (m3)'][1]:,.0f} m³" in answer("start7", 1)


@pytest.mark.parametrize(
    ("week", "keys", "figure"),
    [
        (2, "d p enter", "6.64"),
        (3, "d down down right", "41.6"),
        (4, "d end right", "251,288"),
        (7, "c tab tab tab tab 1 0 0 0 enter g enter", "1 of 35"),
        (8, "d left", "657,800"),
    ],
)
def test_the_answer_to_a_tui_task_is_on_the_screen(week, keys, figure):
    with classroom(WEEKS[week - 1].tui) as tui:
        assert figure not in tui.screen and figure in tui.press(keys).screen
    assert figure in re.search(rf"^{week}\. .*", KEY, re.MULTILINE)[0]
