"""An assignment's folder: a variant of the problem for each student, and the lecturer's key."""

import json
import shutil
from dataclasses import replace
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tomli_w
from numpy.random import Generator

from wdnlab.coursework.brief import brief_html
from wdnlab.coursework.gradebook import Gradebook
from wdnlab.coursework.roster import Student
from wdnlab.coursework.scale import FORMAT_1, Scale
from wdnlab.evaluation import tightest
from wdnlab.features import FEATURES
from wdnlab.files.inp.lines import Line, spelled
from wdnlab.files.inp.writer import file_text, with_legal_ids
from wdnlab.files.outputs.designed import designed_lines, saved_encoding
from wdnlab.files.outputs.writing import csv_text, draft_folder, write_atomic
from wdnlab.files.text import read_bytes
from wdnlab.hydraulics.toolkit import Epanet
from wdnlab.loading.load import load_problem
from wdnlab.loading.spec import FORMAT
from wdnlab.model import Array, Design, InputError, Model
from wdnlab.model.tables import STATED
from wdnlab.model.units import DAY_S
from wdnlab.problem import Problem, Spec
from wdnlab.report.text import units_of
from wdnlab.search.abilities import BRANCH_AND_BOUND, PIPE, TREES, can
from wdnlab.search.checks import cheaper, widest_design
from wdnlab.search.pipeline import optimized, proved

KEY_FORMAT = 2  # of assignment.json; format 1 has no scale and no gradebook
SHARES = 1, 1, 1, 0.7, 0.5, 0.3, 0.1, 0  # of the full variation, in each try for a feasible variant
TRIAL_BUDGET = 5000  # evaluations in which a variant must show a feasible design
KEY_COLUMNS = "student", "name", "folder", "optimum", "proved", "head_m", "pump", "design"
DEMAND, TOTAL = 0.45, 0.2  # the maximum change in one junction's demand, and in the total
MAX_RISE_M = 5.0  # in a customer's elevation; but at most a quarter of the pressure to spare
PRICE, TILT, JITTER = 0.15, 0.15, 0.04  # in all prices; in their exponent against size; in each
# An assignment can have only these features and limits. It refuses any other, however new.
SET_FEATURES = "fires", "outages", "static_pressure", "week", "groups", "tariffs"
SET_LIMITS = (
    *STATED,
    "hydrant pressure",
    "siphon pressure",
    "empty tank",
    "least level",
    "last level",
)
KEPT = (
    "hour", "duration", "weight", "units", "pipes", "limits", "cases", "pumping", "energy", "swarm",
    "fire", "outages", "allow_vacuum",
)  # fmt: skip
HEADINGS = {"H-W": "C", "D-W": "roughness_mm", "C-M": "Manning n"}


class Key(NamedTuple):
    """One student's variant, and its best design."""

    id: str
    name: str
    optimum: float  # its total cost
    objective: float  # on the same scale; the two differ only at unequal weights
    proved: bool
    head_m: float | None
    pump: int | None
    diameter_mm: list[float]
    digest: str  # of the problem's files

    @property
    def student(self) -> Student:
        return Student(self.id, self.name)


class Assignment(NamedTuple):
    problem: str
    code: str  # the original problem's fingerprint
    seed: int
    keys: list[Key]
    scale: Scale = FORMAT_1
    gradebook: Gradebook | None = None


def check_assignable(problem: Problem) -> None:
    """Refuse whatever a student's files and brief could not state, so that nothing is dropped."""
    model = problem.model
    model.check_prices()
    if model.decisions.classify:
        raise InputError(
            f"{model.name} has pipe groups or pressure classes, but an assignment needs one "
            "simple price list. Use --catalog to give a list with no groups and no classes."
        )
    others = [f"a choice of {x.name}" for x in model.decisions.subjects if x.name != PIPE]
    others += [f'the limit "{name}"' for name in model.applied if name not in SET_LIMITS]
    others += [f"a {cost.name} cost" for cost in model.costs]
    if model.energy_prices:
        others.append("a tariff (--price-per-kwh can take its place)")
    others += [words for key, words in _keys_not_set().items() if _states(problem.spec, key)]
    if others:
        raise InputError(
            f"An assignment cannot have these parts of {model.name}: "
            f"{', '.join(dict.fromkeys(others))}. Leave them out."
        )


def _keys_not_set() -> dict[str, str]:
    """Each key of problem.toml that an assignment cannot have, and its words in a message."""
    keys = {"step": "the key step"}
    for name, feature in FEATURES.items():
        if name not in SET_FEATURES:
            keys |= {key: f"the key {key}" for key in feature.keys}
            keys |= {flag.key: f"the option {flag.flag}" for flag in feature.flags}
    return keys


def _states(spec: Spec, key: str) -> bool:
    """Whether a problem.toml has a key, such as "limits.nodes", and does not switch it off."""
    table, _, name = key.rstrip(".").rpartition(".")
    return (spec.get(table, {}) if table else spec).get(name, False) is not False


