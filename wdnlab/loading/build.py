"""From the checked keys of a problem.toml to a `Problem`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from wdnlab.compat import RELEASED_RULES
from wdnlab.features import FEATURES, model_so_far, whole_model
from wdnlab.features.pipes import choose_pipes
from wdnlab.files.inp import parse_network, read_network
from wdnlab.files.inp.lift import saved_lift_m, without_lift
from wdnlab.files.inp.lines import with_setting
from wdnlab.files.inp.network import with_lines
from wdnlab.files.inp.tidy import tidy
from wdnlab.files.inp.times import clock
from wdnlab.files.names import id_finder
from wdnlab.files.tables.survey import SUFFIXES
from wdnlab.files.text import decode
from wdnlab.loading.cases import build_cases
from wdnlab.loading.overrides import choose_head, overruled
from wdnlab.loading.pumping import build_pumping
from wdnlab.loading.simulation import build_simulation, is_one_instant_of_many
from wdnlab.loading.spec import PROBLEM, with_ids
from wdnlab.loading.survey import with_survey
from wdnlab.model import Engine, InputError, Network, SwarmSettings, as_fields
from wdnlab.problem import Problem, Spec
from wdnlab.problem.reference import with_reference

PLAIN_KEYS = "name", "description", "weight", "reference_cost", "units"
EDITS = {key: edit for feature in FEATURES.values() for key, edit in feature.edits.items()}


def whole_problem(
    spec: Spec, path: Path, heads: tuple[Any, ...], engine: Engine, bounds: Spec, exempts: bool
) -> Problem:
    """The whole problem. With `exempts`, a reference design says which junctions are exempt."""
    again = partial(
        whole_problem, path=path, heads=heads, engine=engine, bounds=bounds, exempts=exempts
    )
    stated = build_problem(spec, path)
    problem = choose_head(stated, *heads)
    if problem.pumping and (lift_m := saved_lift_m(problem.model)):
        lowered = problem.spec | {"network": without_lift(problem.model, lift_m)}
        said = f"The source's level includes a saved head of {lift_m:g} m, which is subtracted."
        lowered["notices"] = [*spec.get("notices", []), said]
        return again(lowered)
    problem = replace(problem, engine=engine, reload=partial(_with_changes, again, spec))
    if problem.pumping != stated.pumping:
        problem = replace(problem, reference_cost=None)
    problem = problem.with_notices(*overruled(problem, bounds))
    problem = with_reference(problem) if exempts else problem
    for feature in FEATURES.values():
        problem = feature.refine(problem)
    return replace(problem, compile=whole_model)


def _with_changes(load: Callable[[Spec], Problem], spec: Spec, changes: Spec) -> Problem:
    return load({key: value for key, value in (spec | changes).items() if value is not None})


def build_problem(spec: Spec, path: Path) -> Problem:
    """The problem that a checked problem.toml describes."""
    if isinstance(spec["network"], Path) and spec["network"].suffix.lower() in SUFFIXES:
        spec = with_survey(spec)
    elif "survey" in spec and "lacks_diameters" not in spec:
        raise InputError(
            f"{path} is not a survey sheet. Leave out --nodes, --litres-per-head, "
            "--peak-factor and --survey-columns."
        )
    network = spec["network"]
    if isinstance(network, Path):
        network = read_network(network, spec.get("hour"), spec.get("duration"))
    if spec.get("days") and is_one_instant_of_many(network):  # the days must be checked
        network = parse_network(
            network.inp.raw, network.inp.path, "all", min(24 * spec["days"], 24)
        )
    spec = with_ids(spec, PROBLEM, id_finder([*network.node_ids, *network.link_ids]))
    problem = as_filed = _without_features(spec, network, path)
    if not spec.get("is_edited") and (edited := _edited(network, spec, path)) is not network:
        added = sorted({*edited.link_ids} - {*network.link_ids})
        problem = _without_features(spec | {"is_edited": True, "added_links": added}, edited, path)
    if bool(as_filed.simulation) == bool(problem.simulation) and not spec.get(RELEASED_RULES):
        as_filed = replace(as_filed, spec={"lacks_diameters": spec.get("lacks_diameters")})
        problem = replace(problem, as_filed=as_filed)
    for feature in FEATURES.values():
        problem = feature.read(problem)
    return problem


def _without_features(spec: Spec, network: Network, path: Path) -> Problem:
    notices = [*spec.get("notices", []), *network.notices]
    sized, optional = choose_pipes(spec.get("pipes", {}), network, path, notices)
    simulation = build_simulation(network)
    cases, limits, own_minima = build_cases(spec, network, simulation, path, notices)
    pumping = build_pumping(spec["pumping"], network, path, notices) if "pumping" in spec else None
    return Problem(
        network=network,
        catalogue=None,
        compile=model_so_far,
        sized=sized,
        optional=optional,
        cases=cases,
        limits=limits,
        pumping=pumping,
        simulation=simulation,
        has_own_minimum=own_minima,
        spec=spec,
        settings=SwarmSettings(**as_fields(spec.get("swarm", {}))),
        inputs=tuple(dict.fromkeys([path, network.inp.path, *_files(spec)])),
        notices=tuple(dict.fromkeys(notices)),
        **{key: spec[key] for key in PLAIN_KEYS if key in spec},
    )


def _edited(network: Network, spec: Spec, path: Path) -> Network:
    """The network with its time step, and with the changes that features make to the file."""
    if not spec.keys() & {"step", *EDITS}:
        return network
    notices: list[str] = []
    lines = own = tidy(decode(network.inp.raw)[0])
    for key, edit in EDITS.items():
        if key in spec:
            lines = edit(lines, spec, network, path, notices)
    if "step" in spec:
        step = clock(max(round(3600 * spec["step"]), 1))
        lines = with_setting(lines, "TIMES", "Hydraulic Timestep", step)
    if lines is own:
        return network
    return replace(with_lines(network, lines), notices=(*network.notices, *notices))


def _files(value: Any) -> list[Path]:
    """Every file that a problem.toml names, however deep in it."""
    if isinstance(value, dict | list):
        parts = value.values() if isinstance(value, dict) else value
        return [path for part in parts for path in _files(part)]
    return [value] if isinstance(value, Path) else []
