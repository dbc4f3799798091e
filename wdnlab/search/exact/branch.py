"""Branch and bound: take the most hopeful box, bound it, try its best designs, and split it."""

from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import NamedTuple

from wdnlab.evaluation import evaluate, solver_for
from wdnlab.model import Design, Problem, decisions_of, joined
from wdnlab.search.exact.bounds import bound_box, most_promising
from wdnlab.search.exact.boxes import Box, Space, design_space, first_boxes
from wdnlab.search.exact.goals import Goal
from wdnlab.search.exact.splits import split
from wdnlab.search.programs import Weights

TRIED = 40_000  # pipes times designs: a box with no more hopeful designs is settled by trying all
TRY_EVERY = 16  # of the other boxes, one in this many has its most hopeful designs tried
MOST_ARCS = 15_000_000  # about 500 MB of waiting boxes, at which the search gives up


class Waiting(NamedTuple):
    """A box in the queue, which is in order of bound, and the newest first among equals."""

    bound: float
    order: int
    weights: Weights  # those that the bound is valid for
    share: float  # of all the boxes
    box: Box


class State(NamedTuple):
    found: Design  # a batch of the designs that the goal keeps
    bound: float  # the least of any waiting box; infinite when none is left
    evaluations: int
    done: float


def branch_and_bound(problem: Problem, goal: Goal, known: Design | None = None) -> Iterator[State]:
    space = design_space(problem)
    solve = solver_for(problem)
    table = decisions_of(problem)
    most = TRIED // len(space.cost)
    start_m = known.diameter_m if known else table.largest_m
    found = evaluate(problem, [start_m], solve=solve)
    found = found.pick(found.feasible)
    evaluations = 1
    done = 0.0
    queue = _first_queue(problem, space)
    order = count(-1, -1)
    bounded = count()
    arcs = sum(len(waiting.box.slot) for waiting in queue)
    while queue and arcs < MOST_ARCS:
        yield State(found, queue[0].bound, evaluations, done)
        floor, _, old_weights, share, box = heappop(queue)
        arcs = arcs - len(box.slot)
        weights = goal.weights(found, box.lift_m)
        halves = []
        hopeful = floor < goal.ceiling(found, box.lift_m, old_weights).cost.max()
        if hopeful and (bound := bound_box(space, box, weights)):
            gap = goal.ceiling(found, box.lift_m, weights).cost.max() - bound.value
            options, rest = most_promising(bound.by_option, gap, most)
            value = bound.value
            if gap > 0 and (rest >= gap or next(bounded) % TRY_EVERY == 0):
                designs = evaluate(problem, table.diameters(options[:, problem.sized]), solve=solve)
                found = goal.keep(joined(found, designs.pick(designs.feasible)))
                value = value + rest
                evaluations = evaluations + len(options)
            ceiling = goal.ceiling(found, box.lift_m, weights)
            if rest < gap and value < ceiling.cost.max():
                halves = split(space, bound, ceiling)
                floor = max(value, floor) if weights == old_weights else value
        for half in halves:
            heappush(queue, Waiting(floor, next(order), weights, share / 2, half))
            arcs += len(half.slot)
        done += 0 if halves else share
    yield State(found, queue[0].bound if queue else inf, evaluations, 1.0)


def _first_queue(problem: Problem, space: Space) -> list[Waiting]:
    boxes = first_boxes(problem, space)
    weights = Weights(1.0, 0.0)
    return [Waiting(-inf, order, weights, 1 / len(boxes), box) for order, box in enumerate(boxes)]
