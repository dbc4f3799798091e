"""Every lesson runs, and its numbers are those found by enumeration and printed in the paper."""

import csv
import runpy
import subprocess
import sys
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from pytest import approx
from towns import plain_run

import wdnlab
from wdnlab import designs_costing, evaluate, judge, load_problem
from wdnlab.cli import run
from wdnlab.files.lessons import bundled_lessons, find_lesson
from wdnlab.heuristics import MODULES
from wdnlab.problem import Catalogue
from wdnlab.report.pages.lesson import recording

SEED = 7  # not the default, which is the one that a reader sees
SAME, BETTER, WRONG = "reproduced", "improved on", "misprinted"


def lesson(name):
    """The variables that a lesson leaves behind."""
    with recording(SEED):
        return runpy.run_path(str(find_lesson(name)))


def misprints(verdicts):
    return [label for label, verdict in verdicts.items() if verdict != SAME]


def check_rows(rows, verdicts, pipe_costs, swarm_within):
    """The verdicts and optima are as given, and the swarm is near the optimum but never below."""
    assert [row.verdict for row in rows.values()] == verdicts
    assert [row.best and row.best.pipe_cost for row in rows.values()] == approx(
        pipe_costs, abs=0.01
    )
    assert all(row.proved for row in rows.values())
    found = [row for row in rows.values() if row.found]
    assert len(found) > len(rows) / 2
    for row in found:
        weights = [row.problem.weight, 1 - row.problem.weight]
        ours, best = (np.dot(weights, [d.pipe_cost, d.energy_cost]) for d in (row.found, row.best))
        assert best - 1 <= ours <= best * (1 + swarm_within)


def test_start1_finds_the_lowest_point():
    assert lesson("start1")["swarm"].global_best[0] == approx([2, -1], abs=0.01)


def test_start2_agrees_with_the_solver():
    done = lesson("start2")
    assert done["village_pressure_m"] == approx(done["design"].pressure_m[0, 1], abs=0.01)
    assert done["design"].feasible


def test_start4_adds_up_to_the_solvers_flows():
    done = lesson("start4")
    flows_l_s = list(done["flow_l_s"].values())
    assert flows_l_s == approx(1000 * done["solved"].flow_m3_s[0], abs=1e-4)
    assert flows_l_s[0] == approx(1320 * 60 * 3 / 86_400)


def test_start5_solves_colebrook_and_the_formulas_meet_near_1_m_s():
    done = lesson("start5")
    f, reynolds = done["guesses"][-1], done["reynolds"]
    inside = 0.25 / 300 / 3.7 + 2.51 / (reynolds * f**0.5)
    assert f**-0.5 == approx(-2 * np.log10(inside), rel=1e-5)
    assert done["swamee_jain"] == approx(f, rel=0.01)
    assert done["darcy_m"][3] == approx(done["hazen_m"][3], rel=0.01)


def test_start6_ends_on_both_curves():
    done = lesson("start6")
    assert done["head_m"] == approx(done["needed_m"], abs=0.1)
    assert done["cost_per_m"] == approx(wdnlab.energy_cost_per_m(0.1, 0.75, 0.1, 7300, done["pwf"]))
    assert done["best_mm"] == 300


def test_start7_has_the_demand_of_hilltown():
    done = lesson("start7")
    schedule = load_problem("hilltown").network.schedule
    hourly_m3 = [3600 * schedule.demands(3600 * hour).sum() for hour in range(24)]
    assert done["demand_m3"] == approx(hourly_m3, rel=1e-4)
    assert done["volume_m3"] == approx(187.2 * (3.40 + 0.45))


def test_idea11_the_budget_decides_which_method_is_better():
    done = lesson("idea11")
    few_local, few_random, many_local, many_random = done["columns"]["Median F"]
    assert few_random < few_local and many_local < many_random
    assert len(set(done["ends"])) > 10 and done["optimum"] == 419_000


