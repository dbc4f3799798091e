"""From the checked keys of a problem.toml to a `Problem`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wdnlab.evaluation.reference import with_reference
from wdnlab.files.checks import listed
from wdnlab.files.inp import parse_network, read_network
from wdnlab.files.inp.lift import saved_lift_m, without_lift
from wdnlab.files.inp.lines import option, spelled, with_setting
from wdnlab.files.inp.tidy import tidy
from wdnlab.files.inp.times import clock
from wdnlab.files.inp.writer import encoded
from wdnlab.files.problem.cases import build_cases, with_contingencies
from wdnlab.files.problem.groups import (
    choose_pipes,
    with_groups,
    with_prices,
    with_static_pressures,
)
from wdnlab.files.problem.overrides import (
    choose_head,
    overruled,
)
from wdnlab.files.problem.pumping import build_pumping
from wdnlab.files.problem.simulation import (
    build_simulation,
    read_tariff,
    scheduled_pumps,
    with_days,
    with_timetable,
    without_own_hours,
)
from wdnlab.files.problem.spec import Spec
from wdnlab.files.problem.tanks import risers, with_sites, with_tanks
from wdnlab.files.problem.upgrades import with_works
from wdnlab.files.tables.survey import SUFFIXES, read_survey
from wdnlab.files.text import decode
from wdnlab.model import (
    Engine,
    InputError,
    Mask,
    Network,
    Problem,
    SwarmSettings,
    as_fields,
)

PLAIN_KEYS = "name", "description", "weight", "reference_cost", "units"
EDITS = {"growth", "step", "tank_sites", "schedule"}  # the keys that change the file itself


def bundled_folder(name: str) -> Path:
    """Where "networks" or "lessons" lie: in the installed package, or beside it in a checkout."""
    package = Path(__file__).resolve().parents[2]
    return package / name if (package / name).is_dir() else package.parent / name


def settled(
    spec: Spec, path: Path, heads: tuple[Any, ...], engine: Engine, bounds: Spec, exempts: bool
) -> Problem:
    """The problem with its head chosen; and with `exempts`, with its reference's exemptions."""
    stated, own_minima = build_problem(spec, path)
    problem = choose_head(stated, *heads)
    if problem.pumping and (lift_m := saved_lift_m(problem)):
        lowered = problem.spec | {"network": without_lift(problem, lift_m)}
        said = f"The source's level includes a saved head of {lift_m:g} m, which is subtracted."
        lowered["notices"] = [*spec.get("notices", []), said]
        return settled(lowered, path, heads, engine, bounds, exempts)
    problem = replace(problem, engine=engine)
    reference_cost = problem.reference_cost if problem.pumping == stated.pumping else None
    notices = problem.notices + overruled(problem, bounds)
    problem = with_reference(problem, own_minima) if exempts else problem
    problem = replace(problem, reference_cost=reference_cost, notices=notices + _exempt(problem))
    problem = with_days(problem, own_minima[0])
    return with_static_pressures(with_contingencies(problem, own_minima, path), path)


def _exempt(problem: Problem) -> tuple[str, ...]:
    if problem.reference is None or not problem.reference.is_exempt.any():
        return ()
    if problem.timetable and not len(problem.sized):
        return ("Junctions with no demand have no minimum pressure. --node-limits sets one.",)
    names = np.array(problem.network.junction_ids)[problem.reference.is_exempt].tolist()
    pipes = problem.reference.words
    return (
        f"These junctions are exempt from the minimum pressure, as they have no demand and {pipes} "
        f"leave them under it: {listed(names, most=30)}. They must keep 0 m, or about their "
        "pressure with those pipes if that is lower. --node-limits sets another minimum.",
    )


