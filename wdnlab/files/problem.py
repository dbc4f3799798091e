"""From a name, a problem.toml or an EPANET file to a `Problem`."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from wdnlab.files.cases import build_cases
from wdnlab.files.catalogue import read_catalogue
from wdnlab.files.checks import suggestion
from wdnlab.files.inp import read_network
from wdnlab.files.pumping import build_pumping
from wdnlab.files.spec import Spec, read_spec
from wdnlab.model import (
    Engine,
    InputError,
    Network,
    Problem,
    Pumping,
    SwarmSettings,
    with_continuous_head,
    with_head,
    with_pump,
)


def bundled_folder(name: str) -> Path:
    """Where "networks" or "lessons" lie: in the installed package, or beside it in a checkout."""
    package = Path(__file__).resolve().parent.parent
    return package / name if (package / name).is_dir() else package.parent / name


def bundled_problems() -> dict[str, Path]:
    """The problem.toml of each bundled problem, by name."""
    paths = sorted(bundled_folder("networks").glob("*/problem.toml"))
    return {path.parent.name: path for path in paths}


def load_problem(
    source: str | Path | Network,
    *,
    catalog: str | Path | None = None,
    min_pressure: float | None = None,
    max_pressure: float | None = None,
    min_velocity: float | None = None,
    max_velocity: float | None = None,
    node_limits: str | Path | None = None,
    weight: float | None = None,
    head: float | None = None,
    pump: int | None = None,
    continuous_head: bool = False,
    engine: Engine = "auto",
    hour: float | str | None = None,
) -> Problem:
    """A problem, with overrides."""
    path = source.inp.path if isinstance(source, Network) else _locate(source)
    if path.suffix == ".toml":
        spec = {"name": path.resolve().parent.name} | read_spec(path)
    else:
        spec = {"name": path.stem, "network": source if isinstance(source, Network) else path}
    limits = {
        "min_pressure_m": min_pressure,
        "max_pressure_m": max_pressure,
        "min_velocity_m_s": min_velocity,
        "max_velocity_m_s": max_velocity,
        "nodes": node_limits and Path(node_limits),
    }
    top = {"catalog": catalog and Path(catalog), "weight": weight, "hour": hour}
    spec["limits"] = spec.get("limits", {}) | {k: v for k, v in limits.items() if v is not None}
    spec |= {k: v for k, v in top.items() if v is not None}
    problem = replace(build_problem(spec, path), engine=engine)
    if head is not None:
        pumping = problem.pumping or Pumping(0, 0.0, head, head)
        return with_head(replace(problem, pumping=pumping), head)
    if pump is not None:
        return with_pump(problem, pump)
    return with_continuous_head(problem) if continuous_head else problem


def _locate(source: str | Path) -> Path:
    path, bundled = Path(source), bundled_problems()
    if source in bundled:
        return bundled[str(source)]
    if not path.exists():
        raise InputError(f"There is no {source}. {suggestion(str(source), bundled, '')}")
    return path / "problem.toml" if path.is_dir() else path


def build_problem(spec: Spec, path: Path) -> Problem:
    """The problem that a checked problem.toml describes."""
    network = spec["network"]
    if isinstance(network, Path):
        network = read_network(network, spec.get("hour"))
    pipes, ids = spec.get("pipes", {}), np.array(network.link_ids)
    optional = np.isin(ids, pipes.get("optional", []))
    sized = np.flatnonzero(network.is_pipe & (np.isin(ids, pipes.get("sized", ids)) | optional))
    cases, limits = build_cases(spec, network, str(path))
    swarm = dict(spec.get("swarm", {}))
    if "max_diameter_step_mm" in swarm:
        swarm["max_diameter_step_m"] = swarm.pop("max_diameter_step_mm") / 1000
    return Problem(
        spec["name"],
        network,
        read_catalogue(spec["catalog"], network)[0] if "catalog" in spec else None,
        sized,
        optional[sized],
        cases,
        limits,
        build_pumping(spec["pumping"], network) if "pumping" in spec else None,
        spec.get("weight", 0.5),
        SwarmSettings(**swarm),
        description=spec.get("description", ""),
        reference_cost=spec.get("reference_cost"),
        inputs=(path, network.inp.path),
        notices=network.notices,
    )
