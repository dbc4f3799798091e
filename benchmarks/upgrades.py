"""Towns that exist: works on old pipes, a tank's volume, and the pumps' hours."""

import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from math import pi
from pathlib import Path
from typing import Any, NamedTuple

from wdnlab import load_problem, optimize
from wdnlab.problem import Problem

WDNLAB = sys.executable, "-c", "from wdnlab.cli import main; main()"
TANKS = {500: 100_000, 1000: 160_000, 2000: 260_000, 4000: 420_000, 8000: 700_000}  # invented
LINED_IN = 8, 10, 12, 14, 16, 18, 20, 24, 30  # each costs 4 a metre for each inch, and gets C = 140


class Task(NamedTuple):
    name: str
    starts: int
    baseline: float  # a plain annealer's, in 60 s
    minima: str = ""


ANYTOWN = "55,42\n90,51\n170,30\n"
SCHEDULES = (
    Task("anytown-modified", 1, 357_439, ANYTOWN),
    Task("anytown-modified", 2, 355_370, ANYTOWN),
    Task("anytown-modified", 3, 354_495, ANYTOWN),
    Task("van-zyl", 3, 324.34),
    Task("richmond-skeleton", 3, 11_761),
)


def schedule_row(folder: Path, task: Task, seed: int) -> dict[str, Any]:
    command = [*WDNLAB, "schedule", str(folder / f"{task.name}.inp"), "--json", "--time-limit=55"]
    with tempfile.TemporaryDirectory() as scratch:
        if task.minima:
            limits = Path(scratch) / "limits.csv"
            limits.write_text(f"node,min_pressure_m\n{task.minima}")
            command.append(f"--node-limits={limits}")
        command += [f"--max-starts={task.starts}", f"--seed={seed}", "--allow-vacuum"]
        result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    costs = {"baseline": task.baseline, "cost": result["energy_cost"]}
    return {"problem": task.name, "starts": task.starts, "own": result["own_energy_cost"]} | costs


def upgrade_rows(folder: Path, seed: int) -> Iterator[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as scratch:
        for name, problem, seconds in _problems(folder, Path(scratch)):
            best = optimize(problem, seed=seed, time_limit_s=seconds).best
            cost = f"{best.total_cost:,.0f}" if best else "none"
            yield {"problem": name, "time limit (s)": seconds, "cost": cost}


def _problems(folder: Path, scratch: Path) -> Iterator[tuple[str, Problem, float]]:
    def written(name: str, text: str) -> Path:
        (scratch / name).write_text(text)
        return scratch / name

    text = (folder / "new-york" / "network.inp").read_text()
    tunnels = written("tunnels.inp", re.sub(r"(?m)^\s*1[012]\d\s.*\n", "", text))
    minima = written("minima.csv", "node,min_pressure_m\n16,79.248\n17,83.14944\n")
    keys: dict[str, Any] = {"catalog": folder / "new-york" / "catalog.csv", "node_limits": minima}
    yield "New York", load_problem(tunnels, upgrade="duplicate", min_pressure=77.724, **keys), 8

    towns = folder.parent / "towns"
    rows = "".join(f"{inches},{4 * inches},140\n" for inches in LINED_IN)
    keys = {"lining": written("lining.csv", f"diameter_in,cost_per_m,roughness\n{rows}")}
    keys |= {"catalog": towns / "catalog.csv", "upgrade": "line,replace,duplicate"}
    yield (
        "Net3, growth 1.4",
        load_problem(towns / "net3.inp", growth=1.4, min_pressure=20, **keys),
        55,
    )

    keys = {"catalog": towns / "catalog.csv", "min_pressure": 28}
    rows = "".join(f"{volume},{cost}\n" for volume, cost in TANKS.items())
    written("tanks.csv", f"volume_m3,cost\n{rows}")
    text = (towns / "net1.inp").read_text()
    written("net1.inp", text)
    written("new.toml", 'network = "net1.inp"\nhour = "all"\ntanks = { keep = false }\n')
    new = load_problem(scratch / "new.toml", tank_prices=scratch / "tanks.csv", **keys)
    yield "Net1, with a new tank", new, 20
    for volume_m3, cost in TANKS.items():
        width_ft = (4 / pi * volume_m3 / (50 * 0.3048)) ** 0.5 / 0.3048
        fixed = written("fixed.inp", text.replace("50.5", f"{width_ft:.6f}", 1))
        yield f"Net1's pipes, with {volume_m3:,} m3 at {cost:,}", load_problem(fixed, **keys), 10