def make_variant(
    problem: Problem, student: Student, seed: int, folder: Path, seconds: float, scale: Scale
) -> Key:
    """Write one student's folder, whole or not at all. It depends only on the seed and the ID."""
    with draft_folder(folder, ".draft-") as draft:
        variant, feasible = _feasible_variant(problem, student, seed, draft)
        model, found, is_proved = variant.model, None, False
        if can(TREES, model) or can(BRANCH_AND_BOUND, model):
            result = proved(model, seconds)
            found = result.best
            is_proved = bool(found and result.proof and result.proof.proved)
        if not is_proved:
            found = cheaper(found, optimized(model, time_limit_s=seconds).best)
        brief = brief_html(model, variant.sizes, student, scale)
        (draft / "brief.html").write_text(brief, encoding="utf-8")
        key = _key(variant, student, cheaper(found, feasible) or feasible, is_proved)
        target = folder / "students" / student.folder
        shutil.rmtree(target, ignore_errors=True)  # one that an interruption left out of the key
        draft.rename(target)
        return key


def _feasible_variant(
    problem: Problem, student: Student, seed: int, draft: Path
) -> tuple[Problem, Design]:
    rng = np.random.default_rng([seed, *sha256(student.id.encode()).digest()])
    largest = widest_design(problem.model)
    for share in SHARES:
        for name, data in variant_files(problem, largest, rng, share).items():
            (draft / name).write_bytes(data)
        variant = load_problem(draft)
        found: Design | None = widest_design(variant.model)
        if not (found and found.feasible):
            found = optimized(variant.model, budget=TRIAL_BUDGET).best
        if found:
            return variant, found
    raise InputError(
        f"No feasible design was found for {problem.name}, even with its original demands and "
        "elevations. Check the problem with wdnlab optimize."
    )


def _key(variant: Problem, student: Student, best: Design, is_proved: bool) -> Key:
    pumping = variant.model.pumping
    pump = pumping.pump_at(float(best.head_m)) if pumping else None
    return Key(
        *student,
        optimum=round(float(best.total_cost), 2),
        objective=round(variant.model.comparable_cost(best.objective), 2),
        proved=is_proved,
        head_m=float(best.head_m) if pumping else None,
        pump=pump.number if pump else None,
        diameter_mm=(1000 * best.diameter_m).round(4).tolist(),
        digest=digest(variant),
    )


def digest(variant: Problem) -> str:
    return sha256(b"".join(map(read_bytes, variant.inputs))).hexdigest()[:16]


def save_assignment(folder: Path, assignment: Assignment) -> None:
    record = assignment._asdict() | {"keys": [key._asdict() for key in assignment.keys]}
    record["scale"] = assignment.scale._asdict()
    record["gradebook"] = assignment.gradebook and assignment.gradebook._asdict()
    write_atomic(folder / "assignment.json", json.dumps({"format": KEY_FORMAT} | record, indent=1))
    rows = (
        [
            *key.student,
            key.student.folder,
            key.optimum,
            str(key.proved).lower(),
            key.head_m,
            key.pump,
            " ".join(f"{mm:.10g}" for mm in key.diameter_mm),
        ]
        for key in assignment.keys
    )
    write_atomic(folder / "key.csv", csv_text(KEY_COLUMNS, rows))


def read_assignment(folder: Path) -> Assignment:
    path = folder / "assignment.json"
    if not path.is_file():
        raise InputError(
            f"{folder} has no assignment.json. Give the folder that wdnlab assign made."
        )
    raw = read_bytes(path)
    try:
        record = json.loads(raw)
        if (version := record.pop("format")) in (1, KEY_FORMAT):
            record["keys"] = [Key(**key) for key in record["keys"]]
            record["scale"] = Scale(**record["scale"]) if version > 1 else FORMAT_1
            record["gradebook"] = (book := record.get("gradebook")) and Gradebook(**book)
            return Assignment(**record)
    except (ValueError, TypeError, KeyError, AttributeError):
        raise InputError(
            f"{path} is damaged. Run wdnlab assign again, with a new folder."
        ) from None
    raise InputError(
        f"{path} is in format {version}, but this wdnlab reads only formats up to {KEY_FORMAT}. "
        "Upgrade wdnlab."
    )


def variant_files(
    problem: Problem, largest: Design, rng: Generator, share: float
) -> dict[str, bytes]:
    """Each file by name. `share` scales the changes that could make the problem infeasible.

    The sized pipes are all given the largest diameter. No comment or known cost is kept.
    """
    model = problem.model
    files = {"network.inp": _network(model, largest, rng, share)}
    files["catalog.csv"] = _catalogue(problem, rng).encode()
    spec = {key: problem.spec[key] for key in KEPT if key in problem.spec} | _pumping(problem)
    if "continued" in model.scenarios.kinds:
        spec["days"] = model.scenarios.end_s / DAY_S
    elif model.simulation:
        spec["days"] = 0
    top = {
        "format": FORMAT,
        "name": problem.name,
        "network": "network.inp",
        "catalog": "catalog.csv",
    }
    files["problem.toml"] = tomli_w.dumps(top | _with_copies(spec, files)).encode()
    return files


