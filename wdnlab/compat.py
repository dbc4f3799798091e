"""What stays only so that programs and files from earlier releases keep working.

A design was once an array with a value for each decision, and a problem had a record for each
feature. Here those are worked out from the model. New code should read the model itself.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from hashlib import sha256
from inspect import Parameter, Signature, signature
from math import inf
from sys import maxsize
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wdnlab.model import (
    NO_OUTLET_M,
    TOLERANCE_M,
    Array,
    Decisions,
    Design,
    Front,
    InputError,
    Ints,
    Mask,
    Model,
    cached_per_record,
)
from wdnlab.model.positions import with_own_values
from wdnlab.verification import as_built, verify

MAX_DIAMETER_M = 10.0  # wider than any main, and narrower than any diameter in mm
GAP_M = 4 * TOLERANCE_M
RELEASED_CODE = "s"  # it starts the code of a study or an assignment that has no version
RELEASED_RULES = "released_rules"  # a key of the loader; see `under_released_rules`
SUBJECTS = {"tank width": "tank", "tank height": "height", "pump hour": "hour"}
KEYWORDS = """
catalog min_pressure max_pressure min_velocity max_velocity node_limits weight head pump
continuous_head engine hour duration price_per_kwh years discount_rate escalation_rate units
catalog_sheet catalog_columns catalog_units catalog_only fire_flow fire_pressure hydrants
outages outage_pressure max_headloss max_static_pressure group days nodes litres_per_head
peak_factor split_pipes break_pressure_tank upgrade lining growth tank_prices max_starts tariff
max_sizes no_constrictions
"""  # of load_problem, in the order in which they were released


class Option(NamedTuple):
    value: Array
    action: Array
    price: Array
    size: Ints
    bore_m: Array
    roughness: Array
    slower: Array
    exists: Mask


class Works(NamedTuple):
    subject: Array
    element: Ints
    options: Option
    is_exact: bool

    def rows(self, subject: str) -> Ints:
        return np.flatnonzero(self.subject == subject)


class Rebuilt(NamedTuple):
    stated: Any
    pipe: Ints
    tanks: tuple[str, ...]


class KnownFront(Front):
    """A front that knows what it is the front of, so that a notebook can draw it."""

    problem: Any = None  # a copy that `_replace` makes has neither
    against: Any = None


def _of_model(name: str) -> property:
    return property(lambda problem: getattr(problem.model, name))


class ReleasedFields:
    """The read-only fields of a `Problem`."""

    repairs = False
    cost_per_kwh = _of_model("cost_per_kwh")
    energy_cost_per_m = _of_model("energy_cost_per_m")
    has_events = _of_model("has_events")
    has_own_design = _of_model("has_own_design")
    may_be_paired = _of_model("may_be_paired")
    pays_for_energy = _of_model("pays_for_energy")
    pipe_weight = _of_model("pipe_weight")
    solved_links = _of_model("solved_links")
    steady_states = _of_model("steady_states")
    decision_count = property(lambda problem: len(problem.model.decisions))
    decision_ids = property(lambda problem: tuple(problem.model.decisions.rows.id))
    own_diameter_m = property(lambda problem: problem.model.decisions.rows.own.copy())
    splits_pipes = property(lambda problem: problem.spec.get("split_pipes", False))
    tank_price = property(lambda problem: problem.spec.get("break_pressure_tank"))
    rebuilt = property(lambda problem: getattr(problem.compile, "keywords", {}).get("record"))

    @property
    def normal(self: Any) -> Any:
        count = len(self.model.normal.cases)
        return self if count == len(self.cases) else self.with_cases([*range(count)])

    @property
    def works(self: Any) -> Works | None:
        table, network = self.model.decisions, self.model.network
        if table.is_plain:
            return None
        options, rows = table.options, table.rows
        subject = np.array([SUBJECTS.get(name, name) for name in rows.subject])
        is_tank = np.isin(subject, ["tank", "height"])
        places = [
            {x: at for at, x in enumerate(ids)} for ids in (network.link_ids, network.tank_ids)
        ]
        element = [
            places[x].get(y, -1) for x, y in zip(is_tank.tolist(), rows.element, strict=True)
        ]
        action = np.char.partition(options.name.astype("<U9"), " ")[..., 0].astype("<U9")
        action[(subject == "height")[:, None] & options.exists] = "new"
        action[action == "not"] = "not built"
        price = np.where(options.size_m > 0, 0, options.price[..., 0])
        size = np.searchsorted(np.append(0, table.sizes_m), options.size_m)
        others = options.bore_m, options.roughness, options.slower, options.exists
        columns = Option(distinct_values(table), action, price, size, *others)
        return Works(subject, np.array(element), columns, table.has_exact_pairs)


def keywords_of(function: Callable[..., Any], names: Iterable[str]) -> Signature:
    """A function's signature, with a keyword for each name. The released ones come first."""
    first, _ = signature(function).parameters.values()
    names = dict.fromkeys([*KEYWORDS.split(), *names])
    return Signature([first, *(Parameter(x, Parameter.KEYWORD_ONLY, default=None) for x in names)])


