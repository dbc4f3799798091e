"""Eqs. 3 to 6, 18, 32 and 33, against sums by hand and the paper's tables."""

from fractions import Fraction

import numpy as np
import pytest
from pytest import approx

from wdnlab import energy_cost_per_m, evaluate, load_problem, pump_efficiency, pwf


def summed_year_by_year(discount, escalation, years):
    discount, escalation = Fraction(discount), Fraction(escalation)
    return float(sum((1 + escalation) ** n / (1 + discount) ** (n + 1) for n in range(years)))


def test_pwf_is_the_sum_of_the_discounted_years():
    rng = np.random.default_rng(0)
    for discount, escalation, years in rng.uniform([0, -0.1, 1], [0.3, 0.3, 60], (50, 3)):
        expected = summed_year_by_year(discount, escalation, int(years))
        assert pwf(discount, escalation, int(years)) == approx(expected, rel=1e-12)


@pytest.mark.parametrize("gap", [0, 1e-16, -1e-15, 1e-12, -1e-9, 1e-6])
def test_pwf_is_steady_where_the_rates_nearly_meet(gap):
    assert pwf(0.06, 0.06 + gap, 20) == approx(summed_year_by_year(0.06, 0.06 + gap, 20), rel=1e-12)


def test_table_13():
    assert pwf(0.12, 0, 20) == approx(7.469, abs=5e-4)
    assert pump_efficiency(0.2778) == approx(0.6539, abs=5e-5)
    assert energy_cost_per_m(0.2778, 0.65394, 0.12, 8760, 7.469) == approx(32_719.84, abs=0.01)


def test_pump_4_has_the_head_of_table_12_and_the_cost_of_table_15():
    pump = load_problem("network2").pumping.pump_at(48.48)
    assert (pump.number, pump.cost) == (4, approx(1_410_528, abs=6))


def test_pipe_cost_of_the_dearest_design_and_of_a_size_not_on_sale():
    problem = load_problem("grande-setor")
    diameter_m = np.array([[0.6196] * 8, [0.6196] * 7 + [0.6]])
    highest, odd = evaluate(problem, diameter_m).pipe_cost
    assert highest == approx(3_793_777.50)
    assert np.isnan(odd)