def build_problem(spec: Spec, path: Path) -> tuple[Problem, Mask]:
    """The problem that a checked problem.toml describes, and the junctions' own minima in it."""
    if isinstance(spec["network"], Path) and spec["network"].suffix.lower() in SUFFIXES:
        spec = _with_survey(spec)
    elif "survey" in spec and "lacks_diameters" not in spec:
        raise InputError(
            f"{path} is not a survey sheet. Leave out --nodes, --litres-per-head and --peak-factor."
        )
    network = spec["network"]
    if isinstance(network, Path):
        network = read_network(network, spec.get("hour"), spec.get("duration"))
    if spec.keys() & EDITS and not spec.get("is_edited"):
        network = _edited(network, spec, path)
        spec = spec | {"is_edited": True}
    notices = [*spec.get("notices", []), *network.notices]
    sized, optional = choose_pipes(spec.get("pipes", {}), network, path, notices)
    is_stated = path.suffix.lower() == ".toml"
    tariff = read_tariff(spec, network, is_stated, notices) if network.inp.is_whole else None
    simulation = build_simulation(spec, network, bool(tariff), notices)
    cases, limits, own_minima = build_cases(spec, network, simulation, path, notices)
    pumping = build_pumping(spec["pumping"], network, path, notices) if "pumping" in spec else None
    problem = Problem(
        network=network,
        catalogue=None,
        sized=sized,
        optional=optional,
        cases=cases,
        limits=limits,
        pumping=pumping,
        simulation=simulation,
        tariff=simulation and tariff,
        spec=spec,
        settings=SwarmSettings(**as_fields(spec.get("swarm", {}))),
        inputs=tuple(dict.fromkeys([path, network.inp.path, *_files(spec)])),
        notices=tuple(dict.fromkeys(notices)),
        **{key: spec[key] for key in PLAIN_KEYS if key in spec},
    )
    is_bundled = spec.get("catalog", path).is_relative_to(bundled_folder("networks"))
    problem, tanks = with_tanks(problem, path)
    problem, hours = with_timetable(problem, path)
    problem, groups = with_groups(problem, risers(spec, network, path), path)
    problem = with_prices(problem, groups, path, is_bundled)
    return with_works(problem, groups, tanks + hours, path), own_minima


def _edited(network: Network, spec: Spec, path: Path) -> Network:
    """The network with its growth, its time step and its tank sites, and no pumps' own hours."""
    inp = network.inp
    lines = with_sites(tidy(decode(inp.raw)[0]), spec, network, path)
    if "growth" in spec:
        own = option(lines, "DEMA", "MULT")
        factor = spec["growth"] * (float(own.words[2]) if own and len(own.words) > 2 else 1)
        lines = with_setting(lines, "OPTIONS", "Demand Multiplier", spelled(factor))
    if "step" in spec:
        step = clock(max(round(3600 * spec["step"]), 1))
        lines = with_setting(lines, "TIMES", "Hydraulic Timestep", step)
    lines = without_own_hours(lines, pumps := scheduled_pumps(spec, network, path), inp.path)
    is_idle = np.isin(network.link_ids, pumps) & ~network.is_open & ~network.is_controlled
    notices = [
        f"The file closes pump {name}, but the schedule may use it. If it is out of service, list "
        "the other pumps under [schedule] in a problem.toml."
        for name in np.array(network.link_ids)[is_idle].tolist()
    ]
    hour = "all" if inp.is_whole else inp.hour or None
    edited = parse_network(encoded(lines, inp.raw), inp.path, hour, inp.duration_h)
    return replace(edited, notices=(*network.notices, *notices))


def _with_survey(spec: Spec) -> Spec:
    """The same, with its survey sheet read. A pipe that has a diameter exists, unless all have."""
    notices = list(spec.get("notices", []))
    survey = read_survey(spec["network"], spec.get("survey", {}), notices)
    network = parse_network(
        survey.text.encode(), spec["network"], spec.get("hour"), spec.get("duration")
    )
    pipes = dict(spec.get("pipes", {}))
    if "upgrade" in spec:
        spec = spec | {"old_pipes": survey.existing}
    elif survey.existing and not survey.is_designed and "sized" not in pipes:
        pipes["existing"] = [*survey.existing, *pipes.get("existing", [])]
    read = {"network": network, "notices": notices, "lacks_diameters": not survey.is_designed}
    return spec | read | {"pipes": pipes}


def _files(value: Any) -> list[Path]:
    """Every file that a problem.toml names, however deep in it."""
    if isinstance(value, dict | list):
        parts = value.values() if isinstance(value, dict) else value
        return [path for part in parts for path in _files(part)]
    return [value] if isinstance(value, Path) else []
