"""A student's variant of a problem: the files of a problem folder, with other numbers in them.

The variant states all that the original states, so any problem can be set.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from numpy.random import Generator

from wdnlab.compat import RELEASED_RULES
from wdnlab.evaluation import tightest
from wdnlab.files.inp import read_network
from wdnlab.files.inp.lines import Line, spelled
from wdnlab.files.inp.writer import file_text, with_legal_ids
from wdnlab.files.outputs.designed import designed_lines, saved_encoding
from wdnlab.files.text import read_bytes
from wdnlab.hydraulics.toolkit import Epanet
from wdnlab.loading.spec import FORMAT, PROBLEM
from wdnlab.model import Array, Design, Model, Network
from wdnlab.model.units import DAY_S
from wdnlab.problem import Problem, Spec
from wdnlab.problem.options import READING
from wdnlab.report.units import units_of

DEMAND, TOTAL = 0.45, 0.2  # the maximum change in one junction's demand, and in the total
MAX_RISE_M = 5.0  # in a customer's elevation; but at most a quarter of the pressure to spare
PRICE, TILT, JITTER = 0.15, 0.15, 0.04  # in all prices; in their exponent against size; in each
NOT_HANDED_OUT = "format", "name", "description", "network", "reference_cost", "survey"
HEADINGS = {"H-W": "C", "D-W": "roughness_mm", "C-M": "Manning n"}


def variant_files(
    problem: Problem, largest: Design, rng: Generator, share: float
) -> dict[str, bytes]:
    """Each file by name. `share` scales the changes that could make the problem infeasible.

    Every new pipe is given the largest diameter. No comment or known cost is kept.
    """
    files = {"network.inp": _network(problem, largest, rng, share)}
    spec = _statement(problem)
    if problem.catalogue and not problem.offers:  # a list with groups or classes is only copied
        files["catalog.csv"] = _catalogue(problem, rng).encode()
        spec = {key: spec[key] for key in spec if key not in [flag.key for flag in READING]}
        spec["catalog"] = "catalog.csv"
    top = {"format": FORMAT, "name": problem.name, "network": "network.inp"}
    files["problem.toml"] = tomli_w.dumps(top | _with_copies(spec, files)).encode()
    return files


def _statement(problem: Problem) -> Spec:
    """The keys of problem.toml. What the original only implied must now be written down."""
    stated, model = problem.spec, problem.model
    spec = {key: stated[key] for key in PROBLEM if key in stated and key not in NOT_HANDED_OUT}
    spec |= _pumping(problem)
    if problem.reference and spec.get("hour") != "all":
        spec["exemptions"] = True
    if model.energy_prices and "energy" not in spec:
        spec["energy"] = {"tariff": "file"}
    if model.simulation and "continued" not in model.scenarios.kinds:
        spec["days"] = 0
    elif model.simulation and stated.get(RELEASED_RULES):
        spec["days"] = model.scenarios.end_s / DAY_S
    old_pipes = stated.get("old_pipes", model.pipe_ids)  # a survey may have pipes with no size yet
    if new := [pipe for pipe in model.pipe_ids if pipe not in old_pipes]:
        group = {"name": "new pipes", "pipes": new, "upgrade": ["new"]}
        spec["groups"] = [*spec.get("groups", []), group]
    return spec


def _network(problem: Problem, largest: Design, rng: Generator, share: float) -> bytes:
    model, filed = problem.model, _as_filed(problem)
    network = model.network
    with Epanet(filed.inp.text) as epanet:
        length_m = epanet.units().length_m
    margin_m = tightest(model, largest, "pressure").margin[:, network.schedule.is_customer]
    spare_m = max(margin_m.min(initial=100), 2)
    rise = share * min(spare_m / 4, MAX_RISE_M) * rng.uniform(-1, 1, len(network.junction_ids))
    rise *= network.schedule.is_customer / length_m
    changes = zip(rise.round(1), _demand_factors(model, rng, share), strict=True)
    by_junction = dict(zip(network.junction_ids, changes, strict=True))
    encoding = saved_encoding(filed)
    varied = [_varied(line, by_junction) for line in _start_lines(model, filed) if line.words]
    return (file_text(with_legal_ids(list(filter(None, varied)), encoding)) + "\n").encode(encoding)


def _as_filed(problem: Problem) -> Network:
    """The network from its time 0, before a feature such as growth has changed its file."""
    network = problem.spec["network"] if problem.spec.get("is_edited") else problem.network
    if isinstance(network, Path):
        network = read_network(network, problem.spec.get("hour"), problem.spec.get("duration"))
    return replace(network, inp=network.inp._replace(hour=0.0))


def _start_lines(model: Model, filed: Network) -> list[Line]:
    """The file that a student starts from: old pipes are kept, and new ones are the largest."""
    table = model.decisions.pipes
    place = {name: link for link, name in enumerate(filed.link_ids)}
    links = np.array([place[pipe] for pipe in model.pipe_ids], dtype=np.intp)
    is_keep = table.options.name == "keep"
    choices = np.where(is_keep.any(axis=1), is_keep.argmax(axis=1), table.last)
    start = replace(model, network=filed, decisions=replace(table, link=links))
    return designed_lines(start, choices, 0.0)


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
