"""From shares of each pipe's length to a design that can be laid; and split pipes in loops."""

from collections.abc import Generator, Iterator
from dataclasses import replace
from math import ceil, inf

import numpy as np

from wdnlab.evaluation import evaluate, offered_head
from wdnlab.model import Array, Design, Laying, Mask, Model, Progress
from wdnlab.search.checks import cheaper
from wdnlab.search.hybrid.flows import SHRINKING_RADII, resize_in_shrinking_region
from wdnlab.search.hybrid.mixes import Mix, as_mix
from wdnlab.search.jobs import Job, Plan, part_of, within_job
from wdnlab.verification import verify

SPLITTING_SHARE = 0.1  # of a time limit or a budget
SHORTEST_M = 5.0  # a shorter length is not worth a joint
STEP_M = 0.01  # to which lengths are rounded
SPARES_M = 0.002, 0.02, 0.2  # of pressure, tried in turn: in a loop, rounding moves the flows
SPARE_SPEED = 0.05  # the share of a limit on water velocity that goes with a metre of that


def built_design(
    model: Model, share: Array, is_reversed: Mask, has_tank: Mask, head_m: float
) -> Design:
    """The design that has these shares (pipes, options), as `verify` finds it.

    If it has joints or tanks, it is a design of the network as it is built.
    """
    table = model.decisions
    is_shared = np.bincount(table.rows.leader)[table.rows.leader] > 1
    choices, layings = table.first.copy(), {}
    for pipe, length_m in enumerate(table.rows.length_m.tolist()):
        options = np.flatnonzero(share[pipe] * length_m > 1e-4)[::-1]
        options = options[:1] if is_shared[pipe] else options
        lengths_m = rounded_lengths((length_m * share[pipe, options]).tolist(), length_m)
        choices[pipe] = options[0]
        if len(lengths_m) > 1 or has_tank[pipe]:
            laid = tuple(options[: len(lengths_m)].tolist())
            layings[pipe] = Laying(
                tuple(lengths_m), laid, bool(is_reversed[pipe]), bool(has_tank[pipe])
            )
    return verify(model, choices, head_m, layings)


def rounded_lengths(lengths_m: list[float], total_m: float) -> list[float]:
    """The lengths, largest diameter first. Each rounding gives more to a larger diameter.

    >>> rounded_lengths([40.003, 59.997], 100), rounded_lengths([1, 99], 100)
    ([40.01, 59.99], [5.0, 95.0])
    >>> rounded_lengths([97, 3], 100)
    [100]
    """
    rounded: list[float] = []
    for length_m in lengths_m[:-1]:
        length_m = max(round(STEP_M * ceil(length_m / STEP_M), 6), SHORTEST_M)
        if total_m - sum(rounded) - length_m < SHORTEST_M - 1e-6:
            break
        rounded.append(length_m)
    return [*rounded, round(total_m - sum(rounded), 9)]


def then_split(model: Model, job: Job, search: Plan) -> Iterator[Progress]:
    """After a search for whole sizes, let linear programs split the pipes of its best design."""
    first, halfway = part_of(job, 1 - SPLITTING_SHARE), part_of(job, 1 - SPLITTING_SHARE / 2)
    subjects = tuple(each for each in model.decisions.subjects if not each.is_left_to_methods)
    whole = replace(model, decisions=replace(model.decisions, subjects=subjects))
    for report in within_job(search(whole, first), first):
        yield report._replace(done=0.9 * report.done)
    best = report.best
    for design in _split_designs(model, best, halfway.deadline, job.deadline) if best else ():
        best = cheaper(best, design)
        yield report._replace(best=best, done=0.95)
    yield report._replace(best=best, done=1.0)


def _split_designs(
    model: Model, whole: Design, halfway: float, deadline: float
) -> Generator[Design | None, None, None]:
    """Resize near the flows of the whole sizes; and, until `halfway`, further from them."""
    start = evaluate(model, whole.choices, whole.head_m)
    near = yield from resize_in_shrinking_region(
        as_mix(model, start, deadline), SHRINKING_RADII[-3:]
    )
    far = yield from resize_in_shrinking_region(
        near._replace(fixed=near.fixed._replace(deadline=halfway))
    )
    split = min(near, far, key=lambda each: each.objective)
    for spare_m in SPARES_M:
        fixed = near.fixed._replace(model=_tightened(model, spare_m))
        for _ in range(2):
            split = yield from resize_in_shrinking_region(
                split._replace(fixed=fixed), SHRINKING_RADII[-1:]
            )
        if split.objective < inf and (design := _design_of(model, split)).feasible:
            yield design
            return


def _tightened(model: Model, spare_m: float) -> Model:
    share, limits = SPARE_SPEED * spare_m, model.by_name
    factors = {"least velocity": 1 + share, "most velocity": 1 - share, "head loss": 1 - 2 * share}
    for name, factor in factors.items():
        model = model.with_bound(name, limits[name].bound * factor)
    return model.with_bound("least pressure", limits["least pressure"].bound + spare_m)


def _design_of(model: Model, split: Mix) -> Design:
    """The larger size lies upstream, for the greatest flow of any case."""
    flow_m3_s = split.flow_m3_s[:, model.sized]
    greatest = np.take_along_axis(flow_m3_s, np.abs(flow_m3_s).argmax(axis=0)[None], axis=0)[0]
    no_tanks = np.zeros(len(greatest), dtype=bool)
    head_m = float(offered_head(model, np.array(split.head_m - 1e-6)))
    return built_design(model, split.share[model.sized], greatest < 0, no_tanks, head_m)
