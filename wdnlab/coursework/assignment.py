"""An assignment's folder: a variant of the problem for each student, and the lecturer's key."""

import json
import shutil
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wdnlab.compat import RELEASED_CODE, under_released_rules
from wdnlab.coursework.brief import brief_html
from wdnlab.coursework.gradebook import Gradebook
from wdnlab.coursework.roster import Student
from wdnlab.coursework.scale import FORMAT_1, FORMAT_2, Scale
from wdnlab.coursework.variants import variant_files
from wdnlab.files.outputs.writing import csv_text, draft_folder, make_folder, write_atomic
from wdnlab.files.text import read_bytes
from wdnlab.loading.load import load_problem
from wdnlab.loading.spec import read_spec
from wdnlab.model import Design, InputError, Model
from wdnlab.problem import Problem
from wdnlab.report.designs.works import design_words
from wdnlab.search.abilities import BRANCH_AND_BOUND, TREES, can
from wdnlab.search.checks import cheaper, confirm, largest_design
from wdnlab.search.pipeline import optimized, proved
from wdnlab.verification import designed_inp

KEY_FORMAT = 3  # of assignment.json. Format 1 has no scale; 2 has no `zero_after` and no `design`.
SHARES = 1, 1, 1, 0.7, 0.5, 0.3, 0.1, 0  # of the full variation, in each try for a feasible variant
TRIAL_BUDGET = 5000  # evaluations in which a variant must show a feasible design
KEY_COLUMNS = "student", "name", "folder", "optimum", "proved", "head_m", "pump", "design"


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
    design: str = ""  # in words, if it is more than one diameter for each pipe

    @property
    def student(self) -> Student:
        return Student(self.id, self.name)

    @property
    def contest_code(self) -> str:
        """It marks this student's entries in the results of a contest."""
        return "a-" + sha256(f"{self.digest} {self.id}".encode()).hexdigest()[:12]


class Assignment(NamedTuple):
    problem: str
    code: str  # the original problem's fingerprint
    seed: int
    keys: list[Key]
    scale: Scale = FORMAT_1
    gradebook: Gradebook | None = None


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
        best = cheaper(found, feasible) or feasible
        (draft / "brief.html").write_text(brief_html(variant, student, scale), encoding="utf-8")
        key = _key(variant, student, best, is_proved)
        make_folder(folder / "solutions")
        write_atomic(folder / "solutions" / f"{student.folder}.inp", designed_inp(model, best))
        target = folder / "students" / student.folder
        shutil.rmtree(target, ignore_errors=True)  # one that an interruption left out of the key
        draft.rename(target)
        return key


def _feasible_variant(
    problem: Problem, student: Student, seed: int, draft: Path
) -> tuple[Problem, Design]:
    rng = np.random.default_rng([seed, *sha256(student.id.encode()).digest()])
    largest = largest_design(problem.model)
    for share in SHARES:
        for name, data in variant_files(problem, largest, rng, share).items():
            (draft / name).write_bytes(data)
        variant = load_problem(draft)
        found: Design | None = confirm(variant.model, largest_design(variant.model))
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
        design=_in_words(variant.model, student, best),
    )


def _in_words(model: Model, student: Student, best: Design) -> str:
    if best.model:  # it has joints or break-pressure tanks, which only its file can show
        return f"see solutions/{student.folder}.inp"
    return "" if model.decisions.is_plain else design_words(model, best.choices)


def digest(variant: Problem) -> str:
    return sha256(b"".join(map(read_bytes, variant.inputs))).hexdigest()[:16]


def students_problem(folder: Path, key: Key, code: str) -> Problem:
    """The lecturer's copy, under the rules that it was issued with. `code` is the assignment's."""
    path = problem_path(folder, key)
    if not code.startswith(RELEASED_CODE):
        return load_problem(path)
    return under_released_rules(load_problem(path, days=read_spec(path).get("days", 0)))


def problem_path(folder: Path, key: Key) -> Path:
    return folder / "students" / key.student.folder / "problem.toml"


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
            key.design or " ".join(f"{mm:.10g}" for mm in key.diameter_mm),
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
        if (version := record.pop("format")) in range(1, KEY_FORMAT + 1):
            record["keys"] = [Key(**key) for key in record["keys"]]
            record["scale"] = (FORMAT_1 if version == 1 else FORMAT_2)._replace(
                **record.get("scale", {})
            )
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
