"""A design is judged by the file's whole run, as a plain run of the saved file shows it."""

from dataclasses import replace

import numpy as np
import pytest
from inp_samples import problem_of
from pytest import approx
from towns import HILLTOWN, faults, plain_run, random_town

from wdnlab import (
    InputError,
    designed_inp,
    evaluate,
    evaluation,
    load_problem,
    pwf,
    review,
    solver_for,
    timeline,
)
from wdnlab.evaluation.envelope import threaded_solver
from wdnlab.hydraulics import epanet, stream_for
from wdnlab.hydraulics.sensitivity import slopes
from wdnlab.hydraulics.states import node_heads
from wdnlab.model import choices_for
from wdnlab.report.designs.violations import list_violations

LEAN_M = np.array([200, 250, 200, 100, 200, 50, 50, 100, 125, 50, 125, 150, 100]) / 1000


def test_each_verdict_is_that_of_a_plain_run_of_the_saved_file(town):
    seen = set()
    for seed in range(25):
        text, rng = random_town(seed), np.random.default_rng(seed)
        problem, reference = town(text, days=0), plain_run(text)
        sizes_m = rng.choice(
            problem.sizes.diameter_m, (8, len(problem.sized)), p=[0.1, 0.1, 0.2, 0.3, 0.3]
        )
        designs = evaluate(problem, sizes_m)
        for design in map(designs.pick, np.flatnonzero(designs.converged)):
            run = plain_run(designed_inp(problem, design))
            broken = faults(run, reference, 20)
            assert design.feasible == (not broken), seed
            seen |= {frozenset(broken)}
            if design.feasible:
                assert design.extremes.pressure_m[0] == approx(run.pressure_m.min(axis=0), abs=1e-3)
                assert design.extremes.pump_kwh == approx(run.kwh, rel=1e-4)
                assert design.pressure_m[0] == approx(run.pressure_m[0], abs=1e-3)
    assert seen >= {frozenset(), frozenset({"end"}), frozenset({"pressure"})}
    assert any("empty" in broken for broken in seen)


def test_a_run_does_not_depend_on_the_one_before_or_on_how_it_is_cut_into_blocks(monkeypatch):
    problem = load_problem("hilltown")
    alone = evaluate(problem, LEAN_M)
    monkeypatch.setattr(epanet, "BLOCK", 60)
    later = evaluate(problem, [np.full(13, 0.05), np.full(13, 0.3), LEAN_M]).pick(2)
    for ours, theirs in zip(alone.extremes, later.extremes, strict=True):
        assert theirs == approx(ours, abs=1e-6, nan_ok=True)


def test_a_batch_shared_among_threads_keeps_its_order(monkeypatch):
    problem = load_problem("hilltown")
    sizes_m = np.random.default_rng(0).choice([0.15, 0.2, 0.3], (12, 13))
    alone = [float(evaluate(problem, one).extremes.pump_kwh) for one in sizes_m]
    monkeypatch.setattr("wdnlab.evaluation.envelope.THREADED_LINKS", 1)
    assert evaluate(problem, sizes_m).extremes.pump_kwh == approx(alone)


def test_a_trial_stops_at_its_first_failure():
    problem, sizes_m = load_problem("hilltown"), [LEAN_M, np.minimum(LEAN_M, 0.15)]
    model = problem.model
    solve = threaded_solver(model, to_first_failure=True)
    quick = evaluation.evaluate(model, model.decisions.nearest(np.array(sizes_m)), solve=solve)
    run = plain_run(designed_inp(problem, evaluate(problem, sizes_m[1])))
    short = (run.pressure_m[:, run.is_customer] < 20).any(axis=1)
    assert quick.feasible.tolist() == [True, False]
    first_short = run.hour[short.argmax()]
    assert quick.extremes.last_hour[0] == 24 and first_short <= quick.extremes.last_hour[1] < 24


