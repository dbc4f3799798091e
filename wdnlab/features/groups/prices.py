"""The problem's catalogue: from one price list, or from those of several groups together."""

from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from wdnlab.features.groups.members import (
    SIZE_RULES,
    Groups,
    has_other_decisions,
    keys_home,
    works_of_links,
)
from wdnlab.files.bundled import bundled_folder
from wdnlab.files.checks import listed
from wdnlab.files.tables.catalogue import SAME_BORE_M, PriceList, read_price_list
from wdnlab.files.tables.prices.stated import stated_in
from wdnlab.model import Array, InputError, Ints, Mask, Product, shown
from wdnlab.problem import Catalogue, Problem

Lists = dict[str, PriceList]  # by the name of its group; the general one has none
BUYING = {"new", "replace", "duplicate"}  # the works that need a catalogue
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


def with_prices(problem: Problem) -> Problem:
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
        if group.keys() & SIZE_RULES and is_member[problem.sized].any()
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
    problem = replace(problem, products=products).with_notices(*notices)
    if not lists and (is_old.any() or has_other_decisions(problem)):
        raise InputError(f"{path}: new pipes have no prices. Give --catalog FILE.")
    if not groups and not any(np.isfinite(each.rating_m).any() for each in lists.values()):
        return replace(problem, catalogue=Catalogue(*lists[""][:3]) if lists else None)
    list_of = _list_of(problem, groups, lists, buys)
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


def checked_sizes(problem: Problem) -> Problem:
    """The same problem, if each pipe still has a size that it may be given."""
    allowed = replace(problem, upgrades=None).model.decisions.pipes.allowed
    if pipes := np.array(problem.pipe_ids)[~allowed[:, 1:].any(axis=1)].tolist():
        raise InputError(
            f"{problem.path}: no size in the catalogue suits pipe {listed(pipes)}. Lower the "
            "group's minimum size, or give one price list to the pipes that share a size."
        )
    return problem


def _list_of(problem: Problem, groups: Groups, lists: Lists, buys: Mask) -> Ints:
    """The number of each pipe's price list."""
    ids, path = np.array(problem.pipe_ids), problem.path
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
