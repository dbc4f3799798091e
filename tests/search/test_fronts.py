"""Fronts: dominance, resilience, the four methods against enumeration, and `wdnlab pareto`."""

import csv
import io
import json
from dataclasses import replace
from itertools import product
from xml.etree import ElementTree

import numpy as np
import pytest
from rich.console import Console

from wdnlab import InputError, evaluate, load_problem, network_resilience, pareto, with_settings
from wdnlab.cli import run
from wdnlab.loading.load import bundled_problems
from wdnlab.problem import Catalogue
from wdnlab.report.drawing.figures import figure_bytes, plot_figure
from wdnlab.report.drawing.terminal_plot import Plot, Series
from wdnlab.report.streams import use_stand_ins
from wdnlab.search.fronts import nearest_to_goal, pick_by_weight, supported
from wdnlab.search.fronts.dominance import non_dominated, objectives, thinned

TWO_LOOP = bundled_problems()["two-loop"].parent


def with_sizes(name, rows):
    problem = load_problem(name)
    sizes = problem.sizes
    roughness = None if sizes.roughness is None else sizes.roughness[rows]
    few = Catalogue(sizes.diameter_m[rows], sizes.cost_per_m[rows], roughness)
    return replace(problem, catalogue=few)


def enumerated_front(problem, against):
    """Every design is solved, and the front is read off in order of cost."""
    designs = evaluate(problem, list(product(problem.sizes.diameter_m, repeat=len(problem.sized))))
    front = []
    for cost, second in sorted(
        objectives(problem.model, designs, against)[designs.feasible].tolist()
    ):
        if not front or second < front[-1][1] - 1e-7:
            front.append([cost, second])
    return np.array(front)


@pytest.fixture(scope="module")
def pumped():
    problem = with_sizes("grande-setor", [2, 4, 8, 9])
    problem = with_settings(problem, attempts=30, least_head=True, max_diameter_step_m=None)
    return problem, enumerated_front(problem, "head")


def as_json(capsys, *args):
    status = run(["pareto", *map(str, args), "--json"])
    return status, json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("seed", range(20))
def test_dominance_and_support_agree_with_their_definitions(seed):
    points = np.random.default_rng(seed).random((60, 2)) ** 0.5
    beaten = [((points <= point).all(1) & (points < point).any(1)).any() for point in points]
    front = non_dominated(points)
    assert sorted(front) == np.flatnonzero(~np.array(beaten)).tolist()
    weights = np.linspace(0, 1, 20_001)
    picked = (points @ [weights, 1 - weights]).argmin(axis=0)
    assert set(np.flatnonzero(supported(points))) == set(picked)
    assert pick_by_weight(points, 0.3) == picked[6000]
    kept = thinned(points[front], 2)
    assert kept.tolist() == sorted({0, len(front) - 1})


def test_a_goal_that_can_be_met_is_met():
    front = np.array([[0, 10], [2, 4], [6, 3], [10, 0]])
    assert nearest_to_goal(front, (6, 3.5)) == 2
    assert nearest_to_goal(front, (7, None)) == 2
    assert nearest_to_goal(front, (0, 0)) == 1


@pytest.mark.parametrize("seed", range(5))
def test_resilience_is_prasad_and_parks_formula(seed):
    problem = load_problem("two-loop", engine="epanet")
    network, rng = problem.network, np.random.default_rng(seed)
    design = evaluate(problem, rng.choice(problem.sizes.diameter_m[-4:], 8))
    delivered = 0
    for node, demand in enumerate(network.demand_m3_s):
        meeting = design.diameter_m[(network.start == node) | (network.end == node)]
        delivered += meeting.mean() / meeting.max() * demand * (design.pressure_m[0, node] - 30)
    spare = network.demand_m3_s @ (210 - network.elevation_m - 30)
    assert network_resilience(problem, design) == pytest.approx(delivered / spare, abs=1e-5)


@pytest.mark.parametrize(("method", "seed"), [("exact", 0), ("mopso", 1), ("mopso", 2)])
def test_the_whole_front_against_the_head(pumped, method, seed):
    problem, expected = pumped
    front = pareto(problem, method, seed=seed)
    assert front.complete == (method == "exact")
    assert objectives(problem.model, front.designs) == pytest.approx(expected, abs=5)


def test_weights_reach_only_supported_points_and_epsilon_reaches_others(pumped):
    problem, expected = pumped
    reached = supported(expected)
    weighted = pareto(problem, "weighted", sweep=[0.1, 0.5, 0.9], optimizer="paper").designs
    picks = {pick_by_weight(expected, weight) for weight in (0.1, 0.5, 0.9)}
    assert weighted.pipe_cost == pytest.approx(expected[sorted(picks), 0])
    cost, energy = expected[~reached][0]
    limit_m = energy / problem.pumping.energy_cost_per_m + 1e-3
    epsilon = pareto(problem, "epsilon", sweep=[limit_m], optimizer="paper").designs
    assert epsilon.pipe_cost == pytest.approx([cost])


