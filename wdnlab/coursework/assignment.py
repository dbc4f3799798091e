"""An assignment's folder: a problem for each student, and the lecturer's key to them."""

import json
import shutil
import tempfile
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wdnlab.coursework.brief import brief_html
from wdnlab.coursework.gradebook import Gradebook
from wdnlab.coursework.roster import Student
from wdnlab.coursework.scale import FORMAT_1, Scale
from wdnlab.coursework.variants import variant_files
from wdnlab.files.outputs.tables import csv_text
from wdnlab.files.outputs.writing import write_atomic
from wdnlab.files.problem.load import load_problem
from wdnlab.files.text import read_bytes
from wdnlab.model import Design, InputError, Problem
from wdnlab.objective import comparable_cost
from wdnlab.search.checks import cheaper, widest_design
from wdnlab.search.exact import prove, why_no_proof
from wdnlab.search.methods import optimize
from wdnlab.search.trees.branches import branches_of

FORMAT = 2  # of assignment.json; format 1 has no scale and no gradebook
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


def make_variant(
    problem: Problem, student: Student, seed: int, folder: Path, seconds: float, scale: Scale
) -> Key:
    """Write one student's folder, whole or not at all. It depends only on the seed and the ID."""
    draft = Path(tempfile.mkdtemp(prefix=".draft-", dir=folder))
    try:
        variant, feasible = _feasible_variant(problem, student, seed, draft)
        proof = (
            prove(variant, seconds) if branches_of(variant) or not why_no_proof(variant) else None
        )
        is_proved = bool(proof and proof.proved and proof.best)
        found = proof.best if proof else None
        if not is_proved:
            found = cheaper(found, optimize(variant, time_limit_s=seconds).best)
        (draft / "brief.html").write_text(brief_html(variant, student, scale), encoding="utf-8")
        key = _key(variant, student, cheaper(found, feasible) or feasible, is_proved)
        target = folder / "students" / student.folder
        shutil.rmtree(target, ignore_errors=True)  # one that an interruption left out of the key
        draft.chmod(target.parent.stat().st_mode)
        draft.rename(target)
        return key
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _feasible_variant(
    problem: Problem, student: Student, seed: int, draft: Path
) -> tuple[Problem, Design]:
    rng = np.random.default_rng([seed, *sha256(student.id.encode()).digest()])
    largest = widest_design(problem)
    for share in SHARES:
        for name, data in variant_files(problem, largest, rng, share).items():
            (draft / name).write_bytes(data)
        variant = load_problem(draft)
        found: Design | None = widest_design(variant)
        if not (found and found.feasible):
            found = optimize(variant, budget=TRIAL_BUDGET).best
        if found:
            return variant, found
    raise InputError(
        f"No feasible design was found for {problem.name}, even with its original demands and "
        "elevations. Check the problem with wdnlab optimize."
    )


def _key(variant: Problem, student: Student, best: Design, proved: bool) -> Key:
    pump = variant.pumping.pump_at(float(best.head_m)) if variant.pumping else None
    return Key(
        *student,
        optimum=round(float(best.total_cost), 2),
        objective=round(comparable_cost(variant, best.objective), 2),
        proved=proved,
        head_m=float(best.head_m) if variant.pumping else None,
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
    write_atomic(folder / "assignment.json", json.dumps({"format": FORMAT} | record, indent=1))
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
        if (version := record.pop("format")) in (1, FORMAT):
            record["keys"] = [Key(**key) for key in record["keys"]]
            record["scale"] = Scale(**record["scale"]) if version > 1 else FORMAT_1
            record["gradebook"] = (book := record.get("gradebook")) and Gradebook(**book)
            return Assignment(**record)
    except (ValueError, TypeError, KeyError, AttributeError):
        raise InputError(
            f"{path} is damaged. Run wdnlab assign again, with a new folder."
        ) from None
    raise InputError(
        f"{path} is in format {version}, but this wdnlab reads only formats up to {FORMAT}. "
        "Upgrade wdnlab."
    )
