"""The 90-minute class: its keys are read from docs/teaching.md, pressed, and its claims checked."""

import re
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from quick_set import slow_except
from rich.text import Text
from tui_driver import LARGE, SMALL, classroom

from wdnlab import evaluate, fly, load_problem, with_settings
from wdnlab.tui.state import tradeoff
from wdnlab.tui.state.tradeoff import News
from wdnlab.tui.words import large

PLAN = (Path(__file__).parents[2] / "docs" / "teaching.md").read_text(encoding="utf-8")
ROWS = re.findall(r"^\| (\d+)-(\d+) \|(.*)\|(.*)\|(.*)\|$", PLAN, re.MULTILINE)
NAMES = {"[": "left_square_bracket", "]": "right_square_bracket", "+": "plus", ".": "full_stop"}
FIGURE = r"\d{1,3}(?:,\d{3})+|[+-]\d+\.\d+"
FRONT_INCHES = [  # the optima for pumps 10 down to 4, whose costs test_lessons.py proves
    [18, 14, 8, 12, 10, 6, 6, 6, 10, 6, 6],
    [20, 10, 10, 14, 6, 6, 10, 6, 8, 8, 6],
    [18, 10, 10, 16, 6, 6, 10, 8, 10, 6, 8],
    [20, 10, 8, 16, 6, 6, 10, 8, 10, 6, 8],
    [20, 10, 8, 16, 6, 6, 14, 8, 6, 10, 6],
    [20, 10, 6, 18, 6, 6, 14, 10, 10, 10, 6],
    [24, 10, 6, 18, 6, 6, 14, 10, 10, 10, 6],
]


class Step(NamedTuple):
    words: str  # what the plan asks and draws out
    screens: list[str]  # after each group of keys, and each tilt of the line


def tell_the_front(model, tell):
    """In place of the proof, which is slow."""
    front = evaluate(load_problem(model.name), 0.0254 * np.array(FRONT_INCHES))
    tell(News(front, "Proved", searching=False, proved=True))


def follow(tui, keys):
    """Press what stands between two backticks, and give the screens that it leads to."""
    for key in keys if re.fullmatch(r"[\d.]+", keys) else keys.split():
        if key == "]":
            yield tui.screen
        tui.press(NAMES.get(key, key.lower() if len(key) > 1 else key))
    yield tui.screen


@pytest.fixture(
    scope="module", params=slow_except([SMALL, LARGE], quick=[SMALL]), ids=["small", "large"]
)
def steps(request):
    """The whole class, by the minute at which each step starts."""
    done = {}
    with pytest.MonkeyPatch.context() as patch, ExitStack() as running:
        patch.setattr(tradeoff, "start_search", tell_the_front)
        for start, _, do, ask, draw_out in ROWS:
            done[int(start)] = step = Step(ask + draw_out, [])
            for keys in re.findall("`(.+?)`", do):
                if command := re.fullmatch(r"wdnlab tui (\S+) --seed (\d+)", keys):
                    name, seed = command[1], int(command[2])
                    tui = running.enter_context(classroom(name, request.param, seed))
                    tui.session.player.change_speed = lambda by: None
                    tui.session.player.speed = 1000  # the test need not wait, as a class does
                elif keys == "q":
                    running.close()
                else:
                    step.screens.extend(follow(tui, keys))
    return done


def test_the_steps_fill_ninety_minutes():
    assert (ROWS[0][0], ROWS[-1][1]) == ("0", "90")
    assert all(one[1] == following[0] for one, following in pairwise(ROWS))


def test_every_figure_is_on_the_screen_at_its_step(steps):
    for minute, step in steps.items():
        figures = set(re.findall(FIGURE, step.words)) - {"250,000"}  # which view 5 shows next
        missing = {figure for figure in figures if not is_shown(figure, step.screens)}
        assert not missing, f"at minute {minute}"
    assert "250,000 ×" in steps[30].screens[-1]


def is_shown(figure, screens):
    """As it is written, or in large digits."""
    text = "\n".join(screens)
    rows = large(figure, "", 99, 3 * [Text()])
    return figure in text or all(row.plain.strip() in text for row in rows)


def is_small(screen):
    """A small screen has no room to list the settings that were changed."""
    return len(screen.splitlines()) <= 24


