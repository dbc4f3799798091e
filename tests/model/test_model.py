"""The model's tables, on problems so small that each figure is a sum by hand."""

from dataclasses import replace
from math import inf

import numpy as np
import pytest
from pytest import approx
from random_problems import write_problem

from wdnlab import load_problem
from wdnlab.model import (
    Case,
    Decision,
    EnergyPrices,
    Event,
    Limits,
    Option,
    Subject,
    search_space,
    with_case,
    with_decisions,
)
from wdnlab.pso import particle_velocity_limit

NETWORK = """[JUNCTIONS]
A 0 10 Day
B 5 4
[RESERVOIRS]
R 80
[PIPES]
P1 R A 1000 200 130
P2 A B 500 100 130
[PATTERNS]
Day 1 2 3
[TIMES]
Duration 2:30
[OPTIONS]
Units LPS
"""
PRICES = {100: 30, 150: 50, 200: 90}
SETTINGS = Option("low", 20), Option("high", 70, price=300)


@pytest.fixture
def model_of(tmp_path):
    def load(toml=""):
        toml = f"limits.min_pressure_m = 20\n{toml}"
        return write_problem(tmp_path, NETWORK, PRICES, PRICES.values(), toml).model

    return load


def test_a_scenario_draws_the_demands_of_its_time_and_by_default_of_time_0(model_of):
    model = model_of('hour = "all"\ndays = 0')
    (row,), network = model.scenarios.rows, model.network
    assert row.demands(network) == approx([0.010, 0.004], rel=1e-4)
    assert row.demands(network, 2 * 3600) == approx([0.030, 0.004], rel=1e-4)
    fire = row._replace(event=Event(junctions=np.array([1]), extra_m3_s=np.array([0.02])))
    assert fire.demands(network, 3600) == approx([0.020, 0.024], rel=1e-4)


def test_the_work_of_a_design_is_its_links_times_its_states(model_of):
    """Two and a half hours are time 0 and three more steps. A fire may come at each of three."""
    whole = 'hour = "all"\ndays = 0\n'
    assert model_of("hour = 0").solved_links == 2
    assert model_of(whole).network.schedule.steps == 3
    assert model_of(whole).solved_links == 2 * 4
    assert model_of(f"{whole}fire.flow_l_s = 5").solved_links == 2 * (4 + 2 + 2 * 3)


def test_a_new_case_has_no_bound_on_a_limit_that_it_does_not_state(model_of):
    model = model_of("hour = 0")
    own = model.by_name["least pressure"]._replace(name="own", bound=np.array([[25.0, 30.0]]))
    case = Case("night", "normal", np.zeros(2))
    model = with_case(model.with_limit(own), case, Limits(min_pressure_m=12))
    assert model.by_name["own"].bound.tolist() == [[25, 30], [-inf, -inf]]
    assert model.by_name["least pressure"].bound[:, 0].tolist() == [20, 12]


def test_choices_need_rounding_only_where_a_rule_ties_them(model_of):
    assert not model_of().decisions.has_rules
    table = model_of('[[groups]]\npipes = ["P1", "P2"]\nsame_size = true').decisions
    assert table.has_rules
    assert table.values(table.rounded_up(table.nearest(np.array([0.15, 0.1])))).tolist() == [
        0.15,
        0.15,
    ]


def test_a_pipe_is_priced_in_the_cheapest_class_that_holds_its_pressure(model_of, tmp_path):
    model_of()
    (tmp_path / "catalog.csv").write_text("bore_mm,cost_per_m,class_m\n100,30,60\n100,45,100\n")
    table = load_problem(tmp_path).model.decisions
    assert table.prices()[:, -1].tolist() == [45, 45]
    assert table.prices(np.array([60, 60.1]))[:, -1].tolist() == [30, 45]
    assert table.prices(np.array([0, 500]))[:, -1].tolist() == [30, 45]
    assert table.in_any_class().prices()[:, -1].tolist() == [30, 30]


@pytest.mark.parametrize(("step_m", "pipes_m"), [(None, 0.05), (0.08, 0.08)])
def test_a_particles_step_in_diameter_is_not_for_other_decisions(model_of, step_m, pipes_m):
    """Those move by a fifth of their range, or by the largest gap between two options."""
    model = with_decisions(model_of(), Subject("setting"), [Decision("V", "P1", SETTINGS)])
    model = replace(model, settings=replace(model.settings, max_diameter_step_m=step_m))
    v_max = particle_velocity_limit(search_space(model), model.settings)
    assert v_max.tolist() == approx([pipes_m, pipes_m, 50, 0])


def test_the_highest_cost_has_the_dearest_options_and_the_highest_head(model_of):
    model = model_of('hour = 0\n[pumping]\nsource = "R"\nenergy_cost_per_m = 700\nmax_head_m = 10')
    assert model.highest_cost == 1500 * 90 + 700 * 10
    model = replace(model, pumping=replace(model.pumping, reservoir_cost_per_m=20))
    model = with_decisions(model, Subject("setting"), [Decision("V", "P1", SETTINGS)])
    assert model.highest_cost == 1500 * 90 + 300 + 720 * 10


def test_a_tariff_may_start_part_of_the_way_through_a_period():
    """It starts half an hour before the price goes from 3 to 7, and then it repeats."""
    prices = EnergyPrices([np.array([1.0, 3.0, 7.0])], 3600, 5400)
    assert prices.between(np.array([0, 3600, 9000])).ravel() == approx([1.5 + 3.5, 3.5 + 1])
    assert [prices.now(time_s) for time_s in (1799, 1800, 5400)] == [[3], [7], [1]]