def test_start3_ends_on_epanets_flows():
    done = lesson("start3")
    epanet = evaluate(load_problem("one-loop", engine="epanet"), done["diameter_m"])
    assert done["flow_m3_s"] == approx(epanet.flow_m3_s[0], abs=1e-6)
    assert done["flow_m3_s"][0] == approx(0.0574, abs=1e-4)


@pytest.mark.slow
def test_idea8_the_searched_diameters_are_the_equivalent_ones():
    done = lesson("idea8")
    columns = done["columns"]
    assert columns["Pipe"] and columns["Searched (mm)"] == approx(columns["By hand (mm)"], abs=0.3)
    assert not done["as_it_is"].feasible and done["best"].total_cost == 59_500


def test_idea9_a_night_tariff_pays_once_the_hours_are_chosen():
    done = lesson("idea9")
    assert 0.1 < done["saving"] < 0.25 and done["by_clock"]["night"] < done["by_level"]["night"]


def test_idea10_a_price_for_the_tower_lowers_it():
    designs = lesson("idea10")["designs"]
    heads_m = [design.head_m for design in designs.values()]
    assert heads_m == sorted(heads_m, reverse=True) and heads_m[-1] < heads_m[0] - 2
    weighted = wdnlab.prove(load_problem("grande-setor", weight=44_657 / 149_315)).best
    assert designs[60_000].head_m == approx(weighted.head_m) == approx(10.68, abs=0.01)


def test_idea7_solves_both_programs_itself_and_prove_agrees():
    done = lesson("idea7")
    assert done["by_hand"].feasible and done["dynamic"].feasible
    assert done["dynamic_cost"] == done["dynamic"].total_cost == approx(done["exact"].total_cost)
    assert done["linear"].fun == approx(done["split"].total_cost, abs=1)
    costs = done["by_hand"].total_cost, done["dynamic_cost"], done["linear"].fun
    assert costs[0] > costs[1] > costs[2] > done["broken"].total_cost


def test_idea1_by_hand():
    done = lesson("idea1")
    assert done["before"]["Violations"].tolist() == [0, 1, 6]
    assert done["before"]["F"][0] == approx((1_808_796.2 + 14 * 44_659.17) / 2, abs=0.1)
    assert done["trace"].clamped[1, [1, 3, 8]] == approx([-0.1, 0.2998 - 0.252, 0.5])
    assert done["trace"].snapped[1, [1, 3, 8]] == approx([0.3662, 0.2998, 12.5])
    assert done["next_trace"].cognitive[1, 1] == approx(0.3662 - 0.2998)
    assert done["found"].feasible and 2_272_300 < done["found"].total_cost < 2_500_000


def test_idea2_agrees_with_epanet():
    done = lesson("idea2")
    assert done["pressure_m"] == approx(done["epanet"].pressure_m[0], abs=1e-3)
    assert done["flow_m3_s"] == approx(done["epanet"].flow_m3_s[0], abs=1e-6)
    assert done["as_printed_m"].min() < 25 <= done["pressure_m"].min()


@pytest.mark.slow
def test_idea3_variants():
    gaps = np.array(list(lesson("idea3")["gaps"].values()))[..., 0]
    nothing, hits = np.isinf(gaps).mean(axis=1), (gaps < 5e-5).mean(axis=1)
    assert nothing[0] == approx(0.88, abs=0.08) and nothing[-2:].max() < 0.03
    assert hits[:3].max() < 0.05 and hits[-1] == approx(0.47, abs=0.12)


@pytest.mark.slow
def test_idea5_the_design_for_the_peak_empties_the_tank():
    done = lesson("idea5")
    town, peak, day = done["town"], done["for_peak"], done["for_day"]
    at_peak, all_day = (
        plain_run(wdnlab.designed_inp(town, evaluate(town, one.diameter_m))) for one in (peak, day)
    )
    assert at_peak.above_empty_m.min() < 0.01 and all_day.above_empty_m.min() > 1
    assert peak.total_cost < day.total_cost < done["as_built"].total_cost


