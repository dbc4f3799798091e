"""Values by node."""

import csv
from pathlib import Path

from wdnlab.files.spec import Spec


def read_nodes(path: Path, columns: dict[str, str]) -> Spec:
    """A table of nodes."""
    keys = {v: k + ("_l_s" if "demand" in k else "_m") for k, v in columns.items()}
    keys = keys or {"max_pressure_m": "max_pressure_m"}
    rows = csv.DictReader(path.read_text().splitlines())
    return {row["node"]: {key: float(row[name]) for name, key in keys.items()} for row in rows}
