"""The public benchmarks: our statement of each problem, paired with a folder of its data."""

import tomllib
from pathlib import Path

from wdnlab.loading.build import whole_problem
from wdnlab.loading.spec import PROBLEM, checked_table
from wdnlab.problem import Problem

PROBLEMS = Path(__file__).parent / "problems"


def load_benchmark(folder: Path) -> Problem:
    """The folder's own problem.toml, and over it any of ours that is named after the folder."""
    name = folder.resolve().name
    paths = [path for path in (folder / "problem.toml", PROBLEMS / f"{name}.toml") if path.exists()]
    keys = {k: v for path in paths for k, v in tomllib.loads(path.read_text("utf-8")).items()}
    spec = checked_table(keys, PROBLEM, f"{paths[-1]}: ", folder)
    is_whole = spec.get("hour") == "all"
    return whole_problem(
        spec | {"name": name}, paths[-1], (None, None, False), "auto", {}, is_whole
    )
