"""The pipes to size, their groups, and the price lists and classes of each."""

from dataclasses import replace
from math import inf
from pathlib import Path

import numpy as np

from wdnlab.evaluation import evaluate, offered_head
from wdnlab.files.checks import listed, suggestion
from wdnlab.files.inp.lines import rows, split_lines
from wdnlab.files.problem.spec import Spec
from wdnlab.files.tables.catalogue import SAME_BORE_M, PriceList, read_price_list
from wdnlab.files.tables.elements import read_members
from wdnlab.files.tables.prices.stated import stated_in
from wdnlab.files.text import decode
from wdnlab.model import (
    Catalogue,
    InputError,
    Ints,
    Mask,
    Network,
    Offers,
    Problem,
    decisions_of,
    shown,
    size_index,
    with_cases,
)
from wdnlab.model.decisions import with_offers


def choose_pipes(
    table: Spec, network: Network, path: Path, notices: list[str]
) -> tuple[Ints, Mask]:
    """The links to size, and which of those are optional."""
    where = f"{path}: [pipes]"
    if "sized" in table and "existing" in table:
        raise InputError(f"{where} has both sized and existing. Keep only one of the lists.")
    sized, existing, optional = (
        pipe_mask(table.get(key, []), network, f"{path}: pipes.{key}")
        for key in ("sized", "existing", "optional")
    )
    ids = np.array(network.link_ids)
    if both := ids[existing & optional].tolist():
        raise InputError(f"{where} has {listed(both)} as existing and optional. Choose one.")
    chosen = sized | optional if "sized" in table else network.is_pipe & ~existing
    if table and not chosen.any():
        raise InputError(f"{where} leaves no pipe to size. List at least one.")
    if closed := ids[chosen & ~optional & ~network.is_open & ~network.is_controlled].tolist():
        notices.append(
            f"These pipes are sized, but have no flow as the file closes them: {listed(closed)}."
        )
    return np.flatnonzero(chosen), optional[chosen]


def pipe_mask(ids: list[str], network: Network, where: str) -> Mask:
    links = {link: index for index, link in enumerate(network.link_ids) if network.is_pipe[index]}
    for pipe in ids:
        if pipe not in links:
            cure = suggestion(pipe, links, f"It has {listed(list(links))}.")
            cure = "Pumps and valves are never sized." if pipe in network.link_ids else cure
            fault = f"{shown(pipe)} is not a pipe of {network.inp.path.name}"
            raise InputError(f"{where}: {fault}. {cure}")
    return np.isin(np.arange(len(network.link_ids)), [links[pipe] for pipe in ids])


Lists = dict[str, PriceList]  # by the name of its group; the general one has none


Groups = dict[str, tuple[Spec, Mask]]  # by name: its keys, and which links are in it
RULES = "catalog", "min_diameter_mm", "same_size", "upgrade", "lining"
BUYING = {"new", "replace", "duplicate"}  # the works that need a catalogue


def with_groups(problem: Problem, risers: list[int], path: Path) -> tuple[Problem, Groups]:
    """The groups, and the problem without the pipes that can only be kept."""
    notices = list(problem.notices)
    groups = _members(problem, path, notices)
    asked = works_of_links(problem, groups, path)
    is_chosen = [asked[link] != ("keep",) and link not in risers for link in problem.sized.tolist()]
    sized, optional = problem.sized[is_chosen], problem.optional[is_chosen]
    ids = np.array(problem.network.link_ids)
    group_of = {
        x: name for name, (_, links) in reversed(groups.items()) for x in ids[links].tolist()
    }
    problem = replace(problem, sized=sized, optional=optional, group_of=group_of)
    return replace(problem, notices=tuple(notices)), groups


def works_of_links(problem: Problem, groups: Groups, path: Path) -> list[tuple[str, ...]]:
    """What each link may be given. With tanks or hours to choose and no prices, pipes are kept."""
    spec, network = problem.spec, problem.network
    has_prices = any("catalog" in each for each in [spec, *(keys for keys, _ in groups.values())])
    is_kept = not has_prices and (problem.storage or problem.timetable)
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


