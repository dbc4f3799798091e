"""What a page or a screen says must be whole and true, also where two features meet."""

import numpy as np
import pytest
from tui_driver import classroom, new_session

from wdnlab import evaluate, load_problem
from wdnlab.course.checker import check_file
from wdnlab.course.time_limit import LEFT_OUT
from wdnlab.coursework.brief import brief_html
from wdnlab.coursework.roster import Student
from wdnlab.coursework.scale import Scale
from wdnlab.model import Cost, with_cost
from wdnlab.report.pages.notebook import notebook_html
from wdnlab.tui.panes.tradeoff import axes_words
from wdnlab.tui.state.attempt import Point
from wdnlab.tui.state.export import tui_command
from wdnlab.tui.state.session import Rival
from wdnlab.tui.words import ranking_words


def test_a_brief_with_many_groups_states_the_whole_task():
    pairs = [f"name=g{n};pipes={2 * n + 1},{2 * n + 2};same_size=true" for n in range(17)]
    page = brief_html(load_problem("hanoi", group=pairs), Student("a"), Scale())
    assert page.count("must all have the same size") == 17
    assert "Make the pipe cost as low as you can" in page and "Hazen-Williams formula" in page


def test_the_scale_says_which_cost_is_marked():
    words = " ".join(Scale().sentences(load_problem("network2", weight=0.3).model))
    assert "its cost is 0.3 × pipe cost + 0.7 × energy cost" in words
    assert "×" not in " ".join(Scale().sentences(load_problem("network2").model))


@pytest.mark.parametrize(("options", "is_said"), [({}, False), ({"max_sizes": 3}, True)])
def test_the_scale_says_that_some_limits_have_no_near_miss(options, is_said):
    words = " ".join(Scale().sentences(load_problem("two-loop", **options).model))
    assert ("any other kind of limit, the share is 0" in words) == is_said


def test_the_tui_names_every_cost_of_building():
    model = load_problem("network2", weight=0.3).model
    model = with_cost(model, Cost("tank", lambda _, designs: 10 * designs.head_m))
    assert "0.3 × (pipe cost + tank cost) + 0.7 × energy cost" in ranking_words(model, False)
    assert axes_words(model) == "Energy cost against cost of building"


def test_a_notebook_shows_every_cost_item():
    design = evaluate(load_problem("two-loop"), [0.6096] * 8)
    page = notebook_html(design._replace(costs={"tank": np.array(1234.0)}))
    assert "Tank cost" in page and "1,234.00" in page


def test_a_visitor_sees_the_folder_of_no_file(tmp_path):
    tariff = tmp_path / "tariff.csv"
    tariff.write_text("from,to,price\n0,7,0.1\n7,24,0.2\n")
    session = new_session("hilltown", tariff=str(tariff), max_velocity="3m/s")
    line = tui_command(session, hide_folders=True)
    assert line.endswith("--tariff tariff.csv --max-velocity 3m/s")


def test_the_first_costs_of_a_rival_do_not_flatten_the_plot():
    with classroom("two-loop") as tui:
        before = tui.press("g enter 4").pane("convergence")
        costs = (0, 5e7), (3, 9e5), (120, 5e5)
        tui.session.rival = Rival("sa", [Point(at, cost, 0) for at, cost in costs])
        after = tui.press("4").pane("convergence")
    assert "1.0M┤" in before and "1.0M┤" in after and "v: sa" in after


@pytest.mark.parametrize(("end", "lines"), [("\n", 21), (" ", 2)])
def test_a_print_does_not_flood_the_check(tmp_path, capsys, end, lines):
    path = tmp_path / "mine.py"
    path.write_text(
        "def peak_demand(people, litres, factor):\n"
        f"    for _ in range(100): print(people, end={end!r})\n"
        "    return people * litres * factor / 86_400_000\n"
    )
    assert check_file(path, ["peak_demand"])[0].status == "right"
    printed = capsys.readouterr().err.splitlines()
    assert len(printed) == lines and printed[0].startswith("1440") and printed[-1] == LEFT_OUT
