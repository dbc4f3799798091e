"""From the checked keys of a problem.toml to a `Problem`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wdnlab.features import (
    classes,
    fires,
    groups,
    growth,
    model_so_far,
    outages,
    pipes,
    pump_hours,
    static_pressure,
    tanks,
    tariffs,
    upgrades,
    week,
    whole_model,
)
from wdnlab.files.checks import listed
from wdnlab.files.inp import parse_network, read_network
from wdnlab.files.inp.lift import saved_lift_m, without_lift
from wdnlab.files.inp.lines import with_setting
from wdnlab.files.inp.tidy import tidy
from wdnlab.files.inp.times import clock
from wdnlab.files.inp.writer import encoded
from wdnlab.files.tables.survey import SUFFIXES, read_survey
from wdnlab.files.text import decode
from wdnlab.loading.cases import build_cases
from wdnlab.loading.overrides import (
    choose_head,
    overruled,
)
from wdnlab.loading.pumping import build_pumping
from wdnlab.loading.simulation import build_simulation
from wdnlab.model import Engine, InputError, Mask, Network, SwarmSettings, as_fields
from wdnlab.problem import Problem, Spec
from wdnlab.problem.events import usual_flow
from wdnlab.problem.reference import with_reference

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
    if problem.pumping and (lift_m := saved_lift_m(problem.model)):
        lowered = problem.spec | {"network": without_lift(problem.model, lift_m)}
        said = f"The source's level includes a saved head of {lift_m:g} m, which is subtracted."
        lowered["notices"] = [*spec.get("notices", []), said]
        return settled(lowered, path, heads, engine, bounds, exempts)
    problem = replace(problem, engine=engine)
    reference_cost = problem.reference_cost if problem.pumping == stated.pumping else None
    notices = problem.notices + overruled(problem, bounds)
    problem = with_reference(problem, own_minima) if exempts else problem
    problem = replace(problem, reference_cost=reference_cost, notices=notices + _exempt(problem))
    problem = week.with_days(problem, own_minima[0])
    usual = usual_flow(problem, own_minima)
    problem = fires.with_fires(problem, usual, path)
    problem = outages.with_outages(problem, usual)
    problem = static_pressure.with_static_case(problem, usual)
    return replace(classes.with_static_pressures(problem, path), compile=whole_model)


def _exempt(problem: Problem) -> tuple[str, ...]:
    if problem.reference is None or not problem.reference.is_exempt.any():
        return ()
    if problem.timetable and not len(problem.sized):
        return ("Junctions with no demand have no minimum pressure. --node-limits sets one.",)
    names = np.array(problem.network.junction_ids)[problem.reference.is_exempt].tolist()
    words = problem.reference.words
    return (
        f"These junctions are exempt from the minimum pressure, as they have no demand and {words} "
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
    sized, optional = pipes.choose_pipes(spec.get("pipes", {}), network, path, notices)
    is_stated = path.suffix.lower() == ".toml"
    tariff = (
        tariffs.read_tariff(spec, network, is_stated, notices) if network.inp.is_whole else None
    )
    simulation = build_simulation(spec, network, bool(tariff), notices)
    cases, limits, own_minima = build_cases(spec, network, simulation, path, notices)
    pumping = build_pumping(spec["pumping"], network, path, notices) if "pumping" in spec else None
    problem = Problem(
        network=network,
        catalogue=None,
        compile=model_so_far,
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
    problem = pump_hours.with_timetable(tanks.with_tanks(problem, path), path)
    problem, members = groups.with_groups(problem, tanks.risers(spec, network, path), path)
    problem = groups.with_prices(problem, members, path, is_bundled)
    return upgrades.with_upgrades(problem, members, path), own_minima


def _edited(network: Network, spec: Spec, path: Path) -> Network:
    """The network with its growth, its time step and its tank sites, and no pumps' own hours."""
    inp = network.inp
    notices: list[str] = []
    lines = tanks.with_sites(tidy(decode(inp.raw)[0]), spec, network, path)
    lines = growth.with_growth(lines, spec, notices)
    if "step" in spec:
        step = clock(max(round(3600 * spec["step"]), 1))
        lines = with_setting(lines, "TIMES", "Hydraulic Timestep", step)
    lines = pump_hours.without_own_hours(lines, spec, network, path, notices)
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
    lists = dict(spec.get("pipes", {}))
    if "upgrade" in spec:
        spec = spec | {"old_pipes": survey.existing}
    elif survey.existing and not survey.is_designed and "sized" not in lists:
        lists["existing"] = [*survey.existing, *lists.get("existing", [])]
    read = {"network": network, "notices": notices, "lacks_diameters": not survey.is_designed}
    return spec | read | {"pipes": lists}


def _files(value: Any) -> list[Path]:
    """Every file that a problem.toml names, however deep in it."""
    if isinstance(value, dict | list):
        parts = value.values() if isinstance(value, dict) else value
        return [path for part in parts for path in _files(part)]
    return [value] if isinstance(value, Path) else []