@pytest.mark.slow
def test_idea6_the_price_of_surviving():
    done = lesson("idea6")
    assert [design.total_cost for design in done["designs"].values()] == [419_000, 495_000, 660_000]
    assert not done["closed"].feasible and done["flows"].available_m3_s.min() < 0.1


def test_idea4_weights_find_only_the_hull():
    done = lesson("idea4")
    assert done["rows"].tolist() == np.flatnonzero(done["reached"]).tolist()
    assert (done["by_weight"], done["by_limit"]) == approx((1_849_902.10, 1_837_961.60))


@pytest.mark.slow
def test_table1():
    done = lesson("1")
    two_loop, hanoi = done["rows"].values()
    medians = dict(zip(done["columns"]["--method"], done["columns"]["Median"], strict=True))
    assert set(medians) == {"paper", *MODULES} and 0 <= min(medians.values()) < 6
    assert medians["random"] > np.median(list(medians.values()))
    assert (two_loop.verdict, two_loop.proved, two_loop.best.pipe_cost) == (SAME, True, 419_000)
    assert (hanoi.verdict, hanoi.proved) == (SAME, False)
    assert hanoi.found.pipe_cost > hanoi.best.pipe_cost == approx(6_081_128, abs=1)


@pytest.mark.parametrize(("name", "checks"), [("2", 10), ("3", 8), ("10", 6)])
def test_the_data_tables_are_as_printed(name, checks):
    assert list(lesson(name)["verdicts"].values()) == checks * [SAME]


def test_tables_5_and_13():
    done = lesson("5")
    assert misprints(done["verdicts"]) == ["Eq. 5: its extra factor n"]
    assert (done["unrounded5"], done["unrounded13"]) == approx((44_659.17, 32_719.15), abs=0.01)


@pytest.mark.slow
def test_table6():
    done = lesson("6")
    costs = [1_943_822.2, 1_849_902.1, 1_744_290.1, 1_662_535.1, *[1_651_388.6] * 2, 1_646_563.7]
    check_rows(done["rows"], [WRONG, WRONG, WRONG, SAME, WRONG, SAME, WRONG], costs, 0.02)
    heads_m = [10.0584, 10.6806, 11.9283, 13.6545, 13.9062, 13.9062, 14.1657]
    assert [row.best.head_m for row in done["rows"].values()] == approx(heads_m, abs=3e-4)
    differences = done["columns"]["Difference"]
    assert len(differences) == 5 and all(0.01 < abs(each) < 27 for each in differences)
    for row in done["rows"].values():
        weight, claim = row.problem.weight, row.claim
        printed = weight * claim["pipe_cost"] + (1 - weight) * claim["energy_cost"]
        assert 0.99 * printed < row.best.objective < printed


def test_table7():
    done = lesson("7")
    assert misprints(done["verdicts"]) == ["The weight of Table 7's design"]
    assert done["as_stated"].pressure_m[0, 2] == approx(24.75, abs=0.005)


@pytest.mark.slow
def test_table8():
    done = lesson("8")
    check_rows(done["rows"], [SAME], [1_662_535.1], 0.002)
    assert misprints(done["verdicts"]) == ["Pipe cost of Gomes et al."]
    assert done["gomes"].feasible and done["gomes"].pipe_cost == approx(1_630_411.8, abs=0.01)


@pytest.mark.slow
def test_table9():
    done = lesson("9")
    changed = {9: (BETTER, 2_467_394.3), 10: (BETTER, 1_960_853.5), 12: (WRONG, 1_744_290.1)}
    changed |= {14: (BETTER, 1_651_388.6), 15: (WRONG, 1_622_270.1), 20: (BETTER, 1_506_966.1)}
    expected = [
        changed.get(claim["head_m"], (SAME, claim["pipe_cost"])) for claim in done["claims"]
    ]
    check_rows(done["rows"], *map(list, zip(*expected, strict=True)), 0.15)
    assert done["columns"]["Lowest water velocity (m/s)"] == approx([0.16, 0.12], abs=0.005)


