"""Designs that a contractor can build: few sizes, and no size that saves next to nothing."""

from collections import defaultdict
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from functools import cache
from itertools import combinations
from math import inf
from time import monotonic

import numpy as np

from wdnlab.evaluation import evaluate
from wdnlab.evaluation.limits import count_sizes
from wdnlab.hydraulics.states import bores
from wdnlab.model import (
    SAME_SIZE_M,
    Array,
    Catalogue,
    Design,
    Problem,
    Progress,
    decisions_of,
    pipe_decisions,
)
from wdnlab.search.checks import cheaper, confirm
from wdnlab.search.jobs import Job, Plan, within

Sizes = tuple[int, ...]  # of the catalogue, counted from 1

SHORT_EFFORT = 0.2  # of a whole search, for each set of sizes that is tried
FIRST_SHARE, SHORT_SHARE = 0.3, 0.05  # of a time limit: with every size, and for each set
FIRST_SETS = 3  # that are tried on the word of the estimate alone
PATIENCE = 8  # sets in a row that find nothing better, with no time limit
NEXT_TO_NOTHING = 0.01  # of what a pipe of the mean length costs in the neighbour's size
MOST_TIDYING = 0.0005  # of the total cost, for all such pipes together; more in a small network
TIDYING_WORK = 1e7  # links solved


def without_limit(problem: Problem, key: str) -> Problem:
    return replace(problem, spec={name: problem.spec[name] for name in problem.spec if name != key})


def few_sizes(problem: Problem, job: Job, search: Plan) -> Iterator[Progress]:
    """Search with every size; then with the sets of sizes that suit that design, and near ones."""
    free, most = without_limit(problem, "max_sizes"), problem.spec["max_sizes"]
    seconds = job.deadline - monotonic()
    report, start = Progress(None, 0, 0.1), None

    def run(part: Problem, effort: float, share: float) -> Generator[Progress, None, Design | None]:
        nonlocal report
        limit_s = max(min(share * seconds, job.deadline - monotonic()), 1e-3)
        before, found = report.evaluations, None
        reports = search(part, Job(job.seed, monotonic() + limit_s, effort, start))
        for found, spent, _ in within(reports, limit_s):
            is_news = found is not report.best and found and _count_sizes(problem, found) <= most
            best = cheaper(report.best, found) if is_news else report.best
            yield (report := report._replace(best=best, evaluations=before + spent))
        return found

    start = found = yield from run(free, min(job.effort, 1), FIRST_SHARE)
    is_enough = found is not None and _count_sizes(problem, found) <= most
    estimate = _estimator(problem, found.diameter_m if found else decisions_of(problem).largest_m)
    queue = [] if is_enough and seconds == inf else _first_sets(problem, most, estimate)
    tried: dict[Sizes, float] = {}
    leader, stale = None, 0
    last_start = inf if seconds == inf else job.deadline - FIRST_SHARE * seconds
    while queue and stale < PATIENCE * job.effort and monotonic() < last_start:
        found = yield from run(with_sizes(free, sizes := queue.pop(0)), SHORT_EFFORT, SHORT_SHARE)
        tried[sizes] = float(found.objective) if found else inf
        leader = min(tried, key=tried.__getitem__)
        stale = 0 if leader == sizes else stale + 1
        report = report._replace(done=(report.done * 9 + 0.9) / 10)
        if len(tried) >= FIRST_SETS or not queue:
            queue = sorted(_near(problem, leader) - tried.keys(), key=estimate)
    if leader:
        start = report.best or start
        yield from run(with_sizes(free, leader), job.effort, 1)
    yield report._replace(done=1.0)


def _count_sizes(problem: Problem, design: Design) -> int:
    problem = design.problem or problem
    return int(count_sizes(problem, design.diameter_m))


def with_sizes(problem: Problem, sizes: Sizes) -> Problem:
    """The problem in which only these sizes can be bought."""
    if works := problem.works:
        return replace(problem, works=works.keeping(np.isin(works.options.size, [0, *sizes])))
    kept, whole, offers = np.array(sizes) - 1, problem.sizes, problem.offers
    roughness = None if whole.roughness is None else whole.roughness[kept]
    if offers:
        offers = offers._replace(
            cost_per_m=offers.cost_per_m[:, kept],
            roughness=offers.roughness[:, kept],
            allowed=offers.allowed[:, [0, *sizes]],
        )
    catalogue = Catalogue(whole.diameter_m[kept], whole.cost_per_m[kept], roughness)
    return replace(problem, catalogue=catalogue, offers=offers)


def _estimator(problem: Problem, wanted_m: Array) -> Callable[[Sizes], float]:
    """About what a design costs in some sizes. A pipe that gets narrower pays for its head loss."""
    table = pipe_decisions(problem)
    wanted_m = wanted_m[: len(table.leader), None]
    cost, rows = table.length_m[:, None] * table.prices(), np.arange(len(wanted_m))
    has_value = table.allowed & ((table.diameter_m > 0) | (wanted_m == 0))

    @cache
    def estimate(sizes: Sizes) -> float:
        usable = has_value & np.isin(table.size, [0, *sizes])
        above = usable & (table.diameter_m >= wanted_m - SAME_SIZE_M)
        below = (usable & ~above) * table.diameter_m
        up = np.where(above, cost, inf).min(axis=1)
        short = (wanted_m[:, 0] / below.max(axis=1).clip(1e-3)) ** 5  # times the head loss
        down = np.where(below.any(axis=1), cost[rows, below.argmax(axis=1)] * short**0.5, inf)
        return float(np.minimum(up, down).sum())

    return estimate


