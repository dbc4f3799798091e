"""Each part of what "feasible" means, on a network small enough to work out by hand."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from inp_samples import problem_of
from pytest import approx
from random_problems import write_problem
from towns import HILLTOWN, plain_run

from wdnlab import (
    InputError,
    Limits,
    designed_inp,
    evaluate,
    load_problem,
    optimize,
    verification,
    verify,
)
from wdnlab.cli import run
from wdnlab.features import FEATURES
from wdnlab.hydraulics import stream_for
from wdnlab.hydraulics.epanet import undominated
from wdnlab.hydraulics.project import Step
from wdnlab.hydraulics.toolkit import version
from wdnlab.model import MOST, Limit, Quantity, choices_for
from wdnlab.problem import Feature
from wdnlab.report.designs.advice import advice
from wdnlab.report.designs.verdict import verdict
from wdnlab.report.designs.violations import list_violations

CASES = Path(__file__).parents[1] / "data" / "verdict-cases"
SIZES, PRICES = [80, 130, 200], [20, 33, 52]
CLASSES = "Bore (mm),Class (m),Price/m\n100,40,10\n100,60,15\n100,100,22"


def network(rows):
    """A metric file, from sections that are separated by |."""
    return rows.replace("|", "\n").replace(",", "\n") + "\n[OPTIONS]\nUnits LPS"


def judged(text, **options):
    problem = problem_of(text, "all", **options)
    design = verify(problem, problem.own_diameter_m)
    return design, list_violations(problem.model, design)


DRAINING = network(
    "[JUNCTIONS]|A 0 10 D|[RESERVOIRS]|R 45|[TANKS]|T 40 2 0 3 6 0|[PATTERNS]|D 2 2 0 0 0 0 0 0"
    "|[PIPES]|P1 R A 500 200 130|P2 A T 100 80 130|[TIMES]|Duration 8"
)


def test_a_tank_may_not_run_empty_though_it_fills_again_and_no_customer_is_short(town):
    problem = town(DRAINING.replace("A 0 10 D", "A 0 20 D"), days=0)
    design = verify(problem, [0.1, 0.1])
    saved = plain_run(designed_inp(problem, design))
    assert saved.above_empty_m.min() < 1e-3 < 2 < saved.above_empty_m[-1, 0]
    low = replace(problem, limits=Limits(-np.inf))
    (found,) = list_violations(low.model, verify(low, [0.1, 0.1]))
    assert (found.name, found.hour) == ("least level", saved.hour[saved.above_empty_m.argmin()])


def test_an_empty_tank_may_not_supply_even_for_one_instant():
    text = network("[JUNCTIONS]|A 0 0.2|[TANKS]|T 40 0 0 3 6 0|[PIPES]|P T A 10 300 130")
    design, (found,) = judged(text, min_pressure=10)
    assert not design.feasible
    if version() >= 20300:  # it shuts the tank off itself
        assert plain_run(text).pressure_m[0, 0] < 0 and found.id == "A"
    else:
        assert plain_run(text).pressure_m[0, 0] > 39
        assert (found.id, found.value) == ("T", approx(2e-4, rel=1e-3))


@pytest.mark.parametrize(("days", "is_met"), [(0, True), (1.25, True), (None, False)])
def test_a_design_must_last_the_days_that_are_asked(days, is_met):
    text = (CASES / "week_unused_inlet.inp").read_text()
    problem = problem_of(text, "all", min_pressure=20, days=days)
    design = verify(problem, [0.03, 0.1, 0.15, 0.1])
    week = plain_run(designed_inp(problem, design), 168)
    short = week.hour[week.pressure_m[:, week.is_customer].min(axis=1) < 20]
    assert short[0] > 30 and design.feasible == is_met
    assert all(
        each.hour in short for each in list_violations(problem.model, design) if each.id[0] == "J"
    )


def test_the_week_keeps_the_other_limits_too():
    text = (CASES / "week_unused_inlet.inp").read_text().replace("600 100", "600 150")
    text = text.replace("40 100", "40 150")
    problem = problem_of(text, "all", min_pressure=20, max_velocity=1.2)
    (found,) = list_violations(problem.model, verify(problem, [0.15, 0.1, 0.15, 0.1]))
    assert (found.id, found.value) == ("P2", approx(0.01 / (np.pi / 4 * 0.1**2), rel=1e-3))
    assert found.hour > 24 and "7-day" in str(found)


def test_a_week_that_the_reference_cannot_last_is_not_asked_and_the_verdict_says_so():
    text = network(
        "[JUNCTIONS]|A 0 1|[TANKS]|T 40 3 0 3 8 0|[PIPES]|P T A 900 50 130|[TIMES]|Duration 24"
    )
    problem = problem_of(text, "all", min_pressure=10)
    design = verify(problem, [0.05])
    empty_h = 2.99 * np.pi * 4**2 / 3.6  # the tank's water, at 1 L/s
    assert design.feasible and int(empty_h) == 41
    assert "only for the first 24 hours, as tank T is empty at 41:" in verdict(
        problem.model, design
    )
    assert not verify(problem_of(text, "all", min_pressure=10, days=7), [0.05]).feasible


def test_a_limit_that_the_reference_breaks_only_later_is_left_out_of_the_week():
    text = (CASES / "lowest_level_at_start.inp").read_text()
    day_m, week_m = (plain_run(text, hours).pressure_m.max() for hours in (12, 168))
    problem = problem_of(text, "all", min_pressure=15, max_pressure=(day_m + week_m) / 2)
    assert verify(problem, problem.own_diameter_m).feasible
    assert problem.week and "most pressure" in [each.limit for each in problem.model.relaxed]
    asked = problem_of(text, "all", min_pressure=15, max_pressure=(day_m + week_m) / 2, days=7)
    assert not verify(asked, asked.own_diameter_m).feasible


PAIR = network(
    "[JUNCTIONS]|A 0 10|[RESERVOIRS]|R 50|[PIPES]|P1 R A 1000 130 130|P2 R A 1000 130 130"
)


def loss_m(flow_l_s):
    return 10.667 * 1000 * (flow_l_s / 1000) ** 1.852 / (130**1.852 * 0.13**4.871)


def test_a_fire_comes_on_the_greatest_demand_case(tmp_path):
    cases = "".join(f"[[cases]]\ndemand_factor = {factor}\n" for factor in (1, 2, 0.5))
    problem = write_problem(tmp_path, PAIR, SIZES, PRICES, f"fire.flow_l_s = 20\n{cases}")
    assert verify(problem, [0.13] * 2).pressure_m[3, 0] == approx(50 - loss_m(20), abs=0.01)


@pytest.mark.parametrize(("spare_m", "is_met"), [(0.02, True), (-0.02, False)])
def test_an_outage_must_keep_the_usual_minimum_and_a_fire_14_m_by_default(spare_m, is_met):
    assert judged(PAIR, outages=True, min_pressure=50 - loss_m(10) - spare_m)[0].feasible == is_met
    text = PAIR.replace("R 50", f"R {14 + loss_m(15) + spare_m}")
    assert judged(text, fire_flow=20, min_pressure=1)[0].feasible == is_met


def test_a_vacuum_is_allowed_only_in_the_fire_in_which_the_widest_pipes_have_one(tmp_path):
    text = network(
        "[JUNCTIONS]|Crest 48 0|A 0 1|B 0 1|[RESERVOIRS]|R 50"
        "|[PIPES]|P1 R Crest 1000 200 130|P2 Crest A 10 200 130|P3 Crest B 10 200 130"
    )
    write_problem(tmp_path, text, SIZES, PRICES)
    (tmp_path / "hydrants.csv").write_text("node,flow_l_s\nA,30\nB,8")
    problem = load_problem(tmp_path, hydrants=tmp_path / "hydrants.csv", fire_pressure=1)
    assert verify(problem, [0.2] * 3).feasible
    found, siphon = list_violations(problem.model, verify(problem, [0.13, 0.2, 0.2]))
    assert (siphon.id, siphon.case, siphon.limit) == ("Crest", "fire at A", -7)
    assert siphon.value == approx(2 - loss_m(32), abs=0.01)
    assert (found.id, found.case, found.limit) == ("Crest", "fire at B", 0)
    assert found.value == approx(2 - loss_m(10), abs=0.01)


def test_a_step_is_passed_over_only_for_a_harder_one_with_the_same_settings():
    settings, loads = [1, 1, 1, 2, 1], [[1, 5], [2, 5], [3, 4], [0, 0], [2, 5]]
    steps = [Step(at, None, None, np.array([each]), None) for at, each in enumerate(settings)]
    assert [step.time_s for step in undominated(steps, list(np.array(loads)), True)] == [1, 2, 3]


def test_a_limit_on_a_flow_is_checked_in_a_fire_at_every_step(tmp_path):
    """At the step of least demand, most water passes on from the high reservoir to the low one."""
    text = network(
        "[JUNCTIONS],A 0 0,B 0 20 P|[RESERVOIRS],R1 60,R2 50|[PATTERNS],P 0.1 1|[TIMES],Duration 1|"
        "[PIPES],1 R1 A 1000 150 130,2 A B 100 150 130,3 B R2 1000 150 130"
    )
    write_problem(tmp_path, text, [100, 150], [10, 20], "limits.min_pressure_m = 10")
    model = load_problem(tmp_path, hour="all", fire_flow=1, days=0).model
    flow = Quantity("flow", "pipe", "flow", in_states=lambda _, states: states.flow_m3_s)
    most_m3_s = np.array([np.inf, np.inf, 0.010])
    model = model.with_limit(Limit("most flow rate", flow, MOST, most_m3_s, kinds=("events",)))
    design = verification.verify(model, model.decisions.last)
    assert not design.feasible
    assert design.critical["most flow rate"].value[-1, 2] == approx(0.012, abs=0.001)


def test_the_builtin_engine_refuses_a_static_pressure_that_needs_a_full_tank_closed(tmp_path):
    text = network(
        "[JUNCTIONS],A 0 1,B 0 1|[RESERVOIRS],R 100|[TANKS],T 40 3 0 5 10 0|"
        "[PIPES],1 R A 1000 100 130,2 A B 100 100 130,3 B T 100 100 130"
    )
    write_problem(tmp_path, text, [100, 150], [10, 20], "limits.min_pressure_m = 10")
    design = evaluate(load_problem(tmp_path, max_static_pressure=80), [0.1] * 3)
    assert not design.feasible and design.pressure_m.max() == approx(100, abs=0.01)
    with pytest.raises(InputError, match="a full tank"):
        evaluate(load_problem(tmp_path, max_static_pressure=80, engine="builtin"), [0.1] * 3)


def test_a_design_that_breaks_another_problems_limit_is_not_saved_as_feasible():
    design = optimize(load_problem("pipeline")).best
    with pytest.raises(InputError, match="breaks a limit of pipeline"):
        designed_inp(load_problem("pipeline", min_pressure=500), design)


def test_a_fire_comes_at_the_lowest_tank_but_not_after_the_duration():
    text = network(
        "[JUNCTIONS]|A 0 5|[TANKS]|T 40 9 0 9 30 0|[PIPES]|P T A 1000 130 130|[TIMES]|Duration 24"
    )
    problem = problem_of(text, "all", min_pressure=20, fire_flow=10)
    level_m = 9 - 0.005 * 86_400 / (np.pi * 15**2)
    assert problem.week
    assert verify(problem, [0.13]).pressure_m[1, 0] == approx(40 + level_m - loss_m(15), abs=0.01)
    model, choices = choices_for(problem.model, np.array([0.13]))
    assert sum((each.scenario == 1).sum() for each in stream_for(model)(choices, 0)) == 1


STATIC = "[JUNCTIONS]|S 0 0|A 5 4|B 0 2|[RESERVOIRS]|R 10|[CURVES]|C 10 30|D 9 90|"
MAIN, PUMP = "[PIPES]|P1 S A 300 100 130|", "[PUMPS]|U R S HEAD C"
BOTH = MAIN + "P2 A B 9 99 99|"


@pytest.mark.parametrize(
    ("rows", "static_m"),
    [
        (BOTH + PUMP, 50),
        (BOTH + PUMP + " SPEED 1.5", 100),
        (BOTH + "[PUMPS]|U R S POWER 2", 10 + 4 / 3 * 2 / 9.802 / 0.006),
        (MAIN + PUMP + "|V A B HEAD C", 90),
        (MAIN + PUMP + "|[VALVES]|V A B 99 PRV 22", 22),
        (BOTH + PUMP + "|V R S HEAD D|[STATUS]|V Closed", 50),
        (BOTH + PUMP + "|[CONTROLS]|LINK U CLOSED IF NODE B ABOVE 48", 50),
        ("[TANKS]|T 30 1 0 6 5 0|" + BOTH + "P3 T S 9 99 99|P4 R S 9 99 99 0 CV", 36),
    ],
)
def test_static_pressure_is_the_greatest_there_can_be(rows, static_m):
    design, _ = judged(network(STATIC + rows), max_static_pressure=200)
    assert design.converged and design.pressure_m[-1, 2] == approx(static_m, abs=0.03)


def test_both_engines_fill_the_tank_for_static_pressure():
    text = network("[JUNCTIONS]|A 0 5|[TANKS]|T 40 2 0 9 30 0|[PIPES]|P T A 1000 130 130")
    for engine in "builtin", "epanet":
        problem = problem_of(text, max_static_pressure=60, engine=engine)
        assert evaluate(problem, [0.13]).pressure_m[1, 0] == approx(49, abs=1e-3)


@pytest.mark.parametrize("ends", ["A B", "B A"])
def test_a_class_is_rated_for_the_lower_end_of_its_pipe(ends, tmp_path):
    (tmp_path / "classes.csv").write_text(CLASSES)
    text = network(
        f"[JUNCTIONS]|A 60 0|B 20 1|[RESERVOIRS]|R 90|[PIPES]|P1 R A 9 100 130|P2 {ends} 9 100 130"
    )
    design, _ = judged(text, catalog=tmp_path / "classes.csv")
    assert design.classes.rating_m.tolist() == [40, 100]


def test_a_class_is_rated_for_the_greatest_pressure_of_the_simulation(tmp_path):
    """A well pumps only in the second hour, and then lifts the pressure above the static one."""
    (tmp_path / "classes.csv").write_text(CLASSES)
    text = network(
        "[JUNCTIONS]|W 0 -8 D|[RESERVOIRS]|R 35|[PIPES]|P W R 1000 100 130|[PATTERNS]|D 0 1 0"
        "|[TIMES]|Duration 3"
    )
    design, _ = judged(text, catalog=tmp_path / "classes.csv")
    assert design.classes.highest_m[0] == approx(plain_run(text).pressure_m.max(), abs=1e-3)
    assert design.classes.rating_m.tolist() == [60]


def test_verify_judges_the_saved_text_and_not_the_diameters(monkeypatch):
    problem = load_problem("two-loop")
    lines = verification.designed_lines

    def halved(model, choices, head_m):
        return lines(*choices_for(model, model.decisions.values(choices) / 2), head_m)

    monkeypatch.setattr(verification, "designed_lines", halved)
    design = evaluate(problem, [0.4572] * 8)
    assert design.feasible and not verify(problem, design.diameter_m).feasible
    with pytest.raises(InputError, match="not saved"):
        designed_inp(problem, design)


def test_verify_tells_heads_apart_and_takes_one_design():
    problem, wide_m = load_problem("grande-setor"), [0.6196] * 8
    assert [bool(verify(problem, wide_m, head_m).feasible) for head_m in (20, 0)] == [
        bool(evaluate(problem, wide_m, head_m).feasible) for head_m in (20, 0)
    ]
    assert verify(problem, wide_m, 20).pressure_m == approx(
        verify(problem, wide_m, 0).pressure_m + 20
    )
    assert verify(problem, wide_m).head_m == evaluate(problem, wide_m).head_m > 0
    with pytest.raises(InputError, match="one design"):
        verify(problem, [wide_m] * 2)


def test_a_new_limit_is_one_row(monkeypatch, capsys):
    """A greatest flow, which the count, the message and the JSON all take up unaided."""
    flow = Quantity("flow", "pipe", "flow", lambda _, states: states.flow_m3_s)
    row = Limit("most flow rate", flow, MOST, 0.02, sentence="{place}: {value}")
    monkeypatch.setitem(FEATURES, "flow rate", Feature(lambda _, model: model.with_limit(row)))
    problem = problem_of(HILLTOWN, "all", min_pressure=20, days=0)
    design = verify(problem, problem.own_diameter_m)
    area_m2 = np.pi / 4 * problem.own_diameter_m**2
    flows_m3_s = plain_run(HILLTOWN).velocity_m_s[:, problem.sized].max(axis=0) * area_m2
    named = {each.id for each in list_violations(problem.model, design)}
    assert named >= set(np.array(problem.pipe_ids)[flows_m3_s > 0.02]) != set()
    assert design.violations == len(named)


def test_each_decision_may_have_diameters_of_its_own():
    table = load_problem("two-loop").model.decisions
    scaled_m = table.options.value * np.linspace(1, 2, 8)[:, None]
    table = replace(table, options=table.options._replace(value=scaled_m))
    option = np.arange(1, 9)
    assert table.nearest(1.02 * table.values(option)).tolist() == option.tolist()
    assert table.at_least(1.02 * table.values(option)).tolist() == (option + 1).tolist()
    assert table.at_least(np.zeros(8)).tolist() == [1] * 8 != table.at_least(np.ones(8)).tolist()


@pytest.mark.parametrize(("relation", "is_shut"), [("<", False), (">=", True), ("=", False)])
def test_a_rule_whose_time_has_passed_keeps_its_answer(relation, is_shut):
    text = (CASES / "hour_system_time_rule.inp").read_text()
    text = text.replace(">= 8:00", f"{relation} 2:00").replace(
        "CLOSED", "CLOSED\nELSE PIPE P1 STATUS IS OPEN"
    )
    problem = problem_of(text, hour=5)
    saved = plain_run(designed_inp(problem, verify(problem, problem.own_diameter_m)))
    assert saved.pressure_m[-1] == approx(plain_run(text).pressure_m[-1], abs=0.01)
    assert (saved.pressure_m[-1, 1] < 30) == is_shut


def test_the_advice_for_many_short_customers_is_a_general_minimum(capsys):
    assert run(["optimize", "two-loop", "--min-pressure", "54", "--budget", "30"]) == 1
    said = capsys.readouterr().err
    assert "to under 42.7 m" in said and len(said.splitlines()) <= 8


def test_a_well_stops_in_the_outage_that_leaves_its_water_no_way_out():
    text = PAIR.replace("A 0 10", "A 0 10\nW 0 -5")
    text = text.replace("[PIPES]", "[PIPES]\nP3 W A 10 130 130")
    problem = problem_of(text, outages=True, min_pressure=1)
    drawn = {row.name: 1000 * row.demands(problem.network) for row in problem.model.scenarios.rows}
    assert drawn["pipe P3 out"].tolist() == approx([10, 0])
    assert drawn["pipe P1 out"].tolist() == approx([10, -5])


def test_a_tank_may_start_empty_if_it_then_fills():
    text = DRAINING.replace("T 40 2 0", "T 40 0 0").replace("D 2 2", "D 0 0")
    design, _ = judged(text, min_pressure=10, days=0)
    assert design.feasible and design.extremes.level_m[0, 0] == 0


def test_a_least_size_does_not_apply_to_a_pipe_that_is_not_built(tmp_path):
    toml = 'pipes.optional = ["P2"]\n[[groups]]\npipes = ["P2"]\nmin_diameter_mm = 130'
    problem = write_problem(tmp_path, PAIR, SIZES, PRICES, toml)
    assert evaluate(problem, [[0.13, 0], [0.13, 0.08]]).violations.tolist() == [0, 1]


def test_pipes_of_one_size_follow_their_first_and_share_their_options(tmp_path):
    toml = '[[groups]]\npipes = ["P1", "P2"]\nsame_size = true\n'
    toml += '[[groups]]\npipes = ["P2"]\nmin_diameter_mm = 130'
    table = write_problem(tmp_path, PAIR, SIZES, PRICES, toml).model.decisions
    choices = table.nearest(np.array([[0.2, 0.08], [0.08, 0.2]]))
    assert table.values(table.rounded_up(choices)).tolist() == [[0.2, 0.2], [0.13, 0.13]]


def test_the_price_of_an_option_is_that_of_the_class_for_its_pressure(tmp_path):
    (tmp_path / "classes.csv").write_text(CLASSES)
    table = problem_of(PAIR, catalog=tmp_path / "classes.csv").model.decisions
    assert table.prices()[:, 1].tolist() == [15, 15]  # the static pressure is 50 m
    assert table.prices(np.array([30, 500]))[:, 1].tolist() == [10, 22]


def test_a_diameter_that_is_not_on_sale_has_no_price():
    model, choices = choices_for(load_problem("two-loop").model, np.array([0.254, 0.26] * 4))
    prices = model.decisions.pipe_prices(choices)
    assert prices[0] == 32 and np.isnan(prices[1])


LATE_PUMP = network(
    "[JUNCTIONS]|IN 0 0|OUT 0 0|A 10 8|[RESERVOIRS]|R 2|[TANKS]|T 45 5 0 6 22 0|[PIPES]"
    "|P1 R IN 30 200 130|P2 OUT A 500 200 130|P3 A T 500 200 130|[PUMPS]|U IN OUT HEAD C"
    "|[CURVES]|C 25 60|[STATUS]|U CLOSED|[CONTROLS]|LINK U OPEN IF NODE T BELOW 2"
    "|LINK U CLOSED IF NODE T ABOVE 5.8|[TIMES]|Duration 24"
)


@pytest.mark.parametrize(("days", "is_feasible"), [(0, True), (7, False)])
def test_a_suction_pipe_must_suit_a_pump_that_first_starts_on_the_second_day(days, is_feasible):
    problem = problem_of(LATE_PUMP, "all", min_pressure=15, days=days)
    assert verify(problem, [0.05, 0.2, 0.2]).feasible == is_feasible


def test_the_advice_for_an_outage_that_cuts_the_town_off_is_a_second_pipe(tmp_path):
    text = LATE_PUMP.replace("P1 R IN", "P4 A OUT 500 200 130\nP1 R IN")
    (tmp_path / "prices.csv").write_text("diameter_mm,cost_per_m\n200,50")
    problem = problem_of(
        text, "all", min_pressure=15, outages=True, catalog=tmp_path / "prices.csv"
    )
    assert "second pipe" in advice(problem.model, "", False).lines[-1]


def test_a_tank_that_the_largest_pipes_drain_is_saved_by_a_narrow_one(tmp_path):
    text = network(
        "[JUNCTIONS]|M 150 0|A 100 0.6|B 50 0.7|[RESERVOIRS]|S 200|[TANKS]|T1 140 1.5 0 2.5 4 0"
        "|T2 85 1 0 2 3 0|[PIPES]|P1 S M 900 25 140|P2 M T1 1200 25 140|P3 T1 T2 600 25 140"
        "|P4 T1 A 500 25 140|P5 T2 B 500 25 140|[TIMES]|Duration 24"
    )
    (tmp_path / "prices.csv").write_text("diameter_mm,cost_per_m\n25,1.5\n32,2\n50,5\n150,38")
    problem = problem_of(text, "all", min_pressure=10, days=0, catalog=tmp_path / "prices.csv")
    assert not verify(problem, [0.15] * 5).feasible
    assert optimize(problem, budget=400).best
