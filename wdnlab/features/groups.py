"""Groups of pipes, each with its own price list, a minimum size, or one size for all its pipes."""

from dataclasses import replace
from functools import partial
from math import inf
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wdnlab.features.pipes import pipe_mask
from wdnlab.files.bundled import bundled_folder
from wdnlab.files.checks import DIAMETER_MM, listed, suggestion
from wdnlab.files.inp.lines import rows, split_lines
from wdnlab.files.tables.catalogue import SAME_BORE_M, PriceList, read_price_list
from wdnlab.files.tables.elements import read_members
from wdnlab.files.tables.prices.stated import stated_in
from wdnlab.files.tables.stated import columns_stated
from wdnlab.files.text import decode
from wdnlab.model import (
    LEAST,
    MOST,
    TOLERANCE_M,
    Array,
    Decisions,
    Design,
    InputError,
    Ints,
    Limit,
    Mask,
    Model,
    Product,
    Quantity,
    Range,
    shown,
)
from wdnlab.problem import Catalogue, Feature, Flag, Measure, Problem, Spec, Tables, Words
from wdnlab.problem.options import READING

Lists = dict[str, PriceList]  # by the name of its group; the general one has none


Groups = dict[str, tuple[Spec, Mask]]  # by name: its keys, and which links are in it
RULES = "catalog", "min_diameter_mm", "same_size", "upgrade", "lining"
BUYING = {"new", "replace", "duplicate"}  # the works that need a catalogue
GROUP: Spec = {
    "name": "text",
    "pipes": "ids or file",
    "columns": "columns",
    "tag": "id",
    "catalog": "file",
    **{flag.key: flag.rule for flag in READING},
    "min_diameter_mm": Measure(DIAMETER_MM, Range(1, 10_000)),
    "same_size": "flag",
    "upgrade": Words(["line", "replace", "duplicate", "keep", "new"]),
    "lining": "file",
    **{flag.key.replace("catalog", "lining"): flag.rule for flag in READING},
}
FLAG = Flag(
    "group",
    "groups",
    Tables(GROUP),
    "KEYS",
    'A group of pipes, as in "tag=main; catalog=a.csv; min_diameter_mm=200".',
)
TOO_SMALL = "{place}: its size is {value}, under its group's minimum of {bound}"
UNLIKE = "{place}: its size is {value}, but the first pipe of its group has {bound}"
Products = tuple[dict[tuple[float, float], Product], ...]  # of each list, by bore and rating


class Offers(NamedTuple):
    """What each pipe may be, where that differs by its group or by its pressure.

    The sizes are the problem's catalogue, which then has those of every price list.
    """

    list_names: tuple[str, ...]
    list_of: Ints  # (pipes,) each one's price list
    cost_per_m: Array  # (lists, sizes, classes) infinite where it is not sold
    roughness: Array  # (lists, sizes) NaN where the pipe keeps its own
    rating_m: Array  # (classes,) the rating of each; infinite in a list of no classes
    least_m: Array  # (pipes,) diameter
    leader: Ints  # (pipes,) the first of those that must share its size
    static_m: Array  # (pipes,) about the highest pressure in each, whatever the design


def with_groups(problem: Problem) -> Problem:
    """The problem with its groups and its prices, and without the pipes that can only be kept."""
    notices: list[str] = []
    problem = replace(problem, groups=_members(problem, notices)).noting(*notices)
    asked = works_of_links(problem)
    is_added = np.isin(problem.network.link_ids, problem.spec.get("added_links", []))
    is_chosen = [asked[link] != ("keep",) and not is_added[link] for link in problem.sized.tolist()]
    sized, optional = problem.sized[is_chosen], problem.optional[is_chosen]
    return _with_prices(replace(problem, sized=sized, optional=optional))


def has_other_decisions(problem: Problem) -> bool:
    """Whether tanks or pumps' hours will be chosen."""
    spec, is_reservoir = problem.spec, problem.pumping and not problem.network.tank_ids
    return "schedule" in spec or bool(
        spec.get("added_links") or (spec.get("tanks") and not is_reservoir)
    )


