"""The works that each old pipe may be given: keep it, line it, replace it or duplicate it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wdnlab.features.groups.members import GROUP, has_other_decisions, keys_home, works_of_links
from wdnlab.files.built import Draft
from wdnlab.files.checks import listed
from wdnlab.files.inp.lines import Line, rows
from wdnlab.files.new_pipes import course_of, inherited_rows
from wdnlab.files.outputs.designed import own_lines
from wdnlab.files.tables.catalogue import PriceList, read_price_list
from wdnlab.files.tables.prices.stated import stated_in
from wdnlab.hydraulics.equivalent import equivalent_pipes
from wdnlab.model import (
    TOLERANCE_M,
    InputError,
    Mask,
    Model,
    Network,
    Options,
    Subject,
    with_subject,
)
from wdnlab.model.decisions import option_table
from wdnlab.problem import Feature, Flag, Problem, Spec
from wdnlab.problem.options import reading_flags
from wdnlab.search.abilities import OLD_PIPE

BY_HAND = (
    "To replace a pipe, change its diameter and its roughness. To line it, change its roughness. "
    "To duplicate it, add a pipe between the same two nodes."
)
LINED_BORE = 0.02  # a row of a lining list is for the bores within this share of its own


def _is_idle(problem: Problem) -> str:
    has_lining = problem.upgrades and "line" in problem.model.decisions.options.name
    return "" if has_lining else "no pipe may be lined. Add line to --upgrade."


# fmt: off
LINING = Flag("lining", "lining", "file", "FILE",
              "For each bore, the price of lining it and its roughness afterwards.", idle=_is_idle)
FLAGS = (
    Flag("upgrade", "upgrade", GROUP["upgrade"], "WORKS",
         "The file's pipes are old. Each is kept at no cost, or gets one of these works: "
         "line,replace,duplicate."),
    LINING,
    *reading_flags(LINING),
)
# fmt: on


class Upgrades(NamedTuple):
    options: Options  # (pipes, options)
    is_exact: bool  # one pipe can stand for two side by side, at any flow


def with_upgrades(problem: Problem) -> Problem:
    """The problem with the options of each pipe, if some are not new."""
    asked, path = works_of_links(problem), problem.path
    if all(words == ("new",) for words in asked):
        return problem
    if not len(problem.sized) and not has_other_decisions(problem):
        raise InputError(f"{path}: every pipe is kept, so there is nothing to choose. Add a work.")
    notices: list[str] = []
    new, network = problem.model.decisions, problem.network
    linings = _linings(problem, asked, notices)
    is_single = _must_stay_single(network)
    rows = []
    for pipe, link in enumerate(problem.sized.tolist()):
        words = tuple(x for x in asked[link] if x != "duplicate" or not is_single[link])
        rows.append(_options(network, link, new.options.pick(pipe), words, linings.get(link)))
    is_exact = network.formula != "D-W" and not network.minor_loss[problem.sized].any()
    is_exact |= not any("duplicate" in words for words in asked)
    upgrades = Upgrades(option_table(rows, len(new.class_m)), is_exact)
    return replace(problem, upgrades=upgrades).with_notices(*notices, *_notices(problem, asked))


def _must_stay_single(network: Network) -> Mask:
    """The links that the file closes or controls, or whose flow a rule reads."""
    lines = rows(own_lines(network)[0], "RULES")
    read = [line.words[2] for line in lines if line.has(1, "LINK", "PIPE") and len(line.words) > 2]
    return network.is_controlled | ~network.is_open | np.isin(network.link_ids, read)


def _notices(problem: Problem, asked: list[tuple[str, ...]]) -> list[str]:
    network = problem.network
    is_single, said = _must_stay_single(network), []
    if single := [x for x in problem.sized if "duplicate" in asked[x] and is_single[x]]:
        said.append(
            f"Pipe {listed([network.link_ids[link] for link in single])} is not duplicated, as the "
            "file closes it or controls it, or a rule reads it."
        )
    is_laid = any({"replace", "duplicate"} & {*asked[link]} for link in problem.sized)
    if is_laid and problem.sizes.roughness is None:
        said.append(
            "The catalogue gives no roughness, so a new pipe is as rough as the old one. If it is "
            "smoother, add a column roughness."
        )
    return said


class Work(NamedTuple):
    """One thing that can be done to an old pipe. Each pipe is a diameter and a roughness."""

    name: str
    column: int  # among the options of a new pipe, of the one that is bought; 0 for none
    first: tuple[float, float]
    second: tuple[float, float] = 0.0, 0.0  # the duplicate


def _options(
    network: Network,
    link: int,
    new: Options,
    words: tuple[str, ...],
    lining: tuple[float, float] | None,
) -> Options:
    """One pipe's options, ordered by their equivalent diameters."""
    if words == ("new",):
        return new
    old = network.diameter_m[link], network.roughness[link]
    works = [Work("keep", 0, old)]
    if lining:
        works.append(Work("line", 0, (old[0], lining[1])))
    for column in np.flatnonzero(new.size_m).tolist():
        laid = new.size_m[column], new.roughness[column]
        if "replace" in words and (abs(laid[0] - old[0]) > TOLERANCE_M or laid[1] != old[1]):
            works.append(Work("replace", column, laid))
        if "duplicate" in words:
            works.append(Work("duplicate", column, old, laid))
    name, columns, first, second = map(np.array, zip(*works, strict=True))
    pair = ((pipes[None, :, 0], pipes[None, :, 1]) for pipes in (first, second))
    same = equivalent_pipes(network, np.array([link]), *pair)
    bought = new.pick(columns)
    options = bought._replace(
        value=same.diameter_m[0],
        name=name,
        price=bought.price + (name == "line")[:, None] * (lining[0] if lining else 0),
        bore_m=same.bore_m[0],
        roughness=same.roughness[0],
        is_pair=name == "duplicate",
        slower=same.slower[0],
        exists=same.diameter_m[0] > 0,
    )
    return options.pick(options.value.argsort(kind="stable"))


