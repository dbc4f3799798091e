"""A student's own functions and algorithms: they run, they are named, and they cannot mislead."""

import json
from itertools import islice, product
from threading import Event

import numpy as np
import pytest
from pytest import approx
from tui_driver import Classroom, Launch, Session, classroom, driving

from wdnlab import (
    Functions,
    InputError,
    evaluate,
    fly,
    load_functions,
    load_problem,
    optimize,
    pareto,
    prove,
    pwf,
    with_settings,
)
from wdnlab.cli import run
from wdnlab.study_runs import rank_test

BY_HAND = """
import numpy as np
from wdnlab import particle_velocity_limit, snap

def pwf(discount_rate, escalation_rate, years):
    return sum((1 + escalation_rate) ** n / (1 + discount_rate) ** (n + 1) for n in range(years))

def energy_cost_per_m(flow_m3_s, efficiency, price_per_kwh, hours_per_year, pwf):
    return 9.81 * flow_m3_s / efficiency * price_per_kwh * hours_per_year * pwf

def count_violations(pressure_m, water_velocity_m_s, limits):
    print("counting")
    return sum(1 for pressure in pressure_m if pressure < limits.min_pressure_m)

def pso_step(swarm, settings, r1, r2):
    x, v_max = swarm.position, particle_velocity_limit(swarm.space, settings)
    v = settings.inertia * swarm.particle_velocity
    v += settings.cognitive * r1 * (swarm.personal_best - x)
    v += settings.social * r2 * (swarm.global_best - x)
    v = np.clip(v, -v_max, v_max)
    x += v
    return swarm._replace(position=snap(x, swarm.space), particle_velocity=v)
"""
NEAREST = """
def discretize(value, choices):
    return min(choices, key=lambda choice: round(abs(choice - value), 9))
"""
RANDOM = "def search(cost, options, rng):\n    while True:\n        cost(rng.integers(options))\n"


