"""The TUI on users' own networks, and its promises about history and command lines."""

import json
import shlex
import sys
from collections import deque
from random import Random

import numpy as np
import pytest
from textual.geometry import Size
from tui_driver import LARGE, classroom, new_session

from wdnlab import fly, load_problem
from wdnlab.cli import run
from wdnlab.problem import with_settings
from wdnlab.tui.app import Classroom
from wdnlab.tui.arrangement import VIEWS, arrange
from wdnlab.tui.panes import PANES
from wdnlab.tui.state import attempt
from wdnlab.tui.state.export import optimize_command
from wdnlab.tui.state.tradeoff import search_news

TOWN = """[JUNCTIONS]
x[red] 10 5
B 12 5
C 11 5
[RESERVOIRS]
R 60
[PIPES]
p[/] R x[red] 500 200 120
q x[red] B 500 200 120
r C B 500 200 120
s x[red] C 500 200 120
{more}
[OPTIONS]
Units LPS
"""
VALVE = "[JUNCTIONS]\nD 5 2\n[VALVES]\nv C D 100 PRV 20"
PLAIN = 'format = 1\nnetwork = "town.inp"\ncatalog = "prices.csv"\n[limits]\nmin_pressure_m = 15\n'
PUMPED = '[pumping]\nsource = "R"\nmin_head_m = 0\nmax_head_m = 20\nenergy_cost_per_m = 500\n'
CASES = """[pipes]
optional = ["s"]
[[cases]]
name = "[b]peak"
[[cases]]
name = "fire"
nodes = { B = { demand_l_s = 20 } }
"""


def town(folder, more="", toml=""):
    (folder / "town.inp").write_text(TOWN.format(more=more))
    (folder / "prices.csv").write_text("diameter_mm,cost_per_m\n50,5\n80,9\n100,12\n150,25\n")
    (folder / "problem.toml").write_text(PLAIN + toml)
    return load_problem(folder)


def finish(job):
    deque(job, maxlen=0)


@pytest.mark.slow
@pytest.mark.parametrize(("more", "toml"), [("", ""), (VALVE, PUMPED), ("", CASES)])
def test_every_view_works_on_a_town_and_its_ids_stay_text(tmp_path, more, toml):
    with classroom(town(tmp_path, more, toml)) as tui:
        tui.press("n")
        for view, name in zip("12356", ["p[/]", "x[red]", "x[red]", "p[/]", "p[/]"], strict=True):
            assert name in tui.press(view).screen
        assert "Pipe p[/] carries" in tui.press("end left l home enter").screen
        assert "x[red]" in tui.press("escape 2 home enter").screen + tui.press("right").screen
        assert "pipe p[/]" in tui.press("escape 4 7 up w p").screen


def test_the_map_points_the_way_that_water_flows():
    with classroom() as tui:
        sizes_mm = 1000 * tui.press("g enter 3").session.run.best().design.diameter_m
        assert f"{sizes_mm[0]:.0f}→" in tui.pane("map") and f"{sizes_mm[3]:.0f}↓" in tui.pane("map")
    with classroom("grande-setor") as tui:  # pipe 2 is drawn from node 2 down to node 1
        assert "↑" in tui.press("3").pane("map")


def test_a_long_network_shows_its_worst_and_scrolls(tmp_path):
    nodes = "".join(f"n{at} {at / 10} 0.01\n" for at in range(1, 451))
    pipes = "".join(
        f"m{at} n{at} {f'n{at - 1}' if at > 1 else 'C'} 10 100 120\n" for at in range(1, 451)
    )
    with classroom(town(tmp_path, f"[JUNCTIONS]\n{nodes}[PIPES]\n{pipes}"), LARGE) as tui:
        assert tui.press("n").pane("nodes").splitlines()[1].startswith("n450")
        assert "pipes 6–" in tui.press("right right left").pane("swarm")
        assert "worst 12–31" in tui.press("2 pagedown pagedown pagedown").pane("nodes")