def works_of_links(problem: Problem) -> list[tuple[str, ...]]:
    """What each link may be given. With tanks or hours to choose and no prices, pipes are kept."""
    spec, network, groups, path = problem.spec, problem.network, problem.groups, problem.path
    has_prices = any("catalog" in each for each in [spec, *(keys for keys, _ in groups.values())])
    is_kept = not has_prices and has_other_decisions(problem)
    asked = [spec.get("upgrade", ["keep" if is_kept else "new"])] * len(network.link_ids)
    for group, is_member in groups.values():
        for link in np.flatnonzero(is_member).tolist():
            asked[link] = group.get("upgrade", asked[link])
    is_new = ~np.isin(network.link_ids, spec.get("old_pipes", network.link_ids))
    is_new[problem.sized[problem.optional]] = True
    if any("new" in words and len(words) > 1 for words in asked):
        raise InputError(f"{path}: a pipe cannot be both new and old. Give upgrade = new alone.")
    return [
        ("new",) if is_new[link] else tuple(x for x in words if x != "keep") or ("keep",)
        for link, words in enumerate(asked)
    ]


def _with_prices(problem: Problem) -> Problem:
    """The problem with its catalogue; and with its offers, if pipes are not all priced alike."""
    notices: list[str] = []
    asked, path = works_of_links(problem), problem.path
    is_bundled = problem.spec.get("catalog", path).is_relative_to(bundled_folder("networks"))
    buys = np.array([bool(BUYING & {*asked[link]}) for link in problem.sized], dtype=bool)
    is_old = np.array([asked[link] != ("new",) for link in problem.sized], dtype=bool)
    if not buys.any():
        return replace(problem, catalogue=Catalogue(np.zeros(0), np.zeros(0)))
    groups = {
        name: (group, is_member[problem.sized])
        for name, (group, is_member) in problem.groups.items()
        if group.keys() & RULES[:3] and is_member[problem.sized].any()
    }
    tables = {"": problem.spec} | {name: group for name, (group, _) in groups.items()}
    lists = {
        name: read_price_list(
            table["catalog"],
            problem.network,
            notices,
            stated_in(table, home=keys_home(name)),
            is_bundled,
        )
        for name, table in tables.items()
        if "catalog" in table
    }
    products = tuple(
        dict(zip(zip(each.diameter_m, each.rating_m, strict=True), each.products, strict=True))
        for each in lists.values()
    )
    problem = replace(problem, products=products).noting(*notices)
    if not lists and (is_old.any() or has_other_decisions(problem)):
        raise InputError(f"{path}: new pipes have no prices. Give --catalog FILE.")
    if not groups and not any(np.isfinite(each.rating_m).any() for each in lists.values()):
        return replace(problem, catalogue=Catalogue(*lists[""][:3]) if lists else None)
    list_of = _list_of(problem, groups, lists, buys, path)
    catalogue, tables_of_lists = _merged(lists)
    least_m = np.zeros(len(problem.sized))
    leader = np.arange(len(problem.sized))
    for group, pipes in groups.values():
        least_m[pipes] = np.maximum(least_m[pipes], group.get("min_diameter_mm", 0) / 1000)
        if group.get("same_size") and is_old[pipes].any():
            raise InputError(f"{path}: same_size is for new pipes. Give its group upgrade = new.")
        if group.get("same_size"):
            leader[np.isin(leader, leader[pipes])] = leader[pipes].min()
    offers = Offers(tuple(lists), list_of, *tables_of_lists, least_m, leader, 0 * least_m)
    return checked_sizes(replace(problem, catalogue=catalogue, offers=offers))


def keys_home(name: str) -> str:
    """Where a hint about one of a group's files must be put. The general lists have options."""
    return f"among the keys of the group {shown(name)}" if name else ""