@cached_per_record
def distinct_values(table: Decisions) -> Array:
    """The options' values, moved apart where two works give an old pipe almost the same one."""
    values = table.options.value.copy()
    for row, kept in np.argwhere(table.pipes.options.name == "keep").tolist():
        own, columns = values[row], np.flatnonzero(table.options.exists[row])
        for at in columns[columns > kept]:
            own[at] = max(own[at], own[at - 1] + GAP_M)
        for at in columns[columns < kept][::-1]:
            own[at] = min(own[at], own[at + 1] - GAP_M)
    return values


@cached_per_record
def _with_distinct_values(table: Decisions) -> Decisions:
    return replace(table, options=table.options._replace(value=distinct_values(table)))


def choices_of(model: Model, diameter_m: ArrayLike) -> tuple[Model, Ints]:
    """The choices that an array of diameters stands for, and the model that they belong to."""
    table, value = model.decisions, np.asarray(diameter_m, dtype=float)
    if value.shape[-1:] != (len(table),):
        wanted = "pipes to size. Give a diameter" if table.is_plain else "decisions. Give a value"
        has_joints = any(subject.is_left_to_methods for subject in table.subjects)
        cure = " To check a result with joints, give the design itself." if has_joints else ""
        raise InputError(f"{model.name} has {len(table)} {wanted} for each.{cure}")
    choices, is_offered = _with_distinct_values(table).lookup(value)
    if is_offered.all():
        return model, choices
    is_possible = (value >= 0) & (value <= np.maximum(table.rows.own, MAX_DIAMETER_M))
    is_wrong = ~is_offered & ~is_possible & (table.rows.subject == "pipe")
    if is_wrong.any():
        at = np.argwhere(is_wrong)[0]
        raise InputError(
            f"Pipe {table.rows.id[at[-1]]} cannot have a diameter of {value[*at]:g} m. "
            "Give diameters in metres, such as 0.254 for 254 mm."
        )
    return with_own_values(model, choices, value, ~is_offered)


def released(problem: Any, design: Design, model: Model | None = None) -> Design:
    """A design as the public functions give it. `model` is the one that its choices belong to."""
    model = design.model or model or problem.model
    table = model.decisions
    if model is problem.model and table.is_plain:
        return design
    if model.origin and model is not problem.model:
        return design._replace(model=model, problem=built_problem(problem, model))
    if not table.is_plain and model is problem.model:
        design = design._replace(diameter_m=table.of(distinct_values(table), design.choices))
    return design._replace(model=None if model is problem.model else model)


def taken_back(problem: Any, design: Design) -> tuple[Model, Design]:
    """A design that a user gives, and its model. Its diameters count, if they have been changed.

    A design with joints or tanks that this problem cannot have keeps its own problem.
    """
    design = moved_to(problem, design) or design
    model = (design.problem or problem).model
    own = design.model or model
    if design.choices is not None and np.shape(design.diameter_m)[-1] == len(own.decisions):
        is_known = design.choices.max(initial=0) < own.decisions.options.value.shape[1]
        if is_known and np.array_equal(own.decisions.values(design.choices), design.diameter_m):
            return own, design
    model, choices = choices_of(model, design.diameter_m)
    return model, design._replace(choices=choices, model=model)


def _is_made_from(own: Model, model: Model) -> bool:
    """Whether a design's own model is this one, but for more options or the pipes as built."""
    if own.limits is model.limits and own.scenarios is model.scenarios:
        return True
    return bool(own.origin and _is_made_from(own.origin.model, model))


