"""Enter and p for the water, against EPANET and against the arithmetic that the screen shows."""

import re

import numpy as np
import pytest
from inp_samples import problem_of
from pytest import approx
from rich.console import Console, Group
from tui_driver import LARGE, classroom, new_session

from wdnlab import as_built, evaluate, load_problem, verify
from wdnlab.compat import taken_back
from wdnlab.report.drawing.terminal_plot import Plot, Series, chart_of, legend
from wdnlab.report.explanations import explain_node, explain_pipe
from wdnlab.tui.state.hand import row_costs, unlisted_costs
from wdnlab.tui.state.tradeoff import News

UPGRADE = {"upgrade": "replace,duplicate", "growth": 1.6, "days": 0}
LOOP = """[JUNCTIONS]
A 10 {0}
B 12 {0}
[RESERVOIRS]
R 200
[PIPES]
P1 R A 900 {1} {2} 4
P2 B A 700 {1} {2}
P3 R B 1500 {1} {2}
[OPTIONS]
Units {3}
Headloss {4}
"""


def text_of(parts):
    console = Console(width=200)
    with console.capture() as captured:
        console.print(Group(*parts))
    return captured.get()


def figures(text):
    return [float(x.replace(",", "")) for x in re.findall(r"[-+]?\d[\d,]*\.?\d*", text)]


def by_calculator(line):
    """The value of a line of working, as a student would key it in."""
    keys = line.partition("=")[2].replace("×", "*").replace("^", "**").replace("²", "**2")
    return eval(keys)


@pytest.mark.parametrize("units", ["LPS", "GPM"])
@pytest.mark.parametrize(("formula", "roughness"), [("H-W", 110), ("D-W", 0.5), ("C-M", 0.012)])
def test_the_working_gives_epanets_head_loss(units, formula, roughness):
    demand, diameter, unit_m = (20, 150, 1) if units == "LPS" else (300, 6, 0.3048)
    problem = problem_of(LOOP.format(demand, diameter, roughness, units, formula))
    model, design = taken_back(problem, verify(problem, problem.own_diameter_m))
    a_m, b_m = design.pressure_m[0] + problem.network.elevation_m
    source_m = problem.network.source_head_m[0]
    for link, loss_m in enumerate([source_m - a_m, a_m - b_m, source_m - b_m]):
        text = text_of(explain_pipe(model, design, link))
        keyed = by_calculator(next(line for line in text.splitlines() if "×" in line))
        assert figures(re.search(r"(?m)^  = ([\d.]+) \w+$", text)[1]) == approx(
            [keyed], rel=2e-3, abs=1e-3
        )
        if link == 0:
            keyed += by_calculator(re.search(r"2g (=.*?) = ", text)[1])
        assert keyed == approx(loss_m / unit_m, rel=2e-3)
    assert "from A to B" in text_of(explain_pipe(model, design, 1))  # against its ends


def test_an_old_pipe_and_its_duplicate_have_the_flows_of_the_saved_file():
    problem = load_problem("hilltown", hour="peak", min_pressure=25, **UPGRADE)
    table = problem.model.decisions
    design = evaluate(problem, table.values(table.last))
    real, built = as_built(problem, design)
    old = real.network.link_ids.index("4")
    text = text_of(explain_pipe(problem.model, design, problem.network.link_ids.index("4")))
    shown = [float(x) for x in re.findall(r": Q = ([\d.]+)", text)]
    assert shown == approx(1000 * np.abs(built.flow_m3_s[0, old : old + 2]), abs=0.02)


@pytest.mark.parametrize(
    ("name", "options"),
    [("two-loop", {"fire_flow": 80}), ("hilltown", {}), ("network2", {}), ("village", {})],
)
def test_every_node_balances_and_its_losses_lead_to_its_pressure(name, options):
    session = new_session(name, **options)
    model = session.model
    design = evaluate(session.problem, model.decisions.values(model.decisions.last))
    for junction in range(len(model.network.junction_ids)):
        text = text_of(explain_node(model, design, junction))
        balance, path = text.split("The head falls")
        rows = [line for line in balance.splitlines() if re.match(r" +(Pipe|Pump|Demand)", line)]
        signs = [1 if ", from " in row else -1 for row in rows]
        assert np.dot(signs, [figures(row)[-1] for row in rows]) == approx(0, abs=0.03)
        first, *steps = re.findall(r"(?m)^ +(?:Reservoir|Tank|Pipe|Pump) .*", path)
        lost = sum(figures(step.split()[-3])[0] for step in steps)
        assert figures(first)[-1] - lost == approx(figures(steps[-1])[-1], abs=0.05)


def test_enter_on_a_pipe_says_what_the_next_sizes_cost_and_do():
    problem = load_problem("one-loop")
    with classroom("one-loop") as tui:
        screen = tui.press("n n 2 tab down enter").screen
        assert "Pipe BC carries 48.77 L/s from B to C." in screen
        for name, size_m, change in ("One size down", 0.15, -19_600), ("One size up", 0.25, 22_400):
            other = verify(problem, [0.25, size_m, 0.1, 0.15])
            size, cost, flow, _, pressure = figures(re.search(f"{name}  .*", screen)[0])
            assert (size, cost) == (1000 * size_m, change)
            assert [flow, pressure] == approx(
                [1000 * other.flow_m3_s[0, 1], other.pressure_m[0, 1]], abs=0.06
            )
        assert "✗ One size down: node C" in screen and "✓ One size up" in screen
        assert "Pipe CD carries" in tui.press("right").screen
        assert "At node C" in tui.press("escape 0 enter").screen


