"""A design that someone has saved: as a table of diameters or of works, or in an EPANET file."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wdnlab.files.checks import DIAMETER_MM, listed, quantity, suggestion
from wdnlab.files.inp import read_network
from wdnlab.files.tables.columns import numbers
from wdnlab.files.tables.elements import PIPE
from wdnlab.files.tables.sheets import Row, read_sheets, text_of
from wdnlab.files.tables.spelling import LENGTH, PRESSURE, Column, plain
from wdnlab.files.tables.table import Layout, Table, read_table
from wdnlab.files.text import decode, read_bytes
from wdnlab.hydraulics.toolkit import TIME_OF_DAY, Epanet
from wdnlab.model import NUMBER, Array, InputError, Network, Problem, shown
from wdnlab.model.decisions import new_pipes
from wdnlab.model.units import DAY_S, INCH_MM

SUFFIXES = ".inp", ".csv", ".xlsx", ".txt"
NEAR_M = 5e-4  # a diameter this near a size is that size: EPANET and people round
MISTAKEN = {"inches": INCH_MM, "metres": 1000, "centimetres": 10, "millimetres": 1 / INCH_MM}
DIAMETER = Column("diameter", r"^(?!outside).*\b(?:diam\w*|size|d)\b", LENGTH)
HEAD = Column("head", r"^(?:pump(?:ing)? )?(?:head|h)(?: m| ft| psi)?$", PRESSURE)
PUMP = Column("pump", r"^pump(?: (?:no|number))?$")
ITEM = Column("item", r"^item$")  # as in a bill of materials
LAYOUT = Layout(
    (PIPE, HEAD, PUMP, DIAMETER, ITEM),
    lambda names: names >= {PIPE.name, DIAMETER.name},
    "each pipe and its diameter, such as pipe,diameter_mm",
    is_partial=True,
    bare=("pipe", "diameter (mm)"),
)
NEAR = 2e-3  # a figure within this share of an option's is that option
ID, CHOICE = Column("id", r"^(?:id|pipe|decision)$"), Column("choice", r"^(?:choice|action|work)$")
CHOICES = Layout((ID, CHOICE), lambda names: len(names) == 2, "each choice, as id,choice")


class Choice(NamedTuple):
    diameter_m: Array
    head_m: float | None  # None where the file gives none that is available
    not_on_sale: list[str]  # the pipes
    notices: list[str]


def read_design(problem: Problem, path: Path) -> Choice:
    """Only the diameters and the head are taken. A notice names whatever else differs."""
    notices: list[str] = []
    if problem.works:
        values = (
            choices_in(problem, path) if _is_inp(path) else read_choices(problem, path, notices)
        )
        return Choice(values, None, [], notices)
    read = _from_inp if _is_inp(path) else _from_table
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
            f"{path}: pipe {pipe} cannot have a diameter of {1000 * diameter_m[at]:g} mm. Check "
            "the unit."
        )
    odd: list[str] = []
    if problem.catalogue:
        sizes_m = problem.catalogue.options_m
        nearest_m = sizes_m[np.abs(diameter_m[:, None] - sizes_m).argmin(axis=1)]
        is_near = np.abs(nearest_m - diameter_m) <= NEAR_M
        diameter_m = np.where(is_near, nearest_m, diameter_m)
        odd = np.array(problem.pipe_ids)[~is_near].tolist()
    return Choice(diameter_m, _available_head(problem, head_m, notices), odd, notices)


def _is_inp(path: Path) -> bool:
    """Notepad and mail programs add .txt to a name."""
    section = re.compile(r"^[ \t]*\[PIPES\]", re.IGNORECASE | re.MULTILINE)
    return path.suffix.lower() == ".inp" or bool(section.search(decode(read_bytes(path))[0]))


def _in_the_unit_meant(problem: Problem, path: Path, read_m: Array, notices: list[str]) -> Array:
    """Diameters that match the catalogue only in another unit are in it, unless one is named."""

    def available(diameter_m: Array) -> bool:
        gaps_m = np.abs(diameter_m[diameter_m != 0, None] - problem.sizes.diameter_m)
        return bool((gaps_m.min(axis=1) <= NEAR_M).all())

    if not problem.catalogue or available(read_m):
        return read_m
    units = [unit for unit, factor in MISTAKEN.items() if available(factor * read_m)]
    if len(units) != 1:
        return read_m
    cells = (str(cell) for sheet in read_sheets(path) for row in sheet.rows for cell in row.cells)
    says_mm = (re.search(r"(?<![a-z])(?:mm|mill?[ií]met)", cell.lower()) for cell in cells)
    if _is_inp(path) or units == ["millimetres"] or any(says_mm):
        raise InputError(
            f"{path}: the diameters are not in the catalogue in the file's own unit, but they "
            f"would be in {units[0]}. Correct the numbers, or the unit."
        )
    notices[:] = [notice for notice in notices if "names no unit" not in notice]
    notices.append(f"{path} names no unit. It was read in {units[0]}, to match the catalogue.")
    return MISTAKEN[units[0]] * read_m


def _available_head(problem: Problem, head_m: float | None, notices: list[str]) -> float | None:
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
    notices.append(f"A head of {head_m:.6g} m is not available, so it was ignored.")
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


def _from_table(
    problem: Problem, path: Path, notices: list[str]
) -> tuple[dict[str, float], float | None]:
    """The diameter of each pipe by ID, and the head if a row or a column gives it or a pump."""
    table = read_table(path, LAYOUT._replace(ids=frozenset(problem.pipe_ids)), notices)
    place = table.found[PIPE.name][0]
    pipe_named = _pipe_finder(problem)
    by_pipe = {}
    given = _in_columns(table)
    if ITEM.name in table.found:
        kinds = [(text_of(row.cell(table.found[ITEM.name][0])), row) for row in table.rows]
        pumps = [text_of(row.cell(place)) for kind, row in kinds if kind == "pump"]
        given |= {PUMP.name: float(pumps[0])} if pumps and pumps[0].isdigit() else {}
        table = table._replace(rows=[row for kind, row in kinds if kind == "pipe"])
        by_pipe = {
            pipe: 0.0
            for pipe, optional in zip(problem.pipe_ids, problem.optional, strict=True)
            if optional
        }
    rows: dict[str, Row] = {}
    for row in table.rows:
        pipe = pipe_named(text_of(row.cell(place)))
        if pipe in rows:
            raise table.fault(row, place, "appears twice. Keep one row for each pipe.")
        if pipe:
            rows[pipe] = row
        else:
            given |= _in_row(problem, table, row)
    diameters_m = numbers(table._replace(rows=list(rows.values())), DIAMETER, assume_unit=True)
    if others := [pipe for pipe in rows if pipe not in problem.pipe_ids]:
        notices.append(f"{path}: ignored pipes that are not to be sized: {listed(others)}.")
    return by_pipe | dict(zip(rows, diameters_m.tolist(), strict=True)), _head_m(
        problem, path, given
    )


def _pipe_finder(problem: Problem) -> Callable[[str], str | None]:
    """From an ID as it is written to the link that it means, if only one can be meant."""
    known = set(problem.network.link_ids)
    loose: dict[str, list[str]] = {}
    for link in known:
        loose.setdefault(_loosely(link), []).append(link)

    def find(written: str) -> str | None:
        plainer = written.removeprefix("'"), re.sub(r"[.,]0+$|^(?i:p(?:ipe)? ?)", "", written)
        alike = loose.get(_loosely(written), [])
        forms = written, *plainer, *(alike if len(alike) == 1 else [])
        return next((form for form in forms if form in known), None)

    return find


def _loosely(pipe: str) -> str:
    """
    >>> [_loosely(name) for name in ("P1", "p-1", "Pipe 1", "1")]
    ['1', '1', '1', '1']
    """
    return re.sub(r"^p(?:ipe)?[ _-]?", "", pipe.lower())


def _in_columns(table: Table) -> dict[str, float]:
    given: dict[str, float] = {}
    for column in (column for column in (HEAD, PUMP) if column.name in table.found):
        values = {x for x in numbers(table, column, True, blanks=True).tolist() if x == x}
        if len(values) > 1:
            raise InputError(f"{table.path} gives more than one {column.name}. Keep one.")
        given |= dict(zip([column.name], values, strict=False))
    return given


def _in_row(problem: Problem, table: Table, row: Row) -> dict[str, float]:
    """A row such as head,12.5, whose figure stands in the column of diameters."""
    place = table.found[PIPE.name][0]
    written = text_of(row.cell(place))
    for column in HEAD, PUMP:
        if re.search(column.pattern, plain(written)):
            alone = table._replace(rows=[row], headings=[written] * len(table.headings))
            figure = column._replace(name=DIAMETER.name)
            return {column.name: float(numbers(alone, figure, assume_unit=True)[0])}
    if re.search(r"\b(?:total|cost|sum)\b", plain(written)):
        return {}
    cure = suggestion(written, problem.pipe_ids, f"It has {listed(problem.pipe_ids)}.")
    raise table.fault(row, place, f"is not a pipe of {problem.name}. {cure}")


def _head_m(problem: Problem, path: Path, given: dict[str, float]) -> float | None:
    if PUMP.name not in given or not problem.pumping:
        return given.get(HEAD.name)
    heads_m = {pump.number: pump.head_m for pump in problem.pumping.pumps}
    if given[PUMP.name] not in heads_m:
        raise InputError(
            f"{path}: there is no pump {given[PUMP.name]:g}. Give an available pump, or a head."
        )
    return heads_m[int(given[PUMP.name])]


def value_of(problem: Problem, row: int, text: str, where: str) -> float:
    """The option that some words name: an action, with a size in mm, a volume or a height."""
    works, tanks = problem.works, problem.network.tanks
    assert works
    options, element = works.options.pick(row), works.element[row]
    action, *rest = re.split(r"[ :]*(?=[\d.])", text.strip().lower(), maxsplit=1)
    figure = "".join(rest)
    figures = 1000 * problem.sizes.options_m[options.size]
    if works.subject[row] in ("tank", "height"):
        depth_m = tanks.max_level_m[element] - tanks.min_level_m[element]
        is_tank = works.subject[row] == "tank"
        figures = np.pi / 4 * options.value**2 * depth_m if is_tank else options.value - depth_m
        figure = re.sub(r" *m3?$", "", figure)
    fits = options.exists & ((options.action == action) | (not action))
    if figure:
        fits &= np.isclose(figures, quantity(figure, DIAMETER_MM, NUMBER, where), NEAR, 1e-6)
    if fits.sum() != 1:
        actions = listed(list(dict.fromkeys(options.action[options.exists].tolist())))
        raise InputError(
            f"{where}: {shown(text)} is not one option of {problem.decision_ids[row]}. Give "
            f"{actions}, with a size that is in the price list where one is needed: duplicate 300."
        )
    return float(options.value[fits][0])


def read_choices(problem: Problem, path: Path, notices: list[str]) -> Array:
    """A table of id,choice. A pipe or a tank that it leaves out is kept, or is not built."""
    table = read_table(path, CHOICES, notices)
    (ids, *_), (choices, *_) = table.found[ID.name], table.found[CHOICE.name]
    values = problem.own_diameter_m
    rows = {name: row for row, name in enumerate(problem.decision_ids)}
    for row in table.rows:
        if (at := rows.pop(text_of(row.cell(ids)), None)) is None:
            raise table.fault(row, ids, "is listed twice, or is not a decision. Remove the row.")
        where = f"{table.sheet.where} {row.line}"
        values[at] = value_of(problem, at, text_of(row.cell(choices)), where)
    return values


def choices_in(problem: Problem, path: Path) -> Array:
    """The works that turn the problem's network into a saved one."""
    works, own, saved = problem.works, problem.network, read_network(path, "all")
    assert works
    values, new = problem.own_diameter_m, new_pipes(problem)
    links = {name: link for link, name in enumerate(saved.link_ids)}
    added = {_ends(saved, links[name]): links[name] for name in links.keys() - {*own.link_ids}}
    for row, link in enumerate(problem.sized.tolist()):
        options, at = works.options.pick(row), links.get(own.link_ids[link])
        twin = added.get(_ends(own, link))
        is_pair = options.action == "duplicate"
        fits = options.exists & (is_pair == (twin is not None)) & (at is not None)
        laid = (at or 0) if twin is None else twin
        bore_m = np.where(is_pair, new.diameter_m[row, options.size], options.bore_m)
        roughness = np.where(is_pair, new.roughness[row, options.size], options.roughness)
        is_built = saved.is_open[laid] or not problem.optional[row]
        fits &= np.isclose(bore_m, saved.diameter_m[laid] * is_built, NEAR)
        fits &= np.isclose(roughness, saved.roughness[laid], NEAR) | (bore_m == 0)
        if not fits.any():
            raise InputError(
                f"{path}: pipe {own.link_ids[link]} is none of the works that {problem.name} "
                "offers. Give the same --upgrade and price lists as when it was saved."
            )
        values[row] = options.value[fits][0]
    for row in range(len(problem.sized), len(values)):
        values[row] = _other_value(problem, saved, row, values[row])
    if problem.timetable:
        values[works.rows("hour")] = _hours(problem, saved, path).ravel()
    return values


