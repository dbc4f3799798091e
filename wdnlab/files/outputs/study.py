"""A study's CSV file, which is both its result and the record that it resumes from."""

import csv
import json
from collections.abc import Sequence
from dataclasses import astuple
from hashlib import sha256
from pathlib import Path

import numpy as np

from wdnlab.files.outputs.writing import csv_text
from wdnlab.files.text import read_bytes
from wdnlab.model import InputError, Model

COLUMNS = "seed", "cost", "pipe_cost", "energy_cost", "evaluations", "study"
CURVE_POINTS = 50
WITH_CURVES = *COLUMNS[:-1], "curve_v1", "study"  # the columns of a study that has a budget
Row = tuple[tuple[str, ...], int, float | None, float | None, float | None, int, tuple[float, ...]]


def fingerprint(model: Model, *others: object) -> str:
    """A short code that changes with anything that could change a search's result.

    This is version 2. A change to what it lists needs another version, as studies store the code.
    """
    table, pumping, simulation = model.decisions, model.pumping, model.simulation
    options, prices = table.options, model.energy_prices
    parts = [
        (model.network.inp.text, model.weight, model.engine, astuple(model.settings), others),
        (table.rows.id, table.rows.leader, table.class_m - table.surge_m, table.allowed),
        (options.value, options.price, options.roughness),
        [(subject.name, subject.price) for subject in table.subjects],
        [(name, None if callable(x.bound) else x.bound) for name, x in model.applied.items()],
        [(x.kind, x.demand_m3_s, x.end_s) for x in model.scenarios.cases],
        [astuple(row.event) for row in model.scenarios.rows],
        model.scenarios.stored_m3,
        pumping and (pumping.source, pumping.min_head_m, pumping.max_head_m, pumping.heads_m),
        pumping
        and (pumping.energy_cost_per_m, pumping.reservoir_cost, pumping.reservoir_cost_per_m),
        simulation and simulation.cost_per_kwh,
        prices and (prices.prices, prices.period_s, prices.start_s),
    ]
    text = json.dumps(parts, default=lambda part: np.asarray(part).tolist())
    return "v2-" + sha256(text.encode()).hexdigest()[:10]


def study_csv(names: Sequence[str], rows: Sequence[Row], code: str) -> str:
    """A curve is one cell: its costs, with spaces between."""
    header = [*names, *(WITH_CURVES if rows[0][-1] else COLUMNS)]
    cells = (
        [*setting, *figures, *([" ".join(map(str, curve))] if curve else []), code]
        for setting, *figures, curve in rows
    )
    return csv_text(header, cells)


def read_study(path: Path, names: Sequence[str], code: str, has_curves: bool) -> list[Row]:
    """The rows that this same study has finished; none if there is no file yet."""
    text = read_bytes(path).decode("utf-8-sig", "replace") if path.exists() else ""
    cure = "Choose another file, or delete this one to start again."
    rows: list[Row] = []
    lines = csv.reader(text.splitlines())
    try:
        if text and next(lines) != [*names, *(WITH_CURVES if has_curves else COLUMNS)]:
            raise InputError(f"{path} is another study's file, or has been edited. {cure}")
        for *cells, own_code in filter(any, lines):
            curve = tuple(map(float, cells.pop().split())) if has_curves and cells else ()
            *setting, seed, cost, pipes, energy, evaluations = cells
            if own_code != code or len(setting) != len(names):
                raise InputError(f"{path} is a study of another problem or other options. {cure}")
            if has_curves and len(curve) != CURVE_POINTS:
                raise ValueError
            a, b, c = (float(cell) if cell else None for cell in (cost, pipes, energy))
            words = tuple(w.removeprefix("'") if "#" in w else w.lower() for w in setting)
            rows.append((words, int(seed), a, b, c, int(evaluations), curve))
    except InputError:
        raise
    except (ValueError, csv.Error):
        cure = "Delete that line, and its search will be repeated."
        raise InputError(
            f"{path}, line {lines.line_num}: this row is not complete. {cure}"
        ) from None
    return rows
