"""The default search as a whole: its starts, its gravity mains, its processes and its clock."""

from itertools import product
from math import inf

import numpy as np
import pytest
from pytest import approx
from random_problems import write_problem
from towns import random_town

from wdnlab import InputError, evaluate, evaluation, load_problem, optimize, prove
from wdnlab.search import criteria, plan
from wdnlab.search.jobs import Job, OutOfTime, last, timed
from wdnlab.search.methods import search
from wdnlab.search.plan import default_search

SIZES, PRICES = [20, 25, 32, 40, 50, 65, 100, 200], [1.6, 2.1, 2.9, 4.1, 5.9, 9, 19, 62]


def gravity_main(pipes, crest_m):
    """A spring fills a tank through a valve and over a crest, and one tap draws on the way."""
    ground_m = np.interp(
        range(pipes), [0, pipes // 2, pipes // 2 + 6, pipes], [95, 85, crest_m, 78]
    )
    nodes = [f"N{at} {ground:.1f} {0.4 * (at == 9)}" for at, ground in enumerate(ground_m)]
    links = [f"P{at} N{at} N{at + 1} 15 200 100" for at in range(1, pipes - 1)]
    return "\n".join(
        [
            "[JUNCTIONS]",
            *nodes,
            "[RESERVOIRS]\nSpring 100\n[TANKS]\nT 78 1 0 2 5 0\n[PIPES]",
            *links,
        ]
        + [f"In Spring N0 15 200 100\nOut N{pipes - 1} T 15 200 100"]
        + ["[VALVES]\nV N0 N1 60 TCV 0\n[OPTIONS]\nUnits LPS"]
    )


@pytest.mark.parametrize("crest_m", [86, 96])
def test_a_main_over_a_crest_costs_about_what_its_best_two_sizes_do(crest_m, tmp_path):
    """Wide pipes up to some point, and the narrowest after it, are tried here one by one."""
    problem = write_problem(
        tmp_path, gravity_main(130, crest_m), SIZES, PRICES, "limits.min_pressure_m = 0.5"
    )
    along = np.r_[1:129, 0, 129]
    rows = [np.where(along < end, size, 20) for size, end in product(SIZES[:6], range(0, 130, 4))]
    tried = evaluate(problem, np.array(rows) / 1000)
    assert crest_m < 90 or not evaluate(problem, np.full(130, 0.2)).feasible
    assert (
        optimize(problem, budget=400).best.total_cost
        <= 1.01 * tried.total_cost[tried.feasible].min()
    )


def test_with_a_time_limit_another_process_shares_the_search(monkeypatch):
    def idle(*_):
        while True:
            yield plan.Progress(None, 0, 0.0)

    monkeypatch.setattr("wdnlab.search.methods.default_search", idle)  # in this process only
    reports = search(load_problem("two-loop").model, time_limit_s=200, processes=2)
    assert any(best and best.total_cost == 419_000 for best, _, _ in reports)


def test_a_slow_batch_is_given_up_at_the_deadline():
    model = load_problem("hilltown").model
    designs, solve = model.decisions.nearest(np.full((3, 13), 0.3)), evaluation.solver_for(model)
    with pytest.raises(OutOfTime):
        evaluation.evaluate(model, designs, solve=timed(model, solve, -inf))
    assert evaluation.evaluate(model, designs, solve=timed(model, solve, 1e18)).feasible.all()


def test_very_short_steps_are_refused_only_with_too_short_a_limit(town):
    problem = town(
        random_town(0).replace("Hydraulic Timestep 1:00", "Hydraulic Timestep 0:00:30"), days=0
    )
    with pytest.raises(InputError, match="1,440 steps of 30 s"):
        search(problem.model, time_limit_s=0.1)
    assert next(search(problem.model, time_limit_s=100)).best


def test_a_criterion_has_no_figure_if_its_search_had_no_time():
    problem = load_problem("two-loop", max_headloss=5)
    best = prove(problem).best
    assert not any(x.cost for x in criteria.added_costs(problem.model, best, None, 0, 1e-4))
    assert last(criteria.added_costs(problem.model, best, None, 0, None)).cost == {
        "head loss": best.total_cost - 419_000
    }


def test_holding_only_the_critical_fires_gives_the_same_design(town, monkeypatch):
    toml = 'hour = "all"\ndays = 0\npipes.sized = ["P0", "P1", "P2"]\nfire.flow_l_s = 20'
    problem = town(random_town(1), toml)
    every = evaluate(problem, list(product(problem.sizes.diameter_m, repeat=3)))
    monkeypatch.setattr(plan, "FEW_EVENTS", 1)
    monkeypatch.setattr("wdnlab.search.critical.ADDED_EVENTS", 1)
    best = last(default_search(problem.model, Job(effort=0.3))).best
    assert best.total_cost == approx(every.total_cost[every.feasible].min())


@pytest.mark.slow
def test_a_proof_counts_the_flow_of_a_single_fire():
    problem = load_problem("two-loop", fire_flow=100, fire_pressure=20, hydrants=["7"])
    assert prove(problem).best.total_cost == optimize(problem).best.total_cost > 419_000
