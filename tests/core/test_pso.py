"""The swarm's equations, against arithmetic by hand."""

import numpy as np
import pytest
from pytest import approx

from wdnlab import (
    Swarm,
    SwarmSettings,
    discretize,
    load_problem,
    pso_step,
    search_space,
    swarm_of,
    update_bests,
)
from wdnlab.model import Choices, Space
from wdnlab.pso import snap, start_swarm

SPACE = Space(np.array([0.1, 10.0]), np.array([0.4, 20.0]), np.array([0.1, 0.2, 0.3, 0.4]))
SETTINGS = SwarmSettings(inertia=0.5, max_diameter_step_m=0.15, max_head_step_m=2)


def two_particles(global_feasible=True):
    return Swarm(
        space=SPACE,
        position=np.array([[0.2, 12.0], [0.4, 19.5]]),
        particle_velocity=np.array([[-0.06, 1.0], [0.02, 2.0]]),
        personal_best=np.array([[0.3, 11.0], [0.1, 20.0]]),
        personal_score=np.array([50.0, 60.0]),
        global_best=np.array([[0.2, 20.0]]),
        global_score=np.array([40.0]),
        global_feasible=np.array([global_feasible]),
    )


def test_one_step_by_hand():
    swarm = two_particles()
    moved, trace = pso_step(swarm, SETTINGS, r1=0.5, r2=0.25)
    assert trace.inertia == approx(np.array([[-0.03, 0.5], [0.01, 1.0]]))
    assert trace.cognitive == approx(np.array([[0.1, -1.0], [-0.3, 0.5]]))
    assert trace.social == approx(np.array([[0.0, 4.0], [-0.1, 0.25]]))
    assert trace.unclamped == approx(np.array([[0.07, 3.5], [-0.39, 1.75]]))
    assert moved.particle_velocity == approx(np.array([[0.07, 2.0], [-0.15, 1.75]]))
    assert trace.unsnapped == approx(np.array([[0.27, 14.0], [0.25, 21.25]]))
    assert moved.position == approx(np.array([[0.3, 14.0], [0.2, 20.0]]))  # 0.25 is a tie
    assert moved.iteration == 1
    assert np.array_equal(swarm.position, two_particles().position)


def test_discretize_takes_the_nearest():
    rng = np.random.default_rng(0)
    choices, values = np.sort(rng.uniform(0, 1, 300)), rng.uniform(-0.5, 1.5, 1000)
    nearest = choices[np.abs(values[:, None] - choices).argmin(axis=1)]
    assert np.array_equal(discretize(values, choices), nearest)
    assert discretize(7, [3]) == 3


def test_discretize_takes_unsorted_choices_and_very_many():
    assert discretize([110, 260, 125], [200, 100, 300, 150]).tolist() == [100, 300, 100]
    assert discretize(69_999.6, np.arange(100_000)) == 70_000
    assert discretize(1.6e-12, [1e-12, 2e-12]) == 2e-12


@pytest.mark.parametrize("shape", [(), (1,), (1, 1), (2, 3)])
def test_exercise_1_in_any_shape(shape):
    sizes = 1000 * load_problem("grande-setor").sizes.diameter_m
    swarm = swarm_of(x=np.full(shape, 252), v=40, p=299.8, g=416.4, choices=sizes, v_max=100)
    moved, trace = pso_step(swarm, SwarmSettings(inertia=0.9), r1=0.5, r2=0.5)
    assert moved.position.shape == shape and moved.position == approx(366.2)
    assert trace.unclamped == approx(36 + 47.8 + 164.4)


@pytest.mark.parametrize("shape, lowest", [((20, 3), [1, -2, 3]), ((20,), 0.5)])
def test_the_same_step_minimises_any_function(shape, lowest):
    rng = np.random.default_rng(0)
    swarm = swarm_of(rng.uniform(-5, 5, shape), low=-5, high=5)
    for _ in range(80):
        swarm = update_bests(swarm, ((swarm.position - lowest) ** 2).reshape(20, -1).sum(axis=1))
        swarm, _ = pso_step(swarm, SwarmSettings(inertia=0.4), *rng.random((2, *shape)))
    assert swarm.global_best[0] == approx(lowest, abs=1e-3)