@pytest.mark.parametrize(
    "limit, element, column, worst_of",
    [
        ({"max_pressure": 78}, "node", 1, np.argmax),
        ({"min_pressure": 20.5}, "node", 6, np.argmin),
        ({"max_velocity": 2.3}, "pipe", 12, np.argmax),
        ({"min_velocity": 0.005}, "pipe", None, np.argmin),
    ],
)
def test_every_limit_applies_at_every_step(limit, element, column, worst_of):
    problem = load_problem("hilltown", days=0, **limit)
    design = evaluate(problem, LEAN_M)
    run = plain_run(designed_inp(problem, design))
    values = run.pressure_m if element == "node" else run.velocity_m_s
    if column is None:
        problem = load_problem("hilltown", days=0, min_velocity=1.001 * values[:, :13].min())
        design, column = evaluate(problem, LEAN_M), values[:, :13].min(axis=0).argmin()
    (failure,) = list_violations(problem.model, design)
    step = worst_of(values[:, column])
    assert step and (failure.element, failure.hour) == (element, run.hour[step])
    assert failure.value == approx(values[step, column], abs=1e-3)


def test_junctions_that_draw_nothing_are_excused_unless_they_have_a_limit_of_their_own(town):
    problem = town(HILLTOWN)
    assert problem.limits.min_pressure_m[0].tolist() == [0, *[20] * 8, 0]
    assert [n for n in problem.notices if "exempt" in n and "Intake, Hilltop" in n]
    strict = town(HILLTOWN, 'hour = "all"\n[limits.nodes]\nHilltop = { min_pressure_m = 20 }')
    assert strict.limits.min_pressure_m[0].tolist() == [0, *[20] * 9]
    assert town(HILLTOWN, "").limits.min_pressure_m[0].tolist() == [20] * 10


def test_a_suction_below_zero_may_stay_about_as_low(town):
    text = HILLTOWN.replace("Intake    98 ", "Intake    104 ")
    lowest_m = plain_run(text).pressure_m[:, 0].min()
    assert lowest_m < -3
    assert town(text).limits.min_pressure_m[0, 0] == approx(lowest_m - 0.1, abs=1e-3)


def test_the_reference_is_the_widest_design_where_the_files_own_fails(town):
    assert town(HILLTOWN).reference.pipes == "own"
    choked = town(HILLTOWN.replace("900     300", "900     75"))
    assert choked.reference.pipes == "widest"
    widest = designed_inp(choked, evaluate(choked, np.full(13, 0.3)))
    assert choked.reference.pump_kwh == approx(plain_run(widest).kwh, rel=1e-4)


def test_a_duration_overrides_the_files_and_is_saved(town):
    for text in HILLTOWN, HILLTOWN.replace("Duration 24:00", ""):
        problem = town(text, duration=7.5)
        saved = designed_inp(problem, evaluate(problem, LEAN_M))
        assert problem_of(saved).network.schedule.duration_s == 7.5 * 3600
        assert problem.simulation.hours == 7.5
    assert "--duration 24" in town(text).notices[0] and town(text).simulation is None


def test_a_run_that_is_too_long_is_refused(town):
    with pytest.raises(InputError, match="the simulation of 90,000 hours.*--duration 24"):
        town(
            HILLTOWN.replace("Hydraulic Timestep 1:00", "Hydraulic Timestep 0:01"), duration=90_000
        )


def test_energy_is_priced_through_pwf(town):
    kwh = plain_run(HILLTOWN).kwh
    for problem, worth in (
        (town(HILLTOWN, price_per_kwh=0.3), pwf(0.12, 0.06, 20)),
        (
            town(
                HILLTOWN,
                'hour = "all"\nenergy = {price_per_kwh = 0.3, years = 5}',
                discount_rate=0.06,
            ),
            5 / 1.06,
        ),
    ):
        design = evaluate(problem, problem.own_diameter_m)
        assert design.energy_cost == approx(kwh * 365 * 0.3 * worth, rel=1e-4)
    assert "--hour all" in town(HILLTOWN, price_per_kwh=0.3, hour=3).notices[1]


@pytest.mark.parametrize("hour", [3, 6.5, 18, 23])
def test_an_hour_has_the_tanks_and_the_pump_as_the_run_has_them(town, hour):
    text = HILLTOWN.replace("Hydraulic Timestep 1:00", "Report Timestep 0:30")
    text = text.replace("ABOVE 5.8", "ABOVE 4.6").replace("BELOW 4.5", "BELOW 3.2")
    problem, run = town(text, hour=hour), plain_run(text)
    design = evaluate(problem, problem.own_diameter_m)
    assert design.pressure_m[0] == approx(run.pressure_m[run.hour == hour][0], abs=0.005)
    assert plain_run(designed_inp(problem, design)).pressure_m[0] == approx(
        design.pressure_m[0], abs=0.005
    )
    assert timeline(problem, design).hour == approx(run.hour, abs=1e-3)