def _linings(
    problem: Problem, asked: list[tuple[str, ...]], notices: list[str]
) -> dict[int, tuple[float, float]]:
    """The price and the new roughness of each link that may be lined."""
    network, path = problem.network, problem.path
    tables = {"": problem.spec} | {name: keys for name, (keys, _) in problem.groups.items()}
    owner = np.full(len(asked), "", dtype=object)  # the group whose list each link takes
    for name, (keys, is_member) in problem.groups.items():
        if "lining" in keys:
            owner[is_member] = name
    wanted = [link for link in problem.sized.tolist() if "line" in asked[link]]
    if bare := [network.link_ids[link] for link in wanted if "lining" not in tables[owner[link]]]:
        raise InputError(
            f"{path}: pipe {listed(bare)} may be lined, but lining has no prices. Give --lining "
            "FILE, with the columns diameter_mm, cost_per_m and roughness."
        )
    if not wanted and any(owner):
        notices.append("A group's prices of lining are not used. Add line to its upgrade.")
    lists = {x: _lining_list(tables[x], x, network, notices) for x in dict.fromkeys(owner[wanted])}
    found, unlisted = {}, []
    for link in wanted:
        prices = lists[owner[link]]
        gap = np.abs(prices.diameter_m / network.diameter_m[link] - 1)
        if gap.min() <= LINED_BORE and prices.roughness is not None:
            found[link] = prices.cost_per_m[gap.argmin()], prices.roughness[gap.argmin()]
        else:
            unlisted.append(network.link_ids[link])
    if unlisted:
        notices.append(f"Pipe {listed(unlisted)} cannot be lined: its bore is not in the list.")
    return found


def _lining_list(keys: Spec, group: str, network: Network, notices: list[str]) -> PriceList:
    file, stated = keys["lining"], stated_in(keys, "lining", keys_home(group))
    prices = read_price_list(file, network, notices, stated)
    if prices.roughness is None:
        raise InputError(f"{file} does not say how rough a lined pipe is. Add a column roughness.")
    return prices


def add_rows(problem: Problem, model: Model) -> Model:
    if not (upgrades := problem.upgrades):
        return model
    table = replace(model.decisions, options=upgrades.options, has_exact_pairs=upgrades.is_exact)
    subject = Subject(
        OLD_PIPE,
        unit="diameter",
        reshape=_with_duplicates,
        flag="--upgrade",
        largest="the largest works",
        by_hand=BY_HAND,
    )
    return with_subject(replace(model, decisions=replace(table, is_plain=False)), subject)


def _with_duplicates(draft: Draft) -> Draft:
    """A duplicate is a copy of its old pipe's row, and comes just after it."""
    options, pieces = draft.model.decisions.options, dict(draft.pieces)
    network, changes, added = draft.model.network, {}, []
    for row in rows(draft.lines, "PIPES"):
        piece = pieces.get(pipe := row.words[0])
        if piece and options.is_pair[piece]:
            new = draft.name(pipe, "duplicate")
            words = ("Open" if word.upper() == "CLOSED" else word for word in row.words[3:])
            copy = Line(0, "PIPES", (new, *row.words[1:3], *words), row.text.partition(";")[0])
            changes[row] = [row, copy._replace(note=f"beside {pipe}")]
            pieces[pipe] = piece._replace(option=options.name[piece.row].tolist().index("keep"))
            pieces[new] = piece
            link = draft.model.sized[piece.row]
            added += inherited_rows(network, link, new)
            for vertex in course_of(network, link).vertices:
                added.append(Line(0, "VERTICES", (new, *vertex.words[1:])))
    return draft.changed(changes, added)._replace(pieces=pieces)


FEATURE = Feature(add_rows, FLAGS, panel="A town that exists", read=with_upgrades)