def test_a_tie_goes_down_however_it_was_rounded():
    sizes_m = load_problem("network2").sizes.diameter_m
    for midpoints in sizes_m[:-1] + np.diff(sizes_m) / 2, sizes_m[1:] - np.diff(sizes_m) / 2:
        assert np.array_equal(discretize(midpoints, sizes_m), sizes_m[:-1])


def test_only_a_feasible_particle_replaces_g_but_any_may_replace_its_p():
    swarm = update_bests(two_particles(), np.array([10.0, 30.0]), np.array([False, True]))
    assert (swarm.global_score, swarm.global_best.tolist()) == (30, [[0.4, 19.5]])
    assert np.array_equal(swarm.personal_best, swarm.position)
    swarm = update_bests(two_particles(), np.array([45.0, 60.0]), np.array([True, True]))
    assert (swarm.global_score, swarm.global_best.tolist()) == (40, [[0.2, 20.0]])
    assert swarm.personal_best.tolist() == [[0.2, 12.0], [0.1, 20.0]]


def test_g_follows_infeasible_particles_only_until_one_is_feasible():
    score, none = np.array([10.0, 30.0]), np.array([False, False])
    assert update_bests(two_particles(False), score, none).global_score == 40
    following = update_bests(two_particles(False), score, none, follow_infeasible=True)
    assert (following.global_score, following.global_feasible) == (10, False)
    found = update_bests(following, score, np.array([False, True]), follow_infeasible=True)
    assert (found.global_score, found.global_feasible) == (30, True)
    assert update_bests(found, score, none, follow_infeasible=True).global_score == 30


def test_the_papers_first_p_and_g():
    swarm = start_swarm(SPACE, SETTINGS, 99.0, np.array([[0.0, 0.25], [0.7, 1.0]]), r_velocity=1)
    assert swarm.position.tolist() == [[0.1, 12.5], [0.3, 20.0]]
    assert swarm.personal_best.tolist() == [[0.4, 10.0]] * 2
    assert swarm.global_best.tolist() == [[0.1, 20.0]]
    assert not swarm.particle_velocity.any()
    assert not swarm.global_feasible


def test_particles_stay_on_the_catalogue_and_under_the_speed_limit():
    problem, rng = load_problem("network2"), np.random.default_rng(1)
    settings = SwarmSettings(random_start=True, max_diameter_step_m=0.1016, max_head_step_m=8.23)
    swarm = start_swarm(search_space(problem), settings, 1.0, *rng.random((2, 20, 12)))
    assert swarm.particle_velocity.all()
    for _ in range(30):
        swarm, _ = pso_step(swarm, settings, *rng.random((2, 20, 12)))
        assert np.isin(swarm.position[:, :-1], problem.sizes.diameter_m).all()
        assert np.isin(swarm.position[:, -1], problem.pumping.heads_m).all()
        assert (np.abs(swarm.particle_velocity) <= [0.1016] * 11 + [8.23]).all()


def test_a_changed_space_still_moves_a_swarm():
    swarm = swarm_of(x=[[1, 1]], g=[[9, 9]], choices=[1, 2, 3, 4], v_max=2)
    lower = swarm._replace(space=swarm.space._replace(high=2))
    assert pso_step(swarm, SETTINGS, 1, 1)[0].position.tolist() == [[3, 3]]
    assert pso_step(lower, SETTINGS, 1, 1)[0].position.tolist() == [[2, 2]]


def test_each_coordinate_may_have_its_own_choices():
    own = Choices(np.s_[:, 0], np.array([0, 10])), Choices(np.s_[:, 2], np.array([3, 4]))
    space = Space(np.zeros(3), np.full(3, 9), np.empty(0), own_choices=own)
    assert snap(np.array([[4.0, 4.5, 9.0]]), space).tolist() == [[0, 4.5, 4]]


def test_an_objective_of_nan_never_becomes_the_global_best():
    swarm = swarm_of(x=[[1], [2]])
    for scores in [1, 5], [9, np.nan], [9, 8]:
        swarm = update_bests(swarm, scores)
    assert swarm.global_score.tolist() == [1] and swarm.global_best.tolist() == [[1]]
