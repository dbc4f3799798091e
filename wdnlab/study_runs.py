"""Many seeds over a grid of settings: how often each finds the best design, and how surely."""

import sys
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import nullcontext, redirect_stdout
from itertools import product
from math import inf, sqrt
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from wdnlab.problem import Problem, with_settings
from wdnlab.search.checks import confirmed
from wdnlab.search.methods import Method, checked_method, search
from wdnlab.search.processes import Pool, as_finished

CHECKPOINTS = np.arange(1, 51) / 50  # the shares of a budget at which a curve is recorded


class Setup(NamedTuple):
    """One point of the grid."""

    problem: Problem
    method: Method
    time_limit_s: float | None = None
    budget: int | None = None


class Run(NamedTuple):
    """One search. Its costs are None if it found no feasible design."""

    setting: tuple[Any, ...]  # a value for each name in the grid
    seed: int
    cost: float | None  # the objective, on the scale of the total cost
    pipe_cost: float | None
    energy_cost: float | None
    evaluations: int
    curve: tuple[float, ...] = ()  # with a budget: the best cost at each checkpoint, or infinity


class Summary(NamedTuple):
    """All the searches of one setting."""

    setting: tuple[Any, ...]
    runs: int
    successes: int
    interval: tuple[float, float]  # for the success rate, at 95 %
    costs: list[float]  # of the searches that found a feasible design, lowest first


def study(
    problem: Problem,
    seeds: Iterable[int],
    grid: Mapping[str, Sequence[Any]] | None = None,
    executor: Executor | None = None,
    time_limit_s: float | None = None,
    budget: int | None = None,
) -> list[Run]:
    """Run one search for each seed at each point of a grid, such as {"inertia": [0.5, 0.9]}.

    The grid's keys are fields of `SwarmSettings`, or "method". The default method is "paper".
    Without an `executor`, the searches run in new processes, one for each core. A script must then
    call this function under `if __name__ == "__main__":`.
    """
    setups = {}
    for setting in product(*(grid or {}).values()):
        changes = dict(zip(grid or {}, setting, strict=True))
        method = changes.pop("method", "paper")
        setups[setting] = Setup(
            with_settings(problem, **changes), checked_method(method), time_limit_s, budget
        )
    with nullcontext(executor) if executor else Pool() as pool:
        runs = list(study_searches(setups, seeds, pool))
    return sorted(runs, key=lambda run: (list(setups).index(run.setting), run.seed))


def study_searches(
    setups: Mapping[tuple[Any, ...], Setup],
    seeds: Iterable[int],
    executor: Executor,
    finished: Collection[tuple[tuple[Any, ...], int]] = (),
) -> Iterator[Run]:
    """Each search as it ends, but for the settings and seeds that are finished already."""
    futures = [
        executor.submit(search_once, setup, setting, seed)
        for seed, (setting, setup) in product(seeds, setups.items())
        if (setting, seed) not in finished
    ]
    try:
        for future in as_finished(futures):
            yield future.result()
    finally:
        if not isinstance(executor, Pool):  # our own pool ends its jobs itself
            for future in futures:
                future.cancel()


def search_once(setup: Setup, setting: tuple[Any, ...], seed: int) -> Run:
    """What the method finds by itself: the file's own design is no part of it."""
    problem, method, time_limit_s, budget = setup
    model = problem.model
    curve = np.full(len(CHECKPOINTS) if budget else 0, inf)
    recorded = None
    with redirect_stdout(sys.stderr):  # a user's code may print
        for report in search(model, method, seed, time_limit_s, budget):
            if budget and report.best and report.best is not recorded:
                recorded = report.best
                later = (budget * CHECKPOINTS).round() >= report.evaluations
                curve[later] = model.comparable_cost(recorded.objective)
    best, evaluations, _ = confirmed(model, report)
    if best is None:
        return Run(setting, seed, None, None, None, evaluations, (inf,) * len(curve))
    costs = model.comparable_cost(best.objective), best.pipe_cost, best.energy_cost
    cost, pipe_cost, energy_cost = (round(float(value), 2) for value in costs)
    return Run(
        setting, seed, cost, pipe_cost, energy_cost, evaluations, (*curve.round(2).tolist(),)
    )


def summarise(runs: Sequence[Run], at_most: float = inf) -> list[Summary]:
    """For each setting, how many searches found a feasible design that costs at most so much."""
    summaries = []
    for setting in dict.fromkeys(run.setting for run in runs):
        own = [run.cost for run in runs if run.setting == setting]
        costs = sorted(cost for cost in own if cost is not None)
        successes = sum(cost <= at_most for cost in costs)
        interval = success_interval(successes, len(own))
        summaries.append(Summary(setting, len(own), successes, interval, costs))
    return summaries


def success_interval(successes: int, trials: int) -> tuple[float, float]:
    """Return Wilson's 95 % confidence interval for a success rate. It is valid at 0 and 100 % too.

    >>> [round(end, 3) for end in success_interval(8, 10)]
    [0.49, 0.943]
    >>> [round(end, 3) for end in success_interval(0, 200)]
    [0.0, 0.019]
    """
    z = NormalDist().inv_cdf(0.975)
    centre = (successes + z**2 / 2) / (trials + z**2)
    half = z * sqrt(successes * (trials - successes) / trials + z**2 / 4) / (trials + z**2)
    return (centre - half if successes else 0.0), (centre + half if successes < trials else 1.0)


def rank_test(costs: Sequence[Sequence[float]]) -> tuple[int, list[float]]:
    """The sample of least mean rank, and the p-value of each against it (1 for itself).

    It is the two-sided Mann-Whitney U test, with Holm's correction for several comparisons.
    A search that found nothing feasible should be given as infinite.

    >>> best, p_values = rank_test([[5, 6, 7, 8], [1, 2, 3, 4]])
    >>> best, [round(p, 4) for p in p_values]
    (1, [0.0286, 1.0])
    """
    from scipy.stats import mannwhitneyu, rankdata  # slow to import

    ends = np.cumsum([len(sample) for sample in costs])
    ranks = np.split(rankdata(np.concatenate(costs)), ends[:-1])
    best = int(np.argmin([sample.mean() for sample in ranks]))
    others = [at for at in range(len(costs)) if at != best]
    raw = {at: np.nan_to_num(mannwhitneyu(ranks[best], ranks[at]).pvalue, nan=1) for at in others}
    corrected = [1.0] * len(costs)
    highest = 0.0
    for place, at in enumerate(sorted(others, key=raw.__getitem__)):
        corrected[at] = highest = min(max(highest, float(raw[at]) * (len(others) - place)), 1.0)
    return best, corrected