@pytest.mark.slow
def test_table14():
    done = lesson("14")
    costs = [*[2_509_000] * 5, 2_370_500, 2_157_000, 1_999_000, 1_999_000]
    check_rows(
        done["rows"], [SAME, SAME, BETTER, SAME, SAME, BETTER, SAME, SAME, SAME], costs, 0.02
    )
    for row in done["rows"].values():
        assert row.problem.pumping.pump_at(row.best.head_m).number == row.claim["pump"]
    assert misprints(done["verdicts"]) == ["The number of pipes in the sum"]
    assert done["pipes_used"] == 11


@pytest.mark.slow
def test_tables_15_and_16():
    done = lesson("15")
    check_rows(done["rows"], [SAME], [2_509_000], 0.002)
    assert list(done["verdicts"].values()) == 11 * [SAME]
    assert done["pump_cost"] == approx(1_410_533, abs=1)


@pytest.mark.slow
def test_table17():
    done = lesson("17")
    costs = [2_509_000, 2_370_500, 2_228_500, 2_157_000, 2_125_000, 2_055_500, 1_999_000]
    check_rows(done["rows"], [*[SAME] * 5, WRONG, *[BETTER] * 3, SAME], 3 * [None] + costs, 0.02)
    assert done["needed_m"] == approx(41.14, abs=0.005)
    assert len(done["diameter_m"]) and not done["candidates"].feasible.any()


@pytest.mark.slow
def test_table18():
    done = lesson("18")
    check_rows(done["rows"], [WRONG], [2_569_500], 0.005)
    heads_m = done["best"].head_m, done["paper_design"].head_m, done["implied_m"]
    assert heads_m == approx((45.706, 47.912, 47.914), abs=0.001)
    assert not done["at_printed_head"].feasible


def test_every_table_has_one_lesson():
    names = [name for one in bundled_lessons() for name in one.names if name.startswith("table")]
    assert sorted(names) == sorted(f"table{number}" for number in range(1, 19))


@pytest.mark.parametrize("seed", range(5))
def test_designs_costing_agrees_with_enumeration(seed):
    rng, problem = np.random.default_rng(seed), load_problem("grande-setor")
    few = Catalogue(problem.sizes.diameter_m[:3], rng.integers(1, 9, 3).astype(float))
    problem = replace(problem, catalogue=few, optional=np.arange(8) == 2)
    choices = [[0] * optional + list(few.diameter_m) for optional in problem.optional.tolist()]
    every = evaluate(problem, list(product(*choices)))
    cost = rng.choice(every.pipe_cost)
    expected = every.diameter_m[abs(every.pipe_cost - cost) <= 25]
    assert sorted(designs_costing(problem, cost, 25).tolist()) == sorted(expected.tolist())


@pytest.mark.parametrize(
    ("cost", "proved", "verdict"),
    [
        (419_000, True, SAME),
        (420_000, True, BETTER),
        (419_500, True, WRONG),
        (418_000, True, WRONG),
        (418_000, False, "not reached"),
    ],
)
def test_a_verdict_follows_from_the_claim(cost, proved, verdict):
    problem = load_problem("two-loop")
    best = evaluate(problem, 0.0254 * np.array([18, 10, 16, 4, 16, 10, 10, 1]))
    claim = {"pipe_cost": cost, "total_cost": cost}
    assert judge(problem, claim, None, best, proved).verdict == verdict


