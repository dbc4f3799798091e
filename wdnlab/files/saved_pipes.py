"""From what a saved design shows to its options: its real pipes, its words, and its file's rows."""

import re
from collections import defaultdict
from itertools import product
from math import isnan, nan
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wdnlab.files.checks import DIAMETER_MM, grouped, listed, quantity
from wdnlab.files.inp.lines import Line, is_number, namer
from wdnlab.files.outputs.designed import own_lines
from wdnlab.model import NUMBER, Chosen, InputError, Laying, Layings, Model, Network, Subject, shown

NEAR_M = 5e-4  # a diameter this near a size is that size: EPANET and people round
NEAR = 2e-3  # a figure within this share of an option's is that option
WORKS = {"new": "new", "line": "lined", "replace": "replaced", "duplicate": "duplicated"}
"""Each option of a pipe that costs something, with the word that a bill has for it."""


class RealPipe(NamedTuple):
    """NaN, or no text, stands for what is not known."""

    diameter_m: float
    ends: tuple[str, ...] = ()
    length_m: float = nan
    roughness: float = nan
    work: str = ""


def laid_pipes(
    model: Model, pipes: dict[str, RealPipe], path: Path
) -> tuple[dict[int, int], dict[int, float], Layings]:
    """By each pipe's row: its option, or else a size that is no option; and how it is laid."""
    network, table = model.network, model.decisions
    nodes, old_nodes = network.node_ids, {*network.node_ids}
    duplicates, meeting = _duplicates(model, pipes), defaultdict(list)
    for pipe in pipes.values():
        for node in set(pipe.ends) - old_nodes:
            meeting[node].append(pipe)
    has_layings = any(each.is_left_to_methods for each in table.subjects)
    options, own_m, layings = {}, {}, {}
    for row, (name, link) in enumerate(zip(model.pipe_ids, model.sized, strict=True)):
        where = f"{path}: pipe {name}"
        ends = nodes[network.start[link]], nodes[network.end[link]]
        beside = duplicates.get(name)
        if not beside and name not in pipes:
            continue
        pipe = beside or pipes[name]
        _check_size(model, row, pipe.diameter_m, where)
        option = _option_of(model, row, pipe._replace(work="duplicate") if beside else pipe, where)
        if option is None:
            own_m[row] = pipe.diameter_m
        else:
            options[row] = option
        if has_layings and set(pipe.ends) & meeting.keys():
            layings[row] = _laying(model, row, _chain(pipe, meeting), ends, where)
    return options, own_m, layings


def _duplicates(model: Model, pipes: dict[str, RealPipe]) -> dict[str, RealPipe]:
    """By an old pipe's ID, the new pipe that joins the same two nodes.

    Several old pipes may join those nodes. The new pipe then belongs to the one that it is named
    after, or else to the first that has kept its diameter.
    """
    network, ids = model.network, model.network.link_ids
    nodes, old_ids = network.node_ids, set(ids)
    added = grouped((x for x in pipes if x not in old_ids), lambda x: frozenset(pipes[x].ends))
    parallel = grouped(
        model.may_be_paired, lambda x: frozenset([nodes[network.start[x]], nodes[network.end[x]]])
    )

    def rank(pair: tuple[int, str]) -> tuple[bool, bool]:
        link, new = pair
        old = pipes.get(ids[link])
        is_changed = bool(old and abs(old.diameter_m - network.diameter_m[link]) > NEAR_M)
        return new != namer(set())(ids[link], "duplicate"), is_changed

    found: dict[str, RealPipe] = {}
    for ends, free in added.items():
        for link, new in sorted(product(parallel.get(ends, []), free), key=rank):
            if new in free and ids[link] not in found:
                found[ids[link]] = pipes[new]
                free.remove(new)
    return found


def _check_size(model: Model, row: int, diameter_m: float, where: str) -> None:
    if diameter_m == 0 and not model.optional[row]:
        raise InputError(f"{where} must be built. Give it a diameter.")
    if diameter_m != 0 and not 1e-3 <= diameter_m < 10:
        raise InputError(
            f"{where} cannot have a diameter of {1000 * diameter_m:g} mm. Check the unit."
        )


def _option_of(model: Model, row: int, pipe: RealPipe, where: str) -> int | None:
    """The nearest option that fits, and of those the cheapest. None is a size of the user's own."""
    options = model.decisions.options.pick(row)
    gap_m = np.abs(np.where(options.is_pair, options.size_m, options.bore_m) - pipe.diameter_m)
    fits = options.exists & (gap_m <= NEAR_M)
    if "keep" not in options.name:
        return int(np.where(fits, gap_m, np.inf).argmin()) if fits.any() else None
    roughness = np.where(options.is_pair, options.new_roughness, options.roughness)
    is_as_rough = np.isclose(roughness, pipe.roughness, NEAR) | isnan(pipe.roughness)
    work = {done: name for name, done in WORKS.items()}.get(pipe.work.lower(), pipe.work.lower())
    fits &= options.name == work if work else ~options.is_pair
    if "keep" in options.name[fits]:  # only the roughness tells the works at the old size apart
        fits &= is_as_rough
    if not fits.any():
        raise InputError(
            f"{where} is none of the works that {model.name} offers. Check its diameter and its "
            "roughness; or give the same --upgrade and price lists as when it was saved."
        )
    return int(np.lexsort((options.price.min(axis=-1), gap_m.round(6), ~fits))[0])


