"""The exercise, as students do it: right, half done, and with the usual mistakes."""

import json

import pytest
from test_own_code import BY_HAND, NEAREST

from wdnlab.cli import run
from wdnlab.course import checker

COUNT = """
def count_violations(pressure_m, water_velocity_m_s, limits):
    nodes = [p for p in pressure_m if p < limits.min_pressure_m or p > limits.max_pressure_m]
    slowest, fastest = limits.min_water_velocity_m_s, limits.max_water_velocity_m_s
    return len(nodes) + sum(not slowest <= abs(v) <= fastest for v in water_velocity_m_s)
"""
RIGHT = BY_HAND + NEAREST + COUNT


@pytest.fixture
def check(tmp_path, capsys):
    def call(text):
        (tmp_path / "mine.py").write_text(text)
        status = run(["check", str(tmp_path / "mine.py"), "--json"])
        return status, json.loads(capsys.readouterr().out)["functions"]

    return call


def test_a_fresh_exercise_is_not_written_and_is_never_overwritten(tmp_path, check, capsys):
    path = tmp_path / "fresh.py"
    assert run(["exercise", str(path)]) == 0 and run(["exercise", str(path)]) == 2
    capsys.readouterr()
    status, verdicts = check(path.read_text())
    assert status == 1 and [each["status"] for each in verdicts.values()] == ["not written"] * 5
    path.write_text(path.read_text() + NEAREST)
    assert (
        run(f"optimize two-loop --method paper --attempts 1 --iterations 2 --use {path}".split())
        == 0
    )
    assert "Using discretize from" in capsys.readouterr().err


def test_five_right_functions_pass_but_ours_imported_do_not(check):
    status, verdicts = check(RIGHT)
    assert (status, {each["status"] for each in verdicts.values()}) == (0, {"right"})
    status, verdicts = check(RIGHT + "from wdnlab import pwf")
    assert (status, verdicts["pwf"]["status"]) == (1, "not written")


@pytest.mark.parametrize(
    "name, right, mistake, hint",
    [
        ("pwf", "(1 + discount_rate)", "(1 + discount_rate / 100)", None),
        (
            "pwf",
            "years):\n    return",
            "years):\n    discount_rate /= 100; escalation_rate /= 100\n    return",
            "per cent",
        ),
        ("pwf", "(n + 1)", "n", "discounted too"),
        ("energy_cost_per_m", "/ efficiency", "* efficiency", "less efficient"),
        ("energy_cost_per_m", "9.81", "9810", "kW"),
        ("discretize", "min(choices,", "min(choices[::-1],", "halfway must go to the smaller"),
        ("pso_step", "v = np.clip(v, -v_max, v_max)", "", "is not limited"),
        ("pso_step", "np.clip(v, -v_max, v_max)", "np.minimum(v, v_max)", "two sides"),
        ("pso_step", "snap(x, swarm.space)", "x", "rounded to the nearest"),
        ("pso_step", ", particle_velocity=v", "", "keep its new"),
        ("count_violations", "abs(v)", "v", "can be negative"),
        (
            "count_violations",
            "slowest <= abs(v) <= fastest",
            "slowest < abs(v) < fastest",
            "on a limit",
        ),
    ],
)
def test_a_mistake_is_caught_and_named(check, name, right, mistake, hint):
    assert right in RIGHT
    status, verdicts = check(RIGHT.replace(right, mistake))
    assert status == 1 and [n for n, each in verdicts.items() if each["status"] != "right"] == [
        name
    ]
    assert verdicts[name]["yours"] != verdicts[name]["ours"]
    assert hint is None or hint in verdicts[name]["hint"]


def test_the_input_shown_is_the_smallest(check):
    verdict = check(RIGHT.replace("abs(v)", "v"))[1]["count_violations"]
    assert verdict["input"]["water_velocity_m_s"] == [-1]
    assert (verdict["yours"], verdict["ours"]) == (1, 0)


def test_an_error_and_an_endless_loop_are_verdicts_too(check, monkeypatch):
    monkeypatch.setattr(checker, "PATIENCE_S", 0.3)
    text = "import time\ndef pwf(a, b, n):\n    return (1 - ((1 + b) / (1 + a)) ** n) / (a - b)\n"
    _, verdicts = check(text + "def discretize(value, choices):\n    time.sleep(60)")
    assert "line 3, in pwf: ZeroDivisionError" in verdicts["pwf"]["yours"]
    assert "Equal rates" in verdicts["pwf"]["hint"] and "loop" in verdicts["discretize"]["yours"]