def checked_sizes(problem: Problem) -> Problem:
    """The same problem, if each pipe still has a size that it may be given."""
    allowed = replace(problem, upgrades=None).model.decisions.pipes.allowed
    if pipes := np.array(problem.pipe_ids)[~allowed[:, 1:].any(axis=1)].tolist():
        raise InputError(
            f"{problem.path}: no size in the catalogue suits pipe {listed(pipes)}. Lower the "
            "group's minimum size, or give one price list to the pipes that share a size."
        )
    return problem


def _members(problem: Problem, notices: list[str]) -> Groups:
    network, path = problem.network, problem.path
    found = {}
    for number, group in enumerate(problem.spec.get("groups", []), start=1):
        name = group.get("name") or group.get("tag") or f"group {number}"
        where = f"{path}: the group {shown(name)}"
        if name in found:
            raise InputError(f"{where} appears twice. Give each group its own name.")
        if not group.keys() & RULES:
            raise InputError(f"{where} has no rule. Give {', '.join(RULES[:-1])} or lining.")
        ids = group.get("pipes", [])
        if isinstance(ids, Path):
            stated = columns_stated(group.get("columns"), "", keys_home(name))
            ids = read_members(ids, name, network, notices, stated)
        is_member = pipe_mask([*ids, *_tagged(problem, group.get("tag"), where)], network, where)
        if not is_member[problem.sized].any():
            raise InputError(f"{where} has no pipe to size. Give it pipes, or a tag.")
        if left := int(is_member.sum() - is_member[problem.sized].sum()):
            notices.append(f"The group {shown(name)} does not change its {left:,} existing pipes.")
        found[name] = group, is_member
    return found


def _tagged(problem: Problem, tag: str | None, where: str) -> list[str]:
    if tag is None:
        return []
    network = problem.network
    pipes = set(np.array(network.link_ids)[network.is_pipe].tolist())
    lines = rows(split_lines(decode(network.inp.raw)[0]), "TAGS")
    links = (line.words for line in lines if line.has(0, "LINK") and len(line.words) > 2)
    tags = {words[1]: " ".join(words[2:]) for words in links if words[1] in pipes}
    if found := [pipe for pipe, own in tags.items() if own.lower() == tag.lower()]:
        return found
    known = list(dict.fromkeys(tags.values()))
    cure = suggestion(
        tag, known, f"The tags are {listed(known)}." if known else "Tag them in EPANET."
    )
    raise InputError(f"{where}: no pipe of {network.inp.path.name} is tagged {shown(tag)}. {cure}")


def _list_of(problem: Problem, groups: Groups, lists: Lists, buys: Mask, path: Path) -> Ints:
    ids = np.array(problem.pipe_ids)
    list_of = np.full(len(ids), -1)
    for row, name in enumerate(lists):
        if name:
            pipes = groups[name][1]
            if twice := ids[pipes & (list_of >= 0)].tolist():
                raise InputError(
                    f"{path}: pipe {listed(twice)} is in two groups that have a price list. "
                    f"Remove it from {shown(name)}, or from the other group."
                )
            list_of[pipes] = row
    if "" not in lists and (bare := ids[(list_of < 0) & buys].tolist()):
        raise InputError(f"{path}: pipe {listed(bare)} has no price list. Give --catalog FILE.")
    return list_of.clip(min=0)