def test_a_case_comes_at_the_peak_with_the_designs_own_tank_level(town):
    fires = "".join(
        f'[[cases]]\nname = "{node}"\nnodes.{node}.extra_demand_l_s = 9\n'
        for node in ("Mill", "School")
    )
    problem = town(HILLTOWN, f'hour = "all"\n{fires}')
    design = evaluate(problem, LEAN_M)
    saved = designed_inp(problem, design).decode()
    for row, node, base in (1, "Mill", 6), (2, "School", 7):
        fire = f"[DEMANDS]\n{node} {base} Day\n{node} 9 Fire\n[PATTERNS]\nFire {'0 ' * 18} 1\n[END]"
        run = plain_run(saved.replace("[END]", fire))
        assert design.pressure_m[row] == approx(run.pressure_m[run.hour == 18][0], abs=0.005)


def test_a_lifted_source_runs_as_its_saved_file_does(town):
    for source in "River", "Tank":
        pumping = f'[pumping]\nsource = "{source}"\nmax_head_m = 5\nenergy_cost_per_m = 1'
        problem = town(HILLTOWN, f'hour = "all"\n{pumping}')
        designs = evaluate(problem, [problem.own_diameter_m] * 2, [2.0, 0.0])
        for design in map(designs.pick, range(2)):
            run = plain_run(designed_inp(problem, design))
            assert design.extremes.pressure_m[0] == approx(run.pressure_m.min(axis=0), abs=1e-3)
            assert design.extremes.level_m[1] - 0.5 == approx(run.above_empty_m[-1], abs=1e-3)


def test_a_head_that_is_not_needed_changes_no_limit(town):
    plain = town(HILLTOWN)
    for source in "River", "Tank":
        pumping = f'[pumping]\nsource = "{source}"\nmax_head_m = 40\nenergy_cost_per_m = 1'
        problem = town(HILLTOWN, f'hour = "all"\n{pumping}')
        assert np.array_equal(problem.limits.min_pressure_m, plain.limits.min_pressure_m)
        assert problem.reference.pump_kwh == approx(plain.reference.pump_kwh)
        assert review(problem, evaluate(problem, LEAN_M, 0.01)) == []


def test_a_tank_that_no_pipe_reaches_gets_a_warning(town):
    problem = town(HILLTOWN, 'hour = "all"\npipes.optional = ["13"]')
    assert "No pipe is built to Tank" in review(problem, evaluate(problem, [0.3] * 12 + [0]))[0]


def test_a_control_that_switches_without_rest_ends_the_run():
    problem = load_problem("hilltown")
    problem = replace(problem, simulation=problem.simulation._replace(most_steps=10))
    design = evaluate(problem, LEAN_M, solve=solver_for(problem))
    assert not design.feasible
    assert str(list_violations(problem.model, design)[0]).startswith("the simulation stops at 9:00")


@pytest.mark.parametrize("seed", range(6))
def test_sensitivities_match_finite_differences(town, seed):
    problem = town(random_town(seed), days=0)
    diameter_m = np.full(len(problem.sized), 0.17)
    rise = 0.01 * np.random.default_rng(seed).random(len(diameter_m))
    sizes_m = np.array([diameter_m * (1 + x) ** (-1 / 4.871) for x in (0, rise)])
    model, choices = choices_for(problem.model, sizes_m)
    stream = stream_for(model)
    before, after = (next(stream(each, 0.0)) for each in choices)
    place = np.array([1, 2, *problem.network.tanks.node])
    found = slopes(model, choices[0], before, np.full(3, len(before.time_s) - 1), place)
    change_m = (node_heads(model, after)[-1] - node_heads(model, before)[-1])[place]
    assert found.wanted[:, :-1] @ rise == approx(change_m, rel=0.1, abs=0.001)
