"""The keys of the TUI, checked against `fly` and against arithmetic."""

import csv
import re

import numpy as np
import pytest
from tui_driver import LARGE, classroom

from wdnlab import evaluate, fly, load_problem, optimize
from wdnlab.problem import with_settings

NETWORK2 = load_problem("network2")
SNAPSHOTS = list(fly(NETWORK2, seed=0))


def numbers(text):
    return [float(n.replace(",", "")) for n in re.findall(r"-?\d[\d,]*\.?\d*", text)]


def swarm_rows(tui):
    """The numbers in each particle's row, from the top down."""
    return [numbers(line) for line in tui.pane("swarm").splitlines()[3:-1]]


def test_the_table_shows_what_fly_gives_and_back_restores_the_screen():
    with classroom(size=LARGE) as tui:
        before = tui.press("n n").strips
        rows, (swarm, _, designs, score) = np.array(swarm_rows(tui)), SNAPSHOTS[2]
        costs = np.column_stack([designs.pipe_cost, designs.energy_cost, designs.violations, score])
        assert rows[:, 1:12] == pytest.approx(1000 * swarm.position[:, :-1], abs=0.5)
        assert tui.pane("swarm").splitlines()[1].split()[-2:] == ["NV", "F"]
        assert rows[:, 13:] == pytest.approx(costs, abs=0.5)
        assert tui.press("n").strips != before
        assert tui.press("b").strips == before
        assert "iteration  0/45" in tui.press("b b b").screen


def test_leader_new_bests_and_infeasible_particles_have_symbols():
    with classroom(size=LARGE) as tui:
        lines = tui.press("g").type(9).pane("swarm").splitlines()[3:-1]
    marked = {mark: {at for at, line in enumerate(lines) if mark in line} for mark in "★↑✗"}
    old, new = SNAPSHOTS[8].swarm, SNAPSHOTS[9].swarm
    (leader,) = marked["★"]
    assert new.personal_score[leader] == new.global_score[0]
    assert marked["↑"] == set(np.flatnonzero(new.personal_score < old.personal_score)) - {leader}
    assert marked["✗"] == set(np.flatnonzero(SNAPSHOTS[9].designs.violations))


def test_sorting_and_the_cursor():
    with classroom(size=LARGE) as tui:
        scores = [row[-1] for row in swarm_rows(tui.press("down j k down o n"))]
        assert scores == sorted(scores)
        assert re.search(r"▶ 3 ", tui.screen)
        assert [row[-1] for row in swarm_rows(tui.press("O"))] == scores[::-1]
        assert tui.press("end").session.particle == SNAPSHOTS[1].score.argmin()
        order = [row[0] - 1 for row in swarm_rows(tui)]
        assert tui.press("home pagedown pagedown pageup up").session.particle == order[9]
        pipes = [row[-4] for row in swarm_rows(tui.click("Pipes"))]
        assert pipes == sorted(pipes)


def test_the_mouse_selects_explains_and_changes_view():
    with classroom() as tui:
        assert "iteration  1/45" in tui.click("next").screen
        assert "Map · global best" in tui.click("Map").screen
        assert "Particle 4 ·" in tui.click("Swarm").click("4 ↑", times=2).screen


def test_stepping_works_whichever_pane_has_the_focus():
    with classroom(size=LARGE) as tui:
        focused = set()
        for iteration in range(1, 7):
            focused.add(tui.press("tab n").app.focused.NAME)
            assert tui.session.run.frame.iteration == iteration
        assert len(focused) == 6


def test_play_pause_and_speed():
    with classroom(with_settings(NETWORK2, iterations=6, attempts=3)) as tui:
        assert "paused, 0.5/s" in tui.press("minus minus minus minus").screen
        for stop in "space", "escape":
            assert "▶ 0.5/s" in tui.press("space", finish=False).screen
            assert "paused" in tui.press(stop, finish=False).screen
        screen = tui.press("plus " * 6 + "equals_sign space").screen
        assert "attempt 1/3  iteration 6/6" in screen and "This attempt is over" in screen
        screen = tui.press("plus space").screen
        assert "attempt 3/3  iteration 6/6" in screen and "The search is over" in screen
        best = optimize(tui.session.problem, "paper").best
        assert "Best of all the attempts" in screen and f"total {best.total_cost:,.0f}" in screen


def test_go_to_an_iteration():
    with classroom() as tui:
        assert "must be a whole number" in tui.press("g").type(46).screen
        assert "iteration 30/45" in tui.type(30).screen
        assert "iteration 30/45" in tui.press("g 7 escape").screen
        assert "iteration 45/45" in tui.press("g enter").screen


