"""From shares of each pipe's length to a design that can be laid; and split pipes in loops."""

from collections.abc import Generator, Iterator
from dataclasses import replace
from math import ceil, inf
from time import monotonic

import numpy as np

from wdnlab.evaluation import evaluate, offered_head
from wdnlab.evaluation.designs import repaired
from wdnlab.files.problem.rebuilt import Laying, rebuilt
from wdnlab.model import Array, Design, Mask, Problem, Progress, decisions_of
from wdnlab.search.checks import cheaper
from wdnlab.search.hybrid.cuts import settle
from wdnlab.search.hybrid.split_pipes import SplitPipes, as_split_pipes
from wdnlab.verification import verify

SPLITTING_SHARE = 0.1  # of a time limit
SHORTEST_M = 5.0  # a shorter length is not worth a joint
STEP_M = 0.1  # to which lengths are rounded
SPARES_M = 0.002, 0.02, 0.2  # of pressure, tried in turn: in a loop, rounding moves the flows
SPARE_SPEED = 0.05  # the share of a limit on water velocity that goes with a metre of that


def built_design(
    problem: Problem, share: Array, is_reversed: Mask, has_tank: Mask, head_m: float
) -> Design:
    """The design that has these shares (pipes, options), as `verify` finds it.

    If it has joints or tanks, it is a design of the rebuilt problem, which it then carries.
    """
    table = decisions_of(problem)
    is_shared = np.bincount(table.leader)[table.leader] > 1
    layings = []
    for pipe, length_m in enumerate(table.length_m.tolist()):
        options = np.flatnonzero(share[pipe] * length_m > 1e-4)[::-1]
        options = options[:1] if is_shared[pipe] else options
        lengths_m = rounded_lengths((length_m * share[pipe, options]).tolist(), length_m)
        sizes_m = table.diameter_m[pipe, options[: len(lengths_m)]].tolist()
        layings.append(Laying(lengths_m, sizes_m, is_reversed[pipe], has_tank[pipe]))
    if problem.spec.get("no_constrictions"):  # then no pipe is split
        whole_m = repaired(problem, np.array([x.diameters_m[0] for x in layings]))
        layings = [x._replace(diameters_m=[size]) for x, size in zip(layings, whole_m, strict=True)]
    if not any(each.has_tank or len(each.lengths_m) > 1 for each in layings):
        return verify(problem, [each.diameters_m[0] for each in layings], head_m)
    built, diameter_m = rebuilt(problem, layings)
    return verify(built, diameter_m, head_m)._replace(problem=built)


def rounded_lengths(lengths_m: list[float], total_m: float) -> list[float]:
    """The lengths, largest diameter first. Each rounding gives more to a larger diameter.

    >>> rounded_lengths([40.03, 59.97], 100), rounded_lengths([1, 99], 100)
    ([40.1, 59.9], [5.0, 95.0])
    >>> rounded_lengths([97, 3], 100)
    [100]
    """
    rounded: list[float] = []
    for length_m in lengths_m[:-1]:
        length_m = max(round(STEP_M * ceil(length_m / STEP_M), 6), SHORTEST_M)
        if total_m - sum(rounded) - length_m < SHORTEST_M:
            break
        rounded.append(length_m)
    return [*rounded, total_m - sum(rounded)]


def then_split(
    problem: Problem, reports: Iterator[Progress], time_limit_s: float | None
) -> Iterator[Progress]:
    """After a search for whole sizes, let linear programs split the pipes of its best design."""
    halfway = monotonic() + (time_limit_s or inf) * (1 - SPLITTING_SHARE / 2)
    for report in reports:
        yield report._replace(done=0.9 * report.done)
    best = report.best
    for design in _split_designs(problem, best, halfway) if best else ():
        best = cheaper(best, design)
        yield report._replace(best=best, done=0.95)
    yield report._replace(best=best, done=1.0)


def _split_designs(
    problem: Problem, whole: Design, deadline: float
) -> Generator[Design | None, None, None]:
    start = evaluate(problem, whole.diameter_m, whole.head_m)
    near = yield from settle(as_split_pipes(problem, start, inf), first=3)
    far = yield from settle(near._replace(fixed=near.fixed._replace(deadline=deadline)))
    split = min(near, far, key=lambda each: each.objective)
    for spare_m in SPARES_M:
        fixed = near.fixed._replace(problem=_tightened(problem, spare_m))
        for _ in range(2):
            split = yield from settle(split._replace(fixed=fixed), first=5)
        if split.objective < inf and (design := _design_of(problem, split)).feasible:
            yield design
            return


def _tightened(problem: Problem, spare_m: float) -> Problem:
    old, share = problem.limits, SPARE_SPEED * spare_m
    limits = replace(
        old,
        min_pressure_m=old.min_pressure_m + spare_m,
        min_water_velocity_m_s=old.min_water_velocity_m_s * (1 + share),
        max_water_velocity_m_s=old.max_water_velocity_m_s * (1 - share),
        max_headloss_m_km=old.max_headloss_m_km * (1 - 2 * share),
    )
    return replace(problem, limits=limits)


def _design_of(problem: Problem, split: SplitPipes) -> Design:
    """The larger size lies upstream, for the greatest flow of any case."""
    flow_m3_s = split.flow_m3_s[:, problem.sized]
    greatest = np.take_along_axis(flow_m3_s, np.abs(flow_m3_s).argmax(axis=0)[None], axis=0)[0]
    no_tanks = np.zeros(len(greatest), dtype=bool)
    head_m = float(offered_head(problem, np.array(split.head_m - 1e-6)))
    return built_design(problem, split.share[problem.sized], greatest < 0, no_tanks, head_m)
