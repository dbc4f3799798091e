"""WNTR's models, in and out."""

import pytest
from inp_kinds import SAVED
from inp_samples import PRICES, problem_of, varied
from test_outputs import EVERY_KIND, widened

from wdnlab import evaluate
from wdnlab.exchange import from_wntr, to_wntr

wntr = pytest.importorskip("wntr")


def simulated(model, folder):
    model.options.time.duration = 0
    heads = wntr.sim.EpanetSimulator(model).run_sim(str(folder / "run")).node["head"].iloc[0]
    return [heads[name] - junction.elevation for name, junction in model.junctions()]


@pytest.mark.parametrize("kind", [kind for kind in EVERY_KIND if kind not in SAVED])
def test_wntr_simulates_a_design_to_the_same_pressures(kind, tmp_path):
    problem = problem_of(EVERY_KIND[kind])
    design = widened(problem)
    model = to_wntr(problem, design)
    assert model.get_link(problem.pipe_ids[0]).diameter == design.diameter_m[0]
    assert design.pressure_m[0] == pytest.approx(simulated(model, tmp_path), abs=0.01)


def test_a_wntr_model_goes_in_and_comes_back_designed(tmp_path):
    model = wntr.network.WaterNetworkModel()
    model.add_pattern("day", [1, 2])
    model.add_reservoir("R", base_head=50)
    model.add_junction("Praça", base_demand=0.01, demand_pattern="day", elevation=10)
    model.add_pipe("P", "R", "Praça", length=1000, diameter=0.3, roughness=100)
    model.get_link("P").tag = "main"
    (tmp_path / "prices.csv").write_text(PRICES)
    problem = from_wntr(model, hour="peak", catalog=tmp_path / "prices.csv", min_pressure=20)
    design = evaluate(problem, [0.15])
    loss_m = 10.6667 * 1000 * 0.02**1.852 / (100**1.852 * 0.15**4.871)
    assert design.pressure_m[0, 0] == pytest.approx(40 - loss_m, abs=1e-3)
    assert design.pipe_cost == pytest.approx(25_000)
    pipe = to_wntr(problem, design).get_link("P")
    assert (pipe.diameter, pipe.end_node_name, pipe.tag) == (0.15, "Praça", "main")
    assert model.get_link("P").diameter == 0.3


def small_model():
    model = wntr.network.WaterNetworkModel()
    model.add_reservoir("R", base_head=50)
    model.add_junction("J", base_demand=0.01, elevation=10, demand_category="homes")
    model.add_pipe("P", "R", "J", length=1000, diameter=0.15, roughness=100)
    return model


def test_demand_categories_come_back():
    model = small_model()
    model.add_junction("K", base_demand=0.001, demand_category="shops")
    model.get_node("K").add_demand(0.002, None, "school")
    model.add_pipe("Q", "J", "K", length=100, diameter=0.15, roughness=100)
    problem = from_wntr(model)
    back = to_wntr(problem, evaluate(problem, [0.2, 0.2]))
    names = [[each.category for each in back.get_node(n).demand_timeseries_list] for n in "JK"]
    assert names == [["homes"], ["shops", "school"]]


def test_a_leak_is_not_dropped_without_a_word():
    model = small_model()
    model.get_node("J").add_leak(model, area=0.001, start_time=0)
    with pytest.warns(UserWarning, match="leaks, so those at J are left out"):
        from_wntr(model)


def test_an_emitter_in_kpa_gives_the_same_pressures(tmp_path):
    problem = problem_of(varied("[EMITTERS]\nJ2 0.2\n[OPTIONS]\nPressure KPA"))
    design = widened(problem)
    assert design.pressure_m[0] == pytest.approx(
        simulated(to_wntr(problem, design), tmp_path), abs=0.01
    )