def _network(model: Model, largest: Design, rng: Generator, share: float) -> bytes:
    network = model.network
    from_start = replace(model, network=replace(network, inp=network.inp._replace(hour=0.0)))
    lines = designed_lines(from_start, largest.choices, 0.0)
    with Epanet(network.inp.text) as epanet:
        length_m = epanet.units().length_m
    margin_m = tightest(model, largest, "pressure").margin[:, network.schedule.is_customer]
    spare_m = max(margin_m.min(initial=100), 2)
    rise = share * min(spare_m / 4, MAX_RISE_M) * rng.uniform(-1, 1, len(network.junction_ids))
    rise *= network.schedule.is_customer / length_m
    changes = zip(rise.round(1), _demand_factors(model, rng, share), strict=True)
    by_junction = dict(zip(network.junction_ids, changes, strict=True))
    encoding = saved_encoding(network)
    varied = [_varied(line, by_junction) for line in lines if line.words]
    return (file_text(with_legal_ids(list(filter(None, varied)), encoding)) + "\n").encode(encoding)


def _demand_factors(model: Model, rng: Generator, share: float) -> Array:
    """A pumped source keeps its total, on which its energy cost and its pumps' heads rest."""
    demand = model.network.demand_m3_s.clip(min=0)
    factors = 1 + share * DEMAND * rng.uniform(-1, 1, len(demand))
    change = share * TOTAL * rng.uniform(-1, 1)
    total = 1 if model.pumping else 1 + change
    return factors * total * (demand.sum() / (demand @ factors) if demand.any() else 1)


def _varied(line: Line, by_junction: dict[str, Any]) -> Line | None:
    """A row with its junction's figures changed, and without its comment; None for prose."""
    if line.section in ("TITLE", "LABELS", "BACKDROP") or (
        line.section == "END" and not line.has(0, "[END]")
    ):
        return None
    if not line.section:
        return line._replace(text="\n" + line.words[0], note="")
    line = line._replace(text=line.text.partition(";")[0].rstrip(), note="")
    if line.section not in ("JUNCTIONS", "DEMANDS") or line.words[0] not in by_junction:
        return line
    rise, factor = by_junction[line.words[0]]
    if line.section == "JUNCTIONS" and len(line.words) > 1:
        line = line.with_word(1, spelled(round(float(line.words[1]) + rise, 6)))
    at = 2 if line.section == "JUNCTIONS" else 1
    if len(line.words) > at and float(line.words[at]) > 0:
        line = line.with_word(at, spelled(float(f"{float(line.words[at]) * factor:.4g}")))
    return line


def _catalogue(problem: Problem, rng: Generator) -> str:
    sizes = problem.sizes
    tilt = (sizes.diameter_m / np.median(sizes.diameter_m)) ** rng.uniform(-TILT, TILT)
    prices = sizes.cost_per_m * tilt * rng.uniform(1 - PRICE, 1 + PRICE)
    prices *= rng.uniform(1 - JITTER, 1 + JITTER, len(prices))
    prices = np.sort(prices) if (np.diff(sizes.cost_per_m) >= 0).all() else prices
    units = units_of(problem.model)  # so that the prices in the brief are exact
    columns = {
        f"diameter_{units.diameter}": sizes.diameter_m / units.diameter.size,
        f"cost_per_{units.length}": (prices * units.length.size).round(2),
    }
    if sizes.roughness is not None:
        formula = problem.model.network.formula
        columns[HEADINGS[formula]] = sizes.roughness * (1000 if formula == "D-W" else 1)
    rows = (map(_unmistakable, row) for row in zip(*columns.values(), strict=True))
    return "".join(",".join(row) + "\n" for row in (columns, *rows))


def _unmistakable(value: float) -> str:
    """A number that no reader could take to have a thousands mark."""
    text = spelled(value)
    return text + "0" if text[-4:-3] == "." else text


def _pumping(problem: Problem) -> Spec:
    """The [pumping] table, with the choice of head that the overrides have left."""
    if not (pumping := problem.model.pumping):
        return {}
    table = dict(problem.spec.get("pumping", {"energy_cost_per_m": 0.0}))
    table |= {"min_head_m": float(pumping.min_head_m), "max_head_m": float(pumping.max_head_m)}
    if pumping.economics:
        table["flow_m3_s"] = pumping.economics.running[0]
    if not pumping.pumps:
        table.pop("pumps", None)
    return {"pumping": table}


def _with_copies(value: Any, files: dict[str, bytes]) -> Any:
    """The same statement, naming copies of its tables, which are added to the files."""
    if isinstance(value, dict):
        return {key: _with_copies(part, files) for key, part in value.items()}
    if isinstance(value, list):
        return [_with_copies(part, files) for part in value]
    if not isinstance(value, Path):
        return value
    data = read_bytes(value)
    name = value.name if files.get(value.name, data) == data else f"{len(files)}-{value.name}"
    files[name] = data
    return name