def with_prices(problem: Problem, all_groups: Groups, path: Path, is_bundled: bool) -> Problem:
    """The problem with its catalogue; and with its offers, if pipes are not all priced alike."""
    notices: list[str] = []
    asked = works_of_links(problem, all_groups, path)
    buys = np.array([bool(BUYING & {*asked[link]}) for link in problem.sized], dtype=bool)
    is_old = np.array([asked[link] != ("new",) for link in problem.sized], dtype=bool)
    if not buys.any():
        return replace(problem, catalogue=Catalogue(np.zeros(0), np.zeros(0)))
    groups = {
        name: (group, is_member[problem.sized])
        for name, (group, is_member) in all_groups.items()
        if group.keys() & RULES[:3] and is_member[problem.sized].any()
    }
    tables = {"": problem.spec} | {name: group for name, (group, _) in groups.items()}
    lists = {
        name: read_price_list(
            table["catalog"], problem.network, notices, stated_in(table), is_bundled
        )
        for name, table in tables.items()
        if "catalog" in table
    }
    products = tuple(
        dict(zip(zip(each.diameter_m, each.rating_m, strict=True), each.products, strict=True))
        for each in lists.values()
    )
    notices = [*dict.fromkeys([*problem.notices, *notices])]
    problem = replace(problem, notices=tuple(notices), products=products)
    if not lists and (is_old.any() or problem.storage or problem.timetable):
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
    unknown = 0 * least_m, least_m > 0
    offers = Offers(tuple(lists), list_of, *tables_of_lists, least_m, leader, *unknown)
    return _checked(with_offers(replace(problem, catalogue=catalogue), offers), path)


def with_static_pressures(problem: Problem, path: Path) -> Problem:
    """Searches offer a pipe only the classes that are rated for its pressure in a wide design."""
    if not problem.offers or np.isinf(problem.offers.rating_m).all():
        return problem
    rough = with_cases(problem, [*range(len(problem.normal.cases)), len(problem.cases) - 1])
    classes = evaluate(
        replace(rough, week=None),
        decisions_of(problem).largest_m,
        offered_head(problem, np.array(-inf)),
    ).classes
    assert classes
    return _checked(with_offers(problem, problem.offers._replace(static_m=classes.highest_m)), path)


def _checked(problem: Problem, path: Path) -> Problem:
    assert problem.offers
    if pipes := np.array(problem.pipe_ids)[~problem.offers.allowed[:, 1:].any(axis=1)].tolist():
        raise InputError(
            f"{path}: no size in the catalogue suits pipe {listed(pipes)}. Lower the group's "
            "minimum size, or give pipes that share a size a price list with sizes in common."
        )
    return problem


def _members(problem: Problem, path: Path, notices: list[str]) -> Groups:
    network = problem.network
    found = {}
    for number, group in enumerate(problem.spec.get("groups", []), start=1):
        name = group.get("name") or group.get("tag") or f"group {number}"
        where = f"{path}: the group {shown(name)}"
        if name in found:
            raise InputError(f"{where} appears twice. Give each group its own name.")
        if not group.keys() & RULES:
            raise InputError(f"{where} has no rule. Give {', '.join(RULES[:-1])} or lining.")
        ids = group.get("pipes", [])
        ids = read_members(ids, name, network, notices) if isinstance(ids, Path) else ids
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
        row = size_index(Catalogue(bores_m, bores_m), each.diameter_m)[0]
        np.minimum.at(cost_per_m[at], (row, rating_m.searchsorted(each.rating_m)), each.cost_per_m)
        roughness[at, row] = np.nan if each.roughness is None else each.roughness
    usual = None if np.isnan(roughness).all() else np.fmin.reduce(roughness)
    return Catalogue(bores_m, cost_per_m.min(axis=(0, 2)), usual), (cost_per_m, roughness, rating_m)