@pytest.fixture
def script(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(text, name="mine.py"):
        (tmp_path / name).write_text(text)
        return name

    return write


@pytest.fixture
def wdnlab(capsys):
    def call(line):
        status = run([*line.split(), "--json"])
        out, err = capsys.readouterr()
        return status, json.loads(out or "null"), err

    return call


@pytest.mark.parametrize("text", [BY_HAND, NEAREST])
def test_right_functions_give_the_very_same_search(script, text):
    problem = with_settings(load_problem("network2"), iterations=8)
    theirs = list(fly(problem, 1, functions=load_functions(script(text))))
    for ours, mine in zip(fly(problem, 1), theirs, strict=True):
        assert np.array_equal(ours.swarm.position, mine.swarm.position)
        assert mine.score == approx(ours.score)


def test_the_command_says_which_it_uses_and_keeps_prints_out_of_the_json(script, wdnlab):
    line = "optimize network2 --method paper --attempts 1 --iterations 5"
    _, mine, err = wdnlab(f"{line} --use {script(BY_HAND)}")
    assert "Using pwf, energy_cost_per_m, pso_step, count_violations from mine.py" in err
    assert "counting" in err and mine["total_cost"] == wdnlab(line)[1]["total_cost"]


def test_a_wrong_price_steers_the_search_but_not_the_result():
    problem = with_settings(load_problem("network2"), attempts=5)
    free = optimize(
        problem, "paper", functions=Functions(pwf=lambda *terms: pwf(*terms) / 100)
    ).best
    assert free.head_m > 70 > optimize(problem, "paper").best.head_m
    assert free.energy_cost == approx(32_719.84 * free.head_m)


def test_a_lenient_count_cannot_make_a_design_feasible(script, wdnlab):
    lenient = script("def count_violations(pressure_m, velocity, limits):\n    return 0")
    status, result, err = wdnlab(
        f"optimize grande-setor --method paper --attempts 1 --use {lenient}"
    )
    assert (status, result["feasible"]) == (1, False) and "fails the final check: node" in err


@pytest.mark.parametrize(
    "option, text, message",
    [
        ("--use", "x = 1\ndef pwf(a, b n):\n  pass", "mine.py, line 2: SyntaxError"),
        ("--use", "import nothing_here", "mine.py, line 1: ModuleNotFoundError"),
        ("--use", "from wdnlab import pwf", "mine.py defines none of"),
        ("--use", "def pwf(a, b, n):\n\n  return 1 / 0", "mine.py, line 3, in pwf: ZeroDivision"),
        ("--use", "def pwf(a, b, n):\n  a + b", "mine.py, line 1: pwf returned None"),
        ("--use", "def pwf(a):\n  return 1", "mine.py, line 1: pwf cannot be run. TypeError"),
        ("--use", "def discretize(v, c):\n  return v", "must return one of the choices"),
        ("--use", "def pso_step(s, t, a, b):\n  return 3", "must return a swarm"),
        (
            "--use",
            "def pso_step(s, t, a, b):\n  return s._replace(position=s.position + 1e-3)",
            "not in the catalogue",
        ),
        (
            "--use",
            "def count_violations(p, v, l):\n  raise SystemExit",
            "line 2, in count_violations",
        ),
        ("--method", "x = 1", "mine.py has no search"),
        ("--method", "def search(cost, options, rng):\n  pass", "without calling cost"),
        (
            "--method",
            "def search(cost, options, rng):\n  cost(options)",
            "line 2, in search: cost was given 10",
        ),
        ("--method", "def search(cost, options, rng):\n  cost(options / 3)", "a whole number"),
        ("--method", "def search(cost, options, rng):\n  cost([1, 2])", "each of the 11 pipes"),
    ],
)
def test_a_fault_is_told_by_its_file_and_line(script, wdnlab, option, text, message):
    status, _, err = wdnlab(f"optimize network2 --method paper {option} {script(text)}")
    assert status == 2 and message in " ".join(err.split()) and "Traceback" not in err


def test_no_output_replaces_a_script(script, wdnlab):
    assert wdnlab(f"optimize two-loop --method {script(RANDOM)} --bill mine.py")[0] == 2


def test_an_error_does_not_kill_the_tui_and_r_reads_the_file_again(script):
    text = "import wdnlab\ndef pso_step(swarm, *rest):\n    1 / (2 - swarm.iteration)\n"
    path = script(text + "    return wdnlab.pso_step(swarm, *rest)[0]")
    launch = Launch(load_problem("network2"), "network2", {"use": path}, load_functions(path))
    with driving(Classroom(Session(launch, 0))) as tui:
        assert "Eq. 22" not in tui.press("n 5").screen and tui.session.run.frame.snapshot.trace
        assert "mine.py, line 3, in pso_step: ZeroDivisionError" in tui.press("n").screen
        script(BY_HAND)
        tui.press("escape r n n n")
        assert tui.session.run.frame.iteration == 3 and "ZeroDivision" not in tui.screen


def test_cost_is_the_penalised_cost_at_the_least_head():
    problem = load_problem("network2")
    seen = []

    def search(cost, options, rng):
        seen.extend([options, cost([9] * 11), cost([[9] * 11, [0] * 11])])

    result = optimize(problem, search)
    largest = evaluate(problem, np.full(11, 0.762))
    assert seen[0].tolist() == [10] * 11 and result.evaluations == 3
    assert seen[1] == seen[2][0] == approx(largest.total_cost / 2) == approx(result.best.objective)
    assert seen[2][1] > 9 * 250_000


def test_trying_every_design_through_the_door_finds_the_optimum():
    def search(cost, options, rng):
        cost(list(product(*map(range, options))))

    problem = load_problem("pipeline")
    assert optimize(problem, search).best.total_cost == prove(problem).best.total_cost


@pytest.mark.parametrize("method", ["paper", "hybrid", "random", "mine.py"])
def test_no_method_overruns_its_budget(script, wdnlab, method):
    script(RANDOM)
    _, first, _ = wdnlab(f"optimize two-loop --method {method} --budget 777")
    assert (500 if method == "hybrid" else 776) < first["evaluations"] <= 777
    assert wdnlab(f"optimize two-loop --method {method} --budget 777")[1] == first


def test_a_search_that_swallows_its_end_or_never_asks_again_still_ends():
    def stubborn(cost, options, rng):
        while True:
            try:
                cost(rng.integers(options))
            except BaseException:
                continue

    def asleep(cost, options, rng):
        cost(options - 1)
        Event().wait()

    assert optimize(load_problem("two-loop"), stubborn, budget=50).evaluations == 50
    assert optimize(load_problem("two-loop"), asleep, time_limit_s=0.2).best.feasible


@pytest.mark.slow
def test_a_race_has_curves_and_a_verdict_and_resumes(script, wdnlab):
    script(RANDOM, "Mine.py")
    line = "study two-loop --vary method=paper,Mine.py --budget 1500 --seeds 5 --csv r.csv"
    _, race, _ = wdnlab(f"{line} --plot r.png")
    paper, mine = race["settings"]
    assert mine["setting"] == {"method": "Mine.py"} and mine["p_value"] < 0.05
    assert "paper comes first. It is significantly better than Mine.py" in race["rank_test"]
    assert paper["curve"]["median"][-1] == approx(np.median(paper["costs"]))
    assert paper["curve"]["median"][5] == approx(
        np.median(
            [
                optimize(load_problem("two-loop"), "paper", s, budget=180).best.total_cost
                for s in range(5)
            ]
        )
    )
    _, again, err = wdnlab(line)
    assert again == race and "Resuming: 10 of 10" in err
    script(RANDOM + "# edited", "Mine.py")
    assert "Resuming: 5 of 10" in wdnlab(line)[2]


def test_the_rank_test_against_counting_by_hand():
    """Of the 20 ways to rank three against three, two are as one-sided as these."""
    best, p_values = rank_test([[4, 5, np.inf], [1, 2, 3], [7, 8, 9]])
    assert (best, p_values) == (1, approx([2 * 2 / 20, 1, 2 * 2 / 20]))


def test_nsga2_comes_near_the_exact_front():
    problem = load_problem("pipeline")
    every = evaluate(problem, list(product(problem.sizes.diameter_m, repeat=2)))
    front = pareto(problem, "nsga2", budget=1000)
    assert front.evaluations == 1000
    assert front.designs.total_cost[[0, -1]] == approx(
        np.sort(every.total_cost[every.feasible])[[0, -1]]
    )
    with pytest.raises(InputError, match="no method 'gaa'"):
        optimize(problem, "gaa")


def test_a_rivals_curve_ends_where_its_search_does():
    with classroom("two-loop", (120, 40)) as tui:
        tui.session.player.add(tui.session.race("random"))
        assert "v: random" in tui.press("4").pane("convergence")
        settings = tui.session.problem.settings
        alone = optimize(
            tui.session.problem, "random", budget=settings.particles * (settings.iterations + 1)
        )
        assert tui.session.rival.points[-1][:2] == (settings.iterations, alone.best.pipe_cost)


def test_the_landscape_is_the_swarms_own_f():
    with classroom("pipeline") as tui:
        text = tui.press("9 n K").pane("landscape")
        land = tui.session.landscape
        for swarm, _, _, score in islice(fly(tui.session.problem, 0), 3):
            across, up = np.searchsorted(land.sizes_m, swarm.position[:, :2]).T
            assert land.score[up, across] == approx(score)
        best = optimize(tui.session.problem).best
        assert f"optimum {best.total_cost:,.0f}" in text and all(mark in text for mark in "·◉★◎")
