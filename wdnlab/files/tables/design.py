"""A table of pipes and their diameters. A row or a column may also give the head or the pump."""

import re
from collections.abc import Callable
from pathlib import Path

from wdnlab.files.checks import listed, suggestion
from wdnlab.files.tables.columns import numbers
from wdnlab.files.tables.headings import LENGTH, PRESSURE, Column, plain
from wdnlab.files.tables.sheets import Row, text_of
from wdnlab.files.tables.table import Layout, Table, read_table
from wdnlab.model import InputError, Problem

PIPE = Column(
    "pipe", r"^(?:(?:pipes?|links?|tubo|trecho|tramo|tuberia)(?: (?:id|no|number|name))?|id)$"
)
DIAMETER = Column("diameter", r"\b(?:diam\w*|size|d)\b", LENGTH)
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


def read_design_table(
    problem: Problem, path: Path, notices: list[str]
) -> tuple[dict[str, float], float | None]:
    """The diameter of each pipe by ID, and the head if one is given."""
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
            raise table.fault(row, place, "is there twice. Keep one row for each pipe.")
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
            f"{path}: there is no pump {given[PUMP.name]:g}. Give one that is on offer, or a head."
        )
    return heads_m[int(given[PUMP.name])]