@pytest.mark.parametrize(
    ("changes", "line", "verdict"),
    [
        ({}, "Objective", "reproduced: optimal"),
        ({"head_m": 13.556}, "H (m)", "misprinted: H disagrees"),
        ({"total_cost": 2_227_331.75}, "Total", "misprinted: wrong sum"),
        (
            {"pipe_cost": 1_662_536.6, "total_cost": 2_272_333.25},
            "Pipes",
            "misprinted: no such design",
        ),
    ],
)
def test_a_verdict_stands_beside_the_figure_that_it_is_about(changes, line, verdict):
    problem = load_problem("grande-setor")
    best = evaluate(problem, np.array([619.6, 299.8, 252, 299.8, 518, 252, 204.2, 204.2]) / 1000)
    claim = wdnlab.printed("table8")["surco"] | changes
    with recording() as pages:
        wdnlab.show_verdicts("Table", {"Row": judge(problem, claim, None, best, True)})
    rows = {row[1]: row[2:] for row in pages[0].rows}
    assert {name: row[-1] for name, row in rows.items() if row[-1]} == {line: verdict}
    assert rows["Objective"][:3] == [approx(1_136_166, abs=1), None, approx(1_136_152, abs=1)]


def test_a_copied_lesson_runs_as_a_script_and_is_never_overwritten(tmp_path):
    mine = tmp_path / "mine.py"
    assert run(["lesson", "table13", "--copy", str(mine)]) == 0
    mine.write_text(mine.read_text() + "print('edited')\n")
    assert run(["lesson", "table13", "--copy", str(mine)]) == 2
    output = subprocess.check_output([sys.executable, mine], cwd=tmp_path)
    assert b"44,657.39" in output and b"edited" in output
    assert list(tmp_path.iterdir()) == [mine]


def test_a_handout_holds_the_prose_the_tables_and_the_figures(tmp_path):
    script = tmp_path / "own.py"
    script.write_text(
        "import wdnlab as wd\n"
        "wd.say(f'Seed {wd.lesson_seed()} <b>')\n"
        "wd.show_table('Costs', {'Pipe': ['=1+1', '<i>'], 'Cost': [1234.5, -2.0]})\n"
        "wd.show_network('Map', wd.load_problem('two-loop'))\n"
        "wd.show_plot('Plot', 'x', 'y', wd.Series([1, 2], [3, 4]))\n"
    )
    assert run(["lesson", str(script), "--seed", "5", "--save", str(tmp_path / "new")]) == 0
    folder = tmp_path / "new" / "own"
    html = (folder / "handout.html").read_text()
    assert all(
        part in html for part in ("Seed 5 &lt;b&gt;", "&lt;i&gt;", "1,234.50", "figure-1.png")
    )
    assert '<svg class="map"' in html and ">p8</text>" in html
    rows = list(csv.reader((folder / "table-1.csv").read_text("utf-8-sig").splitlines()))
    assert rows == [["Pipe", "Cost"], ["'=1+1", "1234.5"], ["<i>", "-2.0"]]
    assert (folder / "figure-1.png").read_bytes().startswith(b"\x89PNG")


def test_the_list_and_all_cover_every_lesson(capsys, monkeypatch):
    assert run(["lesson"]) == 0
    listing, ran = capsys.readouterr().out, []
    monkeypatch.setattr(runpy, "run_path", lambda path, **_: ran.append(path))
    assert run(["lesson", "--all"]) == 0
    assert "start1" in ran[0] and sorted(ran) == sorted(
        map(str, find_lesson("1").parent.glob("*.py"))
    )
    assert all(one.names[0] in listing for one in bundled_lessons())


@pytest.mark.parametrize(
    ("args", "cure"),
    [
        ("19", "Run wdnlab lesson"),
        ("tabel6", "Did you mean table6?"),
        ("6 --all", "not both"),
        ("--save out", "or --all"),
        ("--copy mine.py", "one lesson's name"),
        ("6 --copy mine.txt", "ends in .py"),
    ],
)
def test_bad_input_names_its_cure(capsys, args, cure):
    assert run(["lesson", *args.split()]) == 2
    assert cure in capsys.readouterr().err


def test_every_public_name_exists_and_importing_loads_nothing_heavy():
    assert all(callable(getattr(wdnlab, name)) for name in wdnlab.__all__)
    code = "import sys, wdnlab; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"wntr", "scipy", "matplotlib", "highspy", "moocore", "rich"} & set(loaded)
