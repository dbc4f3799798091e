"""The model's tables, on problems so small that each figure is a sum by hand."""

from dataclasses import replace
from math import inf

import numpy as np
import pytest
from pytest import approx
from random_problems import write_problem

from wdnlab import load_problem
from wdnlab.compat import released_code, under_released_rules
from wdnlab.evaluation import evaluate
from wdnlab.hydraulics.states import lowest_levels
from wdnlab.model import (
    MOST,
    Case,
    Decision,
    EnergyPrices,
    Event,
    Limit,
    Limits,
    Option,
    Quantity,
    Reference,
    Subject,
    search_space,
    with_case,
    with_decisions,
)
from wdnlab.pso import particle_velocity_limit
from wdnlab.search.abilities import TREES, why_not
from wdnlab.verification import verify, verify_front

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
    def load(toml="", network=NETWORK):
        toml = f"limits.min_pressure_m = 20\n{toml}"
        return write_problem(tmp_path, network, PRICES, PRICES.values(), toml).model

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


def test_a_fire_counts_as_work_at_no_more_than_eight_steps(model_of):
    model = model_of('hour = "all"\ndays = 0\nfire.flow_l_s = 5', NETWORK.replace("2:30", "12"))
    assert model.solved_links == 2 * (13 + 2 + 2 * 8)


@pytest.mark.parametrize(("pattern", "varies"), [("1 2 3", True), ("2 2 2", False)])
def test_a_flat_pattern_is_no_pattern(model_of, pattern, varies):
    model = model_of("hour = 0", NETWORK.replace("1 2 3", pattern))
    assert model.network.schedule.has_patterns is varies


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
    for choices, diameter_m in ([2, 1], 0.15), ([0, 3], 0.1), ([9, 1], 0.2):
        assert table.values(table.rounded_up(np.array(choices))).tolist() == [diameter_m] * 2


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


def test_a_particle_may_leave_out_only_an_optional_pipe_and_has_no_head_to_choose(model_of):
    loop = NETWORK.replace("[PATTERNS]", "P3 R B 900 100 130\n[PATTERNS]")
    space = search_space(model_of('pipes.optional = ["P3"]', loop))
    assert (space.low.tolist(), space.high.tolist()) == ([0.1, 0.1, 0, 0], [0.2, 0.2, 0.2, 0])


def test_an_option_of_0_has_the_first_column_and_the_others_have_the_last(model_of):
    options = [Option(str(value), value) for value in (0, 1, 2, 3, 4)]
    decisions = [Decision("few", "P1", options[:2]), Decision("many", "P2", options)]
    table = with_decisions(model_of(), Subject("setting"), decisions).decisions
    assert (table.first.tolist(), table.last.tolist()) == ([2, 2, 0, 0], [4, 4, 4, 4])
    assert table.nearest(np.array([0.1, 0.2, 0, 2.6])).tolist() == [2, 4, 0, 3]


@pytest.mark.parametrize("roughness", [None, [150, 140, 130]])
def test_a_choice_sets_the_roughness_only_if_the_price_list_has_one(tmp_path, roughness):
    table = write_problem(tmp_path, NETWORK, PRICES, PRICES.values(), "", roughness).model.decisions
    assert table.sets_roughness is bool(roughness)
    assert table.solved_pipes(np.array([1, 2]))[1].tolist() == (roughness or [130] * 2)[:2]


def test_with_nothing_pumped_the_objective_is_the_cost_of_the_pipes(model_of):
    model = model_of()
    assert not model.pays_for_energy
    assert evaluate(model, np.array([3, 1])).objective == 1000 * 90 + 500 * 30


def test_by_default_a_new_limit_is_one_that_the_tree_method_cannot_keep(model_of):
    flow = Quantity("flow", "pipe", "flow", in_states=lambda _, states: states.flow_m3_s)
    model = model_of("hour = 0")
    assert not why_not(TREES, model)
    assert "a limit" in why_not(TREES, model.with_limit(Limit("most flow", flow, MOST, 0.02)))


@pytest.mark.parametrize(("pipes", "words"), [("own", "own pipes"), ("widest", "largest diam")])
def test_the_reference_design_is_named_for_its_pipes(pipes, words):
    assert words in Reference(pipes, np.zeros(0), 0, np.zeros(0, bool)).words


def test_verify_counts_a_pipe_that_must_be_built_as_one_more_violation(model_of):
    """Without P2, the loop is a tree. It cannot give A 79.9 m, whatever else is built."""
    loop = NETWORK.replace("[PATTERNS]", "P3 R B 900 100 130\n[PATTERNS]")
    toml = "limits.nodes.A.min_pressure_m = 79.9\n"
    optional, needed = (model_of(toml + x, loop) for x in ('pipes.optional = ["P2"]', ""))
    choices = np.array([3, 0, 3])
    assert (verify(optional, choices).violations, verify(needed, choices).violations) == (1, 2)


def test_a_front_is_verified_as_it_is_and_is_not_mended(model_of):
    """A search would widen the narrow pipe, which lies between two wide ones."""
    network = NETWORK.replace("[RESERVOIRS]", "C 5 1\n[RESERVOIRS]")
    network = network.replace("[PATTERNS]", "P3 B C 200 100 130\n[PATTERNS]")
    model = model_of("hour = 0\nno_constrictions = true", network)
    choices = [[3, 3, 3], [3, 2, 3]]
    checked = verify_front(model, evaluate(model, np.array(choices), mends=False))
    assert (checked.choices.tolist(), checked.feasible.tolist()) == (choices, [True, False])


def test_a_verified_upgrade_keeps_the_rows_of_its_own_model(tmp_path):
    """The saved file has a third pipe, but the design still has one choice for each old pipe."""
    write_problem(tmp_path, NETWORK, PRICES, PRICES.values())
    model = load_problem(tmp_path, upgrade="duplicate", min_pressure=20).model
    design = verify(model, model.decisions.last)
    assert design.model is None and design.choices.tolist() == model.decisions.last.tolist()
    assert design.feasible and design.pipe_cost == 1500 * 90


def test_a_tank_that_starts_low_has_no_water_to_spare_unless_it_has_a_reserve(model_of):
    network = NETWORK.replace("[PIPES]", "[TANKS]\nT 70 2 0.5 4 1 0\n[PIPES]\nP0 B T 90 100 130")
    assert lowest_levels(model_of("hour = 0", network), np.array([3, 3, 3])) == approx([0.5])


@pytest.mark.parametrize(
    ("name", "options", "code"),
    [
        ("grande-setor", {}, "s6930eec1b5"),
        ("network2", {}, "sa53e9e42b0"),
        ("two-loop", {"outages": True}, "s0ba3eb7b9f"),
        ("two-loop", {"fire_flow": 50, "fire_pressure": 20}, "s7f097d2915"),
    ],
)
def test_a_problem_keeps_the_code_that_an_earlier_release_gave_it(name, options, code):
    """These come from that release. They hash a repr, so a record's new fields must stay hidden."""
    with np.printoptions(linewidth=300):  # as after `import wntr`
        assert released_code(under_released_rules(load_problem(name, **options))) == code


def test_the_nearest_option_is_never_a_column_that_only_fills_the_table():
    table = load_problem("hilltown", max_starts=2).model.decisions
    hours = table.rows.subject == "pump hour"
    for value, wanted in (0.4, 0), (0.6, 1):
        choices = table.nearest(np.full(len(table), value))
        assert table.of(table.options.exists, choices)[hours].all()
        assert (table.values(choices)[hours] == wanted).all()