def _chain(pipe: RealPipe, meeting: dict[str, list[RealPipe]]) -> list[RealPipe]:
    """The lengths that are joined to a pipe at new nodes, from its start node to its end node."""
    chain = [pipe]
    while len(meeting.get(chain[-1].ends[1], ())) == 2 and len(chain) <= len(meeting):
        joint = chain[-1].ends[1]
        other = next(each for each in meeting[joint] if set(each.ends) != set(chain[-1].ends))
        chain.append(other if other.ends[0] == joint else other._replace(ends=other.ends[::-1]))
    return chain


def _laying(
    model: Model, row: int, chain: list[RealPipe], ends: tuple[str, str], where: str
) -> Laying:
    """A chain that stops short of one of the pipe's own nodes has a tank there."""
    options = [_option_of(model, row, each, where) for each in chain]
    lengths_m = [round(float(each.length_m), 3) for each in chain]
    total_m = float(model.decisions.rows.length_m[row])
    if None in options or not abs(sum(lengths_m) - total_m) < 0.01:
        raise InputError(
            f"{where} is laid in lengths that do not add up to {total_m:g} m, or in a size that is "
            "not in the catalogue. Correct them."
        )
    lengths_m[-1] = total_m - sum(lengths_m[:-1])
    is_reversed = chain[-1].ends[1] != ends[1]
    has_tank = is_reversed or chain[0].ends[0] != ends[0]
    order = -1 if is_reversed else 1
    laid = tuple(int(option or 0) for option in options[::order])
    return Laying(tuple(lengths_m[::order]), laid, is_reversed, has_tank)


def named_option(model: Model, row: int, text: str, where: str) -> int:
    """The option that some words name: its own name, or a work with a size in mm."""
    table = model.decisions
    options = table.options.pick(row)
    wanted = " ".join(text.lower().split())
    fits = options.exists & np.array([name.lower() == wanted for name in options.name])
    if fits.sum() != 1:
        word, figure = _word_and_figure(wanted)
        words, figures = np.array([*map(_word_and_figure, options.name)], dtype=object).T
        if row < len(table.link):
            figures = 1000 * options.size_m
            figure = (
                quantity(wanted[len(word) :].strip(" :"), DIAMETER_MM, NUMBER, where)
                if figure >= 0
                else nan
            )
        fits = options.exists & ((words == word) | (not word))
        fits &= np.isclose(figures.astype(float), figure, NEAR, 1e-6) | isnan(figure)
    if fits.sum() != 1:
        names = listed(list(dict.fromkeys(options.name[options.exists].tolist())))
        size = ", with a size that is in the price list where one is needed: duplicate 300"
        raise InputError(
            f"{where}: {shown(text)} is not one option of {table.rows.id[row]}. "
            f"Give {names}{size if row < len(table.link) else ''}."
        )
    return int(fits.argmax())


def _word_and_figure(text: str) -> tuple[str, float]:
    """
    >>> _word_and_figure("new 300 m3"), _word_and_figure("keep")
    (('new', 300.0), ('keep', nan))
    """
    found = re.search(r"\d*\.?\d+", text)
    return (text[: found.start()].strip(" :"), float(found[0])) if found else (text, nan)


def options_in(model: Model, subject: Subject, saved: Network) -> dict[int, int]:
    """By row, the option that a file has for each decision on a subject, if it has one of them.

    Without a `read` of the subject's own, that is the option whose writing changes nothing there.
    """
    table = model.decisions
    rows = table.rows_of(subject.name).tolist()
    values = subject.read(model, saved) if subject.read else None
    found = {}
    for at, row in enumerate(rows):
        value = table.options.value[row]
        columns = np.flatnonzero(table.options.exists[row]).tolist()
        if values is None:
            fitting = [x for x in columns if not _would_change(model, subject, row, x, saved)]
            fitting.sort(key=lambda x: not _would_change(model, subject, row, x, model.network))
        else:
            fitting = [x for x in columns if np.isclose(value[x], values[at], NEAR)]
            fitting.sort(key=lambda x: abs(value[x] - values[at]))
        if fitting:
            found[row] = int(fitting[0])
    return found


def _would_change(model: Model, subject: Subject, row: int, option: int, file: Network) -> bool:
    assert subject.write
    table, lines = model.decisions, own_lines(file)[0]
    own: Any = table.options.pick((row, option))
    choice = Chosen(table.rows.id[row], table.rows.element[row], own.name, own.value, own.price[0])
    return _data(subject.write(model, lines, [choice])) != _data(lines)


def _data(lines: list[Line]) -> set[tuple[str, ...]]:
    """The rows, whatever their order and however their numbers are spelt."""
    return {
        (line.section, *(f"{float(x):.6g}" if is_number(x) else x.upper() for x in line.words))
        for line in lines
        if line.words and line.section
    }
