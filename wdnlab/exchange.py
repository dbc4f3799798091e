"""WNTR's `WaterNetworkModel`, in and out. WNTR is slow to import, so it loads on first use."""

import re
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from wdnlab.compat import taken_back
from wdnlab.evaluation import evaluate
from wdnlab.evaluation.limits import margins_of
from wdnlab.files.checks import check_duration, listed
from wdnlab.files.inp.lines import Line, aliases, rows, safe_text, split_lines, with_rows
from wdnlab.files.inp.network import parse_network
from wdnlab.files.inp.times import Hour
from wdnlab.files.inp.versions import with_plain_pressure
from wdnlab.files.inp.writer import file_text, with_legal_ids
from wdnlab.files.outputs.designed import designed_lines
from wdnlab.hydraulics.toolkit import Epanet
from wdnlab.loading.load import load_problem
from wdnlab.model import Design, InputError, Model, Network
from wdnlab.problem import Problem
from wdnlab.verification import as_built

if TYPE_CHECKING:
    from wntr.network import WaterNetworkModel

AGREEMENT_M = 0.01


def from_wntr(model: "WaterNetworkModel", *, hour: Hour = None, **overrides: Any) -> Problem:
    """Make a design problem from a WNTR model. The keywords are the same as for `load_problem`."""
    duration = overrides.pop("duration", None)
    duration = None if duration is None else check_duration(duration, "duration")
    network = _network(model, "all" if hour is None else hour, duration)
    if leaks := [name for name, node in model.nodes() if getattr(node, "leak_area", 0)]:
        said = f"EPANET cannot solve WNTR's leaks, so those at {listed(leaks)} are left out. "
        said += "If the design must supply them, give them as emitters."
        warnings.warn(said, stacklevel=2)
        network = replace(network, notices=(*network.notices, said))
    return load_problem(network, **overrides)


def to_wntr(problem: Problem, design: Design) -> "WaterNetworkModel":
    """Return a new WNTR model with the design in it. EPANET solves the model as a check.

    WNTR splits words at spaces, so a space in an ID becomes an underscore.
    """
    built, design = as_built(*taken_back(problem, design))
    lines = designed_lines(built, design.choices, float(design.head_m))
    lines = with_legal_ids(lines, "utf-8", spaces=False)
    model = _read(_plain_text(lines), problem.name)
    links = rows(lines, "PIPES", "PUMPS", "VALVES")
    for link, diameter_m in zip(built.sized, design.diameter_m.tolist(), strict=False):
        if diameter_m > 0:  # to more decimals than EPANET writes
            model.get_link(links[link].words[0]).diameter = diameter_m
    _add_prose(model, lines)
    _add_categories(model, lines)
    _check_copy(_network(model), built, design)
    return model


def _check_copy(copy: Network, built: Model, design: Design) -> None:
    """Refuse WNTR's copy of a designed network unless it has the design's pressures and demands."""
    name = built.network.inp.path.name
    limits = tuple(limit for limit in built.normal.limits if limit.quantity.in_states)
    others = np.arange(len(built.sized), len(built.decisions))  # the copy has its pipes already
    table = replace(built.decisions.taking(others), classify=None, subjects=())
    fixed = replace(built.normal, network=copy, decisions=table, limits=limits, costs=())
    fixed = replace(fixed, pumping=None, engine="epanet")
    solved = evaluate(fixed, design.choices[others], mends=False)
    margins = margins_of(fixed, solved)
    gap_m = np.abs(solved.pressure_m - design.pressure_m[: len(fixed.cases)]).max()
    gap_m = max([gap_m, *(-margin.min(initial=0) for margin in margins.values())])
    if design.feasible and not (solved.converged and gap_m < AGREEMENT_M):
        raise InputError(
            f"In WNTR's copy of {name}, EPANET finds pressures up to {gap_m:.3g} m from the "
            "design's. If the design was made for another problem, give the result of verify. "
            "Otherwise, look for controls or valves that can have more than one stable state."
        )
    if not np.allclose(copy.demand_m3_s, built.network.demand_m3_s, rtol=1e-3, atol=1e-6):
        raise InputError(
            f"WNTR changes this design: its copy of {name} has other demands. Check its patterns."
        )


def _network(model: "WaterNetworkModel", hour: Hour = None, hours: float | None = None) -> Network:
    from wntr.epanet import InpFile

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.inp"
        InpFile().write(str(path), model, units=model.options.hydraulic.inpfile_units)
        raw = _with_categories(model, path.read_bytes())
    return parse_network(raw, Path(model.name or "WNTR model"), hour, hours)


def _with_categories(model: "WaterNetworkModel", raw: bytes) -> bytes:
    """WNTR writes a demand's category only where a junction has several."""
    lines = split_lines(raw.decode(errors="replace"))
    own = {line.words[0]: line.words[2:] for line in rows(lines, "JUNCTIONS")}
    added = [
        Line(0, "DEMANDS", (name, *own[name]), f" ;{' '.join(str(demands[0].category).split())}")
        for name, junction in model.junctions()
        if len(demands := junction.demand_timeseries_list) == 1 and demands[0].category
    ]
    return file_text(with_rows(lines, "DEMANDS", added)).encode() if added else raw


def _add_categories(model: "WaterNetworkModel", lines: list[Line]) -> None:
    """Each is the comment on its demand's row. EPANET leaves out a demand of 0."""
    names: dict[str, list[str | None]] = {}
    for line in rows(lines, "DEMANDS"):
        if not line.has(0, "MULT") and float(line.words[1]):
            names.setdefault(line.words[0], []).append(line.text.partition(";")[2].strip() or None)
    for junction, categories in names.items():
        demands = [x for x in model.get_node(junction).demand_timeseries_list if x.base_value]
        for demand, category in zip(demands, categories, strict=False):
            demand.category = category


def _plain_text(lines: list[Line]) -> str:
    """The network in EPANET's own words. WNTR misreads much that people write, such as 30 MIN."""
    lines = with_plain_pressure(lines, is_newer=False, kpa=False)
    rules = [line for line in rows(lines, "RULES") if line.has(0, "RULE")]
    if len({line.words[1] for line in rules}) < len(rules):  # WNTR refuses a repeated name
        renamed = {line: line.with_word(1, str(place)) for place, line in enumerate(rules, 1)}
        lines = [renamed.get(line, line) for line in lines]
    real = {alias: word for word, alias in aliases(lines).items()}
    with Epanet(safe_text(lines)) as epanet:
        return re.sub(r"\S+", lambda word: real.get(word[0], word[0]), epanet.saved_text())


def _add_prose(model: "WaterNetworkModel", lines: list[Line]) -> None:
    """The title and the tags, which EPANET's toolkit does not keep."""
    model.title = [line.text.strip() for line in rows(lines, "TITLE")]
    tags = {(tag.words[0].upper(), *tag.words[1:2]): tag.words[2:] for tag in rows(lines, "TAGS")}
    for kind, elements in ("NODE", model.nodes()), ("LINK", model.links()):
        for name, element in elements:
            element.tag = " ".join(tags.get((kind, name), ())) or None


def _read(text: str, name: str) -> "WaterNetworkModel":
    from wntr.epanet import InpFile

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder) / "model.inp"
        path.write_text(text, encoding="utf-8")
        try:
            model = InpFile().read(str(path))
        except Exception as error:  # WNTR's reader raises errors of many kinds
            cure = "Save the design as an .inp file instead."
            raise InputError(f"WNTR cannot represent {name} ({error}). {cure}") from error
    model.name = name
    return model
