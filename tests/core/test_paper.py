"""The paper's objective and its loop."""

import numpy as np
import pytest
from pytest import approx

from wdnlab import Limits, count_violations, evaluate, fly, load_problem, optimize, with_settings
from wdnlab.model import with_head
from wdnlab.search.checks import largest_design, looks_hopeless

HEADLINE_M = np.array([619.6, 299.8, 252, 299.8, 518, 252, 204.2, 204.2]) / 1000


def test_a_value_on_a_limit_is_no_violation():
    limits = Limits(np.array([10, 20]), 30, 0.5, 2)
    pressures, speeds = [[10, 30], [9.99, 30.01], [15, 15]], [[-0.5, 2], [0.49, -2.01], [np.nan, 1]]
    assert count_violations(pressures, speeds, limits).tolist() == [0, 4, 1]


def test_the_headline_design_has_the_costs_of_table_8():
    design = evaluate(load_problem("grande-setor", weight=0.3), HEADLINE_M, 13.655)
    assert design.feasible
    assert design.total_cost == approx(2_272_331.75, abs=0.02)
    assert design.objective == approx(0.3 * 1_662_535.10 + 0.7 * 609_796.65, abs=0.02)


def test_the_least_head_serves_and_a_millimetre_less_does_not():
    problem = load_problem("grande-setor")
    design = evaluate(problem, HEADLINE_M)
    assert (design.feasible, design.head_m) == (True, approx(13.6545, abs=2e-4))
    assert not evaluate(problem, HEADLINE_M, design.head_m - 0.001).feasible


def test_a_score_is_eq_28():
    _, _, designs, score = next(fly(load_problem("network2"), seed=0))
    violations = (designs.pressure_m[:, 0] < 30).sum(axis=1)
    assert violations.any()
    assert score == approx((designs.pipe_cost + designs.energy_cost) / 2 + 250_000 * violations)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [11, 12])
def test_the_papers_method_finds_both_optima(seed):
    best = optimize(load_problem("network2"), "paper", seed).best
    assert (best.total_cost, best.head_m) == (approx(4_095_258, abs=1), 48.48)
    best = optimize(load_problem("grande-setor"), "paper", seed).best
    assert best.total_cost == approx(2_272_309, rel=1e-3)


def test_an_attempt_flies_alone_as_it_does_beside_others():
    problem = load_problem("network2")
    for alone, together in zip(fly(problem, 3, 2), fly(problem, 3, range(4)), strict=True):
        assert np.array_equal(alone.swarm.position, together.swarm.position[2])
        assert np.array_equal(alone.swarm.global_best, together.swarm.global_best[2])


def test_an_attempt_ends_at_t_max_or_on_stagnation():
    problem = load_problem("network2")
    scores = [snapshot.swarm.global_score.item() for snapshot in fly(problem, 0)]
    assert len(scores) == 46
    first_stale = next(t for t in range(4, 46) if scores[t] == scores[t - 4])
    assert len(list(fly(with_settings(problem, stagnation=4), 0))) == first_stale + 1


def test_attempts_side_by_side_each_end_on_their_own_stagnation():
    problem = with_settings(load_problem("network2"), stagnation=3)
    together = list(fly(problem, 0, range(5)))
    for attempt in range(5):
        alone = list(fly(problem, 0, attempt))
        assert sum(np.isfinite(each.score[attempt, 0]) for each in together) == len(alone)
        assert together[-1].swarm.global_score[attempt] == alone[-1].swarm.global_score


def test_the_initial_g_is_never_a_result():
    problem = with_settings(load_problem("network2", pump=3), attempts=3)
    assert optimize(problem, "paper").best is None


def test_the_variants_rescue_grande_setor():
    def feasible_share(**variants):
        problem = with_settings(load_problem("grande-setor"), **variants)
        *_, end = fly(problem, 0, range(60))
        return end.swarm.global_feasible.mean()

    assert feasible_share() < 0.35
    assert feasible_share(follow_infeasible=True, graded_penalty=True) > 0.9


@pytest.mark.parametrize(
    ("pressure", "by_gravity", "by_pumping"),
    [(10, True, True), (25, False, True), (40, False, False)],
)
def test_the_g_max_check(pressure, by_gravity, by_pumping):
    problem = load_problem("grande-setor", min_pressure=pressure)
    for head_m, serves in (0, by_gravity), (problem.pumping.max_head_m, by_pumping):
        widest = largest_design(with_head(problem.model, head_m))
        assert (widest.pressure_m >= pressure).all() == serves
    assert looks_hopeless(problem.model) == (not by_pumping)
