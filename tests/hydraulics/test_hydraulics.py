"""Both solvers, against the paper's tables, each other, and the laws that they solve."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from random_problems import random_inp, write_problem

from wdnlab import InputError, evaluate, load_problem
from wdnlab.hydraulics import choose_engine, newton
from wdnlab.hydraulics.headloss import head_loss, resistance
from wdnlab.hydraulics.newton import RIGHT, eliminate, plan_elimination

ENGINES = pytest.mark.parametrize("engine", ["builtin", "epanet"])
EXTREME_MM = [25, 80, 150, 300, 600, 2000]


@ENGINES
def test_table_7(engine):
    diameter_m = np.array([619.6, 299.8, 252, 299.8, 518, 252, 108.4, 252]) / 1000
    design = evaluate(load_problem("grande-setor", engine=engine), diameter_m, 13.907)
    assert design.pressure_m[0] == approx([31.09, 27.24, 25.00, 26.22, 28.81, 26.03], abs=0.01)
    flows = [420.430, -80.669, 32.889, -47.431, 291.970, -47.791, 4.351, -35.939]
    assert 1000 * design.flow_m3_s[0] == approx(flows, abs=0.005)
    speeds = [1.39, -1.14, 0.66, -0.67, 1.39, -0.96, 0.47, -0.72]
    assert design.water_velocity_m_s[0] == approx(speeds, abs=0.01)


@ENGINES
def test_table_16(engine):
    diameter_mm = [609.6, 254, 152.4, 457.2, 152.4, 152.4, 355.6, 254, 254, 254, 152.4]
    design = evaluate(load_problem("network2", engine=engine), np.divide(diameter_mm, 1000), 48.48)
    pressures = [35.11, 35.01, 34.17, 49.48, 42.83, 31.55, 39.79, 30.57]
    assert design.pressure_m[0] == approx(pressures, abs=0.01)


def random_case(folder, seed, formula):
    """A looped network, and designs that run from sensible to absurd."""
    rng = np.random.default_rng(seed)
    junctions, loops, sources = rng.integers([2, 2, 1], [40, 30, 4])
    inp = random_inp(rng, junctions, loops, sources, formula, minor=seed % 2)
    toml = f'[pipes]\noptional = ["P{junctions + sources - 1}"]\n'
    toml += f'existing = ["P{junctions + sources}"]\n'
    toml += '[pumping]\nsource = "R0"\nmax_head_m = 20\nenergy_cost_per_m = 1'
    roughness = [150, 140, 130, 120, 110, 100] if formula == "H-W" and seed % 3 == 0 else None
    problem = write_problem(folder, inp, EXTREME_MM, range(1, 7), toml, roughness)
    narrowest = np.repeat(np.arange(5), 6)[:, None]
    diameter_m = problem.sizes.diameter_m[rng.integers(narrowest, 6, (30, len(problem.sized)))]
    diameter_m[::2, problem.optional] = 0
    return problem, diameter_m, rng.uniform(0, 20, 30)


@pytest.mark.parametrize("formula", ["H-W", "D-W"])
@pytest.mark.parametrize("seed", range(20))
def test_the_solvers_agree_on_random_networks(tmp_path, seed, formula):
    problem, diameter_m, head_m = random_case(tmp_path, seed, formula)
    ours = evaluate(replace(problem, engine="builtin"), diameter_m, head_m)
    theirs = evaluate(replace(problem, engine="epanet"), diameter_m, head_m)
    plausible = (theirs.pressure_m.min(axis=(1, 2)) > -100) & theirs.converged
    assert ours.converged.all()
    assert plausible.sum() >= 5
    assert np.abs(ours.pressure_m - theirs.pressure_m)[plausible].max() < 0.005


@pytest.mark.parametrize("seed", range(1, 30, 3))
def test_mass_and_energy_balance(tmp_path, seed):
    problem, diameter_m, head_m = random_case(tmp_path, seed, "H-W")
    network = problem.network
    designs = evaluate(replace(problem, engine="builtin"), diameter_m, head_m)
    for design in map(designs.pick, range(1, 30, 2)):  # those with the optional pipe built
        flow, bore = design.flow_m3_s[0], network.diameter_m.copy()
        nodes, bore[problem.sized] = len(network.node_ids), design.diameter_m
        inflow = np.bincount(network.end, flow, nodes) - np.bincount(network.start, flow, nodes)
        assert inflow[: len(network.junction_ids)] == approx(network.demand_m3_s, abs=1e-9)
        head = np.append(design.pressure_m[0] + network.elevation_m, network.source_head_m)
        head[len(network.junction_ids)] += design.head_m
        friction = 10.667 * network.length_m * np.abs(flow / network.roughness) ** 1.852
        minor = network.minor_loss * (flow / (np.pi / 4 * bore**2)) ** 2 / (2 * 9.81)
        loss = np.sign(flow) * (friction / bore**4.871 + minor)
        assert head[network.start] - head[network.end] == approx(loss, rel=2e-3, abs=1e-3)


@ENGINES
def test_with_no_demand_nothing_flows(engine):
    problem = load_problem("hanoi", engine=engine)
    idle = replace(problem, cases=(problem.cases[0]._replace(demand_m3_s=np.zeros(31)),))
    design = evaluate(idle, np.full(34, 0.508))
    assert design.converged
    assert design.pressure_m == approx(100)
    assert design.flow_m3_s == approx(0, abs=1e-5)


def test_mannings_loss_is_epanets(tmp_path):
    inp = random_inp(np.random.default_rng(0), 6, 2, formula="C-M", minor=True)
    problem = write_problem(tmp_path, inp, [200], [1])
    network, design = problem.network, evaluate(problem, np.full(8, 0.2))
    head = np.append(design.pressure_m[0] + network.elevation_m, network.source_head_m)
    pipes = resistance(network, network.diameter_m[:, None], network.roughness[:, None])
    loss = head_loss(pipes, design.flow_m3_s.T)[0].ravel()
    assert head[network.start] - head[network.end] == approx(loss, rel=1e-4, abs=1e-6)


def test_a_design_that_does_not_converge_is_infeasible(monkeypatch):
    problem, widest = load_problem("two-loop", engine="builtin"), np.full(8, 0.6096)
    assert evaluate(problem, widest).feasible
    monkeypatch.setattr(newton, "MAX_ITERATIONS", 0)
    design = evaluate(problem, widest)
    assert not design.converged
    assert not design.feasible


def test_a_design_solves_the_same_alone_and_in_a_batch_of_many_blocks():
    problem = load_problem("hanoi", engine="builtin")
    diameter_m = np.random.default_rng(0).choice(problem.sizes.diameter_m, (3000, 34))
    batch = evaluate(problem, diameter_m)
    for row in 0, 1500, 2999:
        assert evaluate(problem, diameter_m[row]).pressure_m == approx(batch.pressure_m[row])


@pytest.mark.parametrize("seed", range(5))
def test_planned_elimination_solves_as_numpy_does(seed):
    rng = np.random.default_rng(seed)
    factor = rng.normal(size=(12, 12)) * (rng.random((12, 12)) < 0.2)
    matrix, right = factor @ factor.T + np.eye(12), rng.normal(size=12)
    plan = plan_elimination(matrix != 0)
    entries = [
        right[column] if row == RIGHT else matrix[row, column] for row, column in plan.entries
    ]
    assert eliminate(plan, np.array(entries)[:, None], 12)[:, 0] == approx(
        np.linalg.solve(matrix, right)
    )


def test_what_ours_cannot_represent_goes_to_epanet(tmp_path):
    inp = random_inp(np.random.default_rng(0), 4, 1, extra="[VALVES]\nV J1 J2 100 TCV 5")
    problem = write_problem(tmp_path, inp, [200], [1])
    assert choose_engine(problem.model, 1000) == "epanet"
    assert choose_engine(load_problem("hanoi").model, 1000) == "builtin"
    with pytest.raises(InputError, match="valves"):
        choose_engine(replace(problem, engine="builtin").model)
