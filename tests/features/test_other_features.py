"""Features that the package does not have, together with those that it has."""

from itertools import product

import numpy as np
import pytest
import valve_settings
from pytest import approx
from towns import HILLTOWN

import wdnlab
from wdnlab.features import FEATURES
from wdnlab.model import MOST, Limit, Quantity
from wdnlab.problem import Feature

TREE = "[JUNCTIONS]\nA 20 9\nB 25 4\nC 10 5\n[RESERVOIRS]\nR 70\n[PIPES]\n"
TREE += "1 R A 300 150 130\n2 A B 900 150 130\n3 A C 700 150 130\n[OPTIONS]\nUnits LPS\n"
VALVE = "[JUNCTIONS]\nA 40 0\nB 40 0\nC 30 8\n[RESERVOIRS]\nR 100\n[PIPES]\n1 R A 500 300 130\n"
VALVE += "2 B C 700 300 130\n3 B C 500 300 130\n[VALVES]\nV1 A B 150 PRV {}\n[OPTIONS]\nUnits LPS\n"


@pytest.fixture
def add(monkeypatch):
    return lambda add_rows: monkeypatch.setitem(FEATURES, "toy", Feature(add_rows))


def with_valve(problem, model):
    problem.spec["choose_valve"] = "V1"
    return valve_settings.add_rows(problem, model)


def test_a_tree_with_a_new_limit_is_still_proved(town, add):
    plain = town(TREE, min_pressure=10)
    every = wdnlab.evaluate(plain, list(product(plain.sizes.diameter_m, repeat=3)))
    spread_m = np.ptp(every.pressure_m[:, 0], axis=-1)
    least = every.total_cost[every.feasible & (spread_m <= 15)].min()
    assert least > wdnlab.prove(plain).best.total_cost

    def spread(_, states):
        return np.ptp(states.pressure_m, axis=-1, keepdims=True)

    limit = Limit("most spread", Quantity("spread", "design", "pressure", spread), MOST, 15)
    add(lambda _, model: model.with_limit(limit))
    problem = town(TREE, min_pressure=10)
    proof = wdnlab.prove(problem)
    assert proof.proved and proof.best.total_cost == least
    assert wdnlab.optimize(problem).best.total_cost == least


@pytest.mark.parametrize(("share", "is_feasible"), [(1.01, True), (0.99, False)])
def test_a_limit_can_read_a_pumps_power_at_one_instant(town, add, share, is_feasible):
    day = town(HILLTOWN)
    kw = wdnlab.timeline(day, wdnlab.evaluate(day, day.own_diameter_m)).power_kw[0]
    power = Quantity("power", "pump", "kW", lambda _, states: states.power_kw)
    add(lambda _, model: model.with_limit(Limit("most power", power, MOST, share * kw)))
    problem = town(HILLTOWN, hour=0, min_pressure=5)
    for check in wdnlab.evaluate, wdnlab.verify:
        assert check(problem, problem.own_diameter_m).feasible == is_feasible


def test_a_setting_that_is_no_option_stays_as_it_is_in_the_file(town, add):
    add(with_valve)
    problem = town(VALVE.format(33))
    assert wdnlab.verify(problem, problem.own_diameter_m).pressure_m[0, 1] == approx(33, abs=0.01)


def test_few_sizes_with_another_decision_leave_no_pipe_unbuilt(town, add):
    add(with_valve)
    best = wdnlab.optimize(town(VALVE.format(30), max_sizes=2), budget=2500).best
    assert best.diameter_m.tolist() == [0.075, 0.075, 0.075, 20]


def test_a_pipe_that_must_be_built_is_not_feasible_with_no_size():
    problem = wdnlab.load_problem("two-loop")
    inches = np.array([24, 24, 24, 24, 24, 24, 24, 0])
    assert not wdnlab.verify(problem, 0.0254 * inches).feasible
    assert wdnlab.verify(problem, 0.0254 * inches.clip(min=1)).feasible