def test_a_long_search_says_so_and_can_be_stopped():
    with classroom(with_settings(NETWORK2, iterations=10**9)) as tui:
        assert "Esc stops" in tui.press("a", finish=False).screen
        screen = tui.press("escape").screen
        assert "Esc stops" not in screen and "attempt 1/400" in screen


def test_next_improvement_attempt_and_restarts():
    scores = np.array([snapshot.swarm.global_score[0] for snapshot in SNAPSHOTS])
    with classroom() as tui:
        for iteration in np.flatnonzero(np.diff(scores))[:4] + 1:
            assert tui.press("i").session.run.frame.iteration == iteration
            assert f"in iteration {iteration}\n" in tui.pane("best")
        assert "attempt 2/400  iteration  0/45" in tui.press("a").screen
        assert "best so far" in tui.pane("best")
        assert "attempt 1/400  iteration 45/45" in tui.press("b").screen
        assert "seed 0  attempt 1/400  iteration  0/45" in tui.press("r").screen
        assert "seed 0 " not in tui.press("R").screen


def test_the_global_best_and_its_gap():
    total = 2 * SNAPSHOTS[-1].swarm.global_score[0]
    with classroom() as tui:
        best = tui.press("g enter K").pane("best")
    assert f"total {total:,.0f}" in best
    assert f"{100 * (total / 4_095_257.79 - 1):+.2f} %" in best


def test_nothing_feasible_is_a_state_of_its_own():
    with classroom(pump=2) as tui:
        screen = tui.press("n").screen
        assert "No feasible design yet" in screen and "under its minimum" in screen
        assert "★" not in "".join(tui.pane("swarm").splitlines()[:-1])
        assert "no feasible design to save" in tui.press("x down enter").screen


def test_slow_mode_lights_each_phase_and_shows_only_what_is_known():
    trace = SNAPSHOTS[1].trace
    with classroom(size=LARGE) as tui:
        tui.press("s")
        for name, values in ("steer", trace.clamped), ("move", trace.unsnapped):
            assert re.search(rf"▶ \d {name}", tui.press("n").screen)
            assert swarm_rows(tui)[0][1:12] == pytest.approx(1000 * values[0, :-1], abs=0.5)
        for name, figures in ("round", 13), ("solve", 16), ("penalise", 17):
            assert re.search(rf"▶ \d {name}", tui.press("n").screen)
            assert len(swarm_rows(tui)[0]) == figures
            assert "in iteration 1" not in tui.pane("best")
        assert "▶ 6 update" in tui.press("n").screen
        assert "▶ 5 penalise" in tui.press("b").screen
        assert "Slow mode" not in tui.press("s").screen


def test_why_shows_the_trace_and_names_each_violation():
    old, (_, trace, designs, score) = SNAPSHOTS[2].swarm, SNAPSHOTS[3]
    particle = int(designs.violations.argmax())
    with classroom(size=LARGE) as tui:
        assert "random starting positions" in tui.press("enter").screen
        tui.session.particle = particle
        rows = tui.press("n n n right left down").pane("moves").splitlines()[2:13]
        calculation, penalised = tui.pane("calculation"), tui.pane("score")
        assert "Swarm ·" in tui.press("escape").screen
    givens = old.position, old.particle_velocity, old.personal_best, old.global_best.repeat(35, 0)
    terms = trace.inertia, trace.cognitive, trace.social, trace.unclamped, *trace[-3:]
    expected = 1000 * np.array([*givens, *terms])[:, particle, :-1].T
    assert np.array([numbers(row)[1:] for row in rows]) == pytest.approx(expected, abs=0.051)
    assert "pipe 2" in calculation and f"2 × {trace.r1[particle, 1]:.3f} ×" in calculation
    pipes, energy, penalty, total = (numbers(line)[-1] for line in penalised.splitlines()[1:5])
    assert pipes + energy + penalty == pytest.approx(total, abs=2)
    assert total == pytest.approx(score[particle], abs=0.5)
    assert penalised.count("✗ node") == designs.violations[particle] > 0


def test_bars_follow_the_global_best_or_the_particle():
    def pressures():
        return [numbers(line)[1] for line in tui.pane("nodes").splitlines()[1:-1]]

    guide = SNAPSHOTS[1].swarm.global_best[0]
    with classroom() as tui:
        tui.press("n down 2")
        assert pressures() == pytest.approx(
            evaluate(NETWORK2, guide[:-1], guide[-1]).pressure_m[0], abs=0.051
        )
        assert "Water velocity (m/s) · particle 2" in tui.press("f").screen
        assert pressures() == pytest.approx(
            SNAPSHOTS[1].designs.pressure_m[1, 0], rel=0.01, abs=0.051
        )