def test_the_known_best_is_hidden_until_its_step(steps):
    before = "".join(screen for at, step in steps.items() if at < 49 for screen in step.screens)
    hidden, *after = steps[49].screens
    shown = "".join(after)
    for telltale in "4,095,258", "% from", "+2.69 %", "··· known best", "4.0M┤":
        assert telltale not in before + hidden
    assert all(telltale in shown for telltale in ("4,095,258", "+2.69 %", "··· known best"))
    assert "◎" not in steps[72].screens[-2] and "◎ optimum" in steps[72].screens[-1]


def test_a_key_shows_and_hides_the_gaps_on_a_small_screen():
    with classroom() as tui:
        for view in "1", "d":
            assert "+41.89 %" not in tui.press(view).screen
            assert "+41.89 %" in tui.press("K").screen
            assert "+41.89 %" not in tui.press("K").screen
        unmarked = tui.press("g enter 4").pane("convergence").splitlines()[1:-1]
        assert tui.press("K").pane("convergence").splitlines()[1:-1] != unmarked
        tui.session.restart(0, {"weight": 0.7})
        assert "No best cost is known" in tui.press("K K").screen


def test_the_available_pumps_are_2_to_10():
    pumping = load_problem("network2").pumping
    assert [pumping.pump_at(head_m).number for head_m in pumping.heads_m] == list(range(2, 11))


def test_a_narrower_main_lowers_the_grade_line(steps):
    _, by_hand, narrower, undone = steps[5].screens
    for screen in by_hand, undone:
        assert "p1 −3.4 m" in screen and "Node 9" in screen and "pressure 30.6" in screen
    assert "p1 −24.3 m" in narrower and "Node 9" in narrower and "pressure 9.7" in narrower


def test_the_worked_move_and_the_prediction(steps):
    assert re.search(r" 2 +↑✗.* 7 +4,?611", steps[23].screens[-1])
    assert re.search(r" G .* 0 +2,?905", steps[23].screens[-1])
    assert "Particle 5 · iteration 2 → 3" in steps[30].screens[-1]
    assert "2 of 2 right" in steps[37].screens[-2]


def test_the_long_flat_ends_in_iteration_44(steps):
    assert "iteration 40/45" in steps[45].screens[-1]
    assert "in iteration 14" in steps[45].screens[-1]
    assert "in iteration 44" in steps[49].screens[0]


def test_less_social_pull_is_slower_and_none_never_improves(steps):
    def bests(social):
        snapshots = fly(with_settings(load_problem("network2"), social=social), 0)
        return [snapshot.swarm.global_score[0] for snapshot in snapshots]

    assert "a: c2 2" in steps[54].screens[-2]
    assert "c2 0.5" in steps[54].screens[-2] or is_small(steps[54].screens[-2])
    assert bests(0.5)[10] > bests(2)[10]
    assert len(set(bests(0))) == 1


def test_the_line_passes_over_pumps_8_and_9(steps):
    text = "".join(steps[62].screens)
    picked = re.findall(r"pump (\d+) ◆|◆ pump (\d+)", text)  # a label may be on either side
    assert set(map("".join, picked)) == {"4", "5", "6", "7", "10"}
    assert set(re.findall(r"pump (\d+) ○", text)) == {"8", "9"}


def test_grande_setor_needs_the_variants(steps):
    lost, found = steps[79].screens[-1], steps[85].screens[-1]
    assert "120/120" in lost and "No feasible design yet" in lost
    assert "120/120" in found and "No feasible design yet" not in found
    assert "follow infeasible · graded penalty" in found or is_small(found)


def test_a_prediction_takes_a_decimal_comma():
    with classroom() as tui:
        assert "You said 101.6. Right." in tui.press("p").type("101,6").screen


@pytest.mark.parametrize("size", [SMALL, LARGE])
@pytest.mark.parametrize(("name", "pipes"), [("network2", 11), ("grande-setor", 8)])
def test_the_map_numbers_every_pipe(name, pipes, size):
    with classroom(name, size) as tui:
        numbers = re.findall(r"p(\d+):", tui.press("3").pane("map"))
    assert sorted(map(int, numbers)) == list(range(1, pipes + 1))
