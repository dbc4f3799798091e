"""Which pipes are in each group, and which works each pipe may be given."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from wdnlab.features.pipes import pipe_mask
from wdnlab.files.checks import DIAMETER_MM, listed, suggestion
from wdnlab.files.inp.lines import rows, split_lines
from wdnlab.files.tables.elements import read_members
from wdnlab.files.tables.stated import columns_stated
from wdnlab.files.text import decode
from wdnlab.model import InputError, Mask, Range, shown
from wdnlab.problem import Measure, Problem, Spec, Words
from wdnlab.problem.options import READING

Groups = dict[str, tuple[Spec, Mask]]  # by name: its keys, and which links are in it
SIZE_RULES = "catalog", "min_diameter_mm", "same_size"
RULES = *SIZE_RULES, "upgrade", "lining"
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


def without_kept_pipes(problem: Problem) -> Problem:
    """A pipe that can only be kept is no decision, and nor is the pipe to a new tank."""
    asked = works_of_links(problem)
    is_added = np.isin(problem.network.link_ids, problem.spec.get("added_links", []))
    is_chosen = [asked[link] != ("keep",) and not is_added[link] for link in problem.sized.tolist()]
    sized, optional = problem.sized[is_chosen], problem.optional[is_chosen]
    return replace(problem, sized=sized, optional=optional)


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


def keys_home(name: str) -> str:
    """Where a hint about one of a group's files must be put. The general lists have options."""
    return f"among the keys of the group {shown(name)}" if name else ""


def read_groups(problem: Problem, notices: list[str]) -> Groups:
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