def test_the_swarm_finds_the_whole_front_against_resilience():
    problem = with_sizes("two-loop", [2, 6, 9, 11])
    found = objectives(problem.model, pareto(problem, seed=3).designs, "resilience")
    assert found == pytest.approx(enumerated_front(problem, "resilience"), abs=1e-4)


@pytest.mark.slow
def test_a_users_own_file_needs_only_prices_and_a_pressure(capsys, tmp_path):
    files = {"--csv": "front.csv", "--plot": "front.svg", "--out": "goal.inp"}
    args = [TWO_LOOP / "network.inp", "--catalog", TWO_LOOP / "catalog.csv", "--min-pressure", 30]
    outputs = [part for option, name in files.items() for part in (option, tmp_path / name)]
    status, result = as_json(capsys, *args, "--goal-resilience", 0.7, *outputs)
    points = result["points"]
    assert (status, result["method"], result["against"]) == (0, "mopso", "resilience")
    assert all(min(point["pressure_m"].values()) >= 30 for point in points)
    assert points[0]["total_cost"] == 419_000 and points[0]["least_total_cost"]
    assert points[0]["resilience"] == pytest.approx(0.15346, abs=1e-5)
    (goal,) = (point for point in points if point["goal"])
    assert goal is next(point for point in points if point["resilience"] >= 0.7)
    rows = list(csv.DictReader(io.StringIO((tmp_path / "front.csv").read_text("utf-8-sig"))))
    assert [float(row["total_cost"]) for row in rows] == [p["total_cost"] for p in points]
    assert ElementTree.parse(tmp_path / "front.svg").getroot().tag.endswith("svg")
    saved = load_problem(tmp_path / "goal.inp").network.diameter_m
    assert 1000 * saved == pytest.approx(list(goal["diameter_mm"].values()))
    assert as_json(capsys, *args, "--goal-resilience", 0.7)[1] == result


def test_the_table_marks_the_least_total_cost_and_the_goal(capsys):
    assert run(["pareto", "grande-setor", "--goal-head", "12"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert "★" in next(line for line in lines if "1,662,535.10" in line)
    assert "◆" in next(line for line in lines if "1,744,290.10" in line)
    assert ", proved complete" in "".join(lines)


def test_no_feasible_design_is_status_1(capsys):
    status, result = as_json(capsys, "two-loop", "--min-pressure", 70)
    assert (status, result["points"]) == (1, [])


@pytest.mark.parametrize(
    ("args", "cure"),
    [
        ("two-loop --against head", "--against resilience"),
        ("two-loop --method exact", "--method mopso"),
        ("network2 --sweep 0.5", "--method weighted"),
        ("network2 --method weighted --sweep 0.5,2", "from 0 to 1"),
        ("network2 --method weighted --sweep a", "must be numbers"),
        ("network2 --method epsilon --sweep=-1", "heads in m"),
        ("network2 --method epsilon --sweep 10", "lowest pump head"),
        ("network2 --goal-resilience 0.5", "--goal-head or --goal-energy"),
        ("network2 --goal-head 50 --goal-energy 2e6", "--goal-head or --goal-energy"),
        ("two-loop --goal-resilience 70", "from 0 to 1"),
        ("network2 --plot front.jpg", ".png or .svg"),
    ],
)
def test_bad_input_names_its_cure(capsys, args, cure):
    assert run(["pareto", *args.split()]) == 2
    assert cure in capsys.readouterr().err


def test_a_plot_keeps_names_as_text_and_suits_an_ascii_terminal():
    plot = Plot([Series([1], [2], "[red]x $a$"), Series([], [], "empty")], "cost", "head")
    file = io.TextIOWrapper(io.BytesIO(), encoding="ascii", errors="plainly")
    use_stand_ins()
    Console(file=file, width=60).print(plot)
    file.seek(0)
    text = file.read()
    assert "x [red]x $a$" in text and "empty" not in text
    assert b"[red]x $a$" in figure_bytes(plot_figure(plot), ".svg")


def test_a_sweep_stays_inside_the_problems_range_of_heads():
    problem = load_problem("network2", continuous_head=True)
    front = pareto(problem, "epsilon", sweep=[200], budget=300)
    assert front.designs.head_m.max() <= problem.pumping.max_head_m == 80
    with pytest.raises(InputError, match="Remove lower heads"):
        pareto(problem, "epsilon", sweep=[problem.pumping.min_head_m - 1])
