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
from wdnlab.hydraulics.states import bores
from wdnlab.model import (
    TOLERANCE_M,
    Array,
    Decisions,
    Design,
    Ints,
    Mask,
    Model,
    Progress,
    cached_per_record,
)
from wdnlab.search.abilities import NUMBER_OF_SIZES, TREES, can
from wdnlab.search.checks import cheaper, confirm, looks_hopeless
from wdnlab.search.jobs import FEWEST_EVALUATIONS, Job, Plan, with_options, within

Sizes = tuple[int, ...]  # of the catalogue, counted from 1

SHORT_EFFORT = 0.2  # of a whole search, for each set of sizes that is tried
FIRST_SHARE, SHORT_SHARE = 0.3, 0.05  # of a time limit: with every size, and for each set
FIRST_SETS = 2  # that are tried on the word of the estimate alone
PATIENCE = 8  # sets in a row that find nothing better, with no time limit
# At the best size, a little more pipe costs what the head that it saves is worth. A price rises as
# about D^1.5 and a head loss falls as D^5, so a pipe's head loss is worth 1.5 / 5 of its price.
WORTH_OF_LOSS = 1.5 / 5
NEXT_TO_NOTHING = 0.01  # of what a pipe of the mean length costs in the neighbour's size
MOST_TIDYING = 0.0005  # of the total cost, for all such pipes together; more in a small network
TIDYING_WORK = 1e7  # links solved


def count_sizes(model: Model, choices: Ints) -> Array:
    """How many different sizes a design buys."""
    table = model.decisions
    sizes_m = np.sort(table.of(table.options.size_m, choices), axis=-1)
    return (np.diff(sizes_m, prepend=0, axis=-1) > TOLERANCE_M).sum(axis=-1, dtype=float)


def few_sizes(model: Model, job: Job, search: Plan) -> Iterator[Progress]:
    """Search with every size; then with the sets of sizes that suit that design, and near ones."""
    free, table = model.without_limits([NUMBER_OF_SIZES]), model.decisions
    most = model.applied[NUMBER_OF_SIZES].bound
    seconds = job.deadline - monotonic()
    report, start = Progress(None, 0, 0.1), None

    def run(sizes: Sizes, effort: float, share: float) -> Generator[Progress, None, Design | None]:
        nonlocal report
        limit_s = max(min(share * seconds, job.deadline - monotonic()), 1e-3)
        before, found = report.evaluations, None
        is_kept = table.options.exists & _buys_only(table, sizes)
        own = Job(job.seed, monotonic() + limit_s, effort, start, share * job.budget)
        reports = with_options(
            free, is_kept, search, own, sizes_m=table.sizes_m[np.array(sizes) - 1]
        )
        for found, spent, _ in within(reports, limit_s, max(own.budget, FEWEST_EVALUATIONS)):
            best = report.best
            if found and found is not best and _sizes_in(model, found) <= most:
                best = cheaper(best, found)
            report = report._replace(best=best, evaluations=before + spent)
            yield report
        return found

    every = tuple(range(1, len(table.sizes_m) + 1))
    effort = SHORT_EFFORT if can(TREES, model) else min(job.effort, 1)  # a tree is solved later
    start = found = yield from run(every, effort, FIRST_SHARE)
    is_enough = found is not None and _sizes_in(model, found) <= most
    wanted = _stated_choices(found) if found else table.last
    estimate, used = _estimator(model, wanted), {*table.of(_size_numbers(table), wanted).tolist()}
    queue = [] if is_enough and seconds == inf else _first_sets(model, most, estimate, used - {0})
    tried: dict[Sizes, float] = {}
    leader, stale, too_narrow = None, 0, 0
    last_start = inf if seconds == inf else job.deadline - FIRST_SHARE * seconds
    while queue and stale < PATIENCE * job.effort and (monotonic() < last_start or not tried):
        sizes = queue.pop(0)
        found = yield from run(sizes, SHORT_EFFORT, SHORT_SHARE)
        tried[sizes] = float(found.objective) if found else inf
        leader = min(tried, key=tried.__getitem__)
        stale = 0 if leader == sizes else stale + 1
        report = report._replace(done=(report.done * 9 + 0.9) / 10)
        if not found and looks_hopeless(_with_sizes(free, sizes)):
            too_narrow = max(too_narrow, sizes[-1])
        if (len(tried) >= FIRST_SETS and tried[leader] < inf) or not queue:
            near = sorted(_near(model, leader) - tried.keys(), key=estimate)
            queue = [each for each in near if each[-1] > too_narrow]
    if leader:
        start = report.best or start
        yield from run(leader, job.effort, 1)
    yield report._replace(done=1.0)


