"""The TUI's help, sizes and themes, and the ways in and out."""

import time
from dataclasses import replace

import pytest
from tui_driver import LARGE, SMALL, classroom, driving

from wdnlab import load_problem
from wdnlab.tui.opening import Picker
from wdnlab.tui.panes import PANES


def cut_off(tui):
    """The titles and notes that are too long for their pane's border."""
    panes = [pane for pane in tui.app.panes.values() if pane.display]
    texts = [(pane, text) for pane in panes for text in (pane.picture.title, pane.picture.note)]
    return [text for pane, text in texts if len(text) > pane.styles.width.value - 6]


@pytest.mark.parametrize(
    ("name", "units"), [("network2", "us"), ("grande-setor", "si"), ("hilltown", "us")]
)
def test_no_title_or_note_is_cut_off_on_a_small_screen(name, units):
    with classroom(name, units=units) as tui:
        for keys in "n", *"234568", "0", "d", "1 s n", "5":
            assert cut_off(tui.press(keys)) == [], keys


@pytest.mark.slow
def test_every_pane_has_help_and_every_view_survives_resizing():
    with classroom(max_sizes=11) as tui:  # one pane is only for such further limits
        seen = set()
        tui.press("n s")
        for size in LARGE, (20, 6), SMALL:
            tui.resize(size)
            for view in "1234567890":
                seen |= {name for name, pane in tui.press(view).app.panes.items() if pane.display}
        assert seen | {"task"} == set(PANES)  # slow mode needs that line
        assert all(pane.HELP for pane in PANES.values() if pane.can_focus)
        assert "A design is on the front" in tui.press("7 question_mark").screen
        tui.press("end").until(lambda: "The paper's second case" in tui.screen)
        assert "on the front" not in tui.press("q").screen
        assert "Each row is a particle" in tui.press("1 f1").screen


def test_the_light_theme_and_no_color(monkeypatch):
    def colours():
        styles = [
            segment.style for strip in tui.strips for segment in strip if segment.text.strip()
        ]
        return [(style.color.triplet, style.bgcolor.triplet) for style in styles]

    with classroom(size=LARGE) as tui:
        assert all(sum(ink) > sum(paper) for ink, paper in colours())
        tui.press("t")
        assert all(sum(ink) < sum(paper) for ink, paper in colours())
    monkeypatch.setenv("NO_COLOR", "1")
    with classroom(size=LARGE) as tui:
        assert all(len(set(ink)) == 1 for ink, _ in colours())


@pytest.mark.parametrize("keys", ["q", "7 q", "c ctrl+c"])
def test_quit(keys):
    with classroom() as tui:
        assert tui.press(keys).app.return_code == 0
    if "7" in keys:
        while tui.session.tradeoff.news.searching:
            time.sleep(0.01)
        assert "stopped early" in tui.session.tradeoff.news.note


@pytest.mark.parametrize(
    ("keys", "name"), [("enter", "network2"), ("end enter", "village"), ("q", None)]
)
def test_the_picker_offers_the_bundled_problems(keys, name):
    with driving(Picker()) as picker:
        assert "grande-setor" in picker.screen
        picker.press(keys)
    assert picker.app.return_value == name


def test_a_notice_about_the_problem_is_not_hidden_by_the_screen():
    with classroom(replace(load_problem("two-loop"), notices=("[b]Solved at time 0.",))) as tui:
        assert "[b]Solved at time 0." in tui.screen
        assert "Solved at" not in tui.press("n").screen
        assert "[b]Solved at time 0." in tui.press("question_mark").screen
