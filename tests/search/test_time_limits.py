"""Long mains: the tree method looks at the clock, and its first design is near the best."""

from math import inf

import numpy as np
import pytest
from trees import problem_of, random_scheme

import wdnlab
from wdnlab.cli.optimize import _problems
from wdnlab.search import trees
from wdnlab.search.jobs import Job, OutOfTime, last
from wdnlab.search.methods import search
from wdnlab.search.trees.branches import branches_of
from wdnlab.search.trees.dynamic import cheapest_sizes

SIZES_MM = 25, 40, 63, 90, 125, 160, 200, 250, 315, 400


def gentle_main(folder, pipes):
    """Each pipe falls 1 m. So a pipe may be fed from any of 70 break-pressure tanks above it."""
    scheme = random_scheme(1, pipes, reach=1, sizes_mm=SIZES_MM, classes_m=(40, 100))
    scheme = scheme._replace(elevation_m=190.0 - np.arange(pipes))
    limits = {"min_pressure": 0.2, "max_static_pressure": 70}
    return problem_of(scheme, folder, break_pressure_tank=900, **limits)


def test_after_the_deadline_only_a_first_design_is_made(tmp_path, monkeypatch):
    fronts = []

    def counting(tree, *others):
        fronts.append(sum(map(len, tree.feeds)))
        return cheapest_sizes(tree, *others)

    monkeypatch.setattr(trees, "cheapest_sizes", counting)
    report = last(trees.tree_bounds(gentle_main(tmp_path, 100).model, Job(deadline=0)))
    assert report.best.feasible and report.best.tank_cost >= 900 and report.bound == -inf
    assert len(fronts) <= 2 and max(fronts) <= 100 * trees.FIRST_TOPS


def test_the_table_of_tanks_looks_at_the_clock(tmp_path):
    with pytest.raises(OutOfTime):
        branches_of(gentle_main(tmp_path, 20).model, deadline=0)


def test_a_first_design_with_few_tanks_to_choose_from_is_not_called_proved(tmp_path):
    problem = gentle_main(tmp_path, 40)
    first, proof = wdnlab.prove(problem, time_limit_s=1e-6), wdnlab.prove(problem)
    assert proof.proved and not first.proved
    assert 0 < first.lower_bound <= proof.best.total_cost <= first.best.total_cost


def test_thinning_loses_little_along_a_main(tmp_path):
    """Each pipe keeps only 40 of the points, and what that loses adds up along the path."""
    scheme = random_scheme(1, 200, reach=1, sizes_mm=SIZES_MM)
    tree = branches_of(problem_of(scheme, tmp_path).model)
    rough, fine = (cheapest_sizes(tree, points, None, inf)[0].objective for points in (40, 4000))
    assert fine <= rough < 1.05 * fine


def test_a_schedule_shows_its_progress():
    model = _problems("hilltown", {"tariff": "7-23=0.20,23-7=0.08"})[0].model
    shares = []
    for report in search(model):
        shares.append(report.done)
        if report.done > 0.05:
            break
    assert len(set(shares)) > 10 and shares == sorted(shares)
