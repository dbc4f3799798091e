"""The works that each old pipe may be given: keep it, line it, replace it or duplicate it."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from wdnlab.files.checks import listed
from wdnlab.files.problem.groups import Groups, works_of_links
from wdnlab.files.tables.catalogue import PriceList, read_price_list
from wdnlab.hydraulics.equivalent import equivalent_pipes
from wdnlab.model import SAME_SIZE_M, InputError, Problem, Works
from wdnlab.model.decisions import Decisions, new_pipes
from wdnlab.model.works import Option, option_row, option_table

LINED_BORE = 0.02  # a row of a lining list is for the bores within this share of its own
GAP_M = 4 * SAME_SIZE_M  # between two options' equivalent diameters, so that they can be told apart


def with_works(
    problem: Problem, groups: Groups, others: list[tuple[str, int, Option]], path: Path
) -> Problem:
    """The problem with its table of works. `others` are the rows of its tanks and pumps."""
    asked = works_of_links(problem, groups, path)
    if not others and all(words == ("new",) for words in asked):
        return problem
    if problem.splits_pipes or problem.tank_price is not None:
        raise InputError(
            "--split-pipes and --break-pressure-tank are for a new network. Leave them out, or "
            "leave out --upgrade, --tank-prices and --max-starts."
        )
    notices = list(problem.notices)
    new = new_pipes(problem)
    linings = _linings(problem, groups, asked, path, notices)
    rows = [
        ("pipe", link, _options(problem, new, pipe, asked[link], linings.get(link)))
        for pipe, link in enumerate(problem.sized.tolist())
    ]
    if not rows + others:
        raise InputError(f"{path}: every pipe is kept, so there is nothing to choose. Add a work.")
    subject, element, options = zip(*rows, *others, strict=True)
    network = problem.network
    is_exact = network.formula != "D-W" and not network.minor_loss[problem.sized].any()
    is_exact |= not any("duplicate" in words for words in asked)
    works = Works(np.array(subject), np.array(element), option_table(options), is_exact)
    return replace(problem, works=works, notices=(*dict.fromkeys(notices), *_said(problem, asked)))


def _said(problem: Problem, asked: list[tuple[str, ...]]) -> list[str]:
    network = problem.network
    is_switched = network.is_controlled | ~network.is_open
    single = [x for x in problem.sized if "duplicate" in asked[x] and is_switched[x]]
    names = listed([network.link_ids[link] for link in single])
    said = [f"Pipe {names} is not duplicated, as the file closes it or controls it."] * bool(single)
    is_laid = any({"replace", "duplicate"} & {*asked[link]} for link in problem.sized)
    if is_laid and problem.sizes.roughness is None:
        said.append(
            "The catalogue gives no roughness, so a new pipe is as rough as the old one. If it is "
            "smoother, add a column roughness."
        )
    return said


def _options(
    problem: Problem,
    new: Decisions,
    pipe: int,
    words: tuple[str, ...],
    lining: tuple[float, float] | None,
) -> Option:
    """One pipe's options, ordered by their equivalent diameters."""
    network, link = problem.network, problem.sized[pipe]
    sizes_m, listed_roughness = new.diameter_m[pipe], new.roughness[pipe]
    if words == ("new",):
        actions = ["not built", *["new"] * (len(sizes_m) - 1)]
        exists = (sizes_m > 0) | problem.optional[pipe]
        fields = {"size": new.size[pipe], "roughness": listed_roughness, "exists": exists}
        return option_row(sizes_m, actions, **fields)
    old = network.diameter_m[link], network.roughness[link]
    found = [("keep", 0, 0.0, *old, 0.0, 0.0)]  # action, size, price, one pipe and its duplicate
    if lining:
        found.append(("line", 0, lining[0], old[0], lining[1], 0.0, 0.0))
    for size, laid in [*enumerate(zip(sizes_m, listed_roughness, strict=True))][1:]:
        if "replace" in words and (abs(laid[0] - old[0]) > SAME_SIZE_M or laid[1] != old[1]):
            found.append(("replace", size, 0.0, *laid, 0.0, 0.0))
        if "duplicate" in words and network.is_open[link] and not network.is_controlled[link]:
            found.append(("duplicate", size, 0.0, *old, *laid))
    action, bought, price, *pipes = map(np.array, zip(*found, strict=True))
    first_m, first, second_m, second = (each[None] for each in pipes)
    same = equivalent_pipes(network, np.array([link]), (first_m, first), (second_m, second))
    value_m, bore_m, roughness, slower = (each[0] for each in same)
    order = value_m.argsort(kind="stable")
    value_m[order] = _apart(value_m[order].tolist(), int(order.argmin()))
    row = Option(value_m, action, price, bought, bore_m, roughness, slower, value_m > 0)
    return row.pick(order)


def _apart(values_m: list[float], kept: int) -> list[float]:
    """Move close values away from the old pipe's own diameter, which must stay as it is.

    >>> [round(value, 4) for value in _apart([0.1, 0.2, 0.2, 0.2], kept=2)]
    [0.1, 0.1998, 0.2, 0.2002]
    """
    for at in range(kept + 1, len(values_m)):
        values_m[at] = max(values_m[at], values_m[at - 1] + GAP_M)
    for at in reversed(range(kept)):
        values_m[at] = min(values_m[at], values_m[at + 1] - GAP_M)
    return values_m


def _linings(
    problem: Problem, groups: Groups, asked: list[tuple[str, ...]], path: Path, notices: list[str]
) -> dict[int, tuple[float, float]]:
    """The price and the new roughness of each link that may be lined."""
    network = problem.network
    files = np.full(len(asked), problem.spec.get("lining"))
    for group, is_member in groups.values():
        files[is_member] = group.get("lining", files[is_member])
    wanted = [link for link in problem.sized.tolist() if "line" in asked[link]]
    if bare := [network.link_ids[link] for link in wanted if files[link] is None]:
        raise InputError(
            f"{path}: pipe {listed(bare)} may be lined, but lining has no prices. Give --lining "
            "FILE, with the columns diameter_mm, cost_per_m and roughness."
        )
    if not wanted and any(files):
        notices.append("The prices of lining are not used. Add line to --upgrade.")
    lists = {file: _lining_list(file, problem, notices) for file in dict.fromkeys(files[wanted])}
    found, unlisted = {}, []
    for link in wanted:
        prices = lists[files[link]]
        gap = np.abs(prices.diameter_m / network.diameter_m[link] - 1)
        if gap.min() <= LINED_BORE and prices.roughness is not None:
            found[link] = prices.cost_per_m[gap.argmin()], prices.roughness[gap.argmin()]
        else:
            unlisted.append(network.link_ids[link])
    if unlisted:
        notices.append(f"Pipe {listed(unlisted)} cannot be lined: its bore is not in the list.")
    return found


def _lining_list(file: Path, problem: Problem, notices: list[str]) -> PriceList:
    prices = read_price_list(file, problem.network, notices)
    if prices.roughness is None:
        raise InputError(f"{file} does not say how rough a lined pipe is. Add a column roughness.")
    return prices