def _ends(network: Network, link: int) -> frozenset[str]:
    return frozenset(network.node_ids[ends[link]] for ends in (network.start, network.end))


def _other_value(problem: Problem, saved: Network, row: int, otherwise: float) -> float:
    works, own = problem.works, problem.network
    assert works
    element, options = works.element[row], works.options.value[row]
    if works.subject[row] == "hour" or own.tank_ids[element] not in saved.tank_ids:
        return otherwise
    tank = saved.tank_ids.index(own.tank_ids[element])
    value = np.sqrt(4 / np.pi * saved.tanks.area_m2[tank])
    if works.subject[row] == "height":
        value = options[-1] + saved.tanks.bottom_m[tank] - own.tanks.bottom_m[element]
    nearest = options[np.abs(options - value).argmin()]
    return float(nearest if np.isclose(nearest, value, NEAR) else value)


def _hours(problem: Problem, saved: Network, path: Path) -> Array:
    """Each hour takes the setting of the pump's last control before it."""
    assert problem.timetable
    clock_s = problem.timetable.clock_s(problem.network.schedule.clock_s)
    with Epanet(saved.inp.text) as epanet:
        controls = epanet.controls()
    found = []
    for name in (problem.network.link_ids[link] for link in problem.timetable.pumps):
        own = [each for each in controls if saved.link_ids[each.link - 1] == name]
        if not own or any(each.kind != TIME_OF_DAY for each in own):
            raise InputError(
                f"{path}: pump {name} is not switched by the time of day alone. "
                "Leave out --max-starts."
            )
        since_s = (clock_s[:, None] - np.array([each.value for each in own])) % DAY_S
        found.append([own[last].setting > 0 for last in since_s.argmin(axis=1)])
    return np.array(found, dtype=float)