def moved_to(problem: Any, design: Design) -> Design | None:
    """The design under this problem's limits and demands; None if the problem cannot have it."""
    model = problem.model
    if not design.model or _is_made_from(design.model, model):
        return design
    if not (origin := design.model.origin):
        return design._replace(model=None, choices=None)
    table, other = model.decisions, origin.model.decisions
    has_same_options = np.array_equal(table.options.value, other.options.value)
    if len(table) != len(other) or (origin.layings and not has_same_options):
        return None
    model, choices = choices_of(model, other.of(distinct_values(other), origin.choices))
    model, moved = as_built(model, verify(model, choices, design.head_m, origin.layings))
    is_same = np.array_equal(moved.diameter_m, design.diameter_m)
    is_same &= model.network.node_ids == design.model.network.node_ids
    return released(problem, moved, model) if is_same else None


def built_problem(problem: Any, model: Model) -> Any:
    """The problem that stands for the model of a network as it is built."""
    assert model.origin
    ids, layings = model.origin.model.pipe_ids, sorted(model.origin.layings.items())
    record = Rebuilt(problem, model.origin.pipe, tuple(ids[x] for x, y in layings if y.has_tank))
    cases = zip(problem.cases, model.cases, strict=True)
    shown = model.with_cases([*range(len(model.cases))])
    return replace(
        problem,
        compile=partial(_as_built, model, record=record),
        network=model.network,
        sized=model.sized,
        optional=model.optional,
        cases=tuple(old._replace(demand_m3_s=new.demand_m3_s) for old, new in cases),
        limits=shown.paper_limits,
        reference=model.reference,
        simulation=model.simulation,
        cut_offs=model.scenarios.only_routes or (),
    )


def _as_built(model: Model, problem: Any, record: Rebuilt) -> Model:
    return replace(model, engine=problem.engine, units=problem.units)


def under_released_rules(problem: Any) -> Any:
    """The problem with the limits that a study or an assignment of an earlier release had.

    Its reference had the problem's own options, and any limit could give way to that reference.
    """
    again = problem.reload({RELEASED_RULES: True, "allow_vacuum": True})
    kept = "settings", "reference_cost", "inputs", "whole_run"
    return replace(again, **{name: getattr(problem, name) for name in kept})


def released_code(problem: Any, *others: object) -> str:
    """The code that studies and assignments stored before it had a version. It hashed a repr."""
    nameless: Any = dict.fromkeys(["name", "network", "description", "inputs", "notices"])
    high_m = problem.limits.max_pressure_m
    if np.any(high_m == NO_OUTLET_M):
        stated_m = np.where(high_m == NO_OUTLET_M, inf, high_m)
        nameless["limits"] = replace(problem.limits, max_pressure_m=stated_m)
    with np.printoptions(threshold=maxsize, floatmode="unique", linewidth=75):  # WNTR changes it
        parts = [*map(repr, others), *_released_parts(problem)]
        terms = f"({', '.join(parts)}{',' if len(parts) == 1 else ''})"
        text = f"({replace(problem, **nameless)!r}, {problem.network.inp.text!r}, {terms})"
    return RELEASED_CODE + sha256(text.encode()).hexdigest()[:10]


def _released_parts(problem: Any) -> list[str]:
    spec, storage, steepest = problem.spec, problem.storage, problem.limits.max_headloss_m_km
    parts = [problem.simulation and repr(problem.simulation)]
    if problem.offers:
        new = replace(problem, upgrades=None, storage=None, timetable=None).model.decisions
        parts.append(f"{repr(problem.offers)[:-1]}, allowed={new.pipes.allowed!r}, repairs=False)")
    parts.append(np.isfinite(steepest).any() and repr(steepest))
    parts.append(problem.week and repr(problem.week.end_s))
    parts.append(problem.works and repr(problem.works))
    parts.append(storage and repr(storage).partition(", widths=")[0] + ")")
    parts.append(problem.timetable and repr(problem.timetable))
    parts.append(problem.tariff and repr(problem.tariff).replace("EnergyPrices", "Tariff"))
    parts.append(problem.pumping and "tanks" in spec and repr(spec["tanks"]))
    for case in (x for x in problem.cases if type(x).__name__ == "Loading"):
        parts.append(repr({k: v for k, v in vars(case.events[0]).items() if k != "siphons"}))
    parts += [repr((key, spec[key])) for key in ("max_sizes", "no_constrictions") if key in spec]
    return [part for part in parts if part]
