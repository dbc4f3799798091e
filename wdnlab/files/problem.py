"""From a name, a problem.toml or an EPANET file to a `Problem`."""

from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import numpy as np

from wdnlab.files.cases import build_cases
from wdnlab.files.catalogue import read_catalogue
from wdnlab.files.checks import (
    FRACTION,
    NOT_NEGATIVE,
    Range,
    check_hour,
    check_number,
    listed,
    shown,
    suggestion,
)
from wdnlab.files.inp import read_network
from wdnlab.files.pumping import build_pumping
from wdnlab.files.spec import BOUNDS, Spec, read_spec
from wdnlab.model import (
    Engine,
    InputError,
    Ints,
    Mask,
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
    """A bundled problem, a problem.toml or its folder, an EPANET file, or a `Network`.

    The keywords are the command line's overrides, in m and m/s.

    >>> load_problem("network2", pump=4).pumping.heads_m.tolist()
    [48.48]
    """
    if engine not in get_args(Engine):
        raise InputError(f"--engine must be auto, builtin or epanet, not {shown(engine)}.")
    path, spec = _read_source(source)
    bounds = [min_pressure, max_pressure, min_velocity, max_velocity]
    changed = _override(spec, catalog, weight, hour) | _override_limits(spec, bounds, node_limits)
    stated = build_problem(changed, path)
    problem = _choose_head(stated, head, pump, continuous_head)
    is_as_published = changed == spec and problem.pumping == stated.pumping
    reference_cost = problem.reference_cost if is_as_published else None
    notices = problem.notices + _overruled(problem, bounds)
    return replace(problem, engine=engine, reference_cost=reference_cost, notices=notices)


def _read_source(source: str | Path | Network) -> tuple[Path, Spec]:
    """The file that states the problem, and what it states. An EPANET file states very little."""
    defaults = {"weight": Problem.weight, "limits": {}}
    if isinstance(source, Network):
        return source.inp.path, defaults | {"name": source.inp.path.stem, "network": source}
    path = _locate(source)
    if path.suffix.lower() != ".toml":
        return path, defaults | {"name": path.stem, "network": path}
    name = path.resolve().parent.name if path.stem.lower() == "problem" else path.stem
    return path, defaults | {"name": name} | read_spec(path)


def _locate(source: str | Path) -> Path:
    """A folder of the user's own, with a problem.toml in it, wins over a bundled name."""
    path, bundled = Path(source), bundled_problems()
    try:
        if (path / "problem.toml").is_file():
            return path / "problem.toml"
    except OSError as error:
        raise InputError(f"{shown(str(path))} cannot be read: {error.strerror}.") from None
    if isinstance(source, str) and source.lower() in bundled:
        return bundled[source.lower()]
    if path.is_dir():
        raise InputError(f"{path} has no problem.toml. Name a .toml or .inp file.")
    if not path.exists() and not path.suffix and len(path.parts) == 1:
        cure = suggestion(path.name, bundled, f"Name a file, or one of {listed(list(bundled))}.")
        raise InputError(f"There is no problem called {shown(path.name)}. {cure}")
    if path.suffix.lower() in (".csv", ".xlsx"):
        raise InputError(f"{path} is a table. Name a .inp file, and add --catalog {path}.")
    return path


def _override(spec: Spec, catalog: str | Path | None, weight: Any, hour: Any) -> Spec:
    spec = dict(spec)
    if catalog is not None:
        spec["catalog"] = Path(catalog)
    if weight is not None:
        spec["weight"] = check_number(weight, FRACTION, "--weight")
    if hour is not None:
        if isinstance(spec["network"], Network):
            raise InputError("A Network is already at one hour. Give the hour when reading it.")
        spec["hour"] = check_hour(hour, "--hour")
    return spec


def _flag(key: str) -> str:
    return "--" + "-".join(key.split("_")[:2])


def _override_limits(spec: Spec, bounds: list[Any], node_limits: str | Path | None) -> Spec:
    limits = dict(spec["limits"])
    for (key, allowed), value in zip(BOUNDS.items(), bounds, strict=True):
        if value is not None:
            limits[key] = check_number(value, allowed, _flag(key))
    if node_limits is not None:
        limits["nodes"] = Path(node_limits)
        limits.pop("columns", None)
    return {"limits": limits}


def _overruled(problem: Problem, bounds: list[Any]) -> tuple[str, ...]:
    """A notice for each override that a node's or a case's own limit keeps from applying."""
    triples = zip(BOUNDS, bounds, vars(problem.limits).values(), strict=True)
    return tuple(
        f"{_flag(key)} does not apply where a node or a case has a limit of its own."
        for key, asked, limit in triples
        if asked is not None and np.any(limit != asked)
    )


def _choose_head(problem: Problem, head: Any, pump: Any, continuous_head: bool) -> Problem:
    given = {"--head": head, "--pump": pump, "--continuous-head": continuous_head or None}
    if len(flags := [flag for flag, value in given.items() if value is not None]) > 1:
        raise InputError(f"{flags[0]} and {flags[1]} both say how to choose the head. Give one.")
    if pump is not None:
        return with_pump(problem, check_number(pump, Range(0, whole=True), "--pump"))
    if head is None:
        return with_continuous_head(problem) if continuous_head else problem
    head_m = check_number(head, NOT_NEGATIVE, "--head")
    if problem.pumping is None and len(problem.network.source_ids) == 1:
        return replace(problem, pumping=Pumping(0, 0.0, head_m, head_m))
    return with_head(problem, head_m)


def build_problem(spec: Spec, path: Path) -> Problem:
    """The problem that a checked problem.toml describes, with the files that it names read."""
    network = spec["network"]
    if isinstance(network, Path):
        network = read_network(network, spec.get("hour"))
    notices = [*spec.get("notices", []), *network.notices]
    catalogue = read_catalogue(spec["catalog"], network, notices) if "catalog" in spec else None
    sized, optional = _choose_pipes(spec.get("pipes", {}), network, path, notices)
    cases, limits = build_cases(spec, network, path, notices)
    pumping = build_pumping(spec["pumping"], network, path, notices) if "pumping" in spec else None
    return Problem(
        network=network,
        catalogue=catalogue,
        sized=sized,
        optional=optional,
        cases=cases,
        limits=limits,
        pumping=pumping,
        settings=_swarm_settings(spec.get("swarm", {})),
        inputs=tuple(dict.fromkeys([path, network.inp.path, *_files(spec)])),
        notices=tuple(dict.fromkeys(notices)),
        **{k: spec[k] for k in ("name", "description", "weight", "reference_cost") if k in spec},
    )


def _files(value: Any) -> list[Path]:
    """Every file that a problem.toml names, however deep in it."""
    if isinstance(value, dict | list):
        parts = value.values() if isinstance(value, dict) else value
        return [path for part in parts for path in _files(part)]
    return [value] if isinstance(value, Path) else []


def _swarm_settings(table: Spec) -> SwarmSettings:
    settings = dict(table)
    if "max_diameter_step_mm" in settings:
        settings["max_diameter_step_m"] = settings.pop("max_diameter_step_mm") / 1000
    return SwarmSettings(**settings)


def _choose_pipes(
    table: Spec, network: Network, path: Path, notices: list[str]
) -> tuple[Ints, Mask]:
    """The links to size, and which of those are optional."""
    where = f"{path}: [pipes]"
    if "sized" in table and "existing" in table:
        raise InputError(f"{where} has both sized and existing. Keep one: it implies the other.")
    sized, existing, optional = (
        _pipe_mask(table.get(key, []), network, f"{path}: pipes.{key}")
        for key in ("sized", "existing", "optional")
    )
    ids = np.array(network.link_ids)
    if both := ids[existing & optional].tolist():
        raise InputError(f"{where} has {listed(both)} as existing and optional. Choose one.")
    chosen = sized | optional if "sized" in table else network.is_pipe & ~existing
    if table and not chosen.any():
        raise InputError(f"{where} leaves no pipe to size. List at least one.")
    if closed := ids[chosen & ~network.is_open].tolist():
        notices.append(
            f"Pipes to size that the file closes, and so carry nothing: {listed(closed)}."
        )
    return np.flatnonzero(chosen), optional[chosen]


def _pipe_mask(ids: list[str], network: Network, where: str) -> Mask:
    links = {link: index for index, link in enumerate(network.link_ids) if network.is_pipe[index]}
    for pipe in ids:
        if pipe not in links:
            cure = suggestion(pipe, links, f"It has {listed(list(links))}.")
            cure = "Pumps and valves are never sized." if pipe in network.link_ids else cure
            fault = f"{shown(pipe)} is not a pipe of {network.inp.path.name}"
            raise InputError(f"{where}: {fault}. {cure}")
    return np.isin(np.arange(len(network.link_ids)), [links[pipe] for pipe in ids])