def test_a_prediction_worked_from_the_screen_is_marked_right():
    with classroom() as tui:
        question = tui.press("n n p down down up").screen
        x, v, p, g = numbers(re.search(r" x \d.*", question)[0])
        w, _, c1, _, c2, _, r1, _, r2, limit = numbers(re.search(r" w \d.*", question)[0])
        new_v = np.clip(w * v + c1 * r1 * (p - x) + c2 * r2 * (g - x), -limit, limit)
        assert "must be a number" in tui.type("1,5,0").screen
        assert "Right." in tui.type(new_v).screen and "c1·r1·(p − x) = 2 ×" in tui.screen
        screen = tui.type(9999).screen
        assert f"The answer is {1000 * SNAPSHOTS[3].swarm.position[0, 1]:.1f} mm" in screen
        assert "1 of 2 right" in screen
        assert "Particle 1 · iteration 2 → 3" in tui.press("enter").screen
        assert "Revealed" in tui.press("p enter").screen
        assert "no move left" in tui.press("escape g enter p").screen


def test_changed_settings_rerun_on_the_same_seed_beside_the_earlier_curve():
    with classroom(seed=3) as tui:
        assert "Inertia w must be" in tui.press("g enter c").type(-1).screen
        tui.app.focused.value = "0.5"
        tui.press("up up space enter")
        assert "a: w 0.9, graded penalty off" in tui.press("g enter 4").screen
        *_, last = fly(with_settings(NETWORK2, inertia=0.5, graded_penalty=True), seed=3)
        assert (tui.session.run.frame.snapshot.swarm.position == last.swarm.position).all()
        assert "--seed 3 --inertia 0.5 --graded-penalty" in tui.press("x").screen


def test_design_by_hand():
    with classroom() as tui:
        start = tui.press("g enter d").session.run.best().design
        assert "You equal the swarm" in tui.screen
        sizes, prices = NETWORK2.sizes.diameter_m.tolist(), NETWORK2.sizes.cost_per_m
        size = sizes.index(start.diameter_m[1])
        extra = 2500 * (prices[size + 1] - prices[size])
        assert f"total {start.total_cost + extra:,.0f}" in tui.press("down right").screen
        assert "You equal the swarm" in tui.press("u").screen
        assert "violated" in tui.press("home left left left").screen
        assert "You equal the swarm" in tui.press("u u u u").screen
        assert "The swarm leads by" in tui.press("end right right").screen
        assert "You equal the swarm" in tui.press("l").screen
        assert "You beat the swarm" in tui.press("1 r 6").screen


def test_exports_go_where_asked_and_overwrite_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken.csv").write_text("mine")
    with classroom() as tui:
        tui.press("a n n d x ctrl+y")
        assert tui.app.clipboard == "wdnlab optimize network2 --method paper --seed 0 --attempts 2"
        assert "exists already" in tui.type("taken.csv").screen
        assert "there is no folder" in tui.type("nowhere/history.csv").screen
        tui.type("history.csv").until((tmp_path / "history.csv").exists)
        assert "Wrote" in tui.press("down").type("best.inp").screen
        tui.press("down").type("hand.inp")
        best = tui.session.run.best().design
    assert len(list(tmp_path.iterdir())) == 4 and (tmp_path / "taken.csv").read_text() == "mine"
    rows = list(csv.DictReader((tmp_path / "history.csv").read_text("utf-8-sig").splitlines()))
    assert len(rows) == 46 + 3
    assert float(rows[45]["best_objective"]) == pytest.approx(SNAPSHOTS[-1].swarm.global_score[0])
    saved = load_problem(tmp_path / "best.inp", engine="epanet")
    solved = evaluate(saved, saved.network.diameter_m)
    assert solved.pressure_m == pytest.approx(best.pressure_m, abs=0.01)


@pytest.mark.slow
def test_the_trade_off_view_picks_the_proved_optima():
    with classroom("grande-setor", LARGE) as tui:
        assert "iteration   1/120" in tui.press("7 n").screen
        tui.until(lambda: "Proved" in tui.pane("tradeoff"))
        assert "pipes 1,662,535" in tui.pane("picked")
        assert "pipes 1,651,389" in tui.press("right_square_bracket up").pane("picked")
        screen = tui.press("left_square_bracket down down down").screen
        assert "pipes 1,744,290" in screen and "the optimum at weight 0.4" in screen
        assert "no weight picks it" in tui.press("right").pane("picked").splitlines()[0]
        assert tui.pane("tradeoff") != tui.press("z").pane("tradeoff")
        assert "pipes 1,744,290" in tui.press("left enter").pane("contest")
        assert "pipes 1,744,290" not in tui.press("7 z").click("○").pane("picked")
        assert tui.press("w").session.model.weight == 0.4
