"""A design that someone has saved: as a table of pipes and diameters, or in an EPANET file."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wdnlab.files.checks import listed
from wdnlab.files.inp import read_network
from wdnlab.files.tables.design import read_design_table
from wdnlab.files.tables.sheets import read_sheets
from wdnlab.files.text import decode, read_bytes
from wdnlab.model import Array, InputError, Network, Problem
from wdnlab.model.units import INCH_MM

SUFFIXES = ".inp", ".csv", ".xlsx", ".txt"
NEAR_M = 5e-4  # a diameter this near a size is that size: EPANET and people round
MISTAKEN = {"inches": INCH_MM, "metres": 1000, "centimetres": 10, "millimetres": 1 / INCH_MM}


class Choice(NamedTuple):
    diameter_m: Array
    head_m: float | None  # None where the file gives none that is on offer
    not_on_sale: list[str]  # the pipes
    notices: list[str]


def read_design(problem: Problem, path: Path) -> Choice:
    """Only the diameters and the head are taken. A notice names whatever else differs."""
    notices: list[str] = []
    read = _from_inp if _is_inp(path) else read_design_table
    by_pipe, head_m = read(problem, path, notices)
    if missing := [pipe for pipe in problem.pipe_ids if pipe not in by_pipe]:
        raise InputError(f"{path} gives no diameter for pipe {listed(missing)}. Add it.")
    diameter_m = np.array([by_pipe[pipe] for pipe in problem.pipe_ids])
    diameter_m = _in_the_unit_meant(problem, path, diameter_m, notices)
    for at in np.flatnonzero((diameter_m == 0) & ~problem.optional):
        raise InputError(f"{path}: pipe {problem.pipe_ids[at]} must be built. Give it a diameter.")
    for at in np.flatnonzero(~(diameter_m < 10) | (diameter_m < 1e-3) & (diameter_m != 0)):
        pipe = problem.pipe_ids[at]
        raise InputError(
            f"{path}: pipe {pipe} cannot be {1000 * diameter_m[at]:g} mm wide. Check its unit."
        )
    odd: list[str] = []
    if problem.catalogue:
        sizes_m = problem.catalogue.options_m
        nearest_m = sizes_m[np.abs(diameter_m[:, None] - sizes_m).argmin(axis=1)]
        is_near = np.abs(nearest_m - diameter_m) <= NEAR_M
        diameter_m = np.where(is_near, nearest_m, diameter_m)
        odd = np.array(problem.pipe_ids)[~is_near].tolist()
    return Choice(diameter_m, _on_offer(problem, head_m, notices), odd, notices)


def _is_inp(path: Path) -> bool:
    """Notepad and mail programs add .txt to a name."""
    section = re.compile(r"^[ \t]*\[PIPES\]", re.IGNORECASE | re.MULTILINE)
    return path.suffix.lower() == ".inp" or bool(section.search(decode(read_bytes(path))[0]))


def _in_the_unit_meant(problem: Problem, path: Path, read_m: Array, notices: list[str]) -> Array:
    """Diameters that are all on sale only in another unit are in it, unless the file says not."""

    def on_sale(diameter_m: Array) -> bool:
        gaps_m = np.abs(diameter_m[diameter_m != 0, None] - problem.sizes.diameter_m)
        return bool((gaps_m.min(axis=1) <= NEAR_M).all())

    if not problem.catalogue or on_sale(read_m):
        return read_m
    units = [unit for unit, factor in MISTAKEN.items() if on_sale(factor * read_m)]
    if len(units) != 1:
        return read_m
    cells = (str(cell) for sheet in read_sheets(path) for row in sheet.rows for cell in row.cells)
    says_mm = (re.search(r"(?<![a-z])(?:mm|mill?[ií]met)", cell.lower()) for cell in cells)
    if _is_inp(path) or units == ["millimetres"] or any(says_mm):
        raise InputError(
            f"{path}: its diameters are not on sale in the file's own unit, but would be in "
            f"{units[0]}. Correct the figures, or the unit."
        )
    notices[:] = [notice for notice in notices if "names no unit" not in notice]
    notices.append(f"{path} names no unit. It was read in {units[0]}, as those sizes are on sale.")
    return MISTAKEN[units[0]] * read_m


def _on_offer(problem: Problem, head_m: float | None, notices: list[str]) -> float | None:
    if head_m is None or not (pumping := problem.pumping):
        return None
    offered_m = (
        pumping.heads_m
        if pumping.pumps
        else np.clip([head_m], pumping.min_head_m, pumping.max_head_m)
    )
    nearest_m = float(offered_m[np.abs(offered_m - head_m).argmin()])
    if abs(nearest_m - head_m) <= 0.01:
        return nearest_m
    notices.append(f"A head of {head_m:.6g} m is not on offer, and was ignored.")
    return None


def _from_inp(
    problem: Problem, path: Path, notices: list[str]
) -> tuple[dict[str, float], float | None]:
    own = problem.network
    saved = read_network(path)
    optional = set(np.array(problem.pipe_ids)[problem.optional].tolist())
    links = zip(saved.link_ids, saved.diameter_m.tolist(), saved.is_open, strict=True)
    by_pipe = {
        link: 0.0 if link in optional and (not is_open or diameter_m < 1e-3) else diameter_m
        for link, diameter_m, is_open in links
    }
    levels_m = dict(zip(saved.source_ids, saved.source_head_m.tolist(), strict=True))
    lift_m = 0.0
    if pumping := problem.pumping:
        before_m = own.source_head_m[pumping.source]
        lift_m = float(levels_m.get(own.source_ids[pumping.source], before_m) - before_m)
    if changes := list(_changes(problem, saved)):
        notices.append(f"{path} changes {'; '.join(changes)}. Those changes were ignored.")
    return by_pipe, lift_m if abs(lift_m) > 1e-3 else None


def _changes(problem: Problem, saved: Network) -> Iterator[str]:
    own = problem.network
    pumped = own.source_ids[problem.pumping.source] if problem.pumping else None
    sized = set(problem.pipe_ids)
    is_priced = problem.catalogue is not None and problem.catalogue.roughness is not None
    same_hour = saved.inp.hour == own.inp.hour or saved.schedule.start_s == own.schedule.start_s
    for what, ids, field, tolerance, free in (
        ("the demand of", "junction_ids", "demand_m3_s", 1e-5 if same_hour else np.inf, ()),
        ("the elevation of", "junction_ids", "elevation_m", 0.01, ()),
        ("the level of", "source_ids", "source_head_m", 0.01 if same_hour else np.inf, (pumped,)),
        ("the length of pipe", "link_ids", "length_m", 0.01, ()),
        ("the roughness of pipe", "link_ids", "roughness", 1e-6, sized if is_priced else ()),
        ("the diameter of", "link_ids", "diameter_m", NEAR_M, sized),
    ):
        theirs = dict(zip(getattr(saved, ids), getattr(saved, field), strict=True))
        pairs = zip(getattr(own, ids), getattr(own, field), strict=True)
        if names := [
            name
            for name, value in pairs
            if name not in free and abs(theirs.get(name, value) - value) > tolerance
        ]:
            yield f"{what} {listed(names, 3)}"
    if saved.formula != own.formula:
        yield "the head-loss formula"
    is_open = dict(zip(saved.link_ids, saved.is_open, strict=True))
    optional = set(np.array(problem.pipe_ids)[problem.optional].tolist())
    if same_hour and (
        switched := [
            link
            for link, was_open in zip(own.link_ids, own.is_open, strict=True)
            if link not in optional and is_open.get(link, was_open) != was_open
        ]
    ):
        yield f"the status of {listed(switched, 3)}"
    if other := sorted({*saved.link_ids} ^ {*own.link_ids} | {*saved.node_ids} ^ {*own.node_ids}):
        yield f"the layout, at {listed(other, 3)}"