@pytest.mark.parametrize(
    ("answer", "said"),
    [
        (8.576 * (200 / 150) ** 4.871, "✓"),
        (26.65, "✓"),  # what it loses when the flow has changed
        (8.576 * 200 / 150, "fifth power"),
        (2, "loses more head"),
        (50, "✗"),
    ],
)
def test_p_on_a_pipe_asks_for_its_loss_one_size_down(answer, said):
    with classroom("one-loop") as tui:
        asked = tui.press("n n 6 down p").screen
        assert "one size down, to 150 mm" in asked and "34.8" not in asked
        screen = tui.type(f"{answer:.2f}").screen
        assert said in screen and "= 34.82" in screen and "42.22 L/s" in screen
        assert "has no smaller size" in tui.press("enter down p").screen


def test_the_map_and_the_tables_have_the_flows_and_the_demands():
    with classroom("one-loop", LARGE) as tui:
        tui.press("n n 3")
        assert all(f"{flow} L/s" in tui.pane("map") for flow in (68.8, 48.8, 1.2, 31.2))
        assert all(f"[{demand}.0]" in tui.pane("map") for demand in (20, 50, 30))
        assert "1.2 L/s D→C" in tui.pane("pipes") and "50.0 L/s" in tui.pane("nodes")


@pytest.mark.parametrize(("name", "size"), [("one-loop", (80, 24)), ("network2", (120, 36))])
def test_the_first_screen_has_the_task_the_network_and_the_rule_for_g(name, size):
    with classroom(name, size) as tui:
        assert re.search(r"Choose \d+ pipe sizes .* needs [23]0 m", tui.screen)
        assert "Map · global best" in tui.screen
        assert re.search("only a feasible design can be G|so it cannot be G", tui.screen)


def test_the_first_worked_move_is_not_all_zeros():
    with classroom("one-loop") as tui:
        assert tui.press("n n enter").pane("calculation").count("+0.0") < 3


def test_a_small_plot_shows_a_small_gap():
    with classroom() as tui:
        title, *rows, note = tui.press("g enter K 4").pane("convergence").splitlines()
    star = next(at for at, row in enumerate(rows) if "★" in row)
    best = next(at for at, row in enumerate(rows) if re.search(r"([⠁⠂⠄⡀])\1{20}", row))
    assert best - star >= 2 and "+2.69 %" in note


def test_no_gap_is_given_against_an_unfinished_front():
    with classroom("pipeline", LARGE) as tui:
        news = tui.press("7").until(lambda: tui.session.tradeoff.news.proved).session.tradeoff.news
        assert "the optimum." in tui.press("z").pane("picked")
        tui.session.tradeoff.news = News(news.front, "Proving the front: 3 %")
        assert "%" not in tui.press("z").pane("picked") and "needs a proved" in tui.pane("picked")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("village", {}),
        ("grande-setor", {"tank_prices": True}),
        ("hilltown", {"tank_prices": True, "price_per_kwh": 0.1, **UPGRADE}),
    ],
)
def test_the_costs_by_hand_add_up(name, options, tmp_path):
    (prices := tmp_path / "tanks.csv").write_text("volume_m3,cost\n200,60000\n900,150000\n")
    options = options | ({"tank_prices": prices} if "tank_prices" in options else {})
    with classroom(name, LARGE, **options) as tui:
        _, _, *rows, total, _ = tui.press("6 right end left").pane("hand").splitlines()
        model, design = tui.session.model, tui.session.hand.design
    assert sum(figures(row)[-1] for row in rows) == approx(figures(total)[-1], abs=len(rows))
    assert figures(total) == [round(float(design.total_cost))]
    assert min([*row_costs(model, design), *unlisted_costs(model, design).values()]) >= 0


@pytest.mark.parametrize("key", "6d")
def test_an_upgrade_starts_from_the_old_pipes_and_view_8_follows_the_hand(key):
    with classroom("hilltown", **UPGRADE) as tui:
        assert re.search(r"dup \d+.*rep \d+|rep \d+.*dup \d+", tui.pane("swarm"))
        assert tui.press(key).pane("hand").count("keep") >= 13
        assert tui.session.hand.design.pipe_cost == 0
        before = tui.press("8").pane("lowest")
        assert "your design" in before and tui.press("down left").pane("lowest") != before


def test_lines_differ_without_colour():
    plot = Plot([Series([0, 9], [y, y + 1], name, "") for y, name in enumerate("abc")])
    symbols = re.findall(r"⠒(\S) ", legend(plot).plain)
    drawn = "".join(line.plain for line in chart_of(plot, 60, 12).lines())
    assert len(set(symbols)) == 3 and all(drawn.count(symbol) == 3 for symbol in symbols)