def _merged(lists: Lists) -> tuple[Catalogue, tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Every size, at its least price; and the lists' prices, roughness and ratings."""
    bores_m = np.sort(np.concatenate([each.diameter_m for each in lists.values()]))
    bores_m = bores_m[np.diff(bores_m, prepend=-1) >= SAME_BORE_M / 2]
    rating_m = np.unique(np.concatenate([each.rating_m for each in lists.values()]))
    cost_per_m = np.full((len(lists), len(bores_m), len(rating_m)), inf)
    roughness = np.full(cost_per_m.shape[:2], np.nan)
    for at, each in enumerate(lists.values()):
        row = np.searchsorted((bores_m[:-1] + bores_m[1:]) / 2, each.diameter_m)
        np.minimum.at(cost_per_m[at], (row, rating_m.searchsorted(each.rating_m)), each.cost_per_m)
        roughness[at, row] = np.nan if each.roughness is None else each.roughness
    usual = None if np.isnan(roughness).all() else np.fmin.reduce(roughness)
    return Catalogue(bores_m, cost_per_m.min(axis=(0, 2)), usual), (cost_per_m, roughness, rating_m)


def add_rows(problem: Problem, model: Model) -> Model:
    """Each pipe gets its own list's prices in every class, and its group's limits."""
    if not (offers := problem.offers) or not problem.catalogue:
        return model
    table = model.decisions
    listed = np.pad(offers.roughness, ((0, 0), (1, 0)), constant_values=np.nan)[offers.list_of]
    roughness = np.where(np.isnan(listed), model.network.roughness[model.sized, None], listed)
    size_m = table.options.size_m
    options = table.options._replace(
        price=np.pad(offers.cost_per_m, ((0, 0), (1, 0), (0, 0)))[offers.list_of],
        roughness=roughness,
        new_roughness=roughness,
        is_permitted=(size_m == 0) | (size_m >= offers.least_m[:, None] - TOLERANCE_M),
    )
    rows = table.rows._replace(leader=offers.leader)
    model = replace(
        model, decisions=replace(table, rows=rows, options=options, class_m=offers.rating_m)
    )
    rule = partial(Limit, tolerance=TOLERANCE_M, is_simple=True)
    if offers.least_m.any():
        least = Quantity("least size", "sized pipe", "diameter", in_design=_bought, metres=0)
        least_m = np.where(offers.least_m > 0, offers.least_m, -np.inf)
        limit = rule("least size", least, LEAST, least_m, sentence=TOO_SMALL)
        model = model.with_limit(limit._replace(criterion="least sizes", without=_any_size))
    if (offers.leader != np.arange(len(offers.leader))).any():
        size = Quantity("shared size", "sized pipe", "diameter", in_design=_shared, metres=0)
        for name, side in ("narrower than its group", LEAST), ("wider than its group", MOST):
            limit = rule(name, size, side, _leaders_size, sentence=UNLIKE)
            model = model.with_limit(limit._replace(criterion="shared sizes", without=_each_alone))
    return model


def _size(model: Model, designs: Design) -> Array:
    """The size (..., pipes) of the new pipe that is laid for each decision; 0 if there is none."""
    table = model.decisions
    return table.of(table.options.size_m, designs.choices[..., : len(model.sized)])


def _bought(model: Model, designs: Design) -> Array:
    size_m = _size(model, designs)
    return np.where(size_m > 0, size_m, np.nan)


def _shared(model: Model, designs: Design) -> Array:
    """Only for a pipe that must have the size of an earlier one."""
    leader = model.decisions.pipes.rows.leader
    return np.where(leader == np.arange(len(leader)), np.nan, _size(model, designs))


def _leaders_size(model: Model, designs: Design) -> Array:
    return _size(model, designs)[..., model.decisions.pipes.rows.leader]


def _any_size(table: Decisions) -> Decisions:
    return replace(table, options=table.options._replace(is_permitted=table.options.exists))


def _each_alone(table: Decisions) -> Decisions:
    return replace(table, rows=table.rows._replace(leader=np.arange(len(table))))


def product_of(problem: Problem, pipe: int, bore_m: float, rating_m: float) -> Product | None:
    """What to order for one of the problem's pipes, in the words of its price list."""
    if not problem.products:
        return None
    products = problem.products[problem.offers.list_of[pipe] if problem.offers else 0]
    for (own_m, own_rating_m), product in products.items():
        if abs(own_m - bore_m) < TOLERANCE_M and own_rating_m == rating_m:
            return product
    return None


FEATURE = Feature(add_rows, (FLAG,), read=with_groups)
