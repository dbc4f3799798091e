"""Search Anytown, or check the recorded design in every loading with WNTR and EPANET alone.

python -m benchmarks.anytown NETWORK.inp FOLDER [--search SECONDS]

FOLDER gets the problem, the design as design.inp, and an EPANET file for each loading.
"""

import argparse
import shutil
import tomllib
from pathlib import Path
from typing import Any

import wntr

from wdnlab import load_problem
from wdnlab.files.designs import read_design
from wdnlab.model import Model
from wdnlab.model.units import FLOWS_M3_S, PSI_M
from wdnlab.report.designs.works import option_words
from wdnlab.report.units import SI
from wdnlab.search.pipeline import optimized
from wdnlab.verification import designed_inp, verify

HERE = Path(__file__).parent
RECORD = HERE / "records" / "anytown.csv"
CUSTOMERS = [str(node) for node in range(1, 20)]
PEAK_S = 15 * 3600


def search(model: Model, seconds: float, seed: int, path: Path) -> None:
    best = optimized(model, seed=seed, time_limit_s=seconds).best
    assert best, "no feasible design was found"
    rows = (
        f"{name},{option_words(model, row, best.choices[row], SI)}\n"
        for row, name in enumerate(model.decisions.rows.id)
    )
    path.write_text("id,choice\n" + "".join(rows))


def simulated(model: Any, folder: Path, name: str) -> Any:
    path = folder / f"{name}.inp"
    wntr.network.write_inpfile(model, str(path))
    model = wntr.network.WaterNetworkModel(str(path))
    results = wntr.sim.EpanetSimulator(model).run_sim(str(folder / "run"), convergence_error=True)
    pressure_m = results.node["pressure"]
    tanks = pressure_m[model.tank_name_list].iloc[[0, -1]].T.astype(float).round(2).values.tolist()
    lowest_psi = pressure_m[CUSTOMERS].min().min() / PSI_M
    print(f"{name:<24} lowest {lowest_psi:6.2f} psi; first and last levels (m) {tanks}")
    return pressure_m


def check(folder: Path) -> None:
    """The day, at the problem's step and at the file's own; and then each of the cases."""
    keys = tomllib.loads((folder / "problem.toml").read_text())
    for step_s in 60, None:
        model = wntr.network.WaterNetworkModel(str(folder / "design.inp"))
        times = model.options.time
        times.hydraulic_timestep = times.report_timestep = step_s or times.hydraulic_timestep
        day = simulated(model, folder, f"day in steps of {times.hydraulic_timestep:.0f} s")
    for case in keys["cases"]:
        model = wntr.network.WaterNetworkModel(str(folder / "design.inp"))
        model.options.time.duration = 3600 * case.get("hours", 0)
        model.options.time.hydraulic_timestep = model.options.time.report_timestep = 60
        model.get_pattern("1").multipliers = [1.3 * case.get("demand_factor", 1)]
        model.add_pattern("fire", [1])
        for name in model.control_name_list:
            model.remove_control(name)
        for name, pump in model.pumps():
            pump.initial_status = "CLOSED" if int(name) in case.get("closed", []) else "OPEN"
        for name, tank in model.tanks():
            reserve_m = keys["tanks"]["reserve_m3"] / (3.14159265 / 4 * tank.diameter**2)
            lowest_m = tank.min_level + (reserve_m if name.endswith("-tank") else 0)
            level_m = lowest_m if "tanks" in case else day.loc[PEAK_S, name]
            tank.init_level = min(max(level_m, tank.min_level), tank.max_level)
        for name, node in case.get("nodes", {}).items():
            gpm = float(node["extra_demand_l_s"].split()[0])
            model.get_node(name).add_demand(gpm * FLOWS_M3_S["gpm"], "fire")
        simulated(model, folder, case["name"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--search", type=float, help="search for so long, and check that design")
    parser.add_argument("--seed", type=int, default=1000)
    options = parser.parse_args()
    folder = Path(shutil.copytree(HERE / "problems" / "anytown", options.folder))
    shutil.copy(options.network, folder / "network.inp")
    model, choices = load_problem(folder).model, Path(shutil.copy(RECORD, folder / "design.csv"))
    if options.search:
        search(model, options.search, options.seed, choices)
    saved = read_design(model, choices)
    design = verify(saved.model, saved.choices)
    (folder / "design.inp").write_bytes(designed_inp(saved.model, design))
    costs = design.pipe_cost, design.tank_cost, design.energy_cost, design.total_cost
    print("pipes {:,.0f}, tanks {:,.0f}, energy {:,.0f}, total {:,.0f}".format(*costs))
    print(f"feasible: {design.feasible}")
    check(folder)


if __name__ == "__main__":
    main()