@cached_per_record
def _size_numbers(table: Decisions) -> Ints:
    """The size of the catalogue that each option buys, counted from 1; or 0."""
    return np.searchsorted(np.append(0, table.sizes_m), table.options.size_m)


def _buys_only(table: Decisions, sizes: Sizes) -> Mask:
    """The options that buy one of these sizes, or no pipe at all."""
    return np.isin(_size_numbers(table), [0, *sizes])


def _with_sizes(model: Model, sizes: Sizes) -> Model:
    table = model.decisions
    return replace(
        model, decisions=table.keeping(table.options.exists & _buys_only(table, sizes))[0]
    )


def _sizes_in(model: Model, design: Design) -> float:
    return float(count_sizes(design.model or model, design.choices))


def _stated_choices(design: Design) -> Ints:
    return design.model.origin.choices if design.model and design.model.origin else design.choices


def _estimator(model: Model, wanted: Ints) -> Callable[[Sizes], float]:
    """About what a design costs in some sizes. A pipe that gets narrower pays for its head loss."""
    table = model.decisions.pipes
    wanted, bore_m = wanted[: len(model.sized)], table.options.value
    cost = table.rows.length_m[:, None] * table.prices()
    own_cost, wanted_m = table.of(cost, wanted)[:, None], table.values(wanted)[:, None]
    times_the_loss = (wanted_m / bore_m.clip(1e-3)) ** 5
    charged = cost + WORTH_OF_LOSS * own_cost * (times_the_loss - 1).clip(0)
    charged = np.where(table.allowed, charged, inf)

    @cache
    def estimate(sizes: Sizes) -> float:
        usable = _buys_only(table, sizes)
        return float(np.where(usable, charged, inf).min(axis=1).sum())

    return estimate


def _first_sets(
    model: Model, most: int, estimate: Callable[[Sizes], float], used: set[int]
) -> list[Sizes]:
    """The first sets to try. Some keep the largest and the smallest size that are `used`.

    A main may have no substitute, and a very narrow pipe cuts a loop. So some sets keep those.
    """
    largest = len(model.decisions.sizes_m)  # a set with it is feasible if any set is, mostly
    ends = tuple(sorted({min(used, default=1), max(used, default=1)}))
    kept: list[Sizes] = [ends[-1:], ends[-most:], (), (largest,)]
    found = dict.fromkeys(_best_set(model, most, estimate, each) for each in kept)
    return [each for each in found if _serves(model, each)]


def _best_set(model: Model, most: int, estimate: Callable[[Sizes], float], kept: Sizes) -> Sizes:
    """Add the size that is missed most, until there are enough. Then swap one for any other."""
    every = range(1, len(model.decisions.sizes_m) + 1)

    def with_one_more(some: Sizes) -> list[Sizes]:
        return [tuple(sorted([*some, size])) for size in every if size not in some]

    sizes = kept
    while len(sizes) < min(most, len(every)):
        sizes = min(with_one_more(sizes), key=estimate)
    while True:
        swaps = (x for some in combinations(sizes, len(sizes) - 1) for x in with_one_more(some))
        others = (x for x in [*swaps, *sorted(_near(model, sizes))] if {*kept} <= {*x})
        if (better := min([sizes, *others], key=estimate)) == sizes:
            return sizes
        sizes = better


