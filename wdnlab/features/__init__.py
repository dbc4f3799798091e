"""The features, one file each. A feature adds its rows to the model, and nothing else knows it.

Any module here that defines FEATURE is found by itself. docs/extending.md has an example.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from pkgutil import iter_modules

from wdnlab.features.pipes import core_model
from wdnlab.files.built import solver_text
from wdnlab.files.saved_pipes import options_in
from wdnlab.model import Model
from wdnlab.problem import Feature, Problem, Spec

# These build on one another, so their order counts. Any other feature comes after them.
BUILT_IN = (
    *("tariffs", "groups", "upgrades", "fires", "outages", "static_pressure", "week", "classes"),
    *("tanks", "growth", "pump_hours", "split_pipes", "break_pressure_tanks", "buildable"),
)


def _found() -> dict[str, Feature]:
    names = dict.fromkeys([*BUILT_IN, *(each.name for each in iter_modules(__path__))])
    modules = {name: import_module(f"{__name__}.{name}") for name in names}
    return {name: module.FEATURE for name, module in modules.items() if hasattr(module, "FEATURE")}


FEATURES = _found()


def model_so_far(problem: Problem) -> Model:
    """The model of a problem that is still being loaded, whose reference is the file as it is."""
    model = core_model(problem)
    for name in BUILT_IN:
        model = FEATURES[name].add_rows(problem, model)
    return model


def whole_model(problem: Problem) -> Model:
    model = usual = model_so_far(problem)
    for name, feature in FEATURES.items():
        if name not in BUILT_IN:
            model = feature.add_rows(problem, model)
    added = (limit for limit in model.limits if limit.name not in usual.by_name)
    if model.ids_of("pump") and any(limit.quantity.in_states for limit in added):
        model = replace(model, scenarios=replace(model.scenarios, needs_power=True))
    whole_run = whole_model(problem.whole_run) if problem.whole_run else None
    model = replace(_with_written_subjects(model), whole_run=whole_run)
    dropped = {key: None for feature in FEATURES.values() for key in feature.decision_keys}
    if problem.spec.keys() & dropped and 0 < len(model.sized) < len(model.decisions):
        return replace(model, simpler=partial(_model_with, problem.reload, dropped))
    return model


def _model_with(reload: Callable[[Spec], Problem], changes: Spec) -> Model:
    return reload(changes).model


def _with_written_subjects(model: Model) -> Model:
    """A subject may say no more than how it is written. The rest is then worked out from that."""
    table = model.decisions
    written = [each for each in table.subjects if each.write and not each.load]
    if not written:
        return model
    own = table.rows.own.copy()
    for subject in written:
        for row, option in options_in(model, subject, model.network).items():
            own[row] = table.options.value[row, option]
    table = replace(table, rows=table.rows._replace(own=own), solver_text=solver_text)
    needs = (*model.network.needs_epanet, *(f"a choice of {each.name}" for each in written))
    return replace(model, decisions=table, network=replace(model.network, needs_epanet=needs))