def _first_sets(problem: Problem, most: int, estimate: Callable[[Sizes], float]) -> list[Sizes]:
    """Leave out the size that is missed least, until few enough are left. Then swap sizes."""
    sizes: Sizes = tuple(range(1, len(problem.sizes.diameter_m) + 1))
    while len(sizes) > most:
        sizes = min(combinations(sizes, len(sizes) - 1), key=estimate)
    while (better := min([sizes, *sorted(_near(problem, sizes))], key=estimate)) != sizes:
        sizes = better
    wider = (*sizes[:-1], len(problem.sizes.diameter_m))  # it is feasible if any set is, mostly
    near = sorted(_near(problem, sizes), key=estimate)[: FIRST_SETS - 2]
    return [each for each in dict.fromkeys([sizes, *near, wider]) if _serves(problem, each)]


def _near(problem: Problem, sizes: Sizes) -> set[Sizes]:
    """The sets with one size changed to a near one, or with two changed by a step."""
    count = len(problem.sizes.diameter_m)
    moves = [{at: step} for at in range(len(sizes)) for step in (-2, -1, 1, 2)]
    moves += [{at: x, at + 1: y} for at in range(len(sizes) - 1) for x in (-1, 1) for y in (-1, 1)]
    moved = ({size + move.get(at, 0) for at, size in enumerate(sizes)} for move in moves)
    valid = (
        tuple(sorted(x)) for x in moved if len(x) == len(sizes) and 1 <= min(x) <= max(x) <= count
    )
    return {each for each in valid if each != sizes and _serves(problem, each)}


def _serves(problem: Problem, sizes: Sizes) -> bool:
    """Whether every pipe can still be built, or kept."""
    table = pipe_decisions(problem)
    usable = table.allowed & np.isin(table.size, [0, *sizes]) & (table.diameter_m > 0)
    return bool(usable.any(axis=1).all())


def tidied(problem: Problem, design: Design) -> Design:
    """A new pipe takes its neighbour's size, where its own saves next to nothing."""
    if design.problem or not len(problem.sized):
        return design
    most = float(design.total_cost) * (1 + max(MOST_TIDYING, 0.02 / len(problem.sized)))
    tries = max(int(min(TIDYING_WORK / problem.solved_links, 60)), 2)
    failed: set[int] = set()
    batches: list[list[tuple[int, float]]] = []
    for _ in range(tries):
        batches = batches or [[x for x in _neighbours_sizes(problem, design) if x[0] not in failed]]
        if not (changes := batches.pop()):
            break
        diameter_m = design.diameter_m.copy()
        diameter_m[[pipe for pipe, _ in changes]] = [size_m for _, size_m in changes]
        tried = evaluate(problem, diameter_m, design.head_m)
        if (
            tried.feasible
            and tried.total_cost <= most
            and (tried := confirm(problem, tried)).feasible
        ):
            design = tried
        elif len(changes) > 1:
            batches += [changes[len(changes) // 2 :], changes[: len(changes) // 2]]
            continue
        failed.update(pipe for pipe, _ in changes)
    return design


@np.errstate(invalid="ignore")  # an option that is not allowed has no price
def _neighbours_sizes(problem: Problem, design: Design) -> list[tuple[int, float]]:
    """Each such pipe and its new diameter, cheapest change first.

    A much longer neighbour counts first, so a row of short pipes does not keep an odd size.
    """
    network, table = problem.network, pipe_decisions(problem)
    option = table.nearest(design.diameter_m[: len(problem.sized)])
    bore_m, price = bores(problem, design.diameter_m), table.prices()
    mean_m = network.length_m[network.is_pipe].mean()
    extra = table.length_m[:, None] * (price - table.of(price, option)[:, None])
    is_slight = (extra <= NEXT_TO_NOTHING * mean_m * price) & (extra > 0) & (table.size > 0)
    is_new = table.of(table.size, option) > 0
    if problem.works:
        is_new &= problem.works.options.action[np.arange(len(option)), option] == "new"
    meeting = defaultdict(list)
    for link in np.flatnonzero(bore_m).tolist():
        meeting[network.start[link]].append(link)
        meeting[network.end[link]].append(link)
    found = []
    for pipe in np.flatnonzero(is_new & (is_slight & table.allowed).any(axis=1)).tolist():
        link = problem.sized[pipe]
        others = {*meeting[network.start[link]], *meeting[network.end[link]]} - {link}
        longer = [x for x in others if network.length_m[x] > 5 * network.length_m[link]]
        sizes_m = bore_m[longer or [*others]]
        is_theirs = (
            np.abs(table.diameter_m[pipe, :, None] - sizes_m).min(axis=1, initial=1) < SAME_SIZE_M
        )
        options = np.flatnonzero(is_theirs & is_slight[pipe] & table.allowed[pipe])
        if len(options) and not is_theirs[option[pipe]]:
            found.append((extra[pipe, options[0]], pipe, table.diameter_m[pipe, options[0]]))
    return [(pipe, size_m) for _, pipe, size_m in sorted(found)]