def _near(model: Model, sizes: Sizes) -> set[Sizes]:
    """The sets with one size changed to a near one, or with two changed by a step."""
    count = len(model.decisions.sizes_m)
    stride = max(count // 16, 2)  # in a long list, neighbouring sizes differ little
    moves = [{at: step} for at in range(len(sizes)) for step in (-2, -1, 1, 2, -stride, stride)]
    moves += [{at: x, at + 1: y} for at in range(len(sizes) - 1) for x in (-1, 1) for y in (-1, 1)]
    moved = ({size + move.get(at, 0) for at, size in enumerate(sizes)} for move in moves)
    valid = (
        tuple(sorted(x)) for x in moved if len(x) == len(sizes) and 1 <= min(x) <= max(x) <= count
    )
    return {each for each in valid if each != sizes and _serves(model, each)}


def _serves(model: Model, sizes: Sizes) -> bool:
    """Whether every pipe can still be built, or kept."""
    table = model.decisions.pipes
    usable = table.allowed & _buys_only(table, sizes) & (table.options.value > 0)
    return bool(usable.any(axis=1).all())


def tidied(model: Model, design: Design, most: float = inf) -> Design:
    """A new pipe takes its neighbour's size, where its own saves next to nothing.

    The objective stays at `most` or under.
    """
    if design.model or not len(model.sized):
        return design
    most_cost = float(design.total_cost) * (1 + max(MOST_TIDYING, 0.02 / len(model.sized)))
    tries = max(int(min(TIDYING_WORK / model.solved_links, 60)), 2)
    failed: set[int] = set()
    batches: list[list[tuple[int, int]]] = []
    for _ in range(tries):
        batches = batches or [[x for x in _neighbours_sizes(model, design) if x[0] not in failed]]
        if not (changes := batches.pop()):
            break
        choices = design.choices.copy()
        choices[[pipe for pipe, _ in changes]] = [option for _, option in changes]
        tried = evaluate(model, choices, design.head_m, mends=False)
        if (
            tried.feasible
            and tried.total_cost <= most_cost
            and tried.objective <= most
            and (tried := confirm(model, tried)).feasible
        ):
            design = tried
        elif len(changes) > 1:
            batches += [changes[len(changes) // 2 :], changes[: len(changes) // 2]]
            continue
        failed.update(pipe for pipe, _ in changes)
    return design


@np.errstate(invalid="ignore")  # an option that is not allowed has no price
def _neighbours_sizes(model: Model, design: Design) -> list[tuple[int, int]]:
    """Each such pipe and its new option, cheapest change first.

    A much longer neighbour counts first, so a row of short pipes does not keep an odd size.
    """
    network, table = model.network, model.decisions.pipes
    option = design.choices[: len(model.sized)]
    bore_m, price = bores(model, design.choices), table.prices()
    mean_m = network.length_m[network.is_pipe].mean()
    extra = table.rows.length_m[:, None] * (price - table.of(price, option)[:, None])
    is_slight = (
        (extra <= NEXT_TO_NOTHING * mean_m * price) & (extra > 0) & (table.options.size_m > 0)
    )
    is_new = table.of(table.options.name, option) == "new"
    meeting = defaultdict(list)
    for link in np.flatnonzero(bore_m).tolist():
        meeting[network.start[link]].append(link)
        meeting[network.end[link]].append(link)
    found = []
    for pipe in np.flatnonzero(is_new & (is_slight & table.allowed).any(axis=1)).tolist():
        link = model.sized[pipe]
        others = {*meeting[network.start[link]], *meeting[network.end[link]]} - {link}
        longer = [x for x in others if network.length_m[x] > 5 * network.length_m[link]]
        sizes_m = bore_m[longer or [*others]]
        is_theirs = (
            np.abs(table.options.value[pipe, :, None] - sizes_m).min(axis=1, initial=1)
            < TOLERANCE_M
        )
        options = np.flatnonzero(is_theirs & is_slight[pipe] & table.allowed[pipe])
        if len(options) and not is_theirs[option[pipe]]:
            found.append((extra[pipe, options[0]], pipe, options[0]))
    return [(pipe, new) for _, pipe, new in sorted(found)]