@pytest.mark.parametrize("seed", range(3))
def test_panes_fit_and_draw_at_any_size_in_any_state(seed, tmp_path):
    random = Random(seed)
    sources = "network2", "grande-setor", town(tmp_path, VALVE, CASES)
    session = new_session(sources[seed], seed)
    session.take_in_hand()
    panes = {name: pane(session) for name, pane in PANES.items()}
    for _ in range(100):
        session.view, session.slow = random.choice(list(VIEWS)), random.random() < 0.7
        session.coordinate = random.randrange(len(session.coordinates))
        finish(random.choice([session.run.forward] * 3 + [session.run.back])(session.slow))
        if random.random() < 0.1:
            switches = {name: random.random() < 0.5 for name in ("least_head", "graded_penalty")}
            session.restart(
                seed,
                switches | {"particles": random.choice([1, 9]), "weight": random.choice([0, 1])},
            )
        size = Size(random.randint(60, 220), random.randint(20, 60))
        places = arrange(session, size)
        assert sum(place.area for place in places.values()) == size.area
        for name, place in places.items():
            columns, rows = panes[name].FRAME
            assert size.region.contains_region(place) and place.height > rows
            assert panes[name].draw(place.width - columns, place.height - rows).lines


def test_history_is_bounded_and_going_far_back_is_exact(monkeypatch):
    monkeypatch.setattr(attempt, "HISTORY_BYTES", 500_000)
    monkeypatch.setattr(attempt, "CURVE_POINTS", 20)
    problem = with_settings(load_problem("network2"), iterations=100)
    snapshots, shown = list(fly(problem, seed=5)), new_session(problem, seed=5).run
    for iteration in 100, 3, 60, 59, 0:
        finish(shown.go_to(iteration))
        assert (shown.frame.snapshot.score == snapshots[iteration].score).all()
        assert len(shown.attempt.kept) < 12 and len(shown.attempt.curve) <= 21


@pytest.mark.parametrize(
    ("line", "changes"),
    [
        ("network2 --seed 7", {}),
        ("network2 --particles 3 --least-head", {}),
        ("network2 --continuous-head --min-pressure 28 --stagnation 5", {"weight": 0.3}),
        ("grande-setor --graded-penalty --least-head", {"follow_infeasible": True, "inertia": 0.7}),
        ("two-loop --random-start --particles 3", {"random_start": False, "particles": 9}),
        ("'my town/town.inp' --catalog 'my town/prices.csv' --min-pressure 15", {"iterations": 9}),
    ],
)
def test_the_command_line_shown_gives_the_same_design(line, changes, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my town").mkdir()
    town(tmp_path / "my town")
    sessions = []
    monkeypatch.setattr(Classroom, "run", lambda app: sessions.append(app.session))
    for stream in sys.stdin, sys.stdout:
        monkeypatch.setattr(stream, "isatty", lambda: True)
    assert run(["tui", *shlex.split(line)]) == 0
    (session,) = sessions
    session.restart(session.run.seed, changes)
    for job in session.run.next_attempt(), session.run.next_attempt(), session.run.go_to(999):
        finish(job)
    capsys.readouterr()
    assert run([*shlex.split(optimize_command(session))[1:], "--json"]) == 0
    result, best = json.loads(capsys.readouterr().out), session.run.best().design
    assert list(result["diameter_mm"].values()) == pytest.approx(1000 * best.diameter_m)
    assert result["total_cost"] == pytest.approx(best.total_cost, rel=1e-6)


def test_bad_starts_get_one_line(tmp_path, capsys):
    town(tmp_path)
    assert run(["tui", str(tmp_path / "town.inp")]) == 2
    assert "--catalog" in capsys.readouterr().err
    assert run(["tui"]) == run(["tui", "network2"]) == 2
    assert "needs a terminal" in capsys.readouterr().err


def test_the_front_says_when_it_is_not_proved(tmp_path):
    *_, proved = search_news(load_problem("two-loop").model)
    assert proved.proved and proved.front.total_cost.tolist() == [419_000]
    *_, hurried = search_news(load_problem("network2").model, time_limit_s=1e-9)
    assert not hurried.proved and hurried.note.startswith("Not proved")
    (refused,) = search_news(town(tmp_path, VALVE).model)
    assert refused.front is None and "valves" in refused.note
    *_, estimate = search_news(town(tmp_path, VALVE, PUMPED).model, time_limit_s=1e-9)
    assert not estimate.proved and "valves" in estimate.note and np.all(estimate.front.feasible)


@pytest.mark.slow
def test_the_swarm_and_the_hand_work_on_upgrades_and_hours():
    options = {"upgrade": "duplicate", "max_starts": 2, "days": 0}
    with classroom("hilltown", LARGE, **options) as tui:
        assert "of 37" in tui.press("n").pane("swarm")
        for view in "2345789":
            tui.press(view)
        hand = tui.press("0 6 left left left left left left left left").pane("hand")
        assert "keep" in hand.splitlines()[2] and "Pump 00:00" in hand
        assert "duplicate 50" in tui.press("right").pane("hand").splitlines()[2]
